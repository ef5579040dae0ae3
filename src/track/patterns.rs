//! Numbers the shapes that the journal refers to.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;

use super::pattern_key::Recipe;
use crate::cache::Numbers;
use crate::journal::ShapeId;
use crate::net::End;
use crate::time::Time;

/// Knows shapes by a randomly keyed hash, since whole ones would not stay in the processor's cache.
pub struct Shapes {
    hasher: RandomState,
    ids: Numbers<{ 1 << 14 }>,
    /// Answers and requests are numbered apart, in this order.
    counts: [ShapeId; 2],
    /// In a debug build, a hash of each whole shape, to check recipes by.
    proofs: HashMap<u64, u64>,
    /// How often the numbering has started again.
    pub epoch: u32,
    expiry: Time,
}

impl Default for Shapes {
    fn default() -> Shapes {
        let (hasher, ids, counts, proofs) = Default::default();
        Shapes { hasher, ids, counts, proofs, epoch: 0, expiry: Shapes::LIFETIME }
    }
}

/// Few shapes have one place, and it is known long before the rest of a shape.
#[inline(always)]
fn place(shape_hash: u64, sender: End) -> u64 {
    shape_hash.wrapping_add(u64::from(sender.0).wrapping_mul(shape_hash >> 32 | 1))
}

impl Shapes {
    /// Starting afresh costs a little time, and loses nothing.
    const MOST: ShapeId = 60_000;
    const LIFETIME: Time = Time::seconds(60);

    /// For a message whose gist has this hash.
    #[inline(always)]
    pub fn prefetch(&self, shape_hash: u64, sender: End) {
        self.ids.prefetch(place(shape_hash, sender));
    }

    /// The shape's number, and whether that is new.
    #[inline(always)]
    pub fn number(&mut self, recipe: &impl Recipe) -> (ShapeId, bool) {
        let (gist, sender) = recipe.message();
        let (place, hash) = (place(gist.shape_hash, sender), self.hasher.hash_one(recipe.words()));
        let known = self.ids.get(place, hash);
        if cfg!(debug_assertions) {
            let proof = self.hasher.hash_one(recipe.shape());
            let first = *self.proofs.entry(hash).or_insert(proof);
            assert_eq!(first, proof, "a recipe's words miss part of its shape");
        }
        (known.unwrap_or_else(|| self.add(place, hash, gist.is_request)), known.is_none())
    }

    #[cold]
    #[inline(never)]
    fn add(&mut self, place: u64, hash: u64, is_request: bool) -> ShapeId {
        let count = &mut self.counts[usize::from(is_request)];
        let id = std::mem::replace(count, *count + 1);
        self.ids.insert(place, hash, id);
        id
    }

    #[inline(always)]
    pub fn is_stale(&self, now: Time) -> bool {
        self.counts[0] + self.counts[1] >= Self::MOST || now > self.expiry
    }

    pub fn forget(&mut self, now: Time) {
        self.ids.clear();
        self.proofs.clear();
        (self.counts, self.epoch, self.expiry) = ([0; 2], self.epoch + 1, now + Self::LIFETIME);
    }
}
