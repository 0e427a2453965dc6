//! Telling one state of a link from another, for a search of all its states.

use core::hash::{Hash, Hasher};

use super::Dialect;
use super::exchange::{Exchange, SAME_BURST};
use super::flight::{Flight, Stage};
use crate::Instant;

/// A state machine whose states can be compared, whatever their clocks show.
pub trait Snapshot {
    /// Hashes all that decides what it sends next, and whether it ends in a reply, "not run" or
    /// "unknown". Times count from `now`.
    fn snapshot(&self, now: Instant, hasher: &mut impl Hasher);
}

// The patterns name every field, so that the compiler asks about a new one.
impl<D: Dialect> Snapshot for Exchange<D> {
    fn snapshot(&self, now: Instant, hasher: &mut impl Hasher) {
        let Self {
            history,
            flight,
            result,
            // These are only reported.
            late: _,
            believed_naks: _,
            owes_ack,
            control,
            next_frame_at,
        } = self;
        history.hash(hasher);
        (result.is_some(), owes_ack, control).hash(hasher);
        next_frame_at.duration_since(now).hash(hasher);
        if let Some(flight) = flight {
            flight.snapshot(now, hasher);
        }
    }
}

impl Snapshot for Flight {
    fn snapshot(&self, now: Instant, hasher: &mut impl Hasher) {
        let Self {
            spec,
            question,
            distrust_nak,
            is_wait,
            is_silent,
            wire_time,
            stage,
            deadline,
            probing,
            ask,
            heartbeat,
            reply_due,
            may_have_run,
            nak_stands,
            may_answer_twice,
            // It is only reported.
            cause: _,
            copies,
            silent_probes,
            probe_rounds,
            quick_asks,
            gaps,
            interrupted,
        } = self;
        let left = |at: Instant| at.duration_since(now);
        (spec.code, spec.repeat, spec.timeout, question).hash(hasher);
        (distrust_nak, is_wait, is_silent, wire_time).hash(hasher);
        core::mem::discriminant(stage).hash(hasher);
        match *stage {
            Stage::AwaitAck { doubts_nak } => doubts_nak.hash(hasher),
            Stage::Acknowledged { since } => since.map(|at| left(at + SAME_BURST)).hash(hasher),
            Stage::Interrupting { tries } => tries.hash(hasher),
            Stage::Queued | Stage::Rejected | Stage::Unacknowledged => {}
        }
        (left(*deadline), heartbeat.map(left), reply_due.map(left)).hash(hasher);
        ask.map(|(at, control)| (left(at), control)).hash(hasher);
        (probing, interrupted).hash(hasher);
        (may_have_run, nak_stands, may_answer_twice).hash(hasher);
        (copies, silent_probes, probe_rounds, quick_asks).hash(hasher);
        // It takes 255 stray replies to use these up, which is beyond any search.
        (*gaps > 0).hash(hasher);
    }
}
