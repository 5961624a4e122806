//! What `describe` notes of the calls, for each replay to follow.

use std::ops::Range;

use super::{Group, Method};
use crate::functions::memo::Memo;
use crate::functions::nodes::{NodeId, Nodes, Role};
use crate::model::Structure;
use crate::term_tables::{ABSENT, Item, target};

/// A group's derivatives may be dense. So once other calls have added this many inputs to that of a call, the next one
/// that takes its whole result makes that call again.
const MOST_JOINED_INPUTS: usize = 24;

/// What a function takes and returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    Generic,
    Numeric,
    Gradient,
}

/// A call in the model's text.
#[derive(Debug)]
pub struct Site {
    pub name: &'static str,
    pub way: Way,
    /// Whether its Rust reads no name of a clause, so that only its variables differ from one item to the next.
    pub is_uniform: bool,
}

/// A call that is being looked up or described.
#[derive(Clone, Copy, Debug)]
pub struct Call {
    /// Whether it still needs its arguments.
    pub is_new: bool,
    number: u32,
    /// The heights of the script's two stacks at its beginning.
    heights: [usize; 2],
}

impl Call {
    /// One that data rules out.
    pub const ABSENT: Self = Self { is_new: false, number: ABSENT, heights: [0; 2] };
}

#[derive(Clone, Debug)]
pub(super) struct Instance {
    pub site: &'static Site,
    /// The row that it was first met in.
    pub row: u32,
    pub item: Item,
    /// It is made only where this node is not 0.
    pub gate: NodeId,
    /// Its parts of `Script::inputs` and `Script::ends`.
    inputs: Range<usize>,
    pub ends: Range<usize>,
    /// A call of the same group, or itself if it stands for the group.
    leader: u32,
    /// How many inputs its group had at its end, and for a leader how many there are now.
    own_size: usize,
    size: usize,
    pub group: usize,
    /// Its part of the lists by input.
    pub placed: Range<usize>,
    /// Where the current replay has stored its result.
    pub slot: Option<usize>,
    /// The one-part key and the value of its first read. Most calls have no other, and so need no entry in the memo.
    first_read: Option<(usize, u32)>,
}

#[derive(Debug, Default)]
pub(crate) struct Script {
    /// One note for each time that the walk meets a call or a read.
    pub(crate) notes: Vec<u32>,
    pub(super) calls: Vec<Instance>,
    inputs: Vec<NodeId>,
    /// Where each argument ends among its call's inputs.
    pub(super) ends: Vec<usize>,
    /// The call and the node of each output, and then its position in the lists by output.
    reads: Vec<(u32, NodeId)>,
    pub(super) placed: Vec<usize>,
    /// Those of the calls that are being described, innermost last.
    open_inputs: Vec<NodeId>,
    open_ends: Vec<usize>,
}

impl Script {
    pub(super) fn clear(&mut self) {
        self.notes.clear();
        self.calls.clear();
        self.inputs.clear();
        self.ends.clear();
        self.reads.clear();
        self.open_inputs.clear();
        self.open_ends.clear();
    }

    fn leader(&mut self, mut call: u32) -> usize {
        while self.calls[call as usize].leader != call {
            let above = self.calls[self.calls[call as usize].leader as usize].leader;
            self.calls[call as usize].leader = above;
            call = above;
        }
        call as usize
    }

    fn is_crowded(&mut self, call: u32) -> bool {
        let leader = self.leader(call);
        self.calls[leader].size > self.calls[call as usize].own_size + MOST_JOINED_INPUTS
    }

    /// The first call of a group.
    pub(super) fn first_call(&self, group: usize) -> Option<&Instance> {
        self.calls.iter().find(|call| call.group == group)
    }

    pub(super) fn name(&self, group: usize, structure: &Structure) -> String {
        let name = |call: &Instance| format!("`{}` in {}", call.site.name, structure.target_name(target(call.row)));
        self.first_call(group).map(name).unwrap_or_default()
    }

    /// Each gate, with the position of its group.
    pub(super) fn gates(&self) -> impl Iterator<Item = (usize, NodeId)> {
        self.calls.iter().filter(|call| call.gate != ABSENT).map(|call| (call.group, call.gate))
    }

    /// Makes the groups, and lists their inputs and their outputs one group after the other.
    pub(super) fn form_groups(&mut self, groups: &mut Vec<Group>, inputs: &mut Vec<NodeId>, outputs: &mut Vec<NodeId>) {
        let mut placed = 0;
        for number in 0..self.calls.len() {
            // A leader is the first call of its group.
            let leader = self.leader(number as u32);
            if leader == number {
                self.calls[number].group = groups.len();
                groups.push(Group::new(self.calls[number].site.way, placed));
                placed += self.calls[number].size;
            }
            self.calls[number].group = self.calls[leader].group;
        }
        inputs.resize(placed, 0);
        for call in &mut self.calls {
            let group = &mut groups[call.group];
            call.placed = group.inputs.end..group.inputs.end + call.inputs.len();
            inputs[call.placed.clone()].copy_from_slice(&self.inputs[call.inputs.clone()]);
            group.inputs.end = call.placed.end;
            group.events += 1;
            group.is_gated |= call.gate != ABSENT;
        }

        self.reads.iter().for_each(|&(call, _)| groups[self.calls[call as usize].group].outputs.end += 1);
        let mut placed = 0;
        for group in groups.iter_mut() {
            let count = std::mem::replace(&mut group.outputs, placed..placed).len();
            group.events += count;
            placed += count;
        }
        outputs.resize(placed, 0);
        self.placed.clear();
        for &(call, node) in &self.reads {
            let next = &mut groups[self.calls[call as usize].group].outputs.end;
            outputs[*next] = node;
            self.placed.push(*next);
            *next += 1;
        }
    }
}

