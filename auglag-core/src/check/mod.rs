//! The check that gives every verdict: `Solved`, `Approximate`, `Unbounded`, and a proved `Infeasible`.
//!
//! The search may guess, and the check may not. So it sees only the model in the user's units, the user's start, and
//! what the search puts forward as evidence. Poor evidence can fail to convince it, but cannot make it wrong.
//!
//! ```text
//! sizes.rs        the terms and the size of each function at the point
//! feasibility.rs  do the rows hold?
//! optimality.rs   do the duals balance the gradient, and how much could f still gain?
//! nearby.rs       is there a better point along the Newton step, off a plateau, or across a kink?
//! farkas.rs       does a weighted sum of linear rows contradict the bounds?
//! ray.rs          does f fall without limit?
//! ```

mod farkas;
mod feasibility;
mod nearby;
mod optimality;
mod ray;
mod sizes;
#[cfg(test)]
mod tests;
mod verdict;

pub(crate) use farkas::Farkas;
pub(crate) use feasibility::relative_breach;
pub(crate) use ray::{PLUNGE, RAY_LENGTH, RUNAWAY_POWER};
pub(crate) use verdict::{Place, Refusal, Test, Verdict};

use crate::base::Status;
use crate::linalg::max_norm;
use crate::model::{Functions, Terms};
use feasibility::differentiate_at;
use sizes::Sizes;
use verdict::{Limits, Tally};

/// A sum is known only to this share of its terms.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// What every answer meets in the user's units, unless the tolerance is looser still.
const VIOLATION: f64 = 1e-6;
const OPTIMALITY: f64 = 1e-5;
/// A solved model misses by at most this many tolerances, relative to the size of a row or of f.
const TOLERANCES: f64 = 100.0;

pub(crate) fn allowed_violation(tolerance: f64) -> f64 {
    VIOLATION.max(tolerance)
}

/// The most that f may still gain in a solved model, as a share of its size.
pub(crate) fn allowed_gain(tolerance: f64) -> f64 {
    TOLERANCES * tolerance
}

/// The model in its own numbering and units.
pub(crate) struct Subject<'a> {
    pub functions: &'a mut Functions,
    pub terms: &'a mut dyn Terms,
    /// The bounds that rows of one variable leave. Users rely on their functions seeing no point outside them.
    pub domain: &'a [[f64; 2]],
}

/// What the search puts forward as an answer. A dual is d objective / d limit.
#[derive(Clone, Copy)]
pub(crate) struct Evidence<'a> {
    pub x: &'a [f64],
    pub duals: &'a [f64],
    /// A Newton step that cancels what the duals leave of the gradient, and the duals after it.
    pub step: &'a [f64],
    pub duals_after: &'a [f64],
    /// A point that is said to be feasible. It counts only where `x` is so far out that rounding could hide a conflict.
    pub feasible: Option<&'a [f64]>,
}

#[derive(Debug, Default)]
pub(crate) struct Check {
    tolerance: f64,
    sizes: Sizes,
    /// The rows' weights in the Lagrangian.
    weights: Vec<f64>,
    /// For each variable: the Lagrangian's slope, the sum of that slope's terms, and the Hessian's diagonal.
    slopes: Vec<f64>,
    slope_terms: Vec<f64>,
    diagonal: Vec<f64>,
    /// For each variable, how far the rounding of x moves its slope.
    slope_noise: Vec<f64>,
    /// Room for a step. After a verdict, it is that across a concave kink.
    nearby: Vec<f64>,
}

impl Check {
    pub fn new(functions: &Functions, tolerance: f64) -> Self {
        let (n, m) = (functions.x.len(), functions.rows.len());
        Self {
            tolerance,
            sizes: Sizes::new(n, m),
            weights: vec![0.0; m],
            slopes: vec![0.0; n],
            slope_terms: vec![0.0; n],
            diagonal: vec![0.0; n],
            slope_noise: vec![0.0; n],
            nearby: vec![0.0; n],
        }
    }

    /// Judges an answer. The model's first derivatives must be those at `evidence.x`, and are so again afterwards.
    pub fn answer(&mut self, subject: &mut Subject<'_>, evidence: Evidence<'_>) -> Result<Verdict, Refusal> {
        let verdict = self.run_tests(subject, evidence);
        subject.functions.x.copy_from_slice(evidence.x);
        verdict
    }

    /// Judges the way from `feasible` to `far`. It leaves the model differentiated at `far`.
    pub fn ray(
        &mut self,
        subject: &mut Subject<'_>,
        feasible: Option<&[f64]>,
        far: &[f64],
    ) -> Result<Verdict, Refusal> {
        self.test_feasible_point(subject, feasible)?;
        differentiate_at(subject, far);
        ray::test_ray(self, subject, feasible.unwrap_or(far), far).map(|()| Verdict::proof(Status::Unbounded))
    }

    /// The step to the far side of a kink, after a verdict that [is on one](Verdict::is_on_concave_kink).
    pub fn step_across_kink(&self) -> &[f64] {
        &self.nearby
    }

    fn run_tests(&mut self, subject: &mut Subject<'_>, evidence: Evidence<'_>) -> Result<Verdict, Refusal> {
        let mut tally = Tally::default();
        self.sizes.measure(subject, evidence.x)?;
        self.test_rows(subject, &mut tally)?;
        // On a plateau too the gradient can be exactly zero, but there f is more than its constant.
        let is_constant = self.sizes.objective == subject.functions.structure.objective_constant
            && max_norm(&subject.functions.gradient) == 0.0
            && max_norm(evidence.duals) == 0.0;
        let has_kinks = subject.functions.structure.kinks.can_be_lifted();
        self.curve(subject, evidence, !is_constant || has_kinks);
        if !is_constant {
            self.test_stationarity(subject.functions, evidence, &mut tally)?;
            let gain = self.test_gain(subject, evidence, &mut tally)?;
            nearby::test_along_step(self, subject, evidence, gain, &mut tally)?;
            nearby::test_plateau(self, subject, evidence, gain)?;
        }
        let is_on_concave_kink = has_kinks && nearby::finds_concave_kink(self, subject, evidence);
        self.test_distance(subject, evidence)?;
        Ok(tally.verdict(is_on_concave_kink))
    }

    /// The limits of a test that every answer must pass at `usual`, and a solved model in proportion to the tolerance.
    fn limits(&self, usual: f64) -> Limits {
        let approximate = usual.max(self.tolerance);
        Limits { solved: approximate.min(TOLERANCES * self.tolerance * usual / VIOLATION), approximate }
    }
}

/// 1 for a model that minimises, and −1 for one that maximises.
fn sense(functions: &Functions) -> f64 {
    if functions.structure.maximize { -1.0 } else { 1.0 }
}

/// Visits the row, the variable and the slope of each term of the Jacobian, but for a definition's own variable.
#[inline]
fn for_each_slope(functions: &Functions, mut visit: impl FnMut(usize, usize, f64)) {
    let structure = &functions.structure;
    for (&[row, variable], &slope) in structure.jacobian_entries.iter().zip(&functions.jacobian) {
        visit(row as usize, variable as usize, slope);
    }
    structure.linear_entries.for_each(&structure.coefficients, visit);
}

/// By how much a value misses its limits. It is negative between them.
#[inline]
fn breach(value: f64, [lower, upper]: [f64; 2]) -> f64 {
    (lower - value).max(value - upper)
}
