//! Whole operations on KYTronics card issuing machines and the Creator CRT-310 card reader: issue
//! a card, read one, debit a purse. Each runs exactly once, or says that it could not find out.
//!
//! An operation is a plain `async fn` that needs no runtime, no allocator and no clock of its own.
//! There are three ways to run one:
//!
//! | The program | Its transport | It runs an operation with |
//! | --- | --- | --- |
//! | blocks | any [`Transport`], inside [`Blocking`] | [`block_on`] |
//! | is async | any [`AsyncTransport`] | `.await`; the future is `Send` if the transport's are |
//! | has a loop of its own | a [`Mailbox`] | the `handle_*` and `poll_*` methods of [`Operation`] |
//!
//! ```
//! use card_ops::card_core::mifare::Block;
//! use card_ops::kyt_proto::Model;
//! use card_ops::{Blocking, CardFate, Dispenser, Job, block_on};
//!
//! # let port = card_sim::Sim::new(card_sim::kyt::KytMachine::new(Model::Cim1000));
//! let mut machine = Dispenser::new(Blocking(port), Model::Cim1000);
//! let issued = block_on(machine.issue(&Job::new().value(Block::new(4), 500)))?;
//! assert_eq!(issued.card, CardFate::Presented);
//! # Ok::<(), card_ops::Error>(())
//! ```
//!
//! # Dropping an operation
//!
//! An operation may be dropped at any await. It then sends nothing more, and its outcome is
//! unknown: the command that was on the line runs once or not at all. The next operation first
//! gets back in step with the device. A dropped `issue` may leave its card inside, so give the
//! next job [`Leftover::Capture`]. To end an operation with a known outcome, use a [`Canceller`].
//!
//! # Features
//!
//! - `alloc` lifts the limits of a [`Job`], adds the methods that return a `Vec` or a `String`,
//!   and boxes an [`Error`]. Without it, the message for a number out of range names no numbers.
//! - `serde` covers results such as [`Status`] and [`Issued`], and no key or code.
//! - `tracing` logs each command, its outcome, and why the link resent it or gave up. It needs `std`.
//!
//! These are on by default, and firmware can turn them off to save flash. A [`Job`] that needs one
//! is then refused by its name, before a card moves.
//!
//! - `apdus`, `locks` and `print` are the steps [`Job::apdu`], [`Job::lock`], and [`Job::print`]
//!   with [`Job::erase`].
//! - `mifare-plus` lets [`Auth::plus`] open a sector.
//! - `baud-search` tries the other speeds when a [guess](Dispenser::guess_baud_rate) gets no answer.
//!
//! # Panics
//!
//! Nothing here panics, whatever the arguments are and whatever a device sends.

#![no_std]
#![forbid(unsafe_code)]
// With no allocator, an error has nowhere else to keep what it says.
#![cfg_attr(not(feature = "alloc"), allow(clippy::result_large_err))]

#[cfg(feature = "alloc")]
extern crate alloc;

mod auth;
mod cancel;
mod capabilities;
mod chip;
mod dispenser;
mod error;
mod features;
mod handover;
mod issue;
mod mailbox;
mod mifare;
mod model;
#[cfg(feature = "alloc")]
mod owned;
mod reader;
mod session;
mod settle;
mod status;
mod watch;

pub use auth::{Auth, Permanence};
pub use cancel::{Canceller, Until};
pub use capabilities::Capabilities;
pub use card_core::{AsyncTransport, Blocking, Instant, Outcome, Transport, block_on};
pub use dispenser::Dispenser;
pub use error::{Error, ErrorKind, Result, Trouble};
pub use issue::{Hooks, Issued, Job, Step, Written};
pub use mailbox::{Mailbox, Operation};
pub use mifare::{Receipt, Transaction};
pub use model::Model;
#[cfg(feature = "alloc")]
pub use owned::Info;
pub use reader::{
    CardKinds, CardReport, Counters, Entry, Reader, SecurityCode, Slot, StoredSettings,
};
pub use status::{Bin, CardFate, Leftover, Status};
pub use watch::{Change, Event};
pub use {card_core, crt310_proto, kyt_proto};

/// What the other crates of this project need. It is no part of the API.
#[doc(hidden)]
pub mod internal {
    pub use crate::error::refusal::is_unoffered;
    pub use crate::error::{UNLISTED_MEANING, UNLISTED_REMEDY};
    pub use crate::session::{Mode, Request, Session};
    pub use crate::watch::POLL_INTERVAL;
}

/// Logs at the level INFO, if the `tracing` feature is on.
macro_rules! info {
    ($($event:tt)*) => {
        #[cfg(feature = "tracing")]
        tracing::info!(target: "cardpath::session", $($event)*);
    };
}
use info;
