//! The records that hold at all points, grouped by their shape and compiled.
//!
//! Every constant of a record stays a parameter. So new data needs no new program, unless it changes the function's path.

use std::hash::BuildHasher;
use std::sync::Arc;

use auglag_expr::{Binary, Limits, Pieces, Tables, all_finite};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Group, Method, sweep, triangle};
use crate::functions::nodes::{NodeId, Nodes};
use crate::functions::traced::{Tape, table_number};
use crate::kernel::{self, Calling, Compiled, Inputs, Instance, Node, Op, Outputs, Program};
use crate::model::Tracked;
use crate::term_tables::Entries;

/// Compiling this many products takes about a millisecond, which is always worth it.
const LEAST_BUDGET: usize = 10_000;

/// Compiling one product costs about as much as this many steps of sweeps save in one solve.
const PRODUCTS_PER_STEP: usize = 2;

/// The derivatives of any but the simplest record have more products than this for each of its nodes.
const FEWEST_PRODUCTS_PER_NODE: usize = 3;

/// A record with more products than this, and than so many for each of its nodes, has a dense Hessian. Sweeps find that
/// in far less memory.
const DENSE_BUDGET: usize = 2_000_000;
const MOST_PRODUCTS_PER_NODE: usize = 16;

/// A shared record is looked for among this many of the last shapes.
const RECENT_SHAPES: usize = 8;

/// Programs that the current data does not use are kept for later data, up to this many.
const MOST_UNUSED: usize = 64;

#[derive(Debug)]
struct Shape {
    nodes: Vec<Node>,
    roots: Vec<kernel::NodeId>,
    inputs: usize,
    level: u32,
    /// That of its last member's tape. Another member with the same one has the same nodes and constants.
    recording: Option<u32>,
    /// `None` if it needs more than `budget`.
    compiled: Option<Compiled>,
    budget: usize,
    members: Vec<Member>,
    /// Those of each member in turn.
    constants: Vec<f64>,
    constants_each: usize,
    /// Whether they are the same for each.
    shares_constants: bool,
    /// Those that its members look up, and the constants that hold their numbers.
    tables: Vec<Arc<Pieces>>,
    lookups: Vec<usize>,
    /// Whether its members have more inputs than their calls, so that only programs can evaluate them.
    is_rewritten: bool,
    /// For each member in turn, what its last evaluation left for the derivatives.
    kept: Vec<f64>,
}

impl Shape {
    fn has_corners(&self) -> bool {
        !self.lookups.is_empty() && self.nodes.iter().any(|node| matches!(node, Node::Binary(Binary::Lines, _)))
    }
}

/// The constant that holds the number of the table, if `node` looks one up.
fn lookup(node: &Node, nodes: &[Node]) -> Option<usize> {
    let &Node::Binary(Binary::Spline | Binary::Lines, [_, number]) = node else { return None };
    if let Node::Constant(constant) = nodes[number as usize] { Some(constant as usize) } else { None }
}

#[derive(Clone, Copy, Debug)]
struct Member {
    /// Its position among the members.
    number: usize,
    group: usize,
    first_input: usize,
    first_output: usize,
}

#[derive(Debug, Default)]
pub(super) struct Shapes {
    shapes: Vec<Shape>,
    by_hash: FxHashMap<u64, usize>,
    /// The shape of the last record, which the next one most likely has too.
    last: usize,
    /// The positions of the shapes that run, in the order of their first members.
    used: Vec<usize>,
    scratch: Vec<f64>,
    limits: Limits,
    /// All that the entries of the derivatives follow from.
    layout: Tracked<u32>,
}

impl Shapes {
    pub fn rewind(&mut self) {
        if self.shapes.iter().filter(|shape| shape.members.is_empty()).count() > MOST_UNUSED {
            self.shapes.clear();
            self.by_hash.clear();
            self.layout = Tracked::default();
        }
        for shape in &mut self.shapes {
            shape.members.clear();
            shape.constants.clear();
            shape.tables.clear();
            shape.is_rewritten = false;
            shape.recording = None;
            shape.shares_constants = true;
        }
        self.used.clear();
    }

