//! The CRT-310 host, message by message and to the millisecond, where it differs from the KYT's.

use std::time::Duration;

use crate::script::{Bare, Scripted, command, crt310, fresh_crt310};
use card_core::Repeat::{Once, ReadOnly};
use card_core::{Frame, Instant, Link, Options, Spec};
use crt310_proto::{Command, Framing, Host};

fn capture() -> Bare {
    command("C31", Once, 20)
}

fn entry() -> Bare {
    command("C20", Once, u64::MAX)
}

#[test]
fn the_state_is_under_4_kib() {
    assert!(size_of::<Host>() < 4096);
}

#[test]
fn a_command_waits_5_ms_after_the_last_reply() {
    assert_eq!(
        fresh_crt310().play(&capture(), "1 ACK, 2 P10, 8 ACK, 9 N31"),
        "0 C10, 2 ACK, 7 C31, 9 ACK, 9 done"
    );
}

#[test]
fn a_reader_that_never_stops_replying_does_not_hold_a_command_back_for_ever() {
    let flood: String = (1..2000).map(|at| format!("{} P41, ", at * 3)).collect();
    let transcript = fresh_crt310().play(&capture(), &format!("1 ACK, 2 P10, {flood}"));
    assert!(
        transcript.contains("762 ACK, 764 C31, 765 ACK"),
        "{transcript}"
    );
}

#[test]
fn a_matching_reply_serves_as_the_ack() {
    assert_eq!(
        crt310().play(&capture(), "5 P30, 6 P41, 9 P31"),
        "0 C31, 5 ACK, 6 ACK, 9 ACK, 9 done"
    );
}

#[test]
fn a_lost_reply_is_asked_for_while_the_reader_still_has_it() {
    assert_eq!(
        crt310().play(&capture(), "1 ACK, 290 P31"),
        "0 C31, 141 NAK, 281 NAK, 290 ACK, 290 done"
    );
    assert_eq!(
        crt310().play(&capture(), "1 ACK, 2 P31=head, 260 P31"),
        "0 C31, 252 NAK, 260 ACK, 260 done"
    );
}

#[test]
fn a_lost_command_is_unknown_within_a_second() {
    assert_eq!(
        crt310().play(&capture(), "730 ACK, 731 P10"),
        "0 C31, 309 NAK, 449 NAK, 589 NAK, 729 C10, 731 ACK, 731 Unknown(Lost)"
    );
}

#[test]
fn a_nak_is_believed_if_asking_and_a_probe_bring_no_reply() {
    assert_eq!(
        crt310().play(&capture(), "1 NAK, 502 ACK, 503 P10, 510 P31"),
        "0 C31, 1 NAK, 101 NAK, 201 NAK, 301 NAK, 401 NAK, 501 NAK, 501 C10, 503 ACK, 508 C31, 510 ACK, 510 done"
    );
    assert!(
        crt310()
            .play(&capture(), "1 NAK, 2 EOT, 502 ACK, 503 P10")
            .ends_with("503 Unknown(Lost)")
    );
    assert_eq!(
        crt310().play(&command("C11", ReadOnly, 2), "1 NAK, 210 P11"),
        "0 C11, 1 NAK, 141 NAK, 201 C11, 210 ACK, 210 done"
    );
    assert_eq!(
        crt310().play(&capture(), "1 NAK, 3 P31"),
        "0 C31, 1 NAK, 3 ACK, 3 done"
    );
}

#[test]
fn entry_waits_without_end() {
    assert!(
        crt310()
            .play(&entry(), "1 ACK, 600000 P20")
            .ends_with("600000 done")
    );
}

#[test]
fn a_wait_that_ended_unheard_is_noticed() {
    let transcript = crt310().play(&entry(), "1 ACK, 10085 ACK, 10086 P10");
    assert_eq!(
        transcript,
        "0 C20, 5001 C10, 10001 C10, 10086 ACK, 10086 Unknown(Lost)"
    );
    let silent = Options::new().without_heartbeat();
    assert_eq!(
        crt310().play_with(&entry(), silent, "1 ACK, 60000 P20"),
        "0 C20, 60000 ACK, 60000 done"
    );
    assert!(!crt310().play(&capture(), "1 ACK").contains("C10"));

    // A reader that kept the probe may answer it after the reply.
    let mut stage = crt310();
    stage.play(&entry(), "1 ACK, 6000 P20");
    assert!(stage.play(&capture(), "").starts_with("5 C10"));
}

#[test]
fn an_entry_that_was_never_acknowledged_is_stopped_after_20_s() {
    let transcript = crt310().play(&entry(), "");
    assert!(
        transcript.contains("20449 EOT") && transcript.ends_with("22189 Unknown(Silent)"),
        "{transcript}"
    );
}