impl Group {
    fn new(way: Way, first_input: usize) -> Self {
        Self {
            inputs: first_input..first_input,
            outputs: 0..0,
            events: 0,
            pending: 0,
            method: match way {
                Way::Generic => Method::Unknown,
                Way::Numeric => Method::Differences,
                Way::Gradient => Method::Gradient,
            },
            level: 1,
            is_gated: false,
            is_due: false,
            is_current: false,
            doubtful: None,
            is_shy: false,
            has_surrogate: false,
            tape: None,
            shares_tape: false,
            slopes: 0,
            curvatures: 0,
        }
    }
}

impl Script {
    /// Begins a call in `row`. All with one `key` are the same. It `is_handed` if another call takes its whole result.
    pub fn begin_call(
        &mut self,
        memo: &mut Memo,
        site: &'static Site,
        (row, item): (u32, Item),
        key: Key<'_>,
        is_handed: bool,
    ) -> Call {
        let slot = key.map(|key| memo.slot(key));
        let known = slot.and_then(|slot| memo.variables[slot]).filter(|&call| !(is_handed && self.is_crowded(call)));
        let number = known.unwrap_or(self.calls.len() as u32);
        if known.is_none() {
            slot.into_iter().for_each(|slot| memo.variables[slot] = Some(number));
            self.calls.push(Instance {
                site,
                row,
                item,
                gate: ABSENT,
                inputs: 0..0,
                ends: 0..0,
                leader: number,
                own_size: 0,
                size: 0,
                group: 0,
                placed: 0..0,
                slot: None,
                first_read: None,
            });
        }
        self.notes.push(number << 1 | u32::from(known.is_none()));
        Call { is_new: known.is_none(), number, heights: [self.open_inputs.len(), self.open_ends.len()] }
    }

    #[inline]
    pub fn input(&mut self, node: NodeId) {
        self.open_inputs.push(node);
    }

    #[inline]
    pub fn end_argument(&mut self, call: Call) {
        self.open_ends.push(self.open_inputs.len() - call.heights[0]);
    }

    pub fn hand(&mut self, source: Call, call: Call) {
        let [first, second] = [source, call].map(|call| self.leader(call.number));
        if first != second {
            self.calls[first.min(second)].size = self.calls[first].size + self.calls[second].size;
            self.calls[first.max(second)].leader = first.min(second) as u32;
        }
    }

    pub fn end_call(&mut self, call: Call, gate: NodeId) {
        let (first_input, first_end) = (self.inputs.len(), self.ends.len());
        self.inputs.extend(self.open_inputs.drain(call.heights[0]..));
        self.ends.extend(self.open_ends.drain(call.heights[1]..));
        let leader = self.leader(call.number);
        self.calls[leader].size += self.inputs.len() - first_input;
        let size = self.calls[leader].size;
        let instance = &mut self.calls[call.number as usize];
        instance.inputs = first_input..self.inputs.len();
        instance.ends = first_end..self.ends.len();
        instance.own_size = size;
        instance.gate = gate;
    }

    /// The inner value for a number in the result of `call`. A `key` tells which: all with one key are the same.
    pub fn read(&mut self, memo: &mut Memo, nodes: &mut Nodes, call: Call, key: Key<'_>) -> u32 {
        let (known, slot) = match (key, self.calls[call.number as usize].first_read) {
            (Some(&[key]), Some((first, value))) if key == first => (Some(value), None),
            (Some(&[_]), None) | (None, _) => (None, None),
            (Some(key), _) => {
                let slot = memo.slot_under(key, call.number as usize);
                (memo.variables[slot], Some(slot))
            }
        };
        self.notes.push(if known.is_some() { ABSENT } else { self.reads.len() as u32 });
        let value = known.unwrap_or_else(|| self.output(nodes, call));
        match (key, slot) {
            (_, Some(slot)) => memo.variables[slot] = Some(value),
            (Some(&[key]), None) => self.calls[call.number as usize].first_read = Some((key, value)),
            _ => {}
        }
        value
    }

    /// Notes that the next `count` outputs are the elements of one vector.
    pub fn begin_elements(&mut self, count: usize) {
        self.notes.extend([self.reads.len() as u32, count as u32]);
    }

    /// A new inner value for a number in the result of `call`.
    #[inline(always)]
    pub fn output(&mut self, nodes: &mut Nodes, call: Call) -> u32 {
        let value = nodes.inner(Role::Output);
        self.reads.push((call.number, nodes.operand(value)));
        value
    }
}

type Key<'a> = Option<&'a [usize]>;
