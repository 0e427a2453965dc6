//! Frames: parsing from a slice, encoding into a buffer, and the CRC.
//!
//! ```text
//! F2 LEN(2) CODE(3) PAYLOAD CRC(2)
//! └───────── CRC ─────────┘
//! ```
//!
//! LEN and CRC are big-endian. LEN counts CODE and PAYLOAD. CODE is `C`, `P` or `N`, then the
//! command byte and its parameter.

use card_core::internal::{Framing, encode_frame};
use card_core::{Control, Frame, FrameError, RequestError};

pub use crate::checksum::checksum;

const STX: u8 = 0xF2;

/// The longest text, code included: a transparent transfer's reply. A longer frame is refused
/// from its header.
pub const MAX_TEXT_LEN: usize = Crt310::MAX_TEXT_LEN as usize;
/// The longest frame: a buffer of this size holds any.
pub const MAX_LEN: usize = Crt310::HEADER_LEN + MAX_TEXT_LEN + Crt310::TRAILER_LEN;

/// Parses the frame at the start of `input`, and returns it with the bytes that follow.
#[inline(always)]
pub fn parse(input: &[u8]) -> Result<(Frame<'_>, &[u8]), FrameError> {
    Crt310::parse(input)
}

/// Encodes `frame` at the start of `buffer`, and returns its bytes.
pub fn encode<'a>(frame: Frame<'_>, buffer: &'a mut [u8]) -> Result<&'a [u8], RequestError> {
    encode_frame::<Crt310>(frame.code(), buffer, |out| out.put(frame.payload()))
}

#[derive(Debug, Clone, Hash)]
pub(crate) struct Crt310;

impl Framing for Crt310 {
    const START: &'static [u8] = &[STX];
    const HEADER_LEN: usize = 3;
    const TRAILER_LEN: usize = 2;
    const MAX_TEXT_LEN: u16 = 1029;
    const CONTROLS: &'static [Control] = &[Control::Ack, Control::Nak, Control::DleEot];

    #[inline]
    fn text_len(header: &[u8]) -> Option<u16> {
        let [STX, high, low] = *header else {
            return None;
        };
        Some(u16::from_be_bytes([high, low]))
    }

    #[inline(always)]
    fn check(bytes: &[u8]) -> Result<(), FrameError> {
        let (covered, found) = bytes.split_last_chunk().ok_or(FrameError::BadEnd)?;
        let (found, expected) = (u16::from_be_bytes(*found), checksum(covered));
        if found == expected {
            Ok(())
        } else {
            Err(FrameError::BadChecksum { found, expected })
        }
    }

    fn seal(bytes: &mut [u8], text_length: u16) {
        let [high, low] = text_length.to_be_bytes();
        bytes[..Self::HEADER_LEN].copy_from_slice(&[STX, high, low]);
        let (covered, trailer) = bytes.split_at_mut(bytes.len() - Self::TRAILER_LEN);
        trailer.copy_from_slice(&checksum(covered).to_be_bytes());
    }
}

#[cfg(test)]
mod tests {
    use card_core::Code;

    use super::*;

    #[test]
    fn frames_match_the_manual() {
        let known: [(&[u8; 3], &[u8], &[u8]); 2] = [
            (
                b"C00",
                b"32400",
                b"\xF2\x00\x08\x43\x30\x30\x33\x32\x34\x30\x30\xFA\xCE",
            ),
            (b"C10", b"", b"\xF2\x00\x03\x43\x31\x30\xC5\x2A"),
        ];
        for (code, payload, bytes) in known {
            let frame = Frame::new(Code::new(*code), payload);
            assert_eq!(encode(frame, &mut [0; MAX_LEN]), Ok(bytes));
            assert_eq!(parse(bytes), Ok((frame, &[][..])));
        }
    }

    #[test]
    fn each_defect_has_its_own_error() {
        let cases: [(&[u8], FrameError); 6] = [
            (b"\xF2", FrameError::Incomplete { needed: 2 }),
            (b"\xF2\x00\x03C1", FrameError::Incomplete { needed: 3 }),
            (b"\x02", FrameError::BadHeader),
            (
                b"\xF2\x00\x02",
                FrameError::BadLength {
                    length: 2,
                    limit: 1029,
                },
            ),
            (
                b"\xF2\x04\x06",
                FrameError::BadLength {
                    length: 1030,
                    limit: 1029,
                },
            ),
            (
                b"\xF2\x00\x03C10\x2A\xC5",
                FrameError::BadChecksum {
                    found: 0x2AC5,
                    expected: 0xC52A,
                },
            ),
        ];
        for (bytes, error) in cases {
            assert_eq!(parse(bytes), Err(error));
        }
        assert_eq!((MAX_TEXT_LEN, MAX_LEN), (1029, 1034));
    }
}
