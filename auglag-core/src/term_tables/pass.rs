//! The evaluations of the [`Model`](crate::Model) trait, each as one pass over all terms.

use auglag_expr::elementary::steep_product;

use super::windows::{Results, in_windows, whole};
use super::{ABSENT, Item, OBJECTIVE, PRODUCT, Tables, Term, TermTables};
use crate::model::{Target, Weights};

/// A term that is not finite: where it is, and its variables.
pub type Undefined = Option<(Target, Vec<usize>)>;

/// The same, in the numbers of a table.
pub(crate) struct Fault {
    pub row: u32,
    pub variables: Vec<u32>,
    pub item: Item,
}

/// Takes the results of kernels. A kernel stops after the derivatives of order `ORDER`.
pub trait Pass {
    const ORDER: u8;
    /// It takes no results of a lower order than this.
    const LOWEST_ORDER: u8 = Self::ORDER;

    /// One of the summands that a kernel joins, with the mentions in it.
    #[inline]
    fn summand(&mut self, _term: &Term<'_>, _value: f64, _mentions: &[usize]) {}

    #[inline]
    fn value(&mut self, _term: &Term<'_>, _value: f64) {}

    /// One derivative for each mention.
    #[inline]
    fn gradient(&mut self, _term: &Term<'_>, _gradient: &[f64]) {}

    /// One second derivative for each pair of the kernel's shape.
    #[inline]
    fn hessian(&mut self, _term: &Term<'_>, _hessian: &[f64]) {}

    /// Whether a function of squares should give its Gauss-Newton Hessian in place of that.
    #[inline]
    fn is_gauss_newton(&self) -> bool {
        false
    }

    #[inline]
    fn gauss_newton(&mut self, _term: &Term<'_>, _hessian: &[f64]) {}
}

/// A generated model's kernels.
pub(crate) trait Run {
    /// Runs each kernel on each term of its table. Kernels read only the tables, so any thread may run them.
    fn run<P: Pass>(tables: Tables<'_>, pass: &mut P);
}

/// Not inlined, so that the network and the threads share the one copy of the kernels for each pass.
#[inline(never)]
fn run_kernels<M: Run, P: Pass>(tables: Tables<'_>, pass: &mut P) {
    M::run(tables, pass);
}

pub(crate) fn run_values<M: Run>(terms: &TermTables, x: &[f64], rows: &mut [f64]) -> f64 {
    let mut objective = [0.0];
    in_windows(terms, x, 0, whole(rows, &mut objective), &|tables, Results { own, first, objective }| {
        let mut pass = Values { objective: 0.0, rows: own, first };
        run_kernels::<M, _>(tables, &mut pass);
        objective.fill(pass.objective);
    });
    let mut pass = Values { objective: objective[0], rows, first: 0 };
    run_products(terms, x, &mut pass);
    pass.objective
}

pub(crate) fn run_derivatives<M: Run>(terms: &TermTables, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
    in_windows(terms, x, 1, whole(jacobian, gradient), &|tables, results| {
        run_kernels::<M, _>(tables, &mut Derivatives(results))
    });
    run_products(terms, x, &mut Derivatives(whole(jacobian, gradient)));
}

pub(crate) fn run_hessian<M: Run>(terms: &TermTables, x: &[f64], weights: Weights<'_>, entries: &mut [f64]) {
    in_windows(terms, x, 2, whole(entries, &mut []), &|tables, results| {
        run_kernels::<M, _>(tables, &mut Hessian { weights, results });
    });
    run_products(terms, x, &mut Hessian { weights, results: whole(entries, &mut []) });
}

pub(crate) fn run_search<M: Run>(terms: &TermTables, x: &[f64]) -> FaultSearch {
    let mut search = FaultSearch::default();
    run_kernels::<M, _>(Tables { kernels: &terms.kernels, x, window: None }, &mut search);
    run_products(terms, x, &mut search);
    search
}

fn run_products(terms: &TermTables, x: &[f64], pass: &mut impl Pass) {
    for term in terms.products.terms(&PRODUCT, x) {
        let (first, second) = (term.variable(0), term.variable(1));
        pass.summand(&term, first * second, &[0, 1]);
        pass.value(&term, first * second);
        pass.gradient(&term, &[second, first]);
        pass.hessian(&term, &[1.0]);
    }
}

struct Values<'a> {
    objective: f64,
    rows: &'a mut [f64],
    first: usize,
}

impl Pass for Values<'_> {
    const ORDER: u8 = 0;

    #[inline]
    fn value(&mut self, term: &Term<'_>, value: f64) {
        match self.rows.get_mut(term.slots.row as usize - self.first) {
            Some(row) => *row += value,
            None => self.objective += value,
        }
    }
}

struct Derivatives<'a>(Results<'a>);

impl Pass for Derivatives<'_> {
    const ORDER: u8 = 1;

    #[inline]
    fn gradient(&mut self, term: &Term<'_>, gradient: &[f64]) {
        let mut slot = (term.slots.jacobian as usize).wrapping_sub(self.0.first);
        for (&variable, &derivative) in term.variables.iter().zip(gradient) {
            if variable == ABSENT {
                continue;
            }
            if term.slots.row == OBJECTIVE {
                self.0.objective[variable as usize] += derivative;
            } else {
                self.0.own[slot] = derivative;
                slot += 1;
            }
        }
    }
}

struct Hessian<'a> {
    weights: Weights<'a>,
    results: Results<'a>,
}

impl Pass for Hessian<'_> {
    const ORDER: u8 = 2;

