//! Expressions in a form that tells their shape from their data.

use crate::{Binary, Rule, Tables, Unary};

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

    #[inline]
    pub fn rule(self) -> Rule {
        match self {
            Self::Negate(_) => Rule::Negate,
            Self::Unary(function, _) => function.rule(),
            Self::Binary(operator, _) => operator.rule(),
            _ => Rule::Flat,
        }
    }

    /// The value of an operation on a and b, and its derivatives by a, b, aa, ab and bb.
    ///
    /// Those by an operand that `is_still` are 0, since they may be undefined.
    #[inline(always)]
    pub fn jet(self, operands @ [a, b]: [f64; 2], is_still: [bool; 2], tables: &Tables) -> [f64; 6] {
        let binary = |operator: Binary| operator.rule().jet(operands, operator.evaluate(a, b, tables));
        let [value, mut da, mut db, mut daa, mut dab, mut dbb] = match self {
            Self::Negate(_) => Rule::Negate.jet(operands, [-a; 6]),
            Self::Unary(function, _) => {
                let [value, slope, curvature] = function.evaluate(a);
                [value, slope, 0.0, curvature, 0.0, 0.0]
            }
            // Each of the commonest gets code of its own.
            Self::Binary(Binary::Add, _) => binary(Binary::Add),
            Self::Binary(Binary::Subtract, _) => binary(Binary::Subtract),
            Self::Binary(Binary::Multiply, _) => binary(Binary::Multiply),
            Self::Binary(Binary::Power, _) if is_still[1] => binary(Binary::FixedPower),
            Self::Binary(operator, _) => binary(operator),
            _ => unreachable!("{self:?} is no operation"),
        };
        if is_still[0] {
            [da, daa, dab] = [0.0; 3];
        }
        if is_still[1] {
            [db, dab, dbb] = [0.0; 3];
        }
        [value, da, db, daa, dab, dbb]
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
