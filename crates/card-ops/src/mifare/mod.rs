//! MIFARE Classic operations, the same on a dispenser and on a reader.

mod trailer;
mod value;

use card_core::Outcome;
use card_core::mifare::{Block, BlockData, Sector, SectorTrailer, Uid};

pub(crate) use self::trailer::{NO_PLUS_TRAILER, write_trailer};
pub(crate) use self::value::{Change, balance, transact, value_block};
pub use self::value::{Receipt, Transaction};
use crate::error::Reason;
use crate::error::refusal::{if_offered, is_unoffered};
use crate::settle::{Finding, settle};
use crate::{Auth, Error, ErrorKind, Result};

pub(crate) const OTHER_CARD: Finding = Finding::Otherwise("another card is at the antenna now");

/// The single commands that a device offers. Those that write run in `Mode::Settled`, and doubt
/// a refusal.
pub(crate) trait Classic {
    /// Does all that must precede a read or write in `sector`.
    async fn open_sector(&mut self, sector: Sector, auth: &Auth) -> Result<()>;
    /// Undoes what a power dip may have done, if that can explain `refusal`; and says whether it can.
    async fn recover(&mut self, refusal: &Error) -> Result<bool>;
    /// The UID of the card that was just read.
    async fn uid_of_open(&mut self) -> Result<Uid>;
    fn stop_if_cancelled(&self) -> Result<()>;
    async fn read_once(&mut self, block: Block) -> Result<BlockData>;
    async fn write_once(&mut self, block: Block, data: &BlockData) -> Result<()>;
    async fn change_once(&mut self, block: Block, change: Change, amount: u32) -> Result<()>;
    async fn write_trailer_once(&mut self, sector: Sector, trailer: &SectorTrailer) -> Result<()>;
}

pub(crate) async fn read_block(
    device: &mut impl Classic,
    block: Block,
    auth: &Auth,
) -> Result<BlockData> {
    read(device, block, auth, false).await
}

/// Reads a block of a sector that `is_open`, or else is opened first. A refusal may mean only that
/// the device lost its keys or its authentication, so it earns a fresh start.
async fn read(
    device: &mut impl Classic,
    block: Block,
    auth: &Auth,
    mut is_open: bool,
) -> Result<BlockData> {
    let (mut starts_left, mut earlier) = (1 + u8::from(is_open), None);
    loop {
        let result = async {
            if !core::mem::take(&mut is_open) {
                open(device, block.sector(), auth).await?;
            }
            device.read_once(block).await
        };
        let error = match result.await {
            Err(error) if is_unoffered(&error) => return Err(earlier.unwrap_or(error)),
            Err(error) if error.outcome() == Outcome::Refused && starts_left > 0 => error,
            result => return result,
        };
        if !device
            .recover(&error)
            .await
            .map_err(Error::before_running)?
        {
            return Err(error);
        }
        (starts_left, earlier) = (starts_left - 1, Some(error));
    }
}

async fn open(device: &mut impl Classic, sector: Sector, auth: &Auth) -> Result<()> {
    device
        .open_sector(sector, auth)
        .await
        .map_err(Error::before_running)
}

pub(crate) async fn read_sector<'a>(
    device: &mut impl Classic,
    sector: Sector,
    auth: &Auth,
    buffer: &'a mut [BlockData],
) -> Result<&'a [BlockData]> {
    let count = sector.block_count() - 1;
    let too_short = || {
        Error::bad_input(Reason::Numbered(
            "this sector needs room for {} blocks",
            count.into(),
        ))
    };
    let blocks = buffer.get_mut(..count.into()).ok_or_else(too_short)?;
    for (block, data) in sector.data_blocks().zip(&mut *blocks) {
        *data = read(device, block, auth, block.index() > 0).await?;
    }
    Ok(blocks)
}

/// What a block held before a write, and whose it was. A device may offer neither.
#[derive(Default)]
struct Before {
    data: Option<BlockData>,
    uid: Option<Uid>,
}

impl Before {
    /// Opens the block's sector, and reads it.
    async fn of(device: &mut impl Classic, block: Block, auth: &Auth) -> Result<Self> {
        let is_open = match open(device, block.sector(), auth).await {
            Err(error) if is_unoffered(&error) || !recovers(device, &error).await => {
                return Err(error);
            }
            opened => opened.is_ok(),
        };
        let data = if_offered(read(device, block, auth, is_open).await)?;
        let uid = if_offered(device.uid_of_open().await)?;
        Ok(Self { data, uid })
    }

    /// Whether the card that was just read is provably another.
    async fn is_other_card(&self, device: &mut impl Classic) -> Result<bool> {
        let Some(uid) = self.uid else {
            return Ok(false);
        };
        Ok(if_offered(device.uid_of_open().await)?.is_some_and(|now| now != uid))
    }
}

async fn recovers(device: &mut impl Classic, error: &Error) -> bool {
    error.outcome() == Outcome::Refused && matches!(device.recover(error).await, Ok(true))
}

pub(crate) async fn write_block(
    device: &mut impl Classic,
    block: Block,
    data: &BlockData,
    auth: &Auth,
) -> Result<()> {
    check_user_data(block)?;
    let before = Before::of(device, block, auth).await?;
    write(device, block, data, auth, &before).await.map(drop)
}

