//! MIFARE Classic and Ultralight functions. All share the code CZ3; a letter tells them apart.

use card_core::mifare::{Block, BlockData, Key, KeyType, Sector, SectorTrailer};
use card_core::{Code, RequestError, Writer};

use super::Data;
use super::answer::Answer;
use super::field::{Rest, Written};
use crate::Reply;

commands! {
    /// CZ3 L: stores a sector's key in the reader, where it outlasts a power cut.
    ///
    /// **The keys of sectors 16 to 39 go to flash that bears about 100 writes.**
    LoadKey("load key", [b"CZ3"], Once unless LoadKey::spares_flash, STANDARD, InCommand) -> ();
    .prefix b"L"
    .data {
        /// Which of the two keys.
        key_type: KeyType,
        /// The sector.
        sector: Sector,
        /// The key.
        key: Key,
    }

    /// CZ3 A: authenticates a sector with its stored key. After a failure, activate the card again.
    Authenticate("authenticate", [b"CZ3"], Idempotent, STANDARD, Nowhere) -> ();
    .prefix b"A"
    .data {
        /// Which of the two keys.
        key_type: KeyType,
        /// The sector.
        sector: Sector,
    }

    /// CZ3 R: reads a block, or the four Ultralight pages from the one with its number.
    ReadBlock("read block", [b"CZ3"], ReadOnly, STANDARD, InReply) -> BlockData;
    .prefix b"R"
    .data {
        /// The block.
        block: Block,
    }

    /// CZ3 W: writes a block, a trailer too unless its access bits are malformed.
    /// An Ultralight takes the first four bytes into the page with the block's number.
    WriteBlock("write block", [b"CZ3"], Once, STANDARD, InCommand) -> ();
    .prefix b"W"
    .check WriteBlock::keeps_sector_usable;
    .data {
        /// The block.
        block: Block,
        /// Its new content.
        data: BlockData,
    }

    /// CZ3 W: writes an Ultralight page. Bits set in pages 2 and 3 stay set **for good**.
    WritePage("write page", [b"CZ3"], Once, STANDARD, InCommand) -> ();
    .prefix b"W"
    .data {
        /// The page.
        page: u8,
        /// Its four bytes.
        data: Data<4> as Rest<4>,
    }

    /// CZ3 I: adds to a value block, and stores the sum in a block of the same sector.
    Credit("credit", [b"CZ3"], Once, STANDARD, InCommand) -> ();
    .prefix b"I"
    .check Credit::stays_in_data;
    .data {
        /// The value block.
        source: Block,
        /// Where the result goes.
        target: Block,
        /// How much.
        amount: u32,
    }

    /// CZ3 D: subtracts from a value block, and stores the rest in a block of the same sector.
    Debit("debit", [b"CZ3"], Once, STANDARD, InCommand) -> ();
    .prefix b"D"
    .check Debit::stays_in_data;
    .data {
        /// The value block.
        source: Block,
        /// Where the result goes.
        target: Block,
        /// How much.
        amount: u32,
    }
}

impl LoadKey {
    /// Whether this key is stored outside the flash that wears out.
    pub const fn spares_flash(&self) -> bool {
        self.sector.number() < Sector::COUNT_1K
    }
}

impl WriteBlock {
    fn keeps_sector_usable(&self) -> Written {
        if self.block.is_trailer() && SectorTrailer::from_data(&self.data).is_err() {
            return Err(RequestError::Invalid(
                "the trailer's access bits are malformed, and would lock the sector for good",
            ));
        }
        Ok(())
    }
}

impl Credit {
    fn stays_in_data(&self) -> Written {
        check_transfer(self.source, self.target, self.amount)
    }
}

impl Debit {
    fn stays_in_data(&self) -> Written {
        check_transfer(self.source, self.target, self.amount)
    }
}

fn check_transfer(source: Block, target: Block, amount: u32) -> Written {
    if !source.is_user_data() || !target.is_user_data() || source.sector() != target.sector() {
        return Err(RequestError::Invalid(
            "a value stays within one sector's data blocks: not block 0 or a trailer",
        ));
    }
    // A card reads the amount as signed.
    super::field::in_range("the amount", amount as usize, 0, i32::MAX as usize)
}

impl Answer for BlockData {
    const EXPECTED: &str = "a 16-byte block";

    fn parse(data: &[u8], _: Reply<'_>) -> Option<Self> {
        data.try_into().ok().map(Self::new)
    }

    fn write(&self, _: Code, out: &mut Writer<'_>) -> Written {
        out.put(self.as_bytes())
    }
}
