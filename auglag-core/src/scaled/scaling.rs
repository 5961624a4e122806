//! The rules for the scales of the objective and the rows, and the bounds that follow from them.

use super::presolve::has_no_room;
use super::{Derivatives, Problem, Role, Side, far_limits};
use crate::linalg::{larger, max_norm};

/// In the user's own variables, a function keeps its size while its largest slope is between these.
const SLOPES: [f64; 2] = [1.0, 100.0];
/// The slope of a general row can be small by chance, so it is scaled up only to this, and with its value and limits.
const TINY_ROW: f64 = 1e-2;
/// Derivatives below this share of the value mark a flat place, not a tiny objective.
const FLAT_SHARE: f64 = 1e-4;
/// In fitted variables, rows get a slope of 1, and the objective this one.
const FITTED_SLOPE: f64 = 10.0;
/// There a function's slope is taken to be at least this share of its curvature, its value, or its breach.
const MINOR_SHARE: f64 = 1e-2;
/// And a general row's at least this share of its fitted size, in case it is flat at the start.
const FITTED_SHARE: f64 = 0.1;
/// A slope that has left this range is scaled again, to the nearer of `CORRECTED`.
pub(crate) const OUTGROWN: [f64; 2] = [1e-4, 1e6];
const CORRECTED: [f64; 2] = [0.1, 100.0];
/// A row is scaled up only while it misses by this share of its value, or, with a limit of zero, by `MET`.
const UNMET_SHARE: f64 = 1e-3;
const MET: f64 = 1e-8;
/// Below this, a function is taken to be constant.
const NO_SLOPE: f64 = 1e-100;

/// The factor that brings `size` between `least` and `most`.
fn into(size: f64, [least, most]: [f64; 2]) -> f64 {
    if size > NO_SLOPE { size.clamp(least, most) / size } else { 1.0 }
}

/// A row's largest slope, or a share of its value or breach if that is more.
#[inline(always)]
pub(crate) fn row_size(derivatives: &Derivatives, row: usize, value: f64, limits: [f64; 2]) -> f64 {
    size_of_row(max_norm(&derivatives.values[derivatives.row_slots(row)]), value, limits)
}

#[inline(always)]
fn size_of_row(slope: f64, value: f64, [lower, upper]: [f64; 2]) -> f64 {
    larger(slope, MINOR_SHARE * larger(larger(value.abs(), lower - value), value - upper))
}

impl Problem {
    pub fn sense(&self) -> f64 {
        self.functions.structure.sense()
    }

    /// Gives the objective and the rows their own units back.
    pub fn unscale_functions(&mut self) {
        self.scales.objective = self.sense();
        self.scales.rows.fill(1.0);
        self.scales.corrections.fill(1.0);
    }

    /// The factor for an objective with this value, and this largest first and second derivative.
    pub fn objective_factor(&self, value: f64, slope: f64, curvature: f64) -> f64 {
        if self.scales.are_fitted {
            let size = slope.max(MINOR_SHARE * curvature.max(FLAT_SHARE * value.abs()));
            into(size, [FITTED_SLOPE; 2])
        } else {
            into(slope, [0.0, SLOPES[1]])
                * into(slope.max(curvature).max(FLAT_SHARE * value.abs()), [SLOPES[0], f64::INFINITY])
        }
    }

    /// Scales the rows by their unscaled `derivatives` and their fitted `sizes`, with those and their `values`.
    pub fn scale_rows(&mut self, derivatives: &mut Derivatives, values: &mut [f64], sizes: &[f64]) {
        for (row, (&value, size)) in values.iter().zip(sizes).enumerate() {
            let slope = max_norm(&derivatives.values[derivatives.row_slots(row)]);
            let [lower, upper] = self.row_limits(row);
            let least = MINOR_SHARE * (lower - value).max(value - upper);
            self.scales.rows[row] = match (self.roles[row], self.scales.are_fitted) {
                (Role::General, true) => into(slope.max(least).max(FITTED_SHARE * size.exp2()), [1.0; 2]),
                (_, true) => into(slope.max(least), [1.0; 2]),
                (Role::General, false) => {
                    let sizes = [slope, value, lower, upper].map(|size| if size.is_finite() { size } else { 0.0 });
                    into(slope, [0.0, SLOPES[1]]) * into(max_norm(&sizes), [TINY_ROW, f64::INFINITY])
                }
                (_, false) => into(slope, SLOPES),
            };
        }
        for (place, &(_, row)) in self.definitions.iter().enumerate() {
            self.scales.rows[row] = -1.0 / self.own_slope(place);
        }
        for (row, (value, &scale)) in values.iter_mut().zip(&self.scales.rows).enumerate() {
            *value *= scale;
            derivatives.scale_row(row, scale);
        }
    }

