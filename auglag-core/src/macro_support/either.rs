//! A family of variables whose clauses may or may not be ranges, for all that the macro can see.
//!
//! Its code is that of a family with keys. Where the clauses are ranges, that code meets the types here instead.

use std::ops::Range;

use super::convert::Axis;
use super::keys::Value;
use super::{ABSENT, KeyedVariables, Naming, Recorder, Sort, Variables};
use crate::model::{Family, Joined, Keyed, Shapes};

#[derive(Debug)]
pub struct Clauses<const ARE_RANGES: bool>;

/// Reads the answer off the closure's type, so that a constant can hold it.
pub const fn are_ranges<M, const ANSWER: bool>(_question: &impl FnOnce(M) -> Clauses<ANSWER>) -> bool {
    ANSWER
}

/// The type of a family's results.
pub trait Results<const N: usize> {
    type Values;

    fn zeros(shapes: &mut Shapes<'_>) -> Self::Values;
}

impl<const N: usize> Results<N> for Clauses<true> {
    type Values = Family<N>;

    fn zeros(shapes: &mut Shapes<'_>) -> Family<N> {
        shapes.family()
    }
}

impl<const N: usize> Results<N> for Clauses<false> {
    type Values = Keyed;

    fn zeros(shapes: &mut Shapes<'_>) -> Keyed {
        shapes.keyed()
    }
}

impl Clauses<true> {
    pub fn extent(range: impl Axis) -> Range<i128> {
        range.split().1
    }

    pub fn name<const N: usize, Places>(
        recorder: &mut Recorder<'_>,
        naming: Naming,
        places: Places,
        extents: impl FnOnce() -> [Range<i128>; N],
    ) -> RangedVariables<N, Places> {
        RangedVariables { variables: recorder.name_ranged(naming, extents), places }
    }
}

impl Clauses<false> {
    pub fn extent<T>(_items: T) {}

    pub fn name<Places, Extents>(
        recorder: &mut Recorder<'_>,
        naming: Naming,
        places: Places,
        _extents: impl FnOnce() -> Extents,
    ) -> KeyedVariables<Places> {
        recorder.name_keyed(naming, places)
    }
}

/// A family over ranges, with the methods of [`KeyedVariables`].
#[derive(Debug)]
pub struct RangedVariables<const N: usize, Places> {
    variables: Variables<N>,
    pub places: Places,
}

impl<const N: usize, Places> RangedVariables<N, Places> {
    pub fn items<T>(&self, axis: usize, _range: T) -> Range<usize> {
        self.variables.indices(axis)
    }

    #[inline]
    pub fn add(&self, recorder: &mut Recorder<'_>, _index: [Value<'_>; N]) {
        if self.variables.sort == Sort::Variables {
            recorder.variable(0.0, 0.0, 0.0);
        }
    }

    pub fn note_turns(&self, _: &mut Recorder<'_>, _turns: &[usize]) {}

    pub fn end(&self, _: &mut Recorder<'_>) {}

    #[inline]
    pub fn find(&self, recorder: &mut Recorder<'_>, index: [Value<'_>; N]) -> u32 {
        let mut numbers = [0; N];
        for (number, part) in numbers.iter_mut().zip(index) {
            let Value::Whole(whole, _) = part else {
                let (lists, index) = (recorder.visit.layout.read(), index.map(Value::key));
                let name = lists.name(self.variables.family);
                let fault = format!("{name}[{}] does not exist: {name} takes whole numbers", Joined(&index));
                recorder.structure.refuse(fault);
                return ABSENT;
            };
            *number = whole;
        }
        recorder.find(&self.variables, numbers)
    }
}
