//! Copies to come back to. Each is one allocation, which most solves never touch.

use super::Point;
use crate::scaled::Problem;

/// Several vectors, end to end.
#[derive(Debug)]
pub(crate) struct Packed<const N: usize> {
    numbers: Vec<f64>,
    lengths: [usize; N],
}

impl<const N: usize> Packed<N> {
    pub fn with_capacity(numbers: usize) -> Self {
        Self { numbers: Vec::with_capacity(numbers), lengths: [0; N] }
    }

    pub fn store(&mut self, vectors: [&[f64]; N]) {
        self.numbers.clear();
        vectors.iter().for_each(|vector| self.numbers.extend_from_slice(vector));
        self.lengths = vectors.map(<[f64]>::len);
    }

    pub fn load(&self, vectors: [&mut Vec<f64>; N]) {
        let mut start = 0;
        for (vector, length) in vectors.into_iter().zip(self.lengths) {
            self.numbers[start..][..length].clone_into(vector);
            start += length;
        }
    }
}

#[derive(Debug)]
pub(crate) struct SavedPoint {
    pub objective: f64,
    vectors: Packed<5>,
}

impl SavedPoint {
    pub fn new(problem: &Problem) -> Self {
        Self { objective: f64::NAN, vectors: Packed::with_capacity(Point::capacities(problem).iter().sum()) }
    }

    pub fn store(&mut self, Point { w, y, z, distances, rows, objective }: &Point) {
        self.vectors.store([w, y, z, distances, rows]);
        self.objective = *objective;
    }

    pub fn load(&self, Point { w, y, z, distances, rows, objective }: &mut Point) {
        self.vectors.load([w, y, z, distances, rows]);
        *objective = self.objective;
    }
}
