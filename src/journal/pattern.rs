//! A pattern is what many messages have in common: all that tables and rules need to know of one,
//! but for its time. It is judged once, however many messages have it.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::diameter::overload::{Overload, Report};
use crate::diameter::{
    ErrorDetail, Header, Identities, Identity, RequestClass, ResultCode, SharedOverload,
};
use crate::net::EndpointId;

/// One message on one hop, beside the copy that its sender received.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct HopAvps {
    /// Left out of a relayed request unless a SourceID resembles it, since an agent may relay
    /// for thousands of hosts.
    pub origin_host: Option<Identity>,
    pub overload: SharedOverload,
    /// It has a Route-Record.
    pub routed: bool,
    /// Its one Route-Record is its Origin-Host.
    pub self_recorded: bool,
    /// It is a request that its sender received under another End-to-End Id.
    pub renumbered: bool,
    /// A bit for each of its SourceIDs that is also a Route-Record.
    pub(super) routed_sources: u32,
    /// Its vector is not the one with which its session began.
    pub renegotiated: bool,
    pub received: Option<Inbound>,
}

/// What matters of the copy that a message's sender received.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Inbound<O = SharedOverload> {
    /// Only where the sender replaced it.
    pub hidden_origin: Option<Identity>,
    pub overload: O,
    /// A bit for each report that was sent on with the type, SourceID and number of one in the
    /// copy. The numbers themselves are in no answer's pattern.
    pub kept_sequences: u32,
}

impl Inbound<&SharedOverload> {
    /// Differs where the copies do.
    pub fn key(&self) -> (u64, u64) {
        (
            self.overload.digest(),
            Identity::word(self.hidden_origin) << 32 | u64::from(self.kept_sequences),
        )
    }
}

impl HopAvps {
    /// Of a message whose earlier copy is not known.
    pub fn new(
        header: &Header,
        origin_host: Option<Identity>,
        route: &[Option<Identity>],
        overload: SharedOverload,
        identities: &Identities,
    ) -> HopAvps {
        let routed = !route.is_empty();
        let self_recorded = header.is_request() && origin_host.is_some() && route == [origin_host];
        let mut routed_sources = 0;
        let mut origin_matters = !routed || !header.is_request();
        if routed {
            let label = origin_host.map(|host| identities.first_label(host));
            for (index, source) in overload.sources().map(Some).enumerate() {
                routed_sources |= u32::from(route.contains(&source)) << index;
                origin_matters |= source == origin_host || source == label;
            }
        }
        let origin_host = origin_host.filter(|_| origin_matters);
        HopAvps {
            origin_host,
            overload,
            routed,
            self_recorded,
            renumbered: false,
            routed_sources,
            renegotiated: false,
            received: None,
        }
    }

    pub fn beside(&self, copy: Option<Inbound<&SharedOverload>>) -> HopAvps {
        let received = copy.map(|Inbound { hidden_origin, overload, kept_sequences }| Inbound {
            hidden_origin,
            overload: overload.clone(),
            kept_sequences,
        });
        HopAvps { received, ..self.clone() }
    }

    /// The reports, each with whether the received copy has one of its type, SourceID and number.
    pub fn reports(&self) -> impl Iterator<Item = (&Report, bool)> {
        let kept = self.received.as_ref().map_or(0, |copy| copy.kept_sequences);
        self.overload
            .reports
            .iter()
            .enumerate()
            .map(move |(index, report)| (report, kept >> index & 1 != 0))
    }

    pub fn is_in_route(&self, source: Identity) -> bool {
        let position = self.overload.sources().position(|other| other == source);
        position.is_some_and(|index| self.routed_sources >> index & 1 != 0)
    }

    /// The received copy, if all of it could be read.
    pub fn copy(&self) -> Option<&Overload> {
        self.received.as_ref().map(|copy| &*copy.overload).filter(|copy| copy.damage.is_none())
    }

    /// Whether a SourceID is the sender's own addition to a copy that the capture holds.
    pub fn adds_source(&self, source: Identity) -> bool {
        let hidden = self.received.as_ref().and_then(|copy| copy.hidden_origin);
        let in_copy = |copy: &Overload| copy.peer_sources().any(|(_, other)| other == source);
        self.copy().is_some_and(|copy| !in_copy(copy))
            && Some(source) != hidden.or(self.origin_host)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RequestPattern {
    pub sender: EndpointId,
    pub application: u32,
    pub command: u32,
    /// Of the header.
    pub flags: u8,
    pub avps: HopAvps,
    /// Only where the request carries a report.
    pub origin_realm: Option<Identity>,
    pub destination_host: Option<Identity>,
    pub destination_realm: Option<Identity>,
    /// It had a Destination-Host already when its sender received or made it.
    pub host_routed: bool,
    pub class: RequestClass,
    pub priority: u8,
    pub attempt: Attempt,
    /// Its Route-Records but the first, which is its originator's.
    pub agents: Agents,
}

pub type Agents = SmallVec<[Identity; 4]>;

/// Whether a request is new demand.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Attempt {
    #[default]
    First,
    /// Its client sent it again: it has the T flag, or an earlier one's session and number.
    Retry,
    /// An agent on its way set the T flag.
    Failover,
}

impl Attempt {
    pub const ALL: [Attempt; 3] = [Attempt::First, Attempt::Retry, Attempt::Failover];
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct AnswerPattern {
    pub sender: EndpointId,
    pub application: u32,
    pub command: u32,
    /// Of the header.
    pub flags: u8,
    pub avps: HopAvps,
    pub origin_realm: Option<Identity>,
    pub result: ResultCode,
    /// It has a Result-Code or an Experimental-Result, whatever that holds.
    pub has_result: bool,
    /// Only of a failure.
    pub detail: Option<Arc<ErrorDetail>>,

    /// The request that it answers, if one was pending.
    pub request: Option<HopAvps>,
    /// The sender was seen to pass that request on.
    pub passed_on: bool,
    /// That request's Origin-Host, where a rate report is aimed at it, and its Origin-Realm, where
    /// it has features.
    pub target: [Option<Identity>; 2],
    pub upstream: Option<Upstream>,
}

/// The transaction from which an agent has the answer that it relays.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Upstream {
    pub answerer: EndpointId,
    pub result: ResultCode,
    /// Of its header.
    pub flags: u8,
    pub request: SharedOverload,
}
