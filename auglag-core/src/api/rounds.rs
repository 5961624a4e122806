//! The solve of a model with kinks, in rounds: each keeps or changes the forms of those that may not be pushed down.
//!
//! A model with no such kink takes one round. So does one whose solve is never held on a kink.

use std::ops::ControlFlow;

use super::stage::{Beginning, FLOAT_TOLERANCES, Stage, Visible};
use crate::base::Status;
use crate::method::Run;
use crate::model::JumpFinder;
use crate::model::kinks::{Plan, Reach, Survey};

/// After this many rounds, or this many steps in them, the model is solved again as it was first described.
const MOST_ROUNDS: usize = 20;
const BUDGET: usize = 700;
/// The most solves in one round that only turn sides.
const MOST_TURNS: usize = 20;
/// A round is checked for a kink after this many steps, and then whenever it has grown by as many or by half.
const PATIENCE: usize = 6;
/// A re-solve of a model that has met no kink so far waits longer, because a closer look allocates.
const WARM_PATIENCE: usize = 24;
/// A step that has passed an apex must do so again, this many steps later.
const SECOND_LOOK: usize = 2;
/// A step that leaves less than this share of the least residual so far is held by no kink.
const CONVERGING: f64 = 0.5;
/// A point this near to a kink, relative to its variables, is on it.
const NEAR: f64 = 1e-3;

enum Halt {
    Ended(Status),
    /// A kink holds the solve.
    Held(Restart),
    Overdue,
}

/// The next round.
struct Restart {
    plan: Plan,
    point: Visible,
    survey: Survey,
}

#[derive(Debug)]
pub(super) struct Rounds {
    /// It lasts from solve to solve, so that a re-solve near the last answer needs no new set-up.
    pub plan: Plan,
    finder: JumpFinder,
}

impl Default for Rounds {
    fn default() -> Self {
        Self { plan: Plan::new(Reach::Pushed), finder: JumpFinder::default() }
    }
}

impl Rounds {
    /// Solves, and leaves the last point in `flat`.
    pub fn solve(&mut self, stage: &mut Stage<'_>, mut beginning: Beginning, run: &mut Run<'_>) -> Status {
        if beginning == Beginning::Cold && self.plan.reach != Reach::Pushed {
            self.return_to_first_form(stage, run);
        } else if !self.plan.idle.is_empty() {
            self.plan.idle.clear();
            let point = Visible::new(&stage.problem.functions, stage.flat);
            stage.restate(&self.plan, Some(&point), &[], run);
        }
        if !stage.kinks().has_choices() {
            return stage.solve(beginning, run);
        }
        self.plan.forgive();
        // The point at which the forms were last chosen.
        let mut anchor: Option<Visible> = None;
        let mut deadline = usize::MAX;
        for _ in 0..MOST_ROUNDS {
            let Restart { plan, point, survey } = match self.solve_until_held(stage, beginning, deadline, run) {
                Halt::Held(restart) => restart,
                Halt::Overdue => break,
                Halt::Ended(status) => match self.review(stage, status, &mut anchor, run) {
                    ControlFlow::Continue(restart) => restart,
                    ControlFlow::Break(Status::Stalled | Status::EvaluationError) if anchor.is_some() => break,
                    ControlFlow::Break(status) => return status,
                },
            };
            self.plan = plan;
            deadline = deadline.min(run.iterations + BUDGET);
            stage.restate(&self.plan, Some(anchor.insert(point)), &survey.readings, run);
            beginning = Beginning::Warm;
        }
        self.return_to_first_form(stage, run);
        stage.solve(Beginning::Cold, run)
    }

    /// Prepares an answer for analysis, to which a variable that floats above its kink would look like a flat direction.
    ///
    /// The kinks that do not hold the answer become direct, and it is found again. Says whether it still is an answer.
    pub fn ground(&mut self, stage: &mut Stage<'_>, run: &mut Run<'_>) -> bool {
        if !stage.floats() {
            return true;
        }
        let point = Visible::new(&stage.problem.functions, stage.flat);
        let Survey { readings, idle, .. } = Survey::new(stage.terms, [&point.x; 2], &point.duals);
        self.plan.reach = Reach::All;
        self.plan.idle = idle;
        stage.restate(&self.plan, Some(&point), &readings, run);
        stage.solve(Beginning::Warm, run).is_answer()
    }

    fn return_to_first_form(&mut self, stage: &mut Stage<'_>, run: &Run<'_>) {
        self.plan = Plan::new(Reach::Pushed);
        stage.restate(&self.plan, None, &[], run);
    }

