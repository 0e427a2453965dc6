//! `sim`.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::time::Duration;

use card_core::{Cause, Failure};
use card_sim::crt310::{self, Crt310Reader, Customer, demo_card};
use card_sim::kyt::{self, KytMachine};
use card_sim::{FaultKind, Faults, MachineFaults, Reading, Simulated, named};
use cardpath::{Error, Framing, MemoryKind, Model, Result};
use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};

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

const LINE_HEADING: &str = "Line faults, each as a probability from 0 to 1 for each message";
const MACHINE_HEADING: &str =
    "Machine faults, each as a probability from 0 to 1 for each command that it suits";

#[derive(Args)]
#[command(next_help_heading = LINE_HEADING)]
struct Mishaps {
    #[command(flatten)]
    rates: Rates,
    /// The host hears all that it sends, as on a two-wire line
    #[arg(long)]
    echo: bool,
    /// The seed of the line's and the machine's faults; a run repeats only as far as its messages do, and those depend on timing
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

impl Mishaps {
    fn faults(&self) -> (Faults, MachineFaults) {
        let rate = |name: &str| Ok::<_, Infallible>(*self.rates.0.get_one(name).unwrap_or(&0.0));
        let Ok((line, machine)) = named::seeded(self.seed, rate);
        // Even a rate of zero draws a number, which would change what a seed gives.
        match self.echo {
            true => (line.rate(FaultKind::Echo, 1.0), machine),
            false => (line, machine),
        }
    }
}

/// An option for each kind of fault that the simulator names.
struct Rates(ArgMatches);

impl Args for Rates {
    fn augment_args(command: Command) -> Command {
        let option = |heading, name, meaning| {
            Arg::new(name)
                .long(name)
                .value_name("P")
                .default_value("0")
                .value_parser(named::probability)
                .help(meaning)
                .help_heading(heading)
        };
        command
            .args(named::LINE.map(|(name, meaning, _)| option(LINE_HEADING, name, meaning)))
            .args(named::MACHINE.map(|(name, meaning, _)| option(MACHINE_HEADING, name, meaning)))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Rates {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(matches.clone()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0.clone_from(matches);
        Ok(())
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
        let (line, machine) = self.mishaps.faults();
        sim.set_faults(line);
        sim.set_machine_faults(machine);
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
