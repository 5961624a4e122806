//! The tests that evaluate the model beside the answer, where derivatives may mislead.

use super::sizes::{Sizes, unit};
use super::{
    Check, Evidence, Limits, Place, ROUNDING, Refusal, Subject, TOLERANCES, Tally, Test, breach, for_each_slope, sense,
};
use crate::linalg::{dot, larger, max_norm, scatter};
use crate::model::Functions;

/// A kink is looked for this far away, as a share of each variable's unit.
const KINK_REACH: f64 = 1e-2;
/// Nothing stops a variable on a plateau, so it may end this many decades beyond the edge.
const PLATEAU_DECADES: i32 = 30;

/// dᵀ H d, and the sum of its terms' magnitudes.
fn curvature_along(functions: &Functions, d: impl Fn(usize) -> f64) -> (f64, f64) {
    let entries = functions.structure.hessian_entries.iter().zip(&functions.hessian);
    let terms = entries.map(|(&[j, k], h)| d(j as usize) * h * d(k as usize) * if j == k { 1.0 } else { 2.0 });
    terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()))
}

/// How much lower f is at `point`, less what any new breach is worth. 0 if a row breaks.
fn fall_at(
    sizes: &Sizes,
    tolerance: f64,
    Subject { functions, terms, domain }: &mut Subject<'_>,
    evidence: Evidence<'_>,
    point: impl Fn(usize) -> f64,
) -> f64 {
    for (j, x) in functions.x.iter_mut().enumerate() {
        *x = point(j).max(domain[j][0]).min(domain[j][1]);
    }
    let mut fall = sense(functions) * (sizes.objective - functions.evaluate(*terms));
    for i in (0..sizes.rows.len()).filter(|&i| sizes.is_limited(i)) {
        let [before, after] = [sizes.rows[i], functions.rows[i]].map(|value| breach(value, sizes.limits[i]));
        let new = after - before.max(0.0);
        if new.is_nan() || new > tolerance * sizes.row_sizes[i].min(1.0) + ROUNDING * sizes.row_terms[i] {
            return 0.0;
        }
        fall -= 2.0 * evidence.duals[i].abs() * new.max(0.0);
    }
    fall
}

/// A step from a shifted Hessian is too short to show the gain. So it is lengthened until its slope promises twice
/// the `least` fall that refutes a verdict. If f falls less than that there, it has bent upwards on the way.
pub(super) fn test_along_step(
    check: &mut Check,
    subject: &mut Subject<'_>,
    evidence: Evidence<'_>,
    least: Limits,
    tally: &mut Tally,
) -> Result<(), Refusal> {
    let descent = -sense(subject.functions) * dot(&subject.functions.gradient, evidence.step);
    if descent <= 2.0 * curvature_along(subject.functions, |j| evidence.step[j]).0.max(0.0) {
        return Ok(());
    }
    for fall in [least.solved, least.approximate] {
        let found = fall_at(&check.sizes, check.tolerance, subject, evidence, |j| {
            evidence.x[j] + 2.0 * fall / descent * evidence.step[j]
        })
        .max(0.0);
        tally.test(Test::BetterPoint, Place::Objective, found, least)?;
        if found <= fall {
            break;
        }
    }
    Ok(())
}

