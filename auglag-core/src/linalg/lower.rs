//! The factor L, front by front, and the triangular solves with it.

use super::front::Front;
use super::lanes::{Lanes, WIDTH, minus, plus, product, times, total};

#[derive(Debug, Default)]
pub(super) struct Lower {
    /// For each front, its pivots and its size.
    pub shapes: Vec<[u32; 2]>,
    pub labels: Vec<u32>,
    /// Each column starts at the vector that holds its diagonal, with zeros down to that.
    pub columns: Vec<Lanes>,
    /// One front's part of the right-hand side, and a vector to spare.
    pub local: Vec<Lanes>,
}

impl Lower {
    /// Keeps the eliminated columns of a front.
    #[inline(always)]
    pub fn push(&mut self, front: &Front<'_>, pivots: usize) {
        let size = front.labels.len();
        let height = size.div_ceil(WIDTH);
        self.shapes.push([pivots as u32, size as u32]);
        self.labels.extend_from_slice(front.labels);
        for column in 0..pivots {
            self.columns.extend_from_slice(&front.vectors(column)[..height - column / WIDTH]);
        }
        if self.local.len() <= size / WIDTH {
            self.local.resize(size / WIDTH + 1, [0.0; WIDTH]);
        }
    }

    /// Solves with L, then with D.
    #[inline(always)]
    pub fn forward(&mut self, mut inverses: &[[f64; 2]], vector: &mut [f64]) {
        let (mut labels, mut columns) = (&self.labels[..], &self.columns[..]);
        for shape in &self.shapes {
            let (pivots, size) = (shape[0] as usize, shape[1] as usize);
            let (own, own_inverses);
            (own, labels) = labels.split_at(size);
            (own_inverses, inverses) = inverses.split_at(pivots);
            let local = gather(&mut self.local, own, vector);
            for group in 0..pivots / WIDTH {
                let (live, block);
                live = &mut local[group..];
                (block, columns) = columns.split_at(WIDTH * live.len());
                forward_four(live, block);
            }
            for lane in 0..pivots % WIDTH {
                let (live, column);
                live = &mut local[pivots / WIDTH..];
                (column, columns) = columns.split_at(live.len());
                let value = live[0][lane];
                live.iter_mut().zip(column).for_each(|(lanes, l)| *lanes = minus(*lanes, times(*l, value)));
            }
            let local = self.local.as_flattened();
            let mut carried = 0.0;
            for (pivot, (&label, &[diagonal, cross])) in own.iter().zip(own_inverses).enumerate() {
                vector[label as usize] = diagonal * local[pivot] + cross * local[pivot + 1] + carried;
                carried = cross * local[pivot];
            }
            own[pivots..].iter().zip(&local[pivots..]).for_each(|(&label, &value)| vector[label as usize] = value);
        }
    }

    /// Solves with Lᵀ.
    #[inline(always)]
    pub fn backward(&mut self, vector: &mut [f64]) {
        let (mut labels, mut columns) = (&self.labels[..], &self.columns[..]);
        for shape in self.shapes.iter().rev() {
            let own;
            (labels, own) = labels.split_at(labels.len() - shape[1] as usize);
            let local = gather(&mut self.local, own, vector);
            let pivots = shape[0] as usize;
            for lane in (0..pivots % WIDTH).rev() {
                let (live, column);
                live = &mut local[pivots / WIDTH..];
                (columns, column) = columns.split_at(columns.len() - live.len());
                let sum = live.iter().zip(column).rev().fold([0.0; WIDTH], |sum, (v, l)| plus(sum, product(*v, *l)));
                // Storing the whole vector lets the next pivot load it without a stall.
                live[0] = minus(live[0], times(UNIT[lane], total(sum)));
            }
            for group in (0..pivots / WIDTH).rev() {
                let (live, block);
                live = &mut local[group..];
                (columns, block) = columns.split_at(columns.len() - WIDTH * live.len());
                backward_four(live, block);
            }
            own[..pivots].iter().zip(local.as_flattened()).for_each(|(&label, &value)| vector[label as usize] = value);
        }
    }
}

#[inline(always)]
fn four_columns(block: &[Lanes]) -> [&[Lanes]; WIDTH] {
    let height = block.len() / WIDTH;
    [&block[..height], &block[height..][..height], &block[2 * height..][..height], &block[3 * height..][..height]]
}

/// The forward solve for the four pivots of `live[0]`, in one pass over the rest.
#[inline(always)]
fn forward_four(live: &mut [Lanes], block: &[Lanes]) {
    let [a, b, c, d] = four_columns(block);
    let [p, mut q, mut r, mut s] = live[0];
    q -= a[0][1] * p;
    r = r - a[0][2] * p - b[0][2] * q;
    s = s - a[0][3] * p - b[0][3] * q - c[0][3] * r;
    live[0] = [p, q, r, s];
    for ((((lanes, a), b), c), d) in live.iter_mut().zip(a).zip(b).zip(c).zip(d).skip(1) {
        *lanes = minus(minus(*lanes, plus(times(*a, p), times(*b, q))), plus(times(*c, r), times(*d, s)));
    }
}

/// The backward solve for the four pivots of `live[0]`.
#[inline(always)]
fn backward_four(live: &mut [Lanes], block: &[Lanes]) {
    let [a, b, c, d] = four_columns(block);
    let mut sums = [[0.0; WIDTH]; WIDTH];
    for at in (1..a.len()).rev() {
        let v = live[at];
        sums = [
            plus(sums[0], product(a[at], v)),
            plus(sums[1], product(b[at], v)),
            plus(sums[2], product(c[at], v)),
            plus(sums[3], product(d[at], v)),
        ];
    }
    let [mut p, mut q, mut r, s] = minus(live[0], [total(sums[0]), total(sums[1]), total(sums[2]), total(sums[3])]);
    r -= c[0][3] * s;
    q = q - b[0][3] * s - b[0][2] * r;
    p = p - a[0][3] * s - a[0][2] * r - a[0][1] * q;
    live[0] = [p, q, r, s];
}

const UNIT: [Lanes; WIDTH] = [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0]];

/// Copies a front's part of `vector` into whole vectors, with zeros after it.
#[inline(always)]
fn gather<'a>(local: &'a mut [Lanes], labels: &[u32], vector: &[f64]) -> &'a mut [Lanes] {
    let (whole, rest) = labels.as_chunks::<WIDTH>();
    let read = |label: u32| vector[label as usize];
    for (lanes, at) in local.iter_mut().zip(whole) {
        *lanes = [read(at[0]), read(at[1]), read(at[2]), read(at[3])];
    }
    let last = |lane: usize| rest.get(lane).map_or(0.0, |&label| read(label));
    local[whole.len()] = [last(0), last(1), last(2), 0.0];
    &mut local[..labels.len().div_ceil(WIDTH)]
}
