//! A solution, in the model's own types and names.

use std::fmt;
use std::sync::{Arc, LazyLock};

use crate::base::{Number, Status};
use crate::model::{Fields, Functions, Names, Shapes};
use crate::scaled::Flat;

/// The display shows this many members of a family, and this many names in all, before it cuts the rest.
const SHOWN_IN_FAMILY: usize = 10;
const SHOWN_GROUPS: usize = 30;
/// A row of an answer can be active this near to a limit, relative to its value.
const ACTIVE: f64 = 1e-6;

/// Most models have no reported value and no part, and a tiny one would notice the allocations.
static NO_NAMES: LazyLock<Arc<Names>> = LazyLock::new(Arc::default);

/// The last point of a solve, with its duals. `V` and `D` are the model's structs of variables and of rows.
#[derive(Clone)]
#[non_exhaustive]
pub struct Solution<V, D> {
    /// How the solve ended.
    pub status: Status,
    /// The objective, with the model's sign.
    pub objective: f64,
    /// The worst breach of a row, in that row's own units, whatever the status. It is NaN if a row is undefined, and
    /// before any solve.
    pub violation: f64,
    /// The number of Newton steps.
    pub iterations: usize,
    /// Whether no better answer exists anywhere. That is known only for a model that is proved convex or is linear,
    /// apart from its integers.
    pub is_global: bool,
    /// The variables, and the values of the `pub let`s.
    pub vars: V,
    /// For each row, d objective / d right-hand side. In `lo <= e <= hi` that is the limit that binds.
    pub duals: D,
    /// For each variable, d objective / d bound for the bound that binds, else 0.
    pub bound_duals: V,
    /// For each row, how far it is inside its nearest limit: 0 if it is active, negative if it is broken, and infinite
    /// if it has no limit or is off.
    pub slacks: D,
    /// The names of the variables, and of the rows.
    names: [Arc<Names>; 2],
    /// Those of the reported values.
    report_names: Arc<Names>,
}

/// Copies the `visible` elements of `flat` into `fields`.
pub(crate) fn fill(fields: &mut impl Fields, flat: &[f64], visible: &[u32]) {
    let mut indices = visible.iter();
    fields.for_each_part(&mut |part| {
        part.iter_mut().zip(&mut indices).for_each(|(value, &at)| *value = flat[at as usize])
    });
}

/// Copies `fields` into the `visible` elements of `flat`, and says how many numbers there were.
pub(super) fn drain(fields: &mut impl Fields, flat: &mut [f64], visible: &[u32]) -> usize {
    let (mut indices, mut count) = (visible.iter(), 0);
    fields.for_each_part(&mut |part| {
        count += part.len();
        part.iter().zip(&mut indices).for_each(|(&value, &at)| flat[at as usize] = value);
    });
    count
}

impl<V: Fields, D: Fields> Solution<V, D> {
    /// A point that no solve has reached.
    pub(crate) fn new(flat: &Flat, functions: &Functions) -> Self {
        let names = [&functions.structure.variable_names, &functions.structure.row_names];
        let names = names.map(|names| Arc::new(names.for_solution()));
        let others = [&functions.structure.report_names, &functions.structure.part_names];
        let others = others
            .map(|names| if names.group(0).is_some() { Arc::new(names.for_solution()) } else { Arc::clone(&NO_NAMES) });
        let (mut vars, duals) =
            (V::zeros(&mut Shapes::new(&names[0], &others)), D::zeros(&mut Shapes::new(&names[1], &others)));
        let bound_duals = vars.clone();
        vars.for_each_report(&mut |part| part.fill(f64::NAN));
        let [report_names, _] = others;
        let slacks = duals.clone();
        let mut solution = Self {
            status: Status::Stopped,
            objective: f64::NAN,
            violation: f64::NAN,
            iterations: 0,
            is_global: false,
            vars,
            duals,
            bound_duals,
            slacks,
            names,
            report_names,
        };
        solution.slacks.for_each_part(&mut |part| part.fill(f64::NAN));
        solution.read(flat, functions);
        solution
    }

