//! What shapes are made from: enough to know a shape by, without building it.

use std::hash::Hash;

use super::gist::Gist;
use super::pending::{Reply, Request};
use crate::diameter::Name;
use crate::journal::{AnswerShape, RequestShape, Upstream};
use crate::net::End;

pub trait Recipe {
    type Shape: Hash;

    fn shape(&self) -> Self::Shape;

    /// The message itself, and its sender.
    fn message(&self) -> (&Gist, End);

    /// Differs where shapes do, and costs far less.
    fn words(&self) -> impl Hash;
}

impl Recipe for Request {
    type Shape = RequestShape;

    fn shape(&self) -> RequestShape {
        let gist = &self.gist;
        RequestShape {
            sender: self.sender,
            application: gist.digest().header.application,
            leg: gist.leg(self.copy.as_deref()),
            origin_realm: gist.digest().origin_realm.filter(|_| gist.has_reports),
            destination_host: gist.destination_host,
            destination_realm: gist.destination_realm,
            host_routed: self.is_host_routed(),
            class: gist.digest().class,
            priority: gist.digest().priority,
        }
    }

    #[inline(always)]
    fn message(&self) -> (&Gist, End) {
        (&self.gist, self.sender)
    }

    #[inline(always)]
    fn words(&self) -> impl Hash {
        let (serial, hidden) = self.received;
        let sender = u64::from(self.sender.0) << 32;
        (self.gist.shape_hash, sender | hidden, serial << 1 | u64::from(self.is_host_routed()))
    }
}

pub struct Answer<'a> {
    pub sender: End,
    pub gist: &'a Gist,
    pub request: Option<&'a Request>,
    /// The copy that its sender received.
    pub reply: Option<&'a Reply>,
}

impl Answer<'_> {
    #[inline(always)]
    fn target(&self) -> [Option<Name>; 2] {
        let request = self.request.filter(|_| self.gist.has_rate_report);
        request.map_or([None; 2], |request| {
            [request.gist.origin_host, request.gist.digest().origin_realm]
        })
    }

    #[inline(always)]
    fn is_passed_on(&self) -> bool {
        self.request.is_some_and(|request| request.onward.is_some())
    }
}

impl Recipe for Answer<'_> {
    type Shape = AnswerShape;

    fn shape(&self) -> AnswerShape {
        let gist = self.gist;
        AnswerShape {
            sender: self.sender,
            application: gist.digest().header.application,
            leg: gist.leg(self.reply.map(|reply| &*reply.gist)),
            origin_realm: gist.digest().origin_realm,
            result: gist.result,
            error_bit: gist.digest().header.is_error(),
            request: self.request.map(|request| request.gist.leg(request.copy.as_deref())),
            passed_on: self.is_passed_on(),
            target: self.target(),
            upstream: self.reply.map(|reply| Upstream {
                answerer: reply.answerer,
                request: reply.request.digest().content.anonymous().clone(),
            }),
        }
    }

    #[inline(always)]
    fn message(&self) -> (&Gist, End) {
        (self.gist, self.sender)
    }

    #[inline(always)]
    fn words(&self) -> impl Hash {
        let (serial, hidden) = self.gist.received_words(self.reply.map(|reply| &*reply.gist));
        let (request, (request_serial, request_hidden)) =
            self.request.map_or((0, (0, 0)), |request| (request.gist.leg_hash, request.received));
        let (answerer, upstream) =
            self.reply.map_or((0, 0), |reply| (reply.answerer.0, reply.request.anonymous_serial));
        let [host, realm] = self.target().map(Name::word);
        let ends = u64::from(self.sender.0) << 32 | u64::from(answerer);
        let upstream = upstream << 1 | u64::from(self.is_passed_on());
        let names = (hidden << 32 | request_hidden, host << 32 | realm);
        (self.gist.shape_hash, serial, request, request_serial, ends, upstream, names)
    }
}
