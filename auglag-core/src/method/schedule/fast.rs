//! The default schedule: a stiff penalty, short subproblems, and a barrier parameter that falls across them.
//!
//! The tolerance is ε = min(σ/2, σ^1.5), as (2.7) asks, and ρ grows as 1/σ, as in Theorem 3.4 (iv).

use super::soft_restoration::{Outcome, SoftRestoration};
use super::{Schedule, Work};
use crate::linalg::max_norm;
use crate::method::iterate::{FEASIBLE, Iterate, NEARLY_FEASIBLE};
use crate::method::step::{BARRIER_TOLERANCE, Barrier, LARGEST_TAU, is_barrier_solved, lowered_barrier};
use crate::method::termination::{Halt, Rows, Stall};
use crate::scaled::{Problem, Role};

/// The linear rows hold to this at the end of every subproblem.
const LINEAR_TOLERANCE: f64 = 1e-8;
/// The range of the first ρ. Below it large models drift off; above it small ones fail to get round corners.
const FIRST_PENALTIES: [f64; 2] = [1e4, 1e12];
/// ρ is at least this over σ, up to `RESIDUAL_PENALTY_CAP`.
const RESIDUAL_PENALTY: f64 = 1e4;
const RESIDUAL_PENALTY_CAP: f64 = 1e10;
/// The most that the rules for a single step raise ρ to.
const STEP_PENALTY_CAP: f64 = 1e18;
/// Near the rows, ρ keeps what the penalty leaves in them, ‖y‖/ρ, under τ by this margin.
const PENALTY_MARGIN: f64 = 100.0;
/// ρ grows by this when the rows do not improve enough. So does the ρ of each new reset.
const PENALTY_GROWTH: f64 = 10.0;
/// A reset takes ρ down to where y = ρ h is this large, but no lower than `LEAST_PENALTY`.
const RESET_MULTIPLIER: f64 = 100.0;
/// A reset raises τ to this share of the error, but by no more than `MOST_RAISE`.
const RESET_BARRIER: f64 = 1e-2;
const MOST_RAISE: f64 = 1e4;
const LEAST_PENALTY: f64 = 10.0;
/// An error beats an earlier one at this share of it, and a monotone barrier starts at `HELD_SHARE` of z · distance.
const PROGRESS: f64 = 0.9999;
const HELD_SHARE: f64 = 0.8;
/// The adaptive barrier may make no progress for this many steps in a row. It often recovers by itself.
const MOST_SETBACKS: usize = 3;

#[derive(Clone, Debug)]
pub(crate) struct Fast {
    barrier: Barrier,
    /// σ and ‖h‖ at the last multiplier update, and ‖h‖ before the last step.
    residual: f64,
    outer_infeasibility: f64,
    step_infeasibility: f64,
    /// The mean-square errors after the last few adaptive steps.
    recent_errors: [f64; 4],
    /// Adaptive steps in a row that have beaten none of those.
    setbacks: usize,
    /// Whether the adaptive barrier has been given up once. After a second time it would only cycle.
    has_been_held: bool,
    /// Whether a search has failed, and the reset waits for the kept rows to be met.
    is_reset_due: bool,
    restoration: Option<SoftRestoration>,
}

/// Many rows need a stiff start, or the first subproblems drift far from them. A few do better with a soft one.
pub(crate) fn first_penalty(problem: &Problem) -> f64 {
    let general = problem.roles.iter().filter(|&&role| role == Role::General).count();
    (10.0 * (general as f64).powi(4)).clamp(FIRST_PENALTIES[0], FIRST_PENALTIES[1])
}

/// Starts again from a low penalty. It is higher for each `round`, or the method could cycle.
fn soften(iterate: &mut Iterate, problem: &Problem, round: i32) {
    // With many bounds, a τ that fell too soon cuts every step short.
    if !problem.sides.is_empty() {
        let tau = iterate.subproblem.tau;
        iterate.subproblem.set_barrier((RESET_BARRIER * iterate.error(problem).min(1.0)).clamp(tau, MOST_RAISE * tau));
    }
    let low = (RESET_MULTIPLIER / iterate.measures.infeasibility).max(LEAST_PENALTY);
    iterate.subproblem.rho = iterate.subproblem.rho.min(PENALTY_GROWTH.powi(round - 1) * low);
    // On the rows the multipliers are mostly good, but they may also be what failed. So the rounds take turns.
    if round % 2 == 1 && iterate.measures.infeasibility <= NEARLY_FEASIBLE {
        iterate.update_multipliers();
    } else {
        iterate.subproblem.mu.fill(0.0);
        iterate.clear_mismatch();
    }
}

/// The least ρ for this σ and these multipliers.
fn wanted_penalty(iterate: &Iterate, problem: &Problem) -> f64 {
    let mut rho = iterate.subproblem.rho;
    if rho < RESIDUAL_PENALTY_CAP {
        rho = rho.max((RESIDUAL_PENALTY / iterate.natural_residual(problem)).min(RESIDUAL_PENALTY_CAP));
    }
    if iterate.measures.infeasibility <= NEARLY_FEASIBLE {
        rho = rho.max((PENALTY_MARGIN * max_norm(&iterate.point.y) / iterate.subproblem.tau).min(STEP_PENALTY_CAP));
    }
    rho
}

