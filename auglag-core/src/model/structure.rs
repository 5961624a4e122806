//! What a model declares before it is evaluated.

use std::ops::Range;

use super::kinks::Kinks;
use super::names::Names;
use super::runs::LinearEntries;
use super::squares::Squares;
use super::tracked::Tracked;
use crate::memory;

/// How the solver treats a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RowKind {
    /// It goes into the penalty.
    General,
    /// It has only a linear part, and is kept in the subproblem.
    Linear,
}

/// The function that a term belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// The objective.
    Objective,
    /// The row with this number.
    Row(usize),
}

/// A hidden variable, and the hidden row whose value it takes. See [`Structure::definition`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Definition {
    /// The number of the variable.
    pub variable: usize,
    /// The number of the row.
    pub row: usize,
}

/// What a description is for. Only a model from `problem!` is ever asked for more than the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Purpose {
    #[default]
    Solve,
    /// The same variables, with one row for each reported value, and nothing else.
    Reports,
    /// The whole model, for the proof that it is convex.
    Proof,
}

/// The variables, rows and sparsity of a model, which [`Model::describe`](super::Model::describe) declares.
///
/// Variables and rows are numbered from 0, in the order of their declaration. Entries may repeat, and then add up.
#[derive(Debug, Default)]
pub struct Structure {
    pub(crate) maximize: bool,
    pub(crate) is_convex: bool,
    /// Whether that is a claim of `problem!`, which holds only once the data are checked.
    pub(crate) needs_proof: bool,
    /// Whether the objective has a term that is evaluated. One that is piecewise linear has no Hessian.
    has_objective_term: bool,
    pub(crate) integers: Vec<u32>,
    pub(crate) objective_constant: f64,
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
    pub(crate) start: Vec<f64>,
    pub(crate) objective_coefficients: Vec<f64>,
    pub(crate) kinds: Tracked<RowKind>,
    pub(crate) row_lower: Vec<f64>,
    pub(crate) row_upper: Vec<f64>,
    pub(crate) row_constants: Vec<f64>,
    pub(crate) definitions: Tracked<Definition>,
    pub(crate) linear_entries: LinearEntries,
    pub(crate) coefficients: Vec<f64>,
    pub(crate) jacobian_entries: Tracked<[u32; 2]>,
    pub(crate) hessian_entries: Tracked<[u32; 2]>,
    pub(crate) squares: Squares,
    pub(crate) variable_names: Names,
    pub(crate) row_names: Names,
    pub(crate) report_names: Names,
    pub(crate) part_names: Names,
    pub(crate) purpose: Purpose,
    pub(crate) kinks: Kinks,
    pub(crate) fault: Option<String>,
}

/// What differs from the last description, beyond numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Changes {
    pub patterns: bool,
    pub names: bool,
}

impl Structure {
    /// Makes the objective one to maximise. The default is to minimise.
    pub fn maximize(&mut self) {
        self.maximize = true;
    }

    /// Vouches that the model is convex, apart from its integers. Its answers are then
    /// [global](crate::Solution::is_global).
    pub fn convex(&mut self) {
        self.is_convex = true;
    }

    /// Restricts a variable to whole numbers.
    pub fn integer(&mut self, variable: usize) {
        if variable < self.lower.len() {
            self.integers.push(variable as u32)
        } else {
            self.undeclared("variable", variable)
        }
    }

    /// Names the variables that come next: a family over `ranges`, last index fastest, or with none a single one.
    ///
    /// Without names, variables show as `x[0]`, `x[1]`, and so on.
    pub fn name_variables(&mut self, name: &str, ranges: &[Range<usize>]) {
        self.variable_names.begin(name, Some(ranges));
    }

    /// Declares a variable, and returns its number. An infinite bound is no bound.
    #[inline]
    pub fn variable(&mut self, lower: f64, upper: f64, start: f64) -> usize {
        self.variable_names.add("x");
        self.push_variable(lower, upper, start)
    }

    /// Names the rows that come next, as [`name_variables`](Self::name_variables) does. The default is `row[0]`, ….
    pub fn name_rows(&mut self, name: &str, ranges: &[Range<usize>]) {
        self.row_names.begin(name, Some(ranges));
    }

    /// Declares the row `lower` ≤ value ≤ `upper`, and returns its number. Equal limits make an equality.
    #[inline]
    pub fn row(&mut self, kind: RowKind, lower: f64, upper: f64) -> usize {
        self.row_names.add("row");
        self.push_row(kind, lower, upper)
    }

    /// Declares a hidden variable, which the solver keeps equal to the value of a hidden row.
    ///
    /// Give the row its terms like any other, and use the variable in their place. A function of a long sum then has a
    /// sparse Hessian. Both take a number, but neither shows in results or messages. Definitions may use each other, in
    /// any order but with no cycle; each level of nesting costs one more call of [`values`](super::Model::values).
    pub fn definition(&mut self) -> Definition {
        let variable = self.push_variable(f64::NEG_INFINITY, f64::INFINITY, 0.0);
        let definition = Definition { variable, row: self.push_row(RowKind::General, 0.0, 0.0) };
        self.definitions.push(definition);
        definition
    }

