//! Sharpens an answer until rounding stops it, so that zero can be told from small.

use crate::method::iterate::{Iterate, Original, SavedPoint};
use crate::method::step::{ACTIVE_SET_PENALTY, Barrier, Steps};

/// The τ that the barrier goes on to, in at most this many steps.
const EXHAUSTED: f64 = 1e-18;
const EXHAUSTING_STEPS: usize = 25;
/// Enough steps for rounding to end even the linear convergence at a singular solution.
const MOST_POLISHING_STEPS: usize = 40;

/// Takes active-set steps on the exact limits while they lower σ. It leaves the Hessian up to date.
pub(crate) fn polish(iterate: &mut Iterate, steps: &mut Steps, original: &mut Original<'_>) {
    exhaust_barrier(iterate, steps, original);
    original.problem.relaxation = 0.0;
    original.problem.place_bounds();
    iterate.subproblem.rho = ACTIVE_SET_PENALTY;
    iterate.update_multipliers();
    iterate.measure_without_barrier(original.problem);
    steps.active.guess(iterate, original.problem);
    let mut residual = iterate.natural_residual(original.problem);
    for _ in 0..MOST_POLISHING_STEPS {
        if residual == 0.0 || !steps.active_step(iterate, original) {
            break;
        }
        iterate.update_multipliers();
        let before = std::mem::replace(&mut residual, iterate.natural_residual(original.problem));
        if residual >= before {
            steps.step_back(iterate, original);
            break;
        }
    }
    steps.curve(iterate, original);
}

/// Goes on towards τ = 0, so that each bound is clearly either active or not.
fn exhaust_barrier(iterate: &mut Iterate, steps: &mut Steps, original: &mut Original<'_>) {
    let mut best = SavedPoint::new(original.problem);
    best.store(&iterate.point);
    let mut least_residual = iterate.natural_residual(original.problem);
    for _ in 0..EXHAUSTING_STEPS {
        if iterate.subproblem.tau == 0.0 || least_residual <= EXHAUSTED.sqrt() {
            break;
        }
        iterate.update_multipliers();
        if !steps.barrier_step(Barrier::Adaptive, EXHAUSTED, iterate, original) {
            break;
        }
        let residual = iterate.natural_residual(original.problem);
        if residual < least_residual {
            least_residual = residual;
            best.store(&iterate.point);
        }
    }
    iterate.return_to(&best, original);
}
