//! The number that a user's own function gets. It computes as an `f64` does, and writes each operation on a tape.

mod dual;
mod field;
mod operators;
mod strays;
mod tape;

use std::sync::Arc;

use auglag_expr::Pieces;

pub(crate) use tape::{Tape, table_number};

use crate::kernel::{Binary, Node, NodeId, Unary};

/// Where a number comes from: a recording in the high half, and one of its nodes in the low half. As one word, it lets
/// a number travel in two registers.
type Origin = u64;

/// The number depends on no variable.
const CONSTANT: Origin = Origin::MAX;
/// `zero()` and `one()`. Only these two make a record sparser, since data that is 0 or 1 today may change.
const ZERO: Origin = CONSTANT - 1;
const ONE: Origin = CONSTANT - 2;
/// In place of a node: it was computed out of the tape's reach, on another thread. Its value is right, but it has no record.
const LOST: NodeId = NodeId::MAX;

/// A number that records what is done with it.
#[derive(Clone, Copy)]
pub struct Traced {
    value: f64,
    origin: Origin,
}

impl Traced {
    #[inline]
    pub(crate) const fn constant(value: f64) -> Self {
        Self { value, origin: CONSTANT }
    }

    /// The value, for the library. A user's function gets it through [`look`](Self::look).
    #[inline]
    pub(crate) fn value(self) -> f64 {
        self.value
    }

    #[inline]
    fn is_constant(self) -> bool {
        self.origin >= ONE
    }

    /// The value. What the function does next may depend on it, so the record holds for this point only.
    #[inline]
    fn look(self) -> f64 {
        if !self.is_constant() {
            tape::note_look(self);
        }
        self.value
    }

    #[inline]
    fn unary(self, function: Unary, value: f64) -> Self {
        Self { value, origin: if self.is_constant() { CONSTANT } else { tape::record_unary(self, Some(function)) } }
    }

    pub(crate) fn function(self, function: Unary) -> Self {
        self.unary(function, function.value(self.value))
    }

    pub(crate) fn look_up(self, operator: Binary, table: &Arc<Pieces>) -> Self {
        let origin = if self.is_constant() { CONSTANT } else { tape::record_lookup(operator, table, self) };
        Self { value: table.evaluate(self.value)[0], origin }
    }

    #[inline]
    fn binary(self, operator: Binary, other: Self, value: f64) -> Self {
        let is_constant = self.is_constant() && other.is_constant();
        Self { value, origin: if is_constant { CONSTANT } else { tape::record_binary(operator, self, other) } }
    }
}

/// The node of a function of `operand`, or with none of its negation.
fn unary_node(function: Option<Unary>, operand: NodeId) -> Node {
    function.map_or(Node::Negate(operand), |function| Node::Unary(function, operand))
}
