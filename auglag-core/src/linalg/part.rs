//! The numerical factorisation of one part of the tree, with memory of its own.

use std::ops::Range;

use super::contribution::{add_in_runs, add_singly};
use super::forest::cost;
use super::front::{Bench, stride};
use super::lanes::{WIDTH, vectorised};
use super::leaf_subtrees::LeafSubtrees;
use super::lower::Lower;
use super::one_front::DENSE_SIZE;
use super::tree::{Tree, span};
use super::{Breakdown, Threads};
use crate::memory::{self, Shortage};

/// Pivots that are put off make fronts grow. Memory for this many times the planned sizes is set aside.
const HEADROOM: usize = 3;
/// A front may take in this many delayed pivots, beyond twice its planned size.
const MOST_DELAYED: usize = 200;
/// Pivots that are put off may add this much [`cost`], however little is planned.
const LEAST_BUDGET: f64 = 1e5;
/// The cost of trying a delayed pivot again, for each entry of its line: several passes, across the columns.
const SEARCH_COST: f64 = 50.0;
/// A contribution block of up to this size is copied in one piece, with its gaps.
const SHORT_BORDER: usize = 24;

/// The matrix's numbers, and how to choose pivots.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub tree: &'a Tree,
    pub values: &'a [f64],
    pub diagonal: &'a [f64],
    /// The threshold, and what counts as a good pivot.
    pub bars: [f64; 2],
    /// Pivots that are put off may add this many times the planned work. After that, a front takes the best that it has,
    /// and leaves the error to the refinement of the solves.
    pub budget: f64,
}

/// What a front leaves for its parent: a lower triangle, over its delayed pivots and its border.
#[derive(Clone, Copy, Debug)]
struct ContributionBlock {
    node: u32,
    delayed: u32,
    /// The distance from one diagonal element to the next, or 0 if the columns follow each other with no gaps.
    step: u32,
    /// Where it starts on the stack.
    start: usize,
}

#[derive(Debug, Default)]
pub(super) struct Part {
    /// The matrix's index and the label of each pivot that is eliminated here, unless it is put off. Those of a branch
    /// go by index, since a large vector is fetched much faster in order.
    pivots: Vec<[u32; 2]>,
    /// How many labels it has. Those come first.
    pub size: usize,
    /// For each label, the diagonal or a right-hand side.
    pub vector: Vec<f64>,
    pub bench: Bench,
    pub lower: Lower,
    pub leaf_subtrees: Option<Box<LeafSubtrees>>,
    blocks: Vec<ContributionBlock>,
    stack: Vec<f64>,
    /// The labels of the blocks' delayed pivots.
    delayed: Vec<u32>,
    places: Vec<u32>,
    runs: Vec<u32>,
    /// How many of its contribution blocks, and of their delayed pivots, another part has taken over.
    handed_over: [usize; 2],
    /// The [`cost`] with no pivot put off, and what is left of this factorisation's budget.
    planned: f64,
    budget: f64,
}

