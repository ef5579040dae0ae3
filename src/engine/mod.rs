//! Threads and wiring: runs both passes over a file or a tap.

mod first_pass;
mod live;
mod offline;
mod pipeline;
mod rule_engine;
#[cfg(test)]
mod simulation;
mod verdicts;

pub use first_pass::FirstPass;
pub use live::LiveAnalysis;
pub use offline::{Analysis, Results};
pub use rule_engine::{Policy, RuleEngine};
