//! Command APDUs.
//!
//! ```text
//!          short                  extended
//! case 1   header
//! case 2   header Le              header 00 Le(2)
//! case 3   header Lc data         header 00 Lc(2) data
//! case 4   header Lc data Le      header 00 Lc(2) data Le(2)
//! ```

use core::fmt;

use super::ApduError;
use crate::hex::Hex;

pub(super) const MAX_SHORT_LE: usize = 256;
pub(super) const MAX_EXTENDED_LE: usize = 65_536;

/// A well-formed command for a chip, borrowing its data.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct CommandApdu<'a> {
    header: [u8; 4],
    data: &'a [u8],
    le: Option<usize>,
    /// Set when a parsed APDU used the extended form, so that it encodes as it came.
    extended: bool,
}

impl<'a> CommandApdu<'a> {
    /// The length of the longest APDU: extended case 4.
    pub const MAX_LEN: usize = 4 + 3 + 65_535 + 2;

    /// A command with no data that expects none.
    pub const fn new(cla: u8, ins: u8, p1: u8, p2: u8) -> Self {
        Self {
            header: [cla, ins, p1, p2],
            data: &[],
            le: None,
            extended: false,
        }
    }

    /// Sets the data, of at most 65535 bytes.
    pub fn with_data(self, data: &'a [u8]) -> Result<Self, ApduError> {
        match u16::try_from(data.len()) {
            Ok(_) => Ok(Self {
                data,
                extended: false,
                ..self
            }),
            Err(_) => Err(ApduError::DataTooLong(data.len())),
        }
    }

    /// Sets how many response bytes are expected at most: 1 to 65536.
    pub fn with_le(self, le: usize) -> Result<Self, ApduError> {
        match le {
            1..=MAX_EXTENDED_LE => Ok(Self {
                le: Some(le),
                ..self
            }),
            _ => Err(ApduError::BadLe(le)),
        }
    }

    /// Parses any of the four cases, short or extended.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, ApduError> {
        let (&header, body) = bytes
            .split_first_chunk()
            .ok_or(ApduError::ShortHeader(bytes.len()))?;
        let apdu = |data, le, extended| {
            Ok(Self {
                header,
                data,
                le,
                extended,
            })
        };
        let (announced, rest, extended) = match *body {
            [] => return apdu(&[], None, false),
            [le] => return apdu(&[], Some(short_le(le)), false),
            [0, high, low] => return apdu(&[], Some(extended_le(high, low)), true),
            [0, high, low, ref rest @ ..] => (u16::from_be_bytes([high, low]).into(), rest, true),
            [lc, ref rest @ ..] => (lc.into(), rest, false),
        };
        match rest.split_at_checked(announced).filter(|_| announced > 0) {
            Some((data, [])) => apdu(data, None, extended),
            Some((data, &[le])) if !extended => apdu(data, Some(short_le(le)), false),
            Some((data, &[high, low])) if extended => {
                apdu(data, Some(extended_le(high, low)), true)
            }
            _ => Err(ApduError::LengthMismatch {
                announced,
                found: rest.len(),
            }),
        }
    }

    /// CLA, INS, P1 and P2.
    pub const fn header(&self) -> [u8; 4] {
        self.header
    }

    /// The data; empty in cases 1 and 2.
    pub const fn data(&self) -> &'a [u8] {
        self.data
    }

    /// The most response bytes expected, with zero on the wire read as 256 or 65536.
    pub const fn le(&self) -> Option<usize> {
        self.le
    }

    /// Whether the lengths take the extended form.
    pub fn is_extended(&self) -> bool {
        self.extended || self.data.len() > 255 || self.le > Some(MAX_SHORT_LE)
    }

    /// The encoded APDU.
    pub fn bytes(&self) -> impl Iterator<Item = u8> + Clone + use<'a> {
        let extended = self.is_extended();
        // Keeping only the low bytes turns the largest Le into zero, as the standard wants.
        let field = move |length: usize| {
            let [.., high, low] = length.to_be_bytes();
            extended.then_some(high).into_iter().chain([low])
        };
        let lc = Some(self.data.len()).filter(|&len| len > 0);
        (self.header.into_iter())
            .chain(extended.then_some(0))
            .chain(lc.into_iter().flat_map(field))
            .chain(self.data.iter().copied())
            .chain(self.le.into_iter().flat_map(field))
    }

    /// The length of the encoded APDU.
    pub fn encoded_len(&self) -> usize {
        self.bytes().count()
    }
}

