//! The tests of optimality: a small gradient in the user's units, and a small gain in units of f.
//!
//! The gain is the duality gap of the quadratic model at the point: Σ |dual| · distance to its limit, plus what the
//! Newton step gains. It does not change with the units, origins or correlations of the variables.

use super::sizes::unit;
use super::{
    Check, Evidence, Limits, OPTIMALITY, Place, ROUNDING, Refusal, Subject, TOLERANCES, Tally, Test, VIOLATION,
    allowed_gain, breach, for_each_slope, sense,
};
use crate::linalg::{larger, max_norm};
use crate::model::Functions;

/// Large duals may loosen the test of stationarity, but by no more than this, or they would excuse any point.
const LARGEST_ALLOWANCE: f64 = 1000.0;
/// The share of f that an approximate answer may still gain.
const APPROXIMATE_GAIN: f64 = 1e-5;
/// A slope of f is unbalanced if it, and what the duals leave of it, are this share of all the terms in its variable.
const UNBALANCED: f64 = 0.1;

/// The distance from `value` to the limit that a dual pushes on. A positive one pushes on the lower limit.
#[inline]
fn distance(push: f64, value: f64, [lower, upper]: [f64; 2]) -> f64 {
    larger(0.0, if push > 0.0 { value - lower } else { upper - value })
}

/// The parts of the gain.
#[derive(Debug, Default)]
struct Gain {
    /// Σ |dual| · distance, and the place of its largest part.
    gap: f64,
    largest: (f64, Option<Place>),
    /// Σ |dual| · breach.
    breaches: f64,
    /// What the Newton step gains.
    newton: f64,
    /// What the slopes that it leaves could gain, each over the span of its variable.
    of_slopes: f64,
    /// What f can hide in its own rounding, and in that of the rows.
    own_rounding: f64,
    rounding_of_rows: f64,
}

impl Gain {
    #[inline]
    fn add(&mut self, part: f64, place: Place) {
        self.gap += part;
        if part > self.largest.0 {
            self.largest = (part, Some(place));
        }
    }
}

impl Check {
    /// Evaluates the Hessian of the Lagrangian if it `is_needed`, and reads its diagonal and its rounding.
    pub(super) fn curve(&mut self, subject: &mut Subject<'_>, evidence: Evidence<'_>, is_needed: bool) {
        let Subject { functions, terms, .. } = subject;
        self.diagonal.fill(0.0);
        self.slope_noise.fill(0.0);
        if !is_needed {
            return;
        }
        let sense = sense(functions);
        self.weights.iter_mut().zip(evidence.duals).for_each(|(weight, dual)| *weight = -sense * dual);
        functions.x.copy_from_slice(&self.sizes.x);
        // The weights that were there belong to the search.
        let objective_weight = functions.objective_weight;
        std::mem::swap(&mut functions.weights, &mut self.weights);
        functions.curve(*terms, sense);
        std::mem::swap(&mut functions.weights, &mut self.weights);
        functions.objective_weight = objective_weight;

        let (noise, roundings) = (&mut self.slope_noise, &self.sizes.roundings);
        for (&[j, k], curvature) in functions.structure.hessian_entries.iter().zip(&mut functions.hessian) {
            let (j, k) = (j as usize, k as usize);
            // As at a bound under a power of 1.5. With no curvature, the tests below are only stricter.
            if !curvature.is_finite() {
                *curvature = 0.0;
            }
            noise[j] += curvature.abs() * roundings[k];
            if j == k {
                self.diagonal[j] += *curvature;
            } else {
                noise[k] += curvature.abs() * roundings[j];
            }
        }
        if !functions.structure.definitions.is_empty() {
            self.spread_noise(functions);
        }
    }

    /// Sets `slopes` and `slope_terms` for these duals, and returns the largest term.
    fn sum_slopes(&mut self, functions: &Functions, duals: &[f64]) -> f64 {
        let (sense, mut largest) = (sense(functions), 0.0);
        for ((slope, terms), own) in self.slopes.iter_mut().zip(&mut self.slope_terms).zip(&functions.gradient) {
            (*slope, *terms) = (sense * own, own.abs());
        }
        let mut subtract = |i: usize, j: usize, slope: f64| {
            // A row with no dual may be undefined.
            if duals[i] != 0.0 {
                let pull = sense * duals[i] * slope;
                self.slopes[j] -= pull;
                self.slope_terms[j] += pull.abs();
                largest = larger(largest, pull.abs());
            }
        };
        for_each_slope(functions, &mut subtract);
        functions
            .structure
            .definitions
            .iter()
            .for_each(|definition| subtract(definition.row, definition.variable, -1.0));
        largest
    }

