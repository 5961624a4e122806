//! The derivatives at one point, laid out as the lower triangle of the KKT matrix.

use std::ops::Range;

use crate::pattern::{Line, Pattern};

/// The first `n` lines hold the Hessian W of the Lagrangian, each ending on its diagonal. The rest hold the Jacobian J.
#[derive(Debug, Default)]
pub(crate) struct Derivatives {
    pub pattern: Pattern,
    pub values: Vec<f64>,
    pub gradient: Vec<f64>,
}

impl Derivatives {
    fn split(&self) -> usize {
        self.pattern.starts[self.gradient.len()] as usize
    }

    pub fn matrix(&self) -> (&Pattern, &[f64]) {
        (&self.pattern, &self.values)
    }

    pub fn hessian(&self) -> &[f64] {
        &self.values[..self.split()]
    }

    pub fn hessian_mut(&mut self) -> &mut [f64] {
        let split = self.split();
        &mut self.values[..split]
    }

    pub fn jacobian(&self) -> &[f64] {
        &self.values[self.split()..]
    }

    pub fn jacobian_mut(&mut self) -> &mut [f64] {
        let split = self.split();
        &mut self.values[split..]
    }

    #[inline]
    pub fn row_slots(&self, row: usize) -> Range<usize> {
        self.pattern.slots(self.gradient.len() + row)
    }

    #[inline]
    pub fn scale_row(&mut self, row: usize, factor: f64) {
        let slots = self.row_slots(row);
        self.values[slots].iter_mut().for_each(|slope| *slope *= factor);
    }

    /// An entry on the diagonal of W.
    #[inline]
    pub fn diagonal(&self, variable: usize) -> f64 {
        self.values[self.pattern.slots(variable).end - 1]
    }

    #[inline]
    pub fn row_dot(&self, row: usize, vector: &[f64]) -> f64 {
        self.pattern.with_values(self.gradient.len() + row, &self.values).dot(vector)
    }

    /// Adds `weight` times one row to `sum`.
    #[inline]
    pub fn add_row(&self, row: usize, weight: f64, sum: &mut [f64]) {
        self.pattern.with_values(self.gradient.len() + row, &self.values).add_to(weight, sum);
    }

    /// The slopes of each row in turn.
    #[inline(always)]
    pub fn rows(&self) -> impl Iterator<Item = Line<'_>> {
        self.pattern.lines_from(self.gradient.len(), &self.values)
    }

    /// Adds Jᵀ `weights` to `sum`.
    pub fn add_rows(&self, weights: &[f64], sum: &mut [f64]) {
        for (row, &weight) in self.rows().zip(weights) {
            if weight != 0.0 {
                row.add_to(weight, sum);
            }
        }
    }

    /// dᵀ W d, and the sum of its terms' magnitudes.
    pub fn curvature(&self, d: &[f64]) -> (f64, f64) {
        let entries = self.pattern.entries().zip(self.hessian());
        let terms = entries.map(|([i, j], w)| d[i as usize] * w * d[j as usize] * if i == j { 1.0 } else { 2.0 });
        terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()))
    }
}
