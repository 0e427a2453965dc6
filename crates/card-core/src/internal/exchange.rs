//! The outcome rule, as one state machine for both protocols. It sees decoded items and names
//! the messages to send; the bytes are [`Station`](super::Station)'s business.
//!
//! ```text
//! start ─ in step? ─yes─> send command ─ACK─> await reply ─reply─> done
//!           │ no             │ NAK, or no ACK:      │ silence: ask again, then time out
//!           v                v ask, then
//!         probe <────────────┘
//!           │ answered: send the command, or "unknown" if it may have run and must not repeat
//! ```
//!
//! `docs/link.md` has the whole table of transitions, and the invariants.

use core::time::Duration;

use super::flight::{Flight, Stage, TRIES};
use super::history::History;
use super::{Dialect, Timers, decide};
use crate::{Cause, Code, Control, Failure, Frame, Instant, Options, Repeat, Spec};

/// Replies that settle nothing for one command, on a line that never lets a frame pass cleanly.
const PROBE_ROUNDS: u8 = 12;
/// A device ignores probes while it waits for a customer. So if it answers one, the wait has ended
/// unheard, by a lost reply or a reset.
const HEARTBEAT: Duration = Duration::from_secs(5);
/// No command works for longer. One with a longer time-out is waiting for a customer, which is
/// not worth doing without end unless the device has acknowledged it.
const LONGEST_WORK: Duration = Duration::from_secs(20);
/// The pause before a busy device is prompted again.
const BUSY_PAUSE: Duration = Duration::from_millis(100);
/// For how long the reply is asked for after a NAK, before a probe makes the device drop it. That
/// is three prompts: a KYT machine may need one to start, and no one further fault may hide what
/// it says to the others.
const NAK_TRIAL: Duration = Duration::from_millis(500);
/// The pause between those asks.
const TRIAL_PAUSE: Duration = Duration::from_millis(100);
/// Noise this soon after an ACK may be the rest of a frame whose first byte posed as that ACK.
pub(super) const SAME_BURST: Duration = Duration::from_millis(20);

/// Something to send.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Message {
    Control(Control),
    Probe(Code),
    Command(Code),
}

#[derive(Debug, Clone)]
pub(super) struct Exchange<D> {
    /// What earlier exchanges may still deliver.
    pub(super) history: History<D>,
    /// `None` between exchanges, and whenever there is a `result`.
    pub(super) flight: Option<Flight>,
    /// How the last flight ended, until that is taken. `Ok` means that the last reply passed to
    /// `reply` is the result.
    pub(super) result: Option<Result<(), Failure>>,
    /// The code and the status of a reply that came after its exchange had ended.
    pub(super) late: Option<(Code, [u8; 2])>,
    /// A count, which wraps, of the NAKs that were taken as proof that a command had not run.
    pub(super) believed_naks: u8,
    /// Whether a reply awaits the host's ACK, which goes out before anything else.
    pub(super) owes_ack: bool,
    /// The prompt, ask or interrupt to send next.
    pub(super) control: Option<Control>,
    /// When the device is ready for a frame again, after its last reply.
    pub(super) next_frame_at: Instant,
}

impl<D: Dialect> Exchange<D> {
    pub(super) const fn new() -> Self {
        Self {
            history: History::new(),
            flight: None,
            result: None,
            late: None,
            believed_naks: 0,
            owes_ack: false,
            control: None,
            next_frame_at: Instant::ZERO,
        }
    }

    pub(super) fn is_idle(&self) -> bool {
        self.flight.is_none() && self.result.is_none()
    }

    /// Whether a copy of the command in flight has gone out.
    pub(super) fn has_sent_command(&self) -> bool {
        self.flight.as_ref().is_some_and(|flight| flight.copies > 0)
    }

    /// Whether the device has the last frame, by an ACK that is not in doubt.
    pub(super) fn is_acknowledged(&self) -> bool {
        self.flight.as_ref().is_some_and(Flight::is_acknowledged)
    }

    pub(super) fn start(&mut self, now: Instant, spec: Spec, options: Options, frame: &[u8]) {
        self.flight = Some(Flight::new(now, spec, options, frame));
    }

    pub(super) fn take_result(&mut self) -> Option<Result<(), Failure>> {
        self.result.take()
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        let flight = self.flight.as_ref()?;
        if flight.stage == Stage::Queued {
            return Some(flight.deadline.max(self.next_frame_at));
        }
        let timers = flight
            .ask
            .map(|(at, _)| at)
            .into_iter()
            .chain(flight.heartbeat);
        Some(timers.fold(flight.deadline, Instant::min))
    }

