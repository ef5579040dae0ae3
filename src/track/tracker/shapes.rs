//! Numbers the shapes that the journal refers to.

use std::hash::{BuildHasher, Hash};

use foldhash::HashMap;
use foldhash::quality::RandomState;

use crate::time::Time;
use crate::track::journal::ShapeId;

/// Knows shapes by a randomly keyed 64-bit hash, since whole ones would not stay in the
/// processor's cache. The chance that two of a full table agree is about one in 10^10.
#[derive(Default)]
pub struct Numbering {
    hasher: RandomState,
    ids: HashMap<u64, ShapeId>,
}

impl Numbering {
    /// The shape's number, and whether that is new.
    #[inline]
    pub fn number(&mut self, shape: &impl Hash) -> (ShapeId, bool) {
        let next = self.ids.len() as ShapeId;
        let id = *self.ids.entry(self.hasher.hash_one(shape)).or_insert(next);
        (id, id == next)
    }
}

#[derive(Default)]
pub struct Shapes {
    pub requests: Numbering,
    pub answers: Numbering,
    /// How often the numbering has started again.
    pub epoch: u32,
    since: Time,
}

impl Shapes {
    /// Starting afresh costs a little time, and loses nothing.
    const MOST: usize = 60_000;
    const LIFETIME: Time = Time::seconds(60);

    #[inline]
    pub fn is_stale(&self, now: Time) -> bool {
        self.requests.ids.len() + self.answers.ids.len() >= Self::MOST
            || now - self.since > Self::LIFETIME
    }

    pub fn forget(&mut self, now: Time) {
        *self = Shapes { epoch: self.epoch + 1, since: now, ..Shapes::default() };
    }
}
