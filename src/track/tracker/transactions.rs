//! Turns requests and answers into journal records.

use std::rc::Rc;

use super::{PATIENCE, Tracker};
use crate::extract::Sketch;
use crate::journal::{Asked, Entry, Onward, ShapeId};
use crate::limits;
use crate::measure::CommandTraffic;
use crate::time::Time;
use crate::topology::Hint;
use crate::track::gist::Gist;
use crate::track::journey::{Journeys, Relative};
use crate::track::pattern_key::{Answer, Recipe};
use crate::track::pending::{Reply, Request, Ticket};

impl Tracker {
    #[inline(always)]
    pub(super) fn request(&mut self, sketch: &Sketch, gist: Rc<Gist>) {
        let gist = self.complete_features(sketch, gist, None);
        let journeys = Journeys { pending: &self.pending, links: &self.links, clues: &self.clues };
        // The Route-Records, which place a request on its journey, are the first to be cut off.
        let placeable = gist.is_judged && !gist.is_cut;
        let relative = if placeable { journeys.relative(sketch, &gist) } else { None };
        let parent = match relative {
            Some(Relative::Parent(ticket)) => self.pending.get(ticket),
            _ => None,
        };
        let received = parent.map(|parent| parent.at);
        let copy = parent.map(|parent| Rc::clone(&parent.gist));
        let mut request = Request::new(sketch, gist, copy, self.now);
        if request.gist.is_judged {
            let shape = self.request_shape(&request);
            request.shape_id = (self.shapes.epoch, shape);
            self.write_clues();
            self.journal.request(self.now, shape, received);
            self.skew.request(&request);
        }
        if self.counts(self.now.time) {
            self.links.side_mut(sketch.sender).traffic.requests += 1;
            self.command(&request.gist).requests += 1;
        }
        let ticket = self.wait(request);
        let (parent, child) = match relative {
            Some(Relative::Parent(parent)) => (parent, ticket),
            Some(Relative::Child(child)) => (ticket, child),
            None => return,
        };
        self.join(parent, child);
    }

    #[inline(always)]
    fn wait(&mut self, request: Request) -> Ticket {
        if self.pending.len() >= limits::PENDING_REQUESTS {
            self.evict();
        }
        let sender = request.sender;
        let (ticket, all_findable) = self.pending.insert(request);
        if !all_findable {
            self.links.side_mut(sender).forgot_requests = true;
            self.census.evicted_requests += 1;
        }
        ticket
    }

    #[cold]
    fn evict(&mut self) {
        if let Some(evicted) = self.pending.take_oldest(Time::MAX) {
            self.unfinished(&evicted);
            self.links.side_mut(evicted.sender).forgot_requests = true;
            self.census.evicted_requests += 1;
        }
    }

    /// Notes that `child` relays `parent`.
    #[inline(always)]
    fn join(&mut self, parent: Ticket, child: Ticket) -> Option<()> {
        let child = self.pending.get_mut(child)?;
        child.parent = Some(parent);
        let (sender, gist) = (child.sender, &child.gist);
        let (host, realm) = (gist.destination_host, gist.destination_realm);
        let (route_length, previous_hop) = (gist.route_length, gist.previous_hop);
        self.pending.set_reply(parent, None);
        let parent = self.pending.get_mut(parent)?;
        parent.branched = parent.onward.is_some();
        parent.onward = Some(Onward {
            sender,
            new_host: host != parent.gist.destination_host,
            new_realm: realm != parent.gist.destination_realm,
        });
        self.clues.learn_relay(parent.sender.peer(), sender, route_length > 0);
        if route_length > parent.gist.route_length {
            self.clues.learn_name(parent.sender, Hint::RouteRecord, previous_hop);
        }
        Some(())
    }

    #[inline(always)]
    pub(super) fn answer(&mut self, sketch: &Sketch, gist: Rc<Gist>) {
        let (request, reply) = self.pending.take_answered(sketch);
        let request = request.as_ref();
        if self.counts(self.now.time) {
            self.count_answer(sketch, &gist, request);
        }
        if !gist.is_judged || request.is_some_and(|request| !request.gist.is_judged) {
            return;
        }
        let gist = self.complete_features(sketch, gist, request);
        let reply = request.and_then(|request| {
            reply.as_ref().filter(|reply| is_copy(&reply.gist, &gist, request.branched))
        });
        let asked = request.map(|request| self.asked(request));
        let shape =
            self.answer_shape(&Answer { sender: sketch.sender, gist: &gist, request, reply });
        self.write_clues();
        let loads = gist.loads.starting_with(sketch.particular.loads());
        self.journal.answer(self.now, shape, loads, reply.map(|reply| reply.at), asked);
        let Some(request) = request else { return };
        self.skew.answered(request, self.now);
        if let Some(parent) = request.parent {
            let request = Rc::clone(&request.gist);
            let reply = Reply { at: self.now, answerer: sketch.sender, gist, request };
            self.pending.set_reply(parent, Some(reply));
        }
    }

