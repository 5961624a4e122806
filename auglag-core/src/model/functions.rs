//! A model's functions in its own numbering: linear and nonlinear parts summed, hidden variables resolved.

use super::runs::{Sum, add_sums};
use super::structure::Changes;
use super::{Definition, Model, Overrides, Structure, Target, Weights};
use crate::linalg::{NONE, max_norm};
use crate::pattern::Pattern;

/// A model's nonlinear parts, with its types erased so that the solver compiles once.
pub(crate) trait Terms {
    fn describe(&mut self, structure: &mut Structure);
    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> f64;
    fn derivatives(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]);
    fn hessian(&mut self, x: &[f64], weights: Weights<'_>, hessian: &mut [f64]);
    fn undefined_term(&mut self, x: &[f64]) -> Option<(Target, Vec<usize>)>;

    fn undefined_item(&self) -> String {
        String::new()
    }

    /// Only the engine asks, and it asks the model itself.
    fn wrong_derivative(&mut self, _x: &[f64]) -> Option<String> {
        None
    }
}

/// A model with its workspace.
pub(crate) struct Linked<'a, M: Model>(pub &'a M, pub &'a mut M::Workspace);

impl<M: Model> Terms for Linked<'_, M> {
    fn describe(&mut self, structure: &mut Structure) {
        self.0.describe(self.1, structure);
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        self.0.values(self.1, x, rows)
    }

    fn derivatives(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        self.0.derivatives(self.1, x, gradient, jacobian);
    }

    fn hessian(&mut self, x: &[f64], weights: Weights<'_>, hessian: &mut [f64]) {
        if weights.is_gauss_newton {
            self.0.gauss_newton(self.1, x, weights, hessian);
        } else {
            self.0.hessian(self.1, x, weights.objective, weights.rows, hessian);
        }
    }

    fn undefined_term(&mut self, x: &[f64]) -> Option<(Target, Vec<usize>)> {
        self.0.undefined_term(self.1, x)
    }

    fn undefined_item(&self) -> String {
        self.0.undefined_item(self.1)
    }

    fn wrong_derivative(&mut self, x: &[f64]) -> Option<String> {
        self.0.wrong_derivative(self.1, x)
    }
}

/// Definitions that use only those of earlier levels.
#[derive(Debug, Default)]
struct Level {
    definitions: Vec<Definition>,
    is_nonlinear: bool,
    sums: Vec<Sum>,
}

/// The last evaluation of a model. A visible row's constant belongs to its limits, and is not in `rows`.
#[derive(Debug, Default)]
pub(crate) struct Functions {
    pub structure: Structure,
    pub x: Vec<f64>,
    pub rows: Vec<f64>,
    pub gradient: Vec<f64>,
    pub jacobian: Vec<f64>,
    /// The weights of the objective and of the rows in the last Hessian.
    pub objective_weight: f64,
    pub weights: Vec<f64>,
    pub hessian: Vec<f64>,
    pub visible_variables: Vec<u32>,
    pub visible_rows: Vec<u32>,
    pub overrides: Overrides,
    levels: Vec<Level>,
    /// The linear entries of the rows that are no definitions.
    sums: Vec<Sum>,
    pub is_laid_out: bool,
}

impl Functions {
    /// Reads the model's structure and numbers, or says why they make no model.
    pub fn describe(&mut self, terms: &mut dyn Terms) -> Result<Changes, String> {
        let mut changes = self.structure.rewrite(|structure| terms.describe(structure));
        if !std::mem::take(&mut self.is_laid_out) {
            changes = Changes { patterns: true, names: true };
        }
        super::check::check(&self.structure, changes.patterns)?;
        if changes.patterns {
            self.lay_out()?;
        }
        self.is_laid_out = true;
        self.renew_overrides();
        if self.structure.kinks.has_variables() {
            self.start_kinks(terms);
        }
        Ok(changes)
    }

