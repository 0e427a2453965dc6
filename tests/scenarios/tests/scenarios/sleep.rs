//! A host that sleeps, or is stopped, while a CIM-1000 draws its card in.

use std::time::Duration;

use card_sim::kyt::KytMachine;
use card_sim::{MachineFault, MachineFaults, Sim};
use cardpath::{Canceller, CardFate, Change, Dispenser, Job, KytModel, Outcome, Step};

/// Longer than the machine leaves a card at the front.
const NIGHT: Duration = Duration::from_secs(40);

fn connect() -> (Sim<KytMachine>, Dispenser) {
    let sim = Sim::new(KytMachine::new(KytModel::Cim1000));
    (sim.clone(), Dispenser::new(sim, KytModel::Cim1000))
}

#[test]
fn a_card_in_the_bin_is_neither_taken_nor_presented_wherever_the_sleep_falls() {
    for job in [Job::new(), Job::new().hand_over(Duration::from_secs(1))] {
        let mut doubted = 0;
        for command in 0.. {
            let (sim, mut machine) = connect();
            let sleep = MachineFault::HostSleeps(NIGHT);
            sim.set_machine_faults(MachineFaults::none().place(command, 0, sleep));
            let result = machine.issue(&job);
            if sim.struck().is_empty() {
                break;
            }
            let fate = result.map_or_else(|error| error.card(), |issued| Some(issued.card));
            let is_binned = sim.with(|machine| machine.counts().bin) == 1;
            match fate.unwrap() {
                CardFate::Presented => assert!(!is_binned, "command {command}"),
                CardFate::Captured => assert!(is_binned, "command {command}"),
                CardFate::TakenOrCaptured => doubted += 1,
                fate => panic!("{fate:?} at command {command}"),
            }
        }
        assert!(doubted > 0);
    }
}

#[test]
fn a_sleep_shorter_than_the_capture_time_leaves_the_card_presented() {
    let (sim, mut machine) = connect();
    let nap = MachineFault::HostSleeps(NIGHT / 2);
    sim.set_machine_faults(MachineFaults::none().place_on("eject", 0, nap));
    let issued = machine.issue(&Job::new()).unwrap();
    assert_eq!(issued.card, CardFate::Presented);
    assert!(sim.with(|machine| machine.take_card().is_some()));
}

#[test]
fn a_cancel_after_a_sleep_does_not_leave_a_binned_card_presented() {
    let (sim, mut machine) = connect();
    let canceller = Canceller::default();
    let job = Job::new().hand_over(NIGHT * 2);
    let issued = machine.until(&canceller).issue_with(&job, |step| {
        if step == Step::Presented {
            sim.advance(NIGHT);
            canceller.cancel();
        }
    });
    assert_eq!(sim.with(|machine| machine.counts().bin), 1);
    let error = issued.unwrap_err();
    assert_eq!(error.outcome(), Outcome::Unknown);
    assert_eq!(error.card(), Some(CardFate::TakenOrCaptured));
}

#[test]
fn a_watcher_does_not_call_a_card_taken_that_it_found_at_the_front() {
    let (sim, mut machine) = connect();
    while machine.next_event(Duration::ZERO).unwrap().is_some() {}
    let card = card_sim::card::Card::new();
    sim.with(|machine| machine.put_card(card, card_sim::kyt::Place::Exit));
    let mut next = || machine.next_event(Duration::ZERO).unwrap().unwrap().change;
    assert_eq!(next(), Change::Inserted);
    sim.advance(NIGHT);
    assert_eq!(next(), Change::Card(CardFate::TakenOrCaptured));
}
