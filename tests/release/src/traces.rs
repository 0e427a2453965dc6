//! The traces in `traces/`: making them, and reading them.
//!
//! A file holds a session's traces end to end. `results.tsv` has a row for each of them.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use crate::bench::Bench;
use crate::cases::{self, Session};
use crate::outcome::Outcome;

/// The release that recorded them.
pub const RELEASE: &str = "0.1.0";
const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/traces");
const MAGIC: &str = "cardpath-trace";

/// One run of the released binary.
#[derive(Debug)]
pub struct Fixture {
    /// `SESSION: ARGUMENTS`.
    pub name: String,
    /// The address, or the arguments of the `cardpath sim` behind it.
    pub device: String,
    /// The arguments.
    pub line: String,
    /// The unmasked trace, after enough blank lines to keep its file's line numbers.
    pub unmasked: String,
    /// The masked trace of another run of the same line.
    pub masked: String,
    /// What the unmasked run gave.
    pub outcome: Outcome,
}

fn read(file: &str) -> String {
    fs::read_to_string(Path::new(FOLDER).join(file)).unwrap()
}

/// All fixtures.
pub fn load() -> Vec<Fixture> {
    let table = read("results.tsv");
    let rows: Vec<Vec<&str>> = crate::lines(&table)
        .map(|row| row.split('\t').collect())
        .collect();
    let mut fixtures = Vec::new();
    for rows in rows.chunk_by(|one, other| one[0] == other[0]) {
        let [unmasked, masked] = ["unmasked", "masked"].map(|masking| {
            let traces = split(&read(&format!("{}.{masking}.trace", rows[0][0])));
            assert_eq!(traces.len(), rows.len(), "{}", rows[0][0]);
            traces
        });
        for (row, (unmasked, masked)) in rows.iter().zip(unmasked.into_iter().zip(masked)) {
            fixtures.push(Fixture {
                name: format!("{}: {}", row[0], row[2]),
                device: row[1].to_owned(),
                line: row[2].to_owned(),
                unmasked,
                masked,
                outcome: Outcome::new(row[3].parse().unwrap(), row[4]),
            });
        }
    }
    fixtures
}

fn split(file: &str) -> Vec<String> {
    let mut before = String::new();
    let place = |rest: &str| {
        let trace = format!("{before}{MAGIC}{rest}");
        before.extend(rest.matches('\n'));
        trace
    };
    file.split(MAGIC).skip(1).map(place).collect()
}

/// Makes all fixtures with `binary`.
pub fn record(binary: &Path) {
    let mut sessions = cases::sessions(cases::VERBS);
    sessions.retain(|session| !session.name.contains("untraced"));
    let rows = crate::in_parallel(&sessions, |session| {
        let rows = record_session(binary, session, "unmasked");
        record_session(binary, session, "masked");
        rows
    });
    let table = "# session\tdevice\targuments\texit\toutput\n".to_owned() + &rows.concat();
    fs::write(Path::new(FOLDER).join("results.tsv"), table).unwrap();
}

fn record_session(binary: &Path, session: &Session, masking: &str) -> String {
    let Session { name, device, .. } = session;
    let path = Path::new(FOLDER).join(format!("{name}.{masking}.trace"));
    let bench = Bench::new(binary, device);
    let mut traces = String::new();
    let mut rows = String::new();
    for line in &session.lines {
        let _ = fs::remove_file(&path);
        let mut command = bench.command(binary, line);
        command.arg("--trace").arg(&path);
        command.args((masking == "unmasked").then_some("--trace-unmasked"));
        let Outcome { exit, objects } = Outcome::of(&mut command);
        let trace = fs::read_to_string(&path).unwrap_or_default();
        // What a model does not offer is a matter for the comparison of binaries.
        if exit != 2 {
            traces += &trace;
            writeln!(rows, "{name}\t{device}\t{line}\t{exit}\t{}", objects[0]).unwrap();
        }
    }
    fs::write(path, traces).unwrap();
    rows
}
