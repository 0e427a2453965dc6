//! Running the binary, and judging what it says.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Output, Stdio};

use serde_json::Value;

pub(crate) fn cardpath(device: &str, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cardpath"));
    command
        .env_remove("CARDPATH_CODE")
        .args(["--json", "--device", device])
        .args(arguments.split(' '));
    command
}

/// Checks the exit code, and each field of `expected`. A message need only contain its text.
#[track_caller]
pub(crate) fn judge(output: &Output, exit: i32, expected: &Value) {
    let found: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(output.status.code(), Some(exit), "{found}");
    for (name, value) in expected.as_object().unwrap() {
        match (name.as_str(), found[name].as_str()) {
            ("message", Some(text)) => assert!(text.contains(value.as_str().unwrap()), "{found}"),
            _ => assert_eq!(found.get(name), Some(value), "{found}"),
        }
    }
}

#[track_caller]
pub(crate) fn play(device: &str, script: &[(&str, i32, Value)]) {
    for (arguments, exit, expected) in script {
        judge(
            &cardpath(device, arguments).output().unwrap(),
            *exit,
            expected,
        );
    }
}

/// `cardpath sim`, and its port.
pub(crate) struct Served(Child, pub(crate) String);

impl Served {
    pub(crate) fn start(options: &str) -> Self {
        let mut child = cardpath("unused", &format!("sim {options}"))
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let line = BufReader::new(child.stdout.take().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap();
        let path = serde_json::from_str::<Value>(&line).unwrap()["path"]
            .as_str()
            .unwrap()
            .to_owned();
        Self(child, path)
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// Runs a verb, and calls `act` with its process ID once its log shows `cue`.
#[cfg(unix)]
pub(crate) fn disturbed(device: &str, arguments: &str, cue: &str, act: impl FnOnce(u32)) -> Output {
    disturb(cardpath(device, arguments), cue, act)
}

#[cfg(unix)]
pub(crate) fn disturb(mut command: Command, cue: &str, act: impl FnOnce(u32)) -> Output {
    let mut child = command
        .arg("-v")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().contains(cue)));
    act(child.id());
    child.wait_with_output().unwrap()
}

/// Runs a verb, and sends it Ctrl-C once its log shows `cue`.
#[cfg(unix)]
pub(crate) fn interrupted(device: &str, arguments: &str, cue: &str) -> Output {
    disturbed(device, arguments, cue, |id| signal("INT", id))
}

#[cfg(unix)]
pub(crate) fn signal(name: &str, id: u32) {
    let kill = Command::new("sh")
        .args(["-c", &format!("kill -{name} {id}")])
        .status();
    assert!(kill.unwrap().success());
}
