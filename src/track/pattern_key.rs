//! What patterns are made from: enough to know a pattern by, without building it.

use std::hash::Hash;

use super::pending::{Reply, Request};
use super::template::Template;
use crate::diameter::Identity;
use crate::journal::{AnswerPattern, RequestPattern, Upstream};
use crate::net::EndpointId;

pub trait PatternKey {
    type Pattern: Hash;

    fn pattern(&self) -> Self::Pattern;

    /// The message itself, and its sender.
    fn message(&self) -> (&Template, EndpointId);

    /// Differs where patterns do, and costs far less.
    fn words(&self) -> impl Hash;
}

impl PatternKey for Request {
    type Pattern = RequestPattern;

    fn pattern(&self) -> RequestPattern {
        let template = &self.template;
        RequestPattern {
            sender: self.sender,
            application: template.digest().header.application,
            avps: template.avps(self.copy.as_deref()),
            origin_realm: template.digest().origin_realm.filter(|_| template.has_reports),
            destination_host: template.destination_host,
            destination_realm: template.destination_realm,
            host_routed: self.is_host_routed(),
            class: template.digest().class,
            priority: template.digest().priority,
        }
    }

    #[inline(always)]
    fn message(&self) -> (&Template, EndpointId) {
        (&self.template, self.sender)
    }

    #[inline(always)]
    fn words(&self) -> impl Hash {
        let (serial, hidden) = self.received;
        let sender = u64::from(self.sender.0) << 32;
        (
            self.template.pattern_hash,
            sender | hidden,
            serial << 1 | u64::from(self.is_host_routed()),
        )
    }
}

pub struct Answer<'a> {
    pub sender: EndpointId,
    pub template: &'a Template,
    pub request: Option<&'a Request>,
    /// The copy that its sender received.
    pub reply: Option<&'a Reply>,
}

impl Answer<'_> {
    #[inline(always)]
    fn target(&self) -> [Option<Identity>; 2] {
        let request = self.request.filter(|_| self.template.has_rate_report);
        request.map_or([None; 2], |request| {
            [request.template.origin_host, request.template.digest().origin_realm]
        })
    }

    #[inline(always)]
    fn is_passed_on(&self) -> bool {
        self.request.is_some_and(|request| request.forwarded.is_some())
    }
}

impl PatternKey for Answer<'_> {
    type Pattern = AnswerPattern;

    fn pattern(&self) -> AnswerPattern {
        let template = self.template;
        AnswerPattern {
            sender: self.sender,
            application: template.digest().header.application,
            avps: template.avps(self.reply.map(|reply| &*reply.template)),
            origin_realm: template.digest().origin_realm,
            result: template.result,
            error_bit: template.digest().header.is_error(),
            request: self.request.map(|request| request.template.avps(request.copy.as_deref())),
            passed_on: self.is_passed_on(),
            target: self.target(),
            upstream: self.reply.map(|reply| Upstream {
                answerer: reply.answerer,
                request: reply.request.digest().overload.anonymous().clone(),
            }),
        }
    }

    #[inline(always)]
    fn message(&self) -> (&Template, EndpointId) {
        (self.template, self.sender)
    }

    #[inline(always)]
    fn words(&self) -> impl Hash {
        let (serial, hidden) =
            self.template.received_words(self.reply.map(|reply| &*reply.template));
        let (request, (request_serial, request_hidden)) = self
            .request
            .map_or((0, (0, 0)), |request| (request.template.avps_hash, request.received));
        let (answerer, upstream) =
            self.reply.map_or((0, 0), |reply| (reply.answerer.0, reply.request.anonymous_serial));
        let [host, realm] = self.target().map(Identity::word);
        let endpoints = u64::from(self.sender.0) << 32 | u64::from(answerer);
        let upstream = upstream << 1 | u64::from(self.is_passed_on());
        let names = (hidden << 32 | request_hidden, host << 32 | realm);
        (self.template.pattern_hash, serial, request, request_serial, endpoints, upstream, names)
    }
}
