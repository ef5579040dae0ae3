//! Analyses Diameter overload control in packet captures.
#![allow(dead_code, unused_imports)]

// In the order that data flows: a module imports only from those above it.
mod limits;

mod time;

mod capture;

mod net;

mod diameter;

mod track;

mod rules;

mod filter;

mod output;

mod cli;

pub use cli::run_command_line;

#[cfg(fuzzing)]
pub mod fuzzing;

#[cfg(test)]
#[path = "../tests/support/mod.rs"]
mod support;
