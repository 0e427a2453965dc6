//! The binary, run as a user runs it.

#![allow(clippy::unwrap_used, clippy::panic)]

mod common;
mod dispenser;
mod field;
mod journal;
mod lines;
mod reader;
mod upkeep;
mod usage;
mod watch;
