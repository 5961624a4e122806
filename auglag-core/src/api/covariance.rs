//! The standard errors and the covariance of a fit.

use super::reported::write_reports;
use super::{Evaluator, Solver};
use crate::analysis::{Gradient, Quantities, not_negative};
use crate::model::{Fields, Linked, Model, Purpose};
use crate::{Error, Noise, Status};

impl<M: Model> Solver<M> {
    /// The standard error of each variable and of each reported value, in the shape of `solution.vars`.
    ///
    /// They hold along the active rows and bounds, so that of a variable on a bound is 0. It takes one factorisation, and
    /// one solve with it for each variable.
    ///
    /// # Errors
    ///
    /// As for [`covariance`](Self::covariance), with all of them chosen.
    pub fn std_errors(&mut self, noise: Noise) -> Result<M::Vars, Error> {
        let variances = self.with_quantities(noise, true, &mut |quantities| quantities.variances())?;
        Ok(self.shaped(variances.into_iter().map(|variance| not_negative(variance).sqrt())))
    }

    /// The covariance of the variables and reported values that `choose` picks, as in `|v| vec![&v.a, &v.b[2]]`.
    ///
    /// It takes one factorisation, and one solve with it for each of them. The data need not fix the others.
    ///
    /// # Errors
    ///
    /// [`NoCovariance`](Status::NoCovariance), with the reason: there is no answer for the current data, the objective is
    /// not what `noise` says, or the data do not fix a chosen value. That error names the parameters that trade off.
    pub fn covariance(
        &mut self,
        noise: Noise,
        choose: impl FnOnce(&M::Vars) -> Vec<&f64>,
    ) -> Result<Vec<Vec<f64>>, Error> {
        // Each number stands for itself. The half tells it from most that are not among them.
        let numbered = self.shaped((0u32..).map(|number| f64::from(number) + 0.5));
        let chosen: Vec<f64> = choose(&numbered).into_iter().map(|tag| tag - 0.5).collect();
        let variables = self.engine.functions().visible_variables.len() as f64;
        let has_reports = chosen.iter().any(|&number| number >= variables);
        self.with_quantities(noise, has_reports, &mut |quantities| {
            let all = 0.0..(quantities.variables + quantities.reports.len()) as f64;
            let numbers =
                chosen.iter().map(|number| (all.contains(number) && number.fract() == 0.0).then_some(*number as usize));
            quantities.covariance(
                &numbers.collect::<Option<Vec<_>>>().ok_or("a chosen number is not one of the model's values")?,
            )
        })
    }

    /// The variables and then the reported values, from `values`.
    fn shaped(&self, mut values: impl Iterator<Item = f64>) -> M::Vars {
        let mut vars = self.solution.vars.clone();
        vars.for_each_part(&mut |part| part.iter_mut().zip(&mut values).for_each(|(own, value)| *own = value));
        write_reports(&mut vars, values);
        vars
    }

    fn with_quantities<T>(
        &mut self,
        noise: Noise,
        with_reports: bool,
        ask: &mut dyn FnMut(&mut Quantities<'_>) -> Result<T, String>,
    ) -> Result<T, Error> {
        let refusal = |reason| Error::new(Status::NoCovariance, reason, Vec::new());
        self.guarded(|Self { model, work, engine, solution, .. }| {
            let (variables, squares) = (engine.functions().visible_variables.len(), model.sum_of_squares(work));
            let has_reports = with_reports && engine.functions().structure.report_names.len() > 0;
            let (inverse, factor) = engine.inverse(&mut Linked(model, work), noise, squares).map_err(refusal)?;
            let mut reports = Vec::new();
            if has_reports {
                let (mut evaluator, x) = (Evaluator::with_purpose(model, Purpose::Reports)?, inverse.point());
                reports.extend(
                    evaluator
                        .jacobian(&x)
                        .outer_iterator()
                        .map(|row| row.iter().map(|(j, &slope)| (j, slope)).collect::<Gradient>()),
                );
                let undefined = reports.iter_mut().zip(evaluator.rows(&x)).filter(|(_, value)| !value.is_finite());
                undefined.for_each(|(gradient, _)| gradient.push((0, f64::NAN)));
            }
            ask(&mut Quantities { inverse, factor, variables, reports, name: &|number| solution.name_of(number) })
                .map_err(refusal)
        })
    }
}
