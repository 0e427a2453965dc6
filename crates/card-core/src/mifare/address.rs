//! Sectors and blocks. Sectors 0 to 31 have 4 blocks; sectors 32 to 39 have 16.

use core::fmt;

use super::MifareError;

const SMALL_SECTORS: u8 = 32;
const SMALL_SECTOR_BLOCKS: u8 = SMALL_SECTORS * 4;

/// A sector: 0 to 15 on a 1K card, 0 to 39 on a 4K card.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(try_from = "u8", into = "u8")
)]
pub struct Sector(u8);

impl Sector {
    /// How many sectors a 1K card has.
    pub const COUNT_1K: u8 = 16;
    /// How many sectors a 4K card has.
    pub const COUNT_4K: u8 = 40;

    /// The sector with this number.
    pub const fn new(number: u8) -> Result<Self, MifareError> {
        if number < Self::COUNT_4K {
            Ok(Self(number))
        } else {
            Err(MifareError::NoSuchSector(number))
        }
    }

    /// The sector's number.
    pub const fn number(self) -> u8 {
        self.0
    }

    /// 4 or 16, the trailer included.
    pub const fn block_count(self) -> u8 {
        if self.0 < SMALL_SECTORS { 4 } else { 16 }
    }

    /// The sector's first block.
    pub const fn first_block(self) -> Block {
        match self.0.checked_sub(SMALL_SECTORS) {
            None => Block(self.0 * 4),
            Some(large) => Block(SMALL_SECTOR_BLOCKS + large * 16),
        }
    }

    /// The last block, which holds the keys and access bits.
    pub const fn trailer(self) -> Block {
        Block(self.first_block().0 + (self.block_count() - 1))
    }

    /// The block at `index` within this sector.
    pub const fn block(self, index: u8) -> Result<Block, MifareError> {
        if index < self.block_count() {
            Ok(Block(self.first_block().0 + index))
        } else {
            Err(MifareError::NoSuchBlock {
                sector: self,
                index,
            })
        }
    }

    /// Every block before the trailer. In sector 0 that includes the read-only block 0.
    pub fn data_blocks(self) -> impl Iterator<Item = Block> {
        (self.first_block().0..self.trailer().0).map(Block)
    }
}

impl TryFrom<u8> for Sector {
    type Error = MifareError;

    fn try_from(number: u8) -> Result<Self, MifareError> {
        Self::new(number)
    }
}

impl From<Sector> for u8 {
    fn from(sector: Sector) -> Self {
        sector.0
    }
}

impl fmt::Display for Sector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "sector {}", self.0)
    }
}

/// A block by its absolute number: 0 to 63 on a 1K card, 0 to 255 on a 4K card.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Block(u8);

impl Block {
    /// Block 0, which holds the UID and cannot be written.
    pub const MANUFACTURER: Self = Self(0);

    /// The block with this absolute number.
    pub const fn new(number: u8) -> Self {
        Self(number)
    }

    /// The absolute number.
    pub const fn number(self) -> u8 {
        self.0
    }

    /// The sector that it lies in.
    pub const fn sector(self) -> Sector {
        match self.0.checked_sub(SMALL_SECTOR_BLOCKS) {
            None => Sector(self.0 / 4),
            Some(rest) => Sector(SMALL_SECTORS + rest / 16),
        }
    }

    /// Its place within its sector, from 0.
    pub const fn index(self) -> u8 {
        self.0 - self.sector().first_block().0
    }

    /// Whether it holds its sector's keys and access bits.
    pub const fn is_trailer(self) -> bool {
        self.0 == self.sector().trailer().0
    }

    /// Whether it is for an application's data: neither block 0 nor a trailer.
    pub const fn is_user_data(self) -> bool {
        self.0 != 0 && !self.is_trailer()
    }
}

impl fmt::Display for Block {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "block {}", self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_follow_the_4k_map() {
        for (number, sector, index, trailer) in [
            (0, 0, 0, false),
            (9, 2, 1, false),
            (63, 15, 3, true),
            (127, 31, 3, true),
            (128, 32, 0, false),
            (131, 32, 3, false),
            (143, 32, 15, true),
            (255, 39, 15, true),
        ] {
            let block = Block::new(number);
            assert_eq!(
                (block.sector().0, block.index(), block.is_trailer()),
                (sector, index, trailer)
            );
            assert_eq!(Sector::new(sector).unwrap().block(index), Ok(block));
        }
        assert_eq!((0..=255).filter(|&n| Block(n).is_user_data()).count(), 215);
        assert_eq!(Sector(39).data_blocks().count(), 15);
        assert!(Sector::new(40).is_err());
        assert!(Sector(31).block(4).is_err());
    }
}
