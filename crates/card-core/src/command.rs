//! What the typed commands of both protocols share.

use core::fmt;
use core::time::Duration;

use crate::Code;

/// Whether a command may be sent again when its reply does not come.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Repeat {
    /// It changes nothing. It is resent freely, and a failure is always "not run".
    ReadOnly,
    /// Running it twice is the same as running it once. It is resent freely.
    Idempotent,
    /// It is resent only when the device provably did not run it.
    Once,
}

/// What a link must know of a command.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Spec {
    /// The code that opens its frame.
    pub code: Code,
    /// What it does, in a few lower-case words.
    pub name: &'static str,
    /// Whether it may be sent again.
    pub repeat: Repeat,
    /// The longest wait for its reply; `Duration::MAX` for a wait without end.
    pub timeout: Duration,
}

impl Spec {
    /// A command's description.
    pub const fn new(code: Code, name: &'static str, repeat: Repeat, timeout: Duration) -> Self {
        Self {
            code,
            name,
            repeat,
            timeout,
        }
    }
}

/// Choices for one exchange.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Options {
    pub(crate) timeout: Option<Duration>,
    pub(crate) distrust_nak: bool,
    pub(crate) is_silent: bool,
}

impl Options {
    /// The command's own time-out, and a resend after a NAK that nothing contradicts.
    pub const fn new() -> Self {
        Self {
            timeout: None,
            distrust_nak: false,
            is_silent: false,
        }
    }

    /// Waits this long for the reply, in place of the command's own time-out.
    #[must_use]
    pub const fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// Reports a NAK to a [`Repeat::Once`] command as an unknown outcome, and does not resend.
    ///
    /// This is the strict choice. A NAK is one byte with no checksum, so noise can forge it. By
    /// default the link asks for the reply and probes before it believes one, and is fooled only
    /// if two more faults hide that reply. With this it asks and probes too, but no number of
    /// faults makes it run the command twice. It then trusts an ACK no more than a NAK, so a read
    /// that polls again gets a probe before it.
    #[must_use]
    pub const fn distrust_nak(mut self) -> Self {
        self.distrust_nak = true;
        self
    }

    /// Sends no status reads while the device waits for a customer. A lost reply or a reset then
    /// goes unnoticed until the wait's time-out, or a cancel.
    #[must_use]
    pub const fn without_heartbeat(mut self) -> Self {
        self.is_silent = true;
        self
    }
}

/// Why a command or reply was not encoded. Nothing was sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RequestError {
    /// Another exchange is in flight, or its result has not been taken.
    #[error("another command is still in flight")]
    InFlight,
    /// The model does not offer this.
    #[error("the {model} does not offer {what}")]
    Unsupported {
        /// The command, position or option.
        what: &'static str,
        /// The model's name.
        model: &'static str,
    },
    /// A number or a length is outside what the device takes.
    #[error("{what} is {found}, but must be {min} to {max}")]
    OutOfRange {
        /// The field.
        what: &'static str,
        /// Its value.
        found: u64,
        /// The least value allowed.
        min: u64,
        /// The greatest value allowed.
        max: u64,
    },
    /// The request breaks this rule.
    #[error("{0}")]
    Invalid(&'static str),
    /// The bytes do not fit in the buffer, or in a frame.
    #[error("the data is longer than the {limit} bytes that fit")]
    TooLong {
        /// How many bytes of data fit.
        limit: usize,
    },
}

/// A payload that does not have its command's layout.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("expected {expected}")]
pub struct PayloadError {
    expected: &'static str,
}

impl PayloadError {
    /// The payload should have held `expected`, such as "a 16-byte block".
    pub const fn new(expected: &'static str) -> Self {
        Self { expected }
    }
}

/// A reply that is not its command's result. `E` is the protocol's error code.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum ReplyError<E> {
    /// The device answered with an error.
    #[error("{0}")]
    Refused(E),
    /// The reply does not have the expected layout. The command may have run.
    #[error("the reply is malformed: {0}")]
    Malformed(#[from] PayloadError),
}

/// Appends bytes to a caller's buffer, and refuses those that do not fit.
pub struct Writer<'a> {
    buffer: &'a mut [u8],
    length: usize,
}

impl<'a> Writer<'a> {
    /// A writer that fills `buffer` from its start.
    #[inline]
    pub const fn new(buffer: &'a mut [u8]) -> Self {
        Self { buffer, length: 0 }
    }

    /// Appends `bytes`: all of them or none.
    #[inline]
    pub fn put(&mut self, bytes: &[u8]) -> Result<(), RequestError> {
        let limit = self.buffer.len();
        let end = self.length + bytes.len();
        let space = self
            .buffer
            .get_mut(self.length..end)
            .ok_or(RequestError::TooLong { limit })?;
        space.copy_from_slice(bytes);
        self.length = end;
        Ok(())
    }

    /// The bytes written so far.
    #[inline]
    pub fn written(&self) -> &[u8] {
        &self.buffer[..self.length]
    }
}

impl fmt::Debug for Writer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Writer({} of {} bytes)", self.length, self.buffer.len())
    }
}
