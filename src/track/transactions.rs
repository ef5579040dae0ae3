//! Turns requests and answers into journal records, and joins the hops of each journey.

use super::by_session::RequestsBySession;
use super::nat::{FIRST_MESSAGES, Nat};
use crate::diameter::Header;
use crate::journal::{
    self, Attempt, Encoder, Entry, Forwarded, MessageRef, Paired, PatternId, PeerMessage, Record,
    RequestRef,
};
use crate::net::EndpointId;
use std::rc::Rc;

use super::journey::{Journeys, Relation};
use super::losses::AnswerSizes;
use super::patterns::Patterns;
use super::pending::{MessageIds, Pending, RequestKey};
use super::request::{Answer, Reply, Request};
use super::retries::Retries;
use super::sessions::Sessions;
use super::skew::SkewDetector;
use super::template::Template;
use super::templates::Templates;
use crate::capture::FrameTime;
use crate::diameter::overload::Dialect;
use crate::extract::MessageRecord;
use crate::time::Time;
use crate::topology::{Connections, IdentityEvidence, NameSource};

/// How long a request may wait before it counts as overdue.
pub const ANSWER_TIMEOUT: Time = Time::seconds(5);

const PROMPT_ANSWER: Time = Time::seconds(1);

pub struct Transactions {
    pub templates: Templates,
    pub connections: Connections,
    pub evidence: IdentityEvidence,
    pub sessions: Sessions,
    pub skew: SkewDetector,
    pub journal: Encoder,
    /// The latest event; its time never steps back.
    pub now: MessageRef,
    /// Requests that a limit kept from being paired.
    pub evicted: u64,
    pub answer_sizes: AnswerSizes,
    pending: Pending<Request>,
    by_session: RequestsBySession,
    retries: Retries,
    patterns: Patterns,
}

impl Transactions {
    pub fn new(dialect: Dialect, shares_patterns: bool) -> Transactions {
        let (connections, evidence, sessions, skew, journal, now, evicted, pending) =
            Default::default();
        let (templates, patterns) = (Templates::new(dialect), Patterns::new(shares_patterns));
        Transactions {
            templates,
            connections,
            evidence,
            sessions,
            skew,
            journal,
            now,
            evicted,
            answer_sizes: AnswerSizes::default(),
            pending,
            by_session: RequestsBySession::default(),
            retries: Retries::default(),
            patterns,
        }
    }

    #[inline]
    pub fn advance(&mut self, when: FrameTime) {
        self.now.frame = when.frame;
        if when.clock > self.now.time {
            while let Some(key) = self.pending.next_late(when.clock - ANSWER_TIMEOUT) {
                self.overdue(key);
            }
            while let Some(request) = self.pending.take_expired(when.clock) {
                self.give_up(&request);
                self.connections.endpoint_mut(request.sender).forgot_requests = true;
            }
            self.now.time = when.clock;
        }
    }

    /// The endpoint under which a message counts; `None` for the second sight of one.
    #[inline]
    pub fn sender(&mut self, record: &MessageRecord, template: &Template) -> Option<EndpointId> {
        let Transactions { pending, connections, evidence, now, .. } = self;
        Nat { pending, connections, evidence, now: now.time }.sender(record, template)
    }

    #[inline]
    pub fn application_message(&mut self, record: &MessageRecord, template: Rc<Template>) {
        if self.patterns.is_stale(self.now.time) {
            self.patterns.reset(self.now.time);
            self.write(Entry::ResetPatterns);
        }
        if template.header.is_request() {
            self.request(record, template);
        } else {
            self.answer(record, template);
        }
        self.write_names();
    }

    pub fn peer_message(&mut self, record: &MessageRecord, template: &Rc<Template>) {
        let request = if template.header.is_request() {
            self.wait(record, Request::new(record, Rc::clone(template), None, self.now));
            None
        } else {
            self.take_answered(record, template)
        };
        self.write_peer_message(record, template, request.as_ref());
    }

    fn write_peer_message(
        &mut self,
        record: &MessageRecord,
        template: &Template,
        request: Option<&Request>,
    ) {
        let paired = |request: &Request| Paired {
            sent: request.at,
            latency: latency(request, record),
            late: request.late,
        };
        self.write(Entry::PeerMessage(Box::new(PeerMessage {
            sender: record.sender,
            application: template.header.application,
            command: template.header.command,
            flags: template.header.flags,
            result: template.result,
            disconnect_cause: template.disconnect_cause,
            applications: template.applications.to_vec(),
            detail: template.detail.clone(),
            request: request.map(paired),
        })));
    }

