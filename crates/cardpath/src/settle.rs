//! Turning an unknown outcome into a known one, by looking at the device or the card.

use card_core::Outcome;

use crate::{Error, ErrorKind, Result};

/// Runs of one command, each proved not to have happened, before giving up.
const TRIES: u32 = 5;

/// What a look shows about a command whose reply never came.
pub(crate) enum Finding<T> {
    /// It ran, with this result.
    Ran(T),
    /// The device refused it, too late for its exchange.
    Refused(Error),
    /// Nothing has changed.
    DidNotRun,
    /// Something else changed too, so that neither is proved.
    Unclear,
}

impl Finding<()> {
    pub(crate) fn ran_if(changed: bool) -> Self {
        if changed {
            Self::Ran(())
        } else {
            Self::DidNotRun
        }
    }
}

/// Runs a command exactly once, whatever the line loses.
///
/// `run` sends it in [`Mode::Settled`](crate::session::Mode::Settled). If its outcome is unknown,
/// `look` compares the device with how it was before. The link answers a look only once the
/// command has run or never will, so "unchanged" proves that running it again is safe. If the
/// look fails or is unclear, the outcome stays unknown, and `check` says what a person should check.
pub(crate) fn settle<D, T>(
    device: &mut D,
    check: &'static str,
    mut run: impl FnMut(&mut D) -> Result<T>,
    mut look: impl FnMut(&mut D) -> Result<Finding<T>>,
) -> Result<T> {
    let mut tries_left = TRIES;
    loop {
        let error: Error = match run(device) {
            Err(error) if error.outcome() == Outcome::Unknown => error,
            known => return known,
        };
        tries_left -= 1;
        match look(device) {
            Ok(Finding::Ran(result)) => return Ok(result),
            Ok(Finding::Refused(refusal)) => return Err(refusal),
            // A KYT machine has retries of its own, so its refusal stands.
            Ok(Finding::DidNotRun) if matches!(error.kind(), ErrorKind::Kyt(_)) => {
                return Err(error.with_outcome(Outcome::Refused));
            }
            Ok(Finding::DidNotRun) if tries_left > 0 && error.kind() != ErrorKind::Cancelled => {
                tracing::info!("the command did not run; sending it again");
            }
            Ok(Finding::DidNotRun) => return Err(error.before_running()),
            Ok(Finding::Unclear) | Err(_) => return Err(error.with_remedy(check)),
        }
    }
}
