//! How long a later attempt may take to overturn a conflict.

use crate::method::iterate::Iterate;
use crate::scaled::Problem;

/// It has this many steps in a row in which it stays about as far from the rows as the conflict was.
const MOST_STEPS: usize = 100;
/// It is clearly nearer at this share of that violation.
const NEARER: f64 = 0.1;
/// Rows that miss by less than this, scaled, have nearly held. That sets no limit.
const NEAR_MISS: f64 = 1e-3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Appeal {
    /// The violation at the conflict. It is in the user's units, which all attempts share.
    violation: f64,
    steps: usize,
}

impl Appeal {
    pub fn against(conflict: &Iterate, problem: &Problem) -> Option<Self> {
        let violation = problem.violation(&conflict.point.rows);
        (conflict.measures.infeasibility > NEAR_MISS).then_some(Self { violation, steps: 0 })
    }

    /// Gives a new start its own steps.
    pub fn renew(&mut self) {
        self.steps = 0;
    }

    /// Counts a step.
    pub fn watch(&mut self, iterate: &Iterate, problem: &Problem) {
        let is_nearer = problem.violation(&iterate.point.rows) <= NEARER * self.violation;
        self.steps = if is_nearer { 0 } else { self.steps + 1 };
    }

    pub fn has_failed(self) -> bool {
        self.steps > MOST_STEPS
    }
}
