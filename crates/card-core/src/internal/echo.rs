//! Telling the host's own bytes from the device's, on a line that echoes.
//!
//! A KYT command has the form of an error reply, and both sides send the same control characters.
//! But an echo keeps its order, and comes before any answer to it. The first frame of a link is a
//! probe, so an echoing line shows itself before any command is sent.

use super::history::hash;
use crate::Control;

/// How many of ACK, NAK and DLE EOT, which either side may send.
type Counts = [u8; 3];

#[derive(Debug, Clone)]
pub(super) struct Echo {
    /// The length and the [`hash`] of the last probe, and of the last command.
    sent: [(usize, u16); 2],
    is_present: bool,
    /// Whether a frame has come back since the last reply.
    has_returned: bool,
    /// Control characters that have yet to come back: sent before the last frame, and after it.
    owed: [Counts; 2],
}

impl Echo {
    pub(super) const fn new() -> Self {
        Self {
            sent: [(0, 0); 2],
            is_present: false,
            has_returned: false,
            owed: [[0; 3]; 2],
        }
    }

    pub(super) fn frame_sent(&mut self, bytes: &[u8], is_command: bool) {
        self.sent[usize::from(is_command)] = (bytes.len(), hash(bytes));
        let [before, after] = &mut self.owed;
        for (before, after) in before.iter_mut().zip(after) {
            *before = before.saturating_add(core::mem::take(after));
        }
    }

    pub(super) fn control_sent(&mut self, control: Control) {
        if let Some(index) = index(control) {
            self.owed[1][index] = self.owed[1][index].saturating_add(1);
        }
    }

    /// Whether a valid frame is the host's own.
    pub(super) fn is_own_frame(&mut self, bytes: &[u8]) -> bool {
        let is_own = self
            .sent
            .iter()
            .any(|sent| sent.0 == bytes.len() && sent.1 == hash(bytes));
        if is_own {
            // What was sent before it has come back, or never will.
            (self.is_present, self.has_returned, self.owed[0]) = (true, true, [0; 3]);
        }
        is_own
    }

    /// An exchange has its reply. If nothing came back during it, the line does not echo.
    pub(super) fn answered(&mut self) {
        self.is_present = core::mem::take(&mut self.has_returned);
    }

    /// Whether a control character is the host's own. If an echo is lost, one of the device's is
    /// taken for it, which is no worse than losing that.
    pub(super) fn is_own_control(&mut self, control: Control) -> bool {
        let Some(index) = index(control).filter(|_| self.is_present) else {
            return false;
        };
        let owed = self.owed.iter_mut().find(|counts| counts[index] > 0);
        owed.map(|counts| counts[index] -= 1).is_some()
    }
}

fn index(control: Control) -> Option<usize> {
    [Control::Ack, Control::Nak, Control::DleEot]
        .iter()
        .position(|&other| other == control)
}
