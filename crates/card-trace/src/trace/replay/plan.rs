//! Choosing the recorded exchange that answers a command.
//!
//! Commands that change a card divide the trace into segments, and must come in order. Any other
//! command is answered from the present segment alone, so its reply is never stale.

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::time::Duration;

use card_core::{Control, Frame, TransportError};
use crt310_proto::hid::{self, REPORT_LEN};

use super::exchange::{self, Exchange, Joiner};
use super::follows;
use crate::format::{Entry, What};
use crate::wire::{Direction, Effect, Protocol};

/// The time that each step of a made-up exchange takes.
const STEP: Duration = Duration::from_millis(1);

pub(super) struct Plan {
    pub(super) joiner: Joiner,
    exchanges: Vec<Exchange>,
    /// The exchange that ends the present segment; past the last, if none does.
    next_change: usize,
    /// The segment's exchanges, by their command's bytes.
    series: HashMap<Vec<u8>, Series>,
    /// The segment's set-up commands that the host has not sent.
    unsent: BTreeSet<usize>,
    /// The exchange that is being played, and the furthest that has been.
    playing: Option<usize>,
    furthest: Option<usize>,
    in_reports: bool,
}

#[derive(Default)]
struct Series {
    unplayed: VecDeque<usize>,
    /// The last one played that had a reply.
    answered: Option<usize>,
}

/// What the device does after a command, on the trace's clock.
pub(super) struct Script {
    pub(super) start: Duration,
    pub(super) entries: VecDeque<Entry>,
    /// What the write, or the change of speed, gives.
    pub(super) result: Result<(), TransportError>,
}

impl Plan {
    /// The plan, and the entries before the first command.
    pub(super) fn new(entries: &[Entry]) -> (Self, Vec<Entry>) {
        let (opening, exchanges) = exchange::cut(entries);
        let mut plan = Self {
            joiner: Joiner::default(),
            exchanges,
            next_change: 0,
            series: HashMap::new(),
            unsent: BTreeSet::new(),
            playing: None,
            furthest: None,
            in_reports: entries.iter().all(|entry| match &entry.what {
                What::Bytes(Direction::ToDevice, bytes) => bytes.len() == REPORT_LEN,
                _ => true,
            }),
        };
        plan.open_segment();
        (plan, opening)
    }

    fn open_segment(&mut self) {
        self.series.clear();
        self.unsent.clear();
        while let Some(Exchange {
            command,
            effect: effect @ (Effect::Read | Effect::SetUp),
            ..
        }) = self.exchanges.get(self.next_change)
        {
            let series = self
                .series
                .entry(bytes(&command.what).to_vec())
                .or_default();
            if *effect == Effect::SetUp && series.unplayed.is_empty() {
                self.unsent.insert(self.next_change);
            }
            series.unplayed.push_back(self.next_change);
            self.next_change += 1;
        }
    }

    /// The first change to come that `sent` is, or that must be made. A speed at which nothing
    /// answered may be left out.
    fn due_change(&self, sent: Option<&What>) -> Option<(usize, &Entry)> {
        let mut to_come = self.exchanges.iter().enumerate().skip(self.next_change);
        let (at, due) = to_come.find(|(_, exchange)| {
            let is_sent = sent.is_some_and(|sent| follows(&exchange.command, sent).is_some());
            let is_optional = exchange.is_speed() && exchange.is_unheard;
            exchange.effect == Effect::Change && (is_sent || !is_optional)
        })?;
        Some((at, &due.command))
    }

    /// The next command that the host must send.
    pub(super) fn next_change(&self) -> Option<&Entry> {
        Some(self.due_change(None)?.1)
    }

    /// The recorded change that `sent` is, if the host may make it now.
    pub(super) fn find_change(&self, sent: &What) -> Option<usize> {
        let (at, due) = self.due_change(Some(sent))?;
        follows(due, sent).map(|_| at)
    }

    pub(super) fn playing(&self) -> Option<&Exchange> {
        self.exchanges.get(self.playing?)
    }

    /// The command that the recorded host sent after the exchange that is being played.
    pub(super) fn following(&self) -> Option<&Entry> {
        Some(&self.exchanges.get(self.playing? + 1)?.command)
    }

