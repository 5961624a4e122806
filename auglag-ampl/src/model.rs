//! An `.nl` file as a [`Model`].

use std::path::Path;

use auglag_core::kernel::{Kernels, Weights};
use auglag_core::{Model, RowKind, Structure, Target};

use crate::expression::Class;
use crate::problem::Problem;
use crate::terms::Splitter;
use crate::{ReadError, SolFile, complementarity, read};

/// The model in an `.nl` file, of the text or the binary format.
///
/// A solution holds its variables and duals in the file's order. Of several objectives the first counts, and with none
/// the solver finds a feasible point. Affine rows are [`RowKind::Linear`]. Each bound that a complementarity constraint
/// uses adds a variable and a row, after those of the file.
#[derive(Clone, Debug)]
pub struct NlModel {
    problem: Problem,
    variable_names: Vec<String>,
    row_names: Vec<String>,
}

impl NlModel {
    /// Reads the file at `path`.
    ///
    /// # Errors
    ///
    /// The file cannot be read, or [`parse`](Self::parse) refuses it.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        let path = path.as_ref();
        let bytes = std::fs::read(path).map_err(|error| ReadError::new(error.to_string()));
        bytes.and_then(Self::parse).map_err(|error| error.in_file(path))
    }

    /// Parses the contents of a file.
    ///
    /// # Errors
    ///
    /// The file is damaged, or the model has special ordered sets, logical constraints or imported functions.
    pub fn parse(contents: impl AsRef<[u8]>) -> Result<Self, ReadError> {
        Ok(Self { problem: read::parse(contents.as_ref())?, variable_names: Vec::new(), row_names: Vec::new() })
    }

    /// Takes names for messages and results from the `.col` and `.row` files beside `path`, where they exist.
    ///
    /// # Errors
    ///
    /// A file exists, but cannot be read or has the wrong number of names. The model then takes no names from either.
    pub fn read_names(&mut self, path: impl AsRef<Path>) -> Result<(), ReadError> {
        let (path, variables, rows) = (path.as_ref(), self.problem.file_variables(), self.problem.file_rows());
        let variable_names = read::read_names(&path.with_extension("col"), variables..=variables)?;
        // The names of the objectives follow those of the rows.
        self.row_names = read::read_names(&path.with_extension("row"), rows..=rows + self.problem.objective_count)?;
        self.row_names.truncate(rows);
        self.variable_names = variable_names;
        Ok(())
    }

    /// The rows' duals to start from, if the file gives any but zeros.
    pub fn start_duals(&self) -> Option<&[f64]> {
        self.problem.start_duals.as_deref()
    }

    /// Whether the file gives duals to start from, of rows or of bounds. Its start is then an earlier answer.
    pub fn is_warm(&self) -> bool {
        self.problem.start_duals.is_some() || self.problem.has_bound_duals
    }

    /// Maximises an objective that the file minimises, and the other way round.
    pub fn reverse_sense(&mut self) {
        self.problem.maximize = !self.problem.maximize;
    }

    /// How far a solution's variables are from meeting the complementarity constraints. The model bounds only the
    /// product of each pair, so where both members are near zero, this can be the square root of the tolerance.
    ///
    /// # Panics
    ///
    /// If `vars` are those of a smaller model.
    pub fn complementarity_gap(&self, vars: &[f64]) -> f64 {
        complementarity::gap(&self.problem, vars)
    }

    /// Fixes at zero the member of each complementary pair that is the smaller at `vars`. A re-solve then has no gap.
    ///
    /// # Panics
    ///
    /// If `vars` are those of a smaller model.
    pub fn close_complementarity_gap(&mut self, vars: &[f64]) {
        complementarity::hold_smaller(&mut self.problem, vars);
    }

    /// Whether a lower bound or limit lies above its upper one. The solver refuses such a model as invalid, but to a
    /// modelling tool it is infeasible.
    pub fn has_crossed_limits(&self) -> bool {
        self.problem.bounds.iter().chain(&self.problem.limits).any(|limits| limits.lower > limits.upper)
    }

    /// A `.sol` file for this model, to be filled in. It holds the start, and says that the model is not solved.
    pub fn sol_file(&self) -> SolFile {
        SolFile::new(&self.problem)
    }

    /// The name of a variable or row: from `names` if it is one of the file's `count`, or else that of its side's `part`.
    fn name(&self, position: usize, names: &[String], count: usize, part: &str) -> Option<String> {
        let Some(added) = position.checked_sub(count) else { return names.get(position).cloned() };
        let side = self.problem.sides[added];
        Some(side.name(&self.row_names.get(side.row).cloned().unwrap_or_else(|| format!("row[{}]", side.row)), part))
    }
}

impl Model for NlModel {
    type Vars = Vec<f64>;
    type Duals = Vec<f64>;
    type Workspace = Kernels;

    fn describe(&self, kernels: &mut Kernels, structure: &mut Structure) {
        let problem = &self.problem;
        if problem.maximize {
            structure.maximize();
        }
        for (variable, (bounds, &start)) in problem.bounds.iter().zip(&problem.start).enumerate() {
            if let Some(name) = self.name(variable, &self.variable_names, problem.file_variables(), "slack") {
                structure.name_variables(&name, &[]);
            } else if variable == 0 {
                structure.name_variables("x", std::slice::from_ref(&(0..problem.file_variables())));
            }
            structure.variable(bounds.lower, bounds.upper, start);
        }
        problem.integers.iter().for_each(|&variable| structure.integer(variable));
        for (row, (function, limits)) in problem.rows.iter().zip(&problem.limits).enumerate() {
            if let Some(name) = self.name(row, &self.row_names, problem.file_rows(), "product") {
                structure.name_rows(&name, &[]);
            } else if row == 0 {
                structure.name_rows("row", std::slice::from_ref(&(0..problem.file_rows())));
            }
            let is_affine = problem.expressions.class(function.expression) == Class::Affine;
            structure.row(if is_affine { RowKind::Linear } else { RowKind::General }, limits.lower, limits.upper);
        }

        let mut splitter = Splitter::new(problem, structure);
        if let Some(objective) = &problem.objective {
            splitter.add(Target::Objective, objective, structure);
        }
        for (row, function) in problem.rows.iter().enumerate() {
            splitter.add(Target::Row(row), function, structure);
        }
        *kernels = Kernels::compile(splitter.finish(structure), structure);
    }

    fn values(&self, kernels: &mut Kernels, x: &[f64], rows: &mut [f64]) -> f64 {
        kernels.values(x, rows)
    }

    fn derivatives(&self, kernels: &mut Kernels, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        kernels.derivatives(x, gradient, jacobian);
    }

    fn hessian(
        &self,
        kernels: &mut Kernels,
        x: &[f64],
        objective_weight: f64,
        row_weights: &[f64],
        hessian: &mut [f64],
    ) {
        kernels.hessian(x, objective_weight, row_weights, hessian);
    }

    fn gauss_newton(&self, kernels: &mut Kernels, x: &[f64], weights: Weights<'_>, hessian: &mut [f64]) {
        kernels.gauss_newton(x, weights, hessian);
    }

    fn undefined_term(&self, kernels: &mut Kernels, x: &[f64]) -> Option<(Target, Vec<usize>)> {
        kernels.undefined_term(x)
    }
}
