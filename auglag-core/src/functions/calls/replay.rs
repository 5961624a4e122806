//! One more walk over the clauses round the calls, which runs the groups that are due.

use std::cell::Cell;
use std::ops::Range;
use std::sync::PoisonError;

use bumpalo::Bump;

use super::results::{Found, Returned, SharedRecord, mismatch};
use super::{Arguments, Calls, Elements, Method, Store, returned};
use crate::functions::traced::Traced;
use crate::term_tables::ABSENT;

/// A generated model's walk.
pub(crate) trait Replayer {
    fn replay(&self, replay: &mut Replay<'_>);
}

/// What a replay is for. Either way it passes `Calls::probe`, and leaves the outputs in `Calls::found`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    Record,
    /// Values alone. The tapes stay as they are.
    Probe,
}

/// A call that a replay has met.
#[derive(Clone, Copy, Debug)]
pub struct Held {
    /// Whether this is the first time.
    pub is_new: bool,
    number: usize,
    pub(super) slot: Option<usize>,
}

impl Held {
    /// One that data rules out.
    pub const ABSENT: Self = Self { is_new: false, number: usize::MAX, slot: None };
}

#[derive(Debug)]
pub struct Replay<'a> {
    calls: &'a mut Calls,
    /// Those of the network's nodes, for the gates.
    values: &'a [f64],
    arena: &'a Bump,
    purpose: Purpose,
    notes_read: usize,
}

impl Calls {
    /// Runs the groups that are due.
    pub(super) fn replay(&mut self, host: &dyn Replayer, values: &[f64], purpose: Purpose) {
        let mut arena = std::mem::take(self.arena.get_mut().unwrap_or_else(PoisonError::into_inner));
        self.memo.clear();
        self.is_replaying = true;
        host.replay(&mut Replay { calls: self, values, arena: &arena, purpose, notes_read: 0 });
        self.is_replaying = false;
        if arena.iter_allocated_chunks().count() > 1 {
            // One piece, so that the next replay allocates nothing.
            arena = Bump::with_capacity(arena.allocated_bytes());
        }
        arena.reset();
        self.arena = arena.into();
    }
}

