//! What both protocols put on the wire: coded frames and control characters.

use core::fmt;
use core::str::FromStr;

/// The three bytes that open a frame's text, such as `C31`.
///
/// It prints, and parses from, three ASCII characters or else six hex digits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Code([u8; 3]);

impl Code {
    /// The code made of these bytes.
    pub const fn new(bytes: [u8; 3]) -> Self {
        Self(bytes)
    }

    /// Its bytes, as sent.
    pub const fn to_bytes(self) -> [u8; 3] {
        self.0
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [a, b, c] = self.0;
        match core::str::from_utf8(&self.0) {
            Ok(text) if self.0.iter().all(u8::is_ascii_graphic) => f.pad(text),
            _ => write!(f, "{a:02X}{b:02X}{c:02X}"),
        }
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Text that is not a [`Code`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("a command code is three characters, such as C31, or six hex digits")]
#[non_exhaustive]
pub struct ParseCodeError;

impl FromStr for Code {
    type Err = ParseCodeError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match *text.as_bytes() {
            [a, b, c] if [a, b, c].iter().all(u8::is_ascii_graphic) => Ok(Self([a, b, c])),
            ref digits if digits.len() == 6 && digits.iter().all(u8::is_ascii_hexdigit) => {
                let number = u32::from_str_radix(text, 16).map_err(|_| ParseCodeError)?;
                let [_, a, b, c] = number.to_be_bytes();
                Ok(Self([a, b, c]))
            }
            _ => Err(ParseCodeError),
        }
    }
}

/// The text of a command or a reply, borrowed from the bytes that it arrived in.
///
/// `Debug` shows the payload's length only, since it may be card data.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Frame<'a> {
    code: Code,
    payload: &'a [u8],
}

impl<'a> Frame<'a> {
    /// A frame of `code` followed by `payload`.
    #[inline]
    pub const fn new(code: Code, payload: &'a [u8]) -> Self {
        Self { code, payload }
    }

    /// Its code.
    #[inline]
    pub const fn code(self) -> Code {
        self.code
    }

    /// All that follows the code. In a reply, this starts with the status.
    #[inline]
    pub const fn payload(self) -> &'a [u8] {
        self.payload
    }
}

impl fmt::Debug for Frame<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Frame({}, {} bytes)", self.code, self.payload.len())
    }
}

/// Why bytes are not a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FrameError {
    /// The frame is cut short.
    #[error("the frame lacks at least {needed} more bytes")]
    Incomplete {
        /// At least this many bytes are missing.
        needed: usize,
    },
    /// The bytes do not start with a frame header.
    #[error("no frame starts here")]
    BadHeader,
    /// The header gives a length that is too short for a code, or over the limit.
    #[error("the header gives {length} bytes of text, but a frame holds 3 to {limit}")]
    BadLength {
        /// The length in the header.
        length: u16,
        /// The protocol's limit.
        limit: u16,
    },
    /// The end mark is not where the length puts it.
    #[error("the end mark is not where the length puts it")]
    BadEnd,
    /// The checksum does not fit the frame.
    #[error("the checksum is {found:02X}, expected {expected:02X}")]
    BadChecksum {
        /// The checksum that the frame carries.
        found: u16,
        /// The checksum of its bytes.
        expected: u16,
    },
}

/// A control character, sent between frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Control {
    /// The frame arrived whole.
    Ack,
    /// The frame arrived damaged, or should be sent again.
    Nak,
    /// KYT: the host asks for the reply.
    Enq,
    /// KYT: a command came while the device awaited an ACK.
    Can,
    /// CRT-310: stop the running command, or the confirmation of that.
    DleEot,
}

impl Control {
    /// Its bytes on the wire.
    pub const fn as_bytes(self) -> &'static [u8] {
        match self {
            Self::Ack => &[0x06],
            Self::Nak => &[0x15],
            Self::Enq => &[0x05],
            Self::Can => &[0x18],
            Self::DleEot => &[0x10, 0x04],
        }
    }
}

impl fmt::Display for Control {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Ack => "ACK",
            Self::Nak => "NAK",
            Self::Enq => "ENQ",
            Self::Can => "CAN",
            Self::DleEot => "DLE EOT",
        })
    }
}

/// One thing that a streaming decoder found. Every input byte belongs to exactly one item.
///
/// `Debug` shows lengths in place of bytes, since they may be card data.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Item<'a> {
    /// A valid frame.
    Frame {
        /// Its text.
        frame: Frame<'a>,
        /// All of its bytes.
        bytes: &'a [u8],
    },
    /// A control character. One that follows noise directly counts as noise, because it may be
    /// part of a frame that lost its start.
    Control(Control),
    /// A frame with a valid header that is damaged or cut short.
    BadFrame {
        /// What is wrong with it.
        error: FrameError,
        /// Its bytes, up to the next frame header among them.
        bytes: &'a [u8],
    },
    /// Bytes that belong to nothing. One run of noise may come as several items.
    Noise(&'a [u8]),
    /// The unused rest of a HID report.
    Padding(&'a [u8]),
}

impl<'a> Item<'a> {
    /// The input bytes that this item stands for.
    pub const fn bytes(self) -> &'a [u8] {
        match self {
            Self::Control(control) => control.as_bytes(),
            Self::Frame { bytes, .. }
            | Self::BadFrame { bytes, .. }
            | Self::Noise(bytes)
            | Self::Padding(bytes) => bytes,
        }
    }
}

impl fmt::Debug for Item<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let length = self.bytes().len();
        match self {
            Self::Frame { frame, .. } => frame.fmt(f),
            Self::Control(control) => write!(f, "Control({control})"),
            Self::BadFrame { error, .. } => write!(f, "BadFrame({error:?}, {length} bytes)"),
            Self::Noise(_) => write!(f, "Noise({length} bytes)"),
            Self::Padding(_) => write!(f, "Padding({length} bytes)"),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::format;

    use super::*;

    #[test]
    fn codes_print_as_they_parse() {
        for (text, bytes) in [("C31", *b"C31"), ("C1@", *b"C1@"), ("43A130", *b"C\xA10")] {
            assert_eq!(text.parse(), Ok(Code::new(bytes)));
            assert_eq!(format!("{}", Code::new(bytes)), text);
        }
        assert_eq!(format!("{:?}", Code::new(*b"\x1b[m")), "1B5B6D");
        for text in ["", "C3", "C311", "C 1", "é1", "+12345", "43A13G"] {
            assert_eq!(text.parse::<Code>(), Err(ParseCodeError), "{text}");
        }
    }

    #[test]
    fn debug_shows_no_payload() {
        let frame = Frame::new(Code::new(*b"M33"), b"1234");
        let item = Item::Frame {
            frame,
            bytes: b"..1234..",
        };
        assert_eq!(format!("{item:?}"), "Frame(M33, 4 bytes)");
        assert_eq!(format!("{:?}", Item::Noise(b"1234")), "Noise(4 bytes)");
    }
}
