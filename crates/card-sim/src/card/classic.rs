//! A MIFARE Classic chip: its memory and the rules that guard it. There is no cipher.

use std::collections::BTreeMap;
use std::ops::Range;

use card_core::mifare::{
    Allowed, Block, BlockData, DataAccess, Key, KeyType, Sector, SectorTrailer, Uid, ValueBlock,
};

const KEY_A: Range<usize> = 0..6;
const ACCESS: Range<usize> = 6..10;
const KEY_B: Range<usize> = 10..16;

/// Why a MIFARE Classic chip refused.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum ClassicError {
    /// The key is wrong, or the sector is missing or locked by malformed access bits.
    #[error("authentication failed")]
    Authentication,
    /// The block's sector is not the authenticated one.
    #[error("the sector is not authenticated")]
    NotAuthenticated,
    /// The access bits forbid it, or the block is block 0.
    #[error("access denied")]
    Denied,
    /// The block is not in value format, or there is no value to transfer.
    #[error("not a value block")]
    NotAValueBlock,
    /// The result does not fit 32 signed bits.
    #[error("the value would overflow")]
    Overflow,
}

/// A MIFARE Classic 1K or 4K chip, with the default keys at first.
#[derive(Debug, Clone)]
pub struct Classic {
    uid: Uid,
    sectors: u8,
    /// Only the blocks that differ from a new card's, which keeps a card cheap.
    written: BTreeMap<Block, BlockData>,
    session: Option<Session>,
}

#[derive(Debug, Clone, Copy)]
struct Session {
    sector: Sector,
    key: KeyType,
    /// False for a key B that the access bits leave readable.
    grants_access: bool,
    transfer_buffer: Option<ValueBlock>,
}

impl Classic {
    /// A new card of 16 sectors.
    pub fn new_1k(uid: Uid) -> Self {
        Self {
            uid,
            sectors: Sector::COUNT_1K,
            written: BTreeMap::new(),
            session: None,
        }
    }

    /// A new card of 40 sectors.
    pub fn new_4k(uid: Uid) -> Self {
        Self {
            sectors: Sector::COUNT_4K,
            ..Self::new_1k(uid)
        }
    }

    /// Presets a block, whatever the keys.
    #[must_use]
    pub fn with_block(mut self, block: Block, data: BlockData) -> Self {
        self.store(block, data);
        self
    }

    /// Presets a value block.
    #[must_use]
    pub fn with_value(self, block: Block, value: i32) -> Self {
        self.with_block(
            block,
            ValueBlock {
                value,
                address: block.number(),
            }
            .to_data(),
        )
    }

    /// Presets a sector's keys and access bits.
    #[must_use]
    pub fn with_trailer(self, sector: Sector, trailer: &SectorTrailer) -> Self {
        self.with_block(sector.trailer(), trailer.to_data())
    }

    /// Its UID.
    pub fn uid(&self) -> Uid {
        self.uid
    }

    /// Its answer to a request (ATQA), low byte first as on the air.
    pub fn atqa(&self) -> [u8; 2] {
        let uid_size = match self.uid.as_bytes().len() {
            4 => 0x00,
            7 => 0x40,
            _ => 0x80,
        };
        [
            uid_size
                | if self.sectors == Sector::COUNT_1K {
                    0x04
                } else {
                    0x02
                },
            0,
        ]
    }

    /// Its select acknowledge (SAK).
    pub fn sak(&self) -> u8 {
        if self.sectors == Sector::COUNT_1K {
            0x08
        } else {
            0x18
        }
    }

    /// What a block holds, whatever the keys; `None` past the card's end.
    pub fn peek(&self, block: Block) -> Option<BlockData> {
        (block.sector().number() < self.sectors).then(|| match self.written.get(&block) {
            Some(&data) => data,
            None if block.is_trailer() => SectorTrailer::default().to_data(),
            None if block == Block::MANUFACTURER => self.manufacturer_block(),
            None => BlockData::default(),
        })
    }

    /// Opens one sector, closing any other. A key B that can be read authenticates, but grants nothing.
    pub(crate) fn authenticate(
        &mut self,
        sector: Sector,
        key_type: KeyType,
        key: &Key,
    ) -> Result<(), ClassicError> {
        self.halt();
        let trailer = self.trailer(sector)?;
        let (expected, grants_access) = match key_type {
            KeyType::A => (&trailer.key_a, true),
            KeyType::B => (
                &trailer.key_b,
                trailer.access.trailer().read_key_b == Allowed::Never,
            ),
        };
        if key != expected {
            return Err(ClassicError::Authentication);
        }
        self.open(sector, key_type, grants_access);
        Ok(())
    }

    /// Ends the authentication.
    pub(crate) fn halt(&mut self) {
        self.session = None;
    }

