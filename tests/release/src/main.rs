//! Compares what a release built with what today's code builds. `run.sh` calls it.

#![allow(clippy::unwrap_used, clippy::panic, reason = "test support")]

mod api;
mod cli;
mod help;
mod pcsc;
mod semver;
mod workspace;

use std::path::{self, Path, PathBuf};
use std::process::ExitCode;

use cardpath_release::exceptions::{Finding, judge};
use cardpath_release::{journals, traces};

const USAGE: &str =
    "usage: cardpath-release COMMAND, where RELEASE is a folder that run.sh has filled
  workspace FOLDER RELEASE...    write a workspace of the releases' tests and examples
  api RELEASE FOLDER             run those of one release, once they are built
  semver RELEASE RUSTDOC-FOLDER
  cli RELEASE BINARY
  files RELEASE BINARY
  pcsc RELEASE DRIVER
  record-journals BINARY FOLDER
  record-traces BINARY";

/// The root of today's checkout.
fn checkout() -> &'static Path {
    let mut above = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors();
    above.nth(2).unwrap()
}

/// A folder that is named after a release, and holds its `source` and what was built from that.
struct Release<'a>(&'a Path);

impl Release<'_> {
    fn version(&self) -> &str {
        self.0.file_name().unwrap().to_str().unwrap()
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }
}

fn main() -> ExitCode {
    let command = std::env::args().nth(1).unwrap_or_default();
    let absolute = |path| path::absolute(path).unwrap();
    let paths: Vec<_> = std::env::args().skip(2).map(absolute).collect();
    match run(&command, &paths) {
        Ok(()) => ExitCode::SUCCESS,
        Err(faults) => {
            eprintln!("{faults}");
            ExitCode::FAILURE
        }
    }
}

fn run(command: &str, paths: &[PathBuf]) -> Result<(), String> {
    match (command, paths) {
        ("workspace", [folder, releases @ ..]) => workspace::write(folder, releases),
        ("record-journals", [binary, folder]) => journals::record(binary, folder),
        ("record-traces", [binary]) => traces::record(binary),
        (name, [release, today]) => check(name, &Release(release), today)?,
        _ => return Err(USAGE.to_owned()),
    }
    Ok(())
}

fn check(name: &str, release: &Release, today: &Path) -> Result<(), String> {
    let findings: Vec<Finding> = match name {
        "api" => api::run(release, today)?,
        "semver" => semver::compare(release, today),
        "cli" => cli::compare_verbs(release, today),
        "files" => cli::compare_files(release, today),
        "pcsc" => pcsc::compare(&release.path("libifd_cardpath.so"), today),
        _ => return Err(USAGE.to_owned()),
    };
    let held = findings.iter().filter(|(_, result)| result.is_ok()).count();
    println!("{held} of {} hold with no exception", findings.len());
    judge(release.version(), &[name], &findings)
}
