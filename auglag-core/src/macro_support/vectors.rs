//! Vectors of variables, and vectors of rows.

use std::fmt::Debug;
use std::ops::{Bound, Range, RangeBounds};

use super::convert::Real;
use super::either::RangedVariables;
use super::{Elements, Recorder, Variables};
use crate::functions::mismatch;

/// Data on one side of a vector of rows. Its type is checked here alone, so that a mistake gives one error.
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

    #[inline]
    pub fn element(&self, position: usize) -> f64 {
        (self.element)(self.elements, position)
    }
}

#[diagnostic::on_unimplemented(
    message = "this variable has keys, so it takes no range",
    label = "no key is a range",
    note = "write `[x[key] for key in …]`"
)]
pub trait OverRanges<const N: usize> {
    fn variables(&self) -> &Variables<N>;
}

#[diagnostic::do_not_recommend]
impl<const N: usize> OverRanges<N> for Variables<N> {
    fn variables(&self) -> &Self {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<const N: usize, Places> OverRanges<N> for RangedVariables<N, Places> {
    fn variables(&self) -> &Variables<N> {
        &self.variables
    }
}

impl Recorder<'_> {
    /// The declared indices that `range` takes of a family's `axis`. One outside the family refuses the model.
    pub fn span<const N: usize>(
        &mut self,
        family: &impl OverRanges<N>,
        axis: usize,
        range: impl RangeBounds<usize> + Debug,
    ) -> Range<usize> {
        let variables = family.variables();
        let all = variables.indices(axis);
        let start = if let Bound::Included(&start) = range.start_bound() { start } else { all.start };
        let end = match range.end_bound() {
            Bound::Included(&last) => last.saturating_add(1),
            Bound::Excluded(&end) => end,
            Bound::Unbounded => all.end,
        };
        if start == end || (all.start <= start && start < end && end <= all.end) {
            return start..end;
        }
        let Variables { name, ranges, .. } = variables;
        let how = if start < end || !all.contains(&start) { "is out of range" } else { "runs backwards" };
        self.structure.refuse(format!("a vector of {name} over {range:?} {how}: there is only {name}{ranges:?}"));
        0..0
    }

    /// Refuses the model unless a vector of the family of rows `name` is as long as its first.
    pub fn check_member(&mut self, name: &str, length: usize, first: usize) {
        if length != first {
            self.structure.refuse(format!(
                "the vectors of {name} have the lengths {first} and {length}, but its results have one shape: \
                 write a row for each element instead"
            ));
        }
    }

    /// Refuses the model unless one side of the row `name` has the length `needed`, or none.
    pub fn check_side(&mut self, name: &str, text: &str, length: Option<usize>, needed: usize) {
        if let Some(length) = length.filter(|&length| length != needed) {
            self.structure.refuse(mismatch(name, text, length, needed));
        }
    }

    /// The numbers of the last `count` rows.
    pub fn last_rows(&self, count: usize) -> Range<u32> {
        let end = self.structure.row_lower.len();
        (end - count) as u32..end as u32
    }

    /// Goes on to the next of `rows`, and returns it.
    #[inline]
    pub fn enter(&mut self, rows: &mut Range<u32>) -> u32 {
        self.current = rows.next().expect("the clauses of a vector must give the same items each time");
        self.current
    }

    /// Gives the next of `rows` its lower limit.
    pub fn set_lower(&mut self, rows: &mut Range<u32>, limit: f64) {
        let row = self.enter(rows);
        self.structure.row_lower[row as usize] = limit;
    }

    /// The same for its upper limit.
    pub fn set_upper(&mut self, rows: &mut Range<u32>, limit: f64) {
        let row = self.enter(rows);
        self.structure.row_upper[row as usize] = limit;
    }

    /// Adds `factor` times each element of `data` to its one of the `rows`.
    pub fn add_data<E: ?Sized>(&mut self, rows: Range<u32>, factor: f64, data: &Data<'_, E>) {
        rows.enumerate().for_each(|(position, row)| self.constant(row, factor * data.element(position)));
    }
}
