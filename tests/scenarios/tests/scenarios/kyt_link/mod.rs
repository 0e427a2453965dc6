//! The KYT host, message by message and to the millisecond.

mod echoes;
mod naks;
mod probes;

use std::time::Duration;

use crate::script::{Bare, Stage, command, fresh_kyt, kyt};
use card_core::Repeat::{Idempotent, Once, ReadOnly};
use card_core::track::Track;
use card_core::{Instant, Link, Options, RequestError};
use kyt_proto::command::ReadTrack;
use kyt_proto::{ErrorCode, Host, Model};

fn debit() -> Bare {
    command("R42", Once, 15)
}

/// A debit with a time-out of 3 s, for short transcripts.
fn quick_debit() -> Bare {
    command("R42", Once, 3)
}

#[test]
fn an_exchange_is_these_bytes() {
    let (mut host, now) = (kyt().link, Instant::from_millis(10));
    host.start(now, &command("C34", Once, 15)).unwrap();
    assert_eq!(
        host.poll_transmit(now),
        Some(&b"\x01\x00\x00\x03\x02C34\x03\x46"[..])
    );
    assert_eq!(host.poll_transmit(now), None);
    host.handle_input(now, b"\x06");
    assert_eq!(host.poll_transmit(now), Some(&b"\x05"[..]));
    assert_eq!(host.start(now, &debit()), Err(RequestError::InFlight));
    assert_eq!(host.poll_event(), None);
    assert!(format!("{host:?}").contains("in flight"));
    host.handle_input(now, b"\x01\x00\x00\x06\x02C34\x20\x05\x00\x03\x66");
    assert_eq!(host.poll_transmit(now), Some(&b"\x06"[..]));
    assert_eq!(host.start(now, &debit()), Err(RequestError::InFlight));
    assert_eq!(
        host.poll_event().unwrap().unwrap().payload(),
        b"\x20\x05\x00"
    );
    assert_eq!((host.poll_timeout(), host.poll_event()), (None, None));
}

#[test]
fn the_state_is_under_4_kib_and_keeps_its_model() {
    assert!(size_of::<Host>() < 4096);
    let mut host = Host::new(Model::Cim1000);
    host.set_model(Model::Chm1800);
    assert_eq!(host.model(), Model::Chm1800);
}

#[test]
fn a_healthy_machine_sees_one_enq_at_once() {
    assert_eq!(
        kyt().play(&debit(), "3 ACK, 4900 R42"),
        "0 R42, 3 ENQ, 4900 ACK, 4900 done"
    );
}

#[test]
fn a_reply_may_come_in_pieces() {
    assert_eq!(
        kyt().play(&debit(), "1 ACK, 20 R42=head, 260 R42=tail"),
        "0 R42, 1 ENQ, 260 ACK, 260 done"
    );
    // No ask goes out over a reply that is arriving.
    assert_eq!(
        kyt().play(&debit(), "1 ACK, 4990 R42=head, 5100 R42=tail"),
        "0 R42, 1 ENQ, 5100 ACK, 5100 done"
    );
}

#[test]
fn a_lost_ack_does_not_resend() {
    assert_eq!(
        kyt().play(&debit(), "1013 R42"),
        "0 R42, 1011 ENQ, 1013 ACK, 1013 done"
    );
    assert_eq!(
        kyt().play(&debit(), "1 noise, 60 R42"),
        "0 R42, 51 ENQ, 60 ACK, 60 done"
    );
    assert_eq!(
        kyt().play(&debit(), "1 CAN, 9 R42"),
        "0 R42, 1 ENQ, 9 ACK, 9 done"
    );
    assert_eq!(
        kyt().play(&debit(), "1200 ACK, 6000 R42"),
        "0 R42, 1011 ENQ, 1200 ENQ, 6000 ACK, 6000 done"
    );
}

#[test]
fn a_missing_reply_is_asked_for_both_ways() {
    let mut stage = kyt();
    assert_eq!(
        stage.play(&quick_debit(), "1 ACK"),
        "0 R42, 1 ENQ, 1001 ENQ, 1501 NAK, 2001 ENQ, 2501 NAK, 3001 Unknown(TimedOut)"
    );
    // The late reply is not taken for the next debit's.
    assert_eq!(
        stage.play(&debit(), "1 R42=a, 2 ACK, 3 C12, 4 ACK, 5 R42=b"),
        "0 C12, 1 ACK, 2 ENQ, 3 ACK, 3 R42, 4 ENQ, 5 ACK, 5 done=b"
    );
}

#[test]
fn damage_gets_a_nak_once_the_line_is_quiet() {
    assert_eq!(
        kyt().play(&debit(), "1 ACK, 100 R42=bad, 160 R42"),
        "0 R42, 1 ENQ, 150 NAK, 160 ACK, 160 done"
    );
    assert_eq!(
        kyt().play(&debit(), "1 ACK, 100 R42=head, 400 R42"),
        "0 R42, 1 ENQ, 350 NAK, 400 ACK, 400 done"
    );
    assert_eq!(
        kyt().play(
            &debit(),
            "1 ACK, 100 noise, 200 noise, 300 noise, 400 noise, 900 R42"
        ),
        "0 R42, 1 ENQ, 150 NAK, 250 NAK, 350 NAK, 850 ENQ, 900 ACK, 900 done"
    );
    assert_eq!(
        kyt().play(&debit(), "1 CAN, 100 R42=bad, 160 R42"),
        "0 R42, 1 ENQ, 150 NAK, 160 ACK, 160 done"
    );
}

