//! Numbers the shapes that the journal refers to.

use foldhash::HashMap;

use crate::time::Time;
use crate::track::journal::{AnswerShape, RequestShape, ShapeId};

#[derive(Default)]
pub struct Shapes {
    pub requests: HashMap<RequestShape, ShapeId>,
    pub answers: HashMap<AnswerShape, ShapeId>,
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
        self.requests.len() + self.answers.len() >= Self::MOST || now - self.since > Self::LIFETIME
    }

    pub fn forget(&mut self, now: Time) {
        // Clearing takes as long as the table is large, and most captures need a small one.
        for_reuse(&mut self.requests);
        for_reuse(&mut self.answers);
        (self.epoch, self.since) = (self.epoch + 1, now);
    }
}

fn for_reuse<K: std::hash::Hash + Eq>(table: &mut HashMap<K, ShapeId>) {
    let used = table.len();
    table.clear();
    table.shrink_to(used * 2);
}
