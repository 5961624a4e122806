//! The proof that linear rows and bounds cannot all hold: a weighted sum of the rows that no point within the bounds
//! can meet (Farkas's lemma). It has no unit, so poor scales can cost a proof, but cannot make a false one.

use super::{ROUNDING, Verdict};
use crate::base::Status;
use crate::model::Structure;

/// A variable drops out of the sum if no more than this share of its terms is left. Weights are computed, so they
/// cannot cancel it exactly.
const CANCELLED: f64 = 1e-12;

#[derive(Debug, Default)]
pub(crate) struct Farkas {
    /// For each variable, its coefficient in the sum, and the terms of that.
    columns: Vec<[f64; 2]>,
}

/// The least that `weight` times a value can be between these limits.
fn lowest(weight: f64, lower: f64, upper: f64) -> f64 {
    weight * if weight > 0.0 { lower } else { upper }
}

impl Farkas {
    /// Judges these `weights` of the rows. A positive one takes a row's upper limit. What is left of a cancelled
    /// variable counts against the proof, at the size of `x`. Any other variable counts at its bound.
    pub fn prove(&mut self, structure: &Structure, weights: &[f64], x: &[f64]) -> Option<Verdict> {
        let is_curved = structure.jacobian_entries.iter().any(|&[row, _]| weights[row as usize] != 0.0);
        if is_curved || structure.definitions.iter().any(|definition| weights[definition.row] != 0.0) {
            return None;
        }
        self.columns.clear();
        self.columns.resize(structure.lower.len(), [0.0; 2]);
        structure.linear_entries.for_each(&structure.coefficients, |row, variable, coefficient| {
            let [sum, terms] = &mut self.columns[variable];
            *sum += weights[row] * coefficient;
            *terms += (weights[row] * coefficient).abs();
        });
        let (mut excess, mut all_terms) = (0.0, 0.0);
        for (row, &weight) in weights.iter().enumerate().filter(|&(_, &weight)| weight != 0.0) {
            let (lower, upper) = structure.limits(row);
            let part = lowest(-weight, lower, upper);
            excess += part;
            all_terms += part.abs() + (weight * structure.row_constants[row]).abs();
        }
        for (j, &[sum, terms]) in self.columns.iter().enumerate().filter(|(_, column)| column[1] != 0.0) {
            // The variable of a norm has a tiny lower bound that the user never wrote.
            let is_of_kink = structure.kinks.owner_of_variable(j).is_ok();
            let lower = if is_of_kink { structure.lower[j].min(0.0) } else { structure.lower[j] };
            let is_cancelled = sum.abs() <= CANCELLED * terms;
            let at = if is_cancelled { x[j] } else { lowest(sum, lower, structure.upper[j]) / sum };
            excess += if is_cancelled { -(sum * at).abs() } else { sum * at };
            all_terms += terms * at.abs();
        }
        (excess > 2.0 * ROUNDING * all_terms).then(|| Verdict::proof(Status::Infeasible))
    }
}
