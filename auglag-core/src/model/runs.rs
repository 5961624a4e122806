//! The linear entries, in runs that belong to one row, so that a long row is summed in registers.

use std::ops::Range;

use super::Structure;
use crate::linalg::wide_dot;

/// From this length on, a run over neighbouring variables is a dense dot product.
const LONG_RUN: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Run {
    pub row: u32,
    entries: Range<u32>,
    is_dense: bool,
}

#[derive(Debug, Default)]
pub(super) struct Runs(Vec<Run>);

impl Runs {
    pub fn find(entries: &[[u32; 2]]) -> impl Iterator<Item = Run> {
        entries.chunk_by(|a, b| a[0] == b[0]).scan(0, |end, run| {
            let start = std::mem::replace(end, *end + run.len() as u32);
            let is_dense = run.len() >= LONG_RUN && run.windows(2).all(|pair| pair[0][1] + 1 == pair[1][1]);
            Some(Run { row: run[0][0], entries: start..*end, is_dense })
        })
    }

    pub fn push(&mut self, run: Run) {
        self.0.push(run);
    }

    pub fn add_to(&self, structure: &Structure, x: &[f64], rows: &mut [f64]) {
        for run in &self.0 {
            let span = run.entries.start as usize..run.entries.end as usize;
            let (entries, coefficients) = (&structure.linear_entries[span.clone()], &structure.coefficients[span]);
            let row = &mut rows[run.row as usize];
            *row = if run.is_dense {
                *row + wide_dot(coefficients, &x[entries[0][1] as usize..][..entries.len()])
            } else {
                entries
                    .iter()
                    .zip(coefficients)
                    .fold(*row, |sum, (entry, coefficient)| sum + coefficient * x[entry[1] as usize])
            };
        }
    }
}
