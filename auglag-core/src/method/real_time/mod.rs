//! The real-time iteration (Diehl, Bock and Schlöder, SIAM J. Control Optim. 43(5), 2005): one linearisation, its
//! quadratic programme, and the whole of that step.
//!
//! ```text
//! pace.rs        what repeated steps on the same data do next
//! programme.rs   the quadratic programme, and the order in which the two methods below try it
//! active_set.rs  from the last plan's active set. One factorisation mostly does.
//! interior.rs    from nothing, and with elastic rows, so that there always is an answer
//! ```

mod active_set;
mod interior;
mod pace;
mod programme;

pub(crate) use pace::Pace;

use auglag_expr::Residuals;

use super::iterate::{Iterate, Original};
use super::start::{Origin, Scaling, Starter, take_duals};
use super::step::{Held, Steps};
use super::termination::Stall;
use crate::linalg::{Banded, dot, larger, max_norm, smaller};
use crate::scaled::{Flat, Problem, Role, set_horizon};
use programme::Programme;

/// A variable this near to a bound, relative to its size, is first guessed to stay there.
const ON_BOUND: f64 = 1e-6;
/// No step is longer than this many times the point. Only a programme that is unbounded asks for more.
const LONGEST_STEP: f64 = 100.0;
/// A step to where the model is undefined is halved, at most this often.
const MOST_HALVINGS: usize = 10;
/// The curvature along a shorter step is lost in rounding.
const MEASURABLE: f64 = 1e-5;
/// With a curvature of the rows above this share of the objective's, a step that leaves it out overshoots badly.
const NEGLIGIBLE: f64 = 0.5;

/// What one step did.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stride {
    /// The largest change that the programme asked of a variable, relative to that variable's size.
    pub length: f64,
    /// Whether the linearised rows could not hold.
    pub is_relaxed: bool,
    pub objective: f64,
}

#[derive(Debug)]
pub(super) struct RealTime {
    /// Room for the programme's vectors. A solver that takes no step never touches it.
    memory: Vec<f64>,
    banded: Option<Box<Banded>>,
    /// How many of the model's Jacobian entries hold all that are by a fixed variable. Mostly those of the first stage.
    fixed_reach: Option<usize>,
    /// Whether the next Hessian includes the rows'. Else it is the objective's alone, as in Gauss-Newton.
    /// It is unknown until a step has measured their curvature.
    pub needs_curved_rows: Option<bool>,
}

impl RealTime {
    pub fn new(problem: &Problem, iterate: &Iterate) -> Self {
        Self {
            memory: Vec::with_capacity(programme::VECTORS * (problem.n() + problem.m())),
            banded: Banded::new(&iterate.derivatives.pattern, problem.n()),
            fixed_reach: None,
            needs_curved_rows: None,
        }
    }

    /// Moves `plan` by one step, and leaves the model evaluated there. After an error the plan is as it was.
    pub fn step(
        &mut self,
        plan: &mut Flat,
        (starter, iterate, steps): (&mut Starter, &mut Iterate, &mut Steps),
        original: &mut Original<'_>,
    ) -> Result<Stride, Stall> {
        steps.begin(false);
        if !(starter.has_scaled && linearise(plan, iterate, original)) {
            starter.keep_warm_start(plan, original.problem);
            starter.start(Origin::Warm, Scaling::Best, iterate, &mut steps.kkt, original)?;
        }
        let (n, held) = (original.problem.n(), &mut steps.active.held);
        guess_held(held, iterate, original.problem);
        let mut has_curved_rows = self.curve(iterate, original);
        let mut may_fit = match original.problem.functions.structure.residuals() {
            Some(Residuals::Curved) => true,
            Some(Residuals::Affine) => !has_curved_rows,
            _ => false,
        };

        let Iterate { point, derivatives, .. } = iterate;
        let (programme, is_relaxed) = loop {
            let problem = &mut *original.problem;
            let mut programme = Programme::new(&mut self.memory, derivatives, &mut steps.kkt, held, point, problem);
            programme.offer(self.banded.as_deref_mut());
            if let Some(is_relaxed) = programme.solve(problem, max_norm(point.x()), !may_fit) {
                break (programme, is_relaxed);
            }
            // The Gauss-Newton Hessian of a fit is convex, and a better guide than one that a shift has made so.
            if !(std::mem::take(&mut may_fit) && problem.gauss_newton(original.terms, point.x(), derivatives)) {
                return Err(Stall::NoStep);
            }
            has_curved_rows = false;
        };
        let Programme { held, solution, response, rhs: before, derivatives, shifts, .. } = programme;
        if !max_norm(solution).is_finite() {
            return Err(Stall::NoStep);
        }
        let (step, y) = solution.split_at(n);
        let length = step.iter().zip(point.x()).map(|(d, x)| d.abs() / larger(1.0, x.abs())).fold(0.0, larger);

        before[..n].copy_from_slice(point.x());
        before[n..].copy_from_slice(&point.rows);
        let longest = (LONGEST_STEP * max_norm(point.x()).max(1.0) / max_norm(step)).min(1.0);
        let mut shares = (0..=MOST_HALVINGS).map(|halvings| longest / f64::from(1 << halvings)).chain([0.0]);
        let share = shares.find(|&share| {
            let moves = before.iter().zip(step).map(|(x, d)| x + share * d);
            for (((x, moved), &bounds), held) in point.w.iter_mut().zip(moves).zip(&original.problem.bounds).zip(&*held)
            {
                *x = held.limit(bounds).filter(|_| share == 1.0).unwrap_or(within(moved, bounds));
            }
            point.evaluate(original)
        });
        let problem = &mut *original.problem;

        if share.ok_or(Stall::Undefined)? == 1.0 && length > MEASURABLE && !is_relaxed {
            // What the rows miss of their linearisation shows their curvature along the step, at no cost.
            let misses = (0..problem.m()).filter(|&i| problem.roles[i] != Role::Definition);
            let of_rows = 2.0 * misses.map(|i| y[i] * (point.rows[i] - before[n + i] + response[n + i])).sum::<f64>();
            let balance = step.iter().zip(&*response).zip(&*shifts).map(|((d, push), shift)| d * (push + shift * d));
            let modelled = dot(y, &response[n..]) - balance.sum::<f64>() - dot(step, &derivatives.gradient);
            let of_objective = if has_curved_rows { modelled - of_rows } else { modelled };
            self.needs_curved_rows = Some(of_rows > NEGLIGIBLE * of_objective.max(0.0));
        } else if longest < 1.0 {
            self.needs_curved_rows = Some(true);
        }
        // The multipliers of rows that cannot hold say nothing of the next sample.
        if is_relaxed {
            solution[n..].fill(0.0);
            response.fill(0.0);
        }
        let pushes = held.iter().zip(&response[..n]).map(|(&held, &push)| if held == Held::Free { 0.0 } else { push });
        let reach = *self.fixed_reach.get_or_insert_with(|| {
            let mut entries = problem.functions.structure.jacobian_entries.iter();
            entries.rposition(|&[_, variable]| problem.presolve.is_fixed(variable as usize)).map_or(0, |last| last + 1)
        });
        problem.unscale_estimates(&solution[n..], pushes, reach, plan);
        Ok(Stride { length, is_relaxed, objective: point.objective / problem.scales.objective })
    }

