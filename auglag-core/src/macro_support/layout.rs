//! Where each family of a model and of its parts lies. A description writes this, and a replay reads it.
//!
//! Expressions of data read it while the [`Recorder`](super::Recorder) is busy, so it is shared, and has a fault of its
//! own.

use std::cell::{Ref, RefCell, RefMut};
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::keys::Value;
use super::matrix::Transposes;
use crate::model::{Digest, Joined, Purpose, digest};

/// What the members of a family are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sort {
    #[default]
    Variables,
    Reports,
    Parts,
}

/// A `var`, a `pub let` or a `part` of one instance.
#[derive(Clone, Debug, Default)]
pub(super) struct FamilyEntry {
    /// Its name in `Lists::text`, with those of the parts round it.
    pub name: Range<usize>,
    /// Its number among the names of its sort.
    pub group: usize,
    /// The number of its first variable or instance.
    pub first: usize,
    /// Its part of `Lists::ranges`, unless it has keys.
    pub ranges: Option<Range<usize>>,
    /// Where its members begin in `Lists::turns`, and how many clauses each has there.
    pub first_turn: usize,
    pub clauses: usize,
}

/// The whole model, or one of its parts at any depth.
#[derive(Clone, Debug, Default)]
pub(super) struct InstanceEntry {
    /// The instance that it is a part of, and the slot of its family there.
    pub owner: Option<(usize, usize)>,
    /// What its names begin with, in `Lists::text`.
    pub prefix: Range<usize>,
    /// Each of its statements has a slot, which counts from this family.
    pub first_family: usize,
    pub first_place: usize,
}

#[derive(Debug, Default)]
pub(super) struct Lists {
    pub purpose: Purpose,
    pub instances: Vec<InstanceEntry>,
    pub families: Vec<FamilyEntry>,
    pub ranges: Vec<Range<usize>>,
    /// For each report and part with a key, how many items of each clause come before it.
    pub turns: Vec<usize>,
    /// The position of a key in its family.
    pub positions: FxHashMap<(usize, Digest), usize>,
    /// The range of one axis of a family with keys, after each beginning of a key.
    pub spans: FxHashMap<(usize, usize, Digest), Range<i128>>,
    pub text: String,
    /// How many places for long sums and calls have been given out.
    pub places: usize,
    pub transposes: Transposes,
    pub fault: Option<String>,
    /// Why the last path into a part led nowhere. The recorder adds the row.
    pub missing: Option<String>,
}

#[derive(Debug, Default)]
pub(super) struct Layout(RefCell<Lists>);

impl Layout {
    #[inline]
    pub fn read(&self) -> Ref<'_, Lists> {
        self.0.borrow()
    }

    #[inline]
    pub fn write(&self) -> RefMut<'_, Lists> {
        self.0.borrow_mut()
    }
}

impl Lists {
    /// Forgets all but the memory, and leaves the entry of the whole model.
    pub fn clear(&mut self, purpose: Purpose) {
        self.purpose = purpose;
        self.instances.clear();
        self.instances.push(InstanceEntry::default());
        self.families.clear();
        self.ranges.clear();
        self.turns.clear();
        self.positions.clear();
        self.spans.clear();
        self.text.clear();
        self.places = 0;
        self.transposes.clear();
        self.fault = None;
        self.missing = None;
    }

    /// The first of `count` new places.
    pub fn take_places(&mut self, count: usize) -> usize {
        let first = self.places;
        // Replays take places too, and never give them back.
        self.places = first.wrapping_add(count);
        first
    }

    #[inline]
    pub fn family(&self, instance: usize, slot: usize) -> usize {
        self.instances[instance].first_family + slot
    }

    pub fn name(&self, family: usize) -> &str {
        &self.text[self.families[family].name.clone()]
    }

    pub fn prefix(&self, instance: usize) -> &str {
        &self.text[self.instances[instance].prefix.clone()]
    }

    #[inline]
    pub fn ranges(&self, family: usize) -> Option<&[Range<usize>]> {
        Some(&self.ranges[self.families[family].ranges.clone()?])
    }

    /// The position of a member in its family, or the reason that there is none.
    #[inline]
    pub fn find<const N: usize>(&self, family: usize, key: [Value<'_>; N]) -> Result<usize, String> {
        let step = |position: usize, (range, part): (&Range<usize>, Value<'_>)| {
            let Value::Whole(index, _) = part else { return None };
            let index = usize::try_from(index).ok().filter(|index| range.contains(index))?;
            Some(position * range.len() + (index - range.start))
        };
        let position = match self.ranges(family) {
            Some(ranges) => ranges.iter().zip(key).try_fold(0, step),
            None => self.positions.get(&(family, digest(&key.map(Value::key)))).copied(),
        };
        position.ok_or_else(|| self.missing(family, &Joined(&key.map(Value::key))))
    }

    #[cold]
    fn missing(&self, family: usize, key: &Joined<'_>) -> String {
        let name = self.name(family);
        match self.ranges(family) {
            Some(ranges) => format!("{name}[{key}] is out of range: there is only {name}{ranges:?}"),
            None => format!("{name}[{key}] does not exist: {name} has no such key"),
        }
    }

    /// How many items of one clause come before the member at `position`.
    pub fn turn(&self, family: usize, position: usize, clause: usize) -> usize {
        let entry = &self.families[family];
        match self.ranges(family) {
            Some(ranges) => {
                position / ranges[clause + 1..].iter().map(Range::len).product::<usize>() % ranges[clause].len()
            }
            None => self.turns[entry.first_turn + position * entry.clauses + clause],
        }
    }

    /// Keeps the first fault.
    #[cold]
    pub fn refuse(&mut self, fault: String) {
        self.fault.get_or_insert(fault);
    }
}
