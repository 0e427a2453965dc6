//! What the card machine protocols share, with no I/O, no clock and no allocator: the [`Link`] and
//! [`Transport`] traits, the loops that join them, [`Outcome`]s, and the formats of cards.
//!
//! ```
//! use card_core::apdu::CommandApdu;
//! use card_core::mifare::Block;
//! use card_core::track::{Track, TrackData};
//!
//! let read = CommandApdu::new(0x00, 0xB0, 0, 0).with_le(256)?;
//! assert!(read.bytes().eq([0x00, 0xB0, 0, 0, 0]));
//! assert!(Block::new(7).is_trailer());
//! assert!(TrackData::new(Track::Two, "NO LETTERS").is_err());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Card data (tracks, keys, codes, UIDs, blocks, amounts and APDU bodies) never appears in `Debug`
//! or in an error.
//!
//! # Features
//!
//! - `alloc` implements [`Transport`] for `Box<T>`.
//! - `arbitrary` generates valid values, for fuzzing. It needs `std`.
//! - `embedded-io` and `embedded-io-async` add the module `uart`, which makes a transport of a
//!   microcontroller's UART. They will always mean version 0.7 of those crates; a later version
//!   would get features of its own.
//! - `serde` covers plain data, and no key or code.
//! - `tracing` logs why a link resends a command or gives it up. It needs `std`.
//!
//! # Panics
//!
//! Nothing here panics, whatever the input or the order of calls.

#![no_std]
#![forbid(unsafe_code)]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(any(test, feature = "arbitrary"))]
extern crate std;

pub mod apdu;
pub mod atr;
pub mod hex;
#[doc(hidden)]
pub mod internal;
pub mod mifare;
pub mod track;
#[cfg(feature = "embedded-io")]
pub mod uart;

#[cfg(feature = "arbitrary")]
mod generate;
#[cfg(feature = "serde")]
mod serialize;

mod asynchronous;
mod command;
mod data;
mod drive;
mod frame;
mod link;
mod outcome;
mod place;
mod time;
mod transport;

pub use asynchronous::{AsyncTransport, Blocking, block_on};
pub use command::{Options, PayloadError, Repeat, ReplyError, RequestError, Spec, Writer};
pub use data::{Data, Text};
pub use drive::{drive, drive_async, drive_cancellable};
pub use frame::{Code, Control, Frame, FrameError, Item, ParseCodeError};
pub use link::Link;
pub use outcome::{Cause, Failure, Outcome};
pub use place::CardPlace;
pub use time::Instant;
pub use transport::{Transport, TransportError};
