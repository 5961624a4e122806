//! The covariances of a fit's variables and reported values, from the inverse of its Hessian.

use super::Inverse;

/// Up to this many variables, their whole covariance is kept for the errors of the reported values.
const MOST_KEPT: usize = 1000;

/// The slopes of a variable or of a reported value, by the positions of the visible variables.
pub(crate) type Gradient = Vec<(usize, f64)>;

/// The variables and then the reported values, numbered in one run.
pub(crate) struct Quantities<'a> {
    pub inverse: Inverse<'a>,
    pub factor: f64,
    pub variables: usize,
    pub reports: Vec<Gradient>,
    pub name: &'a dyn Fn(usize) -> String,
}

impl Quantities<'_> {
    #[inline]
    fn gradient(&self, number: usize) -> Gradient {
        number.checked_sub(self.variables).map_or_else(|| vec![(number, 1.0)], |report| self.reports[report].clone())
    }

    /// The covariance of one quantity with each variable.
    #[inline]
    fn column(&mut self, number: usize) -> Result<Vec<f64>, String> {
        let gradient = self.gradient(number);
        if gradient.iter().any(|(_, slope)| !slope.is_finite()) {
            return Ok(vec![f64::NAN; self.variables]);
        }
        let mut column = self.inverse.times(&gradient, &|| (self.name)(number))?;
        column.iter_mut().for_each(|entry| *entry *= self.factor);
        Ok(column)
    }

    #[inline]
    fn along(&self, number: usize, column: &[f64]) -> f64 {
        self.gradient(number).iter().map(|&(position, slope)| slope * column[position]).sum()
    }

    #[inline]
    pub fn covariance(&mut self, chosen: &[usize]) -> Result<Vec<Vec<f64>>, String> {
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

    #[inline]
    pub fn variances(&mut self) -> Result<Vec<f64>, String> {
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
#[inline]
pub(crate) fn not_negative(variance: f64) -> f64 {
    if variance <= 0.0 { 0.0 } else { variance }
}
