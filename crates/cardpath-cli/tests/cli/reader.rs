//! The binary's CRT-310 verbs, on `sim:crt310` and over a pseudo-terminal.

use crate::common::play;
use serde_json::{Value, json};

fn demo_card() -> Value {
    json!({ "track2": "1234567890=2512", "track3": null, "atr": "3B888131FE4563617264706174689A", "uid": "04A1B2C3" })
}

#[test]
#[rustfmt::skip]
fn each_verb_works_in_one_run() {
    let done = || json!({ "outcome": "done" });
    play("sim:crt310", &[
        ("read", 0, demo_card()),
        ("info", 0, json!({ "model": "crt310", "name": "CRT-310-NU01-H1SY" })),
        ("status", 0, json!({ "card": "none" })),
        ("accept --require-mag --wait 5", 0, done()),
        ("accept --rear", 0, done()),
        ("eject --wait 5", 0, json!({ "card": "taken" })),
        ("eject --wait 0.1", 0, json!({ "card": "captured" })),
        ("capture", 0, done()),
        ("retrieve", 0, done()),
        ("mag read --track 1", 0, json!({ "track1": "B1234567890^DEMO/CARD^2512" })),
        ("chip reset --slot rf", 0, json!({ "uid": "04A1B2C3", "ats": "067577810280" })),
        ("chip apdu 00A4000C020001 00B0000002 --slot sam4", 0, json!({ "responses": ["9000", "00009000"] })),
        ("mifare debit --block 5 250", 0, json!({ "balance": 750 })),
        ("mifare store-key --sector 16 --wear-flash", 0, done()),
        ("memory read --kind SLE4442 0 0x4", 0, json!({ "data": "A2131091" })),
        ("memory write --kind 24c02 7 01 02", 0, done()),
        ("memory tries --kind sle4428", 0, json!({ "tries_left": 8 })),
        ("memory set-code --kind sle4428 --code FFFF 1234", 0, done()),
        ("memory protect --kind sle4442 --code FFFFFF --permanent 16 FF", 0, done()),
        ("led green --blink 0.5", 0, done()),
        ("counters --clear-captures", 0, json!({ "passes": 0, "captures": 0 })),
        ("raw C11", 0, json!({ "status": "00", "data": "40" })),
    ]);
}

#[test]
#[rustfmt::skip]
fn failures_name_their_cause() {
    let says = |text| json!({ "message": text });
    play("sim:crt310", &[
        ("read --wait 0.1", 1, says("no card came in time")),
        ("mag read --track 3", 1, json!({ "code": "24" })),
        ("mifare read --block 4 --key a:000000000000", 1, json!({ "code": "FC" })),
        ("memory verify --kind sle4442 --code 123456", 1, says("2 tries left")),
        ("raw Cx0", 1, json!({ "code": "00" })),
        ("mifare read --sector 16", 2, says("about 100 writes")),
        ("memory write --kind sle4442 32 00", 2, says("--code")),
        ("memory read --kind 24c01 127 2", 2, says("must be 1 to 1")),
        ("memory protect --kind sle4442 --code FFFFFF 16 FF", 2, says("never be undone")),
        ("dispense", 2, says("only a dispenser")),
        ("status --model cim1000", 2, says("CRT-310")),
    ]);
    play("sim:cim1000", &[("read", 2, says("only a reader")), ("chip reset --slot sam1", 2, says("only the icc slot"))]);
}

#[cfg(unix)]
mod over_a_pseudo_terminal {
    use super::*;
    use crate::common::{Served, disturbed, interrupted, judge, signal};

    #[test]
    #[rustfmt::skip]
    fn the_simulator_takes_readings_and_machine_faults() {
        let sim = Served::start("crt310 --insert-after 0 --reading lacks-rf,runs-at-enq");
        play(&sim.1, &[("-m crt310 accept", 0, json!({})), ("-m crt310 mifare uid", 1, json!({ "code": "03" }))]);
        let sim = Served::start("chm1800 --jam 1");
        play(&sim.1, &[("-m chm1800 issue", 1, json!({ "code": "2004" }))]);
    }

    #[test]
    #[rustfmt::skip]
    fn the_reader_is_detected_and_keeps_its_card_between_runs() {
        let sim = Served::start("crt310 --insert-after 0 --split 0.3");
        let data = "A5".repeat(600);
        play(&sim.1, &[
            ("read", 0, demo_card()),
            ("-m crt310 status", 0, json!({ "card": "exit" })),
            ("-m crt310 mifare uid", 1, json!({ "message": "no card inside" })),
            ("-m crt310 retrieve", 0, json!({})),
            (&format!("-m crt310 chip apdu 00A4000C020002 00D60000000258{data}"), 0, json!({ "responses": ["9000", "9000"] })),
            ("-m crt310 chip apdu 00A4000C020002 00B00000000258", 0, json!({ "responses": ["9000", data.clone() + "9000"] })),
            ("-m crt310 capture", 0, json!({})),
            ("-m crt310 status", 0, json!({ "card": "none" })),
        ]);
    }

    #[test]
    fn a_list_of_apdus_that_breaks_off_is_not_safe_to_try_again() {
        let sim = Served::start("crt310 --insert-after 0");
        play(&sim.1, &[("-m crt310 accept", 0, json!({}))]);
        let (port, arguments) = (
            sim.1.clone(),
            format!("-m crt310 chip apdu{}", " 00A4000C".repeat(500)),
        );
        judge(
            &disturbed(&port, &arguments, "CI9", |_| drop(sim)),
            4,
            &json!({ "message": "steps before this one" }),
        );
    }

    #[test]
    fn a_reader_that_a_killed_program_left_waiting_is_detected() {
        let sim = Served::start("crt310 --insert-after inf");
        disturbed(&sim.1, "-m crt310 accept -v", "C20", |id| {
            signal("KILL", id)
        });
        play(&sim.1, &[("status", 0, json!({ "card": "none" }))]);
    }

    #[test]
    fn ctrl_c_cancels_a_wait() {
        let sim = Served::start("crt310 --insert-after inf");
        judge(
            &interrupted(&sim.1, "-m crt310 accept", "C10"),
            3,
            &json!({ "message": "cancelled" }),
        );
        play(
            &sim.1,
            &[("-m crt310 status", 0, json!({ "card": "none" }))],
        );
    }
}
