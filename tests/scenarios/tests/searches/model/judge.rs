//! The rules that no history may break, and what must be remembered to apply them.

use card_core::{Control, Outcome, Repeat};

use super::host::Order;
use super::message::{Message, Origin};

/// A broken rule.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Breach {
    /// A command that must not repeat ran twice, or a second copy is on its way to run.
    RanTwice,
    /// A command that changes something ran, or yet may, and was reported as not run.
    FalseNotRun,
    /// A repeated read got the reply to the same read before it.
    StalePoll,
    /// Any other result was the reply to another command.
    ForeignReply,
    /// A chain did not give the chip's response.
    WrongResponse,
    /// A command that must not repeat was sent again with no NAK against its last copy.
    ResentWithoutNak,
    /// "Unknown" was reported of a read, or of a command that was never sent.
    NeedlessUnknown,
    /// A command went out while an older one could still run.
    OutOfStep,
    /// An exchange failed with no fault.
    FailedOnCleanLine,
    /// An exchange can go round in a circle with no further fault.
    Endless,
}

/// What has happened to the command in flight.
#[derive(Clone, Copy, Default, Hash)]
pub(super) struct Ledger {
    was_sent: bool,
    has_run: bool,
    has_heard_nak: bool,
}

impl Ledger {
    /// `waiting` has the commands that are on their way, or that the device holds.
    pub(super) fn command_sent(&mut self, order: Order, waiting: &[Origin]) -> Result<(), Breach> {
        let is_older = |&origin: &Origin| origin != Origin::Probe && origin != order.origin;
        if waiting.iter().any(is_older) {
            return Err(Breach::OutOfStep);
        }
        if self.was_sent && order.repeat == Repeat::Once && !self.has_heard_nak {
            return Err(Breach::ResentWithoutNak);
        }
        self.was_sent = true;
        self.has_heard_nak = false;
        Ok(())
    }

    pub(super) fn host_heard(&mut self, order: Order, message: Message) {
        let matters = self.was_sent && order.repeat == Repeat::Once;
        self.has_heard_nak |= matters && message == Message::Control(Control::Nak);
    }

    pub(super) fn device_ran(&mut self, order: Order, origin: Origin) -> Result<(), Breach> {
        if origin != order.origin || order.repeat == Repeat::ReadOnly {
            return Ok(());
        }
        if self.has_run && order.repeat == Repeat::Once {
            return Err(Breach::RanTwice);
        }
        self.has_run = true;
        Ok(())
    }

    /// `reply` is the origin of the frame that ended the exchange, if one did.
    pub(super) fn close(
        self,
        order: Order,
        outcome: Outcome,
        reply: Option<Origin>,
        waiting: &[Origin],
    ) -> Result<(), Breach> {
        let changes = order.repeat != Repeat::ReadOnly;
        let to_come = waiting.iter().filter(|&&origin| origin == order.origin);
        let runs = usize::from(self.has_run) + to_come.count();
        let is_foreign = reply != Some(order.origin);
        match outcome {
            _ if runs > 1 && order.repeat == Repeat::Once => Err(Breach::RanTwice),
            Outcome::Done if is_foreign && order.is_poll => Err(Breach::StalePoll),
            Outcome::Done if is_foreign => Err(Breach::ForeignReply),
            Outcome::NotRun if changes && runs > 0 => Err(Breach::FalseNotRun),
            Outcome::Unknown if !changes || !self.was_sent => Err(Breach::NeedlessUnknown),
            _ => Ok(()),
        }
    }
}
