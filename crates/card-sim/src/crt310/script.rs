//! What a test does to the reader, and what it can see.

use card_core::mifare::Block;
use card_core::track::{Track, TrackData};
use card_core::{Code, RequestError};
use crt310_proto::command::{COMMANDS, Info, LedColor, PowerAction, Sam};
use crt310_proto::{CardPlace, Framing, Refusal};

use super::link::Link;
use super::reader::Mishap;
use super::{Counts, Crt310Reader, Customer};
use crate::card::{Card, Chip, Classic, Proximity};

/// A card with two tracks, a T=1 chip, a contactless chip that takes APDUs, and MIFARE Classic 1K
/// with the default keys and a value of 1000 in block 5.
pub fn demo_card() -> Card {
    let uid = [0x04, 0xA1, 0xB2, 0xC3].into();
    let card = Card::new()
        .with_chip(Chip::t1())
        .with_proximity(Proximity::type_a(uid, Chip::t1()))
        .with_classic(Classic::new_1k(uid).with_value(Block::new(5), 1000));
    let tracks = [
        (Track::One, "B1234567890^DEMO/CARD^2512"),
        (Track::Two, "1234567890=2512"),
    ];
    let tracks = tracks
        .into_iter()
        .filter_map(|(track, text)| TrackData::new(track, text).ok());
    tracks.fold(card, |card, data| card.with_track(&data))
}

impl Crt310Reader {
    /// A reader with four SAMs, and a customer who keeps coming back, to the front or the rear.
    pub fn demo(framing: Framing, customer: Customer) -> Self {
        let mut reader = Self::new(framing);
        reader.machine.chips.sams.fill_with(|| Some(Chip::t1()));
        reader.add_customer(Customer {
            uses_rear: true,
            ..customer.returning()
        });
        reader
    }

    /// Adds a customer to the end of the queue.
    pub fn add_customer(&mut self, customer: Customer) {
        self.machine.path.queue.push_back(customer);
    }

    /// Puts a customer's card inside at once. A card that was there counts as taken.
    pub fn put_inside(&mut self, customer: Customer) {
        self.machine.power_card_down();
        self.machine.path.put_inside(customer);
    }

    /// Fits a SAM, or empties its socket.
    pub fn set_sam(&mut self, sam: Sam, chip: Option<Chip>) {
        self.machine.chips.sams[sam.index()] = chip;
    }

    /// Makes every move fail, or lets moves succeed again.
    pub fn set_jammed(&mut self, jammed: bool) {
        self.machine.path.jammed = jammed;
    }

    /// Refuses the next command with this name in [`COMMANDS`]. Any other name is an error.
    pub fn refuse_next(&mut self, name: &str, refusal: Refusal) -> Result<(), RequestError> {
        self.plan(name, refusal, false)
    }

    /// Runs the next command with this name and then reports `refusal`, as when a card does its
    /// work and its answer is lost.
    pub fn fail_after_next(&mut self, name: &str, refusal: Refusal) -> Result<(), RequestError> {
        self.plan(name, refusal, true)
    }

    fn plan(
        &mut self,
        name: &str,
        refusal: Refusal,
        after_running: bool,
    ) -> Result<(), RequestError> {
        let unknown =
            RequestError::Invalid("no command in crt310_proto::command::COMMANDS has this name");
        let name = listed(name).ok_or(unknown)?;
        self.mishap = Some(Mishap {
            name,
            refusal,
            after_running,
        });
        Ok(())
    }

    /// Cuts the power. The command under way is lost; the card moves as the stored setting says,
    /// which at first is to the gate.
    pub fn power_off(&mut self) {
        self.switch_power(false, self.machine.stored.on_power_down);
    }

    /// Restores the power. The reader then wants to be initialized.
    pub fn power_on(&mut self) {
        self.switch_power(true, self.machine.stored.on_power_up);
    }

    fn switch_power(&mut self, on: bool, action: PowerAction) {
        self.wakes_at = None;
        if std::mem::replace(&mut self.powered, on) != on {
            (self.task, self.link, self.machine.supervisor) =
                (None, Link::new(self.link.framing), false);
            self.machine.path.halt();
            self.machine.path.lost_power =
                self.machine.readings.keeps_errors && self.card().is_some();
            // Nobody is told of a jam here.
            let _ = self.machine.reset(action);
        }
    }

    /// Where the card is. In the middle of a move it is at the exit for as long as it is within reach.
    pub fn position(&self) -> CardPlace {
        match self.card() {
            None => CardPlace::None,
            Some(_) if self.machine.path.is_within_reach() => CardPlace::Exit,
            Some(_) => CardPlace::Inside,
        }
    }

    /// Whether the card is inside but not in its resting place: moving, or stopped by a fault.
    #[doc(hidden)]
    pub fn is_card_on_its_way(&self) -> bool {
        self.machine.path.is_on_its_way()
    }

    /// The card in the reader or its gate.
    pub fn card(&self) -> Option<&Card> {
        self.machine.path.card()
    }

    /// The card that was last taken or captured.
    pub fn last_card_out(&self) -> Option<&Card> {
        self.machine.path.last_out.as_ref()
    }

    /// The SAM in a socket.
    pub fn sam(&self, sam: Sam) -> Option<&Chip> {
        self.machine.chips.sams[sam.index()].as_ref()
    }

    /// How many cards are in each place.
    pub fn counts(&self) -> Counts {
        Counts {
            path: self.card().is_some().into(),
            ..self.machine.path.counts
        }
    }

    /// How often a command with this code ran to its end, well or badly. One that was malformed,
    /// came before initializing, or was interrupted before its effect does not count.
    pub fn runs(&self, code: Code) -> u64 {
        self.runs
            .iter()
            .filter(|(key, _)| key.0 == code)
            .map(|(_, runs)| runs)
            .sum()
    }

    /// As [`runs`](Self::runs), by a command's name, such as `debit`. `None` if no command has it.
    pub fn runs_named(&self, name: &str) -> Option<u64> {
        let name = listed(name)?;
        let runs = self.runs.iter().filter(|(key, _)| key.1 == name);
        Some(runs.map(|(_, runs)| runs).sum())
    }

    /// How many keys were written to the flash that wears out.
    pub fn flash_writes(&self) -> u64 {
        self.machine.radio.flash_writes
    }

    /// What the LED shows.
    pub fn led(&self) -> LedColor {
        self.machine.led
    }

    /// Whether cards go in jerkily.
    pub fn jitters(&self) -> bool {
        self.machine.jitter
    }
}

fn listed(name: &str) -> Option<&'static str> {
    COMMANDS.iter().map(Info::name).find(|&own| own == name)
}
