//! A caller's part in issuing a card.

use core::fmt;

use card_core::mifare::{Block, Sector, Uid};
use card_core::track::Track;

use crate::{CardFate, Dispenser, Result};

/// What a caller adds to [`Dispenser::issue_with_hooks`]. Each method does nothing by default, and
/// the last three may be written as `async fn`.
///
/// An error from `personalize` or `commit` sends the card to the bin. If it is a fault of the
/// card, the job may [try](crate::Job::tries) the next card; after a
/// [veto](crate::Error::vetoed) or any other error it ends.
pub trait Hooks<T> {
    /// Is told of each finished step.
    fn step(&mut self, _step: Step) {}

    /// Is told of each card of the job that has failed and gone to the bin, with its UID if that
    /// was read.
    fn binned(&mut self, _uid: Option<Uid>) {}

    /// Works on the card once the job's content is on it, and before the job's sectors are locked.
    /// [`Dispenser::encode`] adds content that depends on the UID, which is given if the job
    /// [reads it](crate::Job::read_uid). The card must stay in the machine.
    fn personalize(
        &mut self,
        _machine: &mut Dispenser<T>,
        _uid: Option<Uid>,
    ) -> impl Future<Output = Result<()>> {
        core::future::ready(Ok(()))
    }

    /// Is the last word before a whole card is handed out, and so the place to record it.
    fn commit(&mut self, _uid: Option<Uid>) -> impl Future<Output = Result<()>> {
        core::future::ready(Ok(()))
    }

    /// Takes a commit back, because the card could not be handed out and is to go to the bin. If
    /// this fails, the card stays where it is, and the outcome is unknown.
    fn revoke(&mut self, _uid: Option<Uid>) -> impl Future<Output = Result<()>> {
        core::future::ready(Ok(()))
    }
}

/// Hooks that only listen.
pub(super) struct Progress<F>(pub(super) F);

impl<T, F: FnMut(Step)> Hooks<T> for Progress<F> {
    fn step(&mut self, step: Step) {
        (self.0)(step);
    }
}

/// A finished step of issuing a card.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum Step {
    /// A card that was found in the machine has been dealt with.
    Cleared(CardFate),
    /// A card has left the stacker.
    Dispensed,
    /// A track has been written and read back.
    Track(Track),
    /// A block has been written and read back.
    Block(Block),
    /// The text has been printed.
    Printed,
    /// The card has been handed out.
    Delivered(CardFate),
    /// The card's old print has been erased.
    Erased,
    /// The chip has answered every APDU as expected.
    ApdusSent,
    /// A sector has its new keys, and they have been tried.
    Locked(Sector),
    /// A card has failed and gone to the bin, and the next is taken.
    Rejected,
    /// The card is at the front, and the wait for the customer to take it begins.
    Presented,
    /// The machine cannot drop the card, which is about to go to the front instead.
    CannotDrop,
    /// The machine says that it has written this, and nothing confirms that. Either it does not
    /// offer the command that reads it back, or trying a sector's new keys would replace the
    /// [stored](crate::Auth::stored) key that opened it.
    Unverified(Written),
}

/// What an [unverified](Step::Unverified) step wrote.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum Written {
    /// A track.
    Track(Track),
    /// A block.
    Block(Block),
    /// A sector's keys and access bits.
    Keys(Sector),
}

impl Written {
    pub(super) fn step(self, is_verified: bool) -> Step {
        match self {
            _ if !is_verified => Step::Unverified(self),
            Self::Track(track) => Step::Track(track),
            Self::Block(block) => Step::Block(block),
            Self::Keys(sector) => Step::Locked(sector),
        }
    }
}

impl fmt::Display for Written {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Track(track) => write!(f, "{track}"),
            Self::Block(block) => write!(f, "block {}", block.number()),
            Self::Keys(sector) => write!(f, "the keys of {sector}"),
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cleared(fate) => write!(f, "found a card in the machine: {fate}"),
            Self::Dispensed => f.write_str("took a card from the stacker"),
            Self::Track(track) => write!(f, "wrote and verified track {}", track.number()),
            Self::Block(block) => write!(f, "wrote and verified block {}", block.number()),
            Self::Printed => f.write_str("printed the text"),
            Self::Delivered(fate) => write!(f, "handed out: {fate}"),
            Self::Erased => f.write_str("erased the old print"),
            Self::ApdusSent => f.write_str("sent the APDUs to the chip"),
            Self::Locked(sector) => write!(f, "locked and verified {sector}"),
            Self::Unverified(written) => write!(f, "wrote but could not verify {written}"),
            Self::CannotDrop => f.write_str("the machine cannot drop a card"),
            Self::Rejected => f.write_str("the card failed and went to the bin; trying the next"),
            Self::Presented => f.write_str("the card is at the front; waiting for it to be taken"),
        }
    }
}
