//! Whether the objective is a fit: a function of squares, whose Gauss-Newton Hessian the model can give.

use auglag_expr::Residuals;

use super::{Structure, Target};

/// The weights of the objective and of the rows in a Hessian, and its kind.
#[derive(Clone, Copy, Debug)]
pub struct Weights<'a> {
    pub(crate) objective: f64,
    pub(crate) rows: &'a [f64],
    /// Whether only the curvature of the outermost squares counts.
    pub(crate) is_gauss_newton: bool,
}

impl<'a> Weights<'a> {
    /// For the Hessian of the Lagrangian itself.
    #[inline]
    pub fn exact(objective: f64, rows: &'a [f64]) -> Self {
        Self { objective, rows, is_gauss_newton: false }
    }
}

/// The squares that make up an objective. One with the weight 0 does not count.
#[derive(Clone, Copy, Debug)]
pub struct SumOfSquares {
    pub(crate) count: usize,
    /// The least weight and the largest.
    pub(crate) weights: [f64; 2],
}

/// What the nonlinear terms of the objective, and of the definitions in it, have been.
#[derive(Debug, Default)]
pub(crate) struct Squares {
    /// The most general term of the objective, and of each row. `None` where there is no term.
    of_objective: Option<Residuals>,
    of_rows: Vec<Option<Residuals>>,
    /// The definitions that the objective has outside all squares, as the sum is in the logarithm of a sum of squares.
    outer_rows: Vec<usize>,
    /// Those that it has inside a square.
    inner_rows: Vec<usize>,
}

impl Squares {
    pub fn clear(&mut self) {
        self.of_objective = None;
        self.of_rows.clear();
        self.outer_rows.clear();
        self.inner_rows.clear();
    }

    /// The rows whose squares count for Gauss-Newton, beside the objective's.
    pub fn outer_rows(&self) -> &[usize] {
        &self.outer_rows
    }
}

impl Structure {
    /// Notes a nonlinear term of the objective, or of one of its definitions.
    #[inline]
    pub(crate) fn note_squares(&mut self, target: Target, residuals: Residuals, variables: &[u32]) {
        let noted = match target {
            Target::Objective if residuals == Residuals::Bare => return self.note_bare(variables),
            Target::Objective => &mut self.squares.of_objective,
            Target::Row(row) => {
                let rows = &mut self.squares.of_rows;
                rows.resize(rows.len().max(row + 1), None);
                &mut rows[row]
            }
        };
        *noted = Some(residuals).max(*noted);
        for &variable in variables.iter().filter(|_| residuals == Residuals::Affine) {
            self.squares.inner_rows.extend(self.defining_row(variable as usize));
        }
    }

    fn note_bare(&mut self, variables: &[u32]) {
        for &variable in variables {
            match self.defining_row(variable as usize).filter(|_| self.squares.of_objective != Some(Residuals::Bare)) {
                Some(row) => self.squares.outer_rows.push(row),
                None => self.squares.of_objective = Some(Residuals::Bare),
            }
        }
    }

    pub(super) fn finish_squares(&mut self) {
        let linear =
            self.definitions.iter().filter(|definition| self.objective_coefficients[definition.variable] != 0.0);
        self.squares.outer_rows.extend(linear.map(|definition| definition.row));
        self.squares.outer_rows.sort_unstable();
        self.squares.outer_rows.dedup();
    }

    /// What the objective squares. `None` if it has no nonlinear term.
    pub(crate) fn residuals(&self) -> Option<Residuals> {
        let Squares { of_objective, of_rows, outer_rows, inner_rows } = &self.squares;
        let of_row = |&row: &usize| of_rows.get(row).copied().flatten();
        let outer = outer_rows.iter().map(|row| of_row(row).or(Some(Residuals::Bare))).fold(*of_objective, Option::max);
        let has_curved_definition = inner_rows.iter().any(|row| of_row(row).is_some());
        outer.map(|residuals| if has_curved_definition { residuals.max(Residuals::Curved) } else { residuals })
    }
}
