//! A line that gives the host back what it sends.

use super::*;

#[test]
fn an_echo_of_the_command_is_no_reply() {
    assert_eq!(
        kyt().play(&debit(), "1 R42=echo, 2 ACK, 3 R42"),
        "0 R42, 2 ENQ, 3 ACK, 3 done"
    );
}

#[test]
fn a_frame_without_a_status_is_no_reply() {
    assert_eq!(
        kyt().play(&debit(), "1 ACK, 2 C11=echo, 3 R42"),
        "0 R42, 1 ENQ, 3 ACK, 3 done"
    );
}

#[test]
fn on_an_echoing_line_only_the_hosts_own_control_characters_are_ignored() {
    assert_eq!(
        kyt().play(&debit(), "1 R42=echo, 2 C11, 3 ACK, 10 ACK, 11 R42"),
        "0 R42, 2 ACK, 10 ENQ, 11 ACK, 11 done"
    );
    assert_eq!(
        kyt().play(&debit(), "1 R42=echo, 2 C11, 3 NAK, 62 R42"),
        "0 R42, 2 ACK, 3 ENQ, 62 ACK, 62 done"
    );
}

#[test]
fn a_line_that_stops_echoing_is_noticed_after_one_exchange() {
    let mut stage = kyt();
    stage.play(&debit(), "1 R42=echo, 2 ACK, 3 R42");
    stage.play(&command("C34", Once, 15), "1 ACK, 2 C34");
    assert_eq!(
        stage.play(&debit(), "1 ACK, 2 R42"),
        "0 R42, 1 ENQ, 2 ACK, 2 done"
    );
}

/// A command whose data is a reply's status and `rest`.
fn like_a_reply(rest: &[u8]) -> Bare {
    let spec = kyt_proto::Command::spec(&quick_debit());
    Bare::new(spec, [&[0, 0, 1], rest].concat())
}

#[test]
fn a_reply_with_the_very_bytes_of_its_command_is_taken_when_it_comes_again() {
    assert_eq!(
        kyt().play(&like_a_reply(b"a"), "1 ACK, 2 R42=a, 1502 R42=a"),
        "0 R42, 1 ENQ, 1001 ENQ, 1501 NAK, 1502 ACK, 1502 done=a"
    );
    assert!(
        kyt()
            .play(&like_a_reply(b"a"), "1 R42=a, 1 R42=a, 2 ACK, 3 R42=b")
            .ends_with("3 done=b")
    );
}

#[test]
fn a_late_echo_is_no_late_reply() {
    let refusal = Bare::new(
        kyt_proto::Command::spec(&quick_debit()),
        vec![0x20, 0x04, 0],
    );
    let mut stage = kyt();
    stage.play(&refusal, "1 unplug");
    let echo = b"\x01\x00\x00\x06\x02R42\x20\x04\x00\x03\x77";
    assert!(kyt_proto::frame::parse(echo).is_ok());
    stage.link.handle_input(stage.now, echo);
    stage.play(&command("C16", ReadOnly, 2), "1 ACK, 2 C12, 3 ACK, 4 C16");
    assert_eq!(stage.link.late_error("R42".parse().unwrap()), None);
}
