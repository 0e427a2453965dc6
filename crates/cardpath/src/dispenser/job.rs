//! What goes on a card.

use std::time::Duration;

use card_core::mifare::{Block, BlockData};
use card_core::track::TrackData;
use kyt_proto::command::PrintText;

use crate::{Auth, Leftover, mifare};

/// What [`Dispenser::issue`](crate::Dispenser::issue) puts on a card, and how it hands that out.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Job {
    pub(super) tracks: Vec<TrackData>,
    pub(super) blocks: Vec<(Block, BlockData)>,
    pub(super) text: Option<PrintText>,
    pub(super) auth: Auth,
    pub(super) read_uid: bool,
    pub(super) delivery: Delivery,
    pub(super) leftover: Leftover,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Delivery {
    #[default]
    Eject,
    Drop,
    Wait(Duration),
}

impl Job {
    /// A blank card, put at the front.
    pub fn new() -> Self {
        Self::default()
    }

    /// Writes a track.
    pub fn track(mut self, data: TrackData) -> Self {
        self.tracks.push(data);
        self
    }

    /// Writes a MIFARE Classic block.
    pub fn block(mut self, block: Block, data: BlockData) -> Self {
        self.blocks.push((block, data));
        self
    }

    /// Makes a block a value block that holds `value`.
    pub fn value(self, block: Block, value: i32) -> Self {
        self.block(block, mifare::value_block(block, value))
    }

    /// Opens the card's sectors with `auth`, in place of the key of a new card.
    pub fn auth(mut self, auth: Auth) -> Self {
        self.auth = auth;
        self
    }

    /// Reads the card's UID into [`Issued::uid`](crate::Issued::uid).
    pub fn read_uid(mut self) -> Self {
        self.read_uid = true;
        self
    }

    /// Prints on the card.
    pub fn print(mut self, text: PrintText) -> Self {
        self.text = Some(text);
        self
    }

    /// Drops the card out, in place of holding it at the front.
    pub fn drop_card(mut self) -> Self {
        self.delivery = Delivery::Drop;
        self
    }

    /// Waits for the customer to take the card, and captures it after `wait`.
    pub fn hand_over(mut self, wait: Duration) -> Self {
        self.delivery = Delivery::Wait(wait);
        self
    }

    /// Says what to do with a card that is found in the machine. If it is left there, the machine
    /// refuses the job. One that is ejected is captured unless it is taken within 30 s.
    pub fn leftover(mut self, leftover: Leftover) -> Self {
        self.leftover = leftover;
        self
    }
}
