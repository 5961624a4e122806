//! Finds the kink that held a solve, where the model could not be rewritten.

use super::undefined::expand_definitions;
use super::variable_finding;
use crate::base::{Error, Finding, FindingKind, list};
use crate::method::{Iterate, Original};
use crate::model::{JumpFinder, Target};

/// Adds the kink to the error of an unfinished solve, if that ended on one.
pub(super) fn explain(error: Error, iterate: &Iterate, Original { problem, terms }: &mut Original<'_>) -> Error {
    problem.move_to(iterate.point.x());
    // The weights of the last Hessian are those of the point before.
    for ((&row, scale), multiplier) in problem.rows.iter().zip(&problem.scales.rows).zip(&iterate.point.y) {
        problem.functions.weights[row as usize] = scale * multiplier;
    }
    let (functions, mut finder) = (&mut problem.functions, JumpFinder::default());
    let jump =
        finder.find_near(functions, *terms, JumpFinder::FARTHEST).or_else(|| finder.find_ahead(functions, *terms));
    let source = jump.map(|jump| finder.source(jump, functions, *terms));
    let objective = functions.evaluate_as_written(*terms);
    let Some((target, mut variables)) = source else { return error };
    expand_definitions(functions, &mut variables);
    let structure = &functions.structure;
    let value = match structure.visible_target(target) {
        Target::Objective => objective,
        Target::Row(row) => functions.rows[row] + structure.row_constants[row],
    };
    let name = structure.target_name(target);
    let cause = format!(
        "the solve is held at a kink in {name}, in the term with {}. The solver can rewrite `abs`, `min`, `max` and \
         norms, but not an `if` on variables or what is inside one, nor the inside of a function of your own",
        list(variables.iter().map(|&variable| structure.variable_name(variable))),
    );
    let variables = variables.into_iter().map(|variable| variable_finding(functions, variable));
    error.caused_by(&cause, [Finding { name, kind: FindingKind::Kink, value }].into_iter().chain(variables))
}
