//! Moving cards.
//!
//! Sensors show only that a card moved, and not that it arrived: a CHM-1800 shows its exit mask for
//! a card that has stopped half way. So a move whose reply is lost, or is an error, counts as done
//! only once the machine has said so of a second try, or the card has left by the one way that was
//! open to it.

use core::time::Duration;

use card_core::{AsyncTransport, CardPlace, Instant, Outcome};
use kyt_proto::ErrorCode;
use kyt_proto::command::{
    Capture, Collect, Dispense, DropCard, Eject, Move, Position, ReadCaptureTime, ReadSensors,
    Sensors,
};

use super::{Action, Dispenser, Place};
use crate::error::refusal::{doubt, unless_refused};
use crate::handover::{self, CardPath};
use crate::session::Mode;
use crate::settle::{Finding, settle};
use crate::{CardFate, Error, ErrorKind, Leftover, Result};

/// The least time after which a machine can be set to draw an ejected card in by itself.
pub(super) const SHORTEST_CAPTURE_TIME: Duration = Duration::from_secs(10);

/// Where a move takes the card.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    /// From the stacker to a position.
    Dispensed(Position),
    At(Position),
    Front,
    Dropped,
    /// To the bin or the collector.
    Away(CardFate),
}

/// Sensors that changed across a move.
struct Seen<'a> {
    before: CardPlace,
    after: CardPlace,
    /// Whether the card started where no customer can reach it.
    was_inside: bool,
    /// Whether the machine has had the time to capture an ejected card by itself.
    may_be_drawn_in: bool,
    error: &'a Error,
}

impl Goal {
    fn fate(self) -> Option<CardFate> {
        match self {
            Self::Dispensed(_) | Self::At(_) => None,
            Self::Front => Some(CardFate::Presented),
            Self::Dropped => Some(CardFate::Dropped),
            Self::Away(fate) => Some(fate),
        }
    }

    fn judge(self, seen: &Seen<'_>) -> Finding {
        let (is_gone, is_refused) = (seen.after == CardPlace::None, seen.error.code().is_some());
        match self {
            // A machine that holds a card refuses to dispense another.
            Self::Dispensed(_) if seen.before != CardPlace::None && !is_gone => Finding::Unclear,
            Self::Dispensed(_) => Finding::ran_if(!is_gone && !is_refused),
            // A card that vanishes was taken from the front, and the machine will say so.
            Self::At(_) if is_gone || is_refused => Finding::DidNotRun,
            Self::Away(_) if is_gone && seen.was_inside => Finding::Ran,
            Self::Away(_) if is_gone => Finding::Unclear,
            Self::Away(_) if is_refused => Finding::DidNotRun,
            Self::Front | Self::Dropped if is_gone && seen.may_be_drawn_in => Finding::Unclear,
            Self::Front | Self::Dropped if is_gone => Finding::Ran,
            _ if is_refused && seen.after == CardPlace::Inside => Finding::DidNotRun,
            // It is not pushed again, and may be within reach.
            _ if seen.error.kind() == ErrorKind::Kyt(ErrorCode::JAM) => Finding::Unclear,
            _ => Finding::Partly,
        }
    }
}

impl<T: AsyncTransport> Dispenser<T> {
    /// Takes one card from the stacker to `to`. If that fails with the card inside, the error's
    /// [`card`](Error::card) says so.
    pub async fn dispense(&mut self, to: Position) -> Result<()> {
        self.motion(&Dispense { to }, Goal::Dispensed(to)).await?;
        // If the card was only seen to come, a move to the same place finds out where it is.
        self.bring_to(to).await.map_err(|error| {
            let error = error.with_card(CardFate::Stranded);
            match error.outcome() {
                Outcome::Refused => error,
                _ => error.unknown("a card left the stacker; check where it is"),
            }
        })
    }

    /// Moves the card within the machine.
    pub async fn move_to(&mut self, to: Position) -> Result<()> {
        self.motion(&Move { to }, Goal::At(to)).await
    }

