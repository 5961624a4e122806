//! The factorisation over the whole tree of fronts, and its solves.
//!
//! The tree is cut into a trunk, and branches that share nothing. The cut goes by the work alone, and the trunk takes
//! in the branches' results in one order, so the bits are the same on any number of threads.

use std::ops::Range;

use super::Threads;
use super::forest::cost;
use super::front::bars;
use super::lanes::vectorised;
use super::part::{Part, Task};
use super::pattern::Pattern;
use super::tree::{Tree, span};
use super::{Breakdown, NONE};
use crate::memory::Shortage;
use crate::sorting::sort_by_key;

/// A subtree with more than this share of the work has its root in the trunk.
const LARGEST_SHARE: f64 = 0.125;
/// A tree with less [`cost`] than this is done before another thread is awake.
const LEAST_SHARED: f64 = 2e6;
/// The share of a front's cost that a node of a leaf subtree has.
const LEAF_COST: f64 = 0.2;

#[derive(Debug)]
struct Branch {
    part: Part,
    /// Runs of whole subtrees.
    nodes: Vec<Range<usize>>,
    /// Each label that the trunk has too, with the trunk's: first those in the borders, then the delayed pivots.
    links: Vec<[u32; 2]>,
    outcome: Result<(), Breakdown>,
}

/// P A Pᵀ = L D Lᵀ, with 1×1 and 2×2 blocks in D.
#[derive(Debug)]
pub(super) struct Multifrontal {
    tree: Tree,
    branches: Vec<Branch>,
    trunk: Part,
    /// The trunk's labels, with the pivots that the branches put off.
    trunk_size: usize,
    threads: Threads,
}

impl Multifrontal {
    /// Plans for matrices whose lower triangle has this pattern. Each of `pairs` is eliminated in one front.
    pub fn new(matrix: &Pattern, pairs: &[[u32; 2]], threads: &Threads) -> Result<Self, Shortage> {
        let (mut tree, order) = Tree::new(matrix, pairs)?;
        let (cuts, size) = (cut(&tree), tree.size);
        let (trunk, branches) = if cuts.is_empty() {
            let nodes = (0..tree.nodes.len()).map(|number| (number, true));
            (Part::new(&mut tree, nodes, &order, size)?, Vec::new())
        } else {
            split(&mut tree, &order, cuts)?
        };
        if let Some(first) = tree.nodes.iter().find(|node| node.is_in_leaf_subtree()) {
            tree.entries.truncate(first.entries.start as usize);
            tree.entries.shrink_to_fit();
        }
        Ok(Self { tree, branches, trunk_size: trunk.own(), trunk, threads: threads.clone() })
    }

    pub fn is_dense(&self) -> bool {
        self.tree.nodes.len() == 1
    }

    /// Whether the last factorisation had to take pivots below its threshold, to keep its work bounded.
    pub fn is_over_budget(&self) -> bool {
        self.trunk.is_over_budget() || self.branches.iter().any(|branch| branch.part.is_over_budget())
    }

    pub fn factor(
        &mut self,
        values: &[f64],
        diagonal: &[f64],
        threshold: f64,
        budget: f64,
    ) -> Result<usize, Breakdown> {
        let task = Task { tree: &self.tree, values, diagonal, bars: bars(threshold), budget };
        self.threads.for_each(self.branches.iter_mut(), |Branch { part, nodes, outcome, .. }| {
            part.begin(task);
            *outcome = nodes.iter().try_for_each(|nodes| part.factor(task, nodes.clone(), &Threads::ONE));
        });
        self.trunk.begin(task);
        self.trunk_size = self.trunk.own();
        let (mut next, mut negatives) = (0, 0);
        for Branch { part, nodes, links, outcome } in &mut self.branches {
            (*outcome)?;
            negatives += part.negatives();
            links.truncate(part.size - part.own());
            for nodes in nodes {
                self.trunk.factor(task, next..nodes.start, &self.threads)?;
                self.trunk.take_over(part, nodes.end, |label| {
                    links.push([label, self.trunk_size as u32]);
                    self.trunk_size += 1;
                    self.trunk_size as u32 - 1
                });
                next = nodes.end;
            }
        }
        self.trunk.factor(task, next..self.tree.nodes.len(), &self.threads)?;
        Ok(negatives + self.trunk.negatives())
    }

    /// Overwrites `vector` with the solution for it.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let trunk = &mut self.trunk;
        self.threads.for_each(self.branches.iter_mut(), |Branch { part, .. }| {
            part.gather(vector, part.size);
            forward(part);
        });
        trunk.gather(vector, self.trunk_size);
        for Branch { part, links, .. } in &self.branches {
            links.iter().for_each(|&[own, shared]| trunk.vector[shared as usize] += part.vector[own as usize]);
        }
        forward(trunk);
        backward(trunk);
        self.threads.for_each(self.branches.iter_mut(), |Branch { part, links, .. }| {
            links.iter().for_each(|&[own, shared]| part.vector[own as usize] = trunk.vector[shared as usize]);
            backward(part);
        });
        self.branches.iter().map(|branch| &branch.part).chain([&*trunk]).for_each(|part| part.scatter(vector));
    }
}

fn forward(part: &mut Part) {
    part.leaf_subtrees.iter().for_each(|subtrees| subtrees.forward(&mut part.vector));
    vectorised(
        #[inline(always)]
        || part.lower.forward(&part.bench.inverses, &mut part.vector),
    );
}