impl<'a> Replay<'a> {
    pub fn store<T>(&self) -> Store<'a, T> {
        Store::new(self.arena)
    }

    /// See [`Memo::turn`](crate::functions::Memo::turn).
    #[inline]
    pub fn turn(&mut self) -> usize {
        self.calls.memo.turn()
    }

    /// See [`Memo::is_new`](crate::functions::Memo::is_new).
    pub fn is_new(&mut self, key: &[usize]) -> bool {
        self.calls.memo.is_new(key)
    }

    #[inline]
    fn note(&mut self) -> u32 {
        self.notes_read += 1;
        let note = self.calls.script.notes.get(self.notes_read - 1);
        *note.expect("the clauses round a call must give the same items each time")
    }

    /// What [`Recorder::note_answer`](crate::macro_support::Recorder::note_answer) was given at this place.
    pub fn next_answer(&mut self) -> bool {
        self.note() == 1
    }

    #[inline]
    pub fn begin_call(&mut self) -> Held {
        let note = self.note();
        let number = note as usize >> 1;
        Held { is_new: note & 1 == 1, number, slot: self.calls.script.calls[number].slot }
    }

    /// Makes a new call, if it is due. `function` gives `None` if it could not have its arguments.
    #[inline]
    pub fn run<T>(
        &mut self,
        held: Held,
        store: &Store<'a, T>,
        function: impl FnOnce(&mut Arguments<'_, 'a>) -> Option<T>,
    ) -> Held {
        let mut function = Some(function);
        self.run_or_share(held, &store.shared, &mut |arguments, _| Some(store.push(function.take()?(arguments)?)))
    }

    /// A call that shares a record also gets that record's values. So it must be one whose results no other call needs.
    fn run_or_share(&mut self, held: Held, shared: &Cell<Option<SharedRecord>>, function: &mut Erased<'_, 'a>) -> Held {
        let Calls { script, groups, tapes, top_level, is_update, .. } = &mut *self.calls;
        let call = &script.calls[held.number];
        let (position, group) = (call.group, &mut groups[call.group]);
        let is_first_record = *is_update && group.is_due && group.method == Method::Unknown;
        let is_alone = group.events == 1 + group.outputs.len() && !group.outputs.is_empty() && !group.is_gated;
        if !(is_first_record && call.site.is_uniform && is_alone && group.level == *top_level) {
            return self.run_erased(held, function);
        }
        // A constant among the results adds a node, and would give each later call a shape of its own.
        let fits = |record: &SharedRecord| {
            script.ends[script.calls[record.call].ends.clone()] == script.ends[call.ends.clone()]
                && tapes.all[record.tape].nodes.len() == record.length
        };
        if let Some(record) = shared.get().filter(fits) {
            (group.tape, group.shares_tape) = (Some(record.tape), true);
            script.calls[held.number].slot = Some(record.slot);
            self.count_event(held);
            return Held { slot: Some(record.slot), ..held };
        }
        let held = self.run_erased(held, function);
        let group = &mut self.calls.groups[position];
        if let (None, None, Some(slot), Some(tape)) = (shared.get(), group.doubtful, held.slot, group.tape) {
            group.shares_tape = true;
            let length = self.calls.tapes.all[tape].nodes.len();
            shared.set(Some(SharedRecord { call: held.number, slot, tape, length }));
        }
        held
    }

    /// The same for a function that returns its value and its gradient.
    pub fn run_gradient<G: AsRef<[f64]>>(
        &mut self,
        held: Held,
        store: &Store<'a, f64>,
        function: impl FnOnce(&mut Arguments<'_, 'a>) -> Option<(f64, G)>,
    ) -> Held {
        let mut function = Some(function);
        self.run_erased(held, &mut |arguments, slopes| {
            let (value, gradient) = function.take()?(arguments)?;
            let (given, needed) = (gradient.as_ref().len(), slopes.len());
            if given != needed {
                arguments.fault = Some(format!("returns a gradient of length {given}, but takes {needed} variables"));
                return None;
            }
            slopes.copy_from_slice(gradient.as_ref());
            Some(store.push(value))
        })
    }

    fn run_erased(&mut self, held: Held, function: &mut Erased<'_, 'a>) -> Held {
        let Calls { script, groups, tapes, probe, gradient, fault, seeds, .. } = &mut *self.calls;
        let call = &mut script.calls[held.number];
        let group = &mut groups[call.group];
        call.slot = None;
        if !group.is_due {
            return Held { slot: None, ..held };
        }
        let is_recorded = self.purpose == Purpose::Record && matches!(group.method, Method::Unknown | Method::Swept);
        let mut tape = is_recorded.then(|| {
            let position = *group.tape.get_or_insert_with(|| tapes.take());
            &mut tapes.all[position]
        });
        if let Some(tape) = tape.as_mut().filter(|_| group.pending == group.events) {
            tape.restart();
        }
        let gradient = &mut gradient[call.placed.clone()];
        if group.method == Method::Gradient {
            gradient.fill(0.0);
        }
        if call.gate == ABSENT || self.values[call.gate as usize] != 0.0 {
            let numbers = self.arena.alloc_slice_fill_iter(call.placed.clone().map(|input| match &mut tape {
                Some(tape) => tape.variable(input - group.inputs.start, probe[input]),
                None => Traced::constant(probe[input]),
            }));
            let mut arguments = Arguments {
                numbers,
                ends: &script.ends[call.ends.clone()],
                arena: self.arena,
                first: call.placed.start - group.inputs.start,
                seeds: *seeds,
                is_concrete: false,
                fault: None,
            };
            let mut is_doubtful = group.method == Method::Gradient;
            call.slot = match tape {
                Some(tape) => {
                    tape.has_looked = false;
                    let slot = tape.record(|| function(&mut arguments, gradient));
                    is_doubtful = tape.has_looked;
                    slot
                }
                None => function(&mut arguments, gradient),
            };
            if arguments.is_concrete && group.method != Method::Differences {
                group.method = Method::Concrete;
                tapes.free.extend(group.tape.take());
            }
            group.doubtful = if is_doubtful || arguments.is_concrete { Some(call.site) } else { group.doubtful };
            if let Some(how) = arguments.fault {
                fault.get_or_insert_with(|| (Some(call.row), format!("`{}` {how}", call.site.name)));
            }
        }
        let held = Held { slot: call.slot, ..held };
        self.count_event(held);
        held
    }

    /// Meets a read of one number. `number` gives `None` if the call was not made.
    #[inline]
    pub fn read(&mut self, held: Held, number: impl FnOnce() -> Option<Found>) {
        let read = self.note();
        if read != ABSENT && self.is_due(held) {
            self.write(held, read as usize, number());
        }
    }

    /// Meets one side of the rows `name`, which the user wrote as `text`. `give` does nothing if the call was not made.
    pub fn read_elements(
        &mut self,
        held: Held,
        name: &str,
        text: &str,
        give: impl FnOnce(&mut Reader<'_, 'a>) -> Option<()>,
    ) {
        let [first, count] = [(); 2].map(|()| self.note() as usize);
        if !self.is_due(held) {
            return;
        }
        let mut reader = Reader { replay: self, held, reads: first..first + count, wrong_length: None };
        give(&mut reader);
        let Reader { reads, wrong_length, .. } = reader;
        reads.for_each(|read| self.write(held, read, None));
        if let Some(length) = wrong_length {
            self.calls.fault.get_or_insert_with(|| (None, mismatch(name, text, length, count)));
        }
    }

    #[inline]
    fn is_due(&self, held: Held) -> bool {
        self.calls.groups[self.calls.script.calls[held.number].group].is_due
    }

    fn write(&mut self, held: Held, read: usize, number: Option<Found>) {
        let Calls { script, groups, tapes, found, roots, seeded, seeds, .. } = &mut *self.calls;
        let (call, output) = (&script.calls[held.number], script.placed[read]);
        let group = &mut groups[call.group];
        let Found { number, seeded: derivatives } =
            number.unwrap_or_else(|| Traced::constant(if call.gate == ABSENT { f64::NAN } else { 0.0 }).into());
        if seeds.is_some() {
            seeded[output] = derivatives;
        }
        found[output] = number.value();
        if let Some(tape) = group.tape.filter(|_| self.purpose == Purpose::Record) {
            match tapes.all[tape].node_of(number) {
                Some(node) => roots[output] = node,
                // The function handed its numbers to another thread.
                None => {
                    group.method = Method::Differences;
                    group.tape = None;
                }
            }
        }
        self.count_event(held);
    }

    /// After its last event, a first record that holds at all points goes to its shape, and that of a scalar group is
    /// differentiated. Either frees its tape.
    #[inline]
    fn count_event(&mut self, held: Held) {
        let position = self.calls.script.calls[held.number].group;
        let group = &mut self.calls.groups[position];
        group.pending -= 1;
        if group.pending == 0 && self.purpose == Purpose::Record {
            self.end_record(position);
        }
    }

    fn end_record(&mut self, position: usize) {
        let Calls { groups, tapes, shapes, roots, sweep, jets, .. } = &mut *self.calls;
        let group = &mut groups[position];
        if group.method == Method::Unknown {
            group.method = Method::Swept;
            if let Some(tape) = group.tape.take_if(|_| group.doubtful.is_none() && !group.is_gated) {
                shapes.add(position, group, &tapes.all[tape], &roots[group.outputs.clone()]);
                group.method = Method::Compiled;
                tapes.free.extend((!group.shares_tape).then_some(tape));
            }
        }
        if group.is_scalar()
            && let Some(tape) = group.tape.take()
        {
            jets[group.inputs.start] = sweep.slope_and_curvature(&tapes.all[tape], roots[group.outputs.start], 0);
            tapes.free.push(tape);
        }
    }
}

/// Takes the elements of a result, for a vector of rows.
#[derive(Debug)]
pub struct Reader<'r, 'a> {
    replay: &'r mut Replay<'a>,
    held: Held,
    /// Those that have no number yet.
    reads: Range<usize>,
    wrong_length: Option<usize>,
}

impl Reader<'_, '_> {
    pub fn give<const IS_PLAIN: bool, E: Elements<Item: Returned> + ?Sized>(&mut self, elements: &E) {
        self.wrong_length = elements.length().filter(|&length| length != self.reads.len());
        if self.wrong_length.is_none() {
            for (position, read) in self.reads.by_ref().enumerate() {
                self.replay.write(self.held, read, Some(returned::<IS_PLAIN, _>(elements.element(position))));
            }
        }
    }
}

/// Runs a function, with room for its gradient, and returns where its result is stored.
type Erased<'f, 'a> = dyn FnMut(&mut Arguments<'_, 'a>, &mut [f64]) -> Option<usize> + 'f;
