//! The cardpath command line.

fn main() {}
