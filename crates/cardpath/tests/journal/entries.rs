//! What an ID's entry allows.

use std::fs;
use std::time::{Duration, Instant};

use card_sim::Sim;
use card_sim::kyt::KytMachine;
use cardpath::batch::{Batch, Options};
use cardpath::journal::{Completion, Journal};
use cardpath::{
    Auth, Block, CardFate, Device, Dispenser, Error, ErrorKind, Field, Hooks, Job, KytModel,
    Outcome, Permanence, Position, Result, Sector, Step, Track, Transaction,
};
use rusqlite::Connection;

use crate::rig::{Folder, Mortal, survives};

const PURSE: Block = Block::new(4);
const TRACK: &str = "4929123456781234=2512";

fn job(value: i32) -> Job {
    let fields = [
        (Field::Track(Track::Two), TRACK),
        (
            Field::Lock(Sector::new(2).unwrap()),
            "A0A1A2A3A4A5:B0B1B2B3B4B5",
        ),
    ];
    let add = |job, (field, text): (Field, _)| field.add(job, text, Permanence::Refuse).unwrap();
    fields
        .into_iter()
        .fold(Job::new().value(PURSE, value).drop_card(), add)
}

fn site() -> (Folder, Sim<KytMachine>) {
    (Folder::new(), Sim::new(KytMachine::new(KytModel::Cim1000)))
}

fn open(sim: &Sim<KytMachine>) -> impl FnOnce() -> Result<Dispenser> {
    || Ok(Dispenser::new(sim.clone(), KytModel::Cim1000))
}

fn absent<D>() -> Result<D> {
    Err(Error::open("no such port"))
}

/// Runs its action at one step.
struct At<F>(Step, F);

impl<F: FnMut()> Hooks for At<F> {
    fn step(&mut self, step: Step) {
        if step == self.0 {
            (self.1)();
        }
    }
}

/// A site whose program died at the first point at which "a" was committed.
fn committed() -> (Folder, Sim<KytMachine>) {
    let killed = |point| {
        let (folder, sim) = site();
        let open = || {
            Ok(Dispenser::new(
                Mortal(sim.clone(), point),
                KytModel::Cim1000,
            ))
        };
        survives(|| {
            folder
                .open()
                .issue("a", &Job::new().drop_card(), "port", open)
        });
        let entry = folder.open().entry("a").unwrap();
        (entry?.outcome() == Outcome::Unknown).then_some((folder, sim))
    };
    (0..500).find_map(killed).unwrap()
}

fn out_and_bin(sim: &Sim<KytMachine>) -> (u64, u64) {
    sim.with(|machine| (machine.counts().out, machine.counts().bin))
}

#[test]
fn a_done_id_is_reported_without_a_device_and_refuses_other_content() {
    let (folder, sim) = site();
    let first = folder
        .open()
        .issue("a", &job(5), "port", open(&sim))
        .unwrap();
    let again = folder
        .open()
        .issue(" a ", &job(5).tries(2), "other", absent::<Dispenser>)
        .unwrap();
    assert_eq!((first.repeated, again.repeated), (false, true));
    assert_eq!(
        (again.card, again.uid),
        (Some(CardFate::Dropped), first.uid)
    );
    let error = folder
        .open()
        .issue("a", &job(6), "port", open(&sim))
        .unwrap_err();
    assert_eq!(
        (error.kind(), out_and_bin(&sim)),
        (ErrorKind::Invalid, (1, 0))
    );
    assert!(folder.open().settle("a", Outcome::NotRun).is_err());
}

#[test]
fn a_refused_id_is_tried_again() {
    let (folder, sim) = site();
    sim.with(KytMachine::bad_stripe);
    let error = folder
        .open()
        .issue("a", &job(5), "port", open(&sim))
        .unwrap_err();
    assert_eq!(error.outcome(), Outcome::Refused);
    folder
        .open()
        .issue("a", &job(5), "port", open(&sim))
        .unwrap();
    assert_eq!(out_and_bin(&sim), (1, 1));
}

#[test]
fn a_whole_card_goes_to_its_own_id_and_to_no_other() {
    let blank = Job::new().drop_card();
    for (ids, expected) in [(["a", "b"], (2, 0)), (["b", "a"], (2, 1))] {
        let (folder, sim) = committed();
        for id in ids {
            folder.open().issue(id, &blank, "port", open(&sim)).unwrap();
        }
        assert_eq!(out_and_bin(&sim), expected);
    }
}