fn backward(part: &mut Part) {
    vectorised(
        #[inline(always)]
        || part.lower.backward(&mut part.vector),
    );
    part.leaf_subtrees.iter().for_each(|subtrees| subtrees.backward(&mut part.vector));
}

/// The nodes of each branch, in the tree's order. There are none if the tree is small, or nearly a chain.
fn cut(tree: &Tree) -> Vec<Vec<Range<usize>>> {
    let costs = tree.nodes.iter().map(|node| {
        cost(node.pivots, node.border().len() as u32) * if node.is_in_leaf_subtree() { LEAF_COST } else { 1.0 }
    });
    let total: f64 = costs.clone().sum();
    if total < LEAST_SHARED {
        return Vec::new();
    }
    // The subtrees that wait for their parents, and those that are whole: each with its nodes and its work.
    let (mut waiting, mut whole) = (Vec::<(Range<usize>, f64)>::new(), Vec::new());
    for (number, (node, own)) in tree.nodes.iter().zip(costs).enumerate() {
        let children = waiting.drain(waiting.len() - node.children as usize..);
        let first = children.as_slice().first().map_or(number, |child| child.0.start);
        let work = own + children.as_slice().iter().map(|child| child.1).sum::<f64>();
        let is_light = |work: f64| work <= LARGEST_SHARE * total;
        // Leaf subtrees stay with the front that they add to.
        let may_part = |nodes: &Range<usize>| !tree.nodes[nodes.end - 1].is_in_leaf_subtree();
        whole.extend(children.filter(|child| is_light(child.1) && !is_light(work) && may_part(&child.0)));
        if !node.is_root() {
            waiting.push((first..number + 1, work));
        } else if is_light(work) {
            whole.push((first..number + 1, work));
        }
    }
    sort_by_key(&mut whole, |subtree| subtree.0.start);

    let (mut branches, mut filled) = (Vec::<Vec<Range<usize>>>::new(), f64::INFINITY);
    for (nodes, work) in whole {
        if filled + work > LARGEST_SHARE * total / 2.0 {
            branches.push(Vec::new());
            filled = 0.0;
        }
        filled += work;
        let runs = branches.last_mut().expect("the first subtree starts a branch");
        match runs.last_mut() {
            Some(last) if last.end == nodes.start => last.end = nodes.end,
            _ => runs.push(nodes),
        }
    }
    if branches.len() > 2 { branches } else { Vec::new() }
}

/// Makes the trunk and the branches, and gives each its own labels, from 0.
fn split(tree: &mut Tree, order: &[u32], cuts: Vec<Vec<Range<usize>>>) -> Result<(Part, Vec<Branch>), Shortage> {
    let mut is_in_trunk = vec![true; tree.nodes.len()];
    cuts.iter().flatten().for_each(|nodes| is_in_trunk[nodes.clone()].fill(false));
    let mut local = vec![NONE; order.len()];
    let trunk_nodes = (0..tree.nodes.len()).filter(|&number| is_in_trunk[number]);
    let (trunk_labels, trunk_own) = relabel(tree, trunk_nodes.clone(), &mut local);
    let indices = |labels: &[u32]| Vec::from_iter(labels.iter().map(|&label| order[label as usize]));

    let mut trunk_plan: Vec<(usize, bool)> = trunk_nodes.map(|number| (number, true)).collect();
    let mut branches = Vec::with_capacity(cuts.len());
    for nodes in cuts {
        let numbers = nodes.iter().flat_map(Range::clone);
        let (labels, own) = relabel(tree, numbers.clone(), &mut local);
        let part = Part::new(tree, numbers.clone().map(|number| (number, true)), &indices(&labels), own)?;
        let mut links = Vec::with_capacity(part.vector.capacity() - own);
        links.extend(
            (own..labels.len()).map(|at| [at as u32, trunk_labels.partition_point(|&label| label < labels[at]) as u32]),
        );
        let mut roots = Vec::new();
        for number in numbers {
            roots.truncate(roots.len() - tree.nodes[number].children as usize);
            roots.extend((!tree.nodes[number].is_root()).then_some((number, false)));
        }
        trunk_plan.extend(roots);
        branches.push(Branch { part, nodes, links, outcome: Ok(()) });
    }
    sort_by_key(&mut trunk_plan, |node| node.0);
    Ok((Part::new(tree, trunk_plan.into_iter(), &indices(&trunk_labels), trunk_own)?, branches))
}

/// Numbers the labels of some nodes, their pivots first. Returns the old labels, and the number of pivots.
fn relabel(tree: &mut Tree, nodes: impl Iterator<Item = usize> + Clone, local: &mut [u32]) -> (Vec<u32>, usize) {
    let pivots = |number: usize| &tree.labels[span(&tree.nodes[number].labels)][..tree.nodes[number].pivots as usize];
    let mut old: Vec<u32> = nodes.clone().flat_map(pivots).copied().collect();
    let own = old.len();
    old.iter().zip(0..).for_each(|(&label, new)| local[label as usize] = new);
    for number in nodes {
        for label in &mut tree.labels[span(&tree.nodes[number].labels)] {
            if local[*label as usize] == NONE {
                local[*label as usize] = old.len() as u32;
                old.push(*label);
            }
            *label = local[*label as usize];
        }
    }
    old.iter().for_each(|&label| local[label as usize] = NONE);
    (old, own)
}
