//! Each device's side of an exchange, on whole messages. They share no code with the simulators.

use std::hash::Hash;
use std::time::Duration;

use card_core::{Code, Control};
use card_sim::kyt::Readings;

use super::message::{Message, Origin, Text};

/// How many parts the model's chip answers an APDU in. Each holds its own number.
pub(super) const RESPONSE_PARTS: u8 = 3;
/// For how long a CRT-310 keeps a reply that has no ACK (manual 2.3.3).
const KEEPS_REPLY: Duration = Duration::from_millis(300);

/// What a device did in one step.
#[derive(Default)]
pub(super) struct Deeds {
    pub(super) sent: Option<Message>,
    pub(super) ran: Option<Origin>,
}

impl Deeds {
    fn send(&mut self, control: Control) {
        self.sent = Some(Message::Control(control));
    }
}

pub(super) trait Device: Clone + Hash {
    /// The control characters that noise can forge on the way to it.
    const HEARS: &[Control];
    /// And on the way from it.
    const SAYS: &[Control];

    fn hear(&mut self, message: Message) -> Deeds;
    /// The command that it is working on.
    fn work(&self) -> Option<Origin>;
    fn finish_work(&mut self) -> Deeds;
    /// A command that it has taken, and may yet run.
    fn pending(&self) -> Option<Origin> {
        None
    }
    /// Whether it holds a reply that time would make it drop.
    fn can_forget(&self) -> bool {
        false
    }
    fn pass_time(&mut self, _time: Duration) {}
}

/// A reply that tells which exchange it answers, so that no two are alike.
fn plain_reply(command: Text) -> Text {
    let value = match command.origin {
        Origin::Probe => u8::MAX,
        Origin::Exchange(number) => number,
    };
    Text { value, ..command }
}

#[derive(Clone, Copy, Hash)]
enum KytState {
    /// With the reply that it would repeat.
    Idle(Option<Text>),
    AwaitsEnq(Text),
    Working {
        reply: Text,
        is_asked: bool,
    },
    Ready(Text),
    AwaitsAck {
        reply: Text,
        has_cancelled: bool,
    },
}

/// A KYT machine, under one of the 16 [`Readings`] of its exchange.
#[derive(Clone, Hash)]
pub(super) struct Kyt {
    runs_at_enq: bool,
    repeats_reply: bool,
    answers_busy: bool,
    runs_cancelled: bool,
    state: KytState,
}

impl Kyt {
    pub(super) fn new(readings: Readings) -> Self {
        Self {
            runs_at_enq: readings.runs_at_enq,
            repeats_reply: readings.repeats_reply,
            answers_busy: readings.answers_busy,
            runs_cancelled: readings.runs_cancelled,
            state: KytState::Idle(None),
        }
    }

    fn hear_command(&mut self, command: Text, deeds: &mut Deeds) {
        match &mut self.state {
            KytState::Working { .. } => return,
            KytState::AwaitsAck { has_cancelled, .. } if !*has_cancelled => {
                deeds.send(Control::Can);
                if !self.runs_cancelled {
                    *has_cancelled = true;
                    return;
                }
            }
            // It stands in for the host's ACK, and gets none itself.
            KytState::AwaitsAck { .. } => {}
            _ => deeds.send(Control::Ack),
        }
        if self.runs_at_enq {
            self.state = KytState::AwaitsEnq(command);
        } else {
            self.run(command, deeds);
        }
    }

    fn hear_enq(&mut self, deeds: &mut Deeds) {
        match self.state {
            KytState::AwaitsEnq(command) => self.run(command, deeds),
            KytState::Working { reply, .. } => {
                let is_asked = !self.answers_busy;
                self.state = KytState::Working { reply, is_asked };
                deeds.sent = self.answers_busy.then_some(Message::Busy(reply.code));
            }
            KytState::Ready(reply) | KytState::Idle(Some(reply)) => self.send_reply(reply, deeds),
            KytState::AwaitsAck { reply, .. } if self.repeats_reply => {
                deeds.sent = Some(Message::Frame(reply));
            }
            KytState::Idle(None) | KytState::AwaitsAck { .. } => {}
        }
    }

    fn run(&mut self, command: Text, deeds: &mut Deeds) {
        deeds.ran = Some(command.origin);
        self.state = KytState::Working {
            reply: plain_reply(command),
            is_asked: self.runs_at_enq,
        };
    }

    fn send_reply(&mut self, reply: Text, deeds: &mut Deeds) {
        deeds.sent = Some(Message::Frame(reply));
        self.state = KytState::AwaitsAck {
            reply,
            has_cancelled: false,
        };
    }
}

impl Device for Kyt {
    const HEARS: &[Control] = &[Control::Ack, Control::Nak, Control::Enq];
    const SAYS: &[Control] = &[Control::Ack, Control::Nak, Control::Can];

