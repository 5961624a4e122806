//! Estimates how large each variable and function is, in a way that does not depend on its unit.
//!
//! The sizes are fitted so that each slope, start, bound and limit comes out near 1 (Curtis and Reid, J. Inst. Maths
//! Applics 10, 1972, do that for a matrix). All are logarithms to base 2: bits.

use super::fit::{Doubt, Fit};
use super::{Derivatives, Problem};
use crate::linalg::max_norm;

/// The weights of the clues, beside 1 for an entry of the Jacobian. A start or a box counts more in a long column.
const START: f32 = 2.0;
const BOX: f32 = 1.0;
const LIMIT: f32 = 1.0;
const SLOPE: f32 = 0.5;
const CURVATURE: f32 = 0.25;
const OBJECTIVE: f32 = 0.5;
/// A curvature counts once for each row beyond these. Else the tiny slopes of a column such as t²⁰ would outvote it.
const SHORT_COLUMN: f32 = 10.0;
/// A dense block has far more clues than its sizes need. Once a column has the first of these many, a long row gives
/// only about the second, each with the weight of those left out.
const AMPLE_IN_COLUMN: u32 = 100;
const AMPLE_IN_ROW: usize = 8;
/// A start on a lower bound of at most this many bits stands for zero. Such a bound guards a root or a quotient.
const GUARD: f64 = -20.0;
/// The fit weighs its clues this often, with this many steps each time. A first look takes fewer.
const ROUNDS: usize = 5;
const STEPS: usize = 30;
const FIRST_STEPS: usize = 5;
/// The user's units stand, unless the fit is this many bits away from them and brings the clues this much nearer.
const LEAST_SPREAD: f64 = 4.0;
const LEAST_GAIN: f64 = 1.5;
/// The first look must find this share of each.
const FIRST_SHARE: f64 = 0.75;

/// About log₂ |value|, and exactly 1 more for twice the value. `None` for a value that tells no size.
fn bits(value: f64) -> Option<f64> {
    value.is_normal().then(|| value.abs().to_bits() as i64 as f64 / (1u64 << 52) as f64 - 1023.0)
}

/// The model at a point where only the variables are scaled.
#[derive(Clone, Copy)]
pub(crate) struct Sample<'a> {
    /// The start that the point was placed from, in the user's units.
    pub start: &'a [f64],
    pub x: &'a [f64],
    pub rows: &'a [f64],
    pub objective: f64,
    pub derivatives: &'a Derivatives,
}

#[derive(Debug)]
pub(crate) struct Magnitudes {
    /// Its sizes are those of the variables, the rows and the objective.
    fit: Fit,
    /// The number of rows with a slope in each variable.
    columns: Vec<u32>,
}

impl Magnitudes {
    pub fn new(problem: &Problem, derivatives: &Derivatives) -> Self {
        let (n, m) = (problem.n(), problem.m());
        Self {
            fit: Fit::new(n + m + 1, [2 * n + m + 1, derivatives.jacobian().len() + 2 * n, m + 2]),
            columns: vec![0; n],
        }
    }

    pub fn variables(&self) -> &[f64] {
        &self.fit.sizes[..self.columns.len()]
    }

    pub fn rows(&self) -> &[f64] {
        &self.fit.sizes[self.columns.len()..self.fit.sizes.len() - 1]
    }

    /// What the start and the bounds alone say.
    pub fn guess(&mut self, problem: &Problem, start: &[f64]) {
        self.fit.sizes.fill(0.0);
        for (j, (size, &start)) in self.fit.sizes.iter_mut().zip(start).enumerate() {
            let [lower, upper] = problem.declared_bounds(j);
            let is_guard = |&bits: &f64| start == lower && bits <= GUARD;
            *size = bits(start)
                .filter(|bits| !is_guard(bits))
                .or(bits(upper - lower).filter(|&width| width < 0.0))
                .unwrap_or(0.0);
        }
    }

