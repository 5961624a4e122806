//! Makes each small term of the objective convex on its own.
//!
//! One δ for the whole Hessian stiffens every direction for the sake of a few terms, such as the outliers of a robust
//! fit. Turning the negative curvature of each term leaves the others alone, much as reweighted least squares does.

use super::{Derivatives, Problem};
use crate::linalg::{NONE, TINY, Tiny, diagonalise};

/// Turning is for a little negative curvature: at most this share of the positive, over a sample of this many terms.
/// With more, as between repelling charges, the sum of the terms is a better guide than each alone.
const MOST_NEGATIVE: f64 = 0.05;
const SAMPLE: usize = 32;

/// One term's Hessian, on the variables that it has.
struct Block {
    variables: [u32; TINY],
    size: usize,
    matrix: Tiny,
    /// Where each entry of its lower triangle is in the whole Hessian.
    slots: [[u32; TINY]; TINY],
}

impl Block {
    fn place(&mut self, variable: u32) -> Option<usize> {
        self.variables[..self.size].iter().position(|&known| known == variable).or_else(|| {
            *self.variables.get_mut(self.size)? = variable;
            self.size += 1;
            Some(self.size - 1)
        })
    }

    fn lower_triangle(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.size).flat_map(|i| (0..=i).map(move |j| (i, j)))
    }
}

/// The block of the model's Hessian entries in a range, scaled. `None` if it is large, or has gaps.
fn block(problem: &Problem, [first, end]: [u32; 2], derivatives: &Derivatives) -> Option<Block> {
    let mut block = Block { variables: [0; TINY], size: 0, matrix: [[0.0; TINY]; TINY], slots: [[NONE; TINY]; TINY] };
    let functions = &problem.functions;
    let mut units = [0.0; TINY];
    for entry in (first as usize..end as usize).filter(|&entry| problem.slots[entry] != NONE) {
        let (slot, [high, low]) = (problem.slots[entry], functions.structure.hessian_entries[entry]);
        let (a, b) = (block.place(high)?, block.place(low)?);
        // The entry of a variable with itself is the only one that names its line.
        if a == b {
            units[a] = problem.scales.variables[derivatives.pattern.indices[slot as usize] as usize];
        }
        block.matrix[a.max(b)][a.min(b)] += functions.hessian[entry];
        block.slots[a.max(b)][a.min(b)] = slot;
    }
    for (i, j) in block.lower_triangle() {
        block.matrix[i][j] *= units[i] * units[j];
        block.matrix[j][i] = block.matrix[i][j];
    }
    // A term in most of the variables is mended as well by δ, which knows the sum of all terms.
    let is_small = 2 * block.size <= problem.n();
    (is_small && block.lower_triangle().all(|(i, j)| block.slots[i][j] != NONE && block.matrix[i][j].is_finite()))
        .then_some(block)
}

/// Changes the Hessian of the last evaluation, and says whether any term needed it.
pub(crate) fn convexify(problem: &Problem, derivatives: &mut Derivatives) -> bool {
    let terms = &problem.functions.structure.objective_terms;
    let (mut negative, mut positive) = (0.0, 0.0);
    for mut block in
        terms.iter().step_by(terms.len() / SAMPLE + 1).filter_map(|&term| block(problem, term, derivatives))
    {
        diagonalise(&mut block.matrix, block.size);
        for value in (0..block.size).map(|k| block.matrix[k][k]) {
            *if value < 0.0 { &mut negative } else { &mut positive } += value.abs();
        }
    }
    if negative >= MOST_NEGATIVE * positive {
        return false;
    }
    let mut has_changed = false;
    for &term in terms {
        let Some(mut block) = block(problem, term, derivatives) else { continue };
        let vectors = diagonalise(&mut block.matrix, block.size);
        for (k, vector) in vectors.iter().enumerate().take(block.size).filter(|&(k, _)| block.matrix[k][k] < 0.0) {
            has_changed = true;
            for (i, j) in block.lower_triangle() {
                derivatives.values[block.slots[i][j] as usize] -= 2.0 * block.matrix[k][k] * vector[i] * vector[j];
            }
        }
    }
    has_changed
}
