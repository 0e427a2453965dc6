//! Telling the host's own bytes from the device's, on a line that echoes.
//!
//! A KYT command has the form of an error reply, and both sides send the same control characters.
//! But an echo keeps its order, and comes before any answer to it. The first frame of a link is a
//! probe, so an echoing line shows itself before any command is sent.

use crate::{Code, Control, Frame};

/// How many of ACK, NAK and DLE EOT, which either side may send.
type Counts = [u8; 3];

#[derive(Debug, Clone)]
pub(super) struct Echo {
    last_probe: Option<Code>,
    /// The code and the length of the last command's frame, unless that has been answered.
    unanswered: Option<(Code, usize)>,
    /// Whether the last copy of the command has yet to come back.
    owes_command: bool,
    is_present: bool,
    /// Whether a frame has come back since the last reply.
    has_returned: bool,
    /// Control characters that have yet to come back: sent before the last frame, and after it.
    owed: [Counts; 2],
}

impl Echo {
    pub(super) const fn new() -> Self {
        Self {
            last_probe: None,
            unanswered: None,
            owes_command: false,
            is_present: false,
            has_returned: false,
            owed: [[0; 3]; 2],
        }
    }

    pub(super) fn probe_sent(&mut self, code: Code) {
        self.last_probe = Some(code);
        self.frame_sent();
    }

    pub(super) fn command_sent(&mut self, code: Code, length: usize) {
        self.unanswered = Some((code, length));
        self.owes_command = true;
        self.frame_sent();
    }

    fn frame_sent(&mut self) {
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

    /// Whether `frame` is the host's last probe. No reply is as short.
    pub(super) fn is_own_probe(&mut self, frame: Frame<'_>) -> bool {
        let is_own = self.last_probe == Some(frame.code()) && frame.payload().is_empty();
        self.note_return(is_own)
    }

    /// Whether a frame with the very bytes of the command in flight is that command. A reply can
    /// have those bytes too, but it comes after the ACK, and comes again when it is asked for.
    pub(super) fn is_own_command(&mut self, is_acknowledged: bool) -> bool {
        let is_first = core::mem::take(&mut self.owes_command);
        self.note_return(is_first || !is_acknowledged)
    }

    /// Whether a frame may be the command of an exchange that failed, whose bytes are wiped. To
    /// pass over that command's late reply by mistake only leaves its outcome unknown.
    pub(super) fn may_be_old_command(&self, code: Code, length: usize) -> bool {
        self.unanswered == Some((code, length))
    }

    fn note_return(&mut self, is_own: bool) -> bool {
        if is_own {
            self.is_present = true;
            self.has_returned = true;
            // What was sent before it has come back, or never will.
            self.owed[0] = [0; 3];
        }
        is_own
    }

    /// An exchange has its reply. If nothing came back during it, the line does not echo.
    pub(super) fn answered(&mut self) {
        self.unanswered = None;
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
