//! A request that waits, and the answer that ends its transaction, each with its received copy.

use std::num::NonZeroU64;
use std::rc::Rc;

use super::pending::RequestKey;
use super::template::Template;
use crate::diameter::overload::VaryingFields;
use crate::diameter::{Identity, SharedOverload};
use crate::extract::MessageRecord;
use crate::journal::{
    AnswerPattern, Attempt, Forwarded, HopAvps, Inbound, MessageRef, PatternId, RequestPattern,
    Upstream,
};
use crate::net::EndpointId;
use crate::time::{Time, Timestamp};

#[derive(Clone)]
pub struct Request {
    pub sender: EndpointId,
    pub template: Rc<Template>,
    /// The copy that its sender had received by then, and [`Inbound::key`] of that.
    pub copy: Option<Rc<Template>>,
    pub inbound_key: (u64, u64),
    /// That copy had another End-to-End Id.
    pub renumbered: bool,
    pub hop_by_hop: u32,
    pub end_to_end: u32,
    pub session: Option<NonZeroU64>,
    /// Its number in that session.
    pub number: Option<u32>,
    pub attempt: Attempt,
    /// With the epoch in which that id holds.
    pub pattern_id: (u32, PatternId),
    pub at: MessageRef,
    pub timestamp: Timestamp,
    /// The request that it relays.
    pub parent: Option<RequestKey>,
    pub forwarded: Option<Forwarded>,
    /// It was passed on more than once.
    pub branched: bool,
    /// The copy that is taken to relay it may relay another of its session.
    pub is_ambiguous: bool,
    pub late: bool,
    pub reply: Option<Reply>,
}

impl Request {
    #[inline]
    pub fn new(
        record: &MessageRecord,
        template: Rc<Template>,
        copy: Option<Rc<Template>>,
        at: MessageRef,
    ) -> Request {
        Request {
            sender: record.sender,
            inbound_key: inbound(&template, copy.as_deref())
                .map_or((0, 0), |inbound| inbound.key()),
            template,
            copy,
            end_to_end: record.end_to_end,
            renumbered: false,
            hop_by_hop: record.hop_by_hop,
            session: record.matched.session,
            number: record.matched.number,
            attempt: Attempt::First,
            pattern_id: (0, 0),
            at,
            timestamp: record.when.timestamp,
            parent: None,
            forwarded: None,
            branched: false,
            is_ambiguous: false,
            late: false,
            reply: None,
        }
    }

    /// Whether it had a Destination-Host already when its sender received or made it.
    pub fn is_host_routed(&self) -> bool {
        self.copy.as_ref().unwrap_or(&self.template).destination_host.is_some()
    }

    fn avps(&self) -> HopAvps {
        self.template.avps.beside(inbound(&self.template, self.copy.as_deref()))
    }

    pub fn pattern(&self) -> RequestPattern {
        let (template, mut avps) = (&self.template, self.avps());
        avps.renumbered = self.renumbered;
        RequestPattern {
            sender: self.sender,
            application: template.header.application,
            command: template.header.command,
            flags: template.header.flags,
            avps,
            origin_realm: template.reported_realm(),
            destination_host: template.destination_host,
            destination_realm: template.destination_realm,
            host_routed: self.is_host_routed(),
            class: template.class,
            priority: template.priority,
            attempt: self.attempt,
            agents: template.agents.clone(),
        }
    }
}

fn inbound<'a>(
    request: &Template,
    copy: Option<&'a Template>,
) -> Option<Inbound<&'a SharedOverload>> {
    Some(request.inbound(copy?, [&VaryingFields::default(); 2]))
}

/// The latest answer to a request that relays a pending one.
#[derive(Clone)]
pub struct Reply {
    pub at: MessageRef,
    pub answerer: EndpointId,
    pub latency: Time,
    pub template: Rc<Template>,
    pub varying: VaryingFields,
    /// The relayed request that it answers.
    pub request: Rc<Template>,
}

pub struct Answer<'a> {
    pub sender: EndpointId,
    pub template: &'a Template,
    pub varying: &'a VaryingFields,
    pub request: Option<&'a Request>,
    /// The copy that its sender received.
    pub reply: Option<&'a Reply>,
}

impl<'a> Answer<'a> {
    pub fn inbound(&self) -> Option<Inbound<&'a SharedOverload>> {
        self.reply
            .map(|reply| self.template.inbound(&reply.template, [self.varying, &reply.varying]))
    }

    pub fn target(&self) -> [Option<Identity>; 2] {
        self.request.map_or([None; 2], |Request { template: request, .. }| {
            [
                request.origin_host.filter(|_| self.template.contents.has_rate_report),
                request.origin_realm,
            ]
        })
    }

    pub fn is_passed_on(&self) -> bool {
        self.request.is_some_and(|request| request.forwarded.is_some())
    }

    pub fn pattern(&self) -> AnswerPattern {
        let template = self.template;
        AnswerPattern {
            sender: self.sender,
            application: template.header.application,
            command: template.header.command,
            flags: template.header.flags,
            avps: template.avps.beside(self.inbound()),
            origin_realm: template.origin_realm,
            result: template.result,
            has_result: template.has_result,
            detail: template.detail.clone(),
            request: self.request.map(Request::avps),
            passed_on: self.is_passed_on(),
            target: self.target(),
            upstream: self.reply.map(|reply| Upstream {
                answerer: reply.answerer,
                result: reply.template.result,
                flags: reply.template.header.flags,
                request: reply.request.anonymous.clone(),
            }),
        }
    }
}
