//! A whole solve: a start, the outer loop, and the second opinions that come before a verdict.

mod centring;
mod detour;
mod nearest;
mod placement;
mod polish;
mod review;
mod sequence;
mod snapshot;
mod start;
mod units;

pub(crate) use polish::polish;

use super::iterate::{Iterate, Original, Point};
use super::run::Run;
use super::schedule::{Fast, Halt, Paper, Roots, Schedule, Sharp, Work, enter_barrier, first_penalty, outer_loop};
use super::step::{Barrier, Steps};
use super::verdict::{Appeal, Ending, Judge, confirm, has_run_away, is_feasible, is_out_of_scale};
use crate::base::{Options, Outer, Status};
use crate::linalg::max_norm;
use crate::scaled::{Flat, Problem, Role};
use detour::Detour;
use review::Review;
use sequence::{Attempt, Sequence};
use snapshot::Snapshot;
use start::{Origin, Starter};
use units::Choice;

/// A warm barrier may take as many steps as the last cold solve did, or this many, before a cold start replaces it.
const LEAST_WARM_BUDGET: usize = 30;
/// In scales that were taken on the way, rounding excuses at most this share of the violation at the start.
const ONWARD_EXCUSE: f64 = 1e-3;
/// The penalty of the stiff attempt. A large model, whose first penalty was stiff already, tries a soft one instead.
const STIFF_PENALTY: f64 = 1e10;
const SOFT_PENALTY: f64 = 1e4;

