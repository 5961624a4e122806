//! Compressed sparsity patterns.

use std::ops::Range;

use crate::linalg::{NONE, axpy, wide_dot};

/// A line with this many neighbouring indices is worth reading as a dense vector.
pub(crate) const LONG_RUN: usize = 16;

/// For each line (a row, or a column), the sorted indices of its entries.
#[derive(Clone, Debug, Default)]
pub(crate) struct Pattern {
    pub starts: Vec<u32>,
    pub indices: Vec<u32>,
}

impl Pattern {
    /// Compresses `[line, index]` entries, merging repeats. Also returns the slot that each entry went to.
    ///
    /// An entry that holds `NONE` is left out, and its slot is `NONE`.
    pub fn from_entries(lines: usize, entries: impl Iterator<Item = [u32; 2]> + Clone) -> (Self, Vec<u32>) {
        let (mut by_line, mut count, mut width) = (Buckets::new(lines), 0, 0);
        entries.clone().for_each(
            #[inline(always)]
            |[line, index]| {
                if line != NONE && index != NONE {
                    by_line.count(line);
                    width = width.max(index as usize + 1);
                }
                count += 1;
            },
        );
        by_line.open();
        let mut slots = Vec::with_capacity(count);
        entries.for_each(
            #[inline(always)]
            |[line, index]| {
                if line != NONE && index != NONE {
                    by_line.put(line, slots.len() as u32);
                }
                slots.push(if line == NONE { NONE } else { index });
            },
        );
        (Self::merge(by_line, width, &mut slots), slots)
    }

    /// Takes the numbers of each line's entries, and turns each entry's index in `slots` into its slot.
    fn merge(by_line: Buckets<u32>, width: usize, slots: &mut [u32]) -> Self {
        let (numbers, ends) = by_line.finish();
        let (mut starts, mut indices) = (Vec::with_capacity(ends.len()), Vec::with_capacity(numbers.len()));
        // One more than the last slot that each index had. Only distinct indices are sorted, since repeats can be many.
        let mut marks = vec![0; width];
        starts.push(0);
        for line in ends.windows(2) {
            let (numbers, start) = (&numbers[line[0] as usize..line[1] as usize], indices.len());
            for index in numbers.iter().map(|&number| slots[number as usize]) {
                if marks[index as usize] <= start as u32 {
                    indices.push(index);
                    marks[index as usize] = indices.len() as u32;
                }
            }
            if !indices[start..].is_sorted() {
                indices[start..].sort_unstable();
                indices[start..].iter().zip(start as u32 + 1..).for_each(|(&index, mark)| marks[index as usize] = mark);
            }
            numbers.iter().for_each(|&number| slots[number as usize] = marks[slots[number as usize] as usize] - 1);
            starts.push(indices.len() as u32);
        }
        indices.shrink_to_fit();
        Self { starts, indices }
    }

    pub fn lines(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    pub fn len(&self) -> usize {
        self.indices.len()
    }

    #[inline]
    pub fn slots(&self, line: usize) -> Range<usize> {
        self.starts[line] as usize..self.starts[line + 1] as usize
    }

    #[inline]
    pub fn line(&self, line: usize) -> &[u32] {
        &self.indices[self.slots(line)]
    }

    /// The (index, value) pairs of one line.
    #[inline]
    pub fn pairs<'a>(&'a self, line: usize, values: &'a [f64]) -> impl Iterator<Item = (usize, f64)> + Clone + 'a {
        self.with_values(line, values).pairs()
    }

    #[inline(always)]
    pub fn with_values<'a>(&'a self, line: usize, values: &'a [f64]) -> Line<'a> {
        Line { indices: self.line(line), values: &values[self.slots(line)] }
    }

    /// The lines from `first` on.
    #[inline(always)]
    pub fn lines_from<'a>(&'a self, first: usize, values: &'a [f64]) -> impl Iterator<Item = Line<'a>> {
        let (mut start, ends) = (self.starts[first] as usize, &self.starts[first + 1..]);
        let values = &values[..self.indices.len()];
        ends.iter().map(move |&end| {
            let slots = std::mem::replace(&mut start, end as usize)..end as usize;
            Line { indices: &self.indices[slots.clone()], values: &values[slots] }
        })
    }

    /// Sets `out` to `rhs` − (A + `diagonal`) `x`, where this is the lower triangle of the symmetric A.
    pub fn subtract_product(&self, values: &[f64], diagonal: &[f64], rhs: &[f64], x: &[f64], out: &mut [f64]) {
        let (out, rhs, diagonal) = (&mut out[..x.len()], &rhs[..x.len()], &diagonal[..x.len()]);
        for (i, line) in (0..x.len()).zip(self.lines_from(0, values)) {
            let own = x[i];
            let mut sum = rhs[i] - diagonal[i] * own;
            if line.dense_length() > 0 {
                sum -= line.dot(x);
                line.add_to(-own, out);
            } else {
                for (j, value) in line.pairs() {
                    sum -= value * x[j];
                    out[j] -= value * own;
                }
            }
            // This overwrites the second count of a diagonal entry. Only later lines add to it.
            out[i] = sum;
        }
    }

    /// Visits the line, the index and the slot of each entry.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(usize, usize, usize)) {
        for line in 0..self.lines() {
            for (&index, slot) in self.line(line).iter().zip(self.slots(line)) {
                visit(line, index as usize, slot);
            }
        }
    }

