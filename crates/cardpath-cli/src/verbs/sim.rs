//! `sim`.

use std::collections::BTreeMap;
use std::time::Duration;

use card_core::{Cause, Failure};
use card_sim::crt310::{self, Crt310Reader, Customer, demo_card};
use card_sim::kyt::{self, KytMachine};
use card_sim::{FaultKind, Faults, MachineFaultKind, MachineFaults, Reading, Simulated};
use cardpath::{Error, Framing, MemoryKind, Model, Result};
use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser};

use super::endpoint::Endpoint;
use crate::context::Context;
use crate::output::write_line;
use crate::parse;

#[derive(Args)]
#[command(after_help = "Example:\n  cardpath sim cim1000 --take-after 2 --drop 0.01 --damage 0.01")]
pub(crate) struct Sim {
    #[arg(value_name = "MODEL", help = parse::model_names())]
    machine: Model,
    /// The number of cards in the stacker
    #[arg(long, value_name = "N", default_value_t = 200)]
    cards: u64,
    /// The number of cards that a dispenser's bin holds; the next one jams [default: no limit]
    #[arg(long, value_name = "N")]
    bin: Option<usize>,
    /// Have a customer take each card once it has been at the front this long
    #[arg(long, value_name = "SECS", value_parser = parse::seconds)]
    take_after: Option<Duration>,
    /// Have a reader's customer insert the card after this long; inf is never
    #[arg(long, value_name = "SECS", default_value = "0.3", value_parser = parse::seconds)]
    insert_after: Duration,
    /// Give a reader's customer a memory card of this kind
    #[arg(long, value_name = "KIND")]
    memory: Option<MemoryKind>,
    /// Where the manuals leave it open, behave or be equipped in this way; may be repeated
    #[arg(long, value_delimiter = ',', value_parser = reading_names())]
    reading: Vec<String>,
    #[command(flatten)]
    endpoint: Endpoint,
    #[command(flatten)]
    line: Line,
    #[command(flatten)]
    mishaps: Mishaps,
}

/// The readings of both families. A name that they share is listed once, with both meanings.
fn reading_names() -> PossibleValuesParser {
    let mut meanings = BTreeMap::<_, Vec<_>>::new();
    let kyt = kyt::Readings::EACH
        .iter()
        .map(|each| (each.name, "KYT", each.meaning));
    let crt310 = crt310::Readings::EACH
        .iter()
        .map(|each| (each.name, "CRT-310", each.meaning));
    for (name, family, meaning) in kyt.chain(crt310) {
        meanings
            .entry(name)
            .or_default()
            .push(format!("{family}: {meaning}"));
    }
    let value = |(name, meanings): (_, Vec<_>)| PossibleValue::new(name).help(meanings.join(" "));
    PossibleValuesParser::new(meanings.into_iter().map(value))
}

#[derive(Args)]
#[command(next_help_heading = "Line faults, each as a probability from 0 to 1 for each message")]
struct Line {
    /// The message is lost
    #[arg(long, value_name = "P", default_value_t = 0.0, value_parser = probability)]
    drop: f64,
    /// One byte is changed or lost
    #[arg(long, value_name = "P", default_value_t = 0.0, value_parser = probability)]
    damage: f64,
    /// The message arrives twice
    #[arg(long, value_name = "P", default_value_t = 0.0, value_parser = probability)]
    duplicate: f64,
    /// The message is up to 3 s late
    #[arg(long, value_name = "P", default_value_t = 0.0, value_parser = probability)]
    delay: f64,
    /// The message arrives in two pieces, 16 ms apart
    #[arg(long, value_name = "P", default_value_t = 0.0, value_parser = probability)]
    split: f64,
    /// Random bytes come before the message
    #[arg(long, value_name = "P", default_value_t = 0.0, value_parser = probability)]
    noise: f64,
    /// The host hears all that it sends, as on a two-wire line
    #[arg(long)]
    echo: bool,
    /// The seed of the line's and the machine's faults; a run repeats only as far as its messages do, and those depend on timing
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

#[derive(Args)]
#[command(
    next_help_heading = "Machine faults, each as a probability from 0 to 1 for each command that it suits"
)]
struct Mishaps {
    /// The power goes for up to 3 s, at any point of the work
    #[arg(long, value_name = "P", default_value_t = 0.0, value_parser = probability)]
    power_dip: f64,
    /// The card sticks part way; a dispenser stays jammed
    #[arg(long, value_name = "P", default_value_t = 0.0, value_parser = probability)]
    jam: f64,
    /// The work is done, and an error is reported
    #[arg(long, value_name = "P", default_value_t = 0.0, value_parser = probability)]
    error_after: f64,
    /// A write leaves the card half old and half new
    #[arg(long, value_name = "P", default_value_t = 0.0, value_parser = probability)]
    torn: f64,
    /// A write reports success, and the card keeps what it had
    #[arg(long, value_name = "P", default_value_t = 0.0, value_parser = probability)]
    not_held: f64,
    /// A dispenser's own retry repeats a credit or a debit
    #[arg(long, value_name = "P", default_value_t = 0.0, value_parser = probability)]
    runs_twice: f64,
    /// A customer pulls out a card that is within reach
    #[arg(long, value_name = "P", default_value_t = 0.0, value_parser = probability)]
    taken: f64,
    /// The card at the antenna gives way to a copy with another UID
    #[arg(long, value_name = "P", default_value_t = 0.0, value_parser = probability)]
    swapped: f64,
    /// The motor takes up to 5 s longer
    #[arg(long, value_name = "P", default_value_t = 0.0, value_parser = probability)]
    slow: f64,
}

