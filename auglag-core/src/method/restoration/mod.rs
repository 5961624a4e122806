//! The restoration phase. It ignores f, and looks for the nearest point that meets the rows.
//!
//! That is a problem of its own, which the method solves in the same memory.

mod nearest;

use super::iterate::{FIRST_TAU, Iterate, Original, Point, Subproblem, Task};
use super::schedule::{Fast, Work, outer_loop};
use super::start::centre;
use super::step::{Barrier, Steps};
use super::termination::{Halt, Rows, Stall, Termination};
use crate::scaled::{COLD_MARGIN, Problem, Role, inside};
use nearest::Nearest;

/// With affine rows the problem is convex, so it can start stiff.
const FIRST_PENALTY: f64 = 1e6;

#[derive(Debug)]
pub(super) struct Restoration {
    /// The schedule of the restoration under way, and its rows.
    under_way: Option<(Fast, Rows)>,
    /// The point and the subproblem at which it began.
    anchor: Point,
    left: Subproblem,
    view: Vec<f64>,
}

impl Restoration {
    pub fn new(problem: &Problem) -> Self {
        Self {
            under_way: None,
            anchor: Point::reserved(problem),
            left: Subproblem::reserved(problem.m()),
            view: Vec::with_capacity(problem.n() + problem.m()),
        }
    }

    /// Where the restoration began, if one is under way.
    pub fn anchor(&self) -> Option<&Point> {
        self.under_way.is_some().then_some(&self.anchor)
    }

    /// Makes a cold start from the iterate. All rows go into the penalty, so that it shows when they cannot hold.
    pub fn begin(
        &mut self,
        rows: Rows,
        iterate: &mut Iterate,
        steps: &mut Steps,
        termination: &mut Termination,
        original: &mut Original<'_>,
    ) {
        self.anchor.copy_from(&iterate.point);
        self.view.resize(iterate.point.w.len(), 0.0);
        self.left.resize(iterate.point.y.len());
        std::mem::swap(&mut iterate.subproblem, &mut self.left);
        let task = &mut Nearest { original: original.original(), rows, anchor: &self.anchor, view: &mut self.view };
        let problem = task.problem();
        let variables = iterate.point.w.iter_mut().zip(&problem.bounds).take(problem.n());
        variables.for_each(|(x, &bounds)| *x = inside(*x, bounds, COLD_MARGIN));
        if !iterate.evaluate(task) {
            iterate.point.copy_from(&self.anchor);
            iterate.evaluate(task);
        }
        let problem = task.problem();
        centre(&mut iterate.point, problem);
        iterate.point.y.fill(0.0);
        let subproblem = &mut iterate.subproblem;
        subproblem.pose(&problem.roles, |role| rows == Rows::Affine || role != Role::Definition, false);
        subproblem.mu.fill(0.0);
        (subproblem.rho, subproblem.tau) = (FIRST_PENALTY, FIRST_TAU);
        steps.open(iterate, problem);
        self.under_way = Some((Fast::new(Barrier::Adaptive, iterate, problem), rows));
        termination.restoring = Some(rows);
        termination.monitor.forget();
    }

    /// Takes steps until something halts them.
    pub fn run(&mut self, Work { task, iterate, steps, termination, run }: &mut Work<'_, '_>) -> Halt {
        let Some((schedule, rows)) = &mut self.under_way else { return Stall::NoStep.into() };
        let task = &mut Nearest { original: task.original(), rows: *rows, anchor: &self.anchor, view: &mut self.view };
        outer_loop(schedule, &mut Work { task, iterate, steps, termination, run })
    }

    /// Drops a restoration that is under way, and leaves the point where it is.
    pub fn abandon(&mut self, iterate: &mut Iterate, termination: &mut Termination) {
        if self.under_way.take().is_some() {
            std::mem::swap(&mut iterate.subproblem, &mut self.left);
            termination.restoring = None;
            termination.monitor.forget();
        }
    }

    /// Ends one that has stalled. The point keeps its multipliers and its penalty, which tell of the conflict.
    pub fn stop(&mut self, iterate: &mut Iterate, termination: &mut Termination, original: &mut Original<'_>) {
        std::mem::swap(&mut iterate.subproblem, &mut self.left);
        self.abandon(iterate, termination);
        iterate.evaluate(original);
        iterate.measure(original.problem);
    }

    /// Goes back to the user's problem, with the new x if the model is defined there, and the old multipliers.
    pub fn end(
        &mut self,
        iterate: &mut Iterate,
        steps: &mut Steps,
        termination: &mut Termination,
        original: &mut Original<'_>,
    ) {
        self.abandon(iterate, termination);
        if iterate.evaluate(original) {
            let (problem, point) = (&*original.problem, &mut iterate.point);
            let margin = COLD_MARGIN.min(iterate.subproblem.tau);
            for row in (0..problem.m()).filter(|&row| !problem.is_affine[row]) {
                let index = problem.n() + row;
                point.w[index] = inside(point.rows[row], problem.bounds[index], margin);
            }
            point.keep_inside(&problem.sides);
            point.y.clone_from(&self.anchor.y);
            point.z.clone_from(&self.anchor.z);
            termination.note_feasibility(point, original.problem);
        } else {
            iterate.point.copy_from(&self.anchor);
            iterate.differentiate(original);
        }
        steps.open(iterate, original.problem);
    }
}
