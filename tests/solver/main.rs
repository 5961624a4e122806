//! The solver, through the public API: the method, the paper's results, embedding, and what it says of a failure.

mod certificates;
mod diagnoses;
mod embedding;
mod method;
mod paper;
mod pitfalls;
mod sensitivities;
mod threads;

#[allow(dead_code)]
#[path = "../../examples/mpc/model.rs"]
mod mpc;
#[path = "../../examples/rates/problems.rs"]
mod problems;

use auglag::{Model, Options, Solver};

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs().max(1.0), "found {found}, expected {expected}");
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
