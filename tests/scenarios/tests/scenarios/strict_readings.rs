//! Every operation under each strict reading of the manuals, and under all together.

use card_sim::{Reading, crt310, kyt};
use cardpath::{Framing, KytModel};
use cardpath_tests::machines::cases;
use cardpath_tests::machines::findings::{Findings, Run};
use cardpath_tests::machines::further::further_cases;
use cardpath_tests::machines::rig::{Machine, Rig};
use crt310_proto::command::PowerAction;

/// Each reading of missing equipment, and words from the names of the cases that need it.
const EQUIPMENT: [(&str, &[&str]); 4] = [
    ("has-bezel", &["drop"]),
    ("lacks-magnetic", &["track"]),
    ("lacks-contacts", &["chip"]),
    ("lacks-rf", &["UID", "dispense", "move"]),
];

/// The default, each reading alone, and all together but those that take equipment away.
fn choices<R: Default + Copy>(each: &[Reading<R>]) -> Vec<(&'static str, R)> {
    let is_fitted = |reading: &&Reading<R>| EQUIPMENT.iter().all(|(name, _)| *name != reading.name);
    let together = each
        .iter()
        .filter(is_fitted)
        .fold(R::default(), |all, reading| reading.apply(all));
    let alone = each
        .iter()
        .map(|reading| (reading.name, reading.apply(R::default())));
    [("default", R::default())]
        .into_iter()
        .chain(alone)
        .chain([("all together", together)])
        .collect()
}

fn run_all(machine: Machine, reading: &str, findings: &mut Findings) {
    for case in [cases::cases(machine), further_cases(machine)].concat() {
        let (card, auth) = cases::card(true, case.memory);
        let run = Run::of(
            &case,
            &mut Rig::new(machine, card, case.start, false),
            &auth,
        );
        let lacks = |&(name, words): &(&str, &[&str])| {
            name == reading && words.iter().any(|word| case.name.contains(word))
        };
        let is_unfit = EQUIPMENT.iter().any(lacks) || reading == "lacks-rf" && case.is_keyed;
        findings.add(&run, !is_unfit, &reading);
    }
}

#[test]
fn every_dispenser_operation_under_every_reading() {
    let mut findings = Findings::default();
    for &model in KytModel::ALL {
        for (name, readings) in choices(kyt::Readings::EACH) {
            run_all(Machine::Kyt(model, readings), name, &mut findings);
        }
    }
    findings.conclude("KYT readings");
}

#[test]
fn every_reader_operation_under_every_reading() {
    let mut findings = Findings::default();
    for (name, readings) in choices(crt310::Readings::EACH) {
        for framing in [Framing::Hid, Framing::Serial] {
            run_all(
                Machine::Crt310(framing, readings, PowerAction::Eject),
                name,
                &mut findings,
            );
        }
    }
    findings.conclude("CRT-310 readings");
}
