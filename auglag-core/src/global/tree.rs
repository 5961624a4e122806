//! The tree of branch and bound (Land and Doig, 1960; Dakin, 1965).
//!
//! A node narrows the bounds of the integers, and its relaxation lets them be real. The search plunges into a child while
//! that is promising, and else takes the node with the least bound. A dive, which rounds one integer after another, runs
//! beside the tree and only looks for answers. An answer always comes from a solve with all integers fixed.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::Point;
use super::pseudo_costs::{Branching, PseudoCosts};
use super::tightening::LinearRows;
use crate::base::{Error, Search, Status};
use crate::model::Functions;

/// A value this near to a whole number is not worth branching on, until rounding it has been tried.
const NEARLY_WHOLE: f64 = 1e-6;
/// A plunge goes on while its bound is within this share of the gap.
const PLUNGE_SHARE: f64 = 0.5;
/// A node whose solve fails is split all the same, until this many in a line have failed.
const MOST_FAILURES: u8 = 3;
/// An answer must beat the best by this many tolerances, relative to its objective, for a node to be worth a solve.
const GAP_TOLERANCES: f64 = 100.0;
/// A declared bound may miss a whole number by this much, as 0.1 * 30 does.
const ROUNDING: f64 = 1e-9;
/// Once the waiting nodes have this many variables in all, new ones share an older start, to save memory.
const MOST_KEPT_VALUES: usize = 20_000_000;
/// From this size on, a float cannot tell a whole number from the next.
const LARGEST_WHOLE: f64 = 1e15;

/// The variables that have other bounds than their own.
type Bounds = Vec<(usize, [f64; 2])>;

/// What came of a relaxation.
pub(crate) enum Outcome {
    /// With the objective in the model's sign.
    Solved(Status, f64, Point),
    /// It is infeasible, or no better than the cutoff.
    Hopeless,
    /// The objective improves without limit, and some integer is free.
    Unbounded,
    /// The solver could not tell. These are its last variables.
    Failed(Vec<f64>),
}

#[derive(Clone, Debug)]
struct Node {
    /// Those of the integers.
    bounds: Vec<[f64; 2]>,
    /// Nothing in it is better than this: its parent's objective.
    least: f64,
    start: Option<Arc<Point>>,
    branching: Option<Branching>,
    is_dive: bool,
    depth: usize,
    failures: u8,
}

/// The least bound comes first, and among equal ones the deepest.
impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        other.least.total_cmp(&self.least).then(self.depth.cmp(&other.depth))
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Node {}

#[derive(Debug)]
pub(crate) struct Tree {
    integers: Vec<usize>,
    declared: Vec<[f64; 2]>,
    own_start: Vec<f64>,
    /// 1 to minimise and −1 to maximise, and the objective's constant.
    sense: f64,
    constant: f64,
    rows: LinearRows,
    costs: PseudoCosts,
    /// The nodes that wait, and those that go before them, from the last to the first.
    open: BinaryHeap<Node>,
    urgent: Vec<Node>,
    plunged: usize,
    current: Option<Node>,
    /// The bounds of all variables in the current node, with all that the linear rows imply.
    pub implied: Vec<[f64; 2]>,
    /// The relaxations so far.
    pub nodes: usize,
    /// Their number at the last line of the log.
    pub(super) logged: usize,
    /// The steps that the current node has taken.
    pub node_steps: usize,
    /// The best answer, and its objective or infinity.
    pub answer: Option<(Status, Point)>,
    best: f64,
    /// The relative and the absolute part of the least gain that is worth a search.
    resolution: [f64; 2],
    /// Why the root has no answer, if it has none.
    pub root_failure: Option<Error>,
    /// Whether some relaxation is unbounded, and has no bounded integer left to split.
    pub is_unbounded: bool,
    /// The bounds of the nodes that were given up, though they may hold a better answer.
    lost: Vec<f64>,
}

