//! What a solver tells of its work, beside the solution.

use std::time::Duration;

/// One iterate, as the callback of [`Solver::solve_with`](crate::Solver::solve_with) sees it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Step<'a, V> {
    /// The Newton steps so far. It is 0 at the start.
    pub iteration: usize,
    /// The objective, with the model's sign.
    pub objective: f64,
    /// The worst breach of a row, over the larger of 1 and its limit.
    pub violation: f64,
    /// The natural residual σ of the optimality conditions, in the solver's scaled units.
    pub residual: f64,
    /// The variables, by name.
    pub vars: &'a V,
    /// The same variables, in the order of their declaration.
    pub point: &'a [f64],
    /// How far the search has come, in a model with integers. The other fields are then those of the current node.
    pub search: Option<Search>,
}

/// The state of the branch and bound that solves a model with integers.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Search {
    /// The relaxations that it has begun to solve.
    pub nodes: usize,
    /// The nodes that wait for a solve.
    pub waiting: usize,
    /// The nodes on which the solver failed, and which may hold a better answer.
    pub failed: usize,
    /// The objective of the best whole answer so far.
    pub best: Option<f64>,
    /// No answer has a better objective, if the model is convex apart from its integers.
    pub bound: f64,
}

impl Search {
    /// The distance from `best` to `bound`, in the objective's units. It is infinite until there is an answer.
    pub fn gap(&self) -> f64 {
        self.best.map_or(f64::INFINITY, |best| (best - self.bound).abs())
    }
}

/// One outer iteration of the classic schedule. The numbers are those of Fernández and Solodov (2012).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outer {
    /// The natural residual σ (2.3) after it.
    pub residual: f64,
    /// The penalty ρ that it used.
    pub penalty: f64,
    /// The tolerance ε of its subproblem (2.7).
    pub tolerance: f64,
    /// The length of its step in the variables and multipliers, over σ before it. Condition (2.8) bounds this.
    pub step_ratio: f64,
    /// The Newton steps of the solve, up to its end.
    pub iterations: usize,
}

/// The derivative of a solution along a change of data. See [`Solver::sensitivity`](crate::Solver::sensitivity).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sensitivity<V, D> {
    /// d objective / dt.
    pub objective: f64,
    /// d variable / dt.
    pub vars: V,
    /// d dual / dt, for each row.
    pub duals: D,
    /// d dual / dt, for the bound of each variable.
    pub bound_duals: V,
}

/// Where the time of the last solve went, with the set-up or update before it. See [`Options::timed`](crate::Options::timed).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timings {
    /// Reading the model, finding its patterns, and ordering the linear system.
    pub setup: Duration,
    /// The model's values and derivatives.
    pub evaluation: Duration,
    /// Factorisations.
    pub factorisation: Duration,
    /// Solves with the factors, refinement included.
    pub solves: Duration,
    /// All of these, and the method's own work.
    pub total: Duration,
}
