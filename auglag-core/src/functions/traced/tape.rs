//! The record of a run of users' functions.
//!
//! `DualNum` leaves a number no room for a borrow, so the tape lies in a thread-local while a function runs.

use std::cell::RefCell;
use std::sync::atomic::{AtomicU32, Ordering};

use super::{LOST, Origin, Traced, unary_node};
use crate::kernel::{Binary, Node, NodeId, Unary};

#[derive(Debug, Default)]
pub(crate) struct Tape {
    pub nodes: Vec<Node>,
    pub constants: Vec<f64>,
    /// The value of each variable, in the order of their nodes.
    pub point: Vec<f64>,
    /// Whether the function saw the value of a number that depends on a variable.
    pub has_looked: bool,
    /// Tells its numbers from those of all other recordings. It is 0 for none.
    recording: u32,
}

thread_local! {
    static CURRENT: RefCell<Tape> =
        const { RefCell::new(Tape { nodes: Vec::new(), constants: Vec::new(), point: Vec::new(), has_looked: false, recording: 0 }) };
}

/// A tape takes this many numbers for its recordings at a time, since a shared counter is slow beside a small function.
const RECORDINGS_TAKEN: u32 = 64;

static RECORDINGS: AtomicU32 = AtomicU32::new(0);

/// Counts the looks that happened out of their tape's reach. Any function that ran meanwhile may be the one.
static STRAY_LOOKS: AtomicU32 = AtomicU32::new(0);

impl Tape {
    /// Begins a new record, in the memory of the last.
    #[inline]
    pub fn restart(&mut self) {
        self.nodes.clear();
        self.constants.clear();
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
                self.0.has_looked |= self.1 != STRAY_LOOKS.load(Ordering::Relaxed);
            }
        }
        CURRENT.with_borrow_mut(|current| std::mem::swap(current, self));
        let _lent = Lent(self, STRAY_LOOKS.load(Ordering::Relaxed));
        function()
    }

    /// The node of `number`, if it was recorded here or is a constant.
    #[inline(always)]
    pub fn node_of(&mut self, number: Traced) -> Option<NodeId> {
        if number.is_constant() {
            self.constants.push(number.value);
            return Some(self.push(Node::Constant(self.constants.len() as u32 - 1)) as NodeId);
        }
        self.holds(number).then_some(number.origin as NodeId)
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

/// Unlike `with`, `try_with` is always inlined. It fails only while the thread ends.
#[inline(always)]
fn on_tape(record: impl FnOnce(&mut Tape) -> Option<Origin>) -> Origin {
    CURRENT.try_with(|tape| record(&mut tape.borrow_mut())).ok().flatten().unwrap_or(LOST)
}

#[inline(never)]
pub(super) fn record_unary(operand: Traced, function: Option<Unary>) -> Origin {
    on_tape(|tape| tape.node_of(operand).map(|node| tape.push(unary_node(function, node))))
}

#[inline(never)]
pub(super) fn record_binary(operator: Binary, a: Traced, b: Traced) -> Origin {
    on_tape(|tape| {
        (tape.recording != 0).then_some(())?;
        let operands = [tape.node_of(a)?, tape.node_of(b)?];
        Some(tape.push(Node::Binary(operator, operands)))
    })
}

pub(super) fn note_look(number: Traced) {
    CURRENT.with_borrow_mut(|tape| {
        tape.has_looked = true;
        if !tape.holds(number) {
            STRAY_LOOKS.fetch_add(1, Ordering::Relaxed);
        }
    });
}
