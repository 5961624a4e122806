//! The symbolic analysis: an order, and the tree of fronts that the factorisation walks.

use std::ops::Range;

use super::NONE;
use super::ordering::{Graph, adjacency, inverse, minimum_degree, nested_dissection};
use crate::pattern::{Pattern, bucket};

/// Up to this size, one dense front is faster than any ordering.
pub(super) const DENSE_SIZE: usize = 20;
/// A node with more children than this has those of like structure chained, which bounds the stack and lets them merge.
const MANY_CHILDREN: u32 = 8;
/// Nested dissection is tried if minimum degree leaves this many multiplications for each vertex and edge. With fewer,
/// finding that order takes longer than it can save in a solve.
const WORTH_DISSECTING: f64 = 5e3;

/// A front: some pivots, and the border that their elimination updates.
#[derive(Clone, Debug)]
pub(super) struct Node {
    /// In `Tree::labels`: the pivots, then the border.
    pub labels: Range<u32>,
    pub pivots: u32,
    pub children: u32,
    pub is_root: bool,
    /// In `Tree::entries`.
    pub entries: Range<u32>,
}

/// The fronts, children before parents.
#[derive(Debug, Default)]
pub(super) struct Tree {
    pub nodes: Vec<Node>,
    /// The number of lines in the matrix.
    pub size: usize,
    pub labels: Vec<u32>,
    /// For each label in a border, its place in the parent's front.
    pub places: Vec<u32>,
    /// For each entry of the matrix, front by front: its slot, and its row and column in the front.
    pub slots: Vec<u32>,
    pub entries: Vec<[u32; 2]>,
}

impl Tree {
    /// Analyses the lower triangle `matrix`. Each of `pairs` stays in one front.
    ///
    /// Also returns the matrix's indices in the planned order of elimination. A label is a position in that.
    pub fn new(matrix: &Pattern, pairs: &[[u32; 2]]) -> (Self, Vec<u32>) {
        let size = matrix.lines();
        if size == 0 {
            return Default::default();
        }
        if size <= DENSE_SIZE {
            return Self::from_fronts(matrix, &Vec::from_iter(0..size as u32), &vec![0; size], &[NONE]);
        }
        let (vertex_of, weights) = merge_pairs(size, pairs);
        let graph = adjacency(matrix, &vertex_of, weights.len());
        let (order, mut forest) = best_order(&graph, &weights);
        forest.chain_siblings();
        let (front_of_rank, parents) = forest.amalgamate();
        let rank = inverse(&order);
        let front_of: Vec<u32> = vertex_of.iter().map(|&v| front_of_rank[rank[v as usize] as usize]).collect();
        let (sequence, _) = bucket(order.len(), vertex_of.iter().map(|&v| rank[v as usize]).zip(0u32..));
        Self::from_fronts(matrix, &sequence, &front_of, &parents)
    }

    /// Builds the fronts, given the order within them, the front of each pivot, and the parent of each front, in postorder.
    fn from_fronts(matrix: &Pattern, sequence: &[u32], front_of: &[u32], parents: &[u32]) -> (Self, Vec<u32>) {
        let (order, pivot_starts) =
            bucket(parents.len(), sequence.iter().map(|&index| (front_of[index as usize], index)));
        let rank = inverse(&order);
        let ranked = matrix.entries().zip(0..).map(|([i, j], slot)| {
            let first = if rank[i as usize] < rank[j as usize] { i } else { j };
            (front_of[first as usize], [rank[(i ^ j ^ first) as usize], rank[first as usize], slot])
        });
        let (ranked, entry_starts) = bucket(parents.len(), ranked);
        let (entries, slots) = ranked.into_iter().map(|[row, column, slot]| ([row, column], slot)).unzip();
        let mut tree = Self { nodes: Vec::with_capacity(parents.len()), entries, slots, ..Self::default() };

        let (mut seen, mut place) = (vec![NONE; order.len()], vec![0; order.len()]);
        let mut waiting: Vec<usize> = Vec::new();
        for front in 0..parents.len() {
            let own = pivot_starts[front]..pivot_starts[front + 1];
            let entries = entry_starts[front]..entry_starts[front + 1];
            let children = waiting.iter().rev().take_while(|&&child| parents[child] == front as u32).count();
            let first_child = waiting.len() - children;
            let begin = tree.labels.len();
            tree.labels.extend(own.clone());
            let mut is_new = |r: u32| r >= own.end && std::mem::replace(&mut seen[r as usize], own.end) != own.end;
            tree.labels.extend(tree.entries[span(&entries)].iter().map(|entry| entry[0]).filter(|&r| is_new(r)));
            for at in waiting[first_child..].iter().flat_map(|&child| tree.nodes[child].border()) {
                if is_new(tree.labels[at]) {
                    tree.labels.push(tree.labels[at]);
                }
            }
            tree.labels[begin + own.len()..].sort_unstable();
            tree.labels[begin..].iter().zip(0..).for_each(|(&r, local)| place[r as usize] = local);
            for entry in &mut tree.entries[span(&entries)] {
                *entry = [place[entry[0] as usize], entry[1] - own.start];
            }
            tree.places.resize(tree.labels.len(), 0);
            for at in waiting.drain(first_child..).flat_map(|child| tree.nodes[child].border()) {
                tree.places[at] = place[tree.labels[at] as usize];
            }
            let is_root = parents[front] == NONE;
            let labels = begin as u32..tree.labels.len() as u32;
            tree.nodes.push(Node { labels, pivots: own.len() as u32, children: children as u32, is_root, entries });
            if !is_root {
                waiting.push(front);
            }
        }
        (Self { size: order.len(), ..tree }, order)
    }
}