    /// Solves, and pauses now and then to look for a kink.
    fn solve_until_held(
        &mut self,
        stage: &mut Stage<'_>,
        mut beginning: Beginning,
        deadline: usize,
        run: &mut Run<'_>,
    ) -> Halt {
        let is_quiet = beginning == Beginning::Warm && self.plan.reach == Reach::Pushed;
        let (first, mut least_residual) = (run.iterations, f64::INFINITY);
        let mut pause = first + if is_quiet { WARM_PATIENCE } else { PATIENCE };
        let mut has_doubted = false;
        self.finder.reserve(stage.flat.x.len());
        while run.iterations < deadline {
            if let Some(status) = stage.solve_to(pause - 1, beginning, run) {
                return Halt::Ended(status);
            }
            beginning = Beginning::Resumed;
            self.finder.remember(&stage.problem.functions.x);
            least_residual = least_residual.min(stage.residual());
            if let Some(status) = stage.solve_to(pause, beginning, run) {
                return Halt::Ended(status);
            }
            let is_suspect = stage.residual() > CONVERGING * least_residual
                && (self.finder.has_sharp_step(&mut stage.problem.functions, stage.terms)
                    || self.finder.find_near(&mut stage.problem.functions, stage.terms, NEAR).is_some());
            least_residual = least_residual.min(stage.residual());
            match is_suspect.then(|| self.look_closer(stage)).flatten() {
                Some(restart) if restart.survey.is_doubtful && !has_doubted => {
                    stage.describe_again(&self.plan);
                    has_doubted = true;
                    pause += SECOND_LOOK;
                }
                Some(restart) => return Halt::Held(restart),
                None => {
                    has_doubted = false;
                    pause += PATIENCE.max((pause - first) / 2);
                }
            }
        }
        Halt::Overdue
    }

    /// The next round, if the step from the remembered point met a kink that can be rewritten.
    fn look_closer(&self, stage: &mut Stage<'_>) -> Option<Restart> {
        let functions = &stage.problem.functions;
        let earlier: Vec<f64> = functions.visible_variables.iter().map(|&j| self.finder.earlier[j as usize]).collect();
        let point = stage.visible();
        let survey = Survey::new(stage.terms, [&earlier, &point.x], &point.duals);
        let plan = self.plan.lifted(&survey);
        if plan.is_none() {
            stage.describe_again(&self.plan);
        }
        Some(Restart { plan: plan?, point, survey })
    }

    /// Ends the solve if the round's result is one of the model as written, and else plans the next round.
    fn review(
        &mut self,
        stage: &mut Stage<'_>,
        status: Status,
        anchor: &mut Option<Visible>,
        run: &mut Run<'_>,
    ) -> ControlFlow<Status, Restart> {
        let status = self.try_sides(stage, status, run);
        if status.is_interruption() {
            return ControlFlow::Break(status);
        }
        let unsound = stage.unsound(run.options.tolerance);
        if !unsound.is_empty() {
            let here = stage.visible();
            let survey = Survey::new(stage.terms, [&here.x; 2], &here.duals);
            // A variable that floated, or a side that was left, may have led far away.
            let mut plan = self.plan.clone();
            let has_strayed = plan.mend(&unsound, &survey.readings) || !status.is_answer();
            let point = anchor.take().filter(|_| has_strayed).unwrap_or(here);
            return ControlFlow::Continue(Restart { plan, point, survey });
        }
        if !status.is_answer() && status != Status::Unbounded {
            self.finder.remember(&stage.flat.x);
            if let Some(restart) = self.look_closer(stage) {
                return ControlFlow::Continue(restart);
            }
        }
        ControlFlow::Break(status)
    }

    /// Turns the sides that an answer has left or lies on the edge of, until that gains nothing.
    fn try_sides(&mut self, stage: &mut Stage<'_>, mut status: Status, run: &mut Run<'_>) -> Status {
        let (room, mut last) = (FLOAT_TOLERANCES * run.options.tolerance, f64::INFINITY);
        for _ in 0..MOST_TURNS {
            let objective = stage.driver.iterate.point.objective / stage.problem.scales.objective.abs();
            let has_gained = objective < last - room * objective.abs().max(1.0);
            let kinks = &mut stage.problem.functions.structure.kinks;
            if !status.is_answer() || !has_gained || !kinks.turn_sides(&mut self.plan, &stage.flat.x, room) {
                break;
            }
            last = objective;
            status = stage.solve(Beginning::Warm, run);
        }
        status
    }
}