/// f can go flat to its last bit, as it does when a rate in an exponent is far too large. So the variables that f no
/// longer feels are put back at their start, and tried on the way from there. No such point may be better.
pub(super) fn test_plateau(
    check: &mut Check,
    subject: &mut Subject<'_>,
    evidence: Evidence<'_>,
    least: Limits,
) -> Result<(), Refusal> {
    let (sizes, structure) = (&check.sizes, &subject.functions.structure);
    check.nearby.iter_mut().zip(&check.diagonal).for_each(|(curvature, own)| *curvature = own.abs());
    // A variable is also felt through the variables that it defines.
    if !structure.definitions.is_empty() {
        check.weights.fill(0.0);
        for definition in structure.definitions.iter() {
            check.weights[definition.row] = check.diagonal[definition.variable].abs();
        }
        for_each_slope(subject.functions, |i, j, slope| {
            check.nearby[j] += larger(0.0, check.weights[i] * slope * slope)
        });
    }
    for (j, back) in check.nearby.iter_mut().enumerate() {
        let (start, x) = (structure.bounded_start(j), sizes.x[j]);
        let way = start - x;
        let felt = check.slope_terms[j] * way.abs() + *back * way * way;
        *back = if felt <= least.solved { start } else { x };
    }
    let Some(place) = check.nearby.iter().zip(&sizes.x).position(|(back, x)| back != x) else { return Ok(()) };
    // The plateau may begin anywhere on that way, so the trials go out by decades until they are level with it.
    for share in [0.0].into_iter().chain((-PLATEAU_DECADES..0).map(|power| 10f64.powi(power))) {
        let found = fall_at(sizes, check.tolerance, subject, evidence, |j| {
            check.nearby[j] + share * (sizes.x[j] - check.nearby[j])
        });
        if found >= -least.solved {
            return Refusal::unless_within(Test::Plateau, Place::Variable(place), found, least.approximate);
        }
    }
    Ok(())
}

/// Whether the Lagrangian, a short way to either side, lies far below its quadratic model. Then `nearby` is the
/// way to the lower side. A smooth function misses that model only in the fourth order, and a kink in the first.
pub(super) fn finds_concave_kink(check: &mut Check, subject: &mut Subject<'_>, evidence: Evidence<'_>) -> bool {
    // A large value may be a size or an origin, so it is tried as both. One direction may run along the kink.
    let shares = if max_norm(evidence.x) > 10.0 { &[0.0, 0.1][..] } else { &[0.0] };
    (0..2).any(|direction| shares.iter().any(|&share| bends_down(check, subject, evidence, direction, share)))
}

/// The same along one `direction`, for moves in proportion to each variable's unit, or to this `share` of its value.
fn bends_down(
    check: &mut Check,
    subject: &mut Subject<'_>,
    evidence: Evidence<'_>,
    direction: usize,
    share: f64,
) -> bool {
    let Subject { functions, terms, domain } = subject;
    let (sizes, sense) = (&check.sizes, sense(functions));
    for (j, (step, &x)) in check.slopes.iter_mut().zip(&sizes.x).enumerate() {
        let room = (x - domain[j][0]).min(domain[j][1] - x).max(0.0);
        let reach = KINK_REACH * unit(functions, j).max(share * x.abs().min(room));
        *step = scatter(j + direction * sizes.x.len()) * reach.min(room / 2.0);
    }
    let step = &mut check.slopes;
    let [ahead, behind] = [1.0, -1.0].map(|sign| {
        functions.x.iter_mut().zip(&sizes.x).zip(&*step).for_each(|((moved, x), step)| *moved = x + sign * step);
        let rise = functions.evaluate(*terms) - sizes.objective;
        let rows = evidence.duals.iter().zip(functions.rows.iter().zip(&sizes.rows)).filter(|row| *row.0 != 0.0);
        sense * (rise - rows.map(|(dual, (after, before))| dual * (after - before)).sum::<f64>())
    });
    for definition in functions.structure.definitions.iter() {
        step[definition.variable] = sizes.x[definition.variable] - functions.x[definition.variable];
    }
    let (curvature, curvature_terms) = curvature_along(functions, |j| step[j]);
    let row_terms: f64 =
        evidence.duals.iter().zip(&sizes.row_terms).map(|(y, terms)| larger(0.0, y.abs() * terms)).sum();
    let noise = ROUNDING * (sizes.objective.abs() + row_terms);
    let sign = if ahead <= behind { 1.0 } else { -1.0 };
    check.nearby.iter_mut().zip(&*step).for_each(|(moved, step)| *moved = sign * step);
    curvature - ahead - behind > curvature_terms / TOLERANCES + TOLERANCES * noise
}
