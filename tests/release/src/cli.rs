//! Running the same command lines with a released binary and today's.

use std::fs;
use std::path::Path;

use cardpath_release::bench::Bench;
use cardpath_release::cases::{self, Session};
use cardpath_release::exceptions::Finding;
use cardpath_release::machine::State;
use cardpath_release::outcome::Outcome;
use cardpath_release::{in_parallel, paths_in};

use crate::Release;
use crate::help::{self, Help};

/// The name under which a case asks a batch for its report.
const REPORT: &str = "report.csv";

/// The cases of `cases.txt`, and the help.
pub(crate) fn compare_verbs(release: &Release, today: &Path) -> Vec<Finding> {
    let pair = Pair::new(release, today);
    let sessions = pair.sessions(cases::VERBS);
    let mut findings = pair.compare_all(&sessions);
    for entry in &pair.released_help.entries {
        let is_listed = pair.help.entries.contains(entry);
        findings.push((entry.clone(), require(is_listed, "gone from the help")));
    }
    let used: Vec<_> = sessions
        .iter()
        .flat_map(|session| used(&pair.released_help, session))
        .collect();
    for verb in &pair.released_help.leaves {
        let result = require(used.contains(verb), "add one to cases.txt");
        findings.push((format!("a case for {verb}"), result));
    }
    findings
}

/// The cases of `files.txt`.
pub(crate) fn compare_files(release: &Release, today: &Path) -> Vec<Finding> {
    let pair = Pair::new(release, today);
    pair.compare_all(&pair.sessions(cases::FILES))
}

fn require(holds: bool, fault: &str) -> Result<(), String> {
    holds.then_some(()).ok_or_else(|| fault.to_owned())
}

/// The entries of `help` that `session` uses.
fn used(help: &Help, session: &Session) -> Vec<String> {
    let lines = session.lines.iter().chain([&session.device]);
    lines.flat_map(|line| help.used_by(line)).collect()
}

/// The two binaries.
struct Pair<'a> {
    release: &'a Release<'a>,
    today: &'a Path,
    released_help: Help,
    help: Help,
}

impl<'a> Pair<'a> {
    fn new(release: &'a Release, today: &'a Path) -> Self {
        Self {
            release,
            today,
            released_help: help::read(&release.path("cardpath")),
            help: help::read(today),
        }
    }

    /// The sessions that can be compared, and that use no verb or flag newer than the release.
    fn sessions(&self, cases: &str) -> Vec<Session> {
        let is_released = |entry: &String| self.released_help.entries.contains(entry);
        let mut sessions = cases::sessions(cases);
        sessions.retain(|session| !session.name.contains("-faulty"));
        sessions.retain(|session| used(&self.help, session).iter().all(is_released));
        sessions
    }

    fn compare_all(&self, sessions: &[Session]) -> Vec<Finding> {
        in_parallel(sessions, |session| self.compare(session)).concat()
    }

    fn compare(&self, session: &Session) -> Vec<Finding> {
        let binaries = [&self.release.path("cardpath"), self.today];
        let played = in_parallel(&binaries, |binary| {
            let bench = self.bench(binary, session);
            let run = |line: &String| Run::of(&bench, binary, line);
            let runs: Vec<_> = session.lines.iter().map(run).collect();
            (bench, runs)
        });
        let (released_bench, old_runs) = &played[0];
        let (_, new_runs) = &played[1];
        let mut findings = Vec::new();
        for ((line, old), new) in session.lines.iter().zip(old_runs).zip(new_runs) {
            let name = format!("{}: {line}", session.name);
            findings.push((name.clone(), old.kept_by(new)));
            if old.cards.is_some() {
                findings.push((format!("{name}, in the release"), old.is_as_meant(session)));
            }
            if old.cards.is_some() && old.outcome.exit == 0 && line.contains("--journal") {
                findings.push((
                    format!("{name}, run again"),
                    self.repeat(released_bench, line),
                ));
            }
        }
        findings
    }

    /// A bench with the files of `files/`, and the fixtures of the release's own tests.
    fn bench(&self, binary: &Path, session: &Session) -> Bench {
        let bench = Bench::new(binary, &session.device);
        let crates = paths_in(&self.release.path("source/crates"));
        let fixtures = crates.iter().map(|folder| folder.join("tests/fixtures"));
        for folder in fixtures.chain([crate::checkout().join("tests/release/files")]) {
            for file in paths_in(&folder).iter().filter(|path| path.is_file()) {
                bench.add(file);
            }
        }
        bench
    }

    /// Today's binary must know the content that the release put in its journal, and do nothing.
    fn repeat(&self, released_bench: &Bench, line: &str) -> Result<(), String> {
        let before = released_bench.inspect();
        let again = Run::of(released_bench, self.today, line);
        again.is_done()?;
        require(again.cards == before, "a card has moved or changed")
    }
}

/// All that one command line left.
struct Run {
    outcome: Outcome,
    cards: Option<State>,
    report: Option<String>,
}

impl Run {
    fn of(bench: &Bench, binary: &Path, line: &str) -> Self {
        Self {
            outcome: Outcome::of(&mut bench.command(binary, line)),
            cards: bench.inspect(),
            report: fs::read_to_string(bench.folder().join(REPORT)).ok(),
        }
    }

    fn is_done(&self) -> Result<(), String> {
        let Outcome { exit, objects } = &self.outcome;
        require(
            *exit == 0,
            &format!("exit {exit}: {}", serde_json::json!(objects)),
        )
    }

    /// Two runs that both fail, as over a misspelled file name, would agree and prove nothing.
    fn is_as_meant(&self, session: &Session) -> Result<(), String> {
        if session.name.ends_with("-refused") {
            return require(self.outcome.exit != 0, "it was not refused");
        }
        self.is_done()
    }

    fn kept_by(&self, today: &Self) -> Result<(), String> {
        self.outcome.kept_by(&today.outcome)?;
        if self.cards != today.cards {
            let [old, new] = [self, today].map(|run| serde_json::json!(run.cards));
            return Err(format!("the cards were {old}, and are now {new}"));
        }
        if self.report != today.report {
            return Err(format!(
                "the report was {:?}, and is now {:?}",
                self.report, today.report
            ));
        }
        Ok(())
    }
}
