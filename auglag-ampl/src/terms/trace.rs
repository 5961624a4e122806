//! Copies a term out of the graph, in a form that tells its shape from its data.

use auglag_core::kernel::Term;
use rustc_hash::FxHashMap;

use crate::expression::{Expressions, Node, NodeId};

enum Task {
    Enter(NodeId),
    /// Its operands are done.
    Leave(NodeId),
}

const UNSEEN: u32 = u32::MAX;

/// Traces one term at a time, in the same memory.
#[derive(Default)]
pub(super) struct Tracer {
    pub term: Term,
    /// For each node of the term, the node of the graph that it came from.
    pub origins: Vec<NodeId>,
    /// For each variable of the model, its position in the term.
    positions: Vec<u32>,
    /// The shared nodes that are in the term already.
    copied: FxHashMap<NodeId, NodeId>,
    tasks: Vec<Task>,
    /// The copies that wait for their user.
    done: Vec<NodeId>,
}

impl Tracer {
    /// Traces `root`. Below it, each node in `hidden` gives way to its variable.
    pub fn trace(&mut self, expressions: &Expressions, hidden: &FxHashMap<NodeId, u32>, root: NodeId) {
        self.clear();
        self.enter(expressions, root);
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Enter(id) => match hidden.get(&id) {
                    Some(&variable) => self.emit_variable(variable, id),
                    None => self.enter(expressions, id),
                },
                Task::Leave(id) => self.leave(expressions, id),
            }
        }
    }

    fn clear(&mut self) {
        for variable in self.term.variables.drain(..) {
            self.positions[variable as usize] = UNSEEN;
        }
        self.term.shape.clear();
        self.term.constants.clear();
        self.origins.clear();
        self.copied.clear();
        self.done.clear();
    }

    #[inline]
    fn enter(&mut self, expressions: &Expressions, id: NodeId) {
        match expressions[id] {
            Node::Constant(_) => {
                self.emit(Node::Constant(self.term.constants.len() as u32), id);
                self.term.constants.extend(expressions.as_constant(id));
            }
            Node::Variable(variable) => self.emit_variable(variable, id),
            Node::Shared(_) if self.copied.contains_key(&id) => self.done.push(self.copied[&id]),
            mut node => {
                self.tasks.push(Task::Leave(id));
                if !goes_right_first(expressions, node) {
                    node.operands_mut().reverse();
                }
                self.tasks.extend(node.operands().iter().map(|&operand| Task::Enter(operand)));
            }
        }
    }

    #[inline]
    fn leave(&mut self, expressions: &Expressions, id: NodeId) {
        let mut node = expressions[id];
        let first = self.done.len() - node.operands().len();
        if let Node::Shared(_) = node {
            self.copied.insert(id, self.done[first]);
            return;
        }
        if goes_right_first(expressions, node) {
            self.done[first..].reverse();
        }
        node.operands_mut().iter_mut().zip(self.done.drain(first..)).for_each(|(operand, copy)| *operand = copy);
        self.emit(node, id);
    }

    #[inline]
    fn emit_variable(&mut self, variable: u32, origin: NodeId) {
        if self.positions.len() <= variable as usize {
            self.positions.resize(variable as usize + 1, UNSEEN);
        }
        let position = &mut self.positions[variable as usize];
        if *position == UNSEEN {
            *position = self.term.variables.len() as u32;
            self.term.variables.push(variable);
        }
        let node = Node::Variable(*position);
        self.emit(node, origin);
    }

    #[inline]
    fn emit(&mut self, node: Node, origin: NodeId) {
        self.done.push(self.term.shape.len() as NodeId);
        self.term.shape.push(node);
        self.origins.push(origin);
    }
}

/// The larger operand goes first. Then few results wait at any time, and the Hessian's sweep, which pairs all that
/// wait, stays linear in the length of a sum however it is nested.
#[inline]
fn goes_right_first(expressions: &Expressions, node: Node) -> bool {
    matches!(node, Node::Binary(_, [left, right]) if expressions.size(right) > expressions.size(left))
}
