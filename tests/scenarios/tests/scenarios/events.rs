//! Events, health and cancels, in virtual time.

use std::error::Error as _;
use std::time::Duration;

use card_sim::crt310::{Crt310Reader, Customer, demo_card};
use card_sim::kyt::{Destination, KytMachine};
use card_sim::{FaultKind, Faults, Sim};
use cardpath::CardFate::{Captured, Dropped, Presented, Taken, TakenOrCaptured};
use cardpath::Change::{self, BinFull, Card, Cleared, Fault, Inserted, Offline, Online, Reset};
use cardpath::kyt_proto::ErrorCode;
use cardpath::{
    Auth, Block, Canceller, CardPlace, Device, Dispenser, Entry, ErrorKind, Framing, Job, Key,
    KytModel, Model, Outcome, Position, Reader, Stacker, Transport, Trouble,
};

const SECOND: Duration = Duration::from_secs(1);

fn dispenser(machine: KytMachine) -> (Sim<KytMachine>, Dispenser) {
    let model = machine.model();
    let sim = Sim::new(machine);
    (sim.clone(), Dispenser::new(sim, model))
}

fn reader() -> (Sim<Crt310Reader>, Reader) {
    let customer = Customer::new(demo_card()).takes_after(2 * SECOND);
    let sim = Sim::new(Crt310Reader::demo(Framing::Hid, customer));
    (sim.clone(), Reader::new(sim, Framing::Hid))
}

/// The changes until there has been none for `$seconds`.
macro_rules! changes {
    ($device:expr, $seconds:expr) => {
        std::iter::from_fn(|| $device.next_event($seconds * SECOND).unwrap())
            .map(|event| event.change)
            .collect::<Vec<Change>>()
    };
}

fn cim() -> KytMachine {
    KytMachine::new(KytModel::Cim1000)
}

#[test]
fn a_sale_is_told_as_it_goes_on_every_model() {
    for &model in KytModel::ALL {
        let machine = KytMachine::new(model).with_blanks(26).with_customer(SECOND);
        let (_, mut machine) = dispenser(machine);
        let first = machine.next_event(SECOND).unwrap().unwrap();
        let status = first.status.unwrap();
        assert_eq!(
            (first.change, status.card, status.stacker),
            (Online, CardPlace::None, Some(Stacker::Ok))
        );
        assert_eq!(changes!(machine, 1), [Change::Stacker(Stacker::Ok)]);
        machine.issue(&Job::new()).unwrap();
        assert_eq!(
            changes!(machine, 5),
            [Card(Presented), Change::Stacker(Stacker::Low), Card(Taken)],
            "{model:?}"
        );
        machine.dispense(Position::Rf).unwrap();
        machine.capture().unwrap();
        assert_eq!(changes!(machine, 5), [Card(Captured)]);
    }
}

#[test]
fn a_card_that_the_machine_may_have_drawn_in_is_not_called_taken() {
    let (sim, mut machine) = dispenser(cim());
    assert_eq!(changes!(machine, 1)[0], Online);
    machine.issue(&Job::new()).unwrap();
    assert_eq!(
        changes!(machine, 60),
        [Card(Presented), Card(TakenOrCaptured)]
    );
    assert_eq!(sim.with(|machine| machine.counts().bin), 1);

    sim.with(|machine| machine.set_customer(Some(25 * SECOND)));
    machine.issue(&Job::new()).unwrap();
    assert_eq!(changes!(machine, 60), [Card(Presented), Card(Taken)]);
    machine.issue(&Job::new().drop_card()).unwrap();
    assert_eq!(changes!(machine, 60), [Card(Dropped)]);
}

#[test]
fn a_jam_stands_until_the_card_is_out() {
    let (sim, mut machine) = dispenser(cim());
    assert_eq!(changes!(machine, 1)[0], Online);
    sim.with(KytMachine::jam);
    let error = machine.issue(&Job::new()).unwrap_err();
    assert_eq!(error.trouble(), Some(Trouble::Jam));
    assert_eq!(changes!(machine, 5), [Fault(Trouble::Jam)]);
    assert_eq!(machine.status().unwrap().fault, Some(Trouble::Jam));
    sim.with(KytMachine::clear_jam);
    assert_eq!(changes!(machine, 5), [Card(TakenOrCaptured), Cleared]);
    assert_eq!(machine.status().unwrap().fault, None);

    // An attendant who is quicker than the next look.
    sim.with(KytMachine::jam);
    machine.dispense(Position::Rf).unwrap_err();
    sim.with(KytMachine::clear_jam);
    assert_eq!(changes!(machine, 5).last(), Some(&Cleared));
}

