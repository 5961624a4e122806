//! The Hessian of a fit: Gauss-Newton's while that gains fast, and then Newton's, both with Levenberg-Marquardt damping.
//!
//! The damping adds λ f / n times the square of each variable's relative change to the model. So it has no unit, it
//! vanishes with the residuals, and it holds back a parameter on which they hardly depend.

use super::kkt::Kkt;
use super::newton::Direction;
use super::search::NOISE;
use crate::linalg::dot;
use crate::method::iterate::{Iterate, Task};
use crate::scaled::Problem;

/// With this λ, the first step changes the variables by about a third of themselves at most.
const FIRST_LAMBDA: f64 = 4.0;
/// Below this it would no longer hold a direction that the data leave free, against the rounding of JᵀJ.
const LEAST_LAMBDA: f64 = 1e-8;
/// The share of its promised fall by which a step may miss it, and the factor of λ then. Any worse step raises λ.
const FACTORS: [(f64, f64); 2] = [(0.25, 1.0 / 3.0), (0.75, 1.0)];
const RISE: f64 = 4.0;
/// Gauss-Newton gives way when a poor step gains less than the first of these shares of f (Fletcher and Xu, IMA J. Numer.
/// Anal. 7, 1987), or a good one less than the second.
const SLOW: [f64; 2] = [0.2, 0.01];

/// The quadratic model along a step.
#[derive(Clone, Copy, Debug, Default)]
struct Forecast {
    objective: f64,
    stationarity: f64,
    slope: f64,
    curvature: f64,
    /// What the damping adds to that curvature, over λ.
    damping: f64,
    /// y · h, and dy · h.
    breach: [f64; 2],
}

#[derive(Debug, Default)]
pub(crate) struct Fit {
    is_on: bool,
    is_newton: bool,
    lambda: f64,
    forecast: Forecast,
}

/// f, without its constant.
fn misfit(iterate: &Iterate, problem: &Problem) -> f64 {
    (iterate.point.objective - problem.scales.objective * problem.functions.structure.objective_constant).abs()
}

/// A barrier that outweighs the misfit would push a rate far from its bound, to where the residuals no longer feel it.
pub(super) fn largest_barrier(iterate: &Iterate, problem: &Problem) -> f64 {
    (misfit(iterate, problem) / problem.sides.len() as f64).max(iterate.measures.infeasibility)
}

/// The damping of each variable, over λ.
fn weights<'a>(iterate: &'a Iterate, problem: &'a Problem) -> impl Iterator<Item = f64> + 'a {
    let share = misfit(iterate, problem) / (problem.n() - problem.definitions.len()) as f64;
    let variables = iterate.point.x().iter().zip(&problem.is_hidden);
    variables.map(move |(x, &is_hidden)| if is_hidden { 0.0 } else { share / (x * x).max(1.0) })
}

impl Fit {
    pub fn new(is_on: bool) -> Self {
        Self { is_on, lambda: FIRST_LAMBDA, ..Self::default() }
    }

    /// Whether the steps on this task are damped.
    pub fn applies_to(&self, task: &dyn Task) -> bool {
        self.is_on && task.has_objective()
    }

    /// Evaluates the Gauss-Newton Hessian if it is due, and says whether it did.
    pub fn curve(&mut self, iterate: &mut Iterate, task: &mut dyn Task) -> bool {
        if self.is_newton || !self.applies_to(task) {
            return false;
        }
        let (original, x, derivatives) = (task.original(), iterate.point.x(), &mut iterate.derivatives);
        let is_finite = original.problem.timed(|problem| problem.gauss_newton(original.terms, x, derivatives));
        // A square that is subtracted makes no fit.
        self.is_on = is_finite && (0..x.len()).all(|j| derivatives.diagonal(j) >= 0.0);
        self.is_on
    }

    pub fn damp(&self, kkt: &mut Kkt, iterate: &Iterate, problem: &Problem) {
        kkt.diagonal
            .iter_mut()
            .zip(weights(iterate, problem))
            .for_each(|(entry, weight)| *entry += self.lambda * weight);
    }

    /// Before the search along `step`. Says whether the damping has shortened it by more than a tenth.
    pub fn forecast(&mut self, step: &Direction, iterate: &Iterate, problem: &Problem) -> bool {
        let breach = |y: &[f64]| iterate.point.infeasibilities().zip(y).map(|(h, y)| h * y).sum();
        self.forecast = Forecast {
            objective: iterate.point.objective,
            stationarity: iterate.measures.stationarity,
            slope: dot(&iterate.derivatives.gradient, &step.w),
            curvature: iterate.derivatives.curvature(&step.w).0.abs(),
            damping: weights(iterate, problem).zip(&step.w).map(|(weight, d)| weight * d * d).sum(),
            breach: [breach(&iterate.point.y), breach(step.y(problem.n()))],
        };
        self.lambda * self.forecast.damping > self.forecast.curvature / 10.0
    }

    /// After the search has taken this `length` of the step. It `has_backtracked` if the bounds allowed more.
    pub fn learn(&mut self, length: f64, has_backtracked: bool, kkt: &Kkt, iterate: &Iterate) {
        let (Forecast { objective, stationarity, slope, curvature, damping, breach }, point) =
            (self.forecast, &iterate.point);
        // The model has the rows straight, so what they bend counts at the price of their multipliers.
        let bent = point.infeasibilities().zip(&point.y).map(|(h, y)| h * y).sum::<f64>()
            - (1.0 - length) * (breach[0] + length * breach[1]);
        let (length, change) = (length.min(1.0), point.objective - objective);
        let bend = length * length * curvature / 2.0;
        let promised = length * slope + bend;
        let miss = change + bent - promised - NOISE * objective.abs();
        let good = FACTORS.into_iter().find(|(share, _)| !has_backtracked && miss <= share * promised.abs().max(bend));

        let is_slow = change.abs() <= SLOW[usize::from(good.is_some())] * objective.abs();
        // Nothing is wrong with steps that converge fast, or that only λ keeps short.
        let is_sound = iterate.measures.stationarity < stationarity / 10.0 || self.lambda * damping > curvature;
        self.is_newton = if self.is_newton { kkt.shift == 0.0 } else { is_slow && !(good.is_some() && is_sound) };
        self.lambda = (self.lambda * good.map_or(RISE, |(_, factor)| factor)).max(LEAST_LAMBDA);
    }
}
