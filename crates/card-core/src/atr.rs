//! A chip's answer to reset (ISO 7816-3).
//!
//! Real cards bend the rules, so parsing keeps what is there and names each [`Defect`].
//!
//! ```
//! use card_core::atr::{Atr, Defect};
//!
//! let atr = Atr::parse(&[0x3B, 0x82, 0x80, 0x01, 0x12, 0x34])?;
//! assert!(atr.protocols().eq([0, 1]));
//! assert_eq!(atr.historical(), [0x12, 0x34]);
//! assert!(atr.defects().eq([Defect::MissingChecksum]));
//! # Ok::<(), card_core::atr::AtrError>(())
//! ```

use core::fmt;

use crate::hex::Hex;

const DIRECT: u8 = 0x3B;
const INVERSE: u8 = 0x3F;
const STANDARD_MAX_LEN: usize = 33;
/// T=15 announces global parameters, and is no protocol.
const GLOBAL: u8 = 15;

/// Why bytes cannot be kept as an ATR at all.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum AtrError {
    /// There are no bytes.
    #[error("the ATR is empty")]
    Empty,
    /// There are this many bytes, which is over [`Atr::MAX_LEN`].
    #[error("{0} bytes are too many for an ATR; the limit is {limit}", limit = Atr::MAX_LEN)]
    TooLong(usize),
}

/// A way in which an ATR departs from the standard.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Defect {
    /// TS has this value.
    #[error("the first byte (TS) is {0:02X}, not 3B or 3F")]
    BadInitialByte(u8),
    /// It ends before its historical bytes begin.
    #[error("truncated within the interface bytes")]
    TruncatedInterface,
    /// This many historical bytes are missing.
    #[error("truncated: {0} of the historical bytes missing")]
    TruncatedHistorical(usize),
    /// It offers more than T=0, but has no TCK.
    #[error("the checksum (TCK) is missing")]
    MissingChecksum,
    /// TCK does not match.
    #[error("the checksum (TCK) is {found:02X}, but should be {expected:02X}")]
    WrongChecksum {
        /// The ATR's TCK.
        found: u8,
        /// The TCK that its other bytes call for.
        expected: u8,
    },
    /// This many bytes follow its end.
    #[error("extra bytes after the end: {0}")]
    ExtraBytes(usize),
    /// It announces more than 33 bytes.
    #[error("longer than the 33 bytes that the standard allows")]
    Oversized,
}

/// The interface bytes of one level: TAi, TBi, TCi and TDi.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct InterfaceBytes {
    /// TAi. TA1 gives the clock and bit rate factors.
    pub ta: Option<u8>,
    /// TBi.
    pub tb: Option<u8>,
    /// TCi. TC1 gives the extra guard time.
    pub tc: Option<u8>,
    /// TDi: which bytes the next level has, and a protocol.
    pub td: Option<u8>,
}

/// An ATR as the card sent it. `Display` gives hex.
///
/// ```text
/// TS  T0  (TAi TBi TCi TDi)…  historical bytes  TCK
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Atr(heapless::Vec<u8, { Self::MAX_LEN }>);

impl Atr {
    /// The most bytes kept. The standard allows 33; a CRT-310 may report up to 65.
    pub const MAX_LEN: usize = 65;

    /// Keeps 1 to [`Atr::MAX_LEN`] bytes, however irregular.
    pub fn parse(bytes: &[u8]) -> Result<Self, AtrError> {
        if bytes.is_empty() {
            return Err(AtrError::Empty);
        }
        bytes
            .try_into()
            .map(Self)
            .or(Err(AtrError::TooLong(bytes.len())))
    }

    /// The raw bytes.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// Whether TS is one of the two values that begin an ATR.
    pub fn has_valid_start(&self) -> bool {
        matches!(self.0.first(), Some(&(DIRECT | INVERSE)))
    }

    /// The interface bytes, level by level from TA1.
    pub fn interface_bytes(&self) -> impl Iterator<Item = InterfaceBytes> {
        let mut bytes = self.0.iter().copied().skip(1);
        let mut indicator = bytes.next();
        core::iter::from_fn(move || {
            let present = indicator?;
            let [ta, tb, tc, td] = [0x10, 0x20, 0x40, 0x80].map(|bit| {
                if present & bit == 0 {
                    None
                } else {
                    bytes.next()
                }
            });
            indicator = td;
            Some(InterfaceBytes { ta, tb, tc, td })
        })
    }

    /// The protocols offered (0 for T=0, and so on), each once, the card's first choice first.
    pub fn protocols(&self) -> impl Iterator<Item = u8> {
        let implied = self.indicated().all(|t| t == GLOBAL).then_some(0);
        let mut seen = 1_u16 << GLOBAL;
        self.indicated().chain(implied).filter(move |t| {
            let new = seen & 1 << t == 0;
            seen |= 1 << t;
            new
        })
    }

    /// As many of the historical bytes as are there.
    pub fn historical(&self) -> &[u8] {
        let rest = self.0.get(self.historical_start()..).unwrap_or_default();
        rest.get(..self.historical_len()).unwrap_or(rest)
    }

