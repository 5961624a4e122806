//! Reads AMPL `.nl` files as models for the `auglag` solver, and writes `.sol` files.
//!
//! This package also holds the `auglag` command, which Pyomo, JuMP and AMPL can call.
//!
//! ```
//! use auglag_ampl::NlModel;
//! use auglag_core::{Options, Solver};
//!
//! // Minimise (x − 3)² for x ≤ 2.
//! let header = "g3 1 1 0\n1 0 1 0 0\n0 1\n0 0\n0 1 0\n0 0 0 1\n0 0 0 0 0\n0 1\n0 0\n0 0 0 0 0\n";
//! let segments = "O0 0\no5\no1\nv0\nn3\nn2\nb\n1 2\nG0 1\n0 0\n";
//! let model = NlModel::parse(format!("{header}{segments}"))?;
//!
//! let mut solver = Solver::new(model, Options::default())?;
//! let solution = solver.solve()?;
//! assert!((solution.vars[0] - 2.0).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The format is that of David M. Gay's reports *Writing .nl Files* and *Hooking Your Solver to AMPL*.

// Data goes one way: `read` parses the file into an `expression` graph, `terms` splits each function into small
// terms, and the core's `kernel` compiles each shape of term into programs for its value and derivatives.
mod complementarity;
mod error;
mod expression;
mod model;
mod problem;
mod read;
mod sol;
mod terms;

pub use error::ReadError;
pub use model::NlModel;
pub use sol::SolFile;
