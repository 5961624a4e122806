//! Keeps the scales of the functions, and the room of the rows, in step with a point that moves far.

use super::Iterate;
use crate::linalg::max_norm;
use crate::scaled::{Problem, Side};

/// The room of the rows may be worth this share of f. While it is worth more, it shrinks by `ROOM_CUT`.
const ROOM_WORTH: f64 = 1e-7;
const ROOM_CUT: f64 = 1e-2;
/// The multipliers say what it is worth only once τ and the infeasibility are below this.
const NEAR: f64 = 1e-6;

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
        let objective = problem.objective_correction(max_norm(&self.derivatives.gradient));
        if let Some(factor) = objective {
            self.scale_objective(factor, problem);
            self.subproblem.tau *= factor;
        }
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
        self.shrink_room(problem) || has_scaled_rows || objective.is_some()
    }

    /// Takes room back from the rows if it would move the answer, and says whether it did.
    fn shrink_room(&mut self, problem: &mut Problem) -> bool {
        if problem.room == 0.0 || self.subproblem.tau.max(self.measures.infeasibility) > NEAR {
            return false;
        }
        let (n, point) = (problem.n(), &mut self.point);
        let room_at = |side: &Side| (side.index as usize).checked_sub(n).map_or(0.0, |row| problem.room_of(row));
        let worth: f64 = problem.sides.iter().zip(&point.z).map(|(side, z)| z * room_at(side)).sum();
        if worth <= ROOM_WORTH * problem.scales.objective_size(point.objective, worth) {
            return false;
        }
        // A slack that is in the room moves with its limit.
        for (side, distance) in problem.sides.iter().zip(&point.distances) {
            if *distance < 2.0 * room_at(side) {
                point.w[side.index as usize] += side.sign() * (1.0 - ROOM_CUT) * room_at(side);
            }
        }
        problem.room *= ROOM_CUT;
        problem.place_bounds();
        point.keep_inside(&problem.sides);
        true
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
