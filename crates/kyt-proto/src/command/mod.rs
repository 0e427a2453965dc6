//! Typed commands. Each has its own reply type, and is encoded and parsed in both directions.
//!
//! ```
//! use kyt_proto::command::{Dispense, Position};
//! use kyt_proto::{Command, Model};
//!
//! let mut buffer = [0; 16];
//! let frame = Dispense { to: Position::Rf }.encode(Model::Chm1800, &mut buffer)?;
//! assert_eq!(frame, b"\x01\x00\x00\x05\x02C31\x00\x03\x03\x46");
//!
//! // The CHM-1800 has no magnetic head, so this is refused before a byte is sent.
//! assert!(Dispense { to: Position::Mag }.encode(Model::Chm1800, &mut buffer).is_err());
//! # Ok::<(), kyt_proto::card_core::RequestError>(())
//! ```

mod any;
mod chip;
mod clock;
mod declare;
mod field;
#[cfg(any(test, feature = "arbitrary"))]
mod generate;
mod keys;
mod magnetic;
mod mifare;
mod moves;
pub mod plus;
mod printer;
mod raw;
mod settings;
mod status;
#[cfg(test)]
mod testing;

use card_core::internal::encode_frame;
use card_core::{Frame, PayloadError, RequestError, Spec, Writer};

pub use any::{AnyCommand, AnyReply, COMMANDS};
pub use chip::{LengthPrefix, ResetChip, Response, Transmit};
pub use clock::{DateTime, ReadClock, SetClock};
pub use declare::Info;
pub use field::Payload;
pub use keys::{
    KeySet, LoadAllKeys, LoadAllKeysInSet, LoadKeys, LoadKeysInSet, SelectKey, WriteTrailer,
};
pub use magnetic::{
    BinaryTrack, CleanHead, DispenseAndWriteTrack, ReadBinaryTrack, ReadTrack, ReadTracks,
    WriteBinaryTrack, WriteTrack,
};
pub use mifare::{Credit, Debit, ReadBlock, ReadSector, ReadUid, WriteBlock, WriteSector};
pub use moves::{Capture, Collect, Dispense, DropCard, Eject, Move, Position};
pub use printer::{Erase, MoveAndPrint, Print, PrintError, PrintText};
pub use raw::{Raw, RequestAts, TransmitContactless};
pub use settings::{
    BaudRate, CaptureTime, ReadCaptureTime, ReadRetries, Retries, SetBaudRate, SetCaptureTime,
    SetRetries, StartBuzzer, StopBuzzer,
};
pub use status::{
    CardPlace, Module, ReadModel, ReadModuleVersion, ReadSensors, ReadStacker, ReadVersion,
    Sensors, Stacker, Text,
};

use crate::frame::Kyt;
use crate::reply::encode_reply;
use crate::{Model, Reply, ReplyError};

/// A command, and the layout of its reply. Implement it to add a command of other firmware.
pub trait Command {
    /// What a positive reply holds.
    type Reply;

    /// Its code, repeat class and time-out.
    fn spec(&self) -> Spec;

    /// Writes the bytes that follow the code, or refuses what `model` does not offer.
    fn write_data(&self, model: Model, out: &mut Writer<'_>) -> Result<(), RequestError>;

    /// Parses the data of a positive reply.
    fn parse_reply_data(&self, model: Model, data: &[u8]) -> Result<Self::Reply, PayloadError>;

    /// Writes the data of a positive reply, as the device would.
    fn write_reply_data(
        &self,
        model: Model,
        reply: &Self::Reply,
        out: &mut Writer<'_>,
    ) -> Result<(), RequestError>;

    /// Encodes the command's whole frame at the start of `buffer`, and returns its bytes.
    fn encode<'a>(&self, model: Model, buffer: &'a mut [u8]) -> Result<&'a [u8], RequestError> {
        encode_frame::<Kyt>(self.spec().code, buffer, |out| self.write_data(model, out))
    }

    /// Parses `frame` as the reply to this command.
    fn parse_reply(&self, model: Model, frame: Frame<'_>) -> Result<Self::Reply, ReplyError> {
        if frame.code() != self.spec().code {
            return Err(PayloadError::new("the command's own code").into());
        }
        let reply = Reply::parse(frame)?;
        match reply.error() {
            Some(error) => Err(ReplyError::Refused(error)),
            None => Ok(self.parse_reply_data(model, reply.data())?),
        }
    }

    /// Encodes the whole frame of a positive reply at the start of `buffer`.
    fn encode_reply<'a>(
        &self,
        model: Model,
        reply: &Self::Reply,
        buffer: &'a mut [u8],
    ) -> Result<&'a [u8], RequestError> {
        encode_reply(self.spec().code, None, buffer, |out| {
            self.write_reply_data(model, reply, out)
        })
    }
}