#[test]
fn a_cancel_is_confirmed_crossed_or_given_up() {
    let mut stage = crt310();
    assert_eq!(
        stage.play(&entry(), "1 ACK, 9 cancel, 10 cancel, 11 noise, 70 EOT"),
        "0 C20, 9 EOT, 70 Unknown(Cancelled)"
    );
    assert!(stage.play(&capture(), "").starts_with("0 C10"));

    let mut stage = crt310();
    assert_eq!(
        stage.play(&entry(), "1 ACK, 9 cancel, 10 P20"),
        "0 C20, 9 EOT, 10 ACK, 10 done"
    );
    // The confirmation is still to come, and must not end a later wait.
    assert!(stage.play(&capture(), "").starts_with("5 C10"));

    assert_eq!(
        crt310().play(&entry(), "1 ACK, 9 cancel"),
        "0 C20, 9 EOT, 309 EOT, 609 EOT, 909 Unknown(Cancelled)"
    );
    assert_eq!(
        crt310().play(&entry(), "1 ACK, 2 EOT, 9 P20"),
        "0 C20, 9 ACK, 9 done"
    );
    assert!(
        crt310()
            .play(&entry(), "800 cancel, 801 P10, 802 EOT")
            .ends_with("800 EOT, 801 ACK, 802 Unknown(Cancelled)")
    );
}

#[test]
fn a_wait_that_times_out_is_stopped() {
    let options = Options::new().timeout(Duration::from_millis(200));
    assert_eq!(
        crt310().play_with(&entry(), options, "1 ACK, 205 EOT"),
        "0 C20, 201 EOT, 205 Unknown(TimedOut)"
    );
}

#[test]
fn an_earlier_programs_wait_is_stopped() {
    let transcript = fresh_crt310().play(
        &capture(),
        "1741 EOT, 1742 ACK, 1743 P10, 1750 ACK, 1751 P11, 1760 P31",
    );
    assert!(
        transcript.ends_with(
            "1740 EOT, 1740 C10, 1743 ACK, 1748 C11, 1751 ACK, 1756 C31, 1760 ACK, 1760 done"
        ),
        "{transcript}"
    );
    assert!(
        fresh_crt310()
            .play(&capture(), "")
            .ends_with("3480 NotRun(Silent)")
    );
}

#[test]
fn apdu_replies_match_by_slot() {
    let answers = |code, reply| {
        crt310()
            .play(&command(code, Once, 1), &format!("1 ACK, 2 {reply}"))
            .ends_with(" 2 done")
    };
    for (code, reply) in [
        ("CI9", "PI4"),
        ("CI3", "PI5"),
        ("CI5", "PI?"),
        ("CII", "PID"),
        ("CIE", "PIO"),
        ("CZ7", "PZ6"),
        ("CI9", "NI9"),
    ] {
        assert!(answers(code, reply), "{code} {reply}");
    }
    for (code, reply) in [
        ("CI9", "PID"),
        ("CI9", "PZ4"),
        ("CI9", "NI4"),
        ("CI8", "PI4"),
        ("CZ4", "PZ3"),
        ("CI9", "CI9=ab"),
    ] {
        assert!(!answers(code, reply), "{code} {reply}");
    }
}

#[test]
fn a_probe_comes_between_apdus_and_between_their_parts() {
    for (first, reply, next) in [
        ("CI9", "PI4", "CI9"),
        ("CI9", "PI5", "CI7"),
        ("CZ5", "PZ7", "CZ6"),
        ("CIE", "PIG", "CIE"),
    ] {
        let mut stage = crt310();
        stage.play(&command(first, Once, 20), &format!("1 ACK, 2 {reply}"));
        assert!(
            stage
                .play(&command(next, Once, 20), "")
                .starts_with("5 C10"),
            "{next}"
        );
    }
}

fn report(start: &[u8], padding: u8) -> Vec<u8> {
    let mut report = start.to_vec();
    report.resize(64, padding);
    report
}

#[test]
fn over_hid_a_nak_counts_only_with_even_padding() {
    for (nak, resent_at) in [(report(b"\x15", 0), 200), (report(b"\x15\x90", 0), 330)] {
        let mut host = Host::new(Framing::Hid);
        host.start(Instant::ZERO, &command("C11", ReadOnly, 2))
            .unwrap();
        let probe = report(b"\xF2\x00\x03C10\xC5\x2A", 0xFF);
        assert_eq!(host.poll_transmit(Instant::ZERO), Some(&probe[..]));
        host.handle_input(Instant::ZERO, &nak);
        let resent = (0..1000).find(|&millis| {
            host.handle_timeout(Instant::from_millis(millis));
            host.poll_transmit(Instant::from_millis(millis)) == Some(&probe[..])
        });
        assert_eq!(resent, Some(resent_at));
    }
}

