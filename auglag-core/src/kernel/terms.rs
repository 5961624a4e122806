//! A model's nonlinear part as a sum of terms, each with one result.

use auglag_expr::{Limits, Residuals, all_finite};

use super::batch::{Batch, Batches};
use super::{Calling, Compiled, Inputs, Instance, Node, Op};
use crate::model::Weights;
use crate::{Structure, Target};

/// The programs of one shape, and the terms that they run on.
#[derive(Debug)]
struct Kernel {
    batch: Batch,
    compiled: Compiled,
    shape: Vec<Node>,
    constants: Vec<Op>,
    residuals: Residuals,
}

/// The terms of a batch at one point.
struct At<'a, W> {
    batch: &'a Batch,
    x: &'a [f64],
    weight: W,
}

impl<W: Fn(Target) -> f64 + Sync> Inputs for At<'_, W> {
    #[inline]
    fn first_variable(&self, term: usize) -> usize {
        term * self.batch.variables_each
    }

    #[inline]
    fn variable(&self, place: usize) -> f64 {
        self.x[self.batch.variables[place] as usize]
    }

    #[inline]
    fn parameter(&self, term: usize, position: usize) -> f64 {
        self.batch.constants[term * self.batch.constants_each + position]
    }

    #[inline]
    fn weight(&self, term: usize, _: usize) -> f64 {
        self.batch.factors[term] * (self.weight)(self.batch.targets[term])
    }
}

impl Kernel {
    fn compile(shape: Vec<Node>, mut batch: Batch, structure: &Structure) -> Self {
        let (constants, root) = (batch.settle_constants(), shape.len() as u32 - 1);
        let constant = |position: u32| constants[position as usize];
        let compiled = Compiled::new(&shape, batch.variables_each, constant, &[root], usize::MAX, Calling::InEach);
        let mut compiled = compiled.expect("the budget has no limit");
        let may_be_fitted = batch.targets.iter().any(|&target| may_be_fitted(target, structure));
        let residuals = if may_be_fitted {
            compiled.add_gauss_newton(&shape, batch.variables_each, constant)
        } else {
            Residuals::Bare
        };
        Self { batch, compiled, shape, constants, residuals }
    }

    fn declare(&self, structure: &mut Structure) {
        let Compiled { jacobian_pattern, hessian_pattern, .. } = &self.compiled;
        for (term, &target) in self.batch.targets.iter().enumerate() {
            let variables = self.batch.variables_of(term);
            let variable = |position: u32| variables[position as usize] as usize;
            if let Target::Row(row) = target {
                jacobian_pattern.iter().for_each(|&[_, position]| structure.jacobian_entry(row, variable(position)));
            }
            if may_be_fitted(target, structure) {
                structure.note_squares(target, self.residuals, variables);
            }
            hessian_pattern.iter().for_each(|&[a, b]| structure.hessian_entry(variable(a), variable(b)));
            if target == Target::Objective {
                structure.end_objective_term();
            }
        }
    }

    /// Gives `visit` each term's results of one `order`. A Hessian is times the term's factor and the `weight` of its
    /// function.
    #[inline]
    fn run(
        &self,
        order: usize,
        x: &[f64],
        (scratch, Results { numbers, limits }): (&mut [f64], &mut Results),
        weight: impl Fn(Target) -> f64 + Sync,
        mut visit: impl FnMut(usize, &[f64]),
    ) {
        let (compiled, inputs) = (&self.compiled, &At { batch: &self.batch, x, weight });
        let program = [&compiled.value, &compiled.jacobian, &compiled.hessian][order];
        program.run(0..self.batch.len(), inputs, scratch, |term, outputs| {
            numbers.clear();
            numbers.extend(outputs.iter());
            if order > 0 && !all_finite(numbers) {
                let (roots, constant) = (&[self.shape.len() as u32 - 1], &|at: u32| self.constants[at as usize]);
                let mend = if order == 1 { Instance::mend_slopes } else { Instance::mend_curvatures };
                mend(&Instance { nodes: &self.shape, roots, constant, inputs, term }, compiled, limits, numbers);
            }
            visit(term, numbers);
        });
    }
}

/// Whether it is the objective, or a definition, which the objective may use.
fn may_be_fitted(target: Target, structure: &Structure) -> bool {
    !matches!(target, Target::Row(row) if !structure.is_definition(row))
}

/// Room for one term's results.
#[derive(Debug, Default)]
struct Results {
    numbers: Vec<f64>,
    limits: Limits,
}