#[test]
fn a_committed_id_is_unknown_without_its_machine_or_its_card() {
    let ((folder, sim), blank) = (committed(), Job::new().drop_card());
    let outcome = |result: Result<Completion>| result.unwrap_err().outcome();
    let (mut journal, (_, elsewhere)) = (folder.open(), site());
    assert_eq!(
        outcome(journal.issue("a", &blank, "port", absent::<Dispenser>)),
        Outcome::Unknown
    );
    assert_eq!(
        outcome(journal.issue("a", &blank, "other", open(&elsewhere))),
        Outcome::Unknown
    );
    let mut by_hand = open(&sim)().unwrap();
    by_hand
        .capture()
        .and_then(|()| by_hand.dispense(Position::Rf))
        .unwrap();
    assert_eq!(
        outcome(journal.issue("a", &blank, "port", open(&sim))),
        Outcome::Unknown
    );
    by_hand.capture().unwrap();
    assert_eq!(
        outcome(journal.issue("a", &blank, "port", open(&sim))),
        Outcome::Unknown
    );

    journal.settle("a", Outcome::NotRun).unwrap();
    journal.issue("a", &job(1), "port", open(&sim)).unwrap();
    assert_eq!(
        (out_and_bin(&sim), out_and_bin(&elsewhere)),
        ((1, 2), (0, 0))
    );
}

#[test]
fn the_previous_customers_card_is_not_binned_for_a_run_that_took_none() {
    for point in 0.. {
        let (folder, sim) = site();
        folder
            .open()
            .issue("a", &Job::new(), "port", open(&sim))
            .unwrap();
        let mortal = || {
            Ok(Dispenser::new(
                Mortal(sim.clone(), point),
                KytModel::Cim1000,
            ))
        };
        let first = survives(|| folder.open().issue("b", &Job::new(), "port", mortal));
        let error = folder
            .open()
            .issue("b", &Job::new(), "port", open(&sim))
            .unwrap_err();
        assert_eq!(
            (error.outcome(), out_and_bin(&sim)),
            (Outcome::Refused, (0, 0))
        );
        if first.is_some() {
            break;
        }
    }
}

#[test]
fn two_programs_share_a_journal_and_no_entry() {
    let ((folder, sim), (_, other)) = (site(), site());
    let mut results = Vec::new();
    let meanwhile = || {
        for (id, machine) in [("a", "port"), ("b", "port"), ("a", "other"), ("c", "other")] {
            results.push(
                folder
                    .open()
                    .issue(id, &job(5), machine, open(&other))
                    .is_ok(),
            );
        }
        results.push(folder.open().settle("a", Outcome::NotRun).is_ok());
    };
    let hooks = &mut At(Step::Dispensed, meanwhile);
    folder
        .open()
        .issue_with_hooks("a", &job(5), "port", open(&sim), hooks)
        .unwrap();
    assert_eq!(results, [false, false, false, true, false]);
    assert_eq!((out_and_bin(&sim), out_and_bin(&other)), ((1, 0), (1, 0)));
}

#[test]
fn the_spellings_of_an_address_are_one_machine() {
    for (held, typed, key, is_same) in [
        ("COM3", "com3", "COM3", true),
        ("Com3", r"\\.\COM3", "COM3", true),
        (r"\\?\com12", "//./com12", "COM12", true),
        (
            "tcp:Gate.Example:4001",
            "TCP:GATE.example:4001",
            "tcp:gate.example:4001",
            true,
        ),
        ("HID", " hid ", "hid", true),
        ("com3", "COM30", "COM3", false),
        ("/dev/ttyS0", "/dev/ttys0", "/dev/ttyS0", false),
        ("hid:Ab", "hid:ab", "hid:Ab", false),
        ("common room", "COMMON ROOM", "common room", false),
    ] {
        let ((folder, sim), (_, other), mut is_locked) = (site(), site(), None);
        let meanwhile = || {
            is_locked = Some(
                folder
                    .open()
                    .issue("b", &job(5), typed, open(&other))
                    .is_err(),
            );
        };
        let hooks = &mut At(Step::Dispensed, meanwhile);
        folder
            .open()
            .issue_with_hooks("a", &job(5), held, open(&sim), hooks)
            .unwrap();
        let entry = folder.open().entry("a").unwrap().unwrap();
        assert_eq!(
            (entry.machine(), is_locked),
            (key, Some(is_same)),
            "{typed}"
        );
    }
}

