//! `mifare`.

use card_core::hex::{self, Hex};
use cardpath::{
    AccessBits, Auth, Block, BlockData, Key, Result, Sector, SectorTrailer, Transaction, Uid,
};
use clap::{Args, Subcommand};
use kyt_proto::command::KeySet;
use serde_json::json;

use super::journal::Once;
use super::plus::Plus;
use crate::context::Context;
use crate::keys::KeyArgs;
use crate::output::Output;
use crate::parse::{self, named};

#[derive(Args)]
#[command(
    after_help = "Block numbers are absolute: sector 2, block 1 is 9.\n\nExamples:\n  cardpath -d sim:crt310 mifare read --block 4\n  cardpath -d sim:crt310 mifare debit --block 5 250 --key a:FFFFFFFFFFFF"
)]
pub(crate) struct Mifare {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    key: KeyArgs,
}

#[derive(Subcommand)]
enum Action {
    /// Show the card's UID
    Uid,
    /// Read a block, or a sector's data blocks
    Read(Range),
    /// Write a data block
    Write {
        #[command(flatten)]
        at: BlockArg,
        /// Its 16 bytes
        #[arg(required = true)]
        hex: Vec<String>,
    },
    /// Make a block a value block
    SetValue {
        #[command(flatten)]
        at: BlockArg,
        /// Its value
        #[arg(allow_negative_numbers = true)]
        amount: i32,
    },
    /// Show a value block's value
    Balance(BlockArg),
    /// Add to a value block, exactly once
    Credit(Change),
    /// Subtract from a value block, exactly once
    Debit(Change),
    /// Write a sector's keys and access bits; --key opens it as it is now
    SetKeys(SetKeys),
    /// Store --key in the reader, for later use as a:stored or b:stored (CRT-310)
    StoreKey {
        /// The sector
        #[arg(long, value_name = "N")]
        sector: u8,
        /// Allow sectors 16 to 39, whose keys go to flash that bears about 100 writes
        #[arg(long)]
        wear_flash: bool,
    },
    /// Store keys A and B in a dispenser, for later use as a:stored or b:stored
    StoreKeys {
        /// The sector [default: all]
        #[arg(long, value_name = "N")]
        sector: Option<u8>,
        /// One of the machine's key sets, 0 to 2
        #[arg(long, value_name = "N")]
        set: Option<u8>,
        #[command(flatten)]
        keys: KeyPair,
    },
    /// Personalize a MIFARE Plus card, or authenticate it; at level 3, the other actions take --key aes-a:HEX (CIM-1000)
    #[command(subcommand)]
    Plus(Plus),
    /// Read four pages of a MIFARE Ultralight (CRT-310)
    ReadPages {
        /// The first page
        #[arg(long, value_name = "N")]
        page: u8,
    },
    /// Write one page of a MIFARE Ultralight (CRT-310)
    WritePage {
        /// The page
        #[arg(long, value_name = "N")]
        page: u8,
        /// Its 4 bytes
        #[arg(required = true)]
        hex: Vec<String>,
        /// Allow pages outside 4 to 15, whose bits may never be cleared again
        #[arg(long)]
        permanent: bool,
    },
}

#[derive(Args)]
struct BlockArg {
    /// The block
    #[arg(long, value_name = "N", value_parser = parse::block)]
    block: Block,
}

#[derive(Args)]
#[group(required = true, multiple = false)]
struct Range {
    /// One block
    #[arg(long, value_name = "N", value_parser = parse::block)]
    block: Option<Block>,
    /// One sector
    #[arg(long, value_name = "N")]
    sector: Option<u8>,
}

#[derive(Args)]
struct Change {
    #[command(flatten)]
    at: BlockArg,
    /// How much
    #[arg(allow_negative_numbers = true, value_parser = clap::value_parser!(u32).range(1..=i64::from(i32::MAX)))]
    amount: u32,
    /// Refuse unless the card holds this balance, which makes a second try after "unknown" safe
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    expect_balance: Option<i32>,
    /// Refuse unless the card has this UID
    #[arg(long, value_name = "HEX")]
    expect_uid: Option<String>,
    #[command(flatten)]
    once: Once,
}

impl Change {
    fn run(
        self,
        new: fn(Block, u32) -> Transaction,
        auth: &Auth,
        context: &mut Context,
    ) -> Result<()> {
        let mut transaction = new(self.at.block, self.amount);
        if let Some(balance) = self.expect_balance {
            transaction = transaction.expect_balance(balance);
        }
        if let Some(text) = &self.expect_uid {
            let uid = Uid::new(&parse::bytes("--expect-uid", text)?);
            transaction =
                transaction.expect_uid(uid.map_err(|error| named("--expect-uid", error))?);
        }
        let open = || context.device_with_card();
        let (before, after, uid) = match self.once.open(context)? {
            Some((mut journal, id, machine)) => {
                let done = journal.transact(id, &transaction, auth, &machine, open)?;
                context.output.field("repeated", done.repeated);
                (done.balance_before, done.balance, done.uid)
            }
            None => {
                let receipt = open()?.transact(&transaction, auth)?;
                (
                    Some(receipt.balance_before),
                    Some(receipt.balance),
                    receipt.uid,
                )
            }
        };
        if let Some(balance) = after {
            context.output.field("balance", balance);
        }
        context.output.card_before(before, uid);
        Ok(())
    }
}