    /// Evaluates the Hessian, and says whether it includes the rows'.
    fn curve(&mut self, iterate: &mut Iterate, original: &mut Original<'_>) -> bool {
        let mut curve = |iterate: &mut Iterate| {
            if !original.problem.definitions.is_empty() {
                original.problem.lagrangian_gradient(
                    &iterate.derivatives,
                    &mut iterate.point.y,
                    &mut iterate.lagrangian,
                );
            }
            iterate.curve(original);
        };
        if self.needs_curved_rows != Some(true) {
            // The last solve has left its whole Hessian, which stands in for a measurement.
            let whole = self.needs_curved_rows.is_none().then(|| max_norm(iterate.derivatives.hessian()));
            iterate.subproblem.mu.fill(0.0);
            std::mem::swap(&mut iterate.point.y, &mut iterate.subproblem.mu);
            curve(iterate);
            if !whole.is_some_and(|whole| NEGLIGIBLE * whole > max_norm(iterate.derivatives.hessian())) {
                self.needs_curved_rows = Some(false);
                return false;
            }
            std::mem::swap(&mut iterate.point.y, &mut iterate.subproblem.mu);
        }
        self.needs_curved_rows = Some(true);
        curve(iterate);
        true
    }
}

#[inline]
fn within(value: f64, [lower, upper]: [f64; 2]) -> f64 {
    smaller(larger(lower, value), upper)
}

/// Evaluates the functions and their first derivatives at the plan, in the scales of the last solve. Says whether they
/// are finite.
fn linearise(plan: &Flat, iterate: &mut Iterate, original: &mut Original<'_>) -> bool {
    let problem = &mut *original.problem;
    set_horizon(problem, f64::INFINITY);
    problem.place_fixed_variables();
    for (j, (&variable, unit)) in problem.variables.iter().zip(&problem.scales.variables).enumerate() {
        let (given, scale) = (plan.x[variable as usize], unit.recip());
        problem.bounds[j] = problem.presolve.bounds[variable as usize].map(|bound| bound * scale);
        let given = if given.is_finite() { given } else { problem.functions.structure.start[variable as usize] };
        iterate.point.w[j] = within(given * scale, problem.bounds[j]);
    }
    let n = problem.n();
    for (i, (&row, &scale)) in problem.rows.iter().zip(&problem.scales.rows).enumerate() {
        let (lower, upper) = problem.functions.structure.limits(row as usize);
        problem.bounds[n + i] = [lower * scale, upper * scale];
    }
    problem.definitions.iter().for_each(|&(_, row)| problem.bounds[n + row] = [0.0; 2]);
    take_duals(problem.rows.iter().map(|&row| plan.duals[row as usize]), &mut iterate.point.y, problem);
    iterate.evaluate(original)
}

/// Holds each variable that lies on a bound, and each row that is pushed on harder than it is far from its limit.
fn guess_held(held: &mut [Held], Iterate { point, .. }: &Iterate, problem: &Problem) {
    let guess = |value: f64, reach: [f64; 2], [lower, upper]: [f64; 2]| {
        let (below, above) = (value - lower, upper - value);
        if lower == upper || (below < reach[0] && below <= above) {
            Held::Lower
        } else if above < reach[1] && above < below {
            Held::Upper
        } else {
            Held::Free
        }
    };
    let ((of_variables, of_rows), (bounds, limits)) =
        (held.split_at_mut(problem.n()), problem.bounds.split_at(problem.n()));
    for ((held, &x), &bounds) in of_variables.iter_mut().zip(point.x()).zip(bounds) {
        *held = guess(x, [ON_BOUND * larger(1.0, x.abs()); 2], bounds);
    }
    for (((held, &value), &y), &limits) in of_rows.iter_mut().zip(&point.rows).zip(&point.y).zip(limits) {
        *held = guess(value, [-y, y], limits);
    }
}