    pub fn add(&mut self, position: usize, group: &Group, tape: &Tape, roots: &[kernel::NodeId]) {
        let key = (group.inputs.len(), group.level, roots, &tape.nodes[..]);
        let fits = |shape: &Shape| (shape.inputs, shape.level, &shape.roots[..], &shape.nodes[..]) == key;
        let is_twin = |&position: &usize| {
            let shape = &self.shapes[position];
            shape.recording == Some(tape.recording) && shape.nodes.len() == tape.nodes.len() && shape.roots == roots
        };
        let twin = self.used.iter().copied().rev().take(RECENT_SHAPES).find(is_twin);
        self.last = twin.unwrap_or(self.last);
        if twin.is_none() && !self.shapes.get(self.last).is_some_and(fits) {
            let mut hash = FxBuildHasher.hash_one(key);
            while self.by_hash.get(&hash).is_some_and(|&other| !fits(&self.shapes[other])) {
                hash = hash.wrapping_add(1);
            }
            self.last = *self.by_hash.entry(hash).or_insert(self.shapes.len());
        }
        if self.last == self.shapes.len() {
            self.shapes.push(Shape {
                nodes: tape.nodes.clone(),
                roots: roots.to_vec(),
                inputs: group.inputs.len(),
                level: group.level,
                recording: None,
                compiled: None,
                budget: 0,
                members: Vec::new(),
                constants: Vec::new(),
                constants_each: tape.constants.len(),
                shares_constants: true,
                tables: Vec::new(),
                lookups: tape.nodes.iter().filter_map(|node| lookup(node, &tape.nodes)).collect(),
                is_rewritten: false,
                kept: Vec::new(),
            });
        }
        let shape = &mut self.shapes[self.last];
        self.used.extend(shape.members.is_empty().then_some(self.last));
        shape.members.push(Member {
            number: shape.members.len(),
            group: position,
            first_input: group.inputs.start,
            first_output: group.outputs.start,
        });
        let first = shape.constants.len();
        shape.constants.extend(&tape.constants);
        for &at in &shape.lookups {
            shape.constants[first + at] = table_number(&mut shape.tables, &tape.tables[tape.constants[at] as usize]);
        }
        shape.recording = Some(tape.recording).filter(|&recording| recording != 0);
        if twin.is_none() {
            let pairs = shape.constants.iter().zip(&shape.constants[first..]);
            shape.shares_constants &= pairs.fold(true, |all, (a, b)| all & (a.to_bits() == b.to_bits()));
        }
    }

    pub fn has_corners(&self) -> bool {
        self.running().any(|(shape, _)| shape.has_corners())
    }

    /// Files anew each record that has a table with straight pieces. `rewrite` gets its group's position, its tape and its
    /// roots, and returns the group.
    pub fn rewrite_cornered(&mut self, rewrite: &mut dyn FnMut(usize, &mut Tape, &mut Vec<kernel::NodeId>) -> Group) {
        let cornered: Vec<usize> = self.used.extract_if(.., |position| self.shapes[*position].has_corners()).collect();
        for position in cornered {
            let mut tape = Tape::default();
            tape.tables.clone_from(&self.shapes[position].tables);
            for member in std::mem::take(&mut self.shapes[position].members) {
                let shape = &self.shapes[position];
                tape.nodes.clone_from(&shape.nodes);
                shape.constants[member.number * shape.constants_each..][..shape.constants_each]
                    .clone_into(&mut tape.constants);
                let mut roots = shape.roots.clone();
                let group = rewrite(member.group, &mut tape, &mut roots);
                self.add(member.group, &group, &tape, &roots);
                self.shapes[self.last].is_rewritten = true;
            }
        }
    }

    /// Compiles the shapes for which that pays. The members of the others are swept instead.
    pub fn compile(&mut self, groups: &mut [Group]) {
        self.used.retain(|&position| {
            let shape = &mut self.shapes[position];
            let steps = shape.nodes.len() * shape.inputs.div_ceil(sweep::LANES) + triangle(shape.inputs);
            let budget = LEAST_BUDGET.max(PRODUCTS_PER_STEP * shape.members.len() * steps);
            let budget = budget.min(DENSE_BUDGET.max(MOST_PRODUCTS_PER_NODE * shape.nodes.len()));
            let budget = if shape.is_rewritten { usize::MAX } else { budget };
            if shape.compiled.is_none() && budget > shape.budget.max(FEWEST_PRODUCTS_PER_NODE * shape.nodes.len()) {
                shape.compiled =
                    Compiled::new(&shape.nodes, shape.inputs, Op::Parameter, &shape.roots, budget, Calling::Once);
                shape.budget = budget;
            }
            let Some(compiled) = &shape.compiled else {
                for member in &shape.members {
                    groups[member.group].method = Method::Swept;
                    groups[member.group].is_current = false;
                }
                return false;
            };
            shape.kept.resize(shape.members.len() * compiled.kept, 0.0);
            self.scratch.resize(self.scratch.len().max(compiled.scratch_needed(shape.members.len())), 0.0);
            self.limits.reserve(shape.nodes.len());
            true
        });
    }

