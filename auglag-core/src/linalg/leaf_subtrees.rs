//! The leaf subtrees: the small ones at the foot of the tree, whose pivots are too sparse to pay for a front.
//!
//! Each of their nodes, a *member*, is one pivot or one pair. Those of a like size are eliminated in one loop,
//! along lists of where each product goes. One that is unstable is *refused*, with the members above it, and gets a
//! front after all.

use std::ops::Range;

use super::tree::{Node, Tree, span};
use super::triangle;
use super::{NONE, larger, sort_by_first};
use crate::sorting::sort_by_key;

/// The most rows below a member's pivots.
pub(super) const LEAF_BORDER: usize = 12;
/// How many sums of one front are remembered, for later members to share.
const RECENT_SUMS: usize = 4096;

/// Members with as many pivots and as long a border, of which none is above another.
#[derive(Debug)]
struct Batch {
    pivots: usize,
    border: usize,
    members: Range<usize>,
    /// Where its parts of the other lists start.
    labels: usize,
    targets: usize,
    numbers: usize,
}

#[derive(Debug, Default)]
pub(super) struct LeafSubtrees {
    batches: Vec<Batch>,
    /// For each member: its node and the member above it, and whether it is refused.
    links: Vec<[u32; 2]>,
    is_refused: Vec<bool>,
    /// For each member, its first pivot and its border.
    labels: Vec<u32>,
    /// For each member, where in `numbers` the lower triangle over its border goes, row by row.
    targets: Vec<u32>,
    /// For each member, the triangle of its pivots and the rows below, which become D⁻¹ and L. Then the sums for the fronts.
    numbers: Vec<f64>,
    /// Each entry's slot in the matrix, and its place in `numbers`.
    entries: Vec<[u32; 2]>,
    /// The row and the column of each sum, in its front.
    sums: Vec<[u32; 2]>,
    /// The nodes that always have a front, and those that are still to get one, from the last to the first.
    fronts: Vec<u32>,
    due: Vec<u32>,
    pub negatives: usize,
}

/// Where an element of a member's own columns is among its numbers.
fn offset(pivots: usize, row: usize, column: usize) -> usize {
    if row < pivots { row + column } else { triangle(pivots) + (row - pivots) * pivots + column }
}

/// Calls `$function::<PIVOTS, BORDER>` for the sizes of a batch. Its loops unroll for the most common ones, and a
/// `BORDER` of 0 stands for any other.
macro_rules! sized {
    ($batch:expr, $function:ident $arguments:tt) => {
        match ($batch.pivots, $batch.border) {
            (1, 1) => $function::<1, 1> $arguments,
            (1, 2) => $function::<1, 2> $arguments,
            (1, _) => $function::<1, 0> $arguments,
            (_, 4) => $function::<2, 4> $arguments,
            (_, 6) => $function::<2, 6> $arguments,
            _ => $function::<2, 0> $arguments,
        }
    };
}

impl Batch {
    #[inline(always)]
    fn border<const BORDER: usize>(&self) -> usize {
        if BORDER == 0 { self.border.min(LEAF_BORDER) } else { BORDER }
    }
}

impl LeafSubtrees {
    /// Plans for the leaf subtrees among `nodes`, if there are any, and tells each node where its numbers are.
    pub fn new(tree: &mut Tree, nodes: impl Iterator<Item = usize> + Clone) -> Option<Box<Self>> {
        let in_order: Vec<usize> = nodes.clone().filter(|&number| tree.nodes[number].is_in_leaf_subtree()).collect();
        if in_order.is_empty() {
            return None;
        }
        let mut subtrees = Box::<Self>::default();
        subtrees
            .fronts
            .extend(nodes.filter(|&number| !tree.nodes[number].is_in_leaf_subtree()).map(|number| number as u32));
        subtrees.fronts.reverse();
        subtrees.due.reserve(subtrees.fronts.len() + in_order.len());
        let total = |length: fn(&Node) -> usize| in_order.iter().map(|&number| length(&tree.nodes[number])).sum();
        subtrees.links.reserve_exact(in_order.len());
        subtrees.labels.reserve_exact(total(|node| 1 + node.border().len()));
        subtrees.entries.reserve_exact(total(|node| node.entries.len()));
        let placed = subtrees.form_batches(tree, &in_order);
        subtrees.aim_at_fronts(tree, &in_order, &placed);
        subtrees.aim_at_members(tree, &in_order, &placed);
        subtrees.numbers = vec![0.0; subtrees.first_sum() + subtrees.sums.len()];
        subtrees.is_refused = vec![false; in_order.len()];
        Some(subtrees)
    }

