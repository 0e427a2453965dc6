//! The outcome rule on the CRT-310, under every placement of line faults, in both framings.

use std::time::Duration;

use card_core::{Outcome, Transport};
use card_sim::card::Chip;
use card_sim::crt310::{Crt310Reader, Customer, demo_card};
use card_sim::{Sim, Simulated};
use cardpath::{Auth, Block, BlockData, Entry, Framing};
use cardpath_tests::proof::{Case, Promise, Search, Tally, outcome};
use cardpath_tests::run;
use cardpath_tests::ways::{Host, Line, Way};
use crt310_proto::command::{Capture, Initialize};
use crt310_proto::{CardPlace, Command};

type Reader = Host<Crt310Reader, card_ops::Reader<Line<Crt310Reader>>>;

const PURSE: Block = Block::new(5);

/// Every report of a reply that holds this starts with a control character.
fn file() -> Vec<u8> {
    [0x15, 0x15, 0x06].into_iter().cycle().take(300).collect()
}

fn customer() -> Customer {
    Customer::new(demo_card().with_chip(Chip::t1().with_file(0x0101, &file())))
        .takes_after(Duration::MAX)
}

fn waiting(sim: &Sim<Crt310Reader>, way: Way) -> Reader {
    sim.with(|device| device.add_customer(customer()));
    let framing = if sim.with(|device| device.uses_reports()) {
        Framing::Hid
    } else {
        Framing::Serial
    };
    let line = Line::new(sim, way);
    let ops = card_ops::Reader::new(line.clone(), framing);
    let mut reader = Host { line, ops };
    run!(reader.status()).unwrap();
    reader
}

fn holding(sim: &Sim<Crt310Reader>, way: Way) -> Reader {
    let mut reader = waiting(sim, way);
    run!(reader.accept(&Entry::new())).unwrap();
    reader
}

fn runs(device: &Crt310Reader, code: &str) -> Vec<u64> {
    vec![device.runs(code.parse().unwrap())]
}

fn apdu(
    name: &'static str,
    run: fn(&mut Reader) -> Result<bool, Outcome>,
) -> Case<Crt310Reader, Reader> {
    let with_chip = |sim: &Sim<Crt310Reader>, way: Way| {
        let mut reader = holding(sim, way);
        run!(reader.reset_chip()).unwrap();
        assert_eq!(
            run!(reader.transmit(b"\x00\xA4\x00\x0C\x02\x01\x01")).unwrap(),
            b"\x90\x00"
        );
        reader
    };
    let apdus = |device: &Crt310Reader| vec![device.card().unwrap().chip().unwrap().apdus_run()];
    Case {
        promise: Promise::Honest,
        ..Case::new(name, with_chip, run, apdus)
    }
}

fn exchanges() -> Vec<Case<Crt310Reader, Reader>> {
    let ejected = |sim: &Sim<Crt310Reader>, way: Way| {
        let mut reader = holding(sim, way);
        run!(reader.eject()).unwrap();
        reader
    };
    let after_a_debit = |sim: &Sim<Crt310Reader>, way: Way| {
        let mut reader = holding(sim, way);
        run!(reader.debit(PURSE, 1, &Auth::default())).unwrap();
        reader
    };
    vec![
        Case::new(
            "accept",
            waiting,
            |r| outcome(run!(r.accept(&Entry::new())), |()| true),
            |d| runs(d, "C20"),
        ),
        Case::new(
            "eject",
            holding,
            |r| outcome(run!(r.eject()), |()| true),
            // A second eject or retrieve only confirms the first, so the card's place is what counts.
            |d| vec![(d.position() == CardPlace::Exit).into()],
        ),
        Case::new(
            "retrieve",
            ejected,
            |r| outcome(run!(r.retrieve()), |()| true),
            |d| vec![(d.position() == CardPlace::Inside).into()],
        ),
        Case {
            promise: Promise::FinishesUninterrupted,
            ..Case::new(
                "capture",
                holding,
                |r| outcome(run!(r.capture()), |()| true),
                |d| runs(d, "C31"),
            )
        },
        Case::new(
            "credit",
            after_a_debit,
            |r| {
                outcome(run!(r.credit(PURSE, 6, &Auth::default())), |now| {
                    now == 1005
                })
            },
            |d| vec![d.runs_named("credit").unwrap()],
        ),
        Case::new(
            "debit",
            after_a_debit,
            |r| outcome(run!(r.debit(PURSE, 6, &Auth::default())), |now| now == 993),
            |d| vec![d.runs_named("debit").unwrap()],
        ),
        Case::new(
            "write block",
            after_a_debit,
            |r| {
                outcome(
                    run!(r.write_block(
                        Block::new(6),
                        &BlockData::new([0x15; 16]),
                        &Auth::default()
                    )),
                    |()| true,
                )
            },
            |d| vec![d.runs_named("write block").unwrap()],
        ),
        apdu("APDU with the same response as the last", |r| {
            outcome(
                run!(r.transmit(b"\x00\xA4\x00\x0C\x02\x01\x01")),
                |response| response == b"\x90\x00",
            )
        }),
        apdu("chained response", |r| {
            outcome(
                run!(r.transmit(b"\x00\xB0\x00\x00\x00\x01\x2C")),
                |response| response == [&file()[..], b"\x90\x00"].concat(),
            )
        }),
        apdu("chained command", |r| {
            let update = [b"\x00\xD6\x00\x00\x00\x01\x2C", &file()[..]].concat();
            outcome(run!(r.transmit(&update)), |response| {
                response == b"\x90\x00"
            })
        }),
    ]
}

