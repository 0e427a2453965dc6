//! What a device says of its card, and what became of one.

use core::fmt;

use card_core::CardPlace;
use kyt_proto::command::Stacker;

use crate::Trouble;

/// The state of a device's card path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize))]
#[non_exhaustive]
pub struct Status {
    /// Where the card is.
    pub card: CardPlace,
    /// How full the stacker is; `None` on a reader.
    pub stacker: Option<Stacker>,
    /// A jam or other fault that stands. A dispenser reports a jam only when a card fails to move,
    /// so there it stands from then until a move succeeds or the card is taken out.
    #[cfg_attr(feature = "serde", serde(default))]
    pub fault: Option<Trouble>,
    /// What is known of the bin; `None` until this program has captured a card or been told.
    #[cfg_attr(feature = "serde", serde(default))]
    pub bin: Option<Bin>,
}

/// Text formats leave out a fault and a bin that are `None`. Compact ones count on every field.
#[cfg(feature = "serde")]
impl serde::Serialize for Status {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeStruct;

        let is_compact = !serializer.is_human_readable();
        let (has_fault, has_bin) = (
            is_compact || self.fault.is_some(),
            is_compact || self.bin.is_some(),
        );
        let mut fields = serializer
            .serialize_struct("Status", 2 + usize::from(has_fault) + usize::from(has_bin))?;
        fields.serialize_field("card", &self.card)?;
        fields.serialize_field("stacker", &self.stacker)?;
        if has_fault {
            fields.serialize_field("fault", &self.fault)?;
        }
        if has_bin {
            fields.serialize_field("bin", &self.bin)?;
        }
        fields.end()
    }
}

/// The bin for captured cards, as this program has counted it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Bin {
    /// The cards in it, with those that were [either taken or captured](CardFate::TakenOrCaptured).
    pub cards: u32,
    /// How many it holds, if [`set_bin`](crate::Dispenser::set_bin) was told.
    pub capacity: Option<u32>,
    /// Whether it holds that many, or a reader's capture count has passed its limit.
    pub is_full: bool,
}

/// Where a card ended up.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum CardFate {
    /// It was put at the front, for the customer to take.
    Presented,
    /// It was dropped out of the machine.
    Dropped,
    /// The customer took it.
    Taken,
    /// It went to the bin.
    Captured,
    /// It left the front: either the customer took it, or the machine drew it in to the bin.
    TakenOrCaptured,
    /// It may still be in the machine, and may be only partly encoded.
    Stranded,
    /// It went to the collector of a CDC-1000.
    Collected,
}

impl CardFate {
    /// A name for scripts and logs, such as `taken-or-captured`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Presented => "presented",
            Self::Dropped => "dropped",
            Self::Taken => "taken",
            Self::Captured => "captured",
            Self::TakenOrCaptured => "taken-or-captured",
            Self::Stranded => "stranded",
            Self::Collected => "collected",
        }
    }
}

impl fmt::Display for CardFate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Presented => "the card is at the front",
            Self::Dropped => "the card was dropped out",
            Self::Taken => "the card was taken",
            Self::Captured => "the card went to the bin",
            Self::TakenOrCaptured => "the card was either taken or drawn in to the bin",
            Self::Stranded => "the card may still be inside and must not be handed out",
            Self::Collected => "the card went to the collector",
        })
    }
}

/// What to do with a card that is found in the device, left from an earlier run.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum Leftover {
    /// Leave it where it is.
    #[default]
    Leave,
    /// Put it at the front. Do not choose this where it may be a half-encoded card.
    Eject,
    /// Send it to the bin.
    Capture,
}
