//! What the card machine protocols share.

#![no_std]
#![forbid(unsafe_code)]

#[cfg(test)]
extern crate std;

mod time;
mod transport;

pub use time::Instant;
pub use transport::{Transport, TransportError};
