//! The documents that the commands print, as types: JSON is these, and tables are drawn from them.
//!
//! Scripts depend on every field name here. `time` is in seconds since the capture's first
//! packet, and a percentage runs from 0 to 100.

mod capture;
mod context;
mod episode;
mod event;
mod finding;
mod incident;
mod load;
mod network;
mod peer_event;
mod quality;
mod report;
mod state;

pub use capture::Capture;
pub use context::{Context, SCHEMA};
pub use episode::{Episode, Outcomes, Reaction};
pub use event::{Event, Timeline, Traffic, What};
pub use finding::Finding;
pub use incident::{Incident, Mention};
pub use load::{LoadSource, Split};
pub use network::{Command, Link, Node};
pub use quality::Remark;
pub use report::{Check, Report};
pub use state::{Entry, Level, LoadEntry, NodeTables, State};
