//! Numbers things by their hashes, for tables that are asked about every message. It takes half
//! the memory of a hash map, and one cache line for each answer.

/// Takes randomly keyed hashes, and keeps 48 bits of each at a place that its other bits choose.
/// The chance of mistaking a new hash for a known one is about one in 10^14.
pub struct Numbering {
    /// A hash's upper bits above its number plus one, or 0. Their count is a power of two.
    places: Vec<u64>,
    /// By number.
    hashes: Vec<u64>,
}

const NUMBER_MASK: u64 = 0xffff;

impl Default for Numbering {
    fn default() -> Numbering {
        Numbering { places: vec![0; 256], hashes: Vec::new() }
    }
}

impl Numbering {
    #[inline(always)]
    pub fn get(&self, hash: u64) -> Option<u32> {
        let mut at = hash as usize;
        loop {
            let entry = self.places[at & (self.places.len() - 1)];
            if entry == 0 {
                return None;
            }
            if entry ^ hash <= NUMBER_MASK {
                return Some((entry & NUMBER_MASK) as u32 - 1);
            }
            at = at.wrapping_add(1);
        }
    }

    /// Gives the next number to a hash that has none.
    #[inline(never)]
    pub fn add(&mut self, hash: u64) -> u32 {
        self.hashes.push(hash);
        let mut unplaced = self.len() - 1..self.len();
        if self.len() * 3 > self.places.len() {
            (self.places, unplaced.start) = (vec![0; self.places.len() * 2], 0);
        }
        for number in unplaced {
            let (hash, mask) = (self.hashes[number], self.places.len() - 1);
            let mut at = hash as usize & mask;
            while self.places[at] != 0 {
                at = (at + 1) & mask;
            }
            self.places[at] = hash & !NUMBER_MASK | (number as u64 + 1);
        }
        self.len() as u32 - 1
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.hashes.len()
    }

    pub fn clear(&mut self) {
        self.places.fill(0);
        self.hashes.clear();
    }
}
