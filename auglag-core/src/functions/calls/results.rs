//! What functions return: where a replay keeps it, and the numbers in it. The traits word rustc's type errors.

use std::cell::{Cell, Ref, RefCell};

use bumpalo::Bump;
use num_dual::HyperDual64;

use super::Held;
use crate::functions::traced::Traced;

/// The results of one call in the model's text, during a replay.
pub struct Store<'arena, T> {
    results: RefCell<bumpalo::collections::Vec<'arena, T>>,
    pub(super) shared: Cell<Option<SharedRecord>>,
}

/// A first record that holds at all points, and so for all calls with the same data.
#[derive(Clone, Copy, Debug)]
pub(super) struct SharedRecord {
    pub call: usize,
    pub slot: usize,
    pub tape: usize,
    /// How many nodes the function left on that tape.
    pub length: usize,
}

impl<'arena, T> Store<'arena, T> {
    pub(super) fn new(arena: &'arena Bump) -> Self {
        Self { results: RefCell::new(bumpalo::collections::Vec::new_in(arena)), shared: Cell::new(None) }
    }

    pub(super) fn push(&self, result: T) -> usize {
        let mut results = self.results.borrow_mut();
        results.push(result);
        results.len() - 1
    }

    /// `None` if this replay did not make the call.
    #[inline]
    pub fn get(&self, held: Held) -> Option<Ref<'_, T>> {
        held.slot.map(|slot| Ref::map(self.results.borrow(), |results| &results[slot]))
    }
}

#[diagnostic::on_unimplemented(
    message = "model arithmetic needs one number of the function's result, but this is `{Self}`",
    label = "not a number",
    note = "take a field or an element of it; and write `fn name<D: DualNum<Primitive = f64> + Copy>(x: D) -> D`"
)]
pub trait Returned {
    const HAS_DERIVATIVES: bool;

    fn found(&self) -> Found;
}

/// A number in a result.
#[derive(Clone, Copy, Debug)]
pub struct Found {
    pub(super) number: Traced,
    /// Its first and second derivative, if it is a `HyperDual64`.
    pub(super) seeded: [f64; 2],
}

impl From<Traced> for Found {
    #[inline]
    fn from(number: Traced) -> Self {
        Self { number, seeded: [0.0; 2] }
    }
}

#[diagnostic::do_not_recommend]
impl Returned for HyperDual64 {
    const HAS_DERIVATIVES: bool = true;

    #[inline]
    fn found(&self) -> Found {
        Found { number: Traced::constant(self.re), seeded: [self.eps1, self.eps1eps2] }
    }
}

#[diagnostic::do_not_recommend]
impl Returned for Traced {
    const HAS_DERIVATIVES: bool = true;

    #[inline]
    fn found(&self) -> Found {
        Found::from(*self)
    }
}

/// Refused only after type checking, so that a function of `f64`s gives one error, at its argument, and not two.
#[diagnostic::do_not_recommend]
impl Returned for f64 {
    const HAS_DERIVATIVES: bool = false;

    #[inline]
    fn found(&self) -> Found {
        Traced::constant(*self).into()
    }
}

#[diagnostic::do_not_recommend]
impl<T: Returned> Returned for &T {
    const HAS_DERIVATIVES: bool = T::HAS_DERIVATIVES;

    #[inline]
    fn found(&self) -> Found {
        T::found(self)
    }
}

/// A number in a result. It may be an `f64` only if the call `IS_PLAIN`.
#[inline]
pub fn returned<const IS_PLAIN: bool, T: Returned>(number: &T) -> Found {
    const {
        assert!(IS_PLAIN || T::HAS_DERIVATIVES, "a function of variables must return `D`: an `f64` has no derivatives");
    };
    number.found()
}

/// One side of a vector of rows, with numbers of the type `Item`.
#[diagnostic::on_unimplemented(
    message = "beside a vector, there must be an array, a `Vec`, a slice or one number, but this is `{Self}`",
    label = "not a vector of numbers"
)]
pub trait Elements {
    type Item;

    /// `None` for one number, which stands for all.
    fn length(&self) -> Option<usize>;

    fn element(&self, position: usize) -> &Self::Item;
}

macro_rules! scalars {
    ($($scalar:ty)*) => {$(
        #[diagnostic::do_not_recommend]
        impl Elements for $scalar {
            type Item = Self;

            fn length(&self) -> Option<usize> {
                None
            }

            fn element(&self, _: usize) -> &Self {
                self
            }
        }
    )*};
}

scalars!(Traced HyperDual64 f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

macro_rules! sequences {
    ($([$($generics:tt)*] $sequence:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Elements for $sequence {
            type Item = T;

            fn length(&self) -> Option<usize> {
                Some(self.len())
            }

            fn element(&self, position: usize) -> &T {
                &self[position]
            }
        }
    )*};
}

sequences! {
    [T] [T];
    [T, const N: usize] [T; N];
    [T] Vec<T>;
    [T] Box<[T]>;
}

#[cfg(feature = "nalgebra")]
sequences! {
    [T, R: nalgebra::Dim, S: nalgebra::RawStorage<T, R>] nalgebra::Vector<T, R, S>;
}

#[diagnostic::do_not_recommend]
impl<T: Elements + ?Sized> Elements for &T {
    type Item = T::Item;

    fn length(&self) -> Option<usize> {
        T::length(self)
    }

    fn element(&self, position: usize) -> &T::Item {
        T::element(self, position)
    }
}

/// What is wrong where one side of the row `name`, which the user wrote as `text`, has not the length of the vector.
pub(crate) fn mismatch(name: &str, text: &str, length: usize, needed: usize) -> String {
    format!("in {name}, `{text}` has length {length}, but the vector beside it has length {needed}")
}
