//! The direction of least curvature along the rows, by inverse iteration.

use super::kkt::{Inertia, Kkt, LARGEST_SHIFT};
use crate::linalg::{dot, scatter};
use crate::pattern::Pattern;
use crate::scaled::Problem;

/// Inverse iteration runs this long, with a δ that this many bisections have brought close to the eigenvalue.
const INVERSE_ITERATIONS: usize = 8;
const BISECTIONS: usize = 4;

#[derive(Debug)]
pub(crate) struct LeastCurvature {
    /// A unit dx, and the dy that goes with it.
    pub direction: Vec<f64>,
    rhs: Vec<f64>,
}

impl LeastCurvature {
    pub fn new(problem: &Problem) -> Self {
        let size = problem.n() + problem.m();
        Self { direction: Vec::with_capacity(size), rhs: Vec::with_capacity(size) }
    }

    /// Finds `direction`, and returns its curvature. The search starts at δ = `shift`, which must be positive.
    pub fn find(&mut self, kkt: &mut Kkt, matrix: (&Pattern, &[f64]), shift: f64) -> Option<f64> {
        self.direction.resize(kkt.diagonal.len(), 0.0);
        self.rhs.resize(kkt.diagonal.len(), 0.0);
        let shift = factor_near_eigenvalue(kkt, matrix.1, shift)?;
        let Self { direction, rhs } = self;
        direction.iter_mut().enumerate().for_each(|(j, d)| *d = scatter(j));
        let mut curvature = 0.0;
        for _ in 0..INVERSE_ITERATIONS {
            rhs[kkt.shifted_by.len()..].fill(0.0);
            rhs.iter_mut().zip(&*direction).zip(&kkt.shifted_by).for_each(|((rhs, d), weight)| *rhs = d * weight);
            kkt.solve(matrix, rhs, direction);
            let square: f64 = direction.iter().zip(&kkt.shifted_by).map(|(d, weight)| d * d * weight).sum();
            curvature = dot(rhs, direction) / square - shift;
            direction.iter_mut().for_each(|d| *d /= square.sqrt());
        }
        curvature.is_finite().then_some(curvature)
    }
}

/// Factors with about the least δ, from `shift` up, that gives the right inertia, and returns it.
fn factor_near_eigenvalue(kkt: &mut Kkt, values: &[f64], mut shift: f64) -> Option<f64> {
    let mut too_small = None;
    while kkt.factor_shifted(values, shift) == Inertia::Wrong {
        too_small = Some(shift).filter(|&shift| shift < LARGEST_SHIFT);
        shift = 10.0 * too_small?;
    }
    if let Some(mut low) = too_small {
        for _ in 0..BISECTIONS {
            let middle = (low * shift).sqrt();
            *if kkt.factor_shifted(values, middle) == Inertia::Right { &mut shift } else { &mut low } = middle;
        }
        // Keeps clear of an eigenvalue that δ happens to hit.
        shift *= 1.01;
        kkt.factor_shifted(values, shift);
    }
    Some(shift)
}