#[test]
fn no_card_goes_out_if_the_journal_cannot_be_written() {
    let (folder, sim) = site();
    let (mut journal, database) = (folder.open(), Connection::open(folder.path()).unwrap());
    let fail = "CREATE TRIGGER full BEFORE INSERT ON entries BEGIN SELECT raise(FAIL, 'full'); END";
    let hooks = &mut At(Step::Dispensed, || database.execute_batch(fail).unwrap());
    for _ in 0..2 {
        let error = journal
            .issue_with_hooks("a", &job(5), "port", open(&sim), hooks)
            .unwrap_err();
        assert_eq!(
            (error.kind(), error.outcome()),
            (ErrorKind::Journal, Outcome::NotRun)
        );
        assert_eq!(out_and_bin(&sim), (0, 1));
    }
    database.execute_batch("DROP TRIGGER full").unwrap();
    journal.issue("a", &job(5), "port", open(&sim)).unwrap();
    assert_eq!(out_and_bin(&sim), (1, 1));
}

#[test]
fn the_file_holds_no_content_and_no_settled_balance() {
    const BALANCE: i32 = 0x1234_5678;
    let (folder, sim) = site();
    folder
        .open()
        .issue("a", &job(BALANCE), "port", open(&sim))
        .unwrap();
    let mut machine = open(&sim)().unwrap();
    machine.dispense(Position::Rf).unwrap();
    machine
        .write_value(PURSE, BALANCE, &Auth::default())
        .unwrap();
    let (debit, device) = (Transaction::debit(PURSE, 1), || Ok(Device::from(machine)));
    let done = folder
        .open()
        .transact("b", &debit, &Auth::default(), "port", device)
        .unwrap();
    assert_eq!(
        (done.balance_before, done.balance),
        (Some(BALANCE), Some(BALANCE - 1))
    );
    let file = fs::read(folder.path()).unwrap();
    let holds = |part: &[u8]| file.windows(part.len()).any(|window| window == part);
    assert!(holds(b"dropped"));
    for secret in [
        TRACK.as_bytes(),
        b"\xA0\xA1\xA2\xA3",
        &BALANCE.to_be_bytes(),
        &BALANCE.to_le_bytes(),
    ] {
        assert!(!holds(secret), "{secret:X?}");
    }
}

#[test]
fn a_newer_journal_and_other_files_are_refused_untouched() {
    let folder = Folder::new();
    let refusal = || {
        let before = fs::read(folder.path()).unwrap();
        let error = Journal::open(folder.path()).unwrap_err();
        assert_eq!(fs::read(folder.path()).unwrap(), before);
        error.to_string()
    };
    let run = |text| {
        Connection::open(folder.path())
            .unwrap()
            .execute_batch(text)
            .unwrap()
    };
    folder.open();
    run("PRAGMA user_version = 2");
    assert!(refusal().contains("version 2"));
    run("PRAGMA application_id = 0; PRAGMA user_version = 0");
    assert!(refusal().contains("something else"));
    fs::write(folder.path(), "id,track2\n1,2\n").unwrap();
    assert!(refusal().contains("something else"));
}

/// The fixture pins the schema, the names of the phases and the fingerprints. It is never made again.
#[test]
fn a_version_1_journal_goes_on() {
    let (folder, sim) = site();
    fs::write(
        folder.path(),
        include_bytes!("../fixtures/version-1.journal"),
    )
    .unwrap();
    let mut journal = folder.open();
    let entries = journal.entries().unwrap();
    let listed: Vec<_> = entries
        .iter()
        .map(|entry| (entry.id(), entry.outcome()))
        .collect();
    let expected = [
        ("issued", Outcome::Done),
        ("debited", Outcome::Done),
        ("cut short", Outcome::Unknown),
    ];
    assert_eq!(listed, expected);
    let issued = journal
        .issue("issued", &job(500), "port", absent::<Dispenser>)
        .unwrap();
    assert_eq!(issued.uid.unwrap().to_string(), "CA000001");
    let debit = Transaction::debit(Block::new(5), 250);
    journal
        .transact(
            "debited",
            &debit,
            &Auth::default(),
            "port",
            absent::<Device>,
        )
        .unwrap();
    let found = journal
        .issue("cut short", &job(1), "port", open(&sim))
        .unwrap();
    assert_eq!(
        (found.card, out_and_bin(&sim)),
        (Some(CardFate::Dropped), (0, 0))
    );
}

