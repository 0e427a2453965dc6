//! The machines that speak this protocol.

use core::fmt;

/// A KYTronics card issuing machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Model {
    /// Issues magnetic, chip and contactless cards.
    Cim1000,
    /// Dispenses and collects cards; reads stripes but does not write them.
    Cdc1000,
    /// Issues contactless cards, and has a thermal printer.
    Cip1000,
    /// Issues contactless cards only.
    Chm1800,
}

impl Model {
    /// Every model.
    pub const ALL: &'static [Self] = &[Self::Cim1000, Self::Cdc1000, Self::Cip1000, Self::Chm1800];

    /// The vendor's name for it, such as `CIM-1000`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Cim1000 => "CIM-1000",
            Self::Cdc1000 => "CDC-1000",
            Self::Cip1000 => "CIP-1000",
            Self::Chm1800 => "CHM-1800",
        }
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
