//! What an ID's entry allows.

use std::time::Duration;

use card_sim::kyt::{Destination, KytMachine};
use card_sim::{MachineFault, MachineFaults, Sim};
use cardpath::journal::Completion;
use cardpath::{CardFate, Dispenser, ErrorKind, Job, KytModel, Outcome, Position, Result, Step};

use super::rig::{Folder, Mortal, survives};
use super::site::{At, absent, job, open, out_and_bin, site};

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
fn the_cards_that_an_id_has_binned_outlast_an_empty_stacker_and_a_rerun() {
    let folder = Folder::new();
    let sim = Sim::new(KytMachine::new(KytModel::Cim1000).with_blanks(2));
    let wrong_key = job(5).auth("a:010101010101".parse().unwrap()).tries(5);
    let mut journal = folder.open();
    assert_eq!(journal.binned("a").unwrap(), []);
    journal
        .issue("a", &wrong_key, "port", open(&sim))
        .unwrap_err();
    let bin = sim.with(|machine| machine.drain(Destination::Bin));
    let uids: Vec<_> = bin.iter().map(|card| card.uid()).collect();
    let entry = journal.entry("a").unwrap().unwrap();
    assert_eq!(entry.card(), Some(CardFate::Captured));
    assert_eq!(entry.uid(), uids[1]);

    sim.with(|machine| machine.load_blanks(1));
    journal.issue("a", &job(5), "port", open(&sim)).unwrap();
    assert_eq!(folder.open().binned("a").unwrap(), uids);
}

#[test]
fn a_card_that_the_machine_drew_in_unseen_is_not_journalled_as_done() {
    let night = Duration::from_secs(40);
    for (job, command, percent, fault) in [
        (Job::new(), "eject", 0, MachineFault::HostSleeps(night)),
        // The card stops at the front, and the host gives up before the power is back.
        (
            Job::new().drop_card(),
            "drop",
            80,
            MachineFault::PowerDip(night * 3),
        ),
    ] {
        let (folder, sim) = site();
        sim.set_machine_faults(MachineFaults::none().place_on(command, percent, fault));
        for _ in 0..2 {
            let result = folder.open().issue("a", &job, "port", open(&sim));
            assert_eq!(result.unwrap_err().outcome(), Outcome::Unknown);
            sim.advance(night * 4);
        }
        assert_eq!(out_and_bin(&sim), (0, 1));
        let entry = folder.open().entry("a").unwrap().unwrap();
        assert_eq!(entry.card(), Some(CardFate::TakenOrCaptured));
    }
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
        assert_eq!(folder.open().binned("a").unwrap().len() as u64, expected.1);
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
