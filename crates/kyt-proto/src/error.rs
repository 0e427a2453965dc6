//! The error codes in a machine's replies.

/// A reply that is not its command's result.
pub type ReplyError = card_core::ReplyError<ErrorCode>;

/// The status of a negative reply. A code that no manual lists keeps its number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[error("error {0:04X}")]
pub struct ErrorCode(u16);

impl ErrorCode {
    /// The machine is still working.
    pub const BUSY: Self = Self(0x2007);

    /// The code with this number.
    pub const fn new(number: u16) -> Self {
        Self(number)
    }

    /// Its number.
    pub const fn number(self) -> u16 {
        self.0
    }
}
