//! A MIFARE Plus chip as a host sees it through a reader that does the AES: keys are compared, not used.

use std::collections::BTreeMap;

use card_core::mifare::{Block, BlockData, KeyType, Sector, Uid};

use super::{Classic, ClassicError, harm};

/// Key A of sector n is at 4000h + 2n, and key B follows it.
const SECTOR_KEYS: u16 = 0x4000;
const MASTER_KEY: u16 = 0x9000;
const CONFIGURATION_KEY: u16 = 0x9001;
const LEVEL_2_SWITCH_KEY: u16 = 0x9002;
const LEVEL_3_SWITCH_KEY: u16 = 0x9003;
const LEVEL_1_KEY: u16 = 0x9004;
const UNSET_KEY: BlockData = BlockData::new([0xFF; 16]);

/// A MIFARE Plus security level. It can only rise.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum SecurityLevel {
    /// As delivered: it takes only personalization.
    Zero,
    /// It acts as a Classic card.
    One,
    /// It acts as a Classic card after an AES authentication.
    Two,
    /// It takes only Plus commands.
    Three,
}

/// Why a MIFARE Plus chip refused. Each value is the card's status byte.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[repr(u8)]
pub(crate) enum PlusError {
    /// The key is wrong, or gives no right to the block.
    #[error("authentication error")]
    Authentication = 0x06,
    /// The address names no block or key that the command can use.
    #[error("invalid block number")]
    InvalidBlock = 0x09,
    /// The level or the authentication state does not allow the command.
    #[error("conditions of use not satisfied")]
    Conditions = 0x0B,
    /// A value operation failed.
    #[error("manipulation error")]
    Manipulation = 0x0F,
}

impl From<ClassicError> for PlusError {
    fn from(error: ClassicError) -> Self {
        match error {
            ClassicError::NotAValueBlock | ClassicError::Overflow => Self::Manipulation,
            _ => Self::Authentication,
        }
    }
}

/// A MIFARE Plus 4K chip. AES keys that were never written are sixteen FF bytes.
#[derive(Debug, Clone)]
pub struct Plus {
    level: SecurityLevel,
    memory: Classic,
    keys: BTreeMap<u16, BlockData>,
    /// The address of the key that was last proved.
    authenticated: Option<u16>,
}

impl Plus {
    /// An empty card at `level`.
    pub fn new(uid: Uid, level: SecurityLevel) -> Self {
        Self {
            level,
            memory: Classic::new_4k(uid),
            keys: BTreeMap::new(),
            authenticated: None,
        }
    }

    /// Presets the AES key at `address`.
    #[must_use]
    pub fn with_key(mut self, address: u16, key: [u8; 16]) -> Self {
        self.keys.insert(address, key.into());
        self
    }

    /// Replaces the memory, and with it the UID.
    #[must_use]
    pub fn with_memory(self, memory: Classic) -> Self {
        Self { memory, ..self }
    }

    /// Its security level.
    pub fn level(&self) -> SecurityLevel {
        self.level
    }

    /// Its blocks.
    pub fn memory(&self) -> &Classic {
        &self.memory
    }

    /// The AES key at `address`.
    pub fn key(&self, address: u16) -> BlockData {
        self.keys.get(&address).copied().unwrap_or(UNSET_KEY)
    }

    /// Keeps `percent` of the personalization since it was `before`.
    pub(super) fn cut(&mut self, before: &Self, percent: u8) {
        if self.level != SecurityLevel::Zero {
            return;
        }
        self.memory.cut(&before.memory, percent);
        for (&address, key) in &mut self.keys {
            harm::cut_block(key, &before.key(address), percent);
        }
    }

    /// Level 0: writes a block or key with no authentication.
    pub(crate) fn write_perso(&mut self, address: u16, data: &BlockData) -> Result<(), PlusError> {
        self.require(SecurityLevel::Zero)?;
        match self.block(address) {
            Ok(block) if block != Block::MANUFACTURER => self.memory.store(block, *data),
            _ if self.is_key(address) => _ = self.keys.insert(address, *data),
            _ => return Err(PlusError::InvalidBlock),
        }
        Ok(())
    }

