//! The cards that a job uses up, and which faults are worth another.

use card_core::mifare::Uid;
use card_core::{Cause, Outcome};
use kyt_proto::ErrorCode as Kyt;

use super::Hooks;
use crate::{CardFate, Error, ErrorKind};

/// The cards of one job that have failed and gone to the bin.
#[derive(Default)]
pub(super) struct Tries {
    binned: u16,
    last_uid: Option<Uid>,
    #[cfg(feature = "alloc")]
    uids: alloc::vec::Vec<Option<Uid>>,
}

impl Tries {
    pub(super) fn binned(&self) -> u16 {
        self.binned
    }

    /// Takes note of a try that ended in `error`.
    pub(super) fn note<T>(&mut self, error: &Error, hooks: &mut impl Hooks<T>) {
        if error.card() != Some(CardFate::Captured) {
            return;
        }
        self.binned += 1;
        self.last_uid = error.uid();
        #[cfg(feature = "alloc")]
        self.uids.push(self.last_uid);
        hooks.binned(self.last_uid);
    }

    /// Has the error that ends the job account for these cards.
    pub(super) fn add_to(&self, error: Error) -> Error {
        #[cfg(feature = "alloc")]
        let error = error.with_binned(&self.uids);
        // If the last try took no card, the one before it is the last that was used up.
        let took_none = error.card().is_none() && error.outcome() != Outcome::Unknown;
        if took_none && self.binned > 0 {
            return error.with_card(CardFate::Captured).with_uid(self.last_uid);
        }
        error
    }
}

/// Whether the card is in the bin for a reason that the next need not share. A code that no manual
/// lists may be the machine's own fault.
pub(super) fn is_fault_of_card(error: &Error) -> bool {
    let is_its_own = match error.kind() {
        ErrorKind::Card | ErrorKind::Plus(_) => true,
        ErrorKind::Kyt(code) => matches!(
            code,
            Kyt::BAD_CARD
                | Kyt::MAG_WRITE
                | Kyt::MAG_READ
                | Kyt::TRACK_BLANK
                | Kyt::CHIP_CONTACT
                | Kyt::CHIP_COMMAND
                | Kyt::RF_AUTHENTICATION
                | Kyt::RF_WRITE
                | Kyt::RF_READ
                | Kyt::RF_NO_CARD
                | Kyt::RF_VALUE
                | Kyt::RF_COMMAND
        ),
        // Nothing shows whether a lost APDU ran, so its card is spoilt too.
        ErrorKind::Link(Cause::Lost) => true,
        _ => false,
    };
    is_its_own && error.card() == Some(CardFate::Captured)
}
