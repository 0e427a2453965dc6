//! The RF module: the keys that it holds, and its work on MIFARE cards.

use std::collections::BTreeMap;

use card_core::Frame;
use card_core::mifare::{Block, BlockData, Key, KeyType, Sector};
use kyt_proto::ErrorCode;
use kyt_proto::command::plus::{Blocks, CardStatus, Mac, ReadData, ValueChange};
use kyt_proto::command::{AnyCommand, AnyReply, Position};

use super::controller::Controller;
use crate::card::{Card, Classic, ClassicError, Plus, PlusError, SecurityLevel};

/// The answer to select of a MIFARE Plus X.
const PLUS_ATS: &[u8] = &[
    0x0C, 0x75, 0x77, 0x80, 0x02, 0xC1, 0x05, 0x2F, 0x2F, 0x01, 0xBC, 0xD6,
];
const PLUS_SUCCESS: u8 = 0x90;

type ValueOperation = fn(&mut Classic, Block, u32) -> Result<(), ClassicError>;

/// The keys in the module's memory. No manual says how a set is chosen, so each loaded one is tried.
pub(super) struct Keys {
    selected: KeyType,
    sets: [KeySet; 3],
}

#[derive(Default)]
struct KeySet {
    for_all: Option<[Key; 2]>,
    for_sector: BTreeMap<Sector, [Key; 2]>,
}

impl Default for Keys {
    fn default() -> Self {
        let mut keys = Self {
            selected: KeyType::A,
            sets: Default::default(),
        };
        keys.load(0, None, &Key::DEFAULT, &Key::DEFAULT);
        keys
    }
}

impl Keys {
    fn load(&mut self, set: u8, sector: Option<Sector>, key_a: &Key, key_b: &Key) {
        let (set, keys) = (
            &mut self.sets[usize::from(set)],
            [key_a.clone(), key_b.clone()],
        );
        match sector {
            Some(sector) => _ = set.for_sector.insert(sector, keys),
            None => {
                *set = KeySet {
                    for_all: Some(keys),
                    for_sector: BTreeMap::new(),
                }
            }
        }
    }

    fn open(&self, card: &mut Classic, sector: Sector) -> bool {
        let mut pairs = self
            .sets
            .iter()
            .filter_map(|set| set.for_sector.get(&sector).or(set.for_all.as_ref()));
        let index = usize::from(self.selected == KeyType::B);
        pairs.any(|pair| {
            card.authenticate(sector, self.selected, &pair[index])
                .is_ok()
        })
    }
}

impl Controller {
    pub(super) fn run_contactless(&mut self, command: &AnyCommand) -> Result<AnyReply, ErrorCode> {
        use {AnyCommand as C, AnyReply as R};
        let keys = &mut self.keys;
        Ok(match command {
            C::LoadKeys(c) => {
                keys.load(0, Some(c.sector), &c.key_a, &c.key_b);
                R::LoadKeys(())
            }
            C::LoadAllKeys(c) => {
                keys.load(0, None, &c.key_a, &c.key_b);
                R::LoadAllKeys(())
            }
            C::LoadKeysInSet(c) => {
                keys.load(c.set.number(), Some(c.sector), &c.key_a, &c.key_b);
                R::LoadKeysInSet(())
            }
            C::LoadAllKeysInSet(c) => {
                keys.load(c.set.number(), None, &c.key_a, &c.key_b);
                R::LoadAllKeysInSet(())
            }
            C::SelectKey(select) => {
                keys.selected = select.key_type;
                R::SelectKey(())
            }
            C::ReadUid(_) => R::ReadUid(self.in_field()?.uid().ok_or(ErrorCode::RF_NO_CARD)?),
            C::ReadBlock(c) => {
                R::ReadBlock(self.classic(c.block.sector(), ErrorCode::RF_READ, |card| {
                    card.read(c.block)
                })?)
            }
            C::WriteBlock(c) => R::WriteBlock(self.write(c.block, &c.data)?),
            C::WriteTrailer(c) => {
                R::WriteTrailer(self.write(c.sector().trailer(), &c.trailer().to_data())?)
            }
            C::ReadSector(c) => {
                let mut data = [BlockData::default(); 3];
                self.whole_sector(c.sector, ErrorCode::RF_READ, |card, block, index| {
                    card.read(block).map(|read| data[index] = read)
                })?;
                R::ReadSector(data)
            }
            C::WriteSector(c) => R::WriteSector(self.whole_sector(
                c.sector,
                ErrorCode::RF_WRITE,
                |card, block, index| card.write(block, &c.data[index]),
            )?),
            C::Credit(c) => {
                R::Credit(self.change_value(c.block, c.amount.0, Classic::increment)?)
            }
            C::Debit(c) => R::Debit(self.change_value(c.block, c.amount.0, Classic::decrement)?),
            _ => run_plus(
                self.in_field()?.plus_mut().ok_or(ErrorCode::RF_COMMAND)?,
                command,
            )?,
        })
    }

