//! The way from a point on its bounds back into the barrier.

use crate::method::iterate::{FIRST_TAU, Iterate, Task};
use crate::method::step::Steps;
use crate::scaled::{COLD_MARGIN, room};

/// The barrier starts again at this fraction of the error, but no lower than `LEAST_TAU`.
const TAU_SHARE: f64 = 1e-2;
const LEAST_TAU: f64 = 1e-8;
/// A point leaves its bounds this many times as far as τ asks, so that they do not cut its first steps short.
const ROOM: f64 = 10.0;

/// Moves a point off its bounds, just enough for a barrier that suits its error. Says whether the model is defined.
pub(crate) fn enter_barrier(iterate: &mut Iterate, steps: &mut Steps, task: &mut dyn Task) -> bool {
    let problem = task.problem();
    iterate.measure_without_barrier(problem);
    let tau = (TAU_SHARE * iterate.error(problem)).clamp(LEAST_TAU, FIRST_TAU);
    let point = &mut iterate.point;
    for ((side, z), &distance) in problem.sides.iter().zip(&mut point.z).zip(&point.distances) {
        *z = if *z > distance { *z } else { 0.0 };
        let most = room(side.limit, problem.bounds[side.index as usize], COLD_MARGIN);
        let wanted = (ROOM * tau / z.max(tau.sqrt())).min(most);
        if distance < wanted {
            point.w[side.index as usize] = side.limit + side.sign() * wanted;
        }
    }
    point.keep_inside(&problem.sides);
    point.z.iter_mut().zip(&point.distances).for_each(|(z, distance)| *z = z.max(tau / distance));
    iterate.subproblem.tau = tau;
    let is_defined = iterate.evaluate(task);
    steps.open(iterate, task.problem());
    is_defined
}
