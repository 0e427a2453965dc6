//! Today's code finishes what each recorded journal began, judged by the simulator's cards.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use card_core::mifare::{Block, Key, SectorTrailer};
use card_core::track::Track;
use cardpath::journal::Journal;
use cardpath::{Auth, Device, Dispenser, Error, Framing, Job, Outcome, Reader, Transaction};
use tempfile::TempDir;

use super::cases::{self, AMOUNT, Case, FIRST_BALANCE, ID, KEYS, Operation, PURSE, Rerun, TRACK};
use super::{Scene, copy_journal, side_file};
use crate::cards::{self, Content};
use crate::machine::{Machine, State};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/journals");
/// The trailer of the purse's sector.
const TRAILER: Block = Block::new(7);

/// Each phase in the released files, the operations that have it, and the outcome it stands for.
const UNFINISHED: [(&str, &[&str], Outcome); 5] = [
    ("waiting", &["issue"], Outcome::NotRun),
    ("encoding", &["issue"], Outcome::NotRun),
    ("committed", &["issue"], Outcome::Unknown),
    ("revoked", &["issue"], Outcome::Unknown),
    ("changing", &["credit", "debit"], Outcome::Unknown),
];
/// The phases in which an operation of any kind ends.
const FINISHED: [(&str, Outcome); 4] = [
    ("done", Outcome::Done),
    ("refused", Outcome::Refused),
    ("not-run", Outcome::NotRun),
    ("unknown", Outcome::Unknown),
];

struct Fixture {
    path: PathBuf,
    case: Case,
    scene: Scene,
}

/// The fixtures of each release that has any.
fn releases() -> Vec<Vec<Fixture>> {
    let folders = crate::paths_in(Path::new(FOLDER));
    assert!(!folders.is_empty());
    let fixtures = |folder: &PathBuf| {
        let mut paths = crate::paths_in(folder);
        paths.retain(|path| {
            path.extension()
                .is_some_and(|extension| extension == "journal")
        });
        paths.into_iter().map(Fixture::load).collect()
    };
    folders.iter().map(fixtures).collect()
}

#[test]
fn each_release_was_killed_in_every_phase() {
    let mut expected = BTreeSet::new();
    for (phase, operations, _) in UNFINISHED {
        expected.extend(operations.iter().map(|&operation| (operation, phase)));
    }
    for (phase, _) in FINISHED {
        expected.extend(["issue", "credit", "debit"].map(|operation| (operation, phase)));
    }
    for fixtures in releases() {
        let phases = fixtures
            .iter()
            .map(|fixture| (fixture.case.operation.name(), &*fixture.scene.phase));
        assert_eq!(phases.collect::<BTreeSet<_>>(), expected);
        assert!(
            fixtures
                .iter()
                .any(|fixture| side_file(&fixture.path).exists())
        );
    }
}

#[test]
fn a_rerun_finishes_each_journal_rightly() {
    for fixture in releases().iter().flatten() {
        // Shown if an assertion fails.
        println!("{}", fixture.path.display());
        fixture.check();
    }
}

impl Fixture {
    fn load(path: PathBuf) -> Self {
        let name = path.file_stem().unwrap();
        let case = cases::all().into_iter().find(|case| *case.name == *name);
        let scene = fs::read_to_string(path.with_extension("json")).unwrap();
        Self {
            case: case.expect("each journal has its case"),
            scene: serde_json::from_str(&scene).unwrap(),
            path,
        }
    }

    fn check(&self) {
        // In memory if possible, since each commit waits for the disk.
        let folder = TempDir::new_in("/dev/shm")
            .or_else(|_| TempDir::new())
            .unwrap();
        let copy = folder.path().join("cards.journal");
        copy_journal(&self.path, &copy);
        let mut journal = Journal::open_existing(&copy).unwrap();
        assert_eq!(progress(&journal), self.recorded_progress());

        // These UIDs differ from those that the recording used.
        let machine = Machine::new(self.case.model, (0xCB00_0001..).map(cards::blank).take(3));
        machine.restore(&self.scene.state);
        let outcome = match self.case.rerun {
            Rerun::Finishes | Rerun::StartsOver => Outcome::Done,
            Rerun::StaysUnknown => Outcome::Unknown,
        };
        // The second rerun must find nothing left to do.
        for _ in 0..2 {
            let result = self.rerun(&mut journal, &machine);
            match self.case.operation {
                Operation::Issue(_) => self.judge_cards(&machine.state()),
                Operation::Credit => self.judge_balance(&machine.state(), AMOUNT.cast_signed()),
                Operation::Debit => self.judge_balance(&machine.state(), -AMOUNT.cast_signed()),
            }
            let reported = result
                .as_ref()
                .map_or_else(Error::outcome, |()| Outcome::Done);
            assert_eq!(reported, outcome, "{result:?}");
            assert_eq!(progress(&journal), Progress::Finished(outcome));
        }
    }

