//! From the user's Rust values to the keys of variables and the labels of rows.
//!
//! Several things here depend on a value's type, which the macro cannot see. A method call picks the first that
//! applies: an inherent method, then a trait's that takes the value, then `&`, then `&mut`.

use std::borrow::Cow;
use std::marker::PhantomData;
use std::ops::{Add, Range, Sub};
use std::rc::Rc;
use std::sync::Arc;

use super::convert::{Axis, Index, Whole};
use super::{Clauses, Recorder};
use crate::Key;

pub trait IsText {}

impl IsText for str {}
impl IsText for String {}
impl IsText for Cow<'_, str> {}
impl<T: IsText + ?Sized> IsText for &T {}
impl<T: IsText + ?Sized> IsText for Box<T> {}
impl<T: IsText + ?Sized> IsText for Rc<T> {}
impl<T: IsText + ?Sized> IsText for Arc<T> {}

/// The three sorts of value that a part of a key can be.
#[derive(Debug)]
pub struct WholeNumber;
#[derive(Debug)]
pub struct Text;
#[derive(Debug)]
pub struct Other;

#[derive(Clone, Copy, Debug)]
pub enum Value<'a> {
    Whole(i128, &'a dyn Key),
    Text(&'a dyn Key),
    Other(&'a dyn Key),
    NoKey,
}

impl<'a> Value<'a> {
    #[inline]
    pub(super) fn key(self) -> &'a dyn Key {
        match self {
            Self::Whole(_, key) | Self::Text(key) | Self::Other(key) => key,
            Self::NoKey => &(),
        }
    }
}

/// One part of a key, with its sort.
#[derive(Debug)]
pub struct Part<'a, Sort>(pub Value<'a>, PhantomData<Sort>);

impl<'a, Sort> Part<'a, Sort> {
    #[inline]
    fn new(value: Value<'a>) -> Self {
        Self(value, PhantomData)
    }
}

/// A value whose `part()` tells its sort.
#[derive(Debug)]
pub struct Unsorted<'a, T>(pub &'a T);

/// The same, for a value that must be a key.
#[inline]
pub fn key<T: Key>(value: &T) -> Unsorted<'_, T> {
    Unsorted(value)
}

impl<'a, T: Whole + Key> Unsorted<'a, T> {
    #[inline]
    pub fn part(self) -> Part<'a, WholeNumber> {
        Part::new(Value::Whole(self.0.widen(), self.0))
    }
}

pub trait TextPart<'a> {
    fn part(self) -> Part<'a, Text>;
}

impl<'a, T: IsText + Key> TextPart<'a> for Unsorted<'a, T> {
    #[inline]
    fn part(self) -> Part<'a, Text> {
        Part::new(Value::Text(self.0))
    }
}

pub trait OtherPart<'a> {
    fn part(self) -> Part<'a, Other>;
}

impl<'a, T: Key> OtherPart<'a> for &Unsorted<'a, T> {
    #[inline]
    fn part(self) -> Part<'a, Other> {
        Part::new(Value::Other(self.0))
    }
}

impl<'a, T> OtherPart<'a> for &mut Unsorted<'a, T> {
    #[inline]
    fn part(self) -> Part<'a, Other> {
        Part::new(Value::NoKey)
    }
}

#[diagnostic::on_unimplemented(
    message = "this part of the key is a whole number in one place, and a string in the other",
    label = "no key of the variable can match this",
    note = "a key has the names that the variable's clauses bind, in their order"
)]
pub trait Matches<Declared> {}

macro_rules! matches {
    ($($used:ty: $($declared:ty),*;)*) => {
        $($(#[diagnostic::do_not_recommend] impl Matches<$declared> for $used {})*)*
    };
}

matches! {
    WholeNumber: WholeNumber, Other;
    Text: Text, Other;
    Other: WholeNumber, Text, Other;
}

/// One place in the keys of a family. rustc infers its sort from the declaration, and checks each use against that.
#[derive(Debug)]
pub struct Place<Sort>(PhantomData<Sort>);

pub const fn place<Sort>() -> Place<Sort> {
    Place(PhantomData)
}

#[inline]
pub fn declared_part<'a, Sort>(_place: &Place<Sort>, part: Part<'a, Sort>) -> Value<'a> {
    part.0
}

