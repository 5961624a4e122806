//! What users call: the solver, and its results.

mod assembly;
mod covariance;
mod engine;
mod evaluator;
mod multistart;
mod proof;
mod real_time;
mod reported;
mod search;
mod solution;
mod solver;
mod study;

pub use evaluator::Evaluator;
pub use solution::Solution;
pub use solver::{Solver, solve};