    fn hear(&mut self, message: Message) -> Deeds {
        let mut deeds = Deeds::default();
        match (self.state, message) {
            (_, Message::Frame(command)) => self.hear_command(command, &mut deeds),
            (_, Message::Damaged) => deeds.send(Control::Nak),
            (_, Message::Control(Control::Enq)) => self.hear_enq(&mut deeds),
            (KytState::AwaitsAck { reply, .. }, Message::Control(Control::Nak)) => {
                deeds.sent = Some(Message::Frame(reply));
            }
            (KytState::AwaitsAck { reply, .. }, Message::Control(Control::Ack)) => {
                self.state = KytState::Idle(self.repeats_reply.then_some(reply));
            }
            _ => {}
        }
        deeds
    }

    fn work(&self) -> Option<Origin> {
        match self.state {
            KytState::Working { reply, .. } => Some(reply.origin),
            _ => None,
        }
    }

    fn finish_work(&mut self) -> Deeds {
        let mut deeds = Deeds::default();
        match self.state {
            KytState::Working { reply, is_asked } if is_asked => self.send_reply(reply, &mut deeds),
            KytState::Working { reply, .. } => self.state = KytState::Ready(reply),
            _ => {}
        }
        deeds
    }

    fn pending(&self) -> Option<Origin> {
        match self.state {
            KytState::AwaitsEnq(command) => Some(command.origin),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Default, Hash)]
enum Crt310State {
    #[default]
    Neutral,
    Working(Text),
    AwaitsAck {
        reply: Text,
        time_left: Duration,
    },
}

/// The state table of its manual, section 2.3.3.
#[derive(Clone, Default, Hash)]
pub(super) struct Crt310 {
    state: Crt310State,
    /// The parts of a response that have yet to be fetched.
    parts_left: u8,
}

impl Crt310 {
    /// The codes are those of the manual's sections 5.15.6 to 5.15.8.
    fn run(&mut self, command: Text) -> Text {
        let reply = |code: &[u8; 3], value| Text {
            code: Code::new(*code),
            value,
            ..command
        };
        match &command.code.to_bytes() {
            b"CI5" => return reply(b"PI7", 0),
            b"CI6" | b"CI9" => self.parts_left = RESPONSE_PARTS,
            b"CI7" if self.parts_left == 0 => return reply(b"NI7", 0),
            b"CI7" => {}
            &[_, cm, pm] => return reply(&[b'P', cm, pm], plain_reply(command).value),
        }
        let number = RESPONSE_PARTS - self.parts_left;
        self.parts_left -= 1;
        match self.parts_left {
            0 => reply(b"PI6", number),
            _ => reply(b"PI5", number),
        }
    }

    fn send_reply(&mut self, reply: Text, deeds: &mut Deeds) {
        deeds.sent = Some(Message::Frame(reply));
        self.state = Crt310State::AwaitsAck {
            reply,
            time_left: KEEPS_REPLY,
        };
    }
}

impl Device for Crt310 {
    const HEARS: &[Control] = &[Control::Ack, Control::Nak, Control::DleEot];
    const SAYS: &[Control] = Self::HEARS;

    fn hear(&mut self, message: Message) -> Deeds {
        let mut deeds = Deeds::default();
        match (self.state, message) {
            (_, Message::Control(Control::DleEot)) => {
                deeds.send(Control::DleEot);
                self.state = Crt310State::Neutral;
            }
            (Crt310State::Working(_), _) => {}
            (_, Message::Frame(command)) => {
                deeds.send(Control::Ack);
                deeds.ran = Some(command.origin);
                self.state = Crt310State::Working(self.run(command));
            }
            (_, Message::Damaged) => {
                deeds.send(Control::Nak);
                self.state = Crt310State::Neutral;
            }
            (_, Message::Control(Control::Ack)) => self.state = Crt310State::Neutral,
            (Crt310State::AwaitsAck { reply, .. }, Message::Control(Control::Nak)) => {
                self.send_reply(reply, &mut deeds);
            }
            _ => {}
        }
        deeds
    }

    fn work(&self) -> Option<Origin> {
        match self.state {
            Crt310State::Working(reply) => Some(reply.origin),
            _ => None,
        }
    }

    fn can_forget(&self) -> bool {
        matches!(self.state, Crt310State::AwaitsAck { .. })
    }

    fn finish_work(&mut self) -> Deeds {
        let mut deeds = Deeds::default();
        if let Crt310State::Working(reply) = self.state {
            self.send_reply(reply, &mut deeds);
        }
        deeds
    }

    fn pass_time(&mut self, time: Duration) {
        if let Crt310State::AwaitsAck { time_left, .. } = &mut self.state {
            *time_left = time_left.saturating_sub(time);
            if time_left.is_zero() {
                self.state = Crt310State::Neutral;
            }
        }
    }
}
