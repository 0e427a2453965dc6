//! How an operation ends.

use core::fmt;

use crate::TransportError;

/// The four ways in which an operation ends. There will never be a fifth.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
pub enum Outcome {
    /// It ran once.
    Done,
    /// The device or the card answered with an error.
    Refused,
    /// It provably changed nothing, so trying again is safe.
    NotRun,
    /// It may have run. Look at the device or the card before trying again.
    Unknown,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Done => "done",
            Self::Refused => "refused",
            Self::NotRun => "not-run",
            Self::Unknown => "unknown",
        })
    }
}

/// An exchange that ended without a reply.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    /// The command provably changed nothing.
    #[error("{0}; the command did not run")]
    NotRun(Cause),
    /// The command may have run.
    #[error("{0}; the command may have run")]
    Unknown(Cause),
}

impl Failure {
    /// [`Outcome::NotRun`] or [`Outcome::Unknown`].
    pub const fn outcome(self) -> Outcome {
        match self {
            Self::NotRun(_) => Outcome::NotRun,
            Self::Unknown(_) => Outcome::Unknown,
        }
    }

    /// Why no reply came.
    pub const fn cause(self) -> Cause {
        match self {
            Self::NotRun(cause) | Self::Unknown(cause) => cause,
        }
    }
}

/// Why an exchange ended without a reply.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// Nothing came from the device.
    #[error("the device does not answer")]
    Silent,
    /// Bytes came, but no usable answer.
    #[error("the device's answers are garbled")]
    Garbled,
    /// The device reported the command as damaged (NAK).
    #[error("the device received the command damaged")]
    Rejected,
    /// The device answers other commands, but this one or its reply got lost.
    #[error("the command or its reply was lost on the line")]
    Lost,
    /// The device took the command, but did not reply within its time-out.
    #[error("the reply did not come in time")]
    TimedOut,
    /// The device kept reporting that it is busy.
    #[error("the device stays busy")]
    Busy,
    /// The caller cancelled the exchange.
    #[error("cancelled")]
    Cancelled,
    /// The transport failed.
    #[error(transparent)]
    Transport(TransportError),
    /// The link was driven with no command started.
    #[error("no command was started")]
    NotStarted,
}
