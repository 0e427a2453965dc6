//! Every operation under up to eight line faults of random kinds, sizes and delays, judged by the card.

use std::collections::BTreeMap;
use std::time::Duration;

use card_core::Outcome;
use card_sim::card::Card;
use card_sim::kyt::Readings;
use card_sim::{Fault, Faults, MachineFaults};
use cardpath::{Framing, KytModel, Position};
use cardpath_tests::machines::cases::{self, Case, Content, Goal, Said};
use cardpath_tests::machines::findings::Run;
use cardpath_tests::machines::further::further_cases;
use cardpath_tests::machines::rig::{FILE, Machine, Rig, Spot};
use fastrand::Rng;

const MOST_FAULTS: usize = 8;
/// In half of the runs, all faults fall among this many messages.
const BURST: u64 = 16;

/// No two parts of a response are alike, and many reports start with an ACK or a NAK.
fn file() -> Vec<u8> {
    let byte = |at: u16| [0x06, 0x15, at.to_le_bytes()[0]][usize::from(at % 3)];
    (0..900).map(byte).collect()
}

/// By how often the chip has run an APDU since the SELECT.
fn apdus_run(card: &Card) -> Content {
    match card.chip().unwrap().apdus_run() {
        1 => Content::Old,
        2 => Content::New,
        _ => Content::Doubled,
    }
}

fn read(rig: &mut Rig, apdu: &[u8], length: usize) -> cardpath::Result<Said> {
    let response = rig.device.transmit(apdu)?;
    Ok(Said::Checked(
        response == [&file()[..length], b"\x90\x00"].concat(),
    ))
}

/// Nothing settles these, so they rest on the link alone.
fn apdu_cases(machine: Machine) -> Vec<Case> {
    let case = |name, run| Case::new(name, Spot::At(Position::Chip), Goal::Write(apdus_run), run);
    let short = case("APDU", |rig, _| read(rig, b"\x00\xB0\x00\x00\x20", 0x20));
    let long_response = case("APDU with a long response", |rig, _| {
        read(rig, b"\x00\xB0\x00\x00\x00\x03\x84", 900)
    });
    let long_command = case("APDU of several parts", |rig, _| {
        let data: Vec<u8> = file().into_iter().rev().collect();
        let update = [b"\x00\xD6\x00\x00\x00\x03\x84", &data[..]].concat();
        let response = rig.device.transmit(&update)?;
        let card = rig.truth().card.unwrap();
        let is_written = card.chip().unwrap().file(FILE) == Some(data);
        Ok(Said::Checked(response == b"\x90\x00" && is_written))
    });
    match machine {
        Machine::Kyt(model, _) if model.offers("I22".parse().unwrap()) => vec![short],
        Machine::Kyt(..) => Vec::new(),
        Machine::Crt310(..) => vec![short, long_response, long_command],
    }
}

fn random_fault(random: &mut Rng) -> Fault {
    let at = random.usize(..300);
    match random.u8(..10) {
        0 => Fault::Drop,
        1 => Fault::DropByte { at },
        2 | 3 => Fault::Damage {
            at,
            mask: random.u8(1..),
        },
        // It turns an ACK into a NAK, and a NAK into an ACK.
        4 => Fault::Damage { at: 0, mask: 0x13 },
        5 => Fault::Duplicate,
        6 | 7 => {
            let longest = random.choice([400, 3000, 25_000]).unwrap();
            Fault::Delay(Duration::from_millis(random.u64(1..=longest)))
        }
        8 => Fault::Split { at },
        _ if random.bool() => Fault::Noise(vec![random.choice([0x05, 0x06, 0x15, 0x18]).unwrap()]),
        _ => Fault::Noise((0..random.u8(1..=8)).map(|_| random.u8(..)).collect()),
    }
}

