//! Moving a card.

use card_core::{Code, Writer};

use super::SensorStatus;
use super::answer::Answer;
use super::field::{Digits, IfSet, Written};
use crate::{CardPlace, ErrorCode, Reply};

commands! {
    /// C20: waits for a card at the front, and takes it in while reading its stripe.
    Accept("accept", [b"C20"], Once, ENDLESS, Neither) -> CardPlace;
    .data {
        /// Whether a card with no stripe is given back, with error 24.
        require_stripe: bool as IfSet,
    }

    /// C22: waits for a card at the rear, and takes it in.
    AcceptFromRear("accept from rear", [b"C22"], Once, ENDLESS, Neither) -> CardPlace;

    /// C30: moves the card to the gate. With no card it succeeds.
    Eject("eject", [b"C30"], Once, STANDARD, Neither) -> CardPlace;

    /// C31: drops the card out of the rear.
    Capture("capture", [b"C31"], Once, STANDARD, Neither) -> Captured;

    /// C40: pulls a card from the gate back inside.
    Retrieve("retrieve", [b"C40"], Once, STANDARD, Neither) -> CardPlace;

    /// C90: disables entry, ejects the card, and waits until it is taken.
    Withdraw("withdraw", [b"C90"], Once, ENDLESS, Neither) -> SensorStatus;
    .data {
        /// The wait, of up to 99 seconds, before error 09. Zero only looks; `None` has no end.
        seconds: Option<u8> as Option<Digits<2>>,
    }

    /// C91, C92: enables entry, and waits until a card is inside. Entry stays enabled.
    Intake("intake", [b"C91", b"C92"], Once, ENDLESS, Neither) -> SensorStatus;
    .by {
        /// Whether a card with no stripe is given back, with error 24.
        require_stripe: bool,
    }
    .data {
        /// The wait, of up to 99 seconds, before error 09. Zero only looks; `None` has no end.
        seconds: Option<u8> as Option<Digits<2>>,
    }

    /// C@0, C@1: moves the card under the chip contacts and lowers them.
    SetContacts("set contacts", [b"C@0", b"C@1"], Once, STANDARD, Neither) -> CardPlace;
    .by {
        /// Whether contacts that are set are first lifted.
        afresh: bool,
    }

    /// C@2: deactivates the chip, lifts the contacts and moves the card back.
    ReleaseContacts("release contacts", [b"C@2"], Once, STANDARD, Neither) -> CardPlace;
}

record! {
    /// A capture that happened.
    #[derive(Copy)]
    Captured {
        /// Whether the count of captures is over its limit, which the reader reports as error 50.
        alert: bool,
    }
}

impl Answer for Captured {
    const EXPECTED: &str = <()>::EXPECTED;
    const TOLERATED: &[ErrorCode] = &[ErrorCode::CAPTURE_ALERT];

    fn parse(_: &[u8], reply: Reply<'_>) -> Option<Self> {
        Some(Self {
            alert: reply.status().is_err(),
        })
    }

    fn write(&self, _: Code, _: &mut Writer<'_>) -> Written {
        Ok(())
    }

    fn status(&self) -> Option<Result<CardPlace, ErrorCode>> {
        self.alert.then_some(Err(ErrorCode::CAPTURE_ALERT))
    }
}
