//! Narrows a timeline to some nodes, applications and kinds of event.

use crate::output::document::{Episode, Event, Incident, What};

/// An empty list lets everything through.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    /// Whole names.
    pub nodes: Vec<String>,
    pub applications: Vec<u32>,
    /// Values of [`What::name`].
    pub events: Vec<String>,
}

impl Selection {
    /// An event of a link belongs to both its nodes, and one of no application to them all.
    pub fn admits(&self, event: &Event) -> bool {
        let (peer, application) = match &event.what {
            What::Traffic(traffic) => (Some(&traffic.peer), traffic.application_id),
            What::PeerUp { peer } | What::PeerDown { peer, .. } => (Some(peer), None),
            What::PeerEvent(event) => (Some(&event.peer), None),
            What::IncidentStarted(incident) | What::IncidentEnded(incident) => {
                (incident.peer.as_ref(), None)
            }
            other => (None, other.table_entry().and_then(|change| change.entry.application_id)),
        };
        self.has_event(event.what.name())
            && self.has_application(application)
            && (self.has_node(&event.node) || peer.is_some_and(|peer| self.has_node(peer)))
    }

    /// An episode goes with the event that opens it.
    pub fn admits_episode(&self, episode: &Episode) -> bool {
        self.has_event("ocs-created")
            && self.has_application(episode.application_id)
            && self.has_node(&episode.reporter)
    }

    pub fn admits_incident(&self, incident: &Incident) -> bool {
        self.has_event("incident-started")
            && (self.has_node(&incident.node)
                || incident.peer.iter().any(|peer| self.has_node(peer)))
    }

    pub fn has_event(&self, name: &str) -> bool {
        self.events.is_empty() || self.events.iter().any(|event| event == name)
    }

    fn has_node(&self, name: &String) -> bool {
        self.nodes.is_empty() || self.nodes.contains(name)
    }

    fn has_application(&self, id: Option<u32>) -> bool {
        self.applications.is_empty() || id.is_none_or(|id| self.applications.contains(&id))
    }
}