    /// Puts the card at the front. A CIM-1000 draws it in again after its capture time. If that has
    /// passed before this can return, as when the computer sleeps, and the card is gone, the
    /// outcome is unknown.
    pub async fn eject(&mut self) -> Result<()> {
        self.motion(&Eject, Goal::Front).await
    }

    /// Drops the card out at the front. A machine with a bezel or a shutter refuses.
    pub async fn drop_card(&mut self) -> Result<()> {
        self.motion(&DropCard, Goal::Dropped).await
    }

    /// Sends the card to the bin.
    pub async fn capture(&mut self) -> Result<()> {
        self.motion(&Capture, Goal::Away(CardFate::Captured)).await
    }

    /// Sends the card to the collector of a CDC-1000. That may be the one stacker, from which the
    /// card then comes again with all that it holds.
    pub async fn collect(&mut self) -> Result<()> {
        self.motion(&Collect, Goal::Away(CardFate::Collected)).await
    }

    /// Ejects the card, waits for the customer to take it, and captures it after `wait`.
    ///
    /// A cancel ends the wait and leaves the card [presented](CardFate::Presented). A CIM-1000 ends
    /// it after its own [capture time](Self::capture_time), 30 s as delivered.
    pub async fn hand_over(&mut self, wait: Duration) -> Result<CardFate> {
        let own_capture = self.present().await?;
        handover::await_taken(self, wait, own_capture).await
    }

    /// Ejects the card, and says from when on the machine may have captured it by itself.
    pub(crate) async fn present(&mut self) -> Result<Instant> {
        let own_capture = self.own_capture_time().await?;
        let timer_start = self.now();
        let may_be_running = own_capture != Duration::MAX && !self.holds_card_inside();
        let before = match may_be_running {
            true => Some(self.sensors().await?),
            false => None,
        };
        self.eject().await?;
        // A card that the eject did not move was at the front already, for who knows how long.
        let was_at_front = match before {
            Some(before) => self
                .sensors()
                .await
                .ok()
                .is_none_or(|after| after == before),
            None => false,
        };
        Ok(if was_at_front {
            timer_start
        } else {
            timer_start + own_capture
        })
    }

    /// Deals with a card that an earlier run left in the machine. `None` if there is none.
    pub async fn clear(&mut self, leftover: Leftover) -> Result<Option<CardFate>> {
        handover::clear(self, leftover).await
    }

    /// How long the machine leaves a card at the front before it captures that by itself, which
    /// ends a longer [`hand_over`](Self::hand_over) early. `None` if it never does, or does not say.
    pub async fn capture_time(&mut self) -> Result<Option<Duration>> {
        let time = unless_refused(self.read_capture_time(Mode::Plain).await)?;
        Ok(time.filter(|&time| time < Duration::MAX))
    }

    pub(super) async fn read_capture_time(&mut self, mode: Mode) -> Result<Duration> {
        let seconds = match self.check(&ReadCaptureTime) {
            Ok(()) => self.run(&ReadCaptureTime, mode).await?.as_secs(),
            Err(_) => 0,
        };
        self.session.observer.own_capture = match seconds {
            0 => Duration::MAX,
            _ => Duration::from_secs(seconds.into()),
        };
        Ok(self.session.observer.own_capture)
    }

    /// The soonest that the machine may capture a card at the front by itself.
    async fn own_capture_time(&mut self) -> Result<Duration> {
        match self.read_capture_time(Mode::Plain).await {
            Err(error) if !matches!(error.kind(), ErrorKind::Link(_)) => Ok(SHORTEST_CAPTURE_TIME),
            time => time,
        }
    }

    /// Whether the machine has had the time to capture a card that was ejected at `start`.
    async fn may_have_drawn_in(&mut self, start: Instant) -> Result<bool> {
        if self.now() < start + SHORTEST_CAPTURE_TIME {
            return Ok(false);
        }
        let capture_time = self.own_capture_time().await?;
        Ok(self.now() >= start + capture_time)
    }

