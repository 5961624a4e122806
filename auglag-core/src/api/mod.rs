//! What users call: the solver, and its results.

mod assembly;
mod doubt;
mod engine;
mod evaluator;
mod rounds;
mod solution;
mod solver;
mod stage;

pub use evaluator::Evaluator;
pub use solution::Solution;
pub use solver::{Solver, solve};
