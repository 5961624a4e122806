//! The derivative of an answer along a change of data, from the KKT matrix at that answer.
//!
//! The optimality conditions F(x, y, t) = 0 give K · d(x, y)/dt = −∂F/∂t. A change of data is any Rust code, so only
//! ∂F/∂t, at the fixed answer, is a difference quotient: a central one, extrapolated, with a check of its error.

use super::{Analysis, Answer};
use crate::linalg::{NONE, dot, max_norm};
use crate::method::{Held, Inertia};
use crate::model::{Functions, Terms};
use crate::scaled::{Flat, Presolve};

/// A weak row that moves slower than this, relative to the rest, stays where it is.
const STILL: f64 = 1e-7;

/// F for one value of t, in the model's numbering and in scaled units: the objective; then for each variable its
/// value, its reduced gradient, and the coefficient of the row that bounds it; then each row's distance to its limit.
pub(crate) type Sample = Vec<f64>;

/// The memory in which changed copies of the model are described. It outlasts an answer.
#[derive(Debug, Default)]
pub(crate) struct Scratch {
    functions: Functions,
    presolve: Presolve,
    /// Whether its patterns are known to be those of the answer.
    pub is_alike: bool,
}

/// Where a sample evaluates the variables that a bound holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum HeldAt {
    /// At the answer. [`add_moves`] then adds the effect of their moves exactly, which keeps F linear in more data.
    Answer,
    /// At their changed bounds, where the model is sure to be defined.
    Bounds,
}

/// The answer, with the duals of kept rows alone, and for each variable the bound that holds it.
#[derive(Debug)]
pub(crate) struct Base {
    flat: Flat,
    held: Vec<Held>,
    /// For each kept row, the limit that it is at.
    row_held: Vec<Held>,
    /// The sample of the model itself.
    pub centre: Option<Sample>,
}

impl Base {
    #[inline]
    pub fn new(analysis: &Analysis, answer: &mut Answer<'_>) -> Self {
        let problem = &mut answer.problem;
        problem.move_to(answer.iterate.point.x());
        let mut flat = Flat { x: problem.functions.x.clone(), ..Flat::default() };
        flat.resize(flat.x.len(), problem.functions.rows.len());
        for (i, y) in answer.iterate.point.y.iter().enumerate() {
            flat.duals[problem.rows[i] as usize] = -y * problem.scales.rows[i] / problem.scales.objective;
        }
        problem.functions.reduced_gradient(&flat.duals, &mut flat.bound_duals);
        let pushed_on =
            |reduced: &f64| if reduced * problem.scales.objective >= 0.0 { Held::Lower } else { Held::Upper };
        let mut held: Vec<Held> = flat.bound_duals.iter().map(pushed_on).collect();
        problem.variables.iter().zip(&analysis.strong).for_each(|(&j, &strong)| held[j as usize] = strong);
        let mut row_held = analysis.strong[problem.n()..].to_vec();
        for &(index, side) in &analysis.weak {
            match index.checked_sub(problem.n()) {
                // The bound moves the variable here, and the step that follows frees it again.
                None => held[problem.variables[index] as usize] = side,
                Some(row) => row_held[row] = side,
            }
        }
        Self { flat, held, row_held, centre: None }
    }
}

/// Why the answer has no derivative along any change, if that is so.
#[inline]
pub(crate) fn obstacle(analysis: &Analysis, answer: &mut Answer<'_>, terms: &mut dyn Terms) -> Option<String> {
    let structure = &answer.problem.functions.structure;
    if !analysis.dependent.is_empty() {
        let names = crate::base::list(analysis.dependent.iter().map(|party| party.name(structure)));
        Some(format!("the duals need not be unique, because these active rows are dependent: {names}"))
    } else {
        analysis
            .lowest
            .as_ref()
            .filter(|lowest| !lowest.is_steady(answer, terms))
            .map(|_| "the solution need not be unique, because the objective is flat along the active rows".to_owned())
    }
}

