//! What can be said of an answer once it is found: its second-order check, and its derivatives.
//!
//! Its functions are `#[inline]`, so that only a program that uses them waits for them to compile.

mod cone;
mod dependence;
mod quotient;
mod sensitivity;

pub(crate) use quotient::differentiate;
pub(crate) use sensitivity::{Base, obstacle, sample, slopes};

use crate::method::{Held, Iterate, Steps};
use crate::scaled::{Party, Problem};
use cone::Curvature;

/// A scaled distance or multiplier below this is zero.
const ZERO: f64 = 1e-7;
/// A barrier leaves both at about √τ where both should be zero. They count as alike within this factor.
const ALIKE: f64 = 100.0;

/// A polished answer, and the KKT system to study it with.
pub(crate) struct Answer<'a> {
    pub problem: &'a mut Problem,
    pub iterate: &'a Iterate,
    pub steps: &'a mut Steps,
}

impl Answer<'_> {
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
    /// Sorts the rows and bounds of an answer.
    #[inline]
    pub fn new(answer: &mut Answer<'_>) -> Self {
        let (strong, weak) = classify(answer);
        let weakly_active = weak.iter().map(|&(index, held)| party(answer, index, held)).collect();
        let mut analysis = Self {
            strong,
            weak,
            weakly_active,
            dependent: Vec::new(),
            has_unique_duals: None,
            lowest: None,
            is_factored: false,
        };
        analysis.find_dependent(answer);
        analysis.lowest = analysis.face_curvature(answer, 0);
        analysis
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
    for ((side, &z), &distance) in
        answer.problem.sides.iter().zip(&answer.iterate.point.z).zip(&answer.iterate.point.distances)
    {
        let (index, held) = (side.index as usize, if side.sign() > 0.0 { Held::Lower } else { Held::Upper });
        let are_alike = z.max(distance) <= ZERO.sqrt() && z <= ALIKE * distance && distance <= ALIKE * z;
        if z.max(distance) <= ZERO || are_alike {
            weak.push((index, held));
        } else if z > distance {
            strong[index] = held;
        }
    }
    weak.retain(|&(index, _)| strong[index] == Held::Free);
    (strong, weak)
}
