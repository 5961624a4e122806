//! A hand-made problem and iterate, for the tests of the method's parts.

use super::iterate::{Iterate, Original};
use super::step::Steps;
use crate::base::Options;
use crate::model::{Linked, Model, RowKind, Structure, Target};
use crate::scaled::{Problem, Role};

pub(super) const FREE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// Minimise Σ curvatures[j] · x[j]² / 2 + slopes[j] · x[j], with x[0] + x[1] between `sum`, if that is given.
pub(super) struct Quadratic {
    pub curvatures: [f64; 2],
    pub slopes: [f64; 2],
    pub bounds: [[f64; 2]; 2],
    pub sum: Option<(RowKind, [f64; 2])>,
}

impl Default for Quadratic {
    fn default() -> Self {
        Self { curvatures: [1.0; 2], slopes: [0.0; 2], bounds: [FREE; 2], sum: None }
    }
}

impl Model for Quadratic {
    type Vars = Vec<f64>;
    type Duals = Vec<f64>;
    type Workspace = ();

    fn describe(&self, (): &mut (), structure: &mut Structure) {
        let row = self.sum.map(|(kind, [lower, upper])| structure.row(kind, lower, upper));
        for ([lower, upper], slope) in self.bounds.into_iter().zip(self.slopes) {
            let x = structure.variable(lower, upper, 0.0);
            structure.hessian_entry(x, x);
            structure.linear(Target::Objective, x, slope);
            row.into_iter().for_each(|row| structure.linear(Target::Row(row), x, 1.0));
        }
    }

    fn values(&self, (): &mut (), x: &[f64], _: &mut [f64]) -> f64 {
        x.iter().zip(self.curvatures).map(|(x, curvature)| curvature * x * x / 2.0).sum()
    }

    fn derivatives(&self, (): &mut (), x: &[f64], gradient: &mut [f64], _: &mut [f64]) {
        (0..2).for_each(|j| gradient[j] += self.curvatures[j] * x[j]);
    }

    fn hessian(&self, (): &mut (), _: &[f64], weight: f64, _: &[f64], hessian: &mut [f64]) {
        hessian.copy_from_slice(&self.curvatures.map(|curvature| weight * curvature));
    }
}

impl Quadratic {
    /// Runs `test` at `x`, unscaled, with multiplier `y`, μ = 0, ρ = 10, τ = 0.1, and each z on the central path.
    pub fn at(&self, x: [f64; 2], y: f64, test: impl FnOnce(&mut Iterate, &mut Steps, &mut Original<'_>)) {
        let (terms, problem) = (&mut Linked(self, &mut ()), &mut Problem::default());
        problem.functions.describe(terms).unwrap();
        problem.presolve();
        let derivatives = problem.lay_out();
        problem.unscale_functions();
        problem.place_bounds();
        let mut iterate = Iterate::new(problem, derivatives);
        let mut steps = Steps::new(problem, &iterate, &Options::default());
        let original = &mut Original { problem, terms };
        iterate.subproblem.pose(&original.problem.roles, |role| role == Role::General, false);
        iterate.subproblem.rho = 10.0;
        iterate.subproblem.tau = 0.1;
        iterate.point.w[..2].copy_from_slice(&x);
        iterate.point.y.fill(y);
        assert!(iterate.evaluate(original) && iterate.curve(original));
        let point = &mut iterate.point;
        if let Some((_, [lower, upper])) = self.sum {
            point.w[2] = point.rows[0].clamp(lower, upper);
        }
        point.keep_inside(&original.problem.sides);
        point.z.extend(point.distances.iter().map(|distance| 0.1 / distance));
        steps.kkt.prepare(original.problem, &iterate.derivatives);
        steps.open(&mut iterate, original.problem);
        test(&mut iterate, &mut steps, original);
    }
}

#[track_caller]
pub(super) fn assert_near(found: &[f64], expected: &[f64]) {
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9), "found {found:?}, expected {expected:?}");
}
