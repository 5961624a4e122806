//! The tests for an answer.

use super::accuracy::{Accuracy, Gauge};
use super::failure::are_functions_out_of_scale;
use super::patience::{PATIENCE, Patience};
use super::{Appeal, Judge, has_plunged, hopeless, is_feasible};
use crate::base::Status;
use crate::method::iterate::{Iterate, SavedPoint};
use crate::scaled::Problem;

/// What an answer must meet in the user's units, unless the tolerance is looser still.
pub(super) const VIOLATION: f64 = 1e-6;
const OPTIMALITY: f64 = 1e-5;
/// The share of those that is used. The rest covers the rounding of anyone who checks the answer again.
const CHECK_MARGIN: f64 = 0.9;
/// f may be this many tolerances from its optimum, relative to its size.
const GAP_TOLERANCES: f64 = 100.0;
/// The most that f may change, relative to its size, with a relative change of one variable.
const DRIFT: f64 = 1e-3;
/// The same in tolerances, for a solved model whose f is clear of zero.
const DRIFT_TOLERANCES: f64 = 1e3;
/// The largest scaled error of an approximate answer, and the share of f that its barrier may hold.
const APPROXIMATE_ERROR: f64 = 1e-4;
/// The share of f that its breaches of the rows may be worth. Without a constraint qualification, that is overstated.
const APPROXIMATE_GAP: f64 = 1e-2;
/// A point this many tolerances off is not worth a close look if the error is falling this fast. The next will be better.
const FAR_TOLERANCES: f64 = 10.0;
const FAST_FALL: f64 = 0.1;
/// Fitted units may be off by this factor, so the steps go on that much further while they gain.
const FITTED_DOUBT: f64 = 10.0;
/// An answer is dropped when a feasible point has an f that is lower by this share.
const DOWNHILL: f64 = 1e-6;
/// The idle steps that end an attempt: once it is solved but for rounding, and with an approximate answer.
const SOLVED_PATIENCE: usize = 3;
const APPROXIMATE_PATIENCE: usize = 15;
/// After this many steps that pass the scaled test alone, the scales are in doubt.
const MOST_LAX_STEPS: usize = 6;
const LEAST_FLOOR_FACTOR: f64 = 1e-20;

pub(crate) fn allowed_violation(tolerance: f64) -> f64 {
    VIOLATION.max(tolerance)
}

pub(crate) fn allowed_optimality(tolerance: f64) -> f64 {
    OPTIMALITY.max(tolerance)
}

/// How much of the check in the user's units is used up. It passes up to 1.
fn check(violation: f64, optimality: f64, tolerance: f64) -> f64 {
    (violation / allowed_violation(tolerance)).max(optimality / allowed_optimality(tolerance)) / CHECK_MARGIN
}

/// The same at the iterate, with no allowance for rounding.
fn plain_check(iterate: &Iterate, problem: &Problem, tolerance: f64) -> f64 {
    let misfits = problem.misfits(iterate.point.parts(), &iterate.derivatives, &iterate.lagrangian);
    let optimality = misfits.map(|misfit| misfit.1).fold(0.0, f64::max);
    check(problem.violation(&iterate.point.rows), optimality, tolerance)
}

/// Whether the point passes the check in the user's units as it stands.
pub(crate) fn is_trustworthy(iterate: &Iterate, problem: &Problem, tolerance: f64) -> bool {
    plain_check(iterate, problem, tolerance) <= 1.0
}

/// How good an answer is. The fields are in the order in which they count, and less is better.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
struct Grade {
    is_approximate: bool,
    /// `plain_check`, or 1 if it passes.
    check: f64,
    /// At least the tolerance.
    error: f64,
}

