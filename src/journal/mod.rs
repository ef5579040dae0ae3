//! The journal: neutral facts about each message and connection, in a few words each.
//!
//! Names and proof of support often come after the traffic that they explain. So the tracker
//! judges nothing; tables and rules run over the journal once the nodes are known.

mod codec;
mod pattern;
mod per_pattern;
mod record;
mod store;

pub use codec::{Decoder, Encoder};
pub use pattern::{Agents, AnswerPattern, Attempt, HopAvps, Inbound, RequestPattern, Upstream};
pub use per_pattern::PerPattern;
pub use record::*;
pub use store::Journal;
