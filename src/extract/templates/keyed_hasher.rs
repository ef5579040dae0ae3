//! A randomly keyed hash of some runs of bytes. It takes the step that foldhash does, whose
//! `Hasher` makes a call or buffers, and so costs twice as much.

use std::hash::BuildHasher;
use std::num::NonZeroU64;

use foldhash::quality::RandomState;

#[derive(Clone, Copy)]
pub struct KeyedHasher {
    /// Two, so that one multiplication need not wait for the other.
    lanes: [u64; 2],
    key: u64,
}

fn fold(one: u64, other: u64) -> u64 {
    let product = u128::from(one) * u128::from(other);
    product as u64 ^ (product >> 64) as u64
}

impl KeyedHasher {
    /// Only copies of one such give hashes that can be compared.
    pub fn random() -> KeyedHasher {
        let hasher = RandomState::default();
        let [one, other, key] = [0u8, 1, 2].map(|seed| hasher.hash_one(seed));
        KeyedHasher { lanes: [one, other], key }
    }

    /// The last block overlaps the one before it, which spares a loop over single bytes.
    #[inline(always)]
    pub fn add(&mut self, bytes: &[u8]) {
        // Keyed, so that no change to the first word can undo one to the length.
        self.lanes[0] = self.lanes[0].wrapping_add(self.key.wrapping_mul(bytes.len() as u64));
        if let Some(last) = bytes.last_chunk() {
            bytes[..bytes.len() - 1].as_chunks().0.iter().for_each(|block| self.block(block));
            self.block(last);
        } else if let (Some(first), Some(last)) = (bytes.first_chunk(), bytes.last_chunk()) {
            self.pair(0, first);
            self.pair(1, last);
        } else if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
            self.mix(0, u64::from_le_bytes(first), u64::from_le_bytes(last));
        } else {
            self.mix(0, bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)), 0);
        }
    }

    pub fn finish(self) -> NonZeroU64 {
        NonZeroU64::new(fold(self.lanes[0], self.lanes[1] ^ self.key)).unwrap_or(NonZeroU64::MIN)
    }

    pub fn of(mut self, bytes: &[u8]) -> NonZeroU64 {
        self.add(bytes);
        self.finish()
    }

    fn block(&mut self, block: &[u8; 32]) {
        let pairs = block.as_chunks().0;
        self.pair(0, &pairs[0]);
        self.pair(1, &pairs[1]);
    }

    fn pair(&mut self, lane: usize, pair: &[u8; 16]) {
        let words = pair.as_chunks().0;
        self.mix(lane, u64::from_le_bytes(words[0]), u64::from_le_bytes(words[1]));
    }

    fn mix(&mut self, lane: usize, one: u64, other: u64) {
        self.lanes[lane] = fold(self.lanes[lane] ^ one, self.key ^ other);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn every_bit_every_length_and_every_cut_counts() {
        let (blank, mut seen) = (KeyedHasher::random(), HashSet::new());
        let mut assert_new = |runs: &[&[u8]]| {
            let mut fingerprint = blank;
            runs.iter().for_each(|run| fingerprint.add(run));
            assert!(seen.insert(fingerprint.finish()), "{runs:?}");
        };
        for length in 0..100 {
            let zeros = vec![0; length];
            assert_new(&[&zeros]);
            (1..length).for_each(|cut| assert_new(&[&zeros[..cut], &zeros[cut..]]));
            for bit in 0..length * 8 {
                let mut bytes = zeros.clone();
                bytes[bit / 8] = 1 << (bit % 8);
                assert_new(&[&bytes]);
            }
        }
    }
}
