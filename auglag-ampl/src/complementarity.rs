//! Writes complementarity constraints as ordinary rows.
//!
//! A row c is complementary to a variable x in [l, u] if c ≥ 0 at x = l, c ≤ 0 at x = u, and c = 0 between. That is
//! c = s − t, with slacks s, t ≥ 0, (x − l) s ≤ 0 and (u − x) t ≤ 0. No point of those rows has a constraint
//! qualification, and the method needs none.

use auglag_core::kernel::Binary;

use crate::problem::{Function, Limits, Problem, Side};

/// A complementarity constraint, as the file gives it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pair {
    pub row: usize,
    pub variable: usize,
    /// A bound that the constraint does not use is an ordinary one.
    pub uses_lower: bool,
    pub uses_upper: bool,
}

pub(crate) fn add_pair(problem: &mut Problem, Pair { row, variable, uses_lower, uses_upper }: Pair) {
    problem.limits[row] = Limits { lower: 0.0, upper: 0.0 };
    let Limits { lower, upper } = problem.bounds[variable];
    for (is_used, bound, sign) in [(uses_lower, lower, 1.0), (uses_upper, upper, -1.0)] {
        if is_used && bound.is_finite() {
            add_side(problem, Side { row, variable, sign, bound });
        }
    }
}

fn add_side(problem: &mut Problem, side: Side) {
    let slack = problem.bounds.len() as u32;
    problem.bounds.push(Limits { lower: 0.0, ..Limits::NONE });
    problem.start.push(0.0);
    problem.rows[side.row].linear.push((slack, -side.sign));

    let graph = &mut problem.expressions;
    let (variable, bound) = (side.variable as u32, graph.constant(side.bound));
    let (above, below) = if side.sign > 0.0 { (variable, bound) } else { (bound, variable) };
    let distance = graph.binary(Binary::Subtract, above, below);
    let slack = graph.add_variable(slack);
    let expression = graph.binary(Binary::Multiply, distance, slack);
    problem.rows.push(Function { expression, linear: Vec::new() });
    problem.limits.push(Limits { upper: 0.0, ..Limits::NONE });
    problem.sides.push(side);
}

/// The most by which both members of a side miss zero.
pub(crate) fn gap(problem: &Problem, vars: &[f64]) -> f64 {
    let sides = problem.sides.iter().zip(&vars[problem.file_variables()..]);
    sides.map(|(side, slack)| slack.min(side.distance(vars))).fold(0.0, f64::max)
}

/// Fixes the smaller member of each side at zero. Its product then has nothing left to do.
pub(crate) fn hold_smaller(problem: &mut Problem, vars: &[f64]) {
    let added = (problem.file_variables()..).zip(problem.file_rows()..);
    for (side, (slack, product)) in problem.sides.iter().zip(added) {
        let (variable, value) =
            if vars[slack] <= side.distance(vars) { (slack, 0.0) } else { (side.variable, side.bound) };
        problem.bounds[variable] = Limits { lower: value, upper: value };
        problem.limits[product] = Limits::NONE;
    }
}