pub(super) fn short_le(byte: u8) -> usize {
    if byte == 0 { MAX_SHORT_LE } else { byte.into() }
}

fn extended_le(high: u8, low: u8) -> usize {
    match u16::from_be_bytes([high, low]) {
        0 => MAX_EXTENDED_LE,
        le => le.into(),
    }
}

impl fmt::Debug for CommandApdu<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CommandApdu")
            .field("header", &Hex(&self.header))
            .field("lc", &self.data.len())
            .field("le", &self.le)
            .finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use std::{format, vec::Vec};

    #[test]
    fn every_case_parses_and_encodes_as_it_came() {
        for (body, data, le) in [
            (&[][..], &[][..], None),
            (&[0], &[], Some(256)),
            (&[2, 7, 8], &[7, 8], None),
            (&[1, 7, 16], &[7], Some(16)),
            (&[0, 0, 0], &[], Some(65_536)),
            (&[0, 0, 1, 7], &[7], None),
            (&[0, 0, 1, 7, 1, 2], &[7], Some(258)),
        ] {
            let bytes = [&[0x00, 0xB0, 1, 2], body].concat();
            let apdu = CommandApdu::parse(&bytes).unwrap();
            assert_eq!(
                (apdu.header(), apdu.data(), apdu.le()),
                ([0, 0xB0, 1, 2], data, le)
            );
            assert_eq!(apdu.bytes().collect::<Vec<_>>(), bytes);
        }
    }

    #[test]
    fn wrong_lengths_are_named() {
        assert_eq!(CommandApdu::parse(&[0; 3]), Err(ApduError::ShortHeader(3)));
        for (body, announced, found) in [
            (&[3, 1, 2][..], 3, 2),
            (&[1, 1, 2, 3], 1, 3),
            (&[0, 5], 0, 1),
            (&[0, 0, 0, 1, 2], 0, 2),
            (&[0, 0, 1, 7, 9], 1, 2),
        ] {
            let bytes = [&[0; 4], body].concat();
            assert_eq!(
                CommandApdu::parse(&bytes),
                Err(ApduError::LengthMismatch { announced, found })
            );
        }
    }

    #[test]
    fn the_form_follows_the_lengths() {
        let apdu = CommandApdu::new(0, 0xD6, 0, 0);
        let data = std::vec![0x5A; 65_536];
        let len = |lc, le| Ok(apdu.with_data(&data[..lc])?.with_le(le)?.encoded_len());
        assert_eq!(len(255, 256), Ok(261));
        assert_eq!(len(256, 1), Ok(265));
        assert_eq!(len(0, 257), Ok(7));
        assert_eq!(len(65_535, 65_536), Ok(CommandApdu::MAX_LEN));
        assert_eq!(len(65_536, 1), Err(ApduError::DataTooLong(65_536)));
        assert_eq!(len(1, 0), Err(ApduError::BadLe(0)));
        let shown = format!("{:?}", apdu.with_data(&data[..2]).unwrap());
        assert_eq!(shown, "CommandApdu { header: 00D60000, lc: 2, le: None }");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn whatever_parses_encodes_to_the_same_bytes(bytes in prop::collection::vec(0..3_u8, 12)) {
            for bytes in (0..=bytes.len()).map(|len| &bytes[..len]) {
                if let Ok(apdu) = CommandApdu::parse(bytes) {
                    prop_assert_eq!(apdu.bytes().collect::<Vec<_>>(), bytes);
                }
            }
        }
    }
}
