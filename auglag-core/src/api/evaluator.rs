//! A model's values and exact sparse derivatives, with no solve.

use sprs::CsMat;

use crate::Error;
use crate::analysis::Assembly;
use crate::model::{Functions, Linked, Model, Purpose};

/// Evaluates a model at points of your choice.
///
/// A point has one number for each variable, in the order of their declaration, and rows come in their own such order.
/// The value of a row `a <= b` is `a - b`. The objective has the model's sign. Each matrix is in CSR form, and keeps
/// its pattern from call to call. A function of a long sum has a dense Hessian here, which the solver never forms.
///
/// # Panics
///
/// As with slices, each method panics if a point or the weights have the wrong length.
pub struct Evaluator<'a, M: Model> {
    model: &'a M,
    work: M::Workspace,
    assembly: Assembly,
}

impl<'a, M: Model> Evaluator<'a, M> {
    /// Finds the patterns.
    ///
    /// # Errors
    ///
    /// [`InvalidModel`](crate::Status::InvalidModel), if the data make no model.
    pub fn new(model: &'a M) -> Result<Self, Error> {
        Self::with_purpose(model, Purpose::Solve)
    }

    pub(super) fn with_purpose(model: &'a M, purpose: Purpose) -> Result<Self, Error> {
        let mut work = M::Workspace::default();
        let mut functions = Functions::default();
        functions.structure.purpose = purpose;
        functions.describe(&mut Linked(model, &mut work)).map_err(Error::invalid)?;
        Ok(Self { model, work, assembly: Assembly::new(functions) })
    }

    /// Whether the objective is to be maximised.
    pub fn maximizes(&self) -> bool {
        self.assembly.functions.structure.maximize
    }

    /// The model's start, moved onto its bounds where it lies outside them.
    pub fn start(&self) -> Vec<f64> {
        let Functions { structure, visible_variables, .. } = &self.assembly.functions;
        visible_variables.iter().map(|&j| structure.bounded_start(j as usize)).collect()
    }

    /// The lower and the upper bound of each variable.
    pub fn bounds(&self) -> Vec<(f64, f64)> {
        let Functions { structure, visible_variables, .. } = &self.assembly.functions;
        visible_variables.iter().map(|&j| (structure.lower[j as usize], structure.upper[j as usize])).collect()
    }

    /// The lower and the upper limit of each row's value.
    pub fn limits(&self) -> Vec<(f64, f64)> {
        let Functions { structure, visible_rows, .. } = &self.assembly.functions;
        visible_rows.iter().map(|&i| (structure.row_lower[i as usize], structure.row_upper[i as usize])).collect()
    }

    /// The objective.
    pub fn objective(&mut self, x: &[f64]) -> f64 {
        self.evaluate(x);
        self.assembly.objective
    }

    /// The value of each row.
    pub fn rows(&mut self, x: &[f64]) -> &[f64] {
        self.evaluate(x);
        self.assembly.rows()
    }

    /// The objective's gradient.
    pub fn gradient(&mut self, x: &[f64]) -> &[f64] {
        self.differentiate(x);
        &self.assembly.gradient
    }

    /// The Jacobian of all rows.
    pub fn jacobian(&mut self, x: &[f64]) -> &CsMat<f64> {
        self.differentiate(x);
        self.assembly.jacobian()
    }

    /// Both triangles of the Hessian of `objective_weight` · objective + Σ `row_weights[i]` · row i.
    pub fn hessian(&mut self, x: &[f64], objective_weight: f64, row_weights: &[f64]) -> &CsMat<f64> {
        if self.assembly.functions.structure.definitions.is_empty() {
            self.assembly.move_to(x)
        } else {
            self.differentiate(x)
        }
        self.assembly.weigh(objective_weight, row_weights);
        self.assembly.functions.curve(&mut Linked(self.model, &mut self.work), objective_weight);
        self.assembly.hessian()
    }

    /// The coefficients of the `linear` rows alone.
    pub fn linear_matrix(&self) -> CsMat<f64> {
        self.assembly.linear_matrix()
    }

    fn evaluate(&mut self, x: &[f64]) {
        self.assembly.move_to(x);
        if !std::mem::replace(&mut self.assembly.has_values, true) {
            self.assembly.objective = self.assembly.functions.evaluate(&mut Linked(self.model, &mut self.work));
        }
    }

    fn differentiate(&mut self, x: &[f64]) {
        if self.assembly.functions.structure.definitions.is_empty() {
            self.assembly.move_to(x)
        } else {
            self.evaluate(x)
        }
        if !std::mem::replace(&mut self.assembly.has_derivatives, true) {
            self.assembly.functions.differentiate(&mut Linked(self.model, &mut self.work));
            self.assembly.first_derivatives();
        }
    }
}
