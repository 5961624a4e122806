//! The data on the left of `@`.

use std::ops::{Deref, Range};

use rustc_hash::FxHashMap;
use sprs::{CsMatBase, SpIndex};

use super::Visit;
use super::convert::Real;

#[diagnostic::on_unimplemented(
    message = "the left side of `@` must be a matrix of data, but this is `{Self}`",
    label = "not a matrix",
    note = "a matrix is nested arrays or `Vec`s, a `sprs::CsMat`, or nalgebra's with the feature `nalgebra`",
    note = "for the product of two vectors, write `sum(a * b)`"
)]
pub trait Entries {
    /// Its rows and its columns.
    fn shape(&self) -> [usize; 2];

    /// Nested lists may be ragged.
    fn width(&self, _row: usize) -> usize {
        self.shape()[1]
    }

    /// `None` outside it, and for a zero that is not stored.
    fn entry(&self, row: usize, column: usize) -> Option<f64>;

    /// The stored entries of a row, with their columns.
    fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        (0..self.shape()[1]).filter_map(move |column| Some((column, self.entry(row, column)?)))
    }

    /// All stored entries, if it is sparse and has no quick way along a row.
    fn by_columns(&self) -> Option<impl Iterator<Item = ([usize; 2], f64)> + Clone> {
        None::<std::iter::Empty<_>>
    }
}

/// One of the lists in a dense matrix.
pub trait Row {
    type Number: Real + Copy;

    fn numbers(&self) -> &[Self::Number];
}

macro_rules! lists {
    ($([$($length:ident)?] $list:ty;)*) => {$(
        impl<T: Real + Copy $(, const $length: usize)?> Row for $list {
            type Number = T;

            fn numbers(&self) -> &[T] {
                self
            }
        }

        #[diagnostic::do_not_recommend]
        impl<T: Row $(, const $length: usize)?> Entries for $list {
            fn shape(&self) -> [usize; 2] {
                [self.len(), self.width(0)]
            }

            fn width(&self, row: usize) -> usize {
                self.get(row).map_or(0, |row| row.numbers().len())
            }

            fn entry(&self, row: usize, column: usize) -> Option<f64> {
                Some(self.get(row)?.numbers().get(column)?.into_real())
            }

            fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
                self.get(row).map_or(&[][..], Row::numbers).iter().map(|number| number.into_real()).enumerate()
            }
        }
    )*};
}

lists! {
    [] [T];
    [N] [T; N];
    [] Vec<T>;
    [] Box<[T]>;
}

impl<T: Row + ?Sized> Row for &T {
    type Number = T::Number;

    fn numbers(&self) -> &[T::Number] {
        T::numbers(self)
    }
}

#[diagnostic::do_not_recommend]
impl<T: Entries + ?Sized> Entries for &T {
    fn shape(&self) -> [usize; 2] {
        T::shape(self)
    }

    fn width(&self, row: usize) -> usize {
        T::width(self, row)
    }

    fn entry(&self, row: usize, column: usize) -> Option<f64> {
        T::entry(self, row, column)
    }

    fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        T::row(self, row)
    }

    fn by_columns(&self) -> Option<impl Iterator<Item = ([usize; 2], f64)> + Clone> {
        T::by_columns(self)
    }
}

#[cfg(feature = "nalgebra")]
#[diagnostic::do_not_recommend]
impl<T: Real + Copy, R: nalgebra::Dim, C: nalgebra::Dim, S: nalgebra::RawStorage<T, R, C>> Entries
    for nalgebra::Matrix<T, R, C, S>
{
    fn shape(&self) -> [usize; 2] {
        [self.nrows(), self.ncols()]
    }

    fn entry(&self, row: usize, column: usize) -> Option<f64> {
        (row < self.nrows() && column < self.ncols()).then(|| self[(row, column)].into_real())
    }
}

#[diagnostic::do_not_recommend]
impl<T, I, P, Starts, Indices, Values> Entries for CsMatBase<T, I, Starts, Indices, Values, P>
where
    T: Real + Copy,
    I: SpIndex,
    P: SpIndex,
    Starts: Deref<Target = [P]>,
    Indices: Deref<Target = [I]>,
    Values: Deref<Target = [T]>,
{
    fn shape(&self) -> [usize; 2] {
        [self.rows(), self.cols()]
    }

    fn entry(&self, row: usize, column: usize) -> Option<f64> {
        (row < self.rows() && column < self.cols()).then(|| self.get(row, column))?.map(|value| value.into_real())
    }

    fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let stored = if self.is_csr() && row < self.rows() { self.indptr().outer_inds_sz(row) } else { 0..0 };
        let searched = 0..if self.is_csr() { 0 } else { self.cols() };
        stored
            .map(|at| (self.indices()[at].index(), self.data()[at].into_real()))
            .chain(searched.filter_map(move |column| Some((column, self.entry(row, column)?))))
    }

    fn by_columns(&self) -> Option<impl Iterator<Item = ([usize; 2], f64)> + Clone> {
        let column = move |column| {
            let entry = move |at: usize| ([self.indices()[at].index(), column], self.data()[at].into_real());
            self.indptr().outer_inds_sz(column).map(entry)
        };
        self.is_csc().then(|| (0..self.cols()).flat_map(column))
    }
}

