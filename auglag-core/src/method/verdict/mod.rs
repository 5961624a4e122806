//! When a solve is over, and what it is called. It reads the iterate, and changes nothing.

mod accuracy;
mod answer;
mod appeal;
mod failure;
mod patience;
mod proof;
#[cfg(test)]
mod tests;

pub(crate) use answer::{Ending, allowed_optimality, allowed_violation, is_trustworthy};
pub(crate) use appeal::Appeal;
pub(crate) use failure::{
    confirm, has_plunged, has_run_away, hopeless, is_feasible, is_feasible_descent, is_out_of_scale, is_overwhelmed,
};
pub(crate) use patience::{PATIENCE, Patience};
pub(crate) use proof::is_contradiction;

use super::iterate::Iterate;
use crate::base::Status;
use crate::scaled::Problem;

/// Looks at the iterate after every step.
pub(crate) trait Judge {
    /// `Err` with the reason, if the solve is over.
    fn test(&mut self, iterate: &Iterate, problem: &Problem) -> Result<(), Status>;

    /// The least τ worth aiming for.
    fn floor(&self, iterate: &Iterate, problem: &Problem) -> f64;

    /// Forgets the iterates so far.
    fn forget(&mut self) {}
}
