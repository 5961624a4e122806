//! Calls of users' own functions.
//!
//! `describe` only notes each call, its inputs, and the results that the model reads. A *replay* walks the same clauses
//! again, and makes the calls that are due. Calls that hand each other whole results form a *group*, with one tape.
//!
//! The first replay records every group. A record that holds at all points is compiled, and its function never runs
//! again until the data changes. At an update, calls that differ only in their variables, as the stages of a
//! controller do, share one such record. Any other group is replayed at each new point.

mod arguments;
mod check;
mod concrete;
mod corners;
mod differences;
mod evaluate;
mod replay;
mod results;
mod script;
mod shapes;
mod step_length;
mod surrogate;
mod sweep;

use std::ops::Range;
use std::sync::Mutex;

use bumpalo::Bump;

pub use arguments::Arguments;
pub(crate) use check::{check, has_doubtful};
pub use concrete::{NumberType, SettledType};
pub(crate) use replay::Replayer;
pub use replay::{Held, Replay};
pub(crate) use results::mismatch;
pub use results::{Elements, Store, returned};
pub use script::{Call, Site, Way};

use super::Memo;
use super::nodes::{NodeId, Nodes};
use crate::functions::traced::Tape;
use crate::linalg::triangle;
use crate::model::{Structure, Tracked};
use crate::term_tables::{Entries, Fault};
use differences::Differences;
use script::Script;
use shapes::Shapes;
use sweep::Sweep;

/// Where a group's derivatives come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Method {
    /// It is not recorded yet.
    Unknown,
    /// The programs of its shape.
    Compiled,
    /// A sweep over its tape, which is recorded anew at each point.
    Swept,
    /// Differences of its values.
    Differences,
    /// Its own gradient, and differences of that.
    Gradient,
    /// Runs on `HyperDual64`, the only number that its functions take.
    Concrete,
}

#[derive(Clone, Debug)]
struct Group {
    /// Its parts of the lists by input and by output.
    inputs: Range<usize>,
    outputs: Range<usize>,
    /// The calls and the outputs that a replay meets, and how many of them are still to come.
    events: usize,
    pending: usize,
    method: Method,
    level: u32,
    /// Whether a condition on variables can switch one of its calls off.
    is_gated: bool,
    /// Whether the next replay runs it.
    is_due: bool,
    /// Whether its outputs are those of `Calls::point`.
    is_current: bool,
    /// The last call that looked at a value, or that may have made its own derivatives.
    doubtful: Option<&'static Site>,
    /// Whether its derivative was found wrong at a point. It is then taken just beside each point.
    is_shy: bool,
    /// Whether a surrogate stands in for it at `Calls::point`.
    has_surrogate: bool,
    tape: Option<usize>,
    /// Whether other groups take the first record on that tape as theirs.
    shares_tape: bool,
    /// Where its first and second derivatives are in the network's lists. Unless it is compiled, both are dense: the
    /// first by output, and the second a lower triangle by row.
    slopes: usize,
    curvatures: usize,
}

impl Group {
    /// Says whether the next replay is to run it, and returns that.
    fn set_due(&mut self, is_due: bool) -> bool {
        self.is_due = is_due;
        self.pending = self.events;
        is_due
    }

    /// Whether it is swept, and has one input and one output. Models have very many such, so they keep no tapes: each
    /// is differentiated as soon as it is recorded.
    fn is_scalar(&self) -> bool {
        self.method == Method::Swept && self.inputs.len() == 1 && self.outputs.len() == 1
    }

    fn slope(&self, output: usize, input: usize) -> usize {
        self.slopes + (output - self.outputs.start) * self.inputs.len() + input
    }

    fn jacobian(&self) -> Range<usize> {
        self.slopes..self.slopes + self.outputs.len() * self.inputs.len()
    }

    fn triangle(&self) -> Range<usize> {
        self.curvatures..self.curvatures + triangle(self.inputs.len())
    }
}

/// Where two inputs are one node, both of their mixed derivatives land on the diagonal.
#[inline]
fn copies(inputs: &[NodeId], first: usize, second: usize) -> f64 {
    if first != second && inputs[first] == inputs[second] { 2.0 } else { 1.0 }
}

/// A new list of zeros takes no memory until it is written, and compiled groups never write most of those by input.
fn resize_untouched<T: Clone>(list: &mut Vec<T>, length: usize, zero: T) {
    if list.capacity() == 0 { *list = vec![zero; length] } else { list.resize(length, zero) }
}

