//! Numbers the shapes that the journal refers to.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;

use super::recipe::Recipe;
use crate::time::Time;
use crate::track::journal::ShapeId;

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
