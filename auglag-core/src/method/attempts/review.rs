//! The review of where the outer loop ended: a saddle, of f or of the violation, is no place for a verdict.

use super::snapshot::Snapshot;
use crate::base::Status;
use crate::method::iterate::{Iterate, Original};
use crate::method::schedule::{enter_barrier, first_penalty};
use crate::method::step::{Steps, WORTHWHILE};
use crate::method::verdict::{has_plunged, has_run_away, is_feasible_descent};
use crate::scaled::Problem;

/// How many saddles of f one attempt may leave. Each must lead to a better answer.
const MOST_SADDLES: usize = 20;
/// And how many of the violation, each of which costs a whole climb of the penalty.
const MOST_INFEASIBLE_SADDLES: usize = 2;
/// The Newton steps that may bring a point that has fallen away back to the rows.
const MOST_RETURN_STEPS: usize = 12;

fn has_fallen_away(iterate: &Iterate, problem: &Problem) -> bool {
    has_run_away(iterate, problem) || has_plunged(iterate)
}

#[derive(Debug)]
pub(super) struct Review {
    /// The last point that was left as a saddle.
    saddle: Snapshot,
    /// Its status, if it was an answer. It stands if nothing better turns up.
    answer: Option<Status>,
    saddles: usize,
}

impl Review {
    pub fn new(problem: &Problem) -> Self {
        Self { saddle: Snapshot::new(problem), answer: None, saddles: 0 }
    }

    pub fn forget(&mut self) {
        self.answer = None;
        self.saddles = 0;
    }

    /// The verdict, or `None` if there is a way on. Then the iterate is ready for a new outer loop.
    pub fn verdict(
        &mut self,
        status: Status,
        iterate: &mut Iterate,
        steps: &mut Steps,
        original: &mut Original<'_>,
    ) -> Option<Status> {
        if status.is_interruption() {
            return Some(status);
        }
        if !status.is_answer() && has_fallen_away(iterate, original.problem) {
            return Some(if self.falls_on_the_rows(iterate, steps, original) { Status::Unbounded } else { status });
        }
        if let Some(earlier) = self.answer {
            let gain = self.saddle.gain(iterate, original.problem);
            if !status.is_answer() || gain <= WORTHWHILE * self.saddle.point.objective.abs() {
                // Without unique multipliers, a minimum too can show negative curvature.
                self.saddle.restore(iterate, original);
                return Some(if status.is_answer() { earlier } else { Status::Approximate });
            }
        }
        let may_be_saddle = match status {
            Status::Infeasible => self.saddles < MOST_INFEASIBLE_SADDLES,
            _ => status.is_answer() && steps.kkt.shift > 0.0 && self.saddles < MOST_SADDLES,
        };
        if may_be_saddle && self.leave(status, iterate, steps, original) { None } else { Some(status) }
    }

    /// A fall outruns the penalty, and leaves curved rows behind. Says whether f is still that low back on them.
    fn falls_on_the_rows(&mut self, iterate: &mut Iterate, steps: &mut Steps, original: &mut Original<'_>) -> bool {
        self.saddle.take(iterate, original.problem);
        for _ in 0..MOST_RETURN_STEPS {
            if is_feasible_descent(iterate, original.problem) {
                return true;
            }
            if !steps.root_step(iterate, original) || !has_fallen_away(iterate, original.problem) {
                break;
            }
        }
        self.saddle.restore(iterate, original);
        false
    }

    fn leave(&mut self, status: Status, iterate: &mut Iterate, steps: &mut Steps, original: &mut Original<'_>) -> bool {
        self.saddle.take(iterate, original.problem);
        if !steps.leave_saddle(iterate, original) {
            return false;
        }
        self.saddles += 1;
        self.answer = status.is_answer().then_some(status);
        if !status.is_answer() {
            iterate.point.y.fill(0.0);
        }
        iterate.subproblem.mu.copy_from_slice(&iterate.point.y);
        iterate.subproblem.rho = first_penalty(original.problem);
        let is_defined = enter_barrier(iterate, steps, original);
        if !is_defined {
            self.saddle.restore(iterate, original);
        }
        is_defined
    }
}
