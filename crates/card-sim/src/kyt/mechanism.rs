//! Where the cards are, and how they move.

use std::collections::VecDeque;
use std::time::Duration;

use card_core::{Code, Instant};
use kyt_proto::command::{CaptureTime, Position, Sensors, Stacker};
use kyt_proto::{ErrorCode, Model};

use super::Readings;
use crate::card::{Card, Chip, Classic, Stripe};
use crate::travel::Travel;

const FULL_STACKER: u64 = 200;
const LOW_STACKER: u64 = 25;
const COLLECTOR_CAPACITY: usize = 300;

// The path's scale is made up: the stacker and the bin are at 0, and position n at n hundred.
const PITCH: u32 = 100;
/// From here on, sensors that tell the exit say that a card is there.
const EXIT_SENSED: u32 = 450;
/// From here on, enough of a card sticks out to pull it.
const REACH: u32 = 620;
const EXIT: u32 = 700;
/// The sensors cannot tell a card this close to a position from one that is there.
const BLUR: u32 = 15;

/// Where a card is in the card path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// At one of the machine's positions.
    Inside(Position),
    /// Held out at the front.
    Exit,
    /// Stuck on its way.
    Jammed,
    /// On its way, or stopped there by a fault. The next move takes it on.
    Between,
}

impl Place {
    fn point(self) -> u32 {
        match self {
            Self::Inside(position) => position as u32 * PITCH,
            Self::Exit => EXIT,
            Self::Jammed => 0,
            Self::Between => PITCH / 2,
        }
    }

    /// The place of a card that is at `point` and at no position.
    fn passing(point: u32) -> Self {
        if point < REACH {
            Self::Between
        } else {
            Self::Exit
        }
    }
}

/// Where a card ends up once it has left the card path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Destination {
    /// Taken by a customer, or dropped out of the front.
    Out,
    /// Captured.
    Bin,
    /// In the CDC-1000's collector.
    Collector,
}

/// How many cards are in each place. Drained cards still count, so no card is ever missing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// In the stacker.
    pub stacker: u64,
    /// In the card path, the exit included.
    pub path: u64,
    /// Taken by customers, or dropped out of the front.
    pub out: u64,
    /// Captured.
    pub bin: u64,
    /// Sent to the collector.
    pub collector: u64,
}

impl Counts {
    /// All the cards that the machine was ever given.
    pub const fn total(self) -> u64 {
        self.stacker + self.path + self.out + self.bin + self.collector
    }
}

#[derive(Default)]
pub(super) struct Pile {
    pub(super) cards: Vec<Card>,
    ever: u64,
}

pub(super) struct InPath {
    pub(super) card: Card,
    /// Where it is once `travel` has ended.
    pub(super) place: Place,
    travel: Travel,
    /// Where it drops once `travel` has ended.
    leaving: Option<Destination>,
    /// When it gets, or got, to `place`.
    since: Instant,
    /// The chip has been reset since the card came under the contacts.
    pub(super) chip_powered: bool,
    /// The second card of a double feed.
    stowaway: Option<Card>,
}

/// Mishaps that wait for their moment.
#[derive(Default)]
pub(super) struct Mishaps {
    pub(super) jam: bool,
    pub(super) bad_stripe: bool,
    pub(super) double_feed: bool,
}

pub(super) struct Mechanism {
    model: Model,
    pub(super) readings: Readings,
    /// These leave the stacker before the blanks, which are made only when needed.
    pub(super) loaded: VecDeque<Card>,
    pub(super) blanks: u64,
    blanks_made: u32,
    pub(super) path: Option<InPath>,
    /// Indexed by [`Destination`].
    pub(super) piles: [Pile; 3],
    pub(super) bin_capacity: usize,
    pub(super) mishaps: Mishaps,
    pub(super) customer: Option<Duration>,
    pub(super) capture_time: CaptureTime,
    pub(super) powered: bool,
    pub(super) now: Instant,
    /// When the command under way has finished.
    pub(super) busy_until: Instant,
}

impl Mechanism {
    pub(super) fn new(model: Model) -> Self {
        let captures = model.offers(Code::new(*b"C23"));
        Self {
            model,
            readings: Readings::default(),
            loaded: VecDeque::new(),
            blanks: FULL_STACKER,
            blanks_made: 0,
            path: None,
            piles: Default::default(),
            bin_capacity: usize::MAX,
            mishaps: Mishaps::default(),
            customer: None,
            capture_time: if captures {
                CaptureTime::default()
            } else {
                CaptureTime::NEVER
            },
            powered: true,
            now: Instant::ZERO,
            busy_until: Instant::ZERO,
        }
    }

    pub(super) fn counts(&self) -> Counts {
        let [out, bin, collector] = self.piles.each_ref().map(|pile| pile.ever);
        let path = self
            .path
            .as_ref()
            .map_or(0, |path| 1 + u64::from(path.stowaway.is_some()));
        Counts {
            stacker: self.blanks.saturating_add(self.loaded.len() as u64),
            path,
            out,
            bin,
            collector,
        }
    }

