//! The line search along a Newton direction.
//!
//! The direction is Newton's for: minimise φ = f + Σ (y² − μ²)/(2ρ) − τ Σ ln(distance) subject to e = 0, in (w, y).
//! So a filter on θ = ‖e‖₁ and φ judges it.

use super::filter::{Filter, Merit, Reference};
use super::kkt::Kkt;
use super::newton::{Aim, DAMPING, Direction, Newton};
use crate::linalg::{dot, larger, max_norm, smaller};
use crate::method::iterate::{Iterate, Point, Subproblem, Task};
use crate::scaled::{Problem, Side};

const MOST_CORRECTIONS: usize = 4;
/// Second-order corrections go on while each leaves at most this fraction of θ.
const CORRECTION_GAIN: f64 = 0.99;
/// Multiples of a full step that are worth a try. They pay where Newton's method converges only linearly, or δ
/// has shortened the step.
const EXTENSIONS: [f64; 3] = [2.0, 4.0, 8.0];
/// At a multiple root a full step leaves a quarter of θ or more, so this share of it shows a simple one.
const MET_SHARE: f64 = 0.1;
/// z stays within this factor of τ / distance.
const Z_SPREAD: f64 = 1e10;
/// A relative change below this is rounding.
const NEGLIGIBLE: f64 = 10.0 * f64::EPSILON;
/// Even a direction from a nearly singular matrix has shown nothing by this step.
const SMALLEST_STEP: f64 = f64::EPSILON * f64::EPSILON;
/// A full step that worsens θ and φ by less than this may be the victim of their rounding.
pub(super) const NOISE: f64 = 1e-9;
/// Below this, θ may be nothing but the sum of the rows' rounding.
const ROUNDED_THETA: f64 = 1e-8;

/// How hard a search tries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effort {
    FirstTrial,
    Full,
}

/// Σ ln(value), with one logarithm for several values.
fn sum_of_logs(values: &[f64]) -> f64 {
    let log = |chunk: &[f64]| match product(chunk) {
        product if product.is_normal() => product.ln(),
        _ => chunk.iter().map(|value| value.ln()).sum(),
    };
    values.chunks(16).map(log).sum()
}

/// A product whose steps do not all wait for each other.
#[inline(always)]
fn product(values: &[f64]) -> f64 {
    let (pairs, rest) = values.as_chunks();
    pairs.iter().map(|[a, b]| a * b).product::<f64>() * rest.first().unwrap_or(&1.0)
}

/// θ, and φ: the augmented Lagrangian (1.2), with its barrier.
fn merit(point: &Point, subproblem: &Subproblem, sides: &[Side]) -> Merit {
    let (mut theta, mut penalty, mut damping) = (0.0, 0.0, 0.0);
    let rows = point.y.iter().zip(&subproblem.mu).zip(&subproblem.penalised);
    for (((y, mu), on), e) in rows.zip(subproblem.mismatches(point)) {
        theta += e.abs();
        penalty += on * (y - mu) * (y + mu);
    }
    penalty /= 2.0 * subproblem.rho;
    for (side, &distance) in sides.iter().zip(&point.distances) {
        if side.is_alone {
            damping += distance;
        }
    }
    Merit {
        theta,
        phi: point.objective + penalty + subproblem.tau * (DAMPING * damping - sum_of_logs(&point.distances)),
    }
}

/// The slope of φ along `newton.step`.
fn slope(newton: &Newton, iterate: &Iterate, problem: &Problem) -> f64 {
    let step = &newton.step;
    let Iterate { point, subproblem, .. } = iterate;
    let rows = point.y.iter().zip(step.y(problem.n())).zip(&subproblem.penalised);
    let penalty = rows.map(|((y, dy), penalised)| penalised * y * dy).sum::<f64>() / subproblem.rho;
    dot(&iterate.derivatives.gradient, &step.w) + penalty + subproblem.tau * newton.barrier_slope(&problem.sides)
}

/// Whether a step of this length changes w only by rounding.
fn is_negligible(alpha: f64, step: &Direction, point: &Point) -> bool {
    point.w.iter().zip(&step.w).all(|(w, dw)| alpha * dw.abs() <= NEGLIGIBLE * w.abs())
}

/// Whether the direction goes uphill for the sake of a θ that is too small to show a gain, as it does where the
/// multipliers are huge. No trial could then pass the filter, although a direction with no δ is sound.
fn mends_only_rounding(from: &Reference, trial: Merit) -> bool {
    from.slope > 0.0 && from.merit.theta.max(trial.theta) <= ROUNDED_THETA
}

/// Whether a full step has all but removed θ. Twice that step would bring it back, with the signs turned.
fn has_met_rows(from: &Reference, trial: Merit) -> bool {
    from.merit.theta > NOISE && trial.theta < MET_SHARE * from.merit.theta
}