/// This one is never made again either. Its rows went through the store's own writer.
#[test]
fn every_state_of_a_version_1_journal_is_read() {
    let (folder, sim) = site();
    fs::write(
        folder.path(),
        include_bytes!("../fixtures/version-1-states.journal"),
    )
    .unwrap();
    let mut journal = folder.open();
    let states = [
        ("waiting", "Waiting", "None"),
        ("encoding", "Encoding", "None"),
        ("committed", "Committed", "Some(Dropped)"),
        ("revoked", "Revoked", "None"),
        ("presented", "Ended(Done)", "Some(Presented)"),
        ("dropped", "Ended(Done)", "Some(Dropped)"),
        ("taken", "Ended(Done)", "Some(Taken)"),
        ("captured", "Ended(Refused)", "Some(Captured)"),
        ("collected", "Ended(NotRun)", "Some(Collected)"),
        ("either", "Ended(Unknown)", "Some(TakenOrCaptured)"),
        ("stranded", "Ended(Unknown)", "Some(Stranded)"),
        ("freed", "Ended(NotRun)", "None"),
        ("changing", "Changing", "None"),
    ];
    // Only `Debug` tells all the phases apart.
    let entries = journal.entries().unwrap();
    assert_eq!(
        entries
            .iter()
            .map(|entry| format!("{entry:?}"))
            .collect::<Vec<_>>(),
        states.map(|(id, phase, card)| format!(
            "Entry {{ id: {id:?}, phase: {phase}, card: {card}, .. }}"
        ))
    );

    let changing = journal.entry("changing").unwrap().unwrap();
    assert_eq!(
        (changing.balance_before(), changing.balance_after()),
        (Some(-100), Some(150))
    );
    assert_eq!(changing.uid().unwrap().to_string(), "04A1B2C3D4E5F6");
    assert_eq!(
        (changing.machine(), changing.is_transaction()),
        ("COM3", true)
    );
    let credit = Transaction::credit(Block::new(5), 250);
    let rerun = journal.transact(
        "changing",
        &credit,
        &Auth::default(),
        "com3",
        absent::<Device>,
    );
    assert_eq!(rerun.unwrap_err().balance_before(), Some(-100));

    // Both were last run with `job(500)`, and only the second was freed.
    let mut issue = |id, value| {
        let result = journal.issue(id, &job(value), "port", open(&sim));
        result.map(drop).map_err(|error| error.kind())
    };
    assert_eq!(issue("collected", 1), Err(ErrorKind::Invalid));
    assert_eq!(
        (issue("collected", 500), issue("freed", 1)),
        (Ok(()), Ok(()))
    );
}

#[test]
fn a_batch_stops_at_an_empty_stacker_a_cancel_or_a_card_that_nobody_takes() {
    let folder = Folder::new();
    let sim = Sim::new(KytMachine::new(KytModel::Cim1000).with_blanks(1));
    let run = |job: Job, cancel_after: Duration| {
        let mut batch =
            Batch::read(&b"id,value4\na,1\nb,2\nc,3\nd,4"[..], Options::new(job)).unwrap();
        let mut machine = open(&sim)().unwrap();
        let canceller = machine.canceller();
        sim.after(cancel_after, move |_| canceller.cancel());
        let result = batch.run(&mut folder.open(), "port", || Ok(&mut machine), |_| {});
        (result.map_err(|error| error.outcome()), out_and_bin(&sim))
    };
    let (never, soon) = (Duration::from_secs(9999), Duration::from_secs(15));
    assert_eq!(
        run(Job::new().drop_card(), never),
        (Err(Outcome::Refused), (1, 0))
    );
    sim.with(|machine| machine.load_blanks(9));
    assert_eq!(run(Job::new(), never), (Err(Outcome::Refused), (1, 1)));
    assert_eq!(run(Job::new(), soon), (Err(Outcome::NotRun), (1, 1)));
    sim.with(|machine| machine.take_card().map(drop)).unwrap();
    assert_eq!(run(Job::new().drop_card(), never), (Ok(()), (4, 1)));
}

#[test]
#[ignore = "slow; tests/scenarios/prove.sh --deep runs it"]
fn deep_the_cost_of_a_card_does_not_grow_with_the_journal() {
    let rows: String = (0..100_000).map(|row| format!("{row},{row}\n")).collect();
    let (table, (folder, sim)) = (format!("id,track2\n{rows}"), site());
    sim.with(|machine| machine.load_blanks(100_000));
    let mut batch = Batch::read(table.as_bytes(), Options::new(Job::new().drop_card())).unwrap();
    let mut times = Vec::new();
    let progress = |_: &_| {
        sim.with(|machine| machine.drain(card_sim::kyt::Destination::Out));
        times.push(Instant::now());
    };
    batch
        .run(&mut folder.open(), "port", open(&sim), progress)
        .unwrap();
    let median = |times: &[Instant]| {
        let mut steps: Vec<_> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        *steps.select_nth_unstable(times.len() / 2).1
    };
    let (first, last) = (median(&times[..5000]), median(&times[95_000..]));
    let size = fs::metadata(folder.path()).unwrap().len();
    println!(
        "a card takes {first:?} at first and {last:?} at the end; the journal has {size} bytes"
    );
    assert!(last < first * 4);
    assert_eq!(out_and_bin(&sim), (100_000, 0));
}
