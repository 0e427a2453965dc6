//! The journal, batches and tables, against simulators in virtual time.

#![allow(clippy::unwrap_used, clippy::panic)]

mod batches;
mod entries;
mod files;
mod kills;
mod rig;
mod site;
mod store;
