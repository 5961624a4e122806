//! Mehrotra's predictor-corrector method (SIAM J. Optim. 2(4), 1992), on the programme with elastic rows.
//!
//! Each row may miss its limits, at a cost of its miss squared, which far outweighs the objective. So there always is an
//! answer, and where the rows cannot hold, that has the least sum of squared misses.

use super::programme::{NotConvex, Programme, cut};
use crate::linalg::{axpy, larger, max_norm, smaller};
use crate::method::step::Held;
use crate::scaled::Side;

/// Its own vectors: three by variable and row, and four by side, of which there are up to twice as many. One more keeps
/// its answer.
pub(super) const VECTORS: usize = 12;

/// A row gives way by this times its multiplier.
pub(super) const ELASTICITY: f64 = 1e-9;
const MOST_ITERATIONS: usize = 50;
/// It ends once the mean product of a distance and its multiplier is below the first, and the steps have left less than
/// the second share of the first residuals.
const COMPLEMENTARY: f64 = 1e-9;
const FEASIBLE: f64 = 1e-10;
/// The share of the way to the nearest bound that a step may go.
const TO_BOUNDARY: f64 = 0.995;
/// Keeps the reciprocal of a row's stiffness finite.
const LEAST_STIFFNESS: f64 = 1e-24;

struct Interior<'a, 'p> {
    programme: &'a mut Programme<'p>,
    sides: &'a [Side],
    /// The change of each variable, and of each row's slack.
    w: &'a mut [f64],
    /// For each of those, Σ z / distance, and the direction.
    stiffness: &'a mut [f64],
    dw: &'a mut [f64],
    /// For each side, a positive distance that comes to equal the true one, its multiplier, and their directions.
    distances: &'a mut [f64],
    z: &'a mut [f64],
    d_distances: &'a mut [f64],
    dz: &'a mut [f64],
}

/// Leaves the last iterate in the programme, with the held set that it points to.
pub(super) fn solve(programme: &mut Programme<'_>, sides: &[Side]) -> Result<(), NotConvex> {
    let memory = std::mem::take(&mut programme.spare);
    let mut spare = &mut *memory;
    let [w, stiffness, dw] = cut(&mut spare, programme.held.len());
    let [distances, z, d_distances, dz] = cut(&mut spare, sides.len());
    let outcome = Interior { programme, sides, w, stiffness, dw, distances, z, d_distances, dz }.run();
    programme.spare = memory;
    outcome
}

impl Interior<'_, '_> {
    fn run(&mut self) -> Result<(), NotConvex> {
        self.start()?;
        let mut infeasibility = 1.0;
        for _ in 0..MOST_ITERATIONS {
            let mean = self.mean_product(0.0);
            if mean <= COMPLEMENTARY && infeasibility <= FEASIBLE {
                break;
            }
            // Rounding can turn the inertia near the end, where the last iterate will do.
            match self.predict() {
                Err(NotConvex) if infeasibility <= FEASIBLE.sqrt() => break,
                outcome => outcome?,
            }
            let target = mean * (self.mean_product(self.longest_step().min(1.0)) / mean).powi(3);
            self.find_direction(larger(0.1 * COMPLEMENTARY, target));
            let length = (TO_BOUNDARY * self.longest_step()).min(1.0);
            if !max_norm(self.programme.rhs).is_finite() {
                break;
            }
            self.advance(length);
            infeasibility *= 1.0 - length;
        }
        let Programme { held, lower, upper, .. } = self.programme;
        for (index, held) in held.iter_mut().enumerate() {
            *held = if lower[index] == upper[index] { Held::Lower } else { Held::Free };
        }
        for (_, side) in self.sides.iter().enumerate().filter(|&(k, _)| self.z[k] > self.distances[k]) {
            held[side.index as usize] = if side.is_upper { Held::Upper } else { Held::Lower };
        }
        Ok(())
    }