    /// The name of a variable, or past those of a reported value.
    pub(super) fn name_of(&self, number: usize) -> String {
        number
            .checked_sub(self.names[0].len())
            .map_or_else(|| self.names[0].name(number), |report| self.report_names.name(report))
    }

    /// Takes the model's current shapes and names.
    pub(crate) fn reshape(&mut self, flat: &Flat, functions: &Functions) {
        *self = Self {
            status: self.status,
            objective: self.objective,
            violation: self.violation,
            iterations: self.iterations,
            ..Self::new(flat, functions)
        };
    }

    /// Moves to a model whose structure or names have changed, and leaves its values in `flat` under the same names.
    ///
    /// Says whether it could. Without keys, a family that has grown or shrunk gives its indices another meaning.
    pub(crate) fn carry_over(&mut self, flat: &mut Flat, functions: &Functions) -> bool {
        let names = [&functions.structure.variable_names, &functions.structure.row_names];
        let both = || names.iter().zip(&self.names);
        if both().any(|(new, old)| new.len() != old.len()) && !both().any(|(new, old)| new.has_keys() || old.has_keys())
        {
            *self = Self::new(flat, functions);
            return false;
        }
        let [variables, rows] = [0, 1].map(|side| names[side].positions_in(&self.names[side]));
        for (values, earlier, flat, visible) in [
            (flatten(&self.vars), &variables, &mut flat.x, &functions.visible_variables),
            (flatten(&self.bound_duals), &variables, &mut flat.bound_duals, &functions.visible_variables),
            (flatten(&self.duals), &rows, &mut flat.duals, &functions.visible_rows),
        ] {
            for (earlier, &at) in earlier.iter().zip(visible) {
                flat[at as usize] =
                    earlier.and_then(|earlier| values.get(earlier).copied()).unwrap_or(flat[at as usize]);
            }
        }
        forget_kinks(flat, functions);
        self.reshape(flat, functions);
        true
    }

    pub(crate) fn read(&mut self, flat: &Flat, functions: &Functions) {
        fill(&mut self.vars, &flat.x, &functions.visible_variables);
        fill(&mut self.bound_duals, &flat.bound_duals, &functions.visible_variables);
        fill(&mut self.duals, &flat.duals, &functions.visible_rows);
    }

    /// Takes the slacks and the violation from the last evaluation. In an answer, that of an active row is exactly 0.
    pub(crate) fn read_slacks(&mut self, functions: &Functions, duals: &[f64]) {
        let (mut rows, is_answer) = (functions.visible_rows.iter(), self.status.is_answer());
        self.violation = 0.0;
        self.slacks.for_each_part(&mut |part| {
            for (slack, &row) in part.iter_mut().zip(&mut rows) {
                let ((lower, upper), value) = (functions.structure.limits(row as usize), functions.rows[row as usize]);
                let gaps = [value - lower, upper - value];
                *slack = if lower.is_finite() || upper.is_finite() { gaps[0].min(gaps[1]) } else { f64::INFINITY };
                if -*slack > self.violation || slack.is_nan() {
                    self.violation = -*slack;
                }
                // A barrier stops short of a limit that its dual presses on.
                if is_answer && duals[row as usize].abs() >= *slack && *slack <= ACTIVE * value.abs().max(1.0) {
                    *slack = 0.0;
                }
            }
        });
    }

    /// Writes the variables and the rows' duals, and says whether there were as many as the model has.
    pub(crate) fn write(&mut self, flat: &mut Flat, functions: &Functions) -> bool {
        let (variables, rows) = (&functions.visible_variables, &functions.visible_rows);
        forget_kinks(flat, functions);
        drain(&mut self.vars, &mut flat.x, variables) == variables.len()
            && drain(&mut self.duals, &mut flat.duals, rows) == rows.len()
    }
}

