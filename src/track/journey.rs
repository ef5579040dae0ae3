//! Finds the request that another one relays.

use super::by_session::RequestsBySession;
use super::pending::{Pending, RequestKey};
use super::request::Request;
use super::template::Template;
use crate::diameter::Identity;
use crate::extract::MessageRecord;
use crate::net::EndpointId;
use crate::time::Time;
use crate::topology::{Connections, IdentityEvidence, NameSource};
use smallvec::SmallVec;

/// No client gives up on a request sooner, and sends it again under a new End-to-End Id.
const SOONEST_RETRY: Time = Time::millis(500);

/// What decides whether one copy of a request relays another.
#[derive(Clone, Copy)]
struct RequestCopy {
    sender: EndpointId,
    route_length: usize,
    retransmitted: bool,
    origin_host: Option<Identity>,
    /// Its last Route-Record.
    previous_hop: Option<Identity>,
    /// Hashes of its Route-Records: of all, and of all but the last.
    route: u64,
    earlier_route: u64,
}

impl RequestCopy {
    #[inline(always)]
    fn new(sender: EndpointId, template: &Template) -> RequestCopy {
        RequestCopy {
            sender,
            route_length: template.route_length.into(),
            retransmitted: template.header.is_retransmitted(),
            origin_host: template.origin_host,
            previous_hop: template.previous_hop,
            route: template.route_hashes[0],
            earlier_route: template.route_hashes[1],
        }
    }
}

/// How surely one copy relays another; later is surer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Match {
    /// The agent set the T flag itself, between ends that are known to be one node.
    Failover,
    /// No longer, but from the address where the other arrived.
    SameAddress,
    OneLonger,
}

/// Later is surer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Likeness {
    Rewritten,
    /// The same Origin-Host or Session-Id.
    KeepsName,
}

pub enum Relation {
    Parent(RequestKey),
    /// A proxy that gives new End-to-End Ids holds several like requests, and may reorder them.
    OneOf(SmallVec<[RequestKey; 4]>),
    /// Packets were captured out of order, and the relayed copy came first.
    Child(RequestKey),
}

pub struct Journeys<'a> {
    pub pending: &'a Pending<Request>,
    pub by_session: &'a RequestsBySession,
    pub now: Time,
    pub connections: &'a Connections,
    pub evidence: &'a IdentityEvidence,
}

