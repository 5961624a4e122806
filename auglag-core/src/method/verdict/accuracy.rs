//! How good the iterate is as an answer. No measure here asks for less than the rounding of its own terms.

use crate::linalg::{larger, smaller};
use crate::method::iterate::Iterate;
use crate::scaled::{Problem, Role};

/// A sum is known only to this share of its terms.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// Rounding excuses at most this share of a row's limit. With more, the terms have drowned the row.
const MOST_EXCUSED: f64 = 1e-3;
/// And no slope by which a variable would change f by more than this share. That is a kink, or a pole.
const MOST_EXCUSED_DRIFT: f64 = 1e-6;
/// A slope of f is unbalanced if it, and what is left of it, are this share of all the terms in its variable.
const UNBALANCED: f64 = 0.1;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Accuracy {
    /// The scaled error in the optimality conditions.
    pub error: f64,
    /// The same, but relative to each condition's own terms where those are small.
    pub relative_error: f64,
    /// How far f may be from its optimum, through the barrier and through the rows' breaches.
    pub gap: f64,
    /// How much of f the multipliers could hide in the rounding of the rows.
    pub hidden_gap: f64,
    /// The most that a relative change of one variable would change f.
    pub drift: f64,
    /// Whether f has a slope in some variable that nothing balances, however small it is.
    pub is_sliding: bool,
    /// Whether the rounding of the rows' pulls on some variable exceeds both what is left of them and each slope of f.
    pub is_drowned: bool,
}

impl Accuracy {
    /// Counts a condition that misses by `miss`, and whose scale is `unit`.
    #[inline]
    fn count(&mut self, miss: f64, terms: f64, unit: f64, zero: f64) {
        let own_unit = smaller(larger(zero * unit, terms), unit);
        // Few come near a record, and the others need no division.
        let is_small = miss.abs() <= 0.999 * smaller(self.error * unit, self.relative_error * own_unit);
        if !is_small && miss != 0.0 {
            let raise = |most: &mut f64, value: f64| *most = if value.is_nan() { value } else { larger(*most, value) };
            raise(&mut self.error, miss.abs() / unit);
            raise(&mut self.relative_error, miss.abs() / own_unit);
        }
    }
}

/// What is left of `value` beyond `noise`.
#[inline]
fn beyond(value: f64, noise: f64) -> f64 {
    value - smaller(larger(value, -noise), noise)
}

#[derive(Debug)]
pub(crate) struct Gauge {
    /// The sum of the magnitudes of the terms: of each variable's stationarity but for its pulls, then of each row.
    terms: Vec<f64>,
    /// For each variable, the same of the multipliers times the slopes in it.
    pulls: Vec<f64>,
    /// The variables and the rows' values, and the Lagrangian's gradient, given the benefit of their rounding.
    values: Vec<f64>,
    slopes: Vec<f64>,
}

impl Gauge {
    pub fn new(problem: &Problem) -> Self {
        let zeros = || vec![0.0; problem.n() + problem.m()];
        Self { terms: zeros(), pulls: vec![0.0; problem.n()], values: zeros(), slopes: zeros() }
    }

    pub fn measure(&mut self, iterate: &Iterate, problem: &Problem) -> Accuracy {
        self.sum_terms(iterate, problem);
        let mut accuracy = self.measure_rows(iterate, problem);
        // Where f is flat, multipliers of zero will do.
        if !iterate.is_flat() {
            self.measure_optimality(&mut accuracy, iterate, problem);
        }
        accuracy
    }

    /// The violation and the optimality in the user's units, at the iterate that was last measured.
    pub fn in_users_units(&self, iterate: &Iterate, problem: &Problem) -> [f64; 2] {
        let (x, rows) = self.values.split_at(problem.n());
        let misfits = || problem.misfits((x, rows, &iterate.point.y), &iterate.derivatives, &self.slopes);
        let optimality = if iterate.is_flat() { 0.0 } else { misfits().map(|misfit| misfit.1).fold(0.0, larger) };
        [problem.violation(rows), optimality]
    }

