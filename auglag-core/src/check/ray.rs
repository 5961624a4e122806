//! The evidence that f improves without limit: a feasible point, and a point very far from it at which f still falls.
//!
//! The line between them is a ray of the linear rows and the bounds. Curved rows need only hold at its far end.

use super::{Check, Place, Refusal, Subject, Test, VIOLATION, breach, for_each_slope, sense};
use crate::linalg::larger;

/// The far point is this far from the feasible one, or f has fallen by the square of it.
pub(crate) const RAY_LENGTH: f64 = 1e20;
/// Along curved rows rounding ends a descent sooner, so there f need only fall to this many times its first size.
pub(crate) const PLUNGE: f64 = 1e12;
/// Out there, a row holds to this share of its terms, and a limit is approached by no more than this share of the way.
const STRAIGHT: f64 = 1e-9;
/// A variable has run away with the farthest one if it has gone at least this power of its way.
pub(crate) const RUNAWAY_POWER: f64 = 0.3;
/// Going as far again must gain this share of the fall so far. A logarithm does, and 1/x does not.
const STILL_FALLING: f64 = 1e-3;

/// `sizes` must be those at `from`.
pub(super) fn test_ray(check: &mut Check, subject: &mut Subject<'_>, from: &[f64], x: &[f64]) -> Result<(), Refusal> {
    let first = check.sizes.objective;
    check.weights.copy_from_slice(&check.sizes.rows);
    check.sizes.measure(subject, x)?;
    let (Subject { functions, terms, domain }, sizes) = (subject, &mut check.sizes);
    let structure = &functions.structure;
    let own = || (0..x.len()).filter(|&j| structure.defining_row(j).is_none());
    let way = own().map(|j| (x[j] - from[j]).abs()).fold(0.0, larger);
    let fall = sense(functions) * (first - sizes.objective);
    let least_fall = if structure.jacobian_entries.is_empty() { RAY_LENGTH * RAY_LENGTH } else { PLUNGE };
    let is_far = way >= RAY_LENGTH || fall > least_fall * first.abs().max(1.0);
    let is_blocked = |change: f64, [lower, upper]: [f64; 2], slope: f64| {
        (if change > 0.0 { upper } else { lower }).is_finite() && change.abs() > STRAIGHT * slope * way
    };
    if let Some(j) = own().find(|&j| is_blocked(x[j] - from[j], [structure.lower[j], structure.upper[j]], 1.0)) {
        return Err(Refusal::of(Test::Ray, Place::Variable(j)));
    }
    let steepest = &mut sizes.row_sizes;
    steepest.fill(0.0);
    for_each_slope(functions, |i, _, slope| steepest[i] = larger(steepest[i], slope.abs()));
    for i in (0..sizes.rows.len()).filter(|&i| sizes.is_limited(i)) {
        let (value, limits) = (sizes.rows[i], sizes.limits[i]);
        let allowed = VIOLATION.max(STRAIGHT * sizes.row_terms[i]);
        Refusal::unless_within(Test::Violation, Place::Row(i), breach(value, limits), allowed)?;
        if is_blocked(value - check.weights[i], limits, sizes.row_sizes[i]) {
            return Err(Refusal::of(Test::Ray, Place::Row(i)));
        }
    }
    // Only the variables that ran away go on. Along curved rows, some run only as a root of the others.
    let least = if structure.jacobian_entries.is_empty() { STRAIGHT * way } else { way.powf(RUNAWAY_POWER) };
    for (j, further) in functions.x.iter_mut().enumerate().filter(|&(j, _)| (x[j] - from[j]).abs() >= least) {
        *further = (2.0 * x[j] - from[j]).max(domain[j][0]).min(domain[j][1]);
    }
    let next_fall = sense(functions) * (sizes.objective - functions.evaluate(*terms));
    // Along a level direction, the play that the rows were given would pass for a fall.
    let fall_terms: f64 =
        x.iter().zip(from).zip(&functions.gradient).map(|((x, from), slope)| ((x - from) * slope).abs()).sum();
    let is_falling = is_far && fall > VIOLATION * fall_terms && next_fall > STILL_FALLING * fall;
    if is_falling { Ok(()) } else { Err(Refusal::of(Test::Ray, Place::Objective)) }
}
