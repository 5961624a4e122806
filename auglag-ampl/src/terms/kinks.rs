//! Recognises the kinks in a file's expressions.

use auglag_core::Kink;
use auglag_core::kernel::{Binary, Unary};

use crate::expression::{Expressions, Node, NodeId};

/// The most nodes of one sum of squares that are reached through defined variables, whose paths can multiply.
const MOST_SHARED_VISITS: usize = 1_000_000;

/// `sign` times a kink of the arguments, each of which has a factor.
pub(super) struct Found {
    pub kink: Kink,
    pub sign: f64,
    pub arguments: Vec<(NodeId, f64)>,
}

/// Whether the node is a kink, if its operands are of the right form.
#[inline]
pub(super) fn may_be_kink(node: Node) -> bool {
    matches!(
        node,
        Node::Unary(Unary::Abs | Unary::Sqrt, _) | Node::Binary(Binary::Min | Binary::Max | Binary::Power, _)
    )
}

pub(super) fn find(expressions: &Expressions, id: NodeId) -> Option<Found> {
    let (kink, sign, arguments) = match expressions[id] {
        Node::Unary(Unary::Abs, argument) => (Kink::Abs, 1.0, vec![(argument, 1.0)]),
        Node::Binary(Binary::Max, _) => {
            (Kink::Max, 1.0, mirrored(expressions, rivals(expressions, id, Binary::Max, 1.0)))
        }
        Node::Binary(Binary::Min, _) => (Kink::Max, -1.0, rivals(expressions, id, Binary::Min, -1.0)),
        Node::Unary(Unary::Sqrt, sum) => (Kink::Norm, 1.0, squared(expressions, sum)?),
        Node::Binary(Binary::Power, [sum, exponent]) if expressions.as_constant(exponent) == Some(0.5) => {
            (Kink::Norm, 1.0, squared(expressions, sum)?)
        }
        _ => return None,
    };
    Some(Found { kink: if kink == Kink::Norm && arguments.len() == 1 { Kink::Abs } else { kink }, sign, arguments })
}

/// The operands of a chain of one operator.
fn rivals(expressions: &Expressions, root: NodeId, operator: Binary, factor: f64) -> Vec<(NodeId, f64)> {
    let (mut rivals, mut stack) = (Vec::new(), vec![root]);
    while let Some(id) = stack.pop() {
        match expressions[id] {
            Node::Binary(inner, [left, right]) if inner == operator => stack.extend([right, left]),
            _ => rivals.push((id, factor)),
        }
    }
    rivals
}

/// In a `max` of many, `abs(e)` stands as e and −e, which need no variables of their own.
fn mirrored(expressions: &Expressions, mut rivals: Vec<(NodeId, f64)>) -> Vec<(NodeId, f64)> {
    if rivals.len() > 2 {
        for position in 0..rivals.len() {
            if let Node::Unary(Unary::Abs, inner) = expressions[rivals[position].0] {
                rivals[position].0 = inner;
                rivals.push((inner, -1.0));
            }
        }
    }
    rivals
}

/// What is squared, if `root` is a sum of squares with positive weights. With a constant too, its root is smooth.
fn squared(expressions: &Expressions, root: NodeId) -> Option<Vec<(NodeId, f64)>> {
    let (mut bases, mut stack, mut shared_visits) = (Vec::new(), vec![(root, 1.0)], 0);
    while let Some((id, weight)) = stack.pop() {
        shared_visits += usize::from(matches!(expressions[id], Node::Shared(_)));
        if shared_visits > MOST_SHARED_VISITS {
            return None;
        } else if weight == 0.0 || expressions.as_constant(id) == Some(0.0) {
            continue;
        } else if let Some((first, second)) = expressions.summands(expressions[id]) {
            stack.extend(second.into_iter().chain([first]).map(|(summand, factor)| (summand, weight * factor)));
            continue;
        }
        let Node::Unary(Unary::Powi(2), base) = expressions[id] else { return None };
        bases.push((base, (weight > 0.0).then(|| weight.sqrt())?));
    }
    (!bases.is_empty()).then_some(bases)
}
