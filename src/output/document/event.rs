use super::context::addresses;
use super::incident::{Incident, Mention};
use super::peer_event;
use schemars::JsonSchema;
use serde::Serialize;

use super::{Context, Entry, Finding, LoadEntry};
use crate::capture::FrameId;
use crate::findings;
use crate::incidents::{self, IncidentKind};
use crate::state::{self, Change, EventKind, Table};
use crate::time::Time;
use crate::topology::NodeId;

/// One line of the timeline.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Event {
    pub time: f64,
    pub timestamp: String,
    pub node: String,
    /// Null where no packet brought it about, as for an expiry.
    pub frame: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    #[serde(flatten)]
    pub what: What,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct TableEntry {
    /// `reacting` or `reporting`.
    pub table: &'static str,
    #[serde(flatten)]
    pub entry: Entry,
}

/// A finding's own fields; the event has its node and file.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Fault {
    pub rule: &'static str,
    pub severity: findings::Severity,
    pub confidence: findings::Confidence,
    pub count: u64,
    pub first_frame: u64,
    pub last_frame: u64,
    pub frames: Vec<u64>,
    pub message: String,
    pub source: &'static str,
}

/// An incident's own fields; the event has its node.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct IncidentFields {
    pub kind: IncidentKind,
    pub peer: Option<String>,
    pub start: f64,
    pub end: Option<f64>,
    pub confidence: findings::Confidence,
    pub requests: u64,
    pub failed: u64,
    pub frames: Vec<u64>,
    pub message: String,
    pub triggers: Vec<Mention>,
    pub effects: Vec<Mention>,
}

/// The requests that the node sent to one peer in one interval, which ends at the event's time.
/// A link that falls silent has one sample of zeros, and then none.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Traffic {
    pub peer: String,
    /// Null for the sum of all applications past the limit.
    pub application_id: Option<u32>,
    /// In seconds. The last one may be short.
    pub interval: f64,
    pub requests: u64,
    /// The peer's answers that came in the interval.
    pub answers: u64,
    /// Those with a result of 3000 or more.
    pub errors: u64,
    /// Those of the errors that say that a node is too busy.
    pub too_busy: u64,
    /// Requests whose 5 s of waiting for an answer ran out in the interval.
    pub timeouts: u64,
    /// In seconds; null with no answer to a captured request.
    pub mean_response_time: Option<f64>,
}

/// The output of `timeline --format json`, which is written an event at a time.
#[derive(Serialize, JsonSchema)]
pub struct Timeline {
    pub schema: u32,
    /// In time order.
    pub events: Vec<Event>,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(tag = "event", rename_all = "kebab-case")]
pub enum What {
    OcsCreated(TableEntry),
    OcsUpdated(TableEntry),
    OcsEnded(TableEntry),
    OcsExpired(TableEntry),
    LoadChanged(LoadEntry),
    Finding(Fault),
    PeerUp {
        peer: String,
    },
    /// The node is the one that ended it. `reason` is `disconnected`, `closed`, `reset` or `replaced`.
    PeerDown {
        peer: String,
        reason: &'static str,
    },
    NodeRestarted {
        origin_state_id: u32,
    },
    /// The first sign of the name that the node has throughout the timeline.
    NodeNamed {
        addresses: Vec<String>,
        inferred: bool,
        basis: &'static str,
    },
    Traffic(Traffic),

    PeerEvent(peer_event::PeerEvent),
    IncidentStarted(IncidentFields),
    IncidentEnded(IncidentFields),
}

impl What {
    /// Every value of [`What::name`].
    pub const NAMES: [&str; 14] = [
        "ocs-created",
        "ocs-updated",
        "ocs-ended",
        "ocs-expired",
        "load-changed",
        "finding",
        "peer-up",
        "peer-down",
        "node-restarted",
        "node-named",
        "traffic",
        "peer-event",
        "incident-started",
        "incident-ended",
    ];

    /// The entry that changed, if it is one of overload control state.
    pub fn table_entry(&self) -> Option<&TableEntry> {
        match self {
            What::OcsCreated(entry)
            | What::OcsUpdated(entry)
            | What::OcsEnded(entry)
            | What::OcsExpired(entry) => Some(entry),
            _ => None,
        }
    }

    pub fn name(&self) -> &'static str {
        match self {
            What::OcsCreated(_) => "ocs-created",
            What::OcsUpdated(_) => "ocs-updated",
            What::OcsEnded(_) => "ocs-ended",
            What::OcsExpired(_) => "ocs-expired",
            What::LoadChanged(_) => "load-changed",
            What::Finding(_) => "finding",
            What::PeerUp { .. } => "peer-up",
            What::PeerDown { .. } => "peer-down",
            What::NodeRestarted { .. } => "node-restarted",
            What::NodeNamed { .. } => "node-named",
            What::Traffic(_) => "traffic",
            What::PeerEvent(_) => "peer-event",
            What::IncidentStarted(_) => "incident-started",
            What::IncidentEnded(_) => "incident-ended",
        }
    }
}

