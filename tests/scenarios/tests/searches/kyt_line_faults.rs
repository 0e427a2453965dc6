//! The outcome rule on KYT machines, under every placement of line faults and every reading of
//! the manuals.

use std::time::Duration;

use card_core::{Code, Outcome, Transport};
use card_sim::Sim;
use card_sim::card::{Card, Chip, Classic, Stripe};
use card_sim::kyt::{KytMachine, Place, Readings};
use cardpath::{Auth, Block, BlockData, CardFate, Job, Position, Track, TrackData, Uid};
use cardpath_tests::proof::{Case, Promise, Search, Tally, outcome};
use cardpath_tests::run;
use cardpath_tests::ways::{Host, Line, Way};
use kyt_proto::command::{Debit, ReadTrack};
use kyt_proto::{Command, Model};

type Dispenser = Host<KytMachine, card_ops::Dispenser<Line<KytMachine>>>;

const PURSE: Block = Block::new(4);

fn track(track: Track, text: &str) -> TrackData {
    TrackData::new(track, text).unwrap()
}

/// A purse whose bytes, 06 15 18 05, are all control characters.
const BALANCE: i32 = 0x0518_1506;

fn card() -> Card {
    let classic = Classic::new_1k(Uid::new(&[1, 2, 3, 4]).unwrap()).with_value(PURSE, BALANCE);
    let card = Card::new()
        .with_stripe(Stripe::new())
        .with_classic(classic)
        .with_chip(Chip::t1().with_file(0x0101, b"\x06\x15"));
    card.with_track(&track(Track::One, "ONE"))
        .with_track(&track(Track::Three, "3"))
}

fn cold(sim: &Sim<KytMachine>, way: Way) -> Dispenser {
    sim.with(|machine| machine.load(card()));
    let line = Line::new(sim, way);
    let ops = card_ops::Dispenser::new(line.clone(), sim.with(|machine| machine.model()));
    Host { line, ops }
}

fn warm(sim: &Sim<KytMachine>, way: Way) -> Dispenser {
    let mut machine = cold(sim, way);
    run!(machine.status()).unwrap();
    machine
}

fn holding(sim: &Sim<KytMachine>, way: Way, position: Position) -> Dispenser {
    let mut machine = cold(sim, way);
    run!(machine.dispense(position)).unwrap();
    machine
}

fn runs(machine: &KytMachine, codes: &str) -> Vec<u64> {
    codes
        .split(' ')
        .map(|code| machine.runs(code.parse::<Code>().unwrap()))
        .collect()
}

/// Each kind of exchange, as the shortest operation that has it.
fn exchanges() -> Vec<Case<KytMachine, Dispenser>> {
    let at_mag = |sim: &Sim<KytMachine>, way: Way| holding(sim, way, Position::Mag);
    let at_rf = |sim: &Sim<KytMachine>, way: Way| holding(sim, way, Position::Rf);
    let with_chip = |sim: &Sim<KytMachine>, way: Way| {
        let mut machine = holding(sim, way, Position::Chip);
        run!(machine.reset_chip()).unwrap();
        assert_eq!(
            run!(machine.transmit(b"\x00\xA4\x00\x0C\x02\x01\x01")).unwrap(),
            b"\x90\x00"
        );
        machine
    };
    let after_a_read = |sim: &Sim<KytMachine>, way: Way| {
        let mut machine = holding(sim, way, Position::Mag);
        run!(machine.read_track(Track::Three)).unwrap();
        machine
    };
    let after_a_debit = |sim: &Sim<KytMachine>, way: Way| {
        let mut machine = holding(sim, way, Position::Rf);
        run!(machine.debit(PURSE, 1, &Auth::default())).unwrap();
        machine
    };
    vec![
        Case::new(
            "dispense",
            warm,
            |m| outcome(run!(m.dispense(Position::Rf)), |()| true),
            |m| runs(m, "C31"),
        ),
        Case::new(
            "move",
            at_mag,
            |m| outcome(run!(m.move_to(Position::Rf)), |()| true),
            |m| runs(m, "C32"),
        ),
        Case::new(
            "eject",
            at_mag,
            |m| outcome(run!(m.eject()), |()| true),
            |m| runs(m, "C33"),
        ),
        Case::new(
            "capture",
            at_mag,
            |m| outcome(run!(m.capture()), |()| true),
            |m| runs(m, "C34"),
        ),
        Case::new(
            "write track",
            at_mag,
            |m| outcome(run!(m.write_track(&track(Track::Two, "12"))), |()| true),
            |m| runs(m, "M33"),
        ),
        Case::new(
            "credit",
            at_rf,
            |m| {
                outcome(run!(m.credit(PURSE, 6, &Auth::default())), |now| {
                    now == BALANCE + 6
                })
            },
            |m| runs(m, "R41"),
        ),
        Case::new(
            "debit",
            after_a_debit,
            |m| {
                outcome(run!(m.debit(PURSE, 6, &Auth::default())), |now| {
                    now == BALANCE - 7
                })
            },
            |m| runs(m, "R42"),
        ),
        Case::new(
            "read after a read with the same code",
            after_a_read,
            |m| {
                outcome(
                    run!(m.execute(&ReadTrack { track: Track::One })),
                    |reading| reading.as_bytes() == b"ONE",
                )
            },
            |_| Vec::new(),
        ),
        Case {
            promise: Promise::Honest,
            ..Case::new(
                "APDU after an APDU",
                with_chip,
                |m| {
                    outcome(run!(m.transmit(b"\x00\xB0\x00\x00\x02")), |response| {
                        response == b"\x06\x15\x90\x00"
                    })
                },
                |m| runs(m, "I22"),
            )
        },
        Case {
            promise: Promise::Honest,
            ..Case::new(
                "bare debit after a debit",
                after_a_debit,
                |m| {
                    outcome(
                        run!(m.execute(&Debit {
                            block: PURSE,
                            amount: 1.into(),
                        })),
                        |()| true,
                    )
                },
                |m| runs(m, "R42"),
            )
        },
    ]
}

