//! The simulators, driven with literal bytes.

#![allow(clippy::unwrap_used, clippy::panic)]

mod crt310;
mod kyt;
