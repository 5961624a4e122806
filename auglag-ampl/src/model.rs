//! An `.nl` file as a [`Model`].

use std::path::Path;

use auglag_core::kernel::Kernels;
use auglag_core::{Model, RowKind, Structure, Target};

use crate::expression::Class;
use crate::problem::Problem;
use crate::terms::Splitter;
use crate::{ReadError, SolFile, read};

/// The model in an `.nl` file of the text format.
///
/// A solution holds its variables and duals in the file's order. Of several objectives the first counts, and with none
/// the solver finds a feasible point. Affine rows are [`RowKind::Linear`].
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
    /// The file is damaged or in the binary format, or the model has integer variables, complementarity or logical
    /// constraints, or imported functions.
    pub fn parse(contents: impl AsRef<[u8]>) -> Result<Self, ReadError> {
        Ok(Self { problem: read::parse(contents.as_ref())?, variable_names: Vec::new(), row_names: Vec::new() })
    }

    /// Takes names for messages and results from the `.col` and `.row` files beside `path`, where they exist.
    ///
    /// # Errors
    ///
    /// A file exists, but cannot be read or has the wrong number of names. The model then takes no names from either.
    pub fn read_names(&mut self, path: impl AsRef<Path>) -> Result<(), ReadError> {
        let (path, variables, rows) = (path.as_ref(), self.problem.bounds.len(), self.problem.rows.len());
        let variable_names = read::read_names(&path.with_extension("col"), variables..=variables)?;
        // The names of the objectives follow those of the rows.
        self.row_names = read::read_names(&path.with_extension("row"), rows..=rows + self.problem.objective_count)?;
        self.variable_names = variable_names;
        Ok(())
    }

    /// The rows' duals to start from, if the file gives any but zeros.
    pub fn start_duals(&self) -> Option<&[f64]> {
        self.problem.start_duals.as_deref()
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
            if let Some(name) = self.variable_names.get(variable) {
                structure.name_variables(name, &[]);
            }
            structure.variable(bounds.lower, bounds.upper, start);
        }
        for (row, (function, limits)) in problem.rows.iter().zip(&problem.limits).enumerate() {
            if let Some(name) = self.row_names.get(row) {
                structure.name_rows(name, &[]);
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

    fn undefined_term(&self, kernels: &mut Kernels, x: &[f64]) -> Option<(Target, Vec<usize>)> {
        kernels.undefined_term(x)
    }
}
