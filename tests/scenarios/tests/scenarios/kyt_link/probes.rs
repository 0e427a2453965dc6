//! When the host asks a harmless question to get in step with the machine.

use super::*;

#[test]
fn the_first_command_follows_a_probe() {
    assert_eq!(
        fresh_kyt().play(&debit(), "1 ACK, 2 C12, 3 ACK, 4 R42"),
        "0 C12, 1 ENQ, 2 ACK, 2 R42, 3 ENQ, 4 ACK, 4 done"
    );
}

#[test]
fn a_first_reply_without_an_ack_may_be_an_earlier_programs() {
    assert_eq!(
        fresh_kyt().play(&debit(), "1 CAN, 2 R42, 3 C12, 4 C13, 5 ACK, 6 R42=x"),
        "0 C12, 1 ENQ, 2 ACK, 3 ACK, 3 C13, 4 ACK, 4 R42, 5 ENQ, 6 ACK, 6 done=x"
    );
}

#[test]
fn a_silent_port_never_gets_the_command() {
    assert_eq!(
        fresh_kyt().play(&debit(), ""),
        "0 C12, 1000 ENQ, 1500 NAK, 2000 C12, 3000 ENQ, 3500 NAK, 4000 C12, 5000 ENQ, 5500 NAK, 6000 NotRun(Silent)"
    );
    let short = Options::new().timeout(Duration::ZERO);
    assert!(
        fresh_kyt()
            .play_with(&debit(), short, "")
            .ends_with("2499 NotRun(Silent)")
    );
    assert!(
        fresh_kyt()
            .play(&debit(), "5900 noise")
            .ends_with("NotRun(Garbled)")
    );
}

#[test]
fn a_probe_that_was_resent_is_followed_by_another() {
    assert_eq!(
        fresh_kyt().play(
            &debit(),
            "1 NAK, 52 ACK, 53 C12, 54 ACK, 55 C12, 56 C13, 57 ACK, 58 R42"
        ),
        "0 C12, 51 C12, 52 ENQ, 53 ACK, 53 C13, 54 ENQ, 55 ACK, 56 ACK, 56 R42, 57 ENQ, 58 ACK, 58 done"
    );
}

#[test]
fn probing_ends_on_a_line_where_no_probe_passes_cleanly() {
    let round = |n: u64| format!("{} NAK, {} C1{}", n * 100 + 1, n * 100 + 100, 2 + n % 2);
    let script: Vec<String> = (0..20).map(round).collect();
    assert!(
        fresh_kyt()
            .play(&debit(), &script.join(", "))
            .ends_with("1200 ACK, 1200 NotRun(Garbled)")
    );
}

#[test]
fn a_lost_command_is_unknown_once_a_probe_is_answered() {
    let mut stage = kyt();
    assert_eq!(
        stage.play(&quick_debit(), "1013 C16, 3013 ACK, 3014 C12"),
        "0 R42, 1011 ENQ, 1013 ACK, 1511 NAK, 2011 ENQ, 2511 NAK, 3011 C12, 3013 ENQ, 3014 ACK, 3014 Unknown(Lost)"
    );
    assert_eq!(
        stage.play(&debit(), "1 ACK, 2 R42"),
        "0 R42, 1 ENQ, 2 ACK, 2 done"
    );
}

#[test]
fn a_reply_that_comes_during_the_probe_is_taken() {
    let mut stage = kyt();
    let transcript = stage.play(&debit(), "14000 R42");
    assert!(
        transcript.contains("7011 C12") && transcript.ends_with("14000 done"),
        "{transcript}"
    );
    assert!(
        stage
            .play(&command("C33", Once, 15), "")
            .starts_with("0 C12")
    );
    assert!(kyt().play(&debit(), "").ends_with("15011 Unknown(Silent)"));
}

#[test]
fn two_like_commands_that_must_not_repeat_have_a_probe_between() {
    let mut stage = kyt();
    stage.play(&debit(), "1 ACK, 2 R42");
    assert_eq!(
        stage.play(&debit(), "1 R42, 2 ACK, 3 C12, 1020 R42"),
        "0 C12, 1 ACK, 2 ENQ, 3 ACK, 3 R42, 1014 ENQ, 1020 ACK, 1020 done"
    );
}

#[test]
fn two_reads_with_the_same_code_have_a_probe_between_unless_they_are_the_same() {
    let (mut host, now) = (kyt().link, Instant::from_millis(10));
    host.start(now, &ReadTrack { track: Track::One }).unwrap();
    host.poll_transmit(now);
    host.handle_input(now, b"\x06\x01\x00\x00\x06\x02M31\x22\x09\x00\x03\x63");
    while host.poll_transmit(now).is_some() {}
    host.poll_event().unwrap().unwrap();
    host.start(now, &ReadTrack { track: Track::Two }).unwrap();
    assert_eq!(&host.poll_transmit(now).unwrap()[5..8], b"C12");
}

#[test]
fn a_probe_avoids_every_code_that_may_still_be_answered() {
    let mut stage = fresh_kyt();
    assert!(
        stage
            .play(&command("C12", ReadOnly, 2), "1 ACK, 2 C13, 3 ACK, 4 C12")
            .starts_with("0 C13")
    );
    stage.play(&command("C13", ReadOnly, 2), "1 unplug");
    assert!(
        stage
            .play(&command("C16", ReadOnly, 2), "1 unplug")
            .starts_with("0 C11")
    );
}

#[test]
fn a_repeatable_command_is_resent_after_a_probe() {
    let script = "1 ACK, 2002 ACK, 2003 C12, 2004 ACK, 4005 ACK, 4006 C13, 4007 ACK";
    for (repeat, end) in [
        (ReadOnly, "6007 NotRun(TimedOut)"),
        (Idempotent, "6007 Unknown(TimedOut)"),
    ] {
        let transcript = kyt().play(&command("C24", repeat, 2), script);
        assert_eq!(transcript.matches("C24").count(), 3, "{transcript}");
        assert!(transcript.ends_with(end), "{transcript}");
    }
    // The first copy may have run, whatever becomes of the others.
    let rejected = "1 ACK, 2002 ACK, 2003 C12, 2004 NAK, 2060 NAK";
    assert!(
        kyt()
            .play(&command("C24", Idempotent, 2), rejected)
            .ends_with("Unknown(Rejected)")
    );
}

#[test]
fn only_the_same_bytes_make_a_poll() {
    let read = |data: [u8; 3]| {
        let spec = kyt_proto::Command::spec(&command("R31", ReadOnly, 2));
        Bare::new(spec, data.to_vec())
    };
    let first_frame = |next| {
        let mut stage = kyt();
        stage.play(&read([1, 2, 3]), "1 ACK, 2 R31");
        stage.play(&read(next), "")[..5].to_owned()
    };
    assert_eq!(first_frame([1, 2, 3]), "0 R31");
    // Each has the first one's sum, and the second its hash too.
    assert_eq!(first_frame([3, 2, 1]), "0 C12");
    assert_eq!(first_frame([0, 4, 2]), "0 C12");
}
