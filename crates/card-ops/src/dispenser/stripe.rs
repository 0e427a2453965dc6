//! The magnetic stripe.

use card_core::AsyncTransport;
use card_core::track::{Track, TrackData, TrackReading};
use kyt_proto::ErrorCode;
use kyt_proto::command::{
    BinaryTrack, CleanHead, Position, ReadBinaryTrack, ReadTrack, ReadTracks, WriteBinaryTrack,
    WriteTrack,
};

use super::{Action, Dispenser, Erased, apart};
use crate::error::refusal::{doubt, if_offered};
use crate::session::Mode;
use crate::settle::{Finding, repeat, settle};
use crate::{ErrorKind, Result};

/// What a track holds.
#[derive(PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "there is no allocator")]
pub(crate) enum Held {
    Wanted,
    Other(TrackReading),
    Nothing,
    Unreadable,
}

impl<T: AsyncTransport> Dispenser<T> {
    /// Reads one track. A blank one is refused.
    pub async fn read_track(&mut self, track: Track) -> Result<TrackReading> {
        self.read_track_keeping(track, |reading| reading).await
    }

    async fn read_track_keeping<R>(
        &mut self,
        track: Track,
        keep: impl FnOnce(TrackReading) -> R,
    ) -> Result<R> {
        let one = ReadTrack { track };
        // The CIP-1000 reads only all tracks at once.
        let reads_one = self.check(&one).is_ok();
        self.send_at_head(if reads_one { &one } else { &ReadTracks })
            .await?;
        if reads_one {
            return apart(|| self.reply(&one).map(keep));
        }
        apart(|| {
            let reading = self.tracks_in_reply()?[track.index()].take();
            reading
                .map(keep)
                .ok_or_else(|| ErrorCode::TRACK_BLANK.into())
        })
    }

    /// Reads tracks 1, 2 and 3. A blank one is `None`.
    pub async fn read_tracks(&mut self) -> Result<[Option<TrackReading>; 3]> {
        self.send_at_head(&ReadTracks).await?;
        self.tracks_in_reply()
    }

    /// The reply is left with the link, since a future that held tracks would be large.
    async fn send_at_head(&mut self, read: &dyn Action) -> Result<()> {
        self.check(read)?;
        self.bring_to(Position::Mag).await?;
        self.exchange(&Erased(read), Mode::Plain).await
    }

    fn tracks_in_reply(&self) -> Result<[Option<TrackReading>; 3]> {
        match self.reply(&ReadTracks) {
            Err(error) if error.kind() == ErrorKind::Kyt(ErrorCode::TRACK_BLANK) => {
                Ok([None, None, None])
            }
            tracks => tracks,
        }
    }

    /// Writes one track, and reads it back.
    pub async fn write_track(&mut self, data: &TrackData) -> Result<()> {
        self.check(&WriteTrack { data: data.clone() })?;
        let before = if_offered(self.held(data).await)?;
        self.write_new_track(data, before.as_ref()).await.map(drop)
    }

    /// Writes a track that held `before`, if that matters, and says whether it
    /// was read back.
    pub(crate) async fn write_new_track(
        &mut self,
        data: &TrackData,
        before: Option<&Held>,
    ) -> Result<bool> {
        let command = WriteTrack { data: data.clone() };
        self.bring_to(Position::Mag).await?;
        settle! {
            check: "read the track to see what it holds",
            run: self.act(&command, Mode::Settled).await.map_err(doubt),
            verify: {
                let now = self.held(data).await?;
                Ok(Finding::of_write(now == Held::Wanted, before.map(|before| *before == now)))
            },
        }
    }

    /// What the track of `wanted` holds.
    async fn held(&mut self, wanted: &TrackData) -> Result<Held> {
        let compare = |reading: TrackReading| match reading.matches(wanted) {
            true => Held::Wanted,
            false => Held::Other(reading),
        };
        match self.read_track_keeping(wanted.track(), compare).await {
            Ok(held) => Ok(held),
            Err(error) => match error.kind() {
                ErrorKind::Kyt(ErrorCode::TRACK_BLANK) => Ok(Held::Nothing),
                ErrorKind::Kyt(ErrorCode::MAG_READ) => Ok(Held::Unreadable),
                _ => Err(error),
            },
        }
    }

    /// Reads track 3 as bits, four to an ASCII hex digit. They need not start at a digit's edge.
    pub async fn read_binary_track(&mut self) -> Result<card_core::Data<1021>> {
        self.send_at_head(&ReadBinaryTrack).await?;
        self.reply(&ReadBinaryTrack)
    }

    /// Writes track 3 as bits, and again if the reply is lost. They are not read back, since the
    /// machine does not promise to read them exactly.
    pub async fn write_binary_track(&mut self, data: &BinaryTrack) -> Result<()> {
        let command = WriteBinaryTrack { data: data.clone() };
        self.check(&command)?;
        self.bring_to(Position::Mag).await?;
        repeat!(self.act(&command, Mode::Settled).await.map_err(doubt))
    }

    /// Cleans the magnetic head.
    pub async fn clean_head(&mut self) -> Result<()> {
        self.execute(&CleanHead).await
    }
}
