//! The journal's file: what it holds, its versions, and a write that fails.

use std::fs;

use cardpath::journal::Journal;
use cardpath::{
    Auth, Block, CardFate, Device, Dispenser, ErrorKind, Outcome, Position, Step, Transaction,
};
use rusqlite::Connection;

use super::rig::Folder;
use super::site::{At, PURSE, TRACK, absent, job, open, out_and_bin, site};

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
        include_bytes!("../../fixtures/version-1.journal"),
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
        include_bytes!("../../fixtures/version-1-states.journal"),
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
