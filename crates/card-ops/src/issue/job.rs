//! What goes on a card.

use core::time::Duration;

use card_core::apdu::{CommandApdu, StatusWord};
use card_core::internal::declare::refuse_self_locking;
use card_core::mifare::{Block, BlockData, Sector, SectorTrailer};
use card_core::track::TrackData;
use kyt_proto::Model;
use kyt_proto::command::{
    DropCard, Erase, Position, Print, PrintText, Transmit, WriteBlock, WriteTrack, WriteTrailer,
};

use super::list::{List, Secret};
use crate::dispenser::check_command;
use crate::error::Reason;
use crate::features::require_feature;
use crate::{Auth, Error, Leftover, Permanence, Result, mifare};

/// What [`Dispenser::issue`](crate::Dispenser::issue) puts on a card, and how it hands that out.
///
/// Whatever the order of the calls, a card is erased first, and then gets its tracks, blocks,
/// APDUs and print. Its sectors are locked last.
///
/// Without the `alloc` feature a job holds at most 16 blocks, 4 locks, 4 keys for single sectors
/// and 128 bytes of APDUs, and one that was given more is refused. [`Hooks`](crate::Hooks) can
/// put further jobs on the same card.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Job {
    pub(super) erase: bool,
    pub(super) tracks: heapless::Vec<TrackData, 3>,
    pub(super) blocks: List<(Block, BlockData), 16>,
    /// For each APDU: its length in two bytes, its bytes, the count of status words, and those.
    apdus: Secret<128>,
    pub(super) text: Option<PrintText>,
    pub(super) locks: List<(Sector, SectorTrailer), 4>,
    auth: Auth,
    sector_auths: List<(Sector, Auth), 4>,
    pub(super) read_uid: bool,
    pub(super) delivery: Delivery,
    pub(super) leftover: Leftover,
    pub(super) grace: Duration,
    /// Cards to try after the first.
    pub(super) spares: u8,
    /// The first thing that could not be added, as a text whose `{}` stands for the number.
    fault: Option<(&'static str, u8)>,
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

    /// Erases what is printed on a card that is used again.
    pub fn erase(mut self) -> Self {
        self.erase = true;
        self
    }

    /// Writes a track.
    pub fn track(mut self, data: TrackData) -> Self {
        let track = data.track();
        let is_new = self.tracks.iter().all(|other| other.track() != track);
        let is_added = is_new && self.tracks.push(data).is_ok();
        self.require(is_added, "track {} is given twice", track.number())
    }

    /// Writes a MIFARE Classic block.
    pub fn block(mut self, block: Block, data: BlockData) -> Self {
        let is_new = self.blocks.iter().all(|&(other, _)| other != block);
        let fits = self.blocks.push((block, data));
        self.require(is_new, "block {} is given twice", block.number())
            .require(fits, "the job has no room for block {}", block.number())
    }

    /// Makes a block a value block that holds `value`.
    pub fn value(self, block: Block, value: i32) -> Self {
        self.block(block, mifare::value_block(block, value))
    }

    /// Gives a sector its keys and access bits, once all else is on the card, and tries the new
    /// keys, unless a [stored](Auth::stored) key opens the sector. `permanence` decides on access
    /// bits that could never be changed again.
    pub fn lock(mut self, sector: Sector, trailer: SectorTrailer, permanence: Permanence) -> Self {
        let is_allowed = permanence == Permanence::Allow || refuse_self_locking(&trailer).is_ok();
        let is_new = self.locks.iter().all(|&(other, _)| other != sector);
        let (fits, number) = (self.locks.push((sector, trailer)), sector.number());
        self.require(is_allowed, "the access bits for sector {} could never be changed again; that needs an explicit request (--permanent, or permanent in the job)", number)
            .require(is_new, "the lock of sector {} is given twice", number)
            .require(fits, "the job has no room for the lock of sector {}", number)
    }

    /// Opens the card's sectors with `auth`, in place of the key of a new card.
    pub fn auth(mut self, auth: Auth) -> Self {
        self.auth = auth;
        self
    }

    /// Opens one sector with `auth`, in place of the job's [key](Self::auth).
    pub fn sector_auth(mut self, sector: Sector, auth: Auth) -> Self {
        let is_new = self.sector_auths.iter().all(|&(other, _)| other != sector);
        let fits = self.sector_auths.push((sector, auth));
        self.require(
            is_new,
            "the key of sector {} is given twice",
            sector.number(),
        )
        .require(
            fits,
            "the job has no room for the key of sector {}",
            sector.number(),
        )
    }

    /// Sends a short APDU to the contact chip, which is reset before the first. The card fails
    /// unless its status word is one of `expected`; with none given, that is 9000. The data of the
    /// response, at most 256 bytes, is dropped.
    pub fn apdu(mut self, apdu: &[u8], expected: &[StatusWord]) -> Self {
        let number = u8::try_from(self.apdus().count() + 1).unwrap_or(u8::MAX);
        let (Ok(length), Ok(count)) = (u16::try_from(apdu.len()), u8::try_from(expected.len()))
        else {
            return self.require(
                false,
                "APDU {} is too long, or expects over 255 status words",
                number,
            );
        };
        let mut bytes = (length.to_be_bytes().into_iter().chain(apdu.iter().copied()))
            .chain([count])
            .chain(expected.iter().flat_map(|status| status.to_bytes()));
        let fits = bytes.all(|byte| self.apdus.0.push(byte));
        self.require(fits, "the job has no room for APDU {}", number)
    }

    /// Reads the card's UID into [`Issued::uid`](crate::Issued::uid), and for [`Hooks`](crate::Hooks).
    pub fn read_uid(mut self) -> Self {
        self.read_uid = true;
        self
    }

    /// Prints on the card.
    pub fn print(mut self, text: PrintText) -> Self {
        self.text = Some(text);
        self
    }

    /// Uses up to `tries` cards, from 1: when one fails and has gone to the bin, the next is taken.
    /// A fault of the machine ends the job, since the next card would meet it too.
    pub fn tries(mut self, tries: u8) -> Self {
        self.spares = tries.saturating_sub(1);
        self.require(tries > 0, "a job takes 1 to {} tries", u8::MAX)
    }

    /// Drops the card out, in place of holding it at the front. A machine with a bezel cannot,
    /// and [presents](crate::CardFate::Presented) it.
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

    /// Gives the previous customer this long to take a card that may be at the front, before that
    /// counts as a [leftover](Self::leftover). Most models' sensors do not tell the front from the
    /// inside, so the wait is skipped only for a card that is known to be out of reach.
    pub fn grace(mut self, wait: Duration) -> Self {
        self.grace = wait;
        self
    }

    /// Refuses a job that `model` cannot do, or that contradicts itself, as `issue` does before a
    /// card moves.
    // Its copies of commands must not stay on the stack for the whole of an issue.
    #[inline(never)]
    pub fn check(&self, model: Model) -> Result<()> {
        for data in &self.tracks {
            check_command(model, &WriteTrack { data: data.clone() })?;
        }
        for &(block, data) in self.blocks.iter() {
            mifare::check_user_data(block)?;
            check_command(model, &WriteBlock { block, data })?;
            if self.auth_for(block.sector()).aes.is_some() {
                require_feature!("mifare-plus");
                check_command(model, &kyt_proto::command::plus::ResetAuthentication).or(Err(
                    Error::bad_input("only the CIM-1000 drives MIFARE Plus cards"),
                ))?;
            }
        }
        for (apdu, _) in self.apdus() {
            require_feature!("apdus");
            check_command(model, &Transmit::new(CommandApdu::parse(apdu)?)?)?;
        }
        for (sector, trailer) in self.locks.iter() {
            require_feature!("locks");
            self.auth_for(*sector)
                .refuse_plus(mifare::NO_PLUS_TRAILER)?;
            check_command(model, &WriteTrailer::permanently(*sector, trailer.clone()))?;
        }
        if let Some(text) = &self.text {
            require_feature!("print");
            check_command(model, &Print { text: text.clone() })?;
        }
        if self.erase {
            require_feature!("print");
            check_command(model, &Erase)?;
        }
        if self.drops_card() {
            check_command(model, &DropCard)?;
        }
        self.fault.map_or(Ok(()), |(text, number)| {
            Err(Error::bad_input(Reason::Numbered(text, number.into())))
        })
    }

    #[doc(hidden)]
    pub fn drops_card(&self) -> bool {
        self.delivery == Delivery::Drop
    }

    #[doc(hidden)]
    pub fn waits(&self) -> bool {
        matches!(self.delivery, Delivery::Wait(_))
    }

    /// Gives what goes on the card as bytes that do not depend on the order of the calls. Journals
    /// hold their hash, so they never change.
    #[doc(hidden)]
    pub fn content(&self, sink: &mut dyn FnMut(&[u8])) {
        let mut put = |kind: u8, number: u8, bytes: &[u8]| {
            sink(&[kind, number]);
            sink(&(bytes.len() as u64).to_be_bytes());
            sink(bytes);
        };
        for number in 0..=u8::MAX {
            for data in self
                .tracks
                .iter()
                .filter(|data| data.track().number() == number)
            {
                put(b't', number, data.as_bytes());
            }
            for (_, data) in self
                .blocks
                .iter()
                .filter(|(block, _)| block.number() == number)
            {
                put(b'b', number, data.as_bytes());
            }
            for (_, trailer) in self
                .locks
                .iter()
                .filter(|(sector, _)| sector.number() == number)
            {
                put(b'l', number, trailer.to_data().as_bytes());
            }
        }
        self.apdus().for_each(|(apdu, _)| put(b'a', 0, apdu));
        self.text
            .iter()
            .for_each(|text| put(b'p', 0, text.as_bytes()));
    }

    fn require(mut self, holds: bool, fault: &'static str, number: u8) -> Self {
        self.fault = self.fault.or((!holds).then_some((fault, number)));
        self
    }

    pub(super) fn auth_for(&self, sector: Sector) -> &Auth {
        let own = self
            .sector_auths
            .iter()
            .find(|&&(other, _)| other == sector);
        own.map_or(&self.auth, |(_, auth)| auth)
    }

    /// Each APDU, with the status words that it expects.
    pub(super) fn apdus(&self) -> Apdus<'_> {
        Apdus(&self.apdus.0)
    }

    pub(super) fn uses_antenna(&self) -> bool {
        self.read_uid || !self.blocks.is_empty() || !self.locks.is_empty()
    }

    /// Where its work begins; `None` if it needs no module.
    pub(super) fn first_stop(&self) -> Option<Position> {
        let stops = [
            (self.erase, Position::Printer),
            (!self.tracks.is_empty(), Position::Mag),
            (self.read_uid || !self.blocks.is_empty(), Position::Rf),
            (!self.apdus.0.is_empty(), Position::Chip),
            (self.text.is_some(), Position::Printer),
            (!self.locks.is_empty(), Position::Rf),
        ];
        stops
            .into_iter()
            .find_map(|(is_needed, stop)| is_needed.then_some(stop))
    }
}

pub(super) struct Apdus<'a>(&'a [u8]);

impl<'a> Iterator for Apdus<'a> {
    type Item = (&'a [u8], &'a [[u8; 2]]);

    fn next(&mut self) -> Option<Self::Item> {
        let (&length, rest) = self.0.split_first_chunk()?;
        let (apdu, rest) = rest.split_at_checked(u16::from_be_bytes(length).into())?;
        let (&count, rest) = rest.split_first()?;
        let (expected, rest) = rest.split_at_checked(2 * usize::from(count))?;
        self.0 = rest;
        Some((apdu, expected.as_chunks().0))
    }
}
