//! The names inside parts, as in `bank[b].power[k]`, and their use by the whole.

use std::fmt::Write;
use std::ops::Range;

use super::keys::Value;
use super::layout::Layout;
use super::vectors::Span;
use super::visit::{Chosen, Part, Visit, Wanted};
use super::{ABSENT, OBJECTIVE, Recorder, Replay};
use crate::RowKind;
use crate::term_tables::target;

/// A variable, a `pub let` or the objective of a part, with `N` indices.
#[derive(Clone, Copy, Debug)]
pub struct Member<const N: usize> {
    pub slot: usize,
    pub is_variable: bool,
    pub is_affine: bool,
}

/// A family of parts with `N` indices.
#[derive(Clone, Copy, Debug)]
pub struct Nested<const N: usize, Members> {
    pub slot: usize,
    pub members: Members,
}

/// The instance that a path has reached. After a fault there is none.
#[derive(Clone, Copy, Debug)]
pub struct Within<'a> {
    layout: &'a Layout,
    instance: Option<usize>,
}

/// Where a path ends.
#[derive(Clone, Copy, Debug)]
pub enum Found {
    Variable(u32),
    Terms { instance: usize, slot: usize, position: usize },
    Missing,
}

impl<'a> Visit<'a> {
    #[inline]
    pub fn within(self) -> Within<'a> {
        Within { layout: self.layout, instance: Some(self.instance) }
    }

    /// Walks to the calls of a member. `is_inner` is as for [`Recorder::member_variable`], if that recorded it.
    pub fn replay_member<M: Part>(self, model: &M, walk: &mut Replay<'_>, found: Found, is_inner: Option<bool>) {
        if let Found::Terms { instance, slot, position } = found
            && is_inner.is_none_or(|is_inner| walk.is_new(&memo_key(instance, slot, position, is_inner)))
        {
            let wanted = Wanted { instance, slot, position, row: OBJECTIVE, factor: 1.0 };
            model.replay(walk, Visit::new::<M>(self.layout, self.instance, Some(wanted)));
        }
    }
}

/// Its first part is no place of a long sum.
fn memo_key(instance: usize, slot: usize, position: usize, is_inner: bool) -> [usize; 4] {
    [usize::MAX - usize::from(is_inner), instance, slot, position]
}

