//! Runs every case under every placement of a machine fault, alone or with one of the line.

use std::collections::HashSet;
use std::ops::Range;
use std::time::Duration;

use card_sim::{Fault, FaultKind, Faults, MachineFault, MachineFaults, kyt};
use cardpath::{Framing, KytModel};
use crt310_proto::ErrorCode as Crt310;
use crt310_proto::command::PowerAction;
use kyt_proto::ErrorCode as Kyt;
use kyt_proto::command::{CaptureTime, SetCaptureTime};

use super::cases::{self, Case, Goal};
use super::findings::{Findings, Run};
use super::rig::{Machine, Rig, Spot};

/// A line fault falls on this many messages, from those of the command before the machine's fault.
const WINDOW: u64 = 36;

/// One run's circumstances.
#[derive(Debug, Clone)]
pub struct Trial {
    /// The device.
    pub machine: Machine,
    /// The card has another key than a new one.
    pub secret_key: bool,
    /// The host's time-out is short.
    pub short_timeout: bool,
    /// Someone soon takes any card at the front.
    pub customer: bool,
    /// The line echoes.
    pub echo: bool,
    /// The command's number, the percentage of its work, and the fault.
    pub fault: Option<(u64, u8, MachineFault)>,
    /// The message's number, and the fault.
    pub line_fault: Option<(u64, Fault)>,
}

impl Trial {
    /// A run with nothing in its way.
    pub fn new(machine: Machine) -> Self {
        Self {
            machine,
            secret_key: false,
            short_timeout: false,
            customer: false,
            echo: false,
            fault: None,
            line_fault: None,
        }
    }

    /// Runs `case`, and adds the verdict to `findings`.
    pub fn run(&self, case: &Case, findings: &mut Findings) -> Run {
        let (card, auth) = cases::card(self.secret_key, case.memory);
        let mut rig = Rig::new(self.machine, card, case.start, self.customer);
        if self.short_timeout {
            rig.set_timeout(short_timeout(self.machine, case));
        }
        // The rig has turned this off. Left on, it would also bin a card that starts at the front.
        let host_sleeps = matches!(self.fault, Some((.., MachineFault::HostSleeps(_))));
        let draws_in = matches!(self.machine, Machine::Kyt(KytModel::Cim1000, _));
        if host_sleeps && draws_in && case.start != Spot::Front {
            let time = CaptureTime::default();
            rig.dispenser().execute(&SetCaptureTime { time }).unwrap();
        }
        let (mut line, mut machine) = (Faults::none(), MachineFaults::none());
        if self.echo {
            line = line.rate(FaultKind::Echo, 1.0);
        }
        if let Some((message, fault)) = self.line_fault.clone() {
            line = line.place(message, fault);
        }
        if let Some((command, percent, fault)) = self.fault {
            machine = machine.place(command, percent, fault);
        }
        rig.set_faults(line, machine);

        let run = Run::of(case, &mut rig, &auth);
        // A fault that passed its command over leaves a run that is judged elsewhere.
        if self.fault.is_none() || !run.struck.is_empty() {
            findings.add(&run, self.must_finish(case, run.spot()), self);
        }
        run
    }

    fn must_finish(&self, case: &Case, spot: Spot) -> bool {
        let is_promised = match self.fault {
            None => !(case.start == Spot::Front && spot == Spot::Out),
            Some((.., MachineFault::PowerDip(_))) => {
                matches!(case.goal, Goal::Issue(_) | Goal::Change(..0)) && spot != Spot::Out
            }
            Some(_) => false,
        };
        // A short time-out is a request to give up early.
        is_promised && !self.short_timeout && self.line_fault.is_none()
    }
}

/// Shorter than a move. An operation that would then never get past its first move is given enough
/// for a healthy one, though not for a dispense or a pass over the stripe.
fn short_timeout(machine: Machine, case: &Case) -> Duration {
    let is_long = matches!(case.goal, Goal::Issue(_) | Goal::Read) || case.memory.is_some();
    Duration::from_millis(match (machine, is_long) {
        (Machine::Kyt(..), false) => 250,
        (Machine::Kyt(..), true) => 400,
        (Machine::Crt310(..), false) => 60,
        (Machine::Crt310(..), true) => 150,
    })
}

/// Searches the cases of `machines` whose model and name contain `part`, and `$CARDPATH_CASE`.
/// Each of `line_faults` is added in turn to the messages around the machine's fault.
pub fn search(machines: &[Machine], part: &str, line_faults: &[Fault]) -> Findings {
    let wanted = std::env::var("CARDPATH_CASE").unwrap_or_default();
    let mut findings = Findings::default();
    let with_cases = |&machine| {
        cases::cases(machine)
            .into_iter()
            .map(move |case| (machine, case))
    };
    for (machine, case) in machines.iter().flat_map(with_cases) {
        let title = format!("{} {}$", machine.name(), case.name);
        if title.contains(part) && title.contains(&wanted) {
            let mut search = Search {
                case,
                line_faults,
                findings: &mut findings,
                turn: 0,
                unsuited: HashSet::new(),
            };
            trials(machine, &case).for_each(|trial| search.each_fault(trial));
        }
    }
    findings
}

