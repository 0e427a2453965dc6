//! The operations under test: where each starts, and what it is for.

use std::time::Duration;

use card_sim::card::{Card, Chip, Classic, Memory};
use cardpath::{
    Auth, Block, BlockData, CardFate, CardReport, Entry, Job, Key, KeyType, KytModel, MemoryKind,
    Permanence, Position, SectorTrailer, Track, TrackData, Uid,
};

use super::memory::memory_cases;
use super::rig::{Machine, Rig, Spot};

/// The test card's value block.
pub const PURSE: Block = Block::new(5);
/// What that holds at first.
pub const BALANCE: i32 = 1000;
/// What a credit or a debit changes it by.
pub const AMOUNT: i32 = 100;
/// The test card's track 2.
pub const OLD_TRACK: &str = "1111=2222";
/// The test card's UID.
pub const UID: [u8; 4] = [0x04, 0xA1, 0xB2, 0xC3];

const NEW_TRACK: &str = "1234567890=2512";
const NOTE: Block = Block::new(4);
const NEW_BLOCK: BlockData = BlockData::new([6; 16]);
const TEXT: &str = "ROOM 12";
const SECRET: Key = Key::new([0xA0, 0xA1, 0xA2, 0xA3, 0xA4, 0xA5]);
const NEW_TRAILER: SectorTrailer = SectorTrailer::new(Key::new([0xC1; 6]), Key::new([0xD2; 6]));
const WAIT: Duration = Duration::from_secs(1);

/// What an operation that is done says besides.
#[derive(Debug)]
pub enum Said {
    /// Nothing.
    Done,
    /// Whether what it returned is right, as the case itself has checked.
    Checked(bool),
    /// Where the card is.
    Fate(CardFate),
    /// What the purse holds.
    Balance(i32),
    /// What the card shows.
    Report(Box<CardReport>),
}

/// How a card compares with what an operation was to make of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Content {
    /// As it was.
    Old,
    /// As it was to be.
    New,
    /// Changed twice over.
    Doubled,
    /// Neither old nor new.
    Spoilt,
}

/// What an operation is for.
#[derive(Clone, Copy)]
pub enum Goal {
    /// One card is encoded, so that it passes this check, and handed out.
    Issue(fn(&Card) -> bool),
    /// One card leaves the stacker for the antenna.
    Dispense,
    /// The card gets to this spot.
    Reach(Spot),
    /// The card goes to the customer, or else to the bin.
    HandOver,
    /// The card goes in, is read, and comes back.
    Read,
    /// The card's content changes.
    Write(fn(&Card) -> Content),
    /// Something that the case checks by itself.
    Other,
    /// The purse changes by this much.
    Change(i32),
}

/// Runs an operation, with the key of the test card.
pub type Operation = fn(&mut Rig, &Auth) -> cardpath::Result<Said>;

/// An operation.
#[derive(Clone, Copy)]
pub struct Case {
    /// Its name in reports.
    pub name: &'static str,
    /// Where the card is beforehand.
    pub start: Spot,
    /// What it is for.
    pub goal: Goal,
    /// Whether it takes a MIFARE key.
    pub is_keyed: bool,
    /// The memory chip that its card has, in place of one that takes APDUs.
    pub memory: Option<MemoryKind>,
    /// Runs it.
    pub run: Operation,
}

impl Case {
    /// An operation that needs no key and no memory chip.
    pub fn new(name: &'static str, start: Spot, goal: Goal, run: Operation) -> Self {
        Self {
            name,
            start,
            goal,
            is_keyed: false,
            memory: None,
            run,
        }
    }

    /// The same, with a key.
    #[must_use]
    pub fn keyed(self) -> Self {
        Self {
            is_keyed: true,
            ..self
        }
    }

    /// The same, on a memory card.
    #[must_use]
    pub fn on(self, kind: MemoryKind) -> Self {
        Self {
            memory: Some(kind),
            ..self
        }
    }

    /// The case with this name.
    pub fn named(machine: Machine, name: &str) -> Self {
        cases(machine)
            .into_iter()
            .find(|case| case.name == name)
            .unwrap()
    }
}

