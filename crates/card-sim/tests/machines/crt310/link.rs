//! The simulated reader's side of an exchange, byte by byte, against the manual's state table.

use card_core::Instant;
use card_sim::Simulated;
use card_sim::crt310::Crt310Reader;
use crt310_proto::{Framing, frame};

const STATUS: &[u8] = b"\xF2\x00\x03C10\xC5\x2A";
const ACK: &[u8] = b"\x06";
const NAK: &[u8] = b"\x15";
const DLE_EOT: &[u8] = b"\x10\x04";
const NOTHING: &[u8] = b"";

fn framed(text: &[u8]) -> Vec<u8> {
    let mut bytes = [
        &[0xF2],
        &text.len().to_be_bytes()[size_of::<usize>() - 2..],
        text,
    ]
    .concat();
    bytes.extend(frame::checksum(&bytes).to_be_bytes());
    bytes
}

/// At each time in milliseconds, gives the input and expects all the output since the last.
#[track_caller]
fn play(framing: Framing, script: &[(u64, &[u8], &[u8])]) {
    let mut reader = Crt310Reader::new(framing);
    for &(millis, input, expected) in script {
        reader.handle_input(Instant::from_millis(millis), input);
        let output: Vec<u8> = std::iter::from_fn(|| reader.poll_transmit())
            .flatten()
            .collect();
        assert_eq!(output, expected, "at {millis} ms");
    }
}

#[test]
fn a_reply_is_kept_for_300_ms_from_each_nak_or_until_the_ack() {
    let reply = &framed(b"N10B0")[..];
    let start = [
        (0, STATUS, ACK),
        (1, NAK, NOTHING),
        (2, NOTHING, reply),
        (301, NAK, reply),
    ];
    play(
        Framing::Serial,
        &[&start[..], &[(600, NAK, reply), (900, NAK, NOTHING)]].concat(),
    );
    play(
        Framing::Serial,
        &[&start[..], &[(302, ACK, NOTHING), (303, NAK, NOTHING)]].concat(),
    );
    play(
        Framing::Serial,
        &[&start[..], &[(302, STATUS, ACK)]].concat(),
    );
    play(
        Framing::Serial,
        &[&start[..], &[(302, DLE_EOT, DLE_EOT), (303, NAK, NOTHING)]].concat(),
    );
}

#[test]
fn a_gap_of_250_ms_or_a_bad_crc_gets_a_nak() {
    play(
        Framing::Serial,
        &[
            (0, &STATUS[..2], NOTHING),
            (249, &STATUS[2..5], NOTHING),
            (498, &STATUS[5..], ACK),
        ],
    );
    play(
        Framing::Serial,
        &[
            (0, &STATUS[..4], NOTHING),
            (249, NOTHING, NOTHING),
            (250, NOTHING, NAK),
        ],
    );
    play(
        Framing::Serial,
        &[
            (0, b"\xF2\x00\x03C10\xC5\x2B", NAK),
            (9, b"noise\x06\x15", NOTHING),
        ],
    );
}

#[test]
fn only_dle_eot_is_heard_while_a_command_runs() {
    let (initialized, accept) = (framed(b"P0300"), framed(b"C20"));
    play(
        Framing::Serial,
        &[
            (0, &framed(b"C0332400"), ACK),
            (5, ACK, &initialized),
            (10, &accept, ACK),
            (60_000, STATUS, NOTHING),
            (60_001, b"\x10", NOTHING),
            (60_002, b"\x04", DLE_EOT),
            (60_003, &accept, ACK),
            (90_000, NOTHING, NOTHING),
        ],
    );
}

#[test]
fn the_rest_of_a_report_is_padding() {
    let report = |start: &[u8], fill: &[u8]| -> Vec<u8> {
        start
            .iter()
            .chain(fill.iter().cycle())
            .take(64)
            .copied()
            .collect()
    };
    let (ack, reply) = (report(ACK, b"\xFF"), report(&framed(b"N10B0"), b"\xFF"));
    play(
        Framing::Hid,
        &[
            (0, &report(b"\x00", STATUS), NOTHING),
            (1, &report(STATUS, DLE_EOT), &ack),
            (5, &report(ACK, STATUS), &reply),
            (6, &report(DLE_EOT, STATUS), &report(DLE_EOT, b"\xFF")),
        ],
    );
}
