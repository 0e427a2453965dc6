//! Runs an operation under every placement of line faults, and holds each run to the outcome
//! rule, by the simulator's own count of what ran.

use std::fmt;
use std::time::Duration;

use card_core::{AsyncTransport, Outcome, Transport};
use card_ops::Status;
use card_sim::{Fault, Faults, Sim, Simulated};

use crate::ways::{Host, Way};

/// Longer than any reply's time-out. Two of these are more silence than the host waits out.
const LONG_DELAY: Duration = Duration::from_secs(21);
/// The virtual time within which every run must end.
const TIME_LIMIT: Duration = Duration::from_secs(120);

/// What an operation promises beyond "never twice, never wrong".
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Promise {
    /// It ends in "done", unless the device is silent for longer than the host waits.
    Finishes,
    /// As `Finishes`, on a new link, which does not wait long for a device never heard from.
    FinishesFromCold,
    /// As `Finishes` under one fault. Two can make the host interrupt a reader, which may put the
    /// card within a customer's reach, so that its absence no longer proves a capture.
    FinishesUninterrupted,
    /// Nothing shows whether it ran, so it may end in "unknown".
    Honest,
}

/// An operation on a device `D` through a host `H`.
pub struct Case<D, H> {
    /// Its name in reports.
    pub name: &'static str,
    /// What it promises.
    pub promise: Promise,
    /// Brings a new device to where the operation starts, on a perfect line.
    pub prepare: fn(&Sim<D>, Way) -> H,
    /// The operation. `Ok` says whether what it returned is right.
    pub run: fn(&mut H) -> Result<bool, Outcome>,
    /// How often each of the operation's effects has happened.
    pub effects: fn(&D) -> Vec<u64>,
    /// Whether the host still works afterwards.
    pub in_step: fn(&mut H) -> bool,
}

impl<D: Simulated, O: AskStatus> Case<D, Host<D, O>> {
    /// An operation that [finishes](Promise::Finishes), and after which a status can be read.
    pub fn new(
        name: &'static str,
        prepare: fn(&Sim<D>, Way) -> Host<D, O>,
        run: fn(&mut Host<D, O>) -> Result<bool, Outcome>,
        effects: fn(&D) -> Vec<u64>,
    ) -> Self {
        Self {
            name,
            promise: Promise::Finishes,
            prepare,
            run,
            effects,
            in_step: |host| crate::run!(host.ask_status()).is_ok(),
        }
    }
}

/// A device of either family.
pub trait AskStatus {
    /// Its `status`.
    fn ask_status(&mut self) -> impl Future<Output = cardpath::Result<Status>>;
}

impl<T: AsyncTransport> AskStatus for card_ops::Dispenser<T> {
    fn ask_status(&mut self) -> impl Future<Output = cardpath::Result<Status>> {
        self.status()
    }
}

impl<T: AsyncTransport> AskStatus for card_ops::Reader<T> {
    fn ask_status(&mut self) -> impl Future<Output = cardpath::Result<Status>> {
        self.status()
    }
}

/// What [`Case::run`] makes of an operation's result.
pub fn outcome<T>(
    result: cardpath::Result<T>,
    is_right: impl FnOnce(T) -> bool,
) -> Result<bool, Outcome> {
    result.map(is_right).map_err(|error| error.outcome())
}

/// Which faults are placed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Search {
    /// One fault: each of the full set, each bit flip, and each lost byte or split.
    Singles,
    /// Up to two, from the full set.
    Pairs,
    /// One from the short set: lost, damaged, doubled and late.
    ShortSingles,
    /// Up to two from the short set.
    ShortPairs,
    /// Up to three from the short set.
    ShortTriples,
}

impl Search {
    fn depth(self) -> usize {
        match self {
            Self::Singles | Self::ShortSingles => 1,
            Self::Pairs | Self::ShortPairs => 2,
            Self::ShortTriples => 3,
        }
    }

    fn faults(self) -> Vec<Fault> {
        let damage = |at, mask| Fault::Damage { at, mask };
        let mut faults = vec![
            Fault::Drop,
            damage(6, 0x20),
            Fault::Duplicate,
            Fault::Delay(Duration::from_millis(2500)),
        ];
        if matches!(self, Self::Singles | Self::Pairs) {
            // The start byte, and the length of either protocol made longer and shorter.
            faults.extend([
                damage(0, 0x40),
                damage(2, 0x02),
                damage(3, 0x04),
                Fault::DropByte { at: 4 },
            ]);
            faults.extend([
                Fault::Delay(Duration::from_millis(350)),
                Fault::Delay(LONG_DELAY),
                Fault::Split { at: 3 },
            ]);
            let false_headers = b"\x01\x00\x00\x40\x02\xF2\x00\x40";
            faults.extend(
                [&b"\xAA\x15\x06"[..], false_headers, b"\x06", b"\x15"]
                    .map(|noise| Fault::Noise(noise.to_vec())),
            );
            // It turns an ACK into a NAK, and a NAK into an ACK.
            faults.push(damage(0, 0x13));
        }
        if self == Self::Singles {
            for at in 0..34 {
                faults.extend([Fault::DropByte { at }, Fault::Split { at }]);
                faults.extend((0..8).map(|bit| damage(at, 1 << bit)));
            }
        }
        faults
    }
}

