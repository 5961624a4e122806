//! The nonlinear terms of a generated model, in one table for each kernel: the row, variables and data of each.

mod item;
mod listing;
mod pass;
mod squares;
mod windows;

use std::ops::Range;

use auglag_expr::Residuals;

use crate::model::{Structure, Target};
pub use item::Item;
use listing::Expression;
pub(crate) use pass::{Fault, FaultSearch, Run, run_derivatives, run_hessian, run_search, run_values};
pub use pass::{Pass, Undefined};

/// In place of a row's number.
pub const OBJECTIVE: u32 = u32::MAX;

/// In place of a variable's number, in a branch that data rules out.
pub const ABSENT: u32 = u32::MAX;

pub(crate) fn target(row: u32) -> Target {
    if row == OBJECTIVE { Target::Objective } else { Target::Row(row as usize) }
}

/// What a kernel reads and writes. A mention is a place where it reads a variable; two can hold the same one.
#[derive(Debug)]
pub struct Shape {
    pub mentions: usize,
    pub data: usize,
    /// The pairs of mentions whose second derivative is not known to be zero.
    pub pairs: &'static [[usize; 2]],
    /// The bytes of its expression.
    pub listing: &'static [u8],
    pub has_code: bool,
    /// Whether its derivatives have special points, at which the listing mends them.
    pub is_mended: bool,
    pub residuals: Residuals,
}

/// Where one term's results go.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slots {
    pub row: u32,
    pub jacobian: u32,
    pub hessian: u32,
}

impl Slots {
    /// Where its results of one order begin, among the rows or the entries. The objective's value and gradient come last.
    #[inline]
    pub fn key(self, order: u8) -> u32 {
        match order {
            2 => self.hessian,
            1 if self.row != OBJECTIVE => self.jacobian,
            _ => self.row,
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Table {
    pub slots: Vec<Slots>,
    pub variables: Vec<u32>,
    pub data: Vec<f64>,
    pub items: Vec<Item>,
    /// It is known from the first term on.
    pub shape: Option<&'static Shape>,
    /// Whether its terms cannot be cut into windows: they have no code, or their keys fall.
    is_tangled: bool,
    expression: Option<Box<Expression>>,
}

/// For a few items, this is quicker than a call of `memcpy`.
#[inline(always)]
pub(crate) fn extend_short<T: Copy>(list: &mut Vec<T>, items: &[T]) {
    if items.len() <= 4 { items.iter().for_each(|&item| list.push(item)) } else { list.extend_from_slice(items) }
}

/// Where the entries of terms' derivatives are declared: the model's structure, or the network.
pub(crate) trait Entries {
    /// How many first and second derivatives there are so far.
    fn counts(&self) -> [u32; 2];
    fn jacobian_entry(&mut self, row: u32, variable: u32);
    fn hessian_entry(&mut self, row: u32, first: u32, second: u32);
    fn end_objective_term(&mut self) {}
}

impl Entries for Structure {
    #[inline]
    fn counts(&self) -> [u32; 2] {
        [self.jacobian_entries.len() as u32, self.hessian_entries.len() as u32]
    }

    #[inline]
    fn jacobian_entry(&mut self, row: u32, variable: u32) {
        self.jacobian_entry(row as usize, variable as usize);
    }

    #[inline]
    fn hessian_entry(&mut self, _: u32, first: u32, second: u32) {
        self.hessian_entry(first as usize, second as usize);
    }

    #[inline]
    fn end_objective_term(&mut self) {
        self.end_objective_term();
    }
}

impl Table {
    pub fn clear(&mut self) {
        self.slots.clear();
        self.variables.clear();
        self.data.clear();
        self.items.clear();
        self.is_tangled = false;
    }

    /// Adds a term whose variables are the last in `self.variables`. Its entries are declared in the order in which the
    /// passes write them.
    #[inline(always)]
    pub fn end_term(&mut self, shape: &'static Shape, row: u32, data: &[f64], entries: &mut impl Entries) {
        self.shape = Some(shape);
        let [jacobian, hessian] = entries.counts();
        self.is_tangled |= !shape.has_code || self.slots.last().is_some_and(|last| last.row > row);
        self.slots.push(Slots { row, jacobian, hessian });
        extend_short(&mut self.data, data);
        let variables = &self.variables[self.variables.len() - shape.mentions..];
        if row != OBJECTIVE {
            for &variable in variables.iter().filter(|&&variable| variable != ABSENT) {
                entries.jacobian_entry(row, variable);
            }
        }
        if (shape.is_mended || !shape.has_code) && self.expression.is_none() {
            self.expression = Some(Box::new(Expression::new(shape)));
        }
        let compiled = self.expression.as_ref().filter(|_| !shape.has_code);
        for &[i, j] in compiled.map_or(shape.pairs, |expression| &expression.pairs) {
            if variables[i] != ABSENT && variables[j] != ABSENT {
                entries.hessian_entry(row, variables[i], variables[j]);
            }
        }
        if row == OBJECTIVE {
            entries.end_objective_term();
        }
    }

    #[inline(always)]
    pub fn term<'a>(&'a self, number: usize, shape: &'static Shape, x: &'a [f64]) -> Term<'a> {
        Term {
            slots: self.slots[number],
            variables: &self.variables[number * shape.mentions..][..shape.mentions],
            data: &self.data[number * shape.data..][..shape.data],
            pairs: shape.pairs,
            table: self,
            number,
            x,
        }
    }

    #[inline]
    pub fn terms<'a>(&'a self, shape: &'static Shape, x: &'a [f64]) -> impl Iterator<Item = Term<'a>> {
        Terms { table: self, numbers: 0..self.slots.len(), shape, x }
    }
}

