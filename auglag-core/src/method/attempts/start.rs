//! The first point of an attempt: inside the bounds, where the model is defined, scaled, with multipliers.

use crate::base::{Options, Status};
use crate::linalg::{max_norm, scatter};
use crate::method::iterate::{FIRST_TAU, Iterate, Original, Point};
use crate::method::step::{Inertia, Kkt};
use crate::problem::{COLD_MARGIN, Flat, Problem, Role, inside};

/// A scaled multiplier above this is left over from a failure.
const LARGEST_MULTIPLIER: f64 = 1e10;
/// The relative sizes of the moves that are tried from a start where the model is not defined.
const NUDGES: [f64; 6] = [1e-4, 1e-2, 1e-1, 1.0, 1e1, 1e2];
/// The relative size of the move that breaks a start's symmetry.
const SHAKE: f64 = 1e-2;
/// A least-squares multiplier above this says more about the start than about the solution.
const LARGEST_ESTIMATE: f64 = 1e3;
/// Keeps the least-squares multipliers of dependent rows finite.
const ESTIMATE_SHIFT: f64 = 1e-8;
/// The room that inequality rows get, unless the tolerance is tighter.
const RELAXATION: f64 = 1e-8;

/// How often a solve has started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Round {
    First,
    /// Tiny rows keep their size from here on, in case they can be met only to the tolerance of the user's units.
    Second,
    /// The start is shaken too, so that none of its symmetry is left.
    Last,
}

#[derive(Debug)]
pub(super) struct Starter {
    options: Options,
    /// The start, while points round it are tried.
    origin: Vec<f64>,
    /// The system for the first multipliers.
    estimate: Vec<f64>,
}

impl Starter {
    pub fn new(problem: &Problem, options: Options) -> Self {
        Self { options, origin: vec![0.0; problem.n()], estimate: vec![0.0; problem.n() + problem.m()] }
    }

    /// Sets up the model's own start.
    pub fn cold(
        &mut self,
        round: Round,
        iterate: &mut Iterate,
        kkt: &mut Kkt,
        original: &mut Original<'_>,
    ) -> Result<(), Status> {
        let problem = &*original.problem;
        let (start, bounds) = (&problem.functions.structure.start, &problem.presolve.bounds);
        for (x, j) in iterate.point.w.iter_mut().zip(problem.variables.iter().map(|&j| j as usize)) {
            let given = start[j].clamp(bounds[j][0], bounds[j][1]);
            let shake = if round == Round::Last { SHAKE * scatter(j) * given.abs().max(1.0) } else { 0.0 };
            *x = inside(given + shake, bounds[j], COLD_MARGIN);
        }
        self.settle(round, iterate, kkt, original)?;
        centre(&mut iterate.point, original.problem);
        iterate.point.y.fill(0.0);
        if self.options.classic.is_none() {
            self.estimate_multipliers(iterate, kkt, original.problem);
        }
        iterate.subproblem.mu.copy_from_slice(&iterate.point.y);
        iterate.measure(original.problem);
        Ok(())
    }

    /// Sets up the variables and duals of `start`, with μ = y, on the bounds wherever they are.
    pub fn warm(
        &mut self,
        start: &Flat,
        iterate: &mut Iterate,
        kkt: &mut Kkt,
        original: &mut Original<'_>,
    ) -> Result<(), Status> {
        let problem = &*original.problem;
        for (x, &j) in iterate.point.w.iter_mut().zip(&problem.variables) {
            let ([lower, upper], given) = (problem.presolve.bounds[j as usize], start.x[j as usize]);
            *x = if given.is_finite() { given } else { problem.functions.structure.start[j as usize] }
                .clamp(lower, upper);
        }
        self.settle(Round::First, iterate, kkt, original)?;
        let problem = &*original.problem;
        for (i, y) in iterate.point.y.iter_mut().enumerate() {
            // Π_Q: a multiplier pushes only on a limit that is there.
            let [least, most] =
                problem.bounds[problem.n() + i].map(|limit| if limit.is_finite() { f64::INFINITY } else { 0.0 });
            *y = (-start.duals[problem.rows[i] as usize] * problem.scales.objective / problem.scales.rows[i])
                .clamp(-least, most);
        }
        if !(0.0..LARGEST_MULTIPLIER).contains(&max_norm(&iterate.point.y)) {
            iterate.point.y.fill(0.0);
        }
        iterate.subproblem.mu.copy_from_slice(&iterate.point.y);
        iterate.measure_without_barrier(problem);
        Ok(())
    }

