//! What the card machine protocols share.

#![no_std]
#![forbid(unsafe_code)]

#[cfg(any(test, feature = "arbitrary"))]
extern crate std;

pub mod apdu;
pub mod atr;
pub mod hex;
pub mod mifare;
pub mod track;

#[cfg(feature = "arbitrary")]
mod generate;
#[cfg(feature = "serde")]
mod serialize;

mod time;
mod transport;

pub use time::Instant;
pub use transport::{Transport, TransportError};