    pub(super) fn stacker(&self) -> Stacker {
        match self.counts().stacker {
            _ if self.collector_is_full() => Stacker::Full,
            0 => Stacker::Empty,
            1..=LOW_STACKER => Stacker::Low,
            _ => Stacker::Ok,
        }
    }

    /// Masks that the manual does not give are made up, two bits at a position and three between.
    pub(super) fn sensors(&self) -> Sensors {
        let Some(path) = &self.path else {
            return Sensors::empty();
        };
        let point = path.travel.at(self.now).min(EXIT);
        let blurred = point + BLUR;
        Sensors::from_bits_retain(match (self.model.sensor_masks(), path.place) {
            (Some(masks), Place::Exit) if blurred < EXIT => *masks.exit.end(),
            (Some(masks), Place::Exit) => *masks.exit.start(),
            (Some(masks), Place::Between | Place::Jammed) if point >= EXIT_SENSED => {
                *masks.exit.end()
            }
            (Some(masks), Place::Between | Place::Jammed)
                if blurred < Place::Inside(Position::Rf).point() =>
            {
                masks.inside.first().copied().unwrap_or(masks.antenna)
            }
            (Some(masks), _) => masks.antenna,
            _ if blurred % PITCH <= 2 * BLUR => 0x03 << (blurred / PITCH),
            _ => 0x07 << (point / PITCH),
        })
    }

    /// Where the card is at this moment, in the middle of a move too.
    pub(super) fn place_now(&self) -> Option<Place> {
        let path = self.path.as_ref()?;
        let point = path.travel.at(self.now);
        Some(if point == path.travel.to {
            path.place
        } else {
            Place::passing(point)
        })
    }

    /// Where the card is once the command under way has ended.
    pub(super) fn place(&self) -> Option<Place> {
        self.path.as_ref().map(|path| path.place)
    }

    /// The card in the path, if it can be worked on.
    pub(super) fn card(&mut self) -> Result<&mut InPath, ErrorCode> {
        match self.path.as_mut() {
            None => Err(ErrorCode::NO_CARD),
            Some(path) if path.place == Place::Jammed => Err(ErrorCode::JAM),
            Some(path) if path.stowaway.is_some() => Err(ErrorCode::TWO_CARDS),
            Some(path) => Ok(path),
        }
    }

    /// The card at `position`, or `otherwise`.
    pub(super) fn card_at(
        &mut self,
        position: Position,
        otherwise: ErrorCode,
    ) -> Result<&mut InPath, ErrorCode> {
        match self.card() {
            Ok(path) if path.place == Place::Inside(position) => Ok(path),
            Ok(_) | Err(ErrorCode::NO_CARD) => Err(otherwise),
            Err(error) => Err(error),
        }
    }

    pub(super) fn put(&mut self, card: Card, place: Place) {
        self.path = Some(InPath {
            card,
            place,
            travel: Travel::resting(place.point()),
            leaving: None,
            since: self.now,
            chip_powered: false,
            stowaway: None,
        });
    }

    pub(super) fn dispense(&mut self, to: Position) -> Result<(), ErrorCode> {
        match self.card() {
            Err(ErrorCode::NO_CARD) => {}
            other => return other.and(Err(ErrorCode::CARD_PRESENT)),
        }
        let mut card = self.draw().ok_or(ErrorCode::STACKER_EMPTY)?;
        if std::mem::take(&mut self.mishaps.bad_stripe) {
            card.stripe_mut().into_iter().for_each(Stripe::damage);
        }
        let stowaway = if std::mem::take(&mut self.mishaps.double_feed) {
            self.draw()
        } else {
            None
        };
        let place = Place::Inside(to);
        self.path = Some(InPath {
            card,
            place,
            travel: Travel::resting(0),
            leaving: None,
            since: self.busy_until,
            chip_powered: false,
            stowaway,
        });
        self.go(place)
    }

    /// Moves the card within the path. One at the exit is pulled back in.
    pub(super) fn go(&mut self, place: Place) -> Result<(), ErrorCode> {
        self.card()?;
        self.run_rollers(place.point())?;
        let arrival = self.busy_until;
        let path = self.card()?;
        if path.place != place {
            path.card.leave_field();
            (path.place, path.since, path.chip_powered) = (place, arrival, false);
        }
        Ok(())
    }

    /// Moves the card out of the path. Only the bin takes a double feed.
    pub(super) fn send(&mut self, destination: Destination) -> Result<(), ErrorCode> {
        match self.card() {
            Err(ErrorCode::TWO_CARDS) if destination == Destination::Bin => {}
            other => _ = other?,
        }
        if destination == Destination::Collector && self.collector_is_full() {
            return Err(ErrorCode::DISPENSER);
        }
        self.mishaps.jam |= destination == Destination::Bin && self.bin_is_full();
        self.run_rollers(if destination == Destination::Out {
            EXIT + PITCH
        } else {
            0
        })?;
        if let Some(path) = &mut self.path {
            (path.place, path.leaving) = (Place::Between, Some(destination));
        }
        Ok(())
    }