    /// What follows `sent`, or `None` if it is a departure.
    pub(super) fn answer(&mut self, sent: &What, effect: Effect) -> Option<Script> {
        let found = match effect {
            Effect::Change => self.change(sent),
            _ => self.repeatable(sent),
        };
        self.playing = found;
        self.furthest = self.furthest.max(found);
        if let Some(Exchange { command, rest, .. }) = self.playing() {
            return Some(Script {
                start: command.time,
                entries: rest.iter().cloned().collect(),
                result: follows(command, sent)?,
            });
        }
        let mut script = Script {
            start: Duration::ZERO,
            entries: VecDeque::new(),
            result: self.last_failure().map_or(Ok(()), Err),
        };
        if script.result.is_ok() {
            let (protocol, frame) = exchange::command(sent).filter(|_| effect != Effect::Change)?;
            if !self.is_unheard(protocol) {
                let buffer = &mut [0; REPORT_LEN];
                let reply = self.last_reply(sent).or(refusal(protocol, frame, buffer))?;
                script.entries = self.healthy_exchange(protocol, reply);
            }
        }
        Some(script)
    }

    fn change(&mut self, sent: &What) -> Option<usize> {
        let found = self.find_change(sent)?;
        self.next_change = found + 1;
        self.open_segment();
        Some(found)
    }

    /// Each copy of a command gets what followed the next recorded copy.
    fn repeatable(&mut self, sent: &What) -> Option<usize> {
        let series = self.series.get_mut(bytes(sent))?;
        let next = *series.unplayed.front()?;
        // The next answer may owe itself to a set-up that is yet to come, so this copy is taken
        // for an added one. Only once, since the host may have dropped that set-up.
        if let Some(last) = series.answered
            && self.unsent.extract_if(last..next, |_| true).count() > 0
        {
            return None;
        }
        series.unplayed.pop_front();
        self.unsent.remove(&next);
        if self.exchanges[next].reply().is_some() {
            series.answered = Some(next);
        }
        Some(next)
    }

    /// The reply that `sent` last got in this segment. It stands, since no card has changed.
    fn last_reply(&self, sent: &What) -> Option<&[u8]> {
        self.exchanges[self.series.get(bytes(sent))?.answered?].reply()
    }

    /// The transport's error with which the trace ends, once the host has come that far.
    fn last_failure(&self) -> Option<TransportError> {
        let is_at_end = self.furthest? + 1 == self.exchanges.len();
        match self.exchanges.last()?.rest.last()?.what {
            What::Failure(_, error) if is_at_end => Some(error),
            _ => None,
        }
    }

    /// Whether the device is dead, of the other family or at another speed, and so refuses nothing.
    fn is_unheard(&self, protocol: Protocol) -> bool {
        let mut near = self.exchanges[self.furthest.unwrap_or(0)..].iter().take(2);
        near.find(|exchange| exchange.protocol() == Some(protocol))
            .is_none_or(|exchange| exchange.is_unheard)
    }

    /// An exchange with no line fault, which ends in `reply`.
    fn healthy_exchange(&self, protocol: Protocol, reply: &[u8]) -> VecDeque<Entry> {
        let input = |message: &[u8]| {
            let reports = self
                .in_reports
                .then(|| hid::reports(message).flatten().collect());
            What::Bytes(
                Direction::ToHost,
                reports.unwrap_or_else(|| message.to_vec()),
            )
        };
        let prompt = What::Bytes(Direction::ToDevice, Control::Enq.as_bytes().to_vec());
        let steps = [
            Some(input(Control::Ack.as_bytes())),
            (protocol == Protocol::Kyt).then_some(prompt),
            Some(input(reply)),
        ];
        let entry = |(what, step)| Entry {
            line: 0,
            time: STEP * step,
            what,
        };
        steps.into_iter().flatten().zip(1u32..).map(entry).collect()
    }
}

fn bytes(what: &What) -> &[u8] {
    match what {
        What::Bytes(_, bytes) => bytes,
        _ => &[],
    }
}

/// What a device says to a command that it does not implement.
fn refusal<'a>(protocol: Protocol, command: Frame<'_>, buffer: &'a mut [u8]) -> Option<&'a [u8]> {
    let code = command.code();
    match protocol {
        Protocol::Kyt => {
            let error = Err(kyt_proto::ErrorCode::UNKNOWN_COMMAND);
            kyt_proto::Reply::new(code, error, &[]).encode(buffer).ok()
        }
        Protocol::Crt310 => {
            let error = Err(crt310_proto::ErrorCode::UNKNOWN_COMMAND);
            crt310_proto::Reply::new(code, error, &[])
                .encode(buffer)
                .ok()
        }
    }
}
