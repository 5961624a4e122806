//! Decides when the solver's own Newton steps take over from real-time ones.
//!
//! A real-time step has no line search and gives no verdict. So where steps on the same data stop shrinking, or have all
//! but vanished, the rest is left to the method that has both.

use super::Stride;

/// After this many steps on the same data, each must be shorter than this share of the one before.
const FREE_STEPS: usize = 4;
const SHRINKING: f64 = 0.7;
/// Where the rows cannot hold, a step this short has found the least violation. No other method would do better.
const SETTLED: f64 = 1e-3;
/// A step shorter than this many tolerances may have ended on a solution.
const NEARLY_SOLVED: f64 = 100.0;
/// A verdict costs about two steps. While new data keep coming, it is sought only once the plan is at rest.
const AT_REST: f64 = 1e-4;

/// The steps since the data or the plan last changed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Pace {
    steps: usize,
    last_length: f64,
    /// Whether the last step did not shrink as it should.
    is_lost: bool,
}

impl Pace {
    pub fn after(self, stride: Stride) -> Self {
        let is_slow = self.steps >= FREE_STEPS && stride.length > SHRINKING * self.last_length;
        let is_lost = is_slow && !(stride.is_relaxed && stride.length < SETTLED);
        Self {
            steps: self.steps + 1,
            last_length: if stride.is_relaxed { stride.length.max(SETTLED) } else { stride.length },
            is_lost,
        }
    }

    pub fn is_lost(self) -> bool {
        self.is_lost
    }

    pub fn is_repeat(self) -> bool {
        self.steps > 1
    }

    /// Whether to seek a verdict. `was_solved` says whether the plan before the last step had one.
    pub fn may_be_solved(self, tolerance: f64, was_solved: bool) -> bool {
        let share = if was_solved || self.is_repeat() { NEARLY_SOLVED } else { AT_REST };
        self.last_length < SETTLED.min(share * tolerance)
    }
}
