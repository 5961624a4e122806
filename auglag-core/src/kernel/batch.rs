//! Terms, grouped by their shape.

use rustc_hash::FxHashMap;

use super::graph::Op;
use super::{Node, Term};
use crate::Target;
use crate::sorting::sort_by_key;

/// The data of all terms of one shape, one term after the other.
#[derive(Debug, Default)]
pub(super) struct Batch {
    pub targets: Vec<Target>,
    pub factors: Vec<f64>,
    pub variables: Vec<u32>,
    pub variables_each: usize,
    pub constants: Vec<f64>,
    pub constants_each: usize,
}

impl Batch {
    pub fn len(&self) -> usize {
        self.targets.len()
    }

    #[inline]
    pub fn variables_of(&self, term: usize) -> &[u32] {
        &self.variables[term * self.variables_each..][..self.variables_each]
    }

    /// Says how a program gets each constant of the shape, and drops from the data those that it need not load.
    ///
    /// One that is the same in all terms becomes a literal. Two that are equal in each term become one parameter, so
    /// that a part which the file spells out twice is computed once.
    pub fn settle_constants(&mut self) -> Vec<Op> {
        let mut kept = Vec::new();
        let mut parameters = FxHashMap::default();
        let source = |position: usize| {
            let column =
                self.constants[position..].iter().step_by(self.constants_each).map(|constant| constant.to_bits());
            let first = self.constants[position].to_bits();
            if column.clone().all(|bits| bits == first) {
                return Op::Literal(first);
            }
            *parameters.entry(column.collect::<Vec<u64>>()).or_insert_with(|| {
                kept.push(position);
                Op::Parameter(kept.len() as u32 - 1)
            })
        };
        let sources = (0..self.constants_each).map(source).collect();
        let terms = self.constants.chunks(self.constants_each.max(1));
        self.constants = terms.flat_map(|constants| kept.iter().map(|&position| constants[position])).collect();
        self.constants_each = kept.len();
        sources
    }
}

/// Collects terms.
#[derive(Default)]
pub struct Batches {
    positions: FxHashMap<Vec<Node>, usize>,
    batches: Vec<Batch>,
}

impl Batches {
    /// Adds `factor` times `term` to `target`.
    pub fn add(&mut self, term: &Term, target: Target, factor: f64) {
        let position = self.positions.get(&term.shape).copied().unwrap_or_else(|| {
            self.positions.insert(term.shape.clone(), self.batches.len());
            let (variables_each, constants_each) = (term.variables.len(), term.constants.len());
            self.batches.push(Batch { variables_each, constants_each, ..Batch::default() });
            self.batches.len() - 1
        });
        let batch = &mut self.batches[position];
        batch.targets.push(target);
        batch.factors.push(factor);
        batch.variables.extend(&term.variables);
        batch.constants.extend(&term.constants);
    }

    /// Each shape with its terms, in the order of their first use.
    pub(super) fn into_shapes(self) -> impl Iterator<Item = (Vec<Node>, Batch)> {
        let mut shapes: Vec<_> = self.positions.into_iter().collect();
        sort_by_key(&mut shapes, |shape| shape.1);
        shapes.into_iter().map(|shape| shape.0).zip(self.batches)
    }
}
