//! Splits each function into a linear part and small nonlinear terms, so that the Hessian stays sparse.

mod hide;
mod trace;

use std::collections::BTreeMap;

use auglag_core::kernel::Batches;
use auglag_core::{Structure, Target};

use crate::expression::{Class, Expressions, Node, NodeId};
use crate::problem::{Function, Problem};
use hide::Hider;

/// Declares the linear parts of functions, and collects their nonlinear terms.
pub(crate) struct Splitter<'a> {
    expressions: &'a Expressions,
    hider: Hider<'a>,
    batches: Batches,
    /// The summands still to split, with their factors.
    stack: Vec<(NodeId, f64)>,
    /// Those that are defined variables. Taken last first, each is split once, however many paths lead to it.
    shared: BTreeMap<NodeId, f64>,
}

impl<'a> Splitter<'a> {
    /// The visible variables and rows must be in `structure` already, since hidden ones follow them.
    pub fn new(problem: &'a Problem, structure: &mut Structure) -> Self {
        let (expressions, hider) = (&problem.expressions, Hider::new(problem, structure));
        Self { expressions, hider, batches: Batches::default(), stack: Vec::new(), shared: BTreeMap::new() }
    }

    pub fn add(&mut self, target: Target, function: &Function, structure: &mut Structure) {
        // The file lists a zero for each variable that appears only in the expression.
        for &(variable, coefficient) in function.linear.iter().filter(|entry| entry.1 != 0.0) {
            structure.linear(target, variable as usize, coefficient);
        }
        self.split(target, function.expression, None, structure);
    }

    /// Gives the hidden rows their terms, and returns the terms of all functions.
    pub fn finish(mut self, structure: &mut Structure) -> Batches {
        while let Some((node, row)) = self.hider.next_empty_row() {
            self.split(Target::Row(row), node, Some(node), structure);
        }
        self.batches
    }

    /// `defining` is the hidden node whose own row this is: it must not be replaced by its variable.
    fn split(&mut self, target: Target, root: NodeId, defining: Option<NodeId>, structure: &mut Structure) {
        let expressions = self.expressions;
        self.stack.push((root, 1.0));
        while let Some((id, factor)) = self.stack.pop().or_else(|| self.shared.pop_last()) {
            // An affine part is always written out, so that a linear row holds only visible variables.
            let hidden =
                self.hider.variable_of(id).filter(|_| defining != Some(id) && expressions.class(id) != Class::Affine);
            if factor == 0.0 {
                continue;
            } else if let Some(value) = expressions.as_constant(id) {
                structure.constant(target, factor * value);
            } else if let (Some(variable), _) | (_, Node::Variable(variable)) = (hidden, expressions[id]) {
                structure.linear(target, variable as usize, factor);
            } else if let Some((first, second)) = expressions.summands(expressions[id]) {
                second.into_iter().chain([first]).for_each(|(summand, weight)| self.defer(summand, factor * weight));
            } else {
                self.batches.add(self.hider.narrow_term(id, structure), target, factor);
            }
        }
    }

    fn defer(&mut self, id: NodeId, factor: f64) {
        match self.expressions[id] {
            Node::Shared(_) => *self.shared.entry(id).or_default() += factor,
            _ => self.stack.push((id, factor)),
        }
    }
}
