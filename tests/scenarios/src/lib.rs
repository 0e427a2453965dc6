//! Helpers shared by the scenario tests.

#![allow(clippy::unwrap_used, clippy::panic, missing_debug_implementations)]

pub mod machines;
pub mod proof;
pub mod ways;

use card_sim::{Fault, Faults};

/// A line that loses `count` messages in a row.
pub fn lose(first: u64, count: u64) -> Faults {
    (first..first + count).fold(Faults::none(), |faults, message| {
        faults.place(message, Fault::Drop)
    })
}

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct Readme;
