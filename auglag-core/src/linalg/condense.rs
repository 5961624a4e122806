//! Many small groups of lines that all meet the same other lines, as the samples of a fit meet its parameters.
//!
//! With the groups' own block M and their entries C in the other lines, K = [M, C; Cᵀ, R]. The other lines then have
//! the matrix S = R − Cᵀ M⁻¹ C. Fronts would keep L = Cᵀ M⁻¹, which is many times as large as C, and multiply all
//! its zeros. Here C stays as it is, a dense matrix, and S comes from one blocked product.

use std::ops::Range;

use super::Factor;
use super::Threads;
use super::aligned::Aligned;
use super::families::{Family, Layout};
use super::lanes::{axpy, vectorised, wide_dot};
use super::pattern::Pattern;
use super::product::{self, BLOCK, DEPTH, Panel};
use super::{Breakdown, NONE};
use crate::memory::{self, Shortage};

/// The groups are small and dense, so careful pivots cost nothing.
const GROUP_THRESHOLD: f64 = 0.01;
/// A family's members are summed in up to this many shares, each into a matrix of its own, while those stay in cache.
const MOST_SHARES: usize = 8;
const SHARED_ELEMENTS: usize = 1 << 20;

/// M or S.
#[derive(Debug)]
struct Side {
    factor: Factor,
    /// The whole matrix's index for each line.
    indices: Vec<u32>,
    /// For each entry that comes straight from the whole matrix: its slot there, and here.
    slots: Vec<[u32; 2]>,
    values: Vec<f64>,
    vector: Vec<f64>,
}

impl Side {
    /// The lines `indices`, with `more` entries among them. Also returns the slots of those.
    fn new(
        (matrix, pairs): (&Pattern, &[[u32; 2]]),
        indices: Vec<u32>,
        more: impl Iterator<Item = [u32; 2]> + Clone,
        threads: &Threads,
    ) -> Result<(Self, Vec<u32>), Shortage> {
        let mut place = vec![NONE; matrix.lines()];
        indices.iter().zip(0..).for_each(|(&index, line)| place[index as usize] = line);
        let placed = |entry: [u32; 2]| entry.map(|index| place[index as usize]);
        let (mut own, mut sources) = (Vec::new(), Vec::new());
        for (line, &index) in (0..).zip(&indices) {
            for slot in matrix.slots(index as usize).filter(|&slot| place[matrix.indices[slot] as usize] != NONE) {
                own.push([line, place[matrix.indices[slot] as usize]]);
                sources.push(slot as u32);
            }
        }
        let (pattern, mut targets) = Pattern::from_entries(indices.len(), own.iter().copied().chain(more.map(placed)));
        let slots = sources.into_iter().zip(targets.drain(..own.len())).map(<[u32; 2]>::from).collect();
        let pairs: Vec<[u32; 2]> =
            pairs.iter().map(|&pair| placed(pair)).filter(|pair| !pair.contains(&NONE)).collect();
        let factor = Factor::new(&pattern, &pairs, pairs.len(), threads)?;
        Ok((
            Self { factor, slots, values: vec![0.0; pattern.len()], vector: vec![0.0; indices.len()], indices },
            targets,
        ))
    }

    fn read(&mut self, values: &[f64]) {
        self.values.fill(0.0);
        self.slots.iter().for_each(|&[from, to]| self.values[to as usize] = values[from as usize]);
    }

    fn gather(&mut self, vector: &[f64]) {
        self.vector.iter_mut().zip(&self.indices).for_each(|(own, &index)| *own = vector[index as usize]);
    }

    fn scatter(&self, vector: &mut [f64]) {
        self.vector.iter().zip(&self.indices).for_each(|(&own, &index)| vector[index as usize] = own);
    }

    fn factor(&mut self, diagonal: &[f64], threshold: f64) -> Result<usize, Breakdown> {
        self.gather(diagonal);
        self.factor.factor(&self.values, &self.vector, threshold)
    }
}

