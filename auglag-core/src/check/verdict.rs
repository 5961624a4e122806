//! What the check says: a verdict, or the test that failed.

use std::fmt;

use crate::base::Status;

/// The share of a promised limit that is used. The rest covers the rounding of anyone who checks the answer again.
const MARGIN: f64 = 0.999;

/// Only the check can make one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Verdict {
    status: Status,
    excused: f64,
    is_on_concave_kink: bool,
}

impl Verdict {
    pub(super) fn proof(status: Status) -> Self {
        Self { status, excused: 1.0, is_on_concave_kink: false }
    }

    pub fn status(self) -> Status {
        self.status
    }

    /// The same answer as only approximate, because the search has cause for doubt.
    pub fn doubted(self) -> Self {
        Self { status: if self.status == Status::Solved { Status::Approximate } else { self.status }, ..self }
    }

    /// How many times its limit the worst miss is that only rounding excuses, or 1 if there is none.
    pub fn excused(self) -> f64 {
        self.excused
    }

    /// Whether the Lagrangian falls on the far side of a kink. The answer stands only if a solve from there is no better.
    pub fn is_on_concave_kink(self) -> bool {
        self.is_on_concave_kink
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Test {
    /// The point lies within its bounds, and the functions are finite there.
    Domain,
    Violation,
    /// The same breach, relative to the size of the row.
    RelativeViolation,
    Stationarity,
    Gain,
    BetterPoint,
    Plateau,
    /// Rounding does not hide the objective.
    Rounding,
    /// Rounding does not hide a conflict of the rows.
    Distance,
    /// A feasible point is known.
    FeasiblePoint,
    /// f has fallen very far, and still falls, with no limit ahead.
    Ray,
}

/// Where a test failed, in the model's numbering.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Objective,
    Variable(usize),
    Row(usize),
}

/// A failed test, with what it found and what it allows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Refusal {
    pub test: Test,
    pub place: Place,
    pub found: f64,
    pub allowed: f64,
}

impl Refusal {
    /// Whether it is a row that does not hold.
    pub fn is_of_rows(&self) -> bool {
        matches!(self.test, Test::Violation | Test::RelativeViolation)
    }

    /// Fails unless `found` is at most `allowed`. So a NaN fails.
    #[inline]
    pub(super) fn unless_within(test: Test, place: Place, found: f64, allowed: f64) -> Result<(), Self> {
        if found <= allowed { Ok(()) } else { Err(Self { test, place, found, allowed }) }
    }

    /// The failure of a test that measures nothing.
    pub(super) fn of(test: Test, place: Place) -> Self {
        Self { test, place, found: f64::NAN, allowed: f64::NAN }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let measure = match self.test {
            Test::Domain => return f.write_str("the model is not defined"),
            Test::FeasiblePoint => return f.write_str("no feasible point of a moderate size is known"),
            Test::Ray => return f.write_str("the objective is not shown to improve without limit"),
            Test::Violation => "the violation is",
            Test::RelativeViolation => "the violation, as a share of the row's size, is",
            Test::Stationarity => "the error in optimality is",
            Test::Gain => "the objective could still gain",
            Test::BetterPoint => "a point nearby is better by",
            Test::Plateau => "the objective has gone flat, and a point nearer its start is better by",
            Test::Rounding => "rounding hides a change of",
            Test::Distance => "the point is so far out that rounding hides a breach of",
        };
        let allowed = format!("{:.1e}", self.allowed).replace(".0e", "e");
        write!(f, "{measure} {:.1e}, where at most {allowed} is allowed", self.found)
    }
}

/// What a test allows a solved model, and an approximate answer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub solved: f64,
    pub approximate: f64,
}

impl Limits {
    pub fn map(self, change: impl Fn(f64) -> f64) -> Self {
        Self { solved: change(self.solved), approximate: change(self.approximate) }
    }

    /// Those that the manual promises keep a margin.
    pub fn promised(self) -> Self {
        self.map(|limit| MARGIN * limit)
    }
}

/// The results of the tests so far.
#[derive(Debug, Default)]
pub(super) struct Tally {
    is_approximate: bool,
    excused: f64,
}

impl Tally {
    #[inline]
    pub fn test(&mut self, test: Test, place: Place, found: f64, limits: Limits) -> Result<(), Refusal> {
        self.is_approximate |= found > limits.solved;
        Refusal::unless_within(test, place, found, limits.approximate)
    }

    /// Notes a miss before the allowance for rounding. An answer that needs that allowance is only approximate.
    #[inline]
    pub fn excuse(&mut self, miss: f64, limits: Limits) {
        if miss > limits.approximate {
            self.is_approximate = true;
            self.excused = self.excused.max(miss / limits.approximate);
        }
    }

    pub fn verdict(self, is_on_concave_kink: bool) -> Verdict {
        let status = if self.is_approximate { Status::Approximate } else { Status::Solved };
        Verdict { status, excused: self.excused.max(1.0), is_on_concave_kink }
    }
}