impl Event {
    pub fn at(
        context: &Context<'_>,
        time: Time,
        frame: Option<FrameId>,
        node: NodeId,
        what: What,
    ) -> Event {
        Event::named(context, time, frame, context.network.label(node), what)
    }

    fn named(
        context: &Context<'_>,
        time: Time,
        frame: Option<FrameId>,
        node: String,
        what: What,
    ) -> Event {
        let (timestamp, file) =
            (context.timestamp(time), frame.and_then(|frame| context.file(frame)));
        Event {
            time: time.as_seconds(),
            timestamp,
            node,
            frame: frame.map(FrameId::number),
            file,
            what,
        }
    }

    /// `None` for a change that no node's table shows.
    pub fn new(context: &Context<'_>, event: &state::Event) -> Option<Event> {
        let (network, topology) = (&context.network, context.network.topology);
        let peer = |end: crate::net::EndpointId| network.label(topology.node(end.peer()).id);
        let (node, what) = match &event.kind {
            EventKind::Ocs(change) => {
                let table = match change.key.table {
                    Table::Reacting => "reacting",
                    Table::Reporting => "reporting",
                    Table::Refused => return None,
                };
                let what = match change.change {
                    Change::Created => What::OcsCreated,
                    Change::Updated => What::OcsUpdated,
                    Change::Ended => What::OcsEnded,
                    Change::Expired => What::OcsExpired,
                };
                let entry = Entry {
                    frame: None,
                    file: None,
                    ..Entry::new(context, &change.key, &change.entry)
                };
                (change.key.node, what(TableEntry { table, entry }))
            }
            EventKind::Load(key, entry) => (
                key.node,
                What::LoadChanged(LoadEntry {
                    frame: None,
                    file: None,
                    ..LoadEntry::new(context, key, entry)
                }),
            ),
            &EventKind::PeerUp(end) => (topology.node(end).id, What::PeerUp { peer: peer(end) }),
            &EventKind::PeerDown(end, departure) => (
                topology.node(end).id,
                What::PeerDown { peer: peer(end), reason: departure.name() },
            ),
            &EventKind::Peer(endpoint, what) => {
                let (node, told) = peer_event::of_endpoint(network, endpoint, what)?;
                let frame =
                    event.frame.filter(|_| !matches!(what, state::PeerEvent::Unanswered(..)));
                return Some(Event::named(context, event.time, frame, node, What::PeerEvent(told)));
            }
            EventKind::AttemptFailed(attempt) => {
                let (node, told) = peer_event::of_attempt(network, attempt);
                return Some(Event::named(
                    context,
                    event.time,
                    Some(attempt.began.frame),
                    node,
                    What::PeerEvent(told),
                ));
            }
            &EventKind::Restarted { node, origin_state } => {
                (node, What::NodeRestarted { origin_state_id: origin_state })
            }
            &EventKind::Named(id) => {
                let (node, basis) =
                    topology.linked(id).and_then(|node| Some((node, node.naming?.basis)))?;
                (
                    id,
                    What::NodeNamed {
                        addresses: addresses(network, node),
                        inferred: basis.is_inferred(),
                        basis: basis.name(),
                    },
                )
            }
        };
        Some(Event::at(context, event.time, event.frame, node, what))
    }

    /// At its start or its end, with all that is known of it.
    pub fn of_incident(
        context: &Context<'_>,
        incident: &incidents::Incident,
        has_ended: bool,
    ) -> Event {
        let Incident {
            kind,
            node,
            peer,
            start,
            end,
            confidence,
            requests,
            failed,
            frames,
            message,
            triggers,
            effects,
            ..
        } = Incident::new(context, incident);
        let fields = IncidentFields {
            kind,
            peer,
            start,
            end,
            confidence,
            requests,
            failed,
            frames,
            message,
            triggers,
            effects,
        };
        match incident.end.filter(|_| has_ended) {
            Some(end) => Event::named(context, end, None, node, What::IncidentEnded(fields)),
            None => Event::named(
                context,
                incident.start,
                incident.frames.first().copied(),
                node,
                What::IncidentStarted(fields),
            ),
        }
    }

    /// At the first message at fault, with the count for the whole capture.
    pub fn of_finding(context: &Context<'_>, finding: &findings::Finding) -> Event {
        let Finding {
            rule,
            severity,
            confidence,
            count,
            first_frame,
            last_frame,
            frames,
            message,
            source,
            ..
        } = Finding::new(context, finding);
        let fault = Fault {
            rule,
            severity,
            confidence,
            count,
            first_frame,
            last_frame,
            frames,
            message,
            source,
        };
        Event::at(
            context,
            finding.first.time,
            Some(finding.first.frame),
            finding.node,
            What::Finding(fault),
        )
    }
}
