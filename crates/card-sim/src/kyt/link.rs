//! The machine's side of an exchange.

use std::collections::VecDeque;
use std::time::Duration;

use card_core::{Code, Control, Instant};
use kyt_proto::{ErrorCode, Reply, frame};

use super::Readings;
use super::receiver::{Heard, Receiver, Request};

/// Work shorter than this is over before firmware would look at an ENQ.
const TOO_QUICK_FOR_BUSY: Duration = Duration::from_millis(20);

/// What the link asks of the machine behind it.
pub(super) trait Firmware {
    /// Carries out a command, and gives the reply's frame and how long the work takes.
    fn execute(&mut self, now: Instant, request: &Request) -> (Vec<u8>, Duration);

    /// The host has confirmed the reply.
    fn acknowledged(&mut self);
}

#[derive(Default)]
enum State {
    #[default]
    Idle,
    /// The command waits for its ENQ to run.
    Pending(Request),
    Running(Work),
    /// The reply waits for its ENQ.
    Ready,
    /// The reply was sent. `cancelled` is set once a command has been dropped with CAN.
    AwaitingAck {
        cancelled: bool,
    },
}

struct Work {
    code: Code,
    ends: Instant,
    /// An ENQ is owed the reply.
    asked: bool,
    /// The next ENQ gets no BUSY reply, whatever the reading.
    holds_enq: bool,
}

#[derive(Default)]
pub(super) struct Link {
    readings: Readings,
    receiver: Receiver,
    state: State,
    /// The latest command's reply; empty before the first.
    reply: Vec<u8>,
    output: VecDeque<Vec<u8>>,
}

impl Link {
    pub(super) fn new(readings: Readings) -> Self {
        Self {
            readings,
            ..Self::default()
        }
    }

    pub(super) fn reset(&mut self) {
        *self = Self::new(self.readings);
    }

    pub(super) fn handle_input(
        &mut self,
        now: Instant,
        bytes: &[u8],
        firmware: &mut impl Firmware,
    ) {
        for heard in self.receiver.feed(now, bytes) {
            match (heard, &self.state) {
                (Heard::Command(request), _) => self.on_command(now, request, firmware),
                (Heard::Control(Control::Enq), _) => self.on_enq(now, firmware),
                (Heard::Control(Control::Ack), State::AwaitingAck { .. }) => {
                    self.state = State::Idle;
                    firmware.acknowledged();
                }
                (Heard::Control(Control::Nak), State::AwaitingAck { .. }) => {
                    self.output.push_back(self.reply.clone())
                }
                (Heard::Control(_), _) => {}
            }
        }
    }

    pub(super) fn handle_timeout(&mut self, now: Instant) {
        match self.state {
            State::Running(Work {
                ends, asked: true, ..
            }) if ends <= now => self.send_reply(),
            State::Running(Work { ends, .. }) if ends <= now => self.state = State::Ready,
            _ => {}
        }
        if self.receiver.end_burst(now) {
            self.send(Control::Nak);
        }
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        let work = match &self.state {
            State::Running(work) => Some(work.ends),
            _ => None,
        };
        work.into_iter().chain(self.receiver.burst_ends()).min()
    }

    pub(super) fn poll_transmit(&mut self) -> Option<Vec<u8>> {
        self.output.pop_front()
    }

    fn on_command(&mut self, now: Instant, request: Request, firmware: &mut impl Firmware) {
        match self.state {
            State::Running(_) => return,
            State::AwaitingAck { cancelled } => {
                if !cancelled {
                    self.send(Control::Can);
                    if !self.readings.runs_cancelled {
                        self.state = State::AwaitingAck { cancelled: true };
                        return;
                    }
                }
                // The command stands in for the host's ACK, and gets none itself.
                firmware.acknowledged();
            }
            State::Idle | State::Pending(_) | State::Ready => self.send(Control::Ack),
        }
        if self.readings.runs_at_enq {
            self.state = State::Pending(request);
        } else {
            self.run(now, &request, firmware);
        }
    }

    fn on_enq(&mut self, now: Instant, firmware: &mut impl Firmware) {
        match std::mem::take(&mut self.state) {
            State::Pending(request) => self.run(now, &request, firmware),
            State::Running(mut work) => {
                work.asked = std::mem::take(&mut work.holds_enq) || !self.readings.answers_busy;
                if !work.asked {
                    self.output
                        .push_back(negative_reply(work.code, ErrorCode::BUSY));
                }
                self.state = State::Running(work);
            }
            State::Ready => self.send_reply(),
            State::Idle if self.readings.repeats_reply && !self.reply.is_empty() => {
                self.send_reply()
            }
            State::Idle => {}
            awaiting @ State::AwaitingAck { .. } => {
                self.state = awaiting;
                if self.readings.repeats_reply {
                    self.output.push_back(self.reply.clone());
                }
            }
        }
    }

    fn run(&mut self, now: Instant, request: &Request, firmware: &mut impl Firmware) {
        let (reply, duration) = firmware.execute(now, request);
        let asked = self.readings.runs_at_enq;
        let holds_enq = !asked && duration < TOO_QUICK_FOR_BUSY;
        self.reply = reply;
        self.state = State::Running(Work {
            code: request.code,
            ends: now + duration,
            asked,
            holds_enq,
        });
    }

    fn send_reply(&mut self) {
        self.output.push_back(self.reply.clone());
        self.state = State::AwaitingAck { cancelled: false };
    }

    fn send(&mut self, control: Control) {
        self.output.push_back(control.as_bytes().to_vec());
    }
}

pub(super) fn negative_reply(code: Code, error: ErrorCode) -> Vec<u8> {
    let buffer = &mut [0; frame::MAX_LEN];
    Reply::new(code, Err(error), &[])
        .encode(buffer)
        .unwrap_or_default()
        .to_vec()
}
