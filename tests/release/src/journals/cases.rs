//! Where the released binary is killed, and what `docs/issuing.md` says a rerun then does.

use std::time::Duration;

use card_core::Code;
use card_core::mifare::Block;
use card_sim::card::Classic;
use card_sim::{MachineFault, MachineFaults};
use kyt_proto::ErrorCode;

use self::Kill::{After, AtReport, Before, InCommitAfter};
use self::Rerun::{Finishes, StartsOver, StaysUnknown};
use crate::cards;
use crate::machine::Machine;

/// The ID that each case is about.
pub(super) const ID: &str = "booking-17";
/// The ID of a second operation with the same content.
pub(super) const OTHER_ID: &str = "booking-18";
pub(super) const PURSE: Block = Block::new(4);
pub(super) const FIRST_BALANCE: i32 = 1000;
pub(super) const AMOUNT: u32 = 250;
/// What each issued card holds on track 2. Its purse holds `FIRST_BALANCE`.
pub(super) const TRACK: &str = "1234567890=2512";
/// The keys of the purse's sector, which are the last thing to go on an issued card.
pub(super) const KEYS: [&str; 2] = ["A0A1A2A3A4A5", "B0B1B2B3B4B5"];

const DISPENSE: &str = "C31";
const EJECT: &str = "C33";
const CAPTURE: &str = "C34";
const DROP: &str = "C36";
const WRITE_TRACK: &str = "M33";

#[derive(Debug, Clone, Copy)]
pub(super) enum Operation {
    /// With these further members of its job file.
    Issue(&'static str),
    Credit,
    Debit,
}

impl Operation {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Issue(_) => "issue",
            Self::Credit => "credit",
            Self::Debit => "debit",
        }
    }
}

