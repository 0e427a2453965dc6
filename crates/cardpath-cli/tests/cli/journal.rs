//! `--id`, `batch` and `journal`, and real kills while a simulator works in real time.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use crate::common::{cardpath, judge};
use serde_json::{Value, json};
use tempfile::TempDir;

const TABLE: &str = "id,value4,value8,name\na,1,1,Ada\nb,2,2,Bo\nc,3,3,Cy\n";
const BATCH: &str = "batch cards.csv --journal cards.journal --drop";

fn folder() -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("cards.csv"), TABLE).unwrap();
    folder
}

fn within(folder: &TempDir, device: &str, arguments: &str) -> Command {
    let mut command = cardpath(device, arguments);
    command.current_dir(folder);
    command
}

#[track_caller]
fn play(folder: &TempDir, device: &str, script: &[(&str, i32, Value)]) {
    for (arguments, exit, expected) in script {
        judge(
            &within(folder, device, arguments).output().unwrap(),
            *exit,
            expected,
        );
    }
}

#[test]
fn the_cards_of_failed_tries_are_listed_when_the_stacker_runs_out() {
    let machine = crate::common::Served::start("chm1800 --listen 0 --cards 1");
    let issue = "issue --value 4=5 --key a:010101010101 --tries 3 --id a --journal j";
    let expected = json!({
        "trouble": "stacker-empty",
        "card": "captured",
        "uid": "CA000001",
        "binned": ["CA000001"],
    });
    let folder = folder();
    play(&folder, &machine.1, &[(issue, 1, expected.clone())]);
    let listing = within(&folder, "unused", "journal j").output().unwrap();
    let listing: Value = serde_json::from_slice(&listing.stdout).unwrap();
    for name in ["card", "uid", "binned"] {
        assert_eq!(listing["entries"][0][name], expected[name]);
    }
}

#[test]
fn an_id_runs_once() {
    let issue = "issue --value 4=5 --lock 1=A0A1A2A3A4A5:B0B1B2B3B4B5 --tries 2 --id a --journal j";
    let (debit, folder) = ("mifare debit --block 5 250 --id b --journal j", folder());
    play(
        &folder,
        "sim:cim1000",
        &[
            (
                issue,
                0,
                json!({ "repeated": false, "card": "presented", "uid": "CA000001" }),
            ),
            (
                issue,
                0,
                json!({ "repeated": true, "card": "presented", "uid": "CA000001" }),
            ),
            (
                "issue --id a --journal j",
                2,
                json!({ "message": "other content" }),
            ),
            ("issue --id a", 2, json!({ "message": "--journal" })),
            (
                "issue --id a --journal missing/j",
                3,
                json!({ "message": "journal" }),
            ),
            (
                "issue --apdu 00A4000C=6A82",
                1,
                json!({ "card": "captured" }),
            ),
            ("journal j --open", 0, json!({ "entries": [] })),
            (
                "journal j --id a --settle not-run",
                2,
                json!({ "message": "done" }),
            ),
            ("journal missing", 3, json!({})),
        ],
    );
    play(
        &folder,
        "sim:crt310",
        &[
            (debit, 0, json!({ "repeated": false, "balance": 750 })),
            (debit, 0, json!({ "repeated": true })),
        ],
    );
}

#[test]
fn a_job_comes_from_standard_input() {
    let mut command = cardpath("sim:cip1000", "issue --job -");
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let job =
        json!({ "track2": "12=25", "erase": true, "print": "Room 1", "uid": true, "drop": true });
    write!(child.stdin.take().unwrap(), "{job}").unwrap();
    let expected = json!({ "card": "dropped", "uid": "CA000001" });
    judge(&child.wait_with_output().unwrap(), 0, &expected);
}

#[test]
fn a_batch_is_checked_issued_and_reported() {
    let folder = folder();
    fs::write(folder.path().join("other.csv"), "id,value4\nd,4\na,9\n").unwrap();
    let reason = "the journal has this ID with other content; use a new ID";
    let fault = json!({ "faults": [{ "row": 3, "column": "id", "reason": reason }] });
    let warning = "column D, \"name\", is ignored";
    play(
        &folder,
        "sim:cim1000",
        &[
            (
                &format!("{BATCH} --dry-run"),
                0,
                json!({ "left": 3, "warning": warning }),
            ),
            ("journal cards.journal", 3, json!({})),
            (
                &format!("{BATCH} --report cards.journal"),
                2,
                json!({ "message": "replace" }),
            ),
            (
                &format!("{BATCH} --report done.csv"),
                0,
                json!({ "rows": 3, "done": 3, "left": 0 }),
            ),
            ("batch other.csv --journal cards.journal", 2, fault),
            (
                "journal cards.journal --id d",
                2,
                json!({ "message": "no entry" }),
            ),
        ],
    );
    let report = fs::read_to_string(folder.path().join("done.csv")).unwrap();
    assert!(report.ends_with("4,c,done,dropped,CA000003\n"), "{report}");
}

