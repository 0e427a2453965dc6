//! The inputs, the baselines and the measured work that the benchmarks share.

#![allow(clippy::unwrap_used, missing_debug_implementations)]

pub mod baseline;
pub mod corpus;
pub mod protocol;
#[cfg(target_os = "linux")]
pub mod wire;
pub mod work;
