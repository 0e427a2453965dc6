//! The part that all replies share.
//!
//! ```text
//! 'P' cm pm POSITION(2) DATA
//! 'N' cm pm ERROR(2)    DATA
//! ```

use core::fmt;

use card_core::internal::encode_frame;
use card_core::{Code, Frame, PayloadError, RequestError};

use crate::ErrorCode;
use crate::frame::Crt310;

/// Where the card is, as every positive reply reports.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum CardPosition {
    /// There is no card in the reader.
    None,
    /// A card is held in the gate, where the customer can take it.
    Gate,
    /// A card is inside.
    Inside,
    /// A status that the manual does not list.
    Other([u8; 2]),
}

impl CardPosition {
    const fn from_bytes(bytes: [u8; 2]) -> Self {
        match &bytes {
            b"00" => Self::None,
            b"01" => Self::Gate,
            b"02" => Self::Inside,
            _ => Self::Other(bytes),
        }
    }

    /// Its two characters, as sent.
    pub const fn to_bytes(self) -> [u8; 2] {
        match self {
            Self::None => *b"00",
            Self::Gate => *b"01",
            Self::Inside => *b"02",
            Self::Other(bytes) => bytes,
        }
    }
}

/// A reply, split into its status and its data.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Reply<'a> {
    command: u8,
    parameter: u8,
    status: Result<CardPosition, ErrorCode>,
    data: &'a [u8],
}

impl<'a> Reply<'a> {
    /// A reply that echoes the last two bytes of `code`: positive with the card's position, or
    /// negative with an error code.
    pub const fn new(code: Code, status: Result<CardPosition, ErrorCode>, data: &'a [u8]) -> Self {
        let [_, command, parameter] = code.to_bytes();
        Self {
            command,
            parameter,
            status,
            data,
        }
    }

    /// Reads `frame` as a reply.
    #[inline]
    pub fn parse(frame: Frame<'a>) -> Result<Self, PayloadError> {
        let (&status, data) = frame
            .payload()
            .split_first_chunk()
            .ok_or(PayloadError::new("a two-byte status"))?;
        let status = match frame.code().to_bytes() {
            [b'P', ..] => Ok(CardPosition::from_bytes(status)),
            [b'N', ..] => Err(ErrorCode::new(status)),
            _ => return Err(PayloadError::new("a code that starts with P or N")),
        };
        Ok(Self::new(frame.code(), status, data))
    }

    /// Encodes the reply's whole frame at the start of `buffer`, and returns its bytes.
    pub fn encode(self, buffer: &mut [u8]) -> Result<&[u8], RequestError> {
        encode_frame::<Crt310>(self.code(), buffer, |out| {
            out.put(&self.status_bytes())?;
            out.put(self.data)
        })
    }

    /// Its code, such as `P10` or `N10`.
    pub const fn code(self) -> Code {
        Code::new([
            if self.status.is_ok() { b'P' } else { b'N' },
            self.command,
            self.parameter,
        ])
    }

    /// The card's position if it is positive, and its error code if it is negative.
    pub const fn status(self) -> Result<CardPosition, ErrorCode> {
        self.status
    }

    pub(crate) fn status_bytes(self) -> [u8; 2] {
        self.status
            .map_or_else(ErrorCode::to_bytes, CardPosition::to_bytes)
    }

    /// The bytes after the status.
    pub const fn data(self) -> &'a [u8] {
        self.data
    }
}

impl fmt::Debug for Reply<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Reply({}, {:?}, {} bytes)",
            self.code(),
            self.status,
            self.data.len()
        )
    }
}

/// Whether a frame with code `reply` can answer `command`. A positive reply to a part of an APDU
/// exchange carries the next step in place of the command's parameter.
pub(crate) fn answers(command: Code, reply: Code) -> bool {
    let [_, cm, pm] = command.to_bytes();
    let [kind, reply_cm, px] = reply.to_bytes();
    let apdu_step = matches!(
        (kind, cm, pm, px),
        (b'P', b'I', b'3'..=b'7' | b'9', b'3'..=b'7' | b'?')
            | (b'P', b'I', b'C'..=b'G' | b'I', b'C'..=b'G' | b'O')
            | (b'P', b'Z', b'4'..=b'7', b'4'..=b'7' | b'?')
    );
    reply_cm == cm && (px == pm || apdu_step)
}
