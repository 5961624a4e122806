//! The nonlinear terms of a model, in one table for each kernel.

use super::Memo;
use super::labels::Labels;

/// In place of a row's number.
pub const OBJECTIVE: u32 = u32::MAX;

/// In place of a variable's number, in a branch that data rules out.
pub const ABSENT: u32 = u32::MAX;

/// What a kernel reads and writes. A mention is a place where it reads a variable; two can hold the same one.
#[derive(Debug)]
pub struct Shape {
    pub mentions: usize,
    pub data: usize,
    /// The pairs of mentions whose second derivative is not known to be zero.
    pub pairs: &'static [[usize; 2]],
}

/// Where one term's results go.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slots {
    pub row: u32,
    pub jacobian: u32,
    pub hessian: u32,
}

#[derive(Debug, Default)]
pub(super) struct Table {
    pub slots: Vec<Slots>,
    pub variables: Vec<u32>,
    pub data: Vec<f64>,
}

impl Table {
    pub fn clear(&mut self) {
        self.slots.clear();
        self.variables.clear();
        self.data.clear();
    }

    #[inline]
    pub fn terms<'a>(&'a self, shape: &'static Shape, x: &'a [f64]) -> impl Iterator<Item = Term<'a>> {
        self.slots.iter().enumerate().map(move |(number, &slots)| Term {
            slots,
            variables: &self.variables[number * shape.mentions..][..shape.mentions],
            data: &self.data[number * shape.data..][..shape.data],
            pairs: shape.pairs,
            x,
        })
    }
}

/// The `Workspace` of every generated model.
#[derive(Debug, Default)]
pub struct Workspace {
    pub(super) kernels: Vec<Table>,
    /// The products of two variables that long products are made of.
    pub(super) products: Table,
    /// The factors of the long products that are being recorded, innermost last.
    pub(super) factors: Vec<u32>,
    pub(super) memo: Memo,
    pub(super) labels: Labels,
}

/// The kernels' tables, and the point at which to evaluate them.
#[derive(Clone, Copy, Debug)]
pub struct Tables<'a> {
    pub(super) kernels: &'a [Table],
    pub(super) x: &'a [f64],
}

impl<'a> Tables<'a> {
    #[inline]
    pub fn terms(self, kernel: usize, shape: &'static Shape) -> impl Iterator<Item = Term<'a>> {
        self.kernels[kernel].terms(shape, self.x)
    }
}

/// One use of a kernel.
#[derive(Clone, Copy, Debug)]
pub struct Term<'a> {
    pub(super) slots: Slots,
    pub(super) variables: &'a [u32],
    pub(super) pairs: &'static [[usize; 2]],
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
}

pub(super) const PRODUCT: Shape = Shape { mentions: 2, data: 0, pairs: &[[1, 0]] };
