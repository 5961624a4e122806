//! Says why a solve failed, in the model's names.

mod conflict;
mod kink;
mod undefined;

use crate::base::{Error, Finding, FindingKind, Status};
use crate::linalg::max_norm;
use crate::method::{Driver, Iterate, Original, Run, allowed_optimality, allowed_violation, has_run_away};
use crate::model::Functions;
use crate::scaled::Problem;
use crate::sorting::sort_by;
use crate::stopwatch::is_time_up;

pub(crate) use conflict::contradiction;

/// How many of the worst rows, and of the worst variables, an unfinished solve names.
const WORST: usize = 5;
/// A solve that a limit cuts shorter than this may lie near a kink by chance.
const LONG_SOLVE: usize = 50;
/// A variable has run away with the largest one if that is `FAR`, and it is at least this power of it.
const FAR: f64 = 1e10;
const RUNAWAY_POWER: f64 = 0.3;

/// `functions` must have been evaluated at the last point.
pub(crate) fn explain(status: Status, driver: &Driver, original: &mut Original<'_>, run: &Run<'_>) -> Error {
    let (iterate, problem) = (&driver.iterate, &*original.problem);
    match status {
        Status::Infeasible => conflict::explain(iterate, problem, original.terms, run),
        Status::EvaluationError => undefined::explain(driver.steps.undefined_trial().map(|trial| trial.x()), original),
        Status::Unbounded => Error::new(
            status,
            "the objective improves without limit as these variables run away",
            runaways(iterate, problem),
        ),
        Status::Stalled if has_run_away(iterate, problem) => Error::new(
            status,
            "these variables ran away while the rows were unmet; bounds on them would help",
            runaways(iterate, problem),
        ),
        Status::Stalled | Status::IterationLimit
            if (status == Status::Stalled || run.iterations >= LONG_SOLVE) && !is_time_up() =>
        {
            kink::explain(unfinished(status, iterate, problem, run), iterate, original)
        }
        _ => unfinished(status, iterate, problem, run),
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

fn unfinished(status: Status, iterate: &Iterate, problem: &Problem, run: &Run<'_>) -> Error {
    let tolerance = run.options.tolerance;
    let (functions, structure) = (&problem.functions, &problem.functions.structure);
    let breaches =
        functions.visible_rows.iter().map(|&i| (i as usize, problem.breach(i as usize, functions.rows[i as usize])));
    let rows = largest(breaches.filter(|breach| breach.1 > tolerance), WORST);
    let misfits = problem.misfits(iterate.point.parts(), &iterate.derivatives, &iterate.lagrangian);
    let is_shown = |&(index, misfit): &(usize, f64)| misfit > tolerance && is_visible(problem, index);
    let misfits = largest(misfits.filter(is_shown), WORST);
    let worst = |items: &[(usize, f64)]| items.first().map_or(0.0, |item| item.1);
    let reason = format!(
        "after {} iterations, the violation is {:.1e} (at most {:.0e} is allowed), the error in optimality is {:.1e} \
         (at most {:.0e}), and the scaled error is {:.1e} (the tolerance is {tolerance:e})",
        run.iterations,
        worst(&rows),
        allowed_violation(tolerance),
        worst(&misfits),
        allowed_optimality(tolerance),
        iterate.error(problem),
    );
    let rows = rows.iter().map(|&(row, _)| row_finding(functions, row));
    let misfits = misfits.iter().map(|&(index, value)| {
        let name = match index.checked_sub(problem.n()) {
            None => structure.variable_name(problem.variables[index] as usize),
            Some(row) => structure.row_name(problem.rows[row] as usize),
        };
        Finding { name, kind: FindingKind::NotOptimal, value }
    });
    Error::new(status, reason, rows.chain(misfits).collect())
}

fn sort_largest_first(items: &mut [(usize, f64)]) {
    sort_by(items, |a, b| b.1.total_cmp(&a.1));
}
