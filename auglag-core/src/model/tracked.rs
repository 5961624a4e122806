//! A list that is written again in place, and notices whether it came out the same.

use std::ops::Deref;

/// Describing a model again costs no allocation and no second copy while its structure stays.
#[derive(Clone, Debug)]
pub(crate) struct Tracked<T> {
    items: Vec<T>,
    written: usize,
    changed: bool,
}

impl<T> Default for Tracked<T> {
    fn default() -> Self {
        Self { items: Vec::new(), written: 0, changed: false }
    }
}

impl<T: PartialEq> Tracked<T> {
    pub fn rewind(&mut self) {
        self.written = 0;
        self.changed = false;
    }

    #[inline]
    pub fn push(&mut self, item: T) {
        match self.items.get_mut(self.written) {
            Some(old) if *old == item => {}
            Some(old) => (*old, self.changed) = (item, true),
            None => {
                self.items.push(item);
                self.changed = true;
            }
        }
        self.written += 1;
    }

    /// Says whether the memory for `more` items could be had.
    #[inline]
    pub fn make_room(&mut self, more: usize) -> bool {
        self.written + more <= self.items.capacity() || self.grow(more)
    }

    #[inline(never)]
    fn grow(&mut self, more: usize) -> bool {
        self.items.try_reserve(self.written + more - self.items.len()).is_ok()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.written
    }

    /// Takes a place whose item [`set`](Self::set) gives later.
    pub fn reserve(&mut self, placeholder: T) {
        if self.written < self.items.len() { self.written += 1 } else { self.push(placeholder) }
    }

    /// Leaves the next `count` items as the last pass wrote them.
    pub fn keep(&mut self, count: usize) {
        self.written += count;
    }

    pub fn set(&mut self, position: usize, item: T) {
        self.changed |= self.items[position] != item;
        self.items[position] = item;
    }

    pub fn extend(&mut self, items: &[T])
    where
        T: Clone,
    {
        if !self.items[self.written..].starts_with(items) {
            self.items.truncate(self.written);
            self.items.extend_from_slice(items);
            self.changed = true;
        }
        self.written += items.len();
    }

    /// Ends a pass, and says whether it differs from the one before.
    pub fn finish(&mut self) -> bool {
        self.changed |= self.written < self.items.len();
        self.items.truncate(self.written);
        self.changed
    }
}

impl<T> Deref for Tracked<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.items[..self.written]
    }
}
