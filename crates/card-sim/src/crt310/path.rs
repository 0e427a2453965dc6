//! The card's path through the reader, and the customers who feed it.

use std::collections::VecDeque;
use std::time::Duration;

use card_core::Instant;
use card_core::track::Track;
use crt310_proto::command::{PathSensors, SensorStatus, Sensors};
use crt310_proto::{CardPlace, ErrorCode};

use super::Customer;
use crate::card::{Card, Stripe, StripeError};
use crate::travel::Travel;

/// How long the motor takes to move a card.
pub(super) const MOVE_TIME: Duration = Duration::from_millis(100);
/// How long an entry waits for a card that was pulled out to come back.
const SECOND_CHANCE: Duration = Duration::from_secs(5);

// Points along the path, on a scale that is made up.
pub(super) const GATE: u32 = 0;
/// Up to here, enough of a card sticks out to pull it.
const REACH: u32 = 20;
/// Up to here, the reader says that a card is in the gate.
const GATE_SENSED: u32 = 50;
pub(super) const INSIDE: u32 = 100;
pub(super) const REAR: u32 = 200;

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
    /// When `next` was planned.
    planned: Instant,
    now: Instant,
    /// Where the card lies, or lay as the motor started.
    point: u32,
    /// The move of the command under way.
    pub(super) motor: Option<Travel>,
    /// How much longer than usual the next card takes to go in.
    pub(super) drag: Duration,
    /// When an entry stops waiting for a card that was pulled out.
    gives_up: Option<Instant>,
    pub(super) entry: Entry,
    pub(super) jammed: bool,
    /// A failed move, which status reads report until a move succeeds.
    pub(super) fault: Option<ErrorCode>,
    /// Why the last card was not let in.
    pub(super) rejection: Option<ErrorCode>,
    /// The stripe as the head saw it on the way in.
    pub(super) stripe_buffer: Option<Stripe>,
    pub(super) keeps_stripe: bool,
    /// The power failed with this card in the reader, which status reads report until it has left.
    pub(super) lost_power: bool,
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

    /// The move of a card that is being drawn in.
    pub(super) fn intake(&self) -> Option<Travel> {
        let (_, end) = self.next.filter(|(motion, _)| *motion == Motion::DrawIn)?;
        Some(Travel {
            from: self.point,
            to: INSIDE,
            start: self.planned,
            end,
        })
    }

    fn point_now(&self) -> u32 {
        let travel = self.motor.or_else(|| self.intake());
        travel.map_or(self.point, |travel| travel.at(self.now))
    }

    pub(super) fn is_within_reach(&self) -> bool {
        self.visit.is_some() && self.point_now() <= REACH
    }

    pub(super) fn is_on_its_way(&self) -> bool {
        self.visit.is_some() && !self.is_within_reach() && self.point_now() != INSIDE
    }

    /// Whether the command under way has got the card going.
    pub(super) fn has_set_off(&self) -> bool {
        self.motor.is_some() && self.point_now() != self.point
    }

    /// Starts the card on its way. The command's effect, at `end`, puts it in its new place.
    pub(super) fn start_motor(&mut self, to: u32, end: Instant) {
        self.motor = Some(Travel {
            from: self.point,
            to,
            start: self.now,
            end,
        });
    }

    /// Stops a card on its way where it has got to.
    pub(super) fn halt(&mut self) {
        let point = self.point_now();
        self.motor = None;
        self.next.take_if(|(motion, _)| *motion == Motion::DrawIn);
        if point != self.point {
            self.place(if point <= GATE_SENSED {
                Place::Presented
            } else {
                Place::Inside
            });
            (self.point, self.contacts_set) = (point, false);
        }
    }

    /// Has the customer pull the card out, if they can reach it.
    pub(super) fn snatch(&mut self) {
        if self.is_within_reach() {
            self.gives_up = self.intake().map(|_| self.now + SECOND_CHANCE);
            self.leave(false);
        }
    }

    /// Books a card that gave way to another inside.
    pub(super) fn swap_out(&mut self, card: Card) {
        self.counts.inserted += 1;
        self.counts.out += 1;
        self.last_out = Some(card);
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
                CardPlace::Inside if self.point < INSIDE => Sensors::PD2 | Sensors::PD3,
                CardPlace::Inside if self.point > INSIDE => Sensors::PD4,
                CardPlace::Inside => Sensors::PD3 | Sensors::PD4,
                _ => Sensors::empty(),
            };
        sensors.set(Sensors::CONTACTS_SET, self.contacts_set);
        SensorStatus { position, sensors }
    }

    pub(super) fn path_sensors(&self) -> PathSensors {
        let [gate, inside] = [CardPlace::Exit, CardPlace::Inside].map(|at| at == self.position());
        let (short, past) = (inside && self.point < INSIDE, inside && self.point > INSIDE);
        PathSensors {
            optical: [gate, gate || short, inside && !past, inside && !short, past],
            switch: gate,
        }
    }

    /// Lets cards in, one that waits in the gate included.
    pub(super) fn open(&mut self, entry: Entry) {
        (self.entry, self.rejection, self.gives_up) = (entry, None, None);
        if self.position() == CardPlace::Exit && entry.front {
            self.place(Place::Offered);
        }
    }

    pub(super) fn put_inside(&mut self, customer: Customer) {
        self.leave(false);
        self.counts.inserted += 1;
        (self.visit, self.point) = (Some((customer, Place::Inside)), INSIDE);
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
        let next = self.next.map(|(_, at)| at).filter(|&at| at < Instant::MAX);
        next.into_iter().chain(self.gives_up).min()
    }

    /// Lets a motion that is due happen, and plans the next.
    pub(super) fn advance(&mut self, now: Instant) {
        self.now = now;
        if self.gives_up.take_if(|at| *at <= now).is_some() {
            self.rejection = Some(ErrorCode::PULLED_OUT);
        }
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
            Some((_, Place::Offered)) if self.entry.front => {
                Some((Motion::DrawIn, MOVE_TIME.saturating_add(self.drag)))
            }
            Some(_) if !self.is_within_reach() => None,
            Some((customer, _)) => Some((Motion::Take, customer.takes_after)),
        };
        if wanted.map(|(motion, _)| motion) != self.next.map(|(motion, _)| motion) {
            self.next = wanted.map(|(motion, delay)| (motion, now + delay));
            self.planned = now;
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
        self.visit = Some((customer, place));
        self.stripe_buffer.take_if(|_| !self.keeps_stripe);
        self.gives_up = None;
        self.place(place);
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
            self.point = if new == Place::Inside { INSIDE } else { GATE };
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
        (self.fault, self.contacts_set, self.motor) = (None, false, None);
        self.lost_power = false;
        if customer.returns {
            self.queue.push_back(customer.clone());
        }
        self.last_out = Some(customer.card);
    }
}
