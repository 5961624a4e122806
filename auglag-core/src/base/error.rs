//! The error of everything that is not solved.

use std::fmt;

use super::Number;
use super::Status;

/// The text of an error shows this many findings. [`Error::findings`] has them all.
const SHOWN_FINDINGS: usize = 12;

/// Why there is no answer. Its text names the cause in the model's own names, and [`findings`](Self::findings) has the
/// same as data.
#[derive(Clone)]
pub struct Error {
    status: Status,
    reason: String,
    findings: Vec<Finding>,
    is_proved: bool,
}

/// One row, bound or variable that has a part in a failure.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// Its name in the model, such as `flow[3]`. For a bound, that of the variable.
    pub name: String,
    /// What it is, and so what `value` means.
    pub kind: FindingKind,
    /// A number in the model's units.
    pub value: f64,
}

/// What a [`Finding`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FindingKind {
    /// A row, and by how much the last point violates it. That can be 0 for a row that the others pull against.
    Row,
    /// A variable's lower bound, and its value.
    LowerBound,
    /// A variable's upper bound, and its value.
    UpperBound,
    /// A variable, and its value.
    Variable,
    /// The row, or `the objective`, in which something is not finite, and that function's value.
    NotFinite,
    /// A variable or a row, and its error in the optimality conditions.
    NotOptimal,
    /// The row, or `the objective`, whose slope jumps at the last point, and that function's value.
    Kink,
}

impl Error {
    pub(crate) fn new(status: Status, reason: impl Into<String>, findings: Vec<Finding>) -> Self {
        Self { status, reason: reason.into(), findings, is_proved: false }
    }

    pub(crate) fn invalid(reason: String) -> Self {
        Self::new(Status::InvalidModel, reason, Vec::new())
    }

    pub(crate) fn proved(self, is_proved: bool) -> Self {
        Self { is_proved, ..self }
    }

    /// Puts a cause, and its findings, before the rest.
    pub(crate) fn caused_by(self, cause: &str, findings: impl Iterator<Item = Finding>) -> Self {
        let reason = format!("{cause}; {}", self.reason);
        Self { reason, findings: findings.chain(self.findings).collect(), ..self }
    }

    /// Which kind of failure it is.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The rows, bounds and variables at fault.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// Whether the model is infeasible for certain, because the rows in conflict are linear. Otherwise the conflict is
    /// only local, and another start may avoid it.
    pub fn is_proved(&self) -> bool {
        self.is_proved
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, value) = (&self.name, Number(self.value));
        match self.kind {
            FindingKind::Row if self.value == 0.0 => write!(f, "{name} holds, at its limit"),
            FindingKind::Row => write!(f, "{name} is violated by {:.3e}", self.value),
            FindingKind::LowerBound => write!(f, "the bound {name} >= {value}"),
            FindingKind::UpperBound => write!(f, "the bound {name} <= {value}"),
            FindingKind::Variable => write!(f, "{name} = {value}"),
            FindingKind::NotFinite => write!(f, "{name} is {value}"),
            FindingKind::Kink => write!(f, "{name} has a kink"),
            FindingKind::NotOptimal => write!(f, "{name} is off optimal by {:.3e}", self.value),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.status, self.reason)?;
        self.findings.iter().take(SHOWN_FINDINGS).try_for_each(|finding| write!(f, "\n  {finding}"))?;
        match self.findings.len().saturating_sub(SHOWN_FINDINGS) {
            0 => Ok(()),
            rest => write!(f, "\n  … and {rest} more"),
        }
    }
}

/// The same as the display, because that is what `?` in `main`, and `unwrap`, print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
