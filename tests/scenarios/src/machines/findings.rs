//! One run of a case, and the verdicts on many.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use card_sim::MachineFault;
use cardpath::{Auth, Outcome};

use super::cases::{Case, Said};
use super::judge::{Evidence, Verdict};
use super::rig::{Rig, Spot};

/// Longer than any fault lasts.
const REST: Duration = Duration::from_secs(30);
/// The virtual time within which every run must end.
const TIME_LIMIT: Duration = Duration::from_secs(300);

/// What a run came to.
pub struct Run {
    title: String,
    /// What the host said.
    pub result: cardpath::Result<Said>,
    /// Where the card was as the host returned, and once the device had come to rest.
    spots: [Spot; 2],
    /// The machine faults that struck, each with the name of its command.
    pub struck: Vec<(&'static str, MachineFault)>,
    /// How many commands it took.
    pub commands: u64,
    /// How many messages it took.
    pub messages: u64,
    verdict: Verdict,
}

impl Run {
    /// Runs `case` on a rig whose faults have just been set.
    pub fn of(case: &Case, rig: &mut Rig, auth: &Auth) -> Self {
        let start = rig.now();
        let result = (case.run)(rig, auth);
        let (took, now) = (rig.now().duration_since(start), rig.truth());
        let (commands, messages) = rig.traffic();
        rig.advance(REST);
        let (later, struck) = (rig.truth(), rig.struck());
        let evidence = Evidence {
            case,
            machine: rig.machine,
            struck: &struck,
            result: &result,
            now: &now,
            later: &later,
        };
        let verdict = if took > TIME_LIMIT {
            Err("took too long")
        } else {
            evidence.judge()
        };
        Self {
            title: format!("{} {}", rig.machine.name(), case.name),
            result,
            spots: [now.spot, later.spot],
            struck,
            commands,
            messages,
            verdict,
        }
    }

    /// How it ended.
    pub fn outcome(&self) -> Outcome {
        self.result
            .as_ref()
            .map_or_else(cardpath::Error::outcome, |_| Outcome::Done)
    }

    /// What was wrong with it, if anything was.
    pub fn wrong(&self) -> Option<&'static str> {
        self.verdict.err()
    }

    /// Where the card came to rest.
    pub fn spot(&self) -> Spot {
        self.spots[1]
    }

    /// Fails unless all that the host said is true.
    #[track_caller]
    pub fn assert_right(&self) {
        assert_eq!(self.verdict, Ok(()), "{self}");
    }

    /// Fails unless it is done, and rightly so.
    #[track_caller]
    pub fn assert_done(&self) {
        self.assert_right();
        assert_eq!(self.outcome(), Outcome::Done, "{self}");
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.result {
            Ok(said) => write!(f, "{} said {said:?}", self.title)?,
            Err(error) => write!(f, "{} said {}: {error}", self.title, error.outcome())?,
        }
        let [now, later] = self.spots;
        write!(
            f,
            "\n    card {now:?}, then {later:?}; struck {:?}",
            self.struck
        )
    }
}

type Counts = BTreeMap<String, u64>;

/// The outcomes of many runs, and their wrongs by case and kind.
#[derive(Default)]
pub struct Findings {
    outcomes: Counts,
    /// The runs by their first machine fault, and one example.
    wrongs: BTreeMap<(String, &'static str), (Counts, String)>,
}

impl Findings {
    /// Books `run`, which took place under `circumstances`.
    pub fn add(&mut self, run: &Run, must_finish: bool, circumstances: &dyn fmt::Debug) {
        *self.outcomes.entry(run.outcome().to_string()).or_default() += 1;
        let gave_up = (must_finish && run.result.is_err()).then_some("did not finish");
        if let Some(wrong) = run.verdict.err().or(gave_up) {
            let example = || (Counts::new(), format!("{run}\n    {circumstances:?}"));
            let (causes, _) = self
                .wrongs
                .entry((run.title.clone(), wrong))
                .or_insert_with(example);
            let cause = run.struck.first().map_or("none".to_owned(), |(_, fault)| {
                format!("{fault:?}").split('(').take(1).collect()
            });
            *causes.entry(cause).or_default() += 1;
        }
    }

    /// Prints the tally under `title`, and fails if any run was wrong.
    #[track_caller]
    pub fn conclude(&self, title: &str) {
        println!("{title}: {self}");
        let is_filtered = std::env::var_os("CARDPATH_CASE").is_some();
        assert!(
            is_filtered || !self.outcomes.is_empty(),
            "{title}: nothing ran"
        );
        assert!(self.wrongs.is_empty(), "{title}: some runs were wrong");
    }
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} runs", self.outcomes.values().sum::<u64>())?;
        for (outcome, count) in &self.outcomes {
            write!(f, ", {count} {outcome}")?;
        }
        let wrong: u64 = self
            .wrongs
            .values()
            .flat_map(|wrong| wrong.0.values())
            .sum();
        write!(f, "; {wrong} wrong")?;
        for ((case, wrong), (causes, example)) in &self.wrongs {
            write!(f, "\n* {case}: {wrong} {causes:?}\n    {example}")?;
        }
        Ok(())
    }
}