    pub(super) fn next_message(&mut self, now: Instant) -> Option<Message> {
        if core::mem::take(&mut self.owes_ack) {
            if self.flight.as_mut().is_none_or(Flight::take_gap) {
                self.next_frame_at = now + D::COMMAND_GAP;
            }
            return Some(Message::Control(Control::Ack));
        }
        if let Some(control) = self.control.take() {
            return Some(Message::Control(control));
        }
        let flight = self.flight.as_mut()?;
        if flight.heartbeat.is_some_and(|at| at <= now) {
            flight.heartbeat = Some(now + HEARTBEAT);
            return Some(Message::Probe(self.history.next_probe(flight.spec.code)));
        }
        if flight.stage != Stage::Queued || now < self.next_frame_at {
            return None;
        }
        let code = flight.spec.code;
        // Where a second run does no harm, a NAK is reason enough for another copy.
        let follows_nak = flight.nak_stands && flight.spec.repeat != Repeat::Once;
        flight.probing = !follows_nak && self.history.needs_probe(flight);
        let ack_due = now + D::timers(flight.timeout()).ack;
        if flight.probing {
            flight.enter(Stage::AwaitAck { doubts_nak: false }, ack_due);
            return Some(Message::Probe(self.history.next_probe(code)));
        }
        flight.enter(
            Stage::AwaitAck { doubts_nak: false },
            ack_due + flight.wire_time,
        );
        flight.copies += 1;
        flight.nak_stands = false;
        flight.may_answer_twice = follows_nak;
        if flight.copies > 1 {
            decide!(flight, copy = flight.copies, "sending the command again");
        }
        self.late.take_if(|_| flight.spec.repeat == Repeat::Once);
        flight.cause = Cause::Silent;
        let endless = now + flight.spec.timeout == Instant::MAX;
        flight.reply_due = Some(
            now + if endless {
                LONGEST_WORK
            } else {
                flight.spec.timeout
            },
        );
        self.history.command_sent(flight);
        Some(Message::Command(code))
    }

    pub(super) fn control(&mut self, now: Instant, control: Control) {
        let Some(flight) = &mut self.flight else {
            return;
        };
        match (control, flight.stage) {
            (Control::Ack, Stage::AwaitAck { .. } | Stage::Rejected | Stage::Unacknowledged) => {
                // A probe's ACK says nothing of the command.
                flight.nak_stands &= flight.probing;
                flight.enter(
                    Stage::Acknowledged { since: Some(now) },
                    now + flight.timeout(),
                );
                let ask = (
                    now + D::timers(flight.timeout()).first_ask,
                    first_ask::<D>(),
                );
                flight.ask = (!flight.awaits_customer()).then_some(ask);
                flight.cause = Cause::TimedOut;
                let beats = D::INTERRUPT.is_some() && flight.needs_heartbeat(LONGEST_WORK);
                flight.heartbeat = beats.then(|| now + HEARTBEAT);
                self.control = D::PROMPT;
            }
            (Control::Nak, Stage::AwaitAck { doubts_nak: false }) if flight.must_not_repeat() => {
                decide!(
                    flight,
                    "a NAK came, which noise can forge; asking for the reply"
                );
                flight.enter(Stage::Rejected, now + NAK_TRIAL);
                flight.nak_stands = true;
                flight.cause = Cause::Rejected;
                flight.ask = Some((now, first_ask::<D>()));
            }
            (Control::Nak, Stage::AwaitAck { doubts_nak: false }) => {
                flight.enter(Stage::Rejected, now + D::NAK_HOLD);
                flight.cause = if flight.probing {
                    Cause::Garbled
                } else {
                    Cause::Rejected
                };
                // A device that replies unprompted would, if the NAK is false, repeat its reply.
                flight.ask = D::PROMPT.is_none().then_some((now, Control::Nak));
            }
            // Whether the device runs this copy is not known, so CAN proves nothing.
            (Control::Can, Stage::AwaitAck { .. } | Stage::Rejected) => self.go_on_without_ack(now),
            (Control::DleEot, Stage::Interrupting { .. }) => self.fail(),
            // Noise has made the device drop its work, and with that the reply.
            (Control::DleEot, _) => flight.nak_stands = false,
            _ => {}
        }
    }

