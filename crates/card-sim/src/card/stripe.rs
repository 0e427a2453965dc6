//! A magnetic stripe.

use card_core::track::{Track, TrackReading};

/// Why a head got nothing from a track, or nothing onto it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum StripeError {
    /// Nothing was ever recorded there.
    #[error("the track is blank")]
    Blank,
    /// The stripe is damaged.
    #[error("the stripe is damaged")]
    Damaged,
}

/// Three tracks, blank at first.
#[derive(Debug, Clone, Default)]
pub struct Stripe {
    tracks: [Option<Box<TrackReading>>; 3],
    damaged: bool,
}

impl Stripe {
    /// A blank stripe.
    pub fn new() -> Self {
        Self::default()
    }

    /// Records a track, regular or not.
    pub fn with_track(mut self, content: TrackReading) -> Self {
        self.record(content);
        self
    }

    /// Ruins the stripe: every read and write fails from now on.
    pub fn damage(&mut self) {
        self.damaged = true;
    }

    /// Reads a track.
    pub fn read(&self, track: Track) -> Result<&TrackReading, StripeError> {
        self.check()?;
        self.tracks[track.index()]
            .as_deref()
            .ok_or(StripeError::Blank)
    }

    /// Replaces a track.
    pub fn write(&mut self, content: TrackReading) -> Result<(), StripeError> {
        self.check().map(|()| self.record(content))
    }

    fn check(&self) -> Result<(), StripeError> {
        if self.damaged {
            Err(StripeError::Damaged)
        } else {
            Ok(())
        }
    }

    fn record(&mut self, content: TrackReading) {
        let index = content.track().index();
        self.tracks[index] = Some(Box::new(content));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tracks_are_blank_until_written_and_lost_when_damaged() {
        let content = TrackReading::new(Track::Two, b"1=2").unwrap();
        let mut stripe = Stripe::new();
        stripe.write(content.clone()).unwrap();
        assert_eq!(stripe.read(Track::Two), Ok(&content));
        assert_eq!(stripe.read(Track::One), Err(StripeError::Blank));
        stripe.damage();
        assert_eq!(stripe.read(Track::Two), Err(StripeError::Damaged));
        assert_eq!(stripe.write(content), Err(StripeError::Damaged));
    }
}