#[inline]
pub fn used_part<'a, Sort, Used: Matches<Sort>>(_place: &Place<Sort>, part: Part<'a, Used>) -> Value<'a> {
    part.0
}

/// The two sides of `+` or `-` in a key. Whole numbers are widened, so that `j - 1` at 0 is a missing key, not a panic.
#[derive(Debug)]
pub struct Operands<A, B>(pub A, pub B);

impl<A: Whole, B: Whole> Operands<A, B> {
    #[inline]
    pub fn plus(self) -> i128 {
        self.0.widen().saturating_add(self.1.widen())
    }

    #[inline]
    pub fn minus(self) -> i128 {
        self.0.widen().saturating_sub(self.1.widen())
    }
}

pub trait OwnArithmetic<A, B>: Sized {
    fn plus(self) -> A::Output
    where
        A: Add<B>;

    fn minus(self) -> A::Output
    where
        A: Sub<B>;
}

impl<A, B> OwnArithmetic<A, B> for Operands<A, B> {
    fn plus(self) -> A::Output
    where
        A: Add<B>,
    {
        self.0 + self.1
    }

    fn minus(self) -> A::Output
    where
        A: Sub<B>,
    {
        self.0 - self.1
    }
}

/// What a variable's clause runs over. A range gives `usize`s, as it does where it is written out.
#[derive(Debug)]
pub struct Iterable<T>(pub T);

impl<T: Axis> Iterable<T> {
    pub fn items(self, recorder: &mut Recorder<'_>, name: &str) -> Range<usize> {
        recorder.ranges(name, &[self.0.split().1]).map_or(0..0, |[range]| range)
    }

    /// The same, for a family that has been declared.
    pub fn indices(self) -> Range<usize> {
        let (extent, narrow) = (self.0.split().1, |end| usize::try_from(end).unwrap_or(0));
        narrow(extent.start)..narrow(extent.end)
    }

    /// The items, after `note` has seen their range.
    pub fn noted(self, note: impl FnOnce(Range<i128>)) -> T
    where
        T: Clone,
    {
        note(self.0.clone().split().1);
        self.0
    }

    pub fn clauses(self) -> Clauses<true> {
        Clauses
    }
}

pub trait OwnItems<T>: Sized {
    fn items(self, recorder: &mut Recorder<'_>, name: &str) -> T;

    fn indices(self) -> T;

    fn noted(self, _note: impl FnOnce(Range<i128>)) -> T {
        self.indices()
    }

    fn clauses(self) -> Clauses<false> {
        Clauses
    }
}

impl<T> OwnItems<T> for Iterable<T> {
    fn items(self, _: &mut Recorder<'_>, _: &str) -> T {
        self.0
    }

    fn indices(self) -> T {
        self.0
    }
}

/// The index of a `let`: a `usize` where it can be one, and else the key itself, as the bare name of a field would be.
impl<T: Index + Copy> Unsorted<'_, T> {
    #[inline]
    pub fn parameter(self) -> usize {
        self.0.into_index()
    }
}

pub trait CopiedParameter<T> {
    fn parameter(self) -> T;
}

impl<T: Copy> CopiedParameter<T> for Unsorted<'_, T> {
    #[inline]
    fn parameter(self) -> T {
        *self.0
    }
}

pub trait BorrowedParameter<'a, T> {
    fn parameter(self) -> &'a T;
}

impl<'a, T> BorrowedParameter<'a, T> for &Unsorted<'a, T> {
    #[inline]
    fn parameter(self) -> &'a T {
        self.0
    }
}

/// What stands for the index of a `let` in the key of a [`Memo`](super::Memo).
#[inline]
pub fn memo_part<Sort>(part: Part<'_, Sort>, is_high: bool) -> usize {
    let bits = match part.0 {
        Value::Whole(number, _) => number as u128,
        _ => crate::model::digest(&[part.0.key()]),
    };
    (if is_high { bits >> usize::BITS } else { bits }) as usize
}
