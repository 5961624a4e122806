//! The functions that the method minimises.

use super::Iterate;
use crate::model::Terms;
use crate::scaled::{Derivatives, Problem};

/// An objective and rows, on the variables, bounds and pattern of a [`Problem`].
pub(crate) trait Task {
    fn problem(&self) -> &Problem;

    /// The user's own problem, which the check judges.
    fn original(&mut self) -> Original<'_>;

    /// Whether its objective is the user's.
    fn has_objective(&self) -> bool {
        false
    }

    /// Evaluates the rows at `x`, whose hidden variables it sets, and returns the objective.
    fn evaluate(&mut self, x: &mut [f64], rows: &mut [f64]) -> f64;

    /// Evaluates the gradient and the Jacobian, and says whether they are finite.
    fn differentiate(&mut self, x: &[f64], derivatives: &mut Derivatives) -> bool;

    /// Evaluates the Hessian of f + yᵀc, and says whether it is finite.
    fn curve(&mut self, x: &[f64], y: &[f64], derivatives: &mut Derivatives) -> bool;

    /// The user's objective and violation, where this task has `objective` and `rows`. It moves the model to `x`.
    fn as_the_user_sees(&mut self, x: &[f64], objective: f64, rows: &[f64]) -> (f64, f64);

    /// Changes the scales that the iterate shows to be wrong, and says whether there were any.
    fn correct_scales(&mut self, _iterate: &mut Iterate) -> bool {
        false
    }
}

/// The user's own problem.
pub(crate) struct Original<'a> {
    pub problem: &'a mut Problem,
    pub terms: &'a mut dyn Terms,
}

impl Original<'_> {
    /// Leaves the model with its own first derivatives at `x`, and the iterate as it is.
    pub fn differentiate_model(&mut self, x: &[f64]) {
        self.problem.move_to(x);
        self.problem.functions.differentiate(self.terms);
    }
}

impl Task for Original<'_> {
    fn problem(&self) -> &Problem {
        self.problem
    }

    fn original(&mut self) -> Original<'_> {
        Original { problem: self.problem, terms: self.terms }
    }

    fn has_objective(&self) -> bool {
        true
    }

    fn evaluate(&mut self, x: &mut [f64], rows: &mut [f64]) -> f64 {
        self.problem.timed(|problem| problem.evaluate(self.terms, x, rows))
    }

    fn differentiate(&mut self, x: &[f64], derivatives: &mut Derivatives) -> bool {
        self.problem.timed(|problem| problem.differentiate(self.terms, x, derivatives))
    }

    fn curve(&mut self, x: &[f64], y: &[f64], derivatives: &mut Derivatives) -> bool {
        self.problem.timed(|problem| problem.curve(self.terms, x, 1.0, y, derivatives))
    }

    fn as_the_user_sees(&mut self, x: &[f64], objective: f64, rows: &[f64]) -> (f64, f64) {
        self.problem.move_to(x);
        (objective / self.problem.scales.objective, self.problem.violation(rows))
    }

    fn correct_scales(&mut self, iterate: &mut Iterate) -> bool {
        iterate.correct_scales(self.problem)
    }
}
