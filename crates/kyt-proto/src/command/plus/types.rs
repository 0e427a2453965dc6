//! The fields of MIFARE Plus commands and replies.

use core::{fmt, str::FromStr};

use card_core::hex::{self, HexError};
use card_core::mifare::{Amount, Block, BlockData, KeyType, Sector};
use card_core::{PayloadError, RequestError, Writer};
use zeroize::Zeroize;

use crate::Model;
use crate::command::field::{
    Field, Payload, fixed_field, require, rest_field, take_array, take_rest,
};

const SUCCESS: u8 = 0x90;

/// The number of a block or key on the card.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(any(test, feature = "arbitrary"), derive(arbitrary::Arbitrary))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Address(pub u16);

impl Address {
    /// The card master key.
    pub const MASTER_KEY: Self = Self(0x9000);
    /// The card configuration key.
    pub const CONFIGURATION_KEY: Self = Self(0x9001);
    /// The key that switches to level 2.
    pub const LEVEL_2_SWITCH_KEY: Self = Self(0x9002);
    /// The key that switches to level 3.
    pub const LEVEL_3_SWITCH_KEY: Self = Self(0x9003);
    /// The key of the level 1 authentication.
    pub const LEVEL_1_KEY: Self = Self(0x9004);

    /// One of a sector's two AES keys.
    pub fn sector_key(sector: Sector, key_type: KeyType) -> Self {
        Self(0x4000 + 2 * u16::from(sector.number()) + u16::from(key_type == KeyType::B))
    }
}

impl From<Block> for Address {
    fn from(block: Block) -> Self {
        Self(block.number().into())
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Address({:04X})", self.0)
    }
}

fixed_field!(
    Address,
    "a 2-byte address",
    |address| address.0.to_le_bytes(),
    |bytes| Some(Address(u16::from_le_bytes(bytes)))
);

/// An AES-128 key, wiped when dropped. `Debug` hides it; `FromStr` takes hex.
#[derive(Clone, PartialEq, Eq)]
#[cfg_attr(any(test, feature = "arbitrary"), derive(arbitrary::Arbitrary))]
pub struct AesKey([u8; 16]);

impl AesKey {
    /// A key with these bytes.
    pub const fn new(bytes: [u8; 16]) -> Self {
        Self(bytes)
    }

    /// The secret bytes.
    pub const fn as_bytes(&self) -> &[u8; 16] {
        &self.0
    }
}

impl FromStr for AesKey {
    type Err = HexError;

    fn from_str(text: &str) -> Result<Self, HexError> {
        hex::parse_array(text).map(Self)
    }
}

impl Drop for AesKey {
    fn drop(&mut self) {
        self.0.zeroize();
    }
}

impl fmt::Debug for AesKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("AesKey(..)")
    }
}

fixed_field!(AesKey, "a 16-byte key", |key| key.0, |bytes| Some(AesKey(
    bytes
)));

/// The content of one or more whole blocks, wiped when dropped.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Blocks(Payload);

impl Blocks {
    /// Copies a multiple of 16 bytes.
    pub fn new(bytes: &[u8]) -> Result<Self, RequestError> {
        let whole = !bytes.is_empty() && bytes.len().is_multiple_of(16);
        require(whole, "the data must be whole blocks of 16 bytes")?;
        Payload::new(bytes).map(Self)
    }

    /// All the bytes.
    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }

    /// Each block.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = BlockData> {
        self.as_bytes()
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(BlockData::new)
    }
}

rest_field!(Blocks, "whole 16-byte blocks", |bytes| Blocks::new(bytes)
    .ok());

/// The card's signature on a reply.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(any(test, feature = "arbitrary"), derive(arbitrary::Arbitrary))]
pub struct Mac(pub [u8; 8]);

impl Field for Option<Mac> {
    fn put(&self, _: Model, out: &mut Writer<'_>) -> Result<(), RequestError> {
        self.map_or(Ok(()), |mac| out.put(&mac.0))
    }

    fn take(_: Model, input: &mut &[u8]) -> Result<Self, PayloadError> {
        (!input.is_empty())
            .then(|| take_array(input, "an 8-byte MAC").map(Mac))
            .transpose()
    }
}

/// What a read gives.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(any(test, feature = "arbitrary"), derive(arbitrary::Arbitrary))]
pub struct ReadData {
    /// The blocks, in clear.
    pub blocks: Blocks,
    /// The card's signature, if one was asked for.
    pub mac: Option<Mac>,
}

impl Field for ReadData {
    fn put(&self, model: Model, out: &mut Writer<'_>) -> Result<(), RequestError> {
        self.blocks.put(model, out)?;
        self.mac.put(model, out)
    }

