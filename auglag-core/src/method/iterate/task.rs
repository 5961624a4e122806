//! The functions that the method minimises.

use crate::model::Terms;
use crate::problem::{Derivatives, Problem};

/// An objective and rows, on the variables, bounds and pattern of a [`Problem`].
pub(crate) trait Task {
    fn problem(&self) -> &Problem;

    /// Evaluates the rows at `x`, whose hidden variables it sets, and returns the objective.
    fn evaluate(&mut self, x: &mut [f64], rows: &mut [f64]) -> f64;

    /// Evaluates the gradient and the Jacobian, and says whether they are finite.
    fn differentiate(&mut self, x: &[f64], derivatives: &mut Derivatives) -> bool;

    /// Evaluates the Hessian of f + yᵀc, and says whether it is finite.
    fn curve(&mut self, x: &[f64], y: &[f64], derivatives: &mut Derivatives) -> bool;

    /// The user's objective and violation, where this task has `objective` and `rows`. It moves the model to `x`.
    fn as_the_user_sees(&mut self, x: &[f64], objective: f64, rows: &[f64]) -> (f64, f64);

    /// Changes the scale of an objective whose `gradient` shows it to be wrong, and returns the factor.
    fn correct_scale(&mut self, _gradient: &[f64]) -> Option<f64> {
        None
    }
}

/// The user's own problem.
pub(crate) struct Original<'a> {
    pub problem: &'a mut Problem,
    pub terms: &'a mut dyn Terms,
}

impl Task for Original<'_> {
    fn problem(&self) -> &Problem {
        self.problem
    }

    fn evaluate(&mut self, x: &mut [f64], rows: &mut [f64]) -> f64 {
        self.problem.timed(|problem| problem.evaluate(self.terms, x, rows))
    }

    fn differentiate(&mut self, x: &[f64], derivatives: &mut Derivatives) -> bool {
        self.problem.timed(|problem| problem.differentiate(self.terms, x, derivatives))
    }

    fn curve(&mut self, x: &[f64], y: &[f64], derivatives: &mut Derivatives) -> bool {
        self.problem.timed(|problem| problem.curve(self.terms, x, y, derivatives))
    }

    fn as_the_user_sees(&mut self, x: &[f64], objective: f64, rows: &[f64]) -> (f64, f64) {
        self.problem.move_to(x);
        (objective / self.problem.scales.objective, self.problem.violation(rows))
    }

    fn correct_scale(&mut self, gradient: &[f64]) -> Option<f64> {
        let factor = self.problem.objective_correction(crate::linalg::max_norm(gradient))?;
        self.problem.scales.objective *= factor;
        Some(factor)
    }
}
