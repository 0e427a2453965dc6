//! The binary's KYT verbs, on `sim:MODEL` and over a pseudo-terminal.

use std::process::Command;

use crate::common::{self, Served, play};
use serde_json::json;

const MAIN_JOB: &str = "issue --track2 1234567890=2512 --block 4=00112233445566778899AABBCCDDEEFF";

fn as_text(arguments: &[&str]) -> (Option<i32>, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cardpath"));
    let output = command
        .env("CARDPATH_DEVICE", "sim:cim1000")
        .args(arguments)
        .output()
        .unwrap();
    (
        output.status.code(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn the_main_job_shows_each_step_as_the_readme_says() {
    let (exit, shown, errors) = as_text(&MAIN_JOB.split(' ').collect::<Vec<_>>());
    let steps = "took a card from the stacker\nwrote and verified track 2\nwrote and verified block 4\n\
                 handed out: the card is at the front\ncard: presented\n";
    assert_eq!(
        (exit, shown.as_str(), errors.as_str()),
        (Some(0), steps, "")
    );
}

#[test]
#[rustfmt::skip]
fn advice_for_a_one_run_simulator_can_be_followed() {
    let serve_one = || json!({ "message": "`cardpath sim MODEL`" });
    play("sim:cim1000", &[("mag read", 1, serve_one()), ("chip reset", 1, serve_one())]);
    play("sim:crt310", &[
        ("chip warm-reset", 1, serve_one()),
        ("mifare balance --block 4", 1, serve_one()),
        ("mifare read-pages --page 4", 1, json!({ "message": "MIFARE Classic" })),
        ("mifare write-page --page 4 CAFEF00D", 1, json!({ "message": "MIFARE Classic" })),
    ]);
    let report = common::cardpath("sim:crt310", "check").output().unwrap().stdout;
    assert!(String::from_utf8(report).unwrap().contains("`cardpath sim MODEL`"));
    let served = Served::start("cim1000");
    play(&served.1, &[("mag read", 1, json!({ "remedy": "dispense or insert a card first" }))]);
}

#[test]
#[rustfmt::skip]
fn each_model_is_detected_and_offers_its_own_verbs() {
    let none = || json!({});
    for model in ["cim1000", "cdc1000", "cip1000", "chm1800"] {
        play(&format!("sim:{model}"), &[
            ("info", 0, json!({ "outcome": "done", "model": model })),
            ("status", 0, json!({ "card": "none", "stacker": "ok" })),
            ("issue --value 4=-5 --wait 1", 0, json!({ "card": "captured" })),
            ("eject", 1, json!({ "outcome": "refused", "code": "2005" })),
            ("raw C31 00 03", 0, json!({ "data": "" })),
            ("config baud", 0, json!({ "baud": 38400 })),
        ]);
    }
    play("SIM:CIM-1000", &[
        ("issue --track1 %B1^A? --track2 ;1=2? --drop", 0, json!({ "card": "dropped" })),
        ("config capture-time", 0, json!({ "capture_time": 30 })),
        ("config retries 1", 0, json!({ "retries": 1 })),
        ("config baud 9600", 0, json!({ "baud": 9600 })),
        ("buzzer --count 2", 0, none()),
        ("status --timeout 1e30", 0, none()),
        ("raw X99", 1, json!({ "code": "2001" })),
        ("status --baud 9600", 3, json!({ "outcome": "not-run", "message": "check the power, the cable" })),
    ]);
    play("sim:cip1000", &[("issue --print A\nB", 0, json!({ "card": "presented" }))]);
}

#[test]
#[rustfmt::skip]
fn bad_input_is_named() {
    let says = |text| json!({ "outcome": "invalid", "message": text, });
    play("sim:cim1000", &[
        ("issue --track2 12A4", 2, says("'A'")),
        ("issue --block 4=0011", 2, says("block 4")),
        ("issue --block 7=00112233445566778899AABBCCDDEEFF", 2, says("trailer")),
        ("issue --block 4", 2, says("--block")),
        ("issue --value 4=1 --value 4=2", 2, says("twice")),
        ("issue --value 4=3000000000", 2, says("2147483647")),
        ("issue --print A", 2, says("does not offer print")),
        ("dispense --to printer", 2, says("printer position")),
        ("collect", 2, says("CIM-1000")),
        ("mifare debit --block 4 -1", 2, says("AMOUNT")),
        ("mifare read --block 4 --key c:00", 2, says("a:HEX")),
        ("mifare read --block 4 --key-file /nowhere", 2, says("--key-file")),
        ("mifare set-keys --sector 1 --key-a 000000000000 --key-b 000000000000 --access FF0781", 2, says("access")),
        ("mifare set-keys --sector 1 --key-a 000000000000 --key-b 000000000000 --access 778F08", 2, says("--permanent")),
        ("chip apdu 00 A4 04 00", 2, says("put quotes around")),
        ("issue --apdu 00 A4 04 00", 2, says("put quotes around")),
        ("issue --track1 ;123=25?", 2, says("sentinels of track 2")),
        ("chip apdu 00A4", 2, says("APDU 1")),
        ("config baud 115200", 2, says("57600")),
        ("status --timeout 0", 2, says("more than 0")),
        ("status --model cim9", 2, says("the models are")),
        ("frobnicate", 2, says("unrecognized subcommand")),
    ]);
    play("sim:cim2000", &[("status", 2, says("the models are"))]);
    play("sim:chm1800", &[(MAIN_JOB, 2, says("CHM-1800 does not offer write track"))]);
    play("sim:cip1000", &[("print caf\u{e9}", 2, says("'\u{e9}'"))]);
    play("/no/such/port", &[("status", 3, json!({ "message": "no serial port" })), ("issue --track2 A", 2, says("'A'"))]);
}

#[test]
fn a_closed_log_does_not_stop_an_operation() {
    let (_, closed) = std::io::pipe().unwrap();
    let output = common::cardpath("sim:cim1000", "issue -vvv")
        .stderr(closed)
        .output()
        .unwrap();
    common::judge(&output, 0, &json!({ "card": "presented" }));
}

#[test]
fn neither_card_data_nor_escape_codes_reach_the_terminal() {
    for arguments in [
        &["issue", "--track2", "4111111111111111=\x1b[2J"][..],
        &["issue", "--block", "4=4111111111111111"],
        &[
            "mifare",
            "read",
            "--block",
            "4",
            "--key",
            "a:4111111111111111",
        ],
        &["status", "--model", "\x1b[2J"],
        &["status", "--device", "\x1b[2J"],
        &["issue", "--track2", "4111111111111111", "-vvv"],
    ] {
        let (_, shown, errors) = as_text(arguments);
        assert!(!errors.is_empty());
        for text in [shown, errors] {
            assert!(
                !text.contains('\x1b') && !text.contains("41111111"),
                "{text}"
            );
        }
    }
}

#[test]
#[rustfmt::skip]
fn an_atr_is_explained_with_its_defects() {
    play("unused", &[
        ("atr 3b 6b 00 00 80 31 80 63 53 46 01 83 03 90 00", 0, json!({ "protocols": [0], "historical": "8031806353460183039000", "defects": [] })),
        ("atr 3B800181", 0, json!({ "protocols": [1], "historical": "", "defects": [] })),
        ("atr 3B8", 2, json!({ "outcome": "invalid" })),
    ]);
    let (exit, shown, _) = as_text(&["atr", "3B800180"]);
    assert!(exit == Some(0) && shown.contains("TCK"), "{shown}");
}

#[cfg(unix)]
mod over_a_pseudo_terminal {
    use super::*;
    use crate::common::{Served, interrupted, judge};

    #[test]
    #[rustfmt::skip]
    fn a_card_keeps_what_is_written_between_runs() {
        let sim = Served::start("cim1000 --cards 1");
        let none = || json!({});
        play(&sim.1, &[
            (MAIN_JOB, 0, json!({ "card": "presented" })),
            ("status", 0, json!({ "card": "present", "stacker": "empty" })),
            ("mag write --track 3 ;42?", 0, none()),
            ("mag read", 0, json!({ "track1": null, "track2": "1234567890=2512", "track3": "42" })),
            ("mifare read --block 4", 0, json!({ "data": "00112233445566778899AABBCCDDEEFF" })),
            ("mifare balance --block 4", 1, json!({ "message": "not a value block" })),
            ("mifare write --block 6 [0A000000][F5FFFFFF][0B000000]{0x6,0xF9,0x6,0xF9} --key FFFFFFFFFFFF", 0, none()),
            ("mifare balance --block 6", 1, json!({ "message": "is damaged" })),
        ]);
    }

    #[test]
    #[rustfmt::skip]
    fn a_card_keeps_its_keys_and_its_balance_between_runs() {
        let sim = Served::start("cim1000 --cards 1");
        let none = || json!({});
        let (old, new) = ("--key a:FFFFFFFFFFFF", "--key A:a0a1a2a3a4a5");
        play(&sim.1, &[
            ("dispense", 0, none()),
            ("mifare set-value --block 5 10", 0, none()),
            (&format!("mifare set-keys --sector 1 --key-a A0A1A2A3A4A5 --key-b B0B1B2B3B4B5 {old}"), 0, none()),
            ("mifare debit --block 5 3", 1, json!({ "code": "2302" })),
            (&format!("mifare debit --block 5 3 {new}"), 0, json!({ "balance": 7 })),
            ("mifare credit --block 5 1 --key a:stored", 0, json!({ "balance": 8 })),
            ("chip apdu 00A4000C", 0, json!({ "responses": ["9000"] })),
            ("capture", 0, none()),
            ("issue", 1, json!({ "code": "2104", "remedy": "load cards into the stacker" })),
        ]);
    }

    #[test]
    fn ctrl_c_during_an_issue_bins_the_card() {
        let sim = Served::start("cim1000");
        judge(
            &interrupted(&sim.1, MAIN_JOB, "C31"),
            3,
            &json!({ "card": "captured" }),
        );
        play(&sim.1, &[("status", 0, json!({ "card": "none" }))]);
    }
}
