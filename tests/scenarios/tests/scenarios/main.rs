//! The whole stack against the simulators.

#![allow(clippy::unwrap_used, clippy::panic)]

mod apdus;
mod api;
mod byte_streams;
mod crt310_link;
mod device_server;
mod dispenser;
mod dispenser_state;
mod drive;
mod equipment;
mod events;
mod faltering;
mod half_changed;
mod interruptions;
mod jobs;
mod kyt_docs;
mod kyt_link;
mod no_allocation;
mod patience;
mod script;
mod serial_port;
mod sleep;
mod strict_dispenser;
mod strict_reader;
mod strict_readings;
mod tallies;
mod tries;