    fn sum_terms(&mut self, Iterate { point, derivatives, .. }: &Iterate, problem: &Problem) {
        let (variables, rows) = self.terms.split_at_mut(problem.n());
        let (x, pulls) = (&point.w[..variables.len()], &mut self.pulls[..variables.len()]);
        for (j, line) in (0..x.len()).zip(derivatives.pattern.lines_from(0, &derivatives.values)) {
            let mut own = derivatives.gradient[j].abs();
            for (k, curvature) in line.pairs() {
                own += (curvature * x[k]).abs();
                variables[k] += (curvature * x[j]).abs();
            }
            variables[j] = own;
        }
        pulls.fill(0.0);
        for (i, ((terms, y), row)) in rows.iter_mut().zip(&point.y).zip(derivatives.rows()).enumerate() {
            *terms = row.pairs().fold(point.rows[i].abs(), |sum, (j, slope)| {
                pulls[j] += (y * slope).abs();
                sum + (slope * x[j]).abs()
            });
            let [lower, upper] = problem.row_limits(i);
            let limit = lower.abs().min(upper.abs());
            if limit > 0.0 {
                *terms = terms.min(MOST_EXCUSED / ROUNDING * limit);
            }
        }
    }

    fn measure_rows(&mut self, iterate: &Iterate, problem: &Problem) -> Accuracy {
        let (n, point, zero) = (problem.n(), &iterate.point, problem.scales.zero());
        let mut accuracy = Accuracy::default();
        for (i, (h, correction)) in point.infeasibilities().zip(&problem.scales.corrections).enumerate() {
            let (terms, value, [lower, upper]) = (self.terms[n + i], point.rows[i], problem.row_limits(i));
            // A row whose terms may all vanish is held to no more than it was at the start, however it was scaled since.
            let unit = if lower == 0.0 || upper == 0.0 { correction.max(1.0) } else { 1.0 };
            accuracy.count(beyond(h, ROUNDING * terms), terms, unit, zero);
            let nearest = value.max(lower).min(upper);
            self.values[n + i] = nearest + beyond(value - nearest, ROUNDING * terms);
        }
        accuracy
    }

    fn measure_optimality(&mut self, accuracy: &mut Accuracy, iterate: &Iterate, problem: &Problem) {
        let Iterate { point, derivatives, .. } = iterate;
        let (n, unit, zero) = (problem.n(), iterate.measures.multiplier_size, problem.scales.zero());
        let steepest = problem.steepest_slope(derivatives);
        let most_drift = MOST_EXCUSED_DRIFT * point.objective.abs().max(1.0);
        for (j, &x) in point.x().iter().enumerate() {
            let terms = self.terms[j] + self.pulls[j];
            accuracy.is_drowned |=
                ROUNDING * self.pulls[j] > larger(steepest * problem.scales.variables[j], iterate.lagrangian[j].abs());
            let noise = (ROUNDING * terms).min(most_drift / x.abs());
            let miss = beyond(iterate.stationarity[j], noise);
            accuracy.count(miss, terms, unit, zero);
            accuracy.drift = accuracy.drift.max((miss * x).abs());
            accuracy.is_sliding |=
                miss.abs().min(derivatives.gradient[j].abs()) > UNBALANCED * (terms + derivatives.diagonal(j).abs());
            self.slopes[j] = beyond(iterate.lagrangian[j], noise);
            self.values[j] = x;
        }
        for (i, y) in point.y.iter().enumerate().filter(|&(i, _)| problem.roles[i] != Role::Definition) {
            let (index, [lower, upper], value) = (n + i, problem.row_limits(i), self.values[n + i]);
            accuracy.count(beyond(iterate.stationarity[index], ROUNDING * y.abs()), y.abs(), unit, zero);
            accuracy.hidden_gap += y.abs() * ROUNDING * self.terms[index];
            accuracy.gap += y.abs() * (lower - value).max(value - upper).max(0.0);
        }
        for ((side, z), &distance) in problem.sides.iter().zip(&point.z).zip(&point.distances) {
            let index = side.index as usize;
            let noise = ROUNDING * if index < n { side.limit.abs() } else { self.terms[index] };
            let product = z * beyond(distance, noise);
            accuracy.count(product, 0.0, unit, zero);
            accuracy.gap += product;
            if distance <= noise && side.sign() * (self.values[index] - side.limit) > 0.0 {
                self.values[index] = side.limit;
            }
        }
    }
}
