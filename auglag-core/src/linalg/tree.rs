//! The symbolic analysis: an order, and the tree of fronts that the factorisation walks.

use std::ops::Range;

use super::NONE;
use super::forest::{Link, best_order};
use super::ordering::{adjacency, inverse};
use super::pattern::{Buckets, Pattern, bucket};
use crate::memory::{self, Shortage};

/// A front: some pivots, and the border that their elimination updates.
#[derive(Clone, Debug)]
pub(super) struct Node {
    /// In `Tree::labels`: the pivots, then the border.
    pub labels: Range<u32>,
    pub pivots: u32,
    pub children: u32,
    pub parent: u32,
    /// In a [leaf subtree](super::leaf_subtrees), the most nodes on a path down from it, with itself. Else 0.
    pub height: u32,
    /// In `Tree::entries`. Those of all leaf subtrees come last.
    pub entries: Range<u32>,
    /// What the leaf subtrees of its part leave for it, among their numbers.
    pub sums: Range<u32>,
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
    /// For each entry of the matrix, front by front: its row and column in the front, and its slot.
    pub entries: Vec<[u32; 3]>,
}

impl Tree {
    /// Analyses the lower triangle `matrix`. Each of `pairs` stays in one front.
    ///
    /// Also returns the matrix's indices in the planned order of elimination. A label is a position in that.
    pub fn new(matrix: &Pattern, pairs: &[[u32; 2]]) -> Result<(Self, Vec<u32>), Shortage> {
        let size = matrix.lines();
        let (vertex_of, weights) = merge_pairs(size, pairs);
        let graph = adjacency(matrix, &vertex_of, weights.len());
        let (order, mut forest) = best_order(&graph, &weights);
        memory::check(forest.bytes())?;
        forest.find_leaf_subtrees();
        forest.chain_siblings();
        let (front_of_rank, links) = forest.amalgamate();
        let rank = inverse(&order);
        let front_of: Vec<u32> = vertex_of.iter().map(|&v| front_of_rank[rank[v as usize] as usize]).collect();
        let (sequence, _) = bucket(order.len(), vertex_of.iter().map(|&v| rank[v as usize]).zip(0u32..));
        Ok(Self::from_fronts(matrix, &sequence, &front_of, &links))
    }

    /// Builds the fronts, given the order within them, the front of each pivot, and the parent of each front, in postorder.
    fn from_fronts(matrix: &Pattern, sequence: &[u32], front_of: &[u32], links: &[Link]) -> (Self, Vec<u32>) {
        let (order, pivot_starts) =
            bucket(links.len(), sequence.iter().map(|&index| (front_of[index as usize], index)));
        let rank = inverse(&order);
        let entry_key = |front: usize| if links[front].is_in_leaf_subtree { links.len() + front } else { front };
        let key_of_rank =
            Vec::from_iter(order.iter().map(|&index| entry_key(front_of[index as usize] as usize) as u32));
        let mut entries = Buckets::new(2 * links.len());
        matrix.for_each(|i, j, _| entries.count(key_of_rank[rank[i].min(rank[j]) as usize]));
        entries.open();
        matrix.for_each(|i, j, slot| {
            let (row, column) = (rank[i].max(rank[j]), rank[i].min(rank[j]));
            entries.put(key_of_rank[column as usize], [row, column, slot as u32]);
        });
        let (entries, entry_starts) = entries.finish();
        let mut tree = Self { nodes: Vec::with_capacity(links.len()), entries, ..Self::default() };

        let (mut seen, mut place) = (vec![NONE; order.len()], vec![0; order.len()]);
        let mut waiting: Vec<usize> = Vec::new();
        for front in 0..links.len() {
            let own = pivot_starts[front]..pivot_starts[front + 1];
            let entries = entry_starts[entry_key(front)]..entry_starts[entry_key(front) + 1];
            let children = waiting.iter().rev().take_while(|&&child| links[child].parent == front as u32).count();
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
                *entry = [place[entry[0] as usize], entry[1] - own.start, entry[2]];
            }
            tree.places.resize(tree.labels.len(), 0);
            let Link { parent, is_in_leaf_subtree } = links[front];
            let below = waiting[first_child..].iter().map(|&child| tree.nodes[child].height).max().unwrap_or(0);
            let height = if is_in_leaf_subtree { below + 1 } else { 0 };
            for at in waiting.drain(first_child..).flat_map(|child| tree.nodes[child].border()) {
                tree.places[at] = place[tree.labels[at] as usize];
            }
            let labels = begin as u32..tree.labels.len() as u32;
            tree.nodes.push(Node {
                labels,
                pivots: own.len() as u32,
                children: children as u32,
                parent,
                height,
                entries,
                sums: 0..0,
            });
            if parent != NONE {
                waiting.push(front);
            }
        }
        (Self { size: order.len(), ..tree }, order)
    }
}

impl Node {
    pub fn is_root(&self) -> bool {
        self.parent == NONE
    }

    pub fn is_in_leaf_subtree(&self) -> bool {
        self.height > 0
    }

    pub fn border(&self) -> Range<usize> {
        (self.labels.start + self.pivots) as usize..self.labels.end as usize
    }
}

pub(super) fn span(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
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
