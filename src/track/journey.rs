//! Finds the request that another one relays.

use super::gist::Gist;
use super::pending::{Pending, Request, Ticket};
use crate::diameter::Name;
use crate::extract::Sketch;
use crate::net::End;
use crate::topology::{Clues, Links};

/// What decides whether one copy of a request relays another.
#[derive(Clone, Copy)]
struct Copy {
    sender: End,
    route_length: usize,
    retransmitted: bool,
    origin_host: Option<Name>,
    /// Its last Route-Record.
    previous_hop: Option<Name>,
}

impl Copy {
    #[inline(always)]
    fn new(sender: End, gist: &Gist) -> Copy {
        Copy {
            sender,
            route_length: gist.route_length.into(),
            retransmitted: gist.is_retransmitted,
            origin_host: gist.origin_host,
            previous_hop: gist.previous_hop,
        }
    }
}

/// How surely one copy relays another; later is surer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    /// The agent set the T flag itself, between ends that are known to be one node.
    Failover,
    /// No longer, but from the address where the other arrived.
    SameAddress,
    OneLonger,
}

pub enum Relative {
    Parent(Ticket),
    /// Packets were captured out of order, and the relayed copy came first.
    Child(Ticket),
}

pub struct Journeys<'a> {
    pub pending: &'a Pending,
    pub links: &'a Links,
    pub clues: &'a Clues,
}

impl Journeys<'_> {
    #[inline(always)]
    pub fn relative(&self, sketch: &Sketch, gist: &Gist) -> Option<Relative> {
        let (sender, new) = (sketch.sender, Copy::new(sketch.sender, gist));
        let (mut best, mut tied, mut child) = (None::<(Fit, Ticket, End)>, false, None);
        for (ticket, request) in self.pending.on_journey(gist.command, sketch.end_to_end) {
            if !same_journey(request, sketch, gist)
                || request.gist.is_cut
                || request.sender.connection() == sender.connection()
            {
                continue;
            }
            let old = Copy::new(request.sender, &request.gist);
            if old.route_length > new.route_length
                && request.parent.is_none()
                && self.fit(new, old) == Some(Fit::OneLonger)
            {
                child = Some(ticket);
            }
            let Some(fit) = self.fit(old, new) else { continue };
            let arrival = old.sender.peer();
            let rank = |fit, arrival| {
                (
                    fit,
                    self.clues.relays(arrival, sender),
                    self.links.share_an_address(arrival, sender),
                )
            };
            match best.map(|(best, _, other)| (rank(fit, arrival).cmp(&rank(best, other)), other)) {
                Some((order, _)) if order.is_lt() => {}
                Some((order, other)) if order.is_eq() => tied |= other != arrival,
                _ => (best, tied) = (Some((fit, ticket, arrival)), false),
            }
        }
        // Where the request reached two nodes alike, a guess could merge them.
        let parent = best.filter(|_| !tied).map(|(_, ticket, _)| Relative::Parent(ticket));
        parent.or(child.map(Relative::Child))
    }

    #[inline(always)]
    fn fit(&self, parent: Copy, child: Copy) -> Option<Fit> {
        let arrival = parent.sender.peer();
        let by_route =
            if child.route_length == parent.route_length + 1 && self.adjoin(parent, child) {
                Fit::OneLonger
            } else if (child.route_length == parent.route_length || child.route_length == 0)
                && self.links.share_an_address(arrival, child.sender)
            {
                Fit::SameAddress
            } else {
                return None;
            };
        if parent.retransmitted == child.retransmitted {
            return Some(by_route);
        }
        let stated = |end| -> Option<Name> { self.clues.end(end).stated_in_base_messages() };
        let one_node = self.clues.relays(arrival, child.sender)
            || stated(arrival).is_some_and(|name| stated(child.sender) == Some(name));
        (child.retransmitted && one_node).then_some(Fit::Failover)
    }

    /// An agent that hides topology may start the route afresh. A copy from further on is then one
    /// longer too, and would pass for the agent's own where the capture lacks that.
    #[inline]
    fn adjoin(&self, parent: Copy, child: Copy) -> bool {
        let arrival = parent.sender.peer();
        let sender =
            || self.clues.end(parent.sender).stated_in_base_messages().or(parent.origin_host);
        parent.origin_host == child.origin_host
            || self.links.share_an_address(arrival, child.sender)
            || child.previous_hop == sender()
    }
}

/// An agent that hides topology changes the Origin-Host, but keeps the Session-Id.
#[inline(always)]
fn same_journey(request: &Request, sketch: &Sketch, gist: &Gist) -> bool {
    (gist.origin_host.is_some() && request.gist.origin_host == gist.origin_host)
        || (request.session.is_some() && request.session == sketch.particular.session())
}
