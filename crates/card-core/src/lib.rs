//! What the card machine protocols share.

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

#[cfg(feature = "arbitrary")]
mod generate;
#[cfg(feature = "serde")]
mod serialize;

mod asynchronous;
mod command;
mod data;
mod frame;
mod link;
mod outcome;
mod place;
mod time;
mod transport;

pub use asynchronous::{AsyncTransport, drive_async};
pub use command::{Options, PayloadError, Repeat, ReplyError, RequestError, Spec, Writer};
pub use data::{Data, Text};
pub use frame::{Code, Control, Frame, FrameError, Item, ParseCodeError};
pub use link::{Link, drive, drive_cancellable};
pub use outcome::{Cause, Failure, Outcome};
pub use place::CardPlace;
pub use time::Instant;
pub use transport::{Transport, TransportError};
