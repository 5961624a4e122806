//! One dense frontal matrix, and the elimination of its pivots.
//!
//! Columns are padded to whole vectors, so no loop has a remainder. Only the lower triangle means anything.

use std::ops::Range;

use super::Threads;
use super::aligned::Aligned;
use super::lanes::{Lanes, WIDTH, below, larger, largest, vectorised};
use super::pivots::{Columns, MOST_PIVOTS};
use super::product::{self, BLOCK, Block, DEPTH, Panel};

/// How many columns of a large front are tried as pivots before the next ones are updated.
const NEAR: usize = 16;
/// How many refused candidates are tried again as new columns come near.
const MOST_WAITING: usize = 8;
/// Up to this size, packing for a blocked product costs more than it saves.
pub(super) const SMALL_SIZE: usize = 96;
/// A pivot is compared with others first if it is below the threshold to the power ¾, or below this.
const LEAST_GOOD: f64 = 1e-6;

/// The threshold, and what counts as a good pivot.
pub(super) fn bars(threshold: f64) -> [f64; 2] {
    [threshold, (threshold * threshold.sqrt()).sqrt().max(LEAST_GOOD)]
}

enum Pivot {
    Single,
    PairWith(usize),
}

/// The memory of one front after another, and the D that they make.
#[derive(Debug, Default)]
pub(super) struct Bench {
    values: Aligned,
    pub labels: Vec<u32>,
    /// Columns of L, and of L·D.
    panels: [Panel; 2],
    /// For each pivot of a large front, the diagonal of D and the entry below it.
    blocks: Vec<[f64; 2]>,
    /// The same of D⁻¹, for each pivot of all fronts.
    pub inverses: Vec<[f64; 2]>,
    pub negatives: usize,
}

impl Bench {
    pub fn new(largest: usize, pivots: usize) -> Self {
        let large = if largest > SMALL_SIZE { largest } else { 0 };
        Self {
            values: Aligned::new(stride(largest) * (stride(largest) + MOST_PIVOTS)),
            labels: Vec::with_capacity(largest),
            panels: [(); 2].map(|()| Panel::new(large, large.min(2 * DEPTH))),
            blocks: Vec::with_capacity(large),
            inverses: Vec::with_capacity(pivots),
            negatives: 0,
        }
    }

    /// Forgets the D of the last factorisation.
    pub fn forget(&mut self) {
        self.inverses.clear();
        self.negatives = 0;
    }

    /// The last front.
    pub fn values(&self) -> &[f64] {
        self.values.get()
    }

    /// Clears a matrix over `labels`.
    #[inline(always)]
    pub fn open(&mut self, threads: &Threads) -> Front<'_> {
        let Self { values, labels, panels, blocks, inverses, negatives } = self;
        let stride = stride(labels.len());
        let (values, scratch) = values.take(stride * (stride + MOST_PIVOTS)).split_at_mut(stride * stride);
        if stride <= DEPTH {
            values.fill(0.0);
        } else {
            clear_lower(values, stride, threads);
        }
        blocks.clear();
        let (values, height) = (values.as_chunks_mut().0, stride / WIDTH);
        Front {
            values,
            scratch: scratch.as_chunks_mut().0,
            height,
            labels,
            panels,
            blocks,
            inverses,
            negatives,
            done: 0,
            near: 0,
        }
    }
}

#[inline(never)]
fn clear_lower(values: &mut [f64], stride: usize, threads: &Threads) {
    threads.for_moving(values.len() / 2).for_each(values.chunks_mut(BLOCK * stride).enumerate(), |(block, columns)| {
        columns.chunks_exact_mut(stride).for_each(|column| column[block * BLOCK..].fill(0.0));
    });
}

/// The distance between the columns of a front.
#[inline(always)]
pub(super) fn stride(size: usize) -> usize {
    if size <= SMALL_SIZE { size.next_multiple_of(WIDTH) } else { size.next_multiple_of(BLOCK) }
}

pub(super) struct Front<'a> {
    pub values: &'a mut [Lanes],
    scratch: &'a mut [Lanes],
    /// Vectors in a column.
    pub height: usize,
    pub labels: &'a mut [u32],
    panels: &'a mut [Panel; 2],
    blocks: &'a mut Vec<[f64; 2]>,
    inverses: &'a mut Vec<[f64; 2]>,
    negatives: &'a mut usize,
    /// Columns before this are eliminated.
    done: usize,
    /// Columns before this are up to date, and are the candidates for pivots. In a small front, all are up to date.
    near: usize,
}

