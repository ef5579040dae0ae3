//! All that is known of the network, for reading the journal.

use std::collections::BTreeSet;

use super::connections::Connections;
use super::evidence::IdentityEvidence;
use super::{NodeId, Topology};
use crate::diameter::overload::{Dialect, DialectOptions};
use crate::diameter::{Identities, Identity};
use crate::journal::MessageRef;
use crate::time::Time;
use crate::time::Timestamp;

/// All that is known of the network, as a setting for reading the journal.
#[derive(Clone, Copy)]
pub struct NetworkView<'a> {
    pub topology: &'a Topology,
    pub connections: &'a Connections,
    pub identities: &'a Identities,
    pub evidence: &'a IdentityEvidence,
    pub dialect: DialectOptions,
    /// For finding an AVP again; nothing is judged by it.
    pub codes: &'a Dialect,
    /// The first packet's timestamp.
    pub start: Timestamp,
    /// How long a node surely waits for an answer.
    pub answer_timeout: Time,
    /// Its labels are for people. In JSON, a node goes by its identity alone.
    pub is_for_text: bool,
    /// The capture has ended, so what the evidence does not show never happens.
    pub is_whole: bool,
    /// The capture is merged from files that overlap in time.
    pub several_probes: bool,
    /// Their clocks were seen to disagree.
    pub skewed: bool,
    pub shared_identities: &'a BTreeSet<Identity>,
}

impl NetworkView<'_> {
    /// A node's identity, or else its address.
    pub fn name_or_address(&self, node: NodeId) -> String {
        self.topology.label(node, self.connections, self.identities)
    }

    /// The same, but in text no two nodes share one.
    pub fn label(&self, node: NodeId) -> String {
        let name = self.name_or_address(node);
        match self
            .topology
            .linked(node)
            .filter(|node| self.is_for_text && self.topology.shares_name(node))
        {
            Some(node) => {
                format!("{name}@{}", self.topology.place(node.endpoints[0], self.connections))
            }
            None => name,
        }
    }

    /// Whether something happens in the capture, or may yet. `is_seen` says that it has.
    pub fn may_show(&self, is_seen: bool) -> bool {
        is_seen || !self.is_whole
    }

    /// Whether any report or load in the capture may cover this application.
    pub fn is_reported_on(&self, application: u32) -> bool {
        let reporting = &self.evidence.reporting_applications;
        reporting.contains(&application)
            || (self.dialect.peer_entry_spans_applications && !reporting.is_empty())
    }

    /// Whether the times of two messages can be compared.
    pub fn same_clock(&self, one: MessageRef, other: MessageRef) -> bool {
        !self.several_probes || one.frame.file() == other.frame.file()
    }
}
