//! A bound on a relaxation's objective from a point on the way, so that a hopeless node needs no whole solve.
//!
//! For any multipliers of the right signs, the least of the Lagrangian within the bounds is below the optimum. A convex
//! Lagrangian lies above its tangent, whose least is easy to find. On an infeasible node the multipliers grow without
//! limit, and this bound with them.

use crate::model::{Functions, Terms};

/// A variable with no bound is taken to stay within this many times its size. That asks of its slope what a solve does.
const FARTHEST: f64 = 1e8;

/// Whether the objective stays above `cutoff` within the `bounds`. The functions must have been evaluated, to `objective`.
///
/// The tangent may lose only half of the margin. The point is then nearly stationary, so that on a model which is not
/// convex, the finding is as good as that of a local solve.
pub(crate) fn exceeds(
    cutoff: f64,
    bounds: &[[f64; 2]],
    (objective, duals): (f64, &[f64]),
    functions: &mut Functions,
    terms: &mut dyn Terms,
) -> bool {
    let structure = &functions.structure;
    let sense = structure.sense();
    let mut margin = sense * objective - cutoff;
    let mut multipliers = Vec::from_iter(duals.iter().map(|dual| sense * dual));
    for (row, multiplier) in multipliers.iter_mut().enumerate() {
        if *multiplier != 0.0 && !structure.is_definition(row) {
            let (lower, upper) = structure.limits(row);
            match if *multiplier > 0.0 { lower } else { upper } {
                limit if limit.is_finite() => margin += *multiplier * (limit - functions.rows[row]),
                _ => *multiplier = 0.0,
            }
        }
    }
    if !(margin > 0.0 && margin.is_finite()) {
        return false;
    }
    functions.differentiate(terms);
    let mut slopes = Vec::from_iter(functions.gradient.iter().map(|slope| sense * slope));
    functions.subtract_rows(&multipliers, &mut slopes);
    let structure = &functions.structure;
    let mut all_bounds =
        Vec::from_iter(structure.lower.iter().zip(&structure.upper).map(|(&lower, &upper)| [lower, upper]));
    functions.visible_variables.iter().zip(bounds).for_each(|(&j, &own)| all_bounds[j as usize] = own);
    let fall = |((slope, x), [lower, upper]): ((&f64, &f64), [f64; 2])| {
        let distance = if *slope > 0.0 { x - lower } else { upper - x };
        if distance == 0.0 { 0.0 } else { slope.abs() * distance.clamp(0.0, FARTHEST * x.abs().max(1.0)) }
    };
    slopes.iter().zip(&functions.x).zip(all_bounds).map(fall).sum::<f64>() <= margin / 2.0
}
