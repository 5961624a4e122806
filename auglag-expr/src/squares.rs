//! Recognises a function of squares, such as r², or a robust loss of r₁² + r₂².
//!
//! Its Gauss-Newton Hessian keeps only the curvature of those squares: Σ (∂f/∂r²) · 2 ∇r ∇rᵀ.

use crate::{Binary, Node, NodeId, Unary};

/// What a term is to a fit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Residuals {
    /// It is a function of squares of affine expressions.
    #[default]
    Affine,
    /// It is a function of squares, and what is squared curves.
    Curved,
    /// It has a variable outside all squares.
    Bare,
}

#[derive(Clone, Debug, Default)]
pub struct Squares {
    pub residuals: Residuals,
    /// The squares that lie in no other, in rising order. It is empty for a bare term.
    pub outermost: Vec<NodeId>,
}

impl Squares {
    /// Reads an expression whose root is its last node.
    pub fn find(nodes: &[Node]) -> Self {
        let degrees = degrees(nodes);
        let mut squares = Self::default();
        let mut is_outside = vec![false; nodes.len()];
        is_outside.last_mut().into_iter().for_each(|root| *root = true);
        for (id, node) in nodes.iter().enumerate().rev() {
            if !is_outside[id] || degrees[id] == 0 {
                continue;
            } else if let Node::Variable(_) = node {
                return Self { residuals: Residuals::Bare, outermost: Vec::new() };
            }
            let Some(base) = base(*node, nodes, &degrees) else {
                node.operands().iter().for_each(|&operand| is_outside[operand as usize] = true);
                continue;
            };
            squares.outermost.push(id as NodeId);
            if degrees[base as usize] > 1 {
                squares.residuals = Residuals::Curved;
            }
        }
        squares.outermost.reverse();
        squares
    }
}

/// For each node, 0 if it is constant, 1 if it is affine, and else 2.
fn degrees(nodes: &[Node]) -> Vec<u8> {
    let mut degrees: Vec<u8> = Vec::with_capacity(nodes.len());
    for node in nodes {
        let of = |operand: NodeId| degrees[operand as usize];
        let highest = node.operands().iter().map(|&operand| of(operand)).max().unwrap_or(0);
        degrees.push(match *node {
            Node::Variable(_) => 1,
            Node::Shared(_) | Node::Negate(_) | Node::Binary(Binary::Add | Binary::Subtract, _) => highest,
            Node::Binary(Binary::Multiply, [a, b]) => (of(a) + of(b)).min(2),
            Node::Binary(Binary::Divide, [_, data]) | Node::If([data, ..]) if of(data) == 0 => highest,
            _ => 2 * highest.min(1),
        });
    }
    degrees
}

/// r, if `node` is r², r · r, or w · r · r for a constant w.
fn base(node: Node, nodes: &[Node], degrees: &[u8]) -> Option<NodeId> {
    match node {
        Node::Unary(Unary::Powi(2), base) => Some(base),
        Node::Binary(Binary::Multiply, [a, b]) => match nodes[a as usize] {
            _ if a == b => Some(b),
            Node::Binary(Binary::Multiply, [weight, a]) if degrees[weight as usize] == 0 && a == b => Some(b),
            _ => None,
        },
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn residuals(nodes: &[Node]) -> (Residuals, Vec<NodeId>) {
        let squares = Squares::find(nodes);
        (squares.residuals, squares.outermost)
    }

    #[test]
    fn only_the_outermost_squares_count() {
        let (x, square) = (Node::Variable(0), |base| Node::Unary(Unary::Powi(2), base));
        assert_eq!(residuals(&[x, square(0), Node::Unary(Unary::Sin, 1)]), (Residuals::Affine, vec![1]));
        assert_eq!(residuals(&[x, square(0), square(1)]), (Residuals::Curved, vec![2]));
        assert_eq!(residuals(&[x, square(0), Node::Binary(Binary::Add, [0, 1])]), (Residuals::Bare, vec![]));
        let product = |operands| Node::Binary(Binary::Multiply, operands);
        assert_eq!(residuals(&[x, Node::Constant(0), product([1, 0]), product([2, 0])]), (Residuals::Affine, vec![3]));
    }
}
