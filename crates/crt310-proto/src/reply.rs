//! The part that all replies share.
//!
//! ```text
//! 'P' cm pm POSITION(2) DATA
//! 'N' cm pm ERROR(2)    DATA
//! ```

use core::fmt;

use card_core::internal::encode_frame;
use card_core::{CardPlace, Code, Frame, PayloadError, RequestError};

use crate::ErrorCode;
use crate::frame::Crt310;

/// The places that the manual lists, with their two characters.
const PLACES: [([u8; 2], CardPlace); 3] = [
    (*b"00", CardPlace::None),
    (*b"01", CardPlace::Exit),
    (*b"02", CardPlace::Inside),
];

fn place(bytes: [u8; 2]) -> CardPlace {
    let listed = PLACES.iter().find(|entry| entry.0 == bytes);
    listed.map_or(CardPlace::Other(bytes), |entry| entry.1)
}

/// A reader always knows where its card is, so any other place is sent as "inside".
pub(crate) fn place_bytes(place: CardPlace) -> [u8; 2] {
    match (place, PLACES.iter().find(|entry| entry.1 == place)) {
        (CardPlace::Other(bytes), _) | (_, Some(&(bytes, _))) => bytes,
        _ => *b"02",
    }
}

/// A reply, split into its status and its data.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Reply<'a> {
    command: u8,
    parameter: u8,
    status: Result<CardPlace, ErrorCode>,
    data: &'a [u8],
}

impl<'a> Reply<'a> {
    /// A reply that echoes the last two bytes of `code`: positive with the card's position, or
    /// negative with an error code.
    pub const fn new(code: Code, status: Result<CardPlace, ErrorCode>, data: &'a [u8]) -> Self {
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
            [b'P', ..] => Ok(place(status)),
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
    pub const fn status(self) -> Result<CardPlace, ErrorCode> {
        self.status
    }

    /// Its error code, if it is negative.
    pub const fn error(self) -> Option<ErrorCode> {
        match self.status {
            Ok(_) => None,
            Err(error) => Some(error),
        }
    }

    pub(crate) fn status_bytes(self) -> [u8; 2] {
        self.status.map_or_else(ErrorCode::to_bytes, place_bytes)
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
