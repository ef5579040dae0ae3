//! Turns requests and answers into journal records.

use std::rc::Rc;

use super::{ANSWER_TIMEOUT, Tracker};
use crate::extract::MessageRecord;
use crate::journal::{Entry, Forwarded, PatternId, RequestRef};
use crate::limits;
use crate::measure::CommandTraffic;
use crate::time::Time;
use crate::topology::NameSource;
use crate::track::journey::{Journeys, Relation};
use crate::track::pattern_key::{Answer, PatternKey};
use crate::track::pending::{Reply, Request, RequestKey};
use crate::track::template::Template;

impl Tracker {
    #[inline(always)]
    pub(super) fn request(&mut self, record: &MessageRecord, template: Rc<Template>) {
        let template = self.complete_features(record, template, None);
        let journeys = Journeys {
            pending: &self.pending,
            connections: &self.connections,
            evidence: &self.evidence,
        };
        // The Route-Records, which place a request on its journey, are the first to be cut off.
        let placeable = template.is_application && !template.is_cut;
        let relation = if placeable { journeys.relation(record, &template) } else { None };
        let parent = match relation {
            Some(Relation::Parent(key)) => self.pending.get(key),
            _ => None,
        };
        let received = parent.map(|parent| parent.at);
        let copy = parent.map(|parent| Rc::clone(&parent.template));
        let mut request = Request::new(record, template, copy, self.now);
        if request.template.is_application {
            let pattern = self.request_pattern(&request);
            request.pattern_id = (self.patterns.epoch, pattern);
            self.write_names();
            self.journal.request(self.now, pattern, received);
            self.skew.request(&request);
        }
        if self.is_in_window(self.now.time) {
            self.connections.endpoint_mut(record.sender).traffic.requests += 1;
            self.command(&request.template).requests += 1;
        }
        let key = self.wait(request);
        let (parent, child) = match relation {
            Some(Relation::Parent(parent)) => (parent, key),
            Some(Relation::Child(child)) => (key, child),
            None => return,
        };
        self.join(parent, child);
    }

    #[inline(always)]
    fn wait(&mut self, request: Request) -> RequestKey {
        if self.pending.len() >= limits::PENDING_REQUESTS {
            self.evict();
        }
        let sender = request.sender;
        let (key, all_findable) = self.pending.insert(request);
        if !all_findable {
            self.connections.endpoint_mut(sender).forgot_requests = true;
            self.counts.evicted_requests += 1;
        }
        key
    }

    #[cold]
    fn evict(&mut self) {
        if let Some(evicted) = self.pending.take_oldest(Time::MAX) {
            self.unfinished(&evicted);
            self.connections.endpoint_mut(evicted.sender).forgot_requests = true;
            self.counts.evicted_requests += 1;
        }
    }

    /// Notes that `child` relays `parent`.
    #[inline(always)]
    fn join(&mut self, parent: RequestKey, child: RequestKey) -> Option<()> {
        let child = self.pending.get_mut(child)?;
        child.parent = Some(parent);
        let (sender, template) = (child.sender, &child.template);
        let (host, realm) = (template.destination_host, template.destination_realm);
        let (route_length, previous_hop) = (template.route_length, template.previous_hop);
        self.pending.set_reply(parent, None);
        let parent = self.pending.get_mut(parent)?;
        parent.branched = parent.forwarded.is_some();
        parent.forwarded = Some(Forwarded {
            sender,
            new_host: host != parent.template.destination_host,
            new_realm: realm != parent.template.destination_realm,
        });
        self.evidence.learn_relay(parent.sender.peer(), sender, route_length > 0);
        if route_length > parent.template.route_length {
            self.evidence.learn_name(parent.sender, NameSource::RouteRecord, previous_hop);
        }
        Some(())
    }

    #[inline(always)]
    pub(super) fn answer(&mut self, record: &MessageRecord, template: Rc<Template>) {
        let (request, reply) = self.pending.take_answered(record);
        let request = request.as_ref();
        if self.is_in_window(self.now.time) {
            self.count_answer(record, &template, request);
        }
        if !template.is_application
            || request.is_some_and(|request| !request.template.is_application)
        {
            return;
        }
        let template = self.complete_features(record, template, request);
        let reply = request.and_then(|request| {
            reply.as_ref().filter(|reply| is_copy(&reply.template, &template, request.branched))
        });
        let asked = request.map(|request| self.asked(request));
        let pattern = self.answer_pattern(&Answer {
            sender: record.sender,
            template: &template,
            request,
            reply,
        });
        self.write_names();
        let loads = template.loads.starting_with(record.particular.loads());
        self.journal.answer(self.now, pattern, loads, reply.map(|reply| reply.at), asked);
        let Some(request) = request else { return };
        self.skew.answered(request, self.now);
        if let Some(parent) = request.parent {
            let request = Rc::clone(&request.template);
            let reply = Reply { at: self.now, answerer: record.sender, template, request };
            self.pending.set_reply(parent, Some(reply));
        }
    }