/// The judge of the user's own problem.
#[derive(Debug)]
pub(crate) struct Ending {
    tolerance: f64,
    gauge: Gauge,
    patience: Patience,
    /// The best point that would do as an answer, if it has a grade.
    best: SavedPoint,
    best_grade: Option<Grade>,
    /// Whether it is, with no grade, a feasible point at which f has plunged.
    has_plunged: bool,
    /// Steps in a row that have passed the scaled test, and are no answer.
    lax_steps: usize,
    last_error: f64,
    /// Lowers the floor of τ when the scaled error is small, but the answer is not yet good.
    floor_factor: f64,
    /// Whether the barrier's gap was last below what rounding hides, so that a lower τ has nothing to give.
    is_barrier_spent: bool,
    /// Whether any point has been feasible. It outlasts `forget`.
    pub has_been_feasible: bool,
    /// The limit on the attempts that follow a conflict. It outlasts `forget` too.
    pub appeal: Option<Appeal>,
}

impl Ending {
    pub fn new(problem: &Problem, tolerance: f64) -> Self {
        Self {
            tolerance,
            gauge: Gauge::new(problem),
            patience: Patience::default(),
            best: SavedPoint::new(problem),
            best_grade: None,
            has_plunged: false,
            lax_steps: 0,
            last_error: 0.0,
            floor_factor: 1.0,
            is_barrier_spent: false,
            has_been_feasible: false,
            appeal: None,
        }
    }

    /// The answer that stands in for a solve that ended so, if there has been one.
    pub fn fallback(&self, status: Status, last: &Iterate) -> Option<(Status, &SavedPoint)> {
        let is_final = !matches!(status, Status::Solved | Status::Unbounded) && !status.is_interruption();
        let status = match self.best_grade {
            Some(grade) if grade.is_approximate => Status::Approximate,
            Some(_) => Status::Solved,
            None if self.has_plunged && has_plunged(last) => Status::Unbounded,
            None => return None,
        };
        is_final.then_some((status, &self.best))
    }

    pub fn allowed_violation(&self) -> f64 {
        allowed_violation(self.tolerance)
    }

    fn allowed_gap(&self, gap: f64, iterate: &Iterate, problem: &Problem) -> f64 {
        GAP_TOLERANCES * self.tolerance * problem.scales.objective_size(iterate.point.objective, gap)
    }

    /// `None` if the point is no answer.
    fn grade(&self, accuracy: &Accuracy, error: f64, iterate: &Iterate, problem: &Problem) -> Option<Grade> {
        let tolerance = self.tolerance;
        let size = iterate.point.objective.abs().max(problem.scales.zero_objective());
        let is_settled = !accuracy.is_sliding
            && !accuracy.is_drowned
            && accuracy.drift <= DRIFT * size
            && accuracy.hidden_gap <= APPROXIMATE_GAP * size;
        let is_solved = is_settled
            && accuracy.drift <= (DRIFT_TOLERANCES * tolerance * size).max(DRIFT * problem.scales.zero_objective())
            && accuracy.error <= tolerance
            && accuracy.gap <= self.allowed_gap(accuracy.gap, iterate, problem);
        let loose = APPROXIMATE_ERROR.max(tolerance);
        let is_gap_small = iterate.measures.gap <= loose * size && accuracy.gap <= APPROXIMATE_GAP * size;
        let is_near = accuracy.error <= loose && (iterate.is_flat() || is_gap_small) && is_settled;
        (is_solved || is_near).then_some(())?;
        let violation = || check(problem.violation(&iterate.point.rows), 0.0, tolerance);
        let plain = if iterate.is_flat() { violation() } else { plain_check(iterate, problem, tolerance) };
        let is_checked = plain <= 1.0 || {
            let [violation, optimality] = self.gauge.in_users_units(iterate, problem);
            check(violation, optimality, tolerance) <= 1.0
        };
        is_checked.then(|| Grade { is_approximate: !is_solved, check: plain.max(1.0), error: error.max(tolerance) })
    }

