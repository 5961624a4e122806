//! The built-in functions. Their table is in `auglag_expr`.

use auglag_expr::{Binary, Node, NodeId, Unary};

const BINARY: &[&str] = &["atan2", "hypot", "min", "max", "powi", "powf"];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Function(&'static str);

impl Function {
    /// A power whose exponent is data.
    pub const POWF: Self = Self("powf");
    /// A power whose exponent holds a variable.
    pub const POW: Self = Self("pow");

    pub const SQRT: Self = Self("sqrt");

    pub fn named(name: &str) -> Option<Self> {
        Unary::NAMED.iter().map(|unary| &unary.0).chain(BINARY).find(|&&known| known == name).map(|&known| Self(known))
    }

    pub fn name(self) -> &'static str {
        self.0
    }

    pub fn arity(self) -> usize {
        if self.unary().is_some() { 1 } else { 2 }
    }

    pub fn is_power(self) -> bool {
        self.0.starts_with("pow")
    }

    fn unary(self) -> Option<Unary> {
        Unary::NAMED.iter().find(|unary| unary.0 == self.0).map(|unary| unary.1)
    }

    /// The operation on these operands. A `min` or a `max` has become a choice by now, and `powi` a power.
    pub fn node(self, operands: [NodeId; 2]) -> Node {
        match (self.unary(), self.0) {
            (Some(function), _) => Node::Unary(function, operands[0]),
            (None, "atan2") => Node::Binary(Binary::Atan2, operands),
            (None, "hypot") => Node::Binary(Binary::Hypot, operands),
            (None, "pow") => Node::Binary(Binary::Power, operands),
            (None, _) => Node::Binary(Binary::FixedPower, operands),
        }
    }
}
