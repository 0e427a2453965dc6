//! Waiting for a customer, and taking the card in.

use core::time::Duration;

use card_core::{AsyncTransport, CardPlace, Instant, Outcome};
use crt310_proto::ErrorCode;
use crt310_proto::command::{
    Accept, AcceptFromRear, DisableEntry, EnableEntry, Initialize, ReadTrackStatus, SetRearEntry,
};

use super::motion::{CHECK_CARD, cannot_run, doubt_arrival, no_card};
use super::{Reader, Stripe};
use crate::error::refusal::{is_unoffered, unless_refused};
use crate::handover::{self, CardPath};
use crate::session::Mode;
use crate::settle::{Finding, settle};
use crate::{Error, ErrorKind, Result};

/// How a card is taken in. The default is any card, from the front, with no time limit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Entry {
    wait: Option<Duration>,
    pub(super) from_rear: bool,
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

    fn check(&self) -> Result<()> {
        if self.from_rear && self.require_stripe {
            return Err(Error::bad_input(
                "a stripe can be required only of a card from the front",
            ));
        }
        Ok(())
    }
}

impl<T: AsyncTransport> Reader<T> {
    /// Waits for a card and takes it in, also one that lies in the gate. The wait can be
    /// [cancelled](Self::set_canceller). It turns automatic entry off, if that was left on.
    ///
    /// If none comes in time, the error is of kind [`ErrorKind::NoCard`].
    pub async fn accept(&mut self, entry: &Entry) -> Result<()> {
        self.take_in(entry, false).await
    }

    /// Lets the reader take cards in by itself as `entry` says, with no time limit, or with `None`
    /// stops that. [`next_event`](Self::next_event) then tells of each card. A reset or an
    /// [`accept`](Self::accept) turns it off.
    pub async fn set_automatic_entry(&mut self, entry: Option<&Entry>) -> Result<()> {
        entry.map_or(Ok(()), Entry::check)?;
        self.ask(&DisableEntry).await?;
        let enabled = entry.is_some_and(|entry| entry.from_rear);
        self.enters_from_rear = enabled;
        match self.ask(&SetRearEntry { enabled }).await {
            Err(error) if enabled || !is_unoffered(&error) => {
                return Err(error.after_earlier_steps());
            }
            _ => {}
        }
        if let Some(&Entry {
            from_rear: false,
            require_stripe,
            ..
        }) = entry
        {
            self.ask(&EnableEntry { require_stripe })
                .await
                .map_err(Error::after_earlier_steps)?;
        }
        Ok(())
    }

    /// As `accept`. If it `wants_new_card`, one that was handed back must first be taken.
    pub(super) async fn take_in(&mut self, entry: &Entry, wants_new_card: bool) -> Result<()> {
        entry.check()?;
        let place = self.position().await?;
        if place == CardPlace::Inside {
            return Err(Error::bad_card(
                "a card is already inside",
                "eject or capture it first",
            ));
        }
        let deadline = self.now() + entry.wait.unwrap_or(Duration::MAX);
        if wants_new_card
            && place == CardPlace::Exit
            && !handover::await_gone(self, deadline).await?
        {
            return Err(no_card(
                "the card that was handed back has not been taken",
                "take it out of the gate",
            ));
        }
        let mut was_closed = false;
        while let Err(error) = self.enter(entry, deadline).await {
            match error.kind() {
                // The customer thought better of it, and the next may come.
                ErrorKind::Crt310(ErrorCode::PULLED_OUT) if self.now() < deadline => {}
                ErrorKind::Crt310(ErrorCode::CANNOT_RUN)
                    if !core::mem::replace(&mut was_closed, true) =>
                {
                    match self.close_entry().await? {
                        Some(CardPlace::Inside) => break,
                        Some(_) => {}
                        None => return Err(error),
                    }
                }
                _ => return Err(error),
            }
        }
        if entry.from_rear {
            self.forget_stripe().await;
        }
        Ok(())
    }

    async fn enter(&mut self, entry: &Entry, deadline: Instant) -> Result<()> {
        let resets = self.resets;
        let mut has_waited = false;
        let mut may_be_half_way = false;
        let entered = settle! {
            check: CHECK_CARD,
            run: {
                let left = match deadline {
                    Instant::MAX => Duration::MAX,
                    _ => deadline.duration_since(self.now()),
                };
                if core::mem::replace(&mut has_waited, true) && left.is_zero() {
                    return Err(no_card("no card came in time", "wait again"));
                }
                let require_stripe = entry.require_stripe;
                let entered = match entry.from_rear {
                    true => self.run(&AcceptFromRear, Mode::Wait(left)).await,
                    false => self.run(&Accept { require_stripe }, Mode::Wait(left)).await,
                };
                may_be_half_way &= entered.is_err();
                self.stripe = match &entered {
                    Err(error) if cannot_run(error) => Stripe::Unknown,
                    Err(error) if error.code().is_some() => Stripe::DISTURBED,
                    Err(_) => Stripe::Unconfirmed,
                    Ok(_) => Stripe::Read,
                };
                entered.map(drop).map_err(doubt_arrival)
            },
            look: |result| {
                let place = self.position().await?;
                let has_failed = result.as_ref().is_err_and(|error| error.code().is_some());
                may_be_half_way = place != CardPlace::None && (has_failed || self.resets != resets);
                Ok(Finding::ran_if(place == CardPlace::Inside))
            },
        };
        if may_be_half_way {
            return self.finish_entry(entered).await;
        }
        entered
    }

    /// Takes a card whose entry was cut short the rest of the way in, or else back to the gate.
    async fn finish_entry(&mut self, entered: Result<()>) -> Result<()> {
        let moved = match &entered {
            Ok(()) => self.retrieve().await,
            Err(error) if error.outcome() == Outcome::Refused => self.eject().await,
            Err(_) => Ok(()),
        };
        match moved {
            Ok(()) => entered,
            // The reader sees nothing to move, or has no such move.
            Err(error) if cannot_run(&error) || is_unoffered(&error) => entered,
            Err(error) => Err(error.unknown(CHECK_CARD)),
        }
    }

    /// Turns automatic entry off, and says where a card is; `None` if the reader refuses.
    async fn close_entry(&mut self) -> Result<Option<CardPlace>> {
        let front = unless_refused(self.ask(&DisableEntry).await)?;
        let rear = unless_refused(self.ask(&SetRearEntry { enabled: false }).await)?;
        self.enters_from_rear = false;
        Ok(rear.or(front))
    }

    /// Keeps an earlier customer's tracks from this program, and from the next. The card is in
    /// whether or not the reader answers.
    async fn forget_stripe(&mut self) {
        let status = self.ask(&ReadTrackStatus).await;
        if status.is_ok_and(|status| status.recorded.contains(&true)) {
            // Nothing else clears them.
            (self.selected_sam, self.resets) = (None, self.resets + 1);
            let _ = self.ask(&Initialize::IN_PLACE).await;
        }
        self.stripe = Stripe::FROM_REAR;
    }
}
