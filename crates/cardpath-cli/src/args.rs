//! The options and verbs. Each verb's own arguments stand beside its code.

use std::path::PathBuf;
use std::time::Duration;

use cardpath::{Address, Model, ModemLines};
use clap::{ArgAction, Args, Parser, Subcommand};

use crate::parse;
use crate::verbs::{
    atr, batch, chip, completions, config, decode, issue, journal, mag, memory, mifare, motion,
    printer, raw, reader, sim, upkeep, watch,
};

const AFTER_HELP: &str = "\
Examples:
  cardpath -d sim:cim1000 issue --track2 1234567890=2512
  cardpath -d sim:crt310 read
  cardpath -d /dev/ttyUSB0 status --json
  cardpath -d /dev/ttyUSB0 mifare debit --block 5 250 --key a:A0A1A2A3A4A5

Exit codes:
  0 done   1 refused   2 invalid   3 not run (safe to try again)   4 unknown (look first)";

/// Drive KYTronics card issuing machines and the Creator CRT-310 card reader.
#[derive(Parser)]
#[command(name = "cardpath", version, after_help = AFTER_HELP)]
pub(crate) struct Cli {
    #[command(flatten)]
    pub(crate) options: Options,
    #[command(subcommand)]
    pub(crate) verb: Verb,
}

#[derive(Args)]
#[command(next_help_heading = "Options for all commands")]
pub(crate) struct Options {
    /// A serial port (/dev/ttyUSB0, COM3), tcp:HOST:PORT, hid, hid:PATH-OR-SERIAL, or sim:MODEL[:realtime]
    #[arg(short, long, global = true, env = "CARDPATH_DEVICE")]
    pub(crate) device: Option<String>,
    #[arg(short, long, global = true, help = parse::model_names() + " [default: detected]")]
    pub(crate) model: Option<Model>,
    /// The serial port's speed [default: 38400, then the others]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub(crate) baud: Option<u32>,
    /// DTR and RTS: keep (up, also after closing), while-open, or low
    #[arg(long, global = true, value_name = "HOW", default_value = "keep", value_parser = parse::modem_lines)]
    pub(crate) modem_lines: ModemLines,
    /// A reader's USB IDs [default: 23D8:0350]
    #[arg(long, global = true, value_name = "VID:PID", value_parser = parse::usb_id)]
    pub(crate) usb_id: Option<(u16, u16)>,
    /// The longest wait for one reply, in place of each command's own
    #[arg(long, global = true, value_name = "SECS", value_parser = parse::timeout)]
    pub(crate) timeout: Option<Duration>,
    /// Never trust a NAK: an APDU that is damaged on the line ends as unknown, and none runs twice
    #[arg(long, global = true)]
    pub(crate) strict: bool,
    /// Print one JSON object on standard output, for failures too; watch and decode print one a line
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// Record the wire traffic in a new file, with card data masked
    #[arg(long, global = true, value_name = "FILE")]
    pub(crate) trace: Option<PathBuf>,
    /// Leave tracks, keys and PINs in the trace, as a replay needs
    #[arg(long, global = true, requires = "trace")]
    pub(crate) trace_unmasked: bool,
    /// Log commands to standard error; -vv adds frames, and -vvv bytes, all masked
    #[arg(short, long, global = true, action = ArgAction::Count)]
    pub(crate) verbose: u8,
}

impl Options {
    pub(crate) fn address(&self) -> cardpath::Result<Address> {
        let missing = "no device is given; use --device or CARDPATH_DEVICE, such as sim:cim1000";
        self.device
            .as_deref()
            .ok_or_else(|| cardpath::Error::invalid(missing))?
            .parse()
    }
}

