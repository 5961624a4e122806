//! Elimination in a front of a few vectors. Its height is a constant, so no loop is left for the processor to guess at.

use std::ops::Range;

use super::lanes::{Lanes, WIDTH, below, larger, largest, minus, plus, times, vectorised};

/// The most vectors in a column of a small front.
pub(super) const SMALL_HEIGHT: usize = 6;

/// Each function for each height, from 1.
type ByHeight<F> = [F; SMALL_HEIGHT];
type Singles = fn(&mut [Lanes], Range<usize>, f64, &mut Vec<[f64; 2]>) -> usize;
type Pair = fn(&mut [Lanes], usize, [f64; 3]);

pub(super) const SINGLES: ByHeight<Singles> =
    [singles::<1>, singles::<2>, singles::<3>, singles::<4>, singles::<5>, singles::<6>];
pub(super) const PAIR: ByHeight<Pair> = [pair::<1>, pair::<2>, pair::<3>, pair::<4>, pair::<5>, pair::<6>];

/// The columns, in groups that have their diagonals in the same vector.
type Matrix<const HEIGHT: usize> = [[[Lanes; HEIGHT]; WIDTH]; HEIGHT];

#[inline(always)]
fn square<const HEIGHT: usize>(values: &mut [Lanes]) -> &mut Matrix<HEIGHT> {
    values.as_chunks_mut().0.as_chunks_mut().0.first_chunk_mut().expect("a small front has whole groups of columns")
}

/// A column, with zeros down to `row`.
#[inline(always)]
fn under<const HEIGHT: usize>(mut column: [Lanes; HEIGHT], row: usize) -> [Lanes; HEIGHT] {
    for (vector, lanes) in column.iter_mut().enumerate() {
        *lanes = below(*lanes, vector, row);
    }
    column
}

/// Subtracts `change(vector, column)` from the lower triangle, in the groups from that of column `first` on.
#[inline(always)]
fn subtract<const HEIGHT: usize>(matrix: &mut Matrix<HEIGHT>, first: usize, change: impl Fn(usize, usize) -> Lanes) {
    macro_rules! groups {
        ($($group:literal)*) => {$(
            if $group < HEIGHT && first < ($group + 1) * WIDTH {
                for lane in 0..WIDTH {
                    for vector in $group..HEIGHT {
                        let lanes = &mut matrix[$group % HEIGHT][lane][vector];
                        *lanes = minus(*lanes, change(vector, $group * WIDTH + lane));
                    }
                }
            }
        )*};
    }
    groups!(0 1 2 3 4 5);
}

/// Eliminates `columns` in order, while their multipliers are at most 1/`bar`.
///
/// Adds their pivots' inverses to `inverses`, and says how many they are.
fn singles<const HEIGHT: usize>(
    values: &mut [Lanes],
    columns: Range<usize>,
    bar: f64,
    inverses: &mut Vec<[f64; 2]>,
) -> usize {
    let matrix = square::<HEIGHT>(values);
    vectorised(
        #[inline(always)]
        move || {
            for k in columns.clone() {
                let Some(inverse) = single(matrix, k, bar) else { return k - columns.start };
                inverses.push([inverse, 0.0]);
            }
            columns.len()
        },
    )
}

#[inline(always)]
fn single<const HEIGHT: usize>(matrix: &mut Matrix<HEIGHT>, k: usize, bar: f64) -> Option<f64> {
    let pivot = matrix[k / WIDTH][k % WIDTH][k / WIDTH][k % WIDTH];
    let column = under(matrix[k / WIDTH][k % WIDTH], k);
    let mut most = [0.0; WIDTH];
    for lanes in column {
        most = larger(most, lanes);
    }
    if !pivot.is_normal() || pivot.abs() < bar * largest(most) {
        return None;
    }
    let (mut multipliers, inverse) = (column, 1.0 / pivot);
    for lanes in &mut multipliers {
        *lanes = times(*lanes, inverse);
    }
    subtract(
        matrix,
        k + 1,
        #[inline(always)]
        |vector, j| times(multipliers[vector], column[j / WIDTH][j % WIDTH]),
    );
    matrix[k / WIDTH][k % WIDTH] = multipliers;
    Some(inverse)
}

/// Eliminates the columns `k` and `k + 1`, given the inverse of their block.
fn pair<const HEIGHT: usize>(values: &mut [Lanes], k: usize, inverse: [f64; 3]) {
    let matrix = square::<HEIGHT>(values);
    vectorised(
        #[inline(always)]
        move || two_columns(matrix, k, inverse),
    );
}

#[inline(always)]
fn two_columns<const HEIGHT: usize>(matrix: &mut Matrix<HEIGHT>, k: usize, [upper, cross, lower]: [f64; 3]) {
    let next = k + 1;
    let (u, v) = (under(matrix[k / WIDTH][k % WIDTH], next), under(matrix[next / WIDTH][next % WIDTH], next));
    let (mut first, mut second) = (u, v);
    for vector in 0..HEIGHT {
        first[vector] = plus(times(u[vector], upper), times(v[vector], cross));
        second[vector] = plus(times(u[vector], cross), times(v[vector], lower));
    }
    subtract(
        matrix,
        k + 2,
        #[inline(always)]
        |vector, j| plus(times(first[vector], u[j / WIDTH][j % WIDTH]), times(second[vector], v[j / WIDTH][j % WIDTH])),
    );
    matrix[k / WIDTH][k % WIDTH] = first;
    matrix[next / WIDTH][next % WIDTH] = second;
}
