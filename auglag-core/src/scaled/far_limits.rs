//! Limits such as 1e20, which stand for none.
//!
//! A barrier would drive the point towards the middle of them, and the fit of the scales would take them for sizes. So
//! the search leaves them out until it comes near one. The check always counts them.

use super::Problem;

/// A limit is far if it is beyond this, and this many times as large as any variable's start.
const LEAST_HORIZON: f64 = 1e9;
const HORIZON_RATIO: f64 = 1e5;

/// The horizon for a start whose largest variable has this magnitude.
pub(crate) fn horizon(start: f64) -> f64 {
    LEAST_HORIZON.max(HORIZON_RATIO * start)
}

pub fn set_horizon(problem: &mut Problem, start: f64) {
    problem.horizon = horizon(start);
    problem.far_limits.clear();
}

/// The limits that lie within the horizon.
#[inline]
pub(super) fn within_horizon(problem: &Problem, [lower, upper]: [f64; 2]) -> [f64; 2] {
    [
        if lower <= -problem.horizon { f64::NEG_INFINITY } else { lower },
        if upper >= problem.horizon { f64::INFINITY } else { upper },
    ]
}

/// Lists the bounds of variables that `declared_bounds` leaves out.
pub fn find_far_bounds(problem: &mut Problem) {
    problem.far_limits.clear();
    for j in 0..problem.n() {
        for (all, near) in
            problem.presolve.bounds[problem.variables[j] as usize].into_iter().zip(problem.declared_bounds(j))
        {
            if all != near {
                problem.far_limits.push((j as u32, all / problem.scales.variables[j]));
            }
        }
    }
}

/// Leaves out the far limit of a row whose other limit is near. A slack needs at least one.
pub(super) fn drop_far_limit(problem: &mut Problem, row: usize, limits: [f64; 2]) -> [f64; 2] {
    // A row keeps its sides when it is scaled again during a solve.
    let correction = problem.scales.corrections[row];
    let near = within_horizon(problem, limits.map(|limit| limit / correction)).map(|limit| limit * correction);
    let Some(side) =
        (0..2).find(|&side| near[side] != limits[side] && near[1 - side].abs() < problem.horizon * correction)
    else {
        return limits;
    };
    problem.far_limits.push(((problem.n() + row) as u32, limits[side]));
    near
}

/// Whether an element of w has gone a tenth of the way to a limit that was left out.
#[inline]
pub fn nears_far_limit(problem: &Problem, w: &[f64]) -> bool {
    problem.far_limits.iter().any(|&(index, limit)| w[index as usize] / limit > 0.1)
}

/// Users rely on their functions seeing no point outside the bounds.
#[inline]
pub(super) fn is_beyond_far_bound(problem: &Problem, x: &[f64]) -> bool {
    problem.far_limits.iter().any(|&(index, limit)| x.get(index as usize).is_some_and(|x| x / limit > 1.0))
}
