//! The paper's schedule, to the letter: the inexact stop (2.7), and the penalty rules of Theorem 3.4 and (4.1).

use super::{Schedule, Work, enter_barrier};
use crate::base::{Accuracy, Classic, Outer, Penalty, Status};
use crate::linalg::{dot, max_norm};
use crate::method::iterate::{FEASIBLE, Iterate, Point, SavedPoint};
use crate::method::step::{Barrier, Steps, is_barrier_solved, lowered_barrier};
use crate::method::termination::{Halt, Rows, Stall, look_for_dead_end};
use crate::scaled::Problem;

/// Active-set steps that have not converged by now never will.
const MOST_ACTIVE_STEPS: usize = 30;
/// Two of them must leave at most this share of the residual. The first may raise it by `FIRST_RISE`, as the set changes.
const PROGRESS: f64 = 0.9;
const FIRST_RISE: f64 = 1e3;
/// A residual that stops falling below this, relative to the terms that it is made of, is rounding.
const ROUNDING: f64 = 1e-11;
/// The barrier has done all that it can at this τ.
const LAST_TAU: f64 = 1e-12;
const MOST_FAILED_STEPS: usize = 10;
/// This many outer iterations with no new lowest σ mean that rounding stops progress.
const PATIENCE: usize = 15;
/// No rule raises ρ beyond this, where it would only overflow.
const LARGEST_PENALTY: f64 = 1e30;

/// With no line search, this is all that guards the active-set steps: the residual must fall over any two of them.
#[derive(Clone, Copy, Debug)]
struct Watch {
    steps_left: usize,
    residuals: [f64; 2],
}

impl Watch {
    fn new(residual: f64) -> Self {
        Self { steps_left: MOST_ACTIVE_STEPS, residuals: [FIRST_RISE * residual; 2] }
    }

    /// Says whether to go on, after a step that left this residual.
    fn sees_progress(&mut self, residual: f64) -> bool {
        let is_lower = residual < PROGRESS * self.residuals[1];
        self.steps_left -= 1;
        self.residuals = [residual, self.residuals[0]];
        is_lower && self.steps_left > 0
    }
}

#[derive(Debug)]
pub(crate) struct Paper {
    rules: Classic,
    pub history: Vec<Outer>,
    /// (xᵏ, μᵏ), and σ there.
    previous: Point,
    residual: f64,
    lowest_residual: f64,
    idle: usize,
    /// Whether the subproblem in hand has had to fall back on the barrier.
    is_in_barrier: bool,
    failed_steps: usize,
    /// Whether a step has failed, and the recovery waits for the linear rows to be met.
    is_recovery_due: bool,
    /// The active-set steps under way, and where they began, should they fail.
    watch: Option<Watch>,
    fallback: SavedPoint,
    fallback_tau: f64,
}

impl Paper {
    pub fn new(rules: Classic, problem: &Problem, most_iterations: usize) -> Self {
        Self {
            rules,
            history: Vec::with_capacity(most_iterations.min(4096)),
            previous: Point::new(problem),
            residual: 0.0,
            lowest_residual: 0.0,
            idle: 0,
            is_in_barrier: false,
            failed_steps: 0,
            is_recovery_due: false,
            watch: None,
            fallback_tau: 0.0,
            fallback: SavedPoint::new(problem),
        }
    }

    /// Takes the current point as (x⁰, μ⁰).
    pub fn begin(&mut self, iterate: &mut Iterate, problem: &Problem) {
        self.history.clear();
        self.watch = None;
        self.previous.copy_from(&iterate.point);
        self.residual = iterate.natural_residual(problem);
        self.lowest_residual = f64::INFINITY;
        self.idle = 0;
        self.is_in_barrier = false;
        self.is_recovery_due = false;
        iterate.subproblem.rho = match self.rules.penalty {
            Penalty::Fixed(start) | Penalty::Growing { start, .. } | Penalty::Adaptive { start, .. } => start,
            Penalty::Order { order, factor } => penalty_for_order(order, factor, self.residual),
        };
        iterate.subproblem_changed();
    }

    /// ε in (2.7).
    fn tolerance(&self) -> f64 {
        match self.rules.accuracy {
            Accuracy::Exact => 0.0,
            Accuracy::Power { factor, exponent } => factor * self.residual.powf(exponent),
        }
    }

    /// Whether (2.7) holds, or rounding keeps it from holding any better. `before` is the residual one step ago.
    fn is_subproblem_solved(&self, iterate: &Iterate, problem: &Problem, before: f64) -> bool {
        let [variables, rows] = iterate.subproblem_residual(problem);
        let (residual, size, jacobian) = (variables.hypot(rows), iterate.term_size(), iterate.derivatives.jacobian());
        // y misses Π_Q(μ + ρ g) by ρ times the rows' residual, and Jᵀ carries that into (2.7).
        let is_within = variables + iterate.subproblem.rho * dot(jacobian, jacobian).sqrt() * rows <= self.tolerance();
        let is_rounding = residual <= f64::EPSILON * size || (residual <= ROUNDING * size && residual >= before / 2.0);
        let row_size = (max_norm(jacobian) * max_norm(iterate.point.x())).max(1.0);
        (is_within || is_rounding) && iterate.measures.linear_infeasibility <= ROUNDING * row_size
    }