#[test]
fn the_bin_is_counted_and_a_full_one_jams() {
    let (sim, mut machine) = dispenser(cim().with_bin(2));
    assert_eq!(machine.status().unwrap().bin, None);
    assert_eq!(changes!(machine, 1)[0], Online);
    machine.set_bin(0, Some(2));
    let bin_one = |machine: &mut Dispenser| {
        machine.dispense(Position::Rf).unwrap();
        machine.capture()
    };
    bin_one(&mut machine).unwrap();
    bin_one(&mut machine).unwrap();
    assert_eq!(
        changes!(machine, 1),
        [Card(Captured), Card(Captured), BinFull]
    );
    let bin = machine.status().unwrap().bin.unwrap();
    assert_eq!((bin.cards, bin.is_full), (2, true));
    assert_eq!(
        bin_one(&mut machine).unwrap_err().trouble(),
        Some(Trouble::Jam)
    );

    sim.with(KytMachine::clear_jam);
    sim.with(|machine| machine.drain(Destination::Bin));
    bin_one(&mut machine).unwrap();
}

#[test]
fn silence_shows_within_three_seconds_whenever_it_starts() {
    fn check<D: card_sim::Simulated + 'static>(
        sim: &Sim<D>,
        device: &mut Device,
        [off, on]: [fn(&mut D); 2],
    ) {
        assert_eq!(changes!(device, 1)[0], Online);
        for delay in (0..220).step_by(3).map(Duration::from_millis) {
            sim.after(delay, off);
            let cut = sim.now() + delay;
            assert_eq!(
                device.next_event(9 * SECOND).unwrap().unwrap().change,
                Offline
            );
            assert!(sim.now() <= cut + 3 * SECOND, "{delay:?}");
            assert_eq!(changes!(device, 10), []);
            sim.with(on);
            assert_eq!(changes!(device, 5)[0], Online);
        }
    }
    let (sim, machine) = dispenser(cim());
    check(
        &sim,
        &mut machine.into(),
        [KytMachine::power_off, KytMachine::power_on],
    );
    let (sim, reader) = reader();
    check(
        &sim,
        &mut reader.into(),
        [Crt310Reader::power_off, Crt310Reader::power_on],
    );
}

#[test]
fn a_noisy_line_is_not_offline() {
    let faults = || {
        Faults::seeded(3)
            .rate(FaultKind::Drop, 0.01)
            .rate(FaultKind::Damage, 0.01)
    };
    let (sim, mut machine) = dispenser(cim());
    assert_eq!(changes!(machine, 1)[0], Online);
    sim.set_faults(faults());
    assert_eq!(changes!(machine, 600), []);
    let (sim, mut reader) = reader();
    assert_eq!(changes!(reader, 1)[0], Online);
    sim.set_faults(faults());
    assert_eq!(changes!(reader, 600), []);
}

#[test]
fn an_unplugged_device_that_returns_is_opened_again() {
    let (sim, mut machine) = dispenser(cim());
    assert_eq!(changes!(machine, 1)[0], Online);
    sim.unplug_after(SECOND);
    sim.plug_in_after(60 * SECOND);
    assert_eq!(changes!(machine, 30), [Offline]);
    assert_eq!(
        machine.status().unwrap_err().trouble(),
        Some(Trouble::Offline)
    );
    assert_eq!(changes!(machine, 60), [Online]);
    machine.issue(&Job::new()).unwrap();
}

#[test]
fn a_reader_tells_of_cards_resets_jams_and_its_bin() {
    let (sim, mut reader) = reader();
    assert_eq!(changes!(reader, 1)[0], Online);
    reader.read_card(&Entry::new()).unwrap();
    assert_eq!(
        changes!(reader, 5),
        [Inserted, Card(Presented), Card(Taken)]
    );

    reader.accept(&Entry::new()).unwrap();
    sim.with(Crt310Reader::power_off);
    sim.with(Crt310Reader::power_on);
    assert_eq!(
        changes!(reader, 5),
        [Inserted, Reset, Card(Presented), Card(Taken)]
    );

    reader.accept(&Entry::new()).unwrap();
    sim.with(|reader| reader.set_jammed(true));
    assert_eq!(reader.eject().unwrap_err().trouble(), Some(Trouble::Jam));
    assert_eq!(changes!(reader, 5), [Inserted, Fault(Trouble::Jam)]);
    assert_eq!(reader.status().unwrap_err().trouble(), Some(Trouble::Jam));
    assert_eq!(reader.last_status().unwrap().fault, Some(Trouble::Jam));
    sim.with(|reader| reader.set_jammed(false));
    reader.capture().unwrap();
    assert_eq!(changes!(reader, 5), [Card(Captured), Cleared]);
}

