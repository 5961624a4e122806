//! The part of a model that passes through calls of users' functions.
//!
//! The arguments and the results of calls are *inner values*. A kernel reads one as it reads a variable, and adds to
//! one as it adds to a row. The network evaluates them level by level, and takes the chain rule through them, so that
//! the solver sees only the model's own variables.

mod bounds;
mod evaluate;
mod plan;
mod undefined;

pub(super) use evaluate::Host;

use super::calls::Calls;
use super::tables::{Entries, TermTables};
use super::{ABSENT, OBJECTIVE};
use crate::Structure;
use crate::model::Tracked;
use plan::Plan;

/// Marks the number of an inner value, where that of a variable or of a row could stand.
const INNER: u32 = 1 << 31;

#[inline]
pub(super) fn is_inner(number: u32) -> bool {
    number >= INNER && number != ABSENT
}

/// A position in the network's lists. All that it reads or writes has one.
pub(super) type NodeId = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Variable(u32),
    /// A row of the model, or the objective.
    Row(u32),
    /// A sum of terms, like a row.
    Sum,
    /// A result of a call.
    Output,
}

/// The nodes, and the derivatives of each by those that it reads.
#[derive(Debug, Default)]
pub(super) struct Nodes {
    roles: Tracked<Role>,
    of_variable: Vec<NodeId>,
    /// The objective comes first.
    of_row: Vec<NodeId>,
    constants: Vec<f64>,
    /// Each `[node, operand]` that has a first derivative.
    entries: Tracked<[NodeId; 2]>,
    /// The positions of those that are constant.
    linear: Vec<u32>,
    /// The node whose weight it has, or `ABSENT` for a call, and the two operands of each second derivative.
    pairs: Tracked<[NodeId; 3]>,
    pub levels: Vec<u32>,
    /// The range of each value, as far as the variables' bounds tell it.
    pub bounds: Vec<[f64; 2]>,
    pub values: Vec<f64>,
    /// One for each entry, and then those that the [plan](Plan::unit) adds.
    pub slopes: Vec<f64>,
    pub weights: Vec<f64>,
    pub curvatures: Vec<f64>,
}

impl Nodes {
    /// Adds an inner value, and returns its marked number.
    pub fn inner(&mut self, role: Role) -> u32 {
        self.constants.push(0.0);
        self.roles.push(role);
        INNER | (self.roles.len() as u32 - 1)
    }

    /// The node of a variable or of an inner value. What is absent stays so.
    pub fn operand(&mut self, number: u32) -> NodeId {
        match number {
            ABSENT => ABSENT,
            INNER.. => number & !INNER,
            _ => self.known(Role::Variable(number), number as usize, |nodes| &mut nodes.of_variable),
        }
    }

    /// The node of a row, of the objective, or of an inner value.
    pub fn target(&mut self, row: u32) -> NodeId {
        match row {
            OBJECTIVE => self.known(Role::Row(row), 0, |nodes| &mut nodes.of_row),
            INNER.. => row & !INNER,
            _ => self.known(Role::Row(row), row as usize + 1, |nodes| &mut nodes.of_row),
        }
    }

    fn known(&mut self, role: Role, position: usize, list: fn(&mut Self) -> &mut Vec<NodeId>) -> NodeId {
        if list(self).len() <= position {
            list(self).resize(position + 1, ABSENT);
        }
        if list(self)[position] == ABSENT {
            list(self)[position] = self.inner(role) & !INNER;
        }
        list(self)[position]
    }

    pub fn constant(&mut self, row: u32, value: f64) {
        let node = self.target(row);
        self.constants[node as usize] += value;
    }

    pub fn linear(&mut self, row: u32, variable: u32, coefficient: f64) {
        let entry = [self.target(row), self.operand(variable)];
        self.linear.push(self.entries.len() as u32);
        self.entries.push(entry);
        self.slopes.push(coefficient);
    }

    /// For this many more first and second derivatives.
    pub fn make_room(&mut self, [slopes, curvatures]: [usize; 2]) {
        self.entries.make_room(slopes);
        self.slopes.reserve(slopes + 1);
        self.pairs.make_room(curvatures);
    }

    /// Declares a second derivative of a call, which has its weights in it.
    pub fn call_pair(&mut self, first: NodeId, second: NodeId) {
        self.hessian_entry(ABSENT, first, second);
    }

    fn rewind(&mut self) {
        self.roles.rewind();
        self.entries.rewind();
        self.pairs.rewind();
        self.of_variable.clear();
        self.of_row.clear();
        self.constants.clear();
        self.linear.clear();
        self.slopes.clear();
    }

    /// Each `(node, operand, coefficient)`. An operand has all of its own before it is used.
    fn linear_terms(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.linear.iter().map(|&entry| {
            let [node, operand] = self.entries[entry as usize];
            (node as usize, operand as usize, self.slopes[entry as usize])
        })
    }
}

