//! What a block holds.

use core::{fmt, str::FromStr};

use super::MifareError;
use crate::hex::{self, HexError};

/// A block's 16 bytes. `Debug` hides them; `FromStr` takes hex.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct BlockData([u8; 16]);

impl BlockData {
    /// A block with these bytes.
    pub const fn new(bytes: [u8; 16]) -> Self {
        Self(bytes)
    }

    /// The bytes.
    pub const fn as_bytes(&self) -> &[u8; 16] {
        &self.0
    }
}

impl From<[u8; 16]> for BlockData {
    fn from(bytes: [u8; 16]) -> Self {
        Self(bytes)
    }
}

impl FromStr for BlockData {
    type Err = HexError;

    fn from_str(text: &str) -> Result<Self, HexError> {
        hex::parse_array(text).map(Self)
    }
}

impl fmt::Debug for BlockData {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("BlockData(..)")
    }
}

/// A block in the format that the card can credit and debit. `Debug` hides the value.
///
/// ```text
/// value(4, little-endian)  !value(4)  value(4)  address !address address !address
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ValueBlock {
    /// The balance.
    pub value: i32,
    /// A byte for the application's use, by custom the block's own number.
    pub address: u8,
}

impl ValueBlock {
    /// Reads a value block, checking all its redundant copies.
    pub fn from_data(data: &BlockData) -> Result<Self, MifareError> {
        let [a, b, c, d, .., address, _] = data.0;
        let block = Self {
            value: i32::from_le_bytes([a, b, c, d]),
            address,
        };
        if block.to_data() == *data {
            Ok(block)
        } else {
            Err(MifareError::NotAValueBlock)
        }
    }

    /// The 16 bytes to write.
    pub const fn to_data(self) -> BlockData {
        let [a, b, c, d] = self.value.to_le_bytes();
        let at = self.address;
        BlockData([a, b, c, d, !a, !b, !c, !d, a, b, c, d, at, !at, at, !at])
    }
}

impl fmt::Debug for ValueBlock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("ValueBlock(..)")
    }
}

/// What a credit adds or a debit subtracts. `Debug` hides it, as it does a balance.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Amount(pub u32);

impl From<u32> for Amount {
    fn from(amount: u32) -> Self {
        Self(amount)
    }
}

impl fmt::Debug for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Amount(..)")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn value_blocks_have_the_card_format_and_any_flipped_bit_shows() {
        let data: BlockData = "87D61200 7829EDFF 87D61200 11EE11EE".parse().unwrap();
        let block = ValueBlock {
            value: 1_234_567,
            address: 17,
        };
        assert_eq!(block.to_data(), data);
        assert_eq!(ValueBlock::from_data(&data), Ok(block));
        for bit in 0..128 {
            let mut damaged = data;
            damaged.0[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(
                ValueBlock::from_data(&damaged),
                Err(MifareError::NotAValueBlock)
            );
        }
    }
}