/// Some members of a family, and their sum.
#[derive(Debug)]
struct Share {
    members: Range<usize>,
    /// C, and where each strip of each member is in it. A strip that repeats the last, as a sample's features do for
    /// each class, is kept once.
    entries: Vec<f64>,
    starts: Vec<u32>,
    panels: [Panel; 2],
    /// A matrix over the family's columns, and a vector.
    sum: Aligned,
    vector: Vec<f64>,
    /// A number for each strip of each member.
    by_strip: Vec<f64>,
}

#[derive(Debug)]
struct Block {
    family: Family,
    shares: Vec<Share>,
    /// For each member, M⁻¹ between its strips.
    weights: Vec<f64>,
    /// Whether they differ from those in the shares' sums. In least squares they never do.
    has_new_weights: bool,
    /// The slot in S of each element of the sum's lower triangle, column by column.
    slots: Vec<u32>,
    /// A vector over the family's columns.
    local: Vec<f64>,
}

#[derive(Debug)]
pub(super) struct Condensed {
    groups: Side,
    rest: Side,
    blocks: Vec<Block>,
    threads: Threads,
}

impl Condensed {
    pub fn new(matrix: &Pattern, pairs: &[[u32; 2]], layout: Layout, threads: &Threads) -> Result<Self, Shortage> {
        let Layout { families, inner, outer } = layout;
        memory::check_entries(families.iter().map(|family| (family.columns.len() as f64).powi(2) / 2.0).sum())?;
        let (groups, _) = Side::new((matrix, pairs), inner, std::iter::empty(), threads)?;
        let (rest, slots) = Side::new((matrix, pairs), outer, families.iter().flat_map(Family::triangle), threads)?;
        let mut slots = slots.into_iter();
        let blocks = families.into_iter().map(|family| Block::new(family, &mut slots)).collect();
        Ok(Self { groups, rest, blocks, threads: threads.clone() })
    }

    pub fn is_dense(&self) -> bool {
        self.rest.factor.is_dense()
    }

    pub fn forget(&mut self) {
        self.groups.factor.forget();
        self.rest.factor.forget();
    }

    pub fn factor(&mut self, values: &[f64], diagonal: &[f64], threshold: f64) -> Result<usize, Breakdown> {
        let Self { groups, rest, blocks, threads } = self;
        groups.read(values);
        let negatives = groups.factor(diagonal, GROUP_THRESHOLD)?;
        // The groups share nothing, so one solve finds a column of M⁻¹ for each.
        for strip in 0..blocks.iter().map(|block| block.family.strips.len()).max().unwrap_or(0) {
            groups.vector.fill(0.0);
            for member in blocks.iter().flat_map(|block| block.family.members()) {
                member.get(strip).into_iter().for_each(|strip| groups.vector[strip.line as usize] = 1.0);
            }
            groups.factor.solve(&mut groups.vector);
            blocks.iter_mut().for_each(|block| block.read_weights(strip, &groups.vector));
        }
        rest.read(values);
        blocks.iter_mut().for_each(|block| block.subtract_product(values, &mut rest.values, threads));
        Ok(negatives + rest.factor(diagonal, threshold)?)
    }

    pub fn solve(&mut self, vector: &mut [f64]) {
        let Self { groups, rest, blocks, threads } = self;
        groups.gather(vector);
        groups.factor.solve(&mut groups.vector);
        blocks.iter_mut().for_each(|block| block.subtract_from_rest(&groups.vector, vector, threads));
        rest.gather(vector);
        rest.factor.solve(&mut rest.vector);
        rest.scatter(vector);
        groups.gather(vector);
        blocks.iter_mut().for_each(|block| block.subtract_from_groups(vector, &mut groups.vector, threads));
        groups.factor.solve(&mut groups.vector);
        groups.scatter(vector);
    }
}

