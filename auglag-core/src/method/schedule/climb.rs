//! The way back to the rows after a failed search: a climb of the penalty, under a barrier that dwarfs the objective.
//!
//! So only the violation is minimised, and from the middle of the bounds, where steps are long. A soft ρ damps the
//! first steps, as in the Levenberg–Marquardt method. With a low τ, the objective would profit from that softness.

use crate::linalg::max_norm;
use crate::method::iterate::Iterate;

/// A climb is for rows that miss by more than the first of these, and ends when they are within the second.
const FAR: f64 = 1e-3;
const NEAR: f64 = 1e-4;
/// τ is this many times the objective's slope.
const BARRIER_MARGIN: f64 = 3.0;
/// The first ρ makes ρ h this many times τ. It grows by `ROUND_GROWTH` for each new climb, or the method could cycle.
const FIRST_PULL: f64 = 10.0;
const ROUND_GROWTH: f64 = 3.0;
/// ρ grows by this after each step of at least `LONG_STEP`.
const GROWTH: f64 = 10.0;
const LONG_STEP: f64 = 0.5;

/// Without bounds there is no barrier to hold the objective back.
pub(super) fn is_called_for(iterate: &Iterate) -> bool {
    iterate.measures.infeasibility > FAR && !iterate.point.z.is_empty()
}

/// Forgets the multipliers, and sets τ and ρ for the climb number `round`.
pub(super) fn begin(iterate: &mut Iterate, round: i32) {
    let Iterate { point, subproblem, .. } = iterate;
    let tau = BARRIER_MARGIN * max_norm(&iterate.derivatives.gradient).max(1.0);
    subproblem.set_barrier(tau);
    subproblem.rho = tau * ROUND_GROWTH.powi(round - 1) * (FIRST_PULL / iterate.measures.infeasibility).max(1.0);
    subproblem.mu.fill(0.0);
    point.y.fill(0.0);
    point.z.iter_mut().zip(&point.distances).for_each(|(z, distance)| *z = tau / distance);
    // With y = 0 the first steps are Gauss–Newton's. Where the rows cannot hold, those fail, and need the curvature.
    if round % 2 == 0 {
        iterate.clear_mismatch();
    }
}

/// After a step of this `length`. Says whether the climb goes on.
pub(super) fn advance(iterate: &mut Iterate, length: f64) -> bool {
    let goes_on = iterate.measures.infeasibility > NEAR;
    if goes_on && length >= LONG_STEP {
        iterate.update_multipliers();
        iterate.set_penalty(GROWTH * iterate.subproblem.rho);
    }
    goes_on
}
