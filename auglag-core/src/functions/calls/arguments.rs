//! The arguments of a call that hold a variable, in the forms that a function takes.

use std::ops::Range;

use bumpalo::Bump;
use num_dual::HyperDual64;

use super::NumberType;
use super::concrete::{Differentiable, Seeds};
use crate::functions::traced::Traced;

/// A type that an argument's numbers can have.
#[diagnostic::on_unimplemented(
    message = "this argument holds numbers, but the function takes `{Self}` for each",
    label = "a number, or a vector of numbers",
    note = "write the parameter as `D`, `[D; N]` or `&[D]`, with `D: DualNum<Primitive = f64> + Copy`"
)]
pub trait Number: Copy {
    /// `is_seeded` says for each of a run's two seeds whether it is on this number.
    fn of(number: Traced, is_seeded: [bool; 2]) -> Self;
}

impl Number for Traced {
    #[inline]
    fn of(number: Traced, _: [bool; 2]) -> Self {
        number
    }
}

impl Number for HyperDual64 {
    #[inline]
    fn of(number: Traced, [first, second]: [bool; 2]) -> Self {
        Self::new(number.value(), first.into(), second.into(), 0.0)
    }
}

/// The macro asks for it only where no derivative is lost: of data, or for differences.
impl Number for f64 {
    #[inline]
    fn of(number: Traced, _: [bool; 2]) -> Self {
        number.value()
    }
}

#[derive(Debug)]
pub struct Arguments<'a, 'arena> {
    pub(super) numbers: &'arena [Traced],
    pub(super) ends: &'a [usize],
    pub(super) arena: &'arena Bump,
    /// The position of its first number among the inputs of its group.
    pub(super) first: usize,
    pub(super) seeds: Seeds,
    /// Whether the function took `HyperDual64`s.
    pub(super) is_concrete: bool,
    /// What is wrong with the call, after the function's name.
    pub(super) fault: Option<String>,
}

impl<'arena> Arguments<'_, 'arena> {
    #[inline]
    fn part(&self, position: usize) -> Range<usize> {
        position.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[position]
    }

    #[inline]
    fn input<T: Number>(&self, input: usize) -> T {
        T::of(self.numbers[input], self.seeds.map_or([false; 2], |seeds| seeds.map(|seed| seed == self.first + input)))
    }

    /// Notes which numbers a call with no mark takes.
    #[inline]
    pub fn differentiate<N: Differentiable>(&mut self, _: NumberType<N>) {
        self.is_concrete = N::IS_CONCRETE;
    }

    #[inline]
    pub fn number<T: Number>(&self, position: usize, _: NumberType<T>) -> T {
        self.input(self.part(position).start)
    }

    #[inline]
    pub fn slice<T: Number>(&self, position: usize, _: NumberType<T>) -> &'arena [T] {
        self.arena.alloc_slice_fill_iter(self.part(position).map(|input| self.input(input)))
    }

    /// `None` if the vector, which the user wrote as `text`, has another length.
    #[inline]
    pub fn array<T: Number, const N: usize>(
        &mut self,
        position: usize,
        _: NumberType<T>,
        text: &str,
    ) -> Option<[T; N]> {
        let part = self.part(position);
        if part.len() != N {
            self.fault = Some(format!("takes an array of length {N}, but `{text}` has length {}", part.len()));
            return None;
        }
        Some(std::array::from_fn(|element| self.input(part.start + element)))
    }
}
