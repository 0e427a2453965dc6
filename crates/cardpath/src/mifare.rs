//! MIFARE Classic operations, the same on a dispenser and on a reader.

use card_core::Outcome;
use card_core::mifare::{Block, BlockData, Key, KeyType, Sector, SectorTrailer, ValueBlock};

use crate::refusal::is_wrong_key;
use crate::settle::{Finding, settle};
use crate::{Auth, Error, Permanence, Result};

/// Which way a value block changes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Change {
    Credit,
    Debit,
}

/// The single commands that a device offers. Those that write run in `Mode::Settled`.
pub(crate) trait Classic {
    /// Does all that must precede a read or write in `sector`.
    fn open_sector(&mut self, sector: Sector, auth: &Auth) -> Result<()>;
    fn stop_if_cancelled(&self) -> Result<()>;
    fn read_once(&mut self, block: Block) -> Result<BlockData>;
    fn write_once(&mut self, block: Block, data: &BlockData) -> Result<()>;
    fn change_once(&mut self, block: Block, change: Change, amount: u32) -> Result<()>;
    fn write_trailer_once(&mut self, sector: Sector, trailer: &SectorTrailer) -> Result<()>;
}

pub(crate) fn read_block(
    device: &mut impl Classic,
    block: Block,
    auth: &Auth,
) -> Result<BlockData> {
    device
        .open_sector(block.sector(), auth)
        .map_err(Error::before_running)?;
    device.read_once(block)
}

pub(crate) fn read_sector(
    device: &mut impl Classic,
    sector: Sector,
    auth: &Auth,
) -> Result<Vec<(Block, BlockData)>> {
    device
        .open_sector(sector, auth)
        .map_err(Error::before_running)?;
    sector
        .data_blocks()
        .map(|block| Ok((block, device.read_once(block)?)))
        .collect()
}

pub(crate) fn write_block(
    device: &mut impl Classic,
    block: Block,
    data: &BlockData,
    auth: &Auth,
) -> Result<()> {
    check_user_data(block)?;
    device
        .open_sector(block.sector(), auth)
        .map_err(Error::before_running)?;
    settle(
        device,
        "read the block to see whether it was written",
        |device| device.write_once(block, data),
        |device| Ok(Finding::ran_if(look(device, block, auth)? == *data)),
    )
}

pub(crate) fn balance(device: &mut impl Classic, block: Block, auth: &Auth) -> Result<i32> {
    check_user_data(block)?;
    value_of(block, &read_block(device, block, auth)?)
}

/// Credits or debits a value block exactly once, and returns its new value.
pub(crate) fn change_value(
    device: &mut impl Classic,
    block: Block,
    change: Change,
    amount: u32,
    auth: &Auth,
) -> Result<i32> {
    if !(1..=i32::MAX.unsigned_abs()).contains(&amount) {
        return Err(Error::invalid(format_args!(
            "the amount must be 1 to {}",
            i32::MAX
        )));
    }
    let before = balance(device, block, auth)?;
    let after = match change {
        Change::Credit => before.checked_add_unsigned(amount),
        Change::Debit => before.checked_sub_unsigned(amount),
    };
    let after = after.ok_or_else(|| {
        Error::bad_card(
            "the new balance does not fit in a value block",
            "use a smaller amount",
        )
    })?;
    device.stop_if_cancelled()?;
    settle(
        device,
        "read the balance to see whether it changed",
        |device| device.change_once(block, change, amount).map(|()| after),
        |device| {
            Ok(match value_of(block, &look(device, block, auth)?)? {
                value if value == after => Finding::Ran(after),
                value if value == before => Finding::DidNotRun,
                _ => Finding::Unclear,
            })
        },
    )
}

pub(crate) fn write_trailer(
    device: &mut impl Classic,
    sector: Sector,
    trailer: &SectorTrailer,
    auth: &Auth,
    permanence: Permanence,
) -> Result<()> {
    if trailer.is_self_locking() && permanence == Permanence::Refuse {
        return Err(Error::invalid(
            "these access bits could never be changed again; that needs an explicit request",
        ));
    }
    device
        .open_sector(sector, auth)
        .map_err(Error::before_running)?;
    settle(
        device,
        "try the old and the new keys to see which open the sector",
        |device| device.write_trailer_once(sector, trailer),
        |device| {
            // A machine with several key sets may get in with another key than the one it is given.
            let wrong_key = Key::new(trailer.key_a.as_bytes().map(|byte| byte ^ 0x5A));
            if read_trailer(device, sector, KeyType::A, &wrong_key)?.is_some() {
                return Ok(Finding::Unclear);
            }
            if holds_trailer(device, sector, trailer)? {
                return Ok(Finding::Ran(()));
            }
            // Trying the new keys put them in place of a stored one, which is lost.
            if auth.key.is_none() {
                return Ok(Finding::Unclear);
            }
            read_block(device, sector.trailer(), auth).map(|_| Finding::DidNotRun)
        },
    )
}