    /// Every `[line, index]`, in the order of the slots.
    pub fn entries(&self) -> impl Iterator<Item = [u32; 2]> + Clone + '_ {
        (0..self.lines()).flat_map(|line| self.line(line).iter().map(move |&index| [line as u32, index]))
    }
}

/// The entries of one line.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    indices: &'a [u32],
    pub values: &'a [f64],
}

impl<'a> Line<'a> {
    #[inline(always)]
    pub fn pairs(self) -> impl Iterator<Item = (usize, f64)> + Clone + 'a {
        self.indices.iter().zip(self.values).map(|(&index, &value)| (index as usize, value))
    }

    /// How many of its first indices follow each other, if that is all or all but the last of many. Else 0.
    #[inline(always)]
    fn dense_length(self) -> usize {
        let (indices, all) = (self.indices, self.indices.len());
        let is_run = |&length: &usize| (indices[length - 1] - indices[0]) as usize == length - 1;
        if all <= LONG_RUN { 0 } else { [all, all - 1].into_iter().find(is_run).unwrap_or(0) }
    }

    #[inline]
    pub fn dot(self, vector: &[f64]) -> f64 {
        let (Self { indices, values }, dense) = (self, self.dense_length());
        let sum = if dense > 0 { wide_dot(&values[..dense], &vector[indices[0] as usize..][..dense]) } else { 0.0 };
        let rest = indices[dense..].iter().zip(&values[dense..]);
        rest.fold(sum, |sum, (&index, value)| sum + value * vector[index as usize])
    }

    /// Adds `weight` times the line to `sum`.
    #[inline(always)]
    pub fn add_to(self, weight: f64, sum: &mut [f64]) {
        let (Self { mut indices, mut values }, dense) = (self, self.dense_length());
        if dense > 0 {
            axpy(weight, &values[..dense], &mut sum[indices[0] as usize..]);
            (indices, values) = (&indices[dense..], &values[dense..]);
        }
        indices.iter().zip(values).for_each(|(&index, value)| sum[index as usize] += weight * value);
    }
}

/// A stable counting sort. Returns the items, and where each key's run starts.
pub(crate) fn bucket<T: Copy + Default>(
    keys: usize,
    items: impl Iterator<Item = (u32, T)> + Clone,
) -> (Vec<T>, Vec<u32>) {
    let mut buckets = Buckets::new(keys);
    items.clone().for_each(|(key, _)| buckets.count(key));
    buckets.open();
    items.for_each(|(key, item)| buckets.put(key, item));
    buckets.finish()
}

/// The steps of [`bucket`]: count each item, open, and put each in.
pub(crate) struct Buckets<T> {
    items: Vec<T>,
    starts: Vec<u32>,
}

impl<T: Copy + Default> Buckets<T> {
    pub fn new(keys: usize) -> Self {
        Self { items: Vec::new(), starts: vec![0; keys + 2] }
    }

    #[inline]
    pub fn count(&mut self, key: u32) {
        self.starts[key as usize + 2] += 1;
    }

    pub fn open(&mut self) {
        for key in 2..self.starts.len() {
            self.starts[key] += self.starts[key - 1];
        }
        self.items = vec![T::default(); self.starts.pop().unwrap_or(0) as usize];
    }

    #[inline]
    pub fn put(&mut self, key: u32, item: T) {
        let next = &mut self.starts[key as usize + 1];
        self.items[*next as usize] = item;
        *next += 1;
    }

    pub fn finish(self) -> (Vec<T>, Vec<u32>) {
        (self.items, self.starts)
    }
}
