//! How often each operation still gets to a known outcome, and at what cost in commands.
//!
//! The searches accept "unknown" whenever a fault has struck, so a host that gave up at once would
//! pass them. These tests count the outcomes of a fixed set of runs, and compare the counts with the
//! tables in this folder. Those record today's behaviour, and are no rule. After a change that is
//! meant to alter them, run them with `CARDPATH_UPDATE=1` and read the difference.

use std::collections::BTreeSet;
use std::{env, fmt, fs};

use card_sim::{Faults, MachineFault, MachineFaults};
use cardpath::{Framing, KytModel, Outcome};
use cardpath_tests::lose;
use cardpath_tests::machines::cases::{self, Case, Goal};
use cardpath_tests::machines::findings::Run;
use cardpath_tests::machines::further::further_cases;
use cardpath_tests::machines::rig::{Machine, Rig};
use cardpath_tests::machines::search::placements;
use crt310_proto::ErrorCode as Crt310;
use crt310_proto::command::PowerAction;
use kyt_proto::ErrorCode as Kyt;

const HEADING: &str =
    "case                          trouble     done refused not-run unknown  errors  commands";

/// The cases that would only repeat another's rows.
const LIKE_ANOTHER: [&str; 7] = [
    "credit",
    "issue",
    "issue with its UID",
    "issue with a lock",
    "write SLE4428",
    "protect SLE4428",
    "change SLE4428 code",
];

#[derive(Default)]
struct Tally {
    outcomes: [u32; 4],
    /// The different messages.
    errors: BTreeSet<String>,
    commands: u64,
}

impl Tally {
    fn add(&mut self, run: &Run) {
        let order = [
            Outcome::Done,
            Outcome::Refused,
            Outcome::NotRun,
            Outcome::Unknown,
        ];
        self.outcomes[order
            .iter()
            .position(|&each| each == run.outcome())
            .unwrap()] += 1;
        self.errors
            .extend(run.result.as_ref().err().map(ToString::to_string));
        self.commands += run.commands;
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.outcomes
            .iter()
            .try_for_each(|count| write!(f, "{count:8}"))?;
        write!(f, "{:8}{:10}", self.errors.len(), self.commands)
    }
}

/// Has the device refuse the next command with this name, as unknown or as failed.
fn refuse(rig: &Rig, name: &str, is_unknown: bool) {
    if let Machine::Kyt(..) = rig.machine {
        let info = kyt_proto::command::COMMANDS
            .iter()
            .find(|info| info.name() == name);
        let error = if is_unknown {
            Kyt::UNKNOWN_COMMAND
        } else {
            Kyt::BAD_CARD
        };
        rig.kyt()
            .with(|machine| machine.refuse_next(info.unwrap().spec().code, error));
    } else {
        let error = if is_unknown {
            Crt310::UNKNOWN_COMMAND
        } else {
            Crt310::CANNOT_RUN
        };
        rig.crt310()
            .with(|reader| reader.refuse_next(name, error.into()).unwrap());
    }
}