    fn request(&mut self, record: &MessageRecord, template: Rc<Template>) {
        let template = self.with_session_features(record, template, None);
        let Transactions { pending, by_session, connections, evidence, now, .. } = &*self;
        // The Route-Records, which place a request on its journey, are the first to be cut off.
        let relation = match template.contents.is_cut {
            true => None,
            false => Journeys { pending, by_session, now: now.time, connections, evidence }
                .relation(record, &template),
        };
        let relation = match relation {
            Some(Relation::OneOf(keys)) => {
                for &key in &keys {
                    if let Some(request) = self.pending.get_mut(key) {
                        request.is_ambiguous = true;
                    }
                }
                Some(Relation::Parent(keys[0]))
            }
            other => other,
        };
        let parent = match relation {
            Some(Relation::Parent(key)) => self.pending.get(key),
            _ => None,
        };
        let received = parent.map(|parent| parent.at);
        let copy = parent.map(|parent| Rc::clone(&parent.template));
        let earlier = parent.map(|parent| parent.attempt);
        let renumbered = parent.is_some_and(|parent| parent.end_to_end != record.end_to_end);
        if template.avps.self_recorded && earlier.is_none() {
            self.evidence.learn_name(record.sender, NameSource::SelfRecords, template.origin_host);
        }
        let mut request = Request { renumbered, ..Request::new(record, template, copy, self.now) };
        request.attempt = match (earlier, request.template.header.is_retransmitted()) {
            (Some(Attempt::First), true) => Attempt::Failover,
            (Some(attempt), _) => attempt,
            (None, false) if !self.retries.is_retry(&request, &self.pending) => Attempt::First,
            (None, _) => Attempt::Retry,
        };
        let pattern = self.request_pattern(&request);
        request.pattern_id = (self.patterns.epoch, pattern);
        self.write_names();
        self.journal.request(self.now, pattern, received);
        self.skew.request(&request);
        let key = self.wait(record, request);
        // A proxy shows itself in the first requests that it sends.
        if renumbered || self.connections.endpoint(record.sender).messages < FIRST_MESSAGES {
            self.by_session.keep_more();
        }
        if let Some(session) = record.matched.session {
            self.by_session.add(session, key);
        }
        if earlier.is_none() {
            self.retries.sent(self.now.time, key);
        }
        match relation {
            Some(Relation::Parent(parent)) => _ = self.join(parent, key),
            Some(Relation::Child(child)) => _ = self.join(key, child),
            _ => {}
        }
    }

    #[inline]
    fn wait(&mut self, record: &MessageRecord, request: Request) -> RequestKey {
        if let Some(evicted) = self.pending.take_excess() {
            if !evicted.late {
                self.give_up(&evicted);
            }
            self.connections.endpoint_mut(evicted.sender).forgot_requests = true;
            self.evicted += 1;
        }
        let (key, all_findable) =
            self.pending.insert(ids(record, &request.template), self.now.time, request);
        if !all_findable {
            self.connections.endpoint_mut(record.sender).forgot_requests = true;
            self.evicted += 1;
        }
        key
    }

    /// Notes that `child` relays `parent`.
    fn join(&mut self, parent: RequestKey, child: RequestKey) -> Option<()> {
        let child = self.pending.get_mut(child)?;
        child.parent = Some(parent);
        let (sender, template) = (child.sender, &child.template);
        let (host, realm) = (template.destination_host, template.destination_realm);
        let (route_length, previous_hop) = (template.route_length, template.previous_hop);
        let announced = template.contents.has_features;
        if !child.renumbered {
            self.evidence.learn_kept_end_to_end(sender);
        }
        let parent = self.pending.get_mut(parent)?;
        parent.reply = None;
        parent.branched = parent.forwarded.is_some();
        parent.forwarded = Some(Forwarded {
            sender,
            new_host: host != parent.template.destination_host,
            new_realm: realm != parent.template.destination_realm,
            announced,
            held: parent.forwarded.map_or(parent.late, |first| first.held),
        });
        self.evidence.learn_relay(parent.sender.peer(), sender, route_length > 0);
        if route_length > parent.template.route_length {
            self.evidence.learn_name(parent.sender, NameSource::RouteRecord, previous_hop);
        }
        Some(())
    }

    #[inline]
    fn take_answered(&mut self, record: &MessageRecord, template: &Template) -> Option<Request> {
        let request = self.pending.take_answered(ids(record, template))?;
        let same_command = request.template.header.command == template.header.command;
        if same_command && request.end_to_end == record.end_to_end {
            let longest = &mut self.connections.endpoint_mut(request.sender).longest_latency;
            *longest = (*longest).max(self.now.time - request.at.time);
        } else {
            self.write(Entry::Mismatch {
                sender: record.sender,
                request: request.at,
                same_command,
            });
        }
        Some(request)
    }

