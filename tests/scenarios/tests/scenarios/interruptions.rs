//! Power cuts, pulled cables, cancels and killed programs, at every moment of an operation.

use std::collections::BTreeSet;
use std::time::Duration;

use card_sim::card::Card;
use card_sim::crt310::{Crt310Reader, Customer, demo_card};
use card_sim::kyt::{Destination, KytMachine, Place, Readings};
use card_sim::{Fault, Faults, Sim};
use cardpath::{
    Auth, Block, CardFate, CardPlace, Dispenser, Entry, ErrorKind, Framing, Issued, Job, Leftover,
    Outcome, Position, Reader, Track, TrackData, Transport,
};
use crt310_proto::command::{Initialize, PowerAction};
use kyt_proto::Model;

const PURSE: Block = Block::new(5);
const OUTAGE: Duration = Duration::from_secs(3);

fn job() -> Job {
    Job::new()
        .track(TrackData::new(Track::Two, "42").unwrap())
        .value(PURSE, 7)
}

fn dispenser(machine: KytMachine) -> (Sim<KytMachine>, Dispenser) {
    let (model, sim) = (machine.model(), Sim::new(machine));
    (sim.clone(), Dispenser::new(sim, model))
}

/// Each moment, this many milliseconds apart, of an operation that takes `total`.
fn moments(total: Duration, step: usize) -> impl Iterator<Item = Duration> {
    (0..u64::try_from(total.as_millis()).unwrap() + 600)
        .step_by(step)
        .map(Duration::from_millis)
}

fn issue_time() -> Duration {
    let (sim, mut machine) = dispenser(KytMachine::new(Model::Cim1000));
    machine.issue(&job()).unwrap();
    Duration::from_micros(sim.now().as_micros())
}

/// The cards within a customer's reach, having checked that each is encoded whole.
fn handed_out(sim: &Sim<KytMachine>) -> usize {
    sim.with(|machine| {
        let at_exit = machine
            .card()
            .filter(|_| machine.place() == Some(Place::Exit));
        let cards: Vec<&Card> = machine
            .cards(Destination::Out)
            .iter()
            .chain(at_exit)
            .collect();
        for card in &cards {
            assert_eq!(
                (
                    card.track(Track::Two).unwrap().as_bytes(),
                    card.value(PURSE)
                ),
                (&b"42"[..], Some(7))
            );
        }
        assert_eq!(machine.counts().total(), 200);
        cards.len()
    })
}

/// Issues a card with `disturb` set for each moment, and returns the ways in which that ended.
fn disturbed_issues(disturb: impl Fn(&Sim<KytMachine>, &Dispenser, Duration)) -> BTreeSet<String> {
    let readings = Readings::all().cycle();
    let run = |(moment, readings)| {
        let machine = KytMachine::new(Model::Cim1000).with_readings(readings);
        let (sim, mut machine) = dispenser(machine.with_customer(Duration::from_secs(1)));
        disturb(&sim, &machine, moment);
        let result: cardpath::Result<Issued> = machine.issue(&job());
        let counts = sim.with(|machine| machine.counts());
        assert!(counts.stacker >= 199, "{moment:?}");
        let Err(error) = result else {
            assert_eq!(handed_out(&sim), 1, "{moment:?}");
            return "done".to_owned();
        };
        assert!(
            handed_out(&sim) == 0 || error.outcome() == Outcome::Unknown,
            "{moment:?}: {error}"
        );
        match (error.outcome(), error.card()) {
            (_, Some(CardFate::Captured)) => assert_eq!(counts.bin, 1),
            (Outcome::NotRun, None) => assert_eq!(counts.stacker, 200),
            _ => {}
        }
        format!(
            "{} {}",
            error.outcome(),
            error.card().map_or("-", CardFate::name)
        )
    };
    moments(issue_time(), 7).zip(readings).map(run).collect()
}

fn assert_ends(found: &BTreeSet<String>, expected: &[&str]) {
    assert_eq!(found.iter().collect::<Vec<_>>(), expected);
}

#[test]
fn an_issue_outlasts_a_short_power_cut() {
    let ends = disturbed_issues(|sim, _, moment| {
        sim.after(moment, KytMachine::power_off);
        sim.after(moment + OUTAGE, KytMachine::power_on);
    });
    assert_ends(&ends, &["done"]);
}

#[test]
fn an_issue_that_loses_its_machine_says_how_far_it_got() {
    let expected = ["done", "not-run -", "unknown -", "unknown stranded"];
    assert_ends(
        &disturbed_issues(|sim, _, moment| sim.after(moment, KytMachine::power_off)),
        &expected,
    );
    assert_ends(
        &disturbed_issues(|sim, _, moment| sim.unplug_after(moment)),
        &expected,
    );
}

