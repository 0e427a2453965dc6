//! The journal, batches and tables, against simulators in virtual time.

mod batches;
mod entries;
mod files;
mod kills;
mod rig;
mod site;
mod store;