impl Node {
    pub fn border(&self) -> Range<usize> {
        (self.labels.start + self.pivots) as usize..self.labels.end as usize
    }
}

pub(super) fn span(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

fn best_order(graph: &Graph, weights: &[u32]) -> (Vec<u32>, Forest) {
    let with_forest = |order: Vec<u32>| {
        let forest = Forest::new(graph, &order, weights);
        (order, forest)
    };
    let greedy = with_forest(minimum_degree(graph));
    let work = greedy.1.multiplications();
    let dissected = (work > WORTH_DISSECTING * graph.size() as f64).then(|| nested_dissection(graph)).flatten();
    dissected.map(with_forest).filter(|dissected| dissected.1.multiplications() < work).unwrap_or(greedy)
}

/// The elimination forest of the ordered graph. A parent comes after its children.
struct Forest {
    parents: Vec<u32>,
    pivots: Vec<u32>,
    borders: Vec<u32>,
}

impl Forest {
    fn new(graph: &Graph, order: &[u32], weights: &[u32]) -> Self {
        let rank = inverse(order);
        let pivots: Vec<u32> = order.iter().map(|&vertex| weights[vertex as usize]).collect();
        let (mut parents, mut borders, mut seen) =
            (vec![NONE; order.len()], vec![0; order.len()], vec![NONE; order.len()]);
        // Row k of the factor is the union of the paths from its entries up to k.
        for (k, &vertex) in (0u32..).zip(order) {
            for &neighbour in graph.neighbours(vertex as usize) {
                let mut at = rank[neighbour as usize] as usize;
                while at < k as usize && seen[at] != k {
                    seen[at] = k;
                    borders[at] += pivots[k as usize];
                    parents[at] = parents[at].min(k);
                    at = parents[at] as usize;
                }
            }
        }
        Self { parents, pivots, borders }
    }

    fn multiplications(&self) -> f64 {
        self.pivots
            .iter()
            .zip(&self.borders)
            .map(|(&pivots, &border)| f64::from(pivots) * f64::from(border).powi(2) / 2.0)
            .sum()
    }

    fn chain_siblings(&mut self) {
        let mut children = vec![0u32; self.parents.len()];
        self.parents.iter().filter(|&&parent| parent != NONE).for_each(|&parent| children[parent as usize] += 1);
        let mut last_child = vec![NONE; self.parents.len()];
        for node in 0..self.parents.len() {
            let parent = self.parents[node] as usize;
            if self.parents[node] == NONE || children[parent] <= MANY_CHILDREN {
                continue;
            }
            let whole = self.pivots[parent] + self.borders[parent];
            if 4 * self.borders[node] >= 3 * whole {
                self.borders[node] = whole;
                let previous = std::mem::replace(&mut last_child[parent], node as u32);
                if previous != NONE {
                    self.parents[previous as usize] = node as u32;
                }
            }
        }
    }

    /// Merges nodes into their parents where that is cheaper. Returns each node's front, and each front's parent.
    fn amalgamate(mut self) -> (Vec<u32>, Vec<u32>) {
        let count = self.parents.len();
        let mut merged = vec![false; count];
        // How many fronts each subtree holds.
        let mut fronts = vec![0u32; count];
        let mut total = 0;
        for node in 0..count {
            if self.parents[node] == NONE {
                fronts[node] += 1;
                total += fronts[node];
                continue;
            }
            let parent = self.parents[node] as usize;
            let apart = cost(self.pivots[node], self.borders[node]) + cost(self.pivots[parent], self.borders[parent]);
            merged[node] = cost(self.pivots[node] + self.pivots[parent], self.borders[parent]) <= apart;
            if merged[node] {
                self.pivots[parent] += self.pivots[node];
            } else {
                fronts[node] += 1;
            }
            fronts[parent] += fronts[node];
        }
        // From the top down, each subtree takes the last numbers that its parent has left: a postorder.
        let (mut front_of, mut end_of) = (vec![0; count], vec![0; count]);
        let mut parents = vec![NONE; total as usize];
        for node in (0..count).rev() {
            let parent = self.parents[node] as usize;
            let above = if self.parents[node] == NONE { NONE } else { front_of[parent] };
            let room = if above == NONE { &mut total } else { &mut end_of[parent] };
            let end = *room;
            *room -= fronts[node];
            (front_of[node], end_of[node]) = if merged[node] { (above, end) } else { (end - 1, end - 1) };
            if !merged[node] {
                parents[end as usize - 1] = above;
            }
        }
        (front_of, parents)
    }
}

/// The relative cost of a front in one Newton step: overhead, passing the border on, solves, and elimination.
///
/// The weights are fitted to instruction counts on power grids and on control problems.
pub(super) fn cost(pivots: u32, border: u32) -> f64 {
    let (p, b) = (f64::from(pivots), f64::from(border));
    200.0 + 12.0 * b + 0.5 * b * b + 14.0 * p * (b + p / 2.0) + 0.06 * p * (b * b + b * p + p * p / 3.0)
}

fn merge_pairs(size: usize, pairs: &[[u32; 2]]) -> (Vec<u32>, Vec<u32>) {
    let mut vertex_of = vec![NONE; size];
    pairs.iter().for_each(|&[low, high]| vertex_of[high as usize] = low);
    let mut weights = Vec::with_capacity(size - pairs.len());
    for index in 0..size {
        if vertex_of[index] == NONE {
            vertex_of[index] = weights.len() as u32;
            weights.push(1);
        } else {
            vertex_of[index] = vertex_of[vertex_of[index] as usize];
            weights[vertex_of[index] as usize] += 1;
        }
    }
    (vertex_of, weights)
}