/// The job file of an issue.
pub(super) fn job(members: &str) -> String {
    let purse = PURSE.number();
    let keys = KEYS.join(":");
    format!(r#"{{"track2":"{TRACK}","value{purse}":{FIRST_BALANCE},"lock1":"{keys}",{members}}}"#)
}

/// When a run gets SIGKILL. A command is named by the text with which it starts.
#[derive(Debug, Clone, Copy)]
pub(super) enum Kill {
    /// The command has been sent, and never reaches the machine.
    Before(&'static str),
    /// The machine has run the command, and its reply never reaches the host.
    After(&'static str),
    /// SQLite is writing the journal, for the first time after the command.
    InCommitAfter(&'static str),
    /// The run has ended its work, and cannot print the result.
    AtReport,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Rerun {
    /// It is done, with no new card and no change to the balance.
    Finishes,
    /// It is done, with one new card or one change to the balance.
    StartsOver,
    /// It is unknown, with no new card and no change to the balance.
    StaysUnknown,
}

pub(super) struct Case {
    pub(super) name: String,
    pub(super) model: &'static str,
    pub(super) operation: Operation,
    /// What befalls the machine before the first run.
    pub(super) mishap: fn(&Machine),
    /// Each run's ID, and its end.
    pub(super) runs: Vec<(&'static str, Kill)>,
    #[cfg_attr(not(test), expect(dead_code, reason = "only the test reruns a case"))]
    pub(super) rerun: Rerun,
}

impl Case {
    fn with(self, mishap: fn(&Machine)) -> Self {
        Self { mishap, ..self }
    }

    /// Adds a run with `id`, which ends the entry that the first run left unfinished.
    fn then(mut self, id: &'static str) -> Self {
        self.runs.push((id, AtReport));
        self
    }

    /// The machine before the first run.
    pub(super) fn machine(&self) -> Machine {
        let machine = Machine::new(self.model, (0xCA00_0001..).map(cards::blank).take(3));
        if !matches!(self.operation, Operation::Issue(_)) {
            let classic = Classic::new_1k([0xC0, 0xFF, 0xEE, 0x01].into());
            machine.put_inside(cards::card_around(classic.with_value(PURSE, FIRST_BALANCE)));
        }
        (self.mishap)(&machine);
        machine
    }
}

/// Makes the cases of one operation on one model.
fn cases_of(model: &'static str, operation: Operation) -> impl Fn(&str, Kill, Rerun) -> Case {
    move |name, kill, rerun| Case {
        name: format!("{}-{model}-{name}", operation.name()),
        model,
        operation,
        mishap: |_| {},
        runs: vec![(ID, kill)],
        rerun,
    }
}

pub(super) fn all() -> Vec<Case> {
    let mut cases = issues();
    cases.extend(transactions(
        Operation::Credit,
        "R41",
        "CZ3I",
        refusing_credit,
    ));
    cases.extend(transactions(
        Operation::Debit,
        "R42",
        "CZ3D",
        refusing_debit,
    ));
    cases
}

#[rustfmt::skip]
fn issues() -> Vec<Case> {
    let clearing = cases_of("cim1000", Operation::Issue(r#""drop":true,"leftover":"capture""#));
    let dropping = cases_of("cim1000", Operation::Issue(r#""drop":true"#));
    let ejecting = cases_of("cim1000", Operation::Issue(r#""drop":false"#));
    // A CIP-1000 never draws a card back in by itself.
    let leaving = cases_of("cip1000", Operation::Issue(r#""drop":false"#));
    let waiting = cases_of("cip1000", Operation::Issue(r#""wait":20"#));
    vec![
        clearing("before-clearing", Before(CAPTURE), StartsOver).with(leftover),
        clearing("after-clearing", After(CAPTURE), StartsOver).with(leftover),
        dropping("before-dispense", Before(DISPENSE), StartsOver),
        dropping("after-dispense", After(DISPENSE), StartsOver),
        dropping("half-written", After(WRITE_TRACK), StartsOver),
        dropping("whole-in-commit", InCommitAfter(WRITE_TRACK), StartsOver),
        dropping("before-drop", Before(DROP), Finishes),
        dropping("after-drop", After(DROP), Finishes),
        dropping("dropped-in-commit", InCommitAfter(DROP), Finishes),
        ejecting("at-the-front", After(EJECT), Finishes),
        ejecting("taken", After(EJECT), StaysUnknown).with(customer),
        leaving("taken", After(EJECT), Finishes).with(customer),
        waiting("taken-in-wait", After(EJECT), StaysUnknown).with(customer),
        dropping("before-bin", Before(CAPTURE), StartsOver).with(failing_drop),
        dropping("after-bin", After(CAPTURE), StaysUnknown).with(failing_drop),
        dropping("done", AtReport, Finishes),
        dropping("refused", AtReport, StartsOver).with(bad_stripe),
        dropping("not-run", After(WRITE_TRACK), StartsOver).then(OTHER_ID),
        ejecting("unknown", After(EJECT), StaysUnknown).with(customer).then(ID),
    ]
}

/// The cases of a credit or a debit, given its command on a dispenser and on a reader.
#[rustfmt::skip]
fn transactions(operation: Operation, kyt: &'static str, crt310: &'static str, refusal: fn(&Machine)) -> Vec<Case> {
    let dispenser = cases_of("cim1000", operation);
    let reader = cases_of("crt310", operation);
    vec![
        dispenser("before", Before(kyt), StartsOver),
        dispenser("after", After(kyt), Finishes),
        dispenser("twice", After(kyt), StaysUnknown).with(runs_twice),
        dispenser("refused", AtReport, StartsOver).with(refusal),
        dispenser("unknown", After(kyt), StaysUnknown).with(runs_twice).then(ID),
        reader("before", Before(crt310), StartsOver),
        reader("after", After(crt310), Finishes),
        reader("in-commit", InCommitAfter(crt310), Finishes),
        reader("done", AtReport, Finishes),
        reader("not-run", Before(crt310), StartsOver).then(OTHER_ID),
    ]
}

fn leftover(machine: &Machine) {
    machine.put_inside(cards::blank(0x1EF7_0001));
}

fn customer(machine: &Machine) {
    let delay = Some(Duration::from_secs(1));
    machine
        .dispenser()
        .with(|dispenser| dispenser.set_customer(delay));
}

fn bad_stripe(machine: &Machine) {
    machine.dispenser().with(|dispenser| dispenser.bad_stripe());
}

fn failing_drop(machine: &Machine) {
    refuse_next(machine, *b"C36", ErrorCode::DISPENSER);
}

fn refusing_credit(machine: &Machine) {
    refuse_next(machine, *b"R41", ErrorCode::RF_VALUE);
}

fn refusing_debit(machine: &Machine) {
    refuse_next(machine, *b"R42", ErrorCode::RF_VALUE);
}

fn refuse_next(machine: &Machine, code: [u8; 3], error: ErrorCode) {
    let sim = machine.dispenser();
    sim.with(|dispenser| dispenser.refuse_next(Code::new(code), error));
}

/// The machine's own retry changes the balance twice, so it is neither the old nor the new one.
fn runs_twice(machine: &Machine) {
    let faults = MachineFaults::none()
        .place_on("credit", 100, MachineFault::RunsTwice)
        .place_on("debit", 100, MachineFault::RunsTwice);
    machine.dispenser().set_machine_faults(faults);
}
