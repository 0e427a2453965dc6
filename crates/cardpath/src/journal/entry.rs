//! What the journal knows of one ID.

use std::fmt;

use unicode_normalization::UnicodeNormalization;

use crate::{Address, CardFate, Error, Outcome, Result, Uid};

const MAX_ID_LEN: usize = 128;

/// How far a run got. Each phase is on disk before the step that it announces begins.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    /// The machine held a card that is not this entry's.
    Waiting,
    /// A card in the machine is this entry's, and none has been handed out.
    Encoding,
    /// The card is whole, and may have been handed out.
    Committed,
    /// The hand-out failed, and the card is to go to the bin.
    Revoked,
    /// A credit or a debit may have been sent.
    Changing,
    Ended(Outcome),
}

impl Phase {
    const NAMES: [(Self, &str); 9] = [
        (Self::Waiting, "waiting"),
        (Self::Encoding, "encoding"),
        (Self::Committed, "committed"),
        (Self::Revoked, "revoked"),
        (Self::Changing, "changing"),
        (Self::Ended(Outcome::Done), "done"),
        (Self::Ended(Outcome::Refused), "refused"),
        (Self::Ended(Outcome::NotRun), "not-run"),
        (Self::Ended(Outcome::Unknown), "unknown"),
    ];

    pub(super) fn name(self) -> &'static str {
        let named = Self::NAMES.iter().find(|(phase, _)| *phase == self);
        named.map_or("unknown", |(_, name)| name)
    }

    pub(super) fn from_name(name: &str) -> Option<Self> {
        let named = Self::NAMES.iter().find(|(_, other)| *other == name);
        named.map(|&(phase, _)| phase)
    }
}

/// What the journal holds for one ID. `Debug` hides the balances.
#[derive(Clone, PartialEq, Eq)]
pub struct Entry {
    pub(super) id: String,
    pub(super) block: Option<u8>,
    pub(super) fingerprint: Option<[u8; 4]>,
    pub(super) machine: String,
    pub(super) phase: Phase,
    pub(super) card: Option<CardFate>,
    pub(super) uid: Option<Uid>,
    pub(super) balances: Option<(i32, i32)>,
    pub(super) started: String,
    pub(super) updated: String,
}

impl Entry {
    /// Its ID.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Whether it is a credit or a debit, and not an issue.
    pub fn is_transaction(&self) -> bool {
        self.block.is_some()
    }

    /// The name of the machine that it last ran on, [as the journal spells it](super::Journal::issue).
    pub fn machine(&self) -> &str {
        &self.machine
    }

    /// What is known so far.
    pub fn outcome(&self) -> Outcome {
        match self.phase {
            Phase::Waiting | Phase::Encoding => Outcome::NotRun,
            Phase::Committed | Phase::Revoked | Phase::Changing => Outcome::Unknown,
            Phase::Ended(outcome) => outcome,
        }
    }

    /// `false` while it is running, or if it was cut short. A rerun then looks for the outcome.
    pub fn is_finished(&self) -> bool {
        matches!(self.phase, Phase::Ended(_))
    }

    /// Where its card ended up.
    pub fn card(&self) -> Option<CardFate> {
        self.card.filter(|_| self.is_finished())
    }

    /// Its card's UID, if that could be read.
    pub fn uid(&self) -> Option<Uid> {
        self.uid
    }

    /// For a credit or a debit whose outcome is unknown, what the card holds if it did not run.
    pub fn balance_before(&self) -> Option<i32> {
        self.balances.map(|(before, _)| before)
    }

    /// And what it holds if it did.
    pub fn balance_after(&self) -> Option<i32> {
        self.balances.map(|(_, after)| after)
    }

    /// When its ID was first used, in UTC, such as `2026-01-31T17:05:09Z`.
    pub fn started(&self) -> &str {
        &self.started
    }

    /// When it last changed, in the same form.
    pub fn updated(&self) -> &str {
        &self.updated
    }

    pub(super) fn end(&mut self, outcome: Outcome, card: Option<CardFate>) {
        (self.phase, self.card) = (Phase::Ended(outcome), card);
        self.balances = self.balances.filter(|_| outcome == Outcome::Unknown);
    }

    /// `error` as the result of this entry, which says what may have happened.
    pub(super) fn restate(&self, error: Error) -> Error {
        if self.outcome() != Outcome::Unknown {
            return error;
        }
        let error = error.with_outcome(Outcome::Unknown).with_uid(self.uid);
        match self.balance_before() {
            Some(before) => error.with_balance_before(before),
            None => error,
        }
    }

    /// The result of a rerun, unless the entry is unfinished or may be tried again.
    pub(super) fn result(&self) -> Option<Result<Completion>> {
        match self.phase {
            Phase::Ended(Outcome::Done) => Some(Ok(Completion {
                repeated: true,
                ..self.completion()
            })),
            Phase::Ended(Outcome::Unknown) => {
                let error = Error::journal("nothing shows how the run with this ID ended")
                    .with_remedy("find out, and settle the entry, as `cardpath journal` does");
                Some(Err(self.restate(
                    self.card.into_iter().fold(error, Error::with_card),
                )))
            }
            _ => None,
        }
    }

    pub(super) fn completion(&self) -> Completion {
        Completion {
            repeated: false,
            card: self.card,
            uid: self.uid,
            balance: None,
            balance_before: None,
        }
    }
}

impl fmt::Debug for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Entry")
            .field("id", &self.id)
            .field("phase", &self.phase)
            .field("card", &self.card)
            .finish_non_exhaustive()
    }
}

/// An operation that has run once for its ID. `Debug` hides the balances.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Completion {
    /// Whether an earlier run had done it all.
    pub repeated: bool,
    /// Where an issued card went; `None` if an operator settled the entry.
    pub card: Option<CardFate>,
    /// The card's UID, if that could be read.
    pub uid: Option<Uid>,
    /// What the card holds after a credit or a debit. The journal does not keep this, so only the
    /// run that ends the entry has it.
    pub balance: Option<i32>,
    /// What it held before, likewise.
    pub balance_before: Option<i32>,
}

impl fmt::Debug for Completion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Completion")
            .field("repeated", &self.repeated)
            .field("card", &self.card)
            .finish_non_exhaustive()
    }
}

/// The ID without the space around it, and with its accents composed: systems differ in that, and
/// two spellings would get two cards.
pub(crate) fn check_id(id: &str) -> Result<String> {
    match id.trim() {
        "" => Err(Error::invalid("the ID is empty")),
        id if id.chars().count() > MAX_ID_LEN => Err(Error::invalid(format_args!(
            "an ID has at most {MAX_ID_LEN} characters"
        ))),
        id if id.contains(char::is_control) => Err(Error::invalid(
            "an ID cannot hold a line break or another control character",
        )),
        id => Ok(id.nfc().collect()),
    }
}

/// One spelling for each address, since two would get separate locks and separate recovery. The
/// rule is the same on every system, and is part of the file's format.
pub(super) fn machine_key(name: &str) -> String {
    match name.parse() {
        Ok(Address::Serial(path)) => {
            let upper = path.to_ascii_uppercase().replace('/', r"\");
            let port = [r"\\.\", r"\\?\"]
                .iter()
                .find_map(|prefix| upper.strip_prefix(prefix));
            let port = port.unwrap_or(&upper);
            match port.strip_prefix("COM").map(str::parse::<u16>) {
                Some(Ok(_)) => port.to_owned(),
                _ => path,
            }
        }
        Ok(address @ Address::Tcp(_)) => address.to_string().to_ascii_lowercase(),
        Ok(address) => address.to_string(),
        Err(_) => name.to_owned(),
    }
}
