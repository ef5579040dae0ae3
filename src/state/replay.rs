//! Replays the journal into every node's overload and load tables, and says what changes.

use super::event::{Event, EventKind, ReportUpdate};
use super::ocs::Receipt;
use super::peer::{PeerEvent, Peers};
use super::report::ValidReport;
use super::slots::Slot;
use super::tables::{LoadEntry, Tables};
use super::transaction::{Stage, Transaction};
use crate::diameter::Header;
use crate::diameter::overload::VaryingFields;
use crate::diameter::overload::{ReportType, Sequence};
use crate::journal::MessageRef;
use crate::journal::{
    Answer, AnswerPattern, Entry, Paired, PatternId, PeerMessage, PerPattern, Record,
    RequestPattern,
};
use std::collections::VecDeque;

use foldhash::HashSet;

use super::hop::Hop;
use super::updates::{TableUpdates, Update};
use crate::time::Time;
use crate::topology::{NetworkView, NodeId};

/// An agent that takes a late answer relays it sooner than this.
const RELAYING: Time = Time::seconds(1);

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
    heard: Vec<Slot>,
    /// Reports that have just come late, each with its answer and its receiver's entry.
    late: VecDeque<(MessageRef, Slot, Sequence)>,
}

impl Replay {
    /// Lets time pass with no record.
    #[inline(always)]
    pub fn advance(&mut self, now: Time) {
        self.events.clear();
        self.updates.clear();
        self.heard.clear();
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
        if let Entry::Answer(Answer { received: Some(copy), .. }) = entry
            && !self.late.is_empty()
        {
            self.relayed(*copy, at.time);
        }
        let (updates, varying, answer) = match entry {
            &Entry::Request { pattern, .. } if network.dialect.reports_in_requests => {
                let updates = self.request_updates.get_or_make(pattern, |id| {
                    let pattern = &self.requests[id as usize];
                    self.tables.updates(
                        &Hop::of_request(network, pattern),
                        pattern.origin_realm,
                        [None; 2],
                    )
                });
                (updates, &VaryingFields::default(), None)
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
                (updates, &answer.varying, Some(answer))
            }
            &Entry::Restarted { host, origin_state }
                if !network.shared_identities.contains(&host) =>
            {
                let node = network.topology.named(host);
                let ended = self.tables.ocs.forget(node, at).into_iter().map(EventKind::Ocs);
                let kinds = [EventKind::Restarted { node, origin_state }].into_iter().chain(ended);
                return self.events.extend(kinds.map(|kind| Event::at(at, kind)));
            }
            other => {
                let kind = self.other(network, other, at.time);
                return self.events.extend(kind.map(|kind| Event::at(at, kind)));
            }
        };
        let request = answer.and_then(|answer| answer.request.as_ref());
        let asked = answer.and_then(|answer| answer.asked(at.time)).unwrap_or(at.time);
        let in_time = at.time - asked <= network.answer_timeout;
        for &Update { slot, index, report, writer, sender, author } in &updates.reports {
            let report =
                ValidReport { sequence: varying.sequence(index.into(), report.sequence), ..report };
            let change =
                self.tables.ocs.offer(slot, &report, &Receipt { at, sender, asked, in_time });
            if let Some(author) = author {
                let key = *self.tables.ocs.slots.at(slot).0;
                let originator = request
                    .and_then(|request| request.origin_host)
                    .filter(|_| key.kind != ReportType::PEER);
                let receiver = originator
                    .map_or_else(|| network.topology.node(sender.peer()).id, NodeId::Remote);
                let is_retransmitted = request.is_some_and(|request| {
                    self.requests[request.pattern as usize].flags & Header::RETRANSMITTED != 0
                });
                let taken = change.is_some();
                self.updates.push(ReportUpdate {
                    key,
                    report,
                    author,
                    slot,
                    writer,
                    receiver,
                    asked,
                    is_retransmitted,
                    sender,
                    at,
                    taken,
                });
            } else if !in_time {
                while self.late.pop_front_if(|late| at.time - late.0.time > RELAYING).is_some() {}
                self.late.push_back((at, slot, report.sequence));
            } else if self.tables.ocs.confirm(slot, report.sequence) {
                self.heard.push(slot);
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

    /// A node that relays a late answer had not given up on it.
    fn relayed(&mut self, answer: MessageRef, now: Time) {
        let first = self.late.partition_point(|late| late.0.message < answer.message);
        for &(_, slot, sequence) in self.late.range(first..).take_while(|late| late.0 == answer) {
            if self.tables.ocs.confirm(slot, sequence) {
                self.heard.push(slot);
            }
        }
        while self.late.pop_front_if(|late| now - late.0.time > RELAYING).is_some() {}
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

    /// The entries whose reports had come only late, and were now surely heard.
    pub fn heard(&self) -> &[Slot] {
        &self.heard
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
