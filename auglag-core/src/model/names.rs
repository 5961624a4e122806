//! The user's names for the variables, or for the rows. Positions here count visible items only.

use std::fmt::{self, Write};
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::key::{Digest, Key, Tally, text_digest};
use super::positions::{LatePositions, Positions};
use super::tracked::Tracked;

#[derive(Clone, Debug, PartialEq)]
struct Group {
    text: Range<usize>,
    first: usize,
    /// Where its index ranges are in `Names::ranges`. A list has none.
    ranges: Option<Range<usize>>,
}

#[derive(Clone, Debug, PartialEq)]
struct StoredKey {
    position: u32,
    text: Range<usize>,
    /// Of a row: where its shorter text ends, which follows the other if it has one, and the [`Tally`] of its parts.
    short_end: usize,
    tally: u64,
}

/// Sets the digest of a shorter text apart from that of a whole one.
const SHORT: Digest = 1 << 127;

/// Names for runs of consecutive items.
#[derive(Debug, Default)]
pub(crate) struct Names {
    text: Tracked<u8>,
    groups: Tracked<Group>,
    ranges: Tracked<Range<usize>>,
    /// The keys of the items of lists, in order.
    keys: Tracked<StoredKey>,
    /// A variable's key has a digest, and the first `indexed` of those are in `by_digest`. A row's has only its text.
    digests: Tracked<Digest>,
    by_digest: Positions,
    by_text: LatePositions,
    indexed: usize,
    count: usize,
}

/// One named run of items.
pub(crate) struct Named<'a> {
    pub name: &'a str,
    pub positions: Range<usize>,
    pub ranges: Option<&'a [Range<usize>]>,
}

impl Names {
    pub fn rewind(&mut self) {
        self.text.rewind();
        self.groups.rewind();
        self.ranges.rewind();
        self.keys.rewind();
        self.digests.rewind();
        self.by_digest.clear();
        self.indexed = 0;
        self.count = 0;
    }

    /// Says whether any name changed.
    pub fn finish(&mut self) -> bool {
        self.text.finish() | self.groups.finish() | self.ranges.finish() | self.keys.finish() | self.digests.finish()
    }

    pub fn begin(&mut self, name: &str, ranges: Option<&[Range<usize>]>) {
        let text = self.text.len()..self.text.len() + name.len();
        self.text.extend(name.as_bytes());
        let ranges = ranges.map(|ranges| {
            ranges.iter().for_each(|range| self.ranges.push(range.clone()));
            self.ranges.len() - ranges.len()..self.ranges.len()
        });
        self.groups.push(Group { text, first: self.count, ranges });
    }

    /// Counts one more item. Items that come before any name make a list called `unnamed`.
    #[inline]
    pub fn add(&mut self, unnamed: &str) {
        if self.groups.is_empty() {
            self.begin(unnamed, None);
        }
        self.count += 1;
    }

    /// Gives the last variable its key.
    pub fn set_key(&mut self, text: impl fmt::Display, digest: Digest) {
        self.set_row_key(text, None::<&str>, 0);
        self.digests.push(digest);
    }

    /// Gives the last row its key, and a shorter one that finds it too.
    pub fn set_row_key(&mut self, text: impl fmt::Display, short: Option<impl fmt::Display>, tally: u64) {
        let start = self.text.len();
        let _ = write!(self.text, "{text}");
        let text = start..self.text.len();
        let _ = short.map(|short| write!(self.text, "{short}"));
        self.keys.push(StoredKey {
            position: self.count.saturating_sub(1) as u32,
            text,
            short_end: self.text.len(),
            tally,
        });
    }

    /// Lets `find` see all digests so far. Returns the position of the first new key that repeats one of its group.
    pub fn index_keys(&mut self) -> Option<usize> {
        let mut repeated = None;
        self.by_digest.reserve(self.digests.len() - self.indexed);
        for (key, &digest) in self.keys.iter().zip(&*self.digests).skip(self.indexed) {
            if !self.by_digest.insert(self.group_of_key(key), digest, key.position) {
                repeated.get_or_insert(key.position as usize);
            }
        }
        self.indexed = self.digests.len();
        repeated
    }

    /// A copy for a solution, in which all keys can be found.
    pub fn for_solution(&self) -> Self {
        let shorter = self.keys.iter().filter(|key| key.short_end > key.text.end).count();
        let mut copy = Self {
            text: self.text.clone(),
            groups: self.groups.clone(),
            ranges: self.ranges.clone(),
            keys: self.keys.clone(),
            digests: self.digests.clone(),
            by_digest: self.by_digest.clone(),
            by_text: LatePositions::new(self.keys.len() - self.digests.len() + shorter),
            ..*self
        };
        copy.index_keys();
        copy
    }

    /// The position of the variable of a group that has this key.
    pub fn find(&self, group: usize, digest: Digest) -> Option<usize> {
        self.by_digest.get(group, digest)
    }