#[derive(Subcommand)]
pub(crate) enum Verb {
    /// Take a card, encode it, verify it and hand it out; a card that fails goes to the bin
    Issue(issue::Issue),
    /// Issue a card for each row of a table, each at most once
    Batch(batch::BatchArgs),
    /// List what a journal holds, or settle an entry whose outcome is unknown
    Journal(journal::JournalArgs),
    /// Take a card in, show its tracks, ATR and UID, and give it back (CRT-310)
    #[command(after_help = "Example:\n  cardpath -d sim:crt310 read --wait 10")]
    Read(reader::Read),
    /// Show the model and the firmware version
    #[command(after_help = "Example:\n  cardpath -d sim:cim1000 info")]
    Info,
    /// Show where the card is, and how full the stacker is
    #[command(after_help = "Example:\n  cardpath -d sim:cim1000 status --json")]
    Status,
    /// Show what the model offers
    #[command(after_help = "Example:\n  cardpath -d sim:cip1000 capabilities")]
    Capabilities,
    /// Print a line for each change: of the card, the stacker, a fault or the connection
    Watch(watch::Watch),
    /// Take a card from the stacker
    #[command(after_help = "Example:\n  cardpath -d sim:cim1000 dispense --to rf")]
    Dispense(motion::Dispense),
    /// Move the card within the machine
    #[command(after_help = "Example:\n  cardpath -d /dev/ttyUSB0 move rf")]
    Move(motion::Move),
    /// Wait for a card and take it in (CRT-310)
    #[command(after_help = "Example:\n  cardpath -d sim:crt310 accept --wait 10 --require-mag")]
    Accept(reader::Accept),
    /// Pull an ejected card back in (CRT-310)
    #[command(after_help = "Example:\n  cardpath -d sim:crt310 retrieve")]
    Retrieve,
    /// Put the card at the front
    #[command(after_help = "Example:\n  cardpath -d sim:crt310 eject --wait 10")]
    Eject(motion::Eject),
    /// Send the card to the bin
    #[command(after_help = "Example:\n  cardpath -d sim:crt310 capture")]
    Capture,
    /// Send the card to the collector (CDC-1000)
    #[command(after_help = "Example:\n  cardpath -d /dev/ttyUSB0 collect")]
    Collect,
    /// Read or write the magnetic stripe
    #[command(subcommand)]
    #[command(
        after_help = "Examples:\n  cardpath -d sim:crt310 mag read --track 2\n  cardpath -d /dev/ttyUSB0 mag write --track 2 1234567890=2512"
    )]
    Mag(mag::Mag),
    /// Talk to a chip
    #[command(
        after_help = "Examples:\n  cardpath -d sim:crt310 chip reset\n  cardpath -d sim:crt310 chip apdu 00A4000C"
    )]
    Chip(chip::Chip),
    /// Read or write a MIFARE Classic, Plus or Ultralight card
    Mifare(mifare::Mifare),
    /// Read or write a memory card (CRT-310)
    Memory(memory::Memory),
    /// Print on the card (CIP-1000)
    #[command(after_help = "Example:\n  cardpath -d /dev/ttyUSB0 print 'Room 12'")]
    Print(printer::Print),
    /// Erase what is printed on the card (CIP-1000)
    #[command(after_help = "Example:\n  cardpath -d /dev/ttyUSB0 erase")]
    Erase,
    /// Read or change a setting
    #[command(subcommand)]
    #[command(
        after_help = "Examples:\n  cardpath -d sim:cim1000 config retries\n  cardpath -d sim:cim1000 config capture-time 20"
    )]
    Config(config::Config),
    /// Sound the buzzer (CIM-1000)
    #[command(after_help = "Example:\n  cardpath -d sim:cim1000 buzzer")]
    Buzzer(config::Buzzer),
    /// Set the LED (CRT-310)
    #[command(after_help = "Example:\n  cardpath -d sim:crt310 led green")]
    Led(reader::Led),
    /// Show the counts of passes, captures and wear (CRT-310)
    #[command(after_help = "Example:\n  cardpath -d sim:crt310 counters")]
    Counters(reader::Counters),
    /// Clear errors, and store what happens to a card when the power goes or comes (CRT-310)
    Initialize(upkeep::Initialize),
    /// Let the reader take cards in by itself, until it is reset (CRT-310)
    Entry(upkeep::AutomaticEntry),
    /// Show what kind of card is inside (CRT-310)
    #[command(after_help = "Example:\n  cardpath -d sim:crt310 detect")]
    Detect,
    /// Show the sensors that are active, and the optical ones' voltages (CRT-310)
    #[command(after_help = "Example:\n  cardpath -d sim:crt310 sensors")]
    Sensors,
    /// Send any command; it is resent only if the device rejects it as damaged
    Raw(raw::Raw),
    /// List the serial ports and USB readers; nothing is sent
    #[command(after_help = "Example:\n  cardpath devices --json")]
    Devices,
    /// Survey a machine without moving or writing anything, in a report that is safe to share
    #[command(
        after_help = "Examples:\n  cardpath -d sim:cim1000 check\n  cardpath -d /dev/ttyUSB0 check --trace check.trace"
    )]
    Check,
    /// Explain captured traffic
    Decode(decode::Decode),
    /// Print a script that makes a shell complete these commands
    Completions(completions::Completions),
    /// Serve a virtual machine on a pseudo-terminal, a serial port or TCP, and print where first
    Sim(sim::Sim),
    /// Explain an ATR
    Atr(atr::Atr),
}