#[derive(Debug, Default)]
pub(crate) struct Calls {
    pub script: Script,
    groups: Vec<Group>,
    /// The positions of those that are not compiled.
    live: Vec<usize>,
    /// The count of each one's inputs, and those inputs. Their second derivatives follow from that.
    live_layout: Tracked<u32>,
    /// Their levels, whether any is shy, and whether any is not swept.
    live_levels: Vec<u32>,
    has_shy: bool,
    has_unswept: bool,
    /// Whether the description before this one came to its end.
    is_update: bool,
    /// The level of the groups whose results no other call needs.
    top_level: u32,
    /// It stays set after a panic.
    is_replaying: bool,
    /// Their mixed second derivatives that land on the diagonal.
    doubled: Vec<usize>,
    inputs: Vec<NodeId>,
    outputs: Vec<NodeId>,
    /// By input: the values at which the outputs are known, and those that a replay passes.
    point: Vec<f64>,
    probe: Vec<f64>,
    /// By input: its size at the start.
    sizes: Vec<f64>,
    /// By input: both derivatives at the last record, for a group that [is scalar](Group::is_scalar).
    jets: Vec<[f64; 2]>,
    /// By input: the gradient that its function gave at `point`, and the one that a replay found.
    own_gradient: Vec<f64>,
    gradient: Vec<f64>,
    /// By output: the value that a replay found, and its node on the tape.
    found: Vec<f64>,
    roots: Vec<crate::kernel::NodeId>,
    /// By output: the first and the second derivative that the last run with `seeds` found.
    seeded: Vec<[f64; 2]>,
    seeds: concrete::Seeds,
    /// By output: what the check knows of its derivative by one input.
    verdicts: Vec<check::Verdict>,
    tapes: Tapes,
    shapes: Shapes,
    sweep: Sweep,
    differences: Differences,
    memo: Memo,
    /// It holds the functions' results during a replay. The lock is never taken, and only keeps a solver `Sync`.
    arena: Mutex<Bump>,
    /// What was wrong with a call, after its row unless the text names that.
    fault: Option<(Option<u32>, String)>,
}

/// Each description takes the same tapes in the same order, so that each fits its use.
#[derive(Debug, Default)]
struct Tapes {
    all: Vec<Tape>,
    used: usize,
    free: Vec<usize>,
}

impl Tapes {
    fn take(&mut self) -> usize {
        self.free.pop().unwrap_or_else(|| {
            self.used += 1;
            self.all.resize_with(self.used.max(self.all.len()), Tape::default);
            self.used - 1
        })
    }
}

impl Calls {
    pub fn rewind(&mut self, is_update: bool) {
        self.is_update = is_update;
        self.script.clear();
        self.groups.clear();
        self.has_shy = false;
        self.is_replaying = false;
        self.seeds = None;
        self.doubled.clear();
        self.tapes.free.clear();
        self.tapes.used = 0;
        self.shapes.rewind();
        self.fault = None;
    }

    /// Gathers the calls of the script into groups.
    pub fn lay_out(&mut self) {
        self.script.form_groups(&mut self.groups, &mut self.inputs, &mut self.outputs);
        for by_input in [&mut self.point, &mut self.probe, &mut self.sizes, &mut self.own_gradient, &mut self.gradient]
        {
            resize_untouched(by_input, self.inputs.len(), 0.0);
        }
        resize_untouched(&mut self.jets, self.inputs.len(), [0.0; 2]);
        self.found.resize(self.outputs.len(), 0.0);
        self.roots.resize(self.outputs.len(), 0);
    }

    /// Puts each group above its inputs and its gates. Says whether any rose.
    pub fn raise_levels(&mut self, levels: &mut [u32]) -> bool {
        let mut has_risen = false;
        for (group, gate) in self.script.gates() {
            self.groups[group].level = self.groups[group].level.max(levels[gate as usize] + 1);
        }
        for group in &mut self.groups {
            let above = self.inputs[group.inputs.clone()].iter().map(|&input| levels[input as usize] + 1);
            group.level = above.fold(group.level, u32::max);
            for &output in &self.outputs[group.outputs.clone()] {
                has_risen |= std::mem::replace(&mut levels[output as usize], group.level) != group.level;
            }
        }
        self.top_level = self.groups.iter().map(|group| group.level).max().unwrap_or(0);
        has_risen
    }