/// Evaluates F for a changed copy of the model. `None` if that is invalid, or has another structure.
#[inline]
pub(crate) fn sample(
    answer: &Answer<'_>,
    base: &Base,
    terms: &mut dyn Terms,
    scratch: &mut Scratch,
    held_at: HeldAt,
) -> Option<Sample> {
    let (problem, Scratch { functions, presolve, is_alike }) = (&answer.problem, scratch);
    let (own, was_alike) = (&problem.functions, std::mem::take(is_alike));
    let changes = functions.describe(terms).ok()?;
    *is_alike = (was_alike && !changes.patterns)
        || (functions.visible_variables == own.visible_variables
            && functions.rows.len() == own.rows.len()
            && functions.jacobian_entries().eq(own.jacobian_entries()));
    is_alike.then(|| presolve.run(&functions.structure))?;
    let mut coefficients = vec![1.0; functions.x.len()];
    for (j, &held) in base.held.iter().enumerate() {
        let structure = &functions.structure;
        functions.x[j] = match (held, problem.presolve.sources[j][usize::from(held == Held::Upper)]) {
            (Held::Free, _) => base.flat.x[j].clamp(structure.lower[j], structure.upper[j]),
            (Held::Lower, NONE) => structure.lower[j],
            (Held::Upper, NONE) => structure.upper[j],
            (_, row) => {
                let ((lower, upper), slope) = (structure.limits(row as usize), presolve.slopes[row as usize]);
                coefficients[j] = slope / problem.presolve.slopes[row as usize];
                (if (slope > 0.0) == (held == Held::Lower) { lower } else { upper }) / slope
            }
        };
    }
    let places = (held_at == HeldAt::Answer).then(|| std::mem::replace(&mut functions.x, base.flat.x.clone()));
    let mut sample = vec![problem.scales.objective * functions.evaluate(terms)];
    functions.differentiate(terms);
    let mut reduced = vec![0.0; functions.x.len()];
    functions.reduced_gradient(&base.flat.duals, &mut reduced);
    let place =
        |j: usize| places.as_ref().filter(|_| base.held[j] != Held::Free).map_or(functions.x[j], |places| places[j]);
    sample.extend(
        (0..functions.x.len())
            .map(place)
            .chain(reduced.iter().map(|slope| slope * problem.scales.objective))
            .chain(coefficients),
    );
    sample.extend(problem.rows.iter().zip(&base.row_held).zip(&problem.scales.rows).map(|((&row, held), scale)| {
        let is_definition = functions.structure.is_definition(row as usize);
        let limit = held.limit(functions.structure.limits(row as usize).into()).filter(|_| !is_definition);
        limit.map_or(0.0, |limit| scale * (functions.rows[row as usize] - limit))
    }));
    max_norm(&sample).is_finite().then_some(sample)
}

/// Adds to `rates` what the moves of the held variables do to F, after samples at [`HeldAt::Answer`].
#[inline]
pub(crate) fn add_moves(answer: &Answer<'_>, base: &Base, mut rates: Vec<f64>) -> Option<Vec<f64>> {
    let (problem, functions, count) = (&answer.problem, &answer.problem.functions, base.held.len());
    let structure = &functions.structure;
    let moves: Vec<f64> = (0..count).map(|j| if base.held[j] == Held::Free { 0.0 } else { rates[1 + j] }).collect();
    if moves.iter().all(|&rate| rate == 0.0) {
        return Some(rates);
    }
    // A derivative by a variable that stays may be infinite.
    let along = |slope: f64, j: usize| if moves[j] == 0.0 { 0.0 } else { slope * moves[j] };
    rates[0] += problem.scales.objective * (0..count).map(|j| along(functions.gradient[j], j)).sum::<f64>();
    for (&[i, j], &entry) in structure.hessian_entries.iter().zip(&functions.hessian) {
        rates[1 + count + i as usize] += along(entry, j as usize);
        rates[1 + count + j as usize] += if i == j { 0.0 } else { along(entry, i as usize) };
    }
    let mut rows = vec![0.0; functions.rows.len()];
    for (&[row, j], &slope) in structure.jacobian_entries.iter().zip(&functions.jacobian) {
        rows[row as usize] += along(slope, j as usize);
    }
    structure.linear_entries.for_each(&structure.coefficients, |row, j, slope| rows[row] += along(slope, j));
    for (i, rate) in rates[1 + 3 * count..].iter_mut().enumerate().filter(|&(i, _)| base.row_held[i] != Held::Free) {
        *rate += problem.scales.rows[i] * rows[problem.rows[i] as usize];
    }
    max_norm(&rates).is_finite().then_some(rates)
}