    /// Passes to the card the two writes that a typed command would not have sent, so that the
    /// card has its say: block 0, and a trailer with malformed access bits.
    pub(super) fn write_unchecked(&mut self, frame: Frame<'_>) -> Result<(), ErrorCode> {
        let (block, data) = match (&frame.code().to_bytes(), frame.payload()) {
            (b"R32", [0, 0, data @ ..]) => (Ok(Block::MANUFACTURER), data),
            (b"R54", &[sector, ref data @ ..]) if sector < self.model.sectors() => {
                (Sector::new(sector).map(Sector::trailer), data)
            }
            _ => return Err(ErrorCode::BAD_DATA),
        };
        match (block, data.try_into()) {
            (Ok(block), Ok(data)) => self.write(block, &BlockData::new(data)),
            _ => Err(ErrorCode::BAD_DATA),
        }
    }

    fn in_field(&mut self) -> Result<&mut Card, ErrorCode> {
        let card = &mut self
            .mechanism
            .card_at(Position::Rf, ErrorCode::RF_NO_CARD)?
            .card;
        card.uid().and(Some(card)).ok_or(ErrorCode::RF_NO_CARD)
    }

    fn classic<T>(
        &mut self,
        sector: Sector,
        failure: ErrorCode,
        action: impl FnOnce(&mut Classic) -> Result<T, ClassicError>,
    ) -> Result<T, ErrorCode> {
        self.in_field()?;
        let card = self
            .mechanism
            .card()?
            .card
            .classic_mut()
            .ok_or(ErrorCode::RF_AUTHENTICATION)?;
        if !self.keys.open(card, sector) {
            return Err(ErrorCode::RF_AUTHENTICATION);
        }
        action(card).or(Err(failure))
    }

    fn write(&mut self, block: Block, data: &BlockData) -> Result<(), ErrorCode> {
        self.classic(block.sector(), ErrorCode::RF_WRITE, |card| {
            card.write(block, data)
        })
    }

    fn whole_sector(
        &mut self,
        sector: Sector,
        failure: ErrorCode,
        mut action: impl FnMut(&mut Classic, Block, usize) -> Result<(), ClassicError>,
    ) -> Result<(), ErrorCode> {
        if self.in_field()?.plus().is_some() {
            return Err(failure);
        }
        self.classic(sector, failure, |card| {
            sector
                .data_blocks()
                .zip(0..3)
                .try_for_each(|(block, index)| action(card, block, index))
        })
    }

    fn change_value(
        &mut self,
        block: Block,
        amount: u32,
        operation: ValueOperation,
    ) -> Result<(), ErrorCode> {
        self.classic(block.sector(), ErrorCode::RF_VALUE, |card| {
            operation(card, block, amount).and_then(|()| card.transfer(block))
        })
    }
}

