//! Declares a family of variables, of reported values or of parts, and finds a variable in one.

use std::ops::Range;

use super::keys::Value;
use super::layout::{FamilyEntry, InstanceEntry, Sort};
use super::members::indices_at;
use super::{ABSENT, Recorder};
use crate::Key;
use crate::model::{Joined, Names, digest};
use crate::term_tables::target;

/// The statement that declares a family.
#[derive(Clone, Copy, Debug)]
pub struct Naming {
    pub sort: Sort,
    pub slot: usize,
    pub name: &'static str,
}

/// A family over ranges, or with none a single member.
#[derive(Debug)]
pub struct Variables<const N: usize> {
    pub(super) sort: Sort,
    pub(super) family: usize,
    first: usize,
    ranges: [Range<usize>; N],
}

impl<const N: usize> Variables<N> {
    pub fn indices(&self, axis: usize) -> Range<usize> {
        self.ranges[axis].clone()
    }
}

/// A family with keys.
#[derive(Debug)]
pub struct KeyedVariables<Places> {
    naming: Naming,
    family: usize,
    /// Its number among the names, and the position of its first member there.
    group: usize,
    first_position: usize,
    first: usize,
    /// One `Place` for each part of a key.
    pub places: Places,
}

impl<Places> KeyedVariables<Places> {
    pub fn items<T>(&self, _clause: usize, items: T) -> T {
        items
    }

    /// Declares a member with a key. A variable's bounds follow, because the user's Rust for them may consume the key.
    pub fn add<const N: usize>(&self, recorder: &mut Recorder<'_>, key: [Value<'_>; N]) {
        let (key, sort) = (key.map(Value::key), self.naming.sort);
        match sort {
            Sort::Variables => recorder.variable(0.0, 0.0, 0.0),
            _ => recorder.names(sort).add(""),
        }
        let (digest, names) = (digest(&key), recorder.names(sort));
        names.set_key(Joined(&key), digest);
        let position = names.len() - 1 - self.first_position;
        // Only the model that holds a part looks for its variables in the layout.
        if sort != Sort::Variables || recorder.visit.instance > 0 {
            recorder.visit.layout.write().positions.insert((self.family, digest), position);
        }
    }

    /// Notes how many items of each clause came before the last member.
    pub fn note_turns(&self, recorder: &mut Recorder<'_>, turns: &[usize]) {
        let mut lists = recorder.visit.layout.write();
        lists.families[self.family].clauses = turns.len();
        lists.turns.extend_from_slice(turns);
    }

    /// Ends the declaration. A key that repeats refuses the model.
    pub fn end(&self, recorder: &mut Recorder<'_>) {
        let names = recorder.names(self.naming.sort);
        let count = names.len() - self.first_position;
        if let Some(name) = names.index_keys().map(|repeated| names.name(repeated)) {
            recorder.structure.refuse(format!("{name} is declared twice: its clauses repeat that key"));
        }
        recorder.add_instances(self.naming, count);
    }

    /// The number of the variable with this key. A missing one refuses the model.
    #[inline]
    pub fn find<const N: usize>(&self, recorder: &mut Recorder<'_>, key: [Value<'_>; N]) -> u32 {
        let key = key.map(Value::key);
        match recorder.structure.variable_names.find(self.group, digest(&key)) {
            Some(position) => (self.first + (position - self.first_position)) as u32,
            None => recorder.missing_key(self.family, self.group, &key),
        }
    }
}

