//! A point to come back to, even after the scales have changed.

use crate::method::iterate::{Iterate, Original, Packed, SavedPoint};
use crate::method::step::WORTHWHILE;
use crate::scaled::{Problem, Scales};

#[derive(Debug)]
pub(super) struct Snapshot {
    point: SavedPoint,
    /// The parts of the scales.
    objective_scale: f64,
    scales: Packed<3>,
    are_fitted: bool,
    horizon: f64,
    relaxation: f64,
}

impl Snapshot {
    pub fn new(problem: &Problem) -> Self {
        let scales = Packed::with_capacity(problem.n() + 2 * problem.m());
        Self {
            point: SavedPoint::new(problem),
            objective_scale: 1.0,
            scales,
            are_fitted: false,
            horizon: 0.0,
            relaxation: 0.0,
        }
    }

    pub fn take(&mut self, iterate: &Iterate, problem: &Problem) {
        let Scales { objective, rows, corrections, variables, are_fitted } = &problem.scales;
        self.point.store(&iterate.point);
        self.horizon = problem.horizon;
        self.scales.store([rows, corrections, variables]);
        (self.objective_scale, self.are_fitted, self.relaxation) = (*objective, *are_fitted, problem.relaxation);
    }

    /// How much lower f is at the iterate, as a multiple of the least difference that counts.
    pub fn lead(&self, iterate: &Iterate, problem: &Problem) -> f64 {
        let (own, other) =
            (self.point.objective, iterate.point.objective * self.objective_scale / problem.scales.objective);
        (own - other) / (WORTHWHILE * own.abs().min(1.0) + 100.0 * f64::EPSILON * own.abs()).max(f64::MIN_POSITIVE)
    }

    pub fn restore(&self, iterate: &mut Iterate, original: &mut Original<'_>) {
        let Scales { objective, rows, corrections, variables, are_fitted } = &mut original.problem.scales;
        self.scales.load([rows, corrections, variables]);
        (*objective, *are_fitted, original.problem.relaxation) =
            (self.objective_scale, self.are_fitted, self.relaxation);
        original.problem.horizon = self.horizon;
        original.problem.place_bounds();
        iterate.return_to(&self.point, original);
    }
}