impl Part {
    /// Sets memory aside for `nodes`. Those that are not `is_own` are the roots of other parts.
    pub fn new(
        tree: &mut Tree,
        nodes: impl Iterator<Item = (usize, bool)> + Clone,
        indices: &[u32],
        own: usize,
    ) -> Result<Self, Shortage> {
        let mut pivots: Vec<[u32; 2]> = indices[..own].iter().zip(0..).map(|(&index, label)| [index, label]).collect();
        if own < tree.size {
            super::sort_by_first(&mut pivots);
        }
        let leaf_subtrees =
            LeafSubtrees::new(tree, nodes.clone().filter_map(|(number, is_own)| is_own.then_some(number)));
        let (mut largest, mut vectors, mut labels, mut count) = (0, 0, 0, 0);
        let (mut heights, mut stack, mut deepest) = (Vec::new(), 0, 0);
        let mut planned = 0.0;
        for (number, is_own) in nodes {
            let node = &tree.nodes[number];
            let stride = stride(node.labels.len());
            if is_own {
                count += 1;
                planned += cost(node.pivots, node.border().len() as u32);
                largest = largest.max(node.labels.len());
                labels += node.labels.len();
                vectors += node.pivots as usize * stride / WIDTH;
                heights.truncate(heights.len() - node.children as usize);
            }
            deepest = deepest.max(heights.len() + 1);
            if !node.is_root() {
                heights.push(heights.last().unwrap_or(&0) + node.border().len() * stride);
                stack = stack.max(heights[heights.len() - 1]);
            }
        }
        let spare = if tree.nodes.len() > 1 { 2 * DENSE_SIZE } else { 0 };
        let largest = tree.size.min(largest + largest.min(MOST_DELAYED) + spare);
        let most_delayed = if spare > 0 { largest + deepest } else { 0 };
        let numbers = HEADROOM as f64 * (WIDTH as f64 * vectors as f64 + stack as f64) + (largest as f64).powi(2);
        memory::check(numbers * size_of::<f64>() as f64)?;
        Ok(Self {
            vector: Vec::with_capacity(indices.len() + most_delayed),
            bench: Bench::new(largest, own + most_delayed),
            lower: Lower {
                shapes: Vec::with_capacity(count),
                labels: Vec::with_capacity(HEADROOM * labels + spare * spare),
                columns: Vec::with_capacity(HEADROOM * vectors + spare * spare),
                length: 0,
                local: Vec::with_capacity(largest / WIDTH + 3),
            },
            blocks: Vec::with_capacity(if spare > 0 { deepest } else { 0 }),
            stack: Vec::with_capacity(HEADROOM * stack + spare * spare),
            delayed: Vec::with_capacity(most_delayed),
            places: Vec::with_capacity(if spare > 0 { largest } else { 0 }),
            runs: Vec::with_capacity(if largest > SHORT_BORDER { largest + 1 } else { 0 }),
            pivots,
            size: indices.len(),
            leaf_subtrees,
            handed_over: [0; 2],
            planned,
            budget: 0.0,
        })
    }

    /// How many pivots it has.
    pub fn own(&self) -> usize {
        self.pivots.len()
    }

    /// Puts its own elements of `vector` under their labels, and zeros under the others, up to `length`.
    pub fn gather(&mut self, vector: &[f64], length: usize) {
        self.vector.resize(self.own(), 0.0);
        let own = &mut self.vector[..];
        self.pivots.iter().for_each(|&[index, label]| own[label as usize] = vector[index as usize]);
        self.vector.resize(length, 0.0);
    }

    pub fn scatter(&self, vector: &mut [f64]) {
        let own = &self.vector[..];
        self.pivots.iter().for_each(|&[index, label]| vector[index as usize] = own[label as usize]);
    }

    pub fn begin(&mut self, task: Task<'_>) {
        self.gather(task.diagonal, self.own());
        self.blocks.clear();
        self.stack.clear();
        self.delayed.clear();
        self.handed_over = [0; 2];
        self.budget = LEAST_BUDGET + task.budget * self.planned;
        self.lower.shapes.clear();
        self.lower.labels.clear();
        self.lower.length = 0;
        self.bench.forget();
        if let Some(leaf_subtrees) = &mut self.leaf_subtrees {
            leaf_subtrees.factor(task.values, &self.vector, task.bars[0]);
        }
    }

    pub fn is_over_budget(&self) -> bool {
        self.budget < 0.0
    }

    pub fn negatives(&self) -> usize {
        self.bench.negatives + self.leaf_subtrees.as_ref().map_or(0, |leaf_subtrees| leaf_subtrees.negatives)
    }

    /// Takes over what `other` has left from its nodes before `end`. `adopt` gives a delayed pivot its label here.
    pub fn take_over(&mut self, other: &mut Self, end: usize, mut adopt: impl FnMut(u32) -> u32) {
        let [next, next_delayed] = &mut other.handed_over;
        while let Some(&block) = other.blocks.get(*next).filter(|block| (block.node as usize) < end) {
            *next += 1;
            let end = other.blocks.get(*next).map_or(other.stack.len(), |following| following.start);
            self.blocks.push(ContributionBlock { start: self.stack.len(), ..block });
            self.stack.extend_from_slice(&other.stack[block.start..end]);
            self.delayed
                .extend(other.delayed[*next_delayed..][..block.delayed as usize].iter().map(|&label| adopt(label)));
            *next_delayed += block.delayed as usize;
        }
    }

