//! Remembers what was worked out from each pattern.

use super::PatternId;

#[derive(Clone, Debug)]
pub struct PerPattern<T>(Vec<Option<T>>);

impl<T> Default for PerPattern<T> {
    fn default() -> Self {
        PerPattern(Vec::new())
    }
}

impl<T> PerPattern<T> {
    /// `make` is given the pattern. If it borrowed that from a record, the compiler would have to
    /// keep every record in memory.
    #[inline(always)]
    pub fn get_or_make(&mut self, pattern: PatternId, make: impl FnOnce(PatternId) -> T) -> &T {
        let index = pattern as usize;
        if matches!(self.0.get(index), Some(Some(_))) {
            return self.0[index].as_ref().expect("it was just seen");
        }
        self.add(index, make)
    }

    #[cold]
    #[inline(never)]
    fn add(&mut self, index: usize, make: impl FnOnce(PatternId) -> T) -> &T {
        if index >= self.0.len() {
            self.0.resize_with(index + 1, || None);
        }
        self.0[index].insert(make(index as PatternId))
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}
