//! The operations with no front end above them.

#![allow(clippy::unwrap_used, clippy::panic)]

mod firmware;
mod mailbox;
mod values;