    /// Ends the move that has just been started at `moment`. A command that `sweeps` the card
    /// past a head leaves it off its position.
    pub(super) fn stop_short(&mut self, moment: Instant, sweeps: bool, jams: bool) {
        let Some(path) = &mut self.path else { return };
        let point = path.travel.at(moment) + if sweeps { PITCH / 2 } else { 0 };
        if jams {
            path.place = Place::Jammed;
        } else if point != path.travel.to || path.leaving.is_some() {
            path.place = Place::passing(point);
        }
        (path.travel.to, path.travel.end) = (point, moment);
        (path.leaving, path.since) = (None, moment);
    }

    /// Whether a pull at `moment` would take a card that is on its way to a position.
    pub(super) fn loses_card_at(&self, moment: Instant) -> bool {
        self.path.as_ref().is_some_and(|path| {
            matches!(path.place, Place::Inside(_)) && path.travel.at(moment) >= REACH
        })
    }

    /// Empties the path by hand.
    pub(super) fn remove(&mut self, destination: Destination) {
        for card in self
            .path
            .take()
            .into_iter()
            .flat_map(|path| [path.card].into_iter().chain(path.stowaway))
        {
            self.pile(destination, card);
        }
    }

    pub(super) fn pile(&mut self, destination: Destination, mut card: Card) {
        let pile = &mut self.piles[destination as usize];
        card.leave_field();
        if destination == Destination::Collector && self.readings.one_stacker {
            return self.loaded.push_front(card);
        }
        pile.cards.push(card);
        pile.ever += 1;
    }

    /// When the card leaves the path with no further command, and where it goes.
    pub(super) fn departure(&self) -> Option<(Instant, Destination)> {
        let path = self.path.as_ref()?;
        if let Some(destination) = path.leaving {
            return Some((path.travel.end, destination));
        }
        let since = (path.place == Place::Exit).then_some(path.since)?;
        let taken = self.customer.map(|delay| (since + delay, Destination::Out));
        let wait = Duration::from_secs(self.capture_time.as_secs().into());
        let captured = (self.powered && !wait.is_zero() && !self.bin_is_full())
            .then(|| (since + wait, Destination::Bin));
        taken.into_iter().chain(captured).min_by_key(|&(at, _)| at)
    }

    /// Cuts or restores the power. The capture time starts again, and a card's chips forget their state.
    pub(super) fn set_power(&mut self, powered: bool) {
        self.powered = powered;
        if let Some(path) = &mut self.path {
            path.card.leave_field();
            (path.since, path.chip_powered) = (self.now, false);
            path.travel = Travel::resting(path.travel.to);
        }
    }

    fn run_rollers(&mut self, to: u32) -> Result<(), ErrorCode> {
        let path = self.path.as_mut().ok_or(ErrorCode::NO_CARD)?;
        if std::mem::take(&mut self.mishaps.jam) {
            (path.place, path.travel) = (Place::Jammed, Travel::resting(0));
            return Err(ErrorCode::JAM);
        }
        path.travel = Travel {
            from: path.travel.at(self.now),
            to,
            start: self.now,
            end: self.busy_until,
        };
        Ok(())
    }

    fn bin_is_full(&self) -> bool {
        self.piles[Destination::Bin as usize].cards.len() >= self.bin_capacity
    }

    fn collector_is_full(&self) -> bool {
        if self.readings.one_stacker && self.model.offers(Code::new(*b"C39")) {
            return self.counts().stacker >= COLLECTOR_CAPACITY as u64;
        }
        self.piles[Destination::Collector as usize].cards.len() >= COLLECTOR_CAPACITY
    }

    fn draw(&mut self) -> Option<Card> {
        self.loaded.pop_front().or_else(|| {
            self.blanks = self.blanks.checked_sub(1)?;
            Some(self.blank())
        })
    }

    fn blank(&mut self) -> Card {
        self.blanks_made = self.blanks_made.wrapping_add(1);
        let uid = self
            .blanks_made
            .wrapping_add(0xCA00_0000)
            .to_be_bytes()
            .into();
        let is_4k = self.model.sectors() > card_core::mifare::Sector::COUNT_1K;
        let mut card = Card::new().with_classic(if is_4k {
            Classic::new_4k(uid)
        } else {
            Classic::new_1k(uid)
        });
        if self.model.offers(Code::new(*b"M35")) {
            card = card.with_stripe(Stripe::new());
        }
        if self.model.offers(Code::new(*b"I21")) {
            card = card.with_chip(Chip::t0());
        }
        card
    }
}