    /// Takes a valid reply, and says whether it is the result.
    pub(super) fn reply(&mut self, now: Instant, reply: Frame<'_>) -> bool {
        // A stale reply gets its ACK too, or the device would keep waiting for one.
        self.owes_ack = true;
        if D::is_busy(reply) {
            self.busy(now);
            return false;
        }
        let is_awaited = self
            .flight
            .as_ref()
            .is_some_and(|flight| flight.reply_due.is_some());
        if !is_awaited && self.history.answers_command(reply, false) {
            self.late = reply
                .payload()
                .first_chunk()
                .map(|&status| (reply.code(), status));
        }
        let Some(flight) = &mut self.flight else {
            return false;
        };
        let for_command = self
            .history
            .answers_command(reply, !flight.probing && flight.is_acknowledged());
        if for_command && is_awaited {
            let more_may_come = flight.is_interrupting() || flight.may_answer_twice;
            self.history.command_answered(reply, more_may_come);
            self.finish(Ok(()));
            return true;
        }
        if flight.stage == (Stage::Acknowledged { since: None })
            && D::answers(flight.spec.code, reply.code())
        {
            // It may be the reply or a copy of the last. Now that it has its ACK, no other will come.
            decide!(flight, "the reply may be a copy of the last; probing");
            flight.probe_rounds += 1;
            flight.enter(Stage::Queued, now);
            if flight.probe_rounds >= PROBE_ROUNDS {
                self.fail();
            }
        } else if self.history.answers_probe(reply) && !flight.is_interrupting() {
            self.history.probe_answered(reply, flight.is_acknowledged());
            self.control = None;
            flight.silent_probes = 0;
            flight.probe_rounds += 1;
            let is_believed = flight.nak_stands && !flight.distrust_nak;
            self.believed_naks = self.believed_naks.wrapping_add(is_believed.into());
            flight.cause = flight.close_copy();
            self.send_again_or_fail(now);
        }
        false
    }

    fn busy(&mut self, now: Instant) {
        let Some(flight) = &mut self.flight else {
            return;
        };
        // A device that is at work has not rejected the command.
        if core::mem::take(&mut flight.nak_stands) && flight.stage == Stage::Rejected {
            self.go_on_without_ack(now);
            return self.busy(now);
        }
        if matches!(
            flight.stage,
            Stage::Acknowledged { .. } | Stage::Unacknowledged
        ) {
            decide!(flight, "the device is busy; asking again");
            flight.cause = Cause::Busy;
            flight.ask = Some((now + BUSY_PAUSE, first_ask::<D>()));
            if let (false, Some(due)) = (flight.probing, flight.reply_due) {
                flight.deadline = flight.deadline.max(due);
            }
        }
    }

    /// Takes note of noise, or of a frame that is damaged.
    pub(super) fn damage(&mut self, now: Instant, is_noise: bool) {
        let Some(flight) = &mut self.flight else {
            return;
        };
        // It may have been the command's reply.
        flight.nak_stands = false;
        match flight.stage {
            Stage::Interrupting { .. } => return,
            Stage::Rejected => {
                decide!(flight, "damage follows the NAK, so that is not believed");
                flight.stage = Stage::AwaitAck { doubts_nak: true };
            }
            Stage::Acknowledged { since: Some(at) } if is_noise && now <= at + SAME_BURST => {
                decide!(flight, "noise follows the ACK, so that is in doubt");
                flight.stage = Stage::Acknowledged { since: None };
            }
            _ => {}
        }
        flight.cause = Cause::Garbled;
    }

    /// Keeps the host from talking over input that is still arriving.
    pub(super) fn hold_asks(&mut self, until: Instant) {
        if let Some((at, _)) = self.flight.as_mut().and_then(|flight| flight.ask.as_mut()) {
            *at = until.max(*at);
        }
    }

    /// The line has gone quiet after damage.
    pub(super) fn damage_ended(&mut self, now: Instant) {
        let Some(flight) = &mut self.flight else {
            return;
        };
        match flight.stage {
            Stage::AwaitAck { .. } => self.go_on_without_ack(now),
            Stage::Acknowledged { .. } | Stage::Unacknowledged if flight.quick_asks < TRIES => {
                decide!(flight, "the reply is damaged; asking for it again");
                flight.quick_asks += 1;
                flight.ask = Some((now, Control::Nak));
            }
            _ => {}
        }
    }

    pub(super) fn handle_timeout(&mut self, now: Instant) {
        let Some(flight) = &mut self.flight else {
            return;
        };
        if now < flight.deadline {
            if let Some((_, control)) = flight.ask.filter(|&(at, _)| at <= now) {
                // A prompt fetches a reply that was never sent, a NAK one that was lost.
                let next = if control == Control::Nak {
                    first_ask::<D>()
                } else {
                    Control::Nak
                };
                let pause = if flight.stage == Stage::Rejected && flight.must_not_repeat() {
                    TRIAL_PAUSE
                } else {
                    D::timers(flight.timeout()).next_ask
                };
                flight.ask = (!flight.awaits_customer()).then_some((now + pause, next));
                self.control = Some(control);
            }
            return;
        }
        match flight.stage {
            Stage::Queued => {}
            Stage::AwaitAck { .. } => self.go_on_without_ack(now),
            Stage::Interrupting { tries } if tries < TRIES => self.interrupt(now, tries),
            Stage::Interrupting { .. } => self.fail(),
            _ if flight.probing => self.probe_failed(now),
            Stage::Rejected if flight.must_not_repeat() => {
                // The last ask goes out with the probe, so no work can end unheard between them.
                self.control = Some(Control::Nak);
                flight.enter(Stage::Queued, now);
            }
            Stage::Rejected => {
                decide!(flight, "the NAK stands, and a second run does no harm");
                flight.reply_due = None;
                flight.nak_stands = true;
                // No probe has tested this NAK, so it proves nothing.
                flight.may_have_run = true;
                self.send_again_or_fail(now);
            }
            // A probe finds out whether the device is still working on it.
            Stage::Unacknowledged => flight.enter(Stage::Queued, now),
            Stage::Acknowledged { .. } if flight.spec.repeat != Repeat::Once => {
                decide!(flight, "no reply in time, and a second run does no harm");
                self.send_again_or_fail(now);
            }
            Stage::Acknowledged { .. } if D::INTERRUPT.is_some() => self.interrupt(now, 0),
            Stage::Acknowledged { .. } => self.fail(),
        }
    }

