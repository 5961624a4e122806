//! How far the iterate is from solving the subproblem, and from solving the problem.

use super::Iterate;
use crate::linalg::{dot, larger, max_norm, smaller};
use crate::scaled::{Problem, Role};

/// Rows count as met, and as nearly met, at these infeasibilities.
pub(crate) const FEASIBLE: f64 = 1e-6;
pub(crate) const NEARLY_FEASIBLE: f64 = 10.0 * FEASIBLE;
/// Stationarity and complementarity are measured relative to the mean multiplier, once that is above this.
const LARGE_MULTIPLIER: f64 = 100.0;
/// A distance is known only to this many roundings of the bound.
const DISTANCE_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Max-norms at the current point, in scaled units.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Measures {
    /// The Lagrangian's gradient, over `multiplier_size`.
    pub stationarity: f64,
    /// ‖e‖.
    pub mismatch: f64,
    /// ‖h‖: over all rows, over the linear ones, and over those that are not in the penalty.
    pub infeasibility: f64,
    pub linear_infeasibility: f64,
    pub kept_infeasibility: f64,
    /// The sum of z · distance.
    pub gap: f64,
    /// The mean squares of stationarity, h and z · distance, summed.
    pub mean_square: f64,
    /// The mean multiplier over `LARGE_MULTIPLIER`, but at least 1.
    pub multiplier_size: f64,
}

/// The part of the natural residual (2.3) for one value between limits, whose multiplier is positive on the upper one.
///
/// It is the paper's μ − Π_Q(μ + g), up to sign, written so that a small multiplier is not lost beside a large value.
fn natural(value: f64, multiplier: f64, [lower, upper]: [f64; 2]) -> f64 {
    larger(smaller(-multiplier, value - lower), value - upper)
}

impl Iterate {
    /// Brings `lagrangian`, `mismatch` and `measures` up to date with the point and its derivatives.
    pub fn measure(&mut self, problem: &Problem) {
        self.update_lagrangian(problem);
        self.update_measures(problem);
    }

    /// Measures a point of which only x and y are given. The slacks and z take the values that fit them best.
    pub fn measure_without_barrier(&mut self, problem: &Problem) {
        let (n, point) = (problem.n(), &mut self.point);
        for ((slack, value), [lower, upper]) in point.w[n..].iter_mut().zip(&point.rows).zip(&problem.bounds[n..]) {
            *slack = value.clamp(*lower, *upper);
        }
        self.update_lagrangian(problem);
        let point = &mut self.point;
        point.distances.clear();
        point.z.clear();
        for side in &problem.sides {
            let distance = side.sign() * (point.w[side.index as usize] - side.limit);
            let push = side.sign() * self.lagrangian[side.index as usize];
            point.distances.push(distance);
            point.z.push(if distance < 1.0 { push.max(0.0) } else { 0.0 });
        }
        self.update_measures(problem);
    }

    pub fn update_lagrangian(&mut self, problem: &Problem) {
        let (n, y) = (problem.n(), &mut self.point.y);
        problem.lagrangian_gradient(&self.derivatives, y, &mut self.lagrangian);
        for ((slope, y), [lower, upper]) in self.lagrangian[n..].iter_mut().zip(&*y).zip(&problem.bounds[n..]) {
            *slope = if lower == upper { 0.0 } else { -y };
        }
    }

    fn update_measures(&mut self, problem: &Problem) {
        let (point, stationarity) = (&self.point, &mut self.stationarity);
        stationarity.copy_from_slice(&self.lagrangian);
        // Sums that share a loop do not wait for each other.
        let (mut measures, mut multipliers, mut squares) = (Measures::default(), 0.0, [0.0; 3]);
        let rows = point.infeasibilities().zip(&point.y).zip(&problem.roles).zip(&self.subproblem.penalised);
        for (((h, y), &role), penalised) in rows {
            let linear = if role == Role::Linear { h.abs() } else { 0.0 };
            measures.infeasibility = larger(measures.infeasibility, h.abs());
            measures.linear_infeasibility = larger(measures.linear_infeasibility, linear);
            measures.kept_infeasibility =
                larger(measures.kept_infeasibility, if *penalised < 1.0 { linear } else { 0.0 });
            multipliers += y.abs();
            squares[1] += h * h;
        }
        for ((side, z), product) in problem.sides.iter().zip(&point.z).zip(point.products()) {
            stationarity[side.index as usize] -= side.sign() * z;
            multipliers += z.abs();
            measures.gap += product;
            squares[2] += product * product;
        }
        squares[0] = dot(stationarity, stationarity);
        let counts = [stationarity.len(), point.y.len(), point.z.len()];
        measures.mean_square = squares.iter().zip(counts).map(|(sum, count)| sum / count.max(1) as f64).sum();
        measures.multiplier_size = (multipliers / (counts[1] + counts[2]).max(1) as f64 / LARGE_MULTIPLIER).max(1.0);
        measures.stationarity = max_norm(stationarity) / measures.multiplier_size;
        self.measures = measures;
        self.measure_mismatch();
    }

