//! Counts of traffic: by command, and by what overload and load reports made of it.

mod balance;
mod blind;
mod climate;
mod commands;
mod episodes;
mod flow;
mod load_meter;
mod meter;
mod outcomes;
mod reaction;
mod rejections;
mod steps;
mod tally;
pub mod watch;
mod watches;

pub use balance::{Balance, NextHop, Share, Split, SplitKey};
pub use commands::{CommandId, CommandTraffic, Commands};
pub use episodes::Episode;
pub use load_meter::LoadMeter;
pub use meter::Meter;
pub use outcomes::{OutcomeSummary, Outcomes};
pub use reaction::Reaction;
pub use rejections::Rejections;

pub use tally::{Fates, Samples, Tally};
