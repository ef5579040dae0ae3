//! Tables, trees, JSON, HTML and the terminal browser.

pub mod document;
pub mod html;
mod incident_log;
pub mod junit;
mod live_log;
mod markup;
pub mod metrics;
pub mod stats;
pub mod table;
pub mod text;
pub mod timeline;

pub use live_log::{LiveClock, LiveLog, LiveNotice, LogLine};