    /// Fails if the card that was ejected at `start` may be in the bin by now.
    async fn check_still_presented(&mut self, start: Instant) -> Result<()> {
        if self
            .may_have_drawn_in(start)
            .await
            .map_err(handover::within_reach)?
        {
            handover::check_still_there(self).await?;
        }
        Ok(())
    }

    /// Moves the card to `position` for a later command, unless this program put it there.
    pub(super) async fn bring_to(&mut self, position: Position) -> Result<()> {
        if self.place != Place::At(position) {
            self.move_to(position)
                .await
                .map_err(Error::before_running)?;
        }
        Ok(())
    }

    pub(super) async fn sensors(&mut self) -> Result<Sensors> {
        let sensors = self.ask(&ReadSensors).await?;
        let (now, card) = (self.now(), sensors.card(self.model()));
        self.session.observer.saw(now, card, None);
        Ok(sensors)
    }

    /// Runs a move exactly once.
    async fn motion(&mut self, command: &dyn Action, goal: Goal) -> Result<()> {
        self.check(command)?;
        let (before, model) = (self.sensors().await?, self.model());
        // If this is dropped, the card may be anywhere.
        let start = core::mem::replace(&mut self.place, Place::Unknown);
        let (began, mut after, mut is_confirmed) = (self.now(), None, false);
        self.session.observer.begin_move(began);
        let mut result = settle! {
            check: "check where the card is before you try again",
            run: {
                let result = self.act(command, Mode::Settled).await;
                is_confirmed = result.is_ok();
                // A move within the machine can be sent again, wherever it got to.
                if matches!(goal, Goal::At(_)) { result } else { result.map_err(doubt) }
            },
            look: |result| {
                let after = *after.insert(self.sensors().await?);
                self.hear_late_reply(command.spec_of(), result);
                let Err(error) = result else {
                    is_confirmed = true;
                    return Ok(Finding::Ran);
                };
                let may_be_drawn_in = matches!(goal, Goal::Front | Goal::Dropped)
                    && after.is_empty()
                    && self.may_have_drawn_in(began).await?;
                let seen = Seen {
                    before: before.card(model),
                    after: after.card(model),
                    was_inside: matches!(start, Place::At(_)) || before.card(model) == CardPlace::Inside,
                    may_be_drawn_in,
                    error,
                };
                Ok(if after == before { Finding::DidNotRun } else { goal.judge(&seen) })
            },
        };
        if goal == Goal::Front && result.is_ok() {
            result = self.check_still_presented(began).await;
        }
        self.session.observer.end_move(&result, goal.fate());
        self.place = match (&result, goal) {
            (Ok(()), Goal::Dispensed(to) | Goal::At(to)) if is_confirmed => Place::At(to),
            (Err(error), _) if error.outcome() == Outcome::NotRun => start,
            _ => Place::Unknown,
        };
        let came_out = before.is_empty() && after.is_some_and(|after| !after.is_empty());
        result.map_err(|error| {
            let may_be_out =
                came_out || error.outcome() == Outcome::Unknown || error.kind().is_jam();
            match goal {
                Goal::Dispensed(_) if may_be_out => error.with_card(CardFate::Stranded),
                _ => error,
            }
        })
    }
}

impl<T: AsyncTransport> CardPath for Dispenser<T> {
    async fn card(&mut self) -> Result<CardPlace> {
        Ok(self.sensors().await?.card(self.model()))
    }

    fn eject(&mut self) -> impl Future<Output = Result<()>> {
        Self::eject(self)
    }

    fn capture(&mut self) -> impl Future<Output = Result<()>> {
        Self::capture(self)
    }

    fn now(&self) -> Instant {
        self.session.transport.now()
    }

    fn pause(&mut self, deadline: Instant) -> impl Future<Output = Result<()>> {
        self.session.pause(deadline)
    }
}

#[cfg(test)]
mod tests;
