//! Whatever the rules accept must be true, at random points of random expressions.

use auglag_expr::convexity::{Curvature, Interval};
use auglag_expr::{Binary, Listing, Node, NodeId, Unary};
use fastrand::Rng;

use super::fact::Fact;
use super::quadratic::Quadratic;
use super::term::{Nodes, Term};

const VARIABLES: usize = 3;
const LITERALS: [f64; 9] = [-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 1.5, 2.0, 3.0];
const ENDS: [f64; 7] = [f64::NEG_INFINITY, -1.0, 0.0, 0.0, 0.5, 2.0, f64::INFINITY];

/// Its operands are mostly recent nodes, and may be shared.
fn expression(random: &mut Rng) -> Listing {
    let mut nodes: Vec<Node> = (0..VARIABLES as u32).map(Node::Variable).collect();
    for _ in 0..random.usize(2..9) {
        let count = nodes.len() as NodeId;
        let [a, b] = [count - 1 - random.u32(..2), random.u32(..count)];
        let common = [Unary::Exp, Unary::Ln, Unary::Sqrt, Unary::Abs, Unary::Ln1p];
        match random.usize(..10) {
            0 => nodes.push(Node::Unary(Unary::NAMED[random.usize(..Unary::NAMED.len())].1, a)),
            1 | 2 => nodes.push(Node::Unary(common[random.usize(..common.len())], a)),
            3..=5 => {
                let operator =
                    [Binary::Multiply, Binary::Add, Binary::FixedPower, Binary::FixedPower][random.usize(..4)];
                nodes.extend([Node::Constant(random.u32(..LITERALS.len() as u32)), Node::Binary(operator, [a, count])]);
            }
            _ => {
                let operators = [
                    Binary::Add,
                    Binary::Add,
                    Binary::Subtract,
                    Binary::Multiply,
                    Binary::Multiply,
                    Binary::Divide,
                    Binary::Hypot,
                ];
                nodes.push(Node::Binary(operators[random.usize(..operators.len())], [a, b]));
            }
        }
    }
    // A function at the top makes the term settle any quadratic form below it.
    nodes.push(Node::Unary(Unary::Exp, nodes.len() as NodeId - 1));
    Listing { nodes, literals: LITERALS.to_vec(), summands: Vec::new() }
}

/// The value of each node, which is NaN once any operand is not finite.
fn values(listing: &Listing, x: [f64; VARIABLES]) -> Vec<f64> {
    listing.nodes.iter().fold(Vec::new(), |mut values: Vec<f64>, node| {
        let value = match *node {
            _ if node.operands().iter().any(|&operand| !values[operand as usize].is_finite()) => f64::NAN,
            Node::Variable(at) => x[at as usize],
            Node::Constant(at) => LITERALS[at as usize],
            Node::Unary(function, a) => function.value(values[a as usize]),
            Node::Binary(operator, [a, b]) => operator.value(values[a as usize], values[b as usize]),
            _ => unreachable!(),
        };
        values.push(value);
        values
    })
}

#[test]
fn no_accepted_expression_bends_the_wrong_way() {
    let (mut random, mut nodes, mut form, mut curved) = (Rng::with_seed(31), Nodes::default(), Quadratic::default(), 0);
    form.rewind(VARIABLES);
    for _ in 0..30_000 {
        let listing = expression(&mut random);
        let bounds = [(); VARIABLES].map(|()| {
            let low = random.usize(..ENDS.len() - 1);
            Interval::new(ENDS[low], ENDS[random.usize(low + 1..ENDS.len())])
        });
        let known = bounds.map(|bounds| Fact::new(Ok(Curvature::Affine), bounds));
        let term = Term { listing: &listing, variables: &[0, 1, 2], data: &[], known: &known };
        nodes.evaluate(term, &mut form, &|variable, weight, into| (into.push((variable, weight)), false).1);
        let root = listing.nodes.len() - 2;
        let fact = nodes.facts[root];
        let Ok(curvature) = fact.curvature else { continue };
        curved += usize::from(curvature != Curvature::Affine);
        for _ in 0..12 {
            let mut point =
                || bounds.map(|Interval { low, high }| low.max(-4.0) + (high.min(4.0) - low.max(-4.0)) * random.f64());
            let (a, b) = (point(), point());
            let [first, second, middle] =
                [a, b, std::array::from_fn(|j| f64::midpoint(a[j], b[j]))].map(|x| values(&listing, x)[root]);
            if first.is_finite() && second.is_finite() {
                let (gap, slack) = (f64::midpoint(first, second) - middle, 1e-7 * (1.0 + first.abs() + second.abs()));
                let holds = (!fact.is(Curvature::Convex) || gap >= -slack)
                    && (!fact.is(Curvature::Concave) || gap <= slack)
                    && (fact.values.low - slack..=fact.values.high + slack).contains(&first);
                assert!(holds, "{fact:?} of {:?} over {bounds:?}: {first} {middle} {second}", listing.nodes);
            }
        }
    }
    assert!(curved > 5000, "{curved}");
}
