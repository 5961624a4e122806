//! Kinks: `abs`, `max` and norms, rewritten with hidden variables and rows so that the method sees a smooth model.
//!
//! A front end leaves a kink inside its term unless the [`Plan`] asks for it. Then it declares the kink and gives each
//! argument's terms to a hidden row, and this module writes one of the [`Form`]s round those rows.

mod declare;
mod plan;
mod settle;
mod terms;

use std::ops::Range;

pub(crate) use declare::OpenKink;
pub(crate) use plan::{Choice, Plan, Planned, Reach, Reading};
pub(crate) use terms::largest;

use super::Target;

/// A convex function of any number of arguments. A `min` is the negated `max` of the negated arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kink {
    /// Of one argument.
    Abs,
    /// The largest argument.
    Max,
    /// The Euclidean norm of the arguments.
    Norm,
    /// It is smooth, but like the others it needs all its arguments at once.
    LogSumExp,
}

/// How a declared kink with the arguments e stands in the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// As written: a function of one definition for each argument.
    Direct,
    /// A variable that may lie above it: p + n with e = p − n, or t ≥ e, or t ≥ Σe²/t. That is smooth, and exact
    /// wherever the model pushes the variable down.
    Epigraph,
    /// The same for a kink with two sides, and a row that holds it on one of them: p·n ≤ 0. That is always exact.
    Complementary,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Argument {
    row: usize,
    /// The definition that has its value, or its own variable or slack, if the form needs one.
    pub variable: usize,
}

/// `weight` times a kink, as a part of `owner`.
#[derive(Clone, Debug)]
pub(crate) struct Declared {
    pub kink: Kink,
    pub form: Form,
    /// Its number among the kinks whose form the plan chooses. The others are known to be pushed down, or
    /// follow the `max` that they are in.
    pub choice: Option<usize>,
    /// That choice, or the one of the `max` that it follows.
    pub leader: Option<usize>,
    /// Its number among all kinks, in the order in which they began.
    pub number: usize,
    /// For a direct kink with two sides, the one that stands for both: 0 for e or the first argument, 1 for the other.
    pub side: Option<usize>,
    /// While the combinations of sides are tried, the group that it turns with.
    pub group: Option<u32>,
    pub owner: Target,
    pub weight: f64,
    /// Whether the owner takes (Σe²/t + t)/2 for a norm, in place of t and a row. Its least value is the norm, and Newton
    /// steps on it are steadier, unless the owner is a row with a limit.
    is_mean: bool,
    /// t; or p, which n follows; or the definition of the sum inside a direct norm or logsumexp.
    variable: usize,
    /// The row of that sum, or of Σe²/t ≤ t, or of p·n ≤ 0.
    row: usize,
    arguments: Range<usize>,
}

/// A hidden row that is no definition.
#[derive(Clone, Copy, Debug)]
struct KinkRow {
    row: usize,
    owner: Target,
}

/// The row of one argument of a `max`, with the form and the leader of that `max`.
#[derive(Clone, Copy, Debug)]
struct RivalRow {
    row: usize,
    form: Form,
    leader: Option<usize>,
}

/// The kinks of one description.
#[derive(Debug, Default)]
pub(crate) struct Kinks {
    pub plan: Plan,
    /// Inner ones first, if the front end nests them.
    pub declared: Vec<Declared>,
    arguments: Vec<Argument>,
    /// The arguments of the kinks that are still open, innermost last.
    pending: Vec<Argument>,
    /// The hidden variables that are no definitions, each with the function that it is for.
    variables: Vec<(usize, Target)>,
    rows: Vec<KinkRow>,
    rival_rows: Vec<RivalRow>,
    begun: usize,
    pub choices: usize,
    /// Whether a front end has left a kink inside a term, and would declare it under [`Reach::All`].
    has_inline: bool,
    /// How many entries of the Jacobian and of the Hessian are the model's own. Those of kinks follow.
    pub own_entries: [usize; 2],
    /// Set while the model is evaluated as written.
    ignores_sides: bool,
    /// For each row, whether it turned out to have a nonlinear part.
    is_curved: Vec<bool>,
}

impl Kinks {
    pub(super) fn clear(&mut self) {
        self.declared.clear();
        self.arguments.clear();
        self.pending.clear();
        self.variables.clear();
        self.rows.clear();
        self.rival_rows.clear();
        self.begun = 0;
        self.choices = 0;
        self.has_inline = false;
    }

    /// Whether some kink has variables of its own, which need not have the kink's value.
    pub fn has_variables(&self) -> bool {
        !self.variables.is_empty()
    }

    /// Whether some kink is not known to be pushed down, so that another plan would write it in another way.
    pub fn has_choices(&self) -> bool {
        self.has_inline || self.choices > 0
    }

    /// Whether some kink still stands as written, and could be rewritten.
    pub fn can_be_lifted(&self) -> bool {
        let is_as_written = |kink: &Declared| kink.choice.is_some() && kink.form == Form::Direct && kink.side.is_none();
        self.has_inline || self.declared.iter().any(is_as_written)
    }

    pub fn has_declared_choices(&self) -> bool {
        self.choices > 0
    }

    pub fn variables(&self) -> impl Iterator<Item = usize> + '_ {
        self.variables.iter().map(|variable| variable.0)
    }

    /// The variables t of the norms that are written with Σe²/t.
    pub fn divisors(&self) -> impl Iterator<Item = usize> + '_ {
        let norms = self.declared.iter().filter(|kink| kink.kink == Kink::Norm && kink.form == Form::Epigraph);
        norms.map(|kink| kink.variable)
    }

    pub fn rows(&self) -> impl Iterator<Item = usize> + '_ {
        self.rows.iter().map(|row| row.row)
    }

    /// The function that a kink's variable is for, or else how many such variables come before this one.
    pub fn owner_of_variable(&self, variable: usize) -> Result<Target, usize> {
        self.variables.binary_search_by_key(&variable, |own| own.0).map(|found| self.variables[found].1)
    }

    /// The same for a row.
    pub fn owner_of_row(&self, row: usize) -> Result<Target, usize> {
        self.rows.binary_search_by_key(&row, |own| own.row).map(|found| self.rows[found].owner)
    }

    fn rival_row(&self, target: Target) -> Option<RivalRow> {
        let Target::Row(row) = target else { return None };
        self.rival_rows.binary_search_by_key(&row, |rival| rival.row).ok().map(|found| self.rival_rows[found])
    }

    pub fn arguments_of(&self, kink: &Declared) -> &[Argument] {
        &self.arguments[kink.arguments.clone()]
    }

    /// The values of a direct kink's sides, if it has two.
    pub fn sides(&self, kink: &Declared, x: &[f64]) -> Option<[f64; 2]> {
        match (kink.kink, self.arguments_of(kink)) {
            (Kink::Abs, [only]) => Some([x[only.variable], -x[only.variable]]),
            (Kink::Max, [first, second]) => Some([x[first.variable], x[second.variable]]),
            _ => None,
        }
    }

    /// The value that the model takes for a kink that has variables.
    pub fn height(&self, kink: &Declared, x: &[f64]) -> f64 {
        let own = x[kink.variable];
        match kink.kink {
            Kink::Abs => own + x[kink.variable + 1],
            Kink::Norm if kink.is_mean => {
                let squares: f64 = self.arguments_of(kink).iter().map(|argument| x[argument.variable].powi(2)).sum();
                f64::midpoint(squares / own, own)
            }
            _ => own,
        }
    }
}
