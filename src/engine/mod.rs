//! Threads and wiring: runs both passes over a file or a tap.

mod first_pass;
mod live;
mod message_rules;
mod offline;
mod pipeline;
mod results;
mod rule_engine;
#[cfg(test)]
mod simulation;
mod traffic_rules;

pub use first_pass::FirstPass;
pub use live::LiveAnalysis;
pub use offline::Analysis;
pub use results::Results;
pub use rule_engine::RuleEngine;
