//! A kernel's expression as data. The core finds its derivatives at special points from that, and compiles it if the
//! kernel is too long to be code.

use auglag_expr::{Binary, Comparison as Test, Listing, Node, NodeId};

use super::dag::Id;
use super::graph::{Graph, Op};
use crate::functions::Function;
use crate::model::Comparison;

/// The sum of `summands`. `own` gives a leaf its position in the kernel.
pub fn listing(graph: &Graph, summands: &[Id], own: impl Fn(Op) -> Op) -> Listing {
    let needed = graph.dag.needed(summands);
    let literals = needed.iter().filter(|&&id| matches!(graph.dag[id].op, Op::Number(_))).count();
    let mut places = vec![0; needed.last().map_or(0, |last| last + 1)];
    let mut listing = Listing::default();
    for id in needed {
        let operands = graph.dag[id].operands();
        let [a, b, c] = [0, 1, 2].map(|side| operands.get(side).map_or(0, |&operand| places[operand]));
        let compare = |test, operands| Node::Binary(Binary::Compare(test), operands);
        places[id] = listing.nodes.len() as NodeId;
        listing.nodes.push(match own(graph.dag[id].op) {
            Op::Number(bits) => {
                listing.literals.push(f64::from_bits(bits));
                Node::Constant(listing.literals.len() as u32 - 1)
            }
            Op::Variable(mention) => Node::Variable(mention as u32),
            Op::Datum(number) => Node::Constant((literals + number) as u32),
            Op::Add => Node::Binary(Binary::Add, [a, b]),
            Op::Subtract => Node::Binary(Binary::Subtract, [a, b]),
            Op::Negate => Node::Negate(a),
            Op::Multiply => Node::Binary(Binary::Multiply, [a, b]),
            Op::Divide => Node::Binary(Binary::Divide, [a, b]),
            Op::Function(Function::POWF) if graph.dag[operands[1]].op == Op::Number(2f64.to_bits()) => {
                Node::Binary(Binary::Multiply, [a, a])
            }
            Op::Function(function) => function.node([a, b]),
            Op::Compare(Comparison::Less) => compare(Test::Less, [a, b]),
            Op::Compare(Comparison::AtMost) => compare(Test::LessOrEqual, [a, b]),
            Op::Compare(Comparison::Greater) => compare(Test::Less, [b, a]),
            Op::Compare(Comparison::AtLeast) => compare(Test::LessOrEqual, [b, a]),
            Op::Compare(Comparison::Equal) => compare(Test::Equal, [a, b]),
            Op::Compare(Comparison::Unequal) => compare(Test::NotEqual, [a, b]),
            Op::Select => Node::If([a, b, c]),
        });
    }
    listing.summands = summands.iter().map(|&summand| places[summand]).collect();
    listing.nodes.push(Node::Shared(listing.summands[0]));
    for &summand in &listing.summands[1..] {
        listing.nodes.push(Node::Binary(Binary::Add, [listing.nodes.len() as NodeId - 1, summand]));
    }
    listing
}

/// Whether a derivative can fail to be finite at a point where the value is.
pub fn has_special_points(listing: &Listing) -> bool {
    listing.nodes.iter().any(|node| match node {
        Node::Unary(function, _) => !function.is_regular(),
        Node::Binary(operator, _) => {
            !matches!(operator, Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Compare(_))
        }
        _ => false,
    })
}