#[test]
fn the_batch_of_the_readme_runs() {
    let readme = fs::read_to_string("../../README.md").unwrap();
    let (_, session) = readme.split_once("$ printf '").unwrap();
    let (table, rest) = session.split_once("' > cards.csv").unwrap();
    let (_, rest) = rest.split_once("$ cargo run -- ").unwrap();
    let (arguments, shown) = rest.split_once('\n').unwrap();
    let folder = folder();
    fs::write(folder.path().join("cards.csv"), table.replace("\\n", "\n")).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_cardpath"));
    let output = command
        .args(arguments.split(' '))
        .current_dir(&folder)
        .output();
    let expected = shown.split("```").next().unwrap();
    assert_eq!(output.unwrap().stdout, expected.as_bytes());
}

#[test]
fn an_operator_settles_a_row_that_is_unknown() {
    let long_wait = "batch cards.csv --journal cards.journal --wait 60";
    play(
        &folder(),
        "sim:cim1000",
        &[
            (
                long_wait,
                4,
                json!({ "card": "taken-or-captured", "unknown": 1, "left": 2 }),
            ),
            (
                BATCH,
                4,
                json!({ "message": "row 2", "unknown": 1, "done": 2 }),
            ),
            ("journal cards.journal --id a --settle done", 0, json!({})),
            (BATCH, 0, json!({ "done": 3 })),
        ],
    );
}

#[cfg(target_os = "linux")]
mod killed {
    use std::io::{BufRead, BufReader};
    use std::thread::scope;

    use card_sim::Sim;
    use card_sim::kyt::{Destination, KytMachine};
    use cardpath::{Block, KytModel};

    use super::*;
    use crate::common::{Served, disturb, signal};

    /// Sends SIGKILL once the batch has logged so many lines; `false` if it ends before.
    fn kill_after(folder: &TempDir, device: &str, lines: usize) -> bool {
        let mut command = within(folder, device, &format!("{BATCH} -m cim1000 -v"));
        let mut child = command
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
        let is_running = log.nth(lines).is_some();
        child.kill().and_then(|()| child.wait()).unwrap();
        is_running
    }

    /// The lines that a whole batch logs.
    fn line_count() -> usize {
        let output = within(&folder(), "sim:cim1000", &format!("{BATCH} -m cim1000 -v")).output();
        output.unwrap().stderr.lines().count()
    }

    /// The simulator is served from here, so that its cards can be counted.
    fn kill_at_every(stride: usize) {
        let points: Vec<_> = (0..line_count()).step_by(stride).collect();
        for group in points.chunks(24) {
            scope(|scope| {
                for &lines in group {
                    scope.spawn(move || kill_and_count(lines));
                }
            });
        }
        println!("SIGKILL: {} runs", points.len());
    }

    fn kill_and_count(lines: usize) {
        let (sim, mut pty) = (
            Sim::new(KytMachine::new(KytModel::Cim1000)),
            io_serial::Pty::open().unwrap(),
        );
        let (served, device, folder) = (sim.clone(), pty.path().to_owned(), folder());
        std::thread::spawn(move || served.serve(&mut pty));
        assert!(kill_after(&folder, &device, lines));
        play(
            &folder,
            &device,
            &[(&format!("{BATCH} -m cim1000"), 0, json!({ "done": 3 }))],
        );
        let cards = sim.with(|machine| machine.drain(Destination::Out));
        let values = cards
            .iter()
            .map(|card| [4, 8].map(|block| card.value(Block::new(block))));
        assert!(
            values.eq([1, 2, 3].map(|row| [Some(row); 2])),
            "line {lines}"
        );
    }

    #[test]
    fn each_row_gets_one_card() {
        kill_at_every(7);
    }

    #[test]
    #[ignore = "a search; `.ci/run long-searches` runs it"]
    fn long_each_row_gets_one_card_at_every_line_of_the_log() {
        kill_at_every(1);
    }

    #[test]
    #[ignore = "it waits for 20 s; `.ci/run searches` runs it"]
    fn a_batch_goes_on_after_ctrl_c_and_kills_on_a_faulty_line() {
        let (sim, folder) = (Served::start("cim1000 --drop 0.01 --damage 0.01"), folder());
        let batch = format!("{BATCH} -m cim1000");
        let output = disturb(within(&folder, &sim.1, &batch), "C31", |id| {
            signal("INT", id)
        });
        judge(&output, 3, &json!({ "card": "captured", "left": 3 }));
        for lines in [4, 9, 14] {
            assert!(kill_after(&folder, &sim.1, lines));
        }
        play(
            &folder,
            &sim.1,
            &[(&batch, 0, json!({ "done": 3, "unknown": 0 }))],
        );
    }
}
