//! Finds the cause of a Diameter outage in a packet capture, and the node that broke a rule of
//! overload control (DOIC: RFC 7683, 8581, 8582 and 8583). [`check`] is the place to start.

// In the order that data flows: a module imports only from those above it.
mod limits;

mod time;

mod threads;

mod fast_paths;

mod diameter;

mod words;

mod anonymise;

mod capture;

mod net;

mod extract;

mod journal;

mod topology;

mod track;

mod state;

mod measure;

mod findings;

mod rules;

mod incidents;

mod engine;

mod filter;

mod inspect;

mod stats;

mod output;

mod compare;

mod tui;

mod cli;

mod api;

pub use api::{Error, Verdict, check, check_reader};
pub use cli::run_command_line;
pub use findings::{Confidence, Requirement, Severity};
pub use output::document::Finding;

pub use incidents::IncidentKind;
pub use output::document::{Incident, Mention};

#[cfg(fuzzing)]
pub mod fuzzing;

#[cfg(test)]
#[path = "../tests/support/mod.rs"]
mod support;

#[cfg(test)]
mod testing;
