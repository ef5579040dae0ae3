//! A map of bounded size that forgets its oldest entries.

use std::hash::Hash;
use std::mem;

use foldhash::HashMap;

use crate::limits;

/// Two generations: when the young one is full it becomes the old one, which is dropped.
pub(super) struct Recent<K, V> {
    young: HashMap<K, V>,
    old: HashMap<K, V>,
}

impl<K, V> Default for Recent<K, V> {
    fn default() -> Self {
        Recent { young: HashMap::default(), old: HashMap::default() }
    }
}

impl<K: Hash + Eq, V> Recent<K, V> {
    pub fn insert(&mut self, key: K, value: V) {
        if self.young.len() >= limits::PENDING_REQUESTS / 2 {
            self.age();
        }
        if !self.old.is_empty() {
            self.old.remove(&key);
        }
        self.young.insert(key, value);
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.young.get(key).or_else(|| self.old.get(key))
    }

    /// Drops what was not inserted since the call before this one.
    pub fn age(&mut self) {
        mem::swap(&mut self.young, &mut self.old);
        self.young.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn past_the_limit_it_forgets_the_oldest() {
        let mut recent = Recent::default();
        (0..=limits::PENDING_REQUESTS).for_each(|key| recent.insert(key, ()));
        let half = limits::PENDING_REQUESTS / 2;
        assert_eq!((recent.get(&(half - 1)), recent.get(&half)), (None, Some(&())));
    }
}
