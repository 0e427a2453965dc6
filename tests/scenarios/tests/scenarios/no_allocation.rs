//! The codecs and the links allocate nothing, by the count of an allocator that counts.

use std::hint::black_box;
use std::time::Duration;

use crate::script::Scripted;
use card_core::mifare::Block;
use card_core::{Instant, Link};
use crt310_proto::{Framing, hid};
use kyt_proto::Model;

const BLOCK: Block = Block::new(4);

fn allocations(work: impl FnOnce()) -> u64 {
    allocation_counter::measure(work).count_total
}

/// Answers each of the host's messages with the next of `answers`, and lets time pass when they
/// run out.
fn converse(host: &mut impl Link, answers: &[Vec<u8>], chunk: usize) {
    let (mut now, mut answers) = (Instant::ZERO, answers.iter());
    while let Some(deadline) = host.poll_timeout() {
        now = now + Duration::from_millis(5);
        while black_box(host.poll_transmit(now)).is_some() {}
        match answers.next() {
            Some(answer) => answer
                .chunks(chunk)
                .for_each(|bytes| host.handle_input(now, bytes)),
            None => now = deadline.max(now),
        }
        host.handle_timeout(now);
    }
}

/// The probe's exchange, then the command's, with noise and a damaged copy before its reply.
fn answers<L: Scripted>(probe: &str, code: &str, data: &[u8]) -> Vec<Vec<u8>> {
    let reply = |code: &str, data| {
        L::encode(card_core::Frame::new(
            code.parse().unwrap(),
            &[L::GOOD, data].concat(),
        ))
    };
    let (good, mut damaged) = (reply(code, data), reply(code, data));
    damaged[9] ^= 1;
    vec![
        vec![6],
        reply(probe, b""),
        vec![],
        vec![6],
        b"noise".to_vec(),
        damaged,
        good,
    ]
}

#[test]
fn the_counter_counts() {
    assert_eq!(allocations(|| drop(black_box(vec![0_u8; 9]))), 1);
}

#[test]
fn kyt() {
    use kyt_proto::command::{AnyCommand, ReadBlock};
    use kyt_proto::{Command, Host, frame};

    let answers = answers::<Host>("C12", "R31", &[&[1, 0][..], &[7; 16]].concat());
    let work = || {
        let (mut host, command) = (Host::new(Model::Cim1000), ReadBlock { block: BLOCK });
        host.start(Instant::ZERO, &command).unwrap();
        converse(&mut host, &answers, 3);
        let data = command.parse_reply(Model::Cim1000, host.poll_event().unwrap().unwrap());
        assert_eq!(data.unwrap().as_bytes(), &[7; 16]);

        host.start(Instant::ZERO, &command).unwrap();
        converse(&mut host, &[], 1);
        assert!(host.poll_event().unwrap().is_err());

        let buffer = &mut [0; 32];
        let (frame, _) = frame::parse(command.encode(Model::Cim1000, buffer).unwrap()).unwrap();
        AnyCommand::parse(Model::Cim1000, frame).unwrap();
    };
    assert_eq!(allocations(work), 0);
}

#[test]
fn crt310() {
    use crt310_proto::chain::Chain;
    use crt310_proto::command::{AnyCommand, Interface};
    use crt310_proto::{Command, Host, frame};

    let serial = answers::<Host>("P10", "PI4", &[0x90; 40]);
    let reports: Vec<Vec<u8>> = serial
        .iter()
        .map(|message| hid::reports(message).flatten().collect())
        .collect();
    for (framing, answers, chunk) in [(Framing::Serial, serial, 3), (Framing::Hid, reports, 64)] {
        let work = || {
            let (mut host, response) = (Host::new(framing), &mut [0; 64]);
            let mut chain = Chain::new(Interface::Chip, &[0x55; 200], response).unwrap();
            let command = chain.command().unwrap();
            host.start(Instant::ZERO, &command).unwrap();
            converse(&mut host, &answers, chunk);
            chain
                .handle_reply(
                    &command
                        .parse_reply(host.poll_event().unwrap().unwrap())
                        .unwrap(),
                )
                .unwrap();
            assert_eq!(chain.response(), Some(&[0x90; 40][..]));

            let buffer = &mut [0; 256];
            AnyCommand::parse(frame::parse(command.encode(buffer).unwrap()).unwrap().0).unwrap();
        };
        assert_eq!(allocations(work), 0);
    }
}