    pub(super) fn measure_mismatch(&mut self) {
        self.mismatch.iter_mut().zip(self.subproblem.mismatches(&self.point)).for_each(|(e, value)| *e = value);
        self.measures.mismatch = max_norm(&self.mismatch);
    }

    /// The largest |y − μ|/ρ: how much of the infeasibility the softness of the penalty accounts for.
    pub fn largest_give(&self) -> f64 {
        self.point.y.iter().enumerate().map(|(row, &y)| self.subproblem.give(row, y).abs()).fold(0.0, larger)
    }

    /// About the largest term in the Lagrangian's gradient or in a row.
    pub fn term_size(&self) -> f64 {
        let (x, derivatives) = (max_norm(self.point.x()), &self.derivatives);
        let products = max_norm(derivatives.jacobian()) * max_norm(&self.point.y).max(x);
        max_norm(&[1.0, max_norm(&derivatives.gradient), max_norm(derivatives.hessian()) * x, products])
    }

    /// The mean of z · distance.
    pub fn mean_product(&self) -> f64 {
        self.measures.gap / self.point.z.len().max(1) as f64
    }

    /// The worst |z · distance − τ|, beyond what rounding explains.
    fn complementarity(&self, problem: &Problem, tau: f64) -> f64 {
        let sides = problem.sides.iter().zip(&self.point.z).zip(self.point.products());
        let misses = sides.map(|((side, z), product)| (product - tau).abs() - DISTANCE_ROUNDING * side.limit.abs() * z);
        misses.fold(0.0, larger) / self.measures.multiplier_size
    }

    /// The error in the subproblem with its barrier.
    pub fn subproblem_error(&self, problem: &Problem) -> f64 {
        let complementarity = self.complementarity(problem, self.subproblem.tau);
        max_norm(&[self.measures.stationarity, self.measures.mismatch, complementarity])
    }

    /// The error in the problem itself.
    pub fn error(&self, problem: &Problem) -> f64 {
        max_norm(&[self.measures.stationarity, self.measures.infeasibility, self.complementarity(problem, 0.0)])
    }

    /// The error if the rows' multipliers were zero. They may be, where f is flat or only the bounds hold it back.
    pub fn error_without_rows(&self, problem: &Problem) -> f64 {
        let mut error = self.measures.infeasibility;
        for ((&slope, x), bounds) in self.derivatives.gradient.iter().zip(self.point.x()).zip(&problem.bounds) {
            if slope != 0.0 {
                error = larger(error, slope * (x - bounds[usize::from(slope < 0.0)]));
                if error == f64::INFINITY {
                    break;
                }
            }
        }
        error
    }

    /// Whether multipliers of zero suit the rows at least as well as their own.
    pub fn needs_no_multipliers(&self, problem: &Problem) -> bool {
        self.is_flat() || (problem.m() > 0 && self.error_without_rows(problem) < self.error(problem).min(FEASIBLE))
    }

    /// The natural residual σ (2.3), extended to the linear rows and the bounds.
    pub fn natural_residual(&self, problem: &Problem) -> f64 {
        let (point, (variables, rows)) = (&self.point, problem.bounds.split_at(problem.n()));
        let variables =
            variables.iter().zip(&point.w).zip(&self.lagrangian).map(|((&b, &x), slope)| natural(x, -slope, b));
        let rows = rows.iter().zip(&point.rows).zip(&point.y).map(|((&limits, &value), &y)| natural(value, y, limits));
        variables.chain(rows).map(|part| part * part).sum::<f64>().sqrt()
    }

    /// An element of w as the subproblem sees it, and its multiplier, which is positive on an upper limit.
    pub fn value_and_multiplier(&self, index: usize) -> (f64, f64) {
        let point = &self.point;
        match index.checked_sub(point.x().len()) {
            None => (point.w[index], -self.lagrangian[index]),
            Some(row) => (point.rows[row] - self.subproblem.give(row, point.y[row]), point.y[row]),
        }
    }

    /// The natural residual of the subproblem: its part in the variables, then in the rows.
    pub fn subproblem_residual(&self, problem: &Problem) -> [f64; 2] {
        let part = |index: usize| {
            let (value, multiplier) = self.value_and_multiplier(index);
            natural(value, multiplier, problem.bounds[index]).powi(2)
        };
        let (n, size) = (problem.n(), self.point.w.len());
        [0..n, n..size].map(|indices| indices.map(part).sum::<f64>().sqrt())
    }
}