    /// min(p, d, p · d) for each dual or reduced gradient p, and the distance d to the limit that it pushes on.
    pub(super) fn test_stationarity(
        &mut self,
        functions: &Functions,
        evidence: Evidence<'_>,
        tally: &mut Tally,
    ) -> Result<(), Refusal> {
        let (structure, limits) = (&functions.structure, self.limits(OPTIMALITY).promised());
        let steepest = max_norm(&functions.gradient).max(1.0);
        let size = self.sum_slopes(functions, evidence.duals).clamp(steepest, LARGEST_ALLOWANCE * steepest);
        let error = |push: f64, distance: f64| (push / size).min(distance).min(push / size * distance);
        for j in 0..self.slopes.len() {
            let (slope, x) = (self.slopes[j], self.sizes.x[j]);
            let distance = distance(slope, x, [structure.lower[j], structure.upper[j]]);
            if slope == 0.0 || error(slope.abs(), distance) <= limits.solved {
                continue;
            }
            let noise = self.slope_noise[j] + ROUNDING * self.slope_terms[j].min(LARGEST_ALLOWANCE * size);
            let beyond_rounding = error((slope.abs() - noise).max(0.0), (distance - ROUNDING * x.abs()).max(0.0));
            tally.excuse(error(slope.abs(), distance), limits);
            tally.test(
                Test::Stationarity,
                Place::Variable(j),
                if slope.is_finite() { beyond_rounding } else { slope.abs() },
                limits,
            )?;
        }
        for (i, &dual) in
            evidence.duals.iter().enumerate().filter(|&(i, &dual)| dual != 0.0 && self.sizes.is_limited(i))
        {
            let distance = distance(sense(functions) * dual, self.sizes.rows[i], self.sizes.limits[i]);
            let beyond_rounding = error(dual.abs(), (distance - ROUNDING * self.sizes.row_terms[i]).max(0.0));
            tally.excuse(error(dual.abs(), distance), limits);
            tally.test(Test::Stationarity, Place::Row(i), beyond_rounding, limits)?;
        }
        Ok(())
    }

    /// The noise in the slope of a defined variable passes to the variables that define it.
    fn spread_noise(&mut self, functions: &Functions) {
        self.weights.fill(0.0);
        for definition in functions.structure.definitions.iter() {
            self.weights[definition.row] = self.slope_noise[definition.variable];
        }
        for_each_slope(functions, |i, j, slope| self.slope_noise[j] += larger(0.0, self.weights[i] * slope.abs()));
    }

    fn measure_gain(&mut self, functions: &Functions, evidence: Evidence<'_>) -> Gain {
        let (structure, step, mut gain) = (&functions.structure, evidence.step, Gain::default());
        self.sum_slopes(functions, evidence.duals_after);
        let (mut curvature_along, changes) = (0.0, &mut self.nearby);
        changes.fill(0.0);
        for (&[j, k], &curvature) in structure.hessian_entries.iter().zip(&functions.hessian) {
            let (j, k) = (j as usize, k as usize);
            for (j, k) in [(j, k), (k, j)].into_iter().take(1 + usize::from(j != k)) {
                self.slopes[j] += curvature * step[k];
                changes[j] += (curvature * step[k]).abs();
                curvature_along += step[j] * curvature * step[k];
            }
        }
        gain.newton = curvature_along.abs() / 2.0;

        let (sizes, mut noise_gain) = (&self.sizes, 0.0);
        for (j, (&slope, &change)) in self.slopes.iter().zip(&self.nearby).enumerate() {
            // Noise excuses only a slope that the step has worked on. At the apex of a norm it would excuse any.
            let (terms, noise) = (self.slope_terms[j] + change, self.slope_noise[j].min(LARGEST_ALLOWANCE * change));
            let (left, own) = (slope.abs() - ROUNDING * terms - noise, functions.gradient[j].abs());
            gain.own_rounding += ROUNDING * larger(0.0, own * sizes.magnitudes[j]);
            noise_gain += self.diagonal[j].abs() * sizes.roundings[j].powi(2);
            if left > 0.0 {
                // A slope that nothing balances goes on until its own curvature ends it, however gentle it is.
                let is_unbalanced = left.min(own) > UNBALANCED * terms;
                let span = sizes.spans[j].max(if is_unbalanced { left / self.diagonal[j].abs() } else { 0.0 });
                let bound = distance(slope, sizes.x[j], [structure.lower[j], structure.upper[j]]);
                if bound <= span && bound.is_finite() {
                    gain.add(left * (bound - ROUNDING * sizes.x[j].abs()).max(0.0), Place::Variable(j));
                } else {
                    gain.of_slopes += left * span;
                }
            }
        }
        let size = sizes.objective.abs();
        // In a sum of squares, each square is off by twice its residual times the rounding of that residual.
        gain.own_rounding += ROUNDING * size + noise_gain + (noise_gain * size).sqrt();

        for (i, &dual) in
            evidence.duals_after.iter().enumerate().filter(|&(i, &dual)| dual != 0.0 && sizes.is_limited(i))
        {
            let (value, limits, rounding) = (sizes.rows[i], sizes.limits[i], ROUNDING * sizes.row_terms[i]);
            let reach =
                distance(sense(functions) * dual, value, limits).min(sizes.row_sizes[i].max(-breach(value, limits)));
            gain.add(dual.abs() * (reach - rounding).max(0.0), Place::Row(i));
            gain.breaches += dual.abs() * (breach(value, limits) - rounding).max(0.0);
            gain.rounding_of_rows += dual.abs() * (rounding + ROUNDING * sizes.row_sizes[i]);
        }
        gain
    }

