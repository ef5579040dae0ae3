//! How traffic answered the load reports.

mod distribution;
mod meter;

pub use distribution::{LoadDistribution, NextHop, Share, Split, SplitKey};
pub use meter::LoadMeter;