    /// Adds a constant to the objective or to a row.
    #[inline]
    pub fn constant(&mut self, target: Target, value: f64) {
        match target {
            Target::Objective => self.objective_constant += value,
            Target::Row(row) => match self.row_constants.get_mut(row) {
                Some(constant) => *constant += value,
                None => self.undeclared("row", row),
            },
        }
    }

    /// Adds `coefficient` times a variable to the objective or to a row.
    #[inline]
    pub fn linear(&mut self, target: Target, variable: usize, coefficient: f64) {
        match target {
            _ if variable >= self.lower.len() => self.undeclared("variable", variable),
            Target::Objective => self.objective_coefficients[variable] += coefficient,
            Target::Row(row) if row >= self.row_lower.len() => self.undeclared("row", row),
            Target::Row(row) => {
                self.linear_entries.push([row as u32, variable as u32]);
                self.coefficients.push(coefficient);
            }
        }
    }

    /// Declares the next element that [`derivatives`](super::Model::derivatives) writes: ∂ row / ∂ variable.
    #[inline]
    pub fn jacobian_entry(&mut self, row: usize, variable: usize) {
        if row >= self.row_lower.len() {
            self.undeclared("row", row);
        } else if variable >= self.lower.len() {
            self.undeclared("variable", variable);
        } else if self.jacobian_entries.make_room(1) {
            self.jacobian_entries.push([row as u32, variable as u32]);
        } else {
            self.too_large("Jacobian", self.jacobian_entries.len());
        }
    }

    /// Declares the next element that [`hessian`](super::Model::hessian) writes: ∂² / ∂ first ∂ second.
    ///
    /// The order of the two does not matter. One entry stands for both of its places in the symmetric matrix.
    #[inline]
    pub fn hessian_entry(&mut self, first: usize, second: usize) {
        let (low, high) = (first.min(second), first.max(second));
        if high >= self.lower.len() {
            self.undeclared("variable", high);
        } else if self.hessian_entries.make_room(1) {
            self.hessian_entries.push([high as u32, low as u32]);
        } else {
            self.too_large("Hessian", self.hessian_entries.len());
        }
    }

    /// Declares many entries at once. Their rows and variables exist, and those of the Hessian are in its lower triangle.
    pub(crate) fn extend_entries(&mut self, jacobian: &[[u32; 2]], hessian: &[[u32; 2]]) {
        if !self.jacobian_entries.make_room(jacobian.len()) {
            self.too_large("Jacobian", jacobian.len());
        } else if !self.hessian_entries.make_room(hessian.len()) {
            self.too_large("Hessian", hessian.len());
        } else {
            self.jacobian_entries.extend(jacobian);
            self.hessian_entries.extend(hessian);
        }
    }

    #[inline]
    pub(crate) fn end_objective_term(&mut self) {
        self.has_objective_term = true;
    }

    /// Refuses the model as [`InvalidModel`](crate::Status::InvalidModel). The first reason is the one reported.
    #[cold]
    pub fn refuse(&mut self, reason: impl Into<String>) {
        self.fault.get_or_insert_with(|| reason.into());
    }

    /// The name of a variable, such as `x[3]`.
    pub fn variable_name(&self, variable: usize) -> String {
        let hidden = self.definitions.partition_point(|definition| definition.variable < variable);
        match self.kinks.owner_of_variable(variable) {
            Ok(owner) => self.kink_name(owner),
            Err(of_kinks) => self.variable_names.name(variable - hidden - of_kinks),
        }
    }

    /// The name of a row, such as `flow[3]`.
    pub fn row_name(&self, row: usize) -> String {
        let hidden = self.definitions.partition_point(|definition| definition.row < row);
        match self.kinks.owner_of_row(row) {
            Ok(owner) => self.kink_name(owner),
            Err(of_kinks) => self.row_names.name(row - hidden - of_kinks),
        }
    }

    fn kink_name(&self, owner: Target) -> String {
        format!("a kink in {}", self.target_name(owner))
    }

    /// 1 to minimise, and −1 to maximise.
    pub(crate) fn sense(&self) -> f64 {
        if self.maximize { -1.0 } else { 1.0 }
    }

    pub(crate) fn is_linear(&self) -> bool {
        let has_entries = !self.jacobian_entries.is_empty() || !self.hessian_entries.is_empty();
        !(has_entries || self.has_objective_term || self.kinks.has_variables())
    }

    /// Whether a local answer is global, once the integers are fixed or taken as reals.
    pub(crate) fn is_known_convex(&self) -> bool {
        self.is_convex || self.is_linear()
    }

    /// A row's limits with its constant taken out. An infinite constant can lift a limit.
    #[inline]
    pub(crate) fn limits(&self, row: usize) -> (f64, f64) {
        let shifted = |limit: f64| if limit.is_finite() { limit - self.row_constants[row] } else { limit };
        (shifted(self.row_lower[row]), shifted(self.row_upper[row]))
    }

