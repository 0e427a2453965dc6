//! Issuing a card: take it, encode it, verify it, and hand it out or bin it.

mod encode;
mod hooks;
mod job;
mod list;
mod tries;

use core::time::Duration;

use card_core::mifare::Uid;
use card_core::{AsyncTransport, CardPlace, Outcome};
use kyt_proto::ErrorCode;
use kyt_proto::command::Position;

use self::hooks::Progress;
pub use self::hooks::{Hooks, Step, Written};
use self::job::Delivery;
pub use self::job::Job;
use self::tries::{Tries, is_fault_of_card};
use crate::error::refusal::is_unoffered;
use crate::handover::{self, CardPath};
use crate::{CardFate, Dispenser, Error, ErrorKind, Leftover, Result};

/// How long a leftover card waits at the front.
const LEFTOVER_WAIT: Duration = Duration::from_secs(30);

/// A card that was encoded whole.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Issued {
    /// Where it is now. After [`Job::hand_over`] that may be the bin, if nobody took it.
    pub card: CardFate,
    /// Its UID, if the job asked for it.
    pub uid: Option<Uid>,
}

impl<T: AsyncTransport> Dispenser<T> {
    /// Takes a card from the stacker, encodes and verifies it, and hands it out.
    ///
    /// A job that this model cannot do is refused before a card moves. A card that fails, or whose
    /// job is cancelled, goes to the bin; [`Error::card`] says whether it got there, and
    /// [`Error::uid`] which it was. Unless the outcome is unknown, an error means that no card was
    /// handed out.
    pub async fn issue(&mut self, job: &Job) -> Result<Issued> {
        self.issue_with_hooks(job, &mut Progress(|_| {})).await
    }

    /// As [`issue`](Self::issue), and tells `progress` of each step.
    pub async fn issue_with(&mut self, job: &Job, progress: impl FnMut(Step)) -> Result<Issued> {
        self.issue_with_hooks(job, &mut Progress(progress)).await
    }

    /// As [`issue`](Self::issue), and lets `hooks` work on the card, and commit or veto it.
    pub async fn issue_with_hooks(
        &mut self,
        job: &Job,
        hooks: &mut impl Hooks<T>,
    ) -> Result<Issued> {
        job.check(self.model())?;
        self.stop_if_cancelled()?;
        if let Some(fate) = self.make_room(job).await.map_err(Error::before_running)? {
            hooks.step(Step::Cleared(fate));
        }
        let mut tries = Tries::default();
        let mut uid = None;
        while let Err(error) = self.prepare_card(job, hooks, &mut uid).await {
            tries.note(&error, hooks);
            if tries.binned() > job.spares.into() || !is_fault_of_card(&error) {
                return Err(tries.add_to(error));
            }
            uid = None;
            hooks.step(Step::Rejected);
        }
        let card = self.hand_out(job, hooks, &uid).await.map_err(|error| {
            let error = error.with_uid(uid);
            tries.note(&error, hooks);
            tries.add_to(error)
        })?;
        hooks.step(Step::Delivered(card));
        Ok(Issued { card, uid })
    }

    /// Hands out the card that is in the machine, in the way that `job` asks for. This is the last
    /// step of [`issue`](Self::issue), for a program that finds a whole card there after a crash.
    /// A card that cannot be handed out stays.
    pub async fn deliver(&mut self, job: &Job) -> Result<CardFate> {
        self.deliver_with(job, |_| {}).await
    }

    #[doc(hidden)]
    pub async fn deliver_with(
        &mut self,
        job: &Job,
        progress: impl FnMut(Step),
    ) -> Result<CardFate> {
        self.send_to_customer(job, &mut Progress(progress)).await
    }

    async fn make_room(&mut self, job: &Job) -> Result<Option<CardFate>> {
        if !job.grace.is_zero() && !self.holds_card_inside() {
            let deadline = self.now() + job.grace;
            if !matches!(self.card().await?, CardPlace::None | CardPlace::Inside) {
                handover::await_gone(self, deadline).await?;
            }
        }
        match job.leftover {
            Leftover::Leave => Ok(None),
            Leftover::Eject if self.card().await? == CardPlace::None => Ok(None),
            Leftover::Eject => match self.hand_over(LEFTOVER_WAIT).await? {
                // Only a cancel leaves it there.
                CardFate::Presented => Err(Error::cancelled()),
                fate => Ok(Some(fate)),
            },
            Leftover::Capture => self.clear(Leftover::Capture).await,
        }
    }

