//! From the method's point back to the user's units and numbering.

use super::{Problem, Role};
use crate::check::relative_breach;
use crate::linalg::{NONE, max_norm};

/// A scaled multiplier below this, on a limit that is `FAR` times further away, is only the barrier's residue.
const RESIDUE: f64 = 1e-7;
const FAR: f64 = 1e4;
/// The most that dropping those residues may add to the Lagrangian's gradient, in the user's units and scaled.
const HARMLESS: f64 = 5e-7;

/// A point in the model's numbering, hidden items included. Duals are d objective / d limit.
#[derive(Debug, Default)]
pub(crate) struct Flat {
    pub x: Vec<f64>,
    pub duals: Vec<f64>,
    pub bound_duals: Vec<f64>,
}

impl Flat {
    pub fn resize(&mut self, variables: usize, rows: usize) {
        self.x.resize(variables, 0.0);
        self.bound_duals.resize(variables, 0.0);
        self.duals.resize(rows, 0.0);
    }
}

impl Problem {
    /// The rows that users see, with their unscaled values.
    pub fn unscaled_rows<'a>(&'a self, rows: &'a [f64]) -> impl Iterator<Item = (usize, f64)> + 'a {
        (0..self.m()).filter(|&i| self.roles[i] != Role::Definition).map(|i| (i, rows[i] / self.scales.rows[i]))
    }

    pub fn violation(&self, rows: &[f64]) -> f64 {
        self.unscaled_rows(rows)
            .map(|(i, value)| relative_breach(&self.functions.structure, self.rows[i] as usize, value))
            .fold(0.0, f64::max)
    }

    /// The dual in the user's units, for this multiplier of a row.
    #[inline]
    pub fn dual(&self, row: usize, y: f64) -> f64 {
        -y * self.scales.rows[row] / self.scales.objective
    }

    /// Writes a point in the user's units. The model's derivatives must be those at `x`.
    pub fn unscale(&mut self, (x, rows, y): (&[f64], &[f64], &[f64]), flat: &mut Flat) {
        self.move_to(x);
        flat.x.copy_from_slice(&self.functions.x);
        self.write_duals(rows, y, flat);
        self.functions.reduced_gradient(&flat.duals, &mut flat.bound_duals);
        self.place_bound_duals(flat);
    }

    /// Writes the point of the last evaluation, with the multipliers of the step that led there: `y`, and `pushes` on
    /// the variables' upper bounds. No entry of the Jacobian from number `reach` on is by a fixed variable.
    pub fn unscale_estimates(&self, y: &[f64], pushes: impl Iterator<Item = f64>, reach: usize, flat: &mut Flat) {
        flat.x.copy_from_slice(&self.functions.x);
        flat.duals.fill(0.0);
        self.rows.iter().enumerate().for_each(|(i, &row)| flat.duals[row as usize] = self.dual(i, y[i]));
        flat.bound_duals.copy_from_slice(&self.functions.gradient);
        self.functions.subtract_first_entries(reach, &flat.duals, &mut flat.bound_duals);
        for ((&j, unit), push) in self.variables.iter().zip(&self.scales.variables).zip(pushes) {
            flat.bound_duals[j as usize] = if push == 0.0 { 0.0 } else { -push / (self.scales.objective * unit) };
        }
        self.place_bound_duals(flat);
    }

    /// Gives each variable's reduced gradient, in `bound_duals`, to the bound or the row that holds the variable.
    fn place_bound_duals(&self, flat: &mut Flat) {
        let mut free = self.variables.iter().zip(&self.scales.variables).peekable();
        for (j, &[lower, upper]) in self.presolve.bounds.iter().enumerate() {
            let kept = free.next_if(|&(&variable, _)| variable as usize == j);
            if flat.bound_duals[j] == 0.0 {
                continue;
            }
            // In scaled units, so that what counts as a residue does not depend on the user's.
            let unit = kept.map_or(1.0, |(_, &unit)| unit);
            let push = flat.bound_duals[j] * self.scales.objective * unit;
            let (side, gap) = if push > 0.0 { (0, flat.x[j] - lower) } else { (1, upper - flat.x[j]) };
            let gap = gap / unit;
            match self.presolve.sources[j][side] {
                NONE if gap <= push.abs() || lower == upper => continue,
                NONE => {}
                _ if self.is_residue(push, gap) => {}
                row => flat.duals[row as usize] = flat.bound_duals[j] / self.presolve.slopes[row as usize],
            }
            flat.bound_duals[j] = 0.0;
        }
    }

    /// A row far from its limits gets a dual of exactly 0, if all such changes together leave stationarity alone.
    fn write_duals(&self, rows: &[f64], y: &[f64], flat: &mut Flat) {
        let dual = |i: usize| self.dual(i, y[i]);
        let is_residue = |i: usize| {
            let [lower, upper] = self.bounds[self.n() + i];
            y[i] != 0.0 && self.is_residue(y[i], (rows[i] - lower).min(upper - rows[i]))
        };
        flat.duals.fill(0.0);
        let mut is_harmless = false;
        if (0..self.m()).any(is_residue) {
            (0..self.m()).filter(|&i| is_residue(i)).for_each(|i| flat.duals[self.rows[i] as usize] = dual(i));
            flat.bound_duals.fill(0.0);
            self.functions.subtract_rows(&flat.duals, &mut flat.bound_duals);
            let changes = self.variables.iter().zip(&self.scales.variables);
            let scaled = changes.map(|(&j, unit)| (flat.bound_duals[j as usize] * unit * self.scales.objective).abs());
            is_harmless =
                max_norm(&flat.bound_duals) <= HARMLESS && scaled.fold(0.0, f64::max) <= HARMLESS * self.scales.zero();
        }
        for (i, &row) in self.rows.iter().enumerate() {
            flat.duals[row as usize] = if is_harmless && is_residue(i) { 0.0 } else { dual(i) };
        }
    }

    fn is_residue(&self, multiplier: f64, gap: f64) -> bool {
        multiplier.abs() <= RESIDUE * self.scales.objective.abs().min(1.0) && gap > FAR * RESIDUE
    }
}