/// Where a solve begins.
#[derive(Clone, Copy)]
pub(crate) enum Start<'a> {
    Cold,
    Warm(&'a Flat),
    /// Where the last one was interrupted.
    Resumed(&'a Flat),
}

/// The schedule in use.
#[derive(Debug)]
enum Plan {
    /// The attempt has not begun.
    None,
    Sharp(Sharp),
    Roots(Roots),
    Fast(Fast),
    /// The user asked for the classic schedule, which has one attempt.
    Paper(Box<Paper>),
}

#[derive(Debug)]
pub(crate) struct Driver {
    pub iterate: Iterate,
    pub steps: Steps,
    ending: Ending,
    starter: Starter,
    detour: Detour,
    review: Review,
    sequence: Sequence,
    /// Where an attempt ended as infeasible. That verdict stands if the later ones only stall.
    conflict: Snapshot,
    has_conflict: bool,
    /// At the start of the last attempt that did not go on from another.
    start_violation: f64,
    plan: Plan,
    /// Those of the last cold solve that found an answer. The caller counts them, since a solve may pause.
    pub cold_iterations: Option<usize>,
}

impl Driver {
    /// Lays out a presolved problem, and allocates for it.
    pub fn new(problem: &mut Problem, options: &Options) -> Self {
        problem.define_outputs(options.classic.is_none());
        let derivatives = problem.lay_out();
        let iterate = Iterate::new(problem, derivatives);
        let paper = options.classic.map(|rules| Box::new(Paper::new(rules, problem, options.max_iterations)));
        Self {
            steps: Steps::new(problem, &iterate, options),
            starter: Starter::new(problem, &iterate, options),
            iterate,
            ending: Ending::new(problem, options.tolerance),
            detour: Detour::new(problem),
            review: Review::new(problem),
            sequence: Sequence::new(Attempt::Cold),
            conflict: Snapshot::new(problem),
            has_conflict: false,
            start_violation: 0.0,
            plan: paper.map_or(Plan::None, Plan::Paper),
            cold_iterations: None,
        }
    }

    pub fn history(&self) -> &[Outer] {
        if let Plan::Paper(paper) = &self.plan { &paper.history } else { &[] }
    }

    /// Writes the last point in the user's units.
    pub fn unscale(&self, problem: &mut Problem, flat: &mut Flat) {
        let point = &self.iterate.point;
        problem.unscale((point.x(), &point.rows, &self.detour.origin().unwrap_or(point).y), flat);
    }

    pub fn solve(&mut self, start: Start<'_>, original: &mut Original<'_>, run: &mut Run<'_>) -> Status {
        if !matches!(start, Start::Resumed(_)) {
            self.iterate.has_met_linear_rows = false;
            self.ending.has_been_feasible = false;
        }
        let status = match self.plan {
            Plan::Paper(_) => self.solve_classic(start, original, run),
            _ => self.solve_fast(start, original, run),
        };
        if status != Status::EvaluationError {
            let _ = run.show(&self.iterate, &self.steps, original);
        }
        if status.is_answer() && self.iterate.is_flat() && !matches!(self.plan, Plan::Paper(_)) {
            self.iterate.point.y.fill(0.0);
            self.iterate.measure_without_barrier(original.problem);
        }
        self.confirm(status, original.problem)
    }

    /// Whether the solve ended in a detour: by a limit, or with the proof that the linear rows cannot hold.
    fn is_on_detour(&self) -> bool {
        self.detour.origin().is_some()
    }

    fn confirm(&self, status: Status, problem: &Problem) -> Status {
        let met_undefined = self.steps.undefined_trial().is_some();
        // Only the detour can prove linear rows infeasible, and other rows cannot be if a point has met them.
        let is_doubtful = self.ending.has_been_feasible || !problem.roles.contains(&Role::General);
        match status {
            _ if self.is_on_detour() => status,
            Status::Infeasible if is_doubtful => Status::Stalled,
            _ => confirm(status, met_undefined, &self.iterate, problem),
        }
    }

    fn solve_classic(&mut self, start: Start<'_>, original: &mut Original<'_>, run: &mut Run<'_>) -> Status {
        let started = match start {
            Start::Cold => self.start_at(Origin::Cold(Choice::Users), original),
            Start::Warm(point) => self.start_at(Origin::Warm(point), original),
            Start::Resumed(_) => return self.follow_plan(original, run),
        };
        if let Plan::Paper(paper) = &mut self.plan {
            paper.begin(&mut self.iterate, original.problem);
        }
        started.err().unwrap_or_else(|| self.follow_plan(original, run))
    }

    fn solve_fast(&mut self, start: Start<'_>, original: &mut Original<'_>, run: &mut Run<'_>) -> Status {
        let point = match start {
            Start::Cold => None,
            Start::Warm(point) | Start::Resumed(point) => Some(point),
        };
        if !matches!(start, Start::Resumed(_)) {
            let first = match point {
                Some(_) => Attempt::Sharp,
                None if Roots::suits(original.problem) => Attempt::Roots,
                None => Attempt::Cold,
            };
            self.sequence = Sequence::new(first);
            self.has_conflict = false;
            self.ending.appeal = None;
            self.plan = Plan::None;
        }
        loop {
            let mut status = self.try_attempt(point, original, run);
            if status.is_answer() && !self.meets_rows_in_earnest(original.problem) {
                status = Status::Stalled;
            }
            if status.is_answer() || status.is_interruption() || self.is_on_detour() {
                return status;
            }
            self.plan = Plan::None;
            let (iterate, problem) = (&self.iterate, &*original.problem);
            let verdict = self.confirm(status, problem);
            if verdict == Status::Infeasible {
                self.conflict.take(iterate, problem);
                self.has_conflict = true;
                self.ending.appeal = self.ending.appeal.or_else(|| Appeal::against(iterate, problem));
            }
            let may_go_on = match self.sequence.attempt() {
                attempt if attempt.seeks_root() => is_feasible(&iterate.point, problem),
                Attempt::Sharp | Attempt::Warm => false,
                _ if self.ending.appeal.is_some_and(Appeal::has_failed) => false,
                _ => is_out_of_scale(verdict, iterate, problem) && !has_run_away(iterate, problem),
            };
            let violation = problem.violation(&iterate.point.rows).max(self.ending.allowed_violation());
            let end = [iterate.point.objective / problem.scales.objective, violation];
            if !self.sequence.advance(verdict, end, may_go_on, problem) {
                return if self.has_conflict && verdict != Status::Unbounded {
                    self.uphold(status, original)
                } else {
                    status
                };
            }
        }
    }

    /// Far enough out, rounding excuses any row. That is no answer to a conflict, nor for a point that has strayed.
    fn meets_rows_in_earnest(&self, problem: &Problem) -> bool {
        let excused = match self.sequence.attempt() {
            _ if self.has_conflict => 0.0,
            Attempt::Onward => ONWARD_EXCUSE * self.start_violation,
            _ => return true,
        };
        problem.violation(&self.iterate.point.rows) <= self.ending.allowed_violation().max(excused)
    }

    /// Goes back to the conflict, unless a feasible point is known. The last attempt ended in `status`.
    fn uphold(&mut self, status: Status, original: &mut Original<'_>) -> Status {
        // No attempt sees the model's own start, if that lies on a bound.
        let problem = &*original.problem;
        let mut start = Point::new(problem);
        for (j, (&variable, unit)) in problem.variables.iter().zip(&problem.scales.variables).enumerate() {
            let [lower, upper] = problem.declared_bounds(j);
            start.w[j] = problem.functions.structure.start[variable as usize].clamp(lower, upper) / unit;
        }
        start.evaluate(original);
        self.ending.has_been_feasible |= max_norm(&start.rows).is_finite() && is_feasible(&start, original.problem);
        if self.ending.has_been_feasible {
            return status;
        }
        self.conflict.restore(&mut self.iterate, original);
        Status::Infeasible
    }

    /// Runs the current attempt to its end, leaving any saddles on the way.
    fn try_attempt(&mut self, point: Option<&Flat>, original: &mut Original<'_>, run: &mut Run<'_>) -> Status {
        let mut outcome = match self.plan {
            Plan::None => self.begin_attempt(point, original, run),
            _ => Ok(()),
        };
        loop {
            let mut status = outcome.err().unwrap_or_else(|| self.follow_plan(original, run));
            let is_barrier = matches!(self.plan, Plan::Fast(_));
            let fallback = self.ending.fallback(self.confirm(status, original.problem), &self.iterate);
            if let Some((grade, best)) = fallback.filter(|&(grade, _)| is_barrier || grade == Status::Solved) {
                self.detour.abandon(&mut self.iterate);
                self.iterate.return_to(best, original);
                status = grade;
            }
            // Each active-set step has checked the curvature already.
            if self.is_on_detour() || !is_barrier {
                return status;
            }
            if let Some(verdict) = self.review.verdict(status, &mut self.iterate, &mut self.steps, original) {
                return verdict;
            }
            self.ending.forget();
            self.plan = Plan::Fast(Fast::new(Barrier::Adaptive, &self.iterate, original.problem));
            outcome = Ok(());
        }
    }

    /// Runs the outer loop, with the detours that it asks for.
    fn follow_plan(&mut self, original: &mut Original<'_>, run: &mut Run<'_>) -> Status {
        let Self { iterate, steps, ending, detour, .. } = self;
        let schedule: &mut dyn Schedule = match &mut self.plan {
            Plan::None => return Status::Stalled,
            Plan::Sharp(sharp) => sharp,
            Plan::Roots(roots) => roots,
            Plan::Fast(fast) => fast,
            Plan::Paper(paper) => &mut **paper,
        };
        let mut needs_detour = detour.origin().is_some();
        loop {
            if needs_detour && let Err(status) = detour.travel(iterate, steps, original, run) {
                return status;
            }
            match outer_loop(schedule, &mut Work { task: original, iterate, steps, judge: ending, run }) {
                Halt::Ended(status) => return status,
                Halt::OffKeptRows => needs_detour = true,
            }
        }
    }

    fn start_at(&mut self, origin: Origin<'_>, original: &mut Original<'_>) -> Result<(), Status> {
        self.detour.abandon(&mut self.iterate);
        self.steps.forget();
        self.review.forget();
        self.ending.forget();
        self.starter.start(origin, &mut self.iterate, &mut self.steps.kkt, original)?;
        self.ending.has_been_feasible |= is_feasible(&self.iterate.point, original.problem);
        Ok(())
    }

    fn begin_attempt(
        &mut self,
        point: Option<&Flat>,
        original: &mut Original<'_>,
        run: &mut Run<'_>,
    ) -> Result<(), Status> {
        self.start_at(self.sequence.origin(point), original)?;
        let Self { iterate, steps, .. } = self;
        let attempt = self.sequence.attempt();
        if attempt != Attempt::Onward {
            self.ending.appeal.iter_mut().for_each(Appeal::renew);
            self.start_violation = original.problem.violation(&iterate.point.rows);
        }
        let rho = first_penalty(original.problem);
        if attempt != Attempt::Sharp && !attempt.seeks_root() {
            iterate.subproblem.rho = rho;
            steps.open(iterate, original.problem);
        }
        self.plan = match attempt {
            Attempt::Sharp => Plan::Sharp(Sharp::new(iterate, &mut steps.active, original.problem)),
            Attempt::Roots | Attempt::PlainRoots => {
                Plan::Roots(Roots::new(iterate, &mut steps.active, original.problem))
            }
            Attempt::PatientRoots => Plan::Roots(Roots::new(iterate, &mut steps.active, original.problem).patient()),
            Attempt::Warm if !enter_barrier(iterate, steps, original) => return Err(Status::Stalled),
            Attempt::Warm => {
                let budget = self.cold_iterations.map_or(usize::MAX, |cold| cold.max(LEAST_WARM_BUDGET));
                Plan::Fast(Fast::new(Barrier::Adaptive, iterate, original.problem).within(budget))
            }
            Attempt::Cold | Attempt::Onward => Plan::Fast(Fast::new(Barrier::Adaptive, iterate, original.problem)),
            Attempt::Stiff => {
                iterate.set_penalty(if rho > STIFF_PENALTY / 10.0 { SOFT_PENALTY } else { STIFF_PENALTY });
                Plan::Fast(Fast::new(Barrier::Monotone, iterate, original.problem))
            }
            Attempt::Soft => Plan::Fast(Fast::new(Barrier::Monotone, iterate, original.problem).after_failure()),
        };
        // A second attempt first proves that the linear rows can be met, if no point has met them.
        if matches!(attempt, Attempt::Stiff | Attempt::Soft) && !iterate.has_met_linear_rows {
            self.detour.travel(iterate, steps, original, run)?;
        }
        Ok(())
    }
}
