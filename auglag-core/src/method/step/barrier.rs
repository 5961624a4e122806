//! One Newton step on the subproblem, with the barrier parameter τ either held or chosen afresh.

use super::fit::{Fit, largest_barrier};
use super::kkt::{Inertia, Kkt};
use super::newton::{Aim, Newton};
use super::search::{Effort, LineSearch};
use crate::linalg::max_norm;
use crate::method::iterate::{FIRST_TAU, Iterate, Task};
use crate::scaled::Problem;

/// Far from the rows, a large τ keeps the bounds from cutting every step short.
pub(crate) const LARGEST_TAU: f64 = 1e4;
/// While δ > 0, τ falls no lower than this before its subproblem is solved.
const HELD_TAU: f64 = 10.0;
/// What is left of τ once its subproblem is solved, at most.
const LINEAR_FALL: f64 = 0.2;
/// A subproblem with a barrier is solved at this multiple of τ.
pub(crate) const BARRIER_TOLERANCE: f64 = 10.0;
/// The adaptive τ stays within these multiples of the mean z · distance.
const CENTRING: [f64; 2] = [1e-6, 100.0];
/// A step this many times longer than x comes from a pivot that is only rounding: the matrix is singular.
/// The second length is for a point near the rows, where the matrix has been singular before.
const ABSURD_STEP: [f64; 2] = [1e8, 1e3];
/// This many steps in a row under `SHORT_STEP` count as a failed search.
const MOST_SHORT_STEPS: usize = 4;
const SHORT_STEP: f64 = 0.05;
/// With no bounds, τ only sets the subproblem's tolerance, as this fraction of the error.
const ERROR_SHARE: f64 = 0.01;
/// A direction is recentred only this near to the rows, and if the bounds allow this much of it already.
const NEAR_ROWS: f64 = 0.1;
const LONG_STEP: f64 = 0.5;
/// Up to this size, the solves for that cost more than the steps that they save.
const TINY_SYSTEM: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Barrier {
    /// τ follows Mehrotra's predictor, step by step.
    Adaptive,
    /// τ holds until its subproblem is solved.
    Monotone,
}

pub(crate) fn is_barrier_solved(iterate: &Iterate, problem: &Problem) -> bool {
    iterate.subproblem_error(problem) <= BARRIER_TOLERANCE * iterate.subproblem.tau
}

/// The monotone rule: a linear fall at first, and a superlinear one later.
pub(crate) fn lowered_barrier(tau: f64) -> f64 {
    (LINEAR_FALL * tau).min(tau.powf(1.5))
}

/// The primal-dual interior step.
#[derive(Debug)]
pub(super) struct Interior {
    pub newton: Newton,
    pub search: LineSearch,
    pub fit: Fit,
    /// How many steps in a row have been very short.
    short_steps: usize,
}

impl Interior {
    pub fn new(problem: &Problem) -> Self {
        Self {
            newton: Newton::new(problem.n() + problem.m()),
            search: LineSearch::new(problem),
            fit: Fit::default(),
            short_steps: 0,
        }
    }

    pub fn open(&mut self, iterate: &Iterate) {
        self.search.open(iterate);
        self.short_steps = 0;
    }

    pub fn is_crawling(&self) -> bool {
        self.short_steps >= MOST_SHORT_STEPS
    }

    /// Moves the iterate, whose Hessian must be current, and returns the length of the step if there is one.
    pub fn step(
        &mut self,
        barrier: Barrier,
        floor: f64,
        kkt: &mut Kkt,
        iterate: &mut Iterate,
        task: &mut dyn Task,
    ) -> Option<f64> {
        let length = self.find_direction(barrier, floor, kkt, iterate, task).and_then(|is_corrected| {
            // A longer step would undo the damping.
            self.search.may_extend =
                !(self.fit.applies_to(task) && self.fit.forecast(&self.newton.step, iterate, task.problem()));
            if is_corrected {
                if let Some(length) = self.search.run(Effort::FirstTrial, &mut self.newton, kkt, iterate, task) {
                    return Some(length);
                }
                self.newton.estimate(Aim::Centre, kkt, iterate, task.problem());
                self.newton.refine(kkt, iterate, task.problem());
            }
            self.search.run(Effort::Full, &mut self.newton, kkt, iterate, task)
        });
        if self.fit.applies_to(task) {
            let length = length.unwrap_or(0.0);
            self.fit.learn(length, length < self.newton.step.primal_step(), kkt, iterate);
        }
        self.short_steps = if length.unwrap_or(0.0) < SHORT_STEP { self.short_steps + 1 } else { 0 };
        length
    }

