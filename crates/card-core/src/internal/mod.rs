//! The machinery under both protocol crates. It is no part of the public API, and may change in
//! any release.

pub mod declare;
mod deframer;
mod dialect;
mod echo;
mod exchange;
mod flight;
mod framing;
mod grammar;
mod history;
pub mod micros;
mod snapshot;
mod station;

/// Logs why the link acts, if the `tracing` feature is on. A healthy exchange logs nothing.
macro_rules! decide {
    ($flight:expr, $($why:tt)+) => {
        #[cfg(feature = "tracing")]
        tracing::info!(target: "cardpath::link", command = %$flight.spec.code, $($why)+);
    };
}
use decide;

pub use deframer::{Deframer, Receiver};
pub use dialect::{Dialect, Timers};
pub use framing::{FRAME_CAPACITY, Framing, REPORT_LEN, encode_frame, pad_report};
pub use snapshot::Snapshot;
pub use station::{Replied, Station};

pub use crate::drive::{ABANDONED, CANCEL_LATENCY, Stop, drive_until, receive};
