//! Issuing a card once for its ID.

use std::borrow::BorrowMut;

use card_core::{Code, block_on};

use super::{Completion, Entry, Journal, Phase, warn_of};
use crate::{
    CardFate, CardInside, Cause, Dispenser, Error, ErrorKind, Hooks, Job, KytModel, Leftover,
    Outcome, Result, Step, Uid,
};

/// The command that sets how soon a machine draws an ejected card in by itself.
const SET_CAPTURE_TIME: Code = Code::new(*b"C23");

struct NoHooks;

impl Hooks for NoHooks {}

/// What counts as done.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Goal {
    /// The card was offered, as for [`Dispenser::issue`].
    Offered,
    /// The card has not come back.
    #[cfg(feature = "batch")]
    Out,
}

impl Journal {
    /// Issues `job` at most once for `id`. `machine` names the machine, as its port does, and
    /// `open` gives it, or a reference to it, if it is needed. `com3` and `\\.\COM3` count as
    /// `COM3`, and a TCP host counts in lower case.
    ///
    /// Every unfinished issue of that machine is settled before a new card moves.
    pub fn issue<D: BorrowMut<Dispenser>>(
        &mut self,
        id: &str,
        job: &Job,
        machine: &str,
        open: impl FnOnce() -> Result<D>,
    ) -> Result<Completion> {
        self.issue_with_hooks(id, job, machine, open, &mut NoHooks)
    }

    /// As [`issue`](Self::issue), with a caller's [`Hooks`].
    ///
    /// The journal commits after them, and is the record that counts: a card that a rerun finds
    /// and hands out or bins is not committed or revoked through them. What they add to the card
    /// is no part of the content that the ID stands for.
    pub fn issue_with_hooks<D: BorrowMut<Dispenser>>(
        &mut self,
        id: &str,
        job: &Job,
        machine: &str,
        open: impl FnOnce() -> Result<D>,
        hooks: &mut dyn Hooks,
    ) -> Result<Completion> {
        self.issue_for(Goal::Offered, id, job, machine, open, hooks)
    }

    /// The entry of `id`, having refused another job for it.
    #[cfg(feature = "batch")]
    pub(crate) fn entry_for(&self, id: &str, job: &Job) -> Result<Option<Entry>> {
        self.find(&self.new_entry(id, "", |sink| job.content(sink))?)
    }

    pub(crate) fn issue_for<D: BorrowMut<Dispenser>>(
        &self,
        goal: Goal,
        id: &str,
        job: &Job,
        machine: &str,
        open: impl FnOnce() -> Result<D>,
        hooks: &mut dyn Hooks,
    ) -> Result<Completion> {
        let new = self.new_entry(id, machine, |sink| job.content(sink))?;
        self.once(&new, || {
            let mut opened = open()?;
            let machine: &mut Dispenser = opened.borrow_mut();
            job.check(machine.model())?;
            let whole = self.recover(machine, &new, hooks)?;
            let mut run = Run {
                journal: self,
                entry: new.clone(),
                job,
                model: machine.model(),
                hooks,
                last_binned: None,
            };
            let result = match whole {
                Some(entry) => run.resume(entry, machine),
                None => {
                    let old = self.find(&new)?;
                    if let Some(result) = old.as_ref().and_then(Entry::result) {
                        return result;
                    }
                    run.claim(old.as_ref(), machine)?;
                    let issued = machine.issue_with_hooks(job, &mut run);
                    issued.map(|issued| issued.card)
                }
            };
            run.conclude(goal, result)
        })
    }
}

/// One try at an entry.
struct Run<'a> {
    journal: &'a Journal,
    entry: Entry,
    job: &'a Job,
    model: KytModel,
    hooks: &'a mut dyn Hooks,
    /// The UID of the last card that failed.
    last_binned: Option<Uid>,
}

