//! The second-order sufficient condition (1.6): positive curvature on the critical cone (1.5).
//!
//! The least curvature on the cone is an eigenvalue of one of its faces, so with few weak rows each face is tried.

use super::{Analysis, Answer};
use crate::base::SecondOrder;
use crate::linalg::max_norm;
use crate::method::{Held, Inertia, LeastCurvature};
use crate::model::Terms;
use crate::scaled::Problem;

/// Curvature above this, relative to the Hessian, is clearly positive. Below `FLAT` of its own terms it is zero.
const POSITIVE: f64 = 1e-11;
const FLAT: f64 = 1e-13;
/// A small curvature is real if it changes by less than this share of itself, within this many Newton steps.
const STEADY: f64 = 0.1;
const REACH: f64 = 4.0;
/// Each face costs a factorisation, and each weak row doubles their number.
const MOST_WEAK: usize = 8;
/// A unit direction may cross a limit at this rate.
const TANGENT: f64 = 1e-7;

/// A direction in x along which the Lagrangian does not clearly curve upwards.
#[derive(Clone, Debug)]
pub(crate) struct Curvature {
    pub direction: Vec<f64>,
    /// Scaled, as the method sees it.
    pub value: f64,
    is_flat_or_less: bool,
}

impl Curvature {
    /// Whether it is positive, and the same wherever the true answer may lie. That of a singular solution is not: it
    /// comes only from the error in the point.
    #[inline]
    pub(super) fn is_steady(&self, answer: &mut Answer<'_>, terms: &mut dyn Terms) -> bool {
        if self.is_flat_or_less || self.value.is_nan() {
            return false;
        }
        let reach = REACH * answer.natural_residual().max(f64::EPSILON) / self.value;
        let Problem { functions, variables, scales, .. } = &mut *answer.problem;
        let (centre, mut direction) = (functions.x.clone(), vec![0.0; functions.x.len()]);
        variables
            .iter()
            .zip(&self.direction)
            .zip(&scales.variables)
            .for_each(|((&j, d), unit)| direction[j as usize] = d * unit);
        // The last leaves the Hessian as it was.
        let [ahead, behind, here] = [reach, -reach, 0.0].map(|step| {
            let structure = &functions.structure;
            for (j, x) in functions.x.iter_mut().enumerate() {
                *x = if step == 0.0 {
                    centre[j]
                } else {
                    (centre[j] + step * direction[j]).clamp(structure.lower[j], structure.upper[j])
                };
            }
            functions.curve(terms, functions.objective_weight);
            let entries = functions
                .structure
                .hessian_entries
                .iter()
                .map(|entry| entry.map(|j| j as usize))
                .zip(&functions.hessian);
            let along =
                entries.map(|([i, j], entry)| (direction[i] * direction[j] * if i == j { 1.0 } else { 2.0 }, entry));
            along.filter(|(weight, _)| *weight != 0.0).map(|(weight, entry)| weight * entry).sum::<f64>()
        });
        [ahead, behind].iter().all(|there| (there - here).abs() <= STEADY * self.value)
    }

    /// The same, along a unit direction in the user's variables.
    #[inline]
    fn unscaled(mut self, problem: &Problem) -> Self {
        self.direction.iter_mut().zip(&problem.scales.variables).for_each(|(d, unit)| *d *= unit);
        let visible = self.direction.iter().zip(&problem.is_hidden).filter(|(_, hidden)| !**hidden);
        let square: f64 = visible.map(|(d, _)| d * d).sum();
        self.direction.iter_mut().for_each(|d| *d /= square.sqrt());
        Self { value: self.value / square, ..self }
    }
}

impl Analysis {
    /// The least curvature on a face of the cone, unless it is clearly positive.
    #[inline]
    pub(super) fn face_curvature(&mut self, answer: &mut Answer<'_>, chosen: u32) -> Option<Curvature> {
        self.hold(answer, chosen);
        let size = max_norm(&answer.steps.active.values[..answer.iterate.derivatives.hessian().len()]).max(1.0);
        // At a singular solution, an error σ in the point can make up to √σ of curvature.
        let margin = (POSITIVE * size).max(answer.natural_residual().sqrt());
        let (kkt, active) = (&mut answer.steps.kkt, &mut answer.steps.active);
        // A blanked variable must not pass for a flat one.
        kkt.diagonal.iter_mut().filter(|entry| **entry > 0.0).for_each(|entry| *entry = size + margin);
        if kkt.factor_shifted(&active.values, -margin) == Inertia::Right {
            return None;
        }
        let matrix = (&answer.iterate.derivatives.pattern, &active.values[..]);
        let mut least = LeastCurvature::new(answer.problem);
        let found = least.find(kkt, matrix, POSITIVE * size);
        let direction = least.direction[..answer.problem.n()].to_vec();
        let (value, terms) =
            if found.is_some() { answer.iterate.derivatives.curvature(&direction) } else { (f64::NAN, 0.0) };
        Some(Curvature { direction, value, is_flat_or_less: value <= FLAT * terms.max(1.0) })
    }

    /// How fast a move `d` of x leaves a weak limit: positive into the interior.
    #[inline]
    pub(super) fn departure(answer: &Answer<'_>, (index, held): (usize, Held), d: &[f64]) -> f64 {
        let rate = index
            .checked_sub(answer.problem.n())
            .map_or_else(|| d[index], |row| answer.iterate.derivatives.row_dot(row, d));
        if held == Held::Lower { rate } else { -rate }
    }

    /// Turns a direction into the cone, if it or its opposite lies there.
    #[inline]
    fn in_cone(&self, answer: &Answer<'_>, mut found: Curvature) -> Option<Curvature> {
        let stays = |sign: &f64| {
            self.weak.iter().all(|&weak| sign * Self::departure(answer, weak, &found.direction) >= -TANGENT)
        };
        let sign = [1.0, -1.0].into_iter().find(stays)?;
        found.direction.iter_mut().for_each(|d| *d *= sign);
        Some(found)
    }

    /// The verdict, its reason, and the direction that it rests on, in the user's variables.
    #[inline]
    pub fn second_order(&mut self, answer: &mut Answer<'_>) -> (SecondOrder, &'static str, Option<Curvature>) {
        const HOLDS: &str =
            "the Lagrangian curves upwards along every critical direction, so this is a strict local minimum";
        let Some(lowest) = self.lowest.clone() else { return (SecondOrder::Holds, HOLDS, None) };
        let is_exhaustive = self.weak.len() <= MOST_WEAK;
        let faces: Vec<u32> = if is_exhaustive { (1..1 << self.weak.len()).collect() } else { vec![u32::MAX] };
        let mut found = self.in_cone(answer, lowest);
        for chosen in faces {
            if !found.as_ref().is_some_and(|found| found.is_flat_or_less) {
                found = self.face_curvature(answer, chosen).and_then(|face| self.in_cone(answer, face)).or(found);
            }
        }
        match found.map(|found| found.unscaled(answer.problem)) {
            Some(found) if found.is_flat_or_less => (
                SecondOrder::Fails,
                "the Lagrangian is flat, or curves downwards, along a critical direction",
                Some(found),
            ),
            Some(found) => {
                (SecondOrder::Undecided, "the least curvature is too small to tell from rounding", Some(found))
            }
            None if is_exhaustive && !self.weak.is_empty() => (SecondOrder::Holds, HOLDS, None),
            None => (
                SecondOrder::Undecided,
                "too many rows are active with a zero multiplier to search the critical cone",
                None,
            ),
        }
    }
}
