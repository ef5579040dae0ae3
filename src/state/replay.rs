//! Replays the journal into every node's overload and load tables, and says what changes.

use super::event::{Event, EventKind, ReportUpdate};
use super::ocs::ValidReport;
use super::peer::{PeerEvent, Peers};
use super::tables::{LoadEntry, Tables};
use super::transaction::{Stage, Transaction};
use crate::diameter::Header;
use crate::diameter::overload::VaryingFields;
use crate::journal::{
    Answer, AnswerPattern, Entry, Paired, PatternId, PeerMessage, PerPattern, Record,
    RequestPattern,
};

use foldhash::HashSet;

use super::hop::Hop;
use super::updates::{TableUpdates, Update};
use crate::time::Time;
use crate::topology::{NetworkView, NodeId};

#[derive(Clone, Default)]
pub struct Replay {
    pub tables: Tables,
    requests: Vec<RequestPattern>,
    answers: Vec<AnswerPattern>,
    request_updates: PerPattern<TableUpdates>,
    answer_updates: PerPattern<TableUpdates>,
    named: HashSet<NodeId>,
    peers: Peers,
    /// What the last record or advance brought about.
    events: Vec<Event>,
    updates: Vec<ReportUpdate>,
}

impl Replay {
    /// Lets time pass with no record.
    #[inline(always)]
    pub fn advance(&mut self, now: Time) {
        self.events.clear();
        self.updates.clear();
        if now >= self.tables.ocs.quiet_until() {
            self.expire(now);
        }
    }

    #[cold]
    fn expire(&mut self, now: Time) {
        while let Some(change) = self.tables.ocs.expire_next(now) {
            let (time, kind) = (change.entry.expires, EventKind::Ocs(change));
            self.events.push(Event { time, frame: None, kind });
        }
    }

    #[inline]
    pub fn apply(&mut self, network: &NetworkView<'_>, &Record { at, ref entry }: &Record) {
        self.advance(at.time);
        let (updates, varying) = match entry {
            &Entry::Request { pattern, .. } if network.dialect.reports_in_requests => {
                let updates = self.request_updates.get_or_make(pattern, |id| {
                    let pattern = &self.requests[id as usize];
                    self.tables.updates(
                        &Hop::of_request(network, pattern),
                        pattern.origin_realm,
                        [None; 2],
                    )
                });
                (updates, &VaryingFields::default())
            }
            Entry::Request { .. } => return,
            Entry::Answer(answer) => {
                let updates = self.answer_updates.get_or_make(answer.pattern, |id| {
                    let pattern = &self.answers[id as usize];
                    self.tables.updates(
                        &Hop::of_answer(network, pattern),
                        pattern.origin_realm,
                        pattern.target,
                    )
                });
                (updates, &answer.varying)
            }
            other => {
                let kind = self.other(network, other, at.time);
                return self.events.extend(kind.map(|kind| Event::at(at, kind)));
            }
        };
        for &Update { slot, index, report, by_agent, sender, author } in &updates.reports {
            let report =
                ValidReport { sequence: varying.sequence(index.into(), report.sequence), ..report };
            let (&key, &mut held) = self.tables.ocs.slots.at_mut(slot);
            let change = self.tables.ocs.offer(slot, &report, at, sender);
            if let Some(author) = author {
                let taken = change.is_some();
                self.updates.push(ReportUpdate {
                    key,
                    report,
                    author,
                    by_agent,
                    sender,
                    at,
                    held,
                    taken,
                });
            }
            if let Some(change) = change {
                self.events.push(Event::at(at, EventKind::Ocs(change)));
            }
        }
        for &(slot, index, value) in &updates.loads {
            let ((key, held), value) =
                (self.tables.loads.at_mut(slot), varying.load(index.into(), value));
            if held.is_none_or(|held| held.value != value) {
                let entry = *held.insert(LoadEntry { value, since: at });
                self.events.push(Event::at(at, EventKind::Load(*key, entry)));
            }
        }
    }

