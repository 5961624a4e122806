//! The results of a family of parts.

use std::fmt;
use std::ops::{Index, IndexMut};

use super::key::Key;
use super::keyed::Keys;

/// The values or the duals of each part of a family: `bank[1]`, `grid[[2, 3]]`, `plant["north"]`.
///
/// Like a map, it panics on an index or a key that it does not have.
#[derive(Clone)]
pub struct Parts<T> {
    pub(super) keys: Keys,
    pub(super) parts: Vec<T>,
}

impl<T> Parts<T> {
    /// The part at `key`, if there is one. Several names make a tuple or an array.
    pub fn get(&self, key: impl Key) -> Option<&T> {
        self.keys.of_variable(&key).map(|position| &self.parts[position])
    }

    /// The number of parts.
    pub fn len(&self) -> usize {
        self.parts.len()
    }

    /// Whether there are no parts.
    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// Iterates over the parts in loop order.
    pub fn iter(&self) -> std::slice::Iter<'_, T> {
        self.parts.iter()
    }

    /// The same, to edit a warm start.
    pub fn iter_mut(&mut self) -> std::slice::IterMut<'_, T> {
        self.parts.iter_mut()
    }
}

impl<T, K: Key> Index<K> for Parts<T> {
    type Output = T;

    #[track_caller]
    fn index(&self, key: K) -> &T {
        &self.parts[self.keys.position(&key)]
    }
}

impl<T, K: Key> IndexMut<K> for Parts<T> {
    #[track_caller]
    fn index_mut(&mut self, key: K) -> &mut T {
        &mut self.parts[self.keys.position(&key)]
    }
}

impl<'a, T> IntoIterator for &'a Parts<T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<'a, T> IntoIterator for &'a mut Parts<T> {
    type Item = &'a mut T;
    type IntoIter = std::slice::IterMut<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter_mut()
    }
}

impl<T: fmt::Debug> fmt::Debug for Parts<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.keys.show(&self.parts, f)
    }
}

impl<T: PartialEq> PartialEq for Parts<T> {
    fn eq(&self, other: &Self) -> bool {
        self.parts == other.parts && self.keys.texts().eq(other.keys.texts())
    }
}
