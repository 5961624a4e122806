//! The record of a run of users' functions.
//!
//! `DualNum` leaves a number no room for a borrow, so the tape lies in a thread-local while a function runs.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use auglag_expr::{Limits, Pieces};

use super::{LOST, Origin, Traced, strays, unary_node};
use crate::kernel::{Binary, Node, NodeId, Unary};

#[derive(Debug, Default)]
pub(crate) struct Tape {
    pub nodes: Vec<Node>,
    pub constants: Vec<f64>,
    /// A lookup has its position here as a constant.
    pub tables: Vec<Arc<Pieces>>,
    /// The value of each variable, in the order of their nodes.
    pub point: Vec<f64>,
    /// Whether the function saw the value of a number that depends on a variable.
    pub has_looked: bool,
    /// Tells its numbers from those of all other recordings. It is 0 for none.
    pub recording: u32,
}

thread_local! {
    static CURRENT: RefCell<Tape> =
        const { RefCell::new(Tape { nodes: Vec::new(), constants: Vec::new(), tables: Vec::new(), point: Vec::new(), has_looked: false, recording: 0 }) };
}

/// A tape takes this many numbers for its recordings at a time, since a shared counter is slow beside a small function.
const RECORDINGS_TAKEN: u32 = 64;

static RECORDINGS: AtomicU32 = AtomicU32::new(0);

/// A table is looked for among this many of the last ones. One that is listed twice only takes room.
const RECENT_TABLES: usize = 16;

/// The position of `table` in `tables`, which it joins if it is new.
pub(crate) fn table_number(tables: &mut Vec<Arc<Pieces>>, table: &Arc<Pieces>) -> f64 {
    let recent = tables.iter().rev().take(RECENT_TABLES).position(|known| Arc::ptr_eq(known, table));
    tables.extend(recent.is_none().then(|| table.clone()));
    (tables.len() - 1 - recent.unwrap_or(0)) as f64
}

impl Tape {
    /// Begins a new record, in the memory of the last.
    #[inline]
    pub fn restart(&mut self) {
        self.nodes.clear();
        self.constants.clear();
        self.tables.clear();
        self.point.clear();
        self.has_looked = false;
        self.recording = match self.recording % RECORDINGS_TAKEN {
            // The last is left out, since `u32::MAX` marks the origins that are no recording.
            taken if taken == 0 || taken + 2 == RECORDINGS_TAKEN => {
                RECORDINGS.fetch_add(RECORDINGS_TAKEN, Ordering::Relaxed) + 1
            }
            _ => self.recording + 1,
        };
    }

    #[inline]
    pub fn variable(&mut self, position: usize, value: f64) -> Traced {
        self.point.push(value);
        Traced { value, origin: self.push(Node::Variable(position as u32)) }
    }

    /// Runs `function`, and writes down what it does with this tape's numbers.
    pub fn record<T>(&mut self, function: impl FnOnce() -> T) -> T {
        /// Swaps back after a panic too.
        struct Lent<'a>(&'a mut Tape, u32);
        impl Drop for Lent<'_> {
            fn drop(&mut self) {
                CURRENT.with_borrow_mut(|current| std::mem::swap(current, self.0));
                self.0.has_looked |= strays::take(self.0.recording, self.1);
            }
        }
        CURRENT.with_borrow_mut(|current| std::mem::swap(current, self));
        let _lent = Lent(self, strays::count());
        function()
    }

    /// Evaluates the record at its own point, for the derivatives at a special one.
    pub fn prepare(&self, limits: &mut Limits) {
        let mut point = self.point.iter().copied();
        limits.prepare(&self.nodes, &self.tables, &mut |leaf| match leaf {
            Node::Variable(input) => (point.next().unwrap_or(f64::NAN), Some(input)),
            Node::Constant(constant) => (self.constants[constant as usize], None),
            _ => unreachable!("{leaf:?} is no leaf"),
        });
    }

    /// The node of `number`, if it was recorded here or is a constant.
    #[inline(always)]
    pub fn node_of(&mut self, number: Traced) -> Option<NodeId> {
        if number.is_constant() {
            self.constants.push(number.value);
            return Some(self.push(Node::Constant(self.constants.len() as u32 - 1)) as NodeId);
        }
        (self.holds(number) && number.origin as NodeId != LOST).then_some(number.origin as NodeId)
    }

    #[inline(always)]
    fn holds(&self, number: Traced) -> bool {
        number.origin >> NodeId::BITS == Origin::from(self.recording)
    }

    #[inline(always)]
    fn push(&mut self, node: Node) -> Origin {
        let position = self.nodes.len() as NodeId;
        self.nodes.push(node);
        Origin::from(self.recording) << NodeId::BITS | Origin::from(position)
    }
}

/// Records an operation on `operand`. Out of its tape's reach, the result still tells which recording it comes from.
///
/// Unlike `with`, `try_with` is always inlined. It fails only while the thread ends.
#[inline(always)]
fn on_tape(operand: Traced, record: impl FnOnce(&mut Tape) -> Option<Origin>) -> Origin {
    let recorded =
        CURRENT.try_with(|tape| Some(&mut *tape.borrow_mut()).filter(|tape| tape.holds(operand)).and_then(record));
    recorded.ok().flatten().unwrap_or(operand.origin | Origin::from(LOST))
}

#[inline(never)]
pub(super) fn record_unary(operand: Traced, function: Option<Unary>) -> Origin {
    on_tape(operand, |tape| tape.node_of(operand).map(|node| tape.push(unary_node(function, node))))
}

#[inline(never)]
pub(super) fn record_binary(operator: Binary, a: Traced, b: Traced) -> Origin {
    on_tape(if a.is_constant() { b } else { a }, |tape| {
        let operands = [tape.node_of(a)?, tape.node_of(b)?];
        Some(tape.push(Node::Binary(operator, operands)))
    })
}

pub(super) fn record_lookup(operator: Binary, table: &Arc<Pieces>, operand: Traced) -> Origin {
    on_tape(operand, |tape| {
        let number = Traced::constant(table_number(&mut tape.tables, table));
        let operands = [tape.node_of(operand)?, tape.node_of(number)?];
        Some(tape.push(Node::Binary(operator, operands)))
    })
}

pub(super) fn note_look(number: Traced) {
    CURRENT.with_borrow_mut(|tape| {
        tape.has_looked = true;
        if !tape.holds(number) {
            strays::post((number.origin >> NodeId::BITS) as u32);
        }
    });
}
