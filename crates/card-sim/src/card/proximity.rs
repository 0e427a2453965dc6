//! A contactless chip that takes APDUs (ISO 14443-4).

use card_core::mifare::Uid;

use super::{Card, Chip};

/// A [`Chip`] behind an antenna.
#[derive(Debug, Clone)]
pub struct Proximity {
    pub(crate) identity: Identity,
    pub(crate) chip: Chip,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Identity {
    TypeA(Uid),
    TypeB(Uid),
}

impl Proximity {
    /// A type A card with this UID.
    pub fn type_a(uid: Uid, chip: Chip) -> Self {
        Self {
            identity: Identity::TypeA(uid),
            chip,
        }
    }

    /// A type B card with this pseudo-unique identifier.
    pub fn type_b(pupi: [u8; 4], chip: Chip) -> Self {
        Self {
            identity: Identity::TypeB(pupi.into()),
            chip,
        }
    }

    /// The chip.
    pub fn chip(&self) -> &Chip {
        &self.chip
    }
}

impl Card {
    /// Gives it a contactless chip that takes APDUs.
    #[must_use]
    pub fn with_proximity(mut self, proximity: Proximity) -> Self {
        self.proximity = Some(Box::new(proximity));
        self
    }

    /// Its contactless chip that takes APDUs.
    pub fn proximity(&self) -> Option<&Proximity> {
        self.proximity.as_deref()
    }

    pub(crate) fn proximity_mut(&mut self) -> Option<&mut Proximity> {
        self.proximity.as_deref_mut()
    }
}