impl Entries for Nodes {
    fn counts(&self) -> [u32; 2] {
        [self.entries.len() as u32, self.pairs.len() as u32]
    }

    fn jacobian_entry(&mut self, node: NodeId, operand: NodeId) {
        self.entries.push([node, operand]);
        self.slopes.push(0.0);
    }

    fn hessian_entry(&mut self, node: NodeId, first: NodeId, second: NodeId) {
        self.pairs.push([node, first, second]);
    }
}

/// What a level holds, beside calls.
#[derive(Clone, Copy, Debug, Default)]
struct Level {
    has_sums: bool,
    has_kernels: bool,
}

/// How far the evaluation at the nodes' point has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    #[default]
    Nothing,
    Values,
    Slopes,
}

#[derive(Debug, Default)]
pub(super) struct Network {
    pub nodes: Nodes,
    /// The terms that read or write an inner value. They hold nodes in place of variables and rows.
    pub terms: TermTables,
    pub calls: Calls,
    levels: Vec<Level>,
    plan: Option<Plan>,
    /// That of the description before this one, if it came to its end.
    last_plan: Option<Plan>,
    /// Where its entries of the model's Jacobian and Hessian begin, and its hidden variables and rows.
    first: [usize; 4],
    stage: Stage,
    sums: Vec<f64>,
    /// For each of the model's rows, how many linear terms it has.
    row_lengths: Vec<u32>,
}

impl Network {
    #[cold]
    pub fn new(kernels: usize) -> Box<Self> {
        let mut network = Box::<Self>::default();
        network.rewind(kernels);
        network
    }

    pub fn rewind(&mut self, kernels: usize) {
        self.last_plan = self.plan.take();
        self.nodes.rewind();
        self.terms.clear(kernels);
        self.calls.rewind();
        self.stage = Stage::Nothing;
    }

    pub fn is_empty(&self) -> bool {
        self.nodes.roles.is_empty()
    }

    /// Ends a description: records the calls near the model's start, and declares what comes of them.
    pub fn finish(&mut self, host: &dyn Host, structure: &mut Structure) {
        if self.is_empty() || structure.fault.is_some() || !self.find_start(structure) {
            return;
        }
        self.calls.lay_out();
        self.find_levels();
        self.calls.list_live();
        self.evaluate_levels(host);
        if let Some((row, fault)) = self.calls.take_fault() {
            let place = row.map(|row| format!("in {}, ", structure.target_name(super::recorder::target(row))));
            return structure.refuse(place.unwrap_or_default() + &fault);
        }
        self.calls.declare(&mut self.nodes);

        let Nodes { roles, entries, pairs, weights, curvatures, .. } = &mut self.nodes;
        weights.resize(roles.len(), 0.0);
        curvatures.resize(pairs.len(), 0.0);
        let is_changed = roles.finish() | entries.finish() | pairs.finish();
        let variables = structure.lower.len();
        let kept = self.last_plan.take().filter(|plan| !is_changed && plan.variables == variables);
        let plan = kept.unwrap_or_else(|| Plan::new(&self.nodes, variables));
        self.first =
            [structure.jacobian_entries.len(), structure.hessian_entries.len(), variables, structure.row_lower.len()];
        plan.declare(structure);
        self.nodes.slopes.resize(plan.slots, 0.0);
        self.plan = Some(plan);
    }

    /// Puts each inner value above all that it reads. The macro sees to it that there is no cycle.
    fn find_levels(&mut self) {
        let Nodes { roles, entries, linear, levels, .. } = &mut self.nodes;
        levels.clear();
        levels.extend(roles.iter().map(|role| u32::from(matches!(role, Role::Sum | Role::Output))));
        let mut has_risen = true;
        while has_risen {
            has_risen = self.calls.raise_levels(levels);
            for &[node, operand] in entries.iter().filter(|entry| roles[entry[0] as usize] == Role::Sum) {
                let least = levels[operand as usize] + 1;
                has_risen |= levels[node as usize] < least;
                levels[node as usize] = levels[node as usize].max(least);
            }
        }

        self.levels.clear();
        self.levels.resize(levels.iter().max().map_or(0, |&top| top as usize + 1), Level::default());
        for (_, &level) in roles.iter().zip(&*levels).filter(|(role, _)| **role == Role::Sum) {
            self.levels[level as usize].has_sums = true;
        }
        for &[node, _] in nonlinear(entries, linear) {
            self.levels[levels[node as usize] as usize].has_kernels = true;
        }
    }
}

/// The `entries` whose positions are not in the sorted list `linear`.
fn nonlinear<'a>(entries: &'a [[NodeId; 2]], linear: &'a [u32]) -> impl Iterator<Item = &'a [NodeId; 2]> {
    let mut linear = linear.iter().peekable();
    entries.iter().zip(0..).filter(move |(_, position)| linear.next_if_eq(&position).is_none()).map(|(entry, _)| entry)
}
