//! Families as `serde` data: a list for each range, and a map for keys.

use std::borrow::Cow;
use std::collections::HashSet;
use std::ops::Range;

use serde::{Serialize, Serializer};

use super::keyed::Keys;
use super::{Family, Keyed, List, Parts};

/// The values over `ranges`, as lists within lists.
struct Nested<'a, T> {
    ranges: &'a [Range<usize>],
    values: &'a [T],
}

impl<T: Serialize> Serialize for Nested<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let [outer, ranges @ ..] = self.ranges else { return self.values[0].serialize(serializer) };
        let stride: usize = ranges.iter().map(Range::len).product();
        serializer.collect_seq((0..outer.len()).map(|i| Nested { ranges, values: &self.values[i * stride..] }))
    }
}

impl<const N: usize> Serialize for Family<N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Nested { ranges: &self.ranges, values: self.as_slice() }.serialize(serializer)
    }
}

impl Serialize for Keyed {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(distinct(&self.keys).into_iter().zip(self.as_slice()))
    }
}

impl Serialize for List {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(distinct(&self.keys).into_iter().zip(self.as_slice()))
    }
}

impl<T: Serialize> Serialize for Parts<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.keys.names.group(self.keys.group).and_then(|group| group.ranges) {
            Some(ranges) => Nested { ranges, values: &self.parts }.serialize(serializer),
            None => serializer.collect_map(distinct(&self.keys).into_iter().zip(&self.parts)),
        }
    }
}

/// The names in a map. A reader would drop one that repeats, so that gets its position in the loop: `Rome #4`.
fn distinct(keys: &Keys) -> Vec<Cow<'_, str>> {
    let mut seen = HashSet::new();
    let name = |(position, text)| {
        let mut name = unquoted(text).map_or(Cow::Borrowed(text), Cow::Owned);
        while !seen.insert(name.clone()) {
            name = format!("{name} #{position}").into();
        }
        name
    };
    keys.texts().enumerate().map(name).collect()
}

/// The string that `Debug` printed as `text`, if that is all the key is.
fn unquoted(text: &str) -> Option<String> {
    let mut rest = text.strip_prefix('"')?.strip_suffix('"')?.chars();
    let mut string = String::new();
    while let Some(character) = rest.next() {
        string.push(match character {
            '"' => return None,
            '\\' => match rest.next()? {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                '0' => '\0',
                'u' => {
                    let digits: String = rest.by_ref().skip(1).take_while(|&digit| digit != '}').collect();
                    char::from_u32(u32::from_str_radix(&digits, 16).ok()?)?
                }
                quoted => quoted,
            },
            plain => plain,
        });
    }
    Some(string)
}
