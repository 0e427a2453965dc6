//! `raw`.

use card_core::Code;
use card_core::hex::Hex;
use cardpath::{Device, Result};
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
        let data = parse::bytes("the data", &self.hex.join(" "))?;
        let reply = match context.device()? {
            Device::Reader(mut reader) => {
                let reply = reader.execute(&crt310_proto::command::Raw::new(self.code, &data)?)?;
                let status = reply.position.to_bytes();
                context.output.text("status", status.escape_ascii());
                reply.data.to_vec()
            }
            device => {
                let command = kyt_proto::command::Raw::new(self.code, &data)?;
                device
                    .into_dispenser()?
                    .execute(&command)?
                    .as_bytes()
                    .to_vec()
            }
        };
        context.output.text("data", Hex(&reply));
        Ok(())
    }
}
