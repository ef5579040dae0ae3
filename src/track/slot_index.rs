//! Finds slots by a key that several may share. Keys come and go with every request, and chains
//! through the slots do that in a third of the time that a general hash map takes.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct ChainEntry {
    key: u64,
    next: u32,
    chain: u32,
}

pub struct SlotIndex {
    /// The first slot of each chain; their number is a power of two.
    heads: Vec<u32>,
    /// By slot.
    entries: Vec<ChainEntry>,
    hasher: RandomState,
}

impl Default for SlotIndex {
    fn default() -> SlotIndex {
        SlotIndex { heads: vec![NONE; 64], entries: Vec::new(), hasher: RandomState::default() }
    }
}

impl SlotIndex {
    /// Only the newest few with one key can be found, which keeps a sender that reuses its
    /// identifiers from making searches slow.
    const SAME_KEY: usize = 64;
    /// Chains for each slot. With this many, most are empty and few have two links.
    const SPREAD: usize = 4;

    /// Whether all slots with this key can still be found. `slot` must not be in the index.
    #[inline(always)]
    pub fn add(&mut self, key: u64, slot: u32) -> bool {
        if slot as usize >= self.entries.len() {
            self.grow(slot);
        }
        let alike = self.append(key, slot);
        if alike == Self::SAME_KEY {
            let oldest = self.slots(key).next();
            oldest.into_iter().for_each(|oldest| self.remove(oldest));
        }
        alike < Self::SAME_KEY
    }

    /// Does nothing if the slot is no longer there.
    #[inline(always)]
    pub fn remove(&mut self, slot: u32) {
        let ChainEntry { next, chain, .. } = self.entries[slot as usize];
        let chain = chain as usize;
        let mut at = self.heads[chain];
        if at == slot {
            return self.heads[chain] = next;
        }
        while let Some(entry) = self.entries.get_mut(at as usize) {
            if entry.next == slot {
                return entry.next = next;
            }
            at = entry.next;
        }
    }

    /// Oldest first.
    #[inline(always)]
    pub fn slots(&self, key: u64) -> impl Iterator<Item = u32> {
        let mut at = self.heads[self.chain(key)];
        std::iter::from_fn(move || {
            loop {
                let entry = self.entries.get(at as usize)?;
                let slot = std::mem::replace(&mut at, entry.next);
                if entry.key == key {
                    return Some(slot);
                }
            }
        })
    }

    #[inline(always)]
    fn chain(&self, key: u64) -> usize {
        self.hasher.hash_one(key) as usize & (self.heads.len() - 1)
    }

    /// Returns how many had this key already.
    #[inline(always)]
    fn append(&mut self, key: u64, slot: u32) -> usize {
        let chain = self.chain(key);
        self.entries[slot as usize] = ChainEntry { key, next: NONE, chain: chain as u32 };
        let (mut at, mut alike) = (self.heads[chain], 0);
        if at == NONE {
            self.heads[chain] = slot;
            return 0;
        }
        while let Some(entry) = self.entries.get_mut(at as usize) {
            alike += usize::from(entry.key == key);
            at = entry.next;
            if at == NONE {
                entry.next = slot;
            }
        }
        alike
    }

    #[cold]
    fn grow(&mut self, slot: u32) {
        self.entries.resize(slot as usize + 1, ChainEntry { key: 0, next: NONE, chain: 0 });
        if self.entries.len() * Self::SPREAD <= self.heads.len() {
            return;
        }
        let chains = (self.entries.len() * Self::SPREAD).next_power_of_two();
        for mut at in std::mem::replace(&mut self.heads, vec![NONE; chains]) {
            while let Some(&ChainEntry { key, next, .. }) = self.entries.get(at as usize) {
                self.append(key, at);
                at = next;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_plain_list() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut index, mut list) = (SlotIndex::default(), Vec::<(u64, u32)>::new());
        for slot in 0..3_000 {
            let key = random.u64(..400) << 32;
            assert!(index.add(key, slot));
            list.push((key, slot));
            if random.bool() {
                index.remove(list.remove(random.usize(..list.len())).1);
            }
            let alike = list.iter().filter(|entry| entry.0 == key).map(|entry| entry.1);
            assert!(index.slots(key).eq(alike));
        }
    }

    #[test]
    fn only_the_newest_with_one_key_are_found() {
        let mut index = SlotIndex::default();
        assert_eq!((0..100).filter(|&slot| index.add(7, slot)).count(), 64);
        index.remove(0);
        assert!(index.slots(7).eq(36..100));
    }
}
