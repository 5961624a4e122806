//! The one monitor of progress. It sees every step, and says why a strategy should go no further.

use super::Stall;
use crate::check::RAY_LENGTH;
use crate::linalg::max_norm;
use crate::method::iterate::{Iterate, NEARLY_FEASIBLE, Original};
use crate::model::JumpFinder;
use crate::scaled::{Problem, nears_far_limit};

/// A change of f below this share of its size is none.
const STILL: f64 = 1e-7;
/// The same for the infeasibility.
const STILL_SHARE: f64 = 1e-2;
/// With a penalty above this, and multipliers that dwarf the objective's gradient, only the violation is minimised.
const OVERWHELMING_PENALTY: f64 = 1e14;
const OVERWHELMING_MULTIPLIERS: f64 = 1e10;
const LARGEST_PENALTY: f64 = 1e20;
/// No reset helps at a kink, so this many failed searches near one end a strategy.
const FAILURES_AT_KINK: usize = 2;

/// How long a strategy may go on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Allowance {
    pub steps: usize,
    /// Steps in a row with no progress.
    pub idle_steps: usize,
    /// Steps in a row that leave the rows unmet.
    pub infeasible_steps: usize,
    pub failed_searches: usize,
    /// Whether a line search guards the steps. Then any move is progress. Without one, only a smaller error is.
    pub is_guarded: bool,
}

impl Allowance {
    /// For barrier steps.
    pub const GUARDED: Self =
        Self { steps: usize::MAX, idle_steps: 20, infeasible_steps: 400, failed_searches: 30, is_guarded: true };

    /// For plain Newton steps, which halve the error within two steps or do not converge.
    pub const fn newton(steps: usize) -> Self {
        Self { steps, idle_steps: 2, infeasible_steps: usize::MAX, failed_searches: 0, is_guarded: false }
    }
}

/// The values at the last step that made progress.
#[derive(Clone, Copy, Debug)]
struct Mark {
    objective: f64,
    error: f64,
    infeasibility: f64,
    penalty: f64,
}

const NO_MARK: Mark =
    Mark { objective: f64::INFINITY, error: f64::INFINITY, infeasibility: f64::INFINITY, penalty: 0.0 };

#[derive(Clone, Copy, Debug)]
pub(crate) struct Monitor {
    allowance: Allowance,
    mark: Mark,
    steps: usize,
    pub idle_steps: usize,
    infeasible_steps: usize,
    failed_searches: usize,
    failures_at_kink: usize,
}

impl Monitor {
    pub fn new(allowance: Allowance) -> Self {
        Self {
            allowance,
            mark: NO_MARK,
            steps: 0,
            idle_steps: 0,
            infeasible_steps: 0,
            failed_searches: 0,
            failures_at_kink: 0,
        }
    }

    /// Drops the values to compare with, after the problem or its scales have changed.
    pub fn forget(&mut self) {
        (self.mark, self.idle_steps) = (NO_MARK, 0);
    }

    /// Counts a failed line search, and returns how many there have been.
    pub fn count_failed_search(&mut self, iterate: &Iterate, original: &mut Original<'_>) -> Result<usize, Stall> {
        self.failed_searches += 1;
        // The first few are common on smooth models, and a look for a kink allocates.
        if self.failed_searches > FAILURES_AT_KINK {
            self.failures_at_kink += usize::from(is_near_kink(iterate, original));
        }
        if self.failures_at_kink >= FAILURES_AT_KINK {
            Err(Stall::Kink)
        } else if self.failed_searches > self.allowance.failed_searches {
            Err(Stall::NoStep)
        } else {
            Ok(self.failed_searches)
        }
    }

    pub fn is_objective_still(&self, iterate: &Iterate, problem: &Problem) -> bool {
        let objective = iterate.point.objective;
        (self.mark.objective - objective).abs() <= STILL * objective.abs().max(problem.scales.zero_objective())
    }