    /// Level 0: moves to level 1, once keys 9000h, 9001h and 9003h have been written.
    pub(crate) fn commit_perso(&mut self) -> Result<(), PlusError> {
        self.require(SecurityLevel::Zero)?;
        let mandatory = [MASTER_KEY, CONFIGURATION_KEY, LEVEL_3_SWITCH_KEY];
        if !mandatory.iter().all(|key| self.keys.contains_key(key)) {
            return Err(PlusError::Conditions);
        }
        self.level = SecurityLevel::One;
        Ok(())
    }

    /// Levels 1 and 2: rises to level 2 with key 9002h, or to level 3 with key 9003h.
    pub(crate) fn switch_level(&mut self, address: u16, key: &[u8; 16]) -> Result<(), PlusError> {
        let level = match address {
            LEVEL_2_SWITCH_KEY => SecurityLevel::Two,
            LEVEL_3_SWITCH_KEY => SecurityLevel::Three,
            _ => return Err(PlusError::InvalidBlock),
        };
        if self.level == SecurityLevel::Zero || level <= self.level {
            return Err(PlusError::Conditions);
        }
        self.prove(address, key)?;
        self.halt();
        self.level = level;
        Ok(())
    }

    /// Level 1: proves that the card is genuine.
    pub(crate) fn authenticate_level_1(&mut self, key: &[u8; 16]) -> Result<(), PlusError> {
        self.require(SecurityLevel::One)?;
        self.prove(LEVEL_1_KEY, key)
    }

    /// Level 2: lets Classic commands through.
    pub(crate) fn authenticate_level_2(
        &mut self,
        address: u16,
        key: &[u8; 16],
    ) -> Result<(), PlusError> {
        self.require(SecurityLevel::Two)?;
        self.prove(address, key)
    }

    /// Level 3: starts a session.
    pub(crate) fn authenticate_first(
        &mut self,
        address: u16,
        key: &[u8; 16],
    ) -> Result<(), PlusError> {
        self.require(SecurityLevel::Three)?;
        self.prove(address, key)?;
        if let Some((sector, key_type)) = self.sector_key(address) {
            self.memory.open(sector, key_type, true);
        }
        Ok(())
    }

    /// Level 3: changes to another key within a session.
    pub(crate) fn authenticate_following(
        &mut self,
        address: u16,
        key: &[u8; 16],
    ) -> Result<(), PlusError> {
        self.session()?;
        self.authenticate_first(address, key)
    }

    /// Level 3: ends the session.
    pub(crate) fn reset_authentication(&mut self) -> Result<(), PlusError> {
        self.require(SecurityLevel::Three).map(|()| self.halt())
    }

    /// Level 3: reads `count` blocks. A read of several blocks skips trailers.
    pub(crate) fn read(&mut self, address: u16, count: usize) -> Result<Vec<BlockData>, PlusError> {
        self.session()?;
        let blocks = self.span(address, count)?;
        blocks
            .into_iter()
            .map(|block| Ok(self.memory.read(block)?))
            .collect()
    }

    /// Level 3: writes blocks, skipping trailers if there are several, or replaces one key.
    pub(crate) fn write(&mut self, address: u16, data: &[BlockData]) -> Result<(), PlusError> {
        let proved = self.session()?;
        if let ([key], true) = (data, self.is_key(address)) {
            let sector = |address| self.sector_key(address).map(|(sector, _)| sector);
            let same_sector = sector(address).is_some() && sector(address) == sector(proved);
            let master = proved == MASTER_KEY && sector(address).is_none();
            if !(same_sector || master || proved == address) {
                return Err(PlusError::Authentication);
            }
            self.keys.insert(address, *key);
            return Ok(());
        }
        let blocks = self.span(address, data.len())?;
        blocks
            .into_iter()
            .zip(data)
            .try_for_each(|(block, data)| Ok(self.memory.write(block, data)?))
    }

    /// Level 3: runs a value operation, such as [`Classic::transfer`], on the block at `address`.
    pub(crate) fn value_operation(
        &mut self,
        address: u16,
        operation: impl FnOnce(&mut Classic, Block) -> Result<(), ClassicError>,
    ) -> Result<(), PlusError> {
        self.session()?;
        let block = self.block(address)?;
        Ok(operation(&mut self.memory, block)?)
    }

    pub(super) fn halt(&mut self) {
        self.authenticated = None;
        self.memory.halt();
    }

    pub(super) fn classic_mut(&mut self) -> Option<&mut Classic> {
        let open = self.level == SecurityLevel::One
            || self.level == SecurityLevel::Two && self.authenticated.is_some();
        open.then_some(&mut self.memory)
    }

