//! `journal`, and the options that put another verb in one.

use std::path::PathBuf;

use cardpath::journal::{Entry, Journal};
use cardpath::{Error, Outcome, Result, Uid};
use clap::{Args, ValueEnum};
use serde_json::json;

use crate::context::Context;
use crate::output::{Output, uid_list};

#[derive(Args)]
pub(super) struct Once {
    /// Run at most once for this ID; a rerun finishes or reports the first run
    #[arg(long, requires = "journal")]
    id: Option<String>,
    /// The file that records the IDs; it is created if there is none
    #[arg(long, value_name = "FILE", requires = "id")]
    journal: Option<PathBuf>,
}

impl Once {
    /// The journal, the ID and the machine's name, if there is an ID.
    pub(super) fn open(&self, context: &Context) -> Result<Option<(Journal, &str, String)>> {
        let Some((id, path)) = self.id.as_deref().zip(self.journal.as_ref()) else {
            return Ok(None);
        };
        let machine = context.options.address()?.to_string();
        Ok(Some((Journal::open(path)?, id, machine)))
    }
}

#[derive(Args)]
#[command(
    after_help = "Examples:\n  cardpath journal cards.journal --open\n  cardpath journal cards.journal --id booking-17 --settle not-run"
)]
pub(crate) struct JournalArgs {
    /// The journal
    file: PathBuf,
    /// Only the entry with this ID
    #[arg(long)]
    id: Option<String>,
    /// Only entries that are unknown or unfinished
    #[arg(long, conflicts_with = "id")]
    open: bool,
    /// Record how that entry ended; not-run lets its ID run again
    #[arg(long, value_name = "OUTCOME", requires = "id", ignore_case = true)]
    settle: Option<Verdict>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Verdict {
    Done,
    NotRun,
}

impl JournalArgs {
    pub(super) fn run(self, context: &mut Context) -> Result<()> {
        let mut journal = Journal::open_existing(&self.file)?;
        let mut entries = match (&self.id, self.settle) {
            (Some(id), Some(Verdict::Done)) => vec![journal.settle(id, Outcome::Done)?],
            (Some(id), Some(Verdict::NotRun)) => vec![journal.settle(id, Outcome::NotRun)?],
            (Some(id), None) => {
                let missing = || Error::invalid("the journal has no entry with this ID");
                vec![journal.entry(id)?.ok_or_else(missing)?]
            }
            (None, _) => journal.entries()?,
        };
        if self.open {
            entries.retain(|entry| !entry.is_finished() || entry.outcome() == Outcome::Unknown);
        }
        if entries.is_empty() {
            context.output.field("entries", json!([]));
        }
        for entry in &entries {
            show(&mut context.output, entry, &journal.binned(entry.id())?);
        }
        Ok(())
    }
}

fn show(output: &mut Output, entry: &Entry, binned: &[Option<Uid>]) {
    let kind = if entry.is_transaction() {
        "transaction"
    } else {
        "issue"
    };
    let (card, uid) = (
        entry.card().map(|card| card.name()),
        entry.uid().map(|uid| uid.to_string()),
    );
    let (before, after) = (entry.balance_before(), entry.balance_after());
    let object = json!({
        "id": entry.id(),
        "kind": kind,
        "outcome": entry.outcome().to_string(),
        "finished": entry.is_finished(),
        "card": card,
        "uid": uid,
        "binned": uid_list(binned),
        "balance_before": before,
        "balance_after": after,
        "machine": entry.machine(),
        "started": entry.started(),
        "updated": entry.updated(),
    });
    let details = [
        Some(format!("{kind} on {}", entry.machine())),
        (!entry.is_finished()).then(|| "unfinished".to_owned()),
        card.map(str::to_owned),
        uid.map(|uid| format!("UID {uid}")),
        (!binned.is_empty()).then(|| format!("{} binned", binned.len())),
        before
            .zip(after)
            .map(|(before, after)| format!("from {before} to {after}")),
    ];
    let details = details.into_iter().flatten().collect::<Vec<_>>().join(", ");
    let (time, outcome, id) = (entry.updated(), entry.outcome(), entry.id());
    output.item(
        "entries",
        object,
        format_args!("{time}  {outcome:7}  {id}  ({details})"),
    );
}
