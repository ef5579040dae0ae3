//! Counts of traffic: by command, and by what overload and load reports made of it.

mod abatement;
mod commands;
mod gaps;
mod history;
mod load;
mod outcomes;
mod steps;

pub use abatement::{AbatementMeter, AbatementWindow, Episode, Reaction, Rejections};
pub use commands::{CommandId, CommandTraffic, Commands};
pub use load::{LoadDistribution, LoadMeter, NextHop, Share, Split, SplitKey};
pub use outcomes::{OutcomeSummary, Outcomes};

pub use abatement::{
    ByPriority, Dispositions, PRIORITY_SHARE, RATE_TOLERANCE, Role, Samples, Tally,
};
