//! The values that calls read and write, and the derivatives between them.

mod bounds;

use crate::model::Tracked;
use crate::term_tables::{ABSENT, Entries, OBJECTIVE};

/// Marks the number of an inner value, where that of a variable or of a row could stand.
const INNER: u32 = 1 << 31;

#[inline]
pub(crate) fn is_inner(number: u32) -> bool {
    number >= INNER && number != ABSENT
}

/// A position in the network's lists. All that it reads or writes has one.
pub(crate) type NodeId = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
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
pub(crate) struct Nodes {
    pub roles: Tracked<Role>,
    pub has_sums: bool,
    pub of_variable: Vec<NodeId>,
    /// The objective comes first.
    pub of_row: Vec<NodeId>,
    pub constants: Vec<f64>,
    /// Each `[node, operand]` that has a first derivative.
    pub entries: Tracked<[NodeId; 2]>,
    /// The positions of those that are constant.
    pub linear: Vec<u32>,
    /// The node whose weight it has, and the two operands, of each second derivative of a kernel.
    pub pairs: Tracked<[NodeId; 3]>,
    /// How many second derivatives of calls follow those. They have their weights in them.
    pub call_pairs: usize,
    pub levels: Vec<u32>,
    /// The range of each value, as far as the variables' bounds tell it.
    pub bounds: Vec<[f64; 2]>,
    pub values: Vec<f64>,
    /// One for each entry, and then those that the network's plan adds.
    pub slopes: Vec<f64>,
    pub weights: Vec<f64>,
    pub curvatures: Vec<f64>,
    /// For each of the model's rows, how many linear terms it has.
    row_lengths: Vec<u32>,
}

impl Nodes {
    /// Adds an inner value, and returns its marked number.
    #[inline(always)]
    pub fn inner(&mut self, role: Role) -> u32 {
        self.has_sums |= role == Role::Sum;
        self.constants.push(0.0);
        self.roles.push(role);
        INNER | (self.roles.len() as u32 - 1)
    }

    /// The node of a variable or of an inner value. What is absent stays so.
    #[inline]
    pub fn operand(&mut self, number: u32) -> NodeId {
        match number {
            ABSENT => ABSENT,
            INNER.. => number & !INNER,
            _ => self.known(Role::Variable(number), number as usize, |nodes| &mut nodes.of_variable),
        }
    }

    /// The node of a row, of the objective, or of an inner value.
    #[inline(always)]
    pub fn target(&mut self, row: u32) -> NodeId {
        match row {
            OBJECTIVE => self.known(Role::Row(row), 0, |nodes| &mut nodes.of_row),
            INNER.. => row & !INNER,
            _ => self.known(Role::Row(row), row as usize + 1, |nodes| &mut nodes.of_row),
        }
    }

    #[inline(always)]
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

    #[inline(always)]
    pub fn linear(&mut self, row: u32, variable: u32, coefficient: f64) {
        let entry = [self.target(row), self.operand(variable)];
        self.linear.push(self.entries.len() as u32);
        self.entries.push(entry);
        self.slopes.push(coefficient);
    }

    /// Gives the nodes that were added after the first evaluation their places in the lists.
    pub fn cover_new(&mut self) {
        self.levels.resize(self.roles.len(), 0);
        self.values.resize(self.roles.len(), 0.0);
        self.bounds.resize(self.roles.len(), [f64::NEG_INFINITY, f64::INFINITY]);
    }

    /// For this many more first derivatives.
    pub fn make_room(&mut self, slopes: usize) {
        self.entries.make_room(slopes);
        self.slopes.reserve(slopes + 1);
    }

    /// Declares this many first derivatives as the last description did.
    pub fn keep(&mut self, slopes: usize) {
        self.entries.keep(slopes);
        self.slopes.resize(self.entries.len(), 0.0);
    }

    pub fn rewind(&mut self) {
        self.roles.rewind();
        self.has_sums = false;
        self.entries.rewind();
        self.pairs.rewind();
        self.call_pairs = 0;
        self.of_variable.fill(ABSENT);
        self.of_row.fill(ABSENT);
        self.constants.clear();
        self.linear.clear();
        self.slopes.clear();
    }

    /// Each `(node, operand, coefficient)`. An operand has all of its own before it is used.
    pub fn linear_terms(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.linear.iter().map(|&entry| {
            let [node, operand] = self.entries[entry as usize];
            (node as usize, operand as usize, self.slopes[entry as usize])
        })
    }
}

impl Entries for Nodes {
    fn counts(&self) -> [u32; 2] {
        [self.entries.len() as u32, (self.pairs.len() + self.call_pairs) as u32]
    }

    fn jacobian_entry(&mut self, node: NodeId, operand: NodeId) {
        self.entries.push([node, operand]);
        self.slopes.push(0.0);
    }

    fn hessian_entry(&mut self, node: NodeId, first: NodeId, second: NodeId) {
        self.pairs.push([node, first, second]);
    }
}

/// The `entries` whose positions are not in the sorted list `linear`.
pub(super) fn nonlinear<'a>(entries: &'a [[NodeId; 2]], linear: &'a [u32]) -> impl Iterator<Item = &'a [NodeId; 2]> {
    let mut linear = linear.iter().peekable();
    entries.iter().zip(0..).filter(move |(_, position)| linear.next_if_eq(&position).is_none()).map(|(entry, _)| entry)
}
