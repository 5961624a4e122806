//! The solve of a model with kinks, in rounds: each keeps or changes the forms of those that may not be pushed down.
//!
//! A model with no such kink takes one round. So does one whose solve is never held on a kink.

use std::ops::ControlFlow;

use super::Survey;
use super::stage::{Beginning, FLOAT_TOLERANCES, Stage, Visible};
use crate::base::Status;
use crate::method::Run;
use crate::model::JumpFinder;
use crate::model::kinks::{Plan, Reach};

/// After this many rounds, or this many steps in them, the model is solved again as it was first described.
const MOST_ROUNDS: usize = 20;
const BUDGET: usize = 700;
/// The most solves in one round that only turn sides.
const MOST_TURNS: usize = 20;
/// A round is checked for a kink after this many steps, and then whenever it has grown by as many or by half.
const PATIENCE: usize = 6;
/// A re-solve of a model that has met no kink so far waits longer, because a closer look allocates.
const WARM_PATIENCE: usize = 24;
/// A round that has made no progress is first surveyed after this many steps, and then whenever they have doubled.
const STAGNATION: usize = 12;
/// A point whose residual is this many times that of the round's start is no place to go on from.
const ASTRAY: f64 = 100.0;
/// A step that has passed an apex must do so again, this many steps later or at any look after that.
const SECOND_LOOK: usize = 2;
/// A step that leaves less than this share of the least residual so far is held by no kink.
const CONVERGING: f64 = 0.5;
/// A point this near to a kink, relative to its variables, is on it.
const NEAR: f64 = 1e-3;
/// A step this short, relative to the variables, has got nowhere.
const STUCK: f64 = 1e-6;

enum Halt {
    Ended(Status),
    /// A kink holds the solve.
    Held(Restart),
    Overdue,
}

/// The next round.
struct Restart {
    plan: Plan,
    /// With none, it begins where the last one did.
    point: Option<Visible>,
    survey: Survey,
}

#[derive(Debug)]
pub(crate) struct Rounds {
    /// It lasts from solve to solve, so that a re-solve near the last answer needs no new set-up.
    pub plan: Plan,
    finder: JumpFinder,
    /// Where the round began, unless that was the model's own start. After a round that strays, the next begins there.
    anchor: Visible,
    is_anchored: bool,
}

impl Default for Rounds {
    fn default() -> Self {
        Self {
            plan: Plan::new(Reach::Pushed),
            finder: JumpFinder::default(),
            anchor: Visible::default(),
            is_anchored: false,
        }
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
        if beginning != Beginning::Resumed {
            self.anchor.read(&stage.problem.functions, stage.flat);
            self.is_anchored = beginning == Beginning::Warm;
        }
        let began_warm = beginning == Beginning::Warm;
        let mut deadline = usize::MAX;
        for _ in 0..MOST_ROUNDS {
            let Restart { plan, point, survey } = match self.solve_until_held(stage, beginning, deadline, run) {
                Halt::Held(restart) => restart,
                Halt::Overdue => break,
                Halt::Ended(status) => match self.review(stage, status, run) {
                    ControlFlow::Continue(restart) => restart,
                    ControlFlow::Break(Status::Stalled | Status::EvaluationError) if self.plan.reach == Reach::All => {
                        break;
                    }
                    ControlFlow::Break(status) => return status,
                },
            };
            self.plan = plan;
            deadline = deadline.min(run.iterations + BUDGET);
            if let Some(point) = point {
                self.anchor = point;
                self.is_anchored = true;
            }
            stage.restate(&self.plan, self.is_anchored.then_some(&self.anchor), &survey.readings, run);
            beginning = if self.is_anchored { Beginning::Warm } else { Beginning::Cold };
        }
        self.return_to_first_form(stage, run);
        if began_warm { self.solve(stage, Beginning::Cold, run) } else { stage.solve(Beginning::Cold, run) }
    }

