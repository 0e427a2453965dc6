//! Playing entries against the host's calls, in virtual time.

use std::collections::VecDeque;
use std::time::Duration;

use card_core::{Control, Instant, TransportError};

use super::plan::Plan;
use super::{Departure, exchange, follows, is_input};
use crate::format::{Entry, What};
use crate::wire::{Direction, Effect};

/// How late a real system may have woken the recorded host.
const LATENESS: Duration = Duration::from_millis(50);
/// How long past the trace's next line the host may go on asking for a reply.
const PATIENCE: Duration = Duration::from_secs(1);
/// A host that listens in silence for so much longer than the recorded one would never stop.
const ENDLESS: Duration = Duration::from_secs(3600);
const DEPARTED: TransportError = TransportError::Other("the host departed from the trace");

pub(super) struct Player {
    /// What is left of the exchange under way; without a plan, of the whole trace.
    entries: VecDeque<Entry>,
    plan: Option<Plan>,
    pub(super) now: Instant,
    /// The host's last write, on this clock and on the trace's. The application may have slept
    /// before it, so the device's delays count from here.
    anchor: (Instant, Duration),
    departure: Option<Departure>,
}

impl Player {
    pub(super) fn exact(entries: Vec<Entry>) -> Self {
        Self {
            entries: entries.into(),
            plan: None,
            now: Instant::ZERO,
            anchor: (Instant::ZERO, Duration::ZERO),
            departure: None,
        }
    }

    pub(super) fn relaxed(entries: &[Entry]) -> Self {
        let (plan, opening) = Plan::new(entries);
        Self {
            plan: Some(plan),
            ..Self::exact(opening)
        }
    }

    pub(super) fn finish(&self) -> Result<(), Departure> {
        let stopped = |entry| Departure::new(Some(entry), "stopped before it");
        let departure = self.departure.clone();
        departure.or(self.owed().map(stopped)).map_or(Ok(()), Err)
    }

    /// The next thing that the host must send.
    fn owed(&self) -> Option<&Entry> {
        match &self.plan {
            Some(plan) => self.owed_interrupt().or(plan.next_change()),
            None => self.entries.iter().find(|entry| !is_input(entry)),
        }
    }

    /// Interrupting a command that moves a card decides where the card ends up.
    fn owed_interrupt(&self) -> Option<&Entry> {
        let is_change = self.plan.as_ref()?.playing()?.effect == Effect::Change;
        self.awaited().filter(|end| is_change && !is_input(end))
    }

    /// The line that will end the wait for the last command, if it is still to come.
    fn awaited(&self) -> Option<&Entry> {
        let end = &self.plan.as_ref()?.playing()?.end.as_ref()?.entry;
        (self.entries.front()?.line <= end.line).then_some(end)
    }

    /// Whether `what` only asks for a reply or acknowledges one, so that the host may leave it out.
    fn is_ask(&self, what: &What) -> bool {
        match (exchange::control(what), &self.plan) {
            (Some(Control::Nak | Control::Enq), _) => true,
            (control, Some(_)) => {
                control != Some(Control::DleEot)
                    && matches!(what, What::Bytes(Direction::ToDevice, _))
            }
            (_, None) => false,
        }
    }

    fn due(&self, entry: &Entry) -> Instant {
        self.anchor.0 + entry.time.saturating_sub(self.anchor.1)
    }

    fn is_in_time_for(&self, entry: &Entry) -> bool {
        self.now <= self.due(entry) + PATIENCE
    }

    fn depart(&mut self, how: impl FnOnce(Option<&Entry>) -> Departure) -> TransportError {
        let departure = how(match self.plan {
            Some(_) => self.owed(),
            None => self.entries.front(),
        });
        tracing::warn!("{departure}");
        self.departure = Some(departure);
        DEPARTED
    }

    /// Follows a write or a change of speed.
    pub(super) fn act(&mut self, sent: What) -> Result<(), TransportError> {
        if self.departure.is_some() {
            return Err(DEPARTED);
        }
        let sent = match &mut self.plan {
            Some(plan) => plan.joiner.join(&sent),
            None => Some(sent),
        };
        let Some(sent) = sent else { return Ok(()) };
        let result = self.advance(&sent).or_else(|| self.deviate(&sent));
        result.unwrap_or_else(|| Err(self.depart(|entry| Departure::sent(entry, &sent))))
    }

