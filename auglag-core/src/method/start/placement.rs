//! Puts the variables at a start: inside their bounds, and where the model is defined.

use crate::linalg::scatter;
use crate::method::iterate::{Iterate, Original};
use crate::method::termination::Stall;
use crate::scaled::{COLD_MARGIN, Problem, Sample, inside};

/// The relative sizes of the moves that are tried from a start where the model is not defined.
const NUDGES: [f64; 6] = [1e-4, 1e-2, 1e-1, 1.0, 1e1, 1e2];

/// A start within this share of a bound lies on it.
const ON_BOUND: f64 = 1e-9;

/// How a start is moved, in scaled units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Leeway {
    /// How far it keeps from a bound.
    pub margin: f64,
    /// Whether a move of about that margin breaks its symmetry.
    pub is_perturbed: bool,
}

#[derive(Debug)]
pub(super) struct Placement {
    /// The start, in the user's units and within the bounds.
    pub given: Vec<f64>,
}

impl Placement {
    pub fn new(problem: &Problem) -> Self {
        Self { given: vec![0.0; problem.n()] }
    }

    /// Takes each variable's start from `value`, or from the model where that is not finite.
    pub fn choose(&mut self, problem: &Problem, value: impl Fn(usize) -> f64) {
        for (j, (given, &variable)) in self.given.iter_mut().zip(&problem.variables).enumerate() {
            let [lower, upper] = problem.presolve.bounds[variable as usize];
            let start = Some(value(j)).filter(|value| value.is_finite());
            *given = start.unwrap_or(problem.functions.structure.start[variable as usize]).clamp(lower, upper);
        }
    }

    /// Evaluates everything at the start, or as near to it as the model is defined. Says whether it is at the start.
    pub fn place(&self, leeway: Leeway, iterate: &mut Iterate, original: &mut Original<'_>) -> Result<bool, Stall> {
        let patterns: [fn(usize) -> f64; 4] = [|j| scatter(j).abs(), |j| -scatter(j).abs(), scatter, |j| -scatter(j)];
        let mut is_defined_at = |size: f64, pattern: fn(usize) -> f64| {
            let problem = &*original.problem;
            for (j, (given, unit)) in self.given.iter().zip(&problem.scales.variables).enumerate() {
                let (given, bounds) = (given / unit, problem.variable_bounds(j));
                // A bound may be a far origin, as that of a date is. A share of it is then no small move.
                let [below, above] = [given - bounds[0], bounds[1] - given];
                let (distance, bound) = (below.min(above), bounds[usize::from(above < below)].abs());
                let has_room =
                    distance * unit >= COLD_MARGIN || (ON_BOUND * bound..COLD_MARGIN * bound).contains(&distance);
                let margin = if has_room && !leeway.is_perturbed { 0.0 } else { leeway.margin };
                let shake = if leeway.is_perturbed { leeway.margin } else { 0.0 };
                let mut x = inside(given + shake * scatter(j) * given.abs().max(1.0), bounds, margin);
                if size > 0.0 {
                    x = inside(x + size * pattern(j) * x.abs().max(1.0), bounds, COLD_MARGIN);
                }
                iterate.point.w[j] = x;
            }
            is_defined(iterate, original)
        };
        if is_defined_at(0.0, scatter) {
            return Ok(true);
        }
        let is_placed = NUDGES.into_iter().any(|size| patterns.into_iter().any(|pattern| is_defined_at(size, pattern)))
            || is_defined_at(0.0, scatter)
            // Newton's method can do without one Hessian.
            || iterate.evaluate(original);
        if is_placed { Ok(false) } else { Err(Stall::Undefined) }
    }

    /// What `place` found.
    pub fn sample<'a>(&'a self, Iterate { point, derivatives, .. }: &'a Iterate) -> Sample<'a> {
        Sample { start: &self.given, x: point.x(), rows: &point.rows, objective: point.objective, derivatives }
    }
}

/// Evaluates everything at the point, and says whether it is all finite.
fn is_defined(iterate: &mut Iterate, original: &mut Original<'_>) -> bool {
    iterate.evaluate(original) && {
        original.problem.lagrangian_gradient(&iterate.derivatives, &mut iterate.point.y, &mut iterate.lagrangian);
        iterate.curve(original)
    }
}
