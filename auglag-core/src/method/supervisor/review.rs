//! A saddle is no place to end, and nor is a concave kink. The solve goes on from beside it.

use super::snapshot::Snapshot;
use crate::check::{Check, Verdict};
use crate::method::iterate::{Iterate, Original};
use crate::method::schedule::{enter_barrier, first_penalty};
use crate::method::step::Steps;
use crate::method::termination::is_feasible;
use crate::scaled::Problem;

/// How many saddles one strategy may leave. Each must lead to a better answer.
const MOST_SADDLES: usize = 20;

#[derive(Debug)]
pub(super) struct Review {
    /// The last point that was left.
    saddle: Snapshot,
    /// Its verdict, if it was an answer. That stands if nothing better turns up.
    answer: Option<Verdict>,
    saddles: usize,
}

impl Review {
    pub fn new(problem: &Problem) -> Self {
        Self { saddle: Snapshot::new(problem), answer: None, saddles: 0 }
    }

    pub fn forget(&mut self) {
        (self.answer, self.saddles) = (None, 0);
    }

    /// Goes back to the answer that was left, unless the iterate is feasible and better. Without unique multipliers,
    /// a minimum too can show negative curvature.
    pub fn uphold(
        &mut self,
        later: Option<Verdict>,
        iterate: &mut Iterate,
        original: &mut Original<'_>,
    ) -> Option<Verdict> {
        let earlier = self.answer.take()?;
        let is_answer = later.is_some();
        // An equal answer that is clear of the kink is a minimum, which the one on the kink may not be.
        let is_clear = earlier.is_on_concave_kink() && later.is_some_and(|later| !later.is_on_concave_kink());
        let is_better = self.saddle.lead(iterate, original.problem) > if is_clear { -1.0 } else { 1.0 };
        if is_better && (is_answer || is_feasible(&iterate.point, original.problem)) {
            return None;
        }
        self.saddle.restore(iterate, original);
        Some(if is_answer { earlier } else { earlier.doubted() })
    }

    /// Leaves an answer for a better point beside it, and says whether there is one. Each active-set step has checked
    /// the curvature already, so only an answer of the barrier `may_be_saddle`.
    pub fn leave_answer(
        &mut self,
        (verdict, check): (Verdict, &Check),
        may_be_saddle: bool,
        iterate: &mut Iterate,
        steps: &mut Steps,
        original: &mut Original<'_>,
    ) -> bool {
        if self.saddles >= MOST_SADDLES || !(may_be_saddle || verdict.is_on_concave_kink()) {
            return false;
        }
        self.saddle.take(iterate, original.problem);
        if verdict.is_on_concave_kink() {
            let problem = &*original.problem;
            for (j, (&variable, unit)) in problem.variables.iter().zip(&problem.scales.variables).enumerate() {
                let [lower, upper] = problem.bounds[j];
                iterate.point.w[j] =
                    (iterate.point.w[j] + check.step_across_kink()[variable as usize] / unit).clamp(lower, upper);
            }
            iterate.evaluate(original);
        } else if !steps.leave_saddle(iterate, original) {
            return false;
        }
        let has_left = self.go_on(iterate, steps, original);
        self.answer = has_left.then_some(verdict);
        has_left
    }

    /// Makes the iterate ready for a new outer loop, unless the model is not defined there.
    fn go_on(&mut self, iterate: &mut Iterate, steps: &mut Steps, original: &mut Original<'_>) -> bool {
        self.saddles += 1;
        iterate.subproblem.mu.copy_from_slice(&iterate.point.y);
        iterate.subproblem.rho = first_penalty(original.problem);
        let is_defined = enter_barrier(iterate, steps, original);
        if !is_defined {
            self.saddle.restore(iterate, original);
        }
        is_defined
    }
}
