//! Running a released binary against a simulator, killing it, and keeping what it left.

use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use io_serial::TcpServer;
use rusqlite::Connection;
use tempfile::TempDir;

use super::cases::{self, AMOUNT, Case, ID, Kill, Operation, PURSE};
use super::tripwire::Tripwire;
use super::{Scene, copy_journal, side_file};
use crate::bench::Bench;
use crate::machine::Machine;

const JOURNAL: &str = "cards.journal";
/// What a pipe holds on Linux.
const PIPE_SIZE: usize = 64 * 1024;
/// Enough for a customer to take a card, and too little for a CIM-1000 to capture it.
const DOWNTIME: Duration = Duration::from_secs(5);
/// A commit may be over before the signal arrives.
const TRIES: usize = 20;

/// Records each case with `binary`, in the new folder `folder`. It needs Linux.
pub fn record(binary: &Path, folder: &Path) {
    fs::create_dir(folder).expect("a release's journals are recorded once");
    let record_case = |case: &&Case| {
        let is_recorded = (0..TRIES).any(|_| try_case(binary, case, folder));
        assert!(is_recorded, "{} was never killed at its point", case.name);
    };
    let cases = cases::all();
    // Catching a commit takes a whole core.
    let (racing, calm): (Vec<_>, Vec<_>) = cases.iter().partition(|case| is_in_commit(case));
    crate::in_parallel(&calm, record_case);
    racing.iter().for_each(record_case);
}

fn is_in_commit(case: &Case) -> bool {
    matches!(case.runs.last(), Some((_, Kill::InCommitAfter(_))))
}

fn try_case(binary: &Path, case: &Case, folder: &Path) -> bool {
    let machine = case.machine();
    let mut server = TcpServer::bind("0").unwrap();
    let address = format!("tcp:{}", server.address());
    let bench = Bench::new(binary, &address);
    let journal = bench.folder().join(JOURNAL);
    for &(id, kill) in &case.runs {
        let command = bench.command(binary, &command_line(case, id, &bench));
        let mut tripwire = Tripwire::new(&mut server, kill, side_file(&journal));
        run_and_kill(command, &machine, &mut tripwire);
        if tripwire.is_silent() != matches!(kill, Kill::AtReport) {
            return false;
        }
        machine.advance(DOWNTIME);
    }
    if side_file(&journal).exists() != is_in_commit(case) {
        return false;
    }
    let scene = Scene {
        machine: address,
        phase: phase_in(&journal),
        state: machine.state(),
    };
    let kept = folder.join(&case.name);
    copy_journal(&journal, &kept.with_extension("journal"));
    let text = serde_json::to_string_pretty(&scene).unwrap() + "\n";
    fs::write(kept.with_extension("json"), text).unwrap();
    println!("{}: {}", case.name, scene.phase);
    true
}

/// Also writes the job file that the line names.
fn command_line(case: &Case, id: &str, bench: &Bench) -> String {
    let verb = match case.operation {
        Operation::Issue(members) => {
            fs::write(bench.folder().join("job.json"), cases::job(members)).unwrap();
            "issue --job job.json".to_owned()
        }
        change => format!(
            "mifare {} --block {} {AMOUNT}",
            change.name(),
            PURSE.number()
        ),
    };
    format!("-m {} {verb} --id {id} --journal {JOURNAL}", case.model)
}

fn run_and_kill(mut command: Command, machine: &Machine, tripwire: &mut Tripwire) {
    // With its output full, a run that gets as far as its report waits there for the signal.
    let (_unread, mut output) = io::pipe().unwrap();
    output.write_all(&vec![0; PIPE_SIZE]).unwrap();
    let mut child = command.stdout(output).spawn().unwrap();
    machine.serve(tripwire);
    child.kill().unwrap();
    let status = child.wait().unwrap();
    assert_eq!(status.code(), None, "the run ended before its signal");
}

/// Reads a copy, since opening a journal undoes a commit that was cut short.
fn phase_in(journal: &Path) -> String {
    let folder = TempDir::new().unwrap();
    let copy = folder.path().join(JOURNAL);
    copy_journal(journal, &copy);
    let query = "SELECT phase FROM entries WHERE id = ?";
    let connection = Connection::open(copy).unwrap();
    connection.query_row(query, [ID], |row| row.get(0)).unwrap()
}
