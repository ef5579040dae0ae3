//! Remembers what was worked out from each shape.

use super::journal::ShapeId;
use crate::cache;

#[derive(Clone, Debug)]
pub struct PerShape<T>(Vec<Option<T>>);

impl<T> Default for PerShape<T> {
    fn default() -> Self {
        PerShape(Vec::new())
    }
}

impl<T> PerShape<T> {
    #[inline(always)]
    pub fn get_or_make(&mut self, shape: ShapeId, make: impl FnOnce() -> T) -> &T {
        let index = shape as usize;
        if !matches!(self.0.get(index), Some(Some(_))) {
            self.add(index, make);
        }
        self.0[index].as_ref().expect("it was there, or has been added")
    }

    #[inline(always)]
    pub fn prefetch(&self, shape: ShapeId) {
        cache::prefetch_item(&self.0, shape as usize);
    }

    #[cold]
    fn add(&mut self, index: usize, make: impl FnOnce() -> T) {
        self.0.resize_with(self.0.len().max(index + 1), || None);
        self.0[index] = Some(make());
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}
