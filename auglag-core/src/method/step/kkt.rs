//! The KKT system `[W + Σ + δI, Jᵀ; J, −D]`: its factorisation with the right inertia, and refined solves.
//!
//! ρ JᵀJ is never formed. The block −D holds 1/ρ instead, which is why dependent rows and a large ρ do no harm.

use crate::base::{Options, Timings};
use crate::linalg::{Breakdown, Factor, Threads, max_norm, pair_rows};
use crate::memory::Shortage;
use crate::pattern::Pattern;
use crate::scaled::{Derivatives, Problem, Role};
use crate::stopwatch::Stopwatch;

/// The pivot threshold to start from. It is low, because a pivot that is put off costs fill.
const SPARSE_THRESHOLD: f64 = 1e-8;
/// The threshold for a dense matrix, and the most that poor solves raise it to.
const SAFE_THRESHOLD: f64 = 0.01;
/// Stands in for a zero in D, so that dependent linear rows leave a pivot.
pub(super) const DUAL_SHIFT: f64 = 1e-12;
/// The least in D, when rounding has turned the sign of a dependent row's pivot.
const WIDE_DUAL_SHIFTS: [f64; 2] = [1e-9, 1e-6];
/// Refinement ends at this residual, relative to the right-hand side. A step that a search checks needs less.
const REFINED: f64 = 1e-10;
pub(super) const REFINED_FOR_SEARCH: f64 = 1e-8;
/// A relative residual above this calls for safer pivots.
const POOR: f64 = 1e-5;
const MOST_REFINEMENTS: usize = 10;
/// δ, as Wächter and Biegler (2006, section 3.1) choose it.
const FIRST_SHIFT: f64 = 1e-4;
/// The range of the factor by which δ falls. It doubles while the first δ tried will do, so a huge one soon goes.
/// Below the first δ it falls slowly, since there it may be all that holds the point along a flat direction.
const SHIFT_FALLS: [f64; 2] = [3.0, 1e3];
const SMALLEST_SHIFT: f64 = 1e-40;
pub(super) const LARGEST_SHIFT: f64 = 1e40;

/// Whether W + Σ + δI is positive definite along the rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Inertia {
    Right,
    Wrong,
}

#[derive(Debug)]
pub(crate) struct Kkt {
    /// Σ for each variable, then −D for each row.
    pub diagonal: Vec<f64>,
    /// δ in the last factorisation.
    pub shift: f64,
    /// The dual shifts are divided by this. Large multipliers make W large, and so the rows' own pivots small.
    pub multiplier_size: f64,
    last_shift: f64,
    shift_fall: f64,
    threshold: f64,
    factor: Option<Factor>,
    /// Why there is no factor, if its memory was refused.
    shortage: Option<Shortage>,
    /// 1 where δ applies: on visible variables.
    pub shifted_by: Vec<f64>,
    shifted: Vec<f64>,
    residual: Vec<f64>,
    candidate: Vec<f64>,
    ordering_time: Stopwatch,
    factoring_time: Stopwatch,
    solving_time: Stopwatch,
}

impl Kkt {
    pub fn new(problem: &Problem, options: &Options) -> Self {
        let zeros = || vec![0.0; problem.n() + problem.m()];
        Self {
            diagonal: zeros(),
            shift: 0.0,
            multiplier_size: 1.0,
            last_shift: 0.0,
            shift_fall: SHIFT_FALLS[0],
            threshold: 0.0,
            factor: None,
            shortage: None,
            shifted_by: problem.is_hidden.iter().map(|&hidden| if hidden { 0.0 } else { 1.0 }).collect(),
            shifted: zeros(),
            residual: zeros(),
            candidate: Vec::with_capacity(problem.n() + problem.m()),
            ordering_time: Stopwatch::new(options.timed),
            factoring_time: Stopwatch::new(options.timed),
            solving_time: Stopwatch::new(options.timed),
        }
    }

