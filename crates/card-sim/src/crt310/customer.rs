//! The person in front of a reader.

use std::time::Duration;

use crate::card::Card;

/// Someone with a card. By default they insert it at the front 300 ms after the reader starts to
/// take cards, and take it 300 ms after it comes back.
#[derive(Debug, Clone)]
pub struct Customer {
    pub(super) card: Card,
    pub(super) inserts_after: Duration,
    pub(super) takes_after: Duration,
    pub(super) uses_front: bool,
    pub(super) uses_rear: bool,
    pub(super) returns: bool,
}

impl Customer {
    /// Someone who holds `card`.
    pub fn new(card: Card) -> Self {
        let delay = Duration::from_millis(300);
        Self {
            card,
            inserts_after: delay,
            takes_after: delay,
            uses_front: true,
            uses_rear: false,
            returns: false,
        }
    }

    /// Inserts the card this long after the reader starts to take cards; `Duration::MAX` is never.
    #[must_use]
    pub fn inserts_after(self, delay: Duration) -> Self {
        Self {
            inserts_after: delay,
            ..self
        }
    }

    /// Takes the card this long after it reaches the gate; `Duration::MAX` is never.
    #[must_use]
    pub fn takes_after(self, delay: Duration) -> Self {
        Self {
            takes_after: delay,
            ..self
        }
    }

    /// Inserts the card at the rear.
    #[must_use]
    pub fn at_rear(self) -> Self {
        Self {
            uses_front: false,
            uses_rear: true,
            ..self
        }
    }

    /// Joins the queue again with the card, whether they took it or it was captured.
    #[must_use]
    pub fn returning(self) -> Self {
        Self {
            returns: true,
            ..self
        }
    }
}