fn issue() -> Case<KytMachine, Dispenser> {
    let run = |machine: &mut Dispenser| {
        let job = Job::new()
            .track(track(Track::Two, "1234567890=2512"))
            .block(Block::new(5), BlockData::new([6; 16]));
        outcome(run!(machine.issue(&job)), |issued| {
            issued.card == CardFate::Presented
        })
    };
    Case {
        promise: Promise::FinishesFromCold,
        ..Case::new("issue", cold, run, |m| runs(m, "C31 M33 R32 C33"))
    }
}

fn prove(cases: &[Case<KytMachine, Dispenser>], search: Search, model: Model) {
    prove_under(1, cases, search, model);
}

/// Under four of the 16 readings, which give each answer to each question twice.
fn sample(cases: &[Case<KytMachine, Dispenser>], search: Search, model: Model) {
    prove_under(5, cases, search, model);
}

fn prove_under(step: usize, cases: &[Case<KytMachine, Dispenser>], search: Search, model: Model) {
    for case in cases {
        let mut tally = Tally::default();
        for readings in Readings::all().step_by(step) {
            let found = case.search(
                search,
                &|| KytMachine::new(model).with_readings(readings),
                &mut tally,
            );
            assert_eq!(found, Ok(()), "{readings:?}");
        }
        println!("{model} {search:?} {}: {tally}", case.name);
        assert!(tally.done > 100);
    }
}

#[test]
fn one_common_fault() {
    prove(&exchanges(), Search::ShortSingles, Model::Cim1000);
    prove(&[issue()], Search::ShortSingles, Model::Cim1000);
}

#[test]
fn any_one_fault() {
    sample(&exchanges(), Search::Singles, Model::Cim1000);
    sample(&[issue()], Search::Singles, Model::Cim1000);
}

#[test]
fn any_one_fault_while_printing() {
    let run = |machine: &mut Dispenser| {
        outcome(
            run!(machine.issue(&Job::new().print("AB".parse().unwrap()))),
            |_| true,
        )
    };
    // A print may be erased and done again, so what counts is what the card shows.
    let effects = |machine: &KytMachine| {
        let printed = machine
            .card()
            .map_or(0, |card| card.printed().matches("AB").count() as u64);
        [runs(machine, "C31"), vec![printed], runs(machine, "C33")].concat()
    };
    sample(
        &[Case::new("issue with print", warm, run, effects)],
        Search::Singles,
        Model::Cip1000,
    );
}

#[test]
fn long_two_common_faults() {
    sample(&exchanges(), Search::ShortPairs, Model::Cim1000);
    sample(&[issue()], Search::ShortPairs, Model::Cim1000);
}

#[test]
fn long_every_reading() {
    for search in [Search::Singles, Search::ShortPairs] {
        prove(&exchanges(), search, Model::Cim1000);
        prove(&[issue()], search, Model::Cim1000);
    }
}

#[test]
fn long_any_two_faults() {
    prove(&exchanges(), Search::Pairs, Model::Cim1000);
}

#[test]
fn long_three_common_faults() {
    let mut cases = exchanges();
    cases.retain(|case| case.name == "dispense" || case.promise == Promise::Honest);
    prove(&cases, Search::ShortTriples, Model::Cim1000);
}

/// The textbook driver: when something does not come in time, it sends the command again.
fn debit_with_plain_resend(port: &mut Sim<KytMachine>) -> Result<bool, Outcome> {
    let mut buffer = [0; 64];
    let command = Debit {
        block: PURSE,
        amount: 1.into(),
    }
    .encode(Model::Cim1000, &mut buffer)
    .unwrap()
    .to_vec();
    let mut ask = |bytes: &[u8], seconds| {
        port.write(bytes).unwrap();
        let count = port
            .read(&mut buffer, port.now() + Duration::from_secs(seconds))
            .unwrap();
        buffer[..count].to_vec()
    };
    for _ in 0..3 {
        if ask(&command, 1) == [0x06] && kyt_proto::frame::parse(&ask(&[0x05], 15)).is_ok() {
            ask(&[0x06], 0);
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
        prepare: |sim: &Sim<KytMachine>, _| {
            sim.with(|machine| machine.put_card(card(), Place::Inside(Position::Rf)));
            sim.clone()
        },
        run: debit_with_plain_resend,
        effects: |machine| runs(machine, "R42"),
        in_step: |_| true,
    };
    let found = case.search(
        Search::Singles,
        &|| KytMachine::new(Model::Cim1000),
        &mut Tally::default(),
    );
    assert_eq!(
        found,
        Err("plain resend: ran twice ([2]) under [(1, Drop)]".to_owned())
    );
}