    /// The time that it has taken since the last call.
    pub fn take_timings(&mut self) -> Timings {
        Timings {
            setup: self.ordering_time.take(),
            factorisation: self.factoring_time.take(),
            solves: self.solving_time.take(),
            ..Timings::default()
        }
    }

    /// Forgets the last solve. The first call also orders the matrix, with these derivatives as a guide.
    pub fn prepare(&mut self, problem: &Problem, derivatives: &Derivatives) {
        if self.factor.is_none() && self.shortage.is_none() {
            match self.ordering_time.time(|| analyse(problem, derivatives)) {
                Ok(factor) => self.factor = Some(factor),
                Err(shortage) => self.shortage = Some(shortage),
            }
        }
        self.factor.iter_mut().for_each(Factor::forget);
        self.shift_fall = SHIFT_FALLS[0];
        self.threshold =
            if self.factor.as_ref().is_some_and(Factor::is_dense) { SAFE_THRESHOLD } else { SPARSE_THRESHOLD };
        (self.shift, self.last_shift, self.multiplier_size) = (0.0, 0.0, 1.0);
    }

    /// The memory that the factors were refused, if any. The next solve asks for it again.
    pub fn take_shortage(&mut self) -> Option<Shortage> {
        self.shortage.take()
    }

    /// Factors with this δ.
    pub fn factor_shifted(&mut self, values: &[f64], shift: f64) -> Inertia {
        let Some(factor) = &mut self.factor else { return Inertia::Wrong };
        let n = self.shifted_by.len();
        let rows = self.diagonal.len() - n;
        let unit = 1.0 / self.multiplier_size;
        self.shift = shift;
        for ((shifted, diagonal), by) in self.shifted.iter_mut().zip(&self.diagonal).zip(&self.shifted_by) {
            *shifted = diagonal + shift * by;
        }
        for least in [0.0].into_iter().chain(WIDE_DUAL_SHIFTS) {
            for (shifted, &diagonal) in self.shifted[n..].iter_mut().zip(&self.diagonal[n..]) {
                *shifted = if diagonal == 0.0 { -DUAL_SHIFT * unit } else { diagonal }.min(-least * unit);
            }
            match self.factoring_time.time(|| factor.factor(values, &self.shifted, self.threshold)) {
                Ok(count) if count == rows => return Inertia::Right,
                Ok(count) if count < rows => {}
                Err(Breakdown::Singular) if rows > 0 && (least == 0.0 || shift > 0.0) => {}
                _ => break,
            }
        }
        Inertia::Wrong
    }

    /// Factors with `diagonal` just as it is, and counts the negative eigenvalues. `None` if the matrix is singular.
    pub fn count_negative(&mut self, values: &[f64]) -> Option<usize> {
        self.shifted.copy_from_slice(&self.diagonal);
        let factor = self.factor.as_mut()?;
        // Careful pivots keep tiny eigenvalues apart from zero, but may cost too much fill.
        let thresholds = [self.threshold.max(SPARSE_THRESHOLD.sqrt()), SPARSE_THRESHOLD];
        thresholds.into_iter().find_map(|threshold| factor.factor(values, &self.shifted, threshold).ok())
    }

    /// Factors with about the least δ that gives the right inertia. That is above zero, which has been tried.
    pub fn factor_convexified(&mut self, values: &[f64]) -> Inertia {
        let (mut shift, growth) = if self.last_shift == 0.0 {
            (FIRST_SHIFT, 100.0)
        } else {
            (SMALLEST_SHIFT.max(self.last_shift / self.shift_fall), 8.0)
        };
        let first = shift;
        while shift < LARGEST_SHIFT {
            if self.factor_shifted(values, shift) == Inertia::Right {
                self.last_shift = shift;
                let is_too_large = shift == first && shift > FIRST_SHIFT;
                self.shift_fall =
                    if is_too_large { (2.0 * self.shift_fall).min(SHIFT_FALLS[1]) } else { SHIFT_FALLS[0] };
                return Inertia::Right;
            }
            shift *= growth;
        }
        Inertia::Wrong
    }