    pub fn factor(&mut self, task: Task<'_>, mut nodes: Range<usize>, threads: &Threads) -> Result<(), Breakdown> {
        vectorised(
            #[inline(always)]
            || {
                while let Some(number) = match &mut self.leaf_subtrees {
                    Some(leaf_subtrees) => leaf_subtrees.next_front(nodes.end),
                    None => nodes.next(),
                } {
                    self.factor_front(task, number, threads)?;
                }
                Ok(())
            },
        )
    }

    /// Sums a node's own entries and its children's contribution blocks into a front, and eliminates what it can.
    #[inline(always)]
    fn factor_front(&mut self, task: Task<'_>, number: usize, threads: &Threads) -> Result<(), Breakdown> {
        let (tree, node) = (task.tree, &task.tree.nodes[number]);
        let is_child = |block: &&ContributionBlock| tree.nodes[block.node as usize].parent as usize == number;
        let first_child = self.blocks.len() - self.blocks.iter().rev().take_while(is_child).count();
        let children = &self.blocks[first_child..];
        let delayed: usize = children.iter().map(|child| child.delayed as usize).sum();
        if delayed > MOST_DELAYED + 2 * node.labels.len() {
            return Err(Breakdown::Crowded);
        }
        self.bench.labels.clear();
        if delayed > 0 {
            self.bench.labels.extend(self.delayed.drain(self.delayed.len() - delayed..));
        }
        self.bench.labels.extend_from_slice(&tree.labels[span(&node.labels)]);
        let mut front = self.bench.open(threads);
        let (size, stride) = (front.labels.len(), front.height * WIDTH);

        let matrix = front.values.as_flattened_mut();
        let own = &mut matrix[delayed * (stride + 1)..];
        for &[row, column, slot] in if node.is_in_leaf_subtree() { &[] } else { &tree.entries[span(&node.entries)] } {
            own[column as usize * stride + row as usize] = task.values[slot as usize];
        }
        let first = tree.labels[node.labels.start as usize] as usize;
        for (pivot, value) in self.vector[first..][..node.pivots as usize].iter().enumerate() {
            own[pivot * (stride + 1)] += value;
        }
        if let Some(leaf_subtrees) = &self.leaf_subtrees {
            leaf_subtrees.add_to(node, own, stride);
        }
        let mut next_delayed = 0;
        for child in children {
            let mut places = &tree.places[tree.nodes[child.node as usize].border()];
            if delayed > 0 {
                self.places.clear();
                self.places.extend(next_delayed..next_delayed + child.delayed);
                self.places.extend(places.iter().map(|place| place + delayed as u32));
                next_delayed += child.delayed;
                places = &self.places;
            }
            match child.step {
                0 => add_in_runs(&self.stack[child.start..], places, &mut self.runs, matrix, stride, threads),
                step => add_singly(&self.stack[child.start..], step as usize, places, matrix, stride),
            }
        }
        if let Some(child) = children.first() {
            self.stack.truncate(child.start);
        }
        self.blocks.truncate(first_child);

        let candidates = delayed + node.pivots as usize;
        if delayed > 0 {
            let border = node.border().len() as u32;
            self.budget -=
                cost(candidates as u32, border) - cost(node.pivots, border) + SEARCH_COST * (delayed * size) as f64;
        }
        let mut pivots = front.eliminate(candidates, task.bars, threads);
        if pivots < candidates && self.budget < 0.0 {
            pivots = front.eliminate_regardless(candidates, threads);
        }
        if pivots < candidates && size == candidates {
            return Err(Breakdown::Singular);
        }
        self.lower.push(&front, pivots);
        if node.is_root() {
            return Ok(());
        }
        let (matrix, start) = (front.values.as_flattened(), self.stack.len());
        let step = if size - pivots <= SHORT_BORDER && stride <= 2 * SHORT_BORDER {
            self.stack.extend_from_slice(matrix.get(pivots * (stride + 1)..size * stride).unwrap_or_default());
            stride as u32 + 1
        } else {
            (pivots..size).for_each(|j| self.stack.extend_from_slice(&matrix[j * stride..][j..size]));
            0
        };
        self.blocks.push(ContributionBlock { node: number as u32, delayed: (candidates - pivots) as u32, step, start });
        if pivots < candidates {
            self.delayed.extend_from_slice(&front.labels[pivots..candidates]);
        }
        Ok(())
    }
}
