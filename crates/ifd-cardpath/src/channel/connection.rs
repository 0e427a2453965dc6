//! An open reader: what it holds, which chips are powered, and when it lets a card in.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use cardpath::crt310_proto::ErrorCode;
use cardpath::crt310_proto::command::{CardKind, DetectContactCard, DisableEntry, EnableEntry};
use cardpath::{
    CardPlace, Entry, Error, ErrorKind, MemoryKind, Outcome, Reader, Result, Sam, Slot,
};

use super::{CARD_SLOTS, SLOTS};
use crate::abi::MAX_ATR_SIZE;
use crate::contactless::{self, Contactless};
use crate::settings::Settings;
use crate::storage::{Keys, Memory};

pub(super) struct Connection {
    reader: Reader,
    settings: Settings,
    keys: Keys,
    resets: u64,
    sams: Vec<Slot>,
    /// The slots that the card inside fills.
    card: HashSet<Slot>,
    /// Its memory chip, if it has one.
    memory: Option<MemoryKind>,
    sessions: HashMap<Slot, Session>,
    /// Slots whose chip left or lost its power unasked, until the channel hears of them.
    departed: Vec<Slot>,
    /// Whether the reader takes in cards by itself; `None` if that is not known.
    entry: Option<bool>,
}

/// A powered chip.
struct Session {
    atr: Vec<u8>,
    chip: Chip,
}

enum Chip {
    Processor,
    Contactless(Box<Contactless>),
    Memory(Memory),
}

impl Connection {
    /// Finds the SAMs by resetting them: asking for the type code would change a stored setting.
    pub(super) fn new(mut reader: Reader, settings: Settings) -> Result<Self> {
        unless_refused(reader.status())?;
        reader.set_strict(settings.is_strict);
        reader.set_activation(settings.sam_activation);
        let mut sams = Vec::new();
        for sam in Sam::ALL.into_iter().filter(|_| settings.shows_sams) {
            let slot = Slot::Sam(sam);
            match reader.reset_sam(sam).and_then(|_| reader.deactivate(slot)) {
                Ok(()) => sams.push(slot),
                Err(error) if error.kind() == ErrorKind::Crt310(ErrorCode::NO_ATR) => {}
                Err(error) => {
                    // If the reader still answers, the fault is this socket's alone.
                    unless_refused(reader.status())?;
                    crate::log(format_args!("SAM {} is left out: {error}", sam.index() + 1));
                }
            }
        }
        Ok(Self {
            resets: reader.resets(),
            reader,
            settings,
            keys: Keys::new(),
            sams,
            card: HashSet::new(),
            memory: None,
            sessions: HashMap::new(),
            departed: Vec::new(),
            entry: None,
        })
    }

    /// Powers all down, and lets no card in that nobody would attend to.
    pub(super) fn close(mut self) -> Result<()> {
        self.set_entry(false)?;
        SLOTS.into_iter().try_for_each(|slot| self.power_down(slot))
    }

    pub(super) fn holds(&self, slot: Slot) -> bool {
        self.card.contains(&slot) || self.sams.contains(&slot)
    }

    pub(super) fn atr(&self, slot: Slot) -> Option<&[u8]> {
        self.sessions.get(&slot).map(|session| &session.atr[..])
    }

    pub(super) fn take_departed(&mut self) -> Vec<Slot> {
        std::mem::take(&mut self.departed)
    }

    pub(super) fn serial_number(&mut self) -> Result<Option<String>> {
        Ok(self.reader.info()?.serial_number)
    }

    /// Reads where the card is, and changes nothing in the reader.
    pub(super) fn look(&mut self) -> Result<CardPlace> {
        let status = unless_refused(self.reader.status());
        let resets = self.reader.resets();
        // pcscd answers a failed poll with a new power-up, which applications must notice too.
        if std::mem::replace(&mut self.resets, resets) != resets || status.is_err() {
            self.entry = None;
            self.forget(&SLOTS);
        }
        // A jam is no error here: pcscd would then turn away the control codes that clear it.
        let place = status?.map_or(CardPlace::Present, |status| status.card);
        if place != CardPlace::Inside {
            self.forget(&SLOTS[..CARD_SLOTS]);
        }
        Ok(place)
    }

    /// While a card stays inside, this only reads its position.
    pub(super) fn poll(&mut self, automatic_entry: bool) -> Result<()> {
        let place = self.look()?;
        let is_open = match place {
            CardPlace::None => true,
            // Opening now would draw an ejected card back in; closing, stop one on its way.
            CardPlace::Exit => self.entry == Some(true),
            _ => false,
        };
        self.set_entry(automatic_entry && is_open)?;
        if place == CardPlace::Inside && self.card.is_empty() {
            // Looking for an antenna resets it, so it is done once, before the card is shown.
            let found = unless_refused(self.reader.reset_contactless())?;
            unless_refused(self.reader.deactivate(Slot::Contactless))?;
            self.memory = self.find_memory()?;
            self.card.insert(Slot::Chip);
            self.card
                .extend(found.and_then(|card| card.uid()).map(|_| Slot::Contactless));
        }
        Ok(())
    }

