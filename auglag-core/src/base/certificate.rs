//! The second-order check of an answer.

use std::fmt;

use super::Number;

/// The display names this many items of a list.
const SHOWN: usize = 8;

/// Whether the second-order sufficient condition holds: (1.6) in Fernández and Solodov (2012).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SecondOrder {
    /// It holds, so the answer is a strict local minimum, or maximum for `maximize`.
    Holds,
    /// It fails for these duals. The answer may still be a minimum, but need not be an isolated one.
    Fails,
    /// It cannot be decided.
    Undecided,
}

/// What [`Solver::certify`](crate::Solver::certify) finds. Bounds are named as in `the lower bound of x[2]`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Certificate {
    /// The verdict.
    pub second_order: SecondOrder,
    /// Why, in words.
    pub reason: String,
    /// A critical direction with no clearly positive curvature, or nothing: each variable that moves, and how fast.
    /// It has unit length, and its largest parts come first.
    pub direction: Vec<(String, f64)>,
    /// The Lagrangian's second derivative along `direction`, with the sign for a minimum.
    pub curvature: Option<f64>,
    /// The active rows and bounds whose gradients are linearly dependent.
    pub dependent: Vec<String>,
    /// The rows and bounds that are active with a zero multiplier.
    pub weakly_active: Vec<String>,
    /// Whether no other duals fit the answer. `None` if that cannot be decided.
    pub unique_duals: Option<bool>,
}

impl Certificate {
    pub(crate) fn undecided(reason: &str) -> Self {
        Self {
            second_order: SecondOrder::Undecided,
            reason: reason.to_owned(),
            direction: Vec::new(),
            curvature: None,
            dependent: Vec::new(),
            weakly_active: Vec::new(),
            unique_duals: None,
        }
    }
}

/// Names with commas between them, cut short where there are many.
pub(crate) fn list(items: impl ExactSizeIterator<Item = String>) -> String {
    let rest = items.len().saturating_sub(SHOWN);
    let shown = items.take(SHOWN).collect::<Vec<_>>().join(", ");
    if rest == 0 { shown } else { format!("{shown}, and {rest} more") }
}

impl fmt::Display for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = match self.second_order {
            SecondOrder::Holds => "holds",
            SecondOrder::Fails => "fails",
            SecondOrder::Undecided => "cannot be decided",
        };
        write!(f, "second-order sufficiency {verdict}: {}", self.reason)?;
        if let Some(curvature) = self.curvature {
            let parts = self.direction.iter().map(|(name, rate)| format!("{name}: {rate:.4}"));
            write!(f, "\ndirection, with curvature {}: {}", Number(curvature), list(parts))?;
        }
        for (title, names) in
            [("dependent active rows", &self.dependent), ("active with a zero multiplier", &self.weakly_active)]
        {
            if !names.is_empty() {
                write!(f, "\n{title}: {}", list(names.iter().cloned()))?;
            }
        }
        match self.unique_duals {
            Some(true) => write!(f, "\nthe duals are unique"),
            Some(false) => write!(f, "\nthe duals are not unique"),
            None => write!(f, "\nthe duals may or may not be unique"),
        }
    }
}
