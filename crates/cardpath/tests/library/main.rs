//! The library, on the simulators.

#![allow(clippy::unwrap_used, clippy::panic)]

mod check;
#[cfg(all(feature = "job-file", feature = "sim", feature = "xlsx"))]
mod journal;
mod reader;
mod serde;
mod watched;
