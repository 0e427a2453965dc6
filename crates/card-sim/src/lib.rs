//! Simulated card machines, cards and a faulty line, in virtual time.

pub mod card;
