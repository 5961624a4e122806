//! A sparse factorisation that scales its matrix once the search for pivots has proved dear.
//!
//! The test of a pivot compares entries of different lines. Where the Hessian is 1e15 times the Jacobian, it refuses
//! nearly all, though they are sound. Scales that are powers of two change the pivots' choice, and no rounding.

use super::multifrontal::Multifrontal;
use super::pattern::Pattern;
use super::{Breakdown, Threads, larger};
use crate::memory::Shortage;

/// How many times the planned work pivots that are put off may add, before the matrix is scaled and after. Those that
/// are refused even then are unstable indeed, as along unstable dynamics, so they get more.
const PLAIN_BUDGET: f64 = 4.0;
const SCALED_BUDGET: f64 = 40.0;
/// A threshold that overruns that too is cut by this, down to the least. A low one that every pivot passes gives better
/// solves than a high one that the last pivots ignore.
const THRESHOLD_CUT: f64 = 0.01;
const LEAST_THRESHOLD: f64 = 1e-9;
/// A caller who asks for no more than this has not yet seen a poor solve.
const UNPROVEN_THRESHOLD: f64 = 1e-7;

#[derive(Debug)]
pub(super) struct Balanced {
    pub plan: Multifrontal,
    pattern: Pattern,
    /// One for each line, or none while the matrix is taken as it is.
    scales: Vec<f64>,
    values: Vec<f64>,
    diagonal: Vec<f64>,
    /// A higher threshold than this has overrun the budget.
    highest_threshold: f64,
    /// Whether the matrix as it is has overrun the budget.
    has_overrun: bool,
}

impl Balanced {
    pub fn new(matrix: &Pattern, pairs: &[[u32; 2]], threads: &Threads) -> Result<Self, Shortage> {
        Ok(Self {
            plan: Multifrontal::new(matrix, pairs, threads)?,
            pattern: matrix.clone(),
            highest_threshold: 1.0,
            has_overrun: false,
            scales: Vec::with_capacity(matrix.lines()),
            values: Vec::with_capacity(matrix.len()),
            diagonal: Vec::with_capacity(matrix.lines()),
        })
    }

    pub fn forget(&mut self) {
        (self.highest_threshold, self.has_overrun) = (1.0, false);
        self.scales.clear();
    }

    pub fn factor(&mut self, values: &[f64], diagonal: &[f64], threshold: f64) -> Result<usize, Breakdown> {
        if self.scales.is_empty() {
            if !self.has_overrun {
                let outcome = self.plan.factor(values, diagonal, threshold, PLAIN_BUDGET);
                self.has_overrun = self.plan.is_over_budget();
                if !self.has_overrun {
                    return outcome;
                }
            }
            // The planned pivots often do well as they are. If its solves are poor, the caller asks for safer ones.
            if threshold <= UNPROVEN_THRESHOLD
                && let Ok(negatives) = self.plan.factor(values, diagonal, 0.0, PLAIN_BUDGET)
            {
                return Ok(negatives);
            }
        }
        self.scale(values, diagonal);
        loop {
            let threshold = threshold.min(self.highest_threshold);
            let outcome = self.plan.factor(&self.values, &self.diagonal, threshold, SCALED_BUDGET);
            if !self.plan.is_over_budget() || THRESHOLD_CUT * threshold < LEAST_THRESHOLD {
                return outcome;
            }
            self.highest_threshold = THRESHOLD_CUT * threshold;
        }
    }

    /// Brings the largest entry of each line of the lower triangle to about 1, in turn (Bunch, JACM 18, 1971).
    fn scale(&mut self, values: &[f64], diagonal: &[f64]) {
        self.scales.clear();
        self.values.clear();
        self.diagonal.clear();
        for (line, &added) in self.pattern.lines_from(0, values).zip(diagonal) {
            let scales = &mut self.scales;
            let size = |(j, value): (usize, f64)| scales.get(j).map_or_else(|| value.abs().sqrt(), |s| s * value.abs());
            let largest = line.pairs().map(size).fold(added.abs().sqrt(), larger);
            // A small positive pivot that is scaled up would pass the test, and swamp the lines that it meets.
            let largest = if added >= 0.0 { largest.max(1.0) } else { largest };
            let scale = if largest.is_normal() { 1.0 / power_of_two_below(largest) } else { 1.0 };
            scales.push(scale);
            self.values.extend(line.pairs().map(|(j, value)| value * scales[j] * scale));
            self.diagonal.push(added * scale * scale);
        }
    }

    pub fn solve(&mut self, vector: &mut [f64]) {
        let scale = |vector: &mut [f64]| vector.iter_mut().zip(&self.scales).for_each(|(value, scale)| *value *= scale);
        scale(vector);
        self.plan.solve(vector);
        scale(vector);
    }
}

fn power_of_two_below(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & f64::INFINITY.to_bits())
}
