//! The detour to the linear rows. It is a problem of its own, which the method solves in the same memory.

use super::centring::centre;
use super::nearest::{Arrival, Nearest};
use crate::base::Status;
use crate::method::iterate::{FIRST_TAU, Iterate, Original, Point, Subproblem};
use crate::method::run::Run;
use crate::method::schedule::{Fast, Halt, Work, outer_loop};
use crate::method::step::{Barrier, Steps};
use crate::method::verdict::{Patience, is_contradiction};
use crate::scaled::{COLD_MARGIN, Problem, Role, inside};

/// The detour's problem is convex, so it can start stiff.
const DETOUR_PENALTY: f64 = 1e6;

#[derive(Debug)]
pub(super) struct Detour {
    /// The schedule of the detour under way.
    schedule: Option<Fast>,
    /// The point and the subproblem at which it began.
    anchor: Point,
    left: Subproblem,
    view: Vec<f64>,
}

impl Detour {
    pub fn new(problem: &Problem) -> Self {
        Self {
            schedule: None,
            anchor: Point::reserved(problem),
            left: Subproblem::reserved(problem.m()),
            view: Vec::with_capacity(problem.n() + problem.m()),
        }
    }

    /// Where the detour began, if it has not come back.
    pub fn origin(&self) -> Option<&Point> {
        self.schedule.is_some().then_some(&self.anchor)
    }

    /// Drops a detour that is under way, and leaves the point where it is.
    pub fn abandon(&mut self, iterate: &mut Iterate) {
        if self.schedule.take().is_some() {
            std::mem::swap(&mut iterate.subproblem, &mut self.left);
        }
    }

    /// Starts the detour, or goes on with one that was interrupted. `Infeasible` proves that there is no such point.
    pub fn travel(
        &mut self,
        iterate: &mut Iterate,
        steps: &mut Steps,
        original: &mut Original<'_>,
        run: &mut Run<'_>,
    ) -> Result<(), Status> {
        if self.schedule.is_none() {
            self.anchor.copy_from(&iterate.point);
            self.view.resize(iterate.point.w.len(), 0.0);
            self.left.resize(iterate.point.y.len());
            std::mem::swap(&mut iterate.subproblem, &mut self.left);
        }
        let task = &mut Nearest { original, anchor: &self.anchor, view: &mut self.view };
        let schedule = self.schedule.get_or_insert_with(|| set_out(iterate, steps, task));
        let judge = &mut Arrival { least_barrier: run.options.tolerance / 10.0, patience: Patience::default() };
        match outer_loop(schedule, &mut Work { task, iterate, steps, judge, run }) {
            Halt::Ended(status)
                if status.is_interruption()
                    || (status == Status::Infeasible && is_contradiction(iterate, task.original.problem)) =>
            {
                let _ = run.show(iterate, steps, task);
                if status == Status::Infeasible {
                    // What is left is the certificate.
                    let rows = iterate.point.y.iter_mut().zip(&original.problem.roles);
                    rows.filter(|(_, role)| **role != Role::Linear).for_each(|(y, _)| *y = 0.0);
                }
                Err(status)
            }
            _ => {
                self.come_back(iterate, steps, original);
                Ok(())
            }
        }
    }

    /// Keeps the new x, if the model is defined there, with the old multipliers.
    fn come_back(&mut self, iterate: &mut Iterate, steps: &mut Steps, original: &mut Original<'_>) {
        self.abandon(iterate);
        if iterate.evaluate(original) {
            let (problem, point) = (&*original.problem, &mut iterate.point);
            let margin = COLD_MARGIN.min(iterate.subproblem.tau);
            for row in (0..problem.m()).filter(|&row| problem.roles[row] != Role::Linear) {
                let index = problem.n() + row;
                point.w[index] = inside(point.rows[row], problem.bounds[index], margin);
            }
            point.keep_inside(&problem.sides);
            point.y.clone_from(&self.anchor.y);
            point.z.clone_from(&self.anchor.z);
        } else {
            iterate.point.copy_from(&self.anchor);
            iterate.differentiate(original);
        }
        steps.open(iterate, original.problem);
    }
}

/// A cold start from the anchor. All rows go into the penalty, so that the method can tell when they cannot hold.
fn set_out(iterate: &mut Iterate, steps: &mut Steps, task: &mut Nearest<'_, '_>) -> Fast {
    let problem = &*task.original.problem;
    let variables = iterate.point.w.iter_mut().zip(&problem.bounds).take(problem.n());
    variables.for_each(|(x, &bounds)| *x = inside(*x, bounds, COLD_MARGIN));
    iterate.evaluate(task);
    let problem = &*task.original.problem;
    centre(&mut iterate.point, problem);
    iterate.point.y.fill(0.0);
    let subproblem = &mut iterate.subproblem;
    subproblem.pose(&problem.roles, |_| true, false);
    subproblem.mu.fill(0.0);
    subproblem.rho = DETOUR_PENALTY;
    subproblem.tau = FIRST_TAU;
    steps.open(iterate, problem);
    Fast::new(Barrier::Adaptive, iterate, problem)
}
