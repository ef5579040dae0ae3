use schemars::JsonSchema;
use serde::Serialize;

use super::context::{Context, rounded};
use crate::diameter::dictionary;
use crate::engine::Results;
use crate::findings::Confidence;
use crate::incidents::{self, IncidentKind, failed_avp_text};
use crate::time::Time;

const MOST_OUTAGES: usize = 100;

/// A stretch of time in which service suffered, with the node where the trouble began.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Incident {
    /// How service suffered, as `diascope explain` takes it.
    pub kind: IncidentKind,
    /// Where it began: the node's identity in lower case, or else its address.
    pub node: String,
    /// The other node of a `refused`, `flapping`, `loop` or `path` incident.
    pub peer: Option<String>,
    /// In seconds since the capture's first packet.
    pub start: f64,
    /// Null where it lasts to the end.
    pub end: Option<f64>,
    /// Of its start, in RFC 3339.
    pub timestamp: String,
    /// It is `likely` where the node's name is inferred, or the cause may be beyond that node.
    pub confidence: Confidence,
    /// The requests that suffered, in it and in its effects.
    pub requests: u64,
    /// Those of them that got an error or no answer.
    pub failed: u64,
    /// Wireshark's numbers for a few packets that show it; the first is where it shows first.
    pub frames: Vec<u64>,
    /// The file of each of `frames`, where there are several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frame_files: Option<Vec<String>>,
    /// What happened, in a few sentences.
    pub message: String,
    /// The nodes whose traffic changed just before, largest first.
    pub triggers: Vec<Mention>,
    /// What followed from it.
    pub effects: Vec<Mention>,
    /// What overload control did about it, and which neighbours were sound.
    pub notes: Vec<String>,
}

/// A node's part in an incident.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Mention {
    /// Its identity in lower case, or else its address.
    pub node: String,
    /// What it did, or what happened to it.
    pub message: String,
}

impl Incident {
    pub(crate) fn new(context: &Context<'_>, incident: &incidents::Incident) -> Incident {
        let network = &context.network;
        let mentions = |all: &[incidents::Mention]| {
            all.iter()
                .map(|it| Mention { node: it.node.label(network), message: it.message.clone() })
                .collect()
        };
        Incident {
            kind: incident.kind,
            node: incident.node.label(network),
            peer: incident.peer.map(|peer| peer.label(network)),
            start: rounded(incident.start.as_seconds(), 6),
            end: incident.end.map(|end| rounded(end.as_seconds(), 6)),
            timestamp: context.timestamp(incident.start),
            confidence: incident.confidence,
            requests: incident.requests,
            failed: incident.failed,
            frames: incident.frames.iter().map(|frame| frame.number()).collect(),
            frame_files: incident.frames.iter().map(|&frame| context.file(frame)).collect(),
            message: incident.message.clone(),
            triggers: mentions(&incident.triggers),
            effects: mentions(&incident.effects),
            notes: incident.notes.clone(),
        }
    }

    /// Its own nodes, then those of its triggers and effects.
    pub(crate) fn nodes(&self) -> impl Iterator<Item = &String> {
        let others = self.triggers.iter().chain(&self.effects).map(|mention| &mention.node);
        [&self.node].into_iter().chain(&self.peer).chain(others)
    }
}

/// Errors of one kind, each counted once for its journey, at the node that made it.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Failure {
    pub node: String,
    pub code: u32,
    pub experimental: bool,
    pub name: Option<&'static str>,
    pub count: u64,
    pub error_message: Option<String>,
    /// The name of the AVP in Failed-AVP, with its value if that names a node or a realm.
    pub failed_avp: Option<String>,
}

/// Commonest first.
pub fn failures(results: &Results<'_>) -> Vec<Failure> {
    let failures = results.engine.incidents.failures().map(|failures| Failure {
        node: results.network.label(failures.author),
        code: failures.result.code,
        experimental: failures.result.experimental,
        name: dictionary::result_name(failures.result.code, failures.result.experimental),
        count: failures.count,
        error_message: failures.detail.and_then(|detail| detail.message.clone()),
        failed_avp: failures
            .detail
            .and_then(|detail| detail.failed_avp.as_ref())
            .map(failed_avp_text),
    });
    let mut failures: Vec<_> = failures.collect();
    failures.sort_by(|a, b| (b.count, &a.node, a.code).cmp(&(a.count, &b.node, b.code)));
    failures
}

/// Two peers to whose connections something happened, over the whole capture.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Peering {
    pub nodes: [String; 2],
    /// Whether they have a connection at the end.
    pub up: bool,
    /// The first times when they had none, in seconds; the end is null where it lasts.
    pub down: Vec<(f64, Option<f64>)>,
    pub connections: u64,
    /// SYNs and INITs that led to no message.
    pub failed_attempts: u64,
    pub zero_windows: u64,
    /// Packets of data that were sent again; those that were only captured twice do not count.
    pub retransmissions: u64,
    /// What happened, a sentence for each sort of thing.
    pub events: Vec<String>,
}

/// Those with more than orderly closes come first.
pub fn peerings(results: &Results<'_>) -> Vec<Peering> {
    let (network, clock) = (&results.network, results.engine.clock(&results.network));
    let mut all = incidents::peerings(network, &results.engine.incidents);
    all.sort_by_key(incidents::Peering::is_orderly);
    let all = all.iter().map(|peering| Peering {
        nodes: peering.parties.map(|party| party.label(network)),
        up: peering.is_up_at(results.summary.capture.clock),
        down: peering
            .outages()
            .into_iter()
            .take(MOST_OUTAGES)
            .map(|(from, to)| (from.as_seconds(), to.map(Time::as_seconds)))
            .collect(),
        connections: peering.lives.len() as u64,
        failed_attempts: peering.attempts.len() as u64,
        zero_windows: peering.zero_windows.len() as u64,
        retransmissions: peering.retransmissions,
        events: incidents::story(network, clock, peering),
    });
    all.filter(|peering| !peering.events.is_empty()).collect()
}
