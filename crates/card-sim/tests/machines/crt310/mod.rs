//! The simulated CRT-310.

mod commands;
mod faults;
mod link;
