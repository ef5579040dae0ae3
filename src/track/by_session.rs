//! Finds the latest requests of a session, for proxies that give new End-to-End Ids.

use std::num::NonZeroU64;

use super::pending::RequestKey;

const BUCKETS: usize = 4096;
const PER_BUCKET: usize = 4;

/// A request is wanted only until its receiver has passed it on, which is mostly at once. So each
/// takes the place of an older one, and none is ever removed.
pub struct RequestsBySession {
    buckets: Vec<[Option<RequestKey>; PER_BUCKET]>,
    /// How many more requests are kept. Few networks have such a proxy, and keeping one costs a cache miss.
    wanted: u32,
}

impl Default for RequestsBySession {
    fn default() -> RequestsBySession {
        RequestsBySession { buckets: vec![[None; PER_BUCKET]; BUCKETS], wanted: 0 }
    }
}

impl RequestsBySession {
    /// For a sign that some node may be such a proxy.
    pub fn keep_more(&mut self) {
        self.wanted = (BUCKETS * PER_BUCKET) as u32;
    }

    #[inline]
    pub fn add(&mut self, session: NonZeroU64, key: RequestKey) {
        let Some(wanted) = self.wanted.checked_sub(1) else { return };
        self.wanted = wanted;
        let bucket = &mut self.buckets[place(session)];
        let [_, a, b, c] = *bucket;
        *bucket = [a, b, c, Some(key)];
    }

    /// Oldest first, and among those of other sessions.
    pub fn candidates(&self, session: NonZeroU64) -> impl Iterator<Item = RequestKey> {
        let kept = (self.wanted > 0).then(|| self.buckets[place(session)]);
        kept.into_iter().flatten().flatten()
    }
}

fn place(session: NonZeroU64) -> usize {
    (session.get() >> 32) as usize % BUCKETS
}
