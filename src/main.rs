//! The `burstlab` command.

fn main() {}
