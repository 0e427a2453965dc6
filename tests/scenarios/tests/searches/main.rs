//! The exhaustive searches. `.ci/run searches` runs them, optimized, but for those whose names start
//! with `long_`, which `.ci/run long-searches` runs.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod crt310_line_faults;
mod dropped;
mod kyt_line_faults;
mod machine_faults;
mod model;
mod soak;
mod storm;
