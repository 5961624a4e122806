//! The problem that the method sees: free variables, rows that matter, a scaled objective to minimise.
//!
//! ```text
//! minimise f(x)   subject to   c(x) − s = 0,   lower ≤ w ≤ upper,   where w = (x, s)
//! ```

mod far_limits;
mod fit;
mod interior;
mod magnitudes;
mod matrix;
mod outputs;
mod presolve;
mod scales;
mod scaling;
mod unscale;

pub(crate) use far_limits::{horizon, nears_far_limit, set_horizon};
pub(crate) use interior::{COLD_MARGIN, inside, room};
pub(crate) use magnitudes::{Magnitudes, Sample};
pub(crate) use matrix::Derivatives;
pub(crate) use presolve::{Party, Presolve};
pub(crate) use scales::Scales;
pub(crate) use scaling::{OUTGROWN, row_size};
pub(crate) use unscale::Flat;

use auglag_expr::Residuals;

use crate::linalg::{NONE, max_norm};
use crate::model::{Functions, JacobianSlots, RowKind, Terms, add_into};
use crate::pattern::Pattern;
use crate::stopwatch::Stopwatch;
use outputs::{Output, Outputs};

/// How the method treats a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// It goes into the penalty.
    General,
    /// It is kept in the subproblem (section 4.3).
    Linear,
    /// It gives a hidden variable or an output its value, so it holds at every point.
    Definition,
}

/// A finite bound on one element of w.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Side {
    pub limit: f64,
    pub index: u32,
    pub is_upper: bool,
    /// Whether the element has no bound on its other side.
    pub is_alone: bool,
}

impl Side {
    /// 1 for a lower bound and −1 for an upper one, so that the distance is sign · (w − limit).
    #[inline(always)]
    pub fn sign(&self) -> f64 {
        [1.0, -1.0][usize::from(self.is_upper)]
    }
}

#[derive(Debug, Default)]
pub(crate) struct Problem {
    pub functions: Functions,
    pub presolve: Presolve,
    /// The model's number of each variable here, and of each row.
    pub variables: Vec<u32>,
    pub rows: Vec<u32>,
    pub roles: Vec<Role>,
    /// Whether each row has no curved part and no defined variable, whatever its role.
    pub is_affine: Vec<bool>,
    /// The (variable, row) of each definition, outermost first. So those of `outputs` lead.
    pub definitions: Vec<(usize, usize)>,
    /// `None` if their rows stay constraints.
    outputs: Option<Outputs>,
    /// Whether each variable has a definition.
    pub is_hidden: Vec<bool>,
    /// The variables that the forms of norms divide by.
    pub divisors: Vec<u32>,
    /// The scaled bounds of w. General inequality rows are widened by up to `relaxation`, so that a barrier has an interior.
    pub bounds: Vec<[f64; 2]>,
    pub relaxation: f64,
    /// A bound beyond this is left out of `bounds`. See [`far_limits`].
    pub horizon: f64,
    /// The limits that were left out, as (index in w, scaled limit).
    far_limits: Vec<(u32, f64)>,
    pub sides: Vec<Side>,
    pub scales: Scales,
    /// The slots in `Derivatives::values` of the model's Hessian entries, and of its Jacobian entries.
    slots: Vec<u32>,
    jacobian_slots: JacobianSlots,
    pub evaluation_time: Stopwatch,
}

impl Problem {
    pub fn n(&self) -> usize {
        self.variables.len()
    }

    pub fn m(&self) -> usize {
        self.rows.len()
    }

    /// Presolves the model's current numbers. Says whether that keeps the same variables and rows as before.
    pub fn presolve(&mut self) -> bool {
        self.presolve.run(&self.functions.structure);
        if let Some(outputs) = &mut self.outputs {
            outputs.find(&self.functions.structure);
        }
        let [variables, rows] = [self.functions.x.len(), self.functions.rows.len()].map(|count| 0..count as u32);
        self.variables.iter().copied().eq(variables.filter(|&j| !self.presolve.is_fixed(j as usize)))
            && self.rows.iter().copied().eq(rows.filter(|&i| self.presolve.keeps_row[i as usize]))
            && self.definitions.len() == self.outputs().len() + self.functions.structure.definitions.len()
            && self.outputs().iter().zip(&self.definitions).all(|(output, &(variable, row))| {
                [output.variable, output.row] == [self.variables[variable], self.rows[row]]
            })
    }

    fn outputs(&self) -> &[Output] {
        self.outputs.as_ref().map_or(&[], |outputs| &outputs.list)
    }

    /// Says whether the next layout takes the rows of outputs as definitions.
    pub fn define_outputs(&mut self, is_wanted: bool) {
        self.outputs = is_wanted.then(Outputs::default);
        self.outputs.iter_mut().for_each(|outputs| outputs.find(&self.functions.structure));
    }

