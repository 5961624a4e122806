//! The factorisation as the method sees it.

use super::Threads;
use super::balanced::Balanced;
use super::condense::Condensed;
use super::families;
use super::one_front::{DENSE_SIZE, OneFront};
use super::pattern::Pattern;
use crate::memory::Shortage;

/// Why there is no factorisation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Breakdown {
    Singular,
    /// So many pivots are zero that the factor would be dense.
    Crowded,
}

#[derive(Debug)]
pub(crate) struct Factor(Plan);

#[derive(Debug)]
enum Plan {
    OneFront(Box<OneFront>),
    Sparse(Box<Balanced>),
    Condensed(Box<Condensed>),
}

impl Factor {
    /// Plans for matrices whose lower triangle has this pattern.
    ///
    /// Each of `pairs` is eliminated in one front. Those from `first_definition` on define a variable by a row, so any
    /// set of them has a block that is not singular.
    pub fn new(
        matrix: &Pattern,
        pairs: &[[u32; 2]],
        first_definition: usize,
        threads: &Threads,
    ) -> Result<Self, Shortage> {
        Ok(Self(match families::find(matrix, &pairs[first_definition..]) {
            Some(layout) => Plan::Condensed(Box::new(Condensed::new(matrix, pairs, layout, threads)?)),
            None if matrix.lines() <= DENSE_SIZE => Plan::OneFront(Box::new(OneFront::new(matrix))),
            None => Plan::Sparse(Box::new(Balanced::new(matrix, pairs, threads)?)),
        }))
    }

    /// Whether the matrix makes one front, so that a search for good pivots costs no fill.
    pub fn is_dense(&self) -> bool {
        match &self.0 {
            Plan::OneFront(_) => true,
            Plan::Sparse(sparse) => sparse.plan.is_dense(),
            Plan::Condensed(plan) => plan.is_dense(),
        }
    }

    /// Forgets what it has learnt from earlier numbers, so that a solve does not depend on the one before.
    pub fn forget(&mut self) {
        match &mut self.0 {
            Plan::OneFront(_) => {}
            Plan::Sparse(plan) => plan.forget(),
            Plan::Condensed(plan) => plan.forget(),
        }
    }

    /// Factors the matrix with these `values`, plus `diagonal`, and counts its negative eigenvalues.
    ///
    /// No entry of L is larger than 1/`threshold`, unless that would cost many times the planned work.
    pub fn factor(&mut self, values: &[f64], diagonal: &[f64], threshold: f64) -> Result<usize, Breakdown> {
        match &mut self.0 {
            Plan::OneFront(plan) => plan.factor(values, diagonal, threshold),
            Plan::Sparse(plan) => plan.factor(values, diagonal, threshold),
            Plan::Condensed(plan) => plan.factor(values, diagonal, threshold),
        }
    }

    /// Overwrites `vector` with the solution for it.
    pub fn solve(&mut self, vector: &mut [f64]) {
        match &mut self.0 {
            Plan::OneFront(plan) => plan.solve(vector),
            Plan::Sparse(plan) => plan.solve(vector),
            Plan::Condensed(plan) => plan.solve(vector),
        }
    }
}