    fn lay_out(&mut self) -> Result<(), String> {
        let structure = &self.structure;
        let (variables, rows) = (structure.lower.len(), structure.row_lower.len());
        (self.x, self.gradient) = (vec![0.0; variables], vec![0.0; variables]);
        (self.rows, self.weights) = (vec![0.0; rows], vec![0.0; rows]);
        self.jacobian = vec![0.0; structure.jacobian_entries.len()];
        self.hessian = vec![0.0; structure.hessian_entries.len()];
        self.visible_variables =
            all_but(variables, structure.definitions.iter().map(|d| d.variable).chain(structure.kinks.variables()));
        self.visible_rows = all_but(rows, structure.definitions.iter().map(|d| d.row).chain(structure.kinks.rows()));
        self.levels = levels(structure).ok_or("the model's definitions use each other in a cycle")?;
        let mut level_of = vec![NONE; rows];
        for (level, number) in self.levels.iter().zip(0..) {
            level.definitions.iter().for_each(|definition| level_of[definition.row] = number);
        }
        self.sums.clear();
        for sum in structure.linear_entries.sums() {
            let level = self.levels.get_mut(level_of[sum.row as usize] as usize);
            level.map_or(&mut self.sums, |level| &mut level.sums).push(sum);
        }
        Ok(())
    }

    /// The visible part of `x`.
    pub fn visible_point(&self) -> Vec<f64> {
        self.visible_variables.iter().map(|&j| self.x[j as usize]).collect()
    }

    /// The definitions, each before those that use it.
    pub fn definitions(&self) -> impl DoubleEndedIterator<Item = Definition> + '_ {
        self.levels.iter().flat_map(|level| level.definitions.iter().copied())
    }

    /// Sets the hidden part of `x`, evaluates `rows`, and returns the objective.
    pub fn evaluate(&mut self, terms: &mut dyn Terms) -> f64 {
        for level in 0..self.levels.len() {
            self.sum_nonlinear(terms, self.levels[level].is_nonlinear);
            add_sums(&self.levels[level].sums, &self.structure, &self.x, &mut self.rows);
            for definition in &self.levels[level].definitions {
                self.x[definition.variable] = self.rows[definition.row] + self.structure.row_constants[definition.row];
            }
        }
        let nonlinear = self.sum_nonlinear(terms, true);
        add_sums(&self.sums, &self.structure, &self.x, &mut self.rows);
        for definition in self.structure.definitions.iter() {
            self.rows[definition.row] = 0.0;
        }
        let coefficients = &self.structure.objective_coefficients;
        let count = if max_norm(coefficients) == 0.0 { 0 } else { coefficients.len() };
        let linear = coefficients[..count].iter().zip(&self.x).filter(|(a, _)| **a != 0.0);
        nonlinear + linear.map(|(a, x)| a * x).sum::<f64>() + self.structure.objective_constant
    }

    fn sum_nonlinear(&mut self, terms: &mut dyn Terms, with_nonlinear: bool) -> f64 {
        self.rows.fill(0.0);
        let mut objective = 0.0;
        if with_nonlinear {
            objective = terms.values(&self.x, &mut self.rows);
            self.structure.kinks.add_values(&self.x, &mut self.rows);
        }
        objective
    }

    /// Evaluates `gradient` and `jacobian` at `x`.
    pub fn differentiate(&mut self, terms: &mut dyn Terms) {
        self.gradient.fill(0.0);
        let (own, of_kinks) = self.jacobian.split_at_mut(self.structure.kinks.own_entries[0]);
        terms.derivatives(&self.x, &mut self.gradient, own);
        self.structure.kinks.write_jacobian(&self.x, of_kinks);
        self.gradient.iter_mut().zip(&self.structure.objective_coefficients).for_each(|(g, a)| *g += a);
    }

    /// Evaluates `hessian` at `x`, with `weights` on the rows.
    pub fn curve(&mut self, terms: &mut dyn Terms, objective_weight: f64) {
        self.objective_weight = objective_weight;
        let (own, of_kinks) = self.hessian.split_at_mut(self.structure.kinks.own_entries[1]);
        terms.hessian(&self.x, Weights::exact(objective_weight, &self.weights), own);
        self.structure.kinks.write_hessian(&self.x, &self.weights, of_kinks);
    }

    /// Makes `hessian` the Gauss-Newton Hessian of a fit at `x`, where `gradient` must be current. It has no curvature of
    /// the residuals, of the loss round their squares, or of the rows.
    pub fn gauss_newton(&mut self, terms: &mut dyn Terms, objective_weight: f64) {
        let structure = &self.structure;
        self.weights.fill(0.0);
        for definition in structure.definitions.iter().filter(|_| !structure.squares.outer_rows().is_empty()) {
            if structure.squares.outer_rows().binary_search(&definition.row).is_ok() {
                self.weights[definition.row] = objective_weight * self.gradient[definition.variable];
            }
        }
        let (own, of_kinks) = self.hessian.split_at_mut(structure.kinks.own_entries[1]);
        terms.hessian(
            &self.x,
            Weights { objective: objective_weight, rows: &self.weights, is_gauss_newton: true },
            own,
        );
        of_kinks.fill(0.0);
    }

    /// Every `[row, variable]` of the Jacobian, repeats included.
    pub fn jacobian_entries(&self) -> impl Iterator<Item = [u32; 2]> + Clone + '_ {
        let structure = &self.structure;
        let own = structure.definitions.iter().map(|d| [d.row as u32, d.variable as u32]);
        structure.jacobian_entries.iter().copied().chain(structure.linear_entries.iter()).chain(own)
    }

    /// The objective's gradient less each row's gradient times its dual.
    pub fn reduced_gradient(&self, duals: &[f64], reduced: &mut [f64]) {
        reduced.copy_from_slice(&self.gradient);
        self.subtract_rows(duals, reduced);
    }

    /// Subtracts each row's gradient, times its weight, from `sum`.
    pub fn subtract_rows(&self, weights: &[f64], sum: &mut [f64]) {
        self.subtract_first_entries(self.jacobian.len(), weights, sum);
    }

    /// The same with the linear parts, and only this many of the Jacobian's other entries.
    pub fn subtract_first_entries(&self, count: usize, weights: &[f64], sum: &mut [f64]) {
        let structure = &self.structure;
        // A row that was left out may be undefined.
        let mut subtract = |row: usize, variable: usize, slope: f64| {
            if weights[row] != 0.0 {
                sum[variable] -= weights[row] * slope;
            }
        };
        for (&[row, variable], &slope) in structure.jacobian_entries.iter().zip(&self.jacobian[..count]) {
            subtract(row as usize, variable as usize, slope);
        }
        structure.linear_entries.for_each(&structure.coefficients, subtract);
        structure.definitions.iter().for_each(|definition| sum[definition.variable] += weights[definition.row]);
    }
}