impl Tree {
    /// If there is a `start`, the whole numbers nearest to it are tried first.
    pub fn new(functions: &Functions, start: Option<Point>) -> Self {
        let (structure, visible) = (&functions.structure, &functions.visible_variables);
        let mut integers = Vec::from_iter(structure.integers.iter().filter_map(|j| visible.binary_search(j).ok()));
        integers.sort_unstable();
        integers.dedup();
        let (declared, own_start): (Vec<_>, _) = functions.declared().into_iter().unzip();
        let root = Node {
            bounds: integers.iter().map(|&j| whole_range(declared[j])).collect(),
            least: f64::NEG_INFINITY,
            start: start.map(Arc::new),
            branching: None,
            is_dive: false,
            depth: 0,
            failures: 0,
        };
        let mut tree = Self {
            rows: LinearRows::new(functions, &integers),
            costs: PseudoCosts::new(integers.len()),
            integers,
            implied: declared.clone(),
            declared,
            own_start,
            sense: structure.sense(),
            constant: structure.sense() * structure.objective_constant,
            open: BinaryHeap::new(),
            urgent: vec![root.clone()],
            plunged: 0,
            current: None,
            nodes: 0,
            best: f64::INFINITY,
            logged: 0,
            node_steps: 0,
            answer: None,
            resolution: [0.0; 2],
            root_failure: None,
            is_unbounded: false,
            lost: Vec::new(),
        };
        if tree.empty_range().is_some() {
            tree.urgent.clear();
        } else if let Some(start) = &root.start {
            tree.urgent.push(tree.rounded(&root, &start.x, f64::INFINITY));
        }
        tree
    }

    /// A node whose objective reaches this is of no use.
    pub fn cutoff(&self) -> f64 {
        let [relative, absolute] = self.resolution;
        if self.best.is_finite() {
            self.best - relative * (self.best - self.constant).abs() - absolute
        } else {
            self.best
        }
    }

    /// `scale` is the factor that makes the objective moderate. It gives the tolerance a meaning near zero.
    pub fn set_resolution(&mut self, tolerance: f64, scale: f64) {
        self.resolution = [(GAP_TOLERANCES * tolerance).min(tolerance.sqrt()), tolerance / scale.abs().max(1.0)];
    }

    /// An integer with no whole number between its bounds, and those.
    pub fn empty_range(&self) -> Option<(usize, [f64; 2])> {
        let mut ranges = self.integers.iter().map(|&j| (j, self.declared[j]));
        ranges.find(|&(_, bounds)| matches!(whole_range(bounds), [lower, upper] if lower > upper))
    }

    /// The bounds that fix the integers at an answer.
    pub fn bounds_at(&self, answer: &Point) -> Bounds {
        self.integers.iter().map(|&j| (j, [answer.x[j]; 2])).collect()
    }

    pub fn report(&self) -> Search {
        Search {
            nodes: self.nodes,
            waiting: if self.is_finished() { 0 } else { self.open.len() + self.urgent.len() },
            failed: self.lost(),
            best: self.answer.is_some().then_some(self.sense * self.best),
            bound: self.sense * self.bound(),
        }
    }

    /// Whether no node is left that may hold a better answer.
    pub fn is_finished(&self) -> bool {
        self.current.is_none()
            && self.open.peek().into_iter().chain(&self.urgent).all(|node| node.least >= self.cutoff())
    }

    /// No answer is better than this, if each relaxation's was global.
    fn bound(&self) -> f64 {
        let waiting =
            self.open.peek().into_iter().chain(&self.urgent).chain(&self.current).filter(|node| !node.is_dive);
        waiting.map(|node| node.least).chain(self.lost.iter().copied()).fold(self.best, f64::min)
    }

    /// How many nodes were given up that may hold a better answer than the best.
    pub fn lost(&self) -> usize {
        self.lost.iter().filter(|&&least| least < self.cutoff()).count()
    }

    pub fn has_current(&self) -> bool {
        self.current.is_some()
    }

    pub fn is_at_root(&self) -> bool {
        self.current.as_ref().is_some_and(|node| node.depth == 0)
    }

    /// Whether the current node fixes every integer.
    pub fn is_at_leaf(&self) -> bool {
        self.current.as_ref().is_some_and(Node::is_leaf)
    }

