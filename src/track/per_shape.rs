//! Remembers what was worked out from each shape.

use super::journal::ShapeId;

#[derive(Clone, Debug)]
pub struct PerShape<T>(Vec<Option<T>>);

impl<T> Default for PerShape<T> {
    fn default() -> Self {
        PerShape(Vec::new())
    }
}

impl<T> PerShape<T> {
    #[inline]
    pub fn get_or_make(&mut self, shape: ShapeId, make: impl FnOnce() -> T) -> &mut T {
        let index = shape as usize;
        if index >= self.0.len() {
            self.0.resize_with(index + 1, || None);
        }
        self.0[index].get_or_insert_with(make)
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}
