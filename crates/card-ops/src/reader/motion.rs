//! Moving cards.
//!
//! The status says "in the gate" or "inside" also of a card that has stopped on its way there. So
//! a move whose reply is lost, or is an error, counts as done only once the reader has said so of a
//! second try, or the card has left by the one way that was open to it.

use core::time::Duration;

use card_core::AsyncTransport;
use card_core::internal::Replied;
use card_core::{CardPlace, Instant, Outcome};
use crt310_proto::command::{
    Capture, DeactivateChip, Eject, ReadPosition, ReadSensors, ReleaseContacts, Retrieve, Sensors,
    Socket,
};
use crt310_proto::{Command, ErrorCode};

use super::{Reader, Stripe};
use crate::error::refusal::{doubt, is_unoffered, unless_refused};
use crate::handover::{self, CardPath};
use crate::session::Mode;
use crate::settle::{Finding, settle};
use crate::{CardFate, Error, ErrorKind, Leftover, Result, Trouble};

pub(super) const CHECK_CARD: &str = "check where the card is before you try again";

impl<T: AsyncTransport> Reader<T> {
    /// Puts the card in the gate, where the customer can take it.
    pub async fn eject(&mut self) -> Result<()> {
        self.place_of_card().await?;
        let mut resets = self.resets;
        self.session
            .observer
            .begin_move(self.session.transport.now());
        let result = settle! {
            check: CHECK_CARD,
            run: match self.send_out(&Eject).await.map_err(doubt)? {
                // The reader may be set to capture a card when it loses power.
                CardPlace::None if self.resets != resets => Err(reset_under_card()),
                _ => Ok(()),
            },
            look: {
                Ok(match self.card().await? {
                    CardPlace::Inside => Finding::DidNotRun,
                    CardPlace::Exit if self.succeeded_late(*b"P30") => Finding::Ran,
                    CardPlace::Exit => {
                        // No reset so far has captured it.
                        resets = self.resets;
                        Finding::Partly
                    }
                    CardPlace::None if self.resets == resets => Finding::Ran,
                    CardPlace::None => Finding::Unclear,
                    // Only a move clears a jam, and so shows where the card is.
                    _ => Finding::Partly,
                })
            },
        };
        self.session
            .observer
            .end_move(&result, Some(CardFate::Presented));
        result
    }

    /// Pulls a card that is in the gate back inside.
    pub async fn retrieve(&mut self) -> Result<()> {
        self.place_of_card().await?;
        if self.stripe == Stripe::Unknown {
            self.stripe =
                Stripe::Stale("the card was pulled in from the gate, so its stripe was not read");
        }
        settle! {
            check: CHECK_CARD,
            run: self.run_motor(&Retrieve).await.map(drop).map_err(doubt_arrival),
            look: |result| {
                // A reader may have nothing to retrieve once the card is in.
                let is_needless = result.as_ref().is_err_and(cannot_run);
                Ok(match self.card().await? {
                    CardPlace::Inside if is_needless || self.succeeded_late(*b"P40") => Finding::Ran,
                    CardPlace::Inside | CardPlace::Present => Finding::Partly,
                    _ => Finding::DidNotRun,
                })
            },
        }
    }

    /// Drops the card out of the rear. See also [`capture_alert`](Self::capture_alert).
    pub async fn capture(&mut self) -> Result<()> {
        match self.capture_in_place().await {
            // The manual describes a capture only from inside.
            Err(error)
                if cannot_run(&error)
                    && matches!(self.card().await, Ok(CardPlace::Exit | CardPlace::Present)) =>
            {
                self.retrieve().await?;
                self.capture_in_place()
                    .await
                    .map_err(|error| match error.outcome() {
                        Outcome::NotRun => error.after_earlier_steps(),
                        _ => error,
                    })
            }
            result => result,
        }
    }

    async fn capture_in_place(&mut self) -> Result<()> {
        let before = self.place_of_card().await?;
        let undisturbed = self.disturbances();
        self.session
            .observer
            .begin_move(self.session.transport.now());
        let result = settle! {
            check: CHECK_CARD,
            run: {
                let reply = self.send_out(&Capture).await.map_err(doubt_arrival)?;
                self.session.observer.capture_alert = reply.alert;
                Ok(())
            },
            look: {
                let place = self.card().await?;
                // A power cut or an interrupt puts the card in the gate, where it can be taken.
                let was_out_of_reach = before == CardPlace::Inside && self.disturbances() == undisturbed;
                Ok(match place {
                    _ if self.succeeded_late(*b"P31") => Finding::Ran,
                    CardPlace::None if was_out_of_reach => Finding::Ran,
                    CardPlace::None => Finding::Unclear,
                    _ if place == before => Finding::DidNotRun,
                    _ => Finding::Partly,
                })
            },
        };
        self.session
            .observer
            .end_move(&result, Some(CardFate::Captured));
        result
    }

    /// Whether the positive reply with this code came after its exchange had ended.
    fn succeeded_late(&self, code: [u8; 3]) -> bool {
        let late = self.session.link.late_status();
        late.is_some_and(|(late, _)| late.to_bytes() == code)
    }

    /// Changes whenever the reader may have moved the card to the gate unasked.
    fn disturbances(&self) -> (u64, u8) {
        (self.resets, self.session.link.interrupts())
    }

    /// Whether the last capture that the reader answered was past its alert count: the bin is full.
    /// [`set_bin`](Self::set_bin) and [`clear_captures`](Self::clear_captures) take that back.
    pub fn capture_alert(&self) -> bool {
        self.session.observer.capture_alert
    }

