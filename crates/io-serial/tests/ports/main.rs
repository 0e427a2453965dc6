//! The transports, on pseudo-terminals and on loopback.

#![allow(clippy::unwrap_used, clippy::panic)]

mod pty;
mod tcp;
