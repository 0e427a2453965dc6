//! Where cards go, and what goes wrong on the way.

use std::collections::HashSet;
use std::time::Duration;

use card_sim::card::Card;
use card_sim::kyt::{Destination, KytMachine, Place};
use kyt_proto::Model::{self, *};
use kyt_proto::command::{Dispense, Eject, Move, Position, ReadSensors};

use super::Bench;

/// Stacker, path, out, bin and collector.
fn counts(bench: &Bench) -> [u64; 5] {
    let counts = bench.sim.with(|machine| machine.counts());
    [
        counts.stacker,
        counts.path,
        counts.out,
        counts.bin,
        counts.collector,
    ]
}

#[test]
fn the_stacker_runs_low_and_empty_in_each_models_own_bytes() {
    for (model, ok, low, empty) in [
        (Cim1000, "0100", "0200", "0300"),
        (Cdc1000, "0000", "0001", "0100"),
    ] {
        let mut bench = Bench::with(KytMachine::new(model).with_blanks(1));
        bench.script(&format!("C13 > {low} \n C31 0003 \n C31 0003 > !2006 \n C34 \n C34 > !2005 \n C13 > {empty} \n C31 0003 > !2104"));
        bench.sim.with(|machine| machine.load_blanks(26));
        bench.script(&format!("C13 > {ok}"));
        assert_eq!(counts(&bench), [26, 0, 0, 1, 0]);
    }
}

#[test]
fn a_full_collector_takes_no_more_until_drained() {
    let mut bench = Bench::with(KytMachine::new(Cdc1000).with_blanks(400));
    bench.script(&"C31 0004 \n C39 01 \n".repeat(300));
    bench.script("C13 > 0800 \n C31 0004 \n C39 01 > !2100");
    let drained = bench
        .sim
        .with(|machine| machine.drain(Destination::Collector));
    assert_eq!(
        drained.iter().map(Card::uid).collect::<HashSet<_>>().len(),
        300
    );
    bench.script("C39 01 \n C13 > 0000");
    assert_eq!(counts(&bench), [99, 0, 0, 0, 301]);
}

#[test]
fn each_place_has_its_own_sensors() {
    for &model in Model::ALL {
        let mut bench = Bench::new(model);
        let mut seen = HashSet::from([bench.run(&ReadSensors).unwrap()]);
        bench.run(&Dispense { to: Position::Rf }).unwrap();
        for &to in model.positions() {
            bench.run(&Move { to }).unwrap();
            assert!(seen.insert(bench.run(&ReadSensors).unwrap()));
        }
        bench.run(&Eject).unwrap();
        assert!(seen.insert(bench.run(&ReadSensors).unwrap()));
    }
    Bench::new(Chm1800).script("C31 0003 \n C16 > 07 \n C33 \n C16 > 04 \n C36 \n C16 > 00");
}

#[test]
fn a_card_at_the_exit_is_taken_captured_or_left() {
    let after = |machine, seconds| {
        let mut bench = Bench::with(machine);
        bench.script("C31 0003 \n C33");
        bench.sim.advance(Duration::from_secs(seconds));
        counts(&bench)
    };
    let customer = |seconds| KytMachine::new(Cim1000).with_customer(Duration::from_secs(seconds));
    assert_eq!(after(KytMachine::new(Cim1000), 29), [199, 1, 0, 0, 0]);
    assert_eq!(after(KytMachine::new(Cim1000), 31), [199, 0, 0, 1, 0]);
    assert_eq!(after(KytMachine::new(Chm1800), 999), [199, 1, 0, 0, 0]);
    assert_eq!(after(customer(5), 4), [199, 1, 0, 0, 0]);
    assert_eq!(after(customer(5), 60), [199, 0, 1, 0, 0]);
    assert_eq!(after(customer(40), 60), [199, 0, 0, 1, 0]);
}

#[test]
fn only_a_card_at_the_exit_can_be_taken() {
    let mut bench = Bench::new(Cip1000);
    bench.script("C31 0003");
    assert!(bench.sim.with(|machine| machine.take_card().is_none()));
    bench.script("C33");
    assert!(bench.sim.with(|machine| machine.take_card().is_some()));
    assert_eq!(counts(&bench), [199, 0, 1, 0, 0]);
}

#[test]
fn a_jam_needs_an_attendant() {
    let mut bench = Bench::new(Cim1000);
    bench.sim.with(KytMachine::jam);
    bench.script("C31 0003 > !2004 \n C34 > !2004 \n C31 0003 > !2004 \n R61 > !2004");
    assert_eq!(
        bench.sim.with(|machine| machine.place()),
        Some(Place::Jammed)
    );
    bench.sim.with(KytMachine::clear_jam);
    bench.script("C31 0003");
    assert_eq!(counts(&bench), [198, 1, 0, 1, 0]);
}

#[test]
fn a_double_feed_goes_only_to_the_bin() {
    let mut bench = Bench::new(Cim1000);
    bench.sim.with(KytMachine::double_feed);
    bench.script("C31 0003 > !2009 \n C33 > !2009 \n C36 > !2009");
    assert_eq!(counts(&bench), [198, 2, 0, 0, 0]);
    bench.script("C34 \n C31 0003");
    assert_eq!(counts(&bench), [197, 1, 0, 2, 0]);
}
