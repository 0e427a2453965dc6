//! The ways in which the manuals can be read.

/// One answer to each of the four questions that the manuals leave open. A host must be right
/// under all of them. The default has every field false.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Readings {
    /// A command runs when its ENQ comes, and not when it is acknowledged.
    pub runs_at_enq: bool,
    /// An ENQ with no command pending gets the previous reply again, and not silence.
    pub repeats_reply: bool,
    /// An ENQ during the work gets a BUSY reply, and not silence.
    pub answers_busy: bool,
    /// A command that comes in place of the host's ACK gets CAN and runs. Otherwise it gets CAN
    /// and is dropped, and the next one runs. Neither is acknowledged.
    pub runs_cancelled: bool,
}

impl Readings {
    /// All 16.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (0..16).map(|bits| Self {
            runs_at_enq: bits & 1 != 0,
            repeats_reply: bits & 2 != 0,
            answers_busy: bits & 4 != 0,
            runs_cancelled: bits & 8 != 0,
        })
    }
}
