//! A shape is what many messages have in common: all that tables and rules need to know of one,
//! but for its time. It is judged once, however many messages have it.

use crate::diameter::overload::Overload;
use crate::diameter::{Content, Name, Names, RequestClass, ResultCode};
use crate::extract::Digest;
use crate::net::End;

/// One message on one hop, beside the copy that its sender received.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Leg {
    /// Left out of a relayed request unless a SourceID resembles it, since an agent may relay
    /// for thousands of hosts.
    pub origin_host: Option<Name>,
    pub content: Content,
    /// It has a Route-Record.
    pub routed: bool,
    /// A bit for each of the content's SourceIDs that is also a Route-Record.
    pub(super) routed_sources: u32,
    /// Its vector is not the one with which its session began.
    pub renegotiated: bool,
    pub received: Option<Received>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Received {
    /// Only where the sender replaced it.
    pub hidden_origin: Option<Name>,
    pub content: Content,
}

impl Leg {
    /// Of a message whose earlier copy is not known.
    pub fn new(digest: &Digest, names: &Names) -> Leg {
        let content = &digest.content;
        let routed = !digest.route.is_empty();
        let mut routed_sources = 0;
        let mut origin_matters = !routed || !digest.header.is_request();
        if routed {
            let label = digest.origin_host.map(|host| names.first_label(host));
            for (index, source) in content.sources().map(Some).enumerate() {
                routed_sources |= u32::from(digest.route.contains(&source)) << index;
                origin_matters |= source == digest.origin_host || source == label;
            }
        }
        Leg {
            origin_host: digest.origin_host.filter(|_| origin_matters),
            content: content.clone(),
            routed,
            routed_sources,
            renegotiated: false,
            received: None,
        }
    }

    pub fn is_in_route(&self, source: Name) -> bool {
        let position = self.content.sources().position(|other| other == source);
        position.is_some_and(|index| self.routed_sources >> index & 1 != 0)
    }

    /// The received copy, if all of it could be read.
    pub fn copy(&self) -> Option<&Overload> {
        self.received.as_ref().map(|copy| &*copy.content).filter(|copy| copy.damage.is_none())
    }

    /// Whether a SourceID is the sender's own addition to a copy that the capture holds.
    pub fn adds_source(&self, source: Name) -> bool {
        let hidden = self.received.as_ref().and_then(|copy| copy.hidden_origin);
        let in_copy = |copy: &Overload| copy.peer_sources().any(|(_, other)| other == source);
        self.copy().is_some_and(|copy| !in_copy(copy))
            && Some(source) != hidden.or(self.origin_host)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RequestShape {
    pub sender: End,
    pub application: u32,
    pub leg: Leg,
    /// Only where the request carries a report.
    pub origin_realm: Option<Name>,
    pub destination_host: Option<Name>,
    pub destination_realm: Option<Name>,
    /// It had a Destination-Host already when its sender received or made it.
    pub host_routed: bool,
    pub class: RequestClass,
    pub priority: u8,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct AnswerShape {
    pub sender: End,
    pub application: u32,
    pub leg: Leg,
    pub origin_realm: Option<Name>,
    pub result: ResultCode,
    pub error_bit: bool,
    /// The request that it answers, if one was pending.
    pub request: Option<Leg>,
    /// The sender was seen to pass that request on.
    pub passed_on: bool,
    /// That request's Origin-Host and Origin-Realm, where a rate report is aimed at them.
    pub target: [Option<Name>; 2],
    pub upstream: Option<Upstream>,
}

/// The transaction from which an agent has the answer that it relays.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Upstream {
    pub answerer: End,
    pub request: Content,
}
