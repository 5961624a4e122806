//! The augmented Lagrangian method of Fernández and Solodov (SIAM J. Optim. 22(2), 2012), whose numbers are cited.
//!
//! Each part uses only those below it.
//!
//! ```text
//! attempts/   which start comes next, and the second opinions before a verdict
//! schedule/   the outer loop: how far each subproblem goes, and how ρ moves
//! verdict/    when a solve is over, and what it is called
//! run.rs      the user's limits, log and callback
//! step/       one step on a subproblem
//! iterate/    the point, μ, ρ and τ, and what is measured there
//! ```

mod attempts;
#[cfg(test)]
mod fixture;
mod iterate;
mod run;
mod schedule;
mod step;
mod verdict;

pub(crate) use attempts::{Driver, Start, polish};
pub(crate) use iterate::{Iterate, Original};
pub(crate) use run::{Observer, Progress, Run};
pub(crate) use step::{Held, Inertia, LeastCurvature, Steps};
pub(crate) use verdict::{allowed_optimality, allowed_violation, has_run_away};
