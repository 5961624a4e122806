//! The signs that a solve will find no answer.

use super::answer::VIOLATION;
use crate::base::Status;
use crate::linalg::max_norm;
use crate::method::iterate::{Iterate, Point};
use crate::scaled::{Problem, Role, row_size};

/// A variable beyond this, both scaled and in the user's units, has run away.
const RUNAWAY: f64 = 1e20;
/// So has an objective below minus this. It can fall faster than any variable grows, and overflow first.
const RUNAWAY_OBJECTIVE: f64 = 1e40;
/// A solve that stalls after f has fallen to this many times its first size was on its way there.
const PLUNGE: f64 = 1e12;
/// With a penalty above this, and multipliers that dwarf the objective's gradient, only the violation is minimised.
const OVERWHELMING_PENALTY: f64 = 1e14;
const OVERWHELMING_MULTIPLIERS: f64 = 1e10;
const LARGEST_PENALTY: f64 = 1e20;

/// Scales no longer fit where a scaled variable is above this, or a function's size is outside `FITTING`.
const FAR: f64 = 1e4;
const FITTING: [f64; 2] = [1e-4, 1e6];
/// A row has a part in a conflict if its multiplier is this share of the largest.
const CONFLICT_SHARE: f64 = 1e-3;

/// Whether the rows hold, both scaled and in the user's units.
pub(crate) fn is_feasible(point: &Point, problem: &Problem) -> bool {
    let allowed = VIOLATION * problem.scales.zero();
    point
        .rows
        .iter()
        .zip(&problem.bounds[problem.n()..])
        .all(|(value, [lower, upper])| (lower - value).max(value - upper) <= allowed)
        && problem.violation(&point.rows) <= VIOLATION
}

/// Whether the point is so far from where the scales were taken that they no longer fit what led to this `verdict`.
pub(crate) fn is_out_of_scale(verdict: Status, iterate: &Iterate, problem: &Problem) -> bool {
    let y = &iterate.point.y;
    let least = CONFLICT_SHARE * max_norm(y);
    max_norm(iterate.point.x()) > FAR
        || match verdict {
            Status::Infeasible => (0..y.len()).any(|i| y[i].abs() >= least && is_row_out_of_scale(i, iterate, problem)),
            _ => are_functions_out_of_scale(iterate, problem),
        }
}

fn is_off(size: f64) -> bool {
    size != 0.0 && !(FITTING[0]..FITTING[1]).contains(&size)
}

fn is_row_out_of_scale(i: usize, Iterate { point, derivatives, .. }: &Iterate, problem: &Problem) -> bool {
    problem.roles[i] == Role::General
        && is_off(row_size(derivatives, i, point.rows[i], problem.bounds[problem.n() + i]))
}

pub(super) fn are_functions_out_of_scale(iterate: &Iterate, problem: &Problem) -> bool {
    let slope = max_norm(&iterate.derivatives.gradient);
    (slope > 0.0 && is_off(slope.max(iterate.point.objective.abs())))
        || (0..problem.m()).any(|i| is_row_out_of_scale(i, iterate, problem))
}

/// `Err` with the reason, if going on is pointless.
pub(crate) fn hopeless(iterate: &Iterate, problem: &Problem) -> Result<(), Status> {
    if has_run_away(iterate, problem) {
        Err(Status::Unbounded)
    } else if is_overwhelmed(iterate) {
        Err(Status::Infeasible)
    } else {
        Ok(())
    }
}

/// Whether the objective has left all reason behind, or is still falling where a variable has.
pub(crate) fn has_run_away(iterate: &Iterate, problem: &Problem) -> bool {
    let point = &iterate.point;
    let mut variables = point.x().iter().zip(&problem.scales.variables).zip(&problem.is_hidden);
    let is_far = max_norm(point.x()) > RUNAWAY
        && variables.any(|((x, unit), hidden)| !hidden && x.abs() * unit.min(1.0) > RUNAWAY);
    // A variable can also overshoot that far on the way down a steep slope.
    let is_low = point.objective <= 0.0 || max_norm(&iterate.derivatives.gradient) < 1.0;
    (is_far && is_low) || point.objective < -RUNAWAY_OBJECTIVE
}

/// Whether f has fallen so far that rounding may stop it before it counts as run away.
pub(crate) fn has_plunged(iterate: &Iterate) -> bool {
    iterate.point.objective < -PLUNGE * iterate.first_objective.abs().max(1.0)
}

/// Whether the penalty has grown until the rows are as nearly met as they can be, and they are not met.
pub(crate) fn is_overwhelmed(iterate: &Iterate) -> bool {
    let rho = iterate.subproblem.rho;
    rho > LARGEST_PENALTY
        || (rho > OVERWHELMING_PENALTY
            && iterate.measures.infeasibility > VIOLATION.max(2.0 * iterate.measures.mismatch)
            && max_norm(&iterate.point.y)
                >= OVERWHELMING_MULTIPLIERS * max_norm(&iterate.derivatives.gradient).max(1.0))
}

/// Whether f is lower than at the start, at a point that is feasible to the rounding of its terms.
pub(crate) fn is_feasible_descent(iterate: &Iterate, problem: &Problem) -> bool {
    let point = &iterate.point;
    let holds = |(i, _): (usize, f64)| {
        let terms: f64 = iterate.derivatives.row(i).map(|(j, slope)| (slope * point.w[j]).abs()).sum();
        let [lower, upper] = problem.bounds[problem.n() + i];
        (lower - point.rows[i]).max(point.rows[i] - upper) <= VIOLATION * terms.max(1.0)
    };
    iterate.has_met_linear_rows
        && point.objective < iterate.first_objective
        && problem.unscaled_rows(&point.rows).all(holds)
}

/// The verdict that the point bears out. `met_undefined` is whether the last trial was not finite.
pub(crate) fn confirm(status: Status, met_undefined: bool, iterate: &Iterate, problem: &Problem) -> Status {
    match status {
        Status::Unbounded if !is_feasible_descent(iterate, problem) => Status::Stalled,
        Status::Stalled if has_plunged(iterate) && is_feasible_descent(iterate, problem) => Status::Unbounded,
        Status::Stalled if met_undefined => Status::EvaluationError,
        Status::Infeasible if is_feasible(&iterate.point, problem) => Status::Stalled,
        _ => status,
    }
}
