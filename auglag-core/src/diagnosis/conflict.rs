//! Finds the few rows and bounds that make a model infeasible.
//!
//! The multipliers at the least violation name the suspects. A row can be among them only because the others pull it
//! out of place, so each is then left out in turn, and stays out if the rest still conflict.

use super::row_finding;
use crate::base::{Error, Finding, FindingKind, Options, Status};
use crate::check::Farkas;
use crate::linalg::max_norm;
use crate::method::{Iterate, Original, Run, Start, Supervisor};
use crate::model::{Functions, Structure, Target, Terms, Weights};
use crate::scaled::{Party, Problem};
use crate::sorting::sort_by;

/// A multiplier below this share of the largest one comes from the objective or the barrier, not from the conflict.
const SIGNIFICANT: f64 = 1e-4;
/// A row that misses by this share of the worst miss is a suspect, whatever its multiplier.
const VIOLATED: f64 = 0.1;
/// Leaving rows out costs a solve each, so it is done only for this many suspects, in a model of up to this size.
const MOST_SUSPECTS: usize = 20;
const LARGEST_MODEL: usize = 5000;
const ITERATIONS_EACH: usize = 300;

/// The error for linear rows and bounds that presolve has seen to conflict, if the check finds that proved.
pub(crate) fn contradiction(problem: &Problem) -> Option<Error> {
    let (presolve, functions) = (&problem.presolve, &problem.functions);
    (!presolve.contradiction.is_empty()).then_some(())?;
    Farkas::default().prove(&functions.structure, &presolve.proof(&functions.structure), &functions.x)?;
    Some(report(functions, &presolve.contradiction, true))
}

pub(super) fn explain(supervisor: &Supervisor, problem: &Problem, terms: &mut dyn Terms, run: &Run<'_>) -> Error {
    let mut parties = suspects(&supervisor.iterate, problem);
    let rows: Vec<usize> = parties.iter().filter_map(|&party| kept_row(problem, party)).collect();
    if (2..=MOST_SUSPECTS).contains(&rows.len()) && problem.n() + problem.m() <= LARGEST_MODEL {
        let narrowed = narrow(problem, rows, terms, run);
        if !narrowed.is_empty() {
            parties = narrowed;
        }
    }
    sort_by(&mut parties, Party::cmp);
    parties.dedup();
    report(&problem.functions, &parties, supervisor.has_proof())
}

fn kept_row(problem: &Problem, party: Party) -> Option<usize> {
    match party {
        Party::Row(row) if problem.presolve.keeps_row[row] => Some(row),
        _ => None,
    }
}

/// The rows, least multiplier first, then the bounds, that hold each other in place at the least violation.
fn suspects(iterate: &Iterate, problem: &Problem) -> Vec<Party> {
    let y = &iterate.point.y;
    let visible: Vec<usize> = (0..problem.m()).filter(|&i| super::is_visible(problem, problem.n() + i)).collect();
    let least = SIGNIFICANT * visible.iter().map(|&i| y[i].abs()).fold(0.0, f64::max);
    let misses: Vec<f64> = iterate.point.infeasibilities().map(f64::abs).collect();
    let least_miss = VIOLATED * max_norm(&misses);
    let is_suspect = |&i: &usize| y[i].abs() > least || (y[i] != 0.0 && misses[i] > least_miss);
    let mut rows: Vec<usize> = visible.into_iter().filter(is_suspect).collect();
    sort_by(&mut rows, |&a, &b| y[a].abs().total_cmp(&y[b].abs()));

    let functions = &problem.functions;
    let (mut weights, mut pushes) = (vec![0.0; functions.rows.len()], vec![0.0; functions.x.len()]);
    for ((&row, y), scale) in problem.rows.iter().zip(y).zip(&problem.scales.rows) {
        weights[row as usize] = -y * scale;
    }
    functions.subtract_rows(&weights, &mut pushes);
    let mut units = vec![1.0; pushes.len()];
    problem.variables.iter().zip(&problem.scales.variables).for_each(|(&j, &unit)| units[j as usize] = unit);
    pushes.iter_mut().zip(&units).for_each(|(push, unit)| *push *= unit);
    let least = least.max(SIGNIFICANT * max_norm(&pushes));
    let bounds = functions.visible_variables.iter().map(|&j| j as usize).filter_map(|j| {
        let is_upper = pushes[j] < 0.0;
        let bound = problem.presolve.bounds[j][usize::from(is_upper)];
        let is_there = (functions.x[j] - bound).abs() <= SIGNIFICANT * functions.x[j].abs().max(units[j]);
        (pushes[j].abs() > least && is_there).then(|| problem.presolve.party(j, is_upper))
    });
    rows.into_iter().map(|i| Party::Row(problem.rows[i] as usize)).chain(bounds).collect()
}

