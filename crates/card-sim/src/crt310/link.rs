//! The reader's side of an exchange, as the manual's state table has it.

use std::collections::VecDeque;
use std::time::Duration;

use card_core::{Code, Control, Instant};
use crt310_proto::{Framing, frame, hid};

const STX: u8 = 0xF2;
const ACK: u8 = 0x06;
const NAK: u8 = 0x15;
const DLE: u8 = 0x10;
const EOT: u8 = 0x04;
const LONGEST_GAP: Duration = Duration::from_millis(250);
const ACK_WAIT: Duration = Duration::from_millis(300);

/// What the mechanism must act on.
pub(super) enum Event {
    Command(Code, Vec<u8>),
    Interrupt,
}

enum State {
    Neutral,
    Receiving { frame: Vec<u8>, until: Instant },
    Executing,
    AwaitingAck { reply: Vec<u8>, until: Instant },
}

pub(super) struct Link {
    pub(super) framing: Framing,
    state: State,
    after_dle: bool,
    outbox: VecDeque<Vec<u8>>,
}

impl Link {
    pub(super) fn new(framing: Framing) -> Self {
        Self {
            framing,
            state: State::Neutral,
            after_dle: false,
            outbox: VecDeque::new(),
        }
    }

    pub(super) fn receive(&mut self, now: Instant, bytes: &[u8]) -> Vec<Event> {
        if self.framing != Framing::Hid {
            return bytes
                .iter()
                .filter_map(|&byte| self.take(now, byte))
                .collect();
        }
        let mut events = Vec::new();
        for report in bytes.chunks(hid::REPORT_LEN) {
            self.after_dle = false;
            for (index, &byte) in report.iter().enumerate() {
                events.extend(self.take(now, byte));
                // What follows a control character or a finished frame is padding.
                if !(matches!(self.state, State::Receiving { .. }) || index == 0 && self.after_dle)
                {
                    break;
                }
            }
        }
        events
    }

    fn take(&mut self, now: Instant, byte: u8) -> Option<Event> {
        let after_dle = std::mem::take(&mut self.after_dle);
        match (&mut self.state, byte) {
            (State::Receiving { frame, until }, _) => {
                frame.push(byte);
                *until = now + LONGEST_GAP;
                if matches!(frame[..], [_, high, low, ..] if frame.len() == usize::from(u16::from_be_bytes([high, low])) + 5)
                {
                    let command = frame::parse(frame)
                        .ok()
                        .map(|(frame, _)| Event::Command(frame.code(), frame.payload().to_vec()));
                    match command {
                        Some(_) => self.answer(Control::Ack, State::Executing),
                        None => self.answer(Control::Nak, State::Neutral),
                    }
                    return command;
                }
            }
            (_, DLE) => self.after_dle = true,
            (_, EOT) if after_dle => {
                self.answer(Control::DleEot, State::Neutral);
                return Some(Event::Interrupt);
            }
            (State::Executing, _) => {}
            (_, STX) => {
                self.state = State::Receiving {
                    frame: vec![STX],
                    until: now + LONGEST_GAP,
                }
            }
            (State::AwaitingAck { .. }, ACK) => self.state = State::Neutral,
            (State::AwaitingAck { reply, .. }, NAK) => {
                let reply = std::mem::take(reply);
                self.reply(now, reply);
            }
            _ => {}
        }
        None
    }

    pub(super) fn reply(&mut self, now: Instant, reply: Vec<u8>) {
        self.send(&reply);
        self.state = State::AwaitingAck {
            reply,
            until: now + ACK_WAIT,
        };
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        match self.state {
            State::Receiving { until, .. } | State::AwaitingAck { until, .. } => Some(until),
            State::Neutral | State::Executing => None,
        }
    }

    pub(super) fn expire(&mut self, now: Instant) {
        match self.state {
            State::Receiving { until, .. } if until <= now => {
                self.answer(Control::Nak, State::Neutral)
            }
            State::AwaitingAck { until, .. } if until <= now => self.state = State::Neutral,
            _ => {}
        }
    }

    pub(super) fn next_message(&mut self) -> Option<Vec<u8>> {
        self.outbox.pop_front()
    }

    fn answer(&mut self, control: Control, next: State) {
        self.send(control.as_bytes());
        self.state = next;
    }

    fn send(&mut self, message: &[u8]) {
        match self.framing {
            Framing::Hid => self.outbox.extend(hid::reports(message).map(Vec::from)),
            _ => self.outbox.push_back(message.to_vec()),
        }
    }
}
