//! A point to come back to, even after the scales have changed.

use crate::method::iterate::{Iterate, Original, Packed, SavedPoint};
use crate::scaled::{Problem, Scales};

#[derive(Debug)]
pub(super) struct Snapshot {
    pub point: SavedPoint,
    /// The parts of the scales.
    objective_scale: f64,
    scales: Packed<3>,
    are_fitted: bool,
    room: f64,
}

impl Snapshot {
    pub fn new(problem: &Problem) -> Self {
        let scales = Packed::with_capacity(problem.n() + 2 * problem.m());
        Self { point: SavedPoint::new(problem), objective_scale: 1.0, scales, are_fitted: false, room: 0.0 }
    }

    pub fn take(&mut self, iterate: &Iterate, problem: &Problem) {
        let Scales { objective, rows, corrections, variables, are_fitted } = &problem.scales;
        self.point.store(&iterate.point);
        self.scales.store([rows, corrections, variables]);
        (self.objective_scale, self.are_fitted, self.room) = (*objective, *are_fitted, problem.room);
    }

    /// How much lower f is at the iterate, in the scale of the snapshot.
    pub fn gain(&self, iterate: &Iterate, problem: &Problem) -> f64 {
        self.point.objective - iterate.point.objective * self.objective_scale / problem.scales.objective
    }

    pub fn restore(&self, iterate: &mut Iterate, original: &mut Original<'_>) {
        let Scales { objective, rows, corrections, variables, are_fitted } = &mut original.problem.scales;
        self.scales.load([rows, corrections, variables]);
        (*objective, *are_fitted, original.problem.room) = (self.objective_scale, self.are_fitted, self.room);
        original.problem.place_bounds();
        iterate.return_to(&self.point, original);
    }
}
