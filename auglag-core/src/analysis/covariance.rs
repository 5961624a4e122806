//! The inverse of a fit's Hessian along the active rows and bounds, one column at a time.
//!
//! The KKT matrix K may be singular, as when nothing anchors a map, and yet fix some of the parameters. So K + S is
//! factored for a tiny diagonal S, and a column is the series Σ ((K + S)⁻¹ S)ᵏ (K + S)⁻¹ g. That converges for just those
//! parameters. S is negative on the variables and positive on the rows, so the inertia counts what the data fix.

use super::{Answer, classify};
use crate::base::list;
use crate::linalg::{NONE, dot, max_norm};
use crate::method::{Held, Steps};
use crate::scaled::{Derivatives, Role};
use crate::sorting::sort_by;

/// S, relative to the diagonal: a little above the rounding in a sum of a hundred squares. It grows with the root of
/// their number.
const SHIFT: f64 = 1e-14;
/// S on a row, relative to the square of its length, or to how far it gives under a unit force if that is less.
const ROW_SHIFT: f64 = 1e-14;
/// S grows by this factor while the matrix is singular with it.
const GROWTH: f64 = 30.0;
const ATTEMPTS: usize = 4;
/// The series ends at a term of this share of its sum. If that takes more terms than this, it does not converge.
const CONVERGED: f64 = 1e-6;
const MOST_TERMS: usize = 10;
/// Rounding may change a variance by this share.
const ROUNDED: f64 = 1e-2;
/// A parameter is named if it moves by this share of the one that moves most.
const NAMED: f64 = 1e-5;

pub(crate) struct Inverse<'a> {
    answer: Answer<'a>,
    shifts: Vec<f64>,
    /// The line of each of the model's variables, unless it is fixed or held.
    lines: Vec<u32>,
    /// What turns the inverse into the user's units.
    scale: f64,
    /// How many independent directions the data fix.
    pub free_parameters: usize,
}

impl<'a> Inverse<'a> {
    /// The answer's derivatives hold the Hessian to invert, which is a sum of this many `terms`.
    #[inline]
    pub fn new(mut answer: Answer<'a>, terms: usize) -> Result<Self, String> {
        let (strong, _) = classify(&answer);
        let (n, Answer { problem, iterate, steps }) = (answer.problem.n(), &mut answer);
        let (active, derivatives) = (&mut steps.active, &iterate.derivatives);
        active.held = strong;
        active.blank_matrix(0.0, &mut steps.kkt, iterate);
        let hessian = &mut active.values[..derivatives.hessian().len()];
        let size = Some(max_norm(hessian)).filter(|&size| size > 0.0).unwrap_or(1.0);
        hessian.iter_mut().for_each(|entry| *entry /= size);

        let stiffness = stiffness(derivatives, &active.values);
        let shift = SHIFT * (terms as f64 / 100.0).sqrt().max(1.0);
        let shift = |line: usize| match line.checked_sub(n) {
            _ if active.is_blank(line, n) => 0.0,
            None => -shift * stiffness[line],
            Some(row) if problem.roles[row] == Role::Definition => 0.0,
            Some(_) => {
                let slopes = || derivatives.pattern.pairs(line, &active.values);
                let give = slopes().map(|(j, slope)| slope * slope / stiffness[j]).sum::<f64>();
                let length = slopes().map(|(_, slope)| slope * slope).fold(0.0, f64::max);
                ROW_SHIFT * if length > 0.0 { give.min(length) } else { 1.0 }
            }
        };
        let mut shifts: Vec<f64> = (0..active.held.len()).map(shift).collect();
        let unshifted = steps.kkt.diagonal.clone();
        // Rounding may cancel S exactly.
        let attempt = |attempt: usize| {
            shifts.iter_mut().filter(|_| attempt > 0).for_each(|shift| *shift *= GROWTH);
            steps
                .kkt
                .diagonal
                .iter_mut()
                .zip(&unshifted)
                .zip(&shifts)
                .for_each(|((entry, own), shift)| *entry = own + shift);
            steps.kkt.count_negative(&active.values)
        };
        let negative =
            (0..ATTEMPTS).find_map(attempt).ok_or("the optimality conditions are singular at the solution")?;
        let mut lines = vec![NONE; problem.functions.x.len()];
        (0..n)
            .filter(|&line| active.held[line] == Held::Free)
            .for_each(|line| lines[problem.variables[line] as usize] = line as u32);
        // Each free variable and each free row is counted here. A negative eigenvalue is such a row, an independent held
        // row, or a direction that the data leave open.
        let free_parameters = active.held.iter().filter(|&&held| held == Held::Free).count().saturating_sub(negative);
        let scale = problem.scales.objective.abs() / size;
        Ok(Self { answer, shifts, lines, scale, free_parameters })
    }

