//! Where a card is.

use core::fmt;

/// What a device says of its card. `Display` gives the name in lower case, or `unknown`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum CardPlace {
    /// No sensor sees one.
    None,
    /// It is inside the machine.
    Inside,
    /// It is at the front (a reader's gate), where it can be taken.
    Exit,
    /// It is inside or at the front; the sensors say no more.
    Present,
    /// The device sent this status, which its manual does not list.
    Other([u8; 2]),
}

impl fmt::Display for CardPlace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::None => "none",
            Self::Inside => "inside",
            Self::Exit => "exit",
            Self::Present => "present",
            Self::Other(_) => "unknown",
        })
    }
}
