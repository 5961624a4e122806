//! What lies above one local solve: branch and bound for integers, and the spread of several starts.
//!
//! Nothing here solves. `tree` hands out bounds and starts, and `engine/` reports back what the solver made of them.
//! Variables go by their positions among the visible ones.

mod dual_bound;
mod point;
mod pseudo_costs;
mod report;
mod starts;
mod tightening;
mod tree;

pub(crate) use dual_bound::exceeds;
pub(crate) use point::Point;
pub(crate) use report::announce;
pub(crate) use starts::Starts;
pub(crate) use tree::{Outcome, Tree};
