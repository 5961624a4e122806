//! The blocked product C −= A Bᵀ on a lower triangle, which is nearly all the work of a large front.
//!
//! The crates for this allocate as they go, which a re-solve must not. Each element's sum has one order, whatever the
//! width of the vectors or the number of threads.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::Threads;
use super::aligned::Aligned;
use super::lanes::vectorised;

/// Rows of A and B are packed, and the columns of C padded, to multiples of this.
pub(super) const BLOCK: usize = 8;
/// About the most columns of A and B in one product. A block of B then stays in the first cache.
pub(super) const DEPTH: usize = 128;
/// The blocks of A that stay in the second cache, while the blocks of B in one piece of work pass by.
const TALL: usize = 30;
const WIDE: usize = 8;
/// A product with fewer multiplications than this is done before another thread is awake.
const LEAST_SHARED: usize = 2_000_000;

pub(super) type Block = [f64; BLOCK];

/// A or B, with the columns of each block of rows side by side.
#[derive(Debug, Default)]
pub(super) struct Panel {
    memory: Aligned,
    depth: usize,
    blocks: Range<usize>,
}

impl Panel {
    pub fn new(rows: usize, depth: usize) -> Self {
        Self { memory: Aligned::new(rows.next_multiple_of(BLOCK) * depth), ..Self::default() }
    }

    /// Makes room for the blocks that hold these rows, and lets `fill` write the columns of each, given its number.
    #[inline(always)]
    pub fn fill(
        &mut self,
        rows: Range<usize>,
        depth: usize,
        threads: &Threads,
        fill: impl Fn(usize, &mut [Block]) + Sync,
    ) {
        self.depth = depth;
        self.blocks = rows.start / BLOCK..rows.end.div_ceil(BLOCK);
        let memory: &mut [Block] = self.memory.take(self.blocks.len() * depth * BLOCK).as_chunks_mut().0;
        let threads = threads.for_moving(memory.len() * BLOCK);
        threads.for_each(memory.chunks_mut(WIDE * depth).enumerate(), |(piece, memory)| {
            let numbers = self.blocks.start + piece * WIDE..;
            vectorised(
                #[inline(always)]
                || {
                    for (number, block) in numbers.zip(memory.chunks_exact_mut(depth)) {
                        fill(number, block);
                    }
                },
            );
        });
    }

    #[inline(always)]
    pub fn block(&self, number: usize) -> &[Block] {
        &self.memory.get().as_chunks().0[(number - self.blocks.start) * self.depth..][..self.depth]
    }
}

/// Subtracts `left` times the transpose of `right` from some `columns` of `matrix`, which lie `stride` apart.
///
/// It starts each column at the block that holds its diagonal, and ends it with `left`.
pub(super) fn subtract(
    matrix: &mut [f64],
    stride: usize,
    columns: Range<usize>,
    [left, right]: [&Panel; 2],
    threads: &Threads,
) {
    let first = columns.start / BLOCK;
    let is_large = columns.len() * left.blocks.len() * BLOCK * left.depth >= LEAST_SHARED;
    let pieces = matrix[first * BLOCK * stride..columns.end * stride].chunks_mut(WIDE * BLOCK * stride).enumerate();
    if is_large { threads } else { &Threads::ONE }.for_each(pieces, |(number, matrix)| {
        let first = first + number * WIDE;
        Arch::new().dispatch(Piece { matrix, stride, first, columns: columns.clone(), left, right });
    });
}

/// Some columns of C, from the block `first` on.
struct Piece<'a> {
    matrix: &'a mut [f64],
    stride: usize,
    first: usize,
    columns: Range<usize>,
    left: &'a Panel,
    right: &'a Panel,
}

impl WithSimd for Piece<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let last = self.columns.end.div_ceil(BLOCK).min(self.first + WIDE);
        for top in (self.first..self.left.blocks.end).step_by(TALL) {
            let bottom = self.left.blocks.end.min(top + TALL);
            for across in self.first..last {
                let mut down = top.max(across);
                // The tiles are as large as the registers allow.
                while down < bottom {
                    down += match (S::F64_LANES, bottom - down) {
                        (BLOCK, 1) => self.tile::<S, 1, BLOCK>(simd, down, across),
                        (BLOCK, 2 | 4) => self.tile::<S, 2, BLOCK>(simd, down, across),
                        (BLOCK, _) => self.tile::<S, 3, BLOCK>(simd, down, across),
                        (4, _) => self.tile::<S, 2, 4>(simd, down, across),
                        (2, _) => self.tile::<S, 4, 4>(simd, down, across),
                        _ => self.tile::<S, BLOCK, 2>(simd, down, across),
                    };
                }
            }
        }
    }
}

impl Piece<'_> {
    /// Updates `VECTORS` of rows in one block of columns, `COLUMNS` at a time. Returns how many blocks of rows that is.
    #[inline(always)]
    fn tile<S: Simd, const VECTORS: usize, const COLUMNS: usize>(
        &mut self,
        simd: S,
        down: usize,
        across: usize,
    ) -> usize {
        let (right, in_block) = (self.right.block(across), BLOCK / S::F64_LANES);
        let mut left = [right; VECTORS];
        for (vector, left) in left.iter_mut().enumerate() {
            *left = &self.left.block(down + vector / in_block)[..right.len()];
        }
        for part in 0..BLOCK / COLUMNS {
            let mut sums = [[simd.splat_f64s(0.0); VECTORS]; COLUMNS];
            for (k, right) in right.iter().enumerate() {
                for (column, sums) in sums.iter_mut().enumerate() {
                    let factor = simd.splat_f64s(right[part * COLUMNS + column]);
                    for (vector, sum) in sums.iter_mut().enumerate() {
                        *sum =
                            simd.mul_add_e_f64s(S::as_simd_f64s(&left[vector][k]).0[vector % in_block], factor, *sum);
                    }
                }
            }
            for (column, sums) in (across * BLOCK + part * COLUMNS..).zip(sums) {
                if self.columns.contains(&column) {
                    let start = (column - self.first * BLOCK) * self.stride + down * BLOCK;
                    let target = S::as_mut_simd_f64s(&mut self.matrix[start..][..VECTORS * S::F64_LANES]).0;
                    for (target, sum) in target.iter_mut().zip(sums) {
                        *target = simd.sub_f64s(*target, sum);
                    }
                }
            }
        }
        VECTORS / in_block
    }
}
