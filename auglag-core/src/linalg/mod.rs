//! Sparse symmetric indefinite systems: a multifrontal LDLᵀ (Duff and Reid, ACM TOMS 9, 1983).
//!
//! `pattern` says where a matrix has entries. `pairing`, `ordering`, `levels`, `fill`, `forest` and `tree` run once for
//! a pattern. `multifrontal` cuts the tree into parts for the threads, and `part` walks one. `leaf_subtrees` takes its
//! sparse foot, and `front` does the dense work at each other node, by `pivots` and `product`. `contribution` adds a
//! front's contribution block to its parent. `lower` keeps the result, and solves with it. Where `families` finds a
//! tall dense block, `condense` takes it out first. A tiny matrix needs only `one_front`.
//!
//! The order makes pivot search nearly idle: a pivot is put off to the parent only when it would be unstable,
//! and only while the work stays within a budget. `balanced` scales a matrix that has used that up.
//! `banded` is a quick way round all that, for a real-time step.

mod aligned;
mod balanced;
mod banded;
mod condense;
mod contribution;
mod eigen;
mod factor;
mod families;
mod fill;
mod forest;
mod front;
#[cfg_attr(not(feature = "large"), path = "no_helpers.rs")]
mod helpers;
mod lanes;
mod leaf_subtrees;
mod levels;
mod lower;
mod multifrontal;
mod one_front;
mod ordering;
mod pairing;
mod part;
pub(crate) mod pattern;
mod pivots;
mod product;
#[cfg(test)]
mod tests;
mod threads;
mod tree;

pub(crate) use banded::Banded;
pub(crate) use eigen::{TINY, diagonalise};
pub(crate) use factor::{Breakdown, Factor};
pub(crate) use lanes::{axpy, max_norm, wide_dot};
pub(crate) use pairing::pair_rows;
pub(crate) use threads::Threads;

/// Marks a missing index.
pub(crate) const NONE: u32 = u32::MAX;

/// The larger of two, or `most` if either is NaN. It is quicker than `f64::max`.
#[inline(always)]
pub(crate) fn larger(most: f64, value: f64) -> f64 {
    if value > most { value } else { most }
}

/// The smaller of two, or `least` if either is NaN.
#[inline(always)]
pub(crate) fn smaller(least: f64, value: f64) -> f64 {
    if value < least { value } else { least }
}

/// The entries in a triangle of this many rows, with its diagonal.
pub(crate) const fn triangle(rows: usize) -> usize {
    rows * (rows + 1) / 2
}

/// Each use of a sort compiles one of its own, so the uses share this.
#[inline(never)]
fn sort_by_first(pairs: &mut [[u32; 2]]) {
    pairs.sort_unstable_by_key(|pair| pair[0]);
}

pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// A fixed number in (−1, 1) for each index, with no pattern that a model's symmetry could share.
pub(crate) fn scatter(index: usize) -> f64 {
    let mut bits = (index as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    bits = (bits ^ (bits >> 31)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let magnitude = 0.25 + 0.75 * (bits >> 11) as f64 / (1u64 << 53) as f64;
    if bits & 1024 == 0 { magnitude } else { -magnitude }
}
