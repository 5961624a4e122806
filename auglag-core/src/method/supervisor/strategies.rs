//! The strategies, in the order in which they are tried.

use crate::method::start::{Origin, Scaling};
use crate::method::termination::Allowance;

/// When a strategy is tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum When {
    /// There is a point from an earlier solve.
    Warm,
    /// There are as many equalities as variables.
    Square,
    /// The same, and no warm start has been tried.
    ColdAndSquare,
    /// The objective is a function of the squares of residuals that curve.
    Fit,
    Always,
}

/// The kind of its steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    ActiveSet,
    Roots,
    /// An adaptive barrier.
    Barrier,
    /// A monotone barrier with a penalty far from the usual one.
    OtherPenalty,
    /// A monotone barrier that begins as it would after a failed search.
    FeasibilityFirst,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Strategy {
    /// For the log.
    pub name: &'static str,
    pub when: When,
    pub origin: Origin,
    pub scaling: Scaling,
    pub kind: Kind,
    /// Whether it first restores the linear rows, if no point has met them.
    pub restores: bool,
    /// Whether the barrier takes Gauss-Newton steps, if the objective is a fit.
    pub is_damped: bool,
    pub allowance: Allowance,
}

pub(super) const COLD: Strategy = Strategy {
    name: "adaptive barrier",
    when: When::Always,
    origin: Origin::Cold,
    scaling: Scaling::Best,
    kind: Kind::Barrier,
    restores: false,
    is_damped: false,
    allowance: Allowance::GUARDED,
};

/// Down an exponential each Newton step gains only a factor of e, so a root may take many.
const ROOTS: Strategy = Strategy {
    name: "Newton's method on the rows",
    when: When::ColdAndSquare,
    origin: Origin::Exact,
    kind: Kind::Roots,
    allowance: Allowance::newton(60),
    ..COLD
};

pub(super) const STRATEGIES: [Strategy; 8] = [
    Strategy {
        name: "active-set warm start",
        when: When::Warm,
        origin: Origin::Warm,
        kind: Kind::ActiveSet,
        allowance: Allowance::newton(20),
        ..COLD
    },
    Strategy { name: "barrier warm start", when: When::Warm, origin: Origin::Warm, is_damped: true, ..COLD },
    ROOTS,
    // It can crawl along a curved valley that the steps of the next strategy never enter.
    Strategy {
        name: "Levenberg-Marquardt",
        when: When::Fit,
        is_damped: true,
        allowance: Allowance { steps: 1000, ..Allowance::GUARDED },
        ..COLD
    },
    COLD,
    Strategy {
        name: "monotone barrier, with other scales and another penalty",
        scaling: Scaling::Other,
        kind: Kind::OtherPenalty,
        restores: true,
        ..COLD
    },
    Strategy {
        name: "feasibility first, from a perturbed start",
        origin: Origin::Perturbed,
        kind: Kind::FeasibilityFirst,
        restores: true,
        ..COLD
    },
    // Steps that go on whatever they gain often leave a valley that holds a line search.
    Strategy {
        name: "Newton's method on the rows, without a test of progress",
        when: When::Square,
        allowance: Allowance { idle_steps: usize::MAX, ..ROOTS.allowance },
        ..ROOTS
    },
];

/// It comes between two others, when one has ended far from where its scales were taken.
pub(super) const RESCALED: Strategy = Strategy {
    name: "adaptive barrier, rescaled at the last point",
    origin: Origin::Last,
    scaling: Scaling::Fitted,
    ..COLD
};
