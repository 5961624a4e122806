//! How a solve ended.

use std::fmt;

/// How a solve ended. Only `Solved` and `Approximate` come with an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// A local solution, to the tolerance, and checked in the model's own units.
    Solved,
    /// An answer that passes the check in the model's own units, but that rounding kept from the full tolerance.
    Approximate,
    /// The rows and bounds cannot all hold, at least near the last point.
    Infeasible,
    /// The objective improves without limit.
    Unbounded,
    /// A function or its derivative is not finite where the solver needs it.
    EvaluationError,
    /// The data or the options make no model.
    InvalidModel,
    /// The solve used all its iterations.
    IterationLimit,
    /// The solve used all its time.
    TimeLimit,
    /// The callback ended the solve. It is also the status before any solve.
    Stopped,
    /// The method could make no more progress.
    Stalled,
    /// [`Solver::sensitivity`](crate::Solver::sensitivity) has no derivative to give. No solve ends so.
    NoDerivative,
    /// [`Solver::step`](crate::Solver::step) has left a point within the bounds, which is not known to be a solution.
    Unfinished,
    /// [`Solver::covariance`](crate::Solver::covariance) or `std_errors` has none to give. No solve ends so.
    NoCovariance,
}

impl Status {
    pub(crate) fn is_answer(self) -> bool {
        matches!(self, Self::Solved | Self::Approximate)
    }

    /// Whether the user cut the solve short, so that it can go on.
    pub(crate) fn is_interruption(self) -> bool {
        matches!(self, Self::IterationLimit | Self::TimeLimit | Self::Stopped)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Solved => "solved",
            Self::Approximate => "solved approximately",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::EvaluationError => "evaluation error",
            Self::InvalidModel => "invalid model",
            Self::IterationLimit => "iteration limit reached",
            Self::TimeLimit => "time limit reached",
            Self::Stopped => "stopped",
            Self::Stalled => "stalled",
            Self::NoDerivative => "no derivative",
            Self::Unfinished => "unfinished",
            Self::NoCovariance => "no covariance",
        })
    }
}
