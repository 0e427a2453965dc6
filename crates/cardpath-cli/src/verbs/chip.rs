//! `chip`.

use card_core::apdu::CommandApdu;
use card_core::hex::Hex;
use cardpath::Result;
use clap::Subcommand;
use kyt_proto::command::Transmit;

use crate::context::Context;
use crate::parse::{self, named};

#[derive(Subcommand)]
pub(crate) enum Chip {
    /// Reset the chip, and show its ATR
    Reset,
    /// Reset the chip, send each APDU, and show each whole response
    Apdu {
        /// One command APDU in hex; quote it if it has spaces
        #[arg(required = true, value_name = "HEX")]
        apdus: Vec<String>,
    },
}

impl Chip {
    pub(super) fn run(self, context: &mut Context) -> Result<()> {
        let apdus = match &self {
            Self::Reset => Vec::new(),
            Self::Apdu { apdus } => apdus
                .iter()
                .zip(1..)
                .map(|(text, number)| apdu(text, number))
                .collect::<Result<_>>()?,
        };
        let mut dispenser = context.dispenser()?;
        for apdu in &apdus {
            Transmit::new(CommandApdu::parse(apdu)?)?;
        }
        let atr = dispenser.reset_chip()?;
        if apdus.is_empty() {
            context.output.text("atr", Hex(atr.as_bytes()));
        }
        for apdu in &apdus {
            let response = Hex(&dispenser.transmit(apdu)?).to_string();
            context
                .output
                .item("responses", response.as_str(), &response);
        }
        Ok(())
    }
}

fn apdu(text: &str, number: usize) -> Result<Vec<u8>> {
    let name = format!("APDU {number}");
    let bytes = parse::bytes(&name, text)?;
    CommandApdu::parse(&bytes).map_err(|error| named(name, error))?;
    Ok(bytes)
}
