//! Every command and reply, against bytes worked out from the manual and in round trips.
#![allow(clippy::unwrap_used, clippy::panic)]

mod cards;
mod literal;
mod reader;
#[cfg(feature = "arbitrary")]
mod round_trip;
mod rules;
