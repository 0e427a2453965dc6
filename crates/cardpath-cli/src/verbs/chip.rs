//! `chip`.

use card_core::apdu::CommandApdu;
use card_core::hex::Hex;
use card_core::{Cause, Failure};
use cardpath::{ContactlessCard, Device, Error, Reader, Result, Sam, Slot};
use clap::{Args, Subcommand, ValueEnum};
use kyt_proto::command::Transmit;

use crate::context::Context;
use crate::output::Output;
use crate::parse::{self, named};

#[derive(Args)]
pub(crate) struct Chip {
    #[command(subcommand)]
    action: Action,
    /// Which chip; all but icc need a CRT-310
    #[arg(long, global = true, default_value = "icc", ignore_case = true)]
    slot: SlotArg,
}

#[derive(Clone, Copy, ValueEnum)]
enum SlotArg {
    #[value(name = "icc", alias = "chip")]
    Chip,
    Sam1,
    Sam2,
    Sam3,
    Sam4,
    Rf,
}

impl From<SlotArg> for Slot {
    fn from(slot: SlotArg) -> Self {
        match slot {
            SlotArg::Chip => Self::Chip,
            SlotArg::Sam1 => Self::Sam(Sam::One),
            SlotArg::Sam2 => Self::Sam(Sam::Two),
            SlotArg::Sam3 => Self::Sam(Sam::Three),
            SlotArg::Sam4 => Self::Sam(Sam::Four),
            SlotArg::Rf => Self::Contactless,
        }
    }
}

#[derive(Subcommand)]
enum Action {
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
        let apdus = match &self.action {
            Action::Reset => Vec::new(),
            Action::Apdu { apdus } => apdus
                .iter()
                .zip(1..)
                .map(|(text, number)| apdu(text, number))
                .collect::<Result<_>>()?,
        };
        let (slot, mut device) = (Slot::from(self.slot), context.device_with_card()?);
        let output = apdus.is_empty().then_some(&mut context.output);
        if let Device::Reader(reader) = &mut device {
            reset(reader, slot, output)?;
        } else if slot == Slot::Chip {
            for apdu in &apdus {
                Transmit::new(CommandApdu::parse(apdu)?)?;
            }
            show(output, &[("atr", device.reset_chip()?.as_bytes())]);
        } else {
            return Err(Error::invalid(format_args!(
                "the {} has only the icc slot",
                device.model().name()
            )));
        }
        for (index, apdu) in apdus.iter().enumerate() {
            let response = match &mut device {
                _ if context.canceller.take() => Err(Failure::NotRun(Cause::Cancelled).into()),
                Device::Reader(reader) => reader.transmit_to(slot, apdu),
                device => device.transmit(apdu),
            };
            let response = response.map_err(|error| {
                if index == 0 {
                    error
                } else {
                    error.after_earlier_steps()
                }
            })?;
            let response = Hex(&response).to_string();
            context
                .output
                .item("responses", response.as_str(), &response);
        }
        Ok(())
    }
}

fn reset(reader: &mut Reader, slot: Slot, output: Option<&mut Output>) -> Result<()> {
    match slot {
        Slot::Sam(sam) => show(output, &[("atr", reader.reset_sam(sam)?.as_bytes())]),
        Slot::Contactless => match reader.reset_contactless()? {
            ContactlessCard::TypeA { uid, ats, .. } => {
                show(output, &[("uid", uid.as_bytes()), ("ats", &ats)])
            }
            card => show(
                output,
                &[("uid", card.uid().as_ref().map_or(&[], |uid| uid.as_bytes()))],
            ),
        },
        _ => show(output, &[("atr", reader.reset_chip()?.as_bytes())]),
    }
    Ok(())
}

fn show(output: Option<&mut Output>, fields: &[(&str, &[u8])]) {
    if let Some(output) = output {
        fields
            .iter()
            .for_each(|(name, bytes)| output.text(name, Hex(bytes)));
    }
}

fn apdu(text: &str, number: usize) -> Result<Vec<u8>> {
    let name = format!("APDU {number}");
    let bytes = parse::bytes(&name, text)?;
    CommandApdu::parse(&bytes).map_err(|error| named(name, error))?;
    Ok(bytes)
}
