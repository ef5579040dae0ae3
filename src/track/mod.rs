//! The first pass. The [`Tracker`] reads the messages once, judges nothing, and writes the journal.

mod by_session;
mod counts;
mod journey;
mod losses;
mod nat;
mod patterns;
mod pending;
mod request;
mod restarts;
mod retries;
mod sessions;
mod settings;
mod skew;
mod slot_index;
mod template;
mod templates;
mod tracker;
mod transactions;

pub use pending::{LONGEST_WAIT, MessageIds, Pending};
pub use settings::Settings;
pub use tracker::Tracker;
pub use transactions::ANSWER_TIMEOUT;
