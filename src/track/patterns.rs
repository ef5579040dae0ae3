//! The `patterns` fast path: messages that are alike on one hop share one definition in the
//! journal, and so are judged once.

use crate::diameter::{Identity, ResultCode};
use std::hash::{BuildHasher, Hash};

use foldhash::HashMap;
use foldhash::fast::RandomState;

use super::request::{Answer, Request};
use crate::journal::{AnswerPattern, PatternId, RequestPattern};
use crate::time::Time;

/// A message that has a pattern.
pub trait Patterned {
    type Pattern: Hash;
    const IS_REQUEST: bool;

    fn pattern(&self) -> Self::Pattern;

    /// Differs where patterns do, and costs far less. A debug build checks that.
    fn key(&self) -> impl Hash;
}

impl Patterned for Request {
    type Pattern = RequestPattern;
    const IS_REQUEST: bool = true;

    fn pattern(&self) -> RequestPattern {
        Request::pattern(self)
    }

    fn key(&self) -> impl Hash {
        (
            self.template.pattern_hash,
            self.inbound_key,
            self.sender,
            self.is_host_routed(),
            self.attempt,
            self.renumbered,
        )
    }
}

impl Patterned for Answer<'_> {
    type Pattern = AnswerPattern;
    const IS_REQUEST: bool = false;

    fn pattern(&self) -> AnswerPattern {
        Answer::pattern(self)
    }

    #[inline]
    fn key(&self) -> impl Hash {
        let request = self
            .request
            .map_or((0, (0, 0)), |request| (request.template.avps_hash, request.inbound_key));
        let inbound = self.inbound().map_or((0, 0), |inbound| inbound.key());
        let upstream = self.reply.map_or((0, 0, ResultCode::default(), 0), |reply| {
            (
                reply.request.anonymous.digest(),
                reply.answerer.0,
                reply.template.result,
                reply.template.header.flags,
            )
        });
        let target = self.target().map(|identity| Identity::word(identity) as u32);
        (
            self.template.pattern_hash,
            request,
            inbound,
            upstream,
            self.sender,
            (target[0], target[1]),
            self.is_passed_on(),
        )
    }
}

pub struct Patterns {
    is_on: bool,
    hasher: RandomState,
    /// By a randomly keyed hash, since whole patterns would not stay in the processor's cache.
    ids: HashMap<u64, PatternId>,
    /// Answers and requests are numbered apart, in this order.
    counts: [PatternId; 2],
    /// In a debug build, a hash of each whole pattern, to check keys by.
    whole_hashes: HashMap<u64, u64>,
    /// How often the numbering has started again.
    pub epoch: u32,
    expiry: Time,
}

impl Patterns {
    /// Starting afresh costs a little time, and loses nothing.
    const MOST: PatternId = 60_000;
    const LIFETIME: Time = Time::seconds(60);

    pub fn new(is_on: bool) -> Patterns {
        let (hasher, ids, counts, whole_hashes) = Default::default();
        Patterns { is_on, hasher, ids, counts, whole_hashes, epoch: 0, expiry: Patterns::LIFETIME }
    }

    /// The id of the message's pattern, and whether that is new.
    #[inline]
    pub fn id<M: Patterned>(&mut self, message: &M) -> (PatternId, bool) {
        let hash = self.hasher.hash_one(message.key());
        if cfg!(debug_assertions) {
            let whole = self.hasher.hash_one(message.pattern());
            let first = *self.whole_hashes.entry(hash).or_insert(whole);
            assert_eq!(first, whole, "a key misses part of its pattern");
        }
        if let Some(&id) = self.ids.get(&hash) {
            return (id, false);
        }
        let count = &mut self.counts[usize::from(M::IS_REQUEST)];
        let id = std::mem::replace(count, *count + 1);
        if self.is_on {
            self.ids.insert(hash, id);
        }
        (id, true)
    }

    pub fn is_stale(&self, now: Time) -> bool {
        self.counts[0] + self.counts[1] >= Self::MOST || now > self.expiry
    }

    pub fn reset(&mut self, now: Time) {
        self.ids.clear();
        self.whole_hashes.clear();
        (self.counts, self.epoch, self.expiry) = ([0; 2], self.epoch + 1, now + Self::LIFETIME);
    }
}