/// Finds one irreducible conflict among `rows`, then another among those left over, until the rest can be met.
fn narrow(problem: &Problem, mut rows: Vec<usize>, terms: &mut dyn Terms, run: &Run<'_>) -> Vec<Party> {
    let mut found = Vec::new();
    while let Some(mut conflict) = conflict_among(problem, &rows, terms, run) {
        let mut needed = rows.clone();
        for &row in &rows {
            let others: Vec<usize> = needed.iter().copied().filter(|&other| other != row).collect();
            if let Some(smaller) = conflict_among(problem, &others, terms, run) {
                (needed, conflict) = (others, smaller);
            }
        }
        rows.retain(|row| !needed.contains(row));
        found.extend(needed.into_iter().map(Party::Row).chain(conflict));
    }
    found
}

/// The suspects, if these rows and the bounds cannot all be met from the last point.
fn conflict_among(problem: &Problem, rows: &[usize], terms: &mut dyn Terms, run: &Run<'_>) -> Option<Vec<Party>> {
    let mut options = Options::default().max_iterations(ITERATIONS_EACH);
    options.time_limit = run.options.time_limit.map(|limit| limit.saturating_sub(run.elapsed()));
    if rows.is_empty() || options.time_limit.is_some_and(|left| left.is_zero()) {
        return None;
    }
    let mut terms = Feasibility { model: terms, problem, rows };
    let mut part = Problem::default();
    part.functions.describe(&mut terms).ok()?;
    part.presolve();
    let mut supervisor = Supervisor::new(&mut part, &options);
    let original = &mut Original { problem: &mut part, terms: &mut terms };
    let status = supervisor.solve(Start::Cold, original, &mut Run::new(options, None));
    (status == Status::Infeasible).then(|| suspects(&supervisor.iterate, &part))
}

/// A model with no objective and only some of its rows, which starts at the last point.
struct Feasibility<'a> {
    model: &'a mut dyn Terms,
    problem: &'a Problem,
    rows: &'a [usize],
}

impl Terms for Feasibility<'_> {
    fn describe(&mut self, structure: &mut Structure) {
        self.model.describe(structure);
        structure.objective_coefficients.fill(0.0);
        structure.squares.clear();
        structure
            .start
            .iter_mut()
            .zip(&self.problem.functions.x)
            .for_each(|(start, &x)| *start = if x.is_finite() { x } else { 0.0 });
        for &row in &self.problem.rows {
            if structure.is_visible_row(row as usize) && !self.rows.contains(&(row as usize)) {
                (structure.row_lower[row as usize], structure.row_upper[row as usize]) =
                    (f64::NEG_INFINITY, f64::INFINITY);
            }
        }
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        self.model.values(x, rows);
        0.0
    }

    fn derivatives(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        self.model.derivatives(x, gradient, jacobian);
        gradient.fill(0.0);
    }

    fn hessian(&mut self, x: &[f64], weights: Weights<'_>, hessian: &mut [f64]) {
        self.model.hessian(x, Weights { objective: 0.0, ..weights }, hessian);
    }

    fn undefined_term(&mut self, _: &[f64]) -> Option<(Target, Vec<usize>)> {
        None
    }
}

fn report(functions: &Functions, parties: &[Party], is_proved: bool) -> Error {
    let structure = &functions.structure;
    let mut findings: Vec<Finding> = parties
        .iter()
        .map(|&party| match party {
            Party::Row(row) => row_finding(functions, row),
            Party::Bound { variable, is_upper } => {
                let (kind, bounds) = if is_upper {
                    (FindingKind::UpperBound, &structure.upper)
                } else {
                    (FindingKind::LowerBound, &structure.lower)
                };
                Finding { name: structure.variable_name(variable), kind, value: bounds[variable] }
            }
        })
        .collect();
    let violation = |finding: &Finding| if finding.kind == FindingKind::Row { finding.value } else { -1.0 };
    sort_by(&mut findings, |a, b| violation(b).total_cmp(&violation(a)));
    let reason = if is_proved {
        "these cannot all hold. They are linear, so that is proved"
    } else {
        "these cannot all hold near the last point. The finding is only local, so another start may do better"
    };
    Error::new(Status::Infeasible, reason, findings).proved(is_proved)
}
