//! A matrix so small that it is one front, with no order and no tree. Its solves stay in registers.

use super::front::{Bench, bars};
use super::lanes::{Lanes, WIDTH, minus, plus, product, times, total};
use super::pattern::Pattern;
use super::{Breakdown, Threads};

/// Up to this size, one dense front is faster than any ordering.
pub(super) const DENSE_SIZE: usize = 20;

#[derive(Debug)]
pub(super) struct OneFront {
    /// After a factorisation, it holds L.
    bench: Bench,
    /// For each entry of the matrix, its place in the front.
    places: Vec<u16>,
}

impl OneFront {
    pub fn new(matrix: &Pattern) -> Self {
        let (size, mut places) = (matrix.lines(), Vec::with_capacity(matrix.len()));
        matrix.for_each(|i, j, _| places.push((j * size.next_multiple_of(WIDTH) + i) as u16));
        Self { bench: Bench::new(size, size), places }
    }

    pub fn factor(&mut self, values: &[f64], diagonal: &[f64], threshold: f64) -> Result<usize, Breakdown> {
        let bench = &mut self.bench;
        bench.forget();
        bench.labels.clear();
        bench.labels.extend(0..diagonal.len() as u32);
        let mut front = bench.open(&Threads::ONE);
        let (stride, matrix) = (front.height * WIDTH, front.values.as_flattened_mut());
        self.places.iter().zip(values).for_each(|(&place, &value)| matrix[place as usize] = value);
        diagonal.iter().enumerate().for_each(|(line, value)| matrix[line * (stride + 1)] += value);
        let pivots = front.eliminate(diagonal.len(), bars(threshold), &Threads::ONE);
        if pivots < diagonal.len() { Err(Breakdown::Singular) } else { Ok(bench.negatives) }
    }

    pub fn solve(&self, vector: &mut [f64]) {
        match self.bench.labels.len().div_ceil(WIDTH) {
            0 => {}
            1 => solve::<1>(&self.bench, vector),
            2 => solve::<2>(&self.bench, vector),
            3 => solve::<3>(&self.bench, vector),
            4 => solve::<4>(&self.bench, vector),
            _ => solve::<{ DENSE_SIZE / WIDTH }>(&self.bench, vector),
        }
    }
}

/// For a front with `HEIGHT` vectors in a column. Its padding is zeros, so every loop has a known length.
#[inline(never)]
fn solve<const HEIGHT: usize>(bench: &Bench, vector: &mut [f64]) {
    let columns: &[[Lanes; HEIGHT]] = bench.values().as_chunks().0.as_chunks().0;
    let groups = &columns.as_chunks::<WIDTH>().0[..HEIGHT];
    let mut local = [[0.0; WIDTH]; HEIGHT];
    local.as_flattened_mut().iter_mut().zip(&bench.labels).for_each(|(to, &label)| *to = vector[label as usize]);
    for (top, group) in groups.iter().enumerate() {
        for k in 0..WIDTH {
            let own = local[top][k];
            (k + 1..WIDTH).for_each(|row| local[top][row] -= group[k][top][row] * own);
            (top + 1..HEIGHT).for_each(|at| local[at] = minus(local[at], times(group[k][at], own)));
        }
    }
    let (flat, mut carried) = (local.as_flattened_mut(), 0.0);
    for (pivot, &[diagonal, cross]) in bench.inverses.iter().take(flat.len()).enumerate() {
        let (own, next) = (flat[pivot], flat.get(pivot + 1).map_or(0.0, |next| *next));
        (flat[pivot], carried) = (diagonal * own + cross * next + carried, cross * own);
    }
    for (top, group) in groups.iter().enumerate().rev() {
        for k in (0..WIDTH).rev() {
            let sum = (top + 1..HEIGHT).rev().fold([0.0; WIDTH], |sum, at| plus(sum, product(group[k][at], local[at])));
            local[top][k] -= total(sum);
            (k + 1..WIDTH).rev().for_each(|row| local[top][k] -= group[k][top][row] * local[top][row]);
        }
    }
    bench.labels.iter().zip(local.as_flattened()).for_each(|(&label, &value)| vector[label as usize] = value);
}
