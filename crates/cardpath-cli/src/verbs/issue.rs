//! `issue`.

use std::cell::RefCell;
use std::path::PathBuf;
use std::time::Duration;

use cardpath::{
    Dispenser, Error, Field, Hooks, Job, Leftover, Permanence, Result, Sector, Step, Track,
    job_file,
};
use clap::{Args, ValueEnum};

use super::journal::Once;
use crate::context::Context;
use crate::keys::KeyArgs;
use crate::parse::{self, named};

#[derive(Args)]
#[command(
    after_help = "Examples:\n  cardpath -d sim:cim1000 issue --track2 1234567890=2512 --value 4=500\n  cardpath -d /dev/ttyUSB0 issue --job card.json --id booking-17 --journal cards.journal"
)]
pub(crate) struct Issue {
    /// Text for track 1, with or without its sentinels
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    track1: Option<String>,
    /// Digits for track 2
    #[arg(long, value_name = "TEXT")]
    track2: Option<String>,
    /// Digits for track 3
    #[arg(long, value_name = "TEXT")]
    track3: Option<String>,
    /// A MIFARE block's number and its 16 bytes; may be repeated
    #[arg(long, value_name = "N=HEX")]
    block: Vec<String>,
    /// A block to make a value block, and its value; may be repeated
    #[arg(long, value_name = "N=AMOUNT")]
    value: Vec<String>,
    /// A sector's new keys and access bytes, written last; the keys are then tried, unless --key is a stored one; may be repeated
    #[arg(long, value_name = "SECTOR=KEYA:KEYB[:ACCESS]")]
    lock: Vec<String>,
    /// An APDU for the chip, which must answer 9000, or as HEX=9000,6283 says; may be repeated
    #[arg(long, value_name = "HEX")]
    apdu: Vec<String>,
    /// Text to print; a newline starts a new line
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    print: Option<String>,
    /// Report the card's UID
    #[arg(long)]
    uid: bool,
    /// A file with the job as JSON, or - for standard input; it adds to the options
    #[arg(long, value_name = "FILE")]
    job: Option<PathBuf>,
    #[command(flatten)]
    handling: Handling,
    #[command(flatten)]
    once: Once,
}

/// The options that `issue` and `batch` share.
#[derive(Args)]
pub(super) struct Handling {
    /// Drop the card out, in place of holding it at the front
    #[arg(long, conflicts_with = "wait")]
    pub(super) drop: bool,
    /// Wait this long for the card to be taken, then capture it
    #[arg(long, value_name = "SECS", value_parser = parse::seconds)]
    pub(super) wait: Option<Duration>,
    /// Erase the old print first (CIP-1000)
    #[arg(long)]
    erase: bool,
    /// Use up to this many cards, going on to the next when a card is at fault
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..))]
    tries: u8,
    /// What to do with a card that is already in the machine
    #[arg(long, default_value = "leave", ignore_case = true)]
    leftover: LeftoverArg,
    /// First give the previous customer this long to take that card
    #[arg(long, value_name = "SECS", value_parser = parse::seconds)]
    pub(super) grace: Option<Duration>,
    /// Allow access bits that can never be changed again
    #[arg(long)]
    permanent: bool,
    #[command(flatten)]
    key: KeyArgs,
}

#[derive(Clone, Copy, ValueEnum)]
enum LeftoverArg {
    Leave,
    Eject,
    Capture,
}

impl Handling {
    pub(super) fn job(&self) -> Result<Job> {
        let job = Job::new()
            .auth(self.key.auth()?)
            .tries(self.tries)
            .grace(self.grace.unwrap_or_default())
            .leftover(match self.leftover {
                LeftoverArg::Leave => Leftover::Leave,
                LeftoverArg::Eject => Leftover::Eject,
                LeftoverArg::Capture => Leftover::Capture,
            });
        let job = if self.erase { job.erase() } else { job };
        Ok(match self.wait {
            Some(wait) => job.hand_over(wait),
            None if self.drop => job.drop_card(),
            None => job,
        })
    }

    pub(super) fn permanence(&self) -> Permanence {
        parse::permanence(self.permanent)
    }

    pub(super) fn open(&self, context: &mut Context) -> Result<Dispenser> {
        let mut dispenser = context.dispenser()?;
        if let Some(wait) = self.wait {
            context.check_wait(&mut dispenser, wait)?;
        }
        Ok(dispenser)
    }
}

struct Steps<'a, 'b>(&'a RefCell<&'b mut Context>);

impl Hooks for Steps<'_, '_> {
    fn step(&mut self, step: Step) {
        self.0
            .borrow_mut()
            .output
            .item("steps", step.to_string(), step);
    }
}

impl Issue {
    pub(super) fn run(self, context: &mut Context) -> Result<()> {
        let (job, once) = (self.job()?, self.once.open(context)?);
        let shared = RefCell::new(&mut *context);
        let open = || self.handling.open(&mut shared.borrow_mut());
        let steps = &mut Steps(&shared);
        let (card, uid) = match once {
            Some((mut journal, id, machine)) => {
                let done = journal.issue_with_hooks(id, &job, &machine, open, steps)?;
                context.output.field("repeated", done.repeated);
                (done.card, done.uid)
            }
            None => {
                let issued = open()?.issue_with_hooks(&job, steps)?;
                (Some(issued.card), issued.uid)
            }
        };
        if let Some(card) = card {
            context.output.text("card", card.name());
        }
        uid.into_iter().for_each(|uid| context.output.uid(uid));
        Ok(())
    }

    fn job(&self) -> Result<Job> {
        let (mut job, permanence) = (self.handling.job()?, self.handling.permanence());
        for (track, text) in Track::ALL
            .into_iter()
            .zip([&self.track1, &self.track2, &self.track3])
        {
            if let Some(text) = text {
                job = Field::Track(track).add(job, text, permanence)?;
            }
        }
        for argument in &self.block {
            let (block, hex) = assignment("--block", argument, parse::block)?;
            job = job.block(block, parse::block_data(block, hex)?);
        }
        let add = |job, option, field: Field, text| {
            let added = field.add(job, text, permanence);
            added.map_err(|error| named(option, error))
        };
        for argument in &self.value {
            let (block, amount) = assignment("--value", argument, parse::block)?;
            job = add(job, "--value", Field::Value(block), amount)?;
        }
        for argument in &self.lock {
            let (sector, keys) = assignment("--lock", argument, sector)?;
            job = add(job, "--lock", Field::Lock(sector), keys)?;
        }
        for apdu in &self.apdu {
            job = add(job, "--apdu", Field::Apdu, apdu)?;
        }
        if let Some(text) = &self.print {
            job = job.print(text.parse()?);
        }
        if self.uid {
            job = job.read_uid();
        }
        match &self.job {
            Some(path) => parse::input(path)
                .and_then(|input| job_file::read(input, job))
                .map_err(|error| named("--job", error)),
            None => Ok(job),
        }
    }
}

fn sector(text: &str) -> Result<Sector> {
    let number = text.trim().parse().ok();
    let sector = number.and_then(|number| Sector::new(number).ok());
    sector.ok_or_else(|| Error::invalid("a sector number is 0 to 39"))
}

fn assignment<'a, T>(
    option: &str,
    argument: &'a str,
    place: fn(&str) -> Result<T>,
) -> Result<(T, &'a str)> {
    let (number, content) = argument
        .split_once('=')
        .ok_or_else(|| named(option, "expected a number, then =, then the content"))?;
    Ok((
        place(number).map_err(|error| named(option, error))?,
        content,
    ))
}