    /// Returns, for each of `in_order`, its position among the members, and where its targets start.
    fn form_batches(&mut self, tree: &mut Tree, in_order: &[usize]) -> Vec<[u32; 2]> {
        let kind =
            |node: &Node| (node.height * 2 + node.pivots - 1) * LEAF_BORDER as u32 + node.border().len() as u32 - 1;
        let kinds = in_order.iter().map(|&number| kind(&tree.nodes[number]));
        let (sorted, starts) =
            super::pattern::bucket(kinds.clone().max().unwrap_or(0) as usize + 1, kinds.zip(0usize..));
        let (mut placed, mut targets, mut numbers) = (vec![[0; 2]; in_order.len()], 0, 0);
        for members in starts.windows(2).map(|ends| span(&(ends[0]..ends[1]))).filter(|members| !members.is_empty()) {
            let first = &tree.nodes[in_order[sorted[members.start]]];
            let (pivots, border) = (first.pivots as usize, first.border().len());
            self.batches.push(Batch {
                pivots,
                border,
                members: members.clone(),
                labels: self.labels.len(),
                targets,
                numbers,
            });
            for member in members {
                let node = &mut tree.nodes[in_order[sorted[member]]];
                placed[sorted[member]] = [member as u32, targets as u32];
                self.links.push([in_order[sorted[member]] as u32, NONE]);
                self.labels.push(tree.labels[node.labels.start as usize]);
                self.labels.extend_from_slice(&tree.labels[node.border()]);
                for &[row, column, slot] in &tree.entries[span(&node.entries)] {
                    self.entries.push([slot, (numbers + offset(pivots, row as usize, column as usize)) as u32]);
                }
                let end = numbers + triangle(pivots) + pivots * border;
                node.sums = numbers as u32..end as u32;
                (numbers, targets) = (end, targets + triangle(border));
            }
        }
        // A large matrix is fetched much faster in order.
        sort_by_first(&mut self.entries);
        self.targets = vec![0; targets];
        placed
    }

    fn first_sum(&self) -> usize {
        let length = |batch: &Batch| batch.members.len() * (triangle(batch.pivots) + batch.pivots * batch.border);
        self.batches.last().map_or(0, |last| last.numbers + length(last))
    }

    /// The top member of a subtree adds to sums that its parent's front takes in.
    fn aim_at_fronts(&mut self, tree: &mut Tree, in_order: &[usize], placed: &[[u32; 2]]) {
        let parents = in_order.iter().map(|&number| tree.nodes[number].parent as usize);
        let mut tops: Vec<(usize, usize)> =
            parents.zip(0..).filter(|top| !tree.nodes[top.0].is_in_leaf_subtree()).collect();
        sort_by_key(&mut tops, |top| top.0);
        let (first_sum, mut recent) = (self.first_sum(), vec![NONE; RECENT_SUMS]);
        for siblings in tops.chunk_by(|a, b| a.0 == b.0) {
            let start = self.sums.len();
            for &(_, top) in siblings {
                let places = &tree.places[tree.nodes[in_order[top]].border()];
                aim(&mut self.targets, placed[top][1], places, |_, row, column| {
                    let (known, sum) =
                        (&mut recent[(triangle(row) + column) % RECENT_SUMS], [row as u32, column as u32]);
                    if (*known as usize) < start || self.sums.get(*known as usize) != Some(&sum) {
                        *known = self.sums.len() as u32;
                        self.sums.push(sum);
                    }
                    first_sum as u32 + *known
                });
            }
            tree.nodes[siblings[0].0].sums = (first_sum + start) as u32..(first_sum + self.sums.len()) as u32;
        }
    }

