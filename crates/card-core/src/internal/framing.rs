//! The shape that both frame formats share: a header with a length, the text, a trailer.

use crate::{Code, Control, Frame, FrameError, RequestError, Writer};

/// Room for the longest frame of either protocol, and a header's worth of look-ahead.
pub const FRAME_CAPACITY: usize = 1040;

/// One protocol's frame format.
pub trait Framing {
    /// The first byte of every frame.
    const START: u8;
    /// The bytes before the text.
    const HEADER_LEN: usize;
    /// The bytes after the text.
    const TRAILER_LEN: usize;
    /// The longest text, code included.
    const MAX_TEXT_LEN: u16;
    /// The control characters of this protocol.
    const CONTROLS: &'static [Control];

    /// The length of the text, from the header at the start of `input`.
    fn parse_header(input: &[u8]) -> Result<u16, FrameError>;

    /// Checks the trailer of `bytes`, which is one whole frame.
    fn check(bytes: &[u8]) -> Result<(), FrameError>;

    /// Fills in the header and the trailer of `bytes`, which is one whole frame.
    fn seal(bytes: &mut [u8], text_length: u16);

    /// The length of the whole frame, from the header at the start of `input`.
    #[inline]
    fn frame_len(input: &[u8]) -> Result<usize, FrameError> {
        let length = Self::parse_header(input)?;
        if (3..=Self::MAX_TEXT_LEN).contains(&length) {
            Ok(Self::HEADER_LEN + usize::from(length) + Self::TRAILER_LEN)
        } else {
            Err(FrameError::BadLength {
                length,
                limit: Self::MAX_TEXT_LEN,
            })
        }
    }

    /// The frame at the start of `input`, and the bytes that follow it.
    #[inline]
    fn parse(input: &[u8]) -> Result<(Frame<'_>, &[u8]), FrameError> {
        let length = Self::frame_len(input)?;
        let (rest, bytes) = nom::bytes::streaming::take(length)(input).map_err(frame_error)?;
        Self::check(bytes)?;
        let text = &bytes[Self::HEADER_LEN..length - Self::TRAILER_LEN];
        let (code, payload) = text.split_first_chunk().ok_or(FrameError::BadHeader)?;
        Ok((Frame::new(Code::new(*code), payload), rest))
    }
}

/// What a failed streaming parser means for a frame.
#[inline]
pub fn frame_error(error: nom::Err<()>) -> FrameError {
    match error {
        nom::Err::Incomplete(nom::Needed::Size(needed)) => FrameError::Incomplete {
            needed: needed.get(),
        },
        _ => FrameError::BadHeader,
    }
}

/// Builds a frame in `buffer` around the payload that `write` produces.
#[inline]
pub fn encode_frame<F: Framing>(
    code: Code,
    buffer: &mut [u8],
    write: impl FnOnce(&mut Writer<'_>) -> Result<(), RequestError>,
) -> Result<&[u8], RequestError> {
    let code = code.to_bytes();
    let payload_start = F::HEADER_LEN + code.len();
    let longest = F::HEADER_LEN + usize::from(F::MAX_TEXT_LEN);
    let payload_end = buffer.len().saturating_sub(F::TRAILER_LEN).min(longest);
    let no_room = RequestError::TooLong { limit: 0 };
    let mut writer = Writer::new(buffer.get_mut(payload_start..payload_end).ok_or(no_room)?);
    write(&mut writer)?;
    let text_length = code.len() + writer.written().len();
    let bytes = &mut buffer[..F::HEADER_LEN + text_length + F::TRAILER_LEN];
    bytes[F::HEADER_LEN..payload_start].copy_from_slice(&code);
    F::seal(bytes, u16::try_from(text_length).map_err(|_| no_room)?);
    Ok(bytes)
}

/// The length of a HID report.
pub const REPORT_LEN: usize = 64;

/// One report that holds `piece`, padded with FF.
pub fn pad_report(piece: &[u8]) -> [u8; REPORT_LEN] {
    let mut report = [0xFF; REPORT_LEN];
    report
        .iter_mut()
        .zip(piece)
        .for_each(|(slot, byte)| *slot = *byte);
    report
}
