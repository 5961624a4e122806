//! What follows a solve whose end may rest on a wrong derivative of a user's function.

use super::stage::Stage;
use crate::base::Status;

/// How far the next solve begins from a point with a wrong derivative, as a share of each variable's size. That is past
/// the thresholds below which functions take a special path.
const ASIDE: f64 = 1e-3;

impl Stage<'_> {
    /// The model's complaint at the last point. A failure may have that cause as well as an answer.
    pub fn wrong_derivative(&mut self, status: Status) -> Option<String> {
        let has_point = !status.is_interruption() && self.flat.x.iter().all(|value| value.is_finite());
        has_point.then(|| self.terms.wrong_derivative(&self.flat.x)).flatten()
    }

    /// Moves the last point a little, each variable by its own amount, towards the farther of its bounds.
    pub fn step_aside(&mut self, status: Status) {
        let functions = &self.problem.functions;
        for &j in &functions.visible_variables {
            let (value, [lower, upper]) = (&mut self.flat.x[j as usize], self.problem.presolve.bounds[j as usize]);
            let share = ASIDE * (1.0 + (f64::from(j) * std::f64::consts::FRAC_1_PI).fract());
            let distance = share * value.abs().max(1.0).min(upper - lower);
            *value += if upper - *value >= *value - lower { distance } else { -distance };
        }
        if !status.is_answer() {
            self.flat.duals.fill(0.0);
            self.flat.bound_duals.fill(0.0);
        }
    }
}
