//! The standard errors and the covariance of a fit.

use super::reported::write_reports;
use super::{Evaluator, Solver};
use crate::analysis::Inverse;
use crate::model::{Fields, Linked, Model, Purpose};
use crate::{Error, Noise, Status};

/// Up to this many variables, their whole covariance is kept for the errors of the reported values.
const MOST_KEPT: usize = 1000;

/// The slopes of a variable or of a reported value, by the positions of the visible variables.
type Gradient = Vec<(usize, f64)>;

/// The variables and then the reported values, numbered in one run.
struct Quantities<'a> {
    inverse: Inverse<'a>,
    factor: f64,
    variables: usize,
    reports: Vec<Gradient>,
    name: &'a dyn Fn(usize) -> String,
}

impl Quantities<'_> {
    fn gradient(&self, number: usize) -> Gradient {
        number.checked_sub(self.variables).map_or_else(|| vec![(number, 1.0)], |report| self.reports[report].clone())
    }

    /// The covariance of one quantity with each variable.
    fn column(&mut self, number: usize) -> Result<Vec<f64>, String> {
        let gradient = self.gradient(number);
        if gradient.iter().any(|(_, slope)| !slope.is_finite()) {
            return Ok(vec![f64::NAN; self.variables]);
        }
        let mut column = self.inverse.times(&gradient, &|| (self.name)(number))?;
        column.iter_mut().for_each(|entry| *entry *= self.factor);
        Ok(column)
    }

    fn along(&self, number: usize, column: &[f64]) -> f64 {
        self.gradient(number).iter().map(|&(position, slope)| slope * column[position]).sum()
    }

    fn covariance(&mut self, chosen: &[usize]) -> Result<Vec<Vec<f64>>, String> {
        let mut matrix = vec![vec![0.0; chosen.len()]; chosen.len()];
        for (i, &number) in chosen.iter().enumerate() {
            let column = self.column(number)?;
            for (j, &other) in chosen[..=i].iter().enumerate() {
                let entry = self.along(other, &column);
                matrix[i][j] = if other == number { not_negative(entry) } else { entry };
                matrix[j][i] = matrix[i][j];
            }
        }
        Ok(matrix)
    }

    fn variances(&mut self) -> Result<Vec<f64>, String> {
        let (mut variances, mut kept) = (Vec::new(), Vec::new());
        for number in 0..self.variables {
            let column = self.column(number)?;
            variances.push(column[number]);
            kept.extend((self.variables <= MOST_KEPT && !self.reports.is_empty()).then_some(column));
        }
        for number in self.variables..self.variables + self.reports.len() {
            variances.push(if kept.is_empty() {
                self.column(number).map(|column| self.along(number, &column))?
            } else {
                self.gradient(number).iter().map(|&(position, slope)| slope * self.along(number, &kept[position])).sum()
            });
        }
        Ok(variances)
    }
}

/// A variance of zero may round below it. NaN stays.
fn not_negative(variance: f64) -> f64 {
    if variance <= 0.0 { 0.0 } else { variance }
}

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
