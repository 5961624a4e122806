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

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use crate::{Model, Options, Solver, Structure};

    /// Minimise exp(x) − price · x, and count the Hessians.
    struct Counted {
        price: f64,
        hessians: Cell<usize>,
    }

    impl Model for Counted {
        type Vars = Vec<f64>;
        type Duals = Vec<f64>;
        type Workspace = ();

        fn describe(&self, (): &mut (), structure: &mut Structure) {
            let x = structure.variable(f64::NEG_INFINITY, f64::INFINITY, 0.0);
            structure.hessian_entry(x, x);
        }

        fn values(&self, (): &mut (), x: &[f64], _: &mut [f64]) -> f64 {
            x[0].exp() - self.price * x[0]
        }

        fn derivatives(&self, (): &mut (), x: &[f64], gradient: &mut [f64], _: &mut [f64]) {
            gradient[0] += x[0].exp() - self.price;
        }

        fn hessian(&self, (): &mut (), x: &[f64], weight: f64, _: &[f64], hessian: &mut [f64]) {
            self.hessians.set(self.hessians.get() + 1);
            hessian[0] = weight * x[0].exp();
        }
    }

    #[test]
    fn the_last_step_of_a_re_solve_needs_no_new_hessian() {
        let mut solver = Solver::new(Counted { price: 2.0, hessians: Cell::new(0) }, Options::default()).unwrap();
        solver.solve().unwrap();
        solver.update(|model| *model = Counted { price: 2.001, hessians: Cell::new(0) }).unwrap();
        let solution = solver.resolve().unwrap();
        assert!((solution.vars[0] - 2.001f64.ln()).abs() < 1e-9);
        // One is for the start, one for the first step, and one for the check.
        assert_eq!((solution.iterations, solver.model().hessians.get()), (2, 3));
    }
}
