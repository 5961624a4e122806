//! Finds the variables that only carry a row's value into the objective, as `cost` does in `cost == g(x)`.
//!
//! Such a row can always be met, so the method treats it as a definition. As a constraint, it would let a step lower
//! the objective by breaking the row, and g would take its scale and its curvature from a poor multiplier.

use crate::linalg::NONE;
use crate::model::{Functions, RowKind, Structure, Terms};

/// Marks a variable that is no output.
const TIED: u32 = NONE - 1;

/// A free variable with a linear cost, which is in one general equality and no other row, and there with this slope.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Output {
    pub variable: u32,
    pub row: u32,
    pub slope: f64,
}

#[derive(Debug, Default)]
pub(crate) struct Outputs {
    /// In the model's numbering.
    pub list: Vec<Output>,
    /// The row of each variable that may be one.
    rows: Vec<u32>,
    is_row_taken: Vec<bool>,
}

impl Outputs {
    pub fn find(&mut self, structure: &Structure) {
        let Self { list, rows, is_row_taken } = self;
        list.clear();
        rows.clear();
        let variables = structure.objective_coefficients.iter().zip(&structure.lower).zip(&structure.upper);
        rows.extend(variables.map(
            |((&cost, lower), upper)| {
                if cost != 0.0 && lower.is_infinite() && upper.is_infinite() { NONE } else { TIED }
            },
        ));
        if !rows.contains(&NONE) {
            return;
        }
        for [row, variable] in structure.linear_entries.iter() {
            let known = &mut rows[variable as usize];
            *known = if *known == NONE { row } else { TIED };
        }
        structure.jacobian_entries.iter().for_each(|&[_, variable]| rows[variable as usize] = TIED);
        structure.hessian_entries.iter().flatten().for_each(|&variable| rows[variable as usize] = TIED);
        let hidden = structure.definitions.iter().map(|definition| definition.variable);
        hidden.chain(structure.kinks.variables()).for_each(|variable| rows[variable] = TIED);

        is_row_taken.clear();
        is_row_taken.extend(structure.kinds.iter().map(|&kind| kind != RowKind::General));
        let hidden = structure.definitions.iter().map(|definition| definition.row);
        hidden.chain(structure.kinks.rows()).for_each(|row| is_row_taken[row] = true);
        structure.linear_entries.for_each(&structure.coefficients, |row, variable, slope| {
            let is_equality = || structure.limits(row).0 == structure.limits(row).1;
            if rows[variable] < TIED && slope.is_normal() && is_equality() && !is_row_taken[row] {
                is_row_taken[row] = true;
                list.push(Output { variable: variable as u32, row: row as u32, slope });
            }
        });
    }

    /// Gives each output the value that meets its row.
    pub fn set(&self, functions: &mut Functions, terms: &mut dyn Terms) {
        if self.list.is_empty() {
            return;
        }
        self.list.iter().for_each(|output| functions.x[output.variable as usize] = 0.0);
        functions.evaluate(terms);
        for &Output { variable, row, slope } in &self.list {
            let (limit, _) = functions.structure.limits(row as usize);
            functions.x[variable as usize] = (limit - functions.rows[row as usize]) / slope;
        }
    }
}
