//! A KKT system by stages, for a diagonal Hessian H: the band matrix J H⁻¹ Jᵀ + D, in tiles of four by four.
//!
//! In a control problem each row shares variables only with the next stage's, so that band is narrow. It needs no
//! pivoting and no fronts, which makes it several times quicker than the general factorisation. It squares the
//! condition number, so the caller must check each solution.

mod layout;

use std::array::from_fn;

use super::lanes::{Lanes, WIDTH, minus, plus, product, times, total, vectorised, with_many_registers};
use crate::linalg::pattern::Pattern;
use layout::Layout;

/// Four columns.
type Tile = [Lanes; WIDTH];
const ZEROS: Tile = [[0.0; WIDTH]; WIDTH];

/// With fewer rows the general factorisation is as quick. With more entries, no model is solved in real time.
const FEWEST_ROWS: usize = 24;
const MOST_ENTRIES: usize = 200_000;
/// The least in D, so that a row whose variables are all held has a pivot.
const LEAST_COMPLIANCE: f64 = 1e-12;

/// It sets its memory aside when it is made, and finds its layout at its first use.
#[derive(Debug)]
pub(crate) struct Banded {
    layout: Layout,
    /// Whether the band is narrow enough, once that is known.
    is_narrow: Option<bool>,
    /// Those of J, and then those of L D.
    tiles: Vec<Tile>,
    /// For each group of variables: H⁻¹, and its part of a right-hand side.
    weights: Vec<Lanes>,
    variables: Vec<Lanes>,
    /// For each block of rows: the reciprocals of its pivots, and its parts of two vectors.
    inverses: Vec<Lanes>,
    products: Vec<Lanes>,
    vector: Vec<Lanes>,
}

impl Banded {
    /// For the lower triangle `matrix`, whose first `n` lines are variables. `None` if its size rules it out.
    pub fn new(matrix: &Pattern, n: usize) -> Option<Box<Self>> {
        let (m, entries) = (matrix.lines() - n, matrix.len() - matrix.starts[n] as usize);
        (m >= FEWEST_ROWS && m.max(entries) <= MOST_ENTRIES).then(|| {
            Box::new(Self {
                layout: Layout::new(n, m, entries),
                is_narrow: None,
                tiles: Vec::with_capacity(entries + m),
                weights: Vec::with_capacity(n.div_ceil(WIDTH)),
                variables: Vec::with_capacity(n.div_ceil(WIDTH)),
                products: Vec::with_capacity(m.div_ceil(WIDTH)),
                inverses: Vec::with_capacity(m.div_ceil(WIDTH)),
                vector: Vec::with_capacity(m.div_ceil(WIDTH)),
            })
        })
    }

    /// Takes the entries of J, and says whether the pattern has a narrow band.
    pub fn load(&mut self, matrix: &Pattern, jacobian: &[f64]) -> bool {
        let Self { layout, tiles, .. } = self;
        if !*self.is_narrow.get_or_insert_with(|| layout.find(matrix, tiles.capacity())) {
            return false;
        }
        tiles.resize(layout.tiles(), ZEROS);
        for by_group in [&mut self.weights, &mut self.variables] {
            by_group.resize(layout.groups.lines(), [0.0; WIDTH]);
        }
        for by_block in [&mut self.inverses, &mut self.products, &mut self.vector] {
            by_block.resize(layout.blocks(), [0.0; WIDTH]);
        }
        let numbers = tiles.as_flattened_mut().as_flattened_mut();
        layout.slots.iter().zip(jacobian).for_each(|(&slot, &slope)| numbers[slot as usize] = slope);
        true
    }

    /// Factors with this H⁻¹, which is positive, and this −D. Says whether all pivots are positive.
    pub fn factor(&mut self, weights: &[f64], row_diagonal: &[f64]) -> bool {
        let Self { layout, tiles, inverses, .. } = self;
        gather(&mut self.weights, &layout.order, weights);
        let (jacobian, band) = tiles.split_at_mut(layout.groups.len());
        band.fill(ZEROS);
        gather(inverses, &layout.rows, row_diagonal);
        for (&panel, diagonal) in layout.panels.iter().zip(&*inverses) {
            (0..WIDTH).for_each(|row| band[panel as usize][row][row] = LEAST_COMPLIANCE - diagonal[row]);
        }
        with_many_registers(
            #[inline(always)]
            || {
                for (group, &weights) in self.weights.iter().enumerate() {
                    let (tiles, blocks) = (&jacobian[layout.groups.slots(group)], layout.groups.line(group));
                    for (first, &block) in blocks.iter().enumerate() {
                        let (panel, right) =
                            (&mut band[layout.panel(block as usize)], weighted(&tiles[first], weights));
                        for (left, &other) in tiles[first..].iter().zip(&blocks[first..]) {
                            // Two blocks that share no variable have a product of zero, and perhaps no place.
                            if let Some(sum) = panel.get_mut((other - block) as usize) {
                                add_product(sum, left, &right);
                            }
                        }
                    }
                }
                eliminate(layout, band, inverses)
            },
        )
    }