    fn take(model: Model, input: &mut &[u8]) -> Result<Self, PayloadError> {
        let data = take_rest(input);
        let (mut blocks, mut mac) = data.split_at(data.len() / 16 * 16);
        Ok(Self {
            blocks: Field::take(model, &mut blocks)?,
            mac: Field::take(model, &mut mac)?,
        })
    }
}

/// The status byte of a card that refused: anything but 90.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(any(test, feature = "arbitrary"), derive(arbitrary::Arbitrary))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[error("the card refused with status {:02X}: {}", .0, self.meaning().unwrap_or("not a known status"))]
pub struct CardStatus(pub u8);

impl CardStatus {
    /// What the card means by it, where that is known.
    pub const fn meaning(self) -> Option<&'static str> {
        Some(match self.0 {
            0x00 => "this authentication does not allow the transfer",
            0x06 => "the key is wrong or gives no access, or the block is not a value block",
            0x07 => "too many commands in this session",
            0x08 => "the MAC is wrong",
            0x09 => "the address cannot be used with this command",
            0x0A => "the card has no such address",
            0x0B => "the card's level or state does not allow this",
            0x0C => "the length is wrong",
            0x0F => "the operation failed",
            _ => return None,
        })
    }
}

impl<T: Field> Field for Result<T, CardStatus> {
    fn put(&self, model: Model, out: &mut Writer<'_>) -> Result<(), RequestError> {
        match self {
            Ok(value) => out.put(&[SUCCESS]).and_then(|()| value.put(model, out)),
            Err(CardStatus(SUCCESS)) => Err(RequestError::Invalid("status 90 is not a refusal")),
            Err(status) => out.put(&[status.0]),
        }
    }

    fn take(model: Model, input: &mut &[u8]) -> Result<Self, PayloadError> {
        match take_array(input, "the card's status byte")? {
            [SUCCESS] => T::take(model, input).map(Ok),
            [status] => Ok(Err(CardStatus(status))),
        }
    }
}

/// How a write is protected between the machine and the card.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(any(test, feature = "arbitrary"), derive(arbitrary::Arbitrary))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Protection {
    /// The data is encrypted.
    pub encrypted: bool,
    /// The card signs its reply.
    pub reply_mac: bool,
}

/// How a read is protected between the machine and the card.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(any(test, feature = "arbitrary"), derive(arbitrary::Arbitrary))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ReadProtection {
    /// The data is encrypted.
    pub encrypted: bool,
    /// The card signs its reply.
    pub reply_mac: bool,
    /// The machine signs its command.
    pub command_mac: bool,
}

// The option byte picks one of the card's own command codes (30h to 37h, A0h to A3h), whose low
// bits mean: 1, a MAC on the reply; 2, plain data; 4, no MAC on the command.
fixed_field!(
    bool,
    "an option of 0 or 1",
    |reply_mac| [u8::from(*reply_mac)],
    |[option]| (option < 2).then_some(option == 1)
);
fixed_field!(
    Protection,
    "an option of 0 to 3",
    |it| [u8::from(it.reply_mac) | u8::from(!it.encrypted) << 1],
    |[option]| (option < 4).then_some(Protection {
        reply_mac: option & 1 != 0,
        encrypted: option & 2 == 0
    })
);
fixed_field!(
    ReadProtection,
    "an option of 0 to 7",
    |it| [u8::from(it.reply_mac) | u8::from(!it.encrypted) << 1 | u8::from(!it.command_mac) << 2],
    |[option]| (option < 8).then_some(ReadProtection {
        reply_mac: option & 1 != 0,
        encrypted: option & 2 == 0,
        command_mac: option & 4 == 0
    })
);

/// An increment or a decrement.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(any(test, feature = "arbitrary"), derive(arbitrary::Arbitrary))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ValueChange {
    /// The card signs its reply.
    pub reply_mac: bool,
    /// The value block to start from.
    pub source: Address,
    /// Where the result goes. With `None` it waits for a [`Transfer`](super::Transfer).
    pub target: Option<Address>,
    /// What to add or subtract.
    pub amount: Amount,
}

impl Field for ValueChange {
    fn put(&self, model: Model, out: &mut Writer<'_>) -> Result<(), RequestError> {
        out.put(&[u8::from(self.reply_mac) | u8::from(self.target.is_some()) << 1])?;
        self.source.put(model, out)?;
        self.target
            .map_or(Ok(()), |target| target.put(model, out))?;
        self.amount.put(model, out)
    }

    fn take(model: Model, input: &mut &[u8]) -> Result<Self, PayloadError> {
        let option @ 0..4 = u8::take(model, input)? else {
            return Err(PayloadError::new("an option of 0 to 3"));
        };
        Ok(Self {
            reply_mac: option & 1 != 0,
            source: Field::take(model, input)?,
            target: (option & 2 != 0)
                .then(|| Field::take(model, input))
                .transpose()?,
            amount: Field::take(model, input)?,
        })
    }
}
