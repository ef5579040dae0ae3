//! Finds a connection that is captured on both sides of a NAT or an L4 balancer, so that its
//! traffic counts once.

use std::net::SocketAddr;

use super::pending::Pending;
use super::request::Request;
use super::template::Template;
use crate::extract::MessageRecord;
use crate::net::{EndpointId, Transport};
use crate::time::Time;
use crate::topology::{Connections, IdentityEvidence};

/// The longest that a packet takes to be translated and captured again.
const TRANSLATION: Time = Time::millis(100);
/// A second view of a connection shows itself in its first requests.
pub const FIRST_MESSAGES: u64 = 64;

pub struct Nat<'a> {
    pub pending: &'a Pending<Request>,
    pub connections: &'a mut Connections,
    pub evidence: &'a IdentityEvidence,
    pub now: Time,
}

impl Nat<'_> {
    /// The endpoint under which a message counts; `None` if it has counted already.
    #[inline]
    pub fn sender(&mut self, record: &MessageRecord, template: &Template) -> Option<EndpointId> {
        let own = self.connections.endpoint(record.sender);
        let is_known = own.original.is_some() || own.is_captured_twice;
        if !is_known && (own.messages >= FIRST_MESSAGES || !template.header.is_request()) {
            return Some(record.sender);
        }
        let sender = own.original.unwrap_or(record.sender);
        let pending = self.pending;
        let on_journey = pending.on_journey(template.header.command, record.end_to_end);
        let mut same_ids = on_journey
            .map(|(_, request)| request)
            .filter(|request| request.hop_by_hop == record.hop_by_hop);
        if !template.header.is_request() {
            // Its first copy has taken its request away.
            return same_ids.any(|request| request.sender == sender.peer()).then_some(sender);
        }
        let now = self.now;
        let mut copies = same_ids.filter(|request| {
            now - request.at.time <= TRANSLATION
                && request.session == record.matched.session
                && *request.template == *template
        });
        if is_known {
            return (!copies.any(|request| request.sender == sender)).then_some(sender);
        }
        let Some(first) =
            copies.find(|request| self.is_translation(request.sender, sender, template))
        else {
            return Some(sender);
        };
        for (original, copy) in [(first.sender, sender), (first.sender.peer(), sender.peer())] {
            self.connections.endpoint_mut(original).is_captured_twice = true;
            self.connections.endpoint_mut(copy).original = Some(original);
        }
        None
    }

    /// As against one node that sends the same request to two peers, or a relay between them.
    fn is_translation(&self, first: EndpointId, second: EndpointId, request: &Template) -> bool {
        let stated = |endpoint| self.evidence.of(endpoint).stated_in_base_messages();
        let differ = |one, other| stated(one).zip(stated(other)).is_some_and(|(a, b)| a != b);
        if first.connection() == second.connection()
            || differ(first, second)
            || differ(first.peer(), second.peer())
        {
            return false;
        }
        let route = |sender: EndpointId| {
            [sender, sender.peer()].map(|endpoint| self.connections.address(endpoint))
        };
        let ([from, to], [new_from, new_to]) = (route(first), route(second));
        let same_host = |a: SocketAddr, b: SocketAddr| a.ip() == b.ip();
        // An SCTP node may use one port for all its associations.
        let keeps_source =
            from == new_from && self.connections.of(second).connection.transport == Transport::Tcp;
        // Nodes often number their CERs and DWRs alike, so only a kept source tells for those.
        keeps_source
            || request.is_application()
                && (!same_host(from, new_from)
                    || (from == new_from
                        && to.port() == new_to.port()
                        && stated(first.peer()).is_some()
                        && stated(second.peer()).is_some()))
    }
}