/// Writes `outputs` to the front of `rest`, and moves past them.
#[inline]
fn write_to(outputs: impl ExactSizeIterator<Item = f64>, rest: &mut &mut [f64]) {
    let (front, back) = std::mem::take(rest).split_at_mut(outputs.len());
    front.iter_mut().zip(outputs).for_each(|(entry, output)| *entry = output);
    *rest = back;
}

/// All nonlinear terms of a model, compiled. Evaluating them allocates nothing.
#[derive(Debug, Default)]
pub struct Kernels {
    kernels: Vec<Kernel>,
    scratch: Vec<f64>,
    results: Results,
}

impl Kernels {
    /// Compiles the terms, and declares the entries of their derivatives.
    pub fn compile(batches: Batches, structure: &mut Structure) -> Self {
        let kernels: Vec<Kernel> =
            batches.into_shapes().map(|(shape, batch)| Kernel::compile(shape, batch, structure)).collect();
        kernels.iter().for_each(|kernel| kernel.declare(structure));
        let needed = kernels.iter().map(|kernel| kernel.compiled.scratch_needed(kernel.batch.len())).max();
        let mut results = Results::default();
        for Kernel { shape, compiled, .. } in &kernels {
            results.limits.reserve(shape.len());
            results.numbers.reserve(compiled.jacobian_pattern.len().max(compiled.hessian_pattern.len()));
        }
        Self { scratch: vec![0.0; needed.unwrap_or(0)], kernels, results }
    }

    pub fn values(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        let mut objective = 0.0;
        for kernel in &self.kernels {
            kernel.run(0, x, (&mut self.scratch, &mut self.results), unweighted, |term, outputs| {
                let sum =
                    if let Target::Row(row) = kernel.batch.targets[term] { &mut rows[row] } else { &mut objective };
                outputs.iter().for_each(|value| *sum += kernel.batch.factors[term] * value);
            });
        }
        objective
    }

    pub fn derivatives(&mut self, x: &[f64], gradient: &mut [f64], mut jacobian: &mut [f64]) {
        for kernel in &self.kernels {
            kernel.run(1, x, (&mut self.scratch, &mut self.results), unweighted, |term, outputs| {
                let factor = kernel.batch.factors[term];
                let slopes = outputs.iter().map(|slope| factor * slope);
                if let Target::Row(_) = kernel.batch.targets[term] {
                    return write_to(slopes, &mut jacobian);
                }
                let variables = kernel.batch.variables_of(term);
                for (&[_, position], slope) in kernel.compiled.jacobian_pattern.iter().zip(slopes) {
                    gradient[variables[position as usize] as usize] += slope;
                }
            });
        }
    }

    pub fn hessian(&mut self, x: &[f64], objective_weight: f64, row_weights: &[f64], mut hessian: &mut [f64]) {
        let weight = |target| if let Target::Row(row) = target { row_weights[row] } else { objective_weight };
        for kernel in &self.kernels {
            kernel.run(2, x, (&mut self.scratch, &mut self.results), weight, |_, outputs| {
                write_to(outputs.iter().copied(), &mut hessian)
            });
        }
    }

    pub fn gauss_newton(&mut self, x: &[f64], weights: Weights<'_>, mut hessian: &mut [f64]) {
        let weight = |target| if let Target::Row(row) = target { weights.rows[row] } else { weights.objective };
        for Kernel { batch, compiled, .. } in &self.kernels {
            let Some(program) = &compiled.gauss_newton else {
                write_to(std::iter::repeat_n(0.0, batch.len() * compiled.hessian_pattern.len()), &mut hessian);
                continue;
            };
            let inputs = &At { batch, x, weight };
            program.run(0..batch.len(), inputs, &mut self.scratch, |_, outputs| write_to(outputs.iter(), &mut hessian));
        }
    }

    /// The first term with a value that is not finite, else with such a gradient, else with such a Hessian.
    pub fn undefined_term(&mut self, x: &[f64]) -> Option<(Target, Vec<usize>)> {
        (0..3).flat_map(|order| self.kernels.iter().map(move |kernel| (kernel, order))).find_map(|(kernel, order)| {
            let mut found = None;
            kernel.run(order, x, (&mut self.scratch, &mut self.results), unweighted, |term, outputs| {
                let is_undefined = |output: &f64| !(kernel.batch.factors[term] * output).is_finite();
                found = found.or(outputs.iter().any(is_undefined).then_some(term));
            });
            let term = found?;
            let mut variables: Vec<usize> =
                kernel.batch.variables_of(term).iter().map(|&variable| variable as usize).collect();
            variables.sort_unstable();
            Some((kernel.batch.targets[term], variables))
        })
    }
}

fn unweighted(_: Target) -> f64 {
    1.0
}