    /// Whether no factorisation of this strategy has needed a δ.
    pub fn has_been_convex(&self) -> bool {
        self.shift == 0.0 && self.last_shift == 0.0
    }

    /// Whether the last δ was so small that the matrix may have been singular, and not indefinite.
    pub fn has_been_singular(&self) -> bool {
        0.0 < self.last_shift && self.last_shift <= FIRST_SHIFT
    }

    /// Makes later factorisations safer, if a solve left this relative `residual`. Says whether it did.
    pub fn takes_safer_pivots(&mut self, residual: f64) -> bool {
        let is_raised = (residual > POOR || residual.is_nan()) && self.threshold < SAFE_THRESHOLD;
        if is_raised {
            self.threshold = (100.0 * self.threshold).min(SAFE_THRESHOLD);
        }
        is_raised
    }

    pub fn take_safest_pivots(&mut self) {
        self.threshold = SAFE_THRESHOLD;
    }

    /// One pass through the factors, in place.
    pub fn solve_roughly(&mut self, vector: &mut [f64]) {
        if let Some(factor) = &mut self.factor {
            self.solving_time.time(|| factor.solve(vector));
        }
    }

    /// Improves `solution` towards the residual `aim` while that pays, and returns its residual relative to `rhs`,
    /// and whether it changed.
    pub fn refine(&mut self, matrix: (&Pattern, &[f64]), rhs: &[f64], solution: &mut [f64], aim: f64) -> (f64, bool) {
        let Some(factor) = &mut self.factor else { return (f64::INFINITY, false) };
        self.solving_time.time(|| {
            let size = max_norm(rhs).max(f64::MIN_POSITIVE);
            let mut error = residual(matrix, &self.shifted, rhs, solution, &mut self.residual);
            let first = error;
            for _ in 0..MOST_REFINEMENTS {
                if error <= aim * size {
                    break;
                }
                factor.solve(&mut self.residual);
                self.candidate.clear();
                self.candidate.extend(solution.iter().zip(&self.residual).map(|(old, change)| old + change));
                let (before, after) =
                    (error, residual(matrix, &self.shifted, rhs, &self.candidate, &mut self.residual));
                if after < before {
                    solution.copy_from_slice(&self.candidate);
                    error = after;
                }
                if error > 0.5 * before || after.is_nan() {
                    break;
                }
            }
            (error / size, error < first)
        })
    }

    /// Solves and refines.
    pub fn solve(&mut self, matrix: (&Pattern, &[f64]), rhs: &[f64], solution: &mut [f64]) -> f64 {
        solution.copy_from_slice(rhs);
        self.solve_roughly(solution);
        self.refine(matrix, rhs, solution, REFINED).0
    }
}

/// Orders the matrix, with each equality row beside a variable, and each definition beside its own.
fn analyse(problem: &Problem, derivatives: &Derivatives) -> Result<Factor, Shortage> {
    let n = problem.n();
    let is_equality = |row: usize| problem.is_equality(row) && problem.roles[row] != Role::Definition;
    let mut pairs = pair_rows(&derivatives.pattern, &derivatives.values, |line| line >= n && is_equality(line - n));
    pairs.retain(|pair| !problem.is_hidden[pair[0] as usize]);
    pairs.extend(problem.definitions.iter().map(|&(variable, row)| [variable as u32, (n + row) as u32]));
    Factor::new(&derivatives.pattern, &pairs, pairs.len() - problem.definitions.len(), &Threads::current())
}

/// Sets `out` to rhs − K x, and returns its norm.
pub(crate) fn residual(
    (pattern, values): (&Pattern, &[f64]),
    diagonal: &[f64],
    rhs: &[f64],
    x: &[f64],
    out: &mut [f64],
) -> f64 {
    pattern.subtract_product(values, diagonal, rhs, x, out);
    max_norm(out)
}
