//! Ways not to wait for memory. The tables of a large capture outgrow the processor's cache, and
//! waiting for them would take a third of a run.

use std::mem::MaybeUninit;
use std::rc::Rc;

use foldhash::HashMap;

const LINE_BYTES: usize = 64;

#[inline(always)]
fn prefetch_bytes(start: *const u8, count: usize, alignment: usize) {
    let fetch = |offset| branches::prefetch_read_data::<u8, 0>(start.wrapping_add(offset));
    (0..count).step_by(LINE_BYTES).for_each(fetch);
    if (count - 1) % LINE_BYTES >= alignment {
        fetch(count - 1);
    }
}

/// Starts to bring `value` into the cache, and does not wait for it.
#[inline(always)]
pub fn prefetch<T>(value: &T) {
    prefetch_bytes(std::ptr::from_ref(value).cast(), size_of::<T>(), align_of::<T>());
}

/// The same for `values[index]`; it does no harm if there is no such item.
#[inline(always)]
pub fn prefetch_item<T>(values: &[T], index: usize) {
    prefetch_bytes(values.as_ptr().wrapping_add(index).cast(), size_of::<T>(), align_of::<T>());
}

/// The same with the counts of references, which stand just before the value.
#[inline(always)]
pub fn prefetch_shared<T>(value: &Rc<T>) {
    let counts = size_of::<[usize; 2]>();
    let start = Rc::as_ptr(value).cast::<u8>().wrapping_sub(counts);
    prefetch_bytes(start, counts + size_of::<T>(), align_of::<T>());
}

/// Empties a buffer that another core will fill again, and overwrites what it held. Where two cores
/// share no cache, writing to a line that the other has only read takes far longer than to one
/// that it has written: long enough to make two threads slower than one.
pub fn clear_for_other_core<T>(values: &mut Vec<T>) {
    let used = values.len();
    values.clear();
    let room = &mut values.spare_capacity_mut()[..used];
    room.fill_with(MaybeUninit::zeroed);
    std::hint::black_box(room);
}

/// Each entry is the top of a hash with a number below it, or 0 while it is free.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Line([u64; 8]);

const NUMBER_MASK: u64 = 0xffff;

/// Numbers by random hashes, in a table that can be prefetched. A hash is looked for at a `place`:
/// any random word that is the same each time, and that may be known before the hash is.
///
/// Only 47 bits tell the hashes of one place apart. The chance that two of a full table are taken
/// for each other is about one in 10^9.
pub struct IdTable<const LINES: usize> {
    lines: Box<[Line; LINES]>,
    /// What did not fit its line.
    overflow: HashMap<u64, u32>,
    /// The lines in use, so that clearing costs no more than filling did.
    used: Vec<u16>,
}

impl<const LINES: usize> Default for IdTable<LINES> {
    fn default() -> Self {
        const { assert!(LINES <= 1 << u16::BITS) };
        let lines = vec![Line::default(); LINES].try_into().ok().expect("it has that length");
        IdTable { lines, overflow: HashMap::default(), used: Vec::new() }
    }
}

/// Never that of a free entry.
#[inline(always)]
fn tag(hash: u64) -> u64 {
    (hash | 1 << 63) & !NUMBER_MASK
}

#[inline(always)]
fn number_in(entry: u64, hash: u64) -> Option<u32> {
    let number = entry ^ tag(hash);
    (number <= NUMBER_MASK).then_some(number as u32)
}

/// The entry of a line that a hash takes if it is free, and so is nearly always found at.
#[inline(always)]
fn favourite(hash: u64) -> usize {
    (hash >> 16) as usize % 8
}

impl<const LINES: usize> IdTable<LINES> {
    #[inline(always)]
    pub fn prefetch(&self, place: u64) {
        prefetch(&self.lines[place as usize % LINES]);
    }

    #[inline(always)]
    pub fn get(&self, place: u64, hash: u64) -> Option<u32> {
        let line = &self.lines[place as usize % LINES];
        number_in(line.0[favourite(hash)], hash).or_else(|| self.search(line, hash))
    }

    #[cold]
    #[inline(never)]
    fn search(&self, Line(entries): &Line, hash: u64) -> Option<u32> {
        let in_line = entries.iter().find_map(|&entry| number_in(entry, hash));
        in_line.or_else(|| self.overflow.get(&hash).copied())
    }

    /// For a hash that has no number yet.
    pub fn insert(&mut self, place: u64, hash: u64, number: u32) {
        let index = place as usize % LINES;
        let Line(entries) = &mut self.lines[index];
        let mut seats = [favourite(hash)].into_iter().chain(0..entries.len());
        match seats.find(|&seat| entries[seat] == 0) {
            Some(free) if u64::from(number) <= NUMBER_MASK => {
                self.used.extend(entries.iter().all(|&entry| entry == 0).then_some(index as u16));
                entries[free] = tag(hash) | u64::from(number);
            }
            _ => _ = self.overflow.insert(hash, number),
        }
    }

    pub fn clear(&mut self) {
        self.used.drain(..).for_each(|index| self.lines[usize::from(index)] = Line::default());
        self.overflow.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_found_however_crowded_their_place_and_however_large() {
        let (mut random, mut numbers) = (fastrand::Rng::with_seed(1), IdTable::<16>::default());
        for _ in 0..2 {
            let entries: Vec<_> =
                (0..200).map(|n| (random.u64(..20), random.u64(..), n * 7919 % 100_000)).collect();
            for &(place, hash, number) in &entries {
                assert_eq!(numbers.get(place, hash), None);
                numbers.insert(place, hash, number);
            }
            assert!(entries.iter().all(|&(place, hash, n)| numbers.get(place, hash) == Some(n)));
            numbers.clear();
            assert!(entries.iter().all(|&(place, hash, _)| numbers.get(place, hash).is_none()));
        }
    }

    #[test]
    fn a_free_entry_matches_no_hash() {
        assert_eq!(IdTable::<1>::default().get(0, 0), None);
    }
}
