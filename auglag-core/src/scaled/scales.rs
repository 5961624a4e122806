//! The factors between the user's numbers and the method's.

use super::Derivatives;

/// Fitted scales can be off by this much, so a value counts as zero only this far below the tolerance.
const FITTED_ZERO: f64 = 1e-4;
/// An objective within this many times its doubt of zero may be zero, and then has no size of its own.
const ZERO_DOUBTS: f64 = 100.0;

#[derive(Debug, Default)]
pub(crate) struct Scales {
    /// What the objective is multiplied by. It is negative for a model that maximises.
    pub objective: f64,
    /// What each row is multiplied by, and the part of that which came after the start.
    pub rows: Vec<f64>,
    pub corrections: Vec<f64>,
    /// What each variable is divided by: a power of two, so that its bounds stay exact.
    pub variables: Vec<f64>,
    /// Whether those come from a fit. If not, they are all 1.
    pub are_fitted: bool,
}

impl Scales {
    pub fn new(n: usize, m: usize) -> Self {
        Self {
            objective: 1.0,
            rows: vec![1.0; m],
            corrections: vec![1.0; m],
            variables: vec![1.0; n],
            are_fitted: false,
        }
    }

    pub fn keep_users_variables(&mut self) {
        self.variables.fill(1.0);
        self.are_fitted = false;
    }

    /// The size that stands in for terms that all vanish.
    pub fn zero(&self) -> f64 {
        if self.are_fitted { FITTED_ZERO } else { 1.0 }
    }

    /// The same for the objective. It is never more than the user's own unit.
    pub fn zero_objective(&self) -> f64 {
        self.objective.abs().min(self.zero())
    }

    /// The size of an `objective` that is known only to within `doubt`.
    pub fn objective_size(&self, objective: f64, doubt: f64) -> f64 {
        let may_be_zero = objective.abs() <= ZERO_DOUBTS * doubt;
        objective.abs().max(if may_be_zero { self.zero_objective() } else { f64::MIN_POSITIVE })
    }

    pub(super) fn scale_jacobian(&self, derivatives: &mut Derivatives) {
        for (row, &scale) in self.rows.iter().enumerate() {
            if self.are_fitted {
                self.scale_line(derivatives, self.variables.len() + row, scale);
            } else if scale != 1.0 {
                derivatives.scale_row(row, scale);
            }
        }
    }

    pub(super) fn scale_hessian(&self, derivatives: &mut Derivatives) {
        if self.are_fitted {
            self.variables.iter().enumerate().for_each(|(j, &unit)| self.scale_line(derivatives, j, unit));
        }
    }

    fn scale_line(&self, Derivatives { pattern, values, .. }: &mut Derivatives, line: usize, scale: f64) {
        for (value, &j) in values[pattern.slots(line)].iter_mut().zip(pattern.line(line)) {
            *value *= scale * self.variables[j as usize];
        }
    }
}
