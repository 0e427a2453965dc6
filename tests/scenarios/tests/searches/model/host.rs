//! The real link and the real `Chain`, working through a list of tasks.
//!
//! A host is large and has few states, so each state is kept once, and each of its steps taken once.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::rc::Rc;
use std::time::Duration;

use card_core::internal::Snapshot;
use card_core::{Code, Control, Failure, Frame, Instant, Options, Repeat, Spec, TransportError};
use card_core::{Outcome, Writer};
use crt310_proto::Command;
use crt310_proto::chain::Chain;
use crt310_proto::command::{ApduPart, Interface};

use super::devices::RESPONSE_PARTS;
use super::either::{Bare, Scripted};
use super::message::{Message, Origin, Text};

/// Every command's time-out. A longer one would only add more asks of the same kind.
pub(super) const TIMEOUT: Duration = Duration::from_millis(400);
/// More than any task has.
const EXCHANGES_IN_A_TASK: usize = 10;
const CONTROLS: [Control; 4] = [Control::Ack, Control::Nak, Control::Enq, Control::DleEot];

/// Either protocol's `Host`.
pub(super) trait Link: Scripted + Snapshot + Clone {}

impl<L: Scripted + Snapshot + Clone> Link for L {}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Task {
    /// A command with one byte of data.
    Single(&'static str, Repeat),
    /// An APDU of this many bytes, through a `Chain`.
    Apdu(usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Input {
    Start,
    Hear(Message),
    /// Its next timer runs out.
    Wait,
    /// The transport fails, or the operation is dropped.
    Abandon,
}

/// The exchange in flight, as the judge knows it.
#[derive(Clone, Copy)]
pub(super) struct Order {
    pub(super) origin: Origin,
    pub(super) repeat: Repeat,
    /// Whether it is a read that asks just what the one before it did.
    pub(super) is_poll: bool,
}

/// What a host did in one step.
#[derive(Default)]
pub(super) struct Reaction {
    pub(super) next: usize,
    pub(super) waited: Duration,
    pub(super) sent: Vec<Message>,
    pub(super) ended: Option<Outcome>,
    /// Whether a chain ended in an error, or in other bytes than the chip's.
    pub(super) has_wrong_response: bool,
}

#[derive(Clone)]
struct Host<L> {
    link: L,
    now: Instant,
    task: usize,
    /// The replies that the task's chain has had.
    parts: Vec<ApduPart>,
    /// The code of the command in flight, and whether it may repeat.
    in_flight: Option<(Code, Repeat)>,
}

pub(super) struct Hosts<L> {
    tasks: &'static [Task],
    options: Options,
    states: Vec<Host<L>>,
    numbers: HashMap<u64, usize>,
    known: Vec<Known>,
}

/// What the search asks of a state again and again, kept apart from the state's buffers.
struct Known {
    order: Option<Order>,
    is_finished: bool,
    steps: Vec<(Input, Rc<Reaction>)>,
}

impl<L: Link> Hosts<L> {
    /// State 0 is `link`, which has sent nothing yet.
    pub(super) fn new(link: L, tasks: &'static [Task], options: Options) -> Self {
        let mut hosts = Self {
            tasks,
            options: options.timeout(TIMEOUT),
            states: Vec::new(),
            numbers: HashMap::new(),
            known: Vec::new(),
        };
        hosts.number(Host {
            link,
            now: Instant::ZERO,
            task: 0,
            parts: Vec::new(),
            in_flight: None,
        });
        hosts
    }

    pub(super) fn is_finished(&self, state: usize) -> bool {
        self.known[state].is_finished
    }

    pub(super) fn order(&self, state: usize) -> Option<Order> {
        self.known[state].order
    }

    pub(super) fn step(&mut self, state: usize, input: Input) -> Rc<Reaction> {
        if let Some((_, known)) = self.known[state].steps.iter().find(|step| step.0 == input) {
            return Rc::clone(known);
        }
        let mut host = self.states[state].clone();
        let mut reaction = host.step(input, self.tasks[host.task], self.options);
        reaction.next = self.number(host);
        let reaction = Rc::new(reaction);
        self.known[state].steps.push((input, Rc::clone(&reaction)));
        reaction
    }

    fn number(&mut self, host: Host<L>) -> usize {
        let mut hasher = DefaultHasher::new();
        host.link.snapshot(host.now, &mut hasher);
        (host.task, host.in_flight).hash(&mut hasher);
        for part in &host.parts {
            part.data[..].hash(&mut hasher);
        }
        *self.numbers.entry(hasher.finish()).or_insert_with(|| {
            self.known.push(Known {
                order: host.order(self.tasks),
                is_finished: host.task == self.tasks.len(),
                steps: Vec::new(),
            });
            self.states.push(host);
            self.states.len() - 1
        })
    }
}

impl<L: Scripted> Host<L> {
    fn origin(&self) -> Origin {
        let number = self.task * EXCHANGES_IN_A_TASK + self.parts.len();
        Origin::Exchange(number.try_into().unwrap())
    }

    fn order(&self, tasks: &[Task]) -> Option<Order> {
        let (_, repeat) = self.in_flight?;
        let is_same = tasks[..self.task].last() == Some(&tasks[self.task]);
        Some(Order {
            origin: self.origin(),
            repeat,
            is_poll: is_same && repeat == Repeat::ReadOnly,
        })
    }

    fn step(&mut self, input: Input, task: Task, options: Options) -> Reaction {
        let mut reaction = Reaction::default();
        match input {
            Input::Start => {
                let command = self.next_command(task);
                let spec = Command::spec(&command);
                self.in_flight = Some((spec.code, spec.repeat));
                self.link.begin(self.now, &command, options).unwrap();
            }
            Input::Hear(message) => self.link.handle_input(self.now, &encode::<L>(message)),
            Input::Wait => {
                let deadline = self.link.poll_timeout().unwrap();
                reaction.waited = deadline.duration_since(self.now);
                self.now = self.now.max(deadline);
                self.link.handle_timeout(self.now);
            }
            Input::Abandon => {
                let error = TransportError::Disconnected;
                self.link.handle_transport_error(error);
            }
        }
        let origin = self.origin();
        while let Some(bytes) = self.link.poll_transmit(self.now) {
            reaction.sent.push(decode::<L>(bytes, origin));
        }
        if self.link.poll_timeout().is_none() {
            self.end_exchange(task, &mut reaction);
        }
        reaction
    }

    fn next_command(&self, task: Task) -> Bare {
        match task {
            Task::Single(code, repeat) => {
                let spec = Spec::new(code.parse().unwrap(), "model", repeat, TIMEOUT);
                Bare::new(spec, vec![0])
            }
            Task::Apdu(length) => with_chain(length, &self.parts, |chain| {
                let command = chain.command().unwrap();
                let mut buffer = [0; 261];
                let mut data = Writer::new(&mut buffer);
                command.write_data(&mut data).unwrap();
                Bare::new(command.spec(), data.written().to_vec())
            }),
        }
    }

    fn end_exchange(&mut self, task: Task, reaction: &mut Reaction) {
        let event = self.link.poll_event();
        let event = event.expect("an exchange with no deadline has a result");
        reaction.ended = Some(event.map_or_else(Failure::outcome, |_| Outcome::Done));
        let mut has_more = false;
        if let (Task::Apdu(length), Ok(reply)) = (task, event) {
            let part = with_chain(length, &self.parts, |chain| {
                let part = chain.command().unwrap().parse_reply(reply).ok();
                let part = part.filter(|part| chain.handle_reply(part).is_ok());
                let is_right = |bytes: &[u8]| bytes.iter().copied().eq(0..RESPONSE_PARTS);
                reaction.has_wrong_response =
                    part.is_none() || !chain.response().is_none_or(is_right);
                part.filter(|_| chain.command().is_some())
            });
            has_more = part.is_some();
            self.parts.extend(part);
        }
        assert!(self.link.poll_event().is_none(), "a second result");
        self.in_flight = None;
        if !has_more {
            self.parts.clear();
            self.task += 1;
        }
    }
}

/// A chain borrows its buffers, so it is built anew from the replies that it has had.
fn with_chain<R>(length: usize, parts: &[ApduPart], work: impl FnOnce(&mut Chain<'_>) -> R) -> R {
    let apdu = vec![0; length];
    let mut response = [0; 16];
    let mut chain = Chain::new(Interface::Chip, &apdu, &mut response).unwrap();
    for part in parts {
        chain.handle_reply(part).unwrap();
    }
    work(&mut chain)
}

fn encode<L: Scripted>(message: Message) -> Vec<u8> {
    let frame = |code, payload: &[u8]| L::encode(Frame::new(code, payload));
    match message {
        Message::Control(control) => control.as_bytes().to_vec(),
        // A reader that wants more of an APDU sends no data.
        Message::Frame(text) if &text.code.to_bytes() == b"PI7" => frame(text.code, L::GOOD),
        Message::Frame(text) => frame(text.code, &[L::GOOD, &[text.value]].concat()),
        Message::Busy(code) => frame(code, &[0x20, 0x07, 0]),
        Message::Damaged => {
            let mut bytes = frame(Code::new(*b"P00"), L::GOOD);
            bytes[L::CODE_AT] ^= 0x20;
            bytes
        }
        Message::Noise => b"z".to_vec(),
    }
}

fn decode<L: Scripted>(bytes: &[u8], exchange: Origin) -> Message {
    if let Some(&control) = CONTROLS.iter().find(|control| control.as_bytes() == bytes) {
        return Message::Control(control);
    }
    let code = Code::new(*bytes[L::CODE_AT..].first_chunk().unwrap());
    // Of the tasks' commands, only the one that fetches a part has no data.
    let has_data = bytes.len() > L::encode(Frame::new(code, &[])).len();
    let is_command = has_data || &code.to_bytes() == b"CI7";
    Message::Frame(Text {
        code,
        origin: if is_command { exchange } else { Origin::Probe },
        value: 0,
    })
}