    /// Reads a block. The parts of a trailer that may not be read come as zeros.
    pub(crate) fn read(&self, block: Block) -> Result<BlockData, ClassicError> {
        if !block.is_trailer() {
            return self.guard(block, |access| access.read);
        }
        let (key, trailer) = self.rights(block)?;
        let mut bytes = *trailer.to_data().as_bytes();
        bytes[KEY_A].fill(0);
        if !trailer.access.trailer().read_key_b.permits(key) {
            bytes[KEY_B].fill(0);
        }
        Ok(bytes.into())
    }

    /// Writes a block. Of a trailer, only the parts that the key may change are written;
    /// malformed access bits are accepted, and lock the sector for good.
    pub(crate) fn write(&mut self, block: Block, data: &BlockData) -> Result<(), ClassicError> {
        if !block.is_trailer() {
            return self.replace(block, *data, |access| access.write);
        }
        let (key, trailer) = self.rights(block)?;
        let access = trailer.access.trailer();
        if !access.write_keys.permits(key) && !access.write_access_bits.permits(key) {
            return Err(ClassicError::Denied);
        }
        let mut bytes = *trailer.to_data().as_bytes();
        for (part, allowed) in [
            (KEY_A, access.write_keys),
            (ACCESS, access.write_access_bits),
            (KEY_B, access.write_keys),
        ] {
            if allowed.permits(key) {
                bytes[part.clone()].copy_from_slice(&data.as_bytes()[part]);
            }
        }
        self.store(block, bytes.into());
        Ok(())
    }

    /// Puts a block's value plus `amount` in the transfer buffer.
    pub(crate) fn increment(&mut self, block: Block, amount: u32) -> Result<(), ClassicError> {
        self.load(block, amount.into(), |access| access.increment)
    }

    /// Puts a block's value less `amount` in the transfer buffer. It may go below zero.
    pub(crate) fn decrement(&mut self, block: Block, amount: u32) -> Result<(), ClassicError> {
        self.load(block, -i64::from(amount), |access| access.decrement)
    }

    /// Puts a block's value in the transfer buffer.
    pub(crate) fn restore(&mut self, block: Block) -> Result<(), ClassicError> {
        self.decrement(block, 0)
    }

    /// Writes the transfer buffer to a block.
    pub(crate) fn transfer(&mut self, block: Block) -> Result<(), ClassicError> {
        self.rights(block)?;
        let buffer = self.session.and_then(|session| session.transfer_buffer);
        let value = buffer.ok_or(ClassicError::NotAValueBlock)?;
        self.replace(block, value.to_data(), |access| access.decrement)
    }

    pub(super) fn open(&mut self, sector: Sector, key: KeyType, grants_access: bool) {
        self.session = Some(Session {
            sector,
            key,
            grants_access,
            transfer_buffer: None,
        });
    }

    pub(super) fn store(&mut self, block: Block, data: BlockData) {
        self.written.insert(block, data);
    }

    pub(super) fn set_uid(&mut self, uid: Uid) {
        self.uid = uid;
    }

    pub(super) fn cut(&mut self, before: &Self, percent: u8) {
        for (&block, data) in &mut self.written {
            super::harm::cut_block(data, &before.peek(block).unwrap_or_default(), percent);
        }
    }

    fn load(
        &mut self,
        block: Block,
        change: i64,
        right: fn(DataAccess) -> Allowed,
    ) -> Result<(), ClassicError> {
        let data = self.guard(block, right)?;
        let old = ValueBlock::from_data(&data).or(Err(ClassicError::NotAValueBlock))?;
        let value = i32::try_from(i64::from(old.value) + change).or(Err(ClassicError::Overflow))?;
        if let Some(session) = &mut self.session {
            session.transfer_buffer = Some(ValueBlock { value, ..old });
        }
        Ok(())
    }

    fn replace(
        &mut self,
        block: Block,
        data: BlockData,
        right: fn(DataAccess) -> Allowed,
    ) -> Result<(), ClassicError> {
        self.guard(block, right)?;
        if block == Block::MANUFACTURER {
            return Err(ClassicError::Denied);
        }
        self.store(block, data);
        Ok(())
    }

    /// A data block's content, if the authenticated key has `right` to it.
    fn guard(
        &self,
        block: Block,
        right: fn(DataAccess) -> Allowed,
    ) -> Result<BlockData, ClassicError> {
        let (key, trailer) = self.rights(block)?;
        let permitted = trailer
            .access
            .data(block)
            .is_some_and(|access| right(access).permits(key));
        self.peek(block)
            .filter(|_| permitted)
            .ok_or(ClassicError::Denied)
    }

    fn rights(&self, block: Block) -> Result<(KeyType, SectorTrailer), ClassicError> {
        match self
            .session
            .filter(|session| session.sector == block.sector())
        {
            None => Err(ClassicError::NotAuthenticated),
            Some(session) if !session.grants_access => Err(ClassicError::Denied),
            Some(session) => Ok((session.key, self.trailer(session.sector)?)),
        }
    }

