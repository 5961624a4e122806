//! The factor L, front by front, and the triangular solves with it.

use super::front::Front;
use super::lanes::{Lanes, WIDTH, minus, plus, product, times, total};

#[derive(Debug, Default)]
pub(super) struct Lower {
    /// For each front, its pivots and its size.
    pub shapes: Vec<[u32; 2]>,
    pub labels: Vec<u32>,
    /// Up to four columns, side by side, make a group. It starts at the vector that holds their diagonals, with zeros down
    /// to those.
    pub columns: Vec<Lanes>,
    /// How much of that is in use.
    pub length: usize,
    /// One front's part of the right-hand side, and a vector to spare.
    pub local: Vec<Lanes>,
}

/// Calls `$function::<COLUMNS>` for a group of a front's pivots.
macro_rules! by_width {
    ($pivots:expr, $group:expr, $function:ident $arguments:tt) => {
        match $pivots - $group * WIDTH {
            1 => $function::<1> $arguments,
            2 => $function::<2> $arguments,
            3 => $function::<3> $arguments,
            _ => $function::<WIDTH> $arguments,
        }
    };
}

impl Lower {
    /// Keeps the eliminated columns of a front.
    #[inline(always)]
    pub fn push(&mut self, front: &Front<'_>, pivots: usize) {
        let size = front.labels.len();
        let height = size.div_ceil(WIDTH);
        self.shapes.push([pivots as u32, size as u32]);
        self.labels.extend_from_slice(front.labels);
        for group in 0..pivots.div_ceil(WIDTH) {
            let (columns, rows) = (&front.values[group * (WIDTH * front.height + 1)..], height - group);
            by_width!(pivots, group, push_group((&mut self.columns, &mut self.length), columns, front.height, rows));
        }
        if self.local.len() <= size / WIDTH {
            self.local.resize(size / WIDTH + 1, [0.0; WIDTH]);
        }
    }

    /// Solves with L, then with D.
    #[inline(always)]
    pub fn forward(&mut self, mut inverses: &[[f64; 2]], vector: &mut [f64]) {
        let (mut labels, mut columns) = (&self.labels[..], &self.columns[..self.length]);
        for shape in &self.shapes {
            let (pivots, size) = (shape[0] as usize, shape[1] as usize);
            let (own, own_inverses);
            (own, labels) = labels.split_at(size);
            (own_inverses, inverses) = inverses.split_at(pivots);
            let local = gather(&mut self.local, own, vector);
            for group in 0..pivots.div_ceil(WIDTH) {
                by_width!(pivots, group, forward_group(&mut local[group..], &mut columns));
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
        let (mut labels, mut columns) = (&self.labels[..], &self.columns[..self.length]);
        for shape in self.shapes.iter().rev() {
            let own;
            (labels, own) = labels.split_at(labels.len() - shape[1] as usize);
            let local = gather(&mut self.local, own, vector);
            let pivots = shape[0] as usize;
            for group in (0..pivots.div_ceil(WIDTH)).rev() {
                by_width!(pivots, group, backward_group(&mut local[group..], &mut columns));
            }
            own[..pivots].iter().zip(local.as_flattened()).for_each(|(&label, &value)| vector[label as usize] = value);
        }
    }
}

#[inline(always)]
fn push_group<const COLUMNS: usize>(
    (lower, length): (&mut Vec<Lanes>, &mut usize),
    front: &[Lanes],
    height: usize,
    rows: usize,
) {
    let mut columns = [front; COLUMNS];
    for k in 0..COLUMNS {
        columns[k] = &front[k * height..][..rows];
    }
    let start = *length;
    *length += COLUMNS * rows;
    if lower.len() < *length {
        lower.resize(*length, [0.0; WIDTH]);
    }
    let group = &mut lower[start..].as_chunks_mut::<COLUMNS>().0[..rows];
    for row in 0..rows {
        for k in 0..COLUMNS {
            group[row][k] = columns[k][row];
        }
    }
}

/// The forward solve for the pivots in `live[0]`, with the first group of `columns`, which it takes off.
#[inline(always)]
fn forward_group<const COLUMNS: usize>(live: &mut [Lanes], columns: &mut &[Lanes]) {
    let group;
    (group, *columns) = columns.split_at(COLUMNS * live.len());
    let group = &group.as_chunks::<COLUMNS>().0[..live.len()];
    let mut own = live[0];
    for k in 0..COLUMNS {
        for row in k + 1..WIDTH {
            own[row] -= group[0][k][row] * own[k];
        }
    }
    live[0] = own;
    for at in 1..live.len() {
        let mut lanes = live[at];
        for k in 0..COLUMNS {
            lanes = minus(lanes, times(group[at][k], own[k]));
        }
        live[at] = lanes;
    }
}

/// The backward solve for them, with the last group.
#[inline(always)]
fn backward_group<const COLUMNS: usize>(live: &mut [Lanes], columns: &mut &[Lanes]) {
    let group;
    (*columns, group) = columns.split_at(columns.len() - COLUMNS * live.len());
    let group = &group.as_chunks::<COLUMNS>().0[..live.len()];
    let mut sums = [[0.0; WIDTH]; COLUMNS];
    // From the bottom, since the next vector is the last to be ready.
    for at in (1..live.len()).rev() {
        for k in 0..COLUMNS {
            sums[k] = plus(sums[k], product(group[at][k], live[at]));
        }
    }
    // Keeps the compiler from pairing the sums across columns, which costs shuffles in the loop.
    let (sums, mut own) = (std::hint::black_box(sums), live[0]);
    for k in (0..COLUMNS).rev() {
        own[k] -= total(sums[k]);
        for row in (k + 1..WIDTH).rev() {
            own[k] -= group[0][k][row] * own[row];
        }
    }
    live[0] = own;
}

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
