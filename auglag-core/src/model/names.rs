//! The user's names for the variables, or for the rows. Positions here count visible items only.

use std::fmt::{self, Write};
use std::ops::Range;

use super::key::{Digest, text_digest};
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
}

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

    /// Gives the last item its key.
    pub fn set_key(&mut self, text: impl fmt::Display, digest: Option<Digest>) {
        let start = self.text.len();
        let _ = write!(self.text, "{text}");
        self.keys.push(StoredKey { position: self.count.saturating_sub(1) as u32, text: start..self.text.len() });
        digest.into_iter().for_each(|digest| self.digests.push(digest));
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
        let mut copy = Self {
            text: self.text.clone(),
            groups: self.groups.clone(),
            ranges: self.ranges.clone(),
            keys: self.keys.clone(),
            digests: self.digests.clone(),
            by_digest: self.by_digest.clone(),
            by_text: LatePositions::new(self.keys.len() - self.digests.len()),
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
    pub fn find_text(&self, group: usize, text: fmt::Arguments<'_>) -> Option<usize> {
        let positions = self.by_text.get_or_fill(|positions| {
            for key in &*self.keys {
                let digest = text_digest(format_args!("{}", self.text_at(&key.text)));
                positions.insert(self.group_of_key(key), digest, key.position);
            }
        });
        positions.get(group, text_digest(text))
    }

    fn group_of_key(&self, key: &StoredKey) -> usize {
        self.group_of(key.position as usize).unwrap_or_default()
    }

    /// An item's key, as it stands between brackets.
    pub fn key(&self, position: usize) -> Option<&str> {
        let found = self.keys.binary_search_by_key(&position, |key| key.position as usize).ok()?;
        Some(without_parentheses(self.text_at(&self.keys[found].text)))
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