    /// Ejects the card, waits for the customer to take it, and captures it after `wait`.
    ///
    /// A cancel ends the wait and leaves the card [presented](CardFate::Presented).
    pub async fn hand_over(&mut self, wait: Duration) -> Result<CardFate> {
        self.eject().await?;
        let resets = self.resets;
        Ok(
            match handover::await_taken(self, wait, Instant::MAX).await? {
                // The reader may be set to capture a card when it loses power.
                CardFate::Taken if self.resets != resets => CardFate::TakenOrCaptured,
                fate => fate,
            },
        )
    }

    /// Deals with a card that an earlier run left in the reader. `None` if there is none.
    pub async fn clear(&mut self, leftover: Leftover) -> Result<Option<CardFate>> {
        handover::clear(self, leftover).await
    }

    /// Where the card is; an error if there is none.
    pub(super) async fn place_of_card(&mut self) -> Result<CardPlace> {
        match unless_refused(self.position().await)?.unwrap_or(CardPlace::Present) {
            CardPlace::None => Err(no_card(
                "there is no card in the reader",
                "take one in first",
            )),
            place => Ok(place),
        }
    }

    /// Runs a command that needs a card inside, and says so if a refusal is for want of one.
    pub(super) async fn run_on_card<C: Command + Sync>(
        &mut self,
        command: &C,
        mode: Mode,
    ) -> Result<C::Reply> {
        let error = match self.run(command, mode).await {
            Err(error) if error.outcome() == Outcome::Refused && !names_chip(&error) => error,
            result => return result,
        };
        Err(match self.position().await {
            Ok(CardPlace::None | CardPlace::Exit) => {
                no_card("there is no card inside the reader", "take one in first")
            }
            _ => error,
        })
    }

    /// Where the card is. After a jam the reader answers with that error, until a move clears it.
    pub(super) async fn position(&mut self) -> Result<CardPlace> {
        self.read_position(Mode::Plain).await
    }

    pub(super) async fn read_position(&mut self, mode: Mode) -> Result<CardPlace> {
        let place = self.run(&ReadPosition, mode).await;
        match &place {
            Ok(_) => self.session.observer.set_fault(None),
            Err(error) if error.outcome() == Outcome::Refused && !is_unoffered(error) => {
                let fault = error.trouble().unwrap_or(Trouble::Hardware);
                self.session.observer.set_fault(Some(fault));
            }
            Err(_) => {}
        }
        Ok(match place? {
            CardPlace::Other(_) => CardPlace::Present,
            place => place,
        })
    }

    /// Runs a move to the gate or the bin, which some readers refuse while the contacts are down.
    async fn send_out<C: Command + Sync>(&mut self, command: &C) -> Result<C::Reply> {
        let may_be_down = match self.ask(&ReadSensors).await {
            Ok(status) => status.sensors.contains(Sensors::CONTACTS_SET),
            Err(error) if error.outcome() == Outcome::Refused => !is_unoffered(&error),
            Err(error) => return Err(error),
        };
        if may_be_down {
            let deactivated = self
                .ask(&DeactivateChip {
                    socket: Socket::Card,
                })
                .await;
            unless_refused(deactivated).map_err(Error::before_running)?;
            unless_refused(self.run_motor(&ReleaseContacts).await)?;
        }
        self.run_motor(command).await
    }

    /// Runs a command that moves the card. It gets its own time-out at least, since the interrupt
    /// that ends a shorter one would put the card in the gate.
    pub(super) async fn run_motor<C: Command + Sync>(&mut self, command: &C) -> Result<C::Reply> {
        self.run(command, Mode::Motor).await
    }
}

pub(super) fn cannot_run(error: &Error) -> bool {
    error.kind() == ErrorKind::Crt310(ErrorCode::CANNOT_RUN)
}

/// Whether a chip answered, which it can only from inside.
pub(super) fn names_chip(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::Crt310(ErrorCode::ATR_UNSUPPORTED | ErrorCode::ATR_NOT_EMV)
    )
}

/// Doubts the refusal of a move, unless that says that the card did not get there.
pub(super) fn doubt_arrival(error: Error) -> Error {
    use ErrorCode as E;
    match error.kind() {
        ErrorKind::Crt310(
            E::JAM
            | E::RETRIEVE_JAM
            | E::SHUTTER
            | E::CARD_TOO_LONG
            | E::CARD_TOO_SHORT
            | E::TWO_CARDS
            | E::NO_STRIPE
            | E::PULLED_OUT,
        ) => error,
        _ => doubt(error),
    }
}

pub(super) fn reset_under_card() -> Error {
    Error::bad_card("the reader was reset while it held the card", CHECK_CARD).unknown(CHECK_CARD)
}

pub(super) fn no_card(reason: &'static str, remedy: &'static str) -> Error {
    Error::new(Outcome::Refused, ErrorKind::NoCard, reason).with_remedy(remedy)
}

impl<T: AsyncTransport> CardPath for Reader<T> {
    /// A standing fault counts as a card, since a move is the cure.
    async fn card(&mut self) -> Result<CardPlace> {
        match self.position().await {
            Err(error) if error.outcome() == Outcome::Refused && !is_unoffered(&error) => {
                Ok(CardPlace::Present)
            }
            place => place,
        }
    }

    async fn eject(&mut self) -> Result<()> {
        Self::eject(self).await
    }

    async fn capture(&mut self) -> Result<()> {
        Self::capture(self).await
    }

    fn now(&self) -> Instant {
        self.session.transport.now()
    }

    async fn pause(&mut self, deadline: Instant) -> Result<()> {
        self.session.pause(deadline).await
    }
}