/// The next solve finds the variables of kinks from the others.
fn forget_kinks(flat: &mut Flat, functions: &Functions) {
    functions.structure.kinks.variables().for_each(|j| flat.x[j] = f64::NAN);
}

pub(super) fn flatten(fields: &impl Fields) -> Vec<f64> {
    let mut values = Vec::new();
    fields.clone().for_each_part(&mut |part| values.extend_from_slice(part));
    values
}

/// One line for each name, cut short where there are many.
fn table(f: &mut fmt::Formatter<'_>, title: &str, names: &Names, line: impl Fn(usize) -> String) -> fmt::Result {
    let mut lines = Vec::new();
    let groups = (0..).map_while(|number| names.group(number));
    for (number, group) in groups.enumerate() {
        if number == SHOWN_GROUPS {
            lines.push((format!("… and {} more", names.len() - group.positions.start), String::new()));
            break;
        }
        lines.extend(group.positions.clone().take(SHOWN_IN_FAMILY).map(|at| (names.name(at), line(at))));
        if group.positions.len() > SHOWN_IN_FAMILY {
            lines.push((format!("… and {} more", group.positions.len() - SHOWN_IN_FAMILY), String::new()));
        }
    }
    if !lines.is_empty() {
        write!(f, "\n{title}")?;
    }
    let width = lines.iter().filter(|line| !line.1.is_empty()).map(|line| line.0.chars().count()).max().unwrap_or(0);
    lines.iter().try_for_each(|(name, text)| write!(f, "\n  {}", format!("{name:width$}  {text}").trim_end()))
}

impl<V: Fields, D: Fields> fmt::Display for Solution<V, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.iterations == 1 { "" } else { "s" };
        write!(
            f,
            "objective {} ({} after {} iteration{plural})",
            Number(self.objective),
            self.status,
            self.iterations
        )?;
        let [vars, bound_duals, duals] = [flatten(&self.vars), flatten(&self.bound_duals), flatten(&self.duals)];
        let number = |values: &[f64], at: usize| Number(values.get(at).copied().unwrap_or(f64::NAN));
        table(f, "variables", &self.names[0], |at| match number(&bound_duals, at) {
            Number(0.0) => number(&vars, at).to_string(),
            dual => format!("{:15} at a bound, with dual {dual}", number(&vars, at)),
        })?;
        let mut reported = Vec::new();
        self.vars.clone().for_each_report(&mut |part| reported.extend_from_slice(part));
        table(f, "reported values", &self.report_names, |at| number(&reported, at).to_string())?;
        table(f, "duals", &self.names[1], |at| number(&duals, at).to_string())
    }
}

impl<V: fmt::Debug, D: fmt::Debug> fmt::Debug for Solution<V, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("status", &self.status)
            .field("objective", &self.objective)
            .field("violation", &self.violation)
            .field("iterations", &self.iterations)
            .field("vars", &self.vars)
            .field("duals", &self.duals)
            .field("bound_duals", &self.bound_duals)
            .field("slacks", &self.slacks)
            .finish()
    }
}

#[cfg(feature = "serde")]
impl<V: serde::Serialize, D: serde::Serialize> serde::Serialize for Solution<V, D> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeStruct;
        let mut fields = serializer.serialize_struct("Solution", 8)?;
        fields.serialize_field("status", &self.status)?;
        fields.serialize_field("objective", &self.objective)?;
        fields.serialize_field("violation", &self.violation)?;
        fields.serialize_field("iterations", &self.iterations)?;
        fields.serialize_field("vars", &self.vars)?;
        fields.serialize_field("duals", &self.duals)?;
        fields.serialize_field("bound_duals", &self.bound_duals)?;
        fields.serialize_field("slacks", &self.slacks)?;
        fields.end()
    }
}

/// By the name of its variant, as a derived implementation would write it.
#[cfg(feature = "serde")]
impl serde::Serialize for Status {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{self:?}"))
    }
}