/// What a search found, having found no violation.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Tally {
    /// Runs that ended in "done".
    pub done: u64,
    /// Runs that ended in "not run".
    pub not_run: u64,
    /// Runs that ended in "unknown".
    pub unknown: u64,
    /// The longest run, in virtual time.
    pub longest: Duration,
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            done,
            not_run,
            unknown,
            longest,
        } = self;
        let runs = done + not_run + unknown;
        write!(
            f,
            "{runs} runs: {done} done, {not_run} not run, {unknown} unknown; longest {longest:.1?}"
        )
    }
}

impl<D: Simulated, H> Case<D, H> {
    /// Tries every placement on devices from `build`, and adds the runs to `tally`. An error
    /// describes the first run that broke the rule.
    ///
    /// Single faults are tried in all three ways, which must agree. They are counted once.
    pub fn search(
        &self,
        search: Search,
        build: &dyn Fn() -> D,
        tally: &mut Tally,
    ) -> Result<(), String> {
        let (faults, start) = (search.faults(), *tally);
        let run = |way, tally: &mut Tally| {
            self.extend(
                &mut Vec::new(),
                search.depth(),
                &faults,
                &|| (build(), way),
                tally,
            )
        };
        run(Way::Blocking, tally)?;
        for way in [Way::Async, Way::OwnLoop]
            .into_iter()
            .filter(|_| search.depth() == 1)
        {
            let mut other = start;
            run(way, &mut other).map_err(|what| format!("{way:?}: {what}"))?;
            if other != *tally {
                return Err(format!("{}: {way:?} gave {other}, not {tally}", self.name));
            }
        }
        Ok(())
    }

    /// Runs `placed`, then each way to add a fault at or after its last. The count of messages
    /// comes from the run itself, so the messages of a recovery are struck too.
    fn extend(
        &self,
        placed: &mut Vec<(u64, Fault)>,
        more: usize,
        faults: &[Fault],
        build: &dyn Fn() -> (D, Way),
        tally: &mut Tally,
    ) -> Result<(), String> {
        let messages = self
            .judge(placed, build(), tally)
            .map_err(|what| format!("{}: {what} under {placed:?}", self.name))?;
        let first = placed.last().map_or(0, |&(message, _)| message);
        for message in (first..messages).take_while(|_| more > 0) {
            for fault in faults {
                placed.push((message, fault.clone()));
                self.extend(placed, more - 1, faults, build, tally)?;
                placed.pop();
            }
        }
        Ok(())
    }

    /// One run. It returns how many messages that took.
    fn judge(
        &self,
        placed: &[(u64, Fault)],
        (device, way): (D, Way),
        tally: &mut Tally,
    ) -> Result<u64, String> {
        let sim = Sim::new(device);
        let mut host = (self.prepare)(&sim, way);
        // The host's last ACK has yet to arrive.
        sim.advance(Duration::from_millis(10));
        let before = sim.with(|device| (self.effects)(device));
        sim.set_faults(
            placed
                .iter()
                .cloned()
                .fold(Faults::none(), |faults, (at, fault)| {
                    faults.place(at, fault)
                }),
        );

        let start = sim.now();
        let result = (self.run)(&mut host);
        let (took, messages) = (sim.now().duration_since(start), sim.messages());
        let long_delays = placed
            .iter()
            .filter(|(_, fault)| *fault == Fault::Delay(LONG_DELAY))
            .count();

        // Whatever is still on the line gets its chance to run.
        sim.set_faults(Faults::none());
        sim.advance(LONG_DELAY * u32::try_from(long_delays).unwrap());
        let in_step = (self.in_step)(&mut host);
        let after = sim.with(|device| (self.effects)(device));
        let runs: Vec<u64> = after
            .iter()
            .zip(before)
            .map(|(after, before)| after - before)
            .collect();

        let may_give_up = match self.promise {
            Promise::Finishes => long_delays > 1,
            Promise::FinishesFromCold => long_delays > 0,
            Promise::FinishesUninterrupted => placed.len() > 1,
            Promise::Honest => !placed.is_empty(),
        };
        tally.longest = tally.longest.max(took);
        match result {
            _ if runs.iter().any(|&count| count > 1) => {
                return Err(format!("ran twice ({runs:?})"));
            }
            _ if took > TIME_LIMIT => return Err(format!("took {took:?}")),
            _ if !in_step => return Err("left the link out of step".to_owned()),
            Ok(true) if runs.iter().all(|&count| count == 1) => tally.done += 1,
            // The last effect is the one that counts, such as handing the card out.
            Err(Outcome::NotRun) if may_give_up && runs.last().is_none_or(|&count| count == 0) => {
                tally.not_run += 1
            }
            Err(Outcome::Unknown) if may_give_up => tally.unknown += 1,
            _ => return Err(format!("reported {result:?} after running {runs:?}")),
        }
        Ok(messages)
    }
}
