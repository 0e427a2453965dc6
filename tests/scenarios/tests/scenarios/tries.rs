//! Which faults cost another card, and what an error says of the cards before.

use card_sim::kyt::{Destination, KytMachine};
use card_sim::{MachineFault, MachineFaults, Sim};
use cardpath::{
    Auth, Block, Canceller, CardFate, Dispenser, Job, Key, KeyType, KytModel, Outcome, Permanence,
    SectorTrailer, Step, Track, TrackData, Trouble, Uid,
};
use kyt_proto::ErrorCode as Kyt;

const PURSE: Block = Block::new(4);

fn connect(cards: u64) -> (Sim<KytMachine>, Dispenser) {
    let sim = Sim::new(KytMachine::new(KytModel::Cip1000).with_blanks(cards));
    (sim.clone(), Dispenser::new(sim, KytModel::Cip1000))
}

fn uids_in_bin(sim: &Sim<KytMachine>) -> Vec<Option<Uid>> {
    let cards = sim.with(|machine| machine.drain(Destination::Bin));
    cards.iter().map(|card| card.uid()).collect()
}

/// How many cards a job of five tries uses while `command` always ends in `code`.
fn cards_used(command: &str, code: Kyt) -> u64 {
    let keys = SectorTrailer::new(Key::new([1; 6]), Key::new([2; 6]));
    let job = Job::new()
        .erase()
        .track(TrackData::new(Track::Two, "12").unwrap())
        .value(PURSE, 1)
        .print("A".parse().unwrap())
        .lock(PURSE.sector(), keys, Permanence::Refuse)
        .tries(5);
    let standing = (0..99).fold(MachineFaults::none(), |faults, _| {
        faults.place_on(command, 33, MachineFault::KytError(code))
    });
    let (sim, mut machine) = connect(9);
    sim.set_machine_faults(standing);
    let error = machine.issue(&job).unwrap_err();
    assert!(!sim.struck().is_empty(), "{command}: {error}");
    9 - sim.with(|machine| machine.counts().stacker)
}

#[test]
fn a_fault_of_the_machine_costs_one_card() {
    for (command, code) in [
        ("print", Kyt::PRINTER_HOT),
        ("print", Kyt::SOLENOID),
        ("print", Kyt::PRINT),
        ("erase", Kyt::ERASE),
        ("dispense", Kyt::DISPENSER),
        ("move", Kyt::DISPENSER_LINK),
        ("move", Kyt::FLASH),
        ("move", Kyt::new(0x2ABC)),
        ("write track", Kyt::MAG_LINK),
        ("write block", Kyt::RF_LINK),
        ("read block", Kyt::RF_LINK),
        ("write trailer", Kyt::RF_LINK),
    ] {
        assert_eq!(cards_used(command, code), 1, "{command}: {code}");
    }
}

#[test]
fn a_fault_of_the_card_costs_every_try() {
    for (command, code) in [
        ("dispense", Kyt::BAD_CARD),
        ("write track", Kyt::MAG_WRITE),
        ("write block", Kyt::RF_WRITE),
        ("read block", Kyt::RF_NO_CARD),
    ] {
        assert_eq!(cards_used(command, code), 5, "{command}: {code}");
    }
}

fn job_that_no_card_takes() -> Job {
    let wrong = Auth::key(KeyType::A, Key::new([1; 6]));
    Job::new().value(PURSE, 1).auth(wrong).tries(5)
}

#[test]
fn a_stacker_that_runs_out_between_tries_does_not_hide_the_cards_in_the_bin() {
    let (sim, mut machine) = connect(2);
    let error = machine.issue(&job_that_no_card_takes()).unwrap_err();
    let uids = uids_in_bin(&sim);
    assert_eq!(error.trouble(), Some(Trouble::StackerEmpty));
    assert_eq!(error.card(), Some(CardFate::Captured));
    assert_eq!(error.uid(), uids[1]);
    assert_eq!(error.binned(), uids);
}

#[test]
fn nor_does_a_cancel_or_a_jam() {
    let (sim, mut machine) = connect(2);
    let canceller = Canceller::default();
    let result = machine
        .until(&canceller)
        .issue_with(&job_that_no_card_takes(), |step| {
            if step == Step::Rejected {
                canceller.cancel();
            }
        });
    let error = result.unwrap_err();
    assert_eq!(error.outcome(), Outcome::NotRun);
    assert_eq!(error.card(), Some(CardFate::Captured));
    assert_eq!(uids_in_bin(&sim), [error.uid()]);

    let (sim, mut machine) = connect(2);
    let result = machine.issue_with(&job_that_no_card_takes(), |step| {
        if step == Step::Rejected {
            sim.with(KytMachine::jam);
        }
    });
    let error = result.unwrap_err();
    // The card that is stuck is the one to tell of, and its UID was never read.
    assert_eq!(error.card(), Some(CardFate::Stranded));
    assert_eq!(error.uid(), None);
    assert_eq!(error.binned(), uids_in_bin(&sim));
}