/// The derivatives of the objective, and of the variables and duals, given `rates`, which is ∂F/∂t.
#[inline]
pub(crate) fn slopes(
    analysis: &mut Analysis,
    (answer, base): (&mut Answer<'_>, &Base),
    rates: &[f64],
) -> Result<(f64, Flat), String> {
    if !analysis.is_factored {
        analysis.hold(answer, 0);
        analysis.is_factored = answer.steps.kkt.factor_shifted(&answer.steps.active.values, 0.0) == Inertia::Right;
        if !analysis.is_factored {
            return Err("the optimality conditions are singular at the solution".to_owned());
        }
    }
    let (n, count) = (answer.problem.n(), base.held.len());
    let (moves, rest) = rates[1..].split_at(count);
    let (reduced, rest) = rest.split_at(count);
    let (coefficients, rows) = rest.split_at(count);
    let lines = answer
        .problem
        .variables
        .iter()
        .zip(&answer.problem.scales.variables)
        .map(|(&j, unit)| reduced[j as usize] * unit)
        .chain(rows.iter().copied());
    for (line, rate) in lines.enumerate() {
        answer.steps.active.rhs[line] = if answer.steps.active.is_blank(line, n) { 0.0 } else { -rate };
    }
    answer.solve_blanked();

    let (problem, step) = (&answer.problem, &answer.steps.active.step);
    let still = STILL * max_norm(step).max(max_norm(rates));
    for (&(index, held), party) in analysis.weak.iter().zip(&analysis.weakly_active) {
        let own = index.checked_sub(n).map_or(0.0, |row| if held == Held::Lower { rows[row] } else { -rows[row] });
        if (own + Analysis::departure(answer, (index, held), step)).abs() > still {
            let name = party.name(&problem.functions.structure);
            return Err(format!(
                "{name} is active with a zero dual, so the solution has a kink: it binds on one side only"
            ));
        }
    }

    let (functions, scale) = (&problem.functions, problem.scales.objective);
    let mut flat = Flat { x: vec![0.0; count], duals: vec![0.0; functions.rows.len()], bound_duals: reduced.to_vec() };
    for ((&j, dx), unit) in problem.variables.iter().zip(step).zip(&problem.scales.variables) {
        flat.x[j as usize] = dx * unit;
    }
    for (&[i, j], entry) in
        functions.structure.hessian_entries.iter().zip(&functions.hessian).filter(|(_, entry)| entry.is_finite())
    {
        flat.bound_duals[i as usize] += entry * flat.x[j as usize];
        flat.bound_duals[j as usize] += if i == j { 0.0 } else { entry * flat.x[i as usize] };
    }
    flat.bound_duals.iter_mut().for_each(|rate| *rate /= scale);
    flat.x.iter_mut().zip(moves).for_each(|(dx, moved)| *dx += moved);
    for (i, dy) in step[n..].iter().enumerate() {
        flat.duals[problem.rows[i] as usize] = -dy * problem.scales.rows[i] / scale;
    }
    functions.subtract_rows(&flat.duals, &mut flat.bound_duals);
    for (j, &held) in base.held.iter().enumerate() {
        match (held, problem.presolve.sources[j][usize::from(held == Held::Upper)]) {
            (Held::Free, _) => flat.bound_duals[j] = 0.0,
            (_, NONE) => {}
            (_, row) => {
                let rate = std::mem::take(&mut flat.bound_duals[j]) - base.flat.bound_duals[j] * coefficients[j];
                flat.duals[row as usize] = rate / problem.presolve.slopes[row as usize];
            }
        }
    }
    Ok(((rates[0] + dot(&answer.iterate.derivatives.gradient, step)) / scale, flat))
}
