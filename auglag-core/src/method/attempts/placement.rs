//! Puts the variables at a start: inside their bounds, and where the model is defined.

use crate::base::Status;
use crate::linalg::scatter;
use crate::method::iterate::{Iterate, Original};
use crate::scaled::{COLD_MARGIN, Problem, Sample, inside};

/// The relative sizes of the moves that are tried from a start where the model is not defined.
const NUDGES: [f64; 6] = [1e-4, 1e-2, 1e-1, 1.0, 1e1, 1e2];

/// How a start is moved, in scaled units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Leeway {
    /// How far it keeps from a bound.
    pub margin: f64,
    /// The same for a variable that starts on a bound of zero.
    pub zero_margin: f64,
    /// The relative size of a move that breaks its symmetry.
    pub shake: f64,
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
            let [lower, upper] = problem.declared_bounds(j);
            let start = Some(value(j)).filter(|value| value.is_finite());
            *given = start.unwrap_or(problem.functions.structure.start[variable as usize]).clamp(lower, upper);
        }
    }

    /// Evaluates everything at the start, or as near to it as the model is defined.
    pub fn place(&self, leeway: Leeway, iterate: &mut Iterate, original: &mut Original<'_>) -> Result<(), Status> {
        let patterns: [fn(usize) -> f64; 4] = [|j| scatter(j).abs(), |j| -scatter(j).abs(), scatter, |j| -scatter(j)];
        let mut is_defined_at = |size: f64, pattern: fn(usize) -> f64| {
            let problem = &*original.problem;
            for (j, (given, unit)) in self.given.iter().zip(&problem.scales.variables).enumerate() {
                let (given, bounds) = (given / unit, problem.variable_bounds(j));
                let margin = if given == 0.0 && bounds.contains(&0.0) { leeway.zero_margin } else { leeway.margin };
                let mut x = inside(given + leeway.shake * scatter(j) * given.abs().max(1.0), bounds, margin);
                if size > 0.0 {
                    x = inside(x + size * pattern(j) * x.abs().max(1.0), bounds, COLD_MARGIN);
                }
                iterate.point.w[j] = x;
            }
            is_defined(iterate, original)
        };
        let is_placed = is_defined_at(0.0, scatter)
            || NUDGES.into_iter().any(|size| patterns.into_iter().any(|pattern| is_defined_at(size, pattern)))
            || is_defined_at(0.0, scatter)
            // Newton's method can do without one Hessian.
            || iterate.evaluate(original);
        if is_placed { Ok(()) } else { Err(Status::EvaluationError) }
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
