//! Why the outer loop stops.

use std::fmt;

use crate::base::Status;
use crate::check::Verdict;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Halt {
    Verdict(Verdict),
    /// A limit or the callback cut the solve short. It can go on.
    Interrupted(Status),
    Stalled(Stall),
    /// The loop can go on from a point that meets these rows.
    NeedsRestoration(Rows),
    /// A restoration has met its rows.
    Restored,
}

/// The rows that a restoration is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rows {
    /// Those with no curved part. That problem is convex, so it ends in a point or in a proof that there is none.
    Affine,
    All,
}

/// Why a strategy can go no further.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stall {
    NoProgress,
    NoStep,
    OutOfSteps,
    OffTheRows,
    LeastViolation,
    Diverged,
    FarLimit,
    Kink,
    Undefined,
}

impl From<Status> for Halt {
    fn from(status: Status) -> Self {
        Self::Interrupted(status)
    }
}

impl From<Stall> for Halt {
    fn from(stall: Stall) -> Self {
        Self::Stalled(stall)
    }
}

impl fmt::Display for Stall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NoProgress => "the steps made no progress",
            Self::NoStep => "no step could be found",
            Self::OutOfSteps => "the strategy used up its steps",
            Self::OffTheRows => "the steps stayed away from the rows",
            Self::LeastViolation => "the violation could not be lowered",
            Self::Diverged => "the point ran away",
            Self::FarLimit => "the point came to a limit that had seemed out of reach",
            Self::Kink => "the steps failed at a jump of a slope",
            Self::Undefined => "the model is not defined at the start",
        })
    }
}
