//! The facts of each node of one term.

use auglag_expr::convexity::{Curvature, Interval};
use auglag_expr::{Binary, Comparison, Listing, Node, NodeId, Unary};

use super::fact::Fact;
use super::quadratic::{Affine, Quadratic};
use crate::term_tables::ABSENT;

/// One use of a kernel.
#[derive(Clone, Copy)]
pub(super) struct Term<'a> {
    pub listing: &'a Listing,
    pub variables: &'a [u32],
    pub data: &'a [f64],
    /// The fact of each variable of the model.
    pub known: &'a [Fact],
}

/// The memory for one term at a time.
#[derive(Debug, Default)]
pub(super) struct Nodes {
    pub facts: Vec<Fact>,
    weights: [Vec<f64>; 2],
    factors: [Affine; 2],
}

impl Nodes {
    /// The fact of the whole term. `expand` is as for [`Quadratic::settle`].
    pub fn evaluate(
        &mut self,
        term: Term<'_>,
        form: &mut Quadratic,
        expand: &dyn Fn(u32, f64, &mut Affine) -> bool,
    ) -> Fact {
        self.facts.clear();
        for (position, &node) in term.listing.nodes.iter().enumerate() {
            if self.as_sum(node).is_none() {
                for &operand in node.operands() {
                    let fact = self.facts[operand as usize];
                    if fact.has_quadratic && fact.curvature.is_err() {
                        form.clear();
                        self.gather(term, operand, form);
                        self.facts[operand as usize] = form.settle(fact.values, expand);
                    }
                }
            }
            // The numbers of variables take the lower half of the identities.
            self.facts.push(self.fact(term, node).named(1 << 32 | position as u64));
        }
        self.facts[self.facts.len() - 1]
    }

    /// The operands of `node` with their weights, if it is linear in those that vary.
    fn as_sum(&self, node: Node) -> Option<[(NodeId, f64); 2]> {
        let value = |operand: NodeId| self.facts[operand as usize].value();
        let one = |operand, weight| Some([(operand, weight), (operand, 0.0)]);
        match node {
            Node::Shared(a) => one(a, 1.0),
            Node::Negate(a) => one(a, -1.0),
            Node::Binary(Binary::Add, [a, b]) => Some([(a, 1.0), (b, 1.0)]),
            Node::Binary(Binary::Subtract, [a, b]) => Some([(a, 1.0), (b, -1.0)]),
            Node::Binary(Binary::Multiply, [a, b]) => {
                value(a).map_or_else(|| one(a, value(b)?), |weight| one(b, weight))
            }
            Node::Binary(Binary::Divide, [a, b]) => one(a, value(b)?.recip()),
            Node::Binary(Binary::Power | Binary::FixedPower, [a, b]) if value(b) == Some(1.0) => one(a, 1.0),
            Node::If([condition, a, b]) => one(if value(condition)? != 0.0 { a } else { b }, 1.0),
            _ => None,
        }
    }

