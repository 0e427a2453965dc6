//! Turning an outcome that is in doubt into a known one, by looking at the device or the card.

use card_core::Outcome;

use crate::error::refusal::{is_passing, is_unoffered};
use crate::{Error, ErrorKind, Result, info};

/// Runs of one command, each proved not to have finished, before giving up.
const TRIES: u8 = 5;
/// And of one that the device answered, which is no accident of the line.
const ANSWERED_TRIES: u8 = 2;

/// What a look shows about a command.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Finding {
    /// The card is where, and what, the command was to make it.
    Ran,
    /// Nothing has changed.
    DidNotRun,
    /// It ran in part, and running it again would finish it and do no harm.
    Partly,
    /// Neither is proved.
    Unclear,
    /// Neither is proved, because of this.
    Otherwise(&'static str),
}

impl Finding {
    pub(crate) fn ran_if(changed: bool) -> Self {
        if changed { Self::Ran } else { Self::DidNotRun }
    }

    /// For a write: whether the card now holds what is `wanted`, and whether it still holds what it
    /// did, if that is known.
    pub(crate) fn of_write(is_wanted: bool, is_as_before: Option<bool>) -> Self {
        match (is_wanted, is_as_before) {
            (false, Some(false)) => Self::Partly,
            _ => Self::ran_if(is_wanted),
        }
    }
}

/// Runs a command exactly once, whatever the line loses and whatever the device reports.
///
/// `run` sends it in [`Mode::Settled`](crate::session::Mode::Settled). A `look` is taken if its
/// outcome is unknown, and a `confirm` after any answer too, since a reply is the machine's word and
/// not the card's. Either compares the device with how it was before, and may replace the result.
/// The link answers a look only once the command has run or never will, so "unchanged" proves that
/// running it again is safe. If the look fails or is unclear, the outcome is unknown, and `check`
/// says what a person should check.
///
/// A device that does not offer the look is taken at its word. `verify` is a `confirm` that
/// results in `false` then, and in `true` if the change was seen.
///
/// It is a macro because the futures of async closures cannot be shown to be `Send`.
macro_rules! settle {
    (check: $check:expr, run: $run:expr, look: $(|$result:ident|)? $look:block $(,)?) => {
        $crate::settle::settle!(@loop false, $check, $run, $look $(, $result)?)
    };
    (check: $check:expr, run: $run:expr, confirm: $(|$result:ident|)? $look:block $(,)?) => {
        $crate::settle::settle!(@loop true, $check, $run, $look $(, $result)?)
    };
    (check: $check:expr, run: $run:expr, verify: $(|$result:ident|)? $look:block $(,)?) => {{
        let mut was_seen = false;
        $crate::settle::settle!(@loop true, $check, $run, {
            was_seen = false;
            let finding: $crate::Result<$crate::settle::Finding> = $look;
            was_seen = finding.is_ok();
            finding
        } $(, $result)?)
        .map(|()| was_seen)
    }};
    (@loop $confirms:expr, $check:expr, $run:expr, $look:block $(, $result:ident)?) => {{
        let mut settler = $crate::settle::Settler::new($confirms);
        loop {
            #[allow(unused_mut)]
            let mut result: $crate::Result<()> = async { $run }.await;
            if !settler.needs_look(&result) {
                break result;
            }
            $(let $result = &mut result;)?
            let finding = async { $look }.await;
            if let Some(result) = settler.judge(result, finding, $check) {
                break result;
            }
        }
    }};
}
pub(crate) use settle;

/// Runs a command that the link never resends, but whose second run leaves what its first did.
macro_rules! repeat {
    ($run:expr) => {
        $crate::settle::settle! {
            check: "it does no harm to try again",
            run: $run,
            look: { Ok($crate::settle::Finding::Partly) },
        }
    };
}
pub(crate) use repeat;

/// The decisions of [`settle!`].
pub(crate) struct Settler {
    confirms: bool,
    tries: u8,
    answers: u8,
    /// Whether an earlier try did a part of the work, so that no failure means "nothing changed".
    has_begun: bool,
}

impl Settler {
    pub(crate) const fn new(confirms: bool) -> Self {
        Self {
            confirms,
            tries: 0,
            answers: 0,
            has_begun: false,
        }
    }

    pub(crate) fn needs_look(&self, result: &Result<()>) -> bool {
        let Err(error) = result else {
            return self.confirms;
        };
        self.has_begun
            || match error.outcome() {
                Outcome::Unknown => true,
                Outcome::Refused => self.confirms && !is_unoffered(error),
                _ => false,
            }
    }

    /// The result of the whole; `None` if the command is to be sent again.
    pub(crate) fn judge(
        &mut self,
        result: Result<()>,
        finding: Result<Finding>,
        check: &'static str,
    ) -> Option<Result<()>> {
        let (error, finding) = match (result, finding) {
            (_, Ok(Finding::Ran)) => return Some(Ok(())),
            (_, Ok(Finding::Otherwise(reason))) => {
                return Some(Err(Error::bad_card(reason, check).unknown(check)));
            }
            // The device's word is then all that there is.
            (Ok(()), Err(failure)) if is_unoffered(&failure) => return Some(Ok(())),
            (Err(error), Err(failure)) if is_unoffered(&failure) && error.code().is_some() => {
                (error, None)
            }
            (Ok(()), Err(failure)) => return Some(Err(failure.unknown(check))),
            (Ok(()), Ok(finding)) => (not_held(), Some(finding)),
            (Err(error), Err(_)) if error.outcome() == Outcome::Refused => (error, None),
            (Err(error), finding) => (error, Some(finding.unwrap_or(Finding::Unclear))),
        };
        self.has_begun |= finding == Some(Finding::Partly);
        let is_answer = error.code().is_some() || error.kind() == ErrorKind::Card;
        let is_passing = is_passing(&error);
        self.tries += 1;
        self.answers += u8::from(is_answer && !is_passing);
        let is_worth_a_try = match finding {
            Some(Finding::Partly) => true,
            Some(Finding::DidNotRun) => error.code().is_none() || is_passing,
            _ => false,
        };
        if is_worth_a_try
            && self.tries < TRIES
            && self.answers < ANSWERED_TRIES
            && error.kind() != ErrorKind::Cancelled
        {
            info!("the command did not finish; sending it again");
            return None;
        }
        Some(Err(
            if self.has_begun || finding == Some(Finding::Unclear) {
                error.unknown(check)
            } else {
                error.without_effect()
            },
        ))
    }
}

fn not_held() -> Error {
    Error::bad_card(
        "the device reported success, but the card reads back differently",
        "check the card, or use another",
    )
}

#[cfg(test)]
mod tests;