    /// The visible function that a target is part of: a hidden row stands for the first one that uses it.
    pub(crate) fn visible_target(&self, mut target: Target) -> Target {
        for _ in 0..self.row_lower.len() {
            let Target::Row(row) = target else { break };
            if let Ok(owner) = self.kinks.owner_of_row(row) {
                target = owner;
                continue;
            }
            let Ok(found) = self.definitions.binary_search_by_key(&row, |definition| definition.row) else { break };
            let variable = self.definitions[found].variable as u32;
            let mut entries = self.jacobian_entries.iter().copied().chain(self.linear_entries.iter());
            let user = entries.find(|entry| entry[1] == variable);
            target = user.map_or(Target::Objective, |entry| Target::Row(entry[0] as usize));
        }
        target
    }

    pub(crate) fn target_name(&self, target: Target) -> String {
        match self.visible_target(target) {
            Target::Objective => "the objective".to_owned(),
            Target::Row(row) => self.row_name(row),
        }
    }

    /// The hidden row that defines a variable.
    pub(crate) fn defining_row(&self, variable: usize) -> Option<usize> {
        let found = self.definitions.binary_search_by_key(&variable, |definition| definition.variable).ok()?;
        Some(self.definitions[found].row)
    }

    pub(crate) fn is_visible_variable(&self, variable: usize) -> bool {
        self.defining_row(variable).is_none() && self.kinks.owner_of_variable(variable).is_err()
    }

    pub(crate) fn is_visible_row(&self, row: usize) -> bool {
        !self.is_definition(row) && self.kinks.owner_of_row(row).is_err()
    }

    pub(crate) fn is_definition(&self, row: usize) -> bool {
        self.definitions.binary_search_by_key(&row, |definition| definition.row).is_ok()
    }

    /// A variable's start, moved onto its bounds where it lies outside them.
    pub(crate) fn bounded_start(&self, variable: usize) -> f64 {
        self.start[variable].clamp(self.lower[variable], self.upper[variable])
    }

    #[inline]
    pub(super) fn push_variable(&mut self, lower: f64, upper: f64, start: f64) -> usize {
        self.lower.push(lower);
        self.upper.push(upper);
        self.start.push(start);
        self.objective_coefficients.push(0.0);
        self.lower.len() - 1
    }

    #[inline]
    fn push_row(&mut self, kind: RowKind, lower: f64, upper: f64) -> usize {
        self.kinds.push(kind);
        self.push_limits(lower, upper)
    }

    #[inline]
    pub(super) fn push_limits(&mut self, lower: f64, upper: f64) -> usize {
        self.row_lower.push(lower);
        self.row_upper.push(upper);
        self.row_constants.push(0.0);
        self.row_lower.len() - 1
    }

    #[cold]
    fn undeclared(&mut self, what: &str, number: usize) {
        self.refuse(format!("the model uses {what} number {number} before it declares it"));
    }

    #[cold]
    fn too_large(&mut self, matrix: &str, entries: usize) {
        self.refuse(format!("the model's {matrix} has over {entries} entries, and there is no memory for more"));
    }

    /// Says whether there is memory for the dense Hessian of `term`, which has this many inputs. If not, it refuses the
    /// model.
    pub(crate) fn admits_dense_hessian(&mut self, inputs: usize, term: impl FnOnce(&Self) -> String) -> bool {
        let Err(shortage) = memory::check_entries((inputs as f64).powi(2) / 2.0) else { return true };
        self.refuse(format!(
            "{} has a dense Hessian in {inputs} inputs, which needs {shortage}. Write its long sums in the model, where \
             they stay sparse",
            term(self)
        ));
        false
    }

    /// Runs `describe` afresh, in the memory of the last description.
    pub(crate) fn rewrite(&mut self, describe: impl FnOnce(&mut Self)) -> Changes {
        let (variables, names) = (self.lower.len(), [self.variable_names.len(), self.row_names.len()]);
        self.maximize = false;
        self.is_convex = false;
        self.needs_proof = false;
        self.has_objective_term = false;
        self.integers.clear();
        self.objective_constant = 0.0;
        self.fault = None;
        for numbers in [
            &mut self.lower,
            &mut self.upper,
            &mut self.start,
            &mut self.objective_coefficients,
            &mut self.row_lower,
            &mut self.row_upper,
            &mut self.row_constants,
            &mut self.coefficients,
        ] {
            numbers.clear();
        }
        self.squares.clear();
        self.kinds.rewind();
        self.definitions.rewind();
        self.linear_entries.rewind();
        self.jacobian_entries.rewind();
        self.hessian_entries.rewind();
        self.variable_names.rewind();
        self.row_names.rewind();
        self.report_names.rewind();
        self.part_names.rewind();
        self.kinks.clear();
        describe(self);
        self.finish_kinks();
        self.finish_squares();
        Changes {
            patterns: (variables != self.lower.len())
                | self.kinds.finish()
                | self.definitions.finish()
                | self.linear_entries.finish()
                | self.jacobian_entries.finish()
                | self.hessian_entries.finish(),
            names: (names != [self.variable_names.len(), self.row_names.len()])
                | self.variable_names.finish()
                | self.row_names.finish()
                | self.report_names.finish()
                | self.part_names.finish(),
        }
    }
}