/// The test card, and the key that opens it: a `secret` one, or that of a new card.
pub fn card(secret: bool, memory: Option<MemoryKind>) -> (Card, Auth) {
    let key = if secret { SECRET } else { Key::DEFAULT };
    let classic = Classic::new_1k(Uid::from(UID))
        .with_value(PURSE, BALANCE)
        .with_trailer(
            PURSE.sector(),
            &SectorTrailer::new(key.clone(), key.clone()),
        );
    let card = Card::new()
        .with_classic(classic)
        .with_track(&track(OLD_TRACK));
    let card = match memory {
        Some(kind) => card.with_memory(Memory::new(kind)),
        None => card.with_chip(Chip::t1()),
    };
    (card, Auth::key(KeyType::A, key))
}

/// Every operation that `machine` offers.
pub fn cases(machine: Machine) -> Vec<Case> {
    let own = match machine {
        Machine::Kyt(model, _) => on_dispenser(model),
        Machine::Crt310(..) => [on_reader(), memory_cases()].concat(),
    };
    [own, on_both()].concat()
}

/// Where most operations find the card.
pub const INSIDE: Spot = Spot::At(Position::Rf);

fn on_both() -> Vec<Case> {
    let capture: Operation = |rig, _| done(rig.device.capture());
    let block = Goal::Write(|card| {
        compare(
            card.block(NOTE),
            Some(BlockData::default()),
            Some(NEW_BLOCK),
        )
    });
    let trailer = Goal::Write(|card| {
        let data = card.block(PURSE.sector().trailer()).unwrap();
        let old = [SECRET, Key::DEFAULT].map(|key| SectorTrailer::new(key.clone(), key).to_data());
        compare(
            data,
            old[usize::from(data != old[0])],
            NEW_TRAILER.to_data(),
        )
    });
    vec![
        Case::new("eject", INSIDE, Goal::Reach(Spot::Front), |rig, _| {
            done(rig.device.eject())
        }),
        Case::new("capture", INSIDE, Goal::Reach(Spot::Bin), capture),
        Case::new(
            "capture from the front",
            Spot::Front,
            Goal::Reach(Spot::Bin),
            capture,
        ),
        Case::new("hand over", INSIDE, Goal::HandOver, |rig, _| {
            rig.device.hand_over(WAIT).map(Said::Fate)
        }),
        Case::new("write block", INSIDE, block, |rig, auth| {
            done(rig.device.write_block(NOTE, &NEW_BLOCK, auth))
        })
        .keyed(),
        Case::new("write trailer", INSIDE, trailer, |rig, auth| {
            let sector = PURSE.sector();
            done(
                rig.device
                    .write_trailer(sector, &NEW_TRAILER, auth, Permanence::Refuse),
            )
        })
        .keyed(),
        Case::new("credit", INSIDE, Goal::Change(AMOUNT), |rig, auth| {
            rig.device
                .credit(PURSE, AMOUNT.unsigned_abs(), auth)
                .map(Said::Balance)
        })
        .keyed(),
        Case::new("debit", INSIDE, Goal::Change(-AMOUNT), |rig, auth| {
            rig.device
                .debit(PURSE, AMOUNT.unsigned_abs(), auth)
                .map(Said::Balance)
        })
        .keyed(),
    ]
}

