//! Whole operations on devices that falter, judged by where the card really is and what it holds.

pub mod cases;
pub mod findings;
pub mod further;
mod judge;
mod memory;
pub mod rig;
pub mod search;
