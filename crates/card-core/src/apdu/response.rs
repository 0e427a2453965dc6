//! Response APDUs and their status words.

use core::fmt;

use super::ApduError;

/// A chip's response: data, then a status word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ResponseApdu<'a> {
    /// What comes before the status word.
    pub data: &'a [u8],
    /// The last two bytes.
    pub status: StatusWord,
}

impl<'a> ResponseApdu<'a> {
    /// Splits the status word off `bytes`.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, ApduError> {
        let (data, &status) = bytes.split_last_chunk().ok_or(ApduError::NoStatusWord)?;
        Ok(Self {
            data,
            status: StatusWord(u16::from_be_bytes(status)),
        })
    }
}

impl fmt::Debug for ResponseApdu<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "ResponseApdu({} bytes, {:04X})",
            self.data.len(),
            self.status.0
        )
    }
}

/// SW1 and SW2. `Display` gives the number and its meaning.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct StatusWord(pub u16);

impl StatusWord {
    /// 9000.
    pub const SUCCESS: Self = Self(0x9000);

    /// SW1 and SW2.
    pub const fn to_bytes(self) -> [u8; 2] {
        self.0.to_be_bytes()
    }

    /// Whether this is 9000.
    pub const fn is_success(self) -> bool {
        self.0 == Self::SUCCESS.0
    }

    /// What ISO 7816-4 means by it; `None` for a word of the application's own.
    pub const fn meaning(self) -> Option<&'static str> {
        Some(match self.to_bytes() {
            [0x90, 0x00] => "success",
            [0x61, _] => "more response data is waiting",
            [0x62, 0x81] => "part of the data may be corrupt",
            [0x62, 0x82] => "the file ended before the expected length",
            [0x62, 0x83] => "the selected file is deactivated",
            [0x62, _] => "warning; the card's memory is unchanged",
            [0x63, 0xC0..=0xCF] => "verification failed; the last digit is the tries left",
            [0x63, _] => "warning; the card's memory has changed",
            [0x64, _] => "execution failed; the card's memory is unchanged",
            [0x65, 0x81] => "memory failure",
            [0x65, _] => "execution failed; the card's memory has changed",
            [0x66, _] => "security error",
            [0x67, _] => "wrong length",
            [0x68, 0x81] => "logical channel not supported",
            [0x68, 0x82] => "secure messaging not supported",
            [0x68, _] => "a function in the class byte is not supported",
            [0x69, 0x82] => "security status not satisfied",
            [0x69, 0x83] => "authentication method blocked",
            [0x69, 0x85] => "conditions of use not satisfied",
            [0x69, 0x86] => "no file is selected",
            [0x69, _] => "command not allowed",
            [0x6A, 0x80] => "wrong command data",
            [0x6A, 0x81] => "function not supported",
            [0x6A, 0x82] => "file or application not found",
            [0x6A, 0x83] => "record not found",
            [0x6A, 0x84] => "not enough room in the file",
            [0x6A, 0x88] => "referenced data not found",
            [0x6A | 0x6B, _] => "wrong P1 or P2",
            [0x6C, _] => "wrong Le; the second byte is the right one",
            [0x6D, _] => "instruction not supported",
            [0x6E, _] => "class not supported",
            [0x6F, _] => "the card gives no diagnosis",
            _ => return None,
        })
    }
}

impl fmt::Display for StatusWord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}", self.0)?;
        self.meaning()
            .map_or(Ok(()), |meaning| write!(f, " ({meaning})"))
    }
}

impl fmt::Debug for StatusWord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "StatusWord({:04X})", self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::string::ToString;

    #[test]
    fn status_words_are_split_off_and_explained() {
        let response = ResponseApdu::parse(&[1, 0x6A, 0x82]).unwrap();
        assert_eq!(response.data, [1]);
        assert_eq!(
            response.status.to_string(),
            "6A82 (file or application not found)"
        );
        assert_eq!(StatusWord(0x91AF).to_string(), "91AF");
        assert_eq!(ResponseApdu::parse(&[0x90]), Err(ApduError::NoStatusWord));
    }
}
