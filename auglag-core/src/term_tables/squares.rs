//! Counts the residuals of an objective that is a plain weighted sum of squares.

use auglag_expr::{Binary, Listing, Node, NodeId};

use super::{ABSENT, TermTables};
use crate::model::SumOfSquares;

impl SumOfSquares {
    pub(crate) const EMPTY: Self = Self { count: 0, weights: [f64::INFINITY, f64::NEG_INFINITY] };

    /// Adds the terms that `tables` have in `row`. `None` if one is anything but squares.
    pub(crate) fn with(mut self, tables: &TermTables, row: u32) -> Option<Self> {
        let (mut values, mut weights) = (Vec::new(), Vec::new());
        for table in tables.kernels.iter().filter(|table| table.slots.iter().any(|slots| slots.row == row)) {
            let shape = table.shape?;
            let Listing { nodes, literals, .. } = Listing::decode(shape.listing);
            for at in (0..table.slots.len()).filter(|&at| table.slots[at].row == row) {
                values.clear();
                for &node in &nodes {
                    let value = match node {
                        Node::Constant(own) => Some(match (own as usize).checked_sub(literals.len()) {
                            Some(datum) => table.data[at * shape.data + datum],
                            None => literals[own as usize],
                        }),
                        Node::Variable(own) => {
                            (table.variables[at * shape.mentions + own as usize] == ABSENT).then_some(0.0)
                        }
                        _ => constant(node, &values),
                    };
                    values.push(value);
                }
                self.add_term(&nodes, &values, &mut weights)?;
            }
        }
        tables.products.slots.iter().all(|slots| slots.row != row).then_some(self)
    }

    /// `values` has those of the nodes that hold no variable.
    fn add_term(&mut self, nodes: &[Node], values: &[Option<f64>], weights: &mut Vec<f64>) -> Option<()> {
        let value = |node: NodeId| values[node as usize];
        weights.clear();
        weights.resize(nodes.len() - 1, 0.0);
        weights.push(1.0);
        while let Some(weight) = weights.pop() {
            let at = weights.len();
            let mut pass = |operand: NodeId, factor: f64| weights[operand as usize] += weight * factor;
            match nodes[at] {
                _ if weight == 0.0 => {}
                // A residual that its data make constant is still one.
                Node::Binary(Binary::Multiply, [a, b]) if a == b && !matches!(nodes[a as usize], Node::Constant(_)) => {
                    self.add(weight)
                }
                Node::Shared(a) => pass(a, 1.0),
                Node::Negate(a) => pass(a, -1.0),
                Node::Binary(operator @ (Binary::Add | Binary::Subtract), [a, b]) => {
                    pass(a, 1.0);
                    pass(b, if operator == Binary::Add { 1.0 } else { -1.0 });
                }
                Node::Binary(Binary::Multiply, [a, b]) => match (value(a), value(b), nodes[a as usize]) {
                    (Some(factor), ..) => pass(b, factor),
                    (_, Some(factor), _) => pass(a, factor),
                    (.., Node::Binary(Binary::Multiply, [factor, base])) if base == b => {
                        self.add(weight * value(factor)?)
                    }
                    _ => return None,
                },
                Node::Binary(Binary::Divide, [a, b]) => pass(a, value(b)?.recip()),
                Node::If([condition, a, b]) => pass(if value(condition)? == 0.0 { b } else { a }, 1.0),
                _ => _ = values[at]?,
            }
        }
        Some(())
    }

    fn add(&mut self, weight: f64) {
        if weight != 0.0 {
            self.count += 1;
            self.weights = [self.weights[0].min(weight), self.weights[1].max(weight)];
        }
    }
}

/// The value of an operation, if those of its operands are known.
fn constant(node: Node, values: &[Option<f64>]) -> Option<f64> {
    let value = |node: NodeId| values[node as usize];
    match node {
        Node::Shared(a) => value(a),
        Node::Negate(a) => Some(-value(a)?),
        Node::Unary(function, a) => Some(function.value(value(a)?)),
        Node::Binary(operator, [a, b]) => Some(operator.value(value(a)?, value(b)?)),
        Node::If([condition, a, b]) => value(if value(condition)? == 0.0 { b } else { a }),
        Node::Constant(_) | Node::Variable(_) => None,
    }
}
