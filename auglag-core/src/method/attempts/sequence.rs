//! Which attempt comes after which, and where each starts.

use super::start::Origin;
use super::units::Choice;
use crate::base::Status;
use crate::method::schedule::Roots;
use crate::scaled::{Flat, Problem};

/// How often a solve may go on in fresh scales. Down from a steep start, each time gains about eight digits.
const MOST_RESCALINGS: usize = 20;
/// An infeasible end counts as this many of them, since fresh scales seldom change that verdict.
const INFEASIBLE_COST: usize = 10;
/// It goes on again only if the last time changed f, or the violation, by this share.
const LEAST_CHANGE: f64 = 0.1;

/// The ways to an answer, in the order in which they are tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Attempt {
    /// Active-set steps from the last point.
    Sharp,
    /// A gentle barrier from the last point.
    Warm,
    /// Newton's method on the rows of a square system.
    Roots,
    /// The same in the user's units, after fitted ones. Those can make a regular system look singular.
    PlainRoots,
    Cold,
    /// A monotone barrier and a penalty far from the first one, in the units that the first start did not take.
    Stiff,
    /// From a start with its symmetry broken, and to the rows before anything else.
    Soft,
    /// `Roots` again, for as long as it takes steps.
    PatientRoots,
    /// From where a barrier failed, if the scales no longer fit there, or from a root that lacks only its multipliers.
    Onward,
}

impl Attempt {
    pub fn seeks_root(self) -> bool {
        matches!(self, Self::Roots | Self::PlainRoots | Self::PatientRoots)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Sequence {
    /// The last attempt that did not go on from another.
    leading: Attempt,
    is_onward: bool,
    rescalings: usize,
    /// The units that the cold attempt did not take.
    other_units: Choice,
    /// f and the violation where the last attempt ended, in the user's units.
    last_end: [f64; 2],
}

impl Sequence {
    pub fn new(first: Attempt) -> Self {
        Self { leading: first, is_onward: false, rescalings: 0, other_units: Choice::Best, last_end: [0.0; 2] }
    }

    pub fn attempt(&self) -> Attempt {
        if self.is_onward { Attempt::Onward } else { self.leading }
    }

    /// Where the current attempt starts, given the `last` point of an earlier solve.
    pub fn origin<'a>(&self, last: Option<&'a Flat>) -> Origin<'a> {
        match (self.attempt(), last) {
            (Attempt::Sharp | Attempt::Warm, Some(last)) => Origin::Warm(last),
            (Attempt::Roots | Attempt::PatientRoots, _) => Origin::Exact(Choice::Best),
            (Attempt::PlainRoots, _) => Origin::Exact(Choice::Users),
            (Attempt::Stiff, _) => Origin::Cold(self.other_units),
            (Attempt::Soft, _) => Origin::Shaken(Choice::Best),
            (Attempt::Onward, _) => Origin::Onward,
            _ => Origin::Cold(Choice::Best),
        }
    }

    /// Moves on from an attempt that ended in `verdict`, with this f and violation. Says whether there is another.
    pub fn advance(&mut self, verdict: Status, end: [f64; 2], may_go_on: bool, problem: &Problem) -> bool {
        let differs = |(a, b): (f64, f64)| (a - b).abs() > LEAST_CHANGE * a.abs().max(b.abs());
        let has_changed = std::mem::replace(&mut self.last_end, end).into_iter().zip(end).any(differs);
        let may_go_on = may_go_on && (has_changed || !self.is_onward);
        if self.attempt() == Attempt::Cold {
            self.other_units = if problem.scales.are_fitted { Choice::Users } else { Choice::Fitted };
        }
        if self.attempt() == Attempt::Roots && problem.scales.are_fitted {
            self.leading = Attempt::PlainRoots;
            return true;
        }
        self.is_onward =
            may_go_on && matches!(verdict, Status::Stalled | Status::Infeasible) && self.rescalings < MOST_RESCALINGS;
        if self.is_onward {
            self.rescalings += if verdict == Status::Infeasible { INFEASIBLE_COST } else { 1 };
            return true;
        }
        self.leading = match self.leading {
            Attempt::Sharp => Attempt::Warm,
            Attempt::Roots | Attempt::PlainRoots => Attempt::Cold,
            _ if verdict == Status::Unbounded => return false,
            Attempt::Warm => Attempt::Cold,
            _ if verdict == Status::EvaluationError => return false,
            Attempt::Cold => Attempt::Stiff,
            Attempt::Stiff => Attempt::Soft,
            Attempt::Soft if Roots::suits(problem) => Attempt::PatientRoots,
            Attempt::Soft | Attempt::PatientRoots | Attempt::Onward => return false,
        };
        true
    }
}