    /// Overwrites `vector` with the solution for it.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let Self { layout, tiles, weights, variables, inverses, vector: y, .. } = self;
        let (of_variables, of_rows) = vector.split_at_mut(layout.order.len());
        gather(variables, &layout.order, of_variables);
        gather(y, &layout.rows, of_rows);
        let (jacobian, band) = tiles.split_at(layout.groups.len());
        let members = |group: usize| jacobian[layout.groups.slots(group)].iter().zip(layout.groups.line(group));
        let y = &mut y[..];
        vectorised(
            #[inline(always)]
            || {
                y.as_flattened_mut().iter_mut().for_each(|y| *y = -*y);
                for (group, (&weights, &rhs)) in weights.iter().zip(&*variables).enumerate() {
                    for (tile, &block) in members(group) {
                        y[block as usize] = plus(y[block as usize], apply(tile, product(weights, rhs)));
                    }
                }
                substitute(layout, band, inverses, y);
                for (group, (&weights, rhs)) in weights.iter().zip(&mut *variables).enumerate() {
                    let pull = apply_transposed(members(group).map(|(tile, &block)| (tile, &y[block as usize])));
                    *rhs = product(weights, minus(*rhs, pull));
                }
            },
        );
        spread(variables, &layout.order, of_variables);
        spread(y, &layout.rows, of_rows);
    }

    /// For the `vector` (d, y), sets `out` to (Jᵀ y, J d).
    pub fn multiply(&mut self, vector: &[f64], out: &mut [f64]) {
        let Self { layout, tiles, variables, products, vector: y, .. } = self;
        let n = layout.order.len();
        gather(variables, &layout.order, &vector[..n]);
        gather(y, &layout.rows, &vector[n..]);
        products.fill([0.0; WIDTH]);
        let (y, products) = (&y[..], &mut products[..]);
        vectorised(
            #[inline(always)]
            || {
                for (group, own) in variables.iter_mut().enumerate() {
                    let members = tiles[layout.groups.slots(group)].iter().zip(layout.groups.line(group));
                    let d = *own;
                    for (tile, &block) in members.clone() {
                        products[block as usize] = plus(products[block as usize], apply(tile, d));
                    }
                    *own = apply_transposed(members.map(|(tile, &block)| (tile, &y[block as usize])));
                }
            },
        );
        spread(variables, &layout.order, &mut out[..n]);
        spread(products, &layout.rows, &mut out[n..]);
    }
}

/// Copies `values` into `lanes` in this `order`, with zeros after them.
fn gather(lanes: &mut [Lanes], order: &[u32], values: &[f64]) {
    let (own, rest) = lanes.as_flattened_mut().split_at_mut(order.len());
    own.iter_mut().zip(order).for_each(|(lane, &index)| *lane = values[index as usize]);
    rest.fill(0.0);
}

fn spread(lanes: &[Lanes], order: &[u32], values: &mut [f64]) {
    lanes.as_flattened().iter().zip(order).for_each(|(&lane, &index)| values[index as usize] = lane);
}

/// Overwrites the band with L D, and says whether all pivots are positive.
#[inline(always)]
fn eliminate(layout: &Layout, band: &mut [Tile], inverses: &mut [Lanes]) -> bool {
    for (block, inverse) in inverses.iter_mut().enumerate() {
        let own = layout.panel(block);
        let (done, rest) = band.split_at_mut(own.end);
        let Some((corner, below)) = done[own.start..].split_first_mut() else { return false };
        let (mut top, mut shares) = (*corner, ZEROS);
        for pivot in 0..WIDTH {
            inverse[pivot] = top[pivot][pivot].recip();
            shares[pivot] = times(top[pivot], inverse[pivot]);
            for column in pivot + 1..WIDTH {
                top[column] = minus(top[column], times(top[pivot], shares[pivot][column]));
            }
        }
        if !inverse.iter().all(|&inverse| inverse > 0.0 && inverse < f64::INFINITY) {
            return false;
        }
        *corner = shares;
        for tile in &mut *below {
            let mut own = *tile;
            for pivot in 0..WIDTH {
                for column in pivot + 1..WIDTH {
                    own[column] = minus(own[column], times(own[pivot], shares[pivot][column]));
                }
            }
            *tile = own;
        }
        let weights = times(*inverse, -1.0);
        for (first, &start) in layout.panels[block + 1..][..below.len()].iter().enumerate() {
            let right = weighted(&below[first], weights);
            for (sum, left) in rest[start as usize - own.end..].iter_mut().zip(&below[first..]) {
                add_product(sum, left, &right);
            }
        }
    }
    true
}

