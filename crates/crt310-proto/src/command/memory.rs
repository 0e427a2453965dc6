//! The kinds of contact memory card, and their sizes.

use core::fmt;
use core::str::FromStr;

use card_core::RequestError;

use super::Addressing;
use super::declare::Selector;
use super::field::in_range;

choice! {
    /// A kind of contact memory card. `Display` and `FromStr` use names such as `24c02`.
    MemoryKind {
        /// 256 bytes behind a 3-byte code.
        Sle4442,
        /// 1021 bytes behind a 2-byte code.
        Sle4428,
        /// 128 bytes over I2C.
        At24c01,
        /// 256 bytes over I2C.
        At24c02,
        /// 512 bytes over I2C.
        At24c04,
        /// 1 KiB over I2C.
        At24c08,
        /// 2 KiB over I2C.
        At24c16,
        /// 4 KiB over I2C.
        At24c32,
        /// 8 KiB over I2C.
        At24c64,
        /// 16 KiB over I2C.
        At24c128,
        /// 32 KiB over I2C.
        At24c256,
    }
}

impl MemoryKind {
    /// Every kind.
    pub const ALL: &[Self] = Self::VALUES;

    /// The name, the capacity and the page size.
    const fn layout(self) -> (&'static str, u16, u16) {
        match self {
            Self::Sle4442 => ("sle4442", 256, 256),
            Self::Sle4428 => ("sle4428", 1021, 256),
            Self::At24c01 => ("24c01", 128, 8),
            Self::At24c02 => ("24c02", 256, 8),
            Self::At24c04 => ("24c04", 512, 16),
            Self::At24c08 => ("24c08", 1024, 16),
            Self::At24c16 => ("24c16", 2048, 16),
            Self::At24c32 => ("24c32", 4096, 32),
            Self::At24c64 => ("24c64", 8192, 32),
            Self::At24c128 => ("24c128", 16_384, 64),
            Self::At24c256 => ("24c256", 32_768, 64),
        }
    }

    /// How many bytes hold data. An SLE4428's error counter and code follow them.
    pub const fn capacity(self) -> u16 {
        self.layout().1
    }

    /// One command stays within one page of this many bytes.
    pub const fn page_size(self) -> u16 {
        self.layout().2
    }

    /// How an I2C card is addressed; `None` for the others.
    pub const fn addressing(self) -> Option<Addressing> {
        match self {
            Self::Sle4442 | Self::Sle4428 => None,
            _ if self.capacity() <= 2048 => Some(Addressing::OneByte),
            _ => Some(Addressing::TwoBytes),
        }
    }

    /// Splits `length` bytes from `address` at the page boundaries, as addresses and lengths.
    pub fn pieces(
        self,
        address: u16,
        length: usize,
    ) -> Result<impl Iterator<Item = (u16, u16)>, RequestError> {
        let (capacity, page) = (self.capacity(), self.page_size());
        in_range("the address", address, 0..=(capacity - 1).into())?;
        in_range(
            "the length from this address",
            length,
            1..=(capacity - address).into(),
        )?;
        let end = address + u16::try_from(length).unwrap_or(0);
        let pages = (address - address % page..end).step_by(page.into());
        Ok(pages.map(move |start| {
            (
                start.max(address),
                (start + page).min(end) - start.max(address),
            )
        }))
    }
}

impl fmt::Display for MemoryKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.layout().0)
    }
}

impl FromStr for MemoryKind {
    type Err = RequestError;

    fn from_str(name: &str) -> Result<Self, RequestError> {
        let found = Self::ALL
            .iter()
            .find(|kind| kind.layout().0.eq_ignore_ascii_case(name.trim()));
        found.copied().ok_or(RequestError::Invalid(
            "the kinds are sle4442, sle4428, 24c01, 24c02, 24c04, 24c08, 24c16, 24c32, 24c64, 24c128 and 24c256",
        ))
    }
}

#[cfg(test)]
mod tests {
    use std::string::ToString;
    use std::vec::Vec;

    use super::*;

    #[test]
    fn pieces_end_at_page_boundaries() {
        let pieces =
            |kind: MemoryKind, address, length| kind.pieces(address, length).map(Vec::from_iter);
        assert_eq!(
            pieces(MemoryKind::At24c02, 5, 12).unwrap(),
            [(5, 3), (8, 8), (16, 1)]
        );
        assert_eq!(
            pieces(MemoryKind::At24c256, 32_703, 65).unwrap(),
            [(32_703, 1), (32_704, 64)]
        );
        assert_eq!(pieces(MemoryKind::Sle4428, 1020, 1).unwrap(), [(1020, 1)]);
        for (address, length) in [(1020, 2), (1021, 1), (0, 0), (0, usize::MAX), (u16::MAX, 1)] {
            assert!(pieces(MemoryKind::Sle4428, address, length).is_err());
        }
    }

    #[test]
    fn names_read_back_in_either_case() {
        for &kind in MemoryKind::ALL {
            assert_eq!(kind.to_string().to_uppercase().parse(), Ok(kind));
        }
        assert!("24c512".parse::<MemoryKind>().is_err());
    }
}