#[test]
fn a_copy_of_the_last_reply_counts_only_after_an_ack() {
    let read = || command("C16", ReadOnly, 2);
    assert_eq!(
        kyt().play(&read(), "1 C16, 2 ACK, 3 C16"),
        "0 C16, 1 ACK, 2 ENQ, 3 ACK, 3 done"
    );
    assert_eq!(kyt().play(&read(), "1 C16=x"), "0 C16, 1 ACK, 1 done=x");
    assert_eq!(
        kyt().play(&read(), "1012 C16, 2012 ACK, 2013 C12, 2014 ACK, 2015 C16"),
        "0 C16, 1011 ENQ, 1012 ACK, 1511 NAK, 2011 C12, 2012 ENQ, 2013 ACK, 2013 C16, 2014 ENQ, 2015 ACK, 2015 done"
    );
    // This ACK may be the first byte of a damaged frame.
    assert!(
        kyt()
            .play(&read(), "1 ACK, 21 noise, 30 C16")
            .starts_with("0 C16, 1 ENQ, 30 ACK, 30 C12")
    );
    assert!(
        kyt()
            .play(&read(), "1 ACK, 22 noise, 30 C16")
            .ends_with("30 done")
    );
    assert!(
        kyt()
            .play(&read(), "1 ACK, 2 C16=bad, 30 C16")
            .ends_with("30 done")
    );
}

#[test]
fn replies_that_differ_only_in_order_or_length_are_told_apart() {
    let read = || command("R31", ReadOnly, 2);
    for (first, second) in [("ab", "ba"), ("a", "a\0"), ("a", "b")] {
        let mut stage = kyt();
        stage.play(&read(), &format!("1 ACK, 2 R31={first}"));
        assert!(
            stage
                .play(&read(), &format!("1 R31={second}"))
                .contains("1 done")
        );
    }
}

#[test]
fn busy_is_not_an_answer() {
    assert_eq!(
        kyt().play(&debit(), "1 ACK, 2 R42=busy, 103 R42=busy, 204 R42"),
        "0 R42, 1 ENQ, 2 ACK, 102 ENQ, 103 ACK, 203 ENQ, 204 ACK, 204 done"
    );
    assert!(
        kyt()
            .play(&debit(), "1 ACK, 2 R42=busy")
            .ends_with("15001 Unknown(Busy)")
    );
    // A busy machine has the command, and is not probed before the time-out.
    assert!(
        kyt()
            .play(&debit(), "1 CAN, 2 R42=busy")
            .contains("14602 NAK, 15000 C12")
    );
    assert!(
        fresh_kyt()
            .play(&debit(), "5001 C31=busy")
            .ends_with("6000 NotRun(Busy)")
    );
}

#[test]
fn a_cancel_works_only_before_the_command_is_sent() {
    assert_eq!(
        fresh_kyt().play(&debit(), "1 cancel"),
        "0 C12, 1 NotRun(Cancelled)"
    );
    assert_eq!(
        kyt().play(&debit(), "1 ACK, 2 cancel, 3 R42"),
        "0 R42, 1 ENQ, 3 ACK, 3 done"
    );
}

#[test]
fn unplugging_is_unknown_once_the_command_is_sent() {
    assert_eq!(
        fresh_kyt().play(&debit(), "1 unplug"),
        "0 C12, 1 NotRun(Transport(Disconnected))"
    );
    assert_eq!(
        kyt().play(&debit(), "1 unplug"),
        "0 R42, 1 Unknown(Transport(Disconnected))"
    );
}

#[test]
fn the_longest_time_out_does_not_overflow() {
    let forever = Options::new().timeout(Duration::MAX);
    assert!(
        kyt()
            .play_with(&debit(), forever, "1 ACK, 100000 R42")
            .ends_with("100000 done")
    );
}

#[test]
fn noise_from_before_the_command_is_forgotten() {
    let mut stage = kyt();
    stage.link.handle_input(stage.now, b"z\x15");
    stage.now = stage.now + Duration::from_millis(50);
    assert_eq!(
        stage.play(&debit(), "1 ACK, 2 R42"),
        "0 R42, 1 ENQ, 2 ACK, 2 done"
    );
}

#[test]
fn a_line_that_repeats_itself_for_ever_does_not_prolong_an_exchange() {
    let repeating = |words: [&str; 3]| -> String {
        let cues = (1..3000).zip(words.iter().cycle());
        cues.map(|(at, word)| format!("{} {word}, ", at * 10))
            .collect()
    };
    let transcript = kyt().play(&quick_debit(), &repeating(["NAK", "noise", "C34"]));
    assert_eq!(
        transcript.rsplit(", ").next(),
        Some("5740 Unknown(Garbled)")
    );
    let transcript = fresh_kyt().play(&quick_debit(), &repeating(["ACK", "noise", "R42"]));
    assert_eq!(transcript.rsplit(", ").next(), Some("360 NotRun(Garbled)"));
}

#[test]
fn an_error_that_comes_too_late_is_kept_until_the_next_command_that_must_not_repeat() {
    let jam = b"\x01\x00\x00\x06\x02C33\x20\x04\x00\x03\x60";
    let (eject, mut stage) = (command("C33", Once, 3), kyt());
    let late = |stage: &Stage<Host>, code: &str| stage.link.late_error(code.parse().unwrap());
    stage.play(&eject, "1 ACK");
    stage.link.handle_input(stage.now, jam);
    stage.play(&command("C16", ReadOnly, 2), "1 ACK, 2 C12, 3 ACK, 4 C16");
    assert_eq!(
        (late(&stage, "C33"), late(&stage, "C34")),
        (Some(ErrorCode::JAM), None)
    );

    stage.play(&eject, "1 ACK");
    assert_eq!(late(&stage, "C33"), None);
    stage.play(
        &command("C16", ReadOnly, 2),
        "1 C33, 2 ACK, 3 C12, 4 ACK, 5 C16",
    );
    assert_eq!(late(&stage, "C33"), None);
}
