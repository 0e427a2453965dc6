//! Frames: parsing from a slice, encoding into a buffer, and the BCC.
//!
//! ```text
//! 01 00 LEN(2) 02 CODE(3) PAYLOAD 03 BCC
//!    └─────────── BCC ────────────┘
//! ```
//!
//! LEN is big-endian and counts CODE and PAYLOAD. Nothing is escaped.

use card_core::internal::{Framing, encode_frame, frame_error};
use card_core::{Control, Frame, FrameError, RequestError};
use nom::Parser;
use nom::bytes::streaming::tag;
use nom::number::streaming::be_u16;
use nom::sequence::delimited;

const SOH: u8 = 0x01;
const STX: u8 = 0x02;
const ETX: u8 = 0x03;

/// The longest text, code included. A longer frame is refused from its header.
pub const MAX_TEXT_LEN: usize = Kyt::MAX_TEXT_LEN as usize;
/// The longest frame: a buffer of this size holds any.
pub const MAX_LEN: usize = Kyt::HEADER_LEN + MAX_TEXT_LEN + Kyt::TRAILER_LEN;

/// Parses the frame at the start of `input`, and returns it with the bytes that follow.
#[inline]
pub fn parse(input: &[u8]) -> Result<(Frame<'_>, &[u8]), FrameError> {
    Kyt::parse(input)
}

/// Encodes `frame` at the start of `buffer`, and returns its bytes.
pub fn encode<'a>(frame: Frame<'_>, buffer: &'a mut [u8]) -> Result<&'a [u8], RequestError> {
    encode_frame::<Kyt>(frame.code(), buffer, |out| out.put(frame.payload()))
}

/// The BCC of `bytes`: their XOR. A frame's covers all but its first and last byte.
#[inline]
pub fn checksum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |bcc, byte| bcc ^ byte)
}

#[derive(Debug)]
pub(crate) struct Kyt;

impl Framing for Kyt {
    const START: u8 = SOH;
    const HEADER_LEN: usize = 5;
    const TRAILER_LEN: usize = 2;
    const MAX_TEXT_LEN: u16 = 1024;
    const CONTROLS: &'static [Control] = &[Control::Ack, Control::Nak, Control::Enq, Control::Can];

    #[inline]
    fn parse_header(input: &[u8]) -> Result<u16, FrameError> {
        let mut header = delimited(tag(&[SOH, 0][..]), be_u16, tag(&[STX][..]));
        header
            .parse(input)
            .map(|(_, length)| length)
            .map_err(frame_error)
    }

    #[inline]
    fn check(bytes: &[u8]) -> Result<(), FrameError> {
        let [.., ETX, found] = *bytes else {
            return Err(FrameError::BadEnd);
        };
        let expected = checksum(&bytes[1..bytes.len() - 1]);
        if found == expected {
            Ok(())
        } else {
            Err(FrameError::BadChecksum {
                found: found.into(),
                expected: expected.into(),
            })
        }
    }

    fn seal(bytes: &mut [u8], text_length: u16) {
        let [high, low] = text_length.to_be_bytes();
        let last = bytes.len() - 1;
        bytes[..Self::HEADER_LEN].copy_from_slice(&[SOH, 0, high, low, STX]);
        bytes[last - 1] = ETX;
        bytes[last] = checksum(&bytes[1..last]);
    }
}
