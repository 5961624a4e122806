//! What an `.nl` file says, once it is parsed.

use crate::expression::{Expressions, NodeId};

#[derive(Clone, Debug, Default)]
pub(crate) struct Problem {
    pub handshake: Handshake,
    pub expressions: Expressions,
    pub bounds: Vec<Limits>,
    pub start: Vec<f64>,
    pub integers: Vec<usize>,
    /// The first of the objectives.
    pub objective: Option<Function>,
    pub objective_count: usize,
    pub maximize: bool,
    pub rows: Vec<Function>,
    pub limits: Vec<Limits>,
    pub start_duals: Option<Vec<f64>>,
    /// Whether the file has duals of bounds to start from.
    pub has_bound_duals: bool,
    /// Each adds a variable and a row to those of the file.
    pub sides: Vec<Side>,
}

impl Problem {
    pub fn file_variables(&self) -> usize {
        self.bounds.len() - self.sides.len()
    }

    pub fn file_rows(&self) -> usize {
        self.rows.len() - self.sides.len()
    }
}

/// The sum of an expression and a linear part.
#[derive(Clone, Debug)]
pub(crate) struct Function {
    pub expression: NodeId,
    /// Each variable with its coefficient.
    pub linear: Vec<(u32, f64)>,
}

/// The bounds of a variable, or the limits of a row.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub lower: f64,
    pub upper: f64,
}

impl Limits {
    pub const NONE: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };
}

/// One bound of a complementarity constraint. Its slack and its product follow the file's variables and rows, in the
/// order of the sides.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Side {
    pub row: usize,
    pub variable: usize,
    /// 1 for a lower bound, and −1 for an upper one.
    pub sign: f64,
    pub bound: f64,
}

impl Side {
    pub fn distance(&self, vars: &[f64]) -> f64 {
        self.sign * (vars[self.variable] - self.bound)
    }

    /// The name of its slack or its product, from that of its row.
    pub fn name(&self, row: &str, part: &str) -> String {
        format!("{row}.{}_{part}", if self.sign > 0.0 { "lower" } else { "upper" })
    }
}

/// The numbers on the file's first line, which its writer expects to find again in the `.sol` file.
#[derive(Clone, Debug, Default)]
pub(crate) struct Handshake {
    pub options: Vec<i64>,
    pub bound_tolerance: Option<f64>,
}
