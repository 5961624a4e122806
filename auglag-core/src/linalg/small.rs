//! Elimination in a front of a few vectors. Its height is a constant, so no loop is left for the processor to guess at.

use super::lanes::{Lanes, WIDTH, below, larger, largest, minus, plus, times};

/// The most vectors in a column of a small front.
pub(super) const SMALL_HEIGHT: usize = 6;

/// Calls a function of this module with the constant for a height.
macro_rules! with_height {
    ($height:expr, $function:ident $arguments:tt) => {
        match $height {
            1 => $function::<1> $arguments,
            2 => $function::<2> $arguments,
            3 => $function::<3> $arguments,
            4 => $function::<4> $arguments,
            5 => $function::<5> $arguments,
            _ => $function::<SMALL_HEIGHT> $arguments,
        }
    };
}
pub(super) use with_height;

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

/// Eliminates column `k` if its multipliers are at most 1/`bar`, and says whether it did.
#[inline(always)]
pub(super) fn single<const HEIGHT: usize>(values: &mut [Lanes], k: usize, pivot: f64, bar: f64) -> bool {
    let matrix = square::<HEIGHT>(values);
    let column = under(matrix[k / WIDTH][k % WIDTH], k);
    let mut most = [0.0; WIDTH];
    for lanes in column {
        most = larger(most, lanes);
    }
    if pivot.abs() < bar * largest(most) {
        return false;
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
    true
}

/// Eliminates the columns `k` and `k + 1`, given the inverse of their block.
#[inline(always)]
pub(super) fn pair<const HEIGHT: usize>(values: &mut [Lanes], k: usize, [upper, cross, lower]: [f64; 3]) {
    let matrix = square::<HEIGHT>(values);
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