    /// Evaluates at x, or as near to it as the model is defined, and fixes the scales and the bounds there.
    fn settle(
        &mut self,
        round: Round,
        iterate: &mut Iterate,
        kkt: &mut Kkt,
        original: &mut Original<'_>,
    ) -> Result<(), Status> {
        original.problem.place_fixed_variables();
        original.problem.remove_scales();
        iterate.subproblem.penalise(&original.problem.roles, |role| role == Role::General);
        iterate.subproblem.tau = FIRST_TAU;
        iterate.point.y.fill(0.0);
        if !is_defined(iterate, original) && !self.nudge(iterate, original) {
            return Err(Status::EvaluationError);
        }
        let problem = &mut *original.problem;
        let mut relaxation = 0.0;
        if self.options.classic.is_none() {
            let slope = max_norm(&iterate.lagrangian[..problem.n()]);
            let curvature = max_norm(iterate.derivatives.hessian());
            let factor = Problem::objective_factor(iterate.point.objective, slope, curvature);
            problem.scales.objective *= factor;
            iterate.scale_objective(factor);
            problem.scale_rows(&mut iterate.derivatives, &mut iterate.point.rows, round == Round::First);
            relaxation = RELAXATION.min(self.options.tolerance);
        }
        problem.place_bounds(relaxation);
        iterate.first_objective = iterate.point.objective;
        kkt.prepare(problem, &iterate.derivatives);
        Ok(())
    }

    /// Looks round the start for a point where the model is defined. Stays at the start if there is none.
    fn nudge(&mut self, iterate: &mut Iterate, original: &mut Original<'_>) -> bool {
        self.origin.copy_from_slice(iterate.point.x());
        let patterns: [fn(usize) -> f64; 4] = [|j| scatter(j).abs(), |j| -scatter(j).abs(), scatter, |j| -scatter(j)];
        for (size, pattern) in NUDGES.into_iter().flat_map(|size| patterns.map(|pattern| (size, pattern))) {
            for (j, (&variable, &from)) in original.problem.variables.iter().zip(&self.origin).enumerate() {
                let bounds = original.problem.presolve.bounds[variable as usize];
                iterate.point.w[j] = inside(from + size * pattern(j) * from.abs().max(1.0), bounds, COLD_MARGIN);
            }
            if is_defined(iterate, original) {
                return true;
            }
        }
        iterate.point.w[..self.origin.len()].copy_from_slice(&self.origin);
        // Newton's method can do without one Hessian.
        is_defined(iterate, original) || iterate.evaluate(original)
    }

    /// Sets y to minimise the Lagrangian's gradient in w, or to 0 if that makes it large.
    fn estimate_multipliers(&mut self, iterate: &mut Iterate, kkt: &mut Kkt, problem: &Problem) {
        // Only the Hessian of a general row feels the multipliers of the start.
        if !problem.roles.contains(&Role::General) {
            return;
        }
        let (n, estimate) = (problem.n(), &mut self.estimate);
        iterate.derivatives.hessian_mut().fill(0.0);
        estimate.fill(0.0);
        problem.sides.iter().zip(&iterate.point.z).for_each(|(side, z)| estimate[side.index as usize] += side.sign * z);
        estimate.iter_mut().zip(&iterate.derivatives.gradient).for_each(|(rhs, slope)| *rhs -= slope);
        kkt.diagonal[..n].fill(0.0);
        for (row, entry) in kkt.diagonal[n..].iter_mut().enumerate() {
            *entry = if problem.is_equality(row) { -ESTIMATE_SHIFT } else { -1.0 };
        }
        if kkt.factor_shifted(&iterate.derivatives.values, 1.0) == Inertia::Right {
            kkt.solve_roughly(estimate);
            if max_norm(&estimate[n..]) <= LARGEST_ESTIMATE {
                iterate.point.y.copy_from_slice(&estimate[n..]);
            }
        }
        kkt.shift = 0.0;
    }
}

/// Evaluates everything at the point, and says whether it is all finite.
fn is_defined(iterate: &mut Iterate, original: &mut Original<'_>) -> bool {
    iterate.evaluate(original) && {
        original.problem.lagrangian_gradient(&iterate.derivatives, &mut iterate.point.y, &mut iterate.lagrangian);
        iterate.curve(original)
    }
}

/// Sets the slacks from the rows' values, inside their limits, and each z to 1.
pub(super) fn centre(point: &mut Point, problem: &Problem) {
    let n = problem.n();
    for ((slack, &value), &limits) in point.w[n..].iter_mut().zip(&point.rows).zip(&problem.bounds[n..]) {
        *slack = inside(value, limits, COLD_MARGIN);
    }
    point.keep_inside(&problem.sides);
    point.z.clear();
    point.z.resize(problem.sides.len(), 1.0);
}
