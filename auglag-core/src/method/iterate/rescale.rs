//! Keeps the scales of the functions, and the relaxation of the limits, in step with a point that moves far.

use super::Iterate;
use crate::linalg::max_norm;
use crate::scaled::{Problem, Side};

/// What is left of the relaxation of the rows' limits, each time that it shrinks.
const RELAXATION_CUT: f64 = 1e-2;

fn relaxation_at(side: &Side, problem: &Problem) -> f64 {
    (side.index as usize).checked_sub(problem.n()).map_or(0.0, |row| problem.relaxation_of(row))
}

impl Iterate {
    /// Multiplies the objective by `factor`, with its gradient and its multipliers.
    pub fn scale_objective(&mut self, factor: f64, problem: &mut Problem) {
        problem.scales.objective *= factor;
        self.point.objective *= factor;
        self.first_objective *= factor;
        for values in [&mut self.derivatives.gradient, &mut self.point.y, &mut self.point.z, &mut self.subproblem.mu] {
            values.iter_mut().for_each(|value| *value *= factor);
        }
    }

    /// Changes the scales that the point shows to be wrong, and says whether there were any.
    pub(super) fn correct_scales(&mut self, problem: &mut Problem) -> bool {
        let (mut has_scaled_rows, steepest) = (false, max_norm(self.derivatives.jacobian()));
        for row in 0..problem.m() {
            if let Some(factor) = problem.row_correction(&self.derivatives, steepest, row, self.point.rows[row]) {
                self.scale_row(row, factor, problem);
                has_scaled_rows = true;
            }
        }
        if has_scaled_rows {
            problem.place_bounds();
        }
        has_scaled_rows
    }

    /// Takes most of the relaxation back. A slack that lies within it moves with its limit.
    pub fn shrink_relaxation(&mut self, problem: &mut Problem) {
        let point = &mut self.point;
        for (side, distance) in problem.sides.iter().zip(&point.distances) {
            if *distance < 2.0 * relaxation_at(side, problem) {
                point.w[side.index as usize] += side.sign() * (1.0 - RELAXATION_CUT) * relaxation_at(side, problem);
            }
        }
        problem.relaxation *= RELAXATION_CUT;
        problem.place_bounds();
        point.keep_inside(&problem.sides);
    }

    fn scale_row(&mut self, row: usize, factor: f64, problem: &mut Problem) {
        let (index, point) = (problem.n() + row, &mut self.point);
        problem.scales.rows[row] *= factor;
        problem.scales.corrections[row] *= factor;
        self.derivatives.scale_row(row, factor);
        self.subproblem.mu[row] /= factor;
        point.rows[row] *= factor;
        point.w[index] *= factor;
        point.y[row] /= factor;
        let [first, end] =
            [index, index + 1].map(|at| problem.sides.partition_point(|side| (side.index as usize) < at));
        point.z[first..end].iter_mut().for_each(|z| *z /= factor);
        point.distances[first..end].iter_mut().for_each(|distance| *distance *= factor);
    }
}
