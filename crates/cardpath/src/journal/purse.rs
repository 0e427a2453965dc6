//! Crediting or debiting a card once for its ID.

use std::borrow::BorrowMut;

use super::{Completion, Entry, Journal, Phase};
use crate::{Auth, Device, Error, Outcome, Result, Transaction, Uid};

impl Journal {
    /// Runs `transaction` at most once for `id`. `machine` and `open` are as for
    /// [`issue`](Self::issue).
    ///
    /// An unfinished credit or debit is settled by the balance, the next time that its card and
    /// block come to this method, on any machine and with any ID.
    pub fn transact<D: BorrowMut<Device>>(
        &mut self,
        id: &str,
        transaction: &Transaction,
        auth: &Auth,
        machine: &str,
        open: impl FnOnce() -> Result<D>,
    ) -> Result<Completion> {
        let new = Entry {
            block: Some(transaction.block().number()),
            phase: Phase::Changing,
            ..self.new_entry(id, machine, |sink| transaction.content(sink))?
        };
        self.once(&new, || {
            let (mut opened, mut entry) = (open()?, new.clone());
            let device: &mut Device = opened.borrow_mut();
            let before = device.balance(transaction.block(), auth)?;
            entry.uid = match device.uid() {
                Err(error) if card_ops::internal::is_unoffered(&error) => None,
                uid => Some(uid?),
            };
            if let Some(completion) = self.settle_purse(&entry, before)? {
                return Ok(completion);
            }
            let old = self.find(&new)?;
            if let Some(result) = old.as_ref().and_then(Entry::result) {
                return result;
            }
            if old.as_ref().is_some_and(|old| !old.is_finished()) {
                return Err(Error::journal(
                    "this ID is unfinished, and this is not known to be its card",
                )
                .with_remedy(
                    "run it with that card, or settle the entry, as `cardpath journal` does",
                ));
            }
            let (pinned, after) = transaction.pin(before, entry.uid)?;
            entry.balances = Some((before, after));
            self.replace(old.as_ref(), &entry)?;
            let result = device.transact(&pinned, auth);
            let outcome = result
                .as_ref()
                .map_or_else(Error::outcome, |_| Outcome::Done);
            if outcome != Outcome::Unknown {
                entry.end(outcome, None);
                self.note(&entry);
            }
            result.map(|_| Completion {
                balance: Some(after),
                balance_before: Some(before),
                ..entry.completion()
            })
        })
    }

    /// Ends the unfinished entries of the purse that `new` is for, before its `balance` changes.
    /// The result is that of `new`, if it turns out to be done.
    fn settle_purse(&self, new: &Entry, balance: i32) -> Result<Option<Completion>> {
        let is_same = |uid: Option<Uid>| uid.is_some() && uid == new.uid;
        let mut own = None;
        for seen in self.store.unfinished()? {
            if seen.block != new.block || !is_same(seen.uid) {
                continue;
            }
            let (_lock, mut entry) = (self.lock_other(&seen, &new.machine)?, seen.clone());
            let outcome = match seen.balances {
                Some((before, _)) if balance == before => Outcome::NotRun,
                Some((_, after)) if balance == after => Outcome::Done,
                _ => Outcome::Unknown,
            };
            entry.end(outcome, None);
            self.replace(Some(&seen), &entry)?;
            if (&entry.id, entry.fingerprint, outcome) == (&new.id, new.fingerprint, Outcome::Done)
            {
                own = Some(Completion {
                    repeated: true,
                    balance: seen.balance_after(),
                    balance_before: seen.balance_before(),
                    ..entry.completion()
                });
            }
        }
        Ok(own)
    }
}
