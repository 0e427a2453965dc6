//! The state of the one command in flight.

use core::time::Duration;

use super::decide;
use super::history::Question;
use super::micros::from_micros;
use crate::{Cause, Control, Instant, Options, Repeat, Spec};

/// Copies of a command, unanswered probes in a row, or interrupts, before giving up.
pub(super) const TRIES: u8 = 3;
const PROBE_TIMEOUT: Duration = Duration::from_secs(2);
/// The least time that a probe gets, however short the command's own time-out.
const LEAST_PROBE_TIMEOUT: Duration = Duration::from_millis(500);
/// One byte at the slowest line speed, 9600 baud with parity.
const BYTE_MICROS: usize = 1150;

/// How far the last frame has got, be that the command or a probe.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    /// The next frame waits for the gap after the last reply.
    Queued,
    /// The frame has gone out.
    AwaitAck {
        /// Whether damage followed a NAK. Further NAKs then prove nothing, and must not prolong
        /// the wait.
        doubts_nak: bool,
    },
    /// A NAK came, which something may yet contradict.
    Rejected,
    /// The ACK did not come, so the frame may or may not have arrived.
    Unacknowledged,
    /// The device has the frame, and its reply is due.
    Acknowledged {
        /// When the ACK came; `None` once noise has put it in doubt.
        since: Option<Instant>,
    },
    /// The device has been told this many times to stop its work.
    Interrupting { tries: u8 },
}

/// One command, from `start` to its result.
#[derive(Debug, Clone)]
pub(super) struct Flight {
    // What the command is. These never change.
    /// Its own, but with the caller's time-out.
    pub(super) spec: Spec,
    /// What it asks, if it may follow the same question with no probe between.
    pub(super) question: Option<Question>,
    /// Whether a NAK leaves its outcome unknown, in place of proving that it did not run.
    pub(super) distrust_nak: bool,
    /// Whether it waits for a customer.
    pub(super) is_wait: bool,
    /// Whether the caller has turned the heartbeat off.
    pub(super) is_silent: bool,
    /// The time that its frame takes on the wire.
    pub(super) wire_time: Duration,

    // Where the last frame stands. `enter` resets the two timers.
    pub(super) stage: Stage,
    /// When the stage ends.
    pub(super) deadline: Instant,
    /// Whether that frame is a probe.
    pub(super) probing: bool,
    /// When to ask for the reply again, and with what.
    pub(super) ask: Option<(Instant, Control)>,
    /// When to check that a device in a long wait is still in it.
    pub(super) heartbeat: Option<Instant>,

    // What is known of the command. The outcome follows from these alone.
    /// Until when the reply to the last copy may come. `None` if no copy can still be answered.
    pub(super) reply_due: Option<Instant>,
    /// Whether a copy went unanswered that the device had not rejected. It never becomes false.
    pub(super) may_have_run: bool,
    /// Whether a NAK came for the last copy, and nothing since suggests that the copy ran.
    pub(super) nak_stands: bool,
    /// Whether the last copy followed a NAK with no probe between. If that NAK was forged, the
    /// device may answer both copies.
    pub(super) may_answer_twice: bool,
    /// What to report if the flight fails now.
    pub(super) cause: Cause,

    // Budgets, so that the flight ends whatever the device sends.
    /// How often the command has been sent.
    pub(super) copies: u8,
    /// Probes in a row that got no answer.
    pub(super) silent_probes: u8,
    /// Replies that settled nothing.
    pub(super) probe_rounds: u8,
    /// Asks that answered damage at once. Later ones keep to the timer, so a babbling device
    /// does not set the pace.
    pub(super) quick_asks: u8,
    /// Pauses after a reply that are left to grant.
    pub(super) gaps: u8,
    /// Whether a device that ignores probes has had its one interrupt.
    pub(super) interrupted: bool,
}

