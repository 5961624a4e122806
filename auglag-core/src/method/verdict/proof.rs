//! Checks a proof that the linear rows and the bounds cannot all hold (Farkas's lemma).

use crate::method::iterate::Iterate;
use crate::scaled::{Problem, Role};

/// A multiplier below this share of the largest is no part of the proof.
const NEGLIGIBLE: f64 = 1e-6;
/// A variable drops out of the sum of the rows if no more than this share of its terms is left.
const CANCELLED: f64 = 1e-3;

/// Whether the sum of the linear rows, weighted by their multipliers, cannot hold within the bounds.
///
/// The test has no unit, so poor scales can cost a proof, but cannot make a false one.
pub(crate) fn is_contradiction(Iterate { point, derivatives, .. }: &Iterate, problem: &Problem) -> bool {
    let linear = || point.y.iter().enumerate().filter(|&(i, _)| problem.roles[i] == Role::Linear);
    let least = NEGLIGIBLE * linear().map(|(_, y)| y.abs()).fold(0.0, f64::max);
    // The least that weight · value can be, between these limits.
    let lowest = |weight: f64, [lower, upper]: [f64; 2]| weight * if weight > 0.0 { lower } else { upper };
    let mut columns = vec![[0.0; 2]; problem.n()];
    let mut excess = 0.0;
    for (i, &y) in linear().filter(|(_, y)| y.abs() > least) {
        excess += lowest(-y, problem.bounds[problem.n() + i]);
        for (j, slope) in derivatives.row(i) {
            columns[j][0] += y * slope;
            columns[j][1] += (y * slope).abs();
        }
    }
    for (([sum, terms], &bounds), x) in columns.into_iter().zip(&problem.bounds).zip(point.x()) {
        excess += if sum.abs() <= CANCELLED * terms { sum * x } else { lowest(sum, bounds) };
    }
    excess > 0.0
}
