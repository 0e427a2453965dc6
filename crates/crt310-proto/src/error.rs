//! The error codes in a reader's replies.

/// A reply that is not its command's result.
pub type ReplyError = card_core::ReplyError<ErrorCode>;

/// The two characters of a negative reply. A code that the manual does not list keeps its bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[error("error {}", .0.escape_ascii())]
pub struct ErrorCode([u8; 2]);

impl ErrorCode {
    /// The code made of these bytes, such as `*b"B0"`.
    pub const fn new(bytes: [u8; 2]) -> Self {
        Self(bytes)
    }

    /// Its bytes, as sent.
    pub const fn to_bytes(self) -> [u8; 2] {
        self.0
    }
}