    /// The same for a row of a solution.
    pub fn find_row(&self, group: usize, key: &dyn Key) -> Option<usize> {
        let positions = self.by_text.get_or_fill(|positions| {
            for key in &*self.keys {
                let digest = |text: &Range<usize>| text_digest(format_args!("{}", self.text_at(text)));
                let (group, whole) = (self.group_of_key(key), digest(&key.text));
                // Only the hash tells this key from an earlier one that prints alike.
                if !positions.insert(group, whole, key.position)
                    && positions
                        .get(group, whole)
                        .and_then(|first| self.stored_key(first))
                        .is_some_and(|first| first.tally != key.tally)
                {
                    positions.insert(group, whole ^ Digest::from(key.tally), key.position);
                }
                if key.short_end > key.text.end {
                    positions.insert_if_unique(group, digest(&(key.text.end..key.short_end)) ^ SHORT, key.position);
                }
            }
        });
        let text = text_digest(format_args!("{key:?}"));
        [Tally::of(&[key]).sum.into(), 0, SHORT].into_iter().find_map(|mark| positions.get(group, text ^ mark))
    }

    pub fn has_keys(&self) -> bool {
        !self.keys.is_empty()
    }

    /// For each item, the position of the one in `earlier` that has its name and key. Those that repeat go in order.
    pub fn positions_in(&self, earlier: &Self) -> Vec<Option<usize>> {
        let is_same = (&*self.text, &*self.groups, &*self.ranges, &*self.keys, &*self.digests, self.count)
            == (&*earlier.text, &*earlier.groups, &*earlier.ranges, &*earlier.keys, &*earlier.digests, earlier.count);
        if is_same {
            return (0..self.count).map(Some).collect();
        }
        let (mut first, mut next) = (FxHashMap::default(), vec![None; earlier.count]);
        for position in (0..earlier.count).rev() {
            next[position] = first.insert(earlier.identity(position), Some(position)).flatten();
        }
        let mut take = |position: usize| {
            let waiting = first.get_mut(&self.identity(position))?;
            std::mem::replace(waiting, next[(*waiting)?])
        };
        (0..self.count).map(&mut take).collect()
    }

    fn identity(&self, position: usize) -> Digest {
        let hash = self.key_number(position).map_or(0, |number| {
            self.digests.get(number).map_or(self.keys[number].tally.into(), |digest| digest.rotate_left(1))
        });
        text_digest(format_args!("{}", self.name(position))) ^ hash
    }

    fn key_number(&self, position: usize) -> Option<usize> {
        self.keys.binary_search_by_key(&position, |key| key.position as usize).ok()
    }

    fn stored_key(&self, position: usize) -> Option<&StoredKey> {
        self.key_number(position).map(|number| &self.keys[number])
    }

    fn group_of_key(&self, key: &StoredKey) -> usize {
        self.group_of(key.position as usize).unwrap_or_default()
    }

    /// An item's key, as it stands between brackets.
    pub fn key(&self, position: usize) -> Option<&str> {
        Some(without_parentheses(self.text_at(&self.stored_key(position)?.text)))
    }

    fn text_at(&self, at: &Range<usize>) -> &str {
        str::from_utf8(&self.text[at.clone()]).unwrap_or_default()
    }

    /// The number of the group that holds `position`. For a position past the end, that of the last.
    pub fn group_of(&self, position: usize) -> Option<usize> {
        self.groups.partition_point(|group| group.first <= position).checked_sub(1)
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn group(&self, number: usize) -> Option<Named<'_>> {
        let group = self.groups.get(number)?;
        let end = self.groups.get(number + 1).map_or(self.count, |next| next.first);
        Some(Named {
            name: self.text_at(&group.text),
            positions: group.first..end,
            ranges: group.ranges.clone().map(|at| &self.ranges[at]),
        })
    }

    /// The name of the item at `position`, such as `flow[3]`.
    pub fn name(&self, position: usize) -> String {
        let Some(group) = self.group_of(position).and_then(|number| self.group(number)) else {
            return format!("[{position}]");
        };
        let offset = position - group.positions.start;
        match group.ranges {
            Some(ranges) if ranges.iter().map(Range::len).product::<usize>() > offset => {
                let stride = |axis: usize| ranges[axis + 1..].iter().map(Range::len).product::<usize>();
                let indices = ranges.iter().enumerate().map(|(axis, r)| r.start + offset / stride(axis) % r.len());
                subscripted(group.name, indices)
            }
            _ => match self.key(position) {
                Some(key) => subscripted(group.name, [key]),
                None => subscripted(group.name, [offset]),
            },
        }
    }
}

impl Write for Tracked<u8> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.extend(text.as_bytes());
        Ok(())
    }
}

/// A key that is one flat tuple reads like its parts.
fn without_parentheses(key: &str) -> &str {
    let inside = key.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    inside.filter(|inside| !inside.contains("), ")).unwrap_or(key)
}

fn subscripted(name: &str, indices: impl IntoIterator<Item: std::fmt::Display>) -> String {
    let mut text = name.to_owned();
    for (axis, index) in indices.into_iter().enumerate() {
        let _ = write!(text, "{}{index}", if axis == 0 { "[" } else { ", " });
    }
    if text.len() > name.len() {
        text.push(']');
    }
    text
}
