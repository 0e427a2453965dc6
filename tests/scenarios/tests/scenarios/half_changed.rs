//! Cards that change a byte at a time, under an error or a power cut part way.

use std::time::Duration;

use card_sim::card::{Card, Classic, Memory, Plus, SecurityLevel};
use card_sim::kyt::{KytMachine, Place};
use card_sim::{MachineFault, MachineFaults, Sim};
use cardpath::{
    BlockData, Dispenser, Error, Framing, KytModel, MemoryKind, Outcome, Permanence, Position,
    SecurityCode, Trouble,
};
use cardpath_tests::machines::cases::INSIDE;
use cardpath_tests::machines::rig::{Machine, Rig};
use crt310_proto::ErrorCode as Crt310;
use kyt_proto::ErrorCode as Kyt;
use kyt_proto::command::plus::Address;

const SLE: MemoryKind = MemoryKind::Sle4442;
const DIP: MachineFault = MachineFault::PowerDip(Duration::from_secs(1));
/// The card stays powered after this one.
const SAG: MachineFault = MachineFault::Crt310Error(Crt310::UNDERVOLTAGE);
const CARD_LOSES_POWER: MachineFault = MachineFault::Crt310Error(Crt310::CHIP_POWER);

const MASTER_KEY: u16 = 0x9000;
const NEW_KEY: BlockData = BlockData::new([7; 16]);

/// Strikes `command` half way, that many `times`.
fn cuts(command: &str, fault: MachineFault, times: usize) -> MachineFaults {
    (0..times).fold(MachineFaults::none(), |faults, _| {
        faults.place_on(command, 50, fault)
    })
}

fn reader_with(faults: MachineFaults) -> Rig {
    let card = Card::new().with_memory(Memory::new(SLE).with_code(b"old"));
    let rig = Rig::new(Machine::crt310(Framing::Hid), card, INSIDE, false);
    rig.crt310().set_machine_faults(faults);
    rig
}

fn chip(rig: &Rig) -> Memory {
    rig.truth().card.unwrap().memory().unwrap().clone()
}

fn code(bytes: &[u8]) -> SecurityCode {
    SecurityCode::new(bytes).unwrap()
}

#[track_caller]
fn assert_unknown(error: &Error, advice: &str) {
    assert_eq!(error.outcome(), Outcome::Unknown, "{error}");
    assert!(error.remedy().unwrap().contains(advice), "{error}");
}

#[test]
fn a_half_changed_code_is_finished_while_the_card_is_unlocked_and_otherwise_explained() {
    let change = |rig: &mut Rig| rig.reader().change_code(SLE, &code(b"old"), &code(b"NEW"));
    let mut rig = reader_with(cuts("change SLE4442 code", SAG, 1));
    change(&mut rig).unwrap();
    assert_eq!(chip(&rig).code(), b"NEW");

    for (fault, times, left) in [
        (SAG, 2, b"NEd"),
        (CARD_LOSES_POWER, 1, b"Nld"),
        (DIP, 1, b"Nld"),
    ] {
        let mut rig = reader_with(cuts("change SLE4442 code", fault, times));
        let error = change(&mut rig).unwrap_err();
        assert_eq!(chip(&rig).code(), left);
        assert_unknown(&error, "the first bytes of the new");
    }
}

#[test]
fn protection_that_is_set_in_part_is_no_refusal() {
    for fault in [SAG, CARD_LOSES_POWER, DIP] {
        let mut rig = reader_with(cuts("protect SLE4442", fault, 2));
        let reader = rig.reader();
        let result = reader.protect_memory(SLE, 8, &[0xFF; 8], &code(b"old"), Permanence::Allow);
        assert!(chip(&rig).is_protected(8) && !chip(&rig).is_protected(15));
        assert_unknown(&result.unwrap_err(), "some of the bytes may be protected");
    }
}

#[test]
fn other_content_is_refused_also_where_some_bytes_are_protected_already() {
    let mut rig = reader_with(MachineFaults::none());
    let reader = rig.reader();
    let result = reader.protect_memory(SLE, 0, &[0; 8], &code(b"old"), Permanence::Allow);
    assert_eq!(result.unwrap_err().outcome(), Outcome::Refused);
    assert!(chip(&rig).is_protected(0) && !chip(&rig).is_protected(4));
}

#[test]
fn a_try_that_a_cut_has_spent_does_not_make_the_right_code_wrong() {
    for fault in [SAG, CARD_LOSES_POWER, DIP, MachineFault::Torn] {
        let mut rig = reader_with(cuts("verify SLE4442 code", fault, 1));
        let error = rig.reader().verify_code(SLE, &code(b"old")).unwrap_err();
        assert_eq!(chip(&rig).tries_left(), 2);
        assert_ne!(error.trouble(), Some(Trouble::WrongKey), "{error}");
        assert_unknown(&error, "a try may be spent");
    }
}

/// Writes a master key to `card`, and returns the result with the card as it then is.
fn personalize(card: Card, faults: MachineFaults) -> (cardpath::Result<()>, Card) {
    let mut machine = KytMachine::new(KytModel::Cim1000);
    machine.put_card(card, Place::Inside(Position::Rf));
    let sim = Sim::new(machine);
    sim.set_machine_faults(faults);
    let result = Dispenser::new(sim.clone(), KytModel::Cim1000)
        .personalize_plus(&[(Address(MASTER_KEY), NEW_KEY)], Permanence::Refuse);
    (result, sim.with(|machine| machine.card().unwrap().clone()))
}

#[test]
fn a_half_written_plus_key_is_written_again_and_is_no_refusal() {
    let blank = Plus::new([1, 2, 3, 4].into(), SecurityLevel::Zero);
    let run = |fault, times| {
        let card = Card::new().with_plus(blank.clone());
        let (result, card) = personalize(card, cuts("Plus write perso", fault, times));
        (result, card.plus().unwrap().key(MASTER_KEY))
    };
    let errors = [Kyt::RF_NO_CARD, Kyt::RF_COMMAND, Kyt::RF_LINK].map(MachineFault::KytError);
    for fault in errors.into_iter().chain([MachineFault::Torn, DIP]) {
        let (result, key) = run(fault, 1);
        result.unwrap();
        assert_eq!(key, NEW_KEY);

        let (result, key) = run(fault, 9);
        assert!(key != NEW_KEY && key != blank.key(MASTER_KEY));
        assert_unknown(&result.unwrap_err(), "partly written");
    }
}

#[test]
fn a_card_that_is_no_plus_card_refuses_personalization() {
    let classic = Card::new().with_classic(Classic::new_1k([1, 2, 3, 4].into()));
    for card in [classic, Card::new()] {
        let (result, _) = personalize(card, MachineFaults::none());
        assert_eq!(result.unwrap_err().outcome(), Outcome::Refused);
    }
}
