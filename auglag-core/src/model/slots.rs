//! Where a model's entries go in a compressed matrix.

use super::Functions;
use crate::linalg::{NONE, axpy};
use crate::pattern::LONG_RUN;

/// Adds each entry to its slot. One whose slot is `NONE` is left out.
pub(crate) fn add_into(entries: &[f64], slots: &[u32], values: &mut [f64]) {
    for (entry, &slot) in entries.iter().zip(slots) {
        if let Some(value) = values.get_mut(slot as usize) {
            *value += entry;
        }
    }
}

/// Linear entries whose slots follow each other, as those of a dense row do.
#[derive(Debug)]
struct Stretch {
    /// How many single entries lie between the last stretch and this.
    singles: u32,
    slot: u32,
    length: u32,
}

/// The slots of [`Functions::jacobian_entries`].
#[derive(Debug, Default)]
pub(crate) struct JacobianSlots {
    singles: Vec<u32>,
    stretches: Vec<Stretch>,
}

impl JacobianSlots {
    pub fn new(functions: &Functions, slots: &[u32]) -> Self {
        let (nonlinear, rest) = slots.split_at(functions.jacobian.len());
        let (linear, own) = rest.split_at(functions.structure.coefficients.len());
        let (mut singles, mut stretches) = (Vec::with_capacity(slots.len()), Vec::new());
        singles.extend_from_slice(nonlinear);
        let mut covered = singles.len();
        for run in linear.chunk_by(|&a, &b| b != NONE && a.checked_add(1) == Some(b)) {
            if run.len() < LONG_RUN {
                singles.extend(run.iter().copied());
            } else {
                stretches.push(Stretch {
                    singles: (singles.len() - covered) as u32,
                    slot: run[0],
                    length: run.len() as u32,
                });
                covered = singles.len();
            }
        }
        singles.extend_from_slice(own);
        Self { singles, stretches }
    }

    /// Sums the Jacobian's entries into `values`.
    pub fn add(&self, functions: &Functions, values: &mut [f64]) {
        let (nonlinear, mut slots) = self.singles.split_at(functions.jacobian.len());
        add_into(&functions.jacobian, nonlinear, values);
        let mut coefficients = &functions.structure.coefficients[..];
        for stretch in &self.stretches {
            let (singles, length) = (stretch.singles as usize, stretch.length as usize);
            add_into(&coefficients[..singles], slots, values);
            axpy(1.0, &coefficients[singles..][..length], &mut values[stretch.slot as usize..]);
            (coefficients, slots) = (&coefficients[singles + length..], &slots[singles..]);
        }
        add_into(coefficients, slots, values);
        slots[coefficients.len()..].iter().for_each(|&slot| values[slot as usize] -= 1.0);
    }
}
