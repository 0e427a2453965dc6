//! An operation is dropped at each of its awaits. Nothing runs twice, and the device stays usable.

use std::time::Duration;

use card_core::block_on;
use card_ops::{Auth, Dispenser, Entry, Job, Leftover, Reader};
use card_sim::Sim;
use card_sim::crt310::{Crt310Reader, Customer, demo_card};
use card_sim::kyt::{Destination, KytMachine, Place, Readings};
use cardpath::{BaudRate, Block, CardPlace, Framing, Position, Track, TrackData, Transport};
use cardpath_tests::ways::{Line, Way, drop_after};
use kyt_proto::Model;

const PURSE: Block = Block::new(5);
/// The next operation comes at once, or long after all timers have run out.
const PAUSES: [Duration; 2] = [Duration::ZERO, Duration::from_secs(25)];

/// Calls `scenario` with each count of awaits, until it says that its operation ended.
fn at_every_await(least: usize, mut scenario: impl FnMut(usize, Duration) -> bool) {
    for pause in PAUSES {
        let awaits = (0..).find(|&count| scenario(count, pause)).unwrap();
        assert!(awaits > least, "only {awaits} awaits");
    }
}

fn dispenser(readings: Readings) -> (Sim<KytMachine>, Dispenser<Line<KytMachine>>) {
    let sim = Sim::new(KytMachine::new(Model::Cim1000).with_readings(readings));
    let machine = Dispenser::new(Line::new(&sim, Way::Async), Model::Cim1000);
    (sim, machine)
}

#[test]
fn an_issue() {
    let track = TrackData::new(Track::Two, "42").unwrap();
    let job = Job::new().track(track.clone()).value(PURSE, 7);
    for readings in Readings::all() {
        at_every_await(100, |count, pause| {
            let (sim, mut machine) = dispenser(readings);
            let ended = drop_after(count, machine.issue(&job));
            sim.advance(pause);
            block_on(machine.status()).unwrap();
            sim.with(|machine| {
                for code in ["C31", "M33", "R32", "C33"] {
                    assert!(
                        machine.runs(code.parse().unwrap()) <= 1,
                        "{code} at {count}"
                    );
                }
                machine.take_card();
            });
            block_on(machine.issue(&job.clone().leftover(Leftover::Capture))).unwrap();
            sim.with(|machine| {
                assert_eq!(machine.place(), Some(Place::Exit));
                for card in machine.cards(Destination::Out).iter().chain(machine.card()) {
                    assert!(card.track(Track::Two).unwrap().matches(&track));
                    assert_eq!(card.value(PURSE), Some(7));
                }
            });
            ended.map(Result::unwrap).is_some()
        });
    }
}

#[test]
fn a_debit_on_a_dispenser() {
    let auth = Auth::default();
    for readings in Readings::all() {
        at_every_await(30, |count, pause| {
            let (sim, mut machine) = dispenser(readings);
            block_on(machine.dispense(Position::Rf)).unwrap();
            block_on(machine.write_value(PURSE, 1000, &auth)).unwrap();
            let ended = drop_after(count, machine.debit(PURSE, 100, &auth));
            sim.advance(pause);
            let held = || sim.with(|machine| machine.card().unwrap().value(PURSE).unwrap());
            let left = block_on(machine.debit(PURSE, 1, &auth)).unwrap();
            assert!(left == held() && [899, 999].contains(&left), "{count}");
            ended.map(Result::unwrap).is_some()
        });
    }
}

#[test]
fn a_debit_on_a_reader() {
    let auth = Auth::default();
    for framing in [Framing::Hid, Framing::Serial] {
        at_every_await(30, |count, pause| {
            let sim = Sim::new(Crt310Reader::demo(framing, Customer::new(demo_card())));
            let mut reader = Reader::new(Line::new(&sim, Way::Async), framing);
            block_on(reader.accept(&Entry::new())).unwrap();
            let ended = drop_after(count, reader.debit(PURSE, 100, &auth));
            sim.advance(pause);
            let left = block_on(reader.debit(PURSE, 1, &auth)).unwrap();
            assert_eq!(sim.with(|reader| reader.card()?.value(PURSE)), Some(left));
            assert!([899, 999].contains(&left), "{count}");
            ended.map(Result::unwrap).is_some()
        });
    }
}

#[test]
fn a_wait_for_a_customer_is_ended_by_the_next_operation() {
    at_every_await(30, |count, pause| {
        let sim = Sim::new(Crt310Reader::new(Framing::Hid));
        let mut reader = Reader::new(Line::new(&sim, Way::Async), Framing::Hid);
        block_on(reader.status()).unwrap();
        let ended = drop_after(
            count,
            reader.accept(&Entry::new().wait(Duration::from_secs(60))),
        );
        sim.advance(pause);
        let start = sim.now();
        assert_eq!(block_on(reader.status()).unwrap().card, CardPlace::None);
        // A reader that had to be found deaf first would take seconds.
        let was_waiting = (20..40).contains(&count);
        let is_quick = sim.now().duration_since(start) < Duration::from_millis(500);
        assert!(is_quick || !was_waiting, "{count}");
        ended.is_some()
    });
}

#[test]
fn a_change_of_speed() {
    at_every_await(20, |count, pause| {
        let (sim, mut machine) = dispenser(Readings::default());
        machine.assume_baud_rate(38_400);
        let ended = drop_after(count, machine.set_baud_rate(BaudRate::new(9600).unwrap()));
        sim.advance(pause);
        block_on(machine.status()).unwrap_or_else(|error| panic!("{count}: {error}"));
        ended.map(Result::unwrap).is_some()
    });
}
