//! What can be said of a point: the matrices of an `Evaluator`, and the second-order check, derivatives and covariance of
//! an answer.
//!
//! Its functions are `#[inline]`, so that only a program that uses them waits for them to compile.

mod assembly;
mod cone;
mod covariance;
mod dependence;
mod quantities;
mod quotient;
mod sensitivity;

pub(crate) use assembly::Assembly;
pub(crate) use covariance::Inverse;
pub(crate) use quantities::{Gradient, Quantities, not_negative};
pub(crate) use quotient::{along_line, differentiate};
pub(crate) use sensitivity::{Base, HeldAt, Scratch, add_moves, obstacle, sample, slopes};

use std::ops::Range;

use crate::linalg::{max_norm, scatter};
use crate::method::{Held, Inertia, Iterate, Steps};
use crate::scaled::{Party, Problem};
use cone::Curvature;

/// A scaled distance or multiplier below this is zero.
const ZERO: f64 = 1e-7;
/// A sharp answer tells smaller distances from zero: those above this many times its residual, and above rounding.
const BLUR: f64 = 100.0;
const LEAST_DISTANCE: f64 = 1e-13;
/// A barrier leaves both at about √τ where both should be zero. They count as alike within this factor.
const ALIKE: f64 = 100.0;

/// An answer needs no polish if its residual is below this, and each bound's distance and multiplier differ by `APART`,
/// with the larger of the two above `CLEAR`.
const SHARP: f64 = 1e-7;
const APART: f64 = 1e6;
const CLEAR: f64 = 1e-4;
/// The KKT matrix is plainly regular if its inverse stretches no change of the rows by more than this.
const MOST_STRETCH: f64 = 1e8;

/// An answer, and the KKT system to study it with.
pub(crate) struct Answer<'a> {
    pub problem: &'a mut Problem,
    pub iterate: &'a Iterate,
    pub steps: &'a mut Steps,
}

impl Answer<'_> {
    /// Whether it is plain, with no polish, which bounds and rows are active.
    #[inline]
    pub fn is_clear(&self) -> bool {
        let point = &self.iterate.point;
        let is_apart = |(&z, &distance): (&f64, &f64)| z.max(distance) >= CLEAR.max(APART * z.min(distance).abs());
        self.natural_residual() <= SHARP && point.z.iter().zip(&point.distances).all(is_apart)
    }

    /// By how much the inverse of the factored matrix stretches a vector on these `lines`, after one step of inverse
    /// iteration.
    #[inline]
    fn stretch(&mut self, lines: Range<usize>) -> f64 {
        let (n, Steps { active, kkt, .. }) = (self.problem.n(), &mut *self.steps);
        let mut vector: Vec<f64> = (0..active.held.len()).map(scatter).collect();
        let [_, stretch] = [(); 2].map(|()| {
            let is_kept = |line: usize| lines.contains(&line) && !active.is_blank(line, n);
            vector.iter_mut().enumerate().filter(|(line, _)| !is_kept(*line)).for_each(|(_, entry)| *entry = 0.0);
            let before = max_norm(&vector).max(f64::MIN_POSITIVE);
            kkt.solve_roughly(&mut vector);
            max_norm(&vector[lines.clone()]) / before
        });
        stretch
    }

    #[inline]
    fn natural_residual(&self) -> f64 {
        self.iterate.natural_residual(self.problem)
    }

    #[inline]
    fn solve_blanked(&mut self) {
        self.steps.active.solve_blanked(&mut self.steps.kkt, &self.iterate.derivatives);
    }
}

/// The active set at an answer.
#[derive(Debug)]
pub(crate) struct Analysis {
    /// The equalities, and what is active with a multiplier.
    strong: Vec<Held>,
    /// What is active with none, by its index in w.
    weak: Vec<(usize, Held)>,
    pub weakly_active: Vec<Party>,
    pub dependent: Vec<Party>,
    pub has_unique_duals: Option<bool>,
    /// The least curvature along the strongly active rows, if it is not clearly positive.
    lowest: Option<Curvature>,
    /// Whether the factors are those for `strong`, with no shift.
    is_factored: bool,
}