    /// The step of a transaction that the record is, if it is one.
    #[inline]
    pub fn transaction(&self, record: &Record) -> Option<Transaction> {
        let of_request = |pattern, stage| {
            let &RequestPattern { sender, application, command, .. } = self.request(pattern);
            Transaction { requester: sender, application, command, is_application: true, stage }
        };
        Some(match record.entry {
            Entry::Request { pattern, .. } => of_request(pattern, Stage::Sent),
            Entry::Overdue(request) => {
                of_request(request.pattern, Stage::Overdue { sent: request.at.time })
            }
            Entry::Answer(Answer { pattern, ref request, latency, .. }) => {
                let &AnswerPattern { sender, application, command, result, .. } =
                    self.answer(pattern);
                let request = request.as_ref().map(|request| Paired {
                    sent: request.at,
                    latency,
                    late: request.late,
                });
                let stage = Stage::Answered { result, request };
                Transaction {
                    requester: sender.peer(),
                    application,
                    command,
                    is_application: true,
                    stage,
                }
            }
            Entry::PeerMessage(ref message) => {
                let PeerMessage { sender, application, command, flags, result, request, .. } =
                    **message;
                let (requester, stage) = match flags & Header::REQUEST {
                    0 => (sender.peer(), Stage::Answered { result, request }),
                    _ => (sender, Stage::Sent),
                };
                Transaction { requester, application, command, is_application: false, stage }
            }
            Entry::PeerOverdue { sender, application, command, sent } => {
                let stage = Stage::Overdue { sent: sent.time };
                Transaction {
                    requester: sender,
                    application,
                    command,
                    is_application: false,
                    stage,
                }
            }
            _ => return None,
        })
    }

    /// Takes in a record that no table has a part in.
    fn other(&mut self, network: &NetworkView<'_>, entry: &Entry, now: Time) -> Option<EventKind> {
        match entry {
            Entry::DefineRequest(pattern) => self.requests.push(RequestPattern::clone(pattern)),
            Entry::DefineAnswer(pattern) => self.answers.push(AnswerPattern::clone(pattern)),
            Entry::ResetPatterns => {
                self.requests.clear();
                self.answers.clear();
                self.reset_updates();
            }
            Entry::PeerMessage(message) => return self.peers.message(message, now).map(Into::into),
            &Entry::PeerOverdue { sender, command, sent, .. } => {
                return Some(EventKind::Peer(
                    sender.peer(),
                    PeerEvent::Unanswered(command, sent.time),
                ));
            }
            &Entry::Signal { sender, signal, .. } => {
                return self.peers.signal(sender, signal).map(Into::into);
            }
            Entry::AttemptFailed(attempt, _) => return Some(EventKind::AttemptFailed(**attempt)),
            &Entry::Closed(endpoint, departure) => {
                return self.peers.closed(endpoint, departure).map(Into::into);
            }
            &Entry::Restarted { host, origin_state }
                if !network.shared_identities.contains(&host) =>
            {
                return Some(EventKind::Restarted {
                    node: network.topology.named(host),
                    origin_state,
                });
            }
            &Entry::NameSeen(endpoint, name) => {
                let node = network.topology.node(endpoint);
                return (node.name() == Some(name) && self.named.insert(node.id))
                    .then_some(EventKind::Named(node.id));
            }
            _ => {}
        }
        None
    }

    /// Drops all that was worked out from the topology, for when that has changed.
    pub fn reset_updates(&mut self) {
        self.request_updates.clear();
        self.answer_updates.clear();
    }

    /// Those of the last record or advance, in time order.
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    pub fn updates(&self) -> &[ReportUpdate] {
        &self.updates
    }

    pub fn request(&self, pattern: PatternId) -> &RequestPattern {
        &self.requests[pattern as usize]
    }

    pub fn answer(&self, pattern: PatternId) -> &AnswerPattern {
        &self.answers[pattern as usize]
    }
}
