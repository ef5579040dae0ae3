use super::context::addresses;
use super::context::rounded;
use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Serialize;

use super::{Context, SCHEMA};
use crate::diameter::overload::IDLE_LOAD;
use crate::state::{self, LoadKey, OcsEntry, OcsKey, Table, Tables};
use crate::time::Time;
use crate::topology::NodeId;

/// The output of `state`: what each node would hold at one instant, if it conformed.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct State {
    pub schema: u32,
    pub time: f64,
    pub timestamp: String,
    pub nodes: Vec<NodeTables>,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct NodeTables {
    pub name: String,
    pub addresses: Vec<String>,
    pub inferred: bool,
    /// Its overload control state (OCS) as a reacting node: the reports that it has received.
    pub reacting: Vec<Entry>,
    /// Its OCS as a reporting node: the reports that it has sent.
    pub reporting: Vec<Entry>,
    pub load: Vec<LoadEntry>,
}

/// What a report asks for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, JsonSchema)]
pub struct Level {
    /// `loss` or `rate`.
    pub algorithm: &'static str,
    /// Percent. Absent under the rate algorithm, and from a 3GPP report on only some requests.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reduction: Option<u32>,
    /// In req/s.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_rate: Option<u32>,
}

impl From<state::Level> for Level {
    fn from(level: state::Level) -> Level {
        let (reduction, max_rate) = match level {
            state::Level::Reduction(percent) => (Some(percent), None),
            state::Level::MaxRate(rate) => (None, Some(rate)),
            state::Level::Specific => (None, None),
        };
        Level { algorithm: level.algorithm().name(), reduction, max_rate }
    }
}

impl std::fmt::Display for Level {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let level = self
            .reduction
            .map(state::Level::Reduction)
            .or(self.max_rate.map(state::Level::MaxRate));
        level.unwrap_or(state::Level::Specific).fmt(f)
    }
}

/// One entry of overload control state.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
pub struct Entry {
    /// `host`, `realm` or `peer`.
    #[serde(rename = "type")]
    pub kind: &'static str,
    /// Null in a dialect where a peer entry covers every application.
    pub application_id: Option<u32>,
    /// The host, realm or peer that is overloaded.
    pub subject: String,
    /// In a reporting entry: the peer that gets it, or the host or realm that its rate is for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<String>,
    /// `active`, `ended` or `expired`.
    pub status: &'static str,
    /// In decimal, since real ones pass 2^53.
    pub sequence: String,
    #[serde(flatten)]
    pub level: Level,
    /// The time at which it stops being active, or did.
    pub expires: f64,
    /// The packet that brought this sequence number. An event has its own `frame` instead.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frame: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
}

impl Entry {
    pub fn new(context: &Context<'_>, key: &OcsKey, entry: &OcsEntry) -> Entry {
        Entry {
            kind: key.kind.name(),
            application_id: key.application,
            subject: context.network.identities.text(key.subject).into(),
            target: key.target.map(|target| context.network.label(target)),
            status: entry.status.name(),
            sequence: entry.report.sequence.to_string(),
            level: entry.report.level.into(),
            expires: entry.expires.as_seconds(),
            frame: Some(entry.since.frame.number()),
            file: context.file(entry.since.frame),
        }
    }
}

/// The last load that a node heard from one source.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
pub struct LoadEntry {
    /// `host` or `peer`.
    #[serde(rename = "type")]
    pub kind: &'static str,
    pub source: String,
    /// 65535 is idle, and 0 fully loaded.
    pub value: u16,
    /// The same as a percentage, where 100 is fully loaded.
    pub busy: f64,
    /// The packet that brought this value. An event has its own `frame` instead.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frame: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
}

pub fn percent_busy(value: u16) -> f64 {
    rounded(100.0 * (1.0 - f64::from(value) / IDLE_LOAD as f64), 1)
}

impl LoadEntry {
    pub fn new(context: &Context<'_>, key: &LoadKey, entry: &state::LoadEntry) -> LoadEntry {
        LoadEntry {
            kind: key.kind.name(),
            source: context.network.identities.text(key.source).into(),
            value: entry.value,
            busy: percent_busy(entry.value),
            frame: Some(entry.since.frame.number()),
            file: context.file(entry.since.frame),
        }
    }
}

impl State {
    pub fn new(context: &Context<'_>, tables: &Tables, time: Time) -> State {
        let network = &context.network;
        let empty = |id: NodeId| NodeTables {
            name: network.label(id),
            addresses: network
                .topology
                .linked(id)
                .map(|node| addresses(network, node))
                .unwrap_or_default(),
            inferred: network.topology.is_inferred(id),
            reacting: Vec::new(),
            reporting: Vec::new(),
            load: Vec::new(),
        };
        let mut nodes: BTreeMap<_, _> =
            network.topology.nodes().iter().map(|node| (node.id, empty(node.id))).collect();
        for (key, entry) in tables.ocs.entries() {
            let node =
                nodes.entry(network.topology.current(key.node)).or_insert_with(|| empty(key.node));
            if key.table == Table::Reacting { &mut node.reacting } else { &mut node.reporting }
                .push(Entry::new(context, key, entry));
        }
        for (key, entry) in tables.loads.iter() {
            let node =
                nodes.entry(network.topology.current(key.node)).or_insert_with(|| empty(key.node));
            node.load.extend(entry.map(|entry| LoadEntry::new(context, key, &entry)));
        }
        let mut nodes: Vec<_> = nodes.into_values().collect();
        nodes.sort_by(|a, b| a.name.cmp(&b.name));
        State { schema: SCHEMA, time: time.as_seconds(), timestamp: context.timestamp(time), nodes }
    }
}