    fn recorded_progress(&self) -> Progress {
        let unfinished =
            UNFINISHED.map(|(phase, _, outcome)| (phase, Progress::Unfinished(outcome)));
        let finished = FINISHED.map(|(phase, outcome)| (phase, Progress::Finished(outcome)));
        let mut phases = unfinished.into_iter().chain(finished);
        let (_, progress) = phases
            .find(|(phase, _)| *phase == self.scene.phase)
            .unwrap();
        progress
    }

    fn rerun(&self, journal: &mut Journal, machine: &Machine) -> cardpath::Result<()> {
        let address = &self.scene.machine;
        let open = || -> cardpath::Result<Device> {
            Ok(match machine.clone() {
                Machine::Dispenser(sim) => {
                    Dispenser::new(sim, self.case.model.parse().unwrap()).into()
                }
                Machine::Reader(sim) => Reader::new(sim, Framing::Serial).into(),
            })
        };
        let transaction = match self.case.operation {
            Operation::Issue(members) => {
                let job = cardpath::job_file::read(cases::job(members).as_bytes(), Job::new())?;
                return journal
                    .issue(ID, &job, address, || open()?.into_dispenser())
                    .map(drop);
            }
            Operation::Credit => Transaction::credit(PURSE, AMOUNT),
            Operation::Debit => Transaction::debit(PURSE, AMOUNT),
        };
        journal
            .transact(ID, &transaction, &Auth::default(), address, open)
            .map(drop)
    }

    /// How many operations the case has asked for.
    fn id_count(&self) -> usize {
        let ids: BTreeSet<_> = self.case.runs.iter().map(|(id, _)| id).collect();
        ids.len()
    }

    fn judge_cards(&self, now: &State) {
        let then = &self.scene.state;
        let dispensed =
            now.card.iter().chain(&now.out).chain(&now.bin).count() - then.card.iter().count();
        let expected = usize::from(self.case.rerun == Rerun::StartsOver);
        assert_eq!(dispensed, expected, "new cards from the stacker");

        let is_inside = now.card.is_some() && now.place.as_deref() != Some("Exit");
        assert!(!is_inside, "a card is left in the machine");
        let handed_out: Vec<_> = then.out.iter().chain(&now.out).chain(&now.card).collect();
        assert!(
            handed_out.iter().all(|card| is_whole(card)),
            "{handed_out:?}"
        );
        match self.case.rerun {
            Rerun::StaysUnknown => assert_eq!(handed_out.len(), then.out.len(), "cards handed out"),
            _ => assert_eq!(handed_out.len(), self.id_count(), "cards handed out"),
        }
    }

    fn judge_balance(&self, now: &State, change: i32) {
        let balance = |state: &State| state.card.as_ref().unwrap().to_card().value(PURSE).unwrap();
        let expected = match self.case.rerun {
            Rerun::StartsOver => change,
            Rerun::Finishes | Rerun::StaysUnknown => 0,
        };
        assert_eq!(
            balance(now) - balance(&self.scene.state),
            expected,
            "the rerun's change to the balance"
        );
        if self.case.rerun != Rerun::StaysUnknown {
            let changes = i32::try_from(self.id_count()).unwrap();
            assert_eq!(balance(now), FIRST_BALANCE + changes * change);
        }
    }
}

#[derive(Debug, PartialEq)]
enum Progress {
    Unfinished(Outcome),
    Finished(Outcome),
}

fn progress(journal: &Journal) -> Progress {
    let entry = journal.entry(ID).unwrap().unwrap();
    if entry.is_finished() {
        return Progress::Finished(entry.outcome());
    }
    Progress::Unfinished(entry.outcome())
}

fn is_whole(content: &Content) -> bool {
    let card = content.to_card();
    let track = card.track(Track::Two).map(|track| track.as_bytes());
    let trailer = SectorTrailer::from_data(&card.block(TRAILER).unwrap()).unwrap();
    let keys = KEYS.map(|key| key.parse::<Key>().unwrap());
    track == Some(TRACK.as_bytes())
        && card.value(PURSE) == Some(FIRST_BALANCE)
        && [trailer.key_a, trailer.key_b] == keys
}
