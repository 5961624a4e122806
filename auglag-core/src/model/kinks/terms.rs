//! The nonlinear terms of each form. One walk gives their entries, values and derivatives, so those cannot disagree.

use super::{Argument, Declared, Form, Kink, Kinks};
use crate::model::{Structure, Target};

/// Takes what a walk finds. Entries come in the same order at every point.
trait Visitor {
    fn value(&mut self, _row: usize, _value: f64) {}
    fn slope(&mut self, _row: usize, _variable: usize, _slope: f64) {}
    fn curvature(&mut self, _row: usize, _variables: [usize; 2], _curvature: f64) {}
}

impl Visitor for Structure {
    fn slope(&mut self, row: usize, variable: usize, _: f64) {
        self.jacobian_entry(row, variable);
    }

    fn curvature(&mut self, _: usize, [first, second]: [usize; 2], _: f64) {
        self.hessian_entry(first, second);
    }
}

struct Values<'a>(&'a mut [f64]);

impl Visitor for Values<'_> {
    fn value(&mut self, row: usize, value: f64) {
        self.0[row] += value;
    }
}

struct Slopes<'a>(std::slice::IterMut<'a, f64>);

impl Visitor for Slopes<'_> {
    fn slope(&mut self, _: usize, _: usize, slope: f64) {
        self.0.next().into_iter().for_each(|entry| *entry = slope);
    }
}

struct Curvatures<'a> {
    weights: &'a [f64],
    entries: std::slice::IterMut<'a, f64>,
}

impl Visitor for Curvatures<'_> {
    fn curvature(&mut self, row: usize, _: [usize; 2], curvature: f64) {
        self.entries.next().into_iter().for_each(|entry| *entry = self.weights[row] * curvature);
    }
}

impl Kinks {
    pub(super) fn declare_entries(&self, structure: &mut Structure) {
        self.walk(|_| 1.0, structure);
    }

    pub fn add_values(&self, x: &[f64], rows: &mut [f64]) {
        self.walk(|j| x[j], &mut Values(rows));
    }

    pub fn write_jacobian(&self, x: &[f64], entries: &mut [f64]) {
        self.walk(|j| x[j], &mut Slopes(entries.iter_mut()));
    }

    pub fn write_hessian(&self, x: &[f64], weights: &[f64], entries: &mut [f64]) {
        self.walk(|j| x[j], &mut Curvatures { weights, entries: entries.iter_mut() });
    }

    fn walk(&self, x: impl Fn(usize) -> f64 + Copy, visitor: &mut impl Visitor) {
        for kink in &self.declared {
            let arguments = self.arguments_of(kink);
            let kink = &Declared { side: kink.side.filter(|_| !self.ignores_sides), ..kink.clone() };
            match (kink.form, kink.kink, kink.owner, arguments) {
                (Form::Direct, Kink::Abs, Target::Row(owner), &[Argument { variable, .. }]) => {
                    let is_negated = kink.side.map_or(x(variable) < 0.0, |side| side == 1);
                    let slope = if is_negated { -kink.weight } else { kink.weight };
                    visitor.value(owner, slope * x(variable));
                    visitor.slope(owner, variable, slope);
                }
                (Form::Direct, Kink::Max, Target::Row(owner), _) => {
                    let (winner, value) = match kink.side.filter(|_| arguments.len() == 2) {
                        Some(side) => (side, x(arguments[side].variable)),
                        None => largest(arguments.iter().map(|argument| x(argument.variable))),
                    };
                    visitor.value(owner, kink.weight * value);
                    for (position, argument) in arguments.iter().enumerate() {
                        visitor.slope(owner, argument.variable, if position == winner { kink.weight } else { 0.0 });
                    }
                }
                (Form::Direct, Kink::Norm, Target::Row(owner), _) => {
                    root_of_squares(kink, owner, arguments, x, visitor)
                }
                (Form::Direct, Kink::LogSumExp, Target::Row(owner), _) => {
                    log_sum_exp(kink, owner, arguments, x, visitor)
                }
                (_, Kink::Norm, Target::Row(owner), _) if kink.is_mean => {
                    perspective(kink, owner, [kink.weight / 2.0; 2], arguments, x, visitor);
                }
                (_, Kink::Norm, ..) => perspective(kink, kink.row, [1.0, -1.0], arguments, x, visitor),
                (Form::Complementary, Kink::Abs, ..) => {
                    product(kink.row, [kink.variable, kink.variable + 1], x, visitor)
                }
                (Form::Complementary, Kink::Max, _, [a, b]) => product(kink.row, [a.variable, b.variable], x, visitor),
                _ => {}
            }
        }
    }
}

