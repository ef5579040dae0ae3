//! Turns requests and answers into journal records.

use super::journey::{Journeys, Relative};
use super::pending::{Reply, Request, Ticket};
use super::{PATIENCE, Tracker};
use crate::diameter::codes::command::is_peer_control;
use crate::diameter::overload::{Algorithm, Damage};
use crate::diameter::stream::Delivery;
use crate::diameter::{Digest, RequestClass};
use crate::limits;
use crate::net::End;
use crate::time::Time;
use crate::track::clues::Hint;
use crate::track::journal::{
    AnswerShape, Asked, Entry, Leg, Onward, RequestShape, ShapeId, Upstream,
};

impl Tracker {
    #[inline]
    pub(super) fn request(&mut self, delivery: &Delivery<'_>, digest: &mut Digest) {
        let sender = delivery.sender;
        let judged = !is_peer_control(digest.header.command);
        let renegotiated = self.complete_features(sender, digest, digest.class);
        let journeys = Journeys { pending: &self.pending, links: &self.links, clues: &self.clues };
        // The Route-Records, which place a request on its journey, are the first to be cut off.
        let placeable = judged && digest.content.damage != Some(Damage::Cut);
        let relative = if placeable { journeys.relative(sender, digest) } else { None };
        let parent = if let Some(Relative::Parent(ticket)) = relative {
            self.pending.get(ticket)
        } else {
            None
        };
        let copy = parent.map(|parent| (parent.origin_host, &parent.shape.leg.content));
        let mut leg = Leg::new(digest, copy, &self.digester.names);
        leg.renegotiated = renegotiated;
        let received = parent.map(|parent| parent.at);
        let shape = RequestShape {
            sender,
            application: digest.header.application,
            origin_realm: digest.origin_realm.filter(|_| !digest.content.reports.is_empty()),
            destination_host: digest.destination_host,
            destination_realm: digest.destination_realm,
            host_routed: parent
                .map_or(digest.destination_host, |parent| parent.shape.destination_host)
                .is_some(),
            class: digest.class,
            priority: digest.priority,
            leg,
        };
        let mut id = 0;
        if judged {
            id = self.request_shape(&shape);
            self.write_clues();
            self.write(Entry::Request { shape: id, received });
            self.skew.request(digest, self.now);
        }
        if self.counts(self.now.time) {
            self.links.side_mut(sender).traffic.requests += 1;
            self.commands.of(&digest.header).requests += 1;
        }
        let ticket = self.wait(Request {
            header: digest.header,
            shape,
            shape_id: (self.shapes.epoch, id),
            at: self.now,
            timestamp: delivery.stamp.timestamp,
            origin_host: digest.origin_host,
            origin_realm: digest.origin_realm,
            session: digest.session,
            route_length: digest.route.len() as u8,
            previous_hop: digest.route.last().copied().flatten(),
            parent: None,
            onward: None,
            branched: false,
            reply: None,
            late: false,
        });
        match relative {
            Some(Relative::Parent(parent)) => self.join(parent, ticket),
            Some(Relative::Child(child)) => self.join(ticket, child),
            None => None,
        };
    }

    #[inline]
    fn wait(&mut self, request: Request) -> Ticket {
        if self.pending.len() >= limits::PENDING_REQUESTS
            && let Some(evicted) = self.pending.take_oldest(Time::MAX)
        {
            self.unfinished(&evicted);
            self.links.side_mut(evicted.shape.sender).forgot_requests = true;
            self.census.evicted_requests += 1;
        }
        let sender = request.shape.sender;
        let (ticket, all_findable) = self.pending.insert(request);
        if !all_findable {
            self.links.side_mut(sender).forgot_requests = true;
            self.census.evicted_requests += 1;
        }
        ticket
    }

    /// Notes that `child` relays `parent`.
    #[inline]
    fn join(&mut self, parent: Ticket, child: Ticket) -> Option<()> {
        let child = self.pending.get_mut(child)?;
        child.parent = Some(parent);
        let RequestShape { sender, destination_host, destination_realm, .. } = child.shape;
        let (route_length, previous_hop) = (child.route_length, child.previous_hop);
        let parent = self.pending.get_mut(parent)?;
        parent.branched = parent.onward.is_some();
        parent.reply = None;
        parent.onward = Some(Onward {
            sender,
            new_host: destination_host != parent.shape.destination_host,
            new_realm: destination_realm != parent.shape.destination_realm,
        });
        self.clues.learn_relay(parent.shape.sender.peer(), sender, route_length > 0);
        if route_length > parent.route_length {
            self.clues.learn_name(parent.shape.sender, Hint::RouteRecord, previous_hop);
        }
        Some(())
    }