    /// Each way in which it is irregular; none when it is well formed.
    pub fn defects(&self) -> impl Iterator<Item = Defect> + use<> {
        let start = self.0.first().filter(|_| !self.has_valid_start());
        let has_checksum = self.indicated().any(|t| t != 0);
        let body_end = self.historical_start() + self.historical_len();
        let end = body_end + usize::from(has_checksum);
        let len = self.0.len();
        let tail = if len < self.historical_start() {
            Some(Defect::TruncatedInterface)
        } else if len < body_end {
            Some(Defect::TruncatedHistorical(body_end - len))
        } else if has_checksum {
            self.checksum_defect(body_end)
        } else {
            None
        };
        [
            start.copied().map(Defect::BadInitialByte),
            tail,
            (len > end).then(|| Defect::ExtraBytes(len - end)),
            (end > STANDARD_MAX_LEN).then_some(Defect::Oversized),
        ]
        .into_iter()
        .flatten()
    }

    fn checksum_defect(&self, at: usize) -> Option<Defect> {
        let expected = self
            .0
            .iter()
            .take(at)
            .skip(1)
            .fold(0, |sum, byte| sum ^ byte);
        match self.0.get(at) {
            None => Some(Defect::MissingChecksum),
            Some(&found) => {
                (found != expected).then_some(Defect::WrongChecksum { found, expected })
            }
        }
    }

    fn indicated(&self) -> impl Iterator<Item = u8> {
        self.interface_bytes()
            .filter_map(|level| level.td)
            .map(|td| td & 0x0F)
    }

    fn historical_start(&self) -> usize {
        let indicators = self
            .0
            .get(1)
            .copied()
            .into_iter()
            .chain(self.interface_bytes().filter_map(|level| level.td));
        2 + indicators
            .map(|byte| (byte >> 4).count_ones() as usize)
            .sum::<usize>()
    }

    fn historical_len(&self) -> usize {
        self.0.get(1).map_or(0, |t0| usize::from(t0 & 0x0F))
    }
}

impl fmt::Display for Atr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Hex(&self.0).fmt(f)
    }
}

impl fmt::Debug for Atr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Atr({})", Hex(&self.0))
    }
}

#[cfg(test)]
mod tests {
    use super::{Defect::*, *};
    use proptest::prelude::*;
    use std::{string::ToString, vec::Vec};

    fn atr(text: &str) -> Atr {
        Atr::parse(crate::hex::parse(text, &mut [0; 64]).unwrap()).unwrap()
    }

    #[test]
    fn regular_atrs() {
        for (text, protocols, historical) in [
            (
                "3B 6B 00 00 80 31 80 63 53 46 01 83 03 90 00",
                &[0][..],
                "8031806353460183039000",
            ),
            (
                "3B 8F 80 01 80 4F 0C A0 00 00 03 06 03 00 01 00 00 00 00 6A",
                &[0, 1],
                "804F0CA00000030603000100000000",
            ),
            ("3B 80 81 31 FE 45 8B", &[1], ""),
            ("3F 80 80 1F C7 D8", &[0], ""),
        ] {
            let atr = atr(text);
            assert_eq!(atr.protocols().collect::<Vec<_>>(), protocols, "{text}");
            assert_eq!(Hex(atr.historical()).to_string(), historical);
            assert_eq!(atr.defects().next(), None, "{text}");
        }
    }

    #[test]
    fn each_defect_is_named_and_the_rest_kept() {
        for (text, defects, historical) in [
            ("3B", &[TruncatedInterface][..], &[][..]),
            ("3B F2 11", &[TruncatedInterface], &[]),
            ("3B 03 AA", &[TruncatedHistorical(2)], &[0xAA]),
            ("3B 81 01 AA", &[MissingChecksum], &[0xAA]),
            (
                "3B 81 01 AA 00 90",
                &[
                    WrongChecksum {
                        found: 0,
                        expected: 0x2A,
                    },
                    ExtraBytes(1),
                ],
                &[0xAA],
            ),
            (
                "03 01 AA 90 00",
                &[BadInitialByte(3), ExtraBytes(2)],
                &[0xAA],
            ),
        ] {
            let atr = atr(text);
            assert_eq!(atr.defects().collect::<Vec<_>>(), defects, "{text}");
            assert_eq!(atr.historical(), historical);
            assert_eq!(std::format!("{atr:#}"), text);
        }
    }

    #[test]
    fn limits() {
        assert_eq!(Atr::parse(&[]), Err(AtrError::Empty));
        assert_eq!(Atr::parse(&[0; 66]), Err(AtrError::TooLong(66)));
        let endless = Atr::parse(&[0xFF; 64]).unwrap();
        assert!(
            endless
                .defects()
                .eq([BadInitialByte(0xFF), TruncatedInterface, Oversized])
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn of_all_its_prefixes_at_most_one_is_regular(rest in prop::collection::vec(any::<u8>(), 63)) {
            let bytes = [&[0x3B], &rest[..]].concat();
            let mut regular = 0;
            for len in 1..=bytes.len() {
                let atr = Atr::parse(&bytes[..len]).unwrap();
                prop_assert!(atr.protocols().next().is_some() && atr.historical().len() < len);
                regular += usize::from(atr.defects().next().is_none());
            }
            prop_assert!(regular <= 1);
        }
    }
}