/// Moves each one-sided slack of `trial` to where e = 0, if that is further from its limit. Both θ and φ gain.
fn relax_slacks(trial: &mut Point, subproblem: &Subproblem, problem: &Problem) {
    let n = problem.n();
    let first = problem.sides.partition_point(|side| (side.index as usize) < n);
    for (side, distance) in problem.sides[first..].iter().zip(&mut trial.distances[first..]) {
        let row = side.index as usize - n;
        let slack = trial.rows[row] - subproblem.give(row, trial.y[row]);
        if side.is_alone && side.sign() * (slack - side.limit) > *distance {
            trial.w[n + row] = slack;
            *distance = side.sign() * (slack - side.limit);
        }
    }
}

#[derive(Debug)]
pub(super) struct LineSearch {
    pub trial: Point,
    /// Whether the last trial of the last search was undefined.
    pub met_undefined: bool,
    /// The best trial so far, while a longer step is tried. Between searches, the other kinds of step try their points here.
    pub runner_up: Point,
    /// What a second-order correction puts in the place of e.
    corrected_mismatch: Vec<f64>,
    filter: Filter,
    /// Whether it may go beyond a full step.
    pub may_extend: bool,
}

impl LineSearch {
    pub fn new(problem: &Problem) -> Self {
        Self {
            trial: Point::new(problem),
            met_undefined: false,
            runner_up: Point::reserved(problem),
            corrected_mismatch: Vec::with_capacity(problem.m()),
            filter: Filter::default(),
            may_extend: true,
        }
    }

    /// Gives the filter its scale.
    pub fn open(&mut self, iterate: &Iterate) {
        self.filter.start(iterate.point.infeasibilities().map(f64::abs).sum(), iterate.point.y.len());
    }

    /// Moves along `newton.step`, and returns the length of the step if it finds one.
    pub fn run(
        &mut self,
        effort: Effort,
        newton: &mut Newton,
        kkt: &mut Kkt,
        iterate: &mut Iterate,
        task: &mut dyn Task,
    ) -> Option<f64> {
        self.filter.follow(iterate.subproblem.revision);
        let from = Reference {
            merit: merit(&iterate.point, &iterate.subproblem, &task.problem().sides),
            slope: slope(newton, iterate, task.problem()),
        };
        if !from.slope.is_finite() {
            return None;
        }
        let longest = newton.step.primal_step();
        let mut alpha = longest;
        loop {
            let tried = self.try_step(alpha, &newton.step, iterate, task);
            self.met_undefined = tried.is_none();
            if let Some(merit) = tried {
                let is_beyond_filter = effort == Effort::Full && kkt.shift == 0.0 && mends_only_rounding(&from, merit);
                if self.accepts(&from, alpha, merit, &newton.step, iterate) || is_beyond_filter {
                    let length = if alpha == 1.0 && self.may_extend && !has_met_rows(&from, merit) {
                        self.extend(merit, &newton.step, iterate, task)
                    } else {
                        alpha
                    };
                    if self.accept(&newton.step, iterate, task) {
                        self.filter.record(&from, alpha);
                        return Some(length);
                    }
                } else if alpha == longest && effort == Effort::Full {
                    if merit.theta >= from.merit.theta
                        && merit.theta > NOISE
                        && let Some(length) = self.correct(&from, newton, kkt, iterate, task)
                    {
                        self.filter.record(&from, alpha);
                        return Some(length);
                    }
                    if self.accept_through_noise(&from, merit, &newton.step, iterate, task) {
                        return Some(alpha);
                    }
                }
            }
            alpha /= 2.0;
            if effort == Effort::FirstTrial
                || alpha < self.filter.smallest_step(&from).max(SMALLEST_STEP)
                || is_negligible(alpha, &newton.step, &iterate.point)
            {
                return None;
            }
        }
    }

    /// The filter takes any fall of φ, however far it leads from the rows. So a trial that goes far from them must also
    /// lower the Lagrangian, with the multipliers of the full step.
    fn accepts(&self, from: &Reference, alpha: f64, merit: Merit, step: &Direction, iterate: &Iterate) -> bool {
        let price = || -> f64 {
            let changes = iterate.subproblem.mismatches(&self.trial).zip(&iterate.mismatch);
            let multipliers = iterate.point.y.iter().zip(step.y(iterate.point.x().len()));
            changes.zip(multipliers).map(|((after, before), (y, dy))| (y + dy) * (after - before)).sum()
        };
        self.filter.accepts(from, alpha, merit)
            && (merit.theta <= from.merit.theta.max(1.0) || merit.phi + price() <= from.merit.phi)
    }

    /// Puts `trial` at `alpha` along `step`. `None` where a function is not finite.
    fn try_step(&mut self, alpha: f64, step: &Direction, iterate: &Iterate, task: &mut dyn Task) -> Option<Merit> {
        let (point, trial) = (&iterate.point, &mut self.trial);
        trial.step_from(point, alpha, &step.w, step.y(point.x().len()));
        trial.keep_inside(&task.problem().sides);
        if !(max_norm(&trial.w).is_finite() && trial.evaluate(task)) {
            return None;
        }
        let merit = merit(trial, &iterate.subproblem, &task.problem().sides);
        (merit.theta.is_finite() && merit.phi.is_finite()).then_some(merit)
    }