    /// Moves to the next node that needs a solve, and returns its bounds and its start.
    pub fn advance(&mut self) -> Option<(Bounds, Option<Arc<Point>>)> {
        loop {
            self.plunged = if self.urgent.is_empty() { 0 } else { self.plunged + 1 };
            let mut node = self.urgent.pop().or_else(|| self.open.pop())?;
            // The root keeps the model's own bounds, so that a conflict there is explained in its terms.
            let is_root = node.depth == 0;
            if is_root {
                self.implied.clone_from(&self.declared);
            } else if node.least >= self.cutoff() || !self.tighten(&mut node) {
                continue;
            }
            // Any other implied bound would repeat a row, and in an answer it would take that row's dual.
            let mut bounds = Bounds::new();
            if !node.is_leaf() {
                bounds.extend(self.implied.iter().copied().enumerate().filter(|(_, [lower, upper])| lower == upper));
            }
            bounds.extend(self.integers.iter().copied().zip(node.bounds.iter().copied()));
            self.nodes += 1;
            return Some((bounds, self.current.insert(node).start.clone()));
        }
    }

    /// Says whether the linear rows may hold in the node.
    fn tighten(&mut self, node: &mut Node) -> bool {
        self.implied.clone_from(&self.declared);
        self.integers.iter().zip(&node.bounds).for_each(|(&j, &own)| self.implied[j] = own);
        let may_hold = self.rows.tighten(&mut self.implied);
        self.integers.iter().zip(&mut node.bounds).for_each(|(&j, own)| *own = self.implied[j]);
        may_hold
    }

    /// Ends the current node. Says whether it gave the best answer so far.
    pub fn record(&mut self, outcome: Outcome) -> bool {
        let Some(mut node) = self.current.take() else { return false };
        let branching = node.branching.take();
        match outcome {
            Outcome::Solved(status, objective, mut point) => {
                let objective = self.sense * objective;
                branching.into_iter().for_each(|branching| self.costs.learn(branching, objective - node.least));
                if node.is_leaf() && objective < self.best {
                    self.drop_duals_of_branching(&mut point);
                    (self.best, self.answer) = (objective, Some((status, point)));
                    return true;
                }
                if !node.is_leaf() && objective < self.cutoff() {
                    let point = Arc::new(point);
                    self.expand(
                        Node { least: objective, start: Some(Arc::clone(&point)), failures: 0, ..node },
                        &point.x,
                    );
                }
            }
            Outcome::Hopeless => {
                branching.into_iter().for_each(|branching| self.costs.learn(branching, self.cutoff() - node.least));
            }
            Outcome::Failed(_) | Outcome::Unbounded if node.is_dive => {}
            Outcome::Unbounded => self.split_unbounded(&node),
            Outcome::Failed(_) if node.is_leaf() || node.failures + 1 >= MOST_FAILURES => self.lost.push(node.least),
            Outcome::Failed(x) => self.expand(Node { failures: node.failures + 1, ..node }, &x),
        }
        false
    }

    /// An integer's bound has a dual only where the model declares that bound.
    fn drop_duals_of_branching(&self, answer: &mut Point) {
        for &j in &self.integers {
            let pressed = whole_range(self.declared[j])[usize::from(self.sense * answer.bound_duals[j] < 0.0)];
            if answer.x[j] != pressed {
                answer.bound_duals[j] = 0.0;
            }
        }
    }

    /// A fall may lie between whole numbers. If splitting cannot rule that out, the search only looks for a whole point.
    fn split_unbounded(&mut self, node: &Node) {
        match node.bounds.iter().position(|[lower, upper]| (1.0..LARGEST_WHOLE).contains(&(upper - lower))) {
            Some(integer) => {
                self.branch(node, integer, f64::midpoint(node.bounds[integer][0], node.bounds[integer][1]))
            }
            None => {
                self.is_unbounded = true;
                self.lost.push(f64::NEG_INFINITY);
                self.open.clear();
                self.urgent = Vec::from_iter(self.leaf_near_start(node));
            }
        }
    }

    /// Fixes one integer after another near the model's start, within what the linear rows then allow.
    fn leaf_near_start(&mut self, node: &Node) -> Option<Node> {
        let mut leaf = Node { is_dive: true, start: None, depth: node.depth + 1, ..node.clone() };
        for integer in 0..self.integers.len() {
            self.tighten(&mut leaf).then_some(())?;
            leaf.bounds[integer] =
                [within(self.own_start[self.integers[integer]], leaf.bounds[integer]).round() + 0.0; 2];
        }
        Some(leaf)
    }

