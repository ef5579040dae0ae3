//! Remembers what was worked out from each shape.

use super::ShapeId;
use crate::cache;

#[derive(Clone, Debug)]
pub struct PerShape<T>(Vec<Option<T>>);

impl<T> Default for PerShape<T> {
    fn default() -> Self {
        PerShape(Vec::new())
    }
}

impl<T> PerShape<T> {
    /// `make` is given the shape. If it borrowed that from a record, the compiler would have to
    /// keep every record in memory.
    #[inline(always)]
    pub fn get_or_make(&mut self, shape: ShapeId, make: impl FnOnce(ShapeId) -> T) -> &T {
        let index = shape as usize;
        if matches!(self.0.get(index), Some(Some(_))) {
            return self.0[index].as_ref().expect("it was just seen");
        }
        self.add(index, make)
    }

    #[inline(always)]
    pub fn prefetch(&self, shape: ShapeId) {
        cache::prefetch_item(&self.0, shape as usize);
    }

    #[cold]
    #[inline(never)]
    fn add(&mut self, index: usize, make: impl FnOnce(ShapeId) -> T) -> &T {
        if index >= self.0.len() {
            self.0.resize_with(index + 1, || None);
        }
        self.0[index].insert(make(index as ShapeId))
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}
