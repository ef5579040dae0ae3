//! What a tap tells of the tables, with nothing told twice.

use foldhash::{HashMap, HashSet};

use crate::diameter::Identity;
use crate::state::{Change, Event, EventKind, OcsChange, OcsKey, Status, Tables};
use crate::time::Time;
use crate::topology::NetworkView;

/// Events to be told, less those that judging again would tell twice.
#[derive(Default)]
pub struct PendingEvents {
    pub events: Vec<Event>,
    names: HashSet<Identity>,
    /// Expiries told by the clock alone, which a late packet can put back in the future.
    pub early_expiries: Vec<(OcsKey, Time)>,
}

impl PendingEvents {
    #[inline]
    pub fn push(&mut self, network: &NetworkView<'_>, events: &[Event]) {
        for event in events {
            let is_new = match event.kind {
                EventKind::Named(node) => {
                    network.topology.name(node).is_some_and(|name| self.names.insert(name))
                }
                EventKind::Ocs(OcsChange { change: Change::Expired, key, entry, .. }) => {
                    !self.early_expiries.contains(&(key, entry.expires))
                }
                _ => true,
            };
            self.events.extend(is_new.then_some(*event));
        }
    }

    pub fn push_early(&mut self, network: &NetworkView<'_>, events: &[Event]) {
        self.push(network, events);
        for event in events {
            if let EventKind::Ocs(OcsChange { key, entry, .. }) = event.kind
                && !self.early_expiries.contains(&(key, entry.expires))
            {
                self.early_expiries.push((key, entry.expires));
            }
        }
    }
}

/// The events that bring a reader of `old` to the entries of `new`, each at its own time.
pub fn differences(network: &NetworkView<'_>, old: &Tables, new: &Tables) -> Vec<Event> {
    let current = |node| network.topology.current(node);
    let ocs_key =
        |key: &OcsKey| OcsKey { node: current(key.node), target: key.target.map(current), ..*key };
    let held: HashMap<_, _> = old.ocs.entries().map(|(key, held)| (ocs_key(key), *held)).collect();
    let mut events = Vec::new();
    for (slot, &key, entry) in new.ocs.slots.numbered() {
        let Some(entry) = *entry else { continue };
        let previous = held.get(&ocs_key(&key)).copied();
        let same = previous.filter(|held| held.report == entry.report);
        let at_packet = (entry.since.time, Some(entry.since.frame));
        let (change, (time, frame)) = match (entry.status, same) {
            // A clock that ran ahead of a late packet is no reason to take an expiry back.
            (Status::Active, Some(_)) => continue,
            (status, Some(held)) if held.status == status => continue,
            (Status::Expired, _) => (Change::Expired, (entry.expires, None)),
            (Status::Ended, _) => (Change::Ended, at_packet),
            (Status::Active, None) if previous.is_some() => (Change::Updated, at_packet),
            (Status::Active, None) => (Change::Created, at_packet),
        };
        let kind = EventKind::Ocs(OcsChange { change, slot, key, entry, previous });
        events.push(Event { time, frame, kind });
    }
    let values = old.loads.iter().filter_map(|(key, held)| Some((key, held.as_ref()?.value)));
    let values: HashMap<_, _> =
        values.map(|(key, value)| ((current(key.node), key.kind, key.source), value)).collect();
    for (&key, entry) in new.loads.iter() {
        let held = values.get(&(current(key.node), key.kind, key.source));
        if let Some(entry) = entry.filter(|entry| held != Some(&entry.value)) {
            let (time, frame) = (entry.since.time, Some(entry.since.frame));
            events.push(Event { time, frame, kind: EventKind::Load(key, entry) });
        }
    }
    events.sort_by_key(|event| event.time);
    events
}
