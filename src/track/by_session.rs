//! Finds the latest requests of a session, for proxies that give new End-to-End Ids.

use std::num::NonZeroU64;

use super::pending::RequestKey;

const BUCKETS: usize = 4096;
const PER_BUCKET: usize = 4;

/// A request is wanted only until its receiver has passed it on, which is mostly at once. So each
/// takes the place of an older one, and none is ever removed.
pub struct RequestsBySession(Vec<[Option<RequestKey>; PER_BUCKET]>);

impl Default for RequestsBySession {
    fn default() -> RequestsBySession {
        RequestsBySession(vec![[None; PER_BUCKET]; BUCKETS])
    }
}

impl RequestsBySession {
    #[inline]
    pub fn add(&mut self, session: NonZeroU64, key: RequestKey) {
        let bucket = &mut self.0[place(session)];
        let [_, a, b, c] = *bucket;
        *bucket = [a, b, c, Some(key)];
    }

    /// Oldest first, and among those of other sessions.
    pub fn candidates(&self, session: NonZeroU64) -> impl Iterator<Item = RequestKey> {
        self.0[place(session)].into_iter().flatten()
    }
}

fn place(session: NonZeroU64) -> usize {
    (session.get() >> 32) as usize % BUCKETS
}