    /// The slope of the definition at this place in its own variable, before the row is scaled.
    fn own_slope(&self, place: usize) -> f64 {
        self.outputs().get(place).map_or(-1.0, |output| output.slope) * self.scales.variables[self.definitions[place].0]
    }

    /// Numbers what presolve kept, and finds the pattern of the KKT matrix.
    pub fn lay_out(&mut self) -> Derivatives {
        let (functions, presolve) = (&self.functions, &self.presolve);
        let (variable_of, row_of);
        (self.variables, variable_of) = select(functions.x.len(), |j| !presolve.is_fixed(j));
        (self.rows, row_of) = select(functions.rows.len(), |i| presolve.keeps_row[i]);
        let (n, m) = (self.n(), self.m());
        let role = |&row: &u32| match functions.structure.kinds[row as usize] {
            RowKind::General => Role::General,
            RowKind::Linear => Role::Linear,
        };
        self.roles = self.rows.iter().map(role).collect();
        let outputs = self.outputs().iter().map(|output| (output.variable as usize, output.row as usize));
        let definitions = outputs.chain(functions.definitions().rev().map(|d| (d.variable, d.row)));
        self.definitions = definitions.map(|(j, i)| (variable_of[j] as usize, row_of[i] as usize)).collect();
        self.is_hidden = vec![false; n];
        for &(variable, row) in &self.definitions {
            (self.is_hidden[variable], self.roles[row]) = (true, Role::Definition);
        }
        self.is_affine = self.roles.iter().map(|&role| role != Role::Definition).collect();
        let is_defined = |variable: u32| self.is_hidden.get(variable_of[variable as usize] as usize) == Some(&true);
        let defined = functions.structure.linear_entries.iter().filter(|entry| is_defined(entry[1]));
        let defined = defined.take(if self.definitions.is_empty() { 0 } else { usize::MAX });
        for [row, _] in functions.structure.jacobian_entries.iter().copied().chain(defined) {
            self.is_affine.get_mut(row_of[row as usize] as usize).into_iter().for_each(|is_affine| *is_affine = false);
        }
        self.horizon = f64::INFINITY;
        self.divisors = functions.structure.kinks.divisors().map(|j| variable_of[j]).filter(|&j| j != NONE).collect();
        self.bounds = vec![[0.0; 2]; n + m];
        self.sides = Vec::with_capacity(2 * (n + m));
        self.scales = Scales::new(n, m);

        let variable = |j: u32| variable_of[j as usize];
        let hessian = functions.structure.hessian_entries.iter().map(|&[i, j]| [variable(i), variable(j)]);
        let jacobian =
            functions.jacobian_entries().map(|[i, j]| [row_of[i as usize].saturating_add(n as u32), variable(j)]);
        let (pattern, slots) =
            Pattern::from_entries(n + m, hessian.chain(jacobian).chain((0..n as u32).map(|j| [j, j])));
        // The diagonal entries only complete the pattern.
        let (of_hessian, of_jacobian) = slots[..slots.len() - n].split_at(functions.hessian.len());
        (self.slots, self.jacobian_slots) = (of_hessian.to_vec(), JacobianSlots::new(functions, of_jacobian));
        Derivatives { values: vec![0.0; pattern.len()], pattern, gradient: vec![0.0; n] }
    }