    pub(super) fn cancel(&mut self, now: Instant) {
        let Some(flight) = &mut self.flight else {
            return;
        };
        if flight.reply_due.is_none() {
            self.abort(Cause::Cancelled);
        } else if D::INTERRUPT.is_some() && !flight.is_interrupting() {
            flight.cause = Cause::Cancelled;
            self.interrupt(now, 0);
        }
    }

    pub(super) fn abort(&mut self, cause: Cause) {
        if let Some(flight) = &mut self.flight {
            flight.cause = cause;
            self.fail();
        }
    }

    fn go_on_without_ack(&mut self, now: Instant) {
        let Some(flight) = &mut self.flight else {
            return;
        };
        let Timers {
            first_ask: working_time,
            next_ask,
            ..
        } = D::timers(flight.timeout());
        let mut deadline = now + next_ask + next_ask;
        if !flight.probing && flight.spec.repeat == Repeat::Once {
            deadline = deadline + working_time;
        }
        decide!(
            flight,
            probe = flight.probing,
            "no ACK; asking for the reply all the same"
        );
        // A device that had rejected the command would be idle, and would acknowledge a probe.
        flight.nak_stands = false;
        if flight.cause == Cause::Rejected {
            flight.cause = Cause::Silent;
        }
        flight.enter(Stage::Unacknowledged, deadline);
        flight.ask = Some((now + next_ask, Control::Nak));
        self.control = Some(first_ask::<D>());
    }

    fn probe_failed(&mut self, now: Instant) {
        let Some(flight) = &mut self.flight else {
            return;
        };
        // An ACK that no answer follows may have been the command's.
        flight.nak_stands &= flight.stage == Stage::Rejected;
        flight.enter(Stage::Queued, now);
        flight.silent_probes = flight.silent_probes.saturating_add(1);
        decide!(
            flight,
            in_a_row = flight.silent_probes,
            "the probe is not answered"
        );
        if flight.silent_probes < TRIES || flight.reply_due.is_some_and(|due| now < due) {
            return;
        }
        match D::INTERRUPT {
            // The device may be in a wait without end, perhaps an earlier program's.
            Some(interrupt) if !flight.interrupted => {
                decide!(
                    flight,
                    "the device may be waiting for a customer; interrupting it"
                );
                flight.interrupted = true;
                flight.silent_probes = 0;
                self.control = Some(interrupt);
            }
            _ => self.fail(),
        }
    }

    fn interrupt(&mut self, now: Instant, tries: u8) {
        let Some(flight) = &mut self.flight else {
            return;
        };
        decide!(flight, cause = %flight.cause, "interrupting the command");
        flight.enter(
            Stage::Interrupting { tries: tries + 1 },
            now + D::timers(flight.timeout()).ack,
        );
        self.control = D::INTERRUPT;
    }

    fn send_again_or_fail(&mut self, now: Instant) {
        match &mut self.flight {
            Some(flight) if flight.may_send() && flight.probe_rounds < PROBE_ROUNDS => {
                flight.enter(Stage::Queued, now);
            }
            _ => self.fail(),
        }
    }

    fn fail(&mut self) {
        let Some(flight) = &self.flight else { return };
        let sent = flight.may_have_run || flight.reply_due.is_some();
        let failure = if sent && flight.spec.repeat != Repeat::ReadOnly {
            Failure::Unknown(flight.cause)
        } else {
            Failure::NotRun(flight.cause)
        };
        decide!(flight, copies = flight.copies, "giving up: {failure}");
        self.finish(Err(failure));
    }

    fn finish(&mut self, result: Result<(), Failure>) {
        self.flight = None;
        self.control = None;
        self.result = Some(result);
    }
}

/// What to try first when a reply is missing.
fn first_ask<D: Dialect>() -> Control {
    D::PROMPT.unwrap_or(Control::Nak)
}
