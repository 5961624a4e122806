//! The schedule of a warm start: each subproblem gets one active-set step.

use super::{Halt, Schedule, Work};
use crate::base::Status;
use crate::method::iterate::Iterate;
use crate::method::step::{ActiveSet, SHARP_PENALTY, Steps, Watch};
use crate::scaled::Problem;

/// Active-set steps that take longer than this are not converging as Newton's method should.
const MOST_SHARP_STEPS: usize = 10;

/// It gives up with `Stalled`.
#[derive(Clone, Debug)]
pub(crate) struct Sharp {
    watch: Watch,
    residual: f64,
    /// Whether the last step's factors will do for the final one.
    is_nearly_there: bool,
}

impl Sharp {
    pub fn new(iterate: &mut Iterate, active: &mut ActiveSet, problem: &Problem) -> Self {
        iterate.subproblem.rho = SHARP_PENALTY;
        active.guess(iterate, problem);
        let residual = iterate.natural_residual(problem);
        Self { watch: Watch::new(residual, MOST_SHARP_STEPS), residual, is_nearly_there: false }
    }
}

impl Schedule for Sharp {
    fn minimise_subproblem(&mut self, work: &mut Work<'_, '_>) -> Result<(), Halt> {
        let is_chord = self.is_nearly_there && work.active_step(Steps::chord_step)?;
        self.is_nearly_there = false;
        if !is_chord && !work.active_step(Steps::active_step)? {
            return Err(Status::Stalled.into());
        }
        work.judge.test(work.iterate, work.task.problem())?;
        let before = std::mem::replace(&mut self.residual, work.natural_residual());
        // A step on the same factors gains about as much again as this one did.
        self.is_nearly_there = !is_chord && self.residual * self.residual / before < work.run.options.tolerance / 10.0;
        if self.watch.sees_progress(self.residual) { Ok(()) } else { Err(Status::Stalled.into()) }
    }

    fn update_penalty(&mut self, _: &mut Work<'_, '_>) -> Result<(), Halt> {
        Ok(())
    }
}