    /// The inverse times `gradient`, for each visible variable. `gradient` has their positions with their slopes.
    ///
    /// `name` says whose gradient it is.
    #[inline]
    pub fn times(&mut self, gradient: &[(usize, f64)], name: &dyn Fn() -> String) -> Result<Vec<f64>, String> {
        let mut rhs = vec![0.0; self.shifts.len()];
        for &(position, slope) in gradient {
            if let Some((line, unit)) = self.line(position) {
                rhs[line] += slope * unit;
            }
        }
        let column = self.series(&rhs).map_err(|open| self.trade_off(&open, &name()))?;
        let entry = |position| self.line(position).map_or(0.0, |(line, unit)| self.scale * unit * column[line]);
        Ok((0..self.answer.problem.functions.visible_variables.len()).map(entry).collect())
    }

    pub fn point(&self) -> Vec<f64> {
        self.answer.problem.functions.visible_point()
    }

    /// The line and the unit of a visible variable that can move.
    fn line(&self, position: usize) -> Option<(usize, f64)> {
        let line = self.lines[self.answer.problem.functions.visible_variables[position] as usize] as usize;
        Some((line, *self.answer.problem.scales.variables.get(line)?))
    }

    /// The sum, or else the direction that keeps it from converging.
    #[inline]
    fn series(&mut self, rhs: &[f64]) -> Result<Vec<f64>, Vec<f64>> {
        self.answer.steps.active.rhs.copy_from_slice(rhs);
        self.answer.solve_blanked();
        let first = self.answer.steps.active.step.clone();
        let (mut sum, size) = (first.clone(), dot(rhs, &first).abs());
        // Where the rows hide how stiff a parameter is, rounding may outweigh S. The solve is then no solution.
        let (Steps { active, kkt, .. }, mut left) = (&*self.answer.steps, vec![0.0; rhs.len()]);
        self.answer.iterate.derivatives.pattern.subtract_product(&active.values, &kkt.diagonal, rhs, &first, &mut left);
        if dot(&left, &first).abs() > ROUNDED * size || size.is_nan() {
            return Err(first);
        }
        for _ in 0..MOST_TERMS {
            let active = &mut self.answer.steps.active;
            active
                .rhs
                .iter_mut()
                .zip(&active.step)
                .zip(&self.shifts)
                .for_each(|((rhs, last), shift)| *rhs = shift * last);
            // By symmetry, this bounds what the next term adds to the variance, with no solve.
            let next: f64 = first.iter().zip(&active.rhs).map(|(a, b)| (a * b).abs()).sum();
            if next <= CONVERGED * size {
                return if dot(rhs, &sum) >= -CONVERGED * size { Ok(sum) } else { Err(sum) };
            }
            self.answer.solve_blanked();
            sum.iter_mut().zip(&self.answer.steps.active.step).for_each(|(sum, term)| *sum += term);
        }
        Err(self.answer.steps.active.step.clone())
    }

    fn trade_off(&self, direction: &[f64], name: &str) -> String {
        let functions = &self.answer.problem.functions;
        let size = |position| {
            Some((
                position,
                self.line(position).map(|(line, _)| direction[line].abs() * self.shifts[line].abs().sqrt())?,
            ))
        };
        let mut moves: Vec<(usize, f64)> = (0..functions.visible_variables.len()).filter_map(size).collect();
        sort_by(&mut moves, |a, b| b.1.total_cmp(&a.1));
        let largest = moves.first().map_or(0.0, |first| first.1);
        moves.retain(|own| own.1 >= NAMED * largest);
        let names = list(
            moves.iter().map(|own| functions.structure.variable_name(functions.visible_variables[own.0] as usize)),
        );
        if moves.len() == 1 {
            format!("the data do not fix {name}: the objective does not curve along {names}")
        } else {
            format!("the data do not fix {name}, because these parameters trade off against each other: {names}")
        }
    }
}

/// An estimate of the curvature that a move of each variable meets: its own, or else that of the variables which its
/// rows move with it. It is positive.
fn stiffness(derivatives: &Derivatives, values: &[f64]) -> Vec<f64> {
    let (pattern, n) = (&derivatives.pattern, derivatives.gradient.len());
    let own: Vec<f64> = (0..n).map(|j| values[pattern.slots(j).end - 1].abs()).collect();
    let mut stiffness = own.clone();
    for line in n..pattern.lines() {
        let slopes = || pattern.pairs(line, values).filter(|&(_, slope)| slope != 0.0);
        let softest =
            slopes().filter(|&(j, _)| own[j] > 0.0).map(|(j, slope)| own[j] / (slope * slope)).reduce(f64::min);
        slopes()
            .filter(|&(j, _)| own[j] == 0.0)
            .for_each(|(j, slope)| stiffness[j] += softest.unwrap_or(0.0) * slope * slope);
    }
    let least = stiffness.iter().copied().filter(|&entry| entry > 0.0).fold(1.0, f64::min);
    stiffness.iter().map(|entry| entry.max(least)).collect()
}
