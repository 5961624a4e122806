//! A point to come back to, even after the scales have changed.

use crate::method::iterate::{Iterate, Original, Point};
use crate::problem::{Problem, Scales};

#[derive(Debug)]
pub(super) struct Snapshot {
    pub point: Point,
    scales: Scales,
    room: f64,
}

impl Snapshot {
    pub fn new(problem: &Problem) -> Self {
        Self { point: Point::reserved(problem), scales: Scales::reserved(problem.n(), problem.m()), room: 0.0 }
    }

    pub fn take(&mut self, iterate: &Iterate, problem: &Problem) {
        self.point.copy_from(&iterate.point);
        self.scales.copy_from(&problem.scales);
        self.room = problem.room;
    }

    /// How much lower f is at the iterate, in the scale of the snapshot.
    pub fn gain(&self, iterate: &Iterate, problem: &Problem) -> f64 {
        self.point.objective - iterate.point.objective * self.scales.objective / problem.scales.objective
    }

    pub fn restore(&self, iterate: &mut Iterate, original: &mut Original<'_>) {
        original.problem.scales.copy_from(&self.scales);
        original.problem.room = self.room;
        original.problem.place_bounds();
        iterate.return_to(&self.point, original);
    }
}