    /// Moves past `sent`, if only asks come before it.
    fn advance(&mut self, sent: &What) -> Option<Result<(), TransportError>> {
        let asks = self
            .entries
            .iter()
            .take_while(|entry| follows(entry, sent).is_none() && self.is_ask(&entry.what))
            .count();
        let entry = self.entries.get(asks)?;
        let result = follows(entry, sent)?;
        self.anchor = (self.now, entry.time);
        self.entries.drain(..=asks);
        Some(result)
    }

    /// Deals with what the entries do not have next; `None` if that is a departure.
    fn deviate(&mut self, sent: &What) -> Option<Result<(), TransportError>> {
        let Some(plan) = &self.plan else {
            let is_borne = self.is_ask(sent) && self.is_in_time_for(self.entries.front()?);
            return is_borne.then_some(Ok(()));
        };
        if matches!(sent, What::Baud(..)) && plan.find_change(sent).is_none() {
            return Some(Err(TransportError::Unsupported));
        }
        let effect = exchange::effect(sent);
        let is_resent = plan.playing().is_some_and(|own| own.command.what == *sent);
        let is_ask = self.is_ask(sent) && matches!(effect, None | Some(Effect::Read));
        // A device that is at work ignores probes.
        if is_ask && !is_resent && self.awaited().is_some_and(|end| self.is_in_time_for(end)) {
            return Some(Ok(()));
        }
        if self.owed_interrupt().is_some() {
            return None;
        }
        let Some(effect) = effect else {
            // An interrupt departs only where it would stop a command that the device finished.
            let is_change = plan
                .playing()
                .is_some_and(|own| own.effect == Effect::Change);
            return (is_ask || !is_change || self.awaited().is_none()).then_some(Ok(()));
        };
        let script = self.plan.as_mut()?.answer(sent, effect)?;
        (self.entries, self.anchor) = (script.entries, (self.now, script.start));
        Some(script.result)
    }

    pub(super) fn read(
        &mut self,
        buffer: &mut [u8],
        deadline: Instant,
    ) -> Result<usize, TransportError> {
        if self.departure.is_some() {
            return Err(DEPARTED);
        }
        // The device does not wait for an ask that the host has left out.
        while self.plan.is_some()
            && let Some(next) = self.entries.front()
            && self.is_ask(&next.what)
            && self.due(next) + LATENESS < deadline
        {
            self.entries.pop_front();
        }
        let following = || self.plan.as_ref()?.following();
        let next = self.entries.front().or_else(following);
        let next = next.map(|entry| (is_input(entry), self.due(entry)));
        let last_due = next.map_or(self.anchor.0, |(_, due)| due);
        match next {
            // A host that only drains old input had it waiting, however long it had slept.
            Some((true, due)) if due <= deadline.max(self.now) || deadline == Instant::ZERO => {
                if deadline != Instant::ZERO {
                    self.now = self.now.max(due);
                }
            }
            Some((false, due))
                if deadline > self.now && due > deadline && due <= deadline + LATENESS =>
            {
                self.now = due;
                return Ok(0);
            }
            _ if deadline == Instant::MAX
                || self.now > last_due + ENDLESS && deadline > self.now =>
            {
                return Err(self.depart(|entry| Departure::new(entry, "waits without end")));
            }
            _ => {
                self.now = self.now.max(deadline);
                return Ok(0);
            }
        }
        match self.entries.pop_front() {
            Some(Entry {
                what: What::Bytes(direction, mut bytes),
                line,
                time,
            }) => {
                let rest = bytes.split_off(bytes.len().min(buffer.len()));
                buffer[..bytes.len()].copy_from_slice(&bytes);
                if !rest.is_empty() {
                    self.entries.push_front(Entry {
                        line,
                        time,
                        what: What::Bytes(direction, rest),
                    });
                }
                Ok(bytes.len())
            }
            Some(Entry {
                what: What::Failure(_, error),
                ..
            }) => Err(error),
            _ => Ok(0),
        }
    }
}
