//! The schedule of a warm start: each subproblem gets one active-set step.

use super::{Schedule, Work};
use crate::method::iterate::Iterate;
use crate::method::step::{ACTIVE_SET_PENALTY, ActiveSet, Steps};
use crate::method::termination::{Halt, Stall};
use crate::scaled::Problem;

#[derive(Clone, Debug)]
pub(crate) struct ActiveSetSteps {
    residual: f64,
    /// Whether the last step's factors will do for the final one.
    is_nearly_there: bool,
}

impl ActiveSetSteps {
    pub fn new(iterate: &mut Iterate, active: &mut ActiveSet, problem: &Problem) -> Self {
        iterate.subproblem.rho = ACTIVE_SET_PENALTY;
        active.guess(iterate, problem);
        Self { residual: iterate.natural_residual(problem), is_nearly_there: false }
    }
}

impl Schedule for ActiveSetSteps {
    fn minimise_subproblem(&mut self, work: &mut Work<'_, '_>) -> Result<(), Halt> {
        let is_chord = self.is_nearly_there && work.active_step(Steps::chord_step)?;
        self.is_nearly_there = false;
        if !is_chord && !work.active_step(Steps::active_step)? {
            return Err(Stall::NoStep.into());
        }
        work.test()?;
        let before = std::mem::replace(&mut self.residual, work.iterate.natural_residual(work.task.problem()));
        // A step on the same factors gains about as much again as this one did.
        self.is_nearly_there = !is_chord && self.residual * self.residual / before < work.run.options.tolerance / 10.0;
        Ok(())
    }
}
