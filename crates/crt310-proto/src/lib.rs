//! The protocol of the Creator CRT-310-NU01 motorized card reader, with no I/O, no clock and no
//! allocator.

#![no_std]
#![forbid(unsafe_code)]

#[cfg(test)]
extern crate std;

pub mod command;
mod decoder;
mod error;
pub mod frame;
pub mod hid;
mod host;
mod reply;

pub use card_core::{self, Failure, Instant, Link};
pub use command::Command;
pub use decoder::Decoder;
pub use error::{ErrorCode, ReplyError};
pub use host::{Framing, Host};
pub use reply::{CardPosition, Reply};
