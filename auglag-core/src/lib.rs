//! The model trait, the method and the linear algebra of the `auglag` solver.
//!
//! Most programs depend on `auglag`, which re-exports all of this beside the `problem!` macro.

mod analysis;
mod api;
mod base;
mod check;
mod convexity;
mod diagnosis;
mod engine;
#[doc(hidden)]
mod functions;
mod global;
#[doc(hidden)]
pub mod kernel;
mod linalg;
#[doc(hidden)]
pub mod macro_support;
pub mod math;
mod memory;
mod method;
mod model;
mod reformulate;
mod scaled;
mod sorting;
mod stopwatch;
#[doc(hidden)]
mod term_tables;

// Nearly every part of the crate works on sparsity patterns.
use linalg::pattern;

pub use api::*;
pub use base::*;
#[doc(hidden)]
pub use model::kinks::Kink;
pub use model::{Definition, Family, Fields, Key, Keyed, List, Model, Parts, RowKind, Shapes, Structure, Target};
#[cfg(feature = "nalgebra")]
pub use nalgebra;
pub use num_dual::{self, DualNum};
pub use sprs;
