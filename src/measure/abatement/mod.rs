//! How traffic answered the overload reports.

mod circumstances;
mod conditions;
mod counts;
mod episodes;
mod heard;
mod meter;
mod rate;
mod reaction;
mod rejections;
mod split;
mod steady;
mod step;
mod step_meter;
mod tally;
mod traffic;
mod window;
mod windows;

pub use counts::ByPriority;
pub use episodes::{Episode, Shedding};
pub use meter::AbatementMeter;
pub use rate::RATE_TOLERANCE;
pub use reaction::Reaction;
pub use rejections::Rejections;
pub use step::DRIFT;
pub use tally::{Dispositions, Tally};
pub use traffic::{IN_FLIGHT, TICK};
pub use window::{AbatementWindow, PRIORITY_SHARE, Role};
