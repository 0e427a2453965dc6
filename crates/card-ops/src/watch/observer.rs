//! What is known of a device, and the changes to it. Operations and polls both report here.

use core::time::Duration;

use card_core::{CardPlace, Instant, Outcome};
use kyt_proto::command::Stacker;

use super::{Change, Event};
use crate::{Bin, CardFate, Result, Status, Trouble};

/// How many changes wait to be fetched. Past that, the oldest gives way.
const BACKLOG: usize = 32;

/// Nothing here is touched after a listener has panicked.
#[cfg(feature = "alloc")]
type Listener = core::panic::AssertUnwindSafe<alloc::boxed::Box<dyn Fn(Event) + Send + Sync>>;

pub(crate) struct Observer {
    /// `None` until the device has answered, or has failed to.
    is_online: Option<bool>,
    card: Option<CardPlace>,
    stacker: Option<Stacker>,
    fault: Option<Trouble>,
    bin: Option<Bin>,
    /// Whether the last capture that the device answered was past its own limit.
    pub(crate) capture_alert: bool,
    /// How long the device leaves a card at the front before it captures that by itself.
    pub(crate) own_capture: Duration,
    /// When it may do so with the present card.
    own_capture_at: Instant,
    /// Whether a command is moving the card, so that only its outcome says where that went.
    is_moving: bool,
    /// Whether the device may have binned the card since the last look.
    is_in_doubt: bool,
    /// Whether a move may have left the card half way, which sensors can show as at the exit.
    may_be_astray: bool,
    /// `None` until somebody watches.
    backlog: Option<heapless::Deque<Change, BACKLOG>>,
    #[cfg(feature = "alloc")]
    pub(super) listener: Option<Listener>,
}

impl Observer {
    pub(crate) const fn new(own_capture: Duration) -> Self {
        Self {
            is_online: None,
            card: None,
            stacker: None,
            fault: None,
            bin: None,
            capture_alert: false,
            own_capture,
            own_capture_at: Instant::MAX,
            is_moving: false,
            is_in_doubt: false,
            may_be_astray: false,
            backlog: None,
            #[cfg(feature = "alloc")]
            listener: None,
        }
    }

    pub(crate) fn status(&self) -> Option<Status> {
        Some(self.status_with(self.card?))
    }

    pub(crate) fn status_with(&self, card: CardPlace) -> Status {
        Status {
            card,
            stacker: self.stacker,
            fault: self.fault,
            bin: self.bin,
        }
    }

    /// Keeps changes from now on. The first watcher is told how things stand.
    pub(super) fn start_watching(&mut self) {
        if self.backlog.is_none() {
            (self.backlog, self.is_online, self.stacker) =
                (Some(heapless::Deque::new()), None, None);
        }
        // A move that was dropped never ended.
        if core::mem::take(&mut self.is_moving) {
            self.doubt_move();
        }
    }

    fn doubt_move(&mut self) {
        self.is_in_doubt = true;
        self.may_be_astray = true;
    }

    pub(super) fn next(&mut self) -> Option<Event> {
        let change = self.backlog.as_mut()?.pop_front()?;
        Some(self.event(change))
    }

    fn event(&self, change: Change) -> Event {
        let status = self.status();
        Event { change, status }
    }

    fn tell(&mut self, change: Change) {
        if change != Change::Offline {
            self.answered();
        }
        #[cfg(feature = "alloc")]
        if let Some(listener) = &self.listener {
            return listener.0(self.event(change));
        }
        if let Some(backlog) = &mut self.backlog {
            if backlog.is_full() {
                backlog.pop_front();
            }
            let _ = backlog.push_back(change);
        }
    }

    fn answered(&mut self) {
        if self.is_online.replace(true) != Some(true) {
            self.tell(Change::Online);
        }
    }

    pub(crate) fn lost(&mut self) {
        self.is_in_doubt = true;
        if self.is_online.replace(false) != Some(false) {
            self.tell(Change::Offline);
        }
    }

    pub(crate) fn was_reset(&mut self) {
        self.is_in_doubt = true;
        self.tell(Change::Reset);
    }

