//! MIFARE Classic and Ultralight cards.

use card_core::mifare::{Block, BlockData, Sector, SectorTrailer, Uid};
use crt310_proto::Command;
use crt310_proto::command::{
    ActivateContactless, Authenticate, ContactlessType, Credit, Debit, LoadKey, ReadBlock,
    ReadPosition, WriteBlock, WritePage, WriteTrailer,
};

use super::Reader;
use crate::mifare::{Change, Classic, classic_methods};
use crate::refusal::doubt_lost_answer;
use crate::session::Mode;
use crate::settle::{Finding, settle};
use crate::{Auth, Error, Permanence, Result};

impl Reader {
    /// Reads the UID of a contactless card, or the PUPI of one of type B.
    pub fn uid(&mut self) -> Result<Uid> {
        self.find_card(ContactlessType::B)
    }

    classic_methods!();

    /// Stores the key of `auth` in the reader, for later use as [`Auth::stored`].
    ///
    /// The keys of sectors 16 to 39 go to flash that bears about 100 writes. No other method
    /// loads one, and this one needs [`Permanence::Allow`] for them.
    pub fn store_key(&mut self, sector: Sector, auth: &Auth, permanence: Permanence) -> Result<()> {
        // A reader that was reset or exchanged shows that here, before a key is taken for loaded.
        self.execute(&ReadPosition)?;
        self.load_key(sector, auth, permanence)
    }

    fn load_key(&mut self, sector: Sector, auth: &Auth, permanence: Permanence) -> Result<()> {
        let (key_type, Some(key)) = (auth.key_type, &auth.key) else {
            return Ok(());
        };
        let load = LoadKey {
            key_type,
            sector,
            key: key.clone(),
        };
        if self.loaded_keys.get(&(sector, key_type)) == Some(key) {
            return Ok(());
        }
        if !load.spares_flash() && permanence == Permanence::Refuse {
            return Err(Error::invalid(format_args!(
                "the key of {sector} would go to flash that bears about 100 writes; store it once, \
                 by explicit request, and then use the stored key"
            )));
        }
        self.loaded_keys.remove(&(sector, key_type));
        self.run(&load, Mode::Plain)?;
        self.loaded_keys.insert((sector, key_type), load.key);
        Ok(())
    }

    /// Reads four pages of a MIFARE Ultralight, from `page` on.
    pub fn read_pages(&mut self, page: u8) -> Result<BlockData> {
        self.find_card(ContactlessType::None)?;
        self.read_once(Block::new(page))
    }

    /// Writes one page of a MIFARE Ultralight. Any but pages 4 to 15 needs [`Permanence::Allow`].
    pub fn write_page(&mut self, page: u8, data: [u8; 4], permanence: Permanence) -> Result<()> {
        let is_data = WritePage::DATA_PAGES.contains(&page);
        let write = match permanence {
            Permanence::Refuse => WritePage::new(page, data)?,
            Permanence::Allow => WritePage::permanently(page, data),
        };
        self.find_card(ContactlessType::None)?;
        settle(
            self,
            "read the page to see whether it was written",
            |reader| reader.change_card(&write),
            |reader| {
                let is_written = reader.read_pages(page)?.as_bytes().starts_with(&data);
                Ok(if is_written || is_data {
                    Finding::ran_if(is_written)
                } else {
                    Finding::Unclear
                })
            },
        )
    }

    /// Activates a card as MIFARE, or else as `second`.
    fn find_card(&mut self, second: ContactlessType) -> Result<Uid> {
        let activate = ActivateContactless {
            second,
            ..ActivateContactless::only(ContactlessType::Mifare)
        };
        let card = self
            .run_on_card(&activate, Mode::Plain)
            .map_err(Error::before_running)?;
        card.uid().ok_or_else(|| {
            Error::bad_card(
                "no contactless card answers",
                "use a card that has an antenna",
            )
        })
    }

    pub(super) fn change_card(&mut self, command: &impl Command<Reply = ()>) -> Result<()> {
        self.run(command, Mode::Settled).map_err(doubt_lost_answer)
    }
}

impl Classic for Reader {
    fn open_sector(&mut self, sector: Sector, auth: &Auth) -> Result<()> {
        let key_type = auth.key_type;
        self.find_card(ContactlessType::None)?;
        self.load_key(sector, auth, Permanence::Refuse)?;
        self.run(&Authenticate { key_type, sector }, Mode::Plain)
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
        let (source, target, amount) = (block, block, amount.into());
        match change {
            Change::Credit => self.change_card(&Credit {
                source,
                target,
                amount,
            }),
            Change::Debit => self.change_card(&Debit {
                source,
                target,
                amount,
            }),
        }
    }

    fn write_trailer_once(&mut self, sector: Sector, trailer: &SectorTrailer) -> Result<()> {
        self.change_card(&WriteTrailer::permanently(sector, trailer.clone()))
    }
}