impl Fast {
    pub fn new(barrier: Barrier, iterate: &Iterate, problem: &Problem) -> Self {
        Self {
            barrier,
            residual: iterate.natural_residual(problem),
            outer_infeasibility: iterate.measures.infeasibility,
            step_infeasibility: iterate.measures.infeasibility,
            recent_errors: [f64::INFINITY; 4],
            setbacks: 0,
            has_been_held: false,
            is_reset_due: false,
            restoration: None,
        }
    }

    /// Makes the first step the one that would follow a failed search.
    pub fn begin_with_reset(&mut self) {
        self.is_reset_due = true;
    }

    fn is_subproblem_solved(&self, iterate: &Iterate, problem: &Problem) -> bool {
        let measures = &iterate.measures;
        match self.barrier {
            Barrier::Monotone => is_barrier_solved(iterate, problem),
            Barrier::Adaptive => {
                let epsilon = (self.residual / 2.0).min(self.residual * self.residual.sqrt());
                let for_barrier = BARRIER_TOLERANCE * iterate.subproblem.tau;
                measures.kept_infeasibility <= LINEAR_TOLERANCE
                    && measures.stationarity.max(measures.mismatch) <= epsilon.max(for_barrier)
            }
        }
    }

    /// Says whether the mean-square error beats any of its last few values, and if so remembers it.
    fn makes_progress(&mut self, iterate: &Iterate) -> bool {
        let error = iterate.measures.mean_square;
        let is_better = self.recent_errors.iter().any(|&recent| error < PROGRESS * recent);
        if is_better {
            self.recent_errors.rotate_right(1);
            self.recent_errors[0] = error;
        }
        is_better
    }

    fn hold_barrier(&mut self, iterate: &mut Iterate, floor: f64) {
        self.barrier = Barrier::Monotone;
        self.setbacks = 0;
        if std::mem::replace(&mut self.has_been_held, true) {
            self.recent_errors = [f64::INFINITY; 4];
        }
        let tau = if iterate.point.z.is_empty() { iterate.subproblem.tau } else { HELD_SHARE * iterate.mean_product() };
        iterate.subproblem.set_barrier(tau.min(LARGEST_TAU).max(floor));
    }

    /// After an adaptive step. ρ also grows when it is the penalty, and not the step, that leaves the rows unmet.
    fn stiffen(&self, iterate: &mut Iterate, problem: &Problem) {
        let (infeasibility, subproblem) = (iterate.measures.infeasibility, &iterate.subproblem);
        let is_soft = infeasibility > self.step_infeasibility / 4.0 && iterate.largest_give() > infeasibility / 2.0;
        let raised = if is_soft { (PENALTY_GROWTH * subproblem.rho).min(STEP_PENALTY_CAP) } else { 0.0 };
        iterate.set_penalty(wanted_penalty(iterate, problem).max(raised));
    }

    /// After a failed search. It needs no other method, since the penalty can always meet e = 0.
    fn reset(&mut self, work: &mut Work<'_, '_>) -> Result<(), Stall> {
        self.is_reset_due = false;
        let round = work.termination.monitor.count_failed_search(work.iterate, &mut work.task.original())? as i32;
        self.barrier = Barrier::Monotone;
        self.restoration = SoftRestoration::is_called_for(work.iterate)
            .then(|| SoftRestoration::begin(work.iterate, work.task.problem(), round));
        if self.restoration.is_some() {
            work.run.announce(format_args!("soft restoration"));
        } else {
            work.run.announce(format_args!("lowering the penalty"));
            soften(work.iterate, work.task.problem(), round);
        }
        work.open_subproblem();
        self.outer_infeasibility = work.iterate.measures.infeasibility;
        Ok(())
    }

    fn end_restoration(&mut self, iterate: &mut Iterate, problem: &Problem) {
        self.restoration = None;
        self.barrier = Barrier::Adaptive;
        self.recent_errors = [f64::INFINITY; 4];
        iterate.set_penalty(iterate.subproblem.rho.max(first_penalty(problem)));
    }
}