    fn running(&self) -> impl Iterator<Item = (&Shape, &Compiled)> {
        running(&self.shapes, &self.used)
    }

    /// Declares the entries of the derivatives. If the last description `was_complete`, they may be there already.
    /// Says whether they are.
    pub fn declare(
        &mut self,
        groups: &mut [Group],
        (inputs, outputs): Lists<'_>,
        nodes: &mut Nodes,
        was_complete: bool,
    ) -> bool {
        self.layout.rewind();
        self.layout.extend(&nodes.counts());
        for &position in &self.used {
            for member in &self.shapes[position].members {
                self.layout.push(position as u32);
                self.layout.extend(&inputs[groups[member.group].inputs.clone()]);
                self.layout.extend(&outputs[groups[member.group].outputs.clone()]);
            }
        }
        let is_known = !self.layout.finish() && was_complete;
        for (shape, compiled) in self.running() {
            nodes.make_room(compiled.jacobian_pattern.len() * shape.members.len());
            for member in &shape.members {
                let group = &mut groups[member.group];
                [group.slopes, group.curvatures] = nodes.counts().map(|count| count as usize);
                nodes.call_pairs += compiled.hessian_pattern.len();
                if is_known {
                    nodes.keep(compiled.jacobian_pattern.len());
                    continue;
                }
                let (inputs, outputs) = (&inputs[member.first_input..], &outputs[member.first_output..]);
                for &[output, input] in &compiled.jacobian_pattern {
                    nodes.jacobian_entry(outputs[output as usize], inputs[input as usize]);
                }
            }
        }
        is_known
    }

    /// Visits the two operands of each second derivative.
    pub fn for_each_pair(&self, inputs: &[NodeId], visit: &mut impl FnMut(NodeId, NodeId)) {
        for (shape, compiled) in self.running() {
            for inputs in shape.members.iter().map(|member| &inputs[member.first_input..]) {
                compiled.hessian_pattern.iter().for_each(|&[a, b]| visit(inputs[a as usize], inputs[b as usize]));
            }
        }
    }

    /// For each compiled group: its position, and how many first and second derivatives it has.
    pub fn counts(&self) -> impl Iterator<Item = (usize, [usize; 2])> {
        self.running().flat_map(|(shape, compiled)| {
            let counts = [compiled.jacobian_pattern.len(), compiled.hessian_pattern.len()];
            shape.members.iter().map(move |member| (member.group, counts))
        })
    }

    /// Sets the outputs of the groups at `level`, by way of `found`.
    pub fn evaluate(&mut self, level: u32, lists: Lists<'_>, nodes: &mut Nodes, found: &mut [f64]) {
        for &position in &self.used {
            let shape = &mut self.shapes[position];
            let Some(compiled) = shape.compiled.as_ref().filter(|_| shape.level == level) else { continue };
            let mut kept = std::mem::take(&mut shape.kept);
            let at = At { shape, lists, values: &nodes.values, weights: &[], kept_each: 0 };
            at.run(&compiled.value, &mut self.scratch, |member, outputs| {
                outputs.copy(0, &mut found[member.first_output..][..at.shape.roots.len()]);
                outputs.copy(at.shape.roots.len(), &mut kept[member.number * compiled.kept..][..compiled.kept]);
            });
            shape.kept = kept;
            for member in &shape.members {
                let own = member.first_output..member.first_output + shape.roots.len();
                lists.1[own.clone()]
                    .iter()
                    .zip(&found[own])
                    .for_each(|(&node, &value)| nodes.values[node as usize] = value);
            }
        }
    }