/// A card hides its keys, so they are checked by using them.
fn holds_trailer(
    device: &mut impl Classic,
    sector: Sector,
    trailer: &SectorTrailer,
) -> Result<bool> {
    let Some(found) = read_trailer(device, sector, KeyType::A, &trailer.key_a)? else {
        return Ok(false);
    };
    if (found.access, found.user_byte) != (trailer.access, trailer.user_byte) {
        Ok(false)
    } else if found.access.trailer().read_key_b.permits(KeyType::A) {
        Ok(found.key_b == trailer.key_b)
    } else {
        Ok(read_trailer(device, sector, KeyType::B, &trailer.key_b)?.is_some())
    }
}

/// `None` if the key does not fit.
fn read_trailer(
    device: &mut impl Classic,
    sector: Sector,
    key_type: KeyType,
    key: &Key,
) -> Result<Option<SectorTrailer>> {
    match read_block(device, sector.trailer(), &Auth::key(key_type, key.clone())) {
        Err(error) if is_wrong_key(&error) => Ok(None),
        read => Ok(SectorTrailer::from_data(&read?).ok()),
    }
}

/// Refuses the blocks that a plain write must not touch.
pub(crate) fn check_user_data(block: Block) -> Result<()> {
    let role = match block {
        Block::MANUFACTURER => "the maker's read-only block",
        _ if block.is_trailer() => "a sector trailer, which holds the keys",
        _ => return Ok(()),
    };
    Err(Error::invalid(format_args!(
        "block {} is {role}; choose a data block",
        block.number()
    )))
}

/// Reads a block after a failure, which may have cost the device its keys or its authentication.
fn look(device: &mut impl Classic, block: Block, auth: &Auth) -> Result<BlockData> {
    match device.read_once(block) {
        Err(error) if error.outcome() == Outcome::Refused => read_block(device, block, auth),
        result => result,
    }
}

pub(crate) fn value_block(block: Block, value: i32) -> BlockData {
    ValueBlock {
        value,
        address: block.number(),
    }
    .to_data()
}

fn value_of(block: Block, data: &BlockData) -> Result<i32> {
    let reason = |_| {
        Error::bad_card(
            format_args!("block {} is not a value block", block.number()),
            "write a value to it first",
        )
    };
    ValueBlock::from_data(data)
        .map(|block| block.value)
        .map_err(reason)
}

/// The public MIFARE methods of a type that implements [`Classic`].
macro_rules! classic_methods {
    () => {
        /// Reads one block of a MIFARE Classic card.
        pub fn read_block(
            &mut self,
            block: $crate::Block,
            auth: &$crate::Auth,
        ) -> $crate::Result<$crate::BlockData> {
            $crate::mifare::read_block(self, block, auth)
        }

        /// Reads a sector's blocks, all but its trailer.
        pub fn read_sector(
            &mut self,
            sector: $crate::Sector,
            auth: &$crate::Auth,
        ) -> $crate::Result<Vec<($crate::Block, $crate::BlockData)>> {
            $crate::mifare::read_sector(self, sector, auth)
        }

        /// Writes a data block. Block 0 and sector trailers are refused.
        pub fn write_block(
            &mut self,
            block: $crate::Block,
            data: &$crate::BlockData,
            auth: &$crate::Auth,
        ) -> $crate::Result<()> {
            $crate::mifare::write_block(self, block, data, auth)
        }

        /// Makes a block a value block that holds `value`.
        pub fn write_value(
            &mut self,
            block: $crate::Block,
            value: i32,
            auth: &$crate::Auth,
        ) -> $crate::Result<()> {
            self.write_block(block, &$crate::mifare::value_block(block, value), auth)
        }

        /// Reads a value block.
        pub fn balance(
            &mut self,
            block: $crate::Block,
            auth: &$crate::Auth,
        ) -> $crate::Result<i32> {
            $crate::mifare::balance(self, block, auth)
        }

        /// Adds to a value block exactly once, and returns the new balance.
        pub fn credit(
            &mut self,
            block: $crate::Block,
            amount: u32,
            auth: &$crate::Auth,
        ) -> $crate::Result<i32> {
            $crate::mifare::change_value(self, block, $crate::mifare::Change::Credit, amount, auth)
        }

        /// Subtracts from a value block exactly once, and returns the new balance. A card lets
        /// that go below zero.
        pub fn debit(
            &mut self,
            block: $crate::Block,
            amount: u32,
            auth: &$crate::Auth,
        ) -> $crate::Result<i32> {
            $crate::mifare::change_value(self, block, $crate::mifare::Change::Debit, amount, auth)
        }

        /// Writes a sector's keys and access bits. `auth` opens the sector as it is now.
        /// `permanence` decides on access bits that could never be changed again.
        pub fn write_trailer(
            &mut self,
            sector: $crate::Sector,
            trailer: &$crate::SectorTrailer,
            auth: &$crate::Auth,
            permanence: $crate::Permanence,
        ) -> $crate::Result<()> {
            $crate::mifare::write_trailer(self, sector, trailer, auth, permanence)
        }
    };
}

pub(crate) use classic_methods;