impl Journeys<'_> {
    #[inline(always)]
    pub fn relation(&self, record: &MessageRecord, template: &Template) -> Option<Relation> {
        let (sender, new) = (record.sender, RequestCopy::new(record.sender, template));
        let (mut best, mut tied, mut child) =
            (None::<((Likeness, Match), RequestKey, EndpointId)>, false, None);
        for (key, request) in self.pending.on_journey(template.header.command, record.end_to_end) {
            let Some(likeness) = self.likeness(request, record, template) else { continue };
            if request.template.contents.is_cut
                || request.sender.connection() == sender.connection()
            {
                continue;
            }
            let old = RequestCopy::new(request.sender, &request.template);
            if old.route_length > new.route_length
                && request.parent.is_none()
                && self.fit(new, old) == Some(Match::OneLonger)
            {
                child = Some(key);
            }
            let Some(fit) = self.fit(old, new).map(|fit| (likeness, fit)) else { continue };
            let arrival = old.sender.peer();
            let rank = |fit, arrival| {
                (
                    fit,
                    self.evidence.relays(arrival, sender),
                    self.connections.share_an_address(arrival, sender),
                )
            };
            match best.map(|(best, _, other)| (rank(fit, arrival).cmp(&rank(best, other)), other)) {
                Some((order, _)) if order.is_lt() => {}
                Some((order, other)) if order.is_eq() => tied |= other != arrival,
                _ => (best, tied) = (Some((fit, key, arrival)), false),
            }
        }
        // Where the request reached two nodes alike, a guess could merge them.
        let parent = best.filter(|_| !tied).map(|(_, key, _)| Relation::Parent(key));
        let by_session =
            || best.is_none().then(|| self.renumbered_parents(record, template)).flatten();
        parent.or(child.map(Relation::Child)).or_else(by_session)
    }

    /// For two requests with one command and End-to-End Id, which two clients may well have. An
    /// agent that hides topology changes the Origin-Host, and may change the Session-Id too.
    #[inline(always)]
    fn likeness(
        &self,
        request: &Request,
        record: &MessageRecord,
        template: &Template,
    ) -> Option<Likeness> {
        let is_unrecorded_copy = || {
            template.route_length == 0
                && request.forwarded.is_none()
                && self.now - request.at.time < SOONEST_RETRY
                && self.is_one_node(request.sender.peer(), record.sender)
        };
        if (template.origin_host.is_some() && request.template.origin_host == template.origin_host)
            || (request.session.is_some() && request.session == record.matched.session)
        {
            Some(Likeness::KeepsName)
        } else {
            (self.extends_route(request, template) || is_unrecorded_copy())
                .then_some(Likeness::Rewritten)
        }
    }

    fn is_one_node(&self, arrival: EndpointId, departure: EndpointId) -> bool {
        let stated = |endpoint| self.evidence.of(endpoint).stated_in_base_messages();
        self.evidence.relays(arrival, departure)
            || stated(arrival).is_some_and(|name| stated(departure) == Some(name))
    }

    /// Whether the Route-Records are those of the earlier request, and one more.
    fn extends_route(&self, earlier: &Request, later: &Template) -> bool {
        let sender = || {
            self.evidence
                .of(earlier.sender)
                .stated_in_base_messages()
                .or(earlier.template.origin_host)
        };
        let recorded = self.evidence.of(earlier.sender).name_source(NameSource::RouteRecord).name();
        later.route_length > 0
            && later.route_hashes[1] == earlier.template.route_hashes[0]
            && if later.route_length > 1 {
                recorded.is_none_or(|name| later.previous_hop == Some(name))
            } else {
                later.previous_hop == sender()
            }
    }

    /// The requests of its session that have reached its sender and not left it, oldest first.
    fn renumbered_parents(&self, record: &MessageRecord, template: &Template) -> Option<Relation> {
        let session =
            record.matched.session.filter(|_| !self.evidence.of(record.sender).keeps_end_to_end)?;
        let new = RequestCopy::new(record.sender, template);
        let candidates = self.by_session.candidates(session).filter(|&key| {
            let Some(old) = self
                .pending
                .get(key)
                .filter(|old| old.session == Some(session) && old.forwarded.is_none())
            else {
                return false;
            };
            let is_alike = (old.template.header.command, old.template.class, old.number)
                == (template.header.command, template.class, record.matched.number)
                && old.sender.connection() != record.sender.connection()
                && !old.template.contents.is_cut;
            let is_one_node = self.is_one_node(old.sender.peer(), record.sender);
            // Else it could be the client's retry by another way.
            let is_prompt = self.now - old.at.time < SOONEST_RETRY;
            is_alike
                && match self.fit(RequestCopy::new(old.sender, &old.template), new) {
                    Some(_) if is_one_node => true,
                    Some(Match::OneLonger) => is_prompt && self.extends_route(old, template),
                    Some(Match::SameAddress) => {
                        is_prompt && !self.connections.share_an_address(old.sender, record.sender)
                    }
                    _ => false,
                }
        });
        let candidates: SmallVec<_> = candidates.collect();
        match candidates[..] {
            [] => None,
            [only] => Some(Relation::Parent(only)),
            _ => Some(Relation::OneOf(candidates)),
        }
    }

    #[inline(always)]
    fn fit(&self, parent: RequestCopy, child: RequestCopy) -> Option<Match> {
        let arrival = parent.sender.peer();
        let by_route =
            if child.route_length == parent.route_length + 1 && self.adjoin(parent, child) {
                Match::OneLonger
            } else if (child.route_length == parent.route_length || child.route_length == 0)
                && self.connections.share_an_address(arrival, child.sender)
            {
                Match::SameAddress
            } else {
                return None;
            };
        if parent.retransmitted == child.retransmitted {
            return Some(by_route);
        }
        (child.retransmitted && self.is_one_node(arrival, child.sender)).then_some(Match::Failover)
    }

    /// An agent that hides topology may start the route afresh. A copy from further on is then one
    /// longer too, and would pass for the agent's own where the capture lacks that.
    #[inline]
    fn adjoin(&self, parent: RequestCopy, child: RequestCopy) -> bool {
        let arrival = parent.sender.peer();
        let sender =
            || self.evidence.of(parent.sender).stated_in_base_messages().or(parent.origin_host);
        parent.origin_host == child.origin_host
            || self.connections.share_an_address(arrival, child.sender)
            || child.previous_hop == sender()
            || (parent.route_length > 0 && child.earlier_route == parent.route)
    }
}