impl Mishaps {
    fn faults(&self, seed: u64) -> MachineFaults {
        MachineFaults::seeded(seed)
            .rate(MachineFaultKind::PowerDip, self.power_dip)
            .rate(MachineFaultKind::Jam, self.jam)
            .rate(MachineFaultKind::ErrorAfter, self.error_after)
            .rate(MachineFaultKind::Torn, self.torn)
            .rate(MachineFaultKind::NotHeld, self.not_held)
            .rate(MachineFaultKind::RunsTwice, self.runs_twice)
            .rate(MachineFaultKind::Taken, self.taken)
            .rate(MachineFaultKind::Swapped, self.swapped)
            .rate(MachineFaultKind::Slow, self.slow)
    }
}

fn probability(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|number| (0.0..=1.0).contains(number))
        .ok_or("expected a number from 0 to 1")
}

impl Line {
    fn faults(&self) -> Faults {
        let faults = Faults::seeded(self.seed)
            .rate(FaultKind::Drop, self.drop)
            .rate(FaultKind::Damage, self.damage)
            .rate(FaultKind::Duplicate, self.duplicate)
            .rate(FaultKind::Delay, self.delay)
            .rate(FaultKind::Split, self.split)
            .rate(FaultKind::Noise, self.noise);
        // Even a rate of zero draws a number, which would change what a seed gives.
        if self.echo {
            faults.rate(FaultKind::Echo, 1.0)
        } else {
            faults
        }
    }
}

impl Sim {
    pub(super) fn run(self, context: &mut Context) -> Result<()> {
        match self.machine {
            Model::Kyt(model) => self.serve(self.kyt_machine(model), context),
            Model::Crt310 => self.serve(self.reader(), context),
            other => Err(Error::invalid(format_args!(
                "there is no simulator of the {}",
                other.name()
            ))),
        }
    }

    fn readings<R: Default>(&self, offered: &[Reading<R>]) -> R {
        offered
            .iter()
            .filter(|each| self.reading.iter().any(|name| name == each.name))
            .fold(R::default(), |readings, each| each.apply(readings))
    }

    fn reader(&self) -> Crt310Reader {
        let customer = Customer::new(self.memory.map_or_else(demo_card, super::memory::new_card))
            .inserts_after(self.insert_after)
            .takes_after(self.take_after.unwrap_or(Duration::MAX));
        Crt310Reader::demo(Framing::Serial, customer)
            .with_readings(self.readings(crt310::Readings::EACH))
    }

    fn kyt_machine(&self, model: kyt_proto::Model) -> KytMachine {
        let mut machine = KytMachine::new(model)
            .with_readings(self.readings(kyt::Readings::EACH))
            .with_bin(self.bin.unwrap_or(usize::MAX))
            .with_blanks(self.cards);
        machine.set_customer(self.take_after);
        machine
    }

    fn serve(&self, device: impl Simulated, context: &Context) -> Result<()> {
        let (mut port, path) = self.endpoint.open(self.machine, &context.options)?;
        let sim = card_sim::Sim::new(device);
        sim.set_faults(self.line.faults());
        sim.set_machine_faults(self.mishaps.faults(self.line.seed));
        if context.options.json {
            write_line(
                std::io::stdout(),
                serde_json::json!({ "outcome": "done", "path": path }),
            );
        } else {
            write_line(std::io::stdout(), path);
        }
        Err(Failure::NotRun(Cause::Transport(sim.serve(&mut port))).into())
    }
}
