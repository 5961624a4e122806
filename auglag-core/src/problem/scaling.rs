//! The scales of the objective and the rows, and the bounds that follow from them.

use super::presolve::has_no_room;
use super::{Derivatives, Problem, Role, Side};
use crate::linalg::max_norm;

/// A function is scaled down until no element of its gradient is larger.
const LARGEST_SLOPE: f64 = 100.0;
/// One steep point says little about the rest, so no function is scaled down further.
const SMALLEST_SCALE: f64 = 1e-8;
/// A function whose derivatives are all smaller is scaled up to this, or every point would pass for a solution.
const SMALLEST_SLOPE: f64 = 1.0;
/// The slope of a general row can be small by chance, so it is scaled up only to this, and with its value and limits.
const TINY_ROW: f64 = 1e-2;
/// Derivatives below this share of the value mark a flat place, not a tiny objective.
const FLAT_SHARE: f64 = 1e-4;
/// Below this, a function is taken to be constant.
const NO_SLOPE: f64 = 1e-100;

fn scale_down(slope: f64) -> f64 {
    (LARGEST_SLOPE / slope).clamp(SMALLEST_SCALE, 1.0)
}

fn scale_up(size: f64) -> f64 {
    if size > NO_SLOPE { (SMALLEST_SLOPE / size).max(1.0) } else { 1.0 }
}

/// What the user's functions are multiplied by.
#[derive(Debug, Default)]
pub(crate) struct Scales {
    /// Negative for a model that maximises.
    pub objective: f64,
    pub rows: Vec<f64>,
}

impl Problem {
    pub fn sense(&self) -> f64 {
        if self.functions.structure.maximize { -1.0 } else { 1.0 }
    }

    /// Goes back to the model's own units.
    pub fn remove_scales(&mut self) {
        self.scales.objective = self.sense();
        self.scales.rows.fill(1.0);
    }

    /// The factor for an objective with this value, and this largest first and second derivative.
    pub fn objective_factor(value: f64, slope: f64, curvature: f64) -> f64 {
        scale_down(slope) * scale_up(slope.max(curvature).max(FLAT_SHARE * value.abs()))
    }

    /// The factor that takes back some of the scale of an objective that only looked tiny from a flat start.
    pub fn objective_correction(&self, slope: f64) -> Option<f64> {
        let unit = self.scales.objective.abs();
        (unit > 1.0 && slope > LARGEST_SLOPE * LARGEST_SLOPE).then(|| (1.0 / slope).max(1.0 / unit))
    }

    /// Scales the rows by their unscaled `derivatives`, and scales those and their `values` to match.
    pub fn scale_rows(&mut self, derivatives: &mut Derivatives, values: &mut [f64], raises_tiny: bool) {
        for (row, (scale, role)) in self.scales.rows.iter_mut().zip(&self.roles).enumerate() {
            let slope = max_norm(&derivatives.values[derivatives.row_slots(row)]);
            *scale = match role {
                Role::General if !raises_tiny => scale_down(slope),
                Role::General => {
                    let (lower, upper) = self.functions.structure.limits(self.rows[row] as usize);
                    let sizes =
                        [slope, values[row], lower, upper].map(|size| if size.is_finite() { size } else { 0.0 });
                    scale_down(slope) * scale_up(max_norm(&sizes) / TINY_ROW)
                }
                Role::Linear => scale_down(slope) * scale_up(slope),
                Role::Definition => 1.0,
            };
            values[row] *= *scale;
        }
        self.scale_jacobian(derivatives);
    }

    pub(super) fn scale_jacobian(&self, derivatives: &mut Derivatives) {
        for (row, &scale) in self.scales.rows.iter().enumerate().filter(|&(_, &scale)| scale != 1.0) {
            let slots = derivatives.row_slots(row);
            derivatives.values[slots].iter_mut().for_each(|slope| *slope *= scale);
        }
    }

    /// Sets the bounds of w. Inequality rows get `relaxation` of room, so that there is always an interior.
    ///
    /// A variable's bound is never relaxed: users rely on it for `ln` and `sqrt`.
    pub fn place_bounds(&mut self, relaxation: f64) {
        let (variables, rows) = self.bounds.split_at_mut(self.variables.len());
        variables.iter_mut().zip(&self.variables).for_each(|(bounds, &j)| *bounds = self.presolve.bounds[j as usize]);
        for (i, bounds) in rows.iter_mut().enumerate() {
            let (lower, upper) = self.functions.structure.limits(self.rows[i] as usize);
            let scale = self.scales.rows[i];
            let room = relaxation * scale.min(1.0);
            *bounds = match self.roles[i] {
                Role::Definition => [0.0; 2],
                _ if has_no_room(lower, upper) => [scale * lower; 2],
                _ => [scale * lower - room, scale * upper + room],
            };
        }
        self.sides.clear();
        for (&[lower, upper], index) in self.bounds.iter().zip(0..).filter(|(bounds, _)| bounds[0] < bounds[1]) {
            for (limit, sign, other) in [(lower, 1.0, upper), (upper, -1.0, lower)] {
                if limit.is_finite() {
                    self.sides.push(Side { limit, sign, index, is_alone: !other.is_finite() });
                }
            }
        }
    }
}