    fn fact(&self, term: Term<'_>, node: Node) -> Fact {
        let (fact, literals) = (|operand: NodeId| self.facts[operand as usize], &term.listing.literals);
        if let Some([(a, first), (b, second)]) = self.as_sum(node) {
            let sum = fact(a).scaled(first);
            return if second == 0.0 { sum } else { sum.plus(fact(b).scaled(second)) };
        }
        let unknown = |why| Fact::new(Err(why), Interval::ALL);
        match node {
            Node::Constant(at) => {
                Fact::constant(*literals.get(at as usize).unwrap_or_else(|| &term.data[at as usize - literals.len()]))
            }
            Node::Variable(at) => match term.variables[at as usize] {
                ABSENT => Fact::constant(0.0),
                variable => term.known[variable as usize].named(variable.into()),
            },
            Node::Unary(function, a) => {
                fact(a).value().map_or_else(|| fact(a).function(function), |a| Fact::constant(function.value(a)))
            }
            Node::Binary(operator, [a, b]) => match (operator, fact(a).value(), fact(b).value()) {
                (_, Some(a), Some(b)) => Fact::constant(operator.value(a, b)),
                (Binary::Multiply, ..) if a == b && !fact(a).is(Curvature::Affine) => fact(a).power(2.0),
                (Binary::Multiply, ..) => fact(a).times(fact(b)),
                (Binary::Divide, ..) => fact(a).over(fact(b)),
                (Binary::Power | Binary::FixedPower, _, Some(exponent)) => fact(a).power(exponent),
                (Binary::Power, Some(base), _) if base > 0.0 => fact(b).scaled(base.ln()).function(Unary::Exp),
                (Binary::Hypot, ..) => {
                    let square = |side: Fact| {
                        side.value().map_or_else(|| side.power(2.0), |value| Fact::constant(value * value))
                    };
                    square(fact(a)).plus(square(fact(b))).power(0.5)
                }
                _ => unknown("applies a function that is neither convex nor concave"),
            },
            Node::If([condition, a, b]) => match extreme(&term.listing.nodes, condition, [a, b]) {
                Some(sign) => fact(a).scaled(sign).larger(fact(b).scaled(sign)).scaled(sign),
                None => unknown("has a condition on a variable"),
            },
            Node::Shared(_) | Node::Negate(_) => unreachable!("{node:?} is a sum"),
        }
    }

    /// Adds the summands of the last term, or of one of its nodes, to `form`.
    pub fn gather(&mut self, term: Term<'_>, root: NodeId, form: &mut Quadratic) {
        let ([mut outer, mut inner], mut factors) =
            (std::mem::take(&mut self.weights), std::mem::take(&mut self.factors));
        self.summands(term, root, &mut outer, |node, fact, weight| match node {
            _ if fact.is_constant => form.linear.push((Quadratic::ONE, weight * fact.values.low)),
            Node::Variable(at) if fact.is(Curvature::Affine) => form.linear.push((term.variables[at as usize], weight)),
            Node::Binary(Binary::Multiply, operands) if fact.has_quadratic => {
                for (operand, factor) in operands.into_iter().zip(&mut factors) {
                    factor.clear();
                    self.summands(term, operand, &mut inner, |node, fact, weight| match node {
                        Node::Variable(at) if !fact.is_constant => factor.push((term.variables[at as usize], weight)),
                        _ => factor.push((Quadratic::ONE, weight * fact.values.low)),
                    });
                }
                form.add_product(weight, &factors);
            }
            _ => form.rest = form.rest.plus(fact.sealed().scaled(weight)),
        });
        (self.weights, self.factors) = ([outer, inner], factors);
    }

    /// Visits each node that `root` is a weighted sum of, once.
    fn summands(&self, term: Term<'_>, root: NodeId, weights: &mut Vec<f64>, mut visit: impl FnMut(Node, Fact, f64)) {
        weights.clear();
        weights.resize(root as usize, 0.0);
        weights.push(1.0);
        while let Some(weight) = weights.pop() {
            if weight != 0.0 {
                let (node, fact) = (term.listing.nodes[weights.len()], self.facts[weights.len()]);
                match self.as_sum(node).filter(|_| !fact.is_constant) {
                    Some(operands) => {
                        operands.iter().for_each(|&(operand, own)| weights[operand as usize] += weight * own)
                    }
                    None => visit(node, fact, weight),
                }
            }
        }
    }
}

/// 1 if the macro wrote this choice for a `max` of its branches, and −1 for a `min`.
fn extreme(nodes: &[Node], condition: NodeId, [a, b]: [NodeId; 2]) -> Option<f64> {
    let Node::Binary(Binary::Add, [wins, _]) = nodes[condition as usize] else { return None };
    let Node::Binary(Binary::Compare(Comparison::LessOrEqual), sides) = nodes[wins as usize] else { return None };
    if sides == [b, a] { Some(1.0) } else { (sides == [a, b]).then_some(-1.0) }
}
