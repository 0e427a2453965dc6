//! The program is killed at every point and run again, and the simulator's cards are counted.

use std::collections::BTreeSet;
use std::time::Duration;

use card_sim::card::Card;
use card_sim::crt310::{Crt310Reader, Customer, demo_card};
use card_sim::kyt::{Destination, KytMachine, Place, Readings};
use card_sim::{Fault, Faults, MachineFault, MachineFaults, Sim};
use cardpath::batch::{Batch, Options};
use cardpath::{
    Auth, Block, Device, Dispenser, Entry, Framing, Job, KytModel, Outcome, Reader, Result,
    Transaction,
};
use kyt_proto::ErrorCode;

use super::rig::{Folder, Mortal, survives};

const TABLE: &str = "id,value4,value8\na,1,1\nb,2,2\nc,3,3\n";
const NEVER: usize = usize::MAX;
const SECOND: Duration = Duration::from_secs(1);

struct Site {
    sim: Sim<KytMachine>,
    folder: Folder,
    job: Job,
}

impl Site {
    fn new(machine: KytMachine, job: Job) -> Self {
        let (sim, folder) = (Sim::new(machine), Folder::new());
        Self { sim, folder, job }
    }

    fn batch(&self) -> Batch {
        Batch::read(TABLE.as_bytes(), Options::new(self.job.clone())).unwrap()
    }

    fn dispenser(&self, life: usize) -> Dispenser {
        let model = self.sim.with(|machine| machine.model());
        Dispenser::new(Mortal(self.sim.clone(), life), model)
    }

    fn run(&self, life: usize) -> Option<Result<()>> {
        let open = || Ok(self.dispenser(life));
        survives(|| {
            self.batch()
                .run(&mut self.folder.open(), "port", open, |_| {})
        })
    }

    /// Each row's cards within a customer's reach, having checked that they are whole.
    fn cards(&self) -> [Vec<Card>; 3] {
        let mut rows = [const { Vec::new() }; 3];
        self.sim.with(|machine| {
            let at_exit = machine
                .card()
                .filter(|_| machine.place() == Some(Place::Exit));
            for card in machine.cards(Destination::Out).iter().chain(at_exit) {
                let number = card.value(Block::new(4)).unwrap();
                assert_eq!(card.value(Block::new(8)), Some(number));
                rows[usize::try_from(number - 1).unwrap()].push(card.clone());
            }
        });
        rows
    }

    /// Holds the journal to the cards that are out, and returns how many rows are unknown.
    fn judge(&self, case: &str) -> usize {
        let states = self.batch().states(&self.folder.open()).unwrap();
        for (state, cards) in states.iter().zip(self.cards()) {
            let uids: Vec<_> = cards.iter().map(Card::uid).collect();
            match state.outcome {
                Outcome::Done => assert_eq!(uids, [state.uid], "{case}: {state:?}"),
                Outcome::Unknown => assert!(uids.len() <= 1, "{case}: {state:?}"),
                _ => assert_eq!(uids, [], "{case}: {state:?}"),
            }
        }
        states
            .iter()
            .filter(|state| state.outcome == Outcome::Unknown)
            .count()
    }
}

/// Kills a new site at each `stride`th point, lets `after` go on, and returns how often.
fn each_kill(
    stride: usize,
    site: impl Fn(usize) -> Site,
    mut after: impl FnMut(&Site, usize),
) -> usize {
    for (count, point) in (0..).step_by(stride).enumerate() {
        let site = site(point);
        if site.run(point).is_some() {
            return count;
        }
        // The rerun comes at once, or after the machine's own capture time.
        site.sim.advance(SECOND * [0, 0, 40][count % 3]);
        after(&site, point);
    }
    unreachable!()
}

fn machine(model: KytModel, point: usize) -> KytMachine {
    KytMachine::new(model).with_readings(Readings::all().cycle().nth(point % 16).unwrap())
}

fn with_bezel() -> Readings {
    let bezel = Readings::EACH.iter().find(|each| each.name == "has-bezel");
    bezel.unwrap().apply(Readings::default())
}

