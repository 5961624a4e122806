//! The elimination forest of an ordered graph, and its merging into fronts.

use super::NONE;
use super::fill::parents_and_borders;
use super::leaf_subtrees::LEAF_BORDER;
use super::levels::dissect_by_levels;
use super::ordering::{Graph, minimum_degree, nested_dissection};

/// A node with more children than this has those of like structure chained, which bounds the stack and lets them merge.
const MANY_CHILDREN: u32 = 8;
/// A dissection is tried if this many multiplications are left for each vertex and edge. With fewer, finding that order
/// takes longer than it can save in a solve.
const WORTH_LEVELS: f64 = 4e2;
const WORTH_MULTILEVEL: f64 = 5e3;
/// The most pivots in a leaf subtree. A node that is refused takes all above it along.
const MOST_LEAF_PIVOTS: u32 = 32;
/// With fewer nodes than this in leaf subtrees, planning them costs more than it saves.
const FEWEST_LEAF_NODES: usize = 400;
/// Above this size, a front's [`cost`] goes by the second weights.
const LARGE_FRONT: u32 = 128;
const SMALL_WEIGHTS: [f64; 3] = [0.5, 14.0, 0.06];
const LARGE_WEIGHTS: [f64; 3] = [1.2, 6.0, 0.025];

pub(super) fn best_order(graph: &Graph, weights: &[u32]) -> (Vec<u32>, Forest) {
    let order = minimum_degree(graph);
    let forest = Forest::new(graph, &order, weights);
    let (greedy_work, size) = (forest.multiplications(), graph.size() as f64);
    let better = |best: (Vec<u32>, Forest), order: Vec<u32>| {
        let forest = Forest::new(graph, &order, weights);
        if forest.multiplications() < best.1.multiplications() { (order, forest) } else { best }
    };
    let mut best = (order, forest);
    if greedy_work > WORTH_LEVELS * size {
        best = better(best, dissect_by_levels(graph, weights));
    }
    // The more that one dissection has gained, the less is left for the other.
    let work = best.1.multiplications();
    let is_promising = work * (work / greedy_work).powi(2) > WORTH_MULTILEVEL * size;
    is_promising.then(|| nested_dissection(graph)).flatten().into_iter().fold(best, better)
}

/// A front's place in the tree.
#[derive(Clone, Copy, Debug)]
pub(super) struct Link {
    pub parent: u32,
    pub is_in_leaf_subtree: bool,
}

/// The elimination forest of the ordered graph. A parent comes after its children.
pub(super) struct Forest {
    parents: Vec<u32>,
    pivots: Vec<u32>,
    borders: Vec<u32>,
    is_in_leaf_subtree: Vec<bool>,
}

impl Forest {
    fn new(graph: &Graph, order: &[u32], weights: &[u32]) -> Self {
        let pivots: Vec<u32> = order.iter().map(|&vertex| weights[vertex as usize]).collect();
        let (parents, borders) = parents_and_borders(graph, order, &pivots);
        Self { parents, pivots, borders, is_in_leaf_subtree: vec![false; order.len()] }
    }

    /// About the memory of the factor, and of its largest front.
    pub fn bytes(&self) -> f64 {
        let columns =
            self.pivots.iter().zip(&self.borders).map(|(&pivots, &border)| f64::from(pivots) * f64::from(border));
        let largest = self.borders.iter().max().map_or(0.0, |&border| f64::from(border));
        size_of::<f64>() as f64 * (columns.sum::<f64>() + largest * largest)
    }

    fn multiplications(&self) -> f64 {
        self.pivots
            .iter()
            .zip(&self.borders)
            .map(|(&pivots, &border)| f64::from(pivots) * f64::from(border).powi(2) / 2.0)
            .sum()
    }

