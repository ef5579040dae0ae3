//! Tells each incident of a live run once as it begins, and once as it ends.

use super::document::{Context, Event};
use crate::incidents::{Incident, IncidentKind, Party};
use crate::time::Time;

/// An incident that has been quiet for less may yet go on, and its start may move by as much.
const SETTLING: Time = Time::seconds(10);

#[derive(Clone, Copy)]
pub struct Told {
    pub kind: IncidentKind,
    pub node: Party,
    start: Time,
    /// Once its end has been told.
    end: Option<Time>,
}

#[derive(Default)]
pub struct IncidentLog(Vec<Told>);

impl IncidentLog {
    /// The events that are due, and the incidents that later packets have explained away.
    pub fn news(
        &mut self,
        context: &Context<'_>,
        incidents: &[Incident],
        now: Time,
        is_last: bool,
    ) -> (Vec<Event>, Vec<Told>) {
        let (mut earlier, mut events) = (std::mem::take(&mut self.0), Vec::new());
        for incident in incidents {
            let is_it = |told: &Told| {
                let node = told
                    .node
                    .node()
                    .map_or(told.node, |node| Party::Node(context.network.topology.current(node)));
                node == incident.node
                    && incident.start <= told.end.unwrap_or(now) + SETTLING
                    && told.start <= incident.end.unwrap_or(now) + SETTLING
            };
            let told = earlier.iter().position(is_it).map(|index| earlier.swap_remove(index));
            let has_resumed = told
                .and_then(|told| told.end)
                .is_some_and(|end| incident.end.is_none_or(|new| new > end + SETTLING));
            if told.is_none() || has_resumed {
                events.push(Event::of_incident(context, incident, false));
            }
            let mut end = told.and_then(|told| told.end).filter(|_| !has_resumed);
            if end.is_none() && incident.end.is_some_and(|end| is_last || now - end >= SETTLING) {
                events.push(Event::of_incident(context, incident, true));
                end = incident.end;
            }
            self.0.push(Told {
                kind: incident.kind,
                node: incident.node,
                start: incident.start,
                end,
            });
        }
        events.sort_by(|a, b| a.time.total_cmp(&b.time));
        // One that is over and has gone was only forgotten, to save memory.
        earlier.retain(|told| told.end.is_none());
        (events, earlier)
    }
}