impl Flight {
    pub(super) fn new(now: Instant, mut spec: Spec, options: Options, frame: &[u8]) -> Self {
        let is_wait = now + spec.timeout == Instant::MAX;
        spec.timeout = options.timeout.unwrap_or(spec.timeout);
        // Only an ACK tells a poll's reply from the last one's, and that is as easy to forge as a NAK.
        let may_poll = spec.repeat == Repeat::ReadOnly && !options.distrust_nak;
        Self {
            spec,
            question: Question::new(frame).filter(|_| may_poll),
            distrust_nak: options.distrust_nak,
            is_wait,
            is_silent: options.is_silent,
            wire_time: from_micros((frame.len() * BYTE_MICROS).try_into().unwrap_or(u32::MAX)),
            stage: Stage::Queued,
            deadline: now,
            probing: false,
            ask: None,
            heartbeat: None,
            quick_asks: 0,
            gaps: u8::MAX,
            copies: 0,
            may_have_run: false,
            nak_stands: false,
            may_answer_twice: false,
            reply_due: None,
            silent_probes: 0,
            probe_rounds: 0,
            interrupted: false,
            cause: Cause::Silent,
        }
    }

    /// The wait for the reply to the last frame.
    pub(super) fn timeout(&self) -> Duration {
        if self.probing {
            self.spec.timeout.clamp(LEAST_PROBE_TIMEOUT, PROBE_TIMEOUT)
        } else {
            self.spec.timeout
        }
    }

    pub(super) fn enter(&mut self, stage: Stage, deadline: Instant) {
        self.stage = stage;
        self.deadline = deadline;
        self.ask = None;
        self.heartbeat = None;
    }

    /// Whether a reply may put off the next frame. A device that never stops replying must not
    /// put it off for ever.
    pub(super) fn take_gap(&mut self) -> bool {
        self.gaps = self
            .gaps
            .saturating_sub((self.stage == Stage::Queued).into());
        self.gaps > 0
    }

    /// Whether the device has taken a command that waits for a customer. It is not asked for its
    /// reply then: one that a stray byte has put in mid-frame needs a silence to get out.
    pub(super) fn awaits_customer(&self) -> bool {
        self.is_wait && !self.probing && matches!(self.stage, Stage::Acknowledged { .. })
    }

    /// Whether to check now and then that the device is still at it, if work takes at most `work`.
    pub(super) fn needs_heartbeat(&self, work: Duration) -> bool {
        !self.is_silent && (self.awaits_customer() || self.timeout() > work)
    }

    /// Whether the last frame is a copy of a command that must not run twice.
    pub(super) fn must_not_repeat(&self) -> bool {
        !self.probing && self.spec.repeat == Repeat::Once
    }

    /// A probe is answered, so the last copy never will be. Returns why the command has no reply.
    pub(super) fn close_copy(&mut self) -> Cause {
        let was_open = self.reply_due.take().is_some();
        if core::mem::take(&mut self.nak_stands) {
            decide!(
                self,
                is_believed = !self.distrust_nak,
                "a probe is answered, and nothing has contradicted the NAK"
            );
            self.may_have_run |= self.distrust_nak;
            return Cause::Rejected;
        }
        if was_open {
            decide!(
                self,
                "a probe is answered and the command is not, so it may have run"
            );
            self.may_have_run = true;
        }
        if self.may_have_run {
            Cause::Lost
        } else {
            Cause::Garbled
        }
    }

    /// Whether another copy is allowed, and does no harm.
    pub(super) fn may_send(&self) -> bool {
        self.copies < TRIES && !(self.may_have_run && self.spec.repeat == Repeat::Once)
    }

    /// Whether the last frame has an ACK that is not in doubt.
    pub(super) fn is_acknowledged(&self) -> bool {
        matches!(self.stage, Stage::Acknowledged { since: Some(_) })
    }

    pub(super) fn is_interrupting(&self) -> bool {
        matches!(self.stage, Stage::Interrupting { .. })
    }
}