    /// Counts the time of `work` as evaluation.
    #[inline]
    pub fn timed<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let mut stopwatch = self.evaluation_time;
        let outcome = stopwatch.time(|| work(self));
        self.evaluation_time = stopwatch;
        outcome
    }

    /// Evaluates the rows at `x`, whose hidden variables it sets, and returns the objective.
    pub fn evaluate(&mut self, terms: &mut dyn Terms, x: &mut [f64], rows: &mut [f64]) -> f64 {
        if far_limits::is_beyond_far_bound(self, x) {
            return f64::NAN;
        }
        self.move_to(x);
        if let Some(outputs) = &self.outputs {
            outputs.set(&mut self.functions, terms);
        }
        let objective = self.functions.evaluate(terms);
        for &(variable, _) in &self.definitions {
            x[variable] = self.functions.x[self.variables[variable] as usize] / self.scales.variables[variable];
        }
        for ((value, &row), scale) in rows.iter_mut().zip(&self.rows).zip(&self.scales.rows) {
            *value = scale * self.functions.rows[row as usize];
        }
        self.definitions[..self.outputs().len()].iter().for_each(|&(_, row)| rows[row] = 0.0);
        self.scales.objective * objective
    }

    /// Evaluates the gradient and the Jacobian, and says whether they are finite.
    pub fn differentiate(&mut self, terms: &mut dyn Terms, x: &[f64], derivatives: &mut Derivatives) -> bool {
        self.move_to(x);
        self.functions.differentiate(terms);
        for ((slope, &j), unit) in derivatives.gradient.iter_mut().zip(&self.variables).zip(&self.scales.variables) {
            *slope = self.scales.objective * unit * self.functions.gradient[j as usize];
        }
        derivatives.jacobian_mut().fill(0.0);
        self.jacobian_slots.add(&self.functions, &mut derivatives.values);
        self.scales.scale_jacobian(derivatives);
        max_norm(&derivatives.gradient).is_finite() && max_norm(derivatives.jacobian()).is_finite()
    }

    /// Evaluates the Hessian of `weight` · f + yᵀc, and says whether it is finite.
    pub fn curve(
        &mut self,
        terms: &mut dyn Terms,
        x: &[f64],
        weight: f64,
        y: &[f64],
        derivatives: &mut Derivatives,
    ) -> bool {
        self.move_to(x);
        for ((&row, scale), multiplier) in self.rows.iter().zip(&self.scales.rows).zip(y) {
            self.functions.weights[row as usize] = scale * multiplier;
        }
        self.functions.curve(terms, weight * self.scales.objective);
        self.gather_hessian(derivatives)
    }

    /// The same for the Gauss-Newton Hessian of f, at the point of the last first derivatives.
    pub fn gauss_newton(&mut self, terms: &mut dyn Terms, x: &[f64], derivatives: &mut Derivatives) -> bool {
        self.move_to(x);
        self.functions.gauss_newton(terms, self.scales.objective);
        self.gather_hessian(derivatives)
    }

    fn gather_hessian(&self, derivatives: &mut Derivatives) -> bool {
        derivatives.hessian_mut().fill(0.0);
        add_into(without_trailing_zeros(&self.functions.hessian), &self.slots, derivatives.hessian_mut());
        self.scales.scale_hessian(derivatives);
        max_norm(derivatives.hessian()).is_finite()
    }

    /// Puts the fixed variables at their values. It must come before any evaluation with new data.
    pub fn place_fixed_variables(&mut self) {
        self.functions.weights.fill(0.0);
        for (x, bounds) in self.functions.x.iter_mut().zip(&self.presolve.bounds) {
            *x = if bounds[0] == bounds[1] { bounds[0] } else { 0.0 };
        }
    }

    pub fn move_to(&mut self, x: &[f64]) {
        for ((&j, value), unit) in self.variables.iter().zip(x).zip(&self.scales.variables) {
            self.functions.x[j as usize] = value * unit;
        }
    }

    /// Sets `lagrangian` to ∇f + Jᵀy, after giving each definition the multiplier that makes its own element zero.
    pub fn lagrangian_gradient(&self, derivatives: &Derivatives, y: &mut [f64], lagrangian: &mut [f64]) {
        self.definitions.iter().for_each(|&(_, row)| y[row] = 0.0);
        lagrangian[..self.n()].copy_from_slice(&derivatives.gradient);
        derivatives.add_rows(y, lagrangian);
        for (place, &(variable, row)) in self.definitions.iter().enumerate() {
            y[row] = -lagrangian[variable] / (self.own_slope(place) * self.scales.rows[row]);
            derivatives.add_row(row, y[row], lagrangian);
        }
    }

    /// Whether the objective is a function of squares alone, of residuals that curve.
    pub fn is_fit(&self) -> bool {
        let Functions { structure, visible_variables, .. } = &self.functions;
        structure.residuals() == Some(Residuals::Curved)
            && visible_variables.iter().all(|&j| structure.objective_coefficients[j as usize] == 0.0)
    }

    pub fn is_equality(&self, row: usize) -> bool {
        let [lower, upper] = self.bounds[self.n() + row];
        lower == upper
    }
}

/// The entries of users' functions come last, and are all zero while their rows have no weight.
fn without_trailing_zeros(entries: &[f64]) -> &[f64] {
    let is_zero = |chunk: &&[f64; 16]| chunk.iter().fold(0, |bits, entry| bits | entry.to_bits()) == 0;
    &entries[..entries.len() - 16 * entries.as_rchunks().1.iter().rev().take_while(is_zero).count()]
}

/// The chosen numbers below `count`, and for each number its place among them or `NONE`.
fn select(count: usize, is_chosen: impl Fn(usize) -> bool) -> (Vec<u32>, Vec<u32>) {
    let (mut chosen, mut places) = (Vec::with_capacity(count), vec![NONE; count]);
    for index in (0..count).filter(|&index| is_chosen(index)) {
        places[index] = chosen.len() as u32;
        chosen.push(index as u32);
    }
    (chosen, places)
}
