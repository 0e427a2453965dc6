//! Commands that have no type here.

use card_core::{Code, Repeat, RequestError, Spec, Writer};

use super::declare::{ENDLESS, STANDARD};
use super::field::Written;
use super::{Command, Data};
use crate::frame::MAX_TEXT_LEN;
use crate::{CardPlace, Reply, ReplyError};

/// Any command, as bytes. It is never resent unless the reader provably did not run it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Raw {
    code: Code,
    data: Data<{ MAX_TEXT_LEN - 3 }>,
}

impl Raw {
    /// The command with this code, which starts with `C`, and up to 1026 bytes of data.
    pub fn new(code: Code, data: &[u8]) -> Result<Self, RequestError> {
        match code.to_bytes() {
            [b'C', ..] => Ok(Self {
                code,
                data: Data::new(data)?,
            }),
            _ => Err(RequestError::Invalid(
                "a CRT-310 command's code starts with C",
            )),
        }
    }

    /// The bytes after the code.
    pub fn data(&self) -> &[u8] {
        &self.data
    }
}

impl Command for Raw {
    type Reply = RawReply;

    fn spec(&self) -> Spec {
        let waits_for_customer = matches!(self.code.to_bytes(), [_, b'2' | b'9', _]);
        let timeout = if waits_for_customer {
            ENDLESS
        } else {
            STANDARD
        };
        Spec::new(self.code, "raw command", Repeat::Once, timeout)
    }

    fn write_data(&self, out: &mut Writer<'_>) -> Written {
        out.put(&self.data)
    }

    fn read_reply(&self, reply: Reply<'_>) -> Result<RawReply, ReplyError> {
        RawReply::read(reply)
    }
}

/// A positive reply, as bytes.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct RawReply {
    /// The last byte of its code: the command's own, or the next step of an APDU exchange.
    pub parameter: u8,
    /// Where the card is.
    pub position: CardPlace,
    /// The bytes after the status.
    pub data: Data<{ MAX_TEXT_LEN - 5 }>,
}

impl RawReply {
    /// The two characters that gave the position.
    pub fn status_bytes(&self) -> [u8; 2] {
        crate::reply::place_bytes(self.position)
    }

    pub(super) fn read(reply: Reply<'_>) -> Result<Self, ReplyError> {
        let position = reply.status()?;
        let [.., parameter] = reply.code().to_bytes();
        Ok(Self {
            parameter,
            position,
            data: Data::truncated(reply.data()),
        })
    }

    pub(super) fn encode<'a>(
        &self,
        command: Code,
        buffer: &'a mut [u8],
    ) -> Result<&'a [u8], RequestError> {
        let [kind, cm, _] = command.to_bytes();
        Reply::new(
            Code::new([kind, cm, self.parameter]),
            Ok(self.position),
            &self.data,
        )
        .encode(buffer)
    }
}