    pub fn differentiate(&mut self, groups: &[Group], lists: Lists<'_>, nodes: &mut Nodes) {
        for (shape, compiled) in running(&self.shapes, &self.used) {
            let at = At { shape, lists, values: &nodes.values, weights: &[], kept_each: compiled.kept };
            at.run(&compiled.jacobian, &mut self.scratch, |member, outputs| {
                let slopes = &mut nodes.slopes[groups[member.group].slopes..][..compiled.jacobian_pattern.len()];
                outputs.copy(0, slopes);
                if !all_finite(slopes) {
                    at.instance(member).mend_slopes(compiled, &mut self.limits, slopes);
                }
            });
        }
    }

    pub fn curve(&mut self, groups: &[Group], lists: Lists<'_>, nodes: &mut Nodes) {
        for (shape, compiled) in running(&self.shapes, &self.used) {
            let at = At { shape, lists, values: &nodes.values, weights: &nodes.weights, kept_each: compiled.kept };
            let has_weight = |member: &Member| {
                lists.1[groups[member.group].outputs.clone()].iter().any(|&output| at.weights[output as usize] != 0.0)
            };
            if !shape.members.iter().any(has_weight) {
                for member in &shape.members {
                    nodes.curvatures[groups[member.group].curvatures..][..compiled.hessian_pattern.len()].fill(0.0);
                }
                continue;
            }
            at.run(&compiled.hessian, &mut self.scratch, |member, outputs| {
                let (group, has_weight) = (&groups[member.group], has_weight(&member));
                let inputs = &lists.0[group.inputs.clone()];
                let entries = &mut nodes.curvatures[group.curvatures..][..compiled.hessian_pattern.len()];
                if !has_weight {
                    return entries.fill(0.0);
                }
                outputs.copy(0, entries);
                if !all_finite(entries) {
                    at.instance(member).mend_curvatures(compiled, &mut self.limits, entries);
                }
                // Inputs that rise have no repeats.
                if !inputs.is_sorted_by(|a, b| a < b) {
                    for (entry, &[a, b]) in entries.iter_mut().zip(&compiled.hessian_pattern) {
                        *entry *= super::copies(inputs, a as usize, b as usize);
                    }
                }
            });
        }
    }
}

/// The nodes by input, and by output.
type Lists<'a> = (&'a [NodeId], &'a [NodeId]);

fn running<'a>(shapes: &'a [Shape], used: &'a [usize]) -> impl Iterator<Item = (&'a Shape, &'a Compiled)> {
    used.iter().filter_map(|&position| Some((&shapes[position], shapes[position].compiled.as_ref()?)))
}

/// The members of a shape at one point.
struct At<'a> {
    shape: &'a Shape,
    lists: Lists<'a>,
    values: &'a [f64],
    weights: &'a [f64],
    kept_each: usize,
}

impl At<'_> {
    fn instance(&self, member: Member) -> Instance<'_> {
        let Shape { nodes, roots, .. } = self.shape;
        Instance { nodes, roots, constant: &Op::Parameter, inputs: self, term: member.number }
    }

    fn run(&self, program: &Program, scratch: &mut [f64], mut visit: impl FnMut(Member, Outputs<'_>)) {
        let members = &self.shape.members;
        program.run(0..members.len(), self, scratch, |member, outputs| visit(members[member], outputs));
    }
}

impl Inputs for At<'_> {
    #[inline]
    fn first_variable(&self, member: usize) -> usize {
        self.shape.members[member].first_input
    }

    #[inline]
    fn variable(&self, place: usize) -> f64 {
        self.values[self.lists.0[place] as usize]
    }

    #[inline]
    fn parameter(&self, member: usize, position: usize) -> f64 {
        self.shape.constants[member * self.shape.constants_each + position]
    }

    #[inline]
    fn kept(&self, member: usize, position: usize) -> f64 {
        self.shape.kept[member * self.kept_each + position]
    }

    fn tables(&self) -> &Tables {
        &self.shape.tables
    }

    #[inline]
    fn shares_parameters(&self) -> bool {
        self.shape.shares_constants
    }

    #[inline]
    fn weight(&self, member: usize, result: usize) -> f64 {
        self.weights[self.lists.1[self.shape.members[member].first_output + result] as usize]
    }
}