    /// A quick look. If it says no, the user's units are fine, as they mostly are.
    pub fn may_beat_users_units(&mut self, problem: &Problem, sample: Sample<'_>) -> bool {
        self.gather(problem, sample);
        let users = self.fit.misfit_without(problem.n());
        users >= LEAST_GAIN && {
            self.fit.sizes.fill(0.0);
            self.fit.improve(FIRST_STEPS);
            self.spread() >= FIRST_SHARE * LEAST_SPREAD && users - self.fit.misfit() >= FIRST_SHARE * LEAST_GAIN
        }
    }

    pub fn fit(&mut self, problem: &Problem, sample: Sample<'_>) {
        self.gather(problem, sample);
        self.fit.doubt_low_floors();
        for _ in 0..ROUNDS {
            self.fit.improve(STEPS);
            self.fit.doubt_outliers();
        }
    }

    /// Whether the last fit is clearly better than the user's own units.
    pub fn beats_users_units(&mut self) -> bool {
        self.spread() >= LEAST_SPREAD && self.fit.misfit_without(self.columns.len()) - self.fit.misfit() >= LEAST_GAIN
    }

    fn spread(&self) -> f64 {
        let sizes = self.variables();
        (sizes.iter().map(|size| size * size).sum::<f64>() / sizes.len().max(1) as f64).sqrt()
    }

    fn gather(&mut self, problem: &Problem, Sample { start, x, rows, objective, derivatives }: Sample<'_>) {
        let (n, fit, units) = (problem.n(), &mut self.fit, &problem.scales.variables);
        let (goal, columns) = (n + problem.m(), &mut self.columns[..n]);
        let inverse = |value: f64| bits(value).map(|bits| -bits);
        fit.clear();
        columns.fill(0);
        for (i, (&value, row)) in rows.iter().zip(derivatives.rows()).enumerate() {
            let mut has_start = false;
            let spacing = (row.values.len() / AMPLE_IN_ROW).next_power_of_two();
            for (j, slope) in row.pairs().filter(|entry| entry.1 != 0.0) {
                let spacing = if columns[j] < AMPLE_IN_COLUMN { 1 } else { spacing };
                if (j + columns[j] as usize) & (spacing - 1) == 0 {
                    fit.add_ratio(j, inverse(slope / units[j]), spacing as u32 as f32);
                }
                columns[j] += 1;
                has_start |= start[j] != 0.0;
            }
            fit.end_group(1.0, n + i);
            let [lower, upper] = problem.row_limits(i);
            let limit = if value - lower < upper - value { lower } else { upper };
            // With no start, a value only tells how far the point was moved off its bounds.
            let size = if limit == 0.0 && has_start { value } else { limit };
            fit.add_level(n + i, bits(size), LIMIT, Doubt::Floor);
        }
        for (j, unit) in units.iter().enumerate() {
            let slope = derivatives.gradient[j];
            // A slope that only the move off a bound has made tells no size.
            if start[j] != 0.0 || slope.abs() > 2.0 * (derivatives.diagonal(j) * x[j]).abs() {
                fit.add_ratio(j, inverse(slope / unit), SLOPE);
            }
        }
        fit.end_group(1.0, goal);
        for (j, unit) in units.iter().enumerate() {
            let rows = columns[j].max(1) as f32;
            let weight = CURVATURE * (rows - SHORT_COLUMN).max(1.0);
            fit.add_ratio(j, inverse(derivatives.diagonal(j) / unit / unit), weight);
            let length = rows.sqrt();
            let value = if problem.is_hidden[j] { x[j] * unit } else { start[j] };
            // A small start may stand for zero, and 1 for no idea. A larger one was chosen for its size.
            let doubt = if value.abs() > 1.0 { Doubt::Even } else { Doubt::Floor };
            fit.add_level(j, bits(value), START * length, doubt);
            fit.add_level(j, bits(max_norm(&problem.declared_bounds(j))), BOX * length, Doubt::Even);
        }
        fit.end_group(2.0, goal);
        if start.iter().any(|&start| start != 0.0) || x.iter().all(|&x| x == 0.0) {
            fit.add_level(goal, bits(objective), OBJECTIVE, Doubt::Even);
        }
    }
}
