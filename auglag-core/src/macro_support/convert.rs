//! From the user's Rust values to a model's numbers, indices and ranges. The traits word rustc's type errors.

use std::ops::{Range, RangeInclusive};

#[diagnostic::on_unimplemented(
    message = "model arithmetic needs a number, but this is `{Self}`",
    label = "not a number",
    note = "data of any primitive number type, or a reference to one, converts by itself"
)]
pub trait Real {
    fn into_real(self) -> f64;
}

#[diagnostic::on_unimplemented(
    message = "an index must be a `usize`, but this is `{Self}`",
    label = "not a `usize`",
    note = "an index is plain Rust: convert it with `as usize`"
)]
pub trait Index {
    fn into_index(self) -> usize;
}

pub trait Whole: Copy {
    fn widen(self) -> i128;
}

macro_rules! numbers {
    (real: $($real:ty)*; whole: $($whole:ty)*) => {
        $(#[diagnostic::do_not_recommend]
        impl Real for $real {
            #[inline]
            fn into_real(self) -> f64 {
                self as f64
            }
        })*
        $(impl Whole for $whole {
            #[inline]
            fn widen(self) -> i128 {
                self as i128
            }
        })*
    };
}

numbers! {
    real: f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize;
    whole: i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize
}

#[diagnostic::do_not_recommend]
impl<T: Real + Copy> Real for &T {
    #[inline]
    fn into_real(self) -> f64 {
        (*self).into_real()
    }
}

#[diagnostic::do_not_recommend]
impl Index for usize {
    #[inline]
    fn into_index(self) -> usize {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<T: Index + Copy> Index for &T {
    #[inline]
    fn into_index(self) -> usize {
        (*self).into_index()
    }
}

impl<T: Whole> Whole for &T {
    #[inline]
    fn widen(self) -> i128 {
        (*self).widen()
    }
}

#[inline]
pub fn real(value: impl Real) -> f64 {
    value.into_real()
}

#[inline]
pub fn index(value: impl Index) -> usize {
    value.into_index()
}

/// One summand of a variable's index. With a sign, `x[i - 1]` at 0 can be reported as `x[-1]`, and does not overflow.
#[inline]
pub fn signed_index(value: impl Index) -> i128 {
    value.into_index().widen()
}

#[diagnostic::on_unimplemented(
    message = "expected a range of whole numbers, but this is `{Self}`",
    label = "not a range such as `0..n` or `1..=n`",
    note = "for keys from a generic part of the model, end the clause in `.iter()` or `.into_iter()`"
)]
pub trait Axis {
    type Indices: Clone + Iterator;

    fn split(self) -> (Self::Indices, Range<i128>);
}

#[diagnostic::do_not_recommend]
impl<T: Whole> Axis for Range<T>
where
    Self: Iterator<Item = T>,
{
    type Indices = Self;

    fn split(self) -> (Self, Range<i128>) {
        let extent = self.start.widen()..self.end.widen();
        (self, extent)
    }
}

#[diagnostic::do_not_recommend]
impl<T: Whole> Axis for RangeInclusive<T>
where
    Self: Iterator<Item = T>,
{
    type Indices = Self;

    fn split(self) -> (Self, Range<i128>) {
        let extent = self.start().widen()..self.end().widen().saturating_add(1);
        (self, extent)
    }
}

#[diagnostic::do_not_recommend]
impl<T: Axis + Clone> Axis for &T {
    type Indices = T::Indices;

    fn split(self) -> (T::Indices, Range<i128>) {
        self.clone().split()
    }
}

/// A family's range: to loop over, and to declare.
pub fn axis<T: Axis>(range: T) -> (T::Indices, Range<i128>) {
    range.split()
}

/// `value` with the type of the range's members. Given a plain literal 0, rustc would also refuse a guarded `k - 1`.
#[inline]
pub fn member<T>(_range: impl Iterator<Item = T>, value: T) -> T {
    value
}

/// A field under its bare name: a copy if it is `Copy`, else a reference. An inherent method wins where it applies.
#[derive(Debug)]
pub struct Field<'a, T: ?Sized>(pub &'a T);

impl<T: Copy> Field<'_, T> {
    #[inline]
    pub fn bare(self) -> T {
        *self.0
    }
}

pub trait Borrowed {
    type Reference;

    fn bare(self) -> Self::Reference;
}

impl<'a, T: ?Sized> Borrowed for Field<'a, T> {
    type Reference = &'a T;

    #[inline]
    fn bare(self) -> &'a T {
        self.0
    }
}

/// What a call of data returns, in a `let`: an `f64` if it is a number, and else itself.
#[derive(Debug)]
pub struct Outcome<T>(pub T);

impl<T: Real> Outcome<T> {
    #[inline]
    pub fn held(self) -> f64 {
        self.0.into_real()
    }
}

pub trait OtherOutcome<T> {
    fn held(self) -> T;
}

impl<T> OtherOutcome<T> for Outcome<T> {
    #[inline]
    fn held(self) -> T {
        self.0
    }
}

#[diagnostic::on_unimplemented(
    message = "this row holds no variable, so it constrains nothing",
    label = "this is data",
    note = "use a variable in the row, or remove it"
)]
pub trait Variable {}

/// Fails to compile, but is silent if rustc cannot find the name: then a mistyped variable is the one mistake.
pub fn row_without_variable(_name: impl Variable) {}

/// ln(exp(a) + exp(b)), for a `logsumexp` of data.
pub fn log_add_exp(a: f64, b: f64) -> f64 {
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    if low == f64::NEG_INFINITY || high == f64::INFINITY { high } else { high + (low - high).exp().ln_1p() }
}
