//! Access bits and the sector trailer that holds them.

use core::fmt;

use super::{Block, BlockData, Key, KeyType, MifareError};
use Allowed::{Either, KeyA, KeyB, Never};

/// Which keys may do something.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Allowed {
    /// No key.
    Never,
    /// Key A only.
    KeyA,
    /// Key B only.
    KeyB,
    /// Key A or key B.
    Either,
}

impl Allowed {
    /// Whether `key` is among them.
    pub const fn permits(self, key: KeyType) -> bool {
        matches!(
            (self, key),
            (Either, _) | (KeyA, KeyType::A) | (KeyB, KeyType::B)
        )
    }
}

impl fmt::Display for Allowed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Never => "never",
            KeyA => "A",
            KeyB => "B",
            Either => "A|B",
        })
    }
}

/// Who may do what to a data block.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DataAccess {
    /// Read it.
    pub read: Allowed,
    /// Write it.
    pub write: Allowed,
    /// Credit its value.
    pub increment: Allowed,
    /// Debit, transfer or restore its value.
    pub decrement: Allowed,
}

/// Who may do what to a trailer. Key A can never be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TrailerAccess {
    /// Change either key.
    pub write_keys: Allowed,
    /// Read the access bits.
    pub read_access_bits: Allowed,
    /// Change the access bits.
    pub write_access_bits: Allowed,
    /// Read key B. A key B that can be read is plain data and grants no access.
    pub read_key_b: Allowed,
}

/// A sector's four access conditions. Always well formed.
///
/// ```text
/// byte 6: !C2 !C1    byte 7: C1 !C3    byte 8: C3 C2     (a nibble each; bit n is group n)
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(try_from = "[u8; 3]", into = "[u8; 3]")
)]
pub struct AccessBits([u8; 4]);

impl AccessBits {
    /// FF 07 80, as on a new card: key A may do everything.
    pub const TRANSPORT: Self = Self([0b000, 0b000, 0b000, 0b001]);

    /// From the conditions (`0bC1C2C3`) of the three data groups and the trailer.
    pub fn new(conditions: [u8; 4]) -> Result<Self, MifareError> {
        match conditions.into_iter().find(|&condition| condition > 0b111) {
            Some(condition) => Err(MifareError::NoSuchCondition(condition)),
            None => Ok(Self(conditions)),
        }
    }

    /// From bytes 6 to 8 of a trailer, whose inverted copies must agree.
    pub fn from_bytes(bytes: [u8; 3]) -> Result<Self, MifareError> {
        let (c1, c2, c3) = (bytes[1] >> 4, bytes[2], bytes[2] >> 4);
        let bits =
            Self([0, 1, 2, 3].map(|n| (c1 >> n & 1) << 2 | (c2 >> n & 1) << 1 | c3 >> n & 1));
        if bits.to_bytes() == bytes {
            Ok(bits)
        } else {
            Err(MifareError::MalformedAccessBits)
        }
    }

    /// Bytes 6 to 8 of a trailer.
    pub fn to_bytes(self) -> [u8; 3] {
        let nibble = |bit: u8| {
            self.0
                .iter()
                .rev()
                .fold(0, |all, c| all << 1 | c >> bit & 1)
        };
        let [c1, c2, c3] = [2, 1, 0].map(nibble);
        [!(c2 << 4 | c1), c1 << 4 | !c3 & 0x0F, c3 << 4 | c2]
    }

    /// The conditions (`0bC1C2C3`) of the three data groups and the trailer.
    pub const fn conditions(self) -> [u8; 4] {
        self.0
    }

    /// The rights to a data block of the sector; `None` for its trailer.
    pub fn data(self, block: Block) -> Option<DataAccess> {
        let blocks_per_group = block.sector().block_count() / 3;
        let group = usize::from(block.index() / blocks_per_group);
        self.0[..3].get(group).copied().map(data_access)
    }

    /// The rights to the trailer.
    pub const fn trailer(self) -> TrailerAccess {
        let (write_keys, read_access_bits, write_access_bits, read_key_b) = match self.0[3] {
            0b000 => (KeyA, KeyA, Never, KeyA),
            0b001 => (KeyA, KeyA, KeyA, KeyA),
            0b010 => (Never, KeyA, Never, KeyA),
            0b011 => (KeyB, Either, KeyB, Never),
            0b100 => (KeyB, Either, Never, Never),
            0b101 => (Never, Either, KeyB, Never),
            _ => (Never, Either, Never, Never),
        };
        TrailerAccess {
            write_keys,
            read_access_bits,
            write_access_bits,
            read_key_b,
        }
    }

    /// Whether these bits, once written, can never be changed.
    pub const fn is_permanent(self) -> bool {
        matches!(self.trailer().write_access_bits, Never)
    }

    /// Whether these bits, once written, also keep the keys from ever being changed.
    pub const fn locks_keys(self) -> bool {
        self.is_permanent() && matches!(self.trailer().write_keys, Never)
    }
}

const fn data_access(condition: u8) -> DataAccess {
    let (read, write, increment, decrement) = match condition {
        0b000 => (Either, Either, Either, Either),
        0b001 => (Either, Never, Never, Either),
        0b010 => (Either, Never, Never, Never),
        0b011 => (KeyB, KeyB, Never, Never),
        0b100 => (Either, KeyB, Never, Never),
        0b101 => (KeyB, Never, Never, Never),
        0b110 => (Either, KeyB, KeyB, Either),
        _ => (Never, Never, Never, Never),
    };
    DataAccess {
        read,
        write,
        increment,
        decrement,
    }
}

impl TryFrom<[u8; 3]> for AccessBits {
    type Error = MifareError;

