//! The first point of a strategy: placed, scaled, and with multipliers.

mod centring;
mod placement;
mod scaling;

pub(super) use centring::centre;
pub(super) use scaling::Scaling;

use super::iterate::{FIRST_TAU, Iterate, Original};
use super::step::Kkt;
use super::termination::Stall;
use crate::base::Options;
use crate::linalg::max_norm;
use crate::scaled::{COLD_MARGIN, Flat, Problem, Role, set_horizon};
use centring::Centring;
use placement::{Leeway, Placement};
use scaling::Scaler;

/// A scaled multiplier above this is left over from a failure.
const LARGEST_MULTIPLIER: f64 = 1e10;
/// How far the limits of general inequality rows are relaxed, unless the tolerance is tighter.
const RELAXATION: f64 = 1e-8;

/// Where a strategy starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    /// The model's start, moved inside its bounds.
    Cold,
    /// The same, moved a little more so that none of its symmetry is left.
    Perturbed,
    /// The last iterate, as a cold start.
    Last,
    /// The model's start as it is, on its bounds wherever it is.
    Exact,
    /// The variables and duals of an earlier solve, likewise.
    Warm,
}

#[derive(Debug)]
pub(super) struct Starter {
    /// The classic schedule scales nothing, and starts from μ = 0.
    is_classic: bool,
    relaxation: f64,
    pub has_scaled: bool,
    /// The variables, then the duals, of a warm start, in the user's units.
    warm: Vec<f64>,
    placement: Placement,
    scaler: Scaler,
    centring: Centring,
}

impl Starter {
    pub fn new(problem: &Problem, iterate: &Iterate, options: &Options) -> Self {
        Self {
            is_classic: options.classic.is_some(),
            relaxation: if options.classic.is_some() { 0.0 } else { RELAXATION.min(options.tolerance) },
            has_scaled: false,
            warm: Vec::with_capacity(problem.n() + problem.m()),
            placement: Placement::new(problem),
            scaler: Scaler::new(problem, iterate),
            centring: Centring::new(problem),
        }
    }

    pub fn keep_warm_start(&mut self, point: &Flat, problem: &Problem) {
        self.warm.clear();
        self.warm.extend(problem.variables.iter().map(|&j| point.x[j as usize]));
        self.warm.extend(problem.rows.iter().map(|&i| point.duals[i as usize]));
    }

    /// Sets up the iterate, with μ = y, and measures it.
    pub fn start(
        &mut self,
        origin: Origin,
        scaling: Scaling,
        iterate: &mut Iterate,
        kkt: &mut Kkt,
        original: &mut Original<'_>,
    ) -> Result<(), Stall> {
        let problem = &mut *original.problem;
        self.placement.choose(problem, |j| match origin {
            Origin::Last => iterate.point.w[j] * problem.scales.variables[j],
            Origin::Warm => self.warm[j],
            _ => f64::NAN,
        });
        set_horizon(problem, if self.is_classic { f64::INFINITY } else { max_norm(&self.placement.given) });
        problem.place_fixed_variables();
        problem.unscale_functions();
        iterate.subproblem.pose(&problem.roles, |role| role == Role::General, !self.is_classic);
        iterate.subproblem.tau = FIRST_TAU;
        iterate.point.y.fill(0.0);
        let is_interior = !matches!(origin, Origin::Exact | Origin::Warm);
        let margin = if is_interior { COLD_MARGIN } else { 0.0 };
        let leeway = Leeway { margin, is_perturbed: origin == Origin::Perturbed };
        let scaling = if origin == Origin::Warm && self.has_scaled { Scaling::Kept } else { scaling };
        self.scaler.choose(scaling, &self.placement, leeway, iterate, original)?;
        self.has_scaled = true;
        original.problem.relaxation = if is_interior { self.relaxation * original.problem.scales.zero() } else { 0.0 };
        self.scale_functions(iterate, original.problem);
        kkt.prepare(original.problem, &iterate.derivatives);

        iterate.point.y.fill(0.0);
        if origin == Origin::Warm {
            take_duals(self.warm[original.problem.n()..].iter().copied(), &mut iterate.point.y, original.problem);
        }
        if !is_interior {
            iterate.subproblem.mu.copy_from_slice(&iterate.point.y);
            iterate.measure_without_barrier(original.problem);
            return Ok(());
        }
        centre(&mut iterate.point, original.problem);
        if !self.is_classic {
            self.centring.improve(&self.placement.given, iterate, kkt, original);
        }
        iterate.subproblem.mu.copy_from_slice(&iterate.point.y);
        iterate.measure(original.problem);
        Ok(())
    }

    fn scale_functions(&self, iterate: &mut Iterate, problem: &mut Problem) {
        if !self.is_classic {
            let slope = max_norm(&iterate.lagrangian[..problem.n()]);
            let factor =
                problem.objective_factor(iterate.point.objective, slope, max_norm(iterate.derivatives.hessian()));
            iterate.scale_objective(factor, problem);
            problem.scale_rows(&mut iterate.derivatives, &mut iterate.point.rows, self.scaler.magnitudes.rows());
        }
        problem.place_bounds();
        iterate.first_objective = iterate.point.objective;
    }
}

pub(super) fn take_duals(duals: impl Iterator<Item = f64>, y: &mut [f64], problem: &Problem) {
    for (i, (y, dual)) in y.iter_mut().zip(duals).enumerate() {
        // Π_Q: a multiplier pushes only on a limit that is there.
        let [least, most] =
            problem.bounds[problem.n() + i].map(|limit| if limit.is_finite() { f64::INFINITY } else { 0.0 });
        *y = (-dual * problem.scales.objective / problem.scales.rows[i]).clamp(-least, most);
    }
    if !(0.0..LARGEST_MULTIPLIER).contains(&max_norm(y)) {
        y.fill(0.0);
    }
}
