//! Issues, credits and debits that run at most once for each ID, however often the program is
//! killed and run again.
//!
//! ```
//! use cardpath::journal::Journal;
//! use cardpath::{Block, Dispenser, Job};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("cards.journal");
//! let mut journal = Journal::open(path)?;
//! let (port, job) = ("sim:cim1000", Job::new().value(Block::new(4), 500).drop_card());
//! let first = journal.issue("booking 17", &job, port, || Dispenser::open(port))?;
//! let again = journal.issue("booking 17", &job, port, || Dispenser::open(port))?;
//! assert!(!first.repeated && again.repeated && again.uid == first.uid);
//! # Ok::<(), cardpath::Error>(())
//! ```
//!
//! | The ID's entry | A rerun |
//! | --- | --- |
//! | done | reports that, and opens no device |
//! | refused or not run | tries again |
//! | unfinished | looks at the machine and the card, and finishes or bins what it finds |
//! | unknown | reports that, until an operator [settles](Journal::settle) it |
//!
//! What a rerun concludes holds only if nothing but this journal's programs has moved a card or
//! changed the balance in between, and if each machine always goes by one name.

mod entry;
mod issue;
mod purse;
mod recovery;
mod store;

use std::path::Path;

pub(crate) use self::entry::check_id;
pub use self::entry::{Completion, Entry};
use self::entry::{Phase, machine_key};
#[cfg(feature = "batch")]
pub(crate) use self::issue::Goal;
use self::store::{Lock, Store};
use crate::{Error, Outcome, Result, Uid};

/// A SQLite file of IDs, UIDs, states and times. Several programs may share it, one to a machine.
///
/// It holds no tracks, keys or block contents, and the balances of a credit or a debit only while
/// its outcome is unknown.
#[derive(Debug)]
pub struct Journal {
    store: Store,
}

impl Journal {
    /// Opens the journal at `path`, and creates it if there is none.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Store::open(path.as_ref(), true).map(|store| Self { store })
    }

    /// Opens a journal that must be there.
    pub fn open_existing(path: impl AsRef<Path>) -> Result<Self> {
        Store::open(path.as_ref(), false).map(|store| Self { store })
    }

    /// Every entry, oldest first.
    pub fn entries(&self) -> Result<Vec<Entry>> {
        self.store.all()
    }

    /// The entry of one ID.
    pub fn entry(&self, id: &str) -> Result<Option<Entry>> {
        self.store.get(&check_id(id)?)
    }

    /// Each card of this ID that failed or was cut short, and went to the bin, with its UID if that
    /// was read. The oldest is first.
    pub fn binned(&self, id: &str) -> Result<Vec<Option<Uid>>> {
        self.store.binned(&check_id(id)?)
    }

    /// Records what an operator has found out: that the entry is `Done`, or was `NotRun`. The
    /// second frees its ID, also for other content. An entry that is done stays so.
    pub fn settle(&mut self, id: &str, outcome: Outcome) -> Result<Entry> {
        let find = || {
            self.entry(id)?
                .ok_or_else(|| Error::invalid("the journal has no entry with this ID"))
        };
        let seen = find()?;
        let _lock = self.store.lock(&seen.machine)?;
        let mut entry = seen.clone();
        match (seen.outcome(), outcome) {
            (Outcome::Done, _) => return Err(Error::invalid("the entry is done, and stays so")),
            (Outcome::Unknown, Outcome::Done) => {}
            (_, Outcome::NotRun) => entry.fingerprint = None,
            _ => {
                return Err(Error::invalid(
                    "an entry is settled as not run, or as done if its outcome is unknown",
                ));
            }
        }
        entry.end(outcome, None);
        self.replace(Some(&seen), &entry)?;
        find()
    }

    /// The entry as it stands, having refused other content for its ID.
    fn find(&self, new: &Entry) -> Result<Option<Entry>> {
        match self.store.get(&new.id)? {
            Some(old) if old.fingerprint.is_some() && old.fingerprint != new.fingerprint => Err(
                Error::invalid("the journal has this ID with other content; use a new ID"),
            ),
            old => Ok(old),
        }
    }

    fn new_entry(
        &self,
        id: &str,
        machine: &str,
        content: impl FnOnce(&mut dyn FnMut(&[u8])),
    ) -> Result<Entry> {
        let id = check_id(id)?;
        Ok(Entry {
            block: None,
            fingerprint: Some(self.store.fingerprint(&id, content)),
            id,
            machine: machine_key(machine),
            phase: Phase::Waiting,
            card: None,
            uid: None,
            balances: None,
            started: String::new(),
            updated: String::new(),
        })
    }

    /// Runs `work` for the ID of `new`, with its machine's lock, unless the result is known.
    fn once(&self, new: &Entry, work: impl FnOnce() -> Result<Completion>) -> Result<Completion> {
        if let Some(result) = self.find(new)?.and_then(|old| old.result()) {
            return result;
        }
        let result = self.store.lock(&new.machine).and_then(|_lock| work());
        // Whatever stopped this run, "not run" would be wrong if another may have had an effect.
        result.or_else(|error| match self.find(new) {
            Ok(Some(now)) if error.outcome() != Outcome::Unknown => {
                now.result().unwrap_or_else(|| Err(now.restate(error)))
            }
            _ => Err(error),
        })
    }

    /// The lock of an entry's machine, unless that is `own`, whose lock is held.
    fn lock_other(&self, entry: &Entry, own: &str) -> Result<Option<Lock>> {
        let lock = (entry.machine != own).then(|| self.store.lock(&entry.machine));
        lock.transpose()
    }

    /// Writes `new`, unless a program on another machine has come between.
    fn replace(&self, seen: Option<&Entry>, new: &Entry) -> Result<()> {
        self.store.atomically(|| {
            if self.store.get(&new.id)?.as_ref() != seen {
                return Err(Error::journal("another program has taken up this ID"));
            }
            self.store.put(new)
        })
    }

    /// Records what has happened already. A failure leaves a rerun to look.
    fn note(&self, entry: &Entry) {
        warn_of(self.store.put(entry));
    }
}

/// A failure to record what has happened cannot undo that, and so changes no outcome.
fn warn_of(recorded: Result<()>) {
    if let Err(error) = recorded {
        tracing::warn!("{error}");
    }
}
