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
//! the other three apart. The package's `examples/` has a kiosk, a chip exchange and an async link.
//!
//! # Features
//!
//! - `sim`, on by default, lets `sim:MODEL` be opened, and re-exports `card_sim`. A `card_sim::Sim`
//!   is a [`Transport`] for [`Dispenser::new`] and [`Reader::new`], to test with faults.
//! - `pcap`, on by default, lets [`decode`] read USB captures.
//! - `serde` covers results such as [`Status`], [`Issued`] and [`Outcome`], and no key or code. A
//!   serialized [`CardReport`] holds card data.
//!
//! # Panics
//!
//! Nothing here panics, whatever the arguments are and whatever a device sends.

#![forbid(unsafe_code)]

pub mod check;
pub mod decode;
pub mod trace;

mod address;
mod auth;
mod cancel;
mod capture;
mod chip;
mod device;
mod dispenser;
mod error;
mod handover;
mod impatient;
mod list;
mod mifare;
mod model;
mod open;
mod reader;
mod refusal;
#[cfg(feature = "serde")]
mod serialize;
mod session;
mod settle;
mod status;
mod wire;

pub use address::Address;
pub use auth::{Auth, Permanence};
pub use cancel::Canceller;
pub use card_core::atr::Atr;
pub use card_core::mifare::{
    AccessBits, Block, BlockData, Key, KeyType, Sector, SectorTrailer, Uid,
};
pub use card_core::track::{Track, TrackData, TrackReading};
pub use card_core::{CardPlace, Cause, Instant, Outcome, Transport, TransportError};
pub use crt310_proto::Framing;
pub use crt310_proto::command::{Activation, Blink, ContactlessCard, LedColor, MemoryKind, Sam};
pub use device::Device;
pub use dispenser::{Dispenser, Issued, Job, Step};
pub use error::{Error, ErrorKind, Result};
pub use kyt_proto::Model as KytModel;
pub use kyt_proto::command::{BaudRate, LengthPrefix, Position, PrintText, Stacker};
pub use list::{Candidate, devices};
pub use model::Model;
pub use open::OpenOptions;
pub use reader::{CardReport, Counters, Entry, Reader, SecurityCode, Slot};
pub use status::{CardFate, Info, Leftover, Status};
pub use {card_core, crt310_proto, io_hid, io_serial, kyt_proto};

#[cfg(feature = "sim")]
pub use card_sim;