fn all_but(count: usize, hidden: impl Iterator<Item = usize>) -> Vec<u32> {
    let mut is_visible = vec![true; count];
    hidden.for_each(|index| is_visible[index] = false);
    (0..count as u32).filter(|&index| is_visible[index as usize]).collect()
}

/// Sorts the definitions by how deep they nest. `None` for a cycle.
fn levels(structure: &Structure) -> Option<Vec<Level>> {
    let definitions = &structure.definitions[..];
    if definitions.is_empty() {
        return Some(Vec::new());
    }
    let (mut of_row, mut of_variable) = (vec![NONE; structure.row_lower.len()], vec![NONE; structure.lower.len()]);
    for (definition, number) in definitions.iter().zip(0..) {
        (of_row[definition.row], of_variable[definition.variable]) = (number, number);
    }
    let mut is_nonlinear = vec![false; structure.row_lower.len()];
    structure.jacobian_entries.iter().for_each(|&[row, _]| is_nonlinear[row as usize] = true);
    // A `max` of no terms has no entries, but it has a value.
    for kink in &structure.kinks.declared {
        if let Target::Row(row) = kink.owner {
            is_nonlinear[row] = true;
        }
    }
    let entries = structure.jacobian_entries.iter().copied().chain(structure.linear_entries.iter());
    let uses = entries.map(|[row, variable]| [of_variable[variable as usize], of_row[row as usize]]);
    let (users, _) = Pattern::from_entries(definitions.len(), uses);
    let mut waits_for = vec![0u32; definitions.len()];
    users.indices.iter().for_each(|&user| waits_for[user as usize] += 1);

    let mut levels = Vec::new();
    let mut ready: Vec<usize> = (0..definitions.len()).filter(|&number| waits_for[number] == 0).collect();
    while !ready.is_empty() {
        let members: Vec<Definition> = ready.iter().map(|&number| definitions[number]).collect();
        levels.push(Level {
            is_nonlinear: members.iter().any(|d| is_nonlinear[d.row]),
            definitions: members,
            sums: Vec::new(),
        });
        let released = ready.iter().flat_map(|&number| users.line(number)).map(|&user| user as usize);
        ready = released
            .filter(|&user| {
                waits_for[user] -= 1;
                waits_for[user] == 0
            })
            .collect();
    }
    waits_for.iter().all(|&count| count == 0).then_some(levels)
}
