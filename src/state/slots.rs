//! A bounded table whose entries keep their numbers, so that a key is looked up only once.

use std::cell::Cell;
use std::hash::Hash;
use std::ops::{Index, IndexMut};

use foldhash::fast::RandomState;
use indexmap::IndexMap;
use indexmap::map::Entry;

use crate::limits;

/// An entry's number. Many are kept for each pattern, so it is small.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot(u32);

/// What the last search for one key in one table found.
#[derive(Clone, Copy, Debug, Default)]
pub struct CachedSlot {
    slot: Option<Slot>,
    /// The table's length then. A key that was absent stays so until the table grows.
    length: u32,
}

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
    pub fn slot(&mut self, key: K) -> Option<Slot>
    where
        V: Default,
    {
        let full = self.entries.len() >= limits::TABLE_ENTRIES;
        let entry = self.entries.entry(key);
        if full && matches!(entry, Entry::Vacant(_)) {
            self.refused += 1;
            return None;
        }
        let slot = Slot(entry.index() as u32);
        entry.or_default();
        Some(slot)
    }

    pub fn entry(&mut self, key: K) -> Option<&mut V>
    where
        V: Default,
    {
        self.slot(key).map(|slot| &mut self[slot])
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.entries.get(key)
    }

    /// The same, for a key that is asked for again and again.
    #[inline(always)]
    pub fn get_cached(&self, key: &K, cached: &Cell<CachedSlot>) -> Option<&V> {
        let length = self.entries.len() as u32;
        if cached.get().slot.is_none() && cached.get().length != length {
            let slot = self.entries.get_index_of(key).map(|index| Slot(index as u32));
            cached.set(CachedSlot { slot, length });
        }
        cached.get().slot.map(|slot| &self[slot])
    }

    pub fn at(&self, Slot(slot): Slot) -> (&K, &V) {
        self.entries.get_index(slot as usize).expect("slots are never taken away")
    }

    #[inline(always)]
    pub fn at_mut(&mut self, Slot(slot): Slot) -> (&K, &mut V) {
        self.entries.get_index_mut(slot as usize).expect("slots are never taken away")
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn numbered(&self) -> impl Iterator<Item = (Slot, &K, &V)> {
        (0..).zip(&self.entries).map(|(slot, (key, value))| (Slot(slot), key, value))
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&K, &mut V)> {
        self.entries.iter_mut()
    }

    /// In the order of their slots.
    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.entries.iter()
    }
}

impl<K, V> Index<Slot> for Slots<K, V> {
    type Output = V;
    fn index(&self, Slot(slot): Slot) -> &V {
        &self.entries[slot as usize]
    }
}

impl<K, V> IndexMut<Slot> for Slots<K, V> {
    fn index_mut(&mut self, Slot(slot): Slot) -> &mut V {
        &mut self.entries[slot as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bookmark_finds_a_key_that_came_after_the_first_search_and_sees_it_change() {
        let (mut slots, cached) = (Slots::<&str, u32>::default(), Cell::default());
        for other in ["hss1", "hss2"] {
            assert_eq!(slots.get_cached(&"hss3", &cached), None);
            slots.slot(other);
        }
        for value in [7, 8] {
            *slots.entry("hss3").unwrap() = value;
            assert_eq!(slots.get_cached(&"hss3", &cached), Some(&value));
        }
    }
}