impl Recorder<'_> {
    fn names(&mut self, sort: Sort) -> &mut Names {
        match sort {
            Sort::Variables => &mut self.structure.variable_names,
            Sort::Reports => &mut self.structure.report_names,
            Sort::Parts => &mut self.structure.part_names,
        }
    }

    /// Enters a family in the names and in the layout.
    fn begin_family(&mut self, Naming { sort, slot, name }: Naming, ranges: Option<&[Range<usize>]>) {
        let visit = self.visit;
        let lists = &mut *visit.layout.write();
        let start = lists.text.len();
        lists.text.extend_from_within(lists.instances[visit.instance].prefix.clone());
        lists.text.push_str(name);
        let names = self.names(sort);
        names.begin(&lists.text[start..], ranges);
        let group = names.group_of(usize::MAX).unwrap_or_default();
        let ranges = ranges.map(|ranges| {
            lists.ranges.extend_from_slice(ranges);
            lists.ranges.len() - ranges.len()..lists.ranges.len()
        });
        let first = if sort == Sort::Parts { lists.instances.len() } else { self.structure.lower.len() };
        let (family, name) = (lists.family(visit.instance, slot), start..lists.text.len());
        lists.families[family] = FamilyEntry { name, group, first, ranges, first_turn: lists.turns.len(), clauses: 0 };
    }

    fn add_instances(&mut self, Naming { sort, slot, .. }: Naming, count: usize) {
        if sort == Sort::Parts {
            let entry = InstanceEntry { owner: Some((self.visit.instance, slot)), ..InstanceEntry::default() };
            self.visit.layout.write().instances.extend(std::iter::repeat_n(entry, count));
        }
    }

    /// A family over ranges, which the first visit declares. If it has variables, they come next.
    pub fn name_ranged<const N: usize>(
        &mut self,
        naming: Naming,
        extents: impl FnOnce() -> [Range<i128>; N],
    ) -> Variables<N> {
        if self.visit.is_first() {
            self.declare_ranged(naming, &extents());
        }
        let (family, lists) = (self.visit.family(naming.slot), self.visit.layout.read());
        let ranges = std::array::from_fn(|axis| lists.ranges(family).map_or(0..0, |ranges| ranges[axis].clone()));
        Variables { sort: naming.sort, family, first: lists.families[family].first, ranges }
    }

    fn declare_ranged<const N: usize>(&mut self, naming: Naming, extents: &[Range<i128>; N]) {
        let ranges = self.ranges(naming.name, extents).unwrap_or([const { 0..0 }; N]);
        self.begin_family(naming, Some(&ranges));
        if naming.sort == Sort::Variables {
            return;
        }
        let (names, count) = (self.names(naming.sort), ranges.iter().map(Range::len).product());
        for position in 0..count {
            names.add("");
            // The results of parts have one type, which takes keys, whatever their clauses.
            if naming.sort == Sort::Parts && N > 0 {
                let indices = indices_at(&ranges, position);
                let key = indices.each_ref().map(|index| index as &dyn Key);
                names.set_key(Joined(&key), digest(&key));
            }
        }
        self.add_instances(naming, count);
    }

    /// A family with keys. In the first visit, its members come next.
    pub fn name_keyed<Places>(&mut self, naming: Naming, places: Places) -> KeyedVariables<Places> {
        if self.visit.is_first() {
            self.begin_family(naming, None);
        }
        let family = self.visit.family(naming.slot);
        let FamilyEntry { group, first, .. } = self.visit.layout.read().families[family];
        let first_position = self.names(naming.sort).group(group).map_or(0, |group| group.positions.start);
        KeyedVariables { naming, family, group, first_position, first, places }
    }

    #[inline]
    pub fn variable(&mut self, lower: f64, upper: f64, start: f64) {
        self.structure.variable(lower, upper, start);
    }

    #[inline]
    pub fn bound_last(&mut self, lower: f64, upper: f64, start: f64) {
        let last = self.structure.lower.len() - 1;
        self.structure.lower[last] = lower;
        self.structure.upper[last] = upper;
        self.structure.start[last] = start;
    }

    /// The number of the variable at `index`. One outside the family refuses the model.
    #[inline]
    pub fn find<const N: usize>(&mut self, variables: &Variables<N>, index: [i128; N]) -> u32 {
        let mut offset = 0;
        for (range, &i) in variables.ranges.iter().zip(&index) {
            match usize::try_from(i) {
                Ok(i) if range.contains(&i) => offset = offset * range.len() + (i - range.start),
                _ => return self.out_of_range(variables.family, &variables.ranges, &index),
            }
        }
        (variables.first + offset) as u32
    }

    #[cold]
    fn missing_key(&mut self, family: usize, group: usize, key: &[&dyn Key]) -> u32 {
        if !self.is_refused() {
            let (names, lists) = (&self.structure.variable_names, self.visit.layout.read());
            let name = lists.name(family);
            let known = match names.group(group).and_then(|mut group| group.positions.next()) {
                Some(first) => format!("{name} has no such key (its first is {})", names.name(first)),
                None => format!("{name} has no keys"),
            };
            let place = self.structure.target_name(target(self.current));
            self.structure.refuse(format!("{name}[{}] in {place} does not exist: {known}", Joined(key)));
        }
        ABSENT
    }

    #[cold]
    fn out_of_range(&mut self, family: usize, ranges: &[Range<usize>], index: &[i128]) -> u32 {
        if !self.is_refused() {
            let (place, lists) = (self.structure.target_name(target(self.current)), self.visit.layout.read());
            let name = lists.name(family);
            self.structure
                .refuse(format!("{name}{index:?} in {place} is out of range: there is only {name}{ranges:?}"));
        }
        ABSENT
    }

    pub fn make_last_integer(&mut self) {
        self.structure.integer(self.structure.lower.len() - 1);
    }

    /// A bound that is NaN stays so, for the check of the model to name.
    pub fn make_last_binary(&mut self) {
        let last = self.structure.lower.len() - 1;
        self.structure.lower[last] = self.structure.lower[last].clamp(0.0, f64::INFINITY);
        self.structure.upper[last] = self.structure.upper[last].clamp(f64::NEG_INFINITY, 1.0);
        self.structure.integer(last);
    }
}
