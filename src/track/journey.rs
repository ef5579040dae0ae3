//! Finds the request that another one relays.

use super::pending::{Pending, RequestKey};
use super::request::Request;
use super::template::Template;
use crate::diameter::Identity;
use crate::extract::MessageRecord;
use crate::net::EndpointId;
use crate::topology::{Connections, IdentityEvidence};

/// What decides whether one copy of a request relays another.
#[derive(Clone, Copy)]
struct RequestCopy {
    sender: EndpointId,
    route_length: usize,
    retransmitted: bool,
    origin_host: Option<Identity>,
    /// Its last Route-Record.
    previous_hop: Option<Identity>,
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

pub enum Relation {
    Parent(RequestKey),
    /// Packets were captured out of order, and the relayed copy came first.
    Child(RequestKey),
}

pub struct Journeys<'a> {
    pub pending: &'a Pending<Request>,
    pub connections: &'a Connections,
    pub evidence: &'a IdentityEvidence,
}

impl Journeys<'_> {
    #[inline(always)]
    pub fn relation(&self, record: &MessageRecord, template: &Template) -> Option<Relation> {
        let (sender, new) = (record.sender, RequestCopy::new(record.sender, template));
        let (mut best, mut tied, mut child) =
            (None::<(Match, RequestKey, EndpointId)>, false, None);
        for (key, request) in self.pending.on_journey(template.header.command, record.end_to_end) {
            if !same_journey(request, record, template)
                || request.template.contents.is_cut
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
            let Some(fit) = self.fit(old, new) else { continue };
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
        parent.or(child.map(Relation::Child))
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
        let stated =
            |endpoint| -> Option<Identity> { self.evidence.of(endpoint).stated_in_base_messages() };
        let one_node = self.evidence.relays(arrival, child.sender)
            || stated(arrival).is_some_and(|name| stated(child.sender) == Some(name));
        (child.retransmitted && one_node).then_some(Match::Failover)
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
    }
}

/// An agent that hides topology changes the Origin-Host, but keeps the Session-Id.
#[inline(always)]
fn same_journey(request: &Request, record: &MessageRecord, template: &Template) -> bool {
    (template.origin_host.is_some() && request.template.origin_host == template.origin_host)
        || (request.session.is_some() && request.session == record.matched.session)
}