    /// Looks closely at a point that may be an answer, keeps it if it is the best, and returns its error.
    fn examine(&mut self, iterate: &Iterate, problem: &Problem) -> Result<f64, Status> {
        let (tolerance, accuracy) = (self.tolerance, self.gauge.measure(iterate, problem));
        let gap_error = tolerance * accuracy.gap / self.allowed_gap(accuracy.gap, iterate, problem);
        let doubt = if problem.scales.are_fitted { FITTED_DOUBT } else { 1.0 };
        let error = (doubt * accuracy.relative_error).max(gap_error);
        let grade = self.grade(&accuracy, error, iterate, problem);
        if grade == Some(Grade { is_approximate: false, check: 1.0, error: tolerance }) {
            return Err(Status::Solved);
        }
        if grade.is_some_and(|grade| self.best_grade.is_none_or(|best| grade <= best)) {
            self.best.store(&iterate.point);
            (self.best_grade, self.has_plunged) = (grade, false);
        }
        self.is_barrier_spent = iterate.measures.gap > 0.0 && accuracy.gap < accuracy.hidden_gap;
        let is_lax = accuracy.error <= tolerance;
        self.lax_steps = if is_lax && self.best_grade.is_none() { self.lax_steps + 1 } else { 0 };
        if self.lax_steps > MOST_LAX_STEPS && are_functions_out_of_scale(iterate, problem) {
            return Err(Status::Stalled);
        }
        if is_lax && iterate.subproblem.tau <= 2.0 * self.floor(iterate, problem) {
            self.floor_factor = (self.floor_factor / 10.0).max(LEAST_FLOOR_FACTOR);
        }
        Ok(error)
    }
}

impl Judge for Ending {
    fn test(&mut self, iterate: &Iterate, problem: &Problem) -> Result<(), Status> {
        let (objective, zero) = (iterate.point.objective, problem.scales.zero_objective());
        self.has_been_feasible = self.has_been_feasible || is_feasible(&iterate.point, problem);
        let is_downhill = objective < self.best.objective - DOWNHILL * objective.abs().max(zero);
        if is_downhill && iterate.measures.infeasibility <= self.tolerance {
            self.best_grade = None;
        }
        if self.best_grade.is_none() && has_plunged(iterate) && is_feasible(&iterate.point, problem) {
            self.best.store(&iterate.point);
            self.has_plunged = true;
        }
        let mut error = iterate.error(problem);
        let last_error = std::mem::replace(&mut self.last_error, error);
        let is_passing = error > FAR_TOLERANCES * self.tolerance && error < FAST_FALL * last_error;
        if (error <= APPROXIMATE_ERROR.max(self.tolerance) && !is_passing)
            || self.patience.is_still(objective, zero)
            || iterate.is_flat()
        {
            error = self.examine(iterate, problem)?;
        }
        hopeless(iterate, problem)?;
        if let Some(appeal) = self.appeal.as_mut().filter(|_| !self.has_been_feasible) {
            appeal.watch(iterate, problem);
            if appeal.has_failed() {
                return Err(Status::Stalled);
            }
        }
        self.patience.watch(iterate, error, zero, self.best_grade.is_some());
        let patience = match self.best_grade {
            Some(Grade { is_approximate: false, check: 1.0, .. }) if self.is_barrier_spent => 1,
            Some(Grade { is_approximate: false, .. }) => SOLVED_PATIENCE,
            Some(_) => APPROXIMATE_PATIENCE,
            None => PATIENCE,
        };
        if self.patience.idle_steps > patience { Err(Status::Stalled) } else { Ok(()) }
    }

    fn floor(&self, iterate: &Iterate, problem: &Problem) -> f64 {
        let share = self.allowed_gap(iterate.measures.gap, iterate, problem) / (2 * problem.sides.len()) as f64;
        share.min(self.tolerance * problem.scales.zero() / 10.0) * self.floor_factor
    }

    fn forget(&mut self) {
        (self.best_grade, self.has_plunged) = (None, false);
        self.patience = Patience::default();
        (self.lax_steps, self.last_error) = (0, 0.0);
        self.floor_factor = 1.0;
    }
}