fn prove(cases: &[Case<Crt310Reader, Reader>], search: Search) {
    for case in cases {
        let mut tally = Tally::default();
        for framing in [Framing::Hid, Framing::Serial] {
            assert_eq!(
                case.search(search, &|| Crt310Reader::new(framing), &mut tally),
                Ok(()),
                "{framing:?}"
            );
        }
        println!("CRT-310 {search:?} {}: {tally}", case.name);
        assert!(tally.done > 30);
    }
}

#[test]
fn one_common_fault() {
    prove(&exchanges(), Search::ShortSingles);
}

#[test]
fn any_one_fault() {
    prove(&exchanges(), Search::Singles);
}

#[test]
fn long_two_common_faults() {
    prove(&exchanges(), Search::ShortPairs);
}

#[test]
fn long_any_two_faults() {
    prove(&exchanges(), Search::Pairs);
}

#[test]
fn long_three_common_faults() {
    let mut cases = exchanges();
    cases.retain(|case| case.name == "capture" || case.name.starts_with("APDU"));
    prove(&cases, Search::ShortTriples);
}

/// The manual's own host: with no ACK in 300 ms, or no reply in 20 s, it sends the command again.
fn with_plain_resend(
    port: &mut Sim<Crt310Reader>,
    command: &impl Command,
) -> Result<bool, Outcome> {
    let frame = command.encode(&mut [0; 64]).unwrap().to_vec();
    let hear = |port: &mut Sim<Crt310Reader>, millis| {
        let mut buffer = [0; 64];
        let count = port
            .read(&mut buffer, port.now() + Duration::from_millis(millis))
            .unwrap();
        buffer[..count].to_vec()
    };
    for _ in 0..3 {
        port.write(&frame).unwrap();
        if hear(port, 300) == [0x06] && crt310_proto::frame::parse(&hear(port, 20_000)).is_ok() {
            port.write(&[0x06]).unwrap();
            return Ok(true);
        }
    }
    Err(Outcome::Unknown)
}

#[test]
fn the_search_catches_a_plain_resend() {
    let case = Case {
        name: "plain resend",
        promise: Promise::Honest,
        prepare: |sim: &Sim<Crt310Reader>, _| {
            with_plain_resend(&mut sim.clone(), &Initialize::IN_PLACE).unwrap();
            sim.with(|device| device.put_inside(customer()));
            sim.clone()
        },
        run: |port| with_plain_resend(port, &Capture),
        effects: |device| runs(device, "C31"),
        in_step: |_| true,
    };
    let found = case.search(
        Search::ShortSingles,
        &|| Crt310Reader::new(Framing::Serial),
        &mut Tally::default(),
    );
    assert!(
        found
            .as_ref()
            .is_err_and(|violation| violation.contains("ran twice")),
        "{found:?}"
    );
}