/// Solves with the factors. The tile on the diagonal holds L itself.
#[inline(always)]
fn substitute(layout: &Layout, band: &[Tile], inverses: &[Lanes], y: &mut [Lanes]) {
    for (block, &inverse) in inverses.iter().enumerate() {
        let (panel, mut own) = (&band[layout.panel(block)], y[block]);
        for pivot in 0..WIDTH {
            for row in pivot + 1..WIDTH {
                own[row] -= panel[0][pivot][row] * own[pivot];
            }
        }
        own = product(own, inverse);
        y[block] = own;
        for (tile, y) in panel[1..].iter().zip(&mut y[block + 1..]) {
            *y = minus(*y, apply(tile, own));
        }
    }
    for (block, &inverse) in inverses.iter().enumerate().rev() {
        let panel = &band[layout.panel(block)];
        let mut own = minus(y[block], product(inverse, apply_transposed(panel[1..].iter().zip(&y[block + 1..]).rev())));
        for pivot in (0..WIDTH).rev() {
            for row in (pivot + 1..WIDTH).rev() {
                own[pivot] -= panel[0][pivot][row] * own[row];
            }
        }
        y[block] = own;
    }
}

#[inline(always)]
fn weighted(tile: &Tile, weights: Lanes) -> Tile {
    [times(tile[0], weights[0]), times(tile[1], weights[1]), times(tile[2], weights[2]), times(tile[3], weights[3])]
}

#[inline(always)]
fn apply(tile: &Tile, vector: Lanes) -> Lanes {
    let [a, b, c, d] = weighted(tile, vector);
    plus(plus(a, b), plus(c, d))
}

/// The sum of each tile's transpose times its vector.
#[inline(always)]
fn apply_transposed<'a>(pairs: impl Iterator<Item = (&'a Tile, &'a Lanes)>) -> Lanes {
    let mut sums = ZEROS;
    for (tile, &vector) in pairs {
        for column in 0..WIDTH {
            sums[column] = plus(sums[column], product(tile[column], vector));
        }
    }
    // Keeps the compiler from pairing the sums across columns, which costs shuffles in the loop.
    let sums = std::hint::black_box(sums);
    from_fn(|column| total(sums[column]))
}

/// Adds `left` times the transpose of `right`.
#[inline(always)]
fn add_product(sum: &mut Tile, left: &Tile, right: &Tile) {
    let left = *left;
    for column in 0..WIDTH {
        let row = [right[0][column], right[1][column], right[2][column], right[3][column]];
        sum[column] = plus(sum[column], apply(&left, row));
    }
}

#[cfg(test)]
mod tests {
    use super::Banded;
    use crate::linalg::pattern::Pattern;
    use crate::linalg::{max_norm, scatter};

    /// The rows come state by state, so that only another order shows the band. With `is_tied`, one variable is in all.
    fn stages(is_tied: bool) -> (Pattern, usize) {
        let (states, stages) = (3, 41);
        let n = states * (stages + 1) + 1;
        let rows = (0..states * stages).flat_map(|row| {
            let (state, stage) = (row / stages, row % stages);
            let variables = (0..states).map(move |own| own * (stages + 1) + stage);
            variables
                .chain([state * (stages + 1) + stage + 1])
                .chain(is_tied.then_some(n - 1))
                .map(move |j| [n + row, j])
        });
        let entries = (0..n).map(|j| [j, j]).chain(rows).map(|entry| entry.map(|index| index as u32));
        (Pattern::from_entries(n + states * stages, entries).0, n)
    }

    #[test]
    fn it_finds_the_stages_and_solves() {
        let (pattern, n) = stages(false);
        let values: Vec<f64> = (0..pattern.len()).map(|slot| if slot < n { 0.0 } else { scatter(slot) }).collect();
        let diagonal: Vec<f64> =
            (0..pattern.lines()).map(|i| scatter(i).abs() * if i < n { 1.0 } else { -0.01 }).collect();
        let weights: Vec<f64> = diagonal[..n].iter().map(|entry| entry.recip()).collect();
        let mut banded = Banded::new(&pattern, n).unwrap();
        assert!(banded.load(&pattern, &values[n..]) && banded.factor(&weights, &diagonal[n..]));
        let rhs: Vec<f64> = (0..pattern.lines()).map(|i| scatter(7 * i)).collect();
        let (mut solution, mut residual) = (rhs.clone(), rhs.clone());
        banded.solve(&mut solution);
        pattern.subtract_product(&values, &diagonal, &rhs, &solution, &mut residual);
        assert!(max_norm(&residual) < 1e-9);
        banded.multiply(&solution, &mut residual);
        assert!((0..rhs.len()).all(|i| (residual[i] + diagonal[i] * solution[i] - rhs[i]).abs() < 1e-9));
    }

    #[test]
    fn a_variable_in_every_stage_leaves_no_band() {
        let (pattern, n) = stages(true);
        assert!(!Banded::new(&pattern, n).unwrap().load(&pattern, &vec![1.0; pattern.len() - n]));
    }
}
