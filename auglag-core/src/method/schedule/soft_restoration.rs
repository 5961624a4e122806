//! The soft restoration, which follows a failed search: a rising penalty, under a barrier as steep as the objective.
//!
//! So it is the violation that is minimised, and from the middle of the bounds, where steps are long. A soft ρ damps
//! the first steps, as in the Levenberg–Marquardt method. With a low τ, the objective would profit from that softness.

use crate::linalg::max_norm;
use crate::method::iterate::Iterate;
use crate::scaled::Problem;

/// It is for rows that miss by more than this, and ends when they are within it.
const NEAR: f64 = 1e-3;
/// The first ρ makes ρ h this many times τ. It grows by `ROUND_GROWTH` for each new one, or the method could cycle.
const FIRST_PULL: f64 = 10.0;
const ROUND_GROWTH: f64 = 3.0;
/// ρ grows by this after each step of at least `LONG_STEP`.
const GROWTH: f64 = 10.0;
const LONG_STEP: f64 = 0.5;
/// Once ρ is this many times τ, it has done its work if it accounts for less than this share of the infeasibility.
const STIFF: f64 = 1e5;
const GIVE_SHARE: f64 = 0.1;
/// ‖h‖ is at its least after two rises that change it by less than `SETTLED`, with multipliers `OVERWHELMING` times τ.
const SETTLED: f64 = 1e-3;
const OVERWHELMING: f64 = 1e7;

/// What comes after a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    GoesOn,
    Arrived,
    /// The violation is as small as it gets from here.
    LeastViolation,
}

#[derive(Clone, Debug)]
pub(super) struct SoftRestoration {
    /// ‖h‖₂ at the last rise of ρ.
    norm: f64,
    /// Whether that rise changed it by less than `SETTLED`.
    was_settled: bool,
}

impl SoftRestoration {
    /// Without bounds there is no barrier to hold the objective back.
    pub fn is_called_for(iterate: &Iterate) -> bool {
        iterate.measures.infeasibility > NEAR && !iterate.point.z.is_empty()
    }

    /// Forgets the multipliers, and sets τ and ρ for the restoration number `round`.
    pub fn begin(iterate: &mut Iterate, problem: &Problem, round: i32) -> Self {
        iterate.point.y.fill(0.0);
        // Unlike the plain gradient, this one reaches through the definitions.
        iterate.update_lagrangian(problem);
        let Iterate { point, subproblem, .. } = iterate;
        let tau = max_norm(&iterate.lagrangian).max(1.0);
        subproblem.set_barrier(tau);
        subproblem.rho = tau * ROUND_GROWTH.powi(round - 1) * (FIRST_PULL / iterate.measures.infeasibility).max(1.0);
        subproblem.mu.fill(0.0);
        point.z.iter_mut().zip(&point.distances).for_each(|(z, distance)| *z = tau / distance);
        // With y = 0 the first steps are Gauss–Newton's. Where the rows cannot hold, those fail, and need the curvature.
        if round % 2 == 0 {
            iterate.clear_mismatch();
        }
        Self { norm: f64::INFINITY, was_settled: false }
    }

    /// After a step of this `length`.
    pub fn advance(&mut self, iterate: &mut Iterate, length: f64) -> Outcome {
        let (infeasibility, tau) = (iterate.measures.infeasibility, iterate.subproblem.tau);
        if infeasibility <= NEAR {
            return Outcome::Arrived;
        } else if length < LONG_STEP {
            return Outcome::GoesOn;
        }
        let norm = iterate.point.infeasibilities().map(|h| h * h).sum::<f64>().sqrt();
        let is_settled = (std::mem::replace(&mut self.norm, norm) / norm - 1.0).abs() < SETTLED;
        let was_settled = std::mem::replace(&mut self.was_settled, is_settled);
        if is_settled && was_settled && max_norm(&iterate.point.y) >= OVERWHELMING * tau {
            return Outcome::LeastViolation;
        }
        // What is left is the error of the steps, which no penalty mends.
        if iterate.subproblem.rho >= STIFF * tau && iterate.largest_give() < GIVE_SHARE * infeasibility {
            return Outcome::Arrived;
        }
        iterate.update_multipliers();
        iterate.set_penalty(GROWTH * iterate.subproblem.rho);
        Outcome::GoesOn
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::method::fixture::Quadratic;
    use crate::model::RowKind;

    #[test]
    fn a_violation_is_least_only_where_it_is_level_and_the_multipliers_are_huge() {
        let model =
            Quadratic { bounds: [[0.0, 1.0]; 2], sum: Some((RowKind::General, [5.0; 2])), ..Quadratic::default() };
        model.at([0.9, 0.9], 0.0, |it, _, task| {
            let mut restoration = SoftRestoration::begin(it, task.problem, 1);
            // The first rise has none to compare with.
            for (y, outcome) in
                [(1e9, Outcome::GoesOn), (1e9, Outcome::GoesOn), (1e3, Outcome::GoesOn), (1e9, Outcome::LeastViolation)]
            {
                it.point.y.fill(-y);
                assert_eq!(restoration.advance(it, 1.0), outcome);
            }
        });
    }
}
