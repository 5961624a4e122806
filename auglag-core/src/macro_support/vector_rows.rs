//! Vectors of rows.

use std::ops::Range;

use super::Recorder;
use super::vectors::Data;
use crate::functions::mismatch;

impl Recorder<'_> {
    /// Refuses the model unless a vector of the family of rows `name` is as long as its first.
    pub fn check_member(&mut self, name: &str, length: usize, first: usize) {
        if length != first {
            let name = self.full_name(name);
            self.structure.refuse(format!(
                "the vectors of {name} have the lengths {first} and {length}, but its results have one shape: \
                 write a row for each element instead"
            ));
        }
    }

    /// Refuses the model unless one side of the row `name` has the length `needed`, or none.
    pub fn check_side(&mut self, name: &str, text: &str, length: Option<usize>, needed: usize) {
        if let Some(length) = length.filter(|&length| length != needed) {
            self.structure.refuse(mismatch(&self.full_name(name), text, length, needed));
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