impl Block {
    fn new(family: Family, slots: &mut impl Iterator<Item = u32>) -> Self {
        let (width, members, strips) = (family.columns.len(), family.members().len(), family.strips.len());
        let square = width.next_multiple_of(BLOCK).pow(2);
        let length = members.div_ceil((SHARED_ELEMENTS / square).clamp(1, MOST_SHARES)).next_multiple_of(DEPTH);
        let shares =
            (0..members).step_by(length).map(|first| first..members.min(first + length)).map(|members| Share {
                entries: Vec::with_capacity(members.len() * width),
                starts: Vec::with_capacity(members.len() * strips),
                panels: [(); 2].map(|()| Panel::new(width, DEPTH)),
                sum: Aligned::new(square),
                vector: vec![0.0; width],
                by_strip: vec![0.0; members.len() * strips],
                members,
            });
        Self {
            shares: shares.collect(),
            weights: vec![0.0; members * strips * strips],
            has_new_weights: true,
            slots: slots.take(width * (width + 1) / 2).collect(),
            local: vec![0.0; width],
            family,
        }
    }

    /// Takes the column of M⁻¹ for one strip.
    fn read_weights(&mut self, strip: usize, inverse: &[f64]) {
        let count = self.family.strips.len();
        for (member, weights) in self.family.members().zip(self.weights.chunks_exact_mut(count * count)) {
            let column = weights.iter_mut().skip(strip * count);
            for (weight, other) in column.zip(member) {
                let new = inverse[other.line as usize];
                self.has_new_weights |= std::mem::replace(weight, new).to_bits() != new.to_bits();
            }
        }
    }

    /// Takes C from `values`, and subtracts Cᵀ M⁻¹ C from `rest`.
    fn subtract_product(&mut self, values: &[f64], rest: &mut [f64], threads: &Threads) {
        let has_new_weights = std::mem::take(&mut self.has_new_weights);
        let Self { family, shares, weights, slots, .. } = self;
        let inner_threads = if shares.len() == 1 { threads } else { &Threads::ONE };
        threads.for_each(shares.iter_mut(), |share| {
            if has_new_weights || !share.holds(family, values) {
                share.multiply(family, values, weights, inner_threads);
            }
        });
        let (columns, stride) = (&family.columns, family.columns.len().next_multiple_of(BLOCK));
        for share in shares {
            let mut slots = slots.iter();
            for (j, sum) in share.sum.get().chunks_exact(stride).take(columns.len()).enumerate() {
                for (i, &slot) in (j..columns.len()).zip(&mut slots) {
                    // Where two strips hold the same line, both of their mixed products land on the diagonal.
                    rest[slot as usize] += if i != j && columns[i] == columns[j] { 2.0 * sum[i] } else { sum[i] };
                }
            }
        }
    }

    /// Subtracts Cᵀ `inner` from the other lines of `vector`.
    fn subtract_from_rest(&mut self, inner: &[f64], vector: &mut [f64], threads: &Threads) {
        let family = &self.family;
        threads.for_each(self.shares.iter_mut(), |Share { members, entries, starts, vector: sum, .. }| {
            sum.fill(0.0);
            vectorised(
                #[inline(always)]
                || {
                    let starts = starts.chunks_exact(family.strips.len());
                    for (member, starts) in family.members().skip(members.start).zip(starts) {
                        for ((strip, span), &start) in member.iter().zip(&family.strips).zip(starts) {
                            axpy(inner[strip.line as usize], &entries[start as usize..], &mut sum[span.clone()]);
                        }
                    }
                },
            );
        });
        for share in &self.shares {
            family.columns.iter().zip(&share.vector).for_each(|(&index, sum)| vector[index as usize] -= sum);
        }
    }

    /// Subtracts C times the other lines of `vector` from `inner`.
    fn subtract_from_groups(&mut self, vector: &[f64], inner: &mut [f64], threads: &Threads) {
        let Self { family, shares, local, .. } = self;
        local.iter_mut().zip(&family.columns).for_each(|(own, &index)| *own = vector[index as usize]);
        threads.for_each(shares.iter_mut(), |Share { entries, starts, by_strip, .. }| {
            vectorised(
                #[inline(always)]
                || {
                    for ((sum, &start), span) in by_strip.iter_mut().zip(&*starts).zip(family.strips.iter().cycle()) {
                        *sum = wide_dot(&entries[start as usize..][..span.len()], &local[span.clone()]);
                    }
                },
            );
        });
        let sums = shares.iter().flat_map(|share| &share.by_strip);
        family.members().flatten().zip(sums).for_each(|(strip, sum)| inner[strip.line as usize] -= sum);
    }
}

