//! `raw`.

use card_core::Code;
use card_core::hex::Hex;
use cardpath::Result;
use clap::Args;

use crate::context::Context;
use crate::parse;

#[derive(Args)]
#[command(after_help = "Example:\n  cardpath -d sim:cim1000 raw C31 0003")]
pub(crate) struct Raw {
    /// Three characters, such as C31, or six hex digits
    code: Code,
    /// The bytes after the code
    hex: Vec<String>,
}

impl Raw {
    pub(super) fn run(self, context: &mut Context) -> Result<()> {
        let command = kyt_proto::command::Raw::new(
            self.code,
            &parse::bytes("the data", &self.hex.join(" "))?,
        )?;
        let reply = context.dispenser()?.execute(&command)?;
        context.output.text("data", Hex(reply.as_bytes()));
        Ok(())
    }
}
