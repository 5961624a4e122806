//! A damped Newton step on the equality rows alone. The objective has no say, and the bounds only cut the step off.

use super::active::ActiveSet;
use super::kkt::{Inertia, Kkt};
use crate::method::iterate::{Iterate, Point, Task};
use crate::scaled::Problem;

/// The δ, and the D of each row. Their product damps the directions in which the rows are singular.
const SHIFT: f64 = 1e-4;
const SOFTNESS: f64 = 1e-14;
/// A variable that the step would carry past a bound keeps this share of its distance.
const KEPT_DISTANCE: f64 = 1e-3;
/// Newton's method often makes the rows worse before it converges, so the sum of squares may rise by this factor.
const MOST_RISE: f64 = 1e4;
const MOST_HALVINGS: i32 = 6;

/// The sum of squares of the breaches.
fn breach(point: &Point, problem: &Problem) -> f64 {
    let rows = point.rows.iter().zip(&problem.bounds[problem.n()..]);
    rows.map(|(value, [lower, upper])| (lower - value).max(value - upper).max(0.0).powi(2)).sum()
}

/// Moves the iterate, with `trial` as the candidate, and returns the length of the step if it found one.
pub(super) fn step(
    active: &mut ActiveSet,
    trial: &mut Point,
    kkt: &mut Kkt,
    iterate: &mut Iterate,
    task: &mut dyn Task,
) -> Option<f64> {
    find_direction(active, kkt, iterate, task.problem())?;
    let most = MOST_RISE * breach(&iterate.point, task.problem());
    for length in (0..=MOST_HALVINGS).map(|halvings| 0.5f64.powi(halvings)) {
        trial.copy_from(&iterate.point);
        let problem = task.problem();
        for ((x, dx), [lower, upper]) in trial.w[..problem.n()].iter_mut().zip(&active.step).zip(&problem.bounds) {
            let [least, most] = [lower, upper]
                .map(|bound| if bound.is_finite() { bound + KEPT_DISTANCE * (*x - bound) } else { *bound });
            *x = (*x + length * dx).max(least).min(most);
        }
        if trial.evaluate(task) && breach(trial, task.problem()) < most && iterate.advance(trial, task) {
            iterate.subproblem.tau = 0.0;
            iterate.measure_without_barrier(task.problem());
            return Some(length);
        }
    }
    None
}

fn find_direction(active: &mut ActiveSet, kkt: &mut Kkt, iterate: &mut Iterate, problem: &Problem) -> Option<()> {
    let n = problem.n();
    active.hold_equalities(problem);
    iterate.derivatives.hessian_mut().fill(0.0);
    active.blank_matrix(SOFTNESS, kkt, iterate);
    active.rhs.fill(0.0);
    for row in (0..problem.m()).filter(|&row| problem.is_equality(row)) {
        active.rhs[n + row] = problem.bounds[n + row][0] - iterate.point.rows[row];
    }
    loop {
        (kkt.factor_shifted(&active.values, SHIFT) == Inertia::Right).then_some(())?;
        let residual = active.solve_blanked(kkt, &iterate.derivatives);
        if !kkt.takes_safer_pivots(residual) {
            kkt.shift = 0.0;
            return Some(());
        }
    }
}