#[test]
fn a_cancelled_issue_bins_its_card() {
    let ends = disturbed_issues(|sim, machine, moment| {
        let canceller = machine.canceller();
        sim.after(moment, move |_| canceller.cancel());
    });
    assert_ends(&ends, &["done", "not-run captured"]);

    let (sim, mut machine) = dispenser(KytMachine::new(Model::Cim1000));
    machine.canceller().cancel();
    assert_eq!(
        machine.issue(&job()).unwrap_err().kind(),
        ErrorKind::Cancelled
    );
    assert_eq!(sim.messages(), 0);
    machine.issue(&job()).unwrap();
}

#[test]
fn a_program_takes_over_from_one_that_was_killed() {
    for (moment, readings) in moments(issue_time(), 3).zip(Readings::all().cycle()) {
        let (sim, mut killed) = dispenser(KytMachine::new(Model::Cim1000).with_readings(readings));
        sim.unplug_after(moment);
        let _ = killed.issue(&job());
        sim.advance(moment.saturating_sub(Duration::from_micros(sim.now().as_micros())));
        sim.plug_in();
        let mut successor = Dispenser::new(sim.clone(), Model::Cim1000);
        successor.issue(&job().leftover(Leftover::Capture)).unwrap();
        assert_eq!(handed_out(&sim), 1, "{moment:?}");
    }
}

#[test]
fn a_card_found_inside_is_the_callers_choice() {
    let found_inside = |leftover| {
        let (sim, mut machine) =
            dispenser(KytMachine::new(Model::Chm1800).with_customer(Duration::from_secs(1)));
        machine.dispense(Position::Rf).unwrap();
        let result =
            Dispenser::new(sim.clone(), Model::Chm1800).issue(&Job::new().leftover(leftover));
        let counts = sim.with(|machine| machine.counts());
        (
            result
                .map(drop)
                .map_err(|error| error.code().map(str::to_owned)),
            counts.stacker,
            counts.out,
            counts.bin,
        )
    };
    assert_eq!(
        found_inside(Leftover::Leave),
        (Err(Some("2006".to_owned())), 199, 0, 0)
    );
    assert_eq!(found_inside(Leftover::Eject), (Ok(()), 198, 1, 0));
    assert_eq!(found_inside(Leftover::Capture), (Ok(()), 198, 0, 1));
}

#[test]
fn a_card_that_nobody_takes_is_never_reported_as_taken() {
    let fate = |model, customer: Option<u64>, wait| {
        let (sim, mut machine) = dispenser(KytMachine::new(model));
        sim.with(|machine| machine.set_customer(customer.map(Duration::from_secs)));
        let issued = machine
            .issue(&Job::new().hand_over(Duration::from_secs(wait)))
            .unwrap();
        (issued.card, sim.with(|machine| machine.counts().bin))
    };
    assert_eq!(fate(Model::Cim1000, Some(5), 60), (CardFate::Taken, 0));
    assert_eq!(fate(Model::Cim1000, None, 10), (CardFate::Captured, 1));
    // After 30 s this model draws the card in by itself.
    assert_eq!(
        fate(Model::Cim1000, None, 60),
        (CardFate::TakenOrCaptured, 1)
    );
    assert_eq!(fate(Model::Chm1800, Some(50), 60), (CardFate::Taken, 0));
    assert_eq!(fate(Model::Chm1800, None, 60), (CardFate::Captured, 1));
}

#[test]
fn a_debit_across_a_power_cut_runs_once() {
    for moment in moments(Duration::from_millis(500), 3) {
        let (sim, mut machine) = dispenser(KytMachine::new(Model::Cim1000));
        machine.dispense(Position::Rf).unwrap();
        machine.write_value(PURSE, 10, &Auth::default()).unwrap();
        sim.after(moment, KytMachine::power_off);
        sim.after(moment + OUTAGE, KytMachine::power_on);
        assert_eq!(
            machine.debit(PURSE, 3, &Auth::default()).unwrap(),
            7,
            "{moment:?}"
        );
        assert_eq!(
            sim.with(|machine| machine.card().unwrap().value(PURSE)),
            Some(7)
        );
    }
}

fn reader_with_card(framing: Framing) -> (Sim<Crt310Reader>, Reader) {
    let sim = Sim::new(Crt310Reader::new(framing));
    sim.with(|reader| reader.add_customer(Customer::new(demo_card()).takes_after(Duration::MAX)));
    let mut reader = Reader::new(sim.clone(), framing);
    reader.accept(&Entry::new()).unwrap();
    (sim, reader)
}

#[test]
fn a_reader_that_loses_power_or_its_cable_never_misreports_a_debit() {
    let mut ends = BTreeSet::new();
    for (moment, framing) in moments(Duration::from_millis(400), 1)
        .zip([Framing::Hid, Framing::Serial].into_iter().cycle())
    {
        for unplug in [false, true] {
            let (sim, mut reader) = reader_with_card(framing);
            if unplug {
                sim.unplug_after(moment);
            } else {
                sim.after(moment, Crt310Reader::power_off);
                sim.after(moment + OUTAGE, Crt310Reader::power_on);
            }
            let outcome = reader
                .debit(PURSE, 3, &Auth::default())
                .map_or_else(|error| error.outcome(), |_| Outcome::Done);
            sim.advance(OUTAGE);
            let balance = sim.with(|reader| reader.card().unwrap().value(PURSE).unwrap());
            let allowed: &[i32] = match outcome {
                Outcome::Done => &[997],
                Outcome::Unknown => &[997, 1000],
                Outcome::NotRun | Outcome::Refused => &[1000],
            };
            assert!(
                allowed.contains(&balance),
                "{moment:?}: {outcome} with {balance}"
            );
            ends.insert(outcome.to_string());
        }
    }
    assert_ends(&ends, &["done", "not-run", "unknown"]);
}

