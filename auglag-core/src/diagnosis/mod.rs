//! Says why a solve failed, in the model's names.

mod conflict;
mod kink;
mod undefined;

use crate::base::{Error, Finding, FindingKind, Status};
use crate::check::{Place, RUNAWAY_POWER, Test, relative_breach};
use crate::linalg::max_norm;
use crate::method::{Iterate, Original, Run, Stall, Supervisor};
use crate::model::{Functions, Target};
use crate::scaled::Problem;
use crate::sorting::sort_by;
use crate::stopwatch::is_time_up;

pub(crate) use conflict::contradiction;

/// How many of the worst rows an unfinished solve names.
const WORST: usize = 5;
/// A solve that a limit cuts shorter than this may lie near a kink by chance.
const LONG_SOLVE: usize = 50;
/// Others have run away with a variable only if that is this large.
const FAR: f64 = 1e10;

/// `functions` must have been evaluated at the last point.
pub(crate) fn explain(
    status: Status,
    supervisor: &mut Supervisor,
    original: &mut Original<'_>,
    run: &Run<'_>,
) -> Error {
    match status {
        Status::Infeasible => return conflict::explain(supervisor, original.problem, original.terms, run),
        Status::EvaluationError => {
            return undefined::explain(supervisor.steps.undefined_trial().map(|trial| trial.x()), original);
        }
        Status::Unbounded => {
            let reason = "the objective improves without limit as these variables run away";
            return Error::new(status, reason, runaways(&supervisor.iterate, original.problem));
        }
        _ => {}
    }
    let error = unfinished(status, supervisor, original, run);
    if supervisor.stall == Some(Stall::Diverged) {
        error.caused_by(
            "these variables ran away, and bounds on them would help",
            runaways(&supervisor.iterate, original.problem).into_iter(),
        )
    } else if !is_time_up()
        && (status == Status::Stalled || (status == Status::IterationLimit && run.iterations >= LONG_SOLVE))
    {
        kink::explain(error, &supervisor.iterate, original)
    } else {
        error
    }
}

/// By how much a row of the model misses its limits, at the last evaluation.
fn excess(functions: &Functions, row: usize) -> f64 {
    let ((lower, upper), value) = (functions.structure.limits(row), functions.rows[row]);
    (lower - value).max(value - upper).max(0.0)
}

fn row_finding(functions: &Functions, row: usize) -> Finding {
    Finding { name: functions.structure.row_name(row), kind: FindingKind::Row, value: excess(functions, row) }
}

fn variable_finding(functions: &Functions, variable: usize) -> Finding {
    Finding {
        name: functions.structure.variable_name(variable),
        kind: FindingKind::Variable,
        value: functions.x[variable],
    }
}

/// Whether users see the variable or row with this index in w.
fn is_visible(problem: &Problem, index: usize) -> bool {
    let structure = &problem.functions.structure;
    match index.checked_sub(problem.n()) {
        None => structure.is_visible_variable(problem.variables[index] as usize),
        Some(row) => structure.is_visible_row(problem.rows[row] as usize),
    }
}

/// The `count` items with the largest sizes, largest first.
fn largest(items: impl Iterator<Item = (usize, f64)>, count: usize) -> Vec<(usize, f64)> {
    let mut items: Vec<_> = items.collect();
    sort_largest_first(&mut items);
    items.truncate(count);
    items
}

fn runaways(iterate: &Iterate, problem: &Problem) -> Vec<Finding> {
    let functions = &problem.functions;
    let visible = (0..problem.n()).filter(|&j| is_visible(problem, j));
    let sizes: Vec<(usize, f64)> = visible
        .map(|j| (problem.variables[j] as usize, iterate.point.w[j].abs() * problem.scales.variables[j]))
        .collect();
    let farthest = max_norm(&sizes.iter().map(|size| size.1).collect::<Vec<_>>());
    let least = if farthest > FAR { farthest.powf(RUNAWAY_POWER) } else { farthest / 2.0 };
    let far = largest(sizes.into_iter().filter(|size| size.1 >= least), usize::MAX);
    far.into_iter().map(|(variable, _)| variable_finding(functions, variable)).collect()
}

/// Names the test of the check that the last point fails, and the rows that it violates most.
fn unfinished(status: Status, supervisor: &mut Supervisor, original: &mut Original<'_>, run: &Run<'_>) -> Error {
    let (functions, tolerance) = (&original.problem.functions, run.options.tolerance);
    let breach =
        |&row: &u32| (row as usize, relative_breach(&functions.structure, row as usize, functions.rows[row as usize]));
    let rows = largest(functions.visible_rows.iter().map(breach).filter(|breach| breach.1 > tolerance), WORST);
    let mut findings: Vec<Finding> = rows.iter().map(|&(row, _)| row_finding(functions, row)).collect();

    let refusal = supervisor.refusal(original);
    let structure = &original.problem.functions.structure;
    let failure = match refusal {
        None => format!(
            "the scaled error is {:.1e}, where the tolerance is {tolerance:e}",
            supervisor.iterate.error(original.problem)
        ),
        Some(refusal) => {
            let name = match refusal.place {
                Place::Variable(variable) if structure.is_visible_variable(variable) => {
                    Some(structure.variable_name(variable))
                }
                Place::Row(row) => Some(structure.target_name(Target::Row(row))),
                _ => None,
            };
            if let (Test::Stationarity | Test::Gain, Some(name)) = (refusal.test, &name) {
                findings.push(Finding { name: name.clone(), kind: FindingKind::NotOptimal, value: refusal.found });
            }
            name.map_or(refusal.to_string(), |name| format!("in {name}, {refusal}"))
        }
    };
    let stall =
        supervisor.stall.filter(|_| status == Status::Stalled).map_or(String::new(), |stall| format!("{stall}; "));
    Error::new(status, format!("{stall}after {} iterations, {failure}", run.iterations), findings)
}

fn sort_largest_first(items: &mut [(usize, f64)]) {
    sort_by(items, |a, b| b.1.total_cmp(&a.1));
}