    /// Takes one card as far as its commit, or else to the bin.
    async fn prepare_card(
        &mut self,
        job: &Job,
        hooks: &mut impl Hooks<T>,
        uid: &mut Option<Uid>,
    ) -> Result<()> {
        self.stop_if_cancelled()?;
        let mut result = self.take_card(job).await;
        match &result {
            Ok(()) => result = self.make_whole(job, hooks, uid).await,
            Err(error) if is_for_the_bin(error) => {}
            Err(_) => return result,
        }
        // Only borrowed, since a second copy would be part of this future for all its life.
        let Err(error) = &result else {
            return Ok(());
        };
        if uid.is_none() && job.uses_antenna() && !matches!(error.kind(), ErrorKind::Link(_)) {
            *uid = self.uid_in_place().await;
        }
        let capture = self.capture().await;
        result.map_err(|error| after_capture(error, &capture).with_uid(*uid))
    }

    async fn take_card(&mut self, job: &Job) -> Result<()> {
        let needed = job.first_stop();
        // Every model has the RF position, but not every machine the module.
        let mut result = self.dispense(needed.unwrap_or(Position::Rf)).await;
        for &other in self.model().positions() {
            if needed.is_none() && other != Position::Rf && result.as_ref().is_err_and(is_unoffered)
            {
                result = self.dispense(other).await;
            }
        }
        result.map_err(|error| match error.kind() {
            ErrorKind::Kyt(ErrorCode::CARD_PRESENT) => error.with_remedy(
                "it may be half encoded, so capture it, as `--leftover capture` and `Leftover::Capture` do",
            ),
            _ => error,
        })
    }

    async fn make_whole(
        &mut self,
        job: &Job,
        hooks: &mut impl Hooks<T>,
        uid: &mut Option<Uid>,
    ) -> Result<()> {
        hooks.step(Step::Dispensed);
        self.write_content(job, hooks, uid).await?;
        hooks.personalize(self, *uid).await?;
        self.lock_sectors(job, hooks).await?;
        self.stop_if_cancelled()?;
        hooks.commit(*uid).await
    }

    async fn hand_out(
        &mut self,
        job: &Job,
        hooks: &mut impl Hooks<T>,
        uid: &Option<Uid>,
    ) -> Result<CardFate> {
        let error = match self.send_to_customer(job, hooks).await {
            Ok(card) => return Ok(card),
            Err(error) => error,
        };
        if error.outcome() == Outcome::Unknown {
            return Err(error.with_remedy("the card is encoded; check whether the customer got it"));
        }
        if hooks.revoke(*uid).await.is_err() {
            return Err(error.unknown("the card is encoded and committed; check where it is"));
        }
        let capture = self.capture().await;
        // An eject that failed may have left the card within reach all the same.
        Err(match after_capture(error, &capture) {
            error if error.card() == Some(CardFate::Captured) => error,
            error => error.with_outcome(Outcome::Unknown),
        })
    }

    async fn send_to_customer(&mut self, job: &Job, hooks: &mut impl Hooks<T>) -> Result<CardFate> {
        if let Delivery::Wait(wait) = job.delivery {
            let own_capture = self.present().await?;
            hooks.step(Step::Presented);
            return handover::await_taken(self, wait, own_capture).await;
        }
        if job.drops_card() {
            match self.drop_card().await {
                // The machine has a bezel, and the card is too good for the bin.
                Err(error) if is_unoffered(&error) => hooks.step(Step::CannotDrop),
                dropped => return dropped.map(|()| CardFate::Dropped),
            }
        }
        self.eject().await.map(|()| CardFate::Presented)
    }
}

/// Adds to `error` how the capture of its card went.
fn after_capture(error: Error, capture: &Result<()>) -> Error {
    match capture {
        // Whatever is on the card, nobody has it.
        Ok(()) => error.without_effect().with_card(CardFate::Captured),
        Err(failure) if failure.kind() == ErrorKind::Kyt(ErrorCode::NO_CARD) => {
            error.unknown("the machine no longer sees the card; check where it went")
        }
        Err(failure) if failure.outcome() == Outcome::Refused => {
            error.without_effect().with_card(CardFate::Stranded)
        }
        Err(_) => error
            .with_outcome(Outcome::Unknown)
            .with_card(CardFate::Stranded)
            .with_remedy("capture it once the machine answers again"),
    }
}

/// Whether a dispense that failed so has left a card that the machine can capture.
fn is_for_the_bin(error: &Error) -> bool {
    !error.kind().is_jam() && error.outcome() == Outcome::Refused && error.card().is_some()
}
