//! The protocol of KYTronics card issuing machines (CIM-1000, CDC-1000, CIP-1000, CHM-1800),
//! with no I/O, no clock and no allocator.
//!
//! ```
//! use kyt_proto::command::{ReadStacker, Stacker};
//! use kyt_proto::{Command, Host, Instant, Link, Model, Reply};
//!
//! let mut host = Host::new(Model::Cim1000);
//! let mut now = Instant::ZERO;
//! let mut asked = None;
//! host.start(now, &ReadStacker)?;
//! while let Some(deadline) = host.poll_timeout() {
//!     let Some(bytes) = host.poll_transmit(now) else {
//!         now = deadline;
//!         host.handle_timeout(now);
//!         continue;
//!     };
//!     // In place of a port: a machine that ACKs a command, and replies to the ENQ.
//!     if let Ok((command, _)) = kyt_proto::frame::parse(bytes) {
//!         asked = Some(command.code());
//!         host.handle_input(now, &[0x06]);
//!     } else if let Some(code) = asked.take() {
//!         host.handle_input(now, Reply::new(code, Ok(()), &[2, 0]).encode(&mut [0; 16])?);
//!     }
//! }
//! let reply = host.poll_event().ok_or("no exchange")??;
//! assert_eq!(ReadStacker.parse_reply(Model::Cim1000, reply)?, Stacker::Low);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Link`] gives the order of calls. [`drive`] and [`drive_async`] are that loop, ready made.
//!
//! # Features
//!
//! - `arbitrary` generates valid commands and replies, for fuzzing. It needs `std`.
//! - `serde` covers plain data, and no key or code.
//!
//! # Panics
//!
//! Nothing here panics, whatever the input or the order of calls.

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
