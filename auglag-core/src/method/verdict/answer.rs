//! The tests for an answer.

use super::{Judge, hopeless};
use crate::base::Status;
use crate::method::iterate::{Iterate, Point};
use crate::problem::Problem;

/// What an answer must meet in the user's units, unless the tolerance is looser still.
pub(super) const VIOLATION: f64 = 1e-6;
const OPTIMALITY: f64 = 1e-5;
/// The barrier may leave this many tolerances in the objective, relative to its size.
const GAP_TOLERANCES: f64 = 100.0;
/// The largest scaled error of an approximate answer.
const APPROXIMATE_ERROR: f64 = 1e-4;
/// This many steps that neither halve the error nor move f by `STILL` mean that rounding stops progress.
const PATIENCE: usize = 15;
const STILL: f64 = 1e-7;
const LEAST_FLOOR_FACTOR: f64 = 1e-20;
/// The most that f may change, relative to its size, with a relative change of one variable.
const DRIFT: f64 = 1e-3;

pub(crate) fn allowed_violation(tolerance: f64) -> f64 {
    VIOLATION.max(tolerance)
}

pub(crate) fn allowed_optimality(tolerance: f64) -> f64 {
    OPTIMALITY.max(tolerance)
}

/// Whether the point passes the check in the user's units.
pub(crate) fn is_trustworthy(iterate: &Iterate, problem: &Problem, tolerance: f64) -> bool {
    let mut misfits = problem.misfits(iterate.point.parts(), &iterate.derivatives, &iterate.lagrangian);
    // The margin covers the rounding of anyone who checks it again.
    problem.violation(&iterate.point.rows) <= 0.9 * allowed_violation(tolerance)
        && !misfits.any(|(_, misfit)| misfit > 0.9 * allowed_optimality(tolerance))
}

/// Whether a relative change of some variable would still change f. Only −ln x and its like have that with no slope.
fn is_drifting(iterate: &Iterate, problem: &Problem) -> bool {
    let allowed = DRIFT * iterate.point.objective.abs().max(1.0);
    let mut variables = iterate.point.x().iter().zip(&iterate.lagrangian).zip(&problem.bounds);
    variables.any(|((x, slope), bounds)| bounds[usize::from(*slope < 0.0)].is_infinite() && (x * slope).abs() > allowed)
}

/// The judge of the user's own problem.
#[derive(Debug)]
pub(crate) struct Ending {
    tolerance: f64,
    /// The point with the least error of those that pass the check in the user's units.
    best: Point,
    best_error: f64,
    /// Steps since the first such point.
    steps_since_good: usize,
    /// Steps since the error last halved or f moved, with the values then.
    idle_steps: usize,
    idle_error: f64,
    idle_objective: f64,
    /// Lowers the floor of τ when the scaled error is small, but the answer is not yet good in the user's units.
    floor_factor: f64,
}

impl Ending {
    pub fn new(problem: &Problem, tolerance: f64) -> Self {
        Self {
            tolerance,
            best: Point::new(problem),
            best_error: f64::INFINITY,
            steps_since_good: 0,
            idle_steps: 0,
            idle_error: 0.0,
            idle_objective: 0.0,
            floor_factor: 1.0,
        }
    }

    /// The approximate answer that stands in for a solve that ended so, if there has been one.
    pub fn fallback(&self, status: Status) -> Option<&Point> {
        let is_final = match status {
            Status::Solved | Status::Stopped | Status::TimeLimit | Status::Unbounded => false,
            Status::IterationLimit => self.steps_since_good > 10 * PATIENCE,
            _ => true,
        };
        (is_final && self.best_error.is_finite()).then_some(&self.best)
    }

    fn allowed_gap(&self, iterate: &Iterate, problem: &Problem) -> f64 {
        GAP_TOLERANCES * self.tolerance * iterate.point.objective.abs().max(problem.scales.objective.abs().min(1.0))
    }

    fn test_answer(&mut self, iterate: &Iterate, problem: &Problem) -> Result<(), Status> {
        let (tolerance, error, objective) = (self.tolerance, iterate.error(problem), iterate.point.objective);
        let is_good = error <= APPROXIMATE_ERROR.max(tolerance) && is_trustworthy(iterate, problem, tolerance);
        if error <= tolerance {
            if is_good && iterate.measures.gap <= self.allowed_gap(iterate, problem) && !is_drifting(iterate, problem) {
                return Err(Status::Solved);
            }
            if iterate.subproblem.tau <= 2.0 * self.floor(iterate, problem) {
                self.floor_factor = (self.floor_factor / 10.0).max(LEAST_FLOOR_FACTOR);
            }
        }
        let has_moved = (objective - self.idle_objective).abs() > STILL * objective.abs().max(1.0);
        if has_moved || (is_good && error <= self.idle_error / 2.0) {
            (self.idle_steps, self.idle_objective) = (0, objective);
            self.idle_error = if !is_good {
                f64::INFINITY
            } else if error > tolerance {
                error
            } else {
                0.0
            };
        }
        if is_good && (error < self.best_error || error <= tolerance) {
            self.best.copy_from(&iterate.point);
            self.best_error = error;
        }
        self.idle_steps += 1;
        self.steps_since_good += usize::from(self.best_error.is_finite());
        if self.idle_steps > PATIENCE && self.idle_error.is_finite() { Err(Status::Approximate) } else { Ok(()) }
    }
}

impl Judge for Ending {
    fn test(&mut self, iterate: &Iterate, problem: &Problem) -> Result<(), Status> {
        self.test_answer(iterate, problem)?;
        hopeless(iterate, problem)
    }

    fn floor(&self, iterate: &Iterate, problem: &Problem) -> f64 {
        let share = self.allowed_gap(iterate, problem) / (2 * problem.sides.len()) as f64;
        share.min(self.tolerance / 10.0) * self.floor_factor
    }

    fn forget(&mut self) {
        self.best_error = f64::INFINITY;
        self.steps_since_good = 0;
        self.idle_steps = 0;
        self.idle_error = f64::INFINITY;
        self.floor_factor = 1.0;
    }
}