    fn trailer(&self, sector: Sector) -> Result<SectorTrailer, ClassicError> {
        let data = self.peek(sector.trailer());
        data.and_then(|data| SectorTrailer::from_data(&data).ok())
            .ok_or(ClassicError::Authentication)
    }

    fn manufacturer_block(&self) -> BlockData {
        let uid = self.uid.as_bytes();
        let check_byte = (uid.len() == 4).then(|| uid.iter().fold(0, |sum, byte| sum ^ byte));
        let mut content = uid
            .iter()
            .copied()
            .chain(check_byte)
            .chain([self.sak()])
            .chain(self.atqa());
        std::array::from_fn(|_| content.next().unwrap_or(0)).into()
    }
}

#[cfg(test)]
mod tests {
    use super::{ClassicError::*, *};

    const DATA: Block = Block::new(4);
    const TRAILER: Block = Block::new(7);

    fn data(hex: &str) -> BlockData {
        hex.parse().unwrap()
    }

    fn opened(mut card: Classic, block: Block, key_type: KeyType, key: &str) -> Classic {
        card.authenticate(block.sector(), key_type, &key.parse().unwrap())
            .unwrap();
        card
    }

    fn new_card(block: Block) -> Classic {
        opened(
            Classic::new_1k([1, 2, 4, 8].into()),
            block,
            KeyType::A,
            "FFFFFFFFFFFF",
        )
    }

    #[test]
    fn only_the_right_key_opens_only_its_sector() {
        let mut card = new_card(DATA);
        assert_eq!(card.read(DATA), Ok(BlockData::default()));
        assert_eq!(card.read(Block::new(8)), Err(NotAuthenticated));
        assert_eq!(
            card.authenticate(DATA.sector(), KeyType::A, &Key::new([0; 6])),
            Err(Authentication)
        );
        assert_eq!(card.read(DATA), Err(NotAuthenticated));
        assert_eq!(
            card.authenticate(Block::new(64).sector(), KeyType::A, &Key::DEFAULT),
            Err(Authentication)
        );
        assert_eq!(
            opened(card, DATA, KeyType::B, "FFFFFFFFFFFF").read(DATA),
            Err(Denied)
        );
    }

    #[test]
    fn block_0_holds_the_uid_and_is_read_only() {
        let mut card = new_card(Block::MANUFACTURER);
        assert_eq!(
            card.read(Block::MANUFACTURER),
            Ok(data("01020408 0F 08 0400 0000000000000000"))
        );
        assert_eq!(
            card.write(Block::MANUFACTURER, &BlockData::default()),
            Err(Denied)
        );
    }

    #[test]
    fn access_bits_are_enforced() {
        let mut card = new_card(DATA).with_value(DATA, 10);
        assert_eq!(
            card.read(TRAILER),
            Ok(data("000000000000 FF078069 FFFFFFFFFFFF"))
        );
        card.write(TRAILER, &data("A0A1A2A3A4A5 08778F69 B0B1B2B3B4B5"))
            .unwrap();
        let mut card = opened(card, DATA, KeyType::A, "A0A1A2A3A4A5");
        assert_eq!(
            card.read(TRAILER),
            Ok(data("000000000000 08778F69 000000000000"))
        );
        assert_eq!(card.write(DATA, &BlockData::default()), Err(Denied));
        assert_eq!(card.write(TRAILER, &BlockData::default()), Err(Denied));
        assert_eq!(card.increment(DATA, 1), Err(Denied));
        assert_eq!(card.decrement(DATA, 1), Ok(()));
        assert_eq!(
            opened(card, DATA, KeyType::B, "B0B1B2B3B4B5").increment(DATA, 1),
            Ok(())
        );
    }

    #[test]
    fn malformed_access_bits_lock_the_sector() {
        let mut card = new_card(DATA);
        card.write(TRAILER, &data("FFFFFFFFFFFF FF078169 FFFFFFFFFFFF"))
            .unwrap();
        assert_eq!(
            card.authenticate(DATA.sector(), KeyType::A, &Key::DEFAULT),
            Err(Authentication)
        );
    }

    #[test]
    fn values_change_only_on_transfer() {
        let mut card = new_card(DATA).with_value(DATA, 1);
        assert_eq!(card.transfer(DATA), Err(NotAValueBlock));
        assert_eq!(card.increment(Block::new(5), 1), Err(NotAValueBlock));
        assert_eq!(card.increment(DATA, 0x7FFF_FFFF), Err(Overflow));
        card.decrement(DATA, 3).unwrap();
        assert_eq!(
            card.read(DATA),
            Ok(data("01000000 FEFFFFFF 01000000 04FB04FB"))
        );
        card.transfer(DATA).unwrap();
        assert_eq!(
            card.read(DATA),
            Ok(data("FEFFFFFF 01000000 FEFFFFFF 04FB04FB"))
        );
    }
}