fn run_plus(card: &mut Plus, command: &AnyCommand) -> Result<AnyReply, ErrorCode> {
    use {AnyCommand as C, AnyReply as R};
    let payload = |bytes: &[u8]| card_core::Data::new(bytes).or(Err(ErrorCode::RF_COMMAND));
    let status_byte = |result: Result<(), PlusError>| {
        payload(&[result.map_or_else(|error| error as u8, |()| PLUS_SUCCESS)])
    };
    Ok(match command {
        C::PlusWritePerso(c) => R::PlusWritePerso(status(
            c.data()
                .iter()
                .try_for_each(|data| card.write_perso(c.address().0, &data)),
        )),
        C::PlusCommitPerso(_) => R::PlusCommitPerso(status(card.commit_perso())),
        // No layout is published for E03, so it is taken to be that of E10.
        C::PlusSwitchLevel(c) => {
            let (&address, key) = c
                .data()
                .as_bytes()
                .split_first_chunk()
                .ok_or(ErrorCode::BAD_DATA)?;
            let key = key.try_into().or(Err(ErrorCode::BAD_DATA))?;
            R::PlusSwitchLevel(status_byte(
                card.switch_level(u16::from_le_bytes(address), key),
            )?)
        }
        C::PlusAuthenticateLevel1(c) => {
            R::PlusAuthenticateLevel1(status(card.authenticate_level_1(c.key.as_bytes())))
        }
        C::PlusAuthenticateLevel2(c) => R::PlusAuthenticateLevel2(status(
            card.authenticate_level_2(c.address.0, c.key.as_bytes()),
        )),
        C::PlusAuthenticateFirst(c) => R::PlusAuthenticateFirst(status(
            card.authenticate_first(c.address.0, c.key.as_bytes()),
        )),
        C::PlusAuthenticateFollowing(c) => R::PlusAuthenticateFollowing(status(
            card.authenticate_following(c.address.0, c.key.as_bytes()),
        )),
        C::PlusResetAuthentication(_) => {
            R::PlusResetAuthentication(status(card.reset_authentication()))
        }
        C::PlusRead(c) => R::PlusRead(match status(card.read(c.address.0, c.count.into())) {
            Ok(blocks) => {
                let bytes: Vec<u8> = blocks.iter().flat_map(|block| *block.as_bytes()).collect();
                let blocks = Blocks::new(&bytes).or(Err(ErrorCode::RF_COMMAND))?;
                Ok(ReadData {
                    blocks,
                    mac: mac(c.protection.reply_mac),
                })
            }
            Err(status) => Err(status),
        }),
        C::PlusWrite(c) => R::PlusWrite(signed(
            c.protection().reply_mac,
            card.write(c.address().0, &c.data().iter().collect::<Vec<_>>()),
        )),
        C::PlusIncrement(c) => R::PlusIncrement(change_value(card, c.change, Classic::increment)),
        C::PlusDecrement(c) => R::PlusDecrement(change_value(card, c.change, Classic::decrement)),
        C::PlusTransfer(c) => R::PlusTransfer(signed(
            c.reply_mac,
            card.value_operation(c.target.0, Classic::transfer),
        )),
        C::PlusRestore(c) => R::PlusRestore(signed(
            c.reply_mac,
            card.value_operation(c.source.0, Classic::restore),
        )),
        C::PlusProximityCheck(_) => {
            let allowed = (card.level() == SecurityLevel::Three).then_some(());
            R::PlusProximityCheck(status_byte(allowed.ok_or(PlusError::Conditions))?)
        }
        C::RequestAts(_) => R::RequestAts(payload(PLUS_ATS)?),
        // The card's own commands need the AES that this simulator leaves out.
        C::TransmitContactless(_) => {
            R::TransmitContactless(status_byte(Err(PlusError::Conditions))?)
        }
        _ => return Err(ErrorCode::UNKNOWN_COMMAND),
    })
}

fn change_value(
    card: &mut Plus,
    change: ValueChange,
    operation: ValueOperation,
) -> Result<Option<Mac>, CardStatus> {
    status(card.value_operation(change.source.0, |memory, block| {
        operation(memory, block, change.amount.0)
    }))?;
    signed(
        change.reply_mac,
        change.target.map_or(Ok(()), |target| {
            card.value_operation(target.0, Classic::transfer)
        }),
    )
}

fn status<T>(result: Result<T, PlusError>) -> Result<T, CardStatus> {
    result.map_err(|error| CardStatus(error as u8))
}

fn signed(wanted: bool, result: Result<(), PlusError>) -> Result<Option<Mac>, CardStatus> {
    status(result).map(|()| mac(wanted))
}

/// Zeros: only the machine knows the session's keys, so no host can check a MAC.
fn mac(wanted: bool) -> Option<Mac> {
    wanted.then_some(Mac([0; 8]))
}