    fn answer(&mut self, record: &MessageRecord, template: Rc<Template>) {
        let request = self.take_answered(record, &template);
        let request = request.as_ref();
        if request.is_some_and(|request| !request.template.is_application()) {
            return self.write_peer_message(record, &template, request);
        }
        let template = self.with_session_features(record, template, request);
        let reply = request.and_then(|request| {
            request.reply.as_ref().filter(|reply| {
                !request.is_ambiguous && is_copy(&reply.template, &template, request.branched)
            })
        });
        let request_ref = request.map(|request| self.request_ref(request));
        let (sender, varying) = (record.sender, record.matched.varying);
        let answer = Answer { sender, template: &template, varying: &varying, request, reply };
        let (pattern, is_new) = self.patterns.id(&answer);
        if is_new {
            let pattern = answer.pattern();
            self.evidence.learn_answer(&pattern, &self.templates.identities);
            self.journal.define_answer(self.now, &pattern);
            self.answer_sizes.learn(sender, record.length);
        }
        self.write_names();
        let received = reply.map(|reply| reply.at);
        let latency = request.map_or(Time::ZERO, |request| latency(request, record));
        let has_one_branch = request.is_some_and(|request| !request.branched);
        let upstream_latency = reply.filter(|_| has_one_branch).map(|reply| reply.latency);
        self.journal.answer(
            self.now,
            &journal::Answer {
                pattern,
                varying,
                received,
                request: request_ref,
                latency,
                upstream_latency,
            },
        );
        let Some(request) = request else { return };
        self.skew.answered(request, self.now);
        if template.result.is_failure() {
            self.retries.failed(request);
        }
        if let Some(parent) = request.parent.and_then(|parent| self.pending.get_mut(parent)) {
            let request = Rc::clone(&request.template);
            parent.reply =
                Some(Reply { at: self.now, answerer: sender, latency, template, varying, request });
        }
    }

    #[cold]
    fn overdue(&mut self, key: RequestKey) {
        let Some(waiting) = self.pending.get_mut(key) else { return };
        if let (Some(forwarded), Some(reply)) = (&mut waiting.forwarded, &waiting.reply) {
            // An agent may well drop an answer that it has given up on.
            forwarded.held = reply.latency < PROMPT_ANSWER;
        }
        let request = waiting.clone();
        waiting.late = true;
        self.connections.endpoint_mut(request.sender).overdue += 1;
        self.now.time = self.now.time.max(request.at.time + ANSWER_TIMEOUT);
        if request.template.is_application() {
            let request = self.request_ref(&request);
            self.write(Entry::Overdue(request));
        } else {
            let Header { application, command, .. } = request.template.header;
            self.write(Entry::PeerOverdue {
                sender: request.sender,
                application,
                command,
                sent: request.at,
            });
        }
    }

    fn give_up(&mut self, request: &Request) {
        if request.template.is_application() {
            let request = self.request_ref(request);
            self.write(if request.late {
                Entry::Unanswered(request)
            } else {
                Entry::Unfinished(request)
            });
        }
    }

    #[inline]
    fn request_ref(&mut self, request: &Request) -> RequestRef {
        let (epoch, id) = request.pattern_id;
        let pattern = if epoch == self.patterns.epoch { id } else { self.request_pattern(request) };
        RequestRef {
            pattern,
            at: request.at,
            origin_host: request.template.origin_host,
            forwarded: request.forwarded,
            late: request.late,
        }
    }

    fn request_pattern(&mut self, request: &Request) -> PatternId {
        let (id, is_new) = self.patterns.id(request);
        if is_new {
            let pattern = request.pattern();
            self.evidence.learn_request(&pattern, &self.templates.identities);
            self.journal.define_request(self.now, &pattern);
        }
        id
    }

    /// Adds the features that the dialect fixes for the message's session, if it fixes any.
    /// `request` is the one that it answers.
    #[inline]
    fn with_session_features(
        &mut self,
        record: &MessageRecord,
        template: Rc<Template>,
        request: Option<&Request>,
    ) -> Rc<Template> {
        if !self.templates.dialect.options.features_per_session {
            return template;
        }
        let class = request.map_or(template.class, |request| request.template.class);
        match self.sessions.complete(record, &template, class) {
            Some((features, renegotiated)) => {
                Rc::new(template.in_session(features, renegotiated, &self.templates.hasher))
            }
            None => template,
        }
    }

    pub fn write(&mut self, entry: Entry) {
        self.journal.write(&Record { at: self.now, entry });
    }

    #[inline]
    pub fn write_names(&mut self) {
        if !self.evidence.news.is_empty() {
            for (endpoint, name) in std::mem::take(&mut self.evidence.news) {
                self.write(Entry::NameSeen(endpoint, name));
            }
        }
    }

    pub fn finish(&mut self) {
        while let Some(request) = self.pending.take_oldest(Time::MAX) {
            self.give_up(&request);
        }
        (self.pending, self.patterns) = (Pending::default(), Patterns::new(false));
        self.retries = Retries::default();
        self.templates.clear();
    }
}

fn ids(record: &MessageRecord, template: &Template) -> MessageIds {
    let &MessageRecord { sender, hop_by_hop, end_to_end, .. } = record;
    MessageIds { sender, command: template.header.command, hop_by_hop, end_to_end }
}

fn latency(request: &Request, answer: &MessageRecord) -> Time {
    (answer.when.timestamp - request.timestamp).max(Time::ZERO)
}

/// An agent may change an answer's Origin-Host or its result. With both changed the answer is its
/// own, and after a failover only the Origin-Host tells the branches apart.
fn is_copy(reply: &Template, answer: &Template, branched: bool) -> bool {
    reply.origin_host == answer.origin_host || (reply.result == answer.result && !branched)
}