#[test]
fn a_program_takes_over_a_reader_that_still_waits_for_a_card() {
    for framing in [Framing::Hid, Framing::Serial] {
        let sim = Sim::new(Crt310Reader::new(framing));
        sim.unplug_after(Duration::from_secs(5));
        let error = Reader::new(sim.clone(), framing)
            .accept(&Entry::new())
            .unwrap_err();
        assert_eq!(error.outcome(), Outcome::Unknown);
        sim.plug_in();
        assert_eq!(
            Reader::new(sim, framing).status().unwrap().card,
            CardPlace::None
        );
    }
}

#[test]
fn a_wait_for_a_card_outlasts_a_power_cut() {
    let sim = Sim::new(Crt310Reader::new(Framing::Serial));
    sim.after(Duration::from_secs(5), Crt310Reader::power_off);
    sim.after(Duration::from_secs(8), Crt310Reader::power_on);
    sim.after(Duration::from_secs(60), |reader| {
        reader.add_customer(Customer::new(demo_card()))
    });
    Reader::new(sim.clone(), Framing::Serial)
        .accept(&Entry::new().wait(Duration::from_secs(600)))
        .unwrap();
    assert!(sim.now().as_micros() < 62_000_000);
}

#[test]
fn a_cancel_while_a_leftover_card_waits_stops_the_job() {
    let (sim, mut machine) = dispenser(KytMachine::new(Model::Cim1000));
    machine.dispense(Position::Rf).unwrap();
    let canceller = machine.canceller();
    sim.after(Duration::from_secs(9), move |_| canceller.cancel());
    let error = machine.issue(&job().leftover(Leftover::Eject)).unwrap_err();
    assert_eq!(
        (error.kind(), error.outcome()),
        (ErrorKind::Cancelled, Outcome::NotRun)
    );
}

#[test]
fn a_failure_once_the_card_is_within_reach_is_unknown() {
    let (sim, mut machine) = dispenser(KytMachine::new(Model::Chm1800));
    sim.after(Duration::from_secs(9), KytMachine::jam);
    let error = machine
        .issue(&Job::new().hand_over(Duration::from_secs(10)))
        .unwrap_err();
    assert_eq!(
        (error.outcome(), error.card()),
        (Outcome::Unknown, Some(CardFate::Presented))
    );
}

/// A new program on a CIM-1000, whose sensors do not say that the card is at the front.
fn after_an_earlier_eject() -> (Sim<KytMachine>, Dispenser) {
    let (sim, mut earlier) = dispenser(KytMachine::new(Model::Cim1000));
    earlier.issue(&Job::new()).unwrap();
    let mut machine = Dispenser::new(sim.clone(), Model::Cim1000);
    machine.status().unwrap();
    (sim, machine)
}

#[test]
fn a_card_taken_during_a_lost_capture_is_not_reported_as_captured() {
    let (sim, mut machine) = after_an_earlier_eject();
    sim.set_faults(Faults::none().place(5, Fault::Drop));
    sim.after(Duration::from_secs(1), |machine| {
        assert!(machine.take_card().is_some())
    });
    assert_eq!(machine.capture().unwrap_err().outcome(), Outcome::Unknown);
}

#[test]
fn a_card_that_a_device_captures_by_itself_is_not_reported_as_taken() {
    let (sim, mut machine) = after_an_earlier_eject();
    sim.advance(Duration::from_secs(20));
    assert_eq!(
        machine.hand_over(Duration::from_secs(60)).unwrap(),
        CardFate::TakenOrCaptured
    );

    let (sim, mut earlier) = dispenser(KytMachine::new(Model::Cim1000).with_customer(OUTAGE));
    earlier.dispense(Position::Rf).unwrap();
    assert_eq!(
        Dispenser::new(sim, Model::Cim1000)
            .hand_over(Duration::from_secs(60))
            .unwrap(),
        CardFate::Taken
    );

    let (sim, mut reader) = reader_with_card(Framing::Serial);
    reader
        .execute(&Initialize {
            on_power_down: Some(PowerAction::Capture),
            ..Initialize::IN_PLACE
        })
        .unwrap();
    sim.after(Duration::from_secs(5), Crt310Reader::power_off);
    sim.after(Duration::from_secs(6), Crt310Reader::power_on);
    assert_eq!(
        reader.hand_over(Duration::from_secs(60)).unwrap(),
        CardFate::TakenOrCaptured
    );
}
