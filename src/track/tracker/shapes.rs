//! Numbers the shapes that the journal refers to, and builds only those that are new.

use std::hash::{BuildHasher, Hash};

use foldhash::HashMap;
use foldhash::fast::RandomState;

use super::gist::Gist;
use super::pending::{Reply, Request};
use crate::diameter::Name;
use crate::net::End;
use crate::time::Time;
use crate::track::journal::{AnswerShape, RequestShape, ShapeId, Upstream};

/// What a shape is made from.
pub trait Recipe {
    type Shape: Hash;

    fn shape(&self) -> Self::Shape;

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

/// Knows shapes by a randomly keyed 64-bit hash, since whole ones would not stay in the
/// processor's cache. The chance that two of a full table agree is about one in 10^10.
#[derive(Default)]
pub struct Numbering {
    hasher: RandomState,
    ids: HashMap<u64, ShapeId>,
    /// In a debug build, a hash of each whole shape, to check recipes by.
    proofs: Vec<u64>,
}

impl Numbering {
    /// The shape's number, and whether that is new.
    #[inline(always)]
    pub fn number(&mut self, recipe: &impl Recipe) -> (ShapeId, bool) {
        let key = self.hasher.hash_one(recipe.words());
        let known = self.ids.get(&key).copied();
        let id = known.unwrap_or_else(|| self.add(key));
        if cfg!(debug_assertions) {
            let proof = self.hasher.hash_one(recipe.shape());
            self.proofs.resize(self.ids.len(), proof);
            assert_eq!(self.proofs[id as usize], proof, "a recipe's words miss part of its shape");
        }
        (id, known.is_none())
    }

    #[inline(never)]
    fn add(&mut self, key: u64) -> ShapeId {
        let id = self.ids.len() as ShapeId;
        self.ids.insert(key, id);
        id
    }

    fn clear(&mut self) {
        self.ids.clear();
        self.proofs.clear();
    }
}

pub struct Shapes {
    pub requests: Numbering,
    pub answers: Numbering,
    /// How often the numbering has started again.
    pub epoch: u32,
    expiry: Time,
}

impl Default for Shapes {
    fn default() -> Shapes {
        let (requests, answers) = Default::default();
        Shapes { requests, answers, epoch: 0, expiry: Shapes::LIFETIME }
    }
}

impl Shapes {
    /// Starting afresh costs a little time, and loses nothing.
    const MOST: usize = 60_000;
    const LIFETIME: Time = Time::seconds(60);

    #[inline(always)]
    pub fn is_stale(&self, now: Time) -> bool {
        self.requests.ids.len() + self.answers.ids.len() >= Self::MOST || now > self.expiry
    }

    pub fn forget(&mut self, now: Time) {
        self.requests.clear();
        self.answers.clear();
        (self.epoch, self.expiry) = (self.epoch + 1, now + Self::LIFETIME);
    }
}
