//! The documents of `check` and `report`.

use super::incident::{self, Failure, Incident, Peering};
use super::{
    Capture, Command, Context, Episode, Finding, Link, LoadSource, Node, Remark, SCHEMA, Split,
    load, network, quality,
};
use schemars::JsonSchema;
use serde::Serialize;

use crate::engine::Results;
use crate::findings::{Confidence, Severity};

/// The output of `check`.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Check {
    pub schema: u32,
    pub capture: Capture,
    /// The most harmful first, and the earlier of two alike.
    pub incidents: Vec<Incident>,
    /// Worst first.
    pub findings: Vec<Finding>,
    /// What the capture lacks or hides, and what that means for the findings.
    pub quality: Vec<Remark>,
}

impl Check {
    pub fn new(results: &Results<'_>) -> Check {
        let context = Context::of(results);
        let findings =
            results.findings.iter().map(|finding| Finding::new(&context, finding)).collect();
        Check {
            schema: SCHEMA,
            capture: Capture::new(results),
            incidents: results
                .incidents
                .iter()
                .map(|incident| Incident::new(&context, incident))
                .collect(),
            findings,
            quality: quality::remarks(results),
        }
    }

    pub fn count(&self, severity: Severity) -> u64 {
        self.findings.iter().filter(|finding| finding.severity == severity).count() as u64
    }

    /// The nodes with an error or a warning, worst first.
    pub fn nodes_at_fault(&self) -> Vec<&str> {
        self.nodes_with(Confidence::Likely)
    }

    /// Those with one that is at least this sure.
    pub fn nodes_with(&self, confidence: Confidence) -> Vec<&str> {
        let faults = self.findings.iter().filter(|finding| {
            finding.severity > Severity::Note && finding.confidence >= confidence
        });
        faults
            .map(|finding| finding.node.as_str())
            .collect::<indexmap::IndexSet<_>>()
            .into_iter()
            .collect()
    }
}

/// The output of `report`.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Report {
    #[serde(flatten)]
    pub check: Check,
    pub episodes: Vec<Episode>,
    /// Each node that reports its load.
    pub load: Vec<LoadSource>,
    /// How each node that has a choice splits its realm-routed requests.
    pub splits: Vec<Split>,
    pub nodes: Vec<Node>,
    pub links: Vec<Link>,
    pub commands: Vec<Command>,
    pub failures: Vec<Failure>,
    pub peers: Vec<Peering>,
}

impl Report {
    pub fn new(results: &Results<'_>) -> Report {
        let (context, meter) = (Context::of(results), &results.engine.traffic.abatement);
        let window = results.engine.window(&results.network);
        let mut episodes = meter.episodes();
        episodes.retain(|episode| {
            episode.start.time <= *window.end()
                && episode.end.is_none_or(|end| end.0 >= *window.start())
        });
        Report {
            check: Check::new(results),
            episodes: episodes.iter().map(|episode| Episode::new(&context, episode)).collect(),
            load: load::sources(&context, &results.engine.messages.load.distribution),
            splits: load::splits(&context, &results.engine.messages.load.distribution),
            nodes: network::nodes(&results.network),
            links: network::links(&results.network, &results.engine.totals),
            commands: network::commands(&results.engine.totals),
            failures: incident::failures(results),
            peers: incident::peerings(results),
        }
    }

    /// Every node that it names, with its addresses.
    pub fn all_nodes(&self) -> Vec<(String, Vec<String>)> {
        let incidents = self.check.incidents.iter().flat_map(Incident::nodes);
        let others = incidents
            .chain(self.check.findings.iter().map(|finding| &finding.node))
            .chain(self.episodes.iter().map(|episode| &episode.reporter))
            .chain(self.failures.iter().map(|failure| &failure.node));
        let known = self.nodes.iter().map(|node| (node.name.clone(), node.addresses.clone()));
        known.chain(others.map(|name| (name.clone(), Vec::new()))).collect()
    }

    /// Leaves only what concerns these nodes. Commands are not counted by node, and go.
    pub fn narrow(&mut self, names: &[String]) {
        let has = |name: &String| names.contains(name);
        self.check.incidents.retain(|incident| incident.nodes().any(has));
        self.check.findings.retain(|finding| has(&finding.node));
        self.episodes.retain_mut(|episode| {
            let is_own = has(&episode.reporter) || has(&episode.subject);
            episode.reactions.retain(|reaction| is_own || has(&reaction.node));
            is_own || !episode.reactions.is_empty()
        });
        self.load.retain(|load| has(&load.source));
        self.splits.retain(|split| has(&split.node) || split.hops.iter().any(|hop| has(&hop.node)));
        self.nodes.retain(|node| has(&node.name));
        self.links.retain(|link| has(&link.from) || has(&link.to));
        self.failures.retain(|failure| has(&failure.node));
        self.peers.retain(|peering| peering.nodes.iter().any(has));
        self.commands.clear();
    }
}