fn rows(machine: Machine, case: &Case) -> String {
    let run = |customer, line, faults, refusal: Option<(&str, bool)>| {
        let (card, auth) = cases::card(true, case.memory);
        let mut rig = Rig::new(machine, card, case.start, customer);
        rig.set_faults(line, faults);
        refusal
            .into_iter()
            .for_each(|(name, is_unknown)| refuse(&rig, name, is_unknown));
        Run::of(case, &mut rig, &auth)
    };
    let [mut none, mut silence, mut fault, mut both, mut refusal] =
        [(); 5].map(|()| Tally::default());
    let (mut names, mut unsuited) = (BTreeSet::new(), BTreeSet::new());
    let hands_out = !matches!(case.goal, Goal::Write(_) | Goal::Change(_) | Goal::Other);
    for customer in [false, true].into_iter().take(1 + usize::from(hands_out)) {
        let sound = run(customer, Faults::none(), MachineFaults::none(), None);
        none.add(&sound);
        // Past a few lost messages the link asks in vain, and past 300 the host gives up.
        for (first, count) in
            (0..sound.messages).zip([5, 24, 300, 24, 5, 24, 300].into_iter().cycle())
        {
            silence.add(&run(
                customer,
                lose(first, count),
                MachineFaults::none(),
                None,
            ));
        }
        for command in 0..sound.commands {
            let mut name = None;
            for (index, (percent, strike)) in placements().into_iter().enumerate() {
                if unsuited.contains(&(name, index)) {
                    continue;
                }
                let faults = || MachineFaults::none().place(command, percent, strike);
                let alone = run(customer, Faults::none(), faults(), None);
                let Some(&(struck, _)) = alone.struck.first() else {
                    let depends_on_card = strike == MachineFault::Taken || name.is_none();
                    unsuited.extend((!depends_on_card).then_some((name, index)));
                    continue;
                };
                name = Some(struck);
                names.insert(struck);
                fault.add(&alone);
                let reply = (command + 1) * sound.messages / sound.commands - 3;
                both.add(&run(customer, lose(reply, 24), faults(), None));
            }
        }
    }
    for (name, is_unknown) in names.iter().flat_map(|&name| [(name, true), (name, false)]) {
        refusal.add(&run(
            false,
            Faults::none(),
            MachineFaults::none(),
            Some((name, is_unknown)),
        ));
    }
    let troubles = [
        ("none", none),
        ("silence", silence),
        ("fault", fault),
        ("both", both),
        ("refusal", refusal),
    ];
    let row = |(trouble, tally)| format!("{:30}{trouble:8}{tally}\n", case.name);
    troubles.map(row).concat()
}

/// Compares the cases whose names contain one of `words` with the table `name`.
fn compare(name: &str, machine: Machine, words: &[&str]) {
    let path = format!("tests/scenarios/tallies/{name}.txt");
    let mut cases = [cases::cases(machine), further_cases(machine)].concat();
    cases.retain(|case| !LIKE_ANOTHER.contains(&case.name));
    let cases = cases
        .iter()
        .filter(|case| words.iter().any(|word| case.name.contains(word)));
    let tables = cases.map(|case| rows(machine, case));
    if env::var_os("CARDPATH_UPDATE").is_some() {
        return fs::write(path, format!("{HEADING}\n{}", tables.collect::<String>())).unwrap();
    }
    let recorded = fs::read_to_string(&path).unwrap();
    let mut recorded = recorded.lines().skip(1);
    for table in tables {
        for row in table.lines() {
            assert_eq!(Some(row), recorded.next(), "{path}");
        }
    }
    assert_eq!(recorded.next(), None, "{path}");
}

#[test]
#[ignore = "a search; `.ci/run searches` runs it"]
fn a_cim1000() {
    compare("cim1000", Machine::kyt(KytModel::Cim1000), &[""]);
}

#[test]
#[ignore = "a search; `.ci/run searches` runs it"]
fn a_cip1000() {
    compare(
        "cip1000",
        Machine::kyt(KytModel::Cip1000),
        &["print", "read track"],
    );
}

#[test]
#[ignore = "a search; `.ci/run searches` runs it"]
fn a_chm1800() {
    compare(
        "chm1800",
        Machine::kyt(KytModel::Chm1800),
        &["eject", "capture", "drop", "move", "dispense"],
    );
}

#[test]
#[ignore = "a search; `.ci/run searches` runs it"]
fn a_crt310() {
    compare("crt310", Machine::crt310(Framing::Hid), &[""]);
}

#[test]
#[ignore = "a search; `.ci/run searches` runs it"]
fn a_crt310_that_captures_when_its_power_fails() {
    let machine = Machine::Crt310(Framing::Serial, Default::default(), PowerAction::Capture);
    compare(
        "crt310-capturing",
        machine,
        &["eject", "hand over", "read card"],
    );
}
