//! Threads and wiring: runs both passes over a file or a tap.

mod first_pass;
mod live;
mod offline;
mod pipeline;
mod rule_engine;
#[cfg(test)]
mod simulation;
mod verdicts;

pub use first_pass::Recorded;
pub use live::Monitor;
pub use offline::{Analysis, Overview};
pub use rule_engine::{Judge, Policy};
