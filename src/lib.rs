//! Analyses Diameter overload control (RFC 7683, 8581, 8582 and 8583) in packet captures, and
//! names the node that broke a rule. [`check`] is the place to start.

// In the order that data flows: a module imports only from those above it.
mod limits;

mod time;

mod processors;

mod cache;

mod capture;

mod net;

mod diameter;

mod track;

mod rules;

mod filter;

mod output;

mod cli;

mod api;

pub use api::{Error, Verdict, check, check_reader};
pub use cli::run_command_line;
pub use output::document::Finding;
pub use rules::{Confidence, Severity};

#[cfg(fuzzing)]
pub mod fuzzing;

#[cfg(test)]
#[path = "../tests/support/mod.rs"]
mod support;
