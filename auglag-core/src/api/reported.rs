//! The values of a model's `pub let`s.
//!
//! They are the rows of a second description of the model, which the method never sees. So they change no step.

use super::Evaluator;
use super::solution::{drain, flatten};
use crate::Error;
use crate::analysis::{along_line, differentiate};
use crate::model::{Fields, Functions, Linked, Model, Purpose};

/// It holds nothing while the model has no reported value.
pub(super) struct Reported<M: Model>(Option<Box<(Functions, M::Workspace)>>);

impl<M: Model> Reported<M> {
    pub const NONE: Self = Self(None);

    /// `solved` is the description that the method sees.
    pub fn new(model: &M, solved: &Functions) -> Result<Self, Error> {
        let mut reported = Self::NONE;
        reported.update(model, solved).map(|()| reported)
    }

    pub fn update(&mut self, model: &M, solved: &Functions) -> Result<(), Error> {
        if solved.structure.report_names.len() == 0 {
            self.0 = None;
            return Ok(());
        }
        let (functions, work) = &mut **self.0.get_or_insert_default();
        functions.structure.purpose = Purpose::Reports;
        functions.describe(&mut Linked(model, work)).map(drop).map_err(Error::invalid)
    }

    /// Sets the reported values in `vars` from its variables.
    pub fn fill(&mut self, model: &M, vars: &mut M::Vars) {
        let Some((functions, work)) = self.0.as_deref_mut() else { return };
        drain(vars, &mut functions.x, &functions.visible_variables);
        functions.evaluate_as_written(&mut Linked(model, work));
        let Functions { structure, rows, visible_rows, .. } = functions;
        write_reports(vars, visible_rows.iter().map(|&row| rows[row as usize] + structure.row_constants[row as usize]));
    }

    /// Sets the reported values in `rates` to their derivatives at the point `x`, as the variables move at those rates and
    /// the data as in `changed`.
    pub fn differentiate(
        &self,
        mut changed: impl FnMut(f64) -> M,
        x: &[f64],
        rates: &mut M::Vars,
    ) -> Result<(), Error> {
        if self.0.is_none() {
            return Ok(());
        }
        let (model, moves) = (changed(0.0), flatten(rates));
        let mut evaluator = Evaluator::with_purpose(&model, Purpose::Reports)?;
        let values = evaluator.rows(x).to_vec();
        // A value that is undefined has no derivative, and takes none from the others.
        let mut sample = |t| {
            let model = changed(t);
            let mut evaluator = Evaluator::with_purpose(&model, Purpose::Reports).ok()?;
            let rows = (evaluator.start().len() == x.len()).then(|| evaluator.rows(x))?;
            let sample: Vec<f64> =
                rows.iter().zip(&values).map(|(&row, value)| if value.is_finite() { row } else { 0.0 }).collect();
            (rows.len() == values.len() && sample.iter().all(|value| value.is_finite())).then_some(sample)
        };
        let straight = sample(0.0).and_then(|centre| along_line(&mut sample, &centre));
        let mut slopes = straight
            .map_or_else(|| differentiate(&mut sample), Ok)
            .map_err(|reason| Error::new(crate::Status::NoDerivative, reason, Vec::new()))?;
        for (slope, (row, column)) in evaluator.jacobian(x).iter().filter(|(_, (_, column))| moves[*column] != 0.0) {
            slopes[row] += slope * moves[column];
        }
        write_reports(
            rates,
            slopes.iter().zip(&values).map(|(&slope, value)| if value.is_finite() { slope } else { f64::NAN }),
        );
        Ok(())
    }
}

pub(super) fn write_reports(vars: &mut impl Fields, mut values: impl Iterator<Item = f64>) {
    vars.for_each_report(&mut |part| part.iter_mut().zip(&mut values).for_each(|(own, value)| *own = value));
}
