//! The schedule of a square system: Newton's method on its rows, from the start as it is.
//!
//! Such a model leaves nothing to choose, and a barrier would only push a good start away from the root.

use super::{Schedule, Work};
use crate::method::iterate::{FEASIBLE, Iterate};
use crate::method::step::{ACTIVE_SET_PENALTY, ActiveSet, Steps};
use crate::method::termination::{Halt, Stall};
use crate::scaled::Problem;

#[derive(Clone, Debug)]
pub(crate) struct Roots;

impl Roots {
    pub fn suits(problem: &Problem) -> bool {
        let structure = &problem.functions.structure;
        let is_equality = |&&row: &&u32| structure.row_lower[row as usize] == structure.row_upper[row as usize];
        problem.n() > 0 && problem.rows.iter().filter(is_equality).count() == problem.n()
    }

    pub fn new(iterate: &mut Iterate, active: &mut ActiveSet, problem: &Problem) -> Self {
        iterate.subproblem.rho = ACTIVE_SET_PENALTY;
        active.hold_equalities(problem);
        Self
    }
}

impl Schedule for Roots {
    fn minimise_subproblem(&mut self, work: &mut Work<'_, '_>) -> Result<(), Halt> {
        // Once the rows are met, active-set steps find the multipliers too.
        let is_met = !work.iterate.is_flat() && work.iterate.measures.infeasibility <= FEASIBLE;
        let has_moved = (!is_met && work.active_step(Steps::root_step)?) || work.active_step(Steps::active_step)?;
        work.test()?;
        if work.task.correct_scales(work.iterate) {
            work.iterate.measure_without_barrier(work.task.problem());
            work.termination.forget();
        }
        if has_moved { Ok(()) } else { Err(Stall::NoStep.into()) }
    }
}
