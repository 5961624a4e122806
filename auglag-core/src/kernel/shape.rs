//! Expressions in a form that tells their shape from their data.

use super::{Binary, Unary};

/// The position of a node. Operands come before the nodes that use them.
pub type NodeId = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// A position in a list of constants.
    Constant(u32),
    Variable(u32),
    /// A defined variable. Apart from leaves, only these nodes have more than one user.
    Shared(NodeId),
    Negate(NodeId),
    Unary(Unary, NodeId),
    Binary(Binary, [NodeId; 2]),
    /// A condition, and its two branches.
    If([NodeId; 3]),
}

impl Node {
    #[inline]
    pub fn operands(&self) -> &[NodeId] {
        match self {
            Self::Constant(_) | Self::Variable(_) => &[],
            Self::Shared(operand) | Self::Negate(operand) | Self::Unary(_, operand) => std::slice::from_ref(operand),
            Self::Binary(_, operands) => operands,
            Self::If(operands) => operands,
        }
    }

    #[inline]
    pub fn operands_mut(&mut self) -> &mut [NodeId] {
        match self {
            Self::Constant(_) | Self::Variable(_) => &mut [],
            Self::Shared(operand) | Self::Negate(operand) | Self::Unary(_, operand) => std::slice::from_mut(operand),
            Self::Binary(_, operands) => operands,
            Self::If(operands) => operands,
        }
    }
}

/// One expression. Two that differ only in their variables and constants have the same `shape`.
#[derive(Clone, Debug, Default)]
pub struct Term {
    /// Its nodes, with the root last and none shared. Their numbers are positions in this term's own lists.
    pub shape: Vec<Node>,
    /// Each variable once, in the order of first use.
    pub variables: Vec<u32>,
    pub constants: Vec<f64>,
}
