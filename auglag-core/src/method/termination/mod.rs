//! When the outer loop stops. The search only chooses the points to put forward, and the check gives the verdict.

mod evidence;
mod halt;
mod monitor;

pub(crate) use halt::{Halt, Rows, Stall};
pub(crate) use monitor::{Allowance, Monitor, look_for_dead_end};

use super::iterate::{FEASIBLE, Iterate, Original, Point, SavedPoint};
use super::step::Steps;
use crate::base::Status;
use crate::check::{Test, Verdict, allowed_gain};
use crate::linalg::{larger, max_norm};
use crate::scaled::{Problem, horizon};
use evidence::Submitter;

/// Steps that have stopped converging are put forward once their scaled error is below this.
const NEAR_ANSWER: f64 = 1e-4;
/// An error below this share of the largest term may be all rounding.
const ROUNDED_ERROR: f64 = 100.0 * f64::EPSILON;
/// The idle steps after which a point that the check has passed is the answer: if it has converged, and if not.
const SOLVED_IDLE_STEPS: usize = 3;
const APPROXIMATE_IDLE_STEPS: usize = 15;
/// Multipliers this large, on affine rows that no point has met, may be a proof that none can.
const PROVING_MULTIPLIER: f64 = 1e6;

/// A fit is wanted for its parameters, whose error goes as the root of the share of f that is still to gain. With a share
/// in this range it takes more steps. With a larger one, the check has passed an f that is falling to zero.
const UNFINISHED_FIT: std::ops::Range<f64> = 1e-14..1e-4;

/// An f that has fallen to this many times its first size may be on a ray.
const STEEP_FALL: f64 = 1e8;

/// Whether the rows hold, both scaled and in the user's units.
pub(crate) fn is_feasible(point: &Point, problem: &Problem) -> bool {
    (0..problem.m()).all(|row| holds(row, point, problem)) && problem.violation(&point.rows) <= FEASIBLE
}

fn holds(row: usize, point: &Point, problem: &Problem) -> bool {
    let (value, [lower, upper]) = (point.rows[row], problem.bounds[problem.n() + row]);
    (lower - value).max(value - upper) <= FEASIBLE * problem.scales.zero()
}

/// An answer that stands unless a better one is found.
#[derive(Clone, Copy, Debug)]
struct Incumbent {
    verdict: Verdict,
    error: f64,
}

impl Incumbent {
    /// Less is better.
    fn rank(self) -> (bool, f64, f64) {
        (self.verdict.status() != Status::Solved, self.verdict.excused(), self.error)
    }
}

#[derive(Debug)]
pub(crate) struct Termination {
    tolerance: f64,
    pub monitor: Monitor,
    pub submitter: Submitter,
    /// The rows that a restoration is under way for. Meeting them is then the goal.
    pub restoring: Option<Rows>,
    pub has_met_affine_rows: bool,
    /// Whether all rows have held in the method's own scales. That proves nothing, but casts doubt on a conflict.
    pub has_met_scaled_rows: bool,
    /// A point shows that rows can be met only if it lies within this.
    horizon: f64,
    incumbent: Option<Incumbent>,
    incumbent_point: SavedPoint,
    last_error: f64,
    /// f at the last point that was put forward as a ray.
    lowest_objective: f64,
    /// Lowers the floor of τ each time that the check wants more than the scaled error did.
    floor_factor: f64,
}

impl Termination {
    pub fn new(problem: &Problem, tolerance: f64) -> Self {
        Self {
            tolerance,
            monitor: Monitor::new(Allowance::GUARDED),
            submitter: Submitter::new(problem, tolerance),
            restoring: None,
            has_met_affine_rows: false,
            has_met_scaled_rows: false,
            horizon: f64::INFINITY,
            incumbent: None,
            incumbent_point: SavedPoint::new(problem),
            last_error: f64::INFINITY,
            lowest_objective: 0.0,
            floor_factor: 1.0,
        }
    }

    /// Forgets what the last solve found out about the rows.
    pub fn reset(&mut self, problem: &Problem) {
        let structure = &problem.functions.structure;
        let start = problem
            .presolve
            .bounds
            .iter()
            .zip(&structure.start)
            .map(|(bounds, start)| start.max(bounds[0]).min(bounds[1]));
        self.horizon = horizon(start.fold(0.0, |most, start| larger(most, start.abs())));
        (self.has_met_affine_rows, self.has_met_scaled_rows, self.submitter.has_feasible_point) = (false, false, false);
    }

    /// Forgets the iterates so far, after their scales have changed or the point has jumped.
    pub fn forget(&mut self) {
        self.monitor.forget();
        self.lowest_objective = 0.0;
        (self.incumbent, self.last_error, self.floor_factor) = (None, f64::INFINITY, 1.0);
    }

    /// The best point that the check has passed, since the last `forget`.
    pub fn incumbent(&self) -> Option<(Verdict, &SavedPoint)> {
        self.incumbent.map(|incumbent| (incumbent.verdict, &self.incumbent_point))
    }

    /// The least τ worth aiming for.
    pub fn floor(&self, iterate: &Iterate, problem: &Problem) -> f64 {
        let of_error = self.tolerance * problem.scales.zero() / 10.0;
        if self.restoring.is_some() {
            return of_error;
        }
        let size = problem.scales.objective_size(iterate.point.objective, iterate.measures.gap);
        let of_gap = allowed_gain(self.tolerance) * size / (2 * problem.sides.len()) as f64;
        of_gap.min(of_error) * self.floor_factor
    }

