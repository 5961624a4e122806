//! Newton steps on the subproblem itself, with no barrier: each bound and row is either held at its limit or free.
//!
//! They converge only from nearby, but then fast and exactly, also where a row is active with a zero multiplier. They
//! use the barrier's matrix and order, with the lines of held variables and of free rows blanked.

use super::kkt::{Inertia, Kkt, residual};
use crate::linalg::max_norm;
use crate::method::iterate::{Iterate, Point, Task};
use crate::scaled::{Derivatives, Problem};

/// So stiff that one step all but meets the rows, yet finite, so that dependent rows do no harm.
pub(crate) const ACTIVE_SET_PENALTY: f64 = 1e12;
/// How often one step may change its guess of the held set.
const MOST_GUESSES: usize = 8;
/// Guesses that need ever more changes, and more than this many, are not settling.
const FEW_CHANGES: usize = 4;
/// A limit or a sign must be broken by more than this to change the guess, or rounding could make it cycle.
const GUESS_MARGIN: f64 = 1e-13;
/// A δ that picks one of many equally good points, yet hides no saddle. It is relative to the Hessian.
const FLAT_SHIFT: f64 = 1e-9;
/// A linear system with a larger relative residual has no solution: the held rows contradict each other.
const INCONSISTENT: f64 = 1e-4;

/// Where an element of w is held. An equality is always at `Lower`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Held {
    Lower,
    Upper,
    Free,
}

impl Held {
    pub fn limit(self, [lower, upper]: [f64; 2]) -> Option<f64> {
        match self {
            Self::Lower => Some(lower),
            Self::Upper => Some(upper),
            Self::Free => None,
        }
    }
}

#[derive(Debug)]
pub(crate) struct ActiveSet {
    pub held: Vec<Held>,
    /// The derivatives, with the blanked lines.
    pub values: Vec<f64>,
    pub rhs: Vec<f64>,
    /// (dx, dy).
    pub step: Vec<f64>,
    /// The part of the step that the held set dictates, and the right-hand side before that part is taken out.
    known: Vec<f64>,
    wanted: Vec<f64>,
    /// Minus the change that the step makes in the Lagrangian's gradient, and in each row.
    response: Vec<f64>,
    zeros: Vec<f64>,
}

impl ActiveSet {
    /// The vectors get their lengths with the first matrix, so a cold solve never touches their memory.
    pub fn new(derivatives: &Derivatives) -> Self {
        let room = || Vec::with_capacity(derivatives.pattern.lines());
        Self {
            held: vec![Held::Free; derivatives.pattern.lines()],
            values: Vec::with_capacity(derivatives.values.len()),
            rhs: room(),
            step: room(),
            known: room(),
            wanted: room(),
            response: room(),
            zeros: room(),
        }
    }

    /// Whether a line of the matrix is blanked: that of a held variable, or of a free row.
    pub fn is_blank(&self, line: usize, n: usize) -> bool {
        (self.held[line] == Held::Free) == (line >= n)
    }

    pub fn hold_equalities(&mut self, problem: &Problem) {
        for (held, [lower, upper]) in self.held.iter_mut().zip(&problem.bounds) {
            *held = if lower == upper { Held::Lower } else { Held::Free };
        }
    }

    /// Holds whatever is pushed on harder than it is far from its limit.
    pub fn guess(&mut self, iterate: &Iterate, problem: &Problem) {
        for (index, (held, &[lower, upper])) in self.held.iter_mut().zip(&problem.bounds).enumerate() {
            let (value, multiplier) = iterate.value_and_multiplier(index);
            // In a narrow range, a strong push must not carry a value across to the far limit.
            let multiplier = multiplier.clamp((lower - upper) / 2.0, (upper - lower) / 2.0);
            *held = if lower == upper || value - lower < -multiplier {
                Held::Lower
            } else if upper - value < multiplier {
                Held::Upper
            } else {
                Held::Free
            };
        }
    }

    /// Writes the matrix for the held set, with `softness` in D on each row in the penalty.
    pub fn blank_matrix(&mut self, softness: f64, kkt: &mut Kkt, iterate: &Iterate) {
        let (n, (pattern, values)) = (iterate.point.x().len(), iterate.derivatives.matrix());
        self.values.resize(values.len(), 0.0);
        for vector in
            [&mut self.rhs, &mut self.step, &mut self.known, &mut self.wanted, &mut self.response, &mut self.zeros]
        {
            vector.resize(self.held.len(), 0.0);
        }
        for line in 0..self.held.len() {
            let (slots, is_blank) = (pattern.slots(line), self.is_blank(line, n));
            let entries = pattern.line(line).iter().zip(&values[slots.clone()]);
            for (kept, (&j, &value)) in self.values[slots].iter_mut().zip(entries) {
                *kept = if is_blank || self.held[j as usize] != Held::Free { 0.0 } else { value };
            }
            kkt.diagonal[line] = match (line.checked_sub(n), is_blank) {
                (None, true) => 1.0,
                (None, false) => 0.0,
                (Some(_), true) => -1.0,
                (Some(row), false) => -softness * iterate.subproblem.penalised[row].floor(),
            };
        }
    }

    /// Solves the blanked system for `rhs`, into `step`. Returns the relative residual.
    pub fn solve_blanked(&mut self, kkt: &mut Kkt, derivatives: &Derivatives) -> f64 {
        kkt.solve((&derivatives.pattern, &self.values), &self.rhs, &mut self.step)
    }

