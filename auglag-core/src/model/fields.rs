//! The typed values in a solution: `solution.vars.x[3]`, `solution.duals.budget`.

use std::fmt::Debug;
use std::ops::{Index, IndexMut, Range};
use std::sync::Arc;

use super::keyed::{Keyed, Keys, List};
use super::names::{Named, Names};
use super::parts::Parts;

/// One number for each variable, or for each row.
///
/// `problem!` implements this for the structs that it generates. A model written by hand uses `Vec<f64>`.
pub trait Fields: Clone + Debug + Send + Sync + 'static {
    /// Zeros, in the model's shapes.
    #[doc(hidden)]
    fn zeros(shapes: &mut Shapes<'_>) -> Self;

    /// Visits the numbers, in the order of their declaration.
    #[doc(hidden)]
    fn for_each_part(&mut self, visit: &mut dyn FnMut(&mut [f64]));

    /// The same for the reported values, which the first leaves out.
    #[doc(hidden)]
    fn for_each_report(&mut self, _visit: &mut dyn FnMut(&mut [f64])) {}
}

impl Fields for Vec<f64> {
    fn zeros(shapes: &mut Shapes<'_>) -> Self {
        vec![0.0; shapes.names.len()]
    }

    fn for_each_part(&mut self, visit: &mut dyn FnMut(&mut [f64])) {
        visit(self);
    }
}

/// Gives each field its shape: one call for each name in the [`Structure`](super::Structure), in order.
#[doc(hidden)]
#[derive(Debug)]
pub struct Shapes<'a> {
    names: &'a Arc<Names>,
    next: usize,
    /// The names of the reported values and of the parts, each with the number of its next group.
    reports: (&'a Arc<Names>, usize),
    parts: (&'a Arc<Names>, usize),
}

impl<'a> Shapes<'a> {
    pub(crate) fn new(names: &'a Arc<Names>, [reports, parts]: &'a [Arc<Names>; 2]) -> Self {
        Self { names, next: 0, reports: (reports, 0), parts: (parts, 0) }
    }

    /// What `zeros` makes of the next `pub let`.
    pub fn reported<T>(&mut self, zeros: impl FnOnce(&mut Self) -> T) -> T {
        self.reports.1 += 1;
        zeros(&mut Self { names: self.reports.0, next: self.reports.1 - 1, ..*self })
    }

    pub fn part<T: Fields>(&mut self) -> T {
        self.parts.1 += 1;
        T::zeros(self)
    }

    pub fn parts<T: Fields>(&mut self) -> Parts<T> {
        let (names, group) = self.parts;
        self.parts.1 += 1;
        let count = names.group(group).map_or(0, |group| group.positions.len());
        Parts { keys: Keys { names: Arc::clone(names), group }, parts: (0..count).map(|_| T::zeros(self)).collect() }
    }

    fn advance(&mut self) -> Option<Named<'a>> {
        self.next += 1;
        self.names.group(self.next - 1)
    }

    pub fn scalar(&mut self) -> f64 {
        self.advance();
        0.0
    }

    pub fn family<const N: usize>(&mut self) -> Family<N> {
        let declared = self.advance().and_then(|group| group.ranges).unwrap_or_default();
        let ranges: [Range<usize>; N] = std::array::from_fn(|axis| declared.get(axis).cloned().unwrap_or_default());
        Family { values: vec![0.0; ranges.iter().map(Range::len).product()], ranges }
    }

    pub fn list(&mut self) -> List {
        let Keyed { keys, values } = self.keyed();
        List { keys, values }
    }

    pub fn keyed(&mut self) -> Keyed {
        let keys = Keys { names: Arc::clone(self.names), group: self.next };
        Keyed { keys, values: vec![0.0; self.advance().map_or(0, |group| group.positions.len())] }
    }
}

/// The values of a family over `N` ranges, by the declared indices: `x[i]`, or `x[[i, j]]`.
///
/// Like a slice, it panics on an index outside its ranges.
#[derive(Clone, Debug, PartialEq)]
pub struct Family<const N: usize> {
    pub(super) ranges: [Range<usize>; N],
    values: Vec<f64>,
}

macro_rules! slice_methods {
    ($type:ty $(, const $n:ident)?) => {
        impl$(<const $n: usize>)? $type {
            /// The number of values.
            pub fn len(&self) -> usize {
                self.values.len()
            }

            /// Whether there are no values.
            pub fn is_empty(&self) -> bool {
                self.values.is_empty()
            }

            /// The values in loop order: the last index runs fastest.
            pub fn as_slice(&self) -> &[f64] {
                &self.values
            }

            /// The values in loop order, to edit a warm start.
            pub fn as_mut_slice(&mut self) -> &mut [f64] {
                &mut self.values
            }

            /// Iterates over the values in loop order.
            pub fn iter(&self) -> std::slice::Iter<'_, f64> {
                self.values.iter()
            }
        }

        impl<'a $(, const $n: usize)?> IntoIterator for &'a $type {
            type Item = &'a f64;
            type IntoIter = std::slice::Iter<'a, f64>;

            fn into_iter(self) -> Self::IntoIter {
                self.iter()
            }
        }
    };
}

slice_methods!(Family<N>, const N);
slice_methods!(Keyed);
slice_methods!(List);

impl<const N: usize> Family<N> {
    /// Gives each value that of the next first index. The last stay as they are.
    ///
    /// That turns a controller's plan into a start for the next sample.
    pub fn shift(&mut self) {
        let stages = self.ranges.first().map_or(0, Range::len);
        if let Some(stage) = self.values.len().checked_div(stages) {
            self.values.copy_within(stage.., 0);
        }
    }

    #[track_caller]
    fn position(&self, index: [usize; N]) -> usize {
        let inside = self.ranges.iter().zip(&index).all(|(range, i)| range.contains(i));
        assert!(inside, "the index {index:?} is outside the declared ranges {:?}", self.ranges);
        self.ranges.iter().zip(index).fold(0, |position, (range, i)| position * range.len() + (i - range.start))
    }
}

impl<const N: usize> Index<[usize; N]> for Family<N> {
    type Output = f64;

    #[track_caller]
    fn index(&self, index: [usize; N]) -> &f64 {
        &self.values[self.position(index)]
    }
}

impl<const N: usize> IndexMut<[usize; N]> for Family<N> {
    #[track_caller]
    fn index_mut(&mut self, index: [usize; N]) -> &mut f64 {
        let position = self.position(index);
        &mut self.values[position]
    }
}

impl Index<usize> for Family<1> {
    type Output = f64;

    #[track_caller]
    fn index(&self, index: usize) -> &f64 {
        &self[[index]]
    }
}

impl IndexMut<usize> for Family<1> {
    #[track_caller]
    fn index_mut(&mut self, index: usize) -> &mut f64 {
        &mut self[[index]]
    }
}