    /// Remembers whether the rows can be met.
    pub fn note_feasibility(&mut self, point: &Point, problem: &mut Problem) {
        let meets_affine_rows = || (0..problem.m()).all(|row| !problem.is_affine[row] || holds(row, point, problem));
        if self.submitter.has_feasible_point || !meets_affine_rows() {
            return;
        }
        // Far out, rounding meets any row.
        let sizes = point.x().iter().zip(&problem.scales.variables).zip(&problem.is_hidden);
        if { sizes }.all(|((x, unit), &is_hidden)| is_hidden || (x * unit).abs() < self.horizon) {
            self.has_met_affine_rows = true;
            if is_feasible(point, problem) {
                self.submitter.keep_feasible_point(point.x(), problem);
            }
        }
    }

    /// Looks at the iterate after a step.
    pub fn test(&mut self, iterate: &mut Iterate, steps: &mut Steps, original: &mut Original<'_>) -> Result<(), Halt> {
        if self.restoring != Some(Rows::Affine) {
            self.note_feasibility(&iterate.point, original.problem);
            self.has_met_scaled_rows |= iterate.measures.infeasibility <= FEASIBLE;
        }
        if (!self.has_met_affine_rows || self.restoring.is_some())
            && max_norm(&iterate.point.y) > PROVING_MULTIPLIER
            && let Some(verdict) = self.submitter.conflict(iterate, original.problem)
        {
            return Err(Halt::Verdict(verdict));
        }
        let error = iterate.error(original.problem);
        if self.restoring.is_none() {
            self.seek_ray(iterate, original)?;
            self.seek_answer(error, iterate, steps, original)?;
        } else if iterate.measures.infeasibility <= FEASIBLE * original.problem.scales.zero() / 10.0 {
            return Err(Halt::Restored);
        }
        self.monitor.observe(iterate, original.problem, error, self.incumbent.is_some())?;
        let patience = match self.incumbent {
            Some(incumbent) if incumbent.error <= self.tolerance || incumbent.verdict.status() == Status::Solved => {
                SOLVED_IDLE_STEPS
            }
            Some(_) => APPROXIMATE_IDLE_STEPS,
            None => usize::MAX,
        };
        if self.monitor.idle_steps > patience { Err(Stall::NoProgress.into()) } else { Ok(()) }
    }

    /// Asks the check about each tenfold fall of an f that is far below its first size.
    fn seek_ray(&mut self, iterate: &Iterate, original: &mut Original<'_>) -> Result<(), Halt> {
        let objective = iterate.point.objective;
        if objective > (10.0 * self.lowest_objective).min(-STEEP_FALL * iterate.first_objective.abs().max(1.0)) {
            return Ok(());
        }
        self.lowest_objective = objective;
        match self.submitter.ray(iterate, original) {
            Ok(verdict) => Err(Halt::Verdict(verdict)),
            Err(refusal) if refusal.test == Test::FeasiblePoint => Err(Stall::Diverged.into()),
            Err(_) => Ok(()),
        }
    }

    /// Asks the check about a point that has converged, or has stopped converging.
    fn seek_answer(
        &mut self,
        error: f64,
        iterate: &mut Iterate,
        steps: &mut Steps,
        original: &mut Original<'_>,
    ) -> Result<(), Halt> {
        let problem = &*original.problem;
        let objective = iterate.point.objective;
        let fall = self.incumbent_point.objective - objective;
        if fall > allowed_gain(self.tolerance) * objective.abs() && iterate.measures.infeasibility <= self.tolerance {
            self.incumbent = None;
        }
        let error = if iterate.needs_no_multipliers(problem) { iterate.error_without_rows(problem) } else { error };
        let has_converged = error <= self.tolerance;
        let is_slow = error > std::mem::replace(&mut self.last_error, error) / 2.0;
        let is_near = || error <= NEAR_ANSWER.max(self.tolerance) || self.monitor.is_objective_still(iterate, problem);
        if !(has_converged || (is_slow && is_near())) {
            return Ok(());
        }
        let outcome = self.submitter.answer(iterate, steps, original);
        if let Ok(verdict) = outcome {
            let gain = self.submitter.newton_gain(iterate) / objective.abs();
            let may_gain_digits = steps.is_fitting(original) && UNFINISHED_FIT.contains(&gain);
            if has_converged && !may_gain_digits && verdict.status() == Status::Solved {
                return Err(Halt::Verdict(verdict));
            }
            // Short of the tolerance, a point is solved only where rounding explains that.
            let is_short = error > self.tolerance.max(ROUNDED_ERROR * iterate.term_size());
            let verdict = if is_short { verdict.doubted() } else { verdict };
            let candidate = Incumbent { verdict, error: error.max(self.tolerance) };
            if self.incumbent.is_none_or(|incumbent| candidate.rank() <= incumbent.rank()) {
                self.incumbent_point.store(&iterate.point);
                self.incumbent = Some(candidate);
            }
        }
        if has_converged && outcome.map(Verdict::status) != Ok(Status::Solved) {
            self.ask_for_more(iterate, steps, original.problem);
        }
        Ok(())
    }

    /// The scaled error is small, but the check wants more. What the barrier and the relaxed limits leave must shrink.
    fn ask_for_more(&mut self, iterate: &mut Iterate, steps: &mut Steps, problem: &mut Problem) {
        if iterate.subproblem.tau <= 2.0 * self.floor(iterate, problem) {
            self.floor_factor = (self.floor_factor / 10.0).max(f64::EPSILON);
        }
        let is_violated = problem.violation(&iterate.point.rows) > 0.0;
        if is_violated && problem.relaxation > 0.0 && iterate.subproblem.tau > 0.0 {
            iterate.shrink_relaxation(problem);
            steps.open(iterate, problem);
        }
    }
}
