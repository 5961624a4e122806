//! The schedule of a square system: Newton's method on its rows, from the start as it is.
//!
//! Such a model leaves nothing to choose, and a barrier would only push a good start away from the root.

use super::{Halt, Schedule, Work};
use crate::base::Status;
use crate::linalg::max_norm;
use crate::method::iterate::Iterate;
use crate::method::step::{ActiveSet, SHARP_PENALTY, Steps, Watch};
use crate::scaled::Problem;

/// Down an exponential, each step gains only a factor of e.
const MOST_STEPS: usize = 60;
/// Two steps must leave at most this share of the residual. Newton's method gains more, even at a multiple root.
const PROGRESS: f64 = 0.5;
/// Once the rows are met to this, active-set steps find the multipliers too.
const NEAR: f64 = 1e-6;
/// And once they are met to this, progress is that of the multipliers.
const MET: f64 = 1e-10;

/// It gives up with `Stalled`.
#[derive(Clone, Debug)]
pub(crate) struct Roots {
    watch: Watch,
    is_patient: bool,
}

/// The worst h, in the scales of the start.
fn residual(iterate: &Iterate, problem: &Problem) -> f64 {
    let rows = iterate.point.infeasibilities().zip(&problem.scales.corrections);
    let worst = rows.map(|(h, correction)| h.abs() / correction).fold(0.0, f64::max);
    worst + MET * iterate.natural_residual(problem).min(1.0) / max_norm(&problem.scales.corrections)
}

impl Roots {
    pub fn suits(problem: &Problem) -> bool {
        let structure = &problem.functions.structure;
        let is_equality = |&&row: &&u32| structure.row_lower[row as usize] == structure.row_upper[row as usize];
        problem.n() > 0 && problem.rows.iter().filter(is_equality).count() == problem.n()
    }

    pub fn new(iterate: &mut Iterate, active: &mut ActiveSet, problem: &Problem) -> Self {
        iterate.subproblem.rho = SHARP_PENALTY;
        active.hold_equalities(problem);
        Self { watch: Watch::new(residual(iterate, problem), MOST_STEPS).demanding(PROGRESS), is_patient: false }
    }

    /// The same, but it takes all its steps, whatever they gain. They often leave a valley that holds a search.
    pub fn patient(self) -> Self {
        Self { is_patient: true, ..self }
    }
}

impl Schedule for Roots {
    fn minimise_subproblem(&mut self, work: &mut Work<'_, '_>) -> Result<(), Halt> {
        let is_near = !work.iterate.is_flat() && work.iterate.measures.infeasibility <= NEAR;
        let has_moved = (!is_near && work.active_step(Steps::root_step)?) || work.active_step(Steps::active_step)?;
        work.judge.test(work.iterate, work.task.problem())?;
        if work.task.correct_scales(work.iterate) {
            work.iterate.measure_without_barrier(work.task.problem());
            work.judge.forget();
        }
        let gains = self.watch.sees_progress(residual(work.iterate, work.task.problem()));
        let goes_on = has_moved && (gains || (self.is_patient && self.watch.has_steps_left()));
        if goes_on { Ok(()) } else { Err(Status::Stalled.into()) }
    }

    fn update_penalty(&mut self, _: &mut Work<'_, '_>) -> Result<(), Halt> {
        Ok(())
    }
}
