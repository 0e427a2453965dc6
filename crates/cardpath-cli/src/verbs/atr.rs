//! `atr`.

use card_core::hex::Hex;
use cardpath::{Error, Result};
use clap::Args;

use crate::context::Context;
use crate::parse;

#[derive(Args)]
#[command(after_help = "Example:\n  cardpath atr 3B6B00008031806353460183039000")]
pub(crate) struct Atr {
    /// The answer to reset
    #[arg(required = true)]
    hex: Vec<String>,
}

impl Atr {
    pub(super) fn run(self, context: &mut Context) -> Result<()> {
        let atr = cardpath::Atr::parse(&parse::bytes("the ATR", &self.hex.join(" "))?)
            .map_err(Error::invalid)?;
        let mut interface = Vec::new();
        for (group, number) in atr.interface_bytes().zip(1..) {
            for (letter, byte) in [
                ('A', group.ta),
                ('B', group.tb),
                ('C', group.tc),
                ('D', group.td),
            ] {
                interface.extend(byte.map(|byte| format!("T{letter}{number}={byte:02X}")));
            }
        }
        let output = &mut context.output;
        output.text("atr", Hex(atr.as_bytes()));
        output.field("protocols", atr.protocols().collect::<Vec<_>>());
        output.field("interface_bytes", interface);
        output.text("historical", Hex(atr.historical()));
        output.field(
            "defects",
            atr.defects()
                .map(|defect| defect.to_string())
                .collect::<Vec<_>>(),
        );
        Ok(())
    }
}