fn on_dispenser(model: KytModel) -> Vec<Case> {
    let offers = |code: &str| model.offers(code.parse().unwrap());
    let issuing =
        |name, is_whole, run| Case::new(name, Spot::Waiting, Goal::Issue(is_whole), run).keyed();
    let has_block: fn(&Card) -> bool = |card| card.block(NOTE) == Some(NEW_BLOCK);
    let (mag, stripe) = (Spot::At(Position::Mag), Goal::Write(track_content));
    let all = [
        (
            true,
            issuing("issue", has_block, |rig, auth| issue(rig, auth, Job::new())),
        ),
        (
            offers("C36"),
            issuing("issue and drop", has_block, |rig, auth| {
                issue(rig, auth, Job::new().drop_card())
            }),
        ),
        (
            true,
            issuing("issue and hand over", has_block, |rig, auth| {
                issue(rig, auth, Job::new().hand_over(WAIT))
            }),
        ),
        (
            offers("M33"),
            issuing(
                "issue with a track",
                |card| card.block(NOTE) == Some(NEW_BLOCK) && track_content(card) == Content::New,
                |rig, auth| issue(rig, auth, Job::new().track(track(NEW_TRACK)).read_uid()),
            ),
        ),
        (
            true,
            issuing(
                "issue with a lock",
                |card| {
                    card.block(NOTE) == Some(NEW_BLOCK)
                        && card.block(NOTE.sector().trailer()) == Some(NEW_TRAILER.to_data())
                },
                |rig, auth| {
                    issue(
                        rig,
                        auth,
                        Job::new().lock(NOTE.sector(), NEW_TRAILER, Permanence::Refuse),
                    )
                },
            ),
        ),
        (
            offers("P10"),
            issuing(
                "issue with print",
                |card| card.block(NOTE) == Some(NEW_BLOCK) && card.printed() == TEXT,
                |rig, auth| issue(rig, auth, Job::new().print(TEXT.parse().unwrap())),
            ),
        ),
        (
            true,
            Case::new("dispense", Spot::Waiting, Goal::Dispense, |rig, _| {
                done(rig.dispenser().dispense(Position::Rf))
            }),
        ),
        (
            offers("M35"),
            Case::new("move", mag, Goal::Reach(INSIDE), move_in),
        ),
        (
            true,
            Case::new(
                "move from the front",
                Spot::Front,
                Goal::Reach(INSIDE),
                move_in,
            ),
        ),
        (
            offers("C36"),
            Case::new("drop", INSIDE, Goal::Reach(Spot::Out), |rig, _| {
                done(rig.dispenser().drop_card())
            }),
        ),
        (
            offers("M33"),
            Case::new("write track", INSIDE, stripe, |rig, _| {
                done(rig.dispenser().write_track(&track(NEW_TRACK)))
            }),
        ),
    ];
    all.into_iter()
        .filter_map(|(is_offered, case)| is_offered.then_some(case))
        .collect()
}

fn on_reader() -> Vec<Case> {
    vec![
        Case::new("accept", Spot::Waiting, Goal::Reach(INSIDE), |rig, _| {
            done(rig.reader().accept(&entry()))
        }),
        Case::new("retrieve", Spot::Front, Goal::Reach(INSIDE), |rig, _| {
            done(rig.reader().retrieve())
        }),
        Case::new("read card", Spot::Waiting, Goal::Read, |rig, _| {
            let report = rig.reader().read_card(&entry())?;
            Ok(Said::Report(report.into()))
        }),
    ]
}

fn issue(rig: &mut Rig, auth: &Auth, job: Job) -> cardpath::Result<Said> {
    let job = job.block(NOTE, NEW_BLOCK).auth(auth.clone());
    Ok(Said::Fate(rig.dispenser().issue(&job)?.card))
}

fn move_in(rig: &mut Rig, _: &Auth) -> cardpath::Result<Said> {
    done(rig.dispenser().move_to(Position::Rf))
}

pub(super) fn done(result: cardpath::Result<()>) -> cardpath::Result<Said> {
    result.map(|()| Said::Done)
}

fn entry() -> Entry {
    Entry::new().wait(Duration::from_secs(10))
}

fn track(text: &str) -> TrackData {
    TrackData::new(Track::Two, text).unwrap()
}

fn track_content(card: &Card) -> Content {
    let text = card.track(Track::Two).map(|reading| reading.as_bytes());
    compare(text, Some(OLD_TRACK.as_bytes()), Some(NEW_TRACK.as_bytes()))
}

/// Which of `old` and `new` was `found`, if either.
pub fn compare<T: PartialEq>(found: T, old: T, new: T) -> Content {
    match found {
        _ if found == old => Content::Old,
        _ if found == new => Content::New,
        _ => Content::Spoilt,
    }
}