#[derive(Args)]
struct KeyPair {
    /// The new key A
    #[arg(long, value_name = "HEX")]
    key_a: String,
    /// The new key B
    #[arg(long, value_name = "HEX")]
    key_b: String,
}

impl KeyPair {
    fn parse(&self) -> Result<(Key, Key)> {
        let key = |option, text: &str| text.parse().map_err(|error| named(option, error));
        Ok((key("--key-a", &self.key_a)?, key("--key-b", &self.key_b)?))
    }
}

#[derive(Args)]
struct SetKeys {
    /// The sector
    #[arg(long, value_name = "N")]
    sector: u8,
    #[command(flatten)]
    keys: KeyPair,
    /// Three access bytes, and the user byte if wanted
    #[arg(long, value_name = "HEX", default_value = "FF078069")]
    access: String,
    /// Allow access bits that can never be changed again
    #[arg(long)]
    permanent: bool,
}

impl Mifare {
    pub(super) fn run(self, context: &mut Context) -> Result<()> {
        let auth = self.key.auth()?;
        match self.action {
            Action::Uid => {
                let uid = context.device_with_card()?.uid()?;
                context.output.uid(uid);
            }
            Action::Read(Range {
                block: Some(block), ..
            }) => {
                let data = context.device_with_card()?.read_block(block, &auth)?;
                context.output.text("data", Hex(data.as_bytes()));
            }
            Action::Read(Range { sector, .. }) => {
                let sector = Sector::new(sector.unwrap_or_default())?;
                let blocks = context.device_with_card()?.read_sector(sector, &auth)?;
                blocks
                    .iter()
                    .for_each(|(block, data)| show_block(&mut context.output, *block, data));
            }
            Action::Write { at, hex } => {
                let data = parse::block_data(at.block, &hex.join(" "))?;
                context
                    .device_with_card()?
                    .write_block(at.block, &data, &auth)?;
            }
            Action::SetValue { at, amount } => context
                .device_with_card()?
                .write_value(at.block, amount, &auth)?,
            Action::Balance(at) => {
                let balance = context.device_with_card()?.balance(at.block, &auth)?;
                context.output.field("balance", balance);
            }
            Action::Credit(change) => change.run(Transaction::credit, &auth, context)?,
            Action::Debit(change) => change.run(Transaction::debit, &auth, context)?,
            Action::StoreKey { sector, wear_flash } => {
                let sector = Sector::new(sector)?;
                context
                    .reader()?
                    .store_key(sector, &auth, parse::permanence(wear_flash))?;
            }
            Action::StoreKeys { sector, set, keys } => {
                let sector = sector.map(Sector::new).transpose()?;
                let (set, (key_a, key_b)) = (set.map(KeySet::new).transpose()?, keys.parse()?);
                context
                    .dispenser()?
                    .store_keys(sector, set, &key_a, &key_b)?;
            }
            Action::Plus(action) => action.run(&auth, context)?,
            Action::ReadPages { page } => {
                let data = context.reader_with_card()?.read_pages(page)?;
                context.output.text("data", Hex(data.as_bytes()));
            }
            Action::WritePage {
                page,
                hex,
                permanent,
            } => {
                let data =
                    hex::parse_array(&hex.join(" ")).map_err(|error| named("the page", error))?;
                context
                    .reader_with_card()?
                    .write_page(page, data, parse::permanence(permanent))?;
            }
            Action::SetKeys(keys) => {
                let (sector, trailer) = (Sector::new(keys.sector)?, keys.trailer()?);
                let permanence = parse::permanence(keys.permanent);
                context
                    .device_with_card()?
                    .write_trailer(sector, &trailer, &auth, permanence)?;
            }
        }
        Ok(())
    }
}

impl SetKeys {
    fn trailer(&self) -> Result<SectorTrailer> {
        let (key_a, key_b) = self.keys.parse()?;
        let mut trailer = SectorTrailer::new(key_a, key_b);
        let with_default_user_byte =
            |_| hex::parse_array(&self.access).map(|[a, b, c]| [a, b, c, trailer.user_byte]);
        let access = hex::parse_array(&self.access).or_else(with_default_user_byte);
        let [bits @ .., user_byte] = access.map_err(|error| named("--access", error))?;
        (trailer.access, trailer.user_byte) = (AccessBits::from_bytes(bits)?, user_byte);
        Ok(trailer)
    }
}

fn show_block(output: &mut Output, block: Block, data: &BlockData) {
    let (number, data) = (block.number(), Hex(data.as_bytes()).to_string());
    output.item(
        "blocks",
        json!({ "block": number, "data": data }),
        format_args!("block {number}: {data}"),
    );
}
