//! Frames: parsing from a slice, encoding into a buffer, and the BCC.
//!
//! ```text
//! 01 00 LEN(2) 02 CODE(3) PAYLOAD 03 BCC
//!    └─────────── BCC ────────────┘
//! ```
//!
//! LEN is big-endian and counts CODE and PAYLOAD. Nothing is escaped.

use card_core::internal::{Framing, encode_frame};
use card_core::{Control, Frame, FrameError, RequestError};

const SOH: u8 = 0x01;
const STX: u8 = 0x02;
const ETX: u8 = 0x03;
/// The longest text, code included. A longer frame is refused from its header.
pub const MAX_TEXT_LEN: usize = Kyt::MAX_TEXT_LEN as usize;
/// The longest frame: a buffer of this size holds any.
pub const MAX_LEN: usize = Kyt::HEADER_LEN + MAX_TEXT_LEN + Kyt::TRAILER_LEN;

/// Parses the frame at the start of `input`, and returns it with the bytes that follow.
#[inline(always)]
pub fn parse(input: &[u8]) -> Result<(Frame<'_>, &[u8]), FrameError> {
    Kyt::parse(input)
}

/// Encodes `frame` at the start of `buffer`, and returns its bytes.
pub fn encode<'a>(frame: Frame<'_>, buffer: &'a mut [u8]) -> Result<&'a [u8], RequestError> {
    encode_frame::<Kyt>(frame.code(), buffer, |out| out.put(frame.payload()))
}

/// The BCC of `bytes`: their XOR. A frame's covers all but its first and last byte.
#[inline(always)]
pub fn checksum(bytes: &[u8]) -> u8 {
    let bytewise = || bytes.iter().fold(0, |bcc, byte| bcc ^ byte);
    let word = match (bytes.first_chunk(), bytes.last_chunk()) {
        // A microcontroller has no wide loads, and little flash.
        _ if cfg!(target_os = "none") => return bytewise(),
        _ if bytes.len() > 16 => xor_lanes(bytes),
        // Two loads cover a status reply. The shift drops the bytes that both hold.
        (Some(&first), Some(&last)) => {
            let overlap = (16 - bytes.len()) * 4;
            u64::from_le_bytes(first) ^ (u64::from_le_bytes(last) >> overlap >> overlap)
        }
        _ => return bytewise(),
    };
    xor_of_word(word)
}

#[inline(always)]
fn xor_of_word(word: u64) -> u8 {
    let [bcc, ..] = [32, 16, 8]
        .iter()
        .fold(word, |word, shift| word ^ (word >> shift))
        .to_le_bytes();
    bcc
}

/// The XOR of more than 16 bytes, folded into eight. The last lane overlaps the one before and is
/// masked, since a loop over the odd bytes would cost a mispredicted branch.
#[inline(always)]
fn xor_lanes(bytes: &[u8]) -> u64 {
    /// Sixteen bytes from offset `n` keep the last `n` bytes of a lane.
    const MASKS: [[u8; 16]; 2] = [[0; 16], [0xFF; 16]];
    let words = |lane: &[u8]| {
        let (halves, _) = lane.as_chunks();
        (u64::from_le_bytes(halves[0]), u64::from_le_bytes(halves[1]))
    };
    let (lanes, rest) = bytes.as_chunks::<16>();
    let (last, mask) = (
        words(&bytes[bytes.len() - 16..]),
        words(&MASKS.as_flattened()[rest.len()..]),
    );
    let sum = lanes
        .iter()
        .map(|lane| words(lane))
        .fold((0, 0), |sum, lane| (sum.0 ^ lane.0, sum.1 ^ lane.1));
    sum.0 ^ sum.1 ^ (last.0 & mask.0) ^ (last.1 & mask.1)
}

#[derive(Debug, Clone, Hash)]
pub(crate) struct Kyt;

impl Framing for Kyt {
    const START: &'static [u8] = &[SOH, 0];
    const HEADER_LEN: usize = 5;
    const TRAILER_LEN: usize = 2;
    const MAX_TEXT_LEN: u16 = 1024;
    const CONTROLS: &'static [Control] = &[Control::Ack, Control::Nak, Control::Enq, Control::Can];

    #[inline]
    fn text_len(header: &[u8]) -> Option<u16> {
        let (&[start @ .., high, low], [STX]) = header.split_first_chunk::<4>()? else {
            return None;
        };
        (start == [SOH, 0]).then_some(u16::from_be_bytes([high, low]))
    }

    /// A frame of at most 16 bytes, such as a status reply, is checked from two words.
    #[cfg(not(target_os = "none"))]
    #[inline(always)]
    fn parse_short(input: &[u8]) -> Option<(Frame<'_>, &[u8])> {
        const HEADER: u64 = u64::from_le_bytes([SOH, 0, 0, 0, STX, 0, 0, 0]);
        const FIXED: u64 = u64::from_le_bytes([0xFF, 0xFF, 0xFF, 0, 0xFF, 0, 0, 0]);
        /// By the payload's length, the bytes of the last word that the first does not hold.
        const UNSHARED: [u64; 7] = [
            !0 << 48,
            !0 << 40,
            !0 << 32,
            !0 << 24,
            !0 << 16,
            !0 << 8,
            !0,
        ];
        let start: &[u8; 8] = input.first_chunk()?;
        let payload_len = usize::from(start[3]).wrapping_sub(3);
        let unshared = *UNSHARED.get(payload_len)?;
        let (bytes, rest) = input.split_at_checked(payload_len + 10)?;
        let [_, _, _, _, _, a, b, c, ref payload @ .., ETX, _] = *bytes else {
            return None;
        };
        let first = u64::from_le_bytes(*start);
        // With its BCC, all of a valid frame but the SOH cancels out.
        let sum = first ^ (u64::from_le_bytes(*bytes.last_chunk()?) & unshared);
        let frame = Frame::new(card_core::Code::new([a, b, c]), payload);
        (first & FIXED == HEADER && xor_of_word(sum) == SOH).then_some((frame, rest))
    }

