//! The restoration's problem: the nearest point that meets the rows and the bounds.

use crate::method::iterate::{Original, Point, Task};
use crate::method::termination::Rows;
use crate::scaled::{Derivatives, Problem};

/// Minimise ½‖x − anchor‖². A row that is left out is a constant that holds, so the user's pattern and factors serve.
pub(super) struct Nearest<'a> {
    pub original: Original<'a>,
    pub rows: Rows,
    pub anchor: &'a Point,
    /// The variables and rows of the user's problem, when the user looks.
    pub view: &'a mut [f64],
}

impl Nearest<'_> {
    fn left_out(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.problem().m()).filter(|&row| self.rows == Rows::Affine && !self.problem().is_affine[row])
    }

    /// x − anchor. A hidden variable follows the others, and does not count.
    fn moves<'x>(&'x self, x: &'x [f64]) -> impl Iterator<Item = f64> + 'x {
        let moves = x.iter().zip(self.anchor.x()).zip(&self.problem().is_hidden);
        moves.map(|((x, from), &is_hidden)| if is_hidden { 0.0 } else { x - from })
    }
}

impl Task for Nearest<'_> {
    fn problem(&self) -> &Problem {
        self.original.problem
    }

    fn original(&mut self) -> Original<'_> {
        self.original.original()
    }

    fn evaluate(&mut self, x: &mut [f64], rows: &mut [f64]) -> f64 {
        self.original.evaluate(x, rows);
        if self.rows == Rows::Affine {
            self.problem().definitions.iter().for_each(|&(variable, _)| x[variable] = self.anchor.w[variable]);
        }
        self.left_out().for_each(|row| rows[row] = self.anchor.slacks()[row]);
        self.moves(x).map(|distance| distance * distance / 2.0).sum()
    }

    fn differentiate(&mut self, x: &[f64], derivatives: &mut Derivatives) -> bool {
        let is_finite = self.original.differentiate(x, derivatives);
        derivatives.gradient.iter_mut().zip(self.moves(x)).for_each(|(slope, distance)| *slope = distance);
        for row in self.left_out() {
            let slots = derivatives.row_slots(row);
            derivatives.values[slots].fill(0.0);
        }
        is_finite || self.rows == Rows::Affine
    }

    fn curve(&mut self, x: &[f64], y: &[f64], derivatives: &mut Derivatives) -> bool {
        let Original { problem, terms } = &mut self.original;
        derivatives.hessian_mut().fill(0.0);
        let is_finite =
            self.rows == Rows::Affine || problem.timed(|problem| problem.curve(*terms, x, 0.0, y, derivatives));
        for j in (0..x.len()).filter(|&j| self.rows == Rows::Affine || !problem.is_hidden[j]) {
            derivatives.values[derivatives.pattern.slots(j).end - 1] += 1.0;
        }
        is_finite
    }

    fn as_the_user_sees(&mut self, x: &[f64], _: f64, _: &[f64]) -> (f64, f64) {
        let (own_x, rows) = self.view.split_at_mut(x.len());
        own_x.copy_from_slice(x);
        let objective = self.original.evaluate(own_x, rows);
        self.original.as_the_user_sees(x, objective, rows)
    }
}