impl Run<'_> {
    fn claim(&mut self, old: Option<&Entry>, machine: &mut Dispenser) -> Result<()> {
        if let Some(old) = old.filter(|old| !old.is_finished()) {
            let text = format_args!("this ID is unfinished on {:?}", old.machine);
            return Err(Error::journal(text)
                .with_remedy("run it there, or settle the entry, as `cardpath journal` does"));
        }
        if machine.clear(Leftover::Leave)?.is_none() {
            self.entry.phase = Phase::Encoding;
        }
        self.journal.replace(old, &self.entry)
    }

    /// Hands out the whole card that an earlier run left.
    fn resume(&mut self, entry: Entry, machine: &mut Dispenser) -> Result<CardFate> {
        self.entry = entry;
        self.enter(Phase::Committed, self.fate_if_gone(self.job.drops_card()))?;
        let job = self.job;
        let card = block_on(machine.ops.deliver_with(job, |step| self.step(step)))?;
        self.step(Step::Delivered(card));
        Ok(card)
    }

    fn enter(&mut self, phase: Phase, card: Option<CardFate>) -> Result<()> {
        let entry = Entry {
            phase,
            card,
            ..self.entry.clone()
        };
        self.journal.store.put(&entry).map(|()| self.entry = entry)
    }

    /// What an empty machine will prove, once the hand-out may have begun.
    fn fate_if_gone(&self, is_dropped: bool) -> Option<CardFate> {
        let may_come_back = self.job.waits() || self.model.offers(SET_CAPTURE_TIME);
        match is_dropped {
            true => Some(CardFate::Dropped),
            false => (!may_come_back).then_some(CardFate::Taken),
        }
    }

    fn conclude(mut self, goal: Goal, result: Result<CardFate>) -> Result<Completion> {
        let entry = &mut self.entry;
        let result = result.and_then(|card| match card {
            CardFate::Captured | CardFate::TakenOrCaptured if goal != Goal::Offered => {
                let (outcome, text) = match card {
                    CardFate::Captured => (Outcome::Refused, "nobody took the card in time"),
                    _ => (
                        Outcome::Unknown,
                        "the card waited until the machine's own capture time",
                    ),
                };
                entry.end(outcome, Some(card));
                Err(Error::journal(text).with_outcome(outcome).with_card(card))
            }
            _ => Ok(card),
        });
        match (&result, entry.phase) {
            (_, Phase::Ended(_)) => {}
            (Ok(card), _) => entry.end(Outcome::Done, Some(*card)),
            (Err(error), _) if error.card() == Some(CardFate::Captured) => {
                entry.end(error.outcome(), error.card());
                entry.uid = entry.uid.or(self.last_binned);
            }
            (Err(error), Phase::Committed) if error.card() == Some(CardFate::TakenOrCaptured) => {
                entry.end(Outcome::Unknown, error.card());
            }
            (Err(error), Phase::Committed | Phase::Revoked) => {
                let is_like_a_crash = match error.kind() {
                    ErrorKind::Link(Cause::Transport(_)) => true,
                    // A machine that lost its power half way through a drop holds the card at the
                    // front, from where it may draw it in.
                    ErrorKind::Link(_) => !self.model.offers(SET_CAPTURE_TIME),
                    // After any other fault a hand may clear the machine.
                    _ => false,
                };
                entry.card = entry.card.filter(|_| is_like_a_crash);
            }
            // The next run bins it.
            (Err(error), _) if error.card().is_some() => entry.phase = Phase::Encoding,
            (Err(error), _) => entry.end(error.outcome(), None),
        }
        entry.uid = entry.uid.or(result.as_ref().err().and_then(Error::uid));
        self.journal.note(entry);
        result
            .map(|_| entry.completion())
            .map_err(|error| entry.restate(error.with_uid(entry.uid)))
    }
}

impl Hooks for Run<'_> {
    fn step(&mut self, step: Step) {
        let change = match (step, self.entry.phase) {
            (Step::Cleared(_) | Step::Dispensed, Phase::Waiting) => Some((Phase::Encoding, None)),
            (Step::CannotDrop, _) => Some((Phase::Committed, self.fate_if_gone(false))),
            _ => None,
        };
        if let Some((phase, card)) = change {
            (self.entry.phase, self.entry.card) = (phase, card);
            self.journal.note(&self.entry);
        }
        if step == Step::Rejected {
            self.entry.uid = None;
        }
        self.hooks.step(step);
    }

    fn binned(&mut self, uid: Option<Uid>) {
        self.last_binned = uid.or(self.entry.uid);
        let store = &self.journal.store;
        warn_of(store.add_binned(&self.entry.id, self.last_binned));
        self.hooks.binned(self.last_binned);
    }

    fn personalize(&mut self, card: &mut CardInside<'_>, uid: Option<Uid>) -> Result<()> {
        // One refusal may be only a glitch on the air.
        let read = || match card.uid() {
            Err(error) if error.outcome() == Outcome::Refused => card.uid(),
            uid => uid,
        };
        self.entry.uid = match uid.map_or_else(read, Ok) {
            Ok(uid) => Some(uid),
            // The card, or the machine, has no antenna.
            Err(error) if error.outcome() == Outcome::Refused => None,
            Err(error) => return Err(error),
        };
        self.hooks.personalize(card, self.entry.uid)
    }

    fn commit(&mut self, _: Option<Uid>) -> Result<()> {
        self.hooks.commit(self.entry.uid)?;
        self.enter(Phase::Committed, self.fate_if_gone(self.job.drops_card()))
            .inspect_err(|_| _ = self.hooks.revoke(self.entry.uid))
    }

    fn revoke(&mut self, _: Option<Uid>) -> Result<()> {
        self.enter(Phase::Revoked, None)?;
        self.hooks.revoke(self.entry.uid)
    }
}