    /// Tests what f could still gain. Returns the least fall of f that would refute the verdict.
    pub(super) fn test_gain(
        &mut self,
        subject: &mut Subject<'_>,
        evidence: Evidence<'_>,
        tally: &mut Tally,
    ) -> Result<Limits, Refusal> {
        let gain = self.measure_gain(subject.functions, evidence);
        let shares = Limits {
            solved: allowed_gain(self.tolerance),
            approximate: APPROXIMATE_GAIN.max(allowed_gain(self.tolerance)),
        };
        let objective = self.sizes.objective;
        let constant = subject.functions.structure.objective_constant;
        let mut value = objective.abs().min((objective - constant).abs());
        // Beside a large constant, only the size sets the tolerance. Neither variables that have wandered far, nor the
        // curvature at the apex of a norm, may swell it.
        if TOLERANCES * constant.abs() > objective.abs() {
            self.sizes.probe(subject);
            value = value.min(self.size_nearby(subject.functions)).min(self.sizes.objective_size / TOLERANCES);
        }
        // Where the constant is much of f, the origins of the variables may hide more of it in the other terms.
        if 10.0 * constant.abs() > objective.abs() {
            value = value.min(objective.abs() / TOLERANCES.powi(2));
        }
        let (first_order, rounding) = (gain.gap + gain.breaches, gain.own_rounding + gain.rounding_of_rows);
        let curvatures =
            self.diagonal.iter().zip(&self.sizes.spans).map(|(curvature, span)| curvature.abs() * span * span);
        self.sizes.objective_size += curvatures.sum::<f64>() / 2.0;
        if first_order + gain.newton + gain.of_slopes + rounding
            > shares.solved * value.min(self.sizes.objective_size / TOLERANCES)
        {
            self.sizes.probe(subject);
        }
        // A constant part of f, declared or not, says nothing of how well the rest is known.
        let value = value.min(self.sizes.objective_size / TOLERANCES);
        // An f that may be zero has no value to compare with. It gets its size, but no more than the user's own unit.
        let size = self.sizes.objective_size.min(1.0);
        let may_be_zero = value <= TOLERANCES * first_order;
        let near_zero = value.max(size / TOLERANCES);
        let of_gap = shares.map(|share| share * if may_be_zero { near_zero } else { value } + gain.own_rounding);
        // Newton's method closes in on a zero of a sum of squares with the square of that share, and more. Until f itself
        // is that small, its value is the measure.
        let or_zero = |share: f64, zero: f64| if value <= zero * size { zero * size } else { share * value };
        let of_newton =
            shares.map(|share| or_zero(share, share.powi(3) / TOLERANCES) + gain.own_rounding + first_order);

        let place = gain.largest.1.unwrap_or(Place::Objective);
        tally.test(Test::Gain, place, gain.gap, of_gap)?;
        // Without a constraint qualification the duals overstate what a breach is worth.
        tally.test(
            Test::Gain,
            Place::Objective,
            gain.breaches,
            Limits { approximate: LARGEST_ALLOWANCE * of_gap.approximate, ..of_gap },
        )?;
        tally.test(Test::Gain, Place::Objective, gain.newton, of_newton)?;
        let of_slopes = shares.map(|share| or_zero(share, share * share / TOLERANCES) + rounding + first_order);
        tally.test(Test::Gain, Place::Objective, gain.of_slopes, of_slopes)?;
        self.test_rounding_of_objective(subject.functions, &gain, value.max(size))?;
        Ok(of_newton.map(|limit| limit + first_order + rounding))
    }

    /// How much f changes when each variable moves by ten of its units, or by its span if that is less.
    fn size_nearby(&self, functions: &Functions) -> f64 {
        let change = |j: usize| {
            let span = self.sizes.spans[j].min(10.0 * unit(functions, j));
            (functions.gradient[j].abs() + self.diagonal[j].abs() * span / 2.0) * span
        };
        (0..self.diagonal.len()).map(change).sum()
    }

    /// A point must not earn an excuse by wandering along a flat direction, nor by duals that are huge and cancel.
    fn test_rounding_of_objective(&self, functions: &Functions, gain: &Gain, size: f64) -> Result<(), Refusal> {
        let allowed = LARGEST_ALLOWANCE * APPROXIMATE_GAIN * size;
        let (mut wandered, mut at_start) = (0.0, 0.0);
        for (j, slope) in functions.gradient.iter().enumerate() {
            let start = functions.structure.bounded_start(j);
            wandered += ROUNDING * larger(0.0, (slope * (self.sizes.x[j] - start)).abs());
            at_start += ROUNDING * larger(0.0, slope.abs() * start.abs().max(unit(functions, j)));
        }
        let explained = LARGEST_ALLOWANCE * at_start;
        Refusal::unless_within(Test::Rounding, Place::Objective, gain.rounding_of_rows, allowed.max(explained))?;
        Refusal::unless_within(Test::Rounding, Place::Objective, wandered, (VIOLATION * size).max(explained))
    }
}
