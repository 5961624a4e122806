//! Splits each function into a linear part and small nonlinear terms, so that the Hessian stays sparse.

mod hide;
mod kinks;
mod trace;

use std::collections::BTreeMap;

use auglag_core::kernel::Batches;
use auglag_core::{Structure, Target};

use crate::expression::{Class, Expressions, Node, NodeId};
use crate::problem::{Function, Problem};
use hide::Hider;

/// Kinks inside each other are declared in place to this depth. Through defined variables, their copies can multiply.
const DEEPEST_KINK: usize = 3;

/// `factor` times a node, as a part of `target`.
#[derive(Clone, Copy)]
struct Part {
    target: Target,
    root: NodeId,
    factor: f64,
    /// How many declared kinks it lies in.
    depth: usize,
    /// Whether the row is the node's own definition, so that the node must not be replaced by its variable.
    is_definition: bool,
}

impl Part {
    fn whole(target: Target, root: NodeId) -> Self {
        Self { target, root, factor: 1.0, depth: 0, is_definition: false }
    }
}

/// Declares the linear parts of functions, and collects their nonlinear terms.
pub(crate) struct Splitter<'a> {
    expressions: &'a Expressions,
    hider: Hider<'a>,
    batches: Batches,
    /// The summands still to split, with their factors.
    stack: Vec<(NodeId, f64)>,
    /// Those that are defined variables. Taken last first, each is split once, however many paths lead to it.
    shared: BTreeMap<NodeId, f64>,
    /// The arguments of declared kinks, whose rows have no terms yet.
    arguments: Vec<Part>,
}

impl<'a> Splitter<'a> {
    /// The visible variables and rows must be in `structure` already, since hidden ones follow them.
    pub fn new(problem: &'a Problem, structure: &mut Structure) -> Self {
        let (expressions, hider) = (&problem.expressions, Hider::new(problem, structure));
        Self {
            expressions,
            hider,
            batches: Batches::default(),
            stack: Vec::new(),
            shared: BTreeMap::new(),
            arguments: Vec::new(),
        }
    }

    pub fn add(&mut self, target: Target, function: &Function, structure: &mut Structure) {
        // The file lists a zero for each variable that appears only in the expression.
        for &(variable, coefficient) in function.linear.iter().filter(|entry| entry.1 != 0.0) {
            structure.linear(target, variable as usize, coefficient);
        }
        self.split(Part::whole(target, function.expression), structure);
    }

    /// Gives the hidden rows their terms, and returns the terms of all functions.
    pub fn finish(mut self, structure: &mut Structure) -> Batches {
        while let Some(part) = self.arguments.pop().or_else(|| {
            let (node, row) = self.hider.next_empty_row()?;
            Some(Part { is_definition: true, ..Part::whole(Target::Row(row), node) })
        }) {
            self.split(part, structure);
        }
        self.batches
    }

    fn split(&mut self, mut part: Part, structure: &mut Structure) {
        let (expressions, target, defining) = (self.expressions, part.target, part.is_definition.then_some(part.root));
        self.stack.push((part.root, part.factor));
        while let Some((id, factor)) = self.stack.pop().or_else(|| self.shared.pop_last()) {
            if part.depth > 0 && matches!(expressions[id], Node::Shared(_)) {
                // Each user of a defined variable gets its own copy, so from here only one more level is declared.
                part.depth = part.depth.max(DEEPEST_KINK - 1);
            }
            // An affine part is always written out, so that a linear row holds only visible variables.
            let hidden =
                self.hider.variable_of(id).filter(|_| defining != Some(id) && expressions.class(id) != Class::Affine);
            if factor == 0.0 || self.declare_pushed_kink(id, factor, part, structure) {
                continue;
            } else if let Some(value) = expressions.as_constant(id) {
                structure.constant(target, factor * value);
            } else if let (Some(variable), _) | (_, Node::Variable(variable)) = (hidden, expressions[id]) {
                structure.linear(target, variable as usize, factor);
            } else if let Some((first, second)) = expressions.summands(expressions[id]) {
                second.into_iter().chain([first]).for_each(|(summand, weight)| self.defer(summand, factor * weight));
            } else if !self.declare_kink(id, factor, part, structure) {
                self.batches.add(self.hider.narrow_term(id, structure), target, factor);
            }
        }
    }

    /// Declares the summand if it is a kink that the function pushes down, and says whether it did.
    #[inline]
    fn declare_pushed_kink(&mut self, id: NodeId, factor: f64, part: Part, structure: &mut Structure) -> bool {
        let found = if part.depth < DEEPEST_KINK { kinks::find(self.expressions, id) } else { None };
        let pushed = found.filter(|found| structure.wants_kink(found.kink, part.target, found.sign * factor));
        pushed.map(|found| self.declare(found, factor, part, structure)).is_some()
    }

    /// The same for any other kink, if the solver wants them all. Its uses share one variable.
    fn declare_kink(&mut self, id: NodeId, factor: f64, part: Part, structure: &mut Structure) -> bool {
        let Some(found) = kinks::find(self.expressions, id).filter(|_| structure.wants_all_kinks()) else {
            return false;
        };
        if part.is_definition && part.root == id {
            self.declare(found, factor, part, structure);
        } else {
            let variable = self.hider.hide(id, structure);
            structure.linear(part.target, variable as usize, factor);
        }
        true
    }

    fn declare(&mut self, found: kinks::Found, factor: f64, part: Part, structure: &mut Structure) {
        let open = structure.begin_kink(found.kink, part.target, found.sign * factor);
        for (root, factor) in found.arguments {
            let target = Target::Row(structure.kink_argument(&open));
            self.arguments.push(Part { factor, depth: part.depth + 1, ..Part::whole(target, root) });
        }
        structure.end_kink(open);
    }

    fn defer(&mut self, id: NodeId, factor: f64) {
        match self.expressions[id] {
            Node::Shared(_) => *self.shared.entry(id).or_default() += factor,
            _ => self.stack.push((id, factor)),
        }
    }
}
