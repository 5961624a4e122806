//! The elimination of a few neighbouring columns of a front, with one pass over the columns that they update.
//!
//! Its loops go by index, since an iterator that is not inlined would lose the vector instructions.

use super::lanes::{Lanes, WIDTH, below, larger, largest, minus, plus, times};

/// The most pivots in one pass.
pub(super) const MOST_PIVOTS: usize = 4;

/// The columns of a front from the next pivot on.
pub(super) struct Columns<'a> {
    pub values: &'a mut [Lanes],
    /// Vectors in a column.
    pub height: usize,
    /// The next pivot, and the end of the columns to update.
    pub first: usize,
    pub end: usize,
    /// Room for `MOST_PIVOTS` columns of L·D.
    pub scratch: &'a mut [Lanes],
}

impl Columns<'_> {
    /// Eliminates the first `COUNT` columns one by one, and returns their pivots and the inverses of those.
    ///
    /// If one has a multiplier above 1/`bar`, it changes nothing, and says how many came before that one.
    #[inline(always)]
    pub fn singles<const COUNT: usize>(&mut self, bar: f64) -> Result<[[f64; COUNT]; 2], usize> {
        let (first, height) = (self.first, self.height);
        let own = split::<COUNT>(self.values, height);
        let (mut block, mut pivots, mut inverses) = ([[0.0; COUNT]; COUNT], [0.0; COUNT], [0.0; COUNT]);
        for k in 0..COUNT {
            let column = &own[k].as_flattened()[first..][..COUNT];
            for row in k..COUNT {
                block[k][row] = column[row];
                for j in 0..k {
                    block[k][row] -= block[j][row] * inverses[j] * block[j][k];
                }
            }
            if !block[k][k].is_normal() {
                return Err(k);
            }
            (pivots[k], inverses[k]) = (block[k][k], 1.0 / block[k][k]);
        }
        let mut most = [[0.0; WIDTH]; COUNT];
        let products = split::<COUNT>(self.scratch, height);
        for vector in first / WIDTH..height {
            let mut multipliers = [[0.0; WIDTH]; COUNT];
            for k in 0..COUNT {
                let mut lanes = own[k][vector];
                for j in 0..k {
                    lanes = minus(lanes, times(multipliers[j], block[j][k]));
                }
                let lanes = below(lanes, vector, first + k);
                (products[k][vector], most[k], multipliers[k]) =
                    (lanes, larger(most[k], lanes), times(lanes, inverses[k]));
            }
        }
        for k in 0..COUNT {
            if pivots[k].abs() < bar * largest(most[k]) {
                return Err(k);
            }
        }
        self.update::<COUNT>(
            #[inline(always)]
            |products, k| times(products[k], inverses[k]),
        );
        Ok([pivots, inverses])
    }

    /// Eliminates the first two columns, given the inverse of their block.
    #[inline(always)]
    pub fn pair(&mut self, inverse: [f64; 3]) {
        let (own, products) = (split::<2>(self.values, self.height), split::<2>(self.scratch, self.height));
        for vector in self.first / WIDTH..self.height {
            products[0][vector] = below(own[0][vector], vector, self.first + 1);
            products[1][vector] = below(own[1][vector], vector, self.first + 1);
        }
        self.update::<2>(
            #[inline(always)]
            |products, k| plus(times(products[0], inverse[k]), times(products[1], inverse[k + 1])),
        );
    }

    /// Writes the columns of L, which `multiplier` makes from those of L·D, and subtracts L·D·Lᵀ from the later ones.
    #[inline(always)]
    fn update<const COUNT: usize>(&mut self, multiplier: impl Fn(&[Lanes; COUNT], usize) -> Lanes + Copy) {
        let mut vector = self.first / WIDTH;
        if (self.height - vector) % 2 == 1 {
            self.update_rows::<COUNT, 1>(vector, multiplier);
            vector += 1;
        }
        while vector < self.height {
            self.update_rows::<COUNT, 2>(vector, multiplier);
            vector += 2;
        }
    }

    /// Does that for as many vectors of rows, from `top` on, as the registers hold.
    #[inline(always)]
    fn update_rows<const COUNT: usize, const VECTORS: usize>(
        &mut self,
        top: usize,
        multiplier: impl Fn(&[Lanes; COUNT], usize) -> Lanes,
    ) {
        let height = self.height;
        let (own, later) = self.values.split_at_mut(COUNT * height);
        let (own, products) = (split::<COUNT>(own, self.height), split::<COUNT>(self.scratch, self.height));
        let mut multipliers = [[[0.0; WIDTH]; COUNT]; VECTORS];
        for (vector, multipliers) in (top..).zip(&mut multipliers) {
            let mut row = [[0.0; WIDTH]; COUNT];
            for k in 0..COUNT {
                row[k] = products[k][vector];
            }
            for k in 0..COUNT {
                multipliers[k] = multiplier(&row, k);
                own[k][vector] = multipliers[k];
            }
        }
        let start = self.first + COUNT;
        let count = self.end.min((top + VECTORS) * WIDTH).saturating_sub(start);
        let mut factors: [&[f64]; COUNT] = [&[]; COUNT];
        for k in 0..COUNT {
            factors[k] = &products[k].as_flattened()[start..][..count];
        }
        let (mut later, rows) = (later, top..top + VECTORS);
        assert!(rows.start < rows.end && rows.end <= height);
        #[expect(clippy::needless_range_loop, reason = "`j` indexes each of the factors")]
        for j in 0..count {
            let column;
            (column, later) = later.split_at_mut(height);
            let column = &mut column[rows.clone()];
            let mut sums = [[0.0; WIDTH]; VECTORS];
            sums.copy_from_slice(column);
            for k in 0..COUNT {
                for vector in 0..VECTORS {
                    sums[vector] = minus(sums[vector], times(multipliers[vector][k], factors[k][j]));
                }
            }
            column.copy_from_slice(&sums);
        }
    }
}

#[inline(always)]
fn split<const COUNT: usize>(mut values: &mut [Lanes], height: usize) -> [&mut [Lanes]; COUNT] {
    let mut columns: [&mut [Lanes]; COUNT] = [(); COUNT].map(|()| Default::default());
    for column in &mut columns {
        (*column, values) = values.split_at_mut(height);
    }
    columns
}
