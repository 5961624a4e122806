//! Nested dissection along the levels of a breadth-first search (George and Liu, SIAM J. Numer. Anal. 15, 1978).
//!
//! On a grid, a level is a diagonal cut. That has fewer points than the straight cut which a multilevel method finds.

use std::ops::Range;

use super::NONE;
use super::ordering::Graph;
use crate::sorting::sort_by_key;

/// A piece of this many vertices is not cut.
const LEAF: usize = 16;
/// The searches of each piece. Each starts far from where those before it did.
const SEARCHES: usize = 3;
/// A cut leaves at least this share of a piece on each side, which bounds the depth.
const LEAST_SHARE: f64 = 0.1;

/// An order in which each cut follows the pieces that it parts.
pub(super) fn dissect_by_levels(graph: &Graph, weights: &[u32]) -> Vec<u32> {
    let count = weights.len();
    let mut order = Vec::from_iter(0..count as u32);
    let mut search =
        BreadthFirst { graph, weights, levels: vec![0; count], nearest: vec![0; count], queue: Vec::new() };
    let mut pieces = search.separate(&mut order, 0..count);
    while let Some(piece) = pieces.pop() {
        match search.cut(&mut order[piece.clone()]) {
            Some(kept) => pieces.extend(search.separate(&mut order, piece.start..piece.start + kept)),
            None => sort_by_key(&mut order[piece], |&vertex| graph.neighbours(vertex as usize).len()),
        }
    }
    order
}

struct BreadthFirst<'a> {
    graph: &'a Graph,
    weights: &'a [u32],
    /// `NONE` where the search has yet to go. The cuts made so far have 0, and so wall it in.
    levels: Vec<u32>,
    /// The distance to the nearest root of this piece's searches.
    nearest: Vec<u32>,
    queue: Vec<u32>,
}

impl BreadthFirst<'_> {
    /// Sorts a part of `order` into connected pieces, and says where they are.
    fn separate(&mut self, order: &mut [u32], part: Range<usize>) -> Vec<Range<usize>> {
        self.open(&order[part.clone()]);
        let mut pieces = Vec::new();
        for &vertex in &order[part.clone()] {
            if self.levels[vertex as usize] == NONE {
                let start = part.start + self.queue.len();
                self.spread(vertex);
                pieces.push(start..part.start + self.queue.len());
            }
        }
        order[part].copy_from_slice(&self.queue);
        pieces
    }

    /// Moves the best cut of a connected piece to its end, and says how many vertices come before it.
    fn cut(&mut self, piece: &mut [u32]) -> Option<usize> {
        let mut root = *piece.last().filter(|_| piece.len() > LEAF)?;
        piece.iter().for_each(|&vertex| self.nearest[vertex as usize] = NONE);
        let (mut least, mut best) = (f64::INFINITY, None);
        for _ in 0..SEARCHES {
            self.open(piece);
            self.spread(root);
            if let Some((cost, level)) = self.cheapest_level().filter(|cheapest| cheapest.0 < least) {
                let is_kept = |&vertex: &u32| self.levels[vertex as usize] != level || !self.leads_on(vertex);
                (least, best) = (cost, Some(self.queue.iter().copied().partition::<Vec<u32>, _>(is_kept)));
            }
            for vertex in piece.iter().map(|&vertex| vertex as usize) {
                self.nearest[vertex] = self.nearest[vertex].min(self.levels[vertex]);
            }
            root = *piece.iter().max_by_key(|&&vertex| self.nearest[vertex as usize])?;
        }
        let (kept, cut) = best?;
        cut.iter().for_each(|&vertex| self.levels[vertex as usize] = 0);
        piece[..kept.len()].copy_from_slice(&kept);
        piece[kept.len()..].copy_from_slice(&cut);
        Some(kept.len())
    }

    /// The level of the last search whose weight is least, over the product of the weights on its two sides.
    fn cheapest_level(&self) -> Option<(f64, u32)> {
        let weight = |vertex: &u32| f64::from(self.weights[*vertex as usize]);
        let total: f64 = self.queue.iter().map(weight).sum();
        let mut reached = 0.0;
        let levels = self.queue.chunk_by(|&a, &b| self.levels[a as usize] == self.levels[b as usize]);
        let costs = levels.zip(0..).filter_map(|(vertices, level)| {
            reached += vertices.iter().map(weight).sum::<f64>();
            let cut: f64 = vertices.iter().filter(|&&vertex| self.leads_on(vertex)).map(weight).sum();
            let (before, after) = (reached - cut, total - reached);
            (before.min(after) >= LEAST_SHARE * total).then(|| (cut / (before * after), level))
        });
        costs.min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// Whether it has a neighbour in the next level. If not, a cut does not need it.
    fn leads_on(&self, vertex: u32) -> bool {
        let next = self.levels[vertex as usize] + 1;
        self.graph.neighbours(vertex as usize).iter().any(|&other| self.levels[other as usize] == next)
    }

    fn open(&mut self, vertices: &[u32]) {
        vertices.iter().for_each(|&vertex| self.levels[vertex as usize] = NONE);
        self.queue.clear();
    }

    /// Adds all that `root` reaches to the queue, level by level.
    fn spread(&mut self, root: u32) {
        let mut next = self.queue.len();
        self.queue.push(root);
        self.levels[root as usize] = 0;
        while let Some(&vertex) = self.queue.get(next) {
            next += 1;
            for &other in self.graph.neighbours(vertex as usize) {
                if self.levels[other as usize] == NONE {
                    self.levels[other as usize] = self.levels[vertex as usize] + 1;
                    self.queue.push(other as u32);
                }
            }
        }
    }
}