    fn require(&self, level: SecurityLevel) -> Result<(), PlusError> {
        if self.level == level {
            Ok(())
        } else {
            Err(PlusError::Conditions)
        }
    }

    fn session(&self) -> Result<u16, PlusError> {
        self.require(SecurityLevel::Three)?;
        self.authenticated.ok_or(PlusError::Conditions)
    }

    fn prove(&mut self, address: u16, key: &[u8; 16]) -> Result<(), PlusError> {
        self.halt();
        if !self.is_key(address) {
            return Err(PlusError::InvalidBlock);
        }
        if self.key(address).as_bytes() != key {
            return Err(PlusError::Authentication);
        }
        self.authenticated = Some(address);
        Ok(())
    }

    fn block(&self, address: u16) -> Result<Block, PlusError> {
        let block = u8::try_from(address).ok().map(Block::new);
        block
            .filter(|&block| self.memory.peek(block).is_some())
            .ok_or(PlusError::InvalidBlock)
    }

    fn span(&self, address: u16, count: usize) -> Result<Vec<Block>, PlusError> {
        let skipped = |block: &Block| count > 1 && block.is_trailer();
        let blocks = (address..=u16::MAX).map(|address| self.block(address));
        blocks
            .filter(|block| !block.as_ref().is_ok_and(skipped))
            .take(count)
            .collect()
    }

    fn sector_key(&self, address: u16) -> Option<(Sector, KeyType)> {
        let offset = u8::try_from(address.checked_sub(SECTOR_KEYS)?).ok()?;
        let sector = Sector::new(offset / 2).ok()?;
        self.memory.peek(sector.trailer())?;
        Some((
            sector,
            if offset % 2 == 0 {
                KeyType::A
            } else {
                KeyType::B
            },
        ))
    }

    fn is_key(&self, address: u16) -> bool {
        self.sector_key(address).is_some() || (MASTER_KEY..=LEVEL_1_KEY).contains(&address)
    }
}

#[cfg(test)]
mod tests {
    use super::{PlusError::*, *};

    const FF: &[u8; 16] = &[0xFF; 16];

    fn card(level: SecurityLevel) -> Plus {
        Plus::new([1, 2, 3, 4].into(), level)
    }

    #[test]
    fn levels_only_rise_and_decide_what_is_allowed() {
        let mut card = card(SecurityLevel::Zero);
        assert!(card.classic_mut().is_none());
        assert_eq!(card.commit_perso(), Err(Conditions));
        assert_eq!(card.write_perso(0, &UNSET_KEY), Err(InvalidBlock));
        for address in [0x9000, 0x9001, 0x9003] {
            card.write_perso(address, &[7; 16].into()).unwrap();
        }
        card.commit_perso().unwrap();
        assert_eq!(card.write_perso(4, &UNSET_KEY), Err(Conditions));
        assert!(card.classic_mut().is_some());
        card.switch_level(0x9002, FF).unwrap();
        assert!(card.classic_mut().is_none());
        card.authenticate_level_2(0x4002, FF).unwrap();
        assert!(card.classic_mut().is_some());
        assert_eq!(card.switch_level(0x9003, FF), Err(Authentication));
        card.switch_level(0x9003, &[7; 16]).unwrap();
        assert_eq!(card.switch_level(0x9002, FF), Err(Conditions));
        assert!(card.classic_mut().is_none());
    }

    #[test]
    fn level_3_needs_a_session_on_the_right_sector() {
        let mut card = card(SecurityLevel::Three);
        assert_eq!(card.read(4, 1), Err(Conditions));
        assert_eq!(card.authenticate_following(0x4002, FF), Err(Conditions));
        card.authenticate_first(0x4002, FF).unwrap();
        card.write(5, &[UNSET_KEY; 2]).unwrap();
        assert_eq!(
            card.read(4, 3),
            Ok(vec![BlockData::default(), UNSET_KEY, UNSET_KEY])
        );
        assert_eq!(card.read(8, 1), Err(Authentication));
        assert_eq!(card.write(0x4004, &[UNSET_KEY]), Err(Authentication));
        card.write(0x4003, &[[1; 16].into()]).unwrap();
        assert_eq!(card.authenticate_following(0x4003, FF), Err(Authentication));
        assert_eq!(card.read(4, 1), Err(Conditions));
    }
}
