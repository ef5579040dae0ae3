//! Counts of traffic: by command, and by what overload and load reports made of it.

mod abatement;
mod counts;
mod gaps;
mod history;
mod links;
mod load;
mod messages;
mod outcomes;
mod series;
mod steps;
mod totals;

pub use abatement::{AbatementMeter, AbatementWindow, Episode, Reaction, Rejections};
pub use counts::Counts;
pub use links::LinkTraffic;
pub use load::{LoadDistribution, LoadMeter, NextHop, Share, Split, SplitKey};
pub use outcomes::{OutcomeSummary, Outcomes};
pub use series::Series;
pub use totals::{CommandTraffic, Totals};

pub use abatement::{
    ByPriority, DRIFT, Dispositions, PRIORITY_SHARE, RATE_TOLERANCE, Role, Shedding, Tally,
};
pub use messages::{Batch, MessageSet};