impl Share {
    /// Whether its part of C is the one in `values`.
    fn holds(&self, family: &Family, values: &[f64]) -> bool {
        let strips = family.members().skip(self.members.start).flat_map(|member| member.iter().zip(&family.strips));
        strips.zip(&self.starts).all(|((strip, span), &start)| {
            self.entries[start as usize..][..span.len()] == values[strip.slot as usize..][..span.len()]
        })
    }

    /// Sets `sum` to its members' part of −Cᵀ M⁻¹ C.
    fn multiply(&mut self, family: &Family, values: &[f64], weights: &[f64], threads: &Threads) {
        let (width, count) = (family.columns.len(), family.strips.len());
        let stride = width.next_multiple_of(BLOCK);
        let sum = self.sum.take(stride * stride);
        sum.fill(0.0);
        self.entries.clear();
        self.starts.clear();
        for first in self.members.clone().step_by(DEPTH) {
            let (depth, start) = (DEPTH.min(self.members.end - first), self.starts.len());
            for (strip, span) in
                family.members().skip(first).take(depth).flat_map(|member| member.iter().zip(&family.strips))
            {
                let own = &values[strip.slot as usize..][..span.len()];
                if !self.entries.ends_with(own) {
                    self.entries.extend_from_slice(own);
                }
                self.starts.push((self.entries.len() - own.len()) as u32);
            }
            let weights = &weights[first * count * count..];
            let [plain, weighted] = &mut self.panels;
            pack(plain, family, &self.entries, &self.starts[start..], threads);
            for (number, span) in family.strips.iter().enumerate() {
                weigh(weighted, plain, family, number, weights, threads);
                product::subtract(sum, stride, span.clone(), [weighted, plain], threads);
            }
        }
    }
}

/// Sets `panel` to the members whose strips have these `starts` in `entries`.
fn pack(panel: &mut Panel, family: &Family, entries: &[f64], starts: &[u32], threads: &Threads) {
    let members = starts.chunks_exact(family.strips.len());
    panel.fill(
        0..family.columns.len(),
        members.len(),
        threads,
        #[inline(always)]
        |number, block| {
            let rows = number * BLOCK..(number + 1) * BLOCK;
            block.fill([0.0; BLOCK]);
            for (strip, span) in family.strips.iter().enumerate() {
                let shared = span.start.max(rows.start)..span.end.min(rows.end);
                for (to, starts) in block.iter_mut().zip(members.clone()).take_while(|_| !shared.is_empty()) {
                    let from = &entries[starts[strip] as usize + shared.start - span.start..][..shared.len()];
                    match from.first_chunk() {
                        Some(whole) => *to = *whole,
                        None => to[shared.start - rows.start..].iter_mut().zip(from).for_each(|(to, from)| *to = *from),
                    }
                }
            }
        },
    );
}

/// Sets `weighted` to `plain`, from the strip `own` down, with each strip times its weight against that one.
fn weigh(weighted: &mut Panel, plain: &Panel, family: &Family, own: usize, weights: &[f64], threads: &Threads) {
    let (count, depth) = (family.strips.len(), plain.block(0).len());
    let strip_of = |row: usize| family.strips.partition_point(|span| span.end <= row).min(count - 1);
    weighted.fill(
        family.strips[own].start..family.columns.len(),
        depth,
        threads,
        #[inline(always)]
        |number, block| {
            let strips: [usize; BLOCK] = std::array::from_fn(|row| strip_of(number * BLOCK + row));
            let is_one_strip = strips[0] == strips[BLOCK - 1];
            for ((to, from), weights) in
                block.iter_mut().zip(plain.block(number)).zip(weights.chunks_exact(count * count))
            {
                let weight = |strip: usize| weights[own * count + strip];
                let factors = if is_one_strip { [weight(strips[0]); BLOCK] } else { strips.map(weight) };
                for row in 0..BLOCK {
                    to[row] = from[row] * factors[row];
                }
            }
        },
    );
}
