//! The expressions of a file, as one flat graph: nothing that walks it, or drops it, needs recursion.

use std::ops::Index;

use auglag_core::kernel::{Binary, Unary};
pub(crate) use auglag_core::kernel::{Node, NodeId};
use rustc_hash::FxHashMap;

/// The narrowest kind of function that a node is known to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Class {
    Affine,
    /// It is defined everywhere.
    Polynomial,
    General,
}

/// One or two nodes, each with a constant factor.
pub(crate) type Summands = ((NodeId, f64), Option<(NodeId, f64)>);

/// Operators on constants are folded as they are added, so every node but a constant depends on a variable.
///
/// Each variable and each number has just one node. That halves the graph, and memory sets the pace of a walk over it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Expressions {
    nodes: Vec<Node>,
    classes: Vec<Class>,
    /// The number of nodes under each one, written out as a tree. It saturates.
    sizes: Vec<u32>,
    constants: Vec<f64>,
    constant_nodes: FxHashMap<u64, NodeId>,
    shared: Vec<NodeId>,
}

impl Index<NodeId> for Expressions {
    type Output = Node;

    #[inline]
    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }
}

impl Expressions {
    /// The first nodes are the variables, in order.
    pub fn with_variables(count: usize) -> Self {
        let mut graph = Self::default();
        for variable in 0..count as u32 {
            graph.push(Node::Variable(variable));
        }
        graph
    }

    /// A variable that follows those of the file.
    pub fn add_variable(&mut self, variable: u32) -> NodeId {
        self.push(Node::Variable(variable))
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn class(&self, id: NodeId) -> Class {
        self.classes[id as usize]
    }

    #[inline]
    pub fn size(&self, id: NodeId) -> u32 {
        self.sizes[id as usize]
    }

    /// Every [`Node::Shared`], in order.
    pub fn shared(&self) -> &[NodeId] {
        &self.shared
    }

    #[inline]
    pub fn as_constant(&self, id: NodeId) -> Option<f64> {
        match self[id] {
            Node::Constant(position) => Some(self.constants[position as usize]),
            _ => None,
        }
    }

    /// Writes a node as a weighted sum of its operands, if it is one.
    #[inline]
    pub fn summands(&self, node: Node) -> Option<Summands> {
        match node {
            Node::Shared(a) => Some(((a, 1.0), None)),
            Node::Negate(a) => Some(((a, -1.0), None)),
            Node::Binary(Binary::Add, [a, b]) => Some(((a, 1.0), Some((b, 1.0)))),
            Node::Binary(Binary::Subtract, [a, b]) => Some(((a, 1.0), Some((b, -1.0)))),
            Node::Binary(Binary::Multiply, [a, b]) => match self.as_constant(a) {
                Some(factor) => Some(((b, factor), None)),
                None => self.as_constant(b).map(|factor| ((a, factor), None)),
            },
            Node::Binary(Binary::Divide, [a, b]) => self.as_constant(b).map(|divisor| ((a, divisor.recip()), None)),
            _ => None,
        }
    }

    pub fn constant(&mut self, value: f64) -> NodeId {
        let next = self.nodes.len() as NodeId;
        let id = *self.constant_nodes.entry(value.to_bits()).or_insert(next);
        if id == next {
            self.constants.push(value);
            self.push(Node::Constant(self.constants.len() as u32 - 1));
        }
        id
    }

    /// Returns a node with the same value that may be used many times.
    pub fn share(&mut self, id: NodeId) -> NodeId {
        if matches!(self[id], Node::Constant(_) | Node::Variable(_) | Node::Shared(_)) {
            return id;
        }
        let shared = self.push(Node::Shared(id));
        self.shared.push(shared);
        shared
    }

    pub fn negate(&mut self, a: NodeId) -> NodeId {
        match self.as_constant(a) {
            Some(a) => self.constant(-a),
            None => self.push(Node::Negate(a)),
        }
    }

    pub fn unary(&mut self, function: Unary, a: NodeId) -> NodeId {
        match self.as_constant(a) {
            Some(a) => self.constant(function.value(a)),
            None => self.push(Node::Unary(function, a)),
        }
    }

    pub fn binary(&mut self, operator: Binary, a: NodeId, b: NodeId) -> NodeId {
        match (operator, self.as_constant(a), self.as_constant(b)) {
            (_, Some(a), Some(b)) => self.constant(operator.value(a, b)),
            (Binary::Power, _, Some(0.0)) => self.constant(1.0),
            (Binary::Power, _, Some(1.0)) => a,
            (Binary::Power, _, Some(exponent)) if f64::from(exponent as i16) == exponent => {
                self.unary(Unary::Powi(exponent as i16), a)
            }
            (Binary::Multiply, None, None) => self.product(a, b),
            _ => self.push(Node::Binary(operator, [a, b])),
        }
    }

    /// Files spell many squares as products. As powers they are less work, and show as a norm or a fit.
    fn product(&mut self, a: NodeId, b: NodeId) -> NodeId {
        let [(base, first), (other, second)] = [a, b].map(|factor| self.unscaled(factor));
        if !((first * second).is_normal() && self.are_same(base, other)) {
            return self.push(Node::Binary(Binary::Multiply, [a, b]));
        }
        let square = self.unary(Unary::Powi(2), base);
        if first * second == 1.0 {
            return square;
        }
        let weight = self.constant(first * second);
        self.push(Node::Binary(Binary::Multiply, [weight, square]))
    }

    /// A node without its constant factors, and their product.
    fn unscaled(&self, mut id: NodeId) -> (NodeId, f64) {
        let mut product = 1.0;
        while let Some(((inner, factor), None)) =
            self.summands(self[id]).filter(|_| !matches!(self[id], Node::Shared(_)))
        {
            id = inner;
            product *= factor;
        }
        (id, product)
    }

    /// Whether two nodes are spelled alike. Leaves and defined variables have one node each.
    fn are_same(&self, a: NodeId, b: NodeId) -> bool {
        let (mut first_pair, mut pairs) = (Some((a, b)), Vec::new());
        while let Some((a, b)) = first_pair.take().or_else(|| pairs.pop()) {
            let (mut first, second) = (self[a], self[b]);
            if a == b {
                continue;
            } else if self.size(a) != self.size(b)
                || first.operands().is_empty()
                || first.operands().len() != second.operands().len()
                || matches!(first, Node::Shared(_))
            {
                return false;
            }
            pairs.extend(first.operands().iter().copied().zip(second.operands().iter().copied()));
            first.operands_mut().copy_from_slice(second.operands());
            if first != second {
                return false;
            }
        }
        true
    }

    pub fn branch(&mut self, condition: NodeId, then: NodeId, otherwise: NodeId) -> NodeId {
        match self.as_constant(condition) {
            Some(undefined) if undefined.is_nan() => condition,
            Some(0.0) => otherwise,
            Some(_) => then,
            None => self.push(Node::If([condition, then, otherwise])),
        }
    }

    fn push(&mut self, node: Node) -> NodeId {
        let own_class = match node {
            Node::Constant(_) | Node::Variable(_) => Class::Affine,
            _ if self.summands(node).is_some() => Class::Affine,
            Node::Unary(Unary::Powi(0..), _) | Node::Binary(Binary::Multiply, _) => Class::Polynomial,
            _ => Class::General,
        };
        let operands = node.operands().iter();
        self.classes.push(operands.clone().fold(own_class, |class, &operand| class.max(self.class(operand))));
        self.sizes.push(operands.fold(1, |size, &operand| size.saturating_add(self.size(operand))));
        self.nodes.push(node);
        self.nodes.len() as NodeId - 1
    }
}
