//! Identities, transactions, journeys, tables and rates.
//!
//! The [`Tracker`] reads the messages once and writes a [`journal`]. A [`Replay`] of that, in a
//! [`NetworkView`] that says who is who, gives the tables and their events.

mod counts;
mod journey;
mod pattern_key;
mod patterns;
mod pending;
mod restarts;
mod sessions;
mod settings;
mod skew;
mod slot_index;
mod template;
mod templates;
mod tracker;

pub use settings::Settings;
pub use tracker::{ANSWER_TIMEOUT, Tracker};
