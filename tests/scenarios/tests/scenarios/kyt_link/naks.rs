//! When the host believes that the machine has rejected a command.

use super::*;

/// What follows a NAK at 1 ms, if the machine says no more.
const TRIAL: &str = "0 R42, 1 ENQ, 101 NAK, 201 ENQ, 301 NAK, 401 ENQ, 501 NAK, 501 C12";

#[test]
fn a_nak_is_believed_if_asking_and_a_probe_bring_no_reply() {
    assert_eq!(
        kyt().play(&debit(), "1 NAK, 2 NAK, 502 ACK, 503 C12, 504 ACK, 510 R42"),
        format!("{TRIAL}, 502 ENQ, 503 ACK, 503 R42, 504 ENQ, 510 ACK, 510 done")
    );
}

#[test]
fn a_forged_nak_costs_nothing() {
    assert_eq!(
        kyt().play(&debit(), "1 NAK, 30 R42"),
        "0 R42, 1 ENQ, 30 ACK, 30 done"
    );
    // A machine that is still at work ignores the probe.
    let transcript = kyt().play(&debit(), "1 NAK, 4000 R42");
    assert_eq!(transcript.matches("R42").count(), 1, "{transcript}");
    assert!(transcript.ends_with("4000 done"), "{transcript}");
}

#[test]
fn a_rejected_command_is_sent_three_times() {
    let script =
        "1 NAK, 502 ACK, 503 C12, 504 NAK, 1005 ACK, 1006 C13, 1007 NAK, 1508 ACK, 1509 C12";
    let transcript = kyt().play(&debit(), script);
    assert_eq!(transcript.matches("R42").count(), 3, "{transcript}");
    assert!(
        transcript.ends_with("1509 NotRun(Rejected)"),
        "{transcript}"
    );
}

#[test]
fn any_sign_that_the_machine_has_the_command_undoes_the_nak() {
    for sign in [
        "50 R42=busy, 16000 ACK, 16001 C12",
        "502 CAN, 503 C12",
        "502 ACK, 503 R42=bad, 504 C12",
        // It ignored the probe for a while.
        "1600 ACK, 1601 C12",
    ] {
        let transcript = kyt().play(&debit(), &format!("1 NAK, {sign}"));
        assert_eq!(transcript.matches("R42").count(), 1, "{transcript}");
        assert!(
            transcript.ends_with("Unknown(Lost)"),
            "{sign}: {transcript}"
        );
    }
}

#[test]
fn a_nak_in_doubtful_company_is_not_believed() {
    for script in [
        "1 NAK, 17 noise",
        "1 noise, 17 NAK",
        "1 C16=bad, 17 NAK",
        "1 NAK, 17 ACK",
        "1 NAK, 17 CAN",
        "1 ACK, 17 NAK",
    ] {
        let transcript = kyt().play(&debit(), &format!("{script}, 900 R42"));
        assert_eq!(
            transcript.matches("R42").count(),
            1,
            "{script}: {transcript}"
        );
        assert!(
            transcript.contains("ENQ") && transcript.ends_with("done"),
            "{script}: {transcript}"
        );
    }
    // A valid frame ends the doubt.
    assert!(
        kyt()
            .play(&debit(), "1 noise, 2 C16, 3 NAK, 504 ACK, 505 C12")
            .contains("505 ACK, 505 R42")
    );
}

#[test]
fn the_strict_choice_believes_no_nak_and_no_ack() {
    let strict = Options::new().distrust_nak();
    assert_eq!(
        kyt().play_with(&debit(), strict, "1 NAK, 502 ACK, 503 C12"),
        format!("{TRIAL}, 502 ENQ, 503 ACK, 503 Unknown(Rejected)")
    );
    let poll = command("C16", ReadOnly, 2);
    assert!(kyt().play_with(&poll, strict, "").starts_with("0 C12"));
}

#[test]
fn a_command_that_may_repeat_is_resent_at_once_and_a_probe_follows() {
    for options in [Options::new(), Options::new().distrust_nak()] {
        let mut stage = kyt();
        assert_eq!(
            stage.play_with(&command("C13", ReadOnly, 2), options, "1 NAK, 60 C13"),
            "0 C13, 51 C13, 60 ACK, 60 done"
        );
        // If the NAK was forged, a second reply is on its way.
        assert!(stage.play(&debit(), "").starts_with("0 C12"));
    }
}
