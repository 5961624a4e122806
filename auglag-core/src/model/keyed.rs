//! The values of families whose clauses are not plain ranges.

use std::fmt;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

use super::key::{self, Key};
use super::names::Names;

/// The keys of one family.
#[derive(Clone)]
pub(super) struct Keys {
    pub names: Arc<Names>,
    pub group: usize,
}

impl Keys {
    /// Where in the family a position is.
    fn offset(&self, position: Option<usize>) -> Option<usize> {
        Some(position? - self.names.group(self.group)?.positions.start)
    }

    pub fn of_variable(&self, key: &dyn Key) -> Option<usize> {
        self.offset(self.names.find(self.group, key::digest(&[key])))
    }

    #[track_caller]
    pub fn position(&self, key: &dyn Key) -> usize {
        let Some(offset) = self.of_variable(key) else {
            panic!("{} has no key {key:?}", self.names.group(self.group).map_or("", |group| group.name))
        };
        offset
    }

    /// Writes `values` as a map.
    pub fn show(&self, values: &[impl fmt::Debug], f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut map = f.debug_map();
        for (key, value) in self.texts().zip(values) {
            map.entry(&format_args!("[{key}]"), value);
        }
        map.finish()
    }

    fn of_row(&self, key: &dyn Key) -> Option<usize> {
        self.offset(self.names.find_row(self.group, key))
    }

    /// Each key as it stands between brackets, in loop order.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        let positions = self.names.group(self.group).map_or(0..0, |group| group.positions);
        positions.map(|position| self.names.key(position).unwrap_or_default())
    }
}

/// The values of a family of variables with keys: `send["Rome"]`, `flow[(0, 2)]`, `make[Good::Cake]`.
///
/// Like a map, it panics on a key that it does not have. A look-up takes constant time, and allocates nothing.
#[derive(Clone)]
pub struct Keyed {
    pub(super) keys: Keys,
    pub(super) values: Vec<f64>,
}

impl Keyed {
    /// The value at `key`, if there is one. Several names make a tuple.
    pub fn get(&self, key: impl Key) -> Option<f64> {
        self.keys.of_variable(&key).map(|offset| self.values[offset])
    }
}

impl<K: Key> Index<K> for Keyed {
    type Output = f64;

    #[track_caller]
    fn index(&self, key: K) -> &f64 {
        &self.values[self.keys.position(&key)]
    }
}

impl<K: Key> IndexMut<K> for Keyed {
    #[track_caller]
    fn index_mut(&mut self, key: K) -> &mut f64 {
        let position = self.keys.position(&key);
        &mut self.values[position]
    }
}

impl fmt::Debug for Keyed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.keys.show(&self.values, f)
    }
}

impl PartialEq for Keyed {
    fn eq(&self, other: &Self) -> bool {
        self.values == other.values && self.keys.texts().eq(other.keys.texts())
    }
}

/// The values of a family of rows whose clauses are not plain ranges, in loop order.
///
/// It has no `[]`, so that a position cannot be taken for an index: use [`get`](Self::get) or
/// [`as_slice`](Self::as_slice).
#[derive(Clone)]
pub struct List {
    pub(super) keys: Keys,
    pub(super) values: Vec<f64>,
}

impl List {
    /// The value of the row that messages name by `key`: `get("Rome")` for `met["Rome"]`, `get((0, 2))` for `cap[0, 2]`.
    ///
    /// Of several rows with one key, this is the first. The enums and tuples that a clause binds beside a string or a
    /// number may be left out, if only one row fits the rest.
    pub fn get(&self, key: impl Key) -> Option<f64> {
        self.keys.of_row(&key).map(|offset| self.values[offset])
    }
}

impl fmt::Debug for List {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("List").field("values", &self.values).finish()
    }
}

impl PartialEq for List {
    fn eq(&self, other: &Self) -> bool {
        self.values == other.values
    }
}