    /// Marks the nodes that need no [front](super::leaf_subtrees).
    pub fn find_leaf_subtrees(&mut self) {
        let mut below = vec![0u32; self.parents.len()];
        for node in (0..self.parents.len()).filter(|&node| self.parents[node] != NONE) {
            let size = if self.borders[node] <= LEAF_BORDER as u32 { below[node] + self.pivots[node] } else { NONE };
            self.is_in_leaf_subtree[node] = size <= MOST_LEAF_PIVOTS;
            let above = &mut below[self.parents[node] as usize];
            *above = above.saturating_add(size).min(MOST_LEAF_PIVOTS);
        }
        if self.is_in_leaf_subtree.iter().filter(|&&is_in_leaf_subtree| is_in_leaf_subtree).count() < FEWEST_LEAF_NODES
        {
            self.is_in_leaf_subtree.fill(false);
        }
    }

    pub fn chain_siblings(&mut self) {
        let mut children = vec![0u32; self.parents.len()];
        let parents = self
            .parents
            .iter()
            .zip(&self.is_in_leaf_subtree)
            .filter(|&(&parent, &is_in_leaf_subtree)| parent != NONE && !is_in_leaf_subtree);
        parents.for_each(|(&parent, _)| children[parent as usize] += 1);
        let mut last_child = vec![NONE; self.parents.len()];
        for node in 0..self.parents.len() {
            let parent = self.parents[node] as usize;
            if self.parents[node] == NONE || self.is_in_leaf_subtree[node] || children[parent] <= MANY_CHILDREN {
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

    /// Merges nodes into their parents where that is cheaper. Returns each node's front, and the fronts.
    pub fn amalgamate(mut self) -> (Vec<u32>, Vec<Link>) {
        let count = self.parents.len();
        let mut merged = vec![false; count];
        // How many fronts each subtree holds.
        let mut fronts = vec![0u32; count];
        let mut total = 0;
        // What each front spends on the zeros that merging has put into it.
        let mut waste = vec![0.0; count];
        for node in 0..count {
            if self.parents[node] == NONE {
                fronts[node] += 1;
                total += fronts[node];
                continue;
            }
            let parent = self.parents[node] as usize;
            if self.is_in_leaf_subtree[node] {
                fronts[node] += 1;
                fronts[parent] += fronts[node];
                continue;
            }
            let (pivots, border) = (self.pivots[node] + self.pivots[parent], self.borders[parent]);
            let is_large = pivots + border > LARGE_FRONT;
            let cost =
                |pivots, border| weighted_cost(pivots, border, if is_large { LARGE_WEIGHTS } else { SMALL_WEIGHTS });
            let overhead = cost(0, self.borders[node]);
            let saving =
                cost(self.pivots[node], self.borders[node]) + cost(self.pivots[parent], border) - cost(pivots, border);
            let wasted = waste[node] + waste[parent] + overhead - saving;
            let adds_zeros = saving < overhead - 1.0;
            // Along a chain each merge saves a little, long after a fresh front would have saved more.
            merged[node] =
                saving >= 0.0 && !(is_large && wasted > cost(0, self.borders[node].max(border)) && adds_zeros);
            if merged[node] {
                self.pivots[parent] = pivots;
                waste[parent] = wasted;
            } else {
                fronts[node] += 1;
            }
            fronts[parent] += fronts[node];
        }
        // From the top down, each subtree takes the last numbers that its parent has left: a postorder.
        let (mut front_of, mut end_of) = (vec![0; count], vec![0; count]);
        let mut links = vec![Link { parent: NONE, is_in_leaf_subtree: false }; total as usize];
        for node in (0..count).rev() {
            let parent = self.parents[node] as usize;
            let above = if self.parents[node] == NONE { NONE } else { front_of[parent] };
            let room = if above == NONE { &mut total } else { &mut end_of[parent] };
            let end = *room;
            *room -= fronts[node];
            (front_of[node], end_of[node]) = if merged[node] { (above, end) } else { (end - 1, end - 1) };
            if !merged[node] {
                links[end as usize - 1] = Link { parent: above, is_in_leaf_subtree: self.is_in_leaf_subtree[node] };
            }
        }
        (front_of, links)
    }
}

/// The relative cost of a front in one Newton step: overhead, passing the border on, solves, and elimination.
///
/// The weights for small fronts are fitted to instruction counts on power grids and on control problems. In large
/// ones, arithmetic is cheaper and memory dearer.
pub(super) fn cost(pivots: u32, border: u32) -> f64 {
    weighted_cost(pivots, border, if pivots + border > LARGE_FRONT { LARGE_WEIGHTS } else { SMALL_WEIGHTS })
}

fn weighted_cost(pivots: u32, border: u32, [passing, solving, eliminating]: [f64; 3]) -> f64 {
    let (p, b) = (f64::from(pivots), f64::from(border));
    200.0 + 12.0 * b + passing * b * b + solving * p * (b + p / 2.0) + eliminating * p * (b * b + b * p + p * p / 3.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::ordering::adjacency;
    use crate::linalg::pattern::Pattern;

    fn graph_of(count: u32, edges: &[[u32; 2]]) -> Graph {
        let (pattern, _) = Pattern::from_entries(count as usize, edges.iter().copied());
        adjacency(&pattern, &Vec::from_iter(0..count), count as usize)
    }

    fn work(graph: &Graph, order: &[u32]) -> f64 {
        Forest::new(graph, order, &vec![1; order.len()]).multiplications()
    }

    #[test]
    fn diagonal_cuts_halve_the_work_on_a_cube() {
        const N: u32 = 16;
        let behind = |at: u32| {
            [1, N, N * N].into_iter().filter(move |step| !(at / step).is_multiple_of(N)).map(move |s| [at, at - s])
        };
        let graph = graph_of(N.pow(3), &Vec::from_iter((0..N.pow(3)).flat_map(behind)));
        let (order, _) = best_order(&graph, &[1; N.pow(3) as usize]);
        assert!(work(&graph, &order) < 0.55 * work(&graph, &minimum_degree(&graph)));
    }

    #[test]
    fn borders_are_those_of_an_elimination_by_hand() {
        let weights = Vec::from_iter((0..40).map(|vertex| 1 + vertex % 2));
        for seed in 1..30 {
            let edges =
                Vec::from_iter((1..40).filter(|at| at % 7 != seed % 7).map(|at| [at, at * at * seed % 101 % at]));
            let edges = [edges, Vec::from_iter((1..seed).map(|k| [40 - k, k * seed % (40 - k)]))].concat();
            let mut later = vec![std::collections::BTreeSet::new(); 40];
            edges.iter().for_each(|&[high, low]| _ = later[low as usize].insert(high));
            let forest = Forest::new(&graph_of(40, &edges), &Vec::from_iter(0..40), &weights);
            for vertex in 0..40 {
                let mut border = later[vertex].clone();
                assert_eq!(forest.borders[vertex], border.iter().map(|&other| weights[other as usize]).sum());
                assert_eq!(forest.parents[vertex], border.pop_first().unwrap_or(NONE));
                later.get_mut(forest.parents[vertex] as usize).into_iter().for_each(|above| above.extend(&border));
            }
        }
    }

    #[test]
    fn levels_order_each_vertex_once_in_any_graph() {
        let path = Vec::from_iter((1..200).map(|at| [at, at - 1]));
        let star = Vec::from_iter((1..200).map(|at| [at, 0]));
        let scattered = Vec::from_iter((1..200).filter(|at| at % 3 > 0).map(|at| [at, at * at * 7 % 101 % at]));
        for edges in [Vec::new(), [&path[..], &star].concat(), path, star, scattered] {
            let mut order = dissect_by_levels(&graph_of(200, &edges), &[1; 200]);
            order.sort_unstable();
            assert_eq!(order, Vec::from_iter(0..200));
        }
    }
}