/// Unlike a `map`, it is always inlined, so that each kernel's loop knows its shape.
struct Terms<'a> {
    table: &'a Table,
    numbers: Range<usize>,
    shape: &'static Shape,
    x: &'a [f64],
}

impl<'a> Iterator for Terms<'a> {
    type Item = Term<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Term<'a>> {
        Some(self.table.term(self.numbers.next()?, self.shape, self.x))
    }
}

/// One table for each kernel.
#[derive(Debug, Default)]
pub(crate) struct TermTables {
    pub kernels: Vec<Table>,
    /// The products of two variables that long products are made of.
    pub products: Table,
}

impl TermTables {
    pub fn clear(&mut self, kernels: usize) {
        self.kernels.resize_with(kernels, Table::default);
        self.kernels.iter_mut().for_each(Table::clear);
        self.products.clear();
    }

    /// Whether the kernels' terms are in order, and enough for several windows of this `length`.
    #[inline]
    pub fn can_be_cut(&self, length: usize) -> bool {
        let total: usize = self.kernels.iter().map(|table| table.slots.len()).sum();
        total >= 2 * length && !self.kernels.iter().any(|table| table.is_tangled)
    }

    /// The keys at which to cut them.
    pub fn cuts(&self, order: u8, length: usize) -> impl Iterator<Item = u32> {
        self.kernels.iter().flat_map(move |table| table.slots.iter().step_by(length).map(move |slots| slots.key(order)))
    }

    /// The table of a kernel, or with none that of the products.
    pub fn table(&mut self, kernel: Option<usize>) -> &mut Table {
        kernel.map_or(&mut self.products, |kernel| &mut self.kernels[kernel])
    }
}

/// The kernels' tables, and the point at which to evaluate them.
#[derive(Clone, Copy, Debug)]
pub struct Tables<'a> {
    pub(crate) kernels: &'a [Table],
    pub(crate) x: &'a [f64],
    pub(crate) window: Option<&'a Window>,
}

/// The terms whose keys of one order lie in a range.
#[derive(Debug)]
pub(crate) struct Window {
    pub order: u8,
    pub keys: Range<u64>,
}

impl Window {
    fn terms(&self, slots: &[Slots]) -> Range<usize> {
        let before = |key: u64| slots.partition_point(|slots| u64::from(slots.key(self.order)) < key);
        before(self.keys.start)..before(self.keys.end)
    }
}

impl<'a> Tables<'a> {
    /// Those of a part, whose kernels come after the first `count`.
    #[inline]
    pub fn after(self, count: usize) -> Self {
        Self { kernels: &self.kernels[count..], ..self }
    }

    #[inline]
    pub fn terms(self, kernel: usize, shape: &'static Shape) -> impl Iterator<Item = Term<'a>> {
        let table = &self.kernels[kernel];
        let numbers = self.window.map_or(0..table.slots.len(), |window| window.terms(&table.slots));
        Terms { table, numbers, shape, x: self.x }
    }

    /// Runs a kernel that has no code on each term of its table.
    pub fn interpret(self, kernel: usize, shape: &'static Shape, pass: &mut impl Pass) {
        let table = &self.kernels[kernel];
        if let Some(expression) = &table.expression {
            expression.run(table, shape, self.x, pass);
        }
    }
}

/// One use of a kernel.
#[derive(Clone, Copy, Debug)]
pub struct Term<'a> {
    pub(crate) slots: Slots,
    pub(crate) variables: &'a [u32],
    pub(crate) pairs: &'a [[usize; 2]],
    table: &'a Table,
    number: usize,
    data: &'a [f64],
    x: &'a [f64],
}

impl Term<'_> {
    #[inline]
    pub fn variable(&self, mention: usize) -> f64 {
        self.x.get(self.variables[mention] as usize).copied().unwrap_or(0.0)
    }

    #[inline]
    pub fn datum(&self, number: usize) -> f64 {
        self.data[number]
    }

    /// The kernel's gradient, mended if this is a special point.
    #[inline(always)]
    pub fn mended_gradient<const N: usize>(&self, gradient: [f64; N]) -> [f64; N] {
        self.mended(gradient, Expression::mend_gradient)
    }

    #[inline(always)]
    pub fn mended_hessian<const N: usize>(&self, hessian: [f64; N]) -> [f64; N] {
        self.mended(hessian, Expression::mend_hessian)
    }

    /// Only copies escape, so that the usual path keeps all in registers.
    #[inline(always)]
    fn mended<const N: usize>(&self, derivatives: [f64; N], mend: fn(&Expression, &Term<'_>, &mut [f64])) -> [f64; N] {
        if derivatives.iter().sum::<f64>().is_finite() {
            return derivatives;
        }
        let (term, mut copy) = (*self, derivatives);
        term.table.expression.iter().for_each(|expression| mend(expression, &term, &mut copy));
        copy
    }
}

pub(crate) const PRODUCT: Shape = Shape {
    mentions: 2,
    data: 0,
    pairs: &[[1, 0]],
    listing: &[],
    has_code: true,
    is_mended: false,
    residuals: Residuals::Bare,
};