    /// Takes the sizes of the distances and the multipliers from one predictor (Nocedal and Wright, section 16.6).
    fn start(&mut self) -> Result<(), NotConvex> {
        let Programme { lower, upper, solution, .. } = self.programme;
        solution.fill(0.0);
        for (index, w) in self.w.iter_mut().enumerate() {
            *w = 0f64.clamp(lower[index], upper[index]);
        }
        for k in 0..self.sides.len() {
            self.distances[k] = self.true_distance(k).max(1.0);
            self.z[k] = 1.0 / self.distances[k];
        }
        self.programme.respond();
        self.predict()?;
        self.advance(1.0);
        let breach = self.distances.iter().fold(1.0, |most, distance| larger(most, -distance));
        let pull = larger(1.0, max_norm(self.z));
        for (distance, z) in self.distances.iter_mut().zip(&mut *self.z) {
            *distance = distance.max(0.0) + breach;
            *z = z.max(0.0) + pull * breach / *distance;
        }
        Ok(())
    }

    fn true_distance(&self, k: usize) -> f64 {
        let index = self.sides[k].index as usize;
        let Programme { lower, upper, .. } = &*self.programme;
        if self.sides[k].is_upper { upper[index] - self.w[index] } else { self.w[index] - lower[index] }
    }

    /// Factors, and finds the direction towards products of zero.
    fn predict(&mut self) -> Result<(), NotConvex> {
        self.stiffness.fill(LEAST_STIFFNESS);
        for (k, side) in self.sides.iter().enumerate() {
            self.stiffness[side.index as usize] += self.z[k] / self.distances[k];
        }
        let n = self.programme.n();
        let Programme { kkt, lower, upper, .. } = self.programme;
        for (index, (diagonal, stiffness)) in kkt.diagonal.iter_mut().zip(&mut *self.stiffness).enumerate() {
            if index >= n && lower[index] == upper[index] {
                *stiffness = f64::INFINITY;
            }
            *diagonal = if index < n { *stiffness } else { -ELASTICITY - stiffness.recip() };
        }
        self.programme.factor()?;
        self.d_distances.fill(0.0);
        self.dz.fill(0.0);
        self.find_direction(0.0);
        Ok(())
    }

    /// Aims each product at `target`, less the second-order term of the last direction. `rhs` gets (dd, dy).
    fn find_direction(&mut self, target: f64) {
        // Until the solve, `dw` holds the pull of the sides, `dz` their targets, and `d_distances` their residuals.
        self.dw.fill(0.0);
        for (k, side) in self.sides.iter().enumerate() {
            self.dz[k] = target - self.dz[k] * self.d_distances[k];
            self.d_distances[k] = self.true_distance(k) - self.distances[k];
            let pull = (self.dz[k] - self.z[k] * self.d_distances[k]) / self.distances[k];
            self.dw[side.index as usize] += side.sign() * pull;
        }
        let n = self.programme.n();
        let Programme { rhs, solution, response, .. } = self.programme;
        for (index, rhs) in rhs.iter_mut().enumerate() {
            let (pull, y) = (self.dw[index], solution[index]);
            let of_row = || self.w[index] + ELASTICITY * y + (y + pull) / self.stiffness[index];
            *rhs = response[index] + if index < n { pull } else { of_row() };
        }
        self.programme.substitute();
        let Programme { rhs, solution, .. } = self.programme;
        for (index, dw) in self.dw.iter_mut().enumerate() {
            *dw = if index < n { rhs[index] } else { (solution[index] + rhs[index] + *dw) / self.stiffness[index] };
        }
        for (k, side) in self.sides.iter().enumerate() {
            self.d_distances[k] += side.sign() * self.dw[side.index as usize];
            self.dz[k] = (self.dz[k] - self.z[k] * self.d_distances[k]) / self.distances[k] - self.z[k];
        }
    }

    fn longest_step(&self) -> f64 {
        let pairs = self.distances.iter().zip(&*self.d_distances).chain(self.z.iter().zip(&*self.dz));
        pairs.filter(|(_, change)| **change < 0.0).map(|(value, change)| -value / change).fold(f64::INFINITY, smaller)
    }

    fn mean_product(&self, length: f64) -> f64 {
        let product = |k: usize| (self.distances[k] + length * self.d_distances[k]) * (self.z[k] + length * self.dz[k]);
        (0..self.sides.len()).map(product).sum::<f64>() / self.sides.len().max(1) as f64
    }

    fn advance(&mut self, length: f64) {
        axpy(length, self.programme.rhs, self.programme.solution);
        axpy(length, self.dw, self.w);
        axpy(length, self.d_distances, self.distances);
        axpy(length, self.dz, self.z);
        self.programme.respond();
    }
}
