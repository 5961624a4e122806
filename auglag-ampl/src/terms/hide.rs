//! Keeps terms small, by standing a hidden variable in for each operand that is too wide or too long.

use std::cell::OnceCell;

use auglag_core::Structure;
use auglag_core::kernel::Term;
use rustc_hash::FxHashMap;

use super::kinks;
use super::trace::Tracer;
use crate::expression::{Class, Expressions, Node, NodeId};
use crate::problem::Problem;

/// The most variables in an operand of a nonlinear function. Above it, a dense block of the Hessian costs more than
/// a hidden variable and its row.
const WIDEST_OPERAND: usize = 100;

/// The most nodes in a defined variable that is copied into each of its users. Without a limit, a recurrence would
/// cost the square of its length.
const LONGEST_COPY: usize = 500;

/// How a node is used, in the whole file.
#[derive(Clone, Copy, Default)]
struct Usage {
    /// It saturates.
    users: u8,
    /// Some function needs its value at every point, whichever way each `if` goes.
    always_needed: bool,
}

/// A term's shape, its variables, and the bits of its constants.
type Spelling = (Vec<Node>, Vec<u32>, Vec<u64>);

pub(super) struct Hider<'a> {
    problem: &'a Problem,
    expressions: &'a Expressions,
    tracer: Tracer,
    variables: FxHashMap<NodeId, u32>,
    /// Writers repeat a sum in full wherever it is used. All its copies get one variable.
    by_spelling: FxHashMap<Spelling, u32>,
    empty_rows: Vec<(NodeId, usize)>,
    usage: OnceCell<Vec<Usage>>,
}

impl<'a> Hider<'a> {
    /// Starts by hiding the long defined variables.
    pub fn new(problem: &'a Problem, structure: &mut Structure) -> Self {
        let expressions = &problem.expressions;
        let mut hider = Self {
            problem,
            expressions,
            tracer: Tracer::default(),
            variables: FxHashMap::default(),
            by_spelling: FxHashMap::default(),
            empty_rows: Vec::new(),
            usage: OnceCell::new(),
        };
        for &shared in expressions.shared() {
            let body = expressions[shared].operands()[0];
            let may_be_long = expressions.size(body) as usize > LONGEST_COPY;
            if may_be_long
                && hider.usage(shared).users > 1
                && hider.may_hide(body)
                && hider.trace(body).shape.len() > LONGEST_COPY
            {
                hider.hide(body, structure);
            }
        }
        hider
    }

    #[inline]
    pub fn variable_of(&self, id: NodeId) -> Option<u32> {
        self.variables.get(&id).copied()
    }

    /// A hidden node, and its row, which has no terms yet.
    pub fn next_empty_row(&mut self) -> Option<(NodeId, usize)> {
        self.empty_rows.pop()
    }

    /// Traces a nonlinear term, with its wide operands hidden, and its kinks too if the solver wants them.
    pub fn narrow_term(&mut self, root: NodeId, structure: &mut Structure) -> &Term {
        if self.trace(root).shape.iter().any(|&node| kinks::may_be_kink(node)) {
            let inner = self.outermost_kinks();
            if !inner.is_empty() && structure.wants_all_kinks() {
                for kink in inner {
                    self.hide(kink, structure);
                }
                self.trace(root);
            }
        }
        if self.tracer.term.variables.len() > WIDEST_OPERAND {
            for operand in self.wide_operands() {
                self.hide(operand, structure);
            }
            self.trace(root);
        }
        &self.tracer.term
    }

    fn trace(&mut self, root: NodeId) -> &Term {
        self.tracer.trace(self.expressions, &self.variables, root);
        &self.tracer.term
    }

    /// Returns the variable that stands for the node.
    pub fn hide(&mut self, id: NodeId, structure: &mut Structure) -> u32 {
        let Term { shape, variables, constants } = self.trace(id).clone();
        let spelling = (shape, variables, constants.into_iter().map(f64::to_bits).collect());
        let variable = *self.by_spelling.entry(spelling).or_insert_with(|| {
            let definition = structure.definition();
            self.empty_rows.push((id, definition.row));
            definition.variable as u32
        });
        self.variables.insert(id, variable);
        variable
    }

    /// The kinks inside the term last traced that lie in no other one, and in no `if`.
    fn outermost_kinks(&self) -> Vec<NodeId> {
        let Tracer { term, origins, .. } = &self.tracer;
        let (mut found, mut is_reached) = (Vec::new(), vec![false; term.shape.len()]);
        for (position, node) in term.shape.iter().enumerate().rev() {
            let is_root = position + 1 == term.shape.len();
            if !(is_root || is_reached[position]) || matches!(node, Node::If(_)) {
                continue;
            }
            if !is_root && kinks::may_be_kink(*node) && kinks::find(self.expressions, origins[position]).is_some() {
                found.push(origins[position]);
            } else {
                node.operands().iter().for_each(|&operand| is_reached[operand as usize] = true);
            }
        }
        found
    }

    /// The operands to hide in the term last traced, inner ones first.
    fn wide_operands(&self) -> Vec<NodeId> {
        let Tracer { term, origins, .. } = &self.tracer;
        let mut wide = Vec::new();
        // The variables under each node, but no more than it takes to know that there are too many.
        let mut supports: Vec<Vec<usize>> = Vec::with_capacity(term.shape.len());
        for (node, &origin) in term.shape.iter().zip(origins) {
            let is_nonlinear = self.expressions.summands(self.expressions[origin]).is_none();
            let mut support = if let Node::Variable(variable) = *node { vec![variable as usize] } else { Vec::new() };
            for operand in node.operands().iter().map(|&operand| operand as usize) {
                if is_nonlinear && supports[operand].len() > WIDEST_OPERAND && self.may_hide(origins[operand]) {
                    supports[operand] = vec![term.variables.len() + wide.len()];
                    wide.push(origins[operand]);
                }
                support.extend(&supports[operand]);
            }
            support.sort();
            support.dedup();
            support.truncate(WIDEST_OPERAND + 1);
            supports.push(support);
        }
        wide
    }

    /// A hidden row is evaluated at every point, so it must not be one that an `if` guards from being undefined.
    fn may_hide(&self, id: NodeId) -> bool {
        self.expressions.class(id) <= Class::Polynomial || self.usage(id).always_needed
    }

    fn usage(&self, id: NodeId) -> Usage {
        self.usage.get_or_init(|| survey(self.problem))[id as usize]
    }
}

fn survey(problem: &Problem) -> Vec<Usage> {
    let mut usage = vec![Usage::default(); problem.expressions.len()];
    let mark = |usage: &mut Usage, always_needed: bool| {
        usage.users = usage.users.saturating_add(1);
        usage.always_needed |= always_needed;
    };
    for function in problem.objective.iter().chain(&problem.rows) {
        mark(&mut usage[function.expression as usize], true);
    }
    for id in (0..usage.len()).rev() {
        let (node, Usage { users, always_needed }) = (problem.expressions[id as NodeId], usage[id]);
        for (position, &operand) in node.operands().iter().enumerate().filter(|_| users > 0) {
            let is_branch = matches!(node, Node::If(_)) && position > 0;
            mark(&mut usage[operand as usize], always_needed && !is_branch);
        }
    }
    usage
}