    /// Lists the groups that are not compiled, once they have their levels. Before the first replay that is all.
    pub fn list_live(&mut self) {
        self.live.clear();
        self.live_levels.clear();
        for (position, group) in self.groups.iter().enumerate().filter(|(_, group)| group.method != Method::Compiled) {
            self.live.push(position);
            if !self.live_levels.contains(&group.level) {
                self.live_levels.push(group.level);
            }
        }
    }

    pub fn take_fault(&mut self) -> Option<(Option<u32>, String)> {
        self.fault.take()
    }

    /// Settles each group's method after the first replay, and declares the entries of its derivatives. Says
    /// whether the second ones may differ from those of the last description.
    pub fn declare(&mut self, nodes: &mut Nodes, structure: &mut Structure) -> bool {
        self.shapes.compile(&mut self.groups);
        corners::lift(self, nodes, structure);
        let is_known = self.shapes.declare(&mut self.groups, (&self.inputs, &self.outputs), nodes, self.is_update);
        self.list_live();
        self.live_layout.rewind();
        for &position in &self.live {
            let group = &mut self.groups[position];
            let name = |structure: &Structure| self.script.name(position, structure);
            if !structure.admits_dense_hessian(group.inputs.len(), name) {
                return true;
            }
            [group.slopes, group.curvatures] = nodes.counts().map(|count| count as usize);
            let inputs = &self.inputs[group.inputs.clone()];
            for &output in &self.outputs[group.outputs.clone()] {
                inputs.iter().for_each(|&input| nodes.jacobian_entry(output, input));
            }
            self.live_layout.push(inputs.len() as u32);
            self.live_layout.extend(inputs);
            let pairs = (0..inputs.len()).flat_map(|row| (0..=row).map(move |column| copies(inputs, row, column)));
            self.doubled.extend(pairs.zip(group.triangle()).filter(|&(copies, _)| copies > 1.0).map(|(_, at)| at));
            nodes.call_pairs += triangle(inputs.len());
        }
        if !self.live.is_empty() {
            self.differences.reset([self.groups.len(), self.inputs.len(), self.outputs.len(), nodes.entries.len()]);
            self.verdicts.resize(self.outputs.len(), check::Verdict::default());
            for (size, &input) in self.sizes.iter_mut().zip(&self.inputs) {
                *size = step_length::typical_size(nodes.values[input as usize], nodes.bounds[input as usize]);
            }
        }
        self.live_layout.finish() || !is_known
    }

    /// Visits the two operands of each second derivative, in the order of their declaration.
    pub fn for_each_pair(&self, visit: &mut impl FnMut(NodeId, NodeId)) {
        self.shapes.for_each_pair(&self.inputs, visit);
        for inputs in self.live_groups().map(|group| &self.inputs[group.inputs.clone()]) {
            for (row, &first) in inputs.iter().enumerate() {
                inputs[..=row].iter().for_each(|&second| visit(first, second));
            }
        }
    }

    /// An output of the first group whose value is not finite, with the group's inputs; then the same for the first
    /// and the second derivatives.
    pub fn undefined(&self, nodes: &Nodes) -> [Option<Fault>; 3] {
        let is_finite = |node: &NodeId| nodes.values[*node as usize].is_finite();
        let mut found = [None, None, None];
        let dense = self.live.iter().map(|&position| {
            let Group { inputs, outputs, .. } = &self.groups[position];
            (position, [outputs.len() * inputs.len(), triangle(inputs.len())])
        });
        for (position, [slopes, curvatures]) in self.shapes.counts().chain(dense) {
            let group = &self.groups[position];
            let (inputs, outputs) = (&self.inputs[group.inputs.clone()], &self.outputs[group.outputs.clone()]);
            let first = |numbers: &[f64]| outputs.first().filter(|_| numbers.iter().any(|number| !number.is_finite()));
            let culprits = [
                outputs.iter().find(|output| !is_finite(output)),
                first(&nodes.slopes[group.slopes..][..slopes]),
                first(&nodes.curvatures[group.curvatures..][..curvatures]),
            ];
            for (found, culprit) in found.iter_mut().zip(culprits).filter(|(found, _)| found.is_none()) {
                *found = culprit.filter(|_| inputs.iter().all(is_finite)).map(|&row| {
                    let item = self.script.first_call(position).map(|call| call.item).unwrap_or_default();
                    Fault { row, variables: inputs.to_vec(), item }
                });
            }
        }
        found
    }
}
