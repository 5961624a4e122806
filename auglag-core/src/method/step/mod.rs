//! One step on a subproblem: along the barrier's Newton direction, on an active set, towards a root, or
//! away from a saddle.

mod active;
mod barrier;
mod curvature;
mod filter;
mod fit;
mod kkt;
mod newton;
mod root;
mod saddle;
mod search;
#[cfg(test)]
mod tests;

pub(crate) use active::{ACTIVE_SET_PENALTY, ActiveSet, Held};
pub(crate) use barrier::{BARRIER_TOLERANCE, Barrier, LARGEST_TAU, is_barrier_solved, lowered_barrier};
pub(crate) use curvature::LeastCurvature;
pub(crate) use kkt::{Inertia, Kkt};
pub(crate) use saddle::WORTHWHILE;

use super::iterate::{Iterate, Point, Task};
use crate::base::Options;
use crate::linalg::max_norm;
use crate::scaled::Problem;
use barrier::Interior;
use fit::Fit;
use saddle::Saddle;

/// The kinds of step, and the one KKT system that they all factor.
#[derive(Debug)]
pub(crate) struct Steps {
    pub kkt: Kkt,
    pub active: ActiveSet,
    interior: Interior,
    saddle: Saddle,
    /// The share of its Newton step that the last step took.
    last_length: f64,
    factored: Factored,
}

/// The matrix whose factors are at hand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Factored {
    Barrier,
    ActiveSet,
    Other,
}

impl Steps {
    pub fn new(problem: &Problem, iterate: &Iterate, options: &Options) -> Self {
        Self {
            kkt: Kkt::new(problem, options),
            active: ActiveSet::new(&iterate.derivatives),
            interior: Interior::new(problem),
            saddle: Saddle::new(problem),
            last_length: 0.0,
            factored: Factored::Other,
        }
    }

    /// Forgets the last strategy, and says whether the next takes the objective as a fit.
    pub fn begin(&mut self, is_fit: bool) {
        self.interior.fit = Fit::new(is_fit);
        (self.last_length, self.factored) = (0.0, Factored::Other);
        self.interior.search.met_undefined = false;
    }

    /// Measures the first point of a run of barrier steps.
    pub fn open(&mut self, iterate: &mut Iterate, problem: &Problem) {
        iterate.measure(problem);
        self.interior.open(iterate);
    }

    /// Takes one step with τ at or above `floor`, and says whether the search is getting anywhere.
    pub fn barrier_step(&mut self, barrier: Barrier, floor: f64, iterate: &mut Iterate, task: &mut dyn Task) -> bool {
        if !self.interior.fit.curve(iterate, task) {
            self.curve(iterate, task);
        }
        self.factored = Factored::Barrier;
        let length = self.interior.step(barrier, floor, &mut self.kkt, iterate, task);
        self.last_length = length.unwrap_or(0.0);
        length.is_some() && !self.interior.is_crawling()
    }

    /// Takes one step from the held set, which it corrects. Says whether there was a step to take.
    pub fn active_step(&mut self, iterate: &mut Iterate, task: &mut dyn Task) -> bool {
        self.curve(iterate, task);
        self.factored = Factored::ActiveSet;
        self.active.find_step(&mut self.kkt, iterate, task.problem()) && self.take_active_step(iterate, task)
    }

    /// Follows an active step with another on the same factors, if the held set stays. Says whether it did.
    pub fn chord_step(&mut self, iterate: &mut Iterate, task: &mut dyn Task) -> bool {
        self.active.find_chord(&mut self.kkt, iterate, task.problem()) && self.take_active_step(iterate, task)
    }

    /// Undoes the active step that was just taken.
    pub fn step_back(&mut self, iterate: &mut Iterate, task: &mut dyn Task) {
        iterate.retreat(&mut self.interior.search.runner_up, task);
        iterate.measure_without_barrier(task.problem());
    }

    /// Takes a Newton step towards the equality rows alone. Says whether there was one to take.
    pub fn root_step(&mut self, iterate: &mut Iterate, task: &mut dyn Task) -> bool {
        self.factored = Factored::Other;
        let length = root::step(&mut self.active, &mut self.interior.search.trial, &mut self.kkt, iterate, task);
        self.last_length = length.unwrap_or(0.0);
        length.is_some()
    }

    /// Steps downhill from a stationary point of the subproblem, and says whether there was a way down.
    pub fn leave_saddle(&mut self, iterate: &mut Iterate, task: &mut dyn Task) -> bool {
        self.curve(iterate, task);
        let compliance = self.interior.newton.write_diagonal(&mut self.kkt, iterate, task.problem());
        self.saddle.leave(&mut self.interior.search.runner_up, &mut self.kkt, compliance, iterate, task)
    }

    /// Writes the Newton step (dx, dy) that cancels the Lagrangian's gradient and keeps the rows. It uses the last
    /// factors, and is zero if those are of no use.
    pub fn cancel_gradient(&mut self, iterate: &Iterate, step: &mut [f64]) {
        let n = iterate.point.x().len();
        step.fill(0.0);
        for (j, rhs) in step[..n].iter_mut().enumerate() {
            *rhs = match self.factored {
                Factored::Barrier => -iterate.stationarity[j],
                Factored::ActiveSet if !self.active.is_blank(j, n) => -iterate.lagrangian[j],
                _ => 0.0,
            };
        }
        if self.factored != Factored::Other {
            self.kkt.solve_roughly(step);
        }
        if !max_norm(step).is_finite() {
            step.fill(0.0);
        }
    }

    /// Evaluates the Hessian for the next factorisation.
    pub fn curve(&mut self, iterate: &mut Iterate, task: &mut dyn Task) {
        let general = iterate.point.y.iter().zip(&iterate.subproblem.penalised).map(|(y, on)| on * y.abs());
        self.kkt.multiplier_size = general.fold(1.0, f64::max);
        iterate.curve(task);
    }

    /// Whether the last barrier step changed the Hessian, and so may have hidden a negative curvature.
    pub fn has_changed_hessian(&self, task: &dyn Task) -> bool {
        self.kkt.shift > 0.0 || self.is_fitting(task)
    }

    /// Whether the steps on this task are those of a fit.
    pub fn is_fitting(&self, task: &dyn Task) -> bool {
        self.interior.fit.applies_to(task)
    }

    pub fn last_length(&self) -> f64 {
        self.last_length
    }

    /// The last trial of the last search, if the model is not defined there.
    pub fn undefined_trial(&self) -> Option<&Point> {
        self.interior.search.met_undefined.then_some(&self.interior.search.trial)
    }

    fn take_active_step(&mut self, iterate: &mut Iterate, task: &mut dyn Task) -> bool {
        let has_moved = self.active.take_step(&mut self.interior.search.runner_up, iterate, task);
        if has_moved {
            self.last_length = 1.0;
        }
        has_moved
    }
}
