//! MIFARE Classic cards.

use card_core::mifare::{Block, BlockData, Sector, SectorTrailer, Uid};
use kyt_proto::Command;
use kyt_proto::command::{
    Credit, Debit, KeySet, LoadKeys, LoadKeysInSet, Position, ReadBlock, ReadUid, SelectKey,
    WriteBlock, WriteTrailer,
};

use super::Dispenser;
use crate::mifare::{Change, Classic, classic_methods};
use crate::refusal::doubt_lost_answer;
use crate::session::Mode;
use crate::{Auth, Result};

impl Dispenser {
    /// Reads the UID of a contactless card.
    pub fn uid(&mut self) -> Result<Uid> {
        self.prepare(&ReadUid, Position::Rf)?;
        self.execute(&ReadUid)
    }

    classic_methods!();

    fn change_card(&mut self, command: &impl Command<Reply = ()>) -> Result<()> {
        self.run(command, Mode::Settled).map_err(doubt_lost_answer)
    }
}

impl Classic for Dispenser {
    fn open_sector(&mut self, sector: Sector, auth: &Auth) -> Result<()> {
        self.prepare(
            &ReadBlock {
                block: sector.first_block(),
            },
            Position::Rf,
        )?;
        if let Some(key) = &auth.key {
            // The machine takes a sector's keys only as a pair.
            let load = LoadKeys {
                sector,
                key_a: key.clone(),
                key_b: key.clone(),
            };
            if self.check(&load).is_ok() {
                self.execute(&load)?;
            } else {
                self.execute(&LoadKeysInSet {
                    set: KeySet::new(0)?,
                    sector,
                    key_a: load.key_a,
                    key_b: load.key_b,
                })?;
            }
        }
        self.execute(&SelectKey {
            key_type: auth.key_type,
        })
    }

    fn stop_if_cancelled(&self) -> Result<()> {
        self.session.stop_if_cancelled()
    }

    fn read_once(&mut self, block: Block) -> Result<BlockData> {
        self.execute(&ReadBlock { block })
    }

    fn write_once(&mut self, block: Block, data: &BlockData) -> Result<()> {
        self.change_card(&WriteBlock { block, data: *data })
    }

    fn change_once(&mut self, block: Block, change: Change, amount: u32) -> Result<()> {
        match change {
            Change::Credit => self.change_card(&Credit {
                block,
                amount: amount.into(),
            }),
            Change::Debit => self.change_card(&Debit {
                block,
                amount: amount.into(),
            }),
        }
    }

    fn write_trailer_once(&mut self, sector: Sector, trailer: &SectorTrailer) -> Result<()> {
        self.change_card(&WriteTrailer::permanently(sector, trailer.clone()))
    }
}