impl Analysis {
    /// The analysis of a polished answer.
    #[inline]
    pub fn new(answer: &mut Answer<'_>) -> Self {
        let mut analysis = Self::sorted(answer);
        analysis.find_dependent(answer);
        analysis.lowest = analysis.face_curvature(answer, 0);
        analysis
    }

    /// That of a clear answer, if one factorisation shows its rows to be independent and its curvature positive.
    #[inline]
    pub fn if_regular(answer: &mut Answer<'_>) -> Option<Self> {
        let (mut analysis, n) = (Self::sorted(answer), answer.problem.n());
        analysis.hold(answer, 0);
        // At a singular solution, an error σ in the point can make up to √σ of curvature.
        let least_curvature = 10.0 * answer.natural_residual().max(f64::EPSILON).sqrt();
        analysis.is_factored = dependence::twins(answer).is_empty()
            && answer.steps.kkt.factor_shifted(&answer.steps.active.values, 0.0) == Inertia::Right
            && answer.stretch(0..n) * least_curvature <= 1.0
            && answer.stretch(n..n + answer.problem.m()) <= MOST_STRETCH;
        analysis.is_factored.then_some(analysis)
    }

    /// Sorts the rows and bounds.
    #[inline]
    fn sorted(answer: &Answer<'_>) -> Self {
        let (strong, weak) = classify(answer);
        let weakly_active = weak.iter().map(|&(index, held)| party(answer, index, held)).collect();
        Self {
            strong,
            weak,
            weakly_active,
            dependent: Vec::new(),
            has_unique_duals: None,
            lowest: None,
            is_factored: false,
        }
    }

    /// Holds the strong set, and those of the weak set that `chosen` has a bit for. The last bit stands for the rest.
    #[inline]
    fn hold(&mut self, answer: &mut Answer<'_>, chosen: u32) {
        self.is_factored = false;
        answer.steps.active.held.copy_from_slice(&self.strong);
        for (bit, &(index, held)) in self.weak.iter().enumerate() {
            if chosen >> bit.min(31) & 1 == 1 {
                answer.steps.active.held[index] = held;
            }
        }
        answer.steps.active.blank_matrix(0.0, &mut answer.steps.kkt, answer.iterate);
    }
}

/// The row or bound that holds an element of w.
#[inline]
fn party(answer: &Answer<'_>, index: usize, held: Held) -> Party {
    let problem = &answer.problem;
    match index.checked_sub(problem.n()) {
        None => problem.presolve.party(problem.variables[index] as usize, held == Held::Upper),
        Some(row) => Party::Row(problem.rows[row] as usize),
    }
}

#[inline]
fn classify(answer: &Answer<'_>) -> (Vec<Held>, Vec<(usize, Held)>) {
    let is_fixed = |[lower, upper]: &[f64; 2]| if lower == upper { Held::Lower } else { Held::Free };
    let (mut strong, mut weak): (Vec<Held>, Vec<(usize, Held)>) =
        (answer.problem.bounds.iter().map(is_fixed).collect(), Vec::new());
    let touching = (BLUR * answer.natural_residual()).clamp(LEAST_DISTANCE, ZERO);

    for ((side, &z), &distance) in
        answer.problem.sides.iter().zip(&answer.iterate.point.z).zip(&answer.iterate.point.distances)
    {
        let (index, held) = (side.index as usize, if side.sign() > 0.0 { Held::Lower } else { Held::Upper });
        let are_alike = z.max(distance) <= ZERO.sqrt() && z <= ALIKE * distance && distance <= ALIKE * z;
        if (z <= ZERO && distance <= touching) || are_alike {
            weak.push((index, held));
        } else if z > distance {
            strong[index] = held;
        }
    }
    weak.retain(|&(index, _)| strong[index] == Held::Free);
    (strong, weak)
}