    /// Adds the children of a node whose relaxation ended at `x`, and the next step of a dive.
    fn expand(&mut self, node: Node, x: &[f64]) {
        let values = Vec::from_iter(self.integers.iter().zip(&node.bounds).map(|(&j, &bounds)| within(x[j], bounds)));
        let off = |integer: &usize| (values[*integer] - values[*integer].round()).abs();
        let free = || (0..values.len()).filter(|&integer| node.bounds[integer][0] < node.bounds[integer][1]);
        let fractional = || free().filter(|integer| off(integer) > NEARLY_WHOLE);
        if !node.is_dive {
            // If none is fractional, the children wait for the rounded point. They are dropped if that is as good.
            let score = |integer: &usize| self.costs.score(*integer, values[*integer] - values[*integer].floor());
            let chosen = fractional().max_by(|a, b| score(a).total_cmp(&score(b)));
            let chosen = chosen.or_else(|| free().max_by(|a, b| off(a).total_cmp(&off(b))));
            chosen.into_iter().for_each(|integer| self.branch(&node, integer, values[integer]));
        }
        match fractional().min_by(|a, b| off(a).total_cmp(&off(b))) {
            None => self.urgent.push(self.rounded(&node, x, NEARLY_WHOLE)),
            Some(integer) if (node.is_dive || node.depth == 0) && node.depth < self.longest_descent() => {
                let rounded = self.rounded(&node, x, NEARLY_WHOLE);
                let [far, near] = children(&rounded, integer, values[integer]);
                let next = [near, far].into_iter().find_map(|mut child| self.tighten(&mut child).then_some(child));
                self.urgent.extend(next);
            }
            Some(_) => {}
        }
    }

    /// Integers without bounds could lead a dive or a plunge on for ever.
    fn longest_descent(&self) -> usize {
        4 * self.integers.len()
    }

    fn branch(&mut self, node: &Node, integer: usize, value: f64) {
        if value.abs() >= LARGEST_WHOLE {
            return self.lost.push(node.least);
        }
        let [mut far, near] = children(node, integer, value);
        if let Some(other) = self.open.peek().filter(|_| self.open.len() * self.declared.len() > MOST_KEPT_VALUES) {
            far.start.clone_from(&other.start);
        }
        let least = self.open.peek().map_or(node.least, |next| next.least.min(node.least));
        let is_promising = node.least == least || node.least - least <= PLUNGE_SHARE * (self.cutoff() - least);
        self.open.push(far);
        if is_promising && self.plunged < 2 * self.longest_descent() {
            self.urgent.push(near)
        } else {
            self.open.push(near)
        }
    }

    /// A step of a dive that fixes each integer which lies within `reach` of a whole number at `x`.
    fn rounded(&self, node: &Node, x: &[f64], reach: f64) -> Node {
        let mut rounded = Node { is_dive: true, depth: node.depth + 1, ..node.clone() };
        for (&j, bounds) in self.integers.iter().zip(&mut rounded.bounds) {
            let value = within(x[j], *bounds);
            if (value - value.round()).abs() <= reach {
                *bounds = [value.round() + 0.0; 2];
            }
        }
        rounded
    }
}

impl Node {
    fn is_leaf(&self) -> bool {
        self.bounds.iter().all(|[lower, upper]| lower == upper)
    }
}

fn whole_range([lower, upper]: [f64; 2]) -> [f64; 2] {
    [(lower - ROUNDING).ceil() + 0.0, (upper + ROUNDING).floor() + 0.0]
}

/// A solve that fails may end anywhere.
fn within(value: f64, [lower, upper]: [f64; 2]) -> f64 {
    if value.is_finite() { value } else { 0.0 }.clamp(lower, upper)
}

/// Splits a node at a value of an integer that it does not fix. The child that is nearer to the value comes second.
fn children(node: &Node, integer: usize, value: f64) -> [Node; 2] {
    let below = value.floor().min(node.bounds[integer][1] - 1.0) + 0.0;
    let child = |is_up: bool| {
        let (mut child, bound) = (node.clone(), below + f64::from(is_up));
        let distance = (bound - value).abs();
        child.bounds[integer][usize::from(!is_up)] = bound;
        child.branching = (!node.is_dive && distance > NEARLY_WHOLE).then_some(Branching { integer, is_up, distance });
        Node { depth: node.depth + 1, ..child }
    };
    let is_up_nearer = value - below >= 0.5;
    [child(!is_up_nearer), child(is_up_nearer)]
}
