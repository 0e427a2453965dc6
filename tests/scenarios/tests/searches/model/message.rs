//! What crosses the line in the model.

use std::fmt;

use card_core::{Code, Control};

/// Which exchange a command belongs to, or which one's command a reply answers. The judge sees
/// this, and the link does not.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Origin {
    Probe,
    Exchange(u8),
}

/// A command or a reply.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Text {
    pub(super) code: Code,
    pub(super) origin: Origin,
    /// What a reply holds.
    pub(super) value: u8,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Message {
    Control(Control),
    Frame(Text),
    /// A KYT machine's BUSY reply to the command with this code.
    Busy(Code),
    /// A frame that fails its checksum.
    Damaged,
    /// A byte that means nothing.
    Noise,
}

impl fmt::Debug for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Control(control) => write!(f, "{control:?}"),
            Self::Frame(text) => write!(f, "{} of {:?}", text.code, text.origin),
            Self::Busy(code) => write!(f, "BUSY for {code}"),
            Self::Damaged => f.write_str("a damaged frame"),
            Self::Noise => f.write_str("noise"),
        }
    }
}