fn dropping(model: KytModel) -> impl Fn(usize) -> Site {
    move |point| Site::new(machine(model, point), Job::new().drop_card())
}

fn finish(site: &Site, point: usize) {
    let case = format!("point {point}");
    site.judge(&case);
    site.run(NEVER)
        .unwrap()
        .unwrap_or_else(|error| panic!("{case}: {error}"));
    assert_eq!(site.judge(&case), 0, "{case}");
    assert_eq!(site.cards().map(|cards| cards.len()), [1; 3], "{case}");
    assert_eq!(site.sim.with(|machine| machine.counts().path), 0, "{case}");
}

#[test]
#[ignore = "a search; `.ci/run searches` runs it"]
fn each_row_gets_one_card_wherever_the_kill_falls() {
    let kills = each_kill(1, dropping(KytModel::Cim1000), finish);
    println!("one kill, CIM-1000: {kills} runs");
    assert!(kills > 300);
}

#[test]
#[ignore = "a search; `.ci/run long-searches` runs it"]
fn long_every_model_outlasts_a_kill_and_a_second_during_the_recovery() {
    let mut runs = 0;
    for &model in KytModel::ALL {
        if Job::new().drop_card().check(model).is_err() {
            continue;
        }
        runs += each_kill(1, dropping(model), finish);
        for second in (0..60).step_by(3) {
            runs += each_kill(7, dropping(model), |site, point| {
                site.run(second + point % 3);
                finish(site, point);
            });
        }
    }
    println!("one or two kills, every model that drops: {runs} runs");
}

#[test]
fn a_program_that_records_after_the_issue_is_caught() {
    let has_duplicate = |point| {
        let (site, mut recorded) = (dropping(KytModel::Cim1000)(0), BTreeSet::new());
        for life in [point, NEVER] {
            let (mut machine, batch) = (site.dispenser(life), site.batch());
            survives(|| {
                for (id, job) in batch.jobs().map(Result::unwrap) {
                    if !recorded.contains(id) {
                        machine
                            .issue(&job.leftover(cardpath::Leftover::Capture))
                            .unwrap();
                        recorded.insert(id.to_owned());
                    }
                }
            });
        }
        site.cards()[0].len() > 1
    };
    assert!((0..300).any(has_duplicate));
}

#[test]
#[ignore = "a search; `.ci/run searches` runs it"]
fn a_card_that_was_presented_is_never_issued_again() {
    let bezel = with_bezel();
    let (mut runs, mut unknown) = (0, 0);
    for (model, readings, job) in [
        (KytModel::Cim1000, Readings::default(), Job::new()),
        (KytModel::Chm1800, Readings::default(), Job::new()),
        (
            KytModel::Cim1000,
            bezel,
            Job::new().drop_card().grace(SECOND * 5),
        ),
    ] {
        let site = |_| {
            let machine = KytMachine::new(model).with_readings(readings);
            Site::new(machine.with_customer(SECOND / 2), job.clone())
        };
        runs += each_kill(5, site, |site, point| {
            site.run(NEVER);
            unknown += site.judge(&format!("{model:?} point {point}"));
        });
    }
    println!("one kill, cards presented: {runs} runs, {unknown} rows unknown");
    assert!(unknown > 0 && unknown < runs / 2);
}

#[test]
fn a_card_that_a_bezel_kept_from_dropping_is_not_taken_for_dropped() {
    let bezel = with_bezel();
    for point in 0.. {
        let site = Site::new(
            KytMachine::new(KytModel::Cim1000).with_readings(bezel),
            Job::new(),
        );
        let issue = |life| {
            let (job, open) = (Job::new().drop_card(), || Ok(site.dispenser(life)));
            survives(|| site.folder.open().issue("a", &job, "port", open))
        };
        assert!(issue(point).is_none(), "the card was never drawn in");
        site.sim.advance(SECOND * 40);
        if site.sim.with(|machine| machine.counts().bin) == 1 {
            assert_eq!(
                issue(NEVER).unwrap().unwrap_err().outcome(),
                Outcome::Unknown
            );
            return;
        }
    }
}

