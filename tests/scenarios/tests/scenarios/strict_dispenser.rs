//! Particular sequences that a real KYT machine may not forgive.

use std::time::Duration;

use card_sim::kyt::Readings;
use card_sim::{Fault, Faults, MachineFault, MachineFaults};
use cardpath::{Auth, CardFate, Job, Key, KeyType, KytModel, Permanence, Position, SectorTrailer};
use cardpath_tests::machines::cases::{self, BALANCE, INSIDE, PURSE, UID};
use cardpath_tests::machines::rig::{Machine, Rig, Spot};
use kyt_proto::ErrorCode;

/// A machine whose card has a secret key, and that key.
fn rig(model: KytModel, start: Spot, choose: fn(&mut Readings)) -> (Rig, Auth) {
    let (mut readings, (card, auth)) = (Readings::default(), cases::card(true, None));
    choose(&mut readings);
    (
        Rig::new(Machine::Kyt(model, readings), card, start, false),
        auth,
    )
}

fn runs(rig: &Rig, codes: &[&str]) -> u64 {
    let runs = |code: &&str| {
        rig.kyt()
            .with(|machine| machine.runs(code.parse().unwrap()))
    };
    codes.iter().map(runs).sum()
}

#[test]
fn nothing_done_with_a_stored_key_loads_one() {
    let (mut rig, auth) = rig(KytModel::Cim1000, INSIDE, |_| {});
    rig.device.balance(PURSE, &auth).unwrap();
    let loads = |rig: &Rig| runs(rig, &["R51", "R52", "R55", "R56"]);
    let (before, stored) = (loads(&rig), Auth::stored(KeyType::A));
    let refusal = MachineFault::KytError(ErrorCode::RF_WRITE);
    rig.kyt()
        .set_machine_faults(MachineFaults::none().place_on("write trailer", 0, refusal));
    let trailer = SectorTrailer::new(Key::new([1; 6]), Key::new([2; 6]));
    let written = rig
        .device
        .write_trailer(PURSE.sector(), &trailer, &stored, Permanence::Refuse);
    assert_eq!(loads(&rig), before);
    assert_eq!(
        rig.device.balance(PURSE, &stored).ok(),
        written.err().map(|_| BALANCE)
    );
}

#[test]
fn a_cim1000_without_r51_takes_its_keys_by_r55() {
    let (mut rig, auth) = rig(KytModel::Cim1000, INSIDE, |readings| {
        readings.lacks_r51 = true
    });
    assert_eq!(rig.device.debit(PURSE, 1, &auth).unwrap(), BALANCE - 1);
}

#[test]
fn a_uid_is_not_shifted_by_a_marker_that_comes_last() {
    let (mut rig, _) = rig(KytModel::Chm1800, INSIDE, |readings| {
        readings.marker_last = true
    });
    assert_eq!(rig.device.uid().unwrap().as_bytes(), UID);
}

#[test]
fn the_card_is_brought_back_to_the_printer_after_an_erase() {
    let (mut rig, _) = rig(KytModel::Cip1000, INSIDE, |readings| {
        readings.erase_moves_card = true
    });
    rig.dispenser().erase().unwrap();
    rig.dispenser().print(&"AB".parse().unwrap()).unwrap();
    assert_eq!(rig.truth().card.unwrap().printed(), "AB");
}

#[test]
fn a_print_that_takes_20_seconds_is_printed_once() {
    let (mut rig, _) = rig(KytModel::Cip1000, Spot::Waiting, |readings| {
        readings.slow_print = true
    });
    rig.dispenser()
        .issue(&Job::new().print("AB".parse().unwrap()))
        .unwrap();
    assert_eq!(rig.truth().card.unwrap().printed(), "AB");
    assert_eq!((runs(&rig, &["P10", "P11"]), runs(&rig, &["P20"])), (1, 0));
}

#[test]
fn a_bezel_does_not_cost_an_encoded_card() {
    let (mut rig, auth) = rig(KytModel::Chm1800, Spot::Waiting, |readings| {
        readings.has_bezel = true
    });
    let job = Job::new().value(PURSE, 7).auth(auth).drop_card();
    let fate = rig.dispenser().issue(&job).map(|issued| issued.card).ok();
    // It may refuse the job before it takes a card, or hold the card out instead.
    let found = (fate, rig.truth().spot);
    assert!(
        matches!(
            found,
            (None, Spot::Waiting) | (Some(CardFate::Presented), Spot::Front)
        ),
        "{found:?}"
    );
}

#[test]
fn a_blank_issue_needs_no_rf_module() {
    let (mut rig, _) = rig(KytModel::Cim1000, Spot::Waiting, |readings| {
        readings.lacks_rf = true
    });
    let job = Job::new().hand_over(Duration::from_secs(1));
    assert_eq!(
        rig.dispenser().issue(&job).unwrap().card,
        CardFate::Captured
    );
    assert_eq!(rig.truth().drawn, 1);
}

#[test]
fn a_slow_print_is_waited_for_whatever_becomes_of_its_ack() {
    let into = |mask| Fault::Damage { at: 0, mask };
    for fault in [Fault::Drop, into(0x13), into(0x40)] {
        let at_printer = Spot::At(Position::Printer);
        let (mut rig, _) = rig(KytModel::Cip1000, at_printer, |readings| {
            readings.slow_print = true
        });
        rig.set_faults(Faults::none().place(1, fault), MachineFaults::none());
        rig.dispenser().print(&"HI".parse().unwrap()).unwrap();
        assert_eq!(rig.truth().card.unwrap().printed(), "HI");
    }
}