    /// Any other adds to its parent's columns, and beyond those to its parent's targets.
    fn aim_at_members(&mut self, tree: &Tree, in_order: &[usize], placed: &[[u32; 2]]) {
        for (position, &number) in in_order.iter().enumerate().rev() {
            let node = &tree.nodes[number];
            let parent = &tree.nodes[node.parent as usize];
            if !parent.is_in_leaf_subtree() {
                continue;
            }
            // A subtree's nodes follow each other.
            let ([member, own], [above, theirs]) = (placed[position], placed[position + node.parent as usize - number]);
            self.links[member as usize][1] = above;
            let pivots = parent.pivots as usize;
            aim(&mut self.targets, own, &tree.places[node.border()], |targets, row, column| {
                if column < pivots {
                    parent.sums.start + offset(pivots, row, column) as u32
                } else {
                    targets[theirs as usize + triangle(row - pivots) + column - pivots]
                }
            });
        }
    }

    /// Eliminates those whose multipliers are at most 1/`bar`. The `diagonal` goes by label.
    pub fn factor(&mut self, values: &[f64], diagonal: &[f64], bar: f64) {
        self.numbers.fill(0.0);
        self.entries.iter().for_each(|&[slot, place]| self.numbers[place as usize] = values[slot as usize]);
        self.is_refused.fill(false);
        self.negatives = 0;
        self.due.clone_from(&self.fronts);
        for batch in 0..self.batches.len() {
            sized!(self.batches[batch], eliminate(self, batch, diagonal, bar));
        }
        if self.due.len() > self.fronts.len() {
            self.due.sort_unstable();
            self.due.reverse();
        }
    }

    /// Takes the next node that needs a front, if it comes before `end`.
    #[inline(always)]
    pub fn next_front(&mut self, end: usize) -> Option<usize> {
        self.due.pop_if(|number| (*number as usize) < end).map(|number| number as usize)
    }

    /// Adds what the leaf subtrees have left for `node` to its front.
    #[inline(always)]
    pub fn add_to(&self, node: &Node, matrix: &mut [f64], stride: usize) {
        let numbers = &self.numbers[span(&node.sums)];
        if node.is_in_leaf_subtree() {
            let pivots = node.pivots as usize;
            for (row, column) in
                (0..pivots).flat_map(|column| (column..node.labels.len()).map(move |row| (row, column)))
            {
                matrix[column * stride + row] += numbers[offset(pivots, row, column)];
            }
        } else if !numbers.is_empty() {
            let sums = &self.sums[node.sums.start as usize + self.sums.len() - self.numbers.len()..];
            for (&[row, column], value) in sums.iter().zip(numbers) {
                matrix[column as usize * stride + row as usize] += value;
            }
        }
    }

    /// Solves with L, then with D.
    pub fn forward(&self, vector: &mut [f64]) {
        self.batches.iter().for_each(|batch| sized!(batch, forward(self, batch, vector)));
    }

    /// Solves with Lᵀ.
    pub fn backward(&self, vector: &mut [f64]) {
        self.batches.iter().rev().for_each(|batch| sized!(batch, backward(self, batch, vector)));
    }

    /// The first label, the border, D⁻¹ and L of each member in a batch that is not refused.
    #[inline(always)]
    fn columns<const PIVOTS: usize, const BORDER: usize>(
        &self,
        batch: &Batch,
    ) -> impl Iterator<Item = (usize, &[u32], &[f64], &[[f64; PIVOTS]])> {
        let border = batch.border::<BORDER>();
        let labels = self.labels[batch.labels..].chunks_exact(1 + border);
        let numbers = self.numbers[batch.numbers..].chunks_exact(triangle(PIVOTS) + PIVOTS * border);
        let members = self.is_refused[batch.members.clone()].iter().zip(labels).zip(numbers);
        members.filter(|((is_refused, _), _)| !**is_refused).map(|((_, labels), numbers)| {
            let (inverse, rows) = numbers.split_at(triangle(PIVOTS));
            (labels[0] as usize, &labels[1..], inverse, rows.as_chunks().0)
        })
    }
}

/// Sets the targets from `start` on, for a border with these `places` in its parent's front.
fn aim(targets: &mut [u32], start: u32, places: &[u32], mut target: impl FnMut(&[u32], usize, usize) -> u32) {
    for (i, &row) in places.iter().enumerate() {
        for (j, &column) in places[..=i].iter().enumerate() {
            targets[start as usize + triangle(i) + j] = target(targets, row as usize, column as usize);
        }
    }
}

#[inline(always)]
fn dot<const PIVOTS: usize>(a: &[f64; PIVOTS], b: &[f64; PIVOTS]) -> f64 {
    (1..PIVOTS).fold(a[0] * b[0], |sum, k| sum + a[k] * b[k])
}