    #[inline]
    fn hessian(&mut self, term: &Term<'_>, hessian: &[f64]) {
        self.write(term, hessian, !self.weights.is_gauss_newton);
    }

    #[inline]
    fn is_gauss_newton(&self) -> bool {
        self.weights.is_gauss_newton
    }

    #[inline]
    fn gauss_newton(&mut self, term: &Term<'_>, hessian: &[f64]) {
        self.write(term, hessian, true);
    }
}

impl Hessian<'_> {
    #[inline]
    fn write(&mut self, term: &Term<'_>, hessian: &[f64], counts: bool) {
        let Weights { objective, rows, .. } = self.weights;
        let weight = if counts { rows.get(term.slots.row as usize).copied().unwrap_or(objective) } else { 0.0 };
        let mut slot = term.slots.hessian as usize - self.results.first;
        for (&[i, j], &derivative) in term.pairs.iter().zip(hessian) {
            let (first, second) = (term.variables[i], term.variables[j]);
            if first != ABSENT && second != ABSENT {
                // Where two mentions are one variable, both of their mixed derivatives land on the diagonal.
                let weight = if i != j && first == second { 2.0 * weight } else { weight };
                self.results.own[slot] = steep_product(derivative, weight);
                slot += 1;
            }
        }
    }
}

/// Finds the first term whose value is not finite, and likewise for the first and second derivatives.
#[derive(Default)]
pub(crate) struct FaultSearch {
    pub by_order: [Option<Fault>; 3],
}

impl FaultSearch {
    #[cold]
    fn note(&mut self, order: usize, term: &Term<'_>, mentions: &[usize]) {
        // A hidden variable that is not finite has its cause in another term.
        if self.by_order[order].is_some() || mentions.iter().any(|&mention| !term.variable(mention).is_finite()) {
            return;
        }
        let present = mentions.iter().map(|&mention| term.variables[mention]).filter(|&variable| variable != ABSENT);
        let mut variables: Vec<u32> = present.collect();
        variables.sort_unstable();
        variables.dedup();
        if order == 0 || !variables.is_empty() {
            self.by_order[order] = Some(Fault { row: term.slots.row, variables, item: term.table.items[term.number] });
        }
    }
}

impl Pass for FaultSearch {
    const ORDER: u8 = 2;
    const LOWEST_ORDER: u8 = 0;

    fn summand(&mut self, term: &Term<'_>, value: f64, mentions: &[usize]) {
        if !value.is_finite() {
            self.note(0, term, mentions);
        }
    }

    fn gradient(&mut self, term: &Term<'_>, gradient: &[f64]) {
        let mentions: Vec<usize> = (0..gradient.len()).filter(|&mention| !gradient[mention].is_finite()).collect();
        self.note(1, term, &mentions);
    }

    fn hessian(&mut self, term: &Term<'_>, hessian: &[f64]) {
        let faulty = term.pairs.iter().zip(hessian).filter(|(_, derivative)| !derivative.is_finite());
        let present = faulty.map(|(&pair, _)| pair).filter(|pair| pair.iter().all(|&i| term.variables[i] != ABSENT));
        self.note(2, term, &present.flatten().collect::<Vec<_>>());
    }
}