#[test]
fn troubles_are_the_same_on_both_families() {
    let wrong = Auth::key(cardpath::KeyType::A, Key::new([1; 6]));
    let (_, mut machine) = dispenser(cim().with_blanks(1));
    let (_, mut reader) = reader();
    assert_eq!(
        machine.eject().unwrap_err().trouble(),
        Some(Trouble::NoCard)
    );
    assert_eq!(reader.eject().unwrap_err().trouble(), Some(Trouble::NoCard));
    machine.dispense(Position::Rf).unwrap();
    reader.accept(&Entry::new()).unwrap();
    for error in [
        machine.balance(Block::new(5), &wrong),
        reader.balance(Block::new(5), &wrong),
    ] {
        assert_eq!(error.unwrap_err().trouble(), Some(Trouble::WrongKey));
    }
    machine.capture().unwrap();
    let error = machine.dispense(Position::Rf).unwrap_err();
    assert_eq!(error.trouble(), Some(Trouble::StackerEmpty));
    assert_eq!(
        error.source().unwrap().downcast_ref(),
        Some(&ErrorCode::STACKER_EMPTY)
    );

    let error = Dispenser::open("/no/such/port").unwrap_err();
    assert_eq!(error.trouble(), Some(Trouble::Offline));
    assert!(
        error
            .source()
            .unwrap()
            .is::<cardpath::io_serial::OpenError>()
    );
}

#[test]
fn a_kyt_machine_fails_on_demand() {
    let (sim, mut machine) = dispenser(cim());
    let dispense = "C31".parse().unwrap();
    sim.with(|machine| machine.refuse_next(dispense, ErrorCode::DISPENSER_LINK));
    let error = machine.dispense(Position::Rf).unwrap_err();
    assert_eq!(
        (error.trouble(), error.card()),
        (Some(Trouble::Hardware), None)
    );
    assert_eq!(sim.with(|machine| machine.counts().stacker), 200);
    sim.with(|machine| machine.fail_after_next(dispense, ErrorCode::DISPENSER_LINK));
    machine.dispense(Position::Rf).unwrap_err();
    assert_eq!(sim.with(|machine| machine.counts().stacker), 199);
}

#[test]
fn a_tied_cancel_stops_a_status_at_once() {
    let (sim, mut machine) = dispenser(cim());
    machine.status().unwrap();
    sim.with(KytMachine::power_off);
    let (canceller, start) = (Canceller::default(), sim.now());
    let remote = canceller.clone();
    sim.after(SECOND, move |_| remote.cancel());
    let error = machine.until(&canceller).status().unwrap_err();
    assert_eq!(
        (error.kind(), error.outcome()),
        (ErrorKind::Cancelled, Outcome::NotRun)
    );
    assert!(sim.now() <= start + Duration::from_millis(1050));
    sim.with(KytMachine::power_on);
    machine.issue(&Job::new()).unwrap();
}

#[test]
fn a_tied_cancel_at_any_moment_leaves_a_true_outcome_and_spares_the_next_sale() {
    let job = Job::new().value(Block::new(4), 500);
    let mut outcomes = std::collections::HashSet::new();
    for delay in (0..2500).step_by(7).map(Duration::from_millis) {
        let (sim, mut machine) = dispenser(cim().with_customer(Duration::ZERO));
        let canceller = Canceller::default();
        let remote = canceller.clone();
        sim.after(delay, move |_| remote.cancel());
        let result = machine.until(&canceller).issue(&job);
        sim.advance(3 * SECOND);
        let counts = sim.with(|machine| machine.counts());
        assert_eq!(
            (counts.out, counts.path),
            (result.is_ok().into(), 0),
            "{delay:?}"
        );
        outcomes.insert(result.err().map(|error| (error.outcome(), error.card())));
        machine.issue(&job).unwrap();
    }
    let stopped = |card| Some((Outcome::NotRun, card));
    assert_eq!(
        outcomes,
        [None, stopped(None), stopped(Some(Captured))].into()
    );
}

#[test]
fn a_tied_cancel_ends_a_wait_for_a_customer_and_for_an_event() {
    let sim = Sim::new(Crt310Reader::new(Framing::Hid));
    let mut reader = Reader::new(sim.clone(), Framing::Hid);
    assert_eq!(changes!(reader, 1)[0], Online);
    let soon = || {
        let canceller = Canceller::default();
        let remote = canceller.clone();
        sim.after(SECOND, move |_| remote.cancel());
        canceller
    };
    let error = reader.until(&soon()).accept(&Entry::new()).unwrap_err();
    assert_eq!(
        (error.kind(), error.outcome()),
        (ErrorKind::Cancelled, Outcome::NotRun)
    );
    let error = reader.until(&soon()).next_event(Duration::MAX).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    assert_eq!(changes!(reader, 1), []);
}

#[test]
fn capabilities_follow_the_manuals() {
    let row = |model: Model| {
        let offers = model.capabilities();
        let marks = [
            offers.reads_tracks[0],
            offers.writes_tracks[2],
            offers.chip,
            offers.contactless,
            offers.printer,
            offers.drops,
        ];
        (marks.map(u8::from), offers.sams)
    };
    assert_eq!(
        Model::all().map(row).collect::<Vec<_>>(),
        [
            ([1, 1, 1, 1, 0, 1], 0),
            ([1, 0, 1, 1, 0, 0], 0),
            ([1, 1, 1, 1, 1, 1], 0),
            ([0, 0, 0, 1, 0, 1], 0),
            ([1, 0, 1, 1, 0, 0], 4),
        ]
    );
}
