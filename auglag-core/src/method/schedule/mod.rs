//! The outer loop, and the schedules that say how far each subproblem goes and how ρ moves.
//!
//! Each outer iteration minimises the partial augmented Lagrangian over the linear rows and bounds (4.8), to a
//! tolerance (2.7), then updates the multipliers (2.9) and the penalty. Progress is the natural residual σ (2.3).

mod active_set;
mod classic;
mod fast;
mod reentry;
mod roots;
mod soft_restoration;

pub(crate) use active_set::ActiveSetSteps;
pub(crate) use classic::Paper;
pub(crate) use fast::{Fast, first_penalty};
pub(crate) use reentry::enter_barrier;
pub(crate) use roots::Roots;

use super::iterate::{Iterate, Task};
use super::run::Run;
use super::step::{Barrier, Steps};
use super::termination::{Halt, Termination};
use crate::base::Status;

/// What the outer loop works on.
pub(crate) struct Work<'a, 'r> {
    pub task: &'a mut dyn Task,
    pub iterate: &'a mut Iterate,
    pub steps: &'a mut Steps,
    pub termination: &'a mut Termination,
    pub run: &'a mut Run<'r>,
}

impl Work<'_, '_> {
    /// Takes and counts a barrier step, if the user's limits allow one. Says whether the search is getting anywhere.
    pub fn barrier_step(&mut self, barrier: Barrier, floor: f64) -> Result<bool, Status> {
        self.run.permit_step(self.iterate, self.steps, self.task)?;
        self.run.iterations += 1;
        Ok(self.steps.barrier_step(barrier, floor, self.iterate, self.task))
    }

    /// The same for a step of this `kind` on the active set, which counts only if it is taken.
    pub fn active_step(&mut self, kind: fn(&mut Steps, &mut Iterate, &mut dyn Task) -> bool) -> Result<bool, Status> {
        self.run.permit_step(self.iterate, self.steps, self.task)?;
        let has_moved = kind(self.steps, self.iterate, self.task);
        self.run.iterations += usize::from(has_moved);
        Ok(has_moved)
    }

    fn open_subproblem(&mut self) {
        self.steps.open(self.iterate, self.task.problem());
    }

    /// Halts the loop, if the iterate calls for that.
    fn test(&mut self) -> Result<(), Halt> {
        self.termination.test(self.iterate, self.steps, &mut self.task.original())
    }

    fn floor(&self) -> f64 {
        self.termination.floor(self.iterate, self.task.problem())
    }
}

/// How far each subproblem is solved, and how the penalty moves. `Err` stops the loop.
pub(crate) trait Schedule {
    fn minimise_subproblem(&mut self, work: &mut Work<'_, '_>) -> Result<(), Halt>;

    fn update_penalty(&mut self, _work: &mut Work<'_, '_>) -> Result<(), Halt> {
        Ok(())
    }
}

pub(crate) fn outer_loop(schedule: &mut dyn Schedule, work: &mut Work<'_, '_>) -> Halt {
    let mut iterate = || -> Result<(), Halt> {
        schedule.minimise_subproblem(work)?; // (4.8), to the tolerance of (2.7)
        work.iterate.update_multipliers(); // (2.9)
        schedule.update_penalty(work) // Theorem 3.4, or (4.1)
    };
    loop {
        if let Err(halt) = iterate() {
            return halt;
        }
    }
}
