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
    #[inline]
    pub fn get_or_make(&mut self, pattern: PatternId, make: impl FnOnce(PatternId) -> T) -> &T {
        let index = pattern as usize;
        if index >= self.0.len() {
            self.0.resize_with(index + 1, || None);
        }
        self.0[index].get_or_insert_with(|| make(pattern))
    }

    #[inline]
    pub fn get(&self, pattern: PatternId) -> Option<&T> {
        self.0.get(pattern as usize)?.as_ref()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}
