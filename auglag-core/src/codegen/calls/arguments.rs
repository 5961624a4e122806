//! The arguments of a call that hold a variable, in the forms that a function takes.

use bumpalo::Bump;

use crate::codegen::traced::Traced;

/// A type that an argument's numbers can have.
#[diagnostic::on_unimplemented(
    message = "a vector holds numbers, but the function takes `{Self}` for each",
    label = "a vector of numbers",
    note = "write the parameter as `[D; N]` or `&[D]`, with `D: DualNum<Primitive = f64> + Copy`"
)]
pub trait Number: Copy {
    fn of(number: Traced) -> Self;
}

impl Number for Traced {
    #[inline]
    fn of(number: Traced) -> Self {
        number
    }
}

/// The macro asks for it only where no derivative is lost: of data, or for differences.
impl Number for f64 {
    #[inline]
    fn of(number: Traced) -> Self {
        number.value()
    }
}

#[derive(Debug)]
pub struct Arguments<'a, 'arena> {
    pub(super) numbers: &'arena [Traced],
    pub(super) ends: &'a [usize],
    pub(super) arena: &'arena Bump,
    /// What is wrong with the call, after the function's name.
    pub(super) fault: Option<String>,
}

impl<'arena> Arguments<'_, 'arena> {
    #[inline]
    fn part(&self, position: usize) -> &'arena [Traced] {
        &self.numbers[position.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[position]]
    }

    #[inline]
    pub fn number<T: Number>(&self, position: usize) -> T {
        T::of(self.part(position)[0])
    }

    #[inline]
    pub fn slice<T: Number>(&self, position: usize) -> &'arena [T] {
        self.arena.alloc_slice_fill_iter(self.part(position).iter().map(|&number| T::of(number)))
    }

    /// `None` if the vector, which the user wrote as `text`, has another length.
    #[inline]
    pub fn array<T: Number, const N: usize>(&mut self, position: usize, text: &str) -> Option<[T; N]> {
        let numbers = self.part(position);
        let array = <[Traced; N]>::try_from(numbers).ok();
        if array.is_none() {
            self.fault = Some(format!("takes an array of length {N}, but `{text}` has length {}", numbers.len()));
        }
        array.map(|array| array.map(T::of))
    }
}