    /// The reader's test moves the card, which would end a contactless session. So this too is
    /// done before the card is shown, and only if no processor answers.
    fn find_memory(&mut self) -> Result<Option<MemoryKind>> {
        self.reader.set_activation(self.settings.activation);
        let found = match self.reader.reset_chip() {
            Ok(_) => self
                .reader
                .deactivate(Slot::Chip)
                .map(|()| CardKind::Unknown),
            Err(error) if error.outcome() == Outcome::Refused => {
                self.reader.execute(&DetectContactCard)
            }
            Err(error) => Err(error),
        };
        match found {
            Ok(CardKind::Memory(kind)) => Ok(Some(kind)),
            Err(error) if matches!(error.kind(), ErrorKind::Link(_)) => Err(error),
            // The card is shown however odd its chip is, and a power-up then gives the reason.
            _ => Ok(None),
        }
    }

    pub(super) fn accept(&mut self, wait: Duration) -> Result<()> {
        // The reader refuses to wait for a card while it takes them by itself.
        self.set_entry(false)?;
        match self.look()? {
            CardPlace::Inside => Ok(()),
            CardPlace::None => self.reader.accept(&Entry::new().wait(wait)),
            _ => self.reader.retrieve(),
        }
    }

    /// Whatever comes of the move, the card's sessions are over.
    pub(super) fn send_out(&mut self, motion: fn(&mut Reader) -> Result<()>) -> Result<()> {
        self.set_entry(false)?;
        self.forget(&SLOTS[..CARD_SLOTS]);
        motion(&mut self.reader)
    }

    pub(super) fn power_up(&mut self, slot: Slot, warm: bool) -> Result<Vec<u8>> {
        let was_powered = self.sessions.remove(&slot).is_some();
        let (atr, chip) = match (slot, self.memory) {
            (Slot::Contactless, _) => {
                // pcscd powers the chip up unasked, and setting the contacts then would move the card.
                unless_refused(self.reader.set_contacts())?;
                let card = self.reader.reset_contactless()?;
                let atr = contactless::atr(&card)
                    .ok_or_else(|| Error::invalid("no contactless card answers"))?;
                (atr, Chip::Contactless(Contactless::new(card).into()))
            }
            (Slot::Chip, Some(kind)) => {
                let memory = Memory::new(kind, self.settings.last_try);
                (memory.atr(&mut self.reader)?, Chip::Memory(memory))
            }
            _ => (self.reset(slot, warm && was_powered)?, Chip::Processor),
        };
        self.sessions.insert(
            slot,
            Session {
                atr: atr.clone(),
                chip,
            },
        );
        Ok(atr)
    }

    fn reset(&mut self, slot: Slot, warm: bool) -> Result<Vec<u8>> {
        let warmed = warm.then(|| unless_refused(self.reader.warm_reset(slot)));
        let atr = match (warmed.transpose()?.flatten(), slot) {
            (Some(atr), _) => atr,
            (None, Slot::Sam(sam)) => {
                self.reader.set_activation(self.settings.sam_activation);
                self.reader.reset_sam(sam)?
            }
            (None, _) => {
                self.reader.set_activation(self.settings.activation);
                self.reader.reset_chip()?
            }
        };
        // Some cards send more bytes than an ATR can have.
        Ok(atr.as_bytes().iter().copied().take(MAX_ATR_SIZE).collect())
    }

    pub(super) fn power_down(&mut self, slot: Slot) -> Result<()> {
        match self.sessions.remove(&slot).map(|session| session.chip) {
            Some(Chip::Memory(memory)) => memory.power_down(&mut self.reader),
            Some(_) => self.reader.deactivate(slot),
            None => Ok(()),
        }
    }

    pub(super) fn transmit(&mut self, slot: Slot, apdu: &[u8]) -> Result<Vec<u8>> {
        match self
            .sessions
            .get_mut(&slot)
            .map(|session| &mut session.chip)
        {
            Some(Chip::Processor) => self.reader.transmit_verbatim(slot, apdu),
            Some(Chip::Contactless(card)) => card.transmit(&mut self.reader, &mut self.keys, apdu),
            Some(Chip::Memory(memory)) => memory.respond(&mut self.reader, apdu),
            None => Err(Error::invalid("the chip is not powered")),
        }
    }

    fn set_entry(&mut self, is_open: bool) -> Result<()> {
        if self.entry != Some(is_open) {
            self.entry = None;
            let result = if is_open {
                self.reader.execute(&EnableEntry {
                    require_stripe: false,
                })
            } else {
                self.reader.execute(&DisableEntry)
            };
            self.entry = unless_refused(result)?.map(|_| is_open);
        }
        Ok(())
    }

    fn forget(&mut self, slots: &[Slot]) {
        self.card.clear();
        self.memory = None;
        self.sessions.retain(|slot, _| !slots.contains(slot));
        self.departed.extend(slots);
    }
}

fn unless_refused<T>(result: Result<T>) -> Result<Option<T>> {
    result.map(Some).or_else(|error| {
        if error.outcome() == Outcome::Refused {
            Ok(None)
        } else {
            Err(error)
        }
    })
}
