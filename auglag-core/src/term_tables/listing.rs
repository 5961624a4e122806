//! A kernel's expression at run time. It mends derivatives at special points, and is compiled if the kernel is too long
//! to be code.

use std::sync::{Mutex, MutexGuard, PoisonError};

use auglag_expr::{Limits, Listing, Node, Residuals, all_finite};

use super::{ABSENT, Pass, Shape, Table, Term};
use crate::kernel::{Calling, Compiled, Inputs, Op};

#[derive(Debug)]
pub(crate) struct Expression {
    listing: Listing,
    compiled: Option<Compiled>,
    /// The pairs of mentions in the compiled Hessian.
    pub pairs: Vec<[usize; 2]>,
    /// Threads share the first, and seldom need it. A compiled kernel has one caller.
    limits: Mutex<Limits>,
    scratch: Mutex<[Vec<f64>; 2]>,
}

fn lock<T>(memory: &Mutex<T>) -> MutexGuard<'_, T> {
    memory.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Expression {
    pub fn new(shape: &Shape) -> Self {
        let listing = Listing::decode(shape.listing);
        let Listing { nodes, literals, .. } = &listing;
        let constant = |position: u32| match literals.get(position as usize) {
            Some(literal) => Op::Literal(literal.to_bits()),
            None => Op::Parameter(position - literals.len() as u32),
        };
        let compile =
            || Compiled::new(nodes, shape.mentions, constant, &[nodes.len() as u32 - 1], usize::MAX, Calling::InEach);
        let mut compiled = if shape.has_code { None } else { compile() };
        if let Some(compiled) = compiled.as_mut().filter(|_| shape.residuals != Residuals::Bare) {
            compiled.add_gauss_newton(nodes, shape.mentions, constant);
        }
        let pattern = compiled.iter().flat_map(|compiled| &compiled.hessian_pattern);
        let pairs: Vec<_> = pattern.map(|pair| pair.map(|mention| mention as usize)).collect();
        let lengths = compiled.as_ref().map(|all| [all.scratch_needed(usize::MAX), shape.mentions.max(pairs.len())]);
        let mut limits = Limits::default();
        limits.reserve(nodes.len());
        let scratch = lengths.unwrap_or_default().map(|length| vec![0.0; length]).into();
        Self { listing, compiled, pairs, limits: limits.into(), scratch }
    }

    fn at(&self, term: &Term<'_>) -> MutexGuard<'_, Limits> {
        let (mut limits, literals) = (lock(&self.limits), &self.listing.literals);
        limits.prepare(&self.listing.nodes, &[], &mut |leaf| match leaf {
            Node::Variable(at) => (term.variable(at as usize), (term.variables[at as usize] != ABSENT).then_some(at)),
            Node::Constant(at) if (at as usize) < literals.len() => (literals[at as usize], None),
            Node::Constant(at) => (term.datum(at as usize - literals.len()), None),
            _ => unreachable!("{leaf:?} is no leaf"),
        });
        limits
    }

    #[cold]
    pub fn mend_gradient(&self, term: &Term<'_>, gradient: &mut [f64]) {
        self.at(term).mend_slopes(self.listing.nodes.len() as u32 - 1, (0..).zip(gradient));
    }

    #[cold]
    pub fn mend_hessian(&self, term: &Term<'_>, hessian: &mut [f64]) {
        let pairs = term.pairs.iter().map(|pair| pair.map(|mention| mention as u32));
        self.at(term).mend_curvatures([(self.listing.nodes.len() as u32 - 1, 1.0)].into_iter(), pairs.zip(hessian));
    }

    /// Runs the programs on each term of `table`.
    pub fn run<P: Pass>(&self, table: &Table, shape: &'static Shape, x: &[f64], pass: &mut P) {
        let Some(compiled) = &self.compiled else { return };
        let [scratch, results] = &mut *lock(&self.scratch);
        for order in P::LOWEST_ORDER..=P::ORDER {
            let gauss_newton = compiled.gauss_newton.as_ref().filter(|_| pass.is_gauss_newton());
            let program =
                [&compiled.value, &compiled.jacobian, gauss_newton.unwrap_or(&compiled.hessian)][usize::from(order)];
            program.run(0..table.slots.len(), &At { table, shape, x }, scratch, |term, outputs| {
                let term = Term { pairs: &self.pairs, ..table.term(term, shape, x) };
                match order {
                    0 => outputs.iter().for_each(|value| {
                        if P::ORDER > 0 && !value.is_finite() {
                            self.show_summands(&term, pass);
                        }
                        pass.value(&term, value);
                    }),
                    1 => {
                        let gradient = &mut results[..shape.mentions];
                        gradient.fill(0.0);
                        let entries = compiled.jacobian_pattern.iter().zip(outputs.iter());
                        entries.for_each(|(&[_, mention], slope)| gradient[mention as usize] = slope);
                        if !all_finite(gradient) {
                            self.mend_gradient(&term, gradient);
                        }
                        pass.gradient(&term, gradient);
                    }
                    _ => {
                        let hessian = &mut results[..self.pairs.len()];
                        hessian.iter_mut().zip(outputs.iter()).for_each(|(entry, output)| *entry = output);
                        if gauss_newton.is_some() {
                            return pass.gauss_newton(&term, hessian);
                        } else if !all_finite(hessian) {
                            self.mend_hessian(&term, hessian);
                        }
                        pass.hessian(&term, hessian);
                    }
                }
            });
        }
    }

    fn show_summands(&self, term: &Term<'_>, pass: &mut impl Pass) {
        let (limits, nodes) = (self.at(term), &self.listing.nodes);
        for &summand in self.listing.summands.iter().filter(|&&summand| !limits.value(summand).is_finite()) {
            let (mut is_read, mut mentions) = (vec![false; summand as usize + 1], Vec::new());
            is_read[summand as usize] = true;
            for position in (0..is_read.len()).rev() {
                match nodes[position] {
                    _ if !is_read[position] => {}
                    Node::Variable(mention) => mentions.push(mention as usize),
                    node => node.operands().iter().for_each(|&operand| is_read[operand as usize] = true),
                }
            }
            pass.summand(term, limits.value(summand), &mentions);
        }
    }
}

/// A table's terms at one point.
struct At<'a> {
    table: &'a Table,
    shape: &'static Shape,
    x: &'a [f64],
}

impl Inputs for At<'_> {
    fn first_variable(&self, term: usize) -> usize {
        term * self.shape.mentions
    }

    fn variable(&self, place: usize) -> f64 {
        self.x.get(self.table.variables[place] as usize).copied().unwrap_or(0.0)
    }

    fn parameter(&self, term: usize, position: usize) -> f64 {
        self.table.data[term * self.shape.data + position]
    }

    fn weight(&self, _: usize, _: usize) -> f64 {
        1.0
    }
}