    /// Counts a step that left this `error`. Once there is an answer, only a lower f or half the error is progress.
    pub fn observe(&mut self, iterate: &Iterate, problem: &Problem, error: f64, has_answer: bool) -> Result<(), Stall> {
        let (infeasibility, penalty) = (iterate.measures.infeasibility, iterate.subproblem.rho);
        let has_moved = || {
            // While ρ climbs, the point may yet move.
            let rows_move = (infeasibility - self.mark.infeasibility).abs() > STILL_SHARE * infeasibility
                || penalty > self.mark.penalty;
            !self.is_objective_still(iterate, problem) || (infeasibility >= error / 2.0 && rows_move)
        };
        let is_progress = error < self.mark.error / 2.0
            || if self.allowance.is_guarded {
                self.mark.objective - iterate.point.objective > STILL * iterate.point.objective.abs()
                    || (!has_answer && has_moved())
            } else {
                infeasibility < self.mark.infeasibility / 2.0
            };
        self.mark.penalty = self.mark.penalty.max(penalty);
        if is_progress {
            self.mark = Mark { objective: iterate.point.objective, error, infeasibility, ..self.mark };
            self.idle_steps = 0;
        }
        self.idle_steps += 1;
        self.steps += 1;
        self.infeasible_steps = if infeasibility > NEARLY_FEASIBLE { self.infeasible_steps + 1 } else { 0 };

        look_for_dead_end(iterate, problem)?;
        if self.idle_steps > self.allowance.idle_steps {
            Err(Stall::NoProgress)
        } else if self.infeasible_steps > self.allowance.infeasible_steps {
            Err(Stall::OffTheRows)
        } else if self.steps >= self.allowance.steps {
            Err(Stall::OutOfSteps)
        } else {
            Ok(())
        }
    }
}

fn is_near_kink(iterate: &Iterate, original: &mut Original<'_>) -> bool {
    original.problem.move_to(iterate.point.x());
    let jump = JumpFinder::default().find_near(&mut original.problem.functions, original.terms, JumpFinder::FARTHEST);
    original.differentiate_model(iterate.point.x());
    jump.is_some()
}

/// The stalls that one point shows, with no history.
pub(crate) fn look_for_dead_end(iterate: &Iterate, problem: &Problem) -> Result<(), Stall> {
    if nears_far_limit(problem, &iterate.point.w) {
        Err(Stall::FarLimit)
    } else if has_run_away(iterate, problem) {
        Err(Stall::Diverged)
    } else if is_overwhelmed(iterate) {
        Err(Stall::LeastViolation)
    } else {
        Ok(())
    }
}

/// Whether the objective has left all reason behind, or is still falling where a variable has.
fn has_run_away(iterate: &Iterate, problem: &Problem) -> bool {
    let point = &iterate.point;
    let elements = point.x().iter().zip(&problem.scales.variables).zip(&problem.is_hidden).zip(&problem.bounds);
    let is_far = max_norm(point.x()) > RAY_LENGTH && { elements }.any(|(((x, unit), hidden), bounds)| {
        !hidden && x.abs() * unit.min(1.0) > RAY_LENGTH && bounds[usize::from(*x > 0.0)].is_infinite()
    });
    // A variable can also overshoot that far on the way down a steep slope.
    let is_low = point.objective <= 0.0 || max_norm(&iterate.derivatives.gradient) < 1.0;
    (is_far && is_low) || point.objective < -RAY_LENGTH * RAY_LENGTH
}

/// Whether the penalty has grown until the rows are as nearly met as they can be, and they are not met.
fn is_overwhelmed(iterate: &Iterate) -> bool {
    let (rho, measures) = (iterate.subproblem.rho, &iterate.measures);
    rho > LARGEST_PENALTY
        || (rho > OVERWHELMING_PENALTY
            && measures.infeasibility > super::FEASIBLE.max(2.0 * measures.mismatch)
            && max_norm(&iterate.point.y)
                >= OVERWHELMING_MULTIPLIERS * max_norm(&iterate.derivatives.gradient).max(1.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::method::fixture::Quadratic;
    use crate::model::RowKind;

    #[test]
    fn a_falling_objective_does_not_excuse_steps_that_stay_off_the_rows() {
        let model = Quadratic { sum: Some((RowKind::General, [5.0; 2])), ..Quadratic::default() };
        model.at([1.0; 2], 0.0, |it, _, task| {
            let mut monitor = Monitor::new(Allowance::GUARDED);
            let stall = (0..1000).find_map(|_| {
                it.point.objective -= 1.0;
                monitor.observe(it, task.problem, 1.0, false).err()
            });
            assert_eq!(stall, Some(Stall::OffTheRows));
        });
    }
}
