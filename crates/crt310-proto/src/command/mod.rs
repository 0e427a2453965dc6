//! Typed commands. Each has its own reply type, and is encoded and parsed in both directions.

mod status;

use card_core::internal::encode_frame;
use card_core::{Frame, PayloadError, RequestError, Spec, Writer};

pub use status::ReadPosition;

use crate::frame::Crt310;
use crate::reply::answers;
use crate::{CardPosition, Reply, ReplyError};

/// A command, and the layout of its reply. Implement it to add a command of other firmware.
pub trait Command {
    /// What its reply holds.
    type Reply;

    /// Its code, repeat class and time-out.
    fn spec(&self) -> Spec;

    /// Writes the bytes that follow the code.
    fn write_data(&self, out: &mut Writer<'_>) -> Result<(), RequestError>;

    /// Parses the data of a positive reply.
    fn parse_reply_data(
        &self,
        position: CardPosition,
        data: &[u8],
    ) -> Result<Self::Reply, PayloadError>;

    /// Encodes the command's whole frame at the start of `buffer`, and returns its bytes.
    fn encode<'a>(&self, buffer: &'a mut [u8]) -> Result<&'a [u8], RequestError> {
        encode_frame::<Crt310>(self.spec().code, buffer, |out| self.write_data(out))
    }

    /// Parses `frame` as the reply to this command.
    fn parse_reply(&self, frame: Frame<'_>) -> Result<Self::Reply, ReplyError> {
        if !answers(self.spec().code, frame.code()) {
            return Err(PayloadError::new("the command's own code").into());
        }
        let reply = Reply::parse(frame)?;
        let position = reply.status().map_err(ReplyError::Refused)?;
        Ok(self.parse_reply_data(position, reply.data())?)
    }
}