    #[inline]
    pub(super) fn answer(&mut self, delivery: &Delivery<'_>, digest: &mut Digest) {
        let sender = delivery.sender;
        let mut request = self.pending.take_answered(sender.peer(), &digest.header);
        if self.counts(self.now.time) {
            self.count_answer(delivery, digest, request.as_ref());
        }
        let unjudged_request =
            request.as_ref().is_some_and(|request| is_peer_control(request.header.command));
        if is_peer_control(digest.header.command) || unjudged_request {
            return;
        }
        let class = request.as_ref().map_or(digest.class, |request| request.shape.class);
        let renegotiated = self.complete_features(sender, digest, class);
        let reply = request.as_mut().and_then(|request| {
            request.reply.take().filter(|reply| is_copy(reply, digest, request.branched))
        });
        let copy = reply.as_ref().map(|reply| (reply.origin_host, &reply.content));
        let mut leg = Leg::new(digest, copy, &self.digester.names);
        leg.renegotiated = renegotiated;
        let asked = request.as_ref().map(|request| self.asked(request));
        let content = &digest.content;
        let aimed = content
            .reports
            .iter()
            .any(|report| content.algorithm_of(report) == Some(Algorithm::Rate));
        let target = request
            .as_ref()
            .filter(|_| aimed)
            .map_or([None; 2], |request| [request.origin_host, request.origin_realm]);
        if let Some(request) = &request {
            self.skew.answered(request, self.now);
            if let Some(parent) = request.parent.and_then(|parent| self.pending.get_mut(parent)) {
                let upstream = Upstream {
                    answerer: sender,
                    request: request.shape.leg.content.anonymous().clone(),
                };
                parent.reply = Some(Reply {
                    at: self.now,
                    origin_host: digest.origin_host,
                    result: digest.result,
                    content: content.clone(),
                    upstream,
                });
            }
        }
        let received = reply.as_ref().map(|reply| reply.at);
        let shape = self.answer_shape(AnswerShape {
            sender,
            application: digest.header.application,
            leg,
            origin_realm: digest.origin_realm,
            result: digest.result,
            error_bit: digest.header.is_error(),
            passed_on: asked.is_some_and(|asked| asked.onward.is_some()),
            request: request.map(|request| request.shape.leg),
            target,
            upstream: reply.map(|reply| reply.upstream),
        });
        self.write_clues();
        self.write(Entry::Answer {
            shape,
            loads: std::mem::take(&mut digest.loads),
            received,
            request: asked,
        });
    }

    #[inline]
    fn count_answer(
        &mut self,
        delivery: &Delivery<'_>,
        digest: &Digest,
        request: Option<&Request>,
    ) {
        let wait =
            request.map(|request| (delivery.stamp.timestamp - request.timestamp).max(Time::ZERO));
        self.commands.of(&digest.header).outcomes.add(digest.result, wait, 1);
        if let (Some(request), Some(wait)) = (request, wait) {
            let was_counted = request.late && self.counts(request.at.time);
            let traffic = &mut self.links.side_mut(delivery.sender.peer()).traffic;
            traffic.answered += 1;
            traffic.failed += u64::from(digest.result.is_failure());
            traffic.unanswered -= u64::from(was_counted);
            traffic.total_wait = traffic.total_wait + wait;
            traffic.longest_wait = traffic.longest_wait.max(wait);
        }
    }

    #[cold]
    pub(super) fn overdue(&mut self, ticket: Ticket) {
        let Some(request) = self.pending.get(ticket) else { return };
        let (at, onward, (epoch, id), shape) =
            (request.at, request.onward, request.shape_id, request.shape.clone());
        let judged = !is_peer_control(request.header.command);
        self.links.side_mut(shape.sender).traffic.unanswered += u64::from(self.counts(at.time));
        if judged {
            self.now.time = self.now.time.max(at.time + PATIENCE);
            let shape = if epoch == self.shapes.epoch { id } else { self.request_shape(&shape) };
            self.write(Entry::Overdue(Asked { shape, at, onward, late: false }));
        }
    }

    pub(super) fn unfinished(&mut self, request: &Request) {
        if !request.late && !is_peer_control(request.header.command) {
            let asked = self.asked(request);
            self.write(Entry::Unfinished(asked));
        }
    }

    #[inline]
    fn asked(&mut self, request: &Request) -> Asked {
        let (epoch, id) = request.shape_id;
        let shape =
            if epoch == self.shapes.epoch { id } else { self.request_shape(&request.shape) };
        Asked { shape, at: request.at, onward: request.onward, late: request.late }
    }

    #[inline]
    fn request_shape(&mut self, shape: &RequestShape) -> ShapeId {
        let (id, is_new) = self.shapes.requests.number(shape);
        if is_new {
            self.clues.learn_request(shape, &self.digester.names);
            self.write(Entry::DefineRequest(Box::new(shape.clone())));
        }
        id
    }

    #[inline]
    fn answer_shape(&mut self, shape: AnswerShape) -> ShapeId {
        let (id, is_new) = self.shapes.answers.number(&shape);
        if is_new {
            self.clues.learn_answer(&shape, &self.digester.names);
            self.write(Entry::DefineAnswer(Box::new(shape)));
        }
        id
    }

    /// Whether the message changes features that its dialect fixes for a session.
    #[inline]
    fn complete_features(&mut self, sender: End, digest: &mut Digest, class: RequestClass) -> bool {
        self.settings.dialect.options.features_per_session
            && self.sessions.complete(sender, digest, class, self.digester.contents())
    }

    /// Whether traffic at this time is in the part of the capture that the user asks about.
    #[inline]
    fn counts(&self, time: Time) -> bool {
        self.settings.window.on_clock(self.start.unwrap_or_default()).contains(&time)
    }
}

/// An agent may change an answer's Origin-Host or its result. With both changed the answer is its
/// own, and after a failover only the Origin-Host tells the branches apart.
fn is_copy(reply: &Reply, answer: &Digest, branched: bool) -> bool {
    reply.origin_host == answer.origin_host || (reply.result == answer.result && !branched)
}
