//! The lengths and the elements of vectors. A length of `None` is that of one number, which stands for all.

use std::fmt::Debug;
use std::ops::{Bound, Range, RangeBounds};

use super::convert::Real;
use super::keys::Value;
use super::layout::Layout;
use super::{Elements, Visit};
use crate::model::{Joined, digest};

/// Data beside a vector. Its type is checked here alone, so that a mistake gives one error.
pub struct Data<'a, E: ?Sized> {
    elements: &'a E,
    length: Option<usize>,
    element: fn(&E, usize) -> f64,
}

pub fn data<E: Elements<Item: Real + Copy> + ?Sized>(elements: &E) -> Data<'_, E> {
    Data { elements, length: elements.length(), element: |elements, position| elements.element(position).into_real() }
}

impl<E: ?Sized> Data<'_, E> {
    /// `None` for one number, which stands for all.
    pub fn length(&self) -> Option<usize> {
        self.length
    }

    /// NaN past its end, which only a model that is refused for its lengths can reach.
    #[inline]
    pub fn element(&self, position: usize) -> f64 {
        let is_inside = self.length.is_none_or(|length| position < length);
        if is_inside { (self.element)(self.elements, position) } else { f64::NAN }
    }
}

/// The declared indices along one axis of a family.
#[derive(Debug)]
pub struct Span<'a> {
    layout: &'a Layout,
    /// There is none after a fault.
    family: Option<usize>,
    all: Range<i128>,
}

impl<'a> Span<'a> {
    /// The axis that comes after the indices `before`.
    pub(super) fn new<const N: usize>(layout: &'a Layout, family: Option<usize>, before: [Value<'_>; N]) -> Self {
        let (mut lists, before) = (layout.write(), || before.map(Value::key));
        let all = family.and_then(|family| match lists.ranges(family) {
            Some(ranges) => ranges.get(N).map(|range| range.start as i128..range.end as i128),
            None => lists.spans.get(&(family, N, digest(&before()))).cloned(),
        });
        if all.is_none() {
            let fault = family.map(|family| {
                let (name, comma) = (lists.name(family), if N == 0 { "" } else { ", " });
                let index = format!("{name}[{}{comma}..]", Joined(&before()));
                format!("{index} is no vector: {name} has no such key, or its clause there is no range")
            });
            let fault = fault.or_else(|| lists.missing.take()).unwrap_or_default();
            lists.refuse(fault);
        }
        Self { layout, family: family.filter(|_| all.is_some()), all: all.unwrap_or_default() }
    }

    pub fn start(&self) -> i128 {
        self.all.start
    }

    /// How many of the indices `range` takes. One outside the family refuses the model.
    pub fn length(&self, range: impl RangeBounds<usize> + Debug) -> Option<usize> {
        let all = &self.all;
        let Range { start, end } = ends(&range, all);
        if start == end || (all.start <= start && start < end && end <= all.end) {
            return Some((end - start) as usize);
        }
        if let Some(family) = self.family {
            let mut lists = self.layout.write();
            let name = lists.name(family);
            let how = if start < end || !all.contains(&start) { "is out of range" } else { "runs backwards" };
            let known = lists.ranges(family).map_or_else(|| format!("{all:?}"), |ranges| format!("{name}{ranges:?}"));
            let fault = format!("a vector of {name} over {range:?} {how}: there is only {known}");
            lists.refuse(fault);
        }
        Some(0)
    }
}

/// `statement` is the name of the row or the `let` that holds the vector, and is empty for the objective.
impl Visit<'_> {
    /// The length that the operands of some arithmetic share. Each comes with its text.
    #[inline]
    pub fn length(self, statement: &str, operands: &[(Option<usize>, &str)]) -> Option<usize> {
        let mut known = operands.iter().filter_map(|&(length, text)| Some((length?, text)));
        let (length, text) = known.next()?;
        let Some((other, other_text)) = known.find(|other| other.0 != length) else { return Some(length) };
        self.refuse(statement, format_args!("`{text}` has length {length}, but `{other_text}` has length {other}"));
        Some(0)
    }

    /// The length of `text`, which must be a vector.
    #[inline]
    pub fn known_length(self, statement: &str, text: &str, length: Option<usize>) -> usize {
        length.unwrap_or_else(|| {
            self.refuse(statement, format_args!("`{text}` has no length: it needs a vector of variables or of data"));
            0
        })
    }

    /// `index`, which refuses the model unless the vector `text` has such an element.
    #[inline]
    pub fn position(self, statement: &str, text: &str, index: i128, length: usize) -> usize {
        usize::try_from(index).ok().filter(|&index| index < length).unwrap_or_else(|| {
            self.refuse(statement, format_args!("`{text}` has length {length}, so it has no element {index}"));
            0
        })
    }

    /// How many elements `range` takes of the vector `text`.
    pub fn range_length(
        self,
        statement: &str,
        text: &str,
        range: impl RangeBounds<usize> + Debug,
        length: usize,
    ) -> usize {
        let Range { start, end } = ends(&range, &(0..length as i128));
        if start <= end && end <= length as i128 {
            return (end - start) as usize;
        }
        self.refuse(statement, format_args!("`{text}` has length {length}, so it has no elements {range:?}"));
        0
    }

    /// Keeps the length of the first vector of a `pub let` in `first`, and refuses the model if a later one differs.
    pub fn share_length(self, statement: &str, first: &mut Option<usize>, length: usize) {
        let first = *first.get_or_insert(length);
        if first != length {
            let fault = format!("the vectors have the lengths {first} and {length}, but the results have one shape");
            self.refuse(statement, format_args!("{fault}: give each element an index instead"));
        }
    }
}

/// `range`, with the ends that it leaves open taken from `all`.
fn ends(range: &impl RangeBounds<usize>, all: &Range<i128>) -> Range<i128> {
    let start = if let Bound::Included(&start) = range.start_bound() { start as i128 } else { all.start };
    match range.end_bound() {
        Bound::Included(&last) => start..last as i128 + 1,
        Bound::Excluded(&end) => start..end as i128,
        Bound::Unbounded => start..all.end.max(all.start),
    }
}

/// One element of the result of the call `text`, which stands beside a vector of this `length`.
#[inline]
pub fn element_of<'r, E: Elements + ?Sized>(
    visit: Visit<'_>,
    result: &'r E,
    [position, length]: [usize; 2],
    statement: &str,
    text: &str,
) -> Option<&'r E::Item> {
    if let Some(own) = result.length().filter(|&own| own != length) {
        visit
            .refuse(statement, format_args!("`{text}` has length {own}, but the vector beside it has length {length}"));
        return None;
    }
    (position < length).then(|| result.element(position))
}

#[inline]
pub fn items<I: IntoIterator>(iterable: I) -> I::IntoIter {
    iterable.into_iter()
}
