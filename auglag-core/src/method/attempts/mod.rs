//! A whole solve: a start, the outer loop, and the second opinions that come before a verdict.

mod detour;
mod nearest;
mod polish;
mod review;
mod start;

pub(crate) use polish::polish;

use super::iterate::{Iterate, Original};
use super::run::Run;
use super::schedule::{Fast, Halt, Paper, Schedule, Sharp, Work, enter_barrier, first_penalty, outer_loop, soften};
use super::step::{Barrier, Steps};
use super::verdict::{Ending, Judge, confirm};
use crate::base::{Options, Outer, Status};
use crate::problem::{Flat, Problem};
use detour::Detour;
use review::Review;
use start::{Round, Starter};

/// A warm barrier may take as many steps as the last cold solve did, or this many, before a cold start replaces it.
const LEAST_WARM_BUDGET: usize = 30;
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

/// The ways to an answer, in the order in which they are tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Attempt {
    /// Active-set steps from the last point.
    Sharp,
    /// A gentle barrier from the last point.
    Warm,
    Cold,
    /// A monotone barrier, and a penalty far from the first one.
    Stiff,
    /// A monotone barrier from a low penalty, and from a start with its symmetry broken.
    Soft,
}

/// The schedule in use.
#[derive(Debug)]
enum Plan {
    /// The attempt has not begun.
    None,
    Sharp(Sharp),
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
    attempt: Attempt,
    plan: Plan,
    cold_iterations: Option<usize>,
}

impl Driver {
    /// Lays out a presolved problem, and allocates for it.
    pub fn new(problem: &mut Problem, options: &Options) -> Self {
        let derivatives = problem.lay_out();
        let iterate = Iterate::new(problem, derivatives);
        let paper = options.classic.map(|rules| Box::new(Paper::new(rules, problem, options.max_iterations)));
        Self {
            steps: Steps::new(problem, &iterate, options),
            iterate,
            ending: Ending::new(problem, options.tolerance),
            starter: Starter::new(problem, *options),
            detour: Detour::new(problem),
            review: Review::new(problem),
            attempt: Attempt::Cold,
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
        self.iterate.has_met_linear_rows &= matches!(start, Start::Resumed(_));
        let status = match self.plan {
            Plan::Paper(_) => self.solve_classic(start, original, run),
            _ => self.solve_fast(start, original, run),
        };
        if status != Status::EvaluationError {
            let _ = run.show(&self.iterate, &self.steps, original);
        }
        if matches!(start, Start::Cold) && status.is_answer() {
            self.cold_iterations = Some(run.iterations);
        }
        self.confirm(status, original.problem)
    }

    /// Whether the solve ended in a detour: by a limit, or with the proof that the linear rows cannot hold.
    fn is_on_detour(&self) -> bool {
        self.detour.origin().is_some()
    }

    fn confirm(&self, status: Status, problem: &Problem) -> Status {
        let met_undefined = self.steps.undefined_trial().is_some();
        if self.is_on_detour() { status } else { confirm(status, met_undefined, &self.iterate, problem) }
    }

    fn solve_classic(&mut self, start: Start<'_>, original: &mut Original<'_>, run: &mut Run<'_>) -> Status {
        let started = match start {
            Start::Cold => self.start_at(None, Round::First, original),
            Start::Warm(point) => self.start_at(Some(point), Round::First, original),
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
            self.attempt = if point.is_some() { Attempt::Sharp } else { Attempt::Cold };
            self.plan = Plan::None;
        }
        loop {
            let status = self.try_attempt(point, original, run);
            if status.is_answer() || status.is_interruption() || self.is_on_detour() {
                return status;
            }
            self.plan = Plan::None;
            self.attempt = match self.attempt {
                Attempt::Sharp => Attempt::Warm,
                _ if self.confirm(status, original.problem) == Status::Unbounded => return status,
                Attempt::Warm => Attempt::Cold,
                _ if status == Status::EvaluationError => return status,
                Attempt::Cold => Attempt::Stiff,
                Attempt::Stiff => Attempt::Soft,
                Attempt::Soft => return status,
            };
        }
    }

    /// Runs the current attempt to its end, leaving any saddles on the way.
    fn try_attempt(&mut self, point: Option<&Flat>, original: &mut Original<'_>, run: &mut Run<'_>) -> Status {
        let mut outcome = match self.plan {
            Plan::None => self.begin_attempt(point, original, run),
            _ => Ok(()),
        };
        loop {
            let mut status = outcome.err().unwrap_or_else(|| self.follow_plan(original, run));
            // Each active-set step has checked the curvature already.
            if !matches!(self.plan, Plan::Fast(_)) {
                return status;
            }
            if let Some(best) = self.ending.fallback(self.confirm(status, original.problem)) {
                self.detour.abandon(&mut self.iterate);
                self.iterate.return_to(best, original);
                status = Status::Approximate;
            }
            if self.is_on_detour() {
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

    fn start_at(&mut self, point: Option<&Flat>, round: Round, original: &mut Original<'_>) -> Result<(), Status> {
        self.detour.abandon(&mut self.iterate);
        self.steps.forget();
        self.review.forget();
        self.ending.forget();
        match point {
            Some(point) => self.starter.warm(point, &mut self.iterate, &mut self.steps.kkt, original),
            None => self.starter.cold(round, &mut self.iterate, &mut self.steps.kkt, original),
        }
    }

    fn begin_attempt(
        &mut self,
        point: Option<&Flat>,
        original: &mut Original<'_>,
        run: &mut Run<'_>,
    ) -> Result<(), Status> {
        match self.attempt {
            Attempt::Sharp | Attempt::Warm => self.start_at(point, Round::First, original)?,
            Attempt::Cold => self.start_at(None, Round::First, original)?,
            Attempt::Stiff => self.start_at(None, Round::Second, original)?,
            Attempt::Soft => self.start_at(None, Round::Last, original)?,
        }
        let Self { iterate, steps, .. } = self;
        if self.attempt == Attempt::Sharp {
            self.plan = Plan::Sharp(Sharp::new(iterate, &mut steps.active, original.problem));
            return Ok(());
        }
        let rho = first_penalty(original.problem);
        iterate.subproblem.rho = rho;
        steps.open(iterate, original.problem);
        let mut barrier = Barrier::Adaptive;
        let mut budget = usize::MAX;
        match self.attempt {
            Attempt::Warm if !enter_barrier(iterate, steps, original) => return Err(Status::Stalled),
            Attempt::Warm => budget = self.cold_iterations.map_or(budget, |cold| cold.max(LEAST_WARM_BUDGET)),
            Attempt::Stiff => {
                iterate.set_penalty(if rho > STIFF_PENALTY / 10.0 { SOFT_PENALTY } else { STIFF_PENALTY });
                barrier = Barrier::Monotone;
            }
            Attempt::Soft => {
                soften(iterate, 1);
                steps.open(iterate, original.problem);
                barrier = Barrier::Monotone;
            }
            Attempt::Sharp | Attempt::Cold => {}
        }
        self.plan = Plan::Fast(Fast::new(barrier, iterate, original.problem).within(budget));
        // A second attempt first proves that the linear rows can be met, if no point has met them.
        if barrier == Barrier::Monotone && !iterate.has_met_linear_rows {
            self.detour.travel(iterate, steps, original, run)?;
        }
        Ok(())
    }
}
