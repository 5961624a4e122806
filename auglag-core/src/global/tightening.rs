//! Narrows the bounds of variables by the linear rows.

use crate::linalg::NONE;
use crate::model::Functions;
use crate::pattern::Pattern;

/// A row may be broken by this share of its limit, as in an answer, and by the rounding of its terms.
const BREACH: f64 = 1e-6;
const ROUNDING: f64 = 1e-12;
/// Two rows can push each other's bounds for ever, in ever smaller steps.
const MOST_PASSES: usize = 8;
/// A bound that gains less than this share of its size starts no further pass.
const LEAST_GAIN: f64 = 1e-3;

/// The rows that are linear in visible variables.
#[derive(Debug)]
pub(super) struct LinearRows {
    pattern: Pattern,
    coefficients: Vec<f64>,
    limits: Vec<(f64, f64)>,
    is_integer: Vec<bool>,
}

impl LinearRows {
    pub fn new(functions: &Functions, integers: &[usize]) -> Self {
        let structure = &functions.structure;
        let (mut position, mut is_linear) = (vec![NONE; functions.x.len()], vec![false; functions.rows.len()]);
        functions.visible_variables.iter().zip(0..).for_each(|(&variable, at)| position[variable as usize] = at);
        functions.visible_rows.iter().for_each(|&row| is_linear[row as usize] = true);
        structure.jacobian_entries.iter().for_each(|&[row, _]| is_linear[row as usize] = false);
        structure.linear_entries.iter().for_each(|[row, j]| is_linear[row as usize] &= position[j as usize] != NONE);

        let entries = structure.linear_entries.iter();
        let entries = entries.map(|[row, j]| [if is_linear[row as usize] { row } else { NONE }, position[j as usize]]);
        let (pattern, slots) = Pattern::from_entries(is_linear.len(), entries);
        let mut coefficients = vec![0.0; pattern.len()];
        for (&slot, coefficient) in slots.iter().zip(&structure.coefficients).filter(|entry| *entry.0 != NONE) {
            coefficients[slot as usize] += coefficient;
        }
        let mut is_integer = vec![false; functions.visible_variables.len()];
        integers.iter().for_each(|&j| is_integer[j] = true);
        Self {
            limits: (0..is_linear.len()).map(|row| structure.limits(row)).collect(),
            pattern,
            coefficients,
            is_integer,
        }
    }

    /// Says whether the rows may still hold within the bounds.
    pub fn tighten(&self, bounds: &mut [[f64; 2]]) -> bool {
        for _ in 0..MOST_PASSES {
            let mut has_gained = false;
            for (row, &(lower, upper)) in
                self.limits.iter().enumerate().filter(|row| !self.pattern.line(row.0).is_empty())
            {
                for (sign, limit) in [(1.0, upper), (-1.0, -lower)].into_iter().filter(|side| side.1.is_finite()) {
                    let Some(gain) = self.apply(row, sign, limit, bounds) else { return false };
                    has_gained |= gain;
                }
            }
            if !has_gained {
                break;
            }
        }
        true
    }

    /// Applies `sign` · row ≤ `limit`. Says whether a bound gained much, or nothing if the row cannot hold.
    fn apply(&self, row: usize, sign: f64, limit: f64, bounds: &mut [[f64; 2]]) -> Option<bool> {
        let terms =
            self.pattern.pairs(row, &self.coefficients).filter(|term| term.1 != 0.0).map(|(j, a)| (j, sign * a));
        let least_of = |a: f64, bounds: [f64; 2]| a * bounds[usize::from(a < 0.0)];
        let (mut least, mut size, mut unbounded) = (0.0, 0.0, 0);
        for term in terms.clone().map(|(j, a)| least_of(a, bounds[j])) {
            if term.is_finite() {
                least += term;
                size += term.abs();
            } else {
                unbounded += 1;
            }
        }
        let allowed = BREACH * limit.abs().max(1.0) + ROUNDING * size;
        if unbounded == 0 && least > limit + allowed {
            return None;
        }
        let mut has_gained = false;
        for (j, a) in terms.take_while(|_| unbounded <= 1) {
            let own = least_of(a, bounds[j]);
            let others = match (own.is_finite(), unbounded) {
                (true, 0) => least - own,
                (false, _) => least,
                _ => continue,
            };
            // The bound on x if a is positive, and else that on −x.
            let (side, turn) = (usize::from(a > 0.0), a.signum());
            let most = if self.is_integer[j] {
                ((limit + allowed - others) / a.abs()).floor()
            } else {
                (limit - others) / a.abs()
            };
            let (before, most) = (turn * bounds[j][side], most.max(turn * bounds[j][1 - side]));
            if most < before && most.is_finite() {
                has_gained |= before - most > LEAST_GAIN * most.abs().max(1.0);
                bounds[j][side] = turn * most + 0.0;
            }
        }
        Some(has_gained)
    }
}
