//! Running a release's tests and examples, which were built against today's crates.
//!
//! Each test has a process of its own, so tests that were in separate programs still share nothing.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use cardpath_release::exceptions::{Finding, is_skipped, judge};
use cardpath_release::in_parallel;
use serde_json::Value;

use crate::Release;
use crate::workspace::{self, MERGED};

/// Where `run.sh` keeps Cargo's messages about the build, in the workspace.
const MESSAGES: &str = "built.json";
const TIME_LIMIT: &str = "180s";
/// A test that takes longer is named, since it may be a search that is better skipped.
const SLOW: Duration = Duration::from_secs(10);
/// Many tests wait for a simulator that runs in real time.
const RUNS_PER_CORE: usize = 2;

/// One test or example.
struct Program {
    name: String,
    executable: PathBuf,
    arguments: Vec<String>,
    folder: PathBuf,
}

/// Fails at once if a test that is to be skipped does not exist.
pub(crate) fn run(release: &Release, workspace: &Path) -> Result<Vec<Finding>, String> {
    let mut skipped = Vec::new();
    let mut queue = Vec::new();
    for program in programs(release, workspace) {
        if is_skipped(release.version(), &program.name) {
            skipped.push((program.name, Err("skipped".to_owned())));
        } else {
            queue.push(program);
        }
    }
    judge(release.version(), &["skip"], &skipped)?;
    println!("{} are skipped", skipped.len());

    let queue = Mutex::new(queue);
    let next = || queue.lock().unwrap().pop();
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let workers = vec![(); cores * RUNS_PER_CORE];
    let work = |(): &()| {
        std::iter::from_fn(next)
            .map(Program::run)
            .collect::<Vec<_>>()
    };
    let mut findings = in_parallel(&workers, work).concat();
    findings.sort();
    Ok(findings)
}

fn programs(release: &Release, workspace: &Path) -> Vec<Program> {
    let messages = fs::read_to_string(workspace.join(MESSAGES)).unwrap();
    let parse = |line| serde_json::from_str::<Value>(line).unwrap();
    let messages: Vec<_> = messages.lines().map(parse).collect();
    let mut programs = Vec::new();
    for package in workspace::packages(release) {
        let prefix = package.prefix(release);
        let folder = workspace
            .join(release.version())
            .join(package.folder(release));
        for message in &messages {
            let target = message["target"]["name"]
                .as_str()
                .and_then(|name| name.strip_prefix(&prefix));
            let (Some(target), Some(executable)) = (target, message["executable"].as_str()) else {
                continue;
            };
            let mut add = |name: &str, arguments: &[&str]| {
                programs.push(Program {
                    name: format!("{}::{name}", package.name),
                    executable: executable.into(),
                    arguments: arguments.iter().map(ToString::to_string).collect(),
                    folder: folder.clone(),
                });
            };
            if message["target"]["kind"][0] == "test" {
                for test in quick_tests(executable) {
                    let name = match target {
                        MERGED => test.clone(),
                        _ => format!("{target}::{test}"),
                    };
                    add(&name, &["--exact", &test]);
                }
            } else if package.is_published() {
                // The other examples are rigs for the system tests, and need a kernel's devices.
                add(&format!("examples::{target}"), &[]);
            }
        }
    }
    programs
}

/// The tests in `executable`, without the slow searches, which the release marks as ignored.
fn quick_tests(executable: &str) -> Vec<String> {
    let list = |options: &[&str]| -> Vec<String> {
        let output = Command::new(executable)
            .arg("--list")
            .args(options)
            .output()
            .unwrap();
        assert!(output.status.success(), "{executable} lists no tests");
        let text = String::from_utf8(output.stdout).unwrap();
        let names = text.lines().filter_map(|line| line.strip_suffix(": test"));
        names.map(str::to_owned).collect()
    };
    let ignored = list(&["--ignored"]);
    let mut tests = list(&[]);
    tests.retain(|test| !ignored.contains(test));
    tests
}

impl Program {
    fn run(self) -> Finding {
        let started = Instant::now();
        let output = Command::new("timeout")
            .arg(TIME_LIMIT)
            .arg(&self.executable)
            .args(&self.arguments)
            .current_dir(&self.folder)
            .stdin(Stdio::null())
            .output()
            .unwrap();
        if started.elapsed() > SLOW {
            println!("{} took {:.0?}", self.name, started.elapsed());
        }
        if output.status.success() {
            return (self.name, Ok(()));
        }
        let said = [output.stdout, output.stderr].concat();
        let said = String::from_utf8_lossy(&said);
        let from_panic = said
            .lines()
            .skip_while(|line| !line.contains("panicked at"));
        let cause: Vec<_> = from_panic
            .take_while(|line| !line.is_empty() && !line.starts_with("note: "))
            .collect();
        (
            self.name,
            Err(format!("{}\n    {}", output.status, cause.join("\n    "))),
        )
    }
}
