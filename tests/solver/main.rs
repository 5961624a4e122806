//! The solver, through the public API: the method, the paper's results, embedding, and what it says of a failure.

mod certificates;
mod covariance;
mod diagnoses;
mod embedding;
mod engineering;
mod integers;
mod method;
mod multistart;
mod outputs;
mod paper;
mod pitfalls;
mod practice;
mod real_time;
mod sensitivities;
mod sequences;
mod strategies;
mod threads;
mod units;
mod verdicts;

#[allow(dead_code)]
#[path = "../../examples/mpc/model.rs"]
mod mpc;
#[path = "../../examples/pose_graph/model.rs"]
mod pose_graph;
#[path = "../../examples/rates/problems.rs"]
mod problems;
#[allow(dead_code)]
#[path = "../../examples/quadrotor.rs"]
mod quadrotor;

use auglag::{Model, Options, Solver, Status};

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs().max(1.0), "found {found}, expected {expected}");
}

/// Checks the objective to a relative 1e-6, however small it is.
#[track_caller]
fn reaches(expected: f64, model: impl Model) {
    let found = auglag::solve(&model).unwrap().objective;
    assert!((found / expected - 1.0).abs() <= 1e-6, "found {found}, expected {expected}");
}

#[track_caller]
fn ends(status: Status, model: impl Model) {
    assert_eq!(auglag::solve(&model).map(|solution| solution.objective).map_err(|error| error.status()), Err(status));
}

/// A solver that has solved its model.
#[track_caller]
fn solved<M: Model>(model: M) -> Solver<M> {
    let mut solver = Solver::new(model, Options::default()).unwrap();
    solver.solve().unwrap();
    solver
}

/// Declares a model with no data, and gives it.
macro_rules! model {
    ($($statements:tt)*) => {{
        auglag::problem! { #[derive(Clone)] struct Test; $($statements)* }
        Test
    }};
}
use model;