impl Schedule for Fast {
    fn minimise_subproblem(&mut self, work: &mut Work<'_, '_>) -> Result<(), Halt> {
        loop {
            if self.is_reset_due {
                self.reset(work)?;
            }
            let floor = work.floor();
            self.step_infeasibility = work.iterate.measures.infeasibility;
            let has_moved = work.barrier_step(self.barrier, floor)?;
            if work.task.correct_scales(work.iterate) {
                work.open_subproblem();
                work.termination.forget();
            }
            work.test()?;
            let (iterate, problem) = (&mut *work.iterate, work.task.problem());
            if let Some(restoration) = self.restoration.as_mut().filter(|_| has_moved) {
                match restoration.advance(iterate, work.steps.last_length()) {
                    Outcome::GoesOn => continue,
                    Outcome::LeastViolation => return Err(Stall::LeastViolation.into()),
                    Outcome::Arrived => {}
                }
                self.end_restoration(iterate, problem);
                return Ok(());
            }
            if self.barrier == Barrier::Adaptive {
                self.setbacks = if self.makes_progress(iterate) { 0 } else { self.setbacks + 1 };
                if !has_moved || self.setbacks > MOST_SETBACKS {
                    self.hold_barrier(iterate, floor);
                    self.is_reset_due = !has_moved && SoftRestoration::is_called_for(iterate);
                    continue;
                }
                self.stiffen(iterate, problem);
            }
            if !has_moved {
                self.is_reset_due = true;
                if iterate.measures.kept_infeasibility > FEASIBLE && work.termination.restoring.is_none() {
                    return Err(Halt::NeedsRestoration(Rows::Affine));
                }
            } else if self.is_subproblem_solved(iterate, problem) {
                return Ok(());
            }
        }
    }

    fn update_penalty(&mut self, work: &mut Work<'_, '_>) -> Result<(), Halt> {
        let (iterate, problem) = (&mut *work.iterate, work.task.problem());
        let infeasibility = iterate.measures.infeasibility;
        self.residual = iterate.natural_residual(problem);
        if self.barrier == Barrier::Monotone {
            if infeasibility <= BARRIER_TOLERANCE * iterate.subproblem.tau {
                let floor = work.termination.floor(iterate, problem);
                iterate.subproblem.set_barrier(lowered_barrier(iterate.subproblem.tau).max(floor));
                iterate.set_penalty(wanted_penalty(iterate, problem));
                if self.recent_errors[0].is_finite() && self.makes_progress(iterate) {
                    self.barrier = Barrier::Adaptive;
                }
            } else if infeasibility > self.outer_infeasibility / 10.0 {
                iterate.set_penalty(PENALTY_GROWTH * iterate.subproblem.rho);
            }
        }
        self.outer_infeasibility = infeasibility;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Options;
    use crate::method::fixture::{Quadratic, assert_near};
    use crate::method::run::Run;
    use crate::method::termination::Termination;
    use crate::model::RowKind;

    fn with_sum(kind: RowKind, sum: f64) -> Quadratic {
        Quadratic { bounds: [[0.0, 1.0]; 2], sum: Some((kind, [sum; 2])), ..Quadratic::default() }
    }

    #[test]
    fn each_reset_leaves_a_higher_penalty_than_the_last() {
        for (round, rho) in [(1, 200.0), (2, 2e3), (3, 2e4)] {
            with_sum(RowKind::General, 1.0).at([0.25; 2], 0.0, |it, _, task| {
                it.subproblem.rho = 1e12;
                soften(it, task.problem, round);
                assert_near(&[it.subproblem.rho], &[rho]);
            });
        }
    }

    #[test]
    fn resets_on_the_rows_keep_and_drop_the_multipliers_in_turn() {
        for (round, mu) in [(1, 3.0), (2, 0.0), (3, 3.0)] {
            with_sum(RowKind::General, 1.0).at([0.5; 2], 3.0, |it, _, task| {
                soften(it, task.problem, round);
                assert_eq!(it.subproblem.mu, [mu]);
            });
        }
    }

    #[test]
    fn a_reset_raises_a_barrier_that_fell_too_soon() {
        with_sum(RowKind::General, 1.0).at([0.25; 2], 0.0, |it, _, task| {
            it.subproblem.tau = 1e-10;
            soften(it, task.problem, 1);
            assert_near(&[it.subproblem.tau / 1e-10], &[MOST_RAISE]);
        });
    }

    #[test]
    fn a_barrier_that_is_held_twice_stays_monotone() {
        with_sum(RowKind::General, 1.0).at([0.5; 2], 0.0, |it, steps, task| {
            let (termination, run) =
                (&mut Termination::new(task.problem, 1e-8), &mut Run::new(Options::default(), None));
            let mut fast = Fast::new(Barrier::Adaptive, it, task.problem);
            let work = &mut Work { task, iterate: it, steps, termination, run };
            for barrier in [Barrier::Adaptive, Barrier::Monotone] {
                fast.recent_errors = [1e9; 4];
                fast.hold_barrier(work.iterate, 0.0);
                fast.update_penalty(work).unwrap();
                assert_eq!(fast.barrier, barrier);
            }
        });
    }

    #[test]
    fn a_failed_search_off_the_linear_rows_asks_for_their_restoration() {
        with_sum(RowKind::Linear, 3.0).at([0.5; 2], 0.0, |it, steps, task| {
            let (termination, run) =
                (&mut Termination::new(task.problem, 1e-8), &mut Run::new(Options::default(), None));
            // Otherwise a proof of the conflict would come first.
            termination.has_met_affine_rows = true;
            let mut fast = Fast::new(Barrier::Monotone, it, task.problem);
            let halt = fast.minimise_subproblem(&mut Work { task, iterate: it, steps, termination, run });
            assert_eq!(halt, Err(Halt::NeedsRestoration(Rows::Affine)));
        });
    }
}