/// A symmetric block, given as its triangle, times a vector.
#[inline(always)]
fn apply<const PIVOTS: usize>(block: &[f64], vector: &[f64; PIVOTS]) -> [f64; PIVOTS] {
    std::array::from_fn(|row| dot(&std::array::from_fn(|column| block[row + column]), vector))
}

fn eliminate<const PIVOTS: usize, const BORDER: usize>(
    subtrees: &mut LeafSubtrees,
    batch: usize,
    diagonal: &[f64],
    bar: f64,
) {
    let LeafSubtrees { batches, links, is_refused, labels, targets, numbers, due, negatives, .. } = subtrees;
    let (batch, numbers) = (&batches[batch], &mut numbers[..]);
    let border = batch.border::<BORDER>();
    let length = triangle(PIVOTS) + PIVOTS * border;
    let labels = labels[batch.labels..].chunks_exact(1 + border);
    let targets = targets[batch.targets..].chunks_exact(triangle(border));
    let [mut columns, mut multipliers] = [[[0.0; PIVOTS]; LEAF_BORDER]; 2];
    for (position, (member, (labels, targets))) in batch.members.clone().zip(labels.zip(targets)).enumerate() {
        let (block, rows) = numbers[batch.numbers + position * length..][..length].split_at_mut(triangle(PIVOTS));
        let (rows, diagonal) = (rows.as_chunks_mut::<PIVOTS>().0, &diagonal[labels[0] as usize..][..PIVOTS]);
        let (a, last) = (block[0] + diagonal[0], block[triangle(PIVOTS) - 1] + diagonal[PIVOTS - 1]);
        let (determinant, adjugate) =
            if PIVOTS == 1 { (a, [1.0; 3]) } else { (a * last - block[1] * block[1], [last, -block[1], a]) };
        let largest =
            std::array::from_fn::<f64, PIVOTS, _>(|k| rows.iter().fold(0.0, |most, row| larger(most, row[k].abs())));
        let growth = apply(&adjugate.map(f64::abs), &largest);
        let is_stable = determinant.is_normal() && growth.iter().all(|growth| determinant.abs() >= bar * growth);
        if is_refused[member] || !is_stable {
            let [number, above] = links[member];
            due.push(number);
            is_refused[member] = true;
            if let Some(above) = is_refused.get_mut(above as usize) {
                *above = true;
            }
            continue;
        }
        *negatives += if determinant < 0.0 { 1 } else { PIVOTS * usize::from(a < 0.0) };
        let scale = 1.0 / determinant;
        let inverse = adjugate.map(|value| value * scale);
        block.copy_from_slice(&inverse[..triangle(PIVOTS)]);
        for ((row, column), multipliers) in rows.iter_mut().zip(&mut columns).zip(&mut multipliers) {
            (*column, *multipliers) = (*row, apply(&inverse, row));
            *row = *multipliers;
        }
        for (i, multipliers) in multipliers[..border].iter().enumerate() {
            for (&target, column) in targets[triangle(i)..][..=i].iter().zip(&columns) {
                numbers[target as usize] -= dot(multipliers, column);
            }
        }
    }
}

fn forward<const PIVOTS: usize, const BORDER: usize>(subtrees: &LeafSubtrees, batch: &Batch, vector: &mut [f64]) {
    for (first, border, inverse, rows) in subtrees.columns::<PIVOTS, BORDER>(batch) {
        let own = &mut vector[first..][..PIVOTS];
        let values = std::array::from_fn(|k| own[k]);
        own.copy_from_slice(&apply(inverse, &values));
        border.iter().zip(rows).for_each(|(&label, row)| vector[label as usize] -= dot(row, &values));
    }
}

fn backward<const PIVOTS: usize, const BORDER: usize>(subtrees: &LeafSubtrees, batch: &Batch, vector: &mut [f64]) {
    for (first, border, _, rows) in subtrees.columns::<PIVOTS, BORDER>(batch) {
        let mut sums = [0.0; PIVOTS];
        for (&label, row) in border.iter().zip(rows) {
            (0..PIVOTS).for_each(|k| sums[k] += row[k] * vector[label as usize]);
        }
        vector[first..][..PIVOTS].iter_mut().zip(sums).for_each(|(value, sum)| *value -= sum);
    }
}
