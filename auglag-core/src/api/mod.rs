//! What users call: the solver, and its results.

mod covariance;
mod evaluator;
mod proof;
mod real_time;
mod reported;
mod solution;
mod solver;

pub use evaluator::Evaluator;
pub use solution::Solution;
pub use solver::{Solver, solve};
