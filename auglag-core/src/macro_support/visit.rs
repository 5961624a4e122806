//! One walk over the statements of one model, which may be the whole or a part.
//!
//! A part is visited once to declare it. Its objective and its `pub let`s have no row of their own, so it is visited
//! again for each use of one, and adds their terms to the row of that use. The result is the model written flat.

use std::cell::Cell;
use std::ops::Range;

use super::keys::Value;
use super::layout::{FamilyEntry, Layout};
use super::{Kernels, Recorder, Replay};
use crate::model::{Purpose, digest};

/// The slot of a model's objective.
pub const OBJECTIVE_SLOT: usize = usize::MAX;

/// A model from `problem!`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a part, since it does not come from `problem!`",
    label = "not a model of `problem!`"
)]
pub trait Part: Kernels {
    /// Its own kernels, and then those of its parts.
    const KERNELS: usize;
    /// Its families, and the long sums and calls in its text.
    const SLOTS: usize;
    const PLACES: usize;

    fn record(&self, walk: &mut Recorder<'_>, visit: Visit<'_>);

    /// Walks to each call, as `record` did.
    fn replay(&self, walk: &mut Replay<'_>, visit: Visit<'_>);
}

/// It belongs to a model's struct of values, which has no type parameters.
#[diagnostic::on_unimplemented(message = "a part must be a model from `problem!`", label = "not a model of `problem!`")]
pub trait PartNames {
    /// A struct with one field for each name that the whole may use.
    type Members: Copy;
    const MEMBERS: Self::Members;
}

/// An objective or one value of a `pub let`, and where its terms go.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wanted {
    pub instance: usize,
    pub slot: usize,
    pub position: usize,
    pub row: u32,
    pub factor: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Visit<'a> {
    pub(super) layout: &'a Layout,
    pub(super) instance: usize,
    /// The first visit has none.
    pub(super) wanted: Option<Wanted>,
    first_place: usize,
    first_call: usize,
}

impl<'a> Visit<'a> {
    pub(super) fn new<M: Part>(layout: &'a Layout, instance: usize, wanted: Option<Wanted>) -> Self {
        let mut lists = layout.write();
        let first_call = lists.take_places(M::PLACES);
        Self { layout, instance, wanted, first_place: lists.instances[instance].first_place, first_call }
    }

    /// Makes room in the layout for an instance that is about to be declared.
    pub(super) fn prepare<M: Part>(layout: &Layout, instance: usize) {
        let mut lists = layout.write();
        let first_family = lists.families.len();
        lists.families.resize(first_family + M::SLOTS, FamilyEntry::default());
        lists.instances[instance].first_family = first_family;
        lists.instances[instance].first_place = lists.take_places(M::PLACES);
    }

    /// Whether this is the visit that declares the model.
    #[inline]
    pub fn is_first(self) -> bool {
        self.wanted.is_none()
    }

    pub fn has_rows(self) -> bool {
        self.is_first() && self.layout.read().purpose != Purpose::Reports
    }

    pub fn has_objective(self) -> bool {
        match self.wanted {
            Some(wanted) => (wanted.instance, wanted.slot) == (self.instance, OBJECTIVE_SLOT),
            None => self.instance == 0 && self.has_rows(),
        }
    }

    /// What tells a long sum from all others. All visits of an instance share it.
    #[inline]
    pub fn place(self, place: usize) -> usize {
        self.first_place + place
    }

    /// The same for a call. Its result lasts for one visit, so no other can share it.
    #[inline]
    pub fn call(self, place: usize) -> usize {
        self.first_call.wrapping_add(place)
    }

    pub(super) fn family(self, slot: usize) -> usize {
        self.layout.read().family(self.instance, slot)
    }

    /// The parts of one family to visit: all, or the one that leads to what is wanted.
    pub fn parts(self, slot: usize) -> Option<Chosen<'a>> {
        let Some(wanted) = self.wanted else { return Some(self.chosen(slot, None)) };
        let lists = self.layout.read();
        let mut inner = wanted.instance;
        loop {
            match lists.instances[inner].owner? {
                owner if owner == (self.instance, slot) => break,
                (owner, _) => inner = owner,
            }
        }
        Some(self.chosen(slot, Some(inner - lists.families[self.family(slot)].first)))
    }

    /// The values of one `pub let` whose terms are due.
    pub fn reports(self, slot: usize) -> Option<Chosen<'a>> {
        match self.wanted {
            Some(wanted) => ((wanted.instance, wanted.slot) == (self.instance, slot))
                .then(|| self.chosen(slot, Some(wanted.position))),
            None => (self.layout.read().purpose == Purpose::Reports).then(|| self.chosen(slot, None)),
        }
    }

    fn chosen(self, slot: usize, only: Option<usize>) -> Chosen<'a> {
        Chosen { visit: self, family: self.family(slot), only, next: Cell::new(only.unwrap_or(0)) }
    }

    /// Notes the range that one part of a key has, after the parts `before`.
    pub fn note_span<const N: usize>(self, slot: usize, before: [Value<'_>; N], extent: Range<i128>) {
        let key = (self.family(slot), N, digest(&before.map(Value::key)));
        self.layout.write().spans.insert(key, extent);
    }

    /// Refuses the model for a fault in the statement called `statement`, or with no name in the objective.
    #[cold]
    pub(super) fn refuse(self, statement: &str, fault: std::fmt::Arguments<'_>) {
        let mut lists = self.layout.write();
        let fault = match (lists.prefix(self.instance), statement) {
            ("", "") => format!("in the objective, {fault}"),
            (prefix, "") => format!("in {prefix}objective, {fault}"),
            (prefix, _) => format!("in {prefix}{statement}, {fault}"),
        };
        lists.refuse(fault);
    }
}

/// All the members of a family of parts or of reports, or one.
#[derive(Debug)]
pub struct Chosen<'a> {
    pub(super) visit: Visit<'a>,
    pub(super) family: usize,
    only: Option<usize>,
    next: Cell<usize>,
}

impl Chosen<'_> {
    /// The items of one clause that lead to them.
    pub fn items<I: IntoIterator>(&self, clause: usize, items: I) -> std::iter::Take<std::iter::Skip<I::IntoIter>> {
        let turn = self.only.map(|position| self.visit.layout.read().turn(self.family, position, clause));
        items.into_iter().skip(turn.unwrap_or(0)).take(turn.map_or(usize::MAX, |_| 1))
    }

    /// The position of the member that the clauses have reached.
    pub(super) fn advance(&self) -> usize {
        self.next.replace(self.next.get() + 1)
    }

    pub(super) fn instance(&self, position: usize) -> usize {
        self.visit.layout.read().families[self.family].first + position
    }

    pub fn replay<M: Part>(&self, part: &M, walk: &mut Replay<'_>) {
        part.replay(walk, Visit::new::<M>(self.visit.layout, self.instance(self.advance()), self.visit.wanted));
    }
}