    fn try_from(bytes: [u8; 3]) -> Result<Self, MifareError> {
        Self::from_bytes(bytes)
    }
}

impl From<AccessBits> for [u8; 3] {
    fn from(bits: AccessBits) -> Self {
        bits.to_bytes()
    }
}

impl fmt::Display for AccessBits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (group, &condition) in self.0[..3].iter().enumerate() {
            let DataAccess {
                read,
                write,
                increment,
                decrement,
            } = data_access(condition);
            write!(
                f,
                "data {group}: read {read}, write {write}, credit {increment}, debit {decrement}; "
            )?;
        }
        let TrailerAccess {
            write_keys,
            write_access_bits,
            read_key_b,
            ..
        } = self.trailer();
        write!(
            f,
            "trailer: write keys {write_keys}, write access bits {write_access_bits}, read key B {read_key_b}"
        )
    }
}

/// A sector's last block: key A (6), access bits (3), a user byte, key B (6).
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct SectorTrailer {
    /// Key A. A card reads it back as zeros.
    pub key_a: Key,
    /// The access conditions.
    pub access: AccessBits,
    /// A byte for the application's use; 69 on a new card.
    pub user_byte: u8,
    /// Key B.
    pub key_b: Key,
}

impl SectorTrailer {
    /// A trailer with these keys, and the access bits and user byte of a new card.
    pub const fn new(key_a: Key, key_b: Key) -> Self {
        Self {
            key_a,
            access: AccessBits::TRANSPORT,
            user_byte: 0x69,
            key_b,
        }
    }

    /// Reads a trailer, refusing malformed access bits.
    pub fn from_data(data: &BlockData) -> Result<Self, MifareError> {
        let [key_a @ .., x, y, z, user_byte, _, _, _, _, _, _] = *data.as_bytes();
        let [_, _, _, _, _, _, _, _, _, _, key_b @ ..] = *data.as_bytes();
        let access = AccessBits::from_bytes([x, y, z])?;
        Ok(Self {
            key_a: Key::new(key_a),
            access,
            user_byte,
            key_b: Key::new(key_b),
        })
    }

    /// The 16 bytes to write. They hold both keys, and are not wiped when dropped.
    pub fn to_data(&self) -> BlockData {
        let mut bytes = [self.user_byte; 16];
        bytes[..6].copy_from_slice(self.key_a.as_bytes());
        bytes[6..9].copy_from_slice(&self.access.to_bytes());
        bytes[10..].copy_from_slice(self.key_b.as_bytes());
        BlockData::new(bytes)
    }

    /// Whether writing this trailer cannot be undone: its access bits, and perhaps its keys, would be fixed for good.
    pub const fn is_self_locking(&self) -> bool {
        self.access.is_permanent()
    }
}

impl Default for SectorTrailer {
    fn default() -> Self {
        Self::new(Key::DEFAULT, Key::DEFAULT)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::{format, string::ToString};

    #[test]
    fn well_known_access_bits() {
        for (bytes, conditions) in [
            ([0xFF, 0x07, 0x80], [0, 0, 0, 0b001]),
            ([0x7F, 0x07, 0x88], [0, 0, 0, 0b011]),
            ([0x78, 0x77, 0x88], [0b100, 0b100, 0b100, 0b011]),
            ([0x08, 0x77, 0x8F], [0b110, 0b110, 0b110, 0b011]),
            ([0xEE, 0x17, 0x81], [0b110, 0, 0, 0b001]),
        ] {
            assert_eq!(
                AccessBits::from_bytes(bytes).unwrap().conditions(),
                conditions
            );
            assert_eq!(AccessBits::new(conditions).unwrap().to_bytes(), bytes);
        }
        assert!(AccessBits::new([0, 8, 0, 0]).is_err());
    }

    #[test]
    fn copies_that_disagree_are_refused() {
        for bit in 0..24 {
            let mut bytes = AccessBits::TRANSPORT.to_bytes();
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(
                AccessBits::from_bytes(bytes),
                Err(MifareError::MalformedAccessBits)
            );
        }
    }

    #[test]
    fn large_sectors_group_five_blocks() {
        let bits = AccessBits::new([0b000, 0b111, 0b011, 0b011]).unwrap();
        let read = |number| bits.data(Block::new(number)).map(|access| access.read);
        let expected = [Some(Either), Some(Never), Some(KeyB), None];
        assert_eq!([4, 5, 6, 7].map(read), expected);
        assert_eq!([132, 133, 142, 143].map(read), expected);
        assert!(bits.to_string().starts_with("data 0: read A|B, write A|B,"));
    }

    #[test]
    fn trailers_that_lock_themselves_are_known() {
        let all = [0, 1, 2, 3, 4, 5, 6, 7].map(|trailer| AccessBits([0, 0, 0, trailer]));
        assert_eq!(
            all.map(|bits| u8::from(bits.is_permanent())),
            [1, 0, 1, 0, 1, 0, 1, 1]
        );
        assert_eq!(
            all.map(|bits| u8::from(bits.locks_keys())),
            [0, 0, 1, 0, 0, 0, 1, 1]
        );
    }

    #[test]
    fn trailer_layout() {
        let data = "A0A1A2A3A4A5 FF0780 69 B0B1B2B3B4B5".parse().unwrap();
        let trailer = SectorTrailer::new(
            "A0A1A2A3A4A5".parse().unwrap(),
            "B0B1B2B3B4B5".parse().unwrap(),
        );
        assert_eq!(trailer.to_data(), data);
        assert!(format!("{trailer:?}").contains("key_a: Key(..)"));
        assert_eq!(SectorTrailer::from_data(&data), Ok(trailer));
    }
}