/// Kills with one fault of the line or the machine, near the kill or during the recovery.
fn kills_with_a_fault(stride: usize) {
    let machine_faults = [
        MachineFault::PowerDip(SECOND * 2),
        MachineFault::Jam,
        MachineFault::KytError(ErrorCode::DISPENSER),
        MachineFault::KytError(ErrorCode::RF_AUTHENTICATION),
        MachineFault::Torn,
        MachineFault::NotHeld,
        MachineFault::Slow(SECOND * 5),
    ];
    let line_faults = [
        Fault::Drop,
        Fault::Damage { at: 0, mask: 0x10 },
        Fault::Duplicate,
        Fault::Delay(SECOND * 5 / 2),
    ];
    let (mut runs, mut unknown, mut struck) = (0, 0, 0);
    for kind in 0..machine_faults.len() + line_faults.len() {
        // A command has about eight points, and a message two.
        let site = |point: usize| {
            let (site, shift) = (dropping(KytModel::Cim1000)(point), point / stride % 9);
            match machine_faults.get(kind) {
                Some(&fault) => {
                    let command = (point / 8 + shift).saturating_sub(4) as u64;
                    let percent = [0, 50, 100][(point / stride / 9) % 3];
                    site.sim
                        .set_machine_faults(MachineFaults::none().place(command, percent, fault));
                }
                None => {
                    let message = (point * 5 / 8 + 3 * shift).saturating_sub(12) as u64;
                    let fault = line_faults[kind - machine_faults.len()].clone();
                    site.sim.set_faults(Faults::none().place(message, fault));
                }
            }
            site
        };
        for point in (kind % stride..600).step_by(stride) {
            let (site, case) = (site(point), format!("fault {kind}, point {point}"));
            if site.run(point).is_some_and(|result| result.is_ok()) {
                break;
            }
            // An attendant clears a jam once a run has reported it.
            let is_done = (0..3).any(|_| {
                let result = site.run(NEVER).unwrap();
                site.sim.with(KytMachine::clear_jam);
                site.judge(&case);
                result.is_ok()
            });
            let left = site.judge(&case);
            assert!(is_done || left == 1, "{case}");
            struck += usize::from(kind >= machine_faults.len() || !site.sim.struck().is_empty());
            (runs, unknown) = (runs + 1, unknown + left);
        }
    }
    println!(
        "a kill and a fault: {runs} runs, {struck} with the fault struck, {unknown} rows unknown"
    );
    assert!(struck > runs / 2);
}

#[test]
#[ignore = "a search; `.ci/run searches` runs it"]
fn no_row_gets_two_cards_after_a_kill_and_a_fault() {
    kills_with_a_fault(19);
}

#[test]
#[ignore = "a search; `.ci/run long-searches` runs it"]
fn long_no_row_gets_two_cards_after_any_kill_and_a_fault() {
    kills_with_a_fault(1);
}

#[test]
fn each_debit_runs_once_wherever_the_kill_falls() {
    let (purse, auth) = (Block::new(5), Auth::default());
    for point in 0.. {
        let reader = Crt310Reader::demo(Framing::Serial, Customer::new(demo_card()));
        let (sim, folder) = (Sim::new(reader), Folder::new());
        let mut till = Reader::new(sim.clone(), Framing::Serial);
        till.accept(&Entry::new()).unwrap();
        till.write_value(purse, 1000, &auth).unwrap();
        let debit = |id, life| {
            let open = || {
                Ok(Device::from(Reader::new(
                    Mortal(sim.clone(), life),
                    Framing::Serial,
                )))
            };
            let fare = Transaction::debit(purse, 10);
            survives(|| {
                folder
                    .open()
                    .transact(id, &fare, &auth, "port", open)
                    .unwrap()
            })
        };
        let first = debit("first", point);
        // The same fare in between must not pass for the first.
        let order = [["first", "second"], ["second", "first"]][point % 2];
        for id in order.into_iter().cycle().take(4) {
            debit(id, NEVER);
        }
        let balance = Reader::new(sim, Framing::Serial).balance(purse, &auth);
        assert_eq!(balance.unwrap(), 980, "point {point}");
        if first.is_some() {
            println!("one kill of a debit: {point} runs");
            return assert!(point > 50);
        }
    }
}
