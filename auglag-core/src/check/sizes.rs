//! The values, terms and sizes of the functions at one point.
//!
//! The *terms* of a function, Σ |slope · x|, bound its rounding. Its *size* is how much it changes when each variable
//! moves by its span. Neither changes with the function's unit, and no bound makes either larger.

use super::{Place, ROUNDING, Refusal, Subject, TOLERANCES, Test, for_each_slope};
use crate::linalg::scatter;
use crate::model::Functions;

/// A variable that is far from zero and has hardly moved may be counted from a far origin, as a date is. So only this
/// share of its value counts as a span.
pub(super) const ORIGIN_SHARE: f64 = 1e-6;

/// Rounding excuses a move of at most this share of a variable's start, or of 1.
const MOST_ROUNDING: f64 = 1e-3;

/// The depth of definitions through which terms that cancel are followed.
const MOST_LEVELS: usize = 3;

/// A smaller start than this is what rounding left of a zero.
const LEAST_START: f64 = 1e-24;

#[derive(Debug, Default)]
pub(super) struct Sizes {
    pub x: Vec<f64>,
    pub objective: f64,
    pub rows: Vec<f64>,
    /// Infinite for the row of a definition, which holds at every point.
    pub limits: Vec<[f64; 2]>,
    /// For each variable, a move that would be no surprise.
    pub spans: Vec<f64>,
    /// |x|, or for a defined variable the terms of its definition.
    pub magnitudes: Vec<f64>,
    /// The rounding of each variable, as far as it may excuse anything.
    pub roundings: Vec<f64>,
    pub row_terms: Vec<f64>,
    pub row_sizes: Vec<f64>,
    pub objective_size: f64,
    has_probed: bool,
}

/// The size that the user's start gives a variable. A start of zero says nothing, and a large one may be an origin.
pub(super) fn unit(functions: &Functions, variable: usize) -> f64 {
    let structure = &functions.structure;
    let start = structure.start[variable].abs();
    (if start > LEAST_START { start.min(1.0) } else { 1.0 }).min(structure.upper[variable] - structure.lower[variable])
}

impl Sizes {
    pub fn new(n: usize, m: usize) -> Self {
        Self {
            x: vec![0.0; n],
            rows: vec![0.0; m],
            limits: vec![[0.0; 2]; m],
            spans: vec![0.0; n],
            magnitudes: vec![0.0; n],
            roundings: vec![0.0; n],
            row_terms: vec![0.0; m],
            row_sizes: vec![0.0; m],
            ..Self::default()
        }
    }

    /// Evaluates the functions at `x`. The model's first derivatives must be those at `x`.
    pub fn measure(&mut self, Subject { functions, terms, .. }: &mut Subject<'_>, x: &[f64]) -> Result<(), Refusal> {
        functions.x.copy_from_slice(x);
        self.objective = functions.evaluate(*terms);
        self.x.copy_from_slice(&functions.x);
        self.rows.copy_from_slice(&functions.rows);
        self.has_probed = false;
        let structure = &functions.structure;
        for (j, &x) in self.x.iter().enumerate() {
            if !(x.is_finite() && structure.lower[j] <= x && x <= structure.upper[j]) {
                return Err(Refusal::of(Test::Domain, Place::Variable(j)));
            }
            self.magnitudes[j] = x.abs();
            self.roundings[j] = (ROUNDING * x.abs()).min(MOST_ROUNDING * structure.start[j].abs().max(1.0));
            self.spans[j] = (x - structure.bounded_start(j)).abs().max(ORIGIN_SHARE * x.abs()).max(unit(functions, j));
        }
        self.limits.iter_mut().enumerate().for_each(|(i, limits)| *limits = structure.limits(i).into());
        self.sum_rows(functions);
        // A definition may use another, as a norm uses its entries. Each pass carries the terms up by one level.
        for _ in 0..if structure.definitions.is_empty() { 0 } else { MOST_LEVELS } {
            let mut has_grown = false;
            for definition in structure.definitions.iter() {
                let (row, variable) = (definition.row, definition.variable);
                has_grown |= self.row_terms[row] > TOLERANCES * self.magnitudes[variable];
                self.limits[row] = [f64::NEG_INFINITY, f64::INFINITY];
                self.spans[variable] = self.row_sizes[row];
                self.magnitudes[variable] = self.row_terms[row].max(self.magnitudes[variable]);
                self.roundings[variable] = (ROUNDING * self.magnitudes[variable]).min(MOST_ROUNDING);
            }
            self.sum_rows(functions);
            if !has_grown {
                break;
            }
        }
        self.objective_size = functions.gradient.iter().zip(&self.spans).map(|(slope, span)| slope.abs() * span).sum();
        if self.objective.is_finite() { Ok(()) } else { Err(Refusal::of(Test::Domain, Place::Objective)) }
    }

    fn sum_rows(&mut self, functions: &Functions) {
        self.row_terms.iter_mut().zip(&self.rows).for_each(|(terms, value)| *terms = value.abs());
        self.row_sizes.fill(0.0);
        for_each_slope(functions, |i, j, slope| {
            self.row_terms[i] += slope.abs() * self.magnitudes[j];
            // A variable that is fixed at zero counts as one that is fixed at 1 does, or its rows would have no size.
            self.row_sizes[i] += slope.abs() * if self.spans[j] > 0.0 { self.spans[j] } else { ORIGIN_SHARE };
        });
    }

    /// Slopes understate the size of a function that is flat here. So this moves each variable by a part of its span,
    /// and takes the changes that it finds. Few answers need that, so it waits to be asked.
    pub fn probe(&mut self, Subject { functions, terms, domain }: &mut Subject<'_>) {
        if std::mem::replace(&mut self.has_probed, true) {
            return;
        }
        for (j, (moved, &x)) in functions.x.iter_mut().zip(&self.x).enumerate() {
            let (below, above) = (x - domain[j][0], domain[j][1] - x);
            let room = if above >= below { above.min(self.spans[j]) } else { -below.min(self.spans[j]) };
            *moved = x + scatter(j).abs() * room;
        }
        let objective = functions.evaluate(*terms);
        // A function that is undefined there keeps the size that it had, since `max` passes over a NaN.
        self.objective_size = self.objective_size.max((objective - self.objective).abs());
        for ((size, before), after) in self.row_sizes.iter_mut().zip(&self.rows).zip(&functions.rows) {
            *size = size.max((after - before).abs());
        }
    }

    /// Whether a row has a limit. One that has none may be undefined.
    #[inline]
    pub fn is_limited(&self, row: usize) -> bool {
        self.limits[row] != [f64::NEG_INFINITY, f64::INFINITY]
    }
}
