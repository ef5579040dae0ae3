//! A shape is what many messages have in common: all that tables and rules need to know of one,
//! but for its time. It is judged once, however many messages have it. On disk, `C` is a content's
//! serial number.

use serde::{Deserialize, Serialize};

use super::StoredEnd;
use crate::diameter::overload::Overload;
use crate::diameter::{Content, Digest, Name, Names, RequestClass, ResultCode};
use crate::net::End;

/// One message on one hop, beside the copy that its sender received.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Leg<C = Content> {
    /// Left out of a relayed request unless a SourceID resembles it, since an agent may relay
    /// for thousands of hosts.
    pub origin_host: Option<Name>,
    pub content: C,
    /// It has a Route-Record.
    pub routed: bool,
    /// A bit for each of the content's SourceIDs that is also a Route-Record.
    routed_sources: u32,
    /// Its vector is not the one with which its session began.
    pub renegotiated: bool,
    pub received: Option<Received<C>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Received<C = Content> {
    /// Only where the sender replaced it.
    pub hidden_origin: Option<Name>,
    pub content: C,
}

impl Leg {
    /// `received` is the Origin-Host and content of the copy that the sender received.
    #[inline]
    pub fn new(digest: &Digest, received: Option<(Option<Name>, &Content)>, names: &Names) -> Leg {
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
        let received = received.map(|(origin, copy)| {
            let passed_on = |name| content.sources().any(|source| source == name);
            let content =
                if copy.features_source().is_some_and(passed_on) { copy } else { copy.anonymous() };
            let hides = |&host: &Name| {
                Some(host) != digest.origin_host && (!digest.header.is_request() || passed_on(host))
            };
            Received { hidden_origin: origin.filter(hides), content: content.clone() }
        });
        let origin_host = digest.origin_host.filter(|_| origin_matters);
        Leg {
            origin_host,
            content: content.clone(),
            routed,
            routed_sources,
            renegotiated: false,
            received,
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

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct RequestShape<C = Content> {
    #[serde(with = "StoredEnd")]
    pub sender: End,
    pub application: u32,
    pub leg: Leg<C>,
    /// Only where the request carries a report.
    pub origin_realm: Option<Name>,
    pub destination_host: Option<Name>,
    pub destination_realm: Option<Name>,
    /// It had a Destination-Host already when its sender received or made it.
    pub host_routed: bool,
    pub class: RequestClass,
    pub priority: u8,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct AnswerShape<C = Content> {
    #[serde(with = "StoredEnd")]
    pub sender: End,
    pub application: u32,
    pub leg: Leg<C>,
    pub origin_realm: Option<Name>,
    pub result: ResultCode,
    pub error_bit: bool,
    /// The request that it answers, if one was pending.
    pub request: Option<Leg<C>>,
    /// The sender was seen to pass that request on.
    pub passed_on: bool,
    /// That request's Origin-Host and Origin-Realm, where a rate report is aimed at them.
    pub target: [Option<Name>; 2],
    pub upstream: Option<Upstream<C>>,
}

/// The transaction from which an agent has the answer that it relays.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Upstream<C = Content> {
    #[serde(with = "StoredEnd")]
    pub answerer: End,
    pub request: C,
}

impl<C> Leg<C> {
    fn convert<D>(&self, convert: &mut impl FnMut(&C) -> Option<D>) -> Option<Leg<D>> {
        let Leg { origin_host, routed, routed_sources, renegotiated, .. } = *self;
        let received = match &self.received {
            Some(copy) => Some(Received {
                hidden_origin: copy.hidden_origin,
                content: convert(&copy.content)?,
            }),
            None => None,
        };
        Some(Leg {
            origin_host,
            content: convert(&self.content)?,
            routed,
            routed_sources,
            renegotiated,
            received,
        })
    }
}

impl<C> RequestShape<C> {
    /// The same shape with its contents in another form, if all have one.
    pub fn convert<D>(&self, mut convert: impl FnMut(&C) -> Option<D>) -> Option<RequestShape<D>> {
        let RequestShape {
            sender,
            application,
            origin_realm,
            destination_host,
            destination_realm,
            host_routed,
            class,
            priority,
            ..
        } = *self;
        let leg = self.leg.convert(&mut convert)?;
        Some(RequestShape {
            sender,
            application,
            leg,
            origin_realm,
            destination_host,
            destination_realm,
            host_routed,
            class,
            priority,
        })
    }
}

impl<C> AnswerShape<C> {
    /// The same shape with its contents in another form, if all have one.
    pub fn convert<D>(&self, mut convert: impl FnMut(&C) -> Option<D>) -> Option<AnswerShape<D>> {
        let AnswerShape {
            sender,
            application,
            origin_realm,
            result,
            error_bit,
            passed_on,
            target,
            ..
        } = *self;
        let request = match &self.request {
            Some(request) => Some(request.convert(&mut convert)?),
            None => None,
        };
        let upstream = match &self.upstream {
            Some(upstream) => {
                Some(Upstream { answerer: upstream.answerer, request: convert(&upstream.request)? })
            }
            None => None,
        };
        let leg = self.leg.convert(&mut convert)?;
        Some(AnswerShape {
            sender,
            application,
            leg,
            origin_realm,
            result,
            error_bit,
            request,
            passed_on,
            target,
            upstream,
        })
    }
}
