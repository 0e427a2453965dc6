//! `chip`.

use card_core::apdu::CommandApdu;
use card_core::hex::Hex;
use card_core::{Cause, Failure};
use cardpath::{Activation, ContactlessCard, Device, Error, Reader, Result, Sam, Slot};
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
    #[command(flatten)]
    activation: ActivationArg,
}

#[derive(Args)]
pub(super) struct ActivationArg {
    /// How a CRT-310 powers a chip; bank cards want emv [default: iso]
    #[arg(long, global = true, value_name = "MODE", ignore_case = true)]
    activation: Option<Mode>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Mode {
    /// 5 V, by the EMV rules
    Emv,
    /// 5 V, 3 V and 1.8 V in turn
    Iso,
    /// 5 V only
    #[value(name = "iso-5v")]
    Iso5V,
    /// 3 V, then as the chip asks
    #[value(name = "iso-3v-first")]
    Iso3VFirst,
    /// 5 V, then as the chip asks
    #[value(name = "iso-5v-first")]
    Iso5VFirst,
    /// 5 V, for the Moneo purse
    Moneo,
}

impl ActivationArg {
    pub(super) fn apply(&self, reader: &mut Reader) {
        reader.set_activation(match self.activation {
            None | Some(Mode::Iso) => Activation::IsoAnyVoltage,
            Some(Mode::Emv) => Activation::Emv,
            Some(Mode::Iso5V) => Activation::Iso5V,
            Some(Mode::Iso3VFirst) => Activation::Iso3VFirst,
            Some(Mode::Iso5VFirst) => Activation::Iso5VFirst,
            Some(Mode::Moneo) => Activation::Moneo,
        });
    }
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
    /// Reset a powered chip without cutting its power, and show its ATR (CRT-310)
    WarmReset,
    /// Power the chip down (CRT-310)
    Deactivate,
    /// Reset the chip, send each APDU, and show each whole response
    Apdu {
        /// One command APDU in hex; quote it if it has spaces
        #[arg(required = true, value_name = "HEX")]
        apdus: Vec<String>,
        /// These APDUs do no harm if they run twice, so send them again after a fault of the line
        #[arg(long)]
        repeatable: bool,
    },
}

impl Chip {
    pub(super) fn run(self, context: &mut Context) -> Result<()> {
        let apdus = match &self.action {
            Action::Reset => Vec::new(),
            Action::WarmReset => {
                let atr = context.reader_with_card()?.warm_reset(self.slot.into())?;
                context.output.text("atr", Hex(atr.as_bytes()));
                return Ok(());
            }
            Action::Deactivate => return context.reader_with_card()?.deactivate(self.slot.into()),
            Action::Apdu { apdus, .. } => parse_apdus(apdus)?,
        };
        let repeatable = matches!(
            self.action,
            Action::Apdu {
                repeatable: true,
                ..
            }
        );
        let (slot, mut device) = (Slot::from(self.slot), context.device_with_card()?);
        let output = apdus.is_empty().then_some(&mut context.output);
        if let Device::Reader(reader) = &mut device {
            self.activation.apply(reader);
            reset(reader, slot, output)?;
        } else if self.activation.activation.is_some() {
            return Err(Error::invalid(
                "--activation: only a CRT-310 offers a choice",
            ));
        } else if slot == Slot::Chip {
            for apdu in &apdus {
                Transmit::new(CommandApdu::parse(apdu)?)?;
            }
            show_atr(output, device.reset_chip()?.as_bytes());
        } else {
            return Err(Error::invalid(format_args!(
                "the {} has only the icc slot",
                device.model().name()
            )));
        }
        for (index, apdu) in apdus.iter().enumerate() {
            let response = match &mut device {
                _ if context.canceller.take() => Err(Failure::NotRun(Cause::Cancelled).into()),
                Device::Reader(reader) if repeatable => reader.transmit_repeatable_to(slot, apdu),
                Device::Reader(reader) => reader.transmit_to(slot, apdu),
                device if repeatable => device.transmit_repeatable(apdu),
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
        Slot::Sam(sam) => show_atr(output, reader.reset_sam(sam)?.as_bytes()),
        Slot::Contactless => {
            let card = reader.reset_contactless()?;
            let Some(output) = output else {
                return Ok(());
            };
            match card.uid() {
                Some(uid) => output.uid(uid),
                None => output.text("uid", ""),
            }
            if let ContactlessCard::TypeA { ats, .. } = card {
                output.text("ats", Hex(&ats));
            }
        }
        _ => show_atr(output, reader.reset_chip()?.as_bytes()),
    }
    Ok(())
}

fn show_atr(output: Option<&mut Output>, atr: &[u8]) {
    if let Some(output) = output {
        output.text("atr", Hex(atr));
    }
}

fn parse_apdus(texts: &[String]) -> Result<Vec<Vec<u8>>> {
    let apdu = |name: &str, text: &str| {
        let bytes = parse::bytes(name, text)?;
        CommandApdu::parse(&bytes).map_err(|error| named(name, error))?;
        Ok(bytes)
    };
    let each = texts.iter().zip(1..);
    let apdus = each.map(|(text, number)| apdu(&format!("APDU {number}"), text));
    apdus.collect::<Result<_>>().map_err(|error| {
        let is_piece = |text: &String| parse::bytes("", text).is_ok_and(|bytes| bytes.len() < 4);
        match texts.len() > 1 && (texts.iter().any(is_piece) || apdu("", &texts.join(" ")).is_ok())
        {
            true => Error::invalid(format_args!(
                "{error}; each argument is one APDU, so put quotes around one that has spaces"
            )),
            false => error,
        }
    })
}
