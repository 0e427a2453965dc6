//! Which replies may still arrive from earlier exchanges.
//!
//! Neither protocol numbers its messages, but both keep them in order and echo the command's
//! code. So the code serves as a sequence number: once the device has answered a *probe*, a
//! status read whose code no earlier reply can carry, everything older has been delivered, and
//! every older command has either run or never will.

use core::marker::PhantomData;

use super::Dialect;
use super::flight::Flight;
use crate::{Code, Frame};

#[derive(Debug, Clone, Hash)]
pub(super) struct History<D> {
    /// The last reply taken. The line may double it, and the device may send it again.
    last_reply: Option<Fingerprint>,
    /// What the last command asked, if it may be polled.
    last_question: Option<Question>,
    /// A command that was sent and has not been answered.
    unanswered: Option<Code>,
    /// A probe that was sent and has not been answered.
    probe: Option<Probe>,
    /// Whether nothing older can still arrive, but for copies of the last reply.
    in_step: bool,
    dialect: PhantomData<D>,
}

#[derive(Debug, Clone, Copy, Hash)]
struct Probe {
    code: Code,
    resent: bool,
}

/// The whole frame of a short read. A longer one may hold a key, and nobody polls with it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Question([u8; 16]);

impl Question {
    pub(super) fn new(frame: &[u8]) -> Option<Self> {
        let mut bytes = [0; 16];
        bytes.get_mut(..frame.len())?.copy_from_slice(frame);
        Some(Self(bytes))
    }
}

/// Stands for a reply. Two replies that collide are taken as the same, which is the safe side.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Fingerprint {
    code: Code,
    hash: u16,
}

impl From<Frame<'_>> for Fingerprint {
    fn from(frame: Frame<'_>) -> Self {
        Self {
            code: frame.code(),
            hash: hash(frame.payload()),
        }
    }
}

/// A cheap stand-in for `bytes`, which no one byte changes without changing it.
fn hash(bytes: &[u8]) -> u16 {
    bytes.iter().fold(1, |hash: u16, &byte| {
        hash.wrapping_mul(257).wrapping_add(byte.into())
    })
}

impl<D: Dialect> History<D> {
    /// Out of step, since an earlier program may have left the device mid-exchange.
    pub(super) const fn new() -> Self {
        Self {
            last_reply: None,
            last_question: None,
            unanswered: None,
            probe: None,
            in_step: false,
            dialect: PhantomData,
        }
    }

    /// Whether a probe must go before `flight`'s command.
    pub(super) fn needs_probe(&self, flight: &Flight) -> bool {
        // An ACK tells a new reply from a copy of the last, but it can be lost or forged. That is
        // risked only where the copy would answer the same question, as when a status is polled.
        let is_poll = flight.question.is_some() && flight.question == self.last_question;
        !self.in_step || self.echoes(flight.spec.code) && !is_poll
    }

    /// Whether a copy of the last reply could pass for the answer to `command`.
    fn echoes(&self, command: Code) -> bool {
        self.last_reply
            .is_some_and(|last| D::answers(command, last.code))
    }

    /// Whether `reply` answers the command in flight. The device's ACK comes after all older
    /// replies; without one, the reply must differ from the last.
    pub(super) fn answers_command(&self, reply: Frame<'_>, acknowledged: bool) -> bool {
        self.unanswered
            .is_some_and(|command| D::answers(command, reply.code()))
            && (acknowledged || self.last_reply != Some(reply.into()))
    }

    pub(super) fn answers_probe(&self, reply: Frame<'_>) -> bool {
        self.probe
            .is_some_and(|probe| D::answers(probe.code, reply.code()))
    }

    pub(super) fn command_sent(&mut self, flight: &Flight) {
        self.last_question = flight.question;
        self.unanswered = Some(flight.spec.code);
        self.in_step = false;
    }

    /// The answer to an interrupt, a probe or another copy may still follow.
    pub(super) fn command_answered(&mut self, reply: Frame<'_>, more_may_come: bool) {
        self.last_reply = Some(reply.into());
        self.unanswered = None;
        self.in_step = !more_may_come && self.probe.is_none();
    }

    /// The probe to send before `command`. It stays the same until it is answered, so that
    /// failures cannot use up the codes.
    pub(super) fn next_probe(&mut self, command: Code) -> Code {
        self.in_step = false;
        if let Some(probe) = &mut self.probe {
            probe.resent = true;
            return probe.code;
        }
        let unused =
            |&code: &Code| code != command && Some(code) != self.unanswered && !self.echoes(code);
        // Three codes at most are ruled out, so the fourth is free if the others are not.
        let [preferred @ .., fallback] = D::PROBES;
        let code = preferred.into_iter().find(unused).unwrap_or(fallback);
        self.probe = Some(Probe {
            code,
            resent: false,
        });
        code
    }

    pub(super) fn probe_answered(&mut self, reply: Frame<'_>, acknowledged: bool) {
        // Answers to further copies may follow. And the very first reply, unless an ACK came
        // before it, may have been meant for an earlier program.
        let single = self.probe.take().is_some_and(|probe| !probe.resent);
        self.in_step = single && (acknowledged || self.last_reply.is_some());
        self.last_reply = Some(reply.into());
        self.unanswered = None;
    }
}