#[test]
fn over_hid_a_long_command_goes_out_report_by_report() {
    let (mut host, mut now) = (Host::new(Framing::Hid), Instant::ZERO);
    let spec = Spec::new("CI9".parse().unwrap(), "test", Once, Duration::MAX);
    let apdu = Bare::new(spec, (0..120).collect());
    host.start(now, &apdu).unwrap();
    host.poll_transmit(now).unwrap();
    host.handle_input(now, &report(b"\x06", 0xFF));
    host.handle_input(
        now,
        &report(
            &Host::encode(Frame::new("P10".parse().unwrap(), b"00")),
            0xFF,
        ),
    );
    assert_eq!(host.poll_transmit(now), Some(&report(b"\x06", 0xFF)[..]));
    now = host.poll_timeout().unwrap();
    let sent: Vec<_> = std::iter::from_fn(|| host.poll_transmit(now).map(<[u8]>::to_vec)).collect();
    let frame = apdu.encode(&mut [0; 128]).unwrap().to_vec();
    assert_eq!(sent, [&frame[..64], &frame[64..]]);
}

#[test]
fn an_echo_of_the_command_is_no_reply() {
    assert_eq!(
        crt310().play(&capture(), "1 C31=echo, 2 ACK, 9 P31"),
        "0 C31, 9 ACK, 9 done"
    );
}

#[test]
fn probing_for_a_lost_command_ends_with_its_time_out() {
    // The third probe fails 2469.2 ms after the command.
    for (micros, interrupt) in [(2_469_200, "2469 EOT"), (2_469_201, "3049 EOT")] {
        let options = Options::new().timeout(Duration::from_micros(micros));
        let transcript = crt310().play_with(&capture(), options, "");
        assert!(transcript.contains(interrupt), "{transcript}");
    }
}

#[test]
fn a_frame_without_a_status_is_no_reply() {
    assert_eq!(
        crt310().play(&capture(), "1 ACK, 2 P41=echo, 9 P31"),
        "0 C31, 9 ACK, 9 done"
    );
}

#[test]
fn only_work_of_over_20_s_gets_a_heartbeat() {
    let beats = |seconds| {
        crt310()
            .play(&command("C31", Once, seconds), "1 ACK, 6000 P31")
            .contains("5001 C10")
    };
    assert_eq!([10, 20, 21].map(beats), [false, false, true]);
}

#[test]
fn over_hid_a_reply_ends_a_command_that_is_still_going_out() {
    let (mut host, mut now) = (Host::new(Framing::Hid), Instant::ZERO);
    let reply = |code: &str, payload: &[u8]| {
        report(
            &Host::encode(Frame::new(code.parse().unwrap(), payload)),
            0xFF,
        )
    };
    let spec = Spec::new("CI9".parse().unwrap(), "test", Once, Duration::MAX);
    host.start(now, &Bare::new(spec, vec![7; 120])).unwrap();
    host.poll_transmit(now).unwrap();
    host.handle_input(now, &[report(b"\x06", 0xFF), reply("P10", b"00")].concat());
    host.poll_transmit(now).unwrap();
    now = host.poll_timeout().unwrap();
    host.poll_transmit(now).unwrap();
    host.handle_input(now, &reply("NI9", b"04"));
    let sent: Vec<_> = std::iter::from_fn(|| host.poll_transmit(now).map(<[u8]>::to_vec)).collect();
    assert_eq!(sent, [report(b"\x06", 0xFF)]);
    assert_eq!(host.poll_event().unwrap().unwrap().payload(), b"04");
}

#[test]
fn over_hid_a_long_frame_is_found_at_once_behind_one_that_lost_a_report() {
    let frame = |length| {
        let spec = Spec::new("PI0".parse().unwrap(), "test", Once, Duration::ZERO);
        Bare::new(spec, vec![b'0'; length])
            .encode(&mut [0; 200])
            .unwrap()
            .to_vec()
    };
    let (mut reassembler, mut found) = (crt310_proto::hid::Reassembler::new(), Vec::new());
    for piece in frame(100).chunks(64).take(1).chain(frame(150).chunks(64)) {
        reassembler.feed(&report(piece, 0xFF), |item| {
            if let card_core::Item::Frame { frame, .. } = item {
                found.push(frame.payload().len());
            }
        });
    }
    assert_eq!(found, [150]);
}