/// The circumstances that can matter to `case`, before any fault.
fn trials(machine: Machine, case: &Case) -> impl Iterator<Item = Trial> {
    let is_reader = matches!(machine, Machine::Crt310(..));
    let stays_inside =
        !is_reader && matches!(case.goal, Goal::Write(_) | Goal::Change(_) | Goal::Dispense);
    let matters = [case.is_keyed, true, !stays_inside, is_reader];
    (0..16).filter_map(move |bits| {
        let choices = [0, 1, 2, 3].map(|bit| bits >> bit & 1 == 1);
        let [secret_key, short_timeout, customer, keeps_card] = choices;
        let machine = match machine {
            Machine::Crt310(framing, readings, _) if keeps_card => {
                Machine::Crt310(framing, readings, PowerAction::Leave)
            }
            other => other,
        };
        let trial = Trial {
            secret_key,
            short_timeout,
            customer,
            ..Trial::new(machine)
        };
        (0..4)
            .all(|index| matters[index] || !choices[index])
            .then_some(trial)
    })
}

/// Each fault, at each point where it has an effect of its own. The first suits every command.
pub fn placements() -> Vec<(u8, MachineFault)> {
    use MachineFault as F;
    let (millis, seconds) = (Duration::from_millis, Duration::from_secs);
    let table: [(F, &[u8]); 20] = [
        (F::PowerDip(seconds(3)), &[0, 10, 33, 60, 90, 100]),
        (F::PowerDip(millis(100)), &[10, 100]),
        (F::Jam, &[2, 50, 90]),
        (F::KytError(Kyt::RF_AUTHENTICATION), &[100]),
        (F::KytError(Kyt::RF_READ), &[100]),
        (F::KytError(Kyt::RF_NO_CARD), &[0, 100]),
        (F::KytError(Kyt::BAD_CARD), &[33, 100]),
        (F::KytError(Kyt::JAM), &[90]),
        (F::Crt310Error(Crt310::CARD_MOVED), &[33, 100]),
        (F::Crt310Error(Crt310::DSR_OFF), &[100]),
        (F::Crt310Error(Crt310::UNDERVOLTAGE), &[60, 100]),
        (F::Crt310Error(Crt310::CHIP_POWER), &[60]),
        (F::Torn, &[50]),
        (F::NotHeld, &[50]),
        (F::RunsTwice, &[50]),
        (F::Swapped, &[0, 100]),
        (F::Slow(seconds(3)), &[0]),
        (F::Slow(seconds(25)), &[0]),
        (F::Taken, &[0, 10, 100]),
        (F::HostSleeps(seconds(40)), &[0]),
    ];
    let spread =
        |(fault, points): (F, &'static [u8])| points.iter().map(move |&percent| (percent, fault));
    table.into_iter().flat_map(spread).collect()
}

struct Search<'a> {
    case: Case,
    line_faults: &'a [Fault],
    findings: &'a mut Findings,
    /// Counts placements, which take turns at the link's readings, framings and line faults.
    turn: usize,
    /// The placements that pass over a command with this name, and need no further run.
    unsuited: HashSet<(&'static str, usize)>,
}

impl Search<'_> {
    fn each_fault(&mut self, mut trial: Trial) {
        let sound = self.each_line_fault(trial.clone(), 0..u64::MAX);
        self.each_line_fault(
            Trial {
                echo: true,
                ..trial.clone()
            },
            0..u64::MAX,
        );
        let placements = placements();
        for command in 0..sound.commands {
            let first = command.saturating_sub(1) * sound.messages / sound.commands;
            let mut name = None;
            for (index, &(percent, fault)) in placements.iter().enumerate() {
                if name.is_some_and(|name| self.unsuited.contains(&(name, index))) {
                    continue;
                }
                trial.fault = Some((command, percent, fault));
                let struck = self
                    .each_line_fault(trial.clone(), first..first + WINDOW)
                    .struck;
                let struck = struck.first().map(|strike| strike.0);
                name = name.or(struck);
                // Whether a card can be taken depends on more than the command.
                if struck.is_none() && fault != MachineFault::Taken && !trial.short_timeout {
                    self.unsuited.extend(name.map(|name| (name, index)));
                }
            }
        }
    }

    /// Runs `trial` as it is, which is returned, and then with a fault on each message in `window`.
    fn each_line_fault(&mut self, mut trial: Trial, window: Range<u64>) -> Run {
        self.turn += 1;
        match &mut trial.machine {
            Machine::Kyt(_, readings) => {
                *readings = kyt::Readings::all().cycle().nth(self.turn % 16).unwrap()
            }
            Machine::Crt310(framing, ..) if self.turn.is_multiple_of(2) || trial.echo => {
                *framing = Framing::Serial
            }
            Machine::Crt310(..) => {}
        }
        let alone = trial.run(&self.case, self.findings);
        if trial.fault.is_none() || !alone.struck.is_empty() {
            let faults = self.line_faults.iter().cycle().skip(self.turn % 7);
            for (message, fault) in (window.start..window.end.min(alone.messages)).zip(faults) {
                trial.line_fault = Some((message, fault.clone()));
                trial.run(&self.case, self.findings);
            }
        }
        alone
    }
}

/// Runs `operations` at random on one host of each of `machines`, each operation under the faults
/// that follow from its number.
pub fn soak(
    machines: &[Machine],
    operations: u64,
    faults: impl Fn(u64) -> (Faults, MachineFaults),
) -> Findings {
    let mut findings = Findings::default();
    for &machine in machines {
        let (cases, mut random) = (cases::cases(machine), fastrand::Rng::with_seed(0));
        let mut rig = Rig::new(machine, cases::card(false, None).0, Spot::Waiting, false);
        for number in 0..operations {
            let case = random.choice(&cases).unwrap();
            let (card, auth) = cases::card(random.bool(), case.memory);
            rig.restock(card, case.start, random.bool());
            let (line, machine) = faults(number);
            rig.set_faults(line, machine);
            let run = Run::of(case, &mut rig, &auth);
            findings.add(&run, false, &format_args!("operation {number}"));
        }
    }
    findings
}
