//! MIFARE Classic cards.

use card_core::mifare::{Block, BlockData, Sector, SectorTrailer, Uid};
use kyt_proto::command::{
    Credit, Debit, KeySet, LoadKeys, LoadKeysInSet, Position, ReadBlock, ReadUid, SelectKey,
    WriteBlock, WriteTrailer,
};

use super::Dispenser;
use crate::mifare::{Change, Classic, classic_methods};
use crate::session::Mode;
use crate::{Auth, Result};

impl Dispenser {
    /// Reads the UID of a contactless card.
    pub fn uid(&mut self) -> Result<Uid> {
        self.prepare(&ReadUid, Position::Rf)?;
        self.execute(&ReadUid)
    }

    classic_methods!();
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

    fn read_once(&mut self, block: Block) -> Result<BlockData> {
        self.execute(&ReadBlock { block })
    }

    fn write_once(&mut self, block: Block, data: &BlockData) -> Result<()> {
        self.run(&WriteBlock { block, data: *data }, Mode::Settled)
    }

    fn change_once(&mut self, block: Block, change: Change, amount: u32) -> Result<()> {
        match change {
            Change::Credit => self.run(&Credit { block, amount }, Mode::Settled),
            Change::Debit => self.run(&Debit { block, amount }, Mode::Settled),
        }
    }

    fn write_trailer_once(&mut self, sector: Sector, trailer: &SectorTrailer) -> Result<()> {
        self.run(
            &WriteTrailer::permanently(sector, trailer.clone()),
            Mode::Settled,
        )
    }
}
