//! The card's path through the reader, and the customers who feed it.

use std::collections::VecDeque;
use std::time::Duration;

use card_core::Instant;
use card_core::track::Track;
use crt310_proto::command::{PathSensors, SensorStatus, Sensors};
use crt310_proto::{CardPlace, ErrorCode};

use super::Customer;
use crate::card::{Card, Stripe, StripeError};

/// How long the motor takes to move a card.
pub(super) const MOVE_TIME: Duration = Duration::from_millis(100);

/// How many cards are in each place. Each card that was inserted is in one of the other three.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Cards that went into the gate or the rear, or were put inside.
    pub inserted: u64,
    /// Cards in the reader or its gate: none or one.
    pub path: u64,
    /// Cards that customers took.
    pub out: u64,
    /// Cards that were captured.
    pub bin: u64,
}

/// Where cards are let in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Entry {
    pub(super) front: bool,
    pub(super) rear: bool,
    pub(super) require_stripe: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Place {
    /// In the gate, on its way in if entry is open.
    Offered,
    /// In the gate, on its way out.
    Presented,
    Inside,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Motion {
    Insert,
    DrawIn,
    Take,
}

#[derive(Default)]
pub(super) struct Path {
    pub(super) queue: VecDeque<Customer>,
    visit: Option<(Customer, Place)>,
    next: Option<(Motion, Instant)>,
    pub(super) entry: Entry,
    pub(super) jammed: bool,
    /// A failed move, which status reads report until a move succeeds.
    pub(super) fault: Option<ErrorCode>,
    /// Why the last card was not let in.
    pub(super) rejection: Option<ErrorCode>,
    /// The stripe as the head saw it on the way in.
    pub(super) stripe_buffer: Option<Stripe>,
    pub(super) contacts_set: bool,
    pub(super) counts: Counts,
    pub(super) passes: u32,
    /// Uses of the shutter, the head and the contacts.
    pub(super) wear: [u32; 3],
    pub(super) last_out: Option<Card>,
}

impl Path {
    pub(super) fn position(&self) -> CardPlace {
        match self.visit {
            None => CardPlace::None,
            Some((_, Place::Inside)) => CardPlace::Inside,
            Some(_) => CardPlace::Exit,
        }
    }

    pub(super) fn card(&self) -> Option<&Card> {
        self.visit.as_ref().map(|(customer, _)| &customer.card)
    }

    pub(super) fn card_inside(&mut self) -> Result<&mut Card, ErrorCode> {
        match &mut self.visit {
            Some((customer, Place::Inside)) => Ok(&mut customer.card),
            _ => Err(ErrorCode::CANNOT_RUN),
        }
    }

    pub(super) fn sensors(&self) -> SensorStatus {
        let position = self.position();
        let mut sensors = Sensors::CAPTURE
            | match position {
                CardPlace::Exit => Sensors::WIDTH | Sensors::PD2 | Sensors::SHUTTER_OPEN,
                CardPlace::Inside => Sensors::PD3 | Sensors::PD4,
                _ => Sensors::empty(),
            };
        sensors.set(Sensors::CONTACTS_SET, self.contacts_set);
        SensorStatus { position, sensors }
    }

    pub(super) fn path_sensors(&self) -> PathSensors {
        let [gate, inside] = [CardPlace::Exit, CardPlace::Inside].map(|at| at == self.position());
        PathSensors {
            optical: [gate, gate, inside, inside, false],
            switch: gate,
        }
    }

    /// Lets cards in, one that waits in the gate included.
    pub(super) fn open(&mut self, entry: Entry) {
        (self.entry, self.rejection) = (entry, None);
        if self.position() == CardPlace::Exit && entry.front {
            self.place(Place::Offered);
        }
    }

    pub(super) fn put_inside(&mut self, customer: Customer) {
        self.leave(false);
        self.counts.inserted += 1;
        self.visit = Some((customer, Place::Inside));
        self.read_stripe();
    }

    pub(super) fn eject(&mut self) -> Result<(), ErrorCode> {
        if self.visit.is_some() {
            self.run_motor(ErrorCode::JAM)?;
            self.place(Place::Presented);
        }
        Ok(())
    }

    pub(super) fn capture(&mut self) -> Result<(), ErrorCode> {
        self.run_motor(ErrorCode::JAM).map(|()| self.leave(true))
    }

    pub(super) fn pull_in(&mut self, jam: ErrorCode) -> Result<(), ErrorCode> {
        self.run_motor(jam).map(|()| self.place(Place::Inside))
    }

    /// When something next happens with no command.
    pub(super) fn deadline(&self) -> Option<Instant> {
        self.next.map(|(_, at)| at).filter(|&at| at < Instant::MAX)
    }

    /// Lets a motion that is due happen, and plans the next.
    pub(super) fn advance(&mut self, now: Instant) {
        self.plan(now);
        if let Some((motion, _)) = self
            .next
            .take_if(|(_, at)| *at <= now && *at < Instant::MAX)
        {
            match motion {
                Motion::Insert => self.insert(),
                Motion::DrawIn => self.draw_in(),
                Motion::Take => self.leave(false),
            }
            self.plan(now);
        }
    }

    fn plan(&mut self, now: Instant) {
        let is_open = |customer: &Customer| {
            customer.uses_front && self.entry.front || customer.uses_rear && self.entry.rear
        };
        let wanted = match &self.visit {
            None => self
                .queue
                .front()
                .filter(|next| is_open(next))
                .map(|next| (Motion::Insert, next.inserts_after)),
            Some((_, Place::Inside)) => None,
            Some((_, Place::Offered)) if self.entry.front => Some((Motion::DrawIn, MOVE_TIME)),
            Some((customer, _)) => Some((Motion::Take, customer.takes_after)),
        };
        if wanted.map(|(motion, _)| motion) != self.next.map(|(motion, _)| motion) {
            self.next = wanted.map(|(motion, delay)| (motion, now + delay));
        }
    }

    fn insert(&mut self) {
        let Some(customer) = self.queue.pop_front() else {
            return;
        };
        let place = if customer.uses_rear && self.entry.rear {
            Place::Inside
        } else {
            Place::Offered
        };
        self.counts.inserted += 1;
        (self.visit, self.stripe_buffer) = (Some((customer, place)), None);
    }

    fn draw_in(&mut self) {
        let is_recorded = |card: &Card| {
            card.stripe().is_some_and(|stripe| {
                Track::ALL
                    .iter()
                    .any(|&track| stripe.read(track) != Err(StripeError::Blank))
            })
        };
        let result = if self.entry.require_stripe && !self.card().is_some_and(is_recorded) {
            Err(ErrorCode::NO_STRIPE)
        } else {
            self.pull_in(ErrorCode::JAM)
        };
        self.rejection = result.err();
        if result.is_err() {
            return self.place(Place::Presented);
        }
        self.read_stripe();
        self.passes = self.passes.saturating_add(1);
        for uses in &mut self.wear[..2] {
            *uses = uses.saturating_add(1);
        }
    }

    fn read_stripe(&mut self) {
        self.stripe_buffer = self.card().and_then(Card::stripe).cloned();
    }

    fn run_motor(&mut self, jam: ErrorCode) -> Result<(), ErrorCode> {
        self.visit.as_ref().ok_or(ErrorCode::CANNOT_RUN)?;
        self.contacts_set = false;
        self.fault = self.jammed.then_some(jam);
        self.fault.map_or(Ok(()), Err)
    }

    fn place(&mut self, new: Place) {
        if let Some((_, place)) = &mut self.visit {
            *place = new;
        }
    }

    fn leave(&mut self, captured: bool) {
        let Some((customer, _)) = self.visit.take() else {
            return;
        };
        *if captured {
            &mut self.counts.bin
        } else {
            &mut self.counts.out
        } += 1;
        (self.fault, self.contacts_set) = (None, false);
        if customer.returns {
            self.queue.push_back(customer.clone());
        }
        self.last_out = Some(customer.card);
    }
}
