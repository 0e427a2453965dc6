//! Moving cards. Each move is settled by comparing the card's position before and after.

use std::time::Duration;

use card_core::{Instant, Outcome};
use crt310_proto::command::{Accept, AcceptFromRear, Capture, Eject, ReadPosition, Retrieve};
use crt310_proto::{Command, ErrorCode};

use super::{Reader, unless_refused};
use crate::handover::{self, CardPath};
use crate::session::Mode;
use crate::settle::{Finding, settle};
use crate::{CardFate, CardPlace, Error, ErrorKind, Leftover, Result};

const CHECK_CARD: &str = "check where the card is before you try again";

/// How a card is taken in. The default is any card, from the front, with no time limit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Entry {
    wait: Option<Duration>,
    from_rear: bool,
    require_stripe: bool,
}

impl Entry {
    /// The default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives up after this long.
    #[must_use]
    pub const fn wait(mut self, wait: Duration) -> Self {
        self.wait = Some(wait);
        self
    }

    /// Takes the card from the rear, where its stripe is not read.
    #[must_use]
    pub const fn from_rear(mut self, from_rear: bool) -> Self {
        self.from_rear = from_rear;
        self
    }

    /// Gives back a card that has nothing on its stripe.
    #[must_use]
    pub const fn require_stripe(mut self, require_stripe: bool) -> Self {
        self.require_stripe = require_stripe;
        self
    }
}

impl Reader {
    /// Waits for a card and takes it in. The wait can be [cancelled](Self::canceller).
    ///
    /// If none comes in time, the error is of kind [`ErrorKind::NoCard`].
    pub fn accept(&mut self, entry: &Entry) -> Result<()> {
        if entry.from_rear && entry.require_stripe {
            return Err(Error::invalid(
                "a stripe can be required only of a card from the front",
            ));
        }
        if self.card()? == CardPlace::Inside {
            return Err(Error::bad_card(
                "a card is already inside",
                "eject or capture it first",
            ));
        }
        let deadline = self.now() + entry.wait.unwrap_or(Duration::MAX);
        let mut has_waited = false;
        let wait = |reader: &mut Self| {
            let left = if deadline == Instant::MAX {
                Duration::MAX
            } else {
                deadline.duration_since(reader.now())
            };
            if std::mem::replace(&mut has_waited, true) && left.is_zero() {
                return Err(no_card("no card came in time", "wait again"));
            }
            if entry.from_rear {
                reader.run(&AcceptFromRear, Mode::Wait(left))
            } else {
                reader.run(
                    &Accept {
                        require_stripe: entry.require_stripe,
                    },
                    Mode::Wait(left),
                )
            }
            .map(drop)
        };
        settle(self, CHECK_CARD, wait, |reader| {
            Ok(Finding::ran_if(reader.card()? == CardPlace::Inside))
        })
    }

    /// Puts the card in the gate, where the customer can take it.
    pub fn eject(&mut self) -> Result<()> {
        self.place_of_card()?;
        self.move_until(&Eject, |place| place != CardPlace::Inside)
    }

    /// Pulls a card that is in the gate back inside.
    pub fn retrieve(&mut self) -> Result<()> {
        self.place_of_card()?;
        self.move_until(&Retrieve, |place| place == CardPlace::Inside)
    }

    /// Drops the card out of the rear. See also [`capture_alert`](Self::capture_alert).
    pub fn capture(&mut self) -> Result<()> {
        match self.capture_in_place() {
            // The manual describes a capture only from inside.
            Err(error)
                if error.kind() == ErrorKind::Crt310(ErrorCode::CANNOT_RUN)
                    && matches!(self.card(), Ok(CardPlace::Exit)) =>
            {
                self.retrieve()?;
                self.capture_in_place()
                    .map_err(|error| match error.outcome() {
                        Outcome::NotRun => error.after_earlier_steps(),
                        _ => error,
                    })
            }
            result => result,
        }
    }

    fn capture_in_place(&mut self) -> Result<()> {
        let (before, resets) = (self.place_of_card()?, self.resets);
        let capture = |reader: &mut Self| {
            reader.capture_alert = reader.run(&Capture, Mode::Settled)?.alert;
            Ok(())
        };
        settle(self, CHECK_CARD, capture, |reader| {
            Ok(match reader.card()? {
                CardPlace::None if before == CardPlace::Inside && reader.resets == resets => {
                    Finding::Ran(())
                }
                // From the gate, where a power cut puts it too, a customer may have been quicker.
                CardPlace::None => Finding::Unclear,
                _ => Finding::DidNotRun,
            })
        })
    }

    /// Whether the last capture that the reader answered was past its alert count: the bin is full.
    pub fn capture_alert(&self) -> bool {
        self.capture_alert
    }

    /// Ejects the card, waits for the customer to take it, and captures it after `wait`.
    ///
    /// A cancel ends the wait and leaves the card [presented](CardFate::Presented).
    pub fn hand_over(&mut self, wait: Duration) -> Result<CardFate> {
        self.eject()?;
        let resets = self.resets;
        Ok(match handover::await_taken(self, wait, Instant::MAX)? {
            // The reader may be set to capture a card when it loses power.
            CardFate::Taken if self.resets != resets => CardFate::TakenOrCaptured,
            fate => fate,
        })
    }

    /// Deals with a card that an earlier run left in the reader. `None` if there is none.
    pub fn clear(&mut self, leftover: Leftover) -> Result<Option<CardFate>> {
        handover::clear(self, leftover)
    }

    /// Where the card is; an error if there is none.
    pub(super) fn place_of_card(&mut self) -> Result<CardPlace> {
        // After a jam the reader answers with that error, and only a move clears it.
        match unless_refused(self.card())?.unwrap_or(CardPlace::Present) {
            CardPlace::None => Err(no_card(
                "there is no card in the reader",
                "take one in first",
            )),
            place => Ok(place),
        }
    }

    /// Runs a command that needs a card inside, and says so if a refusal is for want of one.
    pub(super) fn run_on_card<C: Command>(&mut self, command: &C, mode: Mode) -> Result<C::Reply> {
        self.run(command, mode).map_err(|error| {
            let is_refused = error.outcome() == Outcome::Refused;
            if is_refused && matches!(self.card(), Ok(CardPlace::None | CardPlace::Exit)) {
                return no_card("there is no card inside the reader", "take one in first");
            }
            error
        })
    }

    fn move_until(&mut self, command: &impl Command, arrived: fn(CardPlace) -> bool) -> Result<()> {
        let resets = self.resets;
        settle(
            self,
            CHECK_CARD,
            |reader| reader.run(command, Mode::Settled).map(drop),
            |reader| {
                Ok(match reader.card()? {
                    CardPlace::Present => Finding::Unclear,
                    CardPlace::None if reader.resets != resets => Finding::Unclear,
                    place => Finding::ran_if(arrived(place)),
                })
            },
        )
    }
}

fn no_card(reason: &str, remedy: &'static str) -> Error {
    Error::new(Outcome::Refused, ErrorKind::NoCard, reason).with_remedy(remedy)
}

impl CardPath for Reader {
    fn card(&mut self) -> Result<CardPlace> {
        Ok(match self.execute(&ReadPosition)? {
            CardPlace::Other(_) => CardPlace::Present,
            place => place,
        })
    }

    fn eject(&mut self) -> Result<()> {
        Self::eject(self)
    }

    fn capture(&mut self) -> Result<()> {
        Self::capture(self)
    }

    fn now(&self) -> Instant {
        self.session.transport.now()
    }

    fn pause(&mut self, deadline: Instant) -> Result<()> {
        self.session.pause(deadline)
    }
}