    /// Factors until the direction is sound. Says whether it is a corrector, which need not go downhill.
    fn find_direction(
        &mut self,
        barrier: Barrier,
        floor: f64,
        kkt: &mut Kkt,
        iterate: &mut Iterate,
        task: &dyn Task,
    ) -> Option<bool> {
        let problem = task.problem();
        self.newton.write_diagonal(kkt, iterate, problem);
        let mut ceiling = f64::INFINITY;
        if self.fit.applies_to(task) {
            self.fit.damp(kkt, iterate, problem);
            ceiling = largest_barrier(iterate, problem);
        }
        let mut needs_shift = false;
        loop {
            let values = &iterate.derivatives.values;
            needs_shift = needs_shift || kkt.factor_shifted(values, 0.0) == Inertia::Wrong;
            if needs_shift && kkt.factor_convexified(values) == Inertia::Wrong {
                return None;
            }
            let mut is_corrected = self.choose_direction(barrier, [floor, ceiling], kkt, iterate, problem);
            if barrier == Barrier::Adaptive && self.is_worth_recentring(kkt, iterate) {
                is_corrected |= self.newton.recentre(kkt, iterate, problem);
            }
            let residual = self.newton.refine(kkt, iterate, problem);
            if kkt.takes_safer_pivots(residual) {
                continue;
            }
            let length = max_norm(&self.newton.step.w[..problem.n()]);
            let is_suspect = kkt.has_been_singular() && iterate.measures.infeasibility <= NEAR_ROWS;
            let absurd = ABSURD_STEP[usize::from(is_suspect)];
            if needs_shift || length <= absurd * max_norm(iterate.point.x()).max(1.0) {
                return Some(is_corrected);
            }
            needs_shift = true;
        }
    }

    /// One more solve pays where the linear model is good enough to be refined.
    fn is_worth_recentring(&self, kkt: &Kkt, iterate: &Iterate) -> bool {
        !iterate.point.z.is_empty()
            && kkt.diagonal.len() > TINY_SYSTEM
            && kkt.has_been_convex()
            && iterate.measures.infeasibility <= NEAR_ROWS
            && self.newton.step.primal_step() >= LONG_STEP
    }

    /// Sets τ and the direction, and says whether that is the corrector.
    fn choose_direction(
        &mut self,
        barrier: Barrier,
        [floor, ceiling]: [f64; 2],
        kkt: &mut Kkt,
        iterate: &mut Iterate,
        problem: &Problem,
    ) -> bool {
        let (newton, sides) = (&mut self.newton, &problem.sides[..]);
        if barrier == Barrier::Monotone || sides.is_empty() {
            if barrier == Barrier::Adaptive {
                let tau = (ERROR_SHARE * iterate.error(problem)).min(FIRST_TAU).max(floor);
                iterate.subproblem.set_barrier(tau);
            }
            newton.estimate(Aim::Centre, kkt, iterate, problem);
            return false;
        }
        let mean = iterate.mean_product();
        newton.estimate(Aim::Boundary, kkt, iterate, problem);
        let progress = newton.remember_predictor(&iterate.point, sides) / mean;
        // While δ > 0 the point is far from a minimum, and a low τ would pin it to the wrong bounds.
        let least = match kkt.shift > 0.0 {
            false => 0.0,
            true if is_barrier_solved(iterate, problem) => LINEAR_FALL * mean.min(FIRST_TAU),
            true => mean.min(HELD_TAU),
        };
        let wanted = mean * progress.powi(3).clamp(CENTRING[0], CENTRING[1]);
        iterate.subproblem.set_barrier(wanted.min(LARGEST_TAU.max(mean)).max(least).min(ceiling).max(floor));

        let predicted = newton.step.primal_step();
        newton.estimate(Aim::Corrected, kkt, iterate, problem);
        let after = newton.step.mean_product_after(&iterate.point, sides);
        if newton.step.primal_step() >= predicted && after <= mean {
            return true;
        }
        newton.swap();
        newton.estimate(Aim::Centre, kkt, iterate, problem);
        let (plain, corrected) = (&newton.step, &newton.spare);
        let is_better = corrected.primal_step() >= plain.primal_step()
            && after <= mean.max(plain.mean_product_after(&iterate.point, sides));
        if is_better {
            newton.swap();
        }
        is_better
    }
}