/// Copies by rows of the matrices that are stored by columns.
#[derive(Debug, Default)]
pub(super) struct Transposes {
    /// Where the rows of the matrix at each place begin in `starts`.
    first_rows: FxHashMap<usize, usize>,
    starts: Vec<usize>,
    entries: Vec<(usize, f64)>,
}

impl Transposes {
    pub fn clear(&mut self) {
        self.first_rows.clear();
        self.starts.clear();
        self.entries.clear();
    }

    /// Where one row is in `entries`. The first use of a place makes the copy, by a counting sort.
    fn row(
        &mut self,
        place: usize,
        [row, rows]: [usize; 2],
        stored: impl Iterator<Item = ([usize; 2], f64)> + Clone,
    ) -> Range<usize> {
        let Self { first_rows, starts, entries } = self;
        let first = *first_rows.entry(place).or_insert_with(|| {
            let first = starts.len();
            starts.resize(first + rows + 2, 0);
            let own = &mut starts[first..];
            own[0] = entries.len();
            stored.clone().for_each(|([row, _], _)| own[row + 2] += 1);
            (1..own.len()).for_each(|at| own[at] += own[at - 1]);
            entries.resize(own[rows + 1], (0, 0.0));
            for ([row, column], value) in stored {
                entries[own[row + 1]] = (column, value);
                own[row + 1] += 1;
            }
            first
        });
        if row < rows { starts[first + row]..starts[first + row + 1] } else { 0..0 }
    }
}

/// A matrix in one statement of a model, which the user wrote as `text`.
#[derive(Debug)]
pub struct Matrix<'a, T: ?Sized> {
    visit: Visit<'a>,
    entries: &'a T,
    statement: &'static str,
    text: &'static str,
}

#[inline]
pub fn matrix<'a, T: Entries + ?Sized>(
    visit: Visit<'a>,
    entries: &'a T,
    statement: &'static str,
    text: &'static str,
) -> Matrix<'a, T> {
    Matrix { visit, entries, statement, text }
}

impl<T: Entries + ?Sized> Matrix<'_, T> {
    pub fn columns(&self) -> usize {
        self.entries.shape()[1]
    }

    /// The length of its product with the vector `text`. One that `has_call` takes any length that it does not have.
    pub fn times(&self, length: Option<usize>, has_call: bool, text: &str) -> usize {
        let ([rows, columns], own) = (self.entries.shape(), self.text);
        let fault = match length.or(has_call.then_some(columns)) {
            Some(length) if length == columns || rows == 0 => return rows,
            Some(length) => format!("`{own}` has {columns} columns, but `{text}` has length {length}"),
            None => format!("`{text}` is one number, but `{own} @` needs a vector"),
        };
        self.visit.refuse(self.statement, format_args!("{fault}"));
        0
    }

    #[inline]
    fn is_even(&self, row: usize) -> bool {
        let ([rows, columns], width) = (self.entries.shape(), self.entries.width(row));
        if width != columns && row < rows {
            let fault = format!("the rows of `{}` have the lengths {columns} and {width}", self.text);
            self.visit.refuse(self.statement, format_args!("{fault}"));
        }
        width == columns
    }

    /// If it `IS_FOLDED`, the first of two mirror images stands for their sum, and the second is `None`.
    #[inline]
    pub fn entry<const IS_FOLDED: bool>(&self, row: usize, column: usize) -> Option<f64> {
        let entry = self.entries.entry(row, column).filter(|_| self.is_even(row))?;
        if IS_FOLDED { self.folded(row, column, entry) } else { Some(entry) }
    }

    #[inline]
    fn folded(&self, row: usize, column: usize, entry: f64) -> Option<f64> {
        match self.entries.entry(column, row) {
            Some(_) if column > row => None,
            Some(mirrored) if column < row => Some(entry + mirrored),
            _ => Some(entry),
        }
    }

    /// The stored entries of a row. A matrix that is the same throughout the model has a `place`.
    #[inline]
    pub fn row<const IS_FOLDED: bool>(&self, row: usize, place: Option<usize>) -> impl Iterator<Item = (usize, f64)> {
        let (layout, rows) = (self.visit.layout, self.entries.shape()[0]);
        let copy = |(place, stored)| layout.write().transposes.row(self.visit.place(place), [row, rows], stored);
        let mut copied = place.zip(self.entries.by_columns()).map(copy);
        let mut own = self.entries.row(if self.is_even(row) { row } else { rows });
        let stored = std::iter::from_fn(move || match &mut copied {
            Some(copied) => copied.next().map(|at| layout.read().transposes.entries[at]),
            None => own.next(),
        });
        stored.filter_map(move |(column, entry)| {
            Some((column, if IS_FOLDED { self.folded(row, column, entry)? } else { entry }))
        })
    }
}
