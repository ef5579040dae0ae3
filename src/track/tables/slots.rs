//! A bounded table whose entries keep their numbers, so that a key is looked up only once.

use std::hash::Hash;
use std::ops::{Index, IndexMut};

use foldhash::fast::RandomState;
use indexmap::IndexMap;
use indexmap::map::Entry;

use crate::limits;

#[derive(Clone, Debug)]
pub struct Slots<K, V> {
    entries: IndexMap<K, V, RandomState>,
    /// How often a key was turned away because the table was full.
    pub refused: u64,
}

impl<K, V> Default for Slots<K, V> {
    fn default() -> Self {
        Slots { entries: IndexMap::default(), refused: 0 }
    }
}

impl<K: Hash + Eq, V> Slots<K, V> {
    /// The key's slot, made if need be; `None` past the limit.
    pub fn slot(&mut self, key: K) -> Option<usize>
    where
        V: Default,
    {
        let full = self.entries.len() >= limits::TABLE_ENTRIES;
        let entry = self.entries.entry(key);
        if full && matches!(entry, Entry::Vacant(_)) {
            self.refused += 1;
            return None;
        }
        let slot = entry.index();
        entry.or_default();
        Some(slot)
    }

    pub fn entry(&mut self, key: K) -> Option<&mut V>
    where
        V: Default,
    {
        self.slot(key).map(|slot| &mut self.entries[slot])
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.entries.get(key)
    }

    pub fn key(&self, slot: usize) -> &K {
        self.entries.get_index(slot).expect("slots are never taken away").0
    }

    pub fn at_mut(&mut self, slot: usize) -> (&K, &mut V) {
        self.entries.get_index_mut(slot).expect("slots are never taken away")
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// In the order of their slots.
    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.entries.iter()
    }
}

impl<K, V> Index<usize> for Slots<K, V> {
    type Output = V;
    fn index(&self, slot: usize) -> &V {
        &self.entries[slot]
    }
}

impl<K, V> IndexMut<usize> for Slots<K, V> {
    fn index_mut(&mut self, slot: usize) -> &mut V {
        &mut self.entries[slot]
    }
}