/// The position and the size of the largest value. A NaN wins, because it must reach the solver.
pub(crate) fn largest(values: impl Iterator<Item = f64>) -> (usize, f64) {
    let larger = |best: (usize, f64), next: (usize, f64)| if next.1 > best.1 || next.1.is_nan() { next } else { best };
    values.enumerate().fold((0, f64::NEG_INFINITY), larger)
}

fn product(row: usize, [a, b]: [usize; 2], x: impl Fn(usize) -> f64, visitor: &mut impl Visitor) {
    visitor.value(row, x(a) * x(b));
    visitor.slope(row, a, x(b));
    visitor.slope(row, b, x(a));
    visitor.curvature(row, [a, b], 1.0);
}

/// a·Σe²/t + b·t. The gradient of Σe²/t − t does not vanish at the apex, as that of Σe² − t² would.
fn perspective(
    kink: &Declared,
    row: usize,
    [a, b]: [f64; 2],
    arguments: &[Argument],
    x: impl Fn(usize) -> f64,
    visitor: &mut impl Visitor,
) {
    let height = x(kink.variable);
    let mut squares = 0.0;
    for &Argument { variable, .. } in arguments {
        let ratio = x(variable) / height;
        squares += ratio * ratio;
        visitor.slope(row, variable, 2.0 * a * ratio);
        visitor.curvature(row, [variable; 2], 2.0 * a / height);
        visitor.curvature(row, [variable, kink.variable], -2.0 * a * ratio / height);
    }
    visitor.value(row, (a * squares + b) * height);
    visitor.slope(row, kink.variable, b - a * squares);
    visitor.curvature(row, [kink.variable; 2], 2.0 * a * squares / height);
}

fn root_of_squares(
    kink: &Declared,
    owner: usize,
    arguments: &[Argument],
    x: impl Fn(usize) -> f64,
    visitor: &mut impl Visitor,
) {
    for &Argument { variable, .. } in arguments {
        visitor.value(kink.row, x(variable) * x(variable));
        visitor.slope(kink.row, variable, 2.0 * x(variable));
        visitor.curvature(kink.row, [variable; 2], 2.0);
    }
    let sum = x(kink.variable);
    // At the apex, zero is one of the slopes.
    let slope = if sum > 0.0 { kink.weight / (2.0 * sum.sqrt()) } else { 0.0 };
    visitor.value(owner, kink.weight * sum.sqrt());
    visitor.slope(owner, kink.variable, slope);
    visitor.curvature(owner, [kink.variable; 2], if sum > 0.0 { -slope / (2.0 * sum) } else { 0.0 });
}

/// m + ln Σ exp(e − m), for the largest argument m. No m changes the value, so it counts as a constant.
fn log_sum_exp(
    kink: &Declared,
    owner: usize,
    arguments: &[Argument],
    x: impl Fn(usize) -> f64,
    visitor: &mut impl Visitor,
) {
    let (_, shift) = largest(arguments.iter().map(|argument| x(argument.variable)));
    for &Argument { variable, .. } in arguments {
        let term = (x(variable) - shift).exp();
        visitor.value(kink.row, term);
        visitor.slope(kink.row, variable, term);
        visitor.curvature(kink.row, [variable; 2], term);
    }
    let sum = x(kink.variable);
    visitor.value(owner, kink.weight * (shift + sum.ln()));
    visitor.slope(owner, kink.variable, kink.weight / sum);
    visitor.curvature(owner, [kink.variable; 2], -kink.weight / (sum * sum));
}
