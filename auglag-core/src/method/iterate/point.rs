//! A primal-dual point.

use super::Task;
use crate::linalg::max_norm;
use crate::scaled::{Problem, Side};

/// Keeps z / distance from overflowing.
const LEAST_DISTANCE: f64 = 1e-100;

/// A primal-dual point, with the functions' values there.
#[derive(Debug)]
pub(crate) struct Point {
    /// The variables x, then a slack s for each row. The slack of an equality is its right-hand side.
    pub w: Vec<f64>,
    /// The rows' multipliers: μ + ρ h on general rows, once the subproblem is solved, and λ on linear ones.
    pub y: Vec<f64>,
    /// For each side, its multiplier and the distance to it.
    pub z: Vec<f64>,
    pub distances: Vec<f64>,
    pub objective: f64,
    pub rows: Vec<f64>,
}

impl Point {
    pub fn new(problem: &Problem) -> Self {
        let mut point = Self::reserved(problem);
        point.w.resize(problem.n() + problem.m(), 0.0);
        point.y.resize(problem.m(), 0.0);
        point.rows.resize(problem.m(), 0.0);
        point
    }

    /// Only room for a [copy](Self::copy_from) or a [step](Self::step_from). Most solves make neither, and so never
    /// touch that memory.
    pub fn reserved(problem: &Problem) -> Self {
        let [w, y, z, distances, rows] = Self::capacities(problem).map(Vec::with_capacity);
        Self { w, y, z, distances, objective: f64::NAN, rows }
    }

    /// The most numbers in each of its vectors.
    pub(super) fn capacities(problem: &Problem) -> [usize; 5] {
        let (size, m) = (problem.n() + problem.m(), problem.m());
        [size, m, 2 * size, 2 * size, m]
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.w.clone_from(&other.w);
        self.y.clone_from(&other.y);
        self.z.clone_from(&other.z);
        self.distances.clone_from(&other.distances);
        self.rows.clone_from(&other.rows);
        self.objective = other.objective;
    }

    /// Takes w and y from `alpha` along a direction. The rest is still to be found.
    pub fn step_from(&mut self, other: &Self, alpha: f64, dw: &[f64], dy: &[f64]) {
        for (to, from, change) in [(&mut self.w, &other.w, dw), (&mut self.y, &other.y, dy)] {
            to.clear();
            to.extend(from.iter().zip(change).map(|(from, change)| from + alpha * change));
        }
        self.rows.resize(other.rows.len(), 0.0);
    }

    pub fn x(&self) -> &[f64] {
        &self.w[..self.w.len() - self.y.len()]
    }

    pub fn slacks(&self) -> &[f64] {
        &self.w[self.w.len() - self.y.len()..]
    }

    /// The variables, the rows' values and the rows' multipliers.
    pub fn parts(&self) -> (&[f64], &[f64], &[f64]) {
        (self.x(), &self.rows, &self.y)
    }

    /// Finds the distances, after moving anything that rounding left on a bound just inside it.
    pub fn keep_inside(&mut self, sides: &[Side]) {
        self.distances.clear();
        self.distances.extend(sides.iter().map(|side| {
            let w = &mut self.w[side.index as usize];
            if side.sign() * (*w - side.limit) < LEAST_DISTANCE {
                let moved = side.limit + side.sign() * LEAST_DISTANCE;
                *w = if side.is_upper { moved.next_down() } else { moved.next_up() };
            }
            side.sign() * (*w - side.limit)
        }));
    }

    /// Evaluates the functions, and says whether they are finite.
    pub fn evaluate(&mut self, task: &mut dyn Task) -> bool {
        let n = self.w.len() - self.y.len();
        self.objective = task.evaluate(&mut self.w[..n], &mut self.rows);
        self.objective.is_finite() && max_norm(&self.rows).is_finite()
    }

    /// Each z · distance.
    pub fn products(&self) -> impl ExactSizeIterator<Item = f64> + '_ {
        self.z.iter().zip(&self.distances).map(|(z, distance)| z * distance)
    }

    /// h = c − s.
    pub fn infeasibilities(&self) -> impl ExactSizeIterator<Item = f64> + '_ {
        self.rows.iter().zip(self.slacks()).map(|(value, slack)| value - slack)
    }
}