    /// Takes active-set steps until (2.7) holds. If they fail, goes back to where they began.
    fn finish(&mut self, work: &mut Work<'_, '_>) -> Result<bool, Status> {
        let residual = |work: &Work<'_, '_>| {
            work.iterate.subproblem_residual(work.task.problem()).into_iter().fold(0.0, f64::hypot)
        };
        let mut watch = self.watch.unwrap_or_else(|| {
            self.fallback.store(&work.iterate.point);
            self.fallback_tau = work.iterate.subproblem.tau;
            work.steps.active.guess(work.iterate, work.task.problem());
            Watch::new(residual(work))
        });
        loop {
            self.watch = Some(watch);
            let before = residual(work);
            let has_moved = work.active_step(Steps::active_step)?;
            self.watch = None;
            if has_moved && self.is_subproblem_solved(work.iterate, work.task.problem(), before) {
                return Ok(true);
            }
            if !has_moved || !watch.sees_progress(residual(work)) {
                work.iterate.subproblem.tau = self.fallback_tau;
                work.iterate.return_to(&self.fallback, work.task);
                return Ok(false);
            }
        }
    }

    /// Takes barrier steps until the subproblem is solved for the current τ.
    fn follow_barrier(&mut self, work: &mut Work<'_, '_>) -> Result<(), Halt> {
        loop {
            if !self.is_recovery_due && !work.barrier_step(Barrier::Monotone, 0.0)? {
                self.is_recovery_due = true;
                if work.iterate.measures.kept_infeasibility > FEASIBLE {
                    return Err(Halt::NeedsRestoration(Rows::Affine));
                }
            }
            if std::mem::take(&mut self.is_recovery_due) {
                self.failed_steps += 1;
                if self.failed_steps > MOST_FAILED_STEPS {
                    return Err(Stall::NoStep.into());
                }
                work.iterate.clear_mismatch();
                work.open_subproblem();
            }
            work.termination.note_feasibility(&work.iterate.point, work.task.original().problem);
            if let Err(stall @ (Stall::Diverged | Stall::FarLimit)) =
                look_for_dead_end(work.iterate, work.task.problem())
            {
                return Err(stall.into());
            }
            if is_barrier_solved(work.iterate, work.task.problem()) {
                if work.steps.kkt.shift == 0.0 || !work.steps.leave_saddle(work.iterate, work.task) {
                    return Ok(());
                }
                work.iterate.subproblem_changed();
            }
        }
    }
}

/// Theorem 3.4 (iv).
fn penalty_for_order(order: f64, factor: f64, residual: f64) -> f64 {
    (factor / residual.powf(order - 1.0)).clamp(1.0 / LARGEST_PENALTY, LARGEST_PENALTY)
}

impl Schedule for Paper {
    fn minimise_subproblem(&mut self, work: &mut Work<'_, '_>) -> Result<(), Halt> {
        loop {
            if self.is_in_barrier && self.watch.is_none() {
                self.follow_barrier(work)?;
            }
            if self.finish(work)? || (self.is_in_barrier && work.iterate.subproblem.tau <= LAST_TAU) {
                self.is_in_barrier = false;
                return Ok(());
            }
            if self.is_in_barrier {
                let subproblem = &mut work.iterate.subproblem;
                subproblem.set_barrier(lowered_barrier(subproblem.tau).max(LAST_TAU));
            } else if enter_barrier(work.iterate, work.steps, work.task) {
                self.is_in_barrier = true;
                self.failed_steps = 0;
            } else {
                return Err(Stall::Undefined.into());
            }
        }
    }

    fn update_penalty(&mut self, work: &mut Work<'_, '_>) -> Result<(), Halt> {
        let (iterate, problem, run) = (&mut *work.iterate, work.task.problem(), &*work.run);
        let (before, after) = (self.residual, iterate.natural_residual(problem));
        let moves = iterate.point.x().iter().zip(self.previous.x()).chain(iterate.point.y.iter().zip(&self.previous.y));
        let step = moves.map(|(new, old)| (new - old).powi(2)).sum::<f64>().sqrt();
        self.history.push(Outer {
            residual: after,
            penalty: iterate.subproblem.rho,
            tolerance: self.tolerance(),
            step_ratio: if step == 0.0 { 0.0 } else { step / before }, // (2.8)
            iterations: run.iterations,
        });
        self.previous.copy_from(&iterate.point);
        self.residual = after;
        self.idle = if after < self.lowest_residual { 0 } else { self.idle + 1 };
        self.lowest_residual = self.lowest_residual.min(after);

        let (has_converged, is_stuck) = (after <= run.options.tolerance, self.idle > PATIENCE);
        let original = &mut work.task.original();
        work.termination.note_feasibility(&iterate.point, original.problem);
        if (has_converged || is_stuck)
            && let Ok(verdict) = work.termination.submitter.answer(iterate, work.steps, original)
        {
            return Err(Halt::Verdict(if has_converged { verdict } else { verdict.doubted() }));
        }
        if iterate.measures.infeasibility > FEASIBLE
            && look_for_dead_end(iterate, original.problem) == Err(Stall::LeastViolation)
        {
            return Err(Stall::LeastViolation.into());
        }
        let rho = match self.rules.penalty {
            Penalty::Fixed(rho) => rho,
            Penalty::Growing { factor, .. } => factor * iterate.subproblem.rho,
            Penalty::Order { order, factor } => iterate.subproblem.rho.max(penalty_for_order(order, factor, after)),
            Penalty::Adaptive { decrease, .. } if after <= decrease * before => iterate.subproblem.rho, // (4.1)
            Penalty::Adaptive { factor, .. } => factor * iterate.subproblem.rho,
        };
        iterate.set_penalty(rho.min(LARGEST_PENALTY));
        Ok(())
    }
}
