//! Counts the steps in which nothing that matters has changed.

use crate::method::iterate::Iterate;

/// A change of f below this share of it is none.
const STILL: f64 = 1e-7;
/// The same for the infeasibility.
const STILL_INFEASIBILITY: f64 = 1e-2;
/// The idle steps that end a search which has no answer.
pub(crate) const PATIENCE: usize = 20;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Patience {
    /// Steps since the last change.
    pub idle_steps: usize,
    /// The values then.
    objective: f64,
    error: f64,
    infeasibility: f64,
    /// The highest ρ so far. While that climbs, the point may yet move.
    penalty: f64,
}

impl Default for Patience {
    fn default() -> Self {
        Self { idle_steps: 0, objective: f64::INFINITY, error: f64::INFINITY, infeasibility: 0.0, penalty: 0.0 }
    }
}

impl Patience {
    /// How far f has fallen since the last change, as a multiple of the least fall that counts.
    fn fall(&self, objective: f64, zero: f64) -> f64 {
        (self.objective - objective) / (STILL * objective.abs().max(zero))
    }

    pub fn is_still(&self, objective: f64, zero: f64) -> bool {
        self.fall(objective, zero).abs() <= 1.0
    }

    /// Once there is an answer, only a lower f or half the error is a change. Before that, any move is.
    pub fn watch(&mut self, iterate: &Iterate, error: f64, zero: f64, has_answer: bool) {
        let (objective, infeasibility) = (iterate.point.objective, iterate.measures.infeasibility);
        let is_better = self.fall(objective, zero) > 1.0 || error < self.error / 2.0;
        let is_unmet = infeasibility >= error / 2.0;
        let has_moved = !self.is_still(objective, zero)
            || is_unmet && (infeasibility - self.infeasibility).abs() > STILL_INFEASIBILITY * infeasibility
            || is_unmet && iterate.subproblem.rho > self.penalty;
        self.penalty = self.penalty.max(iterate.subproblem.rho);
        if is_better || (has_moved && !has_answer) {
            *self = Self { idle_steps: 0, objective, error, infeasibility, ..*self };
        }
        self.idle_steps += 1;
    }
}
