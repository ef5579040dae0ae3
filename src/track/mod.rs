//! Identities, transactions, journeys, tables and rates.
//!
//! The [`Tracker`] reads the messages once and writes a [`journal`]. A [`Replay`] of that, in a
//! [`Scene`] that says who is who, gives the tables and their events.

mod clues;
mod constants;
pub mod hop;
pub mod journal;
mod links;
mod per_node;
mod per_shape;
mod recorded;
pub mod tables;
mod topology;
mod tracker;
pub mod traffic;

use std::collections::BTreeSet;

use crate::diameter::overload::{Dialect, DialectOptions};
use crate::diameter::{Name, Names};
use crate::time::{Timestamp, Window};
pub use clues::Clues;
pub use hop::Author;
pub use journal::Sighting;
pub use links::{Links, SideTraffic};
use per_node::PerNode;
pub use per_shape::PerShape;
pub use recorded::Recorded;
pub use tables::Replay;
pub use topology::{GivenName, Node, NodeId, Topology};
pub use tracker::{PATIENCE, Tracker};

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub dialect: Dialect,
    pub names: Vec<GivenName>,
    /// Traffic and findings are counted only here; the tables always see everything.
    pub window: Window,
}

/// All that is known of the network, as a setting for reading the journal.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub topology: &'a Topology,
    pub links: &'a Links,
    pub names: &'a Names,
    pub clues: &'a Clues,
    pub dialect: DialectOptions,
    /// For finding an AVP again; nothing is judged by it.
    pub codes: &'a Dialect,
    /// The first packet's timestamp.
    pub start: Timestamp,
    /// The capture has ended, so what the clues do not show never happens.
    pub is_whole: bool,
    /// The capture is merged from files that overlap in time.
    pub several_probes: bool,
    /// Their clocks were seen to disagree.
    pub skewed: bool,
    pub shared_identities: &'a BTreeSet<Name>,
}

impl Scene<'_> {
    /// A node's identity, or else its address.
    pub fn label(&self, node: NodeId) -> String {
        self.topology.label(node, self.links, self.names)
    }

    /// Whether something happens in the capture, or may yet. `clue` says that it has.
    pub fn may_show(&self, clue: bool) -> bool {
        clue || !self.is_whole
    }

    /// Whether any report or load in the capture may cover this application.
    pub fn is_reported_on(&self, application: u32) -> bool {
        let reporting = &self.clues.reporting_applications;
        reporting.contains(&application)
            || (self.dialect.peer_entry_spans_applications && !reporting.is_empty())
    }

    /// Whether the times of two sightings can be compared.
    pub fn same_clock(&self, one: Sighting, other: Sighting) -> bool {
        !self.several_probes || one.frame.file() == other.frame.file()
    }
}