    /// The sensors were read, and the stacker's level too if that is given.
    pub(crate) fn saw(&mut self, now: Instant, card: CardPlace, stacker: Option<Stacker>) {
        if self.is_moving {
            // A card that comes from the stacker was not inserted.
            self.card = self.card.map(|known| {
                if known == CardPlace::None {
                    card
                } else {
                    known
                }
            });
            return;
        }
        let before = self.card.replace(card);
        let has_stacker_changed =
            stacker.is_some_and(|level| self.stacker.replace(level) != stacker);
        let may_be_captured = core::mem::take(&mut self.is_in_doubt) || now >= self.own_capture_at
            // An attendant clears a jam.
            || self.fault.is_some();
        self.answered();
        match (before, card) {
            (None | Some(CardPlace::None), CardPlace::None) => {}
            (None | Some(CardPlace::None), _) => {
                // It may have been at the front for any time.
                if self.own_capture < Duration::MAX {
                    self.own_capture_at = now;
                }
                if before.is_some() {
                    self.tell(Change::Inserted);
                }
            }
            (Some(_), CardPlace::None) => {
                self.card_is(match may_be_captured {
                    true => CardFate::TakenOrCaptured,
                    false => CardFate::Taken,
                });
                self.set_fault(None);
            }
            (Some(CardPlace::Inside), CardPlace::Exit) if !self.may_be_astray => {
                self.card_is(CardFate::Presented);
            }
            _ => {}
        }
        if let Some(level) = stacker.filter(|_| has_stacker_changed) {
            self.tell(Change::Stacker(level));
        }
    }

    pub(crate) fn begin_move(&mut self, now: Instant) {
        self.is_moving = true;
        self.own_capture_at = self.own_capture_at.min(now + self.own_capture);
    }

    /// A move ended, which was to give the card this `fate`, or else to keep it inside.
    pub(crate) fn end_move(&mut self, result: &Result<()>, fate: Option<CardFate>) {
        self.is_moving = false;
        if let Err(error) = result {
            if error.outcome() == Outcome::Unknown {
                self.doubt_move();
            }
            if self.card == Some(CardPlace::None) {
                self.own_capture_at = Instant::MAX;
                self.card = Some(if self.is_in_doubt {
                    CardPlace::Present
                } else {
                    CardPlace::None
                });
            }
            return;
        }
        self.is_in_doubt = false;
        self.may_be_astray = false;
        match fate {
            Some(fate) => self.card_is(fate),
            None => (self.card, self.own_capture_at) = (Some(CardPlace::Inside), Instant::MAX),
        }
        self.set_fault(None);
    }

    fn card_is(&mut self, fate: CardFate) {
        self.may_be_astray = false;
        if fate == CardFate::Presented {
            self.card = Some(CardPlace::Exit);
        } else {
            (self.card, self.own_capture_at) = (Some(CardPlace::None), Instant::MAX);
        }
        if matches!(fate, CardFate::Captured | CardFate::TakenOrCaptured) {
            let (cards, capacity) = self.bin.map_or((0, None), |bin| (bin.cards, bin.capacity));
            self.count_bin(cards.saturating_add(1), capacity, Some(fate));
        } else {
            self.tell(Change::Card(fate));
        }
    }

    pub(crate) fn set_fault(&mut self, fault: Option<Trouble>) {
        if core::mem::replace(&mut self.fault, fault) != fault {
            self.card = self.card.or(Some(CardPlace::Present));
            self.tell(fault.map_or(Change::Cleared, Change::Fault));
        } else if self.card.is_some() {
            self.answered();
        }
    }

    pub(crate) fn set_bin(&mut self, cards: u32, capacity: Option<u32>) {
        self.capture_alert = false;
        self.count_bin(cards, capacity, None);
    }

    /// Tells of the card that changed the count, if one did, and then of a bin that has filled.
    fn count_bin(&mut self, cards: u32, capacity: Option<u32>, card: Option<CardFate>) {
        let is_full = self.capture_alert || capacity.is_some_and(|capacity| cards >= capacity);
        let before = self.bin.replace(Bin {
            cards,
            capacity,
            is_full,
        });
        if let Some(fate) = card {
            self.tell(Change::Card(fate));
        }
        if is_full && !before.is_some_and(|bin| bin.is_full) {
            self.tell(Change::BinFull);
        }
    }
}

#[cfg(test)]
mod tests;
