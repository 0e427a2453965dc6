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
        kyt().play(
            &debit(),
            "1 R42=echo, 2 C11, 3 NAK, 60 R42=echo, 61 ACK, 62 R42"
        ),
        "0 R42, 2 ACK, 53 R42, 61 ENQ, 62 ACK, 62 done"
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
