//! Numbers the patterns that the journal refers to.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;

use super::pattern_key::PatternKey;
use crate::cache::IdTable;
use crate::journal::PatternId;
use crate::net::EndpointId;
use crate::time::Time;

/// Knows patterns by a randomly keyed hash, since whole ones would not stay in the processor's cache.
pub struct Patterns {
    hasher: RandomState,
    ids: IdTable<{ 1 << 14 }>,
    /// Answers and requests are numbered apart, in this order.
    is_in_window: [PatternId; 2],
    /// In a debug build, a hash of each whole pattern, to check recipes by.
    proofs: HashMap<u64, u64>,
    /// How often the numbering has started again.
    pub epoch: u32,
    expiry: Time,
}

impl Default for Patterns {
    fn default() -> Patterns {
        let (hasher, ids, is_in_window, proofs) = Default::default();
        Patterns { hasher, ids, is_in_window, proofs, epoch: 0, expiry: Patterns::LIFETIME }
    }
}

/// Few patterns have one place, and it is known long before the rest of a pattern.
#[inline(always)]
fn place(pattern_hash: u64, sender: EndpointId) -> u64 {
    pattern_hash.wrapping_add(u64::from(sender.0).wrapping_mul(pattern_hash >> 32 | 1))
}

impl Patterns {
    /// Starting afresh costs a little time, and loses nothing.
    const MOST: PatternId = 60_000;
    const LIFETIME: Time = Time::seconds(60);

    /// For a message whose template has this hash.
    #[inline(always)]
    pub fn prefetch(&self, pattern_hash: u64, sender: EndpointId) {
        self.ids.prefetch(place(pattern_hash, sender));
    }

    /// The pattern's number, and whether that is new.
    #[inline(always)]
    pub fn number(&mut self, key: &impl PatternKey) -> (PatternId, bool) {
        let (template, sender) = key.message();
        let (place, hash) =
            (place(template.pattern_hash, sender), self.hasher.hash_one(key.words()));
        let known = self.ids.get(place, hash);
        if cfg!(debug_assertions) {
            let proof = self.hasher.hash_one(key.pattern());
            let first = *self.proofs.entry(hash).or_insert(proof);
            assert_eq!(first, proof, "a recipe's words miss part of its shape");
        }
        (known.unwrap_or_else(|| self.add(place, hash, template.is_request)), known.is_none())
    }

    #[cold]
    #[inline(never)]
    fn add(&mut self, place: u64, hash: u64, is_request: bool) -> PatternId {
        let count = &mut self.is_in_window[usize::from(is_request)];
        let id = std::mem::replace(count, *count + 1);
        self.ids.insert(place, hash, id);
        id
    }

    #[inline(always)]
    pub fn is_stale(&self, now: Time) -> bool {
        self.is_in_window[0] + self.is_in_window[1] >= Self::MOST || now > self.expiry
    }

    pub fn forget(&mut self, now: Time) {
        self.ids.clear();
        self.proofs.clear();
        (self.is_in_window, self.epoch, self.expiry) =
            ([0; 2], self.epoch + 1, now + Self::LIFETIME);
    }
}
