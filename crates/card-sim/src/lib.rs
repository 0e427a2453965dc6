//! Simulated card machines, cards and a faulty line, in virtual time.

#![forbid(unsafe_code)]

pub mod card;
pub mod crt310;
mod device;
mod fault;
pub mod kyt;
mod line;
mod sim;
mod world;

pub use device::Simulated;
pub use fault::{Fault, FaultKind, Faults};
pub use sim::Sim;
pub use {card_core, crt310_proto, kyt_proto};
