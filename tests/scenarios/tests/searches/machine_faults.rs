//! The outcome rule when the machine falters: every fault at every command of every operation.
//!
//! `CARDPATH_CASE='CRT-310 capture$'` runs only the cases whose model and name contain that.

use std::time::Duration;

use card_sim::Fault;
use cardpath::{Framing, KytModel};
use cardpath_tests::machines::rig::Machine;
use cardpath_tests::machines::search::search;

fn alone(machine: Machine, part: &str) {
    search(&[machine], part, &[]).conclude(&format!("{}, one machine fault", machine.name()));
}

#[test]
fn one_fault_of_a_cim1000() {
    alone(Machine::kyt(KytModel::Cim1000), "");
}

#[test]
fn one_fault_of_a_cip1000_that_prints() {
    alone(Machine::kyt(KytModel::Cip1000), "print");
}

#[test]
fn one_fault_of_a_cdc1000_that_ejects() {
    alone(Machine::kyt(KytModel::Cdc1000), "eject");
}

#[test]
fn one_fault_of_a_chm1800() {
    alone(Machine::kyt(KytModel::Chm1800), "");
}

#[test]
fn one_fault_of_a_crt310() {
    alone(Machine::crt310(Framing::Hid), "");
}

#[test]
fn one_machine_fault_and_one_line_fault() {
    let line_faults = [
        Fault::Drop,
        Fault::Damage { at: 6, mask: 0x20 },
        Fault::Duplicate,
        Fault::Delay(Duration::from_millis(2500)),
    ];
    let machines = [
        Machine::kyt(KytModel::Cim1000),
        Machine::kyt(KytModel::Chm1800),
        Machine::crt310(Framing::Hid),
    ];
    search(&machines, "", &line_faults).conclude("one machine fault and one line fault");
}
