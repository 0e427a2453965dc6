//! What a simulated card holds, in a form that can be compared and stored.

use std::collections::BTreeMap;

use card_core::mifare::{Block, Uid};
use card_core::track::{Track, TrackData};
use card_sim::card::{Card, Chip, Classic, Stripe};
use serde::{Deserialize, Serialize};

/// The one file on the chip of a [`blank`].
const CHIP_FILE: u16 = 0x0001;
const ULTRALIGHT_PAGES: u8 = 16;

/// A new card with a stripe, a chip and a MIFARE Classic 1K.
pub fn blank(uid: u32) -> Card {
    card_around(Classic::new_1k(uid.to_be_bytes().into()))
}

/// A [`blank`] with this MIFARE memory.
pub fn card_around(classic: Classic) -> Card {
    Card::new()
        .with_stripe(Stripe::new())
        .with_chip(Chip::t0().with_file(CHIP_FILE, &[0; 4]))
        .with_classic(classic)
}

/// What a card holds, read from the simulator with no key. Bytes are in hex.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Content {
    uid: String,
    /// The tracks that are not blank.
    tracks: BTreeMap<usize, String>,
    /// The blocks that differ from a new card's, trailers included.
    blocks: BTreeMap<u8, String>,
    chip_file: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pages: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    plus_level: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    printed: String,
}

impl Content {
    /// Reads `card`.
    pub fn of(card: &Card) -> Self {
        let mut content = Self {
            printed: card.printed().to_owned(),
            ..Self::default()
        };
        for (number, track) in (1..).zip(Track::ALL) {
            if let Some(reading) = card.track(track) {
                let text = String::from_utf8_lossy(reading.as_bytes());
                content.tracks.insert(number, text.into_owned());
            }
        }
        if let Some(memory) = card.mifare() {
            content.uid = memory.uid().to_string();
            content.blocks = changed_blocks(memory);
        }
        if let Some(file) = card.chip().and_then(|chip| chip.file(CHIP_FILE)) {
            content.chip_file = hex(&file);
        }
        if let Some(chip) = card.ultralight() {
            let reads = (0..ULTRALIGHT_PAGES)
                .step_by(4)
                .filter_map(|page| chip.read(page));
            content.pages = reads.map(|data| hex(data.as_bytes())).collect();
        }
        if let Some(plus) = card.plus() {
            content.plus_level = format!("{:?}", plus.level());
        }
        content
    }

    /// A [`blank`] that holds this. Panics if there is more to it than tracks and blocks.
    pub fn to_card(&self) -> Card {
        let uid = u32::from_str_radix(&self.uid, 16).unwrap();
        let mut classic = Classic::new_1k(Uid::from(uid.to_be_bytes()));
        for (&number, data) in &self.blocks {
            classic = classic.with_block(Block::new(number), data.parse().unwrap());
        }
        let mut card = card_around(classic);
        for (&number, text) in &self.tracks {
            card = card.with_track(&TrackData::new(Track::ALL[number - 1], text).unwrap());
        }
        assert_eq!(&Self::of(&card), self);
        card
    }
}

fn changed_blocks(memory: &Classic) -> BTreeMap<u8, String> {
    let new = Classic::new_4k(memory.uid());
    let changed = |number| {
        let data = memory.peek(Block::new(number))?;
        let is_changed = Some(&data) != new.peek(Block::new(number)).as_ref();
        is_changed.then(|| (number, hex(data.as_bytes())))
    };
    // Block 0 is the maker's, and cannot change.
    (1..=u8::MAX).filter_map(changed).collect()
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}