impl Front<'_> {
    /// A column, from the vector that holds its diagonal.
    #[inline(always)]
    fn vectors(&self, column: usize) -> &[Lanes] {
        &self.values[column * self.height + column / WIDTH..(column + 1) * self.height]
    }

    #[inline(always)]
    fn is_small(&self) -> bool {
        self.height * WIDTH <= SMALL_SIZE
    }

    /// Eliminates as many of the first `candidates` as have multipliers under 1/`threshold`, and says how many.
    ///
    /// A pivot with multipliers under 1/`good` is taken without a look at the others.
    #[inline(always)]
    pub fn eliminate(&mut self, candidates: usize, bars: [f64; 2], threads: &Threads) -> usize {
        let mut unmoved = candidates;
        // Columns from `near` up to `window` have had all pivots so far. Later ones have had the first `applied`.
        let (mut window, mut applied) = (self.done, self.done);
        self.near = self.done;
        while self.near < candidates {
            if self.near == window {
                window = candidates.min(window + DEPTH);
            }
            let before = self.done;
            let first = if self.near - self.done > MOST_WAITING { self.near } else { self.done };
            self.near = if self.is_small() { candidates } else { window.min(self.near + NEAR) };
            self.sweep_until_few_wait(first, self.near == candidates, bars);
            if self.is_small() {
                break;
            }
            self.update(before..self.done, self.near..window, threads);
            // Each pivot must update all that wait, so a crowd goes behind the other candidates.
            let waiting = self.near - self.done;
            let is_crowd = waiting > MOST_WAITING && self.near + waiting <= unmoved;
            if is_crowd || self.near == window {
                self.update(applied..self.done, window..self.labels.len(), threads);
                applied = self.done;
            }
            if is_crowd {
                unmoved -= waiting;
                (0..waiting).for_each(|offset| self.swap(self.done + offset, unmoved + offset));
                self.near = self.done;
            }
        }
        self.done
    }

    /// Goes on with the candidates that were refused, and leaves only those that are zero.
    #[cold]
    pub fn eliminate_regardless(&mut self, candidates: usize, threads: &Threads) -> usize {
        self.eliminate(candidates, bars(0.0), threads)
    }

    /// A poor pivot waits for a partner, but not behind many others, and not past the last candidate.
    #[inline(always)]
    fn sweep_until_few_wait(&mut self, mut first: usize, is_last: bool, [threshold, good]: [f64; 2]) {
        for round in 0.. {
            let before = self.done;
            self.sweep(first, if round == 0 { good } else { threshold }, good);
            let waiting = self.near - self.done;
            if is_last && waiting > 0 && (round == 0 || self.done > before) {
                first = self.done;
            } else if round > 0 || waiting <= MOST_WAITING {
                break;
            }
        }
    }

    /// Tries each near column from `first` on, once, as a pivot of at least `bar`.
    #[inline(always)]
    fn sweep(&mut self, first: usize, bar: f64, good: f64) {
        let mut index = first.max(self.done);
        while index < self.near {
            // Most columns are good pivots where they stand, and need no search.
            if index == self.done {
                self.eliminate_singles(self.near, good);
                index = self.done;
                if index == self.near {
                    break;
                }
            }
            match self.choose(index, bar, good) {
                Some(Pivot::Single) => {
                    self.swap(self.done, index);
                    self.eliminate_some::<1>(0.0);
                    index += 1;
                }
                Some(Pivot::PairWith(partner)) => {
                    self.swap(self.done, index);
                    self.swap(self.done + 1, if partner == self.done { index } else { partner });
                    self.eliminate_pair();
                    index = self.done.max(index + 1);
                }
                None => index += 1,
            }
        }
    }

    #[inline(always)]
    fn at(&self, i: usize, j: usize) -> f64 {
        self.values.as_flattened()[i.min(j) * self.height * WIDTH + i.max(j)]
    }

    /// The largest magnitude in the live part of a row and column, off the diagonal.
    #[inline(always)]
    fn largest(&self, index: usize) -> f64 {
        let vectors = self.vectors(index);
        let mut most = larger([0.0; WIDTH], below(vectors[0], index / WIDTH, index));
        for lanes in &vectors[1..] {
            most = larger(most, *lanes);
        }
        (self.done..index).fold(largest(most), |most, column| most.max(self.at(index, column).abs()))
    }

    fn choose(&self, index: usize, bar: f64, good: f64) -> Option<Pivot> {
        let (a, largest) = (self.at(index, index), self.largest(index));
        let single = if a.is_normal() { a.abs() / largest } else { -1.0 };
        if single >= good {
            return Some(Pivot::Single);
        }
        let (mut partner, mut b) = (index, 0.0);
        for other in (self.done..self.near).filter(|&other| other != index) {
            if self.at(index, other).abs() > b {
                (partner, b) = (other, self.at(index, other).abs());
            }
        }
        let c = self.at(partner, partner);
        let determinant = a * c - b * b;
        if partner != index && determinant.is_normal() {
            let other = self.largest(partner);
            let pair = determinant.abs() / (c.abs() * largest + b * other).max(b * largest + a.abs() * other);
            if pair >= bar && pair > single {
                return Some(Pivot::PairWith(partner));
            }
        }
        (single >= bar).then_some(Pivot::Single)
    }

    /// Exchanges two rows and columns, where `low` ≤ `high`.
    fn swap(&mut self, low: usize, high: usize) {
        if low == high {
            return;
        }
        let stride = self.height * WIDTH;
        let values = self.values.as_flattened_mut();
        (0..low).for_each(|column| values.swap(column * stride + low, column * stride + high));
        (low + 1..high).for_each(|between| values.swap(low * stride + between, between * stride + high));
        (high + 1..self.labels.len()).for_each(|row| values.swap(low * stride + row, high * stride + row));
        values.swap(low * stride + low, high * stride + high);
        self.labels.swap(low, high);
    }

    /// The columns that are up to date.
    #[inline(always)]
    fn live(&mut self) -> Columns<'_> {
        let end = if self.is_small() { self.labels.len() } else { self.near };
        let values = &mut self.values[self.done * self.height..];
        Columns { values, height: self.height, first: self.done, end, scratch: self.scratch }
    }

    /// Eliminates the next columns, up to `end`, while they pass `bar`.
    #[inline(always)]
    fn eliminate_singles(&mut self, mut end: usize, bar: f64) {
        while self.done < end {
            let passing = match end - self.done {
                1 => self.eliminate_some::<1>(bar),
                2 => self.eliminate_some::<2>(bar),
                3 | 5 | 6 => self.eliminate_some::<3>(bar),
                _ => self.eliminate_some::<MOST_PIVOTS>(bar),
            };
            end = passing.map_or(end, |count| self.done + count);
        }
    }

    /// Eliminates the next `COUNT` columns, or says how few of them pass `bar`.
    #[inline(never)]
    fn eliminate_some<const COUNT: usize>(&mut self, bar: f64) -> Option<usize> {
        let [pivots, inverses] = match vectorised(
            #[inline(always)]
            || self.live().singles::<COUNT>(bar),
        ) {
            Ok(diagonals) => diagonals,
            Err(passing) => return Some(passing),
        };
        if !self.is_small() {
            self.blocks.extend(pivots.map(|pivot| [pivot, 0.0]));
        }
        self.inverses.extend(inverses.map(|inverse| [inverse, 0.0]));
        *self.negatives += inverses.iter().filter(|&&inverse| inverse < 0.0).count();
        self.done += COUNT;
        None
    }

    #[inline(never)]
    fn eliminate_pair(&mut self) {
        let k = self.done;
        let (a, b, c) = (self.at(k, k), self.at(k + 1, k), self.at(k + 1, k + 1));
        let scale = 1.0 / (a * c - b * b);
        let (upper, cross, lower) = (c * scale, -b * scale, a * scale);
        self.inverses.extend([[upper, cross], [lower, 0.0]]);
        *self.negatives += if scale < 0.0 { 1 } else { 2 * usize::from(a < 0.0) };
        if !self.is_small() {
            self.blocks.extend([[a, b], [c, 0.0]]);
        }
        vectorised(
            #[inline(always)]
            || self.live().pair([upper, cross, lower]),
        );
        self.done += 2;
    }

    /// Applies some pivots to some later columns.
    #[inline(always)]
    fn update(&mut self, pivots: Range<usize>, columns: Range<usize>, threads: &Threads) {
        if !pivots.is_empty() && !columns.is_empty() {
            self.pack(pivots, &columns, threads);
            let [left, right] = &*self.panels;
            product::subtract(self.values.as_flattened_mut(), self.height * WIDTH, columns, [left, right], threads);
        }
    }

    /// Fills the panels for that.
    #[inline(never)]
    fn pack(&mut self, pivots: Range<usize>, columns: &Range<usize>, threads: &Threads) {
        let (values, stride) = (self.values.as_flattened_mut(), self.height * WIDTH);
        let multipliers: &[Block] = values[pivots.start * stride..pivots.end * stride].as_chunks().0;
        let [left, right] = &mut *self.panels;
        left.fill(
            columns.start..self.labels.len(),
            pivots.len(),
            threads,
            #[inline(always)]
            |number, block| {
                block
                    .iter_mut()
                    .zip(multipliers.chunks_exact(stride / BLOCK))
                    .for_each(|(to, from)| *to = from[number]);
            },
        );
        let blocks = &self.blocks[pivots];
        right.fill(
            columns.clone(),
            blocks.len(),
            threads,
            #[inline(always)]
            |number, block| times_diagonal(left.block(number), blocks, block),
        );
    }
}

/// One block of rows of L·D.
#[inline(always)]
fn times_diagonal(multipliers: &[Block], blocks: &[[f64; 2]], product: &mut [Block]) {
    let mut carried = [0.0; BLOCK];
    for (k, (&[diagonal, cross], product)) in blocks.iter().zip(product).enumerate() {
        let (own, next) = (multipliers[k], multipliers[k + usize::from(cross != 0.0)]);
        for row in 0..BLOCK {
            product[row] = diagonal * own[row] + cross * next[row] + carried[row];
            carried[row] = cross * own[row];
        }
    }
}
