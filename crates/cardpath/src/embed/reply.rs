//! How a call ended.

use std::panic::{AssertUnwindSafe, catch_unwind};

use card_core::hex::Hex;

use super::Fields;
use crate::{Error, ErrorKind, Outcome, Result, Uid};

/// An outcome, with bad input told apart. The numbers are the command line's exit codes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Done = 0,
    Refused = 1,
    Invalid = 2,
    NotRun = 3,
    Unknown = 4,
}

/// A call's results, or what is known of its error.
#[derive(Debug)]
pub struct Reply {
    pub ending: Ending,
    pub fields: Fields,
}

impl Reply {
    /// Runs `call`. After a panic nothing says what had been sent, so its outcome is unknown.
    pub fn of(call: impl FnOnce() -> Result<Fields>) -> Self {
        let (ending, fields) = match catch_unwind(AssertUnwindSafe(call)) {
            Ok(Ok(fields)) => (Ending::Done, fields),
            Ok(Err(error)) => (ending(&error), describe(&error)),
            Err(_) => (
                Ending::Unknown,
                Fields::one("message", "a bug in cardpath ended the call"),
            ),
        };
        Self { ending, fields }
    }
}

fn ending(error: &Error) -> Ending {
    match error.outcome() {
        Outcome::NotRun if error.kind() == ErrorKind::Invalid => Ending::Invalid,
        Outcome::NotRun => Ending::NotRun,
        Outcome::Refused => Ending::Refused,
        Outcome::Done | Outcome::Unknown => Ending::Unknown,
    }
}

fn describe(error: &Error) -> Fields {
    let data = error.data();
    let uid = |uid: &Option<Uid>| uid.map(|uid| uid.to_string()).unwrap_or_default();
    let binned: Vec<_> = error.binned().iter().map(uid).collect();
    Fields::one("message", error)
        .with("binned", (!binned.is_empty()).then(|| binned.join(",")))
        .with("code", error.code())
        .with("remedy", error.remedy())
        .with("trouble", error.trouble().map(|trouble| trouble.name()))
        .with("card", error.card().map(|card| card.name()))
        .with("uid", error.uid())
        .with("balance_before", error.balance_before())
        .with("data", (!data.is_empty()).then_some(Hex(data)))
        .with(
            "cancelled",
            (error.kind() == ErrorKind::Cancelled).then_some(true),
        )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_is_an_unknown_outcome() {
        assert_eq!(Reply::of(|| panic!("on purpose")).ending, Ending::Unknown);
    }
}
