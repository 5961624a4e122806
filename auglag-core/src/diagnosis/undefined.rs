//! Finds the term that is not finite.

use super::variable_finding;
use crate::base::{Error, Finding, FindingKind, Status};
use crate::method::Original;
use crate::model::{Functions, Target};
use crate::scaled::Problem;

/// `trial` is the undefined point, unless that is the start.
pub(super) fn explain(trial: Option<&[f64]>, Original { problem, terms }: &mut Original<'_>) -> Error {
    let place = if let Some(x) = trial {
        problem.move_to(x);
        "on every step from the last point; a bound may be missing"
    } else {
        "at the start, or at any point tried near it"
    };
    let objective = problem.functions.evaluate_as_written(*terms);
    problem.functions.differentiate(*terms);
    let term = terms.undefined_term(&problem.functions.x);
    let Some((target, mut variables)) = term.or_else(|| whole_function(problem, objective)) else {
        return Error::new(Status::EvaluationError, format!("the model is not finite {place}"), Vec::new());
    };
    let (functions, structure) = (&problem.functions, &problem.functions.structure);
    let value = match structure.visible_target(target) {
        Target::Objective => objective,
        Target::Row(row) => functions.rows[row] + structure.row_constants[row],
    };
    let name = structure.target_name(target);
    let reason = format!("{}{name} is not finite {place}", if value.is_finite() { "a derivative of " } else { "" });
    let reason = reason + &terms.undefined_item();
    expand_definitions(functions, &mut variables);
    let variables = variables.into_iter().map(|variable| variable_finding(functions, variable));
    let findings = [Finding { name, kind: FindingKind::NotFinite, value }].into_iter().chain(variables);
    Error::new(Status::EvaluationError, reason, findings.collect())
}

/// For a model that cannot point at a term: the function at fault, and all its nonlinear variables.
fn whole_function(problem: &Problem, objective: f64) -> Option<(Target, Vec<usize>)> {
    let functions = &problem.functions;
    let entries = functions.structure.jacobian_entries.iter().zip(&functions.jacobian);
    let by_value = problem.rows.iter().copied().find(|&row| !functions.rows[row as usize].is_finite());
    let by_slope = || entries.clone().find(|(_, slope)| !slope.is_finite()).map(|(entry, _)| entry[0]);
    if let Some(row) = by_value.or_else(|| by_slope().filter(|_| objective.is_finite())) {
        let own = entries.filter(|(entry, _)| entry[0] == row).map(|(entry, _)| entry[1] as usize);
        return Some((Target::Row(row as usize), own.collect()));
    }
    let with_slope =
        |is_wanted: fn(f64) -> bool| (0..functions.x.len()).filter(|&j| is_wanted(functions.gradient[j])).collect();
    let undefined: Vec<usize> = with_slope(|slope| !slope.is_finite());
    match (undefined.is_empty(), objective.is_finite()) {
        (false, _) => Some((Target::Objective, undefined)),
        (true, false) => Some((Target::Objective, with_slope(|slope| slope != 0.0))),
        (true, true) => None,
    }
}

/// Replaces each hidden variable by the visible ones that it is made of, and drops repeats.
pub(super) fn expand_definitions(functions: &Functions, variables: &mut Vec<usize>) {
    let mut is_used = vec![false; functions.x.len()];
    variables.iter().filter(|&&j| j < functions.x.len()).for_each(|&j| is_used[j] = true);
    let (uses, _) = crate::pattern::Pattern::from_entries(functions.rows.len(), functions.jacobian_entries());
    for definition in functions.definitions().rev() {
        if is_used[definition.variable] {
            uses.line(definition.row).iter().for_each(|&j| is_used[j as usize] = true);
        }
    }
    *variables = functions.visible_variables.iter().map(|&j| j as usize).filter(|&j| is_used[j]).collect();
}