    #[inline(always)]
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

#[cfg(test)]
mod tests {
    use card_core::Code;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn frames_match_those_of_other_host_software() {
        let known: [(&[u8; 3], &[u8], &[u8]); 7] = [
            (b"C11", b"", b"\x01\x00\x00\x03\x02\x43\x31\x31\x03\x41"),
            (b"C12", b"", b"\x01\x00\x00\x03\x02\x43\x31\x32\x03\x42"),
            (b"C13", b"", b"\x01\x00\x00\x03\x02\x43\x31\x33\x03\x43"),
            (b"C16", b"", b"\x01\x00\x00\x03\x02\x43\x31\x36\x03\x46"),
            (b"C34", b"", b"\x01\x00\x00\x03\x02\x43\x33\x34\x03\x46"),
            (b"C36", b"", b"\x01\x00\x00\x03\x02\x43\x33\x36\x03\x44"),
            (
                b"C31",
                b"\x00\x03",
                b"\x01\x00\x00\x05\x02\x43\x33\x31\x00\x03\x03\x46",
            ),
        ];
        for (code, payload, bytes) in known {
            let frame = Frame::new(Code::new(*code), payload);
            assert_eq!(encode(frame, &mut [0; MAX_LEN]), Ok(bytes));
            assert_eq!(parse(bytes), Ok((frame, &[][..])));
        }
    }

    #[test]
    fn a_short_frame_is_refused_with_any_byte_wrong_or_missing() {
        for length in 0..=8 {
            let frame = Frame::new(Code::new(*b"C16"), &b"\x00\x00\x01@wxyz"[..length]);
            let bytes = encode(frame, &mut [0; MAX_LEN]).unwrap().to_vec();
            let followed = [&bytes[..], &[0xEE; 8]].concat();
            assert_eq!(parse(&followed), Ok((frame, &[0xEE; 8][..])));
            for (at, change) in (0..bytes.len()).flat_map(|at| (1..=255).map(move |by| (at, by))) {
                assert!(parse(&bytes[..at]).is_err());
                let mut wrong = followed.clone();
                wrong[at] ^= change;
                assert!(parse(&wrong).is_err());
                // The header and the ETX are checked even where the BCC fits.
                wrong[bytes.len() - 1] ^= change;
                let is_text = (5..bytes.len() - 2).contains(&at) || at == bytes.len() - 1;
                assert_eq!(parse(&wrong).is_ok(), is_text);
            }
        }
    }

    #[test]
    fn each_defect_has_its_own_error() {
        let cases: [(&[u8], FrameError); 9] = [
            (b"\x01", FrameError::Incomplete { needed: 4 }),
            (
                b"\x01\x00\x00\x03\x02C1",
                FrameError::Incomplete { needed: 3 },
            ),
            (b"\x02", FrameError::BadHeader),
            (b"\x01\x01", FrameError::BadHeader),
            (b"\x01\x00\x00\x03\x03", FrameError::BadHeader),
            (
                b"\x01\x00\x00\x02\x02",
                FrameError::BadLength {
                    length: 2,
                    limit: 1024,
                },
            ),
            (
                b"\x01\x00\x04\x01\x02",
                FrameError::BadLength {
                    length: 1025,
                    limit: 1024,
                },
            ),
            (b"\x01\x00\x00\x03\x02C11\x04\x46", FrameError::BadEnd),
            (
                b"\x01\x00\x00\x03\x02C11\x03\x40",
                FrameError::BadChecksum {
                    found: 0x40,
                    expected: 0x41,
                },
            ),
        ];
        for (bytes, error) in cases {
            assert_eq!(parse(bytes), Err(error));
        }
    }

    #[test]
    fn encoding_stops_at_the_limit_and_at_the_end_of_the_buffer() {
        let length = |payload: usize, room: usize| {
            let frame = Frame::new(Code::new(*b"I22"), &[0; 2000][..payload]);
            encode(frame, &mut [0; 2000][..room]).map(<[u8]>::len)
        };
        assert_eq!((length(1021, 2000), MAX_LEN), (Ok(1031), 1031));
        assert_eq!(
            length(1022, 2000),
            Err(RequestError::TooLong { limit: 1021 })
        );
        assert_eq!(length(2, 12), Ok(12));
        assert_eq!(length(2, 11), Err(RequestError::TooLong { limit: 1 }));
        assert_eq!(length(0, 9), Err(RequestError::TooLong { limit: 0 }));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..ProptestConfig::default() })]

        #[test]
        fn the_checksum_is_the_xor_of_all_bytes(bytes in prop::collection::vec(any::<u8>(), 0..300)) {
            for end in 0..=bytes.len() {
                prop_assert_eq!(checksum(&bytes[..end]), bytes[..end].iter().fold(0, |a, b| a ^ b));
            }
        }
    }
}
