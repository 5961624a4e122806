//! Puts the variables of each kink down on it, so that the functions have their values as written.

use super::declare::APEX;
use super::terms::largest;
use super::{Argument, Declared, Form, Kink, Reading};
use crate::model::{Functions, Structure, Target, Terms};

/// Each pass settles one more level of kinks inside kinks.
const MOST_PASSES: usize = 50;
/// A move below this share of a kink's size is rounding.
const ROUNDING: f64 = 1e-13;
/// The arguments of a `max` that are this near to it, relative to its size, share its multiplier.
const TIE: f64 = 1e-6;

impl Functions {
    /// Like [`evaluate`](Self::evaluate), but it first gives the variables of kinks their exact values.
    pub fn evaluate_as_written(&mut self, terms: &mut dyn Terms) -> f64 {
        // From zero, a variable that has run far above its kink cannot drown the arguments in its rounding.
        self.structure.kinks.variables().for_each(|j| self.x[j] = self.structure.lower[j].max(0.0));
        self.structure.kinks.ignores_sides = true;
        let mut objective = self.evaluate(terms);
        for _ in 0..MOST_PASSES {
            let Self { structure, rows, x, .. } = self;
            let lifted = structure.kinks.declared.iter().filter(|kink| kink.form != Form::Direct);
            if !lifted.fold(false, |has_moved, kink| settle(kink, structure, rows, x) | has_moved) {
                break;
            }
            objective = self.evaluate(terms);
        }
        self.structure.kinks.ignores_sides = false;
        objective
    }

    /// Gives the hidden parts of a start the values that its visible parts imply.
    ///
    /// `readings` say how hard each choice is pushed down. Without them, that follows from the `duals`.
    pub fn complete(&mut self, terms: &mut dyn Terms, x: &mut [f64], duals: &mut [f64], readings: &[Reading]) {
        let structure = &self.structure;
        for (j, (own, &given)) in self.x.iter_mut().zip(&*x).enumerate() {
            *own = if given.is_finite() { given } else { structure.start[j] }
                .clamp(structure.lower[j], structure.upper[j]);
        }
        self.evaluate_as_written(terms);
        x.copy_from_slice(&self.x);
        let (structure, sense) = (&self.structure, if self.structure.maximize { -1.0 } else { 1.0 });
        for kink in structure.kinks.declared.iter().filter(|kink| kink.form == Form::Epigraph) {
            let push = match (kink.choice.and_then(|choice| readings.get(choice)), kink.owner) {
                (Some(reading), _) => reading.push,
                (None, Target::Objective) => sense * kink.weight,
                (None, Target::Row(row)) => -sense * duals[row] * kink.weight,
            };
            let (dual, arguments) = (-sense * push.max(0.0), structure.kinks.arguments_of(kink));
            match kink.kink {
                Kink::Abs => duals[arguments[0].row] = 0.0,
                Kink::Max => {
                    let least = -TIE * x[kink.variable].abs().max(1.0);
                    let is_top = |row: usize| self.rows[row] + structure.row_constants[row] >= least;
                    let share = dual / arguments.iter().filter(|argument| is_top(argument.row)).count() as f64;
                    arguments
                        .iter()
                        .for_each(|argument| duals[argument.row] = if is_top(argument.row) { share } else { 0.0 });
                }
                _ if kink.is_mean => {}
                _ => duals[kink.row] = dual / 2.0,
            }
        }
    }

    /// Starts the variables of kinks at their values for the model's start.
    pub(in crate::model) fn start_kinks(&mut self, terms: &mut dyn Terms) {
        self.x.iter_mut().enumerate().for_each(|(j, x)| *x = self.structure.bounded_start(j));
        self.evaluate_as_written(terms);
        for j in self.structure.kinks.variables() {
            self.structure.start[j] = if self.x[j].is_finite() { self.x[j] } else { 1.0 };
        }
        // Near the apex, the curvature of Σe²/t would allow only tiny steps.
        for j in self.structure.kinks.divisors() {
            self.structure.start[j] = self.structure.start[j].max(1.0);
        }
    }
}

/// Says whether the kink's variables moved. An argument that is not finite passes that on to the function.
fn settle(kink: &Declared, structure: &Structure, rows: &[f64], x: &mut [f64]) -> bool {
    let (arguments, own) = (structure.kinks.arguments_of(kink), kink.variable);
    let residual = |row: usize| rows[row] + structure.row_constants[row];
    let before = [x[own], structure.kinks.height(kink, x)];
    if arguments.is_empty() || !before[1].is_finite() {
        return false;
    }
    let mut has_new_slack = false;
    match kink.kink {
        Kink::Abs => {
            let value = residual(arguments[0].row) + x[own] - x[own + 1];
            x[own] = if value < 0.0 { 0.0 } else { value };
            x[own + 1] = (-value).max(0.0);
        }
        Kink::Max => {
            let slack = |x: &[f64], variable: usize| x.get(variable).copied().unwrap_or(0.0);
            let (_, rise) = largest(arguments.iter().map(|a| residual(a.row) - slack(x, a.variable)));
            x[own] += rise;
            for argument in arguments.iter().filter(|_| kink.form == Form::Complementary) {
                let slack = (x[argument.variable] - residual(argument.row) + rise).max(0.0);
                has_new_slack |= has_moved(x[argument.variable], slack, slack);
                x[argument.variable] = slack;
            }
        }
        _ => {
            for &Argument { row, variable } in arguments {
                let value = x[variable] + residual(row);
                has_new_slack |= has_moved(x[variable], value, value);
                x[variable] = value;
            }
            let norm = arguments.iter().map(|argument| x[argument.variable].powi(2)).sum::<f64>().sqrt();
            x[own] = if norm < APEX { APEX } else { norm };
        }
    }
    let after = structure.kinks.height(kink, x);
    has_new_slack || has_moved(before[0], x[own], after) || has_moved(before[1], after, after)
}

fn has_moved(before: f64, after: f64, size: f64) -> bool {
    !after.is_finite() || (after - before).abs() > ROUNDING * size.abs().max(1.0)
}
