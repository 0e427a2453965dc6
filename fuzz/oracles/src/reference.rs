//! Both frame formats, written plainly and with no code from the protocol crates.

pub(crate) const REPORT_LEN: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Kyt,
    Crt310,
}

/// What some bytes start with.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Start<'a> {
    /// A frame with this code and payload, and of this whole length.
    Frame(&'a [u8], usize),
    /// What may be a frame, once it has this many more bytes or its header says more.
    Short(usize),
    Other,
}

impl Format {
    pub(crate) fn max_text_len(self) -> usize {
        match self {
            Self::Kyt => 1024,
            Self::Crt310 => 1029,
        }
    }

    /// The frame around `text`, which is a code and a payload.
    pub(crate) fn seal(self, text: &[u8]) -> Vec<u8> {
        let [high, low] = u16::try_from(text.len()).unwrap().to_be_bytes();
        match self {
            Self::Kyt => {
                let mut frame = [&[1, 0, high, low, 2], text, &[3]].concat();
                frame.push(xor(&frame[1..]));
                frame
            }
            Self::Crt310 => {
                let mut frame = [&[0xF2, high, low], text].concat();
                frame.extend(crc(&frame).to_be_bytes());
                frame
            }
        }
    }

    pub(crate) fn read(self, bytes: &[u8]) -> Start<'_> {
        let (header, length) = match (self, bytes) {
            (Self::Kyt, &[1, 0, high, low, 2, ..]) => (5, [high, low]),
            (Self::Kyt, [] | [1] | [1, 0, ..]) if bytes.len() < 5 => {
                return Start::Short(5 - bytes.len());
            }
            (Self::Crt310, &[0xF2, high, low, ..]) => (3, [high, low]),
            (Self::Crt310, [] | [0xF2, ..]) => return Start::Short(3 - bytes.len()),
            _ => return Start::Other,
        };
        let length = usize::from(u16::from_be_bytes(length));
        let whole = header + length + 2;
        if length < 3 || length > self.max_text_len() {
            return Start::Other;
        }
        if bytes.len() < whole {
            return Start::Short(whole - bytes.len());
        }
        let text = &bytes[header..header + length];
        if self.seal(text) == bytes[..whole] {
            Start::Frame(text, whole)
        } else {
            Start::Other
        }
    }

    pub(crate) fn starts_frame(self, bytes: &[u8]) -> bool {
        matches!(self.read(bytes), Start::Frame(..))
    }
}

/// `message` in whole reports.
pub(crate) fn padded(mut message: Vec<u8>, padding: u8) -> Vec<u8> {
    message.resize(message.len().next_multiple_of(REPORT_LEN), padding);
    message
}

pub(crate) fn xor(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum ^ byte)
}

/// CRC-16/XMODEM, a bit at a time.
fn crc(bytes: &[u8]) -> u16 {
    bytes.iter().fold(0, |crc, &byte| {
        (0..8).fold(crc ^ (u16::from(byte) << 8), |crc, _| {
            (crc << 1) ^ ((crc >> 15) * 0x1021)
        })
    })
}
