use super::context::{addresses, rounded};
use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Serialize;

use super::Outcomes;
use crate::diameter::dictionary;
use crate::diameter::overload::feature;
use crate::measure::{CommandTraffic, Counts, Totals};
use crate::time::Time;
use crate::topology::NetworkView;

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Node {
    pub name: String,
    pub addresses: Vec<String>,
    pub inferred: bool,
    /// Where its name is from: `configuration`, `capabilities`, `watchdog`, `route-record`,
    /// `origin-host`, `shown` or `guessed`. Null for a node that goes by its address.
    pub basis: Option<&'static str>,
    /// `agent`, or any of `client` and `server`; none, if it sent only base messages.
    pub roles: Vec<&'static str>,
    /// What it was seen to support: any of `doic`, `rate`, `peer` and `load`.
    pub support: Vec<&'static str>,
}

/// The requests that one node sent to another, over all their connections of one transport.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Link {
    pub from: String,
    pub to: String,
    pub transport: &'static str,
    pub connections: u64,
    pub requests: u64,
    pub answered: u64,
    /// Answered with a result of 3000 or more.
    pub failed: u64,
    /// With no answer in the capture, though it went on for 5 s more.
    pub unanswered: u64,
    /// In seconds.
    pub mean_response_time: Option<f64>,
    pub max_response_time: Option<f64>,
}

/// One command of one application. A message counts once for each hop on which it was seen.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Command {
    /// The codes are null for the sum of all commands past the limit.
    pub application_id: Option<u32>,
    pub application: Option<&'static str>,
    pub command_code: Option<u32>,
    pub command: Option<&'static str>,
    pub requests: u64,
    #[serde(flatten)]
    pub outcomes: Outcomes,
}

fn names_of<const N: usize>(flags: [(&'static str, bool); N]) -> Vec<&'static str> {
    flags.into_iter().filter(|flag| flag.1).map(|flag| flag.0).collect()
}

pub fn nodes(network: &NetworkView<'_>) -> Vec<Node> {
    let nodes = network.topology.nodes().iter().map(|node| {
        let evidence = || node.endpoints.iter().map(|&endpoint| network.evidence.of(endpoint));
        let is_agent =
            node.relays || evidence().any(|endpoint| endpoint.acts_for_others(node.name()));
        let serves = node
            .endpoints
            .iter()
            .any(|&endpoint| network.evidence.of(endpoint.peer()).sent_requests)
            || evidence().any(|endpoint| endpoint.has_answered());
        // What an agent only passes on says nothing of its own support.
        let bits = evidence().fold(0, |bits, endpoint| {
            bits | if is_agent { endpoint.written_bits } else { endpoint.feature_bits }
        });
        let peer = !node.peer_support.is_empty();
        let load = !node.load_support.is_empty()
            || (!is_agent && evidence().any(|endpoint| endpoint.sent_load));
        Node {
            name: network.label(node.id),
            addresses: addresses(network, node),
            inferred: network.topology.is_inferred(node.id),
            basis: node.naming.map(|naming| naming.basis.name()),
            roles: names_of([
                ("agent", is_agent),
                ("client", !is_agent && evidence().any(|endpoint| endpoint.sent_requests)),
                ("server", !is_agent && serves),
            ]),
            support: names_of([
                ("doic", bits != 0 || peer),
                ("rate", bits & feature::RATE != 0),
                ("peer", peer),
                ("load", load),
            ]),
        }
    });
    let mut nodes: Vec<_> = nodes.collect();
    nodes.sort_by(|a, b| a.name.cmp(&b.name));
    nodes
}

pub fn links(network: &NetworkView<'_>, totals: &Totals) -> Vec<Link> {
    let mut sums = BTreeMap::<_, (u64, Counts)>::new();
    for &(endpoint, ref counts) in totals.endpoints.rows() {
        let [from, to] =
            [endpoint, endpoint.peer()].map(|endpoint| network.topology.node(endpoint).id);
        let transport = network.connections.of(endpoint).connection.transport;
        let (connections, sum) = sums.entry((from, to, transport)).or_default();
        *connections += 1;
        *sum += counts;
    }
    let links = sums.into_iter().map(|((from, to, transport), (connections, sum))| {
        let per = |wait: Time, answers: u64| {
            (sum.answers > 0).then(|| rounded(wait.as_seconds() / answers as f64, 6))
        };
        Link {
            from: network.label(from),
            to: network.label(to),
            transport: transport.name(),
            connections,
            requests: sum.requests,
            answered: sum.answers,
            failed: sum.errors,
            unanswered: sum.overdue - sum.late,
            mean_response_time: per(sum.total_latency, sum.answers),
            max_response_time: per(sum.longest_latency, 1),
        }
    });
    let mut links: Vec<_> = links.collect();
    links.sort_by(|a, b| (b.requests, &a.from, &a.to).cmp(&(a.requests, &b.from, &b.to)));
    links
}

pub fn commands(totals: &Totals) -> Vec<Command> {
    let describe = |codes: Option<(u32, u32)>, traffic: &CommandTraffic| Command {
        application_id: codes.map(|codes| codes.0),
        application: codes.and_then(|codes| dictionary::application_name(codes.0)),
        command_code: codes.map(|codes| codes.1),
        command: codes.and_then(|codes| dictionary::command_name(codes.1)),
        requests: traffic.requests,
        outcomes: (&traffic.outcomes.summary()).into(),
    };
    let mut all: Vec<_> =
        totals.commands.rows().map(|(codes, traffic)| describe(*codes, traffic)).collect();
    all.sort_by_key(|command| {
        let codes = (command.application_id, command.command_code);
        (command.command_code.is_none(), std::cmp::Reverse(command.requests), codes)
    });
    all
}
