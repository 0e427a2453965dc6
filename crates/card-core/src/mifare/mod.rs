//! The memory layout of MIFARE Classic 1K and 4K cards.
//!
//! ```
//! use card_core::mifare::{Block, ValueBlock};
//!
//! let block = Block::new(9);
//! assert_eq!((block.sector().number(), block.index()), (2, 1));
//! let purse = ValueBlock { value: 100, address: block.number() }.to_data();
//! assert_eq!(ValueBlock::from_data(&purse)?.value, 100);
//! # Ok::<(), card_core::mifare::MifareError>(())
//! ```

mod access;
mod address;
mod data;
mod key;
mod uid;

pub use access::{AccessBits, Allowed, DataAccess, SectorTrailer, TrailerAccess};
pub use address::{Block, Sector};
pub use data::{Amount, BlockData, ValueBlock};
pub use key::{Key, KeyType};
pub use uid::Uid;

/// Why a value does not fit a MIFARE Classic card.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MifareError {
    /// The sector number is past 39.
    #[error("there is no sector {0}; a 1K card has sectors 0 to 15, a 4K card 0 to 39")]
    NoSuchSector(u8),
    /// The sector has fewer blocks.
    #[error("{sector} has no block {index}")]
    NoSuchBlock {
        /// The sector.
        sector: Sector,
        /// The index asked for.
        index: u8,
    },
    /// The block's redundant copies disagree.
    #[error("the block is not a value block")]
    NotAValueBlock,
    /// The access bits disagree with their inverted copies.
    #[error(
        "the access bits disagree with their inverted copies, which would lock the sector for good"
    )]
    MalformedAccessBits,
    /// An access condition has more than three bits.
    #[error("access condition {0} is not between 0 and 7")]
    NoSuchCondition(u8),
    /// A UID has this many bytes.
    #[error("a UID has 4, 7 or 10 bytes, not {0}")]
    UidLength(usize),
}
