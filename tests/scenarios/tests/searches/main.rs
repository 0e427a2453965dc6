//! The exhaustive searches. `.ci/run searches` runs them, optimized.

#![allow(clippy::unwrap_used, clippy::panic)]

mod crt310_line_faults;
mod kyt_line_faults;
mod machine_faults;