    /// Prepares an answer for analysis, to which a variable that floats above its kink would look like a flat direction.
    ///
    /// The kinks that do not hold the answer become direct, and it is found again. Says whether it still is an answer.
    pub fn ground(&mut self, stage: &mut Stage<'_>, run: &mut Run<'_>) -> bool {
        if !stage.floats() {
            return true;
        }
        let point = Visible::new(&stage.problem.functions, stage.flat);
        let Survey { readings, idle, .. } = Survey::new(stage.terms, [&point.x; 2], &point.duals, true);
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
        beginning: Beginning,
        deadline: usize,
        run: &mut Run<'_>,
    ) -> Halt {
        let is_quiet = beginning == Beginning::Warm && self.plan.reach == Reach::Pushed;
        let first = run.iterations;
        if let Some(status) = stage.solve_to(first, beginning, run) {
            return Halt::Ended(status);
        }
        let first_residual = stage.residual();
        let (mut least_residual, mut next_survey) = (first_residual, first + STAGNATION);
        let mut pause = first + if is_quiet { WARM_PATIENCE } else { PATIENCE };
        let mut surveyed_residual = first_residual;
        let mut has_doubted = false;
        self.finder.reserve(stage.flat.x.len());
        while run.iterations < deadline {
            if let Some(status) = stage.solve_to(pause - 1, Beginning::Resumed, run) {
                return Halt::Ended(status);
            }
            self.finder.remember(&stage.problem.functions.x);
            least_residual = least_residual.min(stage.residual());
            if let Some(status) = stage.solve_to(pause, Beginning::Resumed, run) {
                return Halt::Ended(status);
            }
            // A step across many kinks looks smooth, so now and then a solve that gets nowhere is looked at anyway.
            let is_overdue = pause >= next_survey && least_residual > CONVERGING * surveyed_residual;
            if pause >= next_survey {
                next_survey = first + 2 * (pause - first);
                surveyed_residual = least_residual;
            }
            let may_be_held = stage.kinks().can_be_lifted() && stage.residual() > CONVERGING * least_residual;
            least_residual = least_residual.min(stage.residual());
            match may_be_held.then(|| self.look(stage, is_overdue || has_doubted)).flatten() {
                Some(restart) if restart.survey.is_doubtful && !has_doubted => {
                    stage.describe_again(&self.plan);
                    has_doubted = true;
                    pause += SECOND_LOOK;
                }
                Some(restart) if stage.residual() > ASTRAY * first_residual => {
                    return Halt::Held(Restart { point: None, ..restart });
                }
                Some(restart) => return Halt::Held(restart),
                None => pause += PATIENCE.max((pause - first) / 2),
            }
        }
        Halt::Overdue
    }

    /// The next round, if the step from the remembered point met a kink that can be rewritten.
    ///
    /// Unless it `insists`, it surveys the kinks only after a cheap search has found a sharp change of slope.
    fn look(&mut self, stage: &mut Stage<'_>, insists: bool) -> Option<Restart> {
        let functions = &mut stage.problem.functions;
        // A line through a point beside an apex misses the jump, but steps from there get nowhere.
        let is_stuck = functions
            .x
            .iter()
            .zip(&self.finder.earlier)
            .all(|(x, earlier)| (x - earlier).abs() <= STUCK * x.abs().max(1.0));
        let is_on_kink = is_stuck || self.finder.find_near(functions, stage.terms, NEAR).is_some();
        if !(insists || is_on_kink || self.finder.has_sharp_step(functions, stage.terms)) {
            return None;
        }
        let earlier: Vec<f64> = functions.visible_variables.iter().map(|&j| self.finder.earlier[j as usize]).collect();
        let point = stage.visible();
        let survey = Survey::new(stage.terms, [&earlier, &point.x], &point.duals, is_on_kink);
        let plan = self.plan.lifted(&survey);
        if plan.is_none() {
            stage.describe_again(&self.plan);
        }
        Some(Restart { plan: plan?, point: Some(point), survey })
    }

    /// Ends the solve if the round's result is one of the model as written, and else plans the next round.
    fn review(&mut self, stage: &mut Stage<'_>, status: Status, run: &mut Run<'_>) -> ControlFlow<Status, Restart> {
        let status = self.try_sides(stage, status, run);
        if status.is_interruption() {
            return ControlFlow::Break(status);
        }
        let unsound = stage.unsound(run.options.tolerance);
        if !unsound.is_empty() {
            let here = stage.visible();
            let survey = Survey::new(stage.terms, [&here.x; 2], &here.duals, true);
            // A variable that floated, or a side that was left, may have led far away.
            let mut plan = self.plan.clone();
            let has_strayed = plan.mend(&unsound, &survey.readings) || !status.is_answer();
            let point = (!has_strayed).then_some(here);
            return ControlFlow::Continue(Restart { plan, point, survey });
        }
        if !status.is_answer() && status != Status::Unbounded {
            stage.problem.functions.x.copy_from_slice(&stage.flat.x);
            self.finder.remember(&stage.flat.x);
            if let Some(restart) = self.look(stage, false) {
                return ControlFlow::Continue(Restart { point: None, ..restart });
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