/// At most one for each message, since two changed bytes can pass the KYT checksum.
fn random_faults(random: &mut Rng, healthy_messages: u64) -> BTreeMap<u64, Fault> {
    let first = random.u64(..healthy_messages);
    let places = match random.bool() {
        true => first..first + BURST,
        false => 0..healthy_messages + BURST,
    };
    let count = random.usize(1..=MOST_FAULTS);
    let mut place = || (random.u64(places.clone()), random_fault(random));
    (0..count).map(|_| place()).collect()
}

/// An operation on one kind of machine.
struct Target {
    machine: Machine,
    case: Case,
    is_apdu: bool,
    healthy_messages: u64,
}

impl Target {
    fn new(machine: Machine, case: Case, is_apdu: bool) -> Self {
        let mut target = Self {
            machine,
            case,
            is_apdu,
            healthy_messages: 0,
        };
        let healthy = target.run(machine, &BTreeMap::new(), false);
        healthy.assert_done();
        target.healthy_messages = healthy.messages;
        target
    }

    fn run(&self, machine: Machine, faults: &BTreeMap<u64, Fault>, is_strict: bool) -> Run {
        let (card, auth) = cases::card(false, self.case.memory);
        let mut rig = if self.is_apdu {
            Rig::with_file_selected(machine, card, &file())
        } else {
            Rig::new(machine, card, self.case.start, false)
        };
        rig.device.set_strict(is_strict);
        let place = |line: Faults, (&at, fault): (&u64, &Fault)| line.place(at, fault.clone());
        rig.set_faults(
            faults.iter().fold(Faults::none(), place),
            MachineFaults::none(),
        );
        Run::of(&self.case, &mut rig, &auth)
    }
}

/// The APDUs, and all other operations.
fn targets() -> [Vec<Target>; 2] {
    let dispensers = KytModel::ALL.iter().copied().map(Machine::kyt);
    let readers = [Framing::Hid, Framing::Serial].map(Machine::crt310);
    let mut apdus = Vec::new();
    let mut others = Vec::new();
    for machine in dispensers.chain(readers) {
        let settled = cases::cases(machine)
            .into_iter()
            .chain(further_cases(machine));
        others.extend(settled.map(|case| Target::new(machine, case, false)));
        let unsettled = apdu_cases(machine).into_iter();
        apdus.extend(unsettled.map(|case| Target::new(machine, case, true)));
    }
    [apdus, others]
}

/// Half of the runs are APDUs. Each follows from its number alone.
fn storm(runs: u64, is_strict: bool) {
    let targets = targets();
    let mut outcomes = BTreeMap::new();
    let mut twice = 0;
    for seed in 0..runs {
        let mut random = Rng::with_seed(seed);
        let target = random.choice(&targets).unwrap();
        let target = random.choice(target).unwrap();
        let mut machine = target.machine;
        if let Machine::Kyt(_, readings) = &mut machine {
            *readings = Readings::all().nth(random.usize(..16)).unwrap();
        }
        let faults = random_faults(&mut random, target.healthy_messages);
        let run = target.run(machine, &faults, is_strict);
        *outcomes.entry(run.outcome().to_string()).or_insert(0) += 1;
        let Some(wrong) = run.wrong() else { continue };

        // The one case that the docs allow: a NAK was believed, which takes two faults besides it.
        let is_allowed = wrong == "ran twice"
            && faults.len() >= 3
            && target.run(machine, &faults, true).wrong().is_none();
        assert!(
            is_allowed,
            "seed {seed}: {wrong}: {run}\n{machine:?}\n{faults:?}"
        );
        twice += 1;
    }
    println!("{runs} runs, strict {is_strict}: {outcomes:?}; {twice} ran twice");
    assert!(twice * 100_000 < runs, "{twice} ran twice");
    let done = outcomes[&Outcome::Done.to_string()];
    assert!(done * 2 > runs, "a host that gives up is never wrong");
}

#[test]
fn a_million_runs_by_default() {
    storm(1_000_000, false);
}

#[test]
fn long_million_runs_strictly() {
    storm(1_000_000, true);
}
