//! Real signals, sent to the binary while a simulator works in real time.
//!
//! They are a program of their own, since other tests' work beside them would upset their timing.
#![cfg(target_os = "linux")]
#![allow(clippy::unwrap_used)]

#[allow(dead_code, reason = "the other tests use the rest")]
#[path = "cli/common.rs"]
mod common;

use std::process::{Command, Stdio};
use std::thread::{scope, sleep};
use std::time::Duration;

use common::{Served, cardpath, disturb, judge, play, signal};
use serde_json::json;

const JOB: &str = "-m cim1000 issue --track2 1234567890=2512 --value 4=500";
/// Longer than two signals can be apart and count as one.
const APART: Duration = Duration::from_millis(400);

/// The job, run by another program.
fn under(wrapper: &str, device: &str) -> Command {
    let (job, mut words) = (cardpath(device, JOB), wrapper.split(' '));
    let mut command = Command::new(words.next().unwrap());
    command
        .args(words)
        .arg(job.get_program())
        .args(job.get_args())
        .stdin(Stdio::null());
    command
}

#[test]
fn timeout_never_strands_a_card() {
    scope(|scope| {
        for run in 0..36 {
            scope.spawn(move || {
                // Staggered, so that each run has started its job before its time is up.
                sleep(Duration::from_millis(60) * run);
                let sim = Served::start("cim1000");
                let name = ["TERM", "HUP", "INT"][run as usize % 3];
                let timeout = format!("timeout --preserve-status -s {name} 1");
                let output = under(&timeout, &sim.1).output().unwrap();
                judge(&output, 3, &json!({ "outcome": "not-run" }));
                play(
                    &sim.1,
                    &[("-m cim1000 status", 0, json!({ "card": "none" }))],
                );
            });
        }
    });
}

#[test]
fn only_a_second_ctrl_c_abandons() {
    let binned = json!({ "card": "captured" });
    scope(|scope| {
        for (first, second, exit, expected) in [
            ("TERM", "TERM", 3, &binned),
            ("HUP", "HUP", 3, &binned),
            ("TERM", "INT", 3, &binned),
            ("INT", "TERM", 3, &binned),
            ("INT", "INT", 4, &json!({ "message": "interrupted twice" })),
        ]
        .map(|(first, second, exit, expected)| (first, second, exit, expected.clone()))
        {
            scope.spawn(move || {
                let sim = Served::start("cim1000");
                // The tests themselves may run under `nohup`.
                let job = under("env --default-signal", &sim.1);
                let output = disturb(job, "C31", |id| {
                    signal(first, id);
                    sleep(APART);
                    signal(second, id);
                });
                judge(&output, exit, &expected);
            });
        }
    });
}

#[test]
fn an_ignored_hangup_stays_ignored() {
    let sim = Served::start("cim1000");
    let output = disturb(under("nohup", &sim.1), "C31", |id| signal("HUP", id));
    judge(&output, 0, &json!({ "card": "presented" }));
}