impl<'a> Within<'a> {
    /// The position of a member in its family, and the number of that family's first variable or instance.
    #[inline]
    fn find<const N: usize>(self, slot: usize, key: [Value<'_>; N]) -> Option<[usize; 2]> {
        let lists = self.layout.read();
        let family = lists.family(self.instance?, slot);
        let (position, first) = (lists.find(family, key), lists.families[family].first);
        drop(lists);
        Some([position.map_err(|fault| self.layout.write().missing = Some(fault)).ok()?, first])
    }

    #[inline]
    pub fn part<const N: usize, Members>(self, part: &Nested<N, Members>, key: [Value<'_>; N]) -> Self {
        Self { instance: self.find(part.slot, key).map(|[position, first]| first + position), ..self }
    }

    #[inline]
    pub fn member<const N: usize>(self, member: &Member<N>, key: [Value<'_>; N]) -> Found {
        let Some(instance) = self.instance else { return Found::Missing };
        if N == 0 && !member.is_variable {
            return Found::Terms { instance, slot: member.slot, position: 0 };
        }
        match self.find(member.slot, key) {
            Some([position, first]) if member.is_variable => Found::Variable((first + position) as u32),
            Some([position, _]) => Found::Terms { instance, slot: member.slot, position },
            None => Found::Missing,
        }
    }

    /// The axis of a family that comes after the indices `before`.
    pub fn axis<const N: usize>(self, slot: usize, before: [Value<'_>; N]) -> Span<'a> {
        Span::new(self.layout, self.instance.map(|instance| self.layout.read().family(instance, slot)), before)
    }
}

impl<'a> Recorder<'a> {
    /// Visits the next of the chosen parts. Its kernels come `kernels` after those of the model that holds it.
    pub fn part<M: Part>(&mut self, chosen: &Chosen<'_>, part: &M, kernels: usize) {
        let position = chosen.advance();
        let instance = chosen.instance(position);
        if chosen.visit.is_first() {
            self.name_instance(chosen.family, position, instance);
            Visit::prepare::<M>(self.visit.layout, instance);
        }
        self.first_kernel += kernels;
        self.record_visit(part, instance, chosen.visit.wanted);
        self.first_kernel -= kernels;
    }

    fn record_visit<M: Part>(&mut self, model: &M, instance: usize, wanted: Option<Wanted>) {
        let visit = Visit::new::<M>(self.visit.layout, instance, wanted);
        let outside = std::mem::replace(&mut self.visit, visit);
        model.record(self, visit);
        self.visit = outside;
    }

    fn name_instance(&mut self, family: usize, position: usize, instance: usize) {
        let (lists, names) = (&mut *self.visit.layout.write(), &self.structure.part_names);
        let (entry, start) = (&lists.families[family], lists.text.len());
        lists.text.extend_from_within(entry.name.clone());
        if let Some(key) = names.group(entry.group).and_then(|group| names.key(group.positions.start + position)) {
            let _ = write!(lists.text, "[{key}]");
        }
        lists.text.push('.');
        lists.instances[instance].prefix = start..lists.text.len();
    }

    /// The row and the factor for the terms of the next of the chosen reports.
    pub fn report(&mut self, chosen: &Chosen<'_>) -> (u32, f64) {
        let position = chosen.advance();
        if let Some(Wanted { row, factor, .. }) = chosen.visit.wanted {
            return (row, factor);
        }
        let lists = self.visit.layout.read();
        if position == 0 {
            self.structure.row_names.begin(lists.name(chosen.family), lists.ranges(chosen.family));
        }
        let row = self.row(RowKind::General, f64::NEG_INFINITY, f64::INFINITY);
        let (names, rows) = (&self.structure.report_names, &mut self.structure.row_names);
        let first = names.group(lists.families[chosen.family].group).map_or(0, |group| group.positions.start);
        names.key(first + position).into_iter().for_each(|key| rows.set_row_key(key, None::<&str>, 0));
        (row, 1.0)
    }

    /// Adds `factor` times a member of one of the parts of `model` to `row`.
    #[inline]
    pub fn member_terms<M: Part>(&mut self, model: &M, found: Found, row: u32, factor: f64) {
        match found {
            Found::Variable(variable) => self.linear(row, variable, factor),
            Found::Terms { instance, slot, position } => {
                self.record_visit(model, self.visit.instance, Some(Wanted { instance, slot, position, row, factor }));
            }
            Found::Missing => self.missing_member(),
        }
    }

    /// The number of a member that is a variable. Any other gets a hidden variable, or an inner value if `is_inner`.
    #[inline]
    pub fn member_variable<M: Part>(&mut self, model: &M, found: Found, is_inner: bool) -> u32 {
        match found {
            Found::Variable(variable) => variable,
            Found::Terms { instance, slot, position } => {
                let key = memo_key(instance, slot, position, is_inner);
                let hidden = if is_inner { self.begin_inner(Some(&key)) } else { self.begin_hidden(Some(&key)) };
                if let Some(row) = hidden.row {
                    self.member_terms(model, found, row, 1.0);
                }
                self.end_hidden(hidden)
            }
            Found::Missing => {
                self.missing_member();
                ABSENT
            }
        }
    }

    #[cold]
    fn missing_member(&mut self) {
        let fault = self.visit.layout.write().missing.take().unwrap_or_default();
        if !self.is_refused() {
            let place = self.structure.target_name(target(self.current));
            self.structure.refuse(format!("in {place}, {fault}"));
        }
    }
}

/// The indices of the member at `position` of a family over `ranges`.
pub(super) fn indices_at<const N: usize>(ranges: &[Range<usize>; N], mut position: usize) -> [usize; N] {
    let mut indices = [0; N];
    for (index, range) in indices.iter_mut().zip(ranges).rev() {
        *index = range.start + position % range.len();
        position /= range.len();
    }
    indices
}