    /// The power of two for a general row that has become far flatter or steeper than it was.
    ///
    /// `steepest` is the largest slope of all rows. With it, one slope mostly shows that a row is fine.
    #[inline]
    pub fn row_correction(&self, derivatives: &Derivatives, steepest: f64, row: usize, value: f64) -> Option<f64> {
        if self.roles[row] != Role::General {
            return None;
        }
        let limits = self.bounds[self.n() + row];
        let is_flat = || derivatives.values[derivatives.row_slots(row)].iter().all(|slope| slope.abs() < OUTGROWN[0]);
        if size_of_row(steepest, value, limits) <= OUTGROWN[1] && !is_flat() {
            return None;
        }
        let size = row_size(derivatives, row, value, limits);
        if (OUTGROWN[0]..=OUTGROWN[1]).contains(&size) {
            return None;
        }
        let [lower, upper] = self.row_limits(row);
        let breach = (lower - value).max(value - upper);
        let least = if lower == 0.0 || upper == 0.0 { MET * self.scales.corrections[row] } else { 0.0 };
        let is_needed = size > 1.0 || breach > least.max(UNMET_SHARE * value.abs());
        Some(into(size, CORRECTED).log2().round().exp2())
            .filter(|&factor| is_needed && factor.is_normal() && factor != 1.0)
    }

    /// The scaled limits of a row.
    #[inline]
    pub fn row_limits(&self, row: usize) -> [f64; 2] {
        if self.roles[row] == Role::Definition {
            return [0.0; 2];
        }
        <[f64; 2]>::from(self.functions.structure.limits(self.rows[row] as usize))
            .map(|limit| limit * self.scales.rows[row])
    }

    /// A variable's bounds in the user's units, but for any beyond the horizon.
    pub fn declared_bounds(&self, variable: usize) -> [f64; 2] {
        far_limits::within_horizon(self, self.presolve.bounds[self.variables[variable] as usize])
    }

    /// The same, scaled.
    pub fn variable_bounds(&self, variable: usize) -> [f64; 2] {
        self.declared_bounds(variable).map(|bound| bound / self.scales.variables[variable])
    }

    /// How far an inequality row's limits are moved out.
    pub fn relaxation_of(&self, row: usize) -> f64 {
        let scale = self.scales.rows[row].min(self.scales.corrections[row]);
        if self.roles[row] == Role::General { self.relaxation * scale } else { 0.0 }
    }

    /// Sets the bounds of w. A variable's are never relaxed: users rely on them for `ln` and `sqrt`.
    pub fn place_bounds(&mut self) {
        let n = self.n();
        (0..n).for_each(|j| self.bounds[j] = self.variable_bounds(j));
        far_limits::find_far_bounds(self);
        for row in 0..self.m() {
            self.bounds[n + row] = match self.row_limits(row) {
                [lower, upper] if has_no_room(lower, upper) => [lower; 2],
                [lower, upper] => far_limits::drop_far_limit(
                    self,
                    row,
                    [lower - self.relaxation_of(row), upper + self.relaxation_of(row)],
                ),
            };
        }
        self.sides.clear();
        for (&[lower, upper], index) in self.bounds.iter().zip(0..).filter(|(bounds, _)| bounds[0] < bounds[1]) {
            for (limit, is_upper, other) in [(lower, false, upper), (upper, true, lower)] {
                if limit.is_finite() {
                    self.sides.push(Side { limit, index, is_upper, is_alone: !other.is_finite() });
                }
            }
        }
    }
}
