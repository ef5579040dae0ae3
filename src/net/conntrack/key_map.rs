//! A map by [`Key`] whose entry can be prefetched.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;

use super::key::{Key, Words};
use crate::cache;

const FEWEST_LINES: usize = 1 << 11;
const MOST_LINES: usize = 1 << 16;

/// Copies of two entries, the newer first.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Line<T>([(Words, Option<T>); 2]);

impl<T: Copy> Line<T> {
    fn empty() -> Line<T> {
        Line([(Words::default(), None); 2])
    }

    #[inline(always)]
    fn get(&self, words: Words) -> Option<T> {
        let (recovered, value) = &self.0[usize::from(self.0[0].0 != words)];
        value.filter(|_| *recovered == words)
    }

    fn set(&mut self, words: Words, value: Option<T>) {
        let others = self.0.into_iter().filter(|(recovered, _)| *recovered != words);
        let mut seats = value.map(|_| (words, value)).into_iter().chain(others);
        self.0 = Line::empty().0.map(|free| seats.next().unwrap_or(free));
    }
}

/// Most IPv4 entries again, one read from memory away where the map takes two in turn.
struct Copies<T> {
    lines: Vec<Line<T>>,
    hasher: RandomState,
}

impl<T: Copy> Copies<T> {
    /// `lines` is a power of two.
    fn new(lines: usize) -> Copies<T> {
        Copies { lines: vec![Line::empty(); lines], hasher: RandomState::default() }
    }

    #[inline(always)]
    fn place(&self, key: Key) -> Option<(usize, Words)> {
        let words = key.of_ipv4()?;
        Some((self.hasher.hash_one(words) as usize & (self.lines.len() - 1), words))
    }

    fn set(&mut self, key: Key, value: Option<T>) {
        if let Some((place, words)) = self.place(key) {
            self.lines[place].set(words, value);
        }
    }
}

pub(in crate::net) struct KeyMap<T> {
    entries: HashMap<Key, T>,
    copies: Copies<T>,
}

impl<T: Copy> Default for KeyMap<T> {
    fn default() -> Self {
        KeyMap { entries: HashMap::default(), copies: Copies::new(FEWEST_LINES) }
    }
}

impl<T: Copy> KeyMap<T> {
    #[inline(never)]
    pub fn get(&self, key: &Key) -> Option<T> {
        self.entries.get(key).copied()
    }

    /// The same, with what `work` gives. That runs while the entry comes from memory.
    #[inline(always)]
    pub fn get_during<R>(&self, key: Key, work: impl FnOnce() -> R) -> Option<(T, R)> {
        let line = self.copies.place(key).map(|(place, words)| (&self.copies.lines[place], words));
        if let Some((line, _)) = line {
            cache::prefetch(line);
        }
        let result = work();
        let copy = line.and_then(|(line, words)| line.get(words));
        // The braces keep `key` in registers until it is needed.
        Some((copy.or_else(|| self.get(&{ key }))?, result))
    }

    pub fn insert(&mut self, key: Key, value: T) -> Option<T> {
        let lines = self.copies.lines.len();
        if self.entries.len() >= lines && lines < MOST_LINES {
            self.copies = Copies::new(2 * lines);
            self.entries.iter().for_each(|(&key, &value)| self.copies.set(key, Some(value)));
        }
        self.copies.set(key, Some(value));
        self.entries.insert(key, value)
    }

    pub fn remove(&mut self, key: &Key) -> Option<T> {
        self.copies.set(*key, None);
        self.entries.remove(key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::net::conntrack::key::KeyType;
    use crate::net::packet::FlowTuple;

    #[test]
    fn the_copies_never_differ_from_a_plain_map() {
        let key = |n: u32| {
            let address = if n % 8 == 7 { 1 << 100 } else { 0xffff << 32 };
            let tuple = FlowTuple { source: address, destination: address, ..FlowTuple::default() };
            Key::directed(KeyType::Tcp, &tuple, n)
        };
        let (mut map, mut plain) = (KeyMap::default(), std::collections::HashMap::new());
        let mut random = fastrand::Rng::with_seed(1);
        for step in 0..200_000 {
            let [changed, read] = [(); 2].map(|()| key(random.u32(..=step / 16)));
            if random.u8(..3) == 0 {
                assert_eq!(map.remove(&changed), plain.remove(&changed));
            } else {
                assert_eq!(map.insert(changed, step), plain.insert(changed, step));
            }
            for key in [changed, read] {
                assert_eq!(map.get_during(key, || ()), plain.get(&key).map(|&value| (value, ())));
            }
        }
        assert!(map.copies.lines.len() > 2 * FEWEST_LINES);
    }
}
