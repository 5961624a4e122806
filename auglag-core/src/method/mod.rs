//! The augmented Lagrangian method of Fernández and Solodov (SIAM J. Optim. 22(2), 2012), whose numbers are cited.
//!
//! Each part uses only those below it.
//!
//! ```text
//! supervisor/    the table of strategies, and what follows each way that one can end
//! real_time/     a controller's one step: a linearisation, and its quadratic programme
//! restoration/   the search for a nearby point that meets the rows
//! start/         the first point of a strategy, and its scaling
//! schedule/      the outer loop: how far each subproblem goes, and how ρ moves
//! termination/   when to ask the check for a verdict, and the monitor that notices a stall
//! run.rs         the user's limits, log and callback
//! step/          one step on a subproblem
//! iterate/       the point, μ, ρ and τ, and what is measured there
//! ```

#[cfg(test)]
pub(crate) mod fixture;
mod iterate;
mod polish;
mod real_time;
mod restoration;
mod run;
mod schedule;
mod start;
mod step;
mod supervisor;
mod termination;

pub(crate) use iterate::{Iterate, Original};
pub(crate) use polish::polish;
pub(crate) use real_time::{Pace, Stride};
pub(crate) use run::{Observer, Progress, Run};
pub(crate) use step::{Held, Inertia, LeastCurvature, Steps};
pub(crate) use supervisor::{Start, Supervisor};
pub(crate) use termination::Stall;
