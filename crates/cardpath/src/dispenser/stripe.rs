//! The magnetic stripe.

use card_core::track::{Track, TrackData, TrackReading};
use kyt_proto::ErrorCode;
use kyt_proto::command::{CleanHead, Position, ReadTrack, ReadTracks, WriteTrack};

use super::Dispenser;
use crate::session::Mode;
use crate::settle::{Finding, settle};
use crate::{ErrorKind, Result};

impl Dispenser {
    /// Reads one track. A blank one is refused.
    pub fn read_track(&mut self, track: Track) -> Result<TrackReading> {
        let command = ReadTrack { track };
        // The CIP-1000 reads only all tracks at once.
        if self.check(&command).is_err() {
            return self.read_tracks()?[track.index()]
                .take()
                .ok_or_else(|| ErrorCode::TRACK_BLANK.into());
        }
        self.prepare(&command, Position::Mag)?;
        self.execute(&command)
    }

    /// Reads tracks 1, 2 and 3. A blank one is `None`.
    pub fn read_tracks(&mut self) -> Result<[Option<TrackReading>; 3]> {
        self.prepare(&ReadTracks, Position::Mag)?;
        match self.execute(&ReadTracks) {
            Err(error) if error.kind() == ErrorKind::Kyt(ErrorCode::TRACK_BLANK) => {
                Ok([None, None, None])
            }
            result => result,
        }
    }

    /// Writes one track, which the machine verifies.
    pub fn write_track(&mut self, data: &TrackData) -> Result<()> {
        let command = WriteTrack { data: data.clone() };
        self.prepare(&command, Position::Mag)?;
        settle(
            self,
            "read the track to see whether it was written",
            |machine| machine.run(&command, Mode::Settled),
            |machine| match machine.read_track(data.track()) {
                // The machine verifies a write, so one that ran can be read.
                Err(error)
                    if matches!(
                        error.kind(),
                        ErrorKind::Kyt(ErrorCode::TRACK_BLANK | ErrorCode::MAG_READ)
                    ) =>
                {
                    Ok(Finding::DidNotRun)
                }
                reading => Ok(Finding::ran_if(reading?.matches(data))),
            },
        )
    }

    /// Cleans the magnetic head.
    pub fn clean_head(&mut self) -> Result<()> {
        self.execute(&CleanHead)
    }
}