    #[inline(always)]
    fn count_answer(
        &mut self,
        record: &MessageRecord,
        template: &Template,
        request: Option<&Request>,
    ) {
        let wait =
            request.map(|request| (record.when.timestamp - request.timestamp).max(Time::ZERO));
        self.command(template).outcomes.add(template.result, wait, 1);
        if let (Some(request), Some(wait)) = (request, wait) {
            let was_counted = request.late && self.is_in_window(request.at.time);
            let traffic = &mut self.connections.endpoint_mut(request.sender).traffic;
            traffic.answered += 1;
            traffic.failed += u64::from(template.result.is_failure());
            traffic.unanswered -= u64::from(was_counted);
            traffic.total_wait = traffic.total_wait + wait;
            traffic.longest_wait = traffic.longest_wait.max(wait);
        }
    }

    #[inline(always)]
    fn command(&mut self, template: &Template) -> &mut CommandTraffic {
        let id = template
            .command_id
            .get()
            .unwrap_or_else(|| self.commands.id(&template.digest().header));
        template.command_id.set(Some(id));
        self.commands.traffic(id)
    }

    #[cold]
    pub(super) fn overdue(&mut self, key: RequestKey) {
        let Some(request) = self.pending.get(key).cloned() else { return };
        let counted = self.is_in_window(request.at.time);
        self.connections.endpoint_mut(request.sender).traffic.unanswered += u64::from(counted);
        if request.template.is_application {
            self.now.time = self.now.time.max(request.at.time + ANSWER_TIMEOUT);
            let asked = self.asked(&request);
            self.write(Entry::Overdue(RequestRef { late: false, ..asked }));
        }
    }

    pub(super) fn unfinished(&mut self, request: &Request) {
        if !request.late && request.template.is_application {
            let asked = self.asked(request);
            self.write(Entry::Unfinished(asked));
        }
    }

    #[inline(always)]
    fn asked(&mut self, request: &Request) -> RequestRef {
        let (epoch, id) = request.pattern_id;
        let pattern = if epoch == self.patterns.epoch { id } else { self.renumber(request) };
        RequestRef { pattern, at: request.at, forwarded: request.forwarded, late: request.late }
    }

    #[cold]
    fn renumber(&mut self, request: &Request) -> PatternId {
        self.request_pattern(request)
    }

    #[inline(always)]
    fn request_pattern(&mut self, request: &Request) -> PatternId {
        let (id, is_new) = self.patterns.number(request);
        if is_new {
            self.define_request(request);
        }
        id
    }

    #[cold]
    #[inline(never)]
    fn define_request(&mut self, request: &Request) {
        let pattern = request.pattern();
        self.evidence.learn_request(&pattern, &self.digester.identities);
        self.journal.define_request(self.now, &pattern);
    }

    #[inline(always)]
    fn answer_pattern(&mut self, answer: &Answer<'_>) -> PatternId {
        let (id, is_new) = self.patterns.number(answer);
        if is_new {
            self.define_answer(answer);
        }
        id
    }

    #[cold]
    #[inline(never)]
    fn define_answer(&mut self, answer: &Answer<'_>) {
        let pattern = answer.pattern();
        self.evidence.learn_answer(&pattern, &self.digester.identities);
        self.journal.define_answer(self.now, &pattern);
    }

    /// Adds the features that the dialect fixes for the message's session, if it fixes any.
    /// `request` is the one that it answers.
    #[inline(always)]
    fn complete_features(
        &mut self,
        record: &MessageRecord,
        template: Rc<Template>,
        request: Option<&Request>,
    ) -> Rc<Template> {
        if self.settings.dialect.options.features_per_session {
            self.with_session_features(record, &template, request)
        } else {
            template
        }
    }

    #[cold]
    fn with_session_features(
        &mut self,
        record: &MessageRecord,
        template: &Template,
        request: Option<&Request>,
    ) -> Rc<Template> {
        let mut digest = template.digest().clone();
        let class = request.map_or(digest.class, |request| request.template.digest().class);
        let renegotiated =
            self.sessions.complete(record, &mut digest, class, self.digester.overloads());
        self.templates.template(digest, renegotiated, &self.digester.identities)
    }

    /// Whether traffic at this time is in the part of the capture that the user asks about.
    #[inline(always)]
    fn is_in_window(&self, time: Time) -> bool {
        self.window.contains(&time)
    }
}

/// An agent may change an answer's Origin-Host or its result. With both changed the answer is its
/// own, and after a failover only the Origin-Host tells the branches apart.
#[inline(always)]
fn is_copy(reply: &Template, answer: &Template, branched: bool) -> bool {
    reply.origin_host == answer.origin_host || (reply.result == answer.result && !branched)
}