    #[inline(always)]
    fn count_answer(&mut self, sketch: &Sketch, gist: &Gist, request: Option<&Request>) {
        let wait =
            request.map(|request| (sketch.stamp.timestamp - request.timestamp).max(Time::ZERO));
        self.command(gist).outcomes.add(gist.result, wait, 1);
        if let (Some(request), Some(wait)) = (request, wait) {
            let was_counted = request.late && self.counts(request.at.time);
            let traffic = &mut self.links.side_mut(request.sender).traffic;
            traffic.answered += 1;
            traffic.failed += u64::from(gist.result.is_failure());
            traffic.unanswered -= u64::from(was_counted);
            traffic.total_wait = traffic.total_wait + wait;
            traffic.longest_wait = traffic.longest_wait.max(wait);
        }
    }

    #[inline(always)]
    fn command(&mut self, gist: &Gist) -> &mut CommandTraffic {
        let id = gist.command_id.get().unwrap_or_else(|| self.commands.id(&gist.digest().header));
        gist.command_id.set(Some(id));
        self.commands.traffic(id)
    }

    #[cold]
    pub(super) fn overdue(&mut self, ticket: Ticket) {
        let Some(request) = self.pending.get(ticket).cloned() else { return };
        let counted = self.counts(request.at.time);
        self.links.side_mut(request.sender).traffic.unanswered += u64::from(counted);
        if request.gist.is_judged {
            self.now.time = self.now.time.max(request.at.time + PATIENCE);
            let asked = self.asked(&request);
            self.write(Entry::Overdue(Asked { late: false, ..asked }));
        }
    }

    pub(super) fn unfinished(&mut self, request: &Request) {
        if !request.late && request.gist.is_judged {
            let asked = self.asked(request);
            self.write(Entry::Unfinished(asked));
        }
    }

    #[inline(always)]
    fn asked(&mut self, request: &Request) -> Asked {
        let (epoch, id) = request.shape_id;
        let shape = if epoch == self.shapes.epoch { id } else { self.renumber(request) };
        Asked { shape, at: request.at, onward: request.onward, late: request.late }
    }

    #[cold]
    fn renumber(&mut self, request: &Request) -> ShapeId {
        self.request_shape(request)
    }

    #[inline(always)]
    fn request_shape(&mut self, request: &Request) -> ShapeId {
        let (id, is_new) = self.shapes.number(request);
        if is_new {
            self.define_request(request);
        }
        id
    }

    #[cold]
    #[inline(never)]
    fn define_request(&mut self, request: &Request) {
        let shape = request.shape();
        self.clues.learn_request(&shape, &self.digester.names);
        self.journal.define_request(self.now, &shape);
    }

    #[inline(always)]
    fn answer_shape(&mut self, answer: &Answer<'_>) -> ShapeId {
        let (id, is_new) = self.shapes.number(answer);
        if is_new {
            self.define_answer(answer);
        }
        id
    }

    #[cold]
    #[inline(never)]
    fn define_answer(&mut self, answer: &Answer<'_>) {
        let shape = answer.shape();
        self.clues.learn_answer(&shape, &self.digester.names);
        self.journal.define_answer(self.now, &shape);
    }

    /// Adds the features that the dialect fixes for the message's session, if it fixes any.
    /// `request` is the one that it answers.
    #[inline(always)]
    fn complete_features(
        &mut self,
        sketch: &Sketch,
        gist: Rc<Gist>,
        request: Option<&Request>,
    ) -> Rc<Gist> {
        if self.settings.dialect.options.features_per_session {
            self.with_session_features(sketch, &gist, request)
        } else {
            gist
        }
    }

    #[cold]
    fn with_session_features(
        &mut self,
        sketch: &Sketch,
        gist: &Gist,
        request: Option<&Request>,
    ) -> Rc<Gist> {
        let mut digest = gist.digest().clone();
        let class = request.map_or(digest.class, |request| request.gist.digest().class);
        let renegotiated =
            self.sessions.complete(sketch, &mut digest, class, self.digester.contents());
        self.kinds.gist(digest, renegotiated, &self.digester.names)
    }

    /// Whether traffic at this time is in the part of the capture that the user asks about.
    #[inline(always)]
    fn counts(&self, time: Time) -> bool {
        self.window.contains(&time)
    }
}

/// An agent may change an answer's Origin-Host or its result. With both changed the answer is its
/// own, and after a failover only the Origin-Host tells the branches apart.
#[inline(always)]
fn is_copy(reply: &Gist, answer: &Gist, branched: bool) -> bool {
    reply.origin_host == answer.origin_host || (reply.result == answer.result && !branched)
}
