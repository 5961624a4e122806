//! Turns each linear row of one variable into a bound, and finds the variables and rows that the method need not see.

use crate::linalg::{NONE, smaller};
use crate::model::{RowKind, Structure};

/// Marks a row that cannot become a bound.
const MANY: u32 = NONE - 1;
/// Limits that cross by less than this, relative to their size, may both hold as well as an answer must.
const NEAR_MISS: f64 = 1e-6;
/// Bounds closer than this, relative to their size, leave no room for an interior point.
const NO_ROOM: f64 = 16.0 * f64::EPSILON;

/// A row or a bound, in the model's numbering.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Party {
    Row(usize),
    Bound { variable: usize, is_upper: bool },
}

impl Party {
    pub fn name(self, structure: &Structure) -> String {
        match self {
            Self::Row(row) => structure.row_name(row),
            Self::Bound { variable, is_upper } => {
                format!(
                    "the {} bound of {}",
                    if is_upper { "upper" } else { "lower" },
                    structure.variable_name(variable)
                )
            }
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Presolve {
    /// The tightest lower and upper bound of each variable.
    pub bounds: Vec<[f64; 2]>,
    /// The row that each of those came from, or `NONE` for the variable's own.
    pub sources: Vec<[u32; 2]>,
    /// For a row that became a bound, its coefficient.
    pub slopes: Vec<f64>,
    pub keeps_row: Vec<bool>,
    /// Empty, unless the linear rows and bounds plainly cannot all hold.
    pub contradiction: Vec<Party>,
    /// Whether they miss by no more than an answer may, as when a controller's last answer is its next state.
    pub is_near_miss: bool,
    /// One row of the contradiction, and 1 if it is its upper limit that cannot hold, or else −1.
    broken_row: Option<(usize, f64)>,
    only_variable: Vec<u32>,
    fixed_parts: Vec<f64>,
}

fn refill<T: Clone>(list: &mut Vec<T>, length: usize, value: T) {
    list.clear();
    list.resize(length, value);
}

pub(super) fn has_no_room(lower: f64, upper: f64) -> bool {
    upper - lower <= NO_ROOM * smaller(smaller(f64::MAX, lower.abs()), upper.abs())
}

impl Presolve {
    pub fn run(&mut self, structure: &Structure) {
        self.contradiction.clear();
        self.is_near_miss = true;
        self.tighten_bounds(structure);
        self.fix_variables(structure);
        self.choose_rows(structure);
    }

    pub fn is_fixed(&self, variable: usize) -> bool {
        self.bounds[variable][0] == self.bounds[variable][1]
    }

    /// The variable that a row became a bound on.
    pub fn bounded_by(&self, row: usize) -> Option<usize> {
        Some(self.only_variable[row]).filter(|&variable| variable < MANY && self.slopes[row] != 0.0).map(|j| j as usize)
    }

    /// Completes the `weights` of a proof of infeasibility: where the sum of the rows leans on a bound that came from a
    /// row, that row takes the weight that cancels the variable. `columns` is scratch, one for each variable.
    pub fn add_bounding_rows(&self, structure: &Structure, weights: &mut [f64], columns: &mut [f64]) {
        columns.fill(0.0);
        structure.linear_entries.for_each(&structure.coefficients, |row, j, slope| columns[j] += weights[row] * slope);
        for (&column, sources) in columns.iter().zip(&self.sources).filter(|(column, _)| **column != 0.0) {
            let row = sources[usize::from(column < 0.0)];
            if row != NONE {
                weights[row as usize] -= column / self.slopes[row as usize];
            }
        }
    }

    /// The weights of the rows that would prove the `contradiction`.
    pub fn proof(&self, structure: &Structure) -> Vec<f64> {
        let mut weights = vec![0.0; self.keeps_row.len()];
        if let Some((row, weight)) = self.broken_row {
            weights[row] = weight;
        }
        self.add_bounding_rows(structure, &mut weights, &mut vec![0.0; self.bounds.len()]);
        weights
    }

    /// What sets one bound of a variable.
    pub fn party(&self, variable: usize, is_upper: bool) -> Party {
        match self.sources[variable][usize::from(is_upper)] {
            NONE => Party::Bound { variable, is_upper },
            row => Party::Row(row as usize),
        }
    }

    fn tighten_bounds(&mut self, structure: &Structure) {
        self.bounds.clear();
        self.bounds.extend(structure.lower.iter().zip(&structure.upper).map(|(&lower, &upper)| [lower, upper]));
        refill(&mut self.sources, structure.lower.len(), [NONE; 2]);
        refill(&mut self.slopes, structure.kinds.len(), 0.0);
        self.only_variable.clear();
        self.only_variable
            .extend(structure.kinds.iter().map(|&kind| if kind == RowKind::Linear { NONE } else { MANY }));
        structure.linear_entries.for_each(&structure.coefficients, |row, variable, coefficient| {
            let only = &mut self.only_variable[row];
            if *only == MANY {
                return;
            }
            let is_first = *only == NONE && structure.defining_row(variable).is_none();
            *only = if is_first || *only == variable as u32 { variable as u32 } else { MANY };
            self.slopes[row] += coefficient;
        });
        for (row, (&variable, &slope)) in self.only_variable.iter().zip(&self.slopes).enumerate() {
            if variable >= MANY || slope == 0.0 {
                continue;
            }
            let (a, b) = structure.limits(row);
            let (lower, upper) = if slope > 0.0 { (a / slope, b / slope) } else { (b / slope, a / slope) };
            let (bounds, sources) = (&mut self.bounds[variable as usize], &mut self.sources[variable as usize]);
            // On a tie, an equality takes the dual.
            if lower > bounds[0] || (a == b && lower == bounds[0]) {
                (bounds[0], sources[0]) = (lower, row as u32);
            }
            if upper < bounds[1] || (a == b && upper == bounds[1]) {
                (bounds[1], sources[1]) = (upper, row as u32);
            }
        }
    }

    /// Whether `a` ≤ `b` fails, and is the contradiction to report: the first plain one, or else the first near miss.
    fn is_worst_miss(&mut self, a: f64, b: f64) -> bool {
        let is_plain = a - b > NEAR_MISS * a.abs().min(b.abs()).max(1.0);
        let is_worst =
            if is_plain { self.is_near_miss } else { self.contradiction.is_empty() && a > b && !has_no_room(b, a) };
        if is_worst {
            self.contradiction.clear();
            self.is_near_miss = !is_plain;
        }
        is_worst
    }

    fn fix_variables(&mut self, structure: &Structure) {
        for variable in 0..self.bounds.len() {
            let [lower, upper] = self.bounds[variable];
            if lower < upper && !has_no_room(lower, upper) {
                continue;
            }
            if self.is_worst_miss(lower, upper) {
                let side = usize::from(self.sources[variable][0] == NONE);
                let row = self.sources[variable][side] as usize;
                self.broken_row = self.slopes.get(row).map(|slope| (row, [-1.0, 1.0][side] * slope.signum()));
                self.contradiction.extend([self.party(variable, false), self.party(variable, true)]);
            }
            if has_no_room(lower, upper) {
                let middle = f64::midpoint(lower, upper).clamp(structure.lower[variable], structure.upper[variable]);
                self.bounds[variable] = [middle; 2];
            }
        }
    }

    fn choose_rows(&mut self, structure: &Structure) {
        self.keeps_row.clear();
        self.keeps_row.extend(structure.kinds.iter().map(|&kind| kind == RowKind::General));
        refill(&mut self.fixed_parts, structure.kinds.len(), 0.0);
        structure.linear_entries.for_each(&structure.coefficients, |row, variable, coefficient| {
            if self.is_fixed(variable) {
                self.fixed_parts[row] += coefficient * self.bounds[variable][0];
            } else if self.only_variable[row] == MANY {
                self.keeps_row[row] = true;
            }
        });
        for row in 0..self.keeps_row.len() {
            if self.keeps_row[row] && (structure.row_lower[row] + structure.row_constants[row]).is_finite() {
                continue;
            }
            let (lower, upper) = structure.limits(row);
            let is_bound = self.bounded_by(row).is_some();
            let value = self.fixed_parts[row];
            if !self.keeps_row[row]
                && !is_bound
                && (self.is_worst_miss(lower, value) || self.is_worst_miss(value, upper))
            {
                self.broken_row = Some((row, if value < lower { -1.0 } else { 1.0 }));
                self.contradiction.push(Party::Row(row));
                for (entry, &coefficient) in structure.linear_entries.iter().zip(&structure.coefficients) {
                    if entry[0] as usize == row && coefficient != 0.0 && self.is_fixed(entry[1] as usize) {
                        self.contradiction.push(self.party(entry[1] as usize, (coefficient > 0.0) == (value < lower)));
                    }
                }
            }
            self.keeps_row[row] &= lower.is_finite() || upper.is_finite();
        }
    }
}