    /// Tries longer steps while θ or φ improves and the other does not worsen. Leaves the best in `trial`.
    fn extend(&mut self, mut best: Merit, step: &Direction, iterate: &Iterate, task: &mut dyn Task) -> f64 {
        let mut length = 1.0;
        for longer in EXTENSIONS {
            if longer > step.primal_room {
                break;
            }
            std::mem::swap(&mut self.trial, &mut self.runner_up);
            let is_better = |merit: &Merit| {
                let gains = merit.theta < 0.9 * best.theta || merit.phi < best.phi - 10.0 * NEGLIGIBLE * best.phi.abs();
                gains && merit.theta <= best.theta && merit.phi <= best.phi
            };
            let Some(merit) = self.try_step(longer, step, iterate, task).filter(is_better) else {
                std::mem::swap(&mut self.trial, &mut self.runner_up);
                break;
            };
            best = merit;
            length = longer;
        }
        length
    }

    /// Second-order corrections: new directions that allow for the rows' curvature, as `trial` shows it.
    fn correct(
        &mut self,
        from: &Reference,
        newton: &mut Newton,
        kkt: &mut Kkt,
        iterate: &mut Iterate,
        task: &mut dyn Task,
    ) -> Option<f64> {
        let alpha = newton.step.primal_step();
        let reach = max_norm(&newton.step.w[..iterate.point.x().len()]);
        newton.swap();
        self.corrected_mismatch.clone_from(&iterate.mismatch);
        let mut length = alpha;
        let mut theta = f64::INFINITY;
        for _ in 0..MOST_CORRECTIONS {
            let at_trial = iterate.subproblem.mismatches(&self.trial);
            self.corrected_mismatch.iter_mut().zip(at_trial).for_each(|(e, at_trial)| *e = length * *e + at_trial);
            newton.estimate_for(&self.corrected_mismatch, Aim::Centre, kkt, iterate, task.problem());
            newton.refine(kkt, iterate, task.problem());
            // Far from the rows' linear model, the outcome is no correction but another step, and may point anywhere.
            let changes = newton.step.w.iter().zip(&newton.spare.w).map(|(corrected, plain)| (corrected - plain).abs());
            if changes.take(iterate.point.x().len()).fold(0.0, f64::max) > reach {
                break;
            }
            length = newton.step.primal_step();
            let Some(merit) = self.try_step(length, &newton.step, iterate, task) else { break };
            if self.accepts(from, alpha, merit, &newton.step, iterate) && self.accept(&newton.step, iterate, task) {
                return Some(length);
            }
            if merit.theta > CORRECTION_GAIN * theta {
                break;
            }
            theta = merit.theta;
        }
        newton.swap();
        None
    }

    /// Takes the longest step, which the filter refused for a merit that is only noise, if it lowers the error.
    fn accept_through_noise(
        &mut self,
        from: &Reference,
        merit: Merit,
        step: &Direction,
        iterate: &mut Iterate,
        task: &mut dyn Task,
    ) -> bool {
        let Merit { theta, phi } = from.merit;
        if merit.theta > theta + NOISE || merit.phi > phi + NOISE * phi.abs().max(1.0) {
            return false;
        }
        let before = iterate.subproblem_error(task.problem());
        if self.try_step(step.primal_step(), step, iterate, task).is_none() || !self.accept(step, iterate, task) {
            return false;
        }
        let is_better = iterate.subproblem_error(task.problem()) <= 0.9 * before;
        if !is_better {
            iterate.retreat(&mut self.trial, task);
            iterate.measure(task.problem());
        }
        is_better
    }

    /// Makes `trial` the point, unless its derivatives are not finite.
    fn accept(&mut self, step: &Direction, iterate: &mut Iterate, task: &mut dyn Task) -> bool {
        let (trial, tau) = (&mut self.trial, iterate.subproblem.tau);
        relax_slacks(trial, &iterate.subproblem, task.problem());
        trial.z.clear();
        trial.z.extend(iterate.point.z.iter().zip(&step.z).zip(&trial.distances).map(|((z, dz), distance)| {
            let centre = tau / distance;
            smaller(larger(centre * (1.0 / Z_SPREAD), z + step.dual_step * dz), centre * Z_SPREAD)
        }));
        let has_moved = iterate.advance(trial, task);
        if has_moved {
            iterate.measure(task.problem());
        }
        has_moved
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::method::fixture::Quadratic;
    use crate::method::step::Barrier;
    use crate::model::RowKind;

    #[test]
    fn a_step_uphill_that_only_mends_rounding_passes_any_filter() {
        let model = Quadratic { slopes: [1e6; 2], sum: Some((RowKind::Linear, [1e-10; 2])), ..Quadratic::default() };
        model.at([0.0; 2], -1e6, |it, steps, task| {
            let filter = &mut steps.interior.search.filter;
            filter.follow(it.subproblem.revision);
            filter.record(&Reference { merit: Merit { theta: 0.0, phi: -1.0 }, slope: 0.0 }, 1.0);
            assert!(steps.barrier_step(Barrier::Monotone, 0.0, it, task));
            assert!(it.point.objective > 0.0);
        });
    }
}
