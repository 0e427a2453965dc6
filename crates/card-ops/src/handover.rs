//! Getting a card out of the device: to the customer, or else to the bin.

use core::time::Duration;

use card_core::{CardPlace, Instant, Outcome};

use crate::watch::POLL_INTERVAL;
use crate::{CardFate, Error, ErrorKind, Leftover, Result};

/// The card path of a dispenser or a reader.
pub(crate) trait CardPath {
    async fn card(&mut self) -> Result<CardPlace>;
    async fn eject(&mut self) -> Result<()>;
    async fn capture(&mut self) -> Result<()>;
    fn now(&self) -> Instant;
    /// [`Session::pause`](crate::session::Session::pause).
    async fn pause(&mut self, deadline: Instant) -> Result<()>;
}

/// Deals with a card that is in the device, and says what became of it.
pub(crate) async fn clear(
    path: &mut impl CardPath,
    leftover: Leftover,
) -> Result<Option<CardFate>> {
    if path.card().await? == CardPlace::None {
        return Ok(None);
    }
    Ok(Some(match leftover {
        Leftover::Leave => CardFate::Stranded,
        Leftover::Eject => path.eject().await.map(|()| CardFate::Presented)?,
        Leftover::Capture => path.capture().await.map(|()| CardFate::Captured)?,
    }))
}

/// Whether the card has left by `deadline`.
pub(crate) async fn await_gone(path: &mut impl CardPath, deadline: Instant) -> Result<bool> {
    loop {
        path.pause(deadline.min(path.now() + POLL_INTERVAL)).await?;
        let is_gone = path.card().await? == CardPlace::None;
        if is_gone || path.now() >= deadline {
            return Ok(is_gone);
        }
    }
}

/// Waits for the customer to take the card at the front, and captures it after `wait`. From
/// `own_capture` on, the device may have drawn the card in by itself.
pub(crate) async fn await_taken(
    path: &mut impl CardPath,
    wait: Duration,
    own_capture: Instant,
) -> Result<CardFate> {
    let deadline = path.now() + wait;
    let gone = |now: Instant| {
        if now < own_capture {
            CardFate::Taken
        } else {
            CardFate::TakenOrCaptured
        }
    };
    match await_gone(path, deadline).await {
        Ok(true) => return Ok(gone(path.now())),
        Ok(false) => {}
        Err(error) if error.kind() == ErrorKind::Cancelled => {
            // The last look may be from before the computer slept.
            if path.now() >= own_capture {
                check_still_there(path).await?;
            }
            return Ok(CardFate::Presented);
        }
        Err(error) => return Err(within_reach(error)),
    }
    match path.capture().await {
        Ok(()) => Ok(CardFate::Captured),
        Err(error) => match (error.outcome(), path.card().await) {
            (Outcome::Unknown, Ok(CardPlace::None)) => Ok(CardFate::TakenOrCaptured),
            // The customer was quicker.
            (_, Ok(CardPlace::None)) => Ok(gone(path.now())),
            _ => Err(within_reach(error)),
        },
    }
}

/// Fails unless an ejected card, which the device has had the time to draw in, is still there.
pub(crate) async fn check_still_there(path: &mut impl CardPath) -> Result<()> {
    const CHECK: &str = "check whether it is in the bin";
    if path.card().await.map_err(within_reach)? != CardPlace::None {
        return Ok(());
    }
    let error = Error::bad_card("the machine's own capture time passed unwatched", CHECK);
    Err(error.unknown(CHECK).with_card(CardFate::TakenOrCaptured))
}

/// The card has been ejected, so any outcome but "unknown" would invite a second one.
pub(crate) fn within_reach(error: Error) -> Error {
    error
        .with_outcome(Outcome::Unknown)
        .with_card(CardFate::Presented)
        .with_remedy("check whether the customer took it")
}
