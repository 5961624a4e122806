//! The linear entries, in runs over neighbouring variables, so that a dense row takes no memory for its indices.

use std::ops::Range;

use super::Structure;
use super::tracked::Tracked;
use crate::linalg::wide_dot;
use crate::pattern::LONG_RUN;

#[derive(Clone, Debug, Default, PartialEq)]
struct Run {
    row: u32,
    variables: Range<u32>,
}

/// The `[row, variable]` of each linear entry.
#[derive(Debug, Default)]
pub(crate) struct LinearEntries {
    runs: Tracked<Run>,
    /// The last run, which may still grow.
    open: Run,
}

impl LinearEntries {
    pub(super) fn rewind(&mut self) {
        self.runs.rewind();
        self.open = Run::default();
    }

    #[inline]
    pub(super) fn push(&mut self, [row, variable]: [u32; 2]) {
        if (self.open.row, self.open.variables.end) != (row, variable) {
            self.close();
            self.open = Run { row, variables: variable..variable };
        }
        self.open.variables.end += 1;
    }

    #[inline]
    fn close(&mut self) {
        if !self.open.variables.is_empty() {
            self.runs.push(std::mem::take(&mut self.open));
        }
    }

    /// Ends a description, and says whether the entries differ from those of the one before.
    pub(super) fn finish(&mut self) -> bool {
        self.close();
        self.runs.finish()
    }

    pub fn iter(&self) -> impl Iterator<Item = [u32; 2]> + Clone + '_ {
        self.runs.iter().chain([&self.open]).flat_map(|run| run.variables.clone().map(|variable| [run.row, variable]))
    }

    /// Visits the row, the variable and the coefficient of each.
    #[inline]
    pub fn for_each(&self, mut coefficients: &[f64], mut visit: impl FnMut(usize, usize, f64)) {
        for Run { row, variables } in self.runs.iter().chain([&self.open]) {
            let own;
            (own, coefficients) = coefficients.split_at(variables.len());
            own.iter().zip(variables.start as usize..).for_each(|(&value, j)| visit(*row as usize, j, value));
        }
    }

    /// The finished entries, cut where the row changes.
    pub(super) fn sums(&self) -> impl Iterator<Item = Sum> {
        self.runs.chunk_by(|a, b| a.row == b.row).scan([0, 0], |[run, entry], runs| {
            let sum = Sum { row: runs[0].row, runs: *run..*run + runs.len() as u32, first_entry: *entry };
            (*run, *entry) = (sum.runs.end, *entry + runs.iter().map(|run| run.variables.len() as u32).sum::<u32>());
            Some(sum)
        })
    }
}

/// Neighbouring runs of one row, which are summed in registers.
#[derive(Clone, Debug)]
pub(super) struct Sum {
    pub row: u32,
    runs: Range<u32>,
    first_entry: u32,
}

pub(super) fn add_sums(sums: &[Sum], structure: &Structure, x: &[f64], rows: &mut [f64]) {
    let runs = &structure.linear_entries.runs[..];
    for sum in sums {
        let (mut total, mut entry) = (rows[sum.row as usize], sum.first_entry as usize);
        for Run { variables, .. } in &runs[sum.runs.start as usize..sum.runs.end as usize] {
            let (first, length) = (variables.start as usize, (variables.end - variables.start) as usize);
            if length < LONG_RUN {
                (0..length).for_each(|at| total += structure.coefficients[entry + at] * x[first + at]);
            } else {
                total += wide_dot(&structure.coefficients[entry..][..length], &x[first..][..length]);
            }
            entry += length;
        }
        rows[sum.row as usize] = total;
    }
}

#[cfg(test)]
mod tests {
    use super::LinearEntries;

    #[test]
    fn runs_give_back_their_entries_and_notice_a_change() {
        let first = [[0, 0], [0, 1], [0, 2], [0, 2], [1, 3], [1, 4], [0, 5], [0, 1]];
        let mut entries = LinearEntries::default();
        for (written, has_changed) in [(&first[..], true), (&first, false), (&first[..5], true), (&first[..6], true)] {
            entries.rewind();
            written.iter().for_each(|&entry| entries.push(entry));
            assert_eq!(Vec::from_iter(entries.iter()), written);
            assert_eq!(entries.finish(), has_changed);
            assert_eq!(Vec::from_iter(entries.iter()), written);
        }
    }
}
