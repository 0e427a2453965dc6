//! The protocol of KYTronics card issuing machines (CIM-1000, CDC-1000, CIP-1000, CHM-1800),
//! with no I/O, no clock and no allocator.

#![no_std]
#![forbid(unsafe_code)]

#[cfg(any(test, feature = "arbitrary"))]
extern crate std;

pub mod command;
mod decoder;
mod error;
pub mod frame;
mod host;
mod model;
mod reply;

pub use card_core::{
    self, AsyncTransport, CardPlace, Cause, Code, Control, Data, Failure, Frame, FrameError,
    Instant, Item, Link, Options, Outcome, PayloadError, Repeat, RequestError, Spec, Text,
    Transport, TransportError, Writer, apdu, atr, drive, drive_async, drive_cancellable, mifare,
    track,
};
pub use command::Command;
pub use decoder::Decoder;
pub use error::{ErrorCode, ReplyError};
pub use host::Host;
pub use model::{Model, ParseModelError};
pub use reply::Reply;