    /// Finds a `step` that agrees with the held set, which it corrects. Says whether there is one.
    pub(super) fn find_step(&mut self, kkt: &mut Kkt, iterate: &Iterate, problem: &Problem) -> bool {
        let mut last_changes = usize::MAX;
        for _ in 0..MOST_GUESSES {
            if !self.solve_for_held(kkt, iterate, problem) {
                break;
            }
            match self.correct_held(iterate, problem) {
                0 => return true,
                changes if changes > last_changes.max(FEW_CHANGES) => break,
                changes => last_changes = changes,
            }
        }
        false
    }

    /// Finds a `step` on the last factors, and says whether it agrees with the held set.
    pub(super) fn find_chord(&mut self, kkt: &mut Kkt, iterate: &Iterate, problem: &Problem) -> bool {
        self.set_right_hand_side(kkt, iterate, problem);
        self.step.copy_from_slice(&self.rhs);
        kkt.solve_roughly(&mut self.step);
        self.correct_held(iterate, problem) == 0
    }

    fn set_right_hand_side(&mut self, kkt: &Kkt, iterate: &Iterate, problem: &Problem) {
        let n = problem.n();
        // A held variable goes to its bound, and a free row's multiplier to zero. The rest follows from those.
        for (index, &bounds) in problem.bounds.iter().enumerate() {
            let (value, multiplier) = iterate.value_and_multiplier(index);
            let gap = self.held[index].limit(bounds).map(|limit| limit - value);
            (self.known[index], self.wanted[index]) = match (index < n, gap) {
                (true, gap) => (gap.unwrap_or(0.0), multiplier),
                (false, Some(gap)) => (0.0, gap),
                (false, None) => (-multiplier, 0.0),
            };
        }
        if max_norm(&self.known) == 0.0 {
            self.rhs.copy_from_slice(&self.wanted);
        } else {
            residual(iterate.derivatives.matrix(), &self.zeros, &self.wanted, &self.known, &mut self.rhs);
        }
        for line in 0..self.rhs.len() {
            if self.is_blank(line, n) {
                self.rhs[line] = kkt.diagonal[line] * self.known[line];
            }
        }
    }

    fn solve_for_held(&mut self, kkt: &mut Kkt, iterate: &Iterate, problem: &Problem) -> bool {
        self.blank_matrix(1.0 / iterate.subproblem.rho, kkt, iterate);
        self.set_right_hand_side(kkt, iterate, problem);
        let flat = FLAT_SHIFT * max_norm(iterate.derivatives.hessian()).max(1.0);
        loop {
            if [0.0, flat].iter().all(|&shift| kkt.factor_shifted(&self.values, shift) == Inertia::Wrong) {
                return false;
            }
            let residual = self.solve_blanked(kkt, &iterate.derivatives);
            if !kkt.takes_safer_pivots(residual) {
                // With a δ, a long step means a slope with no curvature to end it.
                let is_runaway =
                    kkt.shift > 0.0 && max_norm(&self.step[..problem.n()]) > max_norm(iterate.point.x()).max(1.0);
                return residual <= INCONSISTENT && !is_runaway;
            }
        }
    }

    /// Holds what the step would carry past a limit, and frees what it would pull away from one. Counts the changes.
    fn correct_held(&mut self, iterate: &Iterate, problem: &Problem) -> usize {
        let subproblem = &iterate.subproblem;
        residual(iterate.derivatives.matrix(), &self.zeros, &self.zeros, &self.step, &mut self.response);
        let mut changes = 0;
        for (index, &[lower, upper]) in problem.bounds.iter().enumerate() {
            let (value, multiplier) = iterate.value_and_multiplier(index);
            let (step, response) = (self.step[index], self.response[index]);
            let (value, multiplier) = match index.checked_sub(problem.n()) {
                None => (value + step, multiplier + response),
                Some(row) => (value - response - subproblem.penalised[row] * step / subproblem.rho, multiplier + step),
            };
            let margin = GUESS_MARGIN * value.abs().max(1.0);
            self.held[index] = match self.held[index] {
                Held::Free if value < lower - margin => Held::Lower,
                Held::Free if value > upper + margin => Held::Upper,
                Held::Lower if multiplier > GUESS_MARGIN && lower < upper => Held::Free,
                Held::Upper if multiplier < -GUESS_MARGIN => Held::Free,
                _ => continue,
            };
            changes += 1;
        }
        changes
    }

    /// Moves the iterate by `step`, unless the model is not defined there. Says whether it did.
    ///
    /// `trial` is left with the point before.
    pub(super) fn take_step(&self, trial: &mut Point, iterate: &mut Iterate, task: &mut dyn Task) -> bool {
        let problem = task.problem();
        let n = problem.n();
        trial.copy_from(&iterate.point);
        for (j, &bounds) in problem.bounds[..n].iter().enumerate() {
            trial.w[j] = self.held[j].limit(bounds).unwrap_or((trial.w[j] + self.step[j]).clamp(bounds[0], bounds[1]));
        }
        for (row, y) in trial.y.iter_mut().enumerate() {
            let moved = *y + self.step[n + row];
            *y = match self.held[n + row] {
                _ if problem.is_equality(row) => moved,
                Held::Lower => moved.min(0.0),
                Held::Upper => moved.max(0.0),
                Held::Free => 0.0,
            };
        }
        let has_moved = trial.evaluate(task) && iterate.advance(trial, task);
        if has_moved {
            iterate.subproblem.tau = 0.0;
            iterate.measure_without_barrier(task.problem());
        }
        has_moved
    }
}
