//! The expressions of the `auglag` solver, and the one table of their derivatives. None of it is a promise to users.
//!
//! The macro, the compiler of programs and the sweep over a tape each take the chain rule in their own order. All get
//! an operation's own derivatives from [`Rule`] and [`elementary`], and leave special points to [`Limits`].

#![allow(missing_docs)]

pub mod convexity;
pub mod elementary;
mod limits;
mod listing;
mod node;
mod operator;
mod pieces;
mod rule;
mod squares;
#[cfg(feature = "statistics")]
mod statistics;

pub use limits::{Leaf, Limits, all_finite};
pub use listing::Listing;
pub use node::{Node, NodeId, Term};
pub use operator::{Binary, Comparison, Unary, select};
pub use pieces::{Pieces, Tables};
pub use rule::{Algebra, Rule};
pub use squares::{Residuals, Squares};
#[cfg(feature = "statistics")]
pub use statistics::Statistic;
