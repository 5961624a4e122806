//! Whether a strategy that has stalled is worth going on with, in scales that fit its last point.

use crate::linalg::max_norm;
use crate::method::iterate::{FEASIBLE, Iterate};
use crate::method::termination::Stall;
use crate::scaled::{OUTGROWN, Problem, Role, row_size};

/// Down from a steep start, each rescaling gains about eight digits.
const MOST_RESCALINGS: usize = 20;
/// Another follows only if the last one lowered f, or the violation, by this share.
const LEAST_GAIN: f64 = 0.1;
/// Scales no longer fit where a scaled variable is above this.
const FAR: f64 = 1e4;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Rescaling {
    count: usize,
    /// f and the violation in the user's units, where the strategy that is being continued last stalled.
    last_end: Option<[f64; 2]>,
}

impl Rescaling {
    pub fn is_due(&mut self, stall: Stall, iterate: &Iterate, problem: &Problem) -> bool {
        let point = &iterate.point;
        let end = [point.objective / problem.scales.objective.abs(), problem.violation(&point.rows).max(FEASIBLE)];
        let is_lower = |(last, now): (f64, f64)| last - now > LEAST_GAIN * last.abs().max(now.abs());
        let is_due = self.count < MOST_RESCALINGS
            && self.last_end.is_none_or(|last| last.into_iter().zip(end).any(is_lower))
            && match stall {
                Stall::FarLimit => true,
                Stall::Diverged | Stall::Undefined | Stall::OutOfSteps => false,
                _ if self.last_end.is_some_and(|last| end[1] > last[1].max(1.0)) => false,
                _ => is_out_of_scale(stall, iterate, problem),
            };
        self.count += usize::from(is_due);
        self.last_end = is_due.then_some(end);
        is_due
    }
}

fn is_out_of_scale(stall: Stall, Iterate { point, derivatives, .. }: &Iterate, problem: &Problem) -> bool {
    let is_off = |size: f64| size != 0.0 && !(OUTGROWN[0]..OUTGROWN[1]).contains(&size);
    let is_row_off = |i: usize| {
        problem.roles[i] == Role::General
            && is_off(row_size(derivatives, i, point.rows[i], problem.bounds[problem.n() + i]))
    };
    // The objective has no part in a conflict of the rows.
    let slope = if stall == Stall::LeastViolation { 0.0 } else { max_norm(&derivatives.gradient) };
    max_norm(point.x()) > FAR
        || (slope > 0.0 && is_off(slope.max(point.objective.abs())))
        || (0..problem.m()).any(is_row_off)
}
