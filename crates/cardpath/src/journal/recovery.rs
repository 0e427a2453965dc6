//! Settling the issues that a machine was left with, by looking at it.

use kyt_proto::ErrorCode;

use super::{Entry, Journal, Phase, warn_of};
use crate::{CardFate, Dispenser, ErrorKind, Hooks, Leftover, Outcome, Result, Step};

impl Journal {
    /// Ends each unfinished issue on the machine of `new`. If the entry with its ID has a whole
    /// card inside, that is returned, to be handed out.
    pub(super) fn recover(
        &self,
        machine: &mut Dispenser,
        new: &Entry,
        hooks: &mut dyn Hooks,
    ) -> Result<Option<Entry>> {
        for mut entry in self.store.unfinished()? {
            if entry.machine != new.machine || entry.is_transaction() {
                continue;
            }
            let is_own = entry.id == new.id && entry.fingerprint == new.fingerprint;
            // The caller's own card has not moved, whatever has become of another.
            let is_whole = self
                .settle_card(machine, &mut entry, is_own, hooks)
                .map_err(|error| match error.outcome() {
                    Outcome::Unknown => error.with_outcome(Outcome::NotRun),
                    _ => error,
                })?;
            if is_whole {
                return Ok(Some(entry));
            }
        }
        Ok(None)
    }

    /// Ends `entry`, unless it `is_wanted` and its card is whole and inside.
    fn settle_card(
        &self,
        machine: &mut Dispenser,
        entry: &mut Entry,
        is_wanted: bool,
        hooks: &mut dyn Hooks,
    ) -> Result<bool> {
        if matches!(entry.phase, Phase::Committed | Phase::Revoked) {
            let is_there = draw_in(machine).and_then(|is_there| match entry.uid {
                Some(uid) if is_there => Ok((machine.uid()? == uid).then_some(true)),
                _ => Ok(Some(is_there)),
            });
            match (is_there, entry.card) {
                (Ok(Some(true)), _) if is_wanted && entry.phase == Phase::Committed => {
                    return Ok(true);
                }
                // It is out of reach now, so from here on an empty machine means the bin.
                (Ok(Some(true)), _) => (entry.phase, entry.card) = (Phase::Encoding, None),
                (Ok(Some(false)), Some(card)) => entry.end(Outcome::Done, Some(card)),
                (Ok(Some(false)), None) => {
                    entry.end(Outcome::Unknown, Some(CardFate::TakenOrCaptured));
                }
                // Another card is inside, so the machine has been used without the journal.
                (Ok(None), _) => entry.end(Outcome::Unknown, None),
                (Err(error), _) => {
                    if !matches!(error.kind(), ErrorKind::Link(_)) {
                        // A hand may clear the machine, so that its being empty proves nothing.
                        entry.card = None;
                        self.store.put(entry)?;
                    }
                    return Err(error);
                }
            }
            self.store.put(entry)?;
        }
        if !entry.is_finished() {
            let card = match entry.phase {
                Phase::Encoding => machine.clear(Leftover::Capture)?,
                _ => None,
            };
            entry.end(Outcome::NotRun, card);
            self.store.put(entry)?;
            if let Some(card) = card {
                warn_of(self.store.add_binned(&entry.id, entry.uid));
                hooks.step(Step::Cleared(card));
            }
        }
        Ok(false)
    }
}

/// Brings the card out of a customer's reach, and says whether there is one.
fn draw_in(machine: &mut Dispenser) -> Result<bool> {
    let mut result = machine.clear(Leftover::Leave).map(|card| card.is_some());
    if !matches!(result, Ok(true)) {
        return result;
    }
    // A machine may lack the module at any of them.
    for &position in machine.model().positions() {
        match machine.move_to(position) {
            Ok(()) => return Ok(true),
            Err(error) if error.kind() == ErrorKind::Kyt(ErrorCode::NO_CARD) => return Ok(false),
            Err(error) if card_ops::internal::is_unoffered(&error) => result = Err(error),
            Err(error) => return Err(error),
        }
    }
    result
}