/// Writes to a card that is binned if this fails, so that what it held does not matter.
pub(crate) async fn write_new_block(
    device: &mut impl Classic,
    block: Block,
    data: &BlockData,
    auth: &Auth,
    is_open: bool,
) -> Result<bool> {
    if !is_open {
        open(device, block.sector(), auth).await?;
    }
    write(device, block, data, auth, &Before::default()).await
}

/// Says whether the block was read back.
async fn write(
    device: &mut impl Classic,
    block: Block,
    data: &BlockData,
    auth: &Auth,
    before: &Before,
) -> Result<bool> {
    settle! {
        check: "read the block to see what it holds",
        run: device.write_once(block, data).await,
        verify: |result| {
            let now = read_back(device, block, auth, result).await?;
            if before.is_other_card(device).await? {
                return Ok(OTHER_CARD);
            }
            Ok(Finding::of_write(now == *data, before.data.map(|before| before == now)))
        },
    }
}

/// Reads a block after a write that ended in `result`, and leaves its sector open for another.
async fn read_back(
    device: &mut impl Classic,
    block: Block,
    auth: &Auth,
    result: &Result<()>,
) -> Result<BlockData> {
    // A machine that lost its keys may still read with the default one, which need not write.
    let lost_keys = result.as_ref().is_err_and(|error| {
        error.kind() == ErrorKind::Kyt(kyt_proto::ErrorCode::RF_AUTHENTICATION)
    });
    read(device, block, auth, !lost_keys).await
}

/// Refuses the blocks that a plain write must not touch.
pub(crate) fn check_user_data(block: Block) -> Result<()> {
    let reason = match block {
        Block::MANUFACTURER => "block {} is the maker's read-only block; choose a data block",
        _ if block.is_trailer() => {
            "block {} is a sector trailer, which holds the keys; choose a data block"
        }
        _ => return Ok(()),
    };
    Err(Error::bad_input(about(block, reason)))
}

/// A reason whose `{}` stands for the block's number.
pub(crate) fn about(block: Block, reason: &'static str) -> Reason {
    Reason::Numbered(reason, block.number().into())
}

/// The public MIFARE methods of a type that implements [`Classic`].
macro_rules! classic_methods {
    () => {
        /// Reads one block of a MIFARE Classic card.
        pub async fn read_block(&mut self, block: Block, auth: &Auth) -> Result<BlockData> {
            $crate::mifare::read_block(self, block, auth).await
        }

        /// Reads a sector's blocks, all but its trailer, and returns the part of `buffer` that they
        /// fill. A sector has 3, or 15 from sector 32 on.
        pub async fn read_sector_into<'a>(
            &mut self,
            sector: Sector,
            auth: &Auth,
            buffer: &'a mut [BlockData],
        ) -> Result<&'a [BlockData]> {
            $crate::mifare::read_sector(self, sector, auth, buffer).await
        }

        /// Writes a data block, and reads it back. Block 0 and sector trailers are refused.
        pub async fn write_block(
            &mut self,
            block: Block,
            data: &BlockData,
            auth: &Auth,
        ) -> Result<()> {
            $crate::mifare::write_block(self, block, data, auth).await
        }

        /// Makes a block a value block that holds `value`.
        pub async fn write_value(&mut self, block: Block, value: i32, auth: &Auth) -> Result<()> {
            self.write_block(block, &$crate::mifare::value_block(block, value), auth)
                .await
        }

        /// Reads a value block.
        pub async fn balance(&mut self, block: Block, auth: &Auth) -> Result<i32> {
            $crate::mifare::balance(self, block, auth).await
        }

        /// Adds to a value block exactly once, and returns the new balance.
        pub async fn credit(&mut self, block: Block, amount: u32, auth: &Auth) -> Result<i32> {
            Ok(self
                .transact(&Transaction::credit(block, amount), auth)
                .await?
                .balance)
        }

        /// Subtracts from a value block exactly once, and returns the new balance. A card lets
        /// that go below zero.
        pub async fn debit(&mut self, block: Block, amount: u32, auth: &Auth) -> Result<i32> {
            Ok(self
                .transact(&Transaction::debit(block, amount), auth)
                .await?
                .balance)
        }

        /// Credits or debits a value block exactly once. It is done only if the same card then
        /// shows the new balance.
        ///
        /// An error has the [balance before](crate::Error::balance_before) and the
        /// [UID](crate::Error::uid), once they were read.
        pub async fn transact(
            &mut self,
            transaction: &Transaction,
            auth: &Auth,
        ) -> Result<Receipt> {
            $crate::mifare::transact(self, transaction, auth).await
        }

        /// Writes a sector's keys and access bits. `auth` opens the sector as it is now.
        /// `permanence` decides on access bits that could never be changed again.
        ///
        /// The new keys are then tried on the card, and so replace those that the device holds
        /// for the sector. With [`Auth::stored`] they are not tried, so a write that the card did
        /// not keep may go unnoticed.
        pub async fn write_trailer(
            &mut self,
            sector: Sector,
            trailer: &SectorTrailer,
            auth: &Auth,
            permanence: Permanence,
        ) -> Result<()> {
            $crate::mifare::write_trailer(self, sector, trailer, auth, permanence)
                .await
                .map(drop)
        }
    };
}

pub(crate) use classic_methods;
