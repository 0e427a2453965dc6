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
                let command = crt310_proto::command::Raw::new(self.code, &data)?;
                reader.execute(&command).map(|reply| {
                    context
                        .output
                        .text("status", reply.status_bytes().escape_ascii());
                    reply.data.to_vec()
                })
            }
            device => {
                let command = kyt_proto::command::Raw::new(self.code, &data)?;
                let reply = device.into_dispenser()?.execute(&command);
                reply.map(|data| data.to_vec())
            }
        };
        match &reply {
            Ok(data) => context.output.text("data", Hex(data)),
            Err(error) if error.data().is_empty() => {}
            Err(error) => context.output.text("data", Hex(error.data())),
        }
        reply.map(drop)
    }
}
