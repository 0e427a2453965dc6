//! Drives KYTronics card issuing machines and the Creator CRT-310 card reader, and never runs a
//! command twice.
//!
//! ```
//! use cardpath::{Block, Dispenser, Job, Track, TrackData};
//!
//! // "/dev/ttyUSB0" or "COM3" for a real machine.
//! let mut machine = Dispenser::open("sim:cim1000")?;
//! let job = Job::new()
//!     .track(TrackData::new(Track::Two, "1234567890=2512")?)
//!     .value(Block::new(4), 500);
//! let issued = machine.issue(&job)?;
//! assert_eq!(issued.card, cardpath::CardFate::Presented);
//! # Ok::<(), cardpath::Error>(())
//! ```
//!
//! Every operation ends in one of four [`Outcome`]s. `Ok` is "done", and [`Error::outcome`] tells
//! the other three apart. The package's `examples/` has two kiosks and a chip exchange.
//!
//! # Features
//!
//! - `sim`, on by default, lets `sim:MODEL` be opened, and re-exports `card_sim`. A `card_sim::Sim`
//!   is a [`Transport`] for [`Dispenser::new`] and [`Reader::new`], to test with faults.
//! - `pcap`, on by default, lets [`decode`] read USB captures.
//! - `tokio` adds the module `tokio`, with async twins of [`Dispenser`] and [`Reader`].
//! - `journal` adds the module `journal`, which runs an operation at most once for its ID. It
//!   bundles SQLite, and so needs a C compiler.
//! - `batch` adds that and the module `batch`, which issues a table's rows; `xlsx` adds workbooks.
//! - `job-file` adds the module `job_file`, which reads a [`Job`] from JSON.
//! - `serde` covers results such as [`Status`], [`Issued`] and [`Outcome`], and no key or code. A
//!   serialized [`CardReport`] holds card data.
//!
//! # Panics
//!
//! Nothing here panics, whatever the arguments are and whatever a device sends.

#![forbid(unsafe_code)]

#[cfg(feature = "batch")]
pub mod batch;
pub mod check;
#[cfg(feature = "embed")]
#[doc(hidden)]
pub mod embed;
#[cfg(feature = "job-file")]
pub mod job_file;
#[cfg(feature = "journal")]
pub mod journal;

#[cfg(feature = "tokio")]
pub mod tokio;

mod address;
mod blocking;
mod device;
mod dispenser;
mod field;
mod hooks;
mod impatient;
mod line;
mod list;
mod open;
mod reader;
mod reopening;
mod shared;
#[cfg(any(feature = "batch", feature = "job-file"))]
mod text;
mod watched;

pub use address::Address;
pub use card_core::apdu::StatusWord;
pub use card_core::atr::Atr;
pub use card_core::mifare::{
    AccessBits, Block, BlockData, Key, KeyType, Sector, SectorTrailer, Uid,
};
pub use card_core::track::{Track, TrackData, TrackReading};
pub use card_core::{CardPlace, Cause, Instant, Outcome, Transport, TransportError};
pub use card_ops::{
    Auth, Bin, Canceller, Capabilities, CardFate, CardKinds, CardReport, Change, Counters, Entry,
    Error, ErrorKind, Event, Info, Issued, Job, Leftover, Model, Permanence, Receipt, Result,
    SecurityCode, Slot, Status, Step, StoredSettings, Transaction, Trouble, Until, Written,
};
#[doc(inline)]
pub use card_trace::{decode, trace};
pub use crt310_proto::Framing;
pub use crt310_proto::command::{Activation, Blink, ContactlessCard, LedColor, MemoryKind, Sam};
pub use device::{Device, RawReply};
pub use dispenser::Dispenser;
pub use field::Field;
pub use hooks::{CardInside, Hooks};
pub use io_serial::ModemLines;
pub use kyt_proto::Model as KytModel;
pub use kyt_proto::command::{BaudRate, LengthPrefix, Position, PrintText, Stacker};
pub use list::{Candidate, devices};
pub use open::OpenOptions;
pub use reader::Reader;
pub use watched::Watched;
pub use {card_core, card_ops, crt310_proto, io_hid, io_serial, kyt_proto};

#[cfg(feature = "sim")]
pub use card_sim;
