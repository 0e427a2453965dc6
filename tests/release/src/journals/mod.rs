//! The journals in `journals/`, which released binaries left when they were killed.
//!
//! A release's folder has `CASE.journal`, SQLite's side file if one was left, and `CASE.json`.

mod cases;
mod record;
#[cfg(test)]
mod rerun;
mod tripwire;

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub use self::record::record;
use crate::machine::State;

/// What was seen after the last kill of a case.
#[derive(Debug, Serialize, Deserialize)]
struct Scene {
    /// The address at which the binary found the machine.
    machine: String,
    /// The phase of the case's entry, as the file names it.
    phase: String,
    /// The cards, as the simulator had them.
    state: State,
}

/// Copies a journal, with the side file from which SQLite undoes a commit that was cut short.
fn copy_journal(from: &Path, to: &Path) {
    fs::copy(from, to).unwrap();
    if side_file(from).exists() {
        fs::copy(side_file(from), side_file(to)).unwrap();
    }
}

fn side_file(journal: &Path) -> PathBuf {
    journal.with_extension("journal-journal")
}
