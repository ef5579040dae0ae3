//! How traffic answered the overload reports.

mod episodes;
mod meter;
mod reaction;
mod rejections;
mod tally;
mod traffic;
mod window;
mod windows;

pub use episodes::Episode;
pub use meter::AbatementMeter;
pub use reaction::Reaction;
pub use rejections::Rejections;
pub use tally::{Dispositions, Samples, Tally};
pub use traffic::TICK;
pub use window::{AbatementWindow, ByPriority, IN_FLIGHT, PRIORITY_SHARE, RATE_TOLERANCE, Role};
