//! A list of operations in which each occurs once, so that a common subexpression is computed once.
//!
//! Users build a macro without optimisation, and a deep model has a million nodes. So this uses plain loops and vectors.

use std::ops::Index;

/// A node's position. Its operands come before it.
pub type Id = usize;

const NONE: Id = Id::MAX;

#[derive(Clone, Copy)]
pub struct Node<Op> {
    pub op: Op,
    operands: [Id; 3],
    count: usize,
    /// The node before it that has the same last operand, and the last node that has this one as that.
    sibling: Id,
    user: Id,
}

impl<Op> Node<Op> {
    pub fn operands(&self) -> &[Id] {
        &self.operands[..self.count]
    }
}

/// To find a node again, it looks among the users of its newest operand. Those are few.
pub struct Dag<Op> {
    nodes: Vec<Node<Op>>,
    last_leaf: Id,
}

impl<Op> Default for Dag<Op> {
    fn default() -> Self {
        Self { nodes: Vec::new(), last_leaf: NONE }
    }
}

impl<Op: Copy + Eq> Dag<Op> {
    /// There are at most three `operands`.
    pub fn node(&mut self, op: Op, operands: &[Id]) -> Id {
        let (padded, newest) = match *operands {
            [] => ([0; 3], NONE),
            [a] => ([a, 0, 0], a),
            [a, b] => ([a, b, 0], if a > b { a } else { b }),
            [a, b, c, ..] => ([a, b, c], a.max(b).max(c)),
        };
        let nodes = self.nodes.as_mut_slice();
        let sibling = if newest == NONE { self.last_leaf } else { nodes[newest].user };
        let mut id = sibling;
        while id != NONE {
            let Node { operands: [a, b, c], .. } = nodes[id];
            if a == padded[0] && b == padded[1] && c == padded[2] && nodes[id].op == op {
                return id;
            }
            id = nodes[id].sibling;
        }
        let id = nodes.len();
        *(if newest == NONE { &mut self.last_leaf } else { &mut nodes[newest].user }) = id;
        self.nodes.push(Node { op, operands: padded, count: operands.len(), sibling, user: NONE });
        id
    }

    /// The nodes that `roots` need, operands first.
    pub fn needed(&self, roots: &[Id]) -> Vec<Id> {
        let mut marks = vec![false; roots.iter().max().map_or(0, |last| last + 1)];
        let (is_needed, nodes, mut needed) = (marks.as_mut_slice(), self.nodes.as_slice(), Vec::new());
        roots.iter().for_each(|&root| is_needed[root] = true);
        let mut id = is_needed.len();
        while id > 0 {
            id -= 1;
            if is_needed[id] {
                needed.push(id);
                let Node { operands: [a, b, c], count, .. } = nodes[id];
                is_needed[a] |= count > 0;
                is_needed[b] |= count > 1;
                is_needed[c] |= count > 2;
            }
        }
        needed.reverse();
        needed
    }
}

impl<Op> Index<Id> for Dag<Op> {
    type Output = Node<Op>;

    fn index(&self, id: Id) -> &Node<Op> {
        &self.nodes.as_slice()[id]
    }
}
