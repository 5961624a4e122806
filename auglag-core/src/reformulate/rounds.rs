//! The solve of a model with kinks, in rounds: each keeps or changes the forms of those that may not be pushed down.
//!
//! A model with no such kink takes one round. So does one whose solve is never held on a kink.

use std::ops::ControlFlow;

use super::Survey;
use super::stage::{Beginning, FLOAT_TOLERANCES, Stage, Visible};
use super::watch::{Due, Watch};
use crate::base::Status;
use crate::method::Run;
use crate::model::JumpFinder;
use crate::model::kinks::{Plan, Reach};
use crate::stopwatch::is_time_up;

/// After this many rounds, or this many steps in them, the model is solved again as it was first described.
const MOST_ROUNDS: usize = 20;
const BUDGET: usize = 700;
/// The most solves in one round that only turn sides.
const MOST_TURNS: usize = 30;
/// A point this near to a kink, relative to its variables, is on it.
const NEAR: f64 = 1e-3;
/// A step this short, relative to the variables, has got nowhere.
const STUCK: f64 = 1e-6;

/// What a round is doing. It is kept, so that a solve that is interrupted and resumed takes the path of one call.
#[derive(Clone, Copy, Debug)]
enum Phase {
    /// It pauses now and then to look for a kink.
    Watching(Watch),
    /// It solves again with the sides of some kinks turned.
    Turning { turns: usize, idle_turns: usize, least_objective: f64 },
    /// Its end is the end of the solve.
    Last,
}

/// What follows a round.
enum Sequel {
    End(Status),
    Round(Restart),
    /// The rounds have failed, and the model is solved as it was first described.
    FirstForm,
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
    began_warm: bool,
    phase: Phase,
    count: usize,
    /// The steps that earlier calls took in this solve. All counts of steps here include them.
    earlier_steps: usize,
    deadline: usize,
}

impl Default for Rounds {
    fn default() -> Self {
        Self {
            plan: Plan::new(Reach::Pushed),
            finder: JumpFinder::default(),
            anchor: Visible::default(),
            is_anchored: false,
            began_warm: false,
            phase: Phase::Last,
            count: 0,
            earlier_steps: 0,
            deadline: usize::MAX,
        }
    }
}

impl Rounds {
    /// Solves, and leaves the last point in `flat`.
    pub fn solve(&mut self, stage: &mut Stage<'_>, mut beginning: Beginning, run: &mut Run<'_>) -> Status {
        if beginning != Beginning::Resumed {
            self.earlier_steps = 0;
            self.begin(stage, beginning, run);
        }
        loop {
            beginning = match self.run_round(stage, beginning, run) {
                Sequel::End(status) => {
                    self.earlier_steps += run.iterations;
                    return status;
                }
                Sequel::Round(restart) if self.count + 1 < MOST_ROUNDS => self.begin_round(stage, restart, run),
                Sequel::Round(_) | Sequel::FirstForm => {
                    self.return_to_first_form(stage, run);
                    self.phase = Phase::Last;
                    if self.began_warm {
                        self.begin(stage, Beginning::Cold, run);
                    }
                    Beginning::Cold
                }
            };
        }
    }

    fn begin(&mut self, stage: &mut Stage<'_>, beginning: Beginning, run: &Run<'_>) {
        if beginning == Beginning::Cold && self.plan.reach != Reach::Pushed {
            self.return_to_first_form(stage, run);
        } else if !self.plan.idle.is_empty() {
            self.plan.idle.clear();
            let point = Visible::new(&stage.problem.functions, stage.flat);
            stage.restate(&self.plan, Some(&point), &[], run);
        }
        self.phase = Phase::Last;
        if stage.kinks().has_choices() {
            self.plan.forgive();
            self.anchor.read(&stage.problem.functions, stage.flat);
            self.began_warm = beginning == Beginning::Warm;
            (self.is_anchored, self.count, self.deadline) = (self.began_warm, 0, usize::MAX);
            let is_quiet = self.began_warm && self.plan.reach == Reach::Pushed;
            self.phase = Phase::Watching(Watch::new(self.earlier_steps + run.iterations, is_quiet));
        }
    }

    fn begin_round(&mut self, stage: &mut Stage<'_>, restart: Restart, run: &Run<'_>) -> Beginning {
        let steps = self.earlier_steps + run.iterations;
        (self.plan, self.count, self.deadline) = (restart.plan, self.count + 1, self.deadline.min(steps + BUDGET));
        if let Some(point) = restart.point {
            (self.anchor, self.is_anchored) = (point, true);
        }
        run.announce(format_args!("rewriting the kinks that hold the solve"));
        stage.restate(&self.plan, self.is_anchored.then_some(&self.anchor), &restart.survey.readings, run);
        self.phase = Phase::Watching(Watch::new(steps, false));
        if self.is_anchored { Beginning::Warm } else { Beginning::Cold }
    }

    fn run_round(&mut self, stage: &mut Stage<'_>, beginning: Beginning, run: &mut Run<'_>) -> Sequel {
        let status = match self.phase {
            Phase::Last => {
                let status = stage.solve(beginning, run);
                // The violation can seem least on a kink, and the rounds that rewrote those found no conflict.
                let is_doubtful =
                    status == Status::Infeasible && !stage.supervisor.has_proof() && stage.kinks().can_be_lifted();
                return Sequel::End(if is_doubtful { Status::Stalled } else { status });
            }
            Phase::Turning { .. } => stage.solve(beginning, run),
            Phase::Watching(watch) => match self.solve_until_held(watch, stage, beginning, run) {
                ControlFlow::Continue(status) => status,
                ControlFlow::Break(sequel) => return sequel,
            },
        };
        match self.try_sides(stage, status, run) {
            status if status.is_interruption() => Sequel::End(status),
            status => self.review(stage, status, run),
        }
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
        mut watch: Watch,
        stage: &mut Stage<'_>,
        mut beginning: Beginning,
        run: &mut Run<'_>,
    ) -> ControlFlow<Sequel, Status> {
        self.finder.reserve(stage.flat.x.len());
        loop {
            self.phase = Phase::Watching(watch);
            if let Some(status) = stage.solve_to(watch.next_pause().saturating_sub(self.earlier_steps), beginning, run)
            {
                return ControlFlow::Continue(status);
            }
            beginning = Beginning::Resumed;
            let restart = match watch.observe(stage.residual()) {
                Due::Nothing => continue,
                Due::Remember => {
                    self.finder.remember(&stage.problem.functions.x);
                    continue;
                }
                Due::Look { insists } if stage.kinks().can_be_lifted() => self.look(stage, insists),
                Due::Look { .. } | Due::Pass => None,
            };
            match restart {
                Some(restart) if restart.survey.is_doubtful && watch.look_again_soon() => {
                    stage.describe_again(&self.plan)
                }
                Some(restart) => {
                    let point = restart.point.filter(|_| !watch.is_astray(stage.residual()));
                    return ControlFlow::Break(Sequel::Round(Restart { point, ..restart }));
                }
                None => watch.wait(),
            }
            if self.earlier_steps + run.iterations >= self.deadline {
                return ControlFlow::Break(Sequel::FirstForm);
            }
        }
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
        if is_time_up() || !(insists || is_on_kink || self.finder.has_sharp_step(functions, stage.terms)) {
            return None;
        }
        let earlier: Vec<f64> = functions.visible_variables.iter().map(|&j| self.finder.earlier[j as usize]).collect();
        let point = stage.visible();
        let survey = Survey::new(stage.terms, [&earlier, &point.x], &point.duals, is_on_kink);
        // Another form needs a new set-up, which no clock can interrupt.
        let plan = self.plan.lifted(&survey).filter(|_| !is_time_up());
        if plan.is_none() {
            stage.describe_again(&self.plan);
        }
        Some(Restart { plan: plan?, point: Some(point), survey })
    }

    /// Ends the solve if the round's result is one of the model as written, and else plans the next round.
    fn review(&mut self, stage: &mut Stage<'_>, status: Status, run: &Run<'_>) -> Sequel {
        let unsound = stage.unsound(run.options.tolerance);
        if !unsound.is_empty() {
            let here = stage.visible();
            let survey = Survey::new(stage.terms, [&here.x; 2], &here.duals, true);
            // A variable that floated, or a side that was left, may have led far away.
            let mut plan = self.plan.clone();
            let has_strayed = plan.mend(&unsound, &survey.readings) || !status.is_answer();
            let point = (!has_strayed).then_some(here);
            return Sequel::Round(Restart { plan, point, survey });
        }
        if status.is_answer()
            && let Some(restart) = self.choose_sides(stage)
        {
            return Sequel::Round(restart);
        }
        if !status.is_answer() && status != Status::Unbounded {
            stage.problem.functions.x.copy_from_slice(&stage.flat.x);
            self.finder.remember(&stage.flat.x);
            if let Some(restart) = self.look(stage, false) {
                return Sequel::Round(Restart { point: None, ..restart });
            }
            // A norm as written has no slope at its apex, and may have failed the solve far from its last point.
            let is_proved = status == Status::Infeasible && stage.supervisor.has_proof();
            if !is_proved && self.plan.reach != Reach::All && stage.kinks().can_be_lifted() {
                return Sequel::Round(Restart { plan: Plan::new(Reach::All), point: None, survey: Survey::default() });
            }
        }
        let has_failed = matches!(status, Status::Stalled | Status::EvaluationError) && self.plan.reach == Reach::All;
        if has_failed { Sequel::FirstForm } else { Sequel::End(status) }
    }

    /// The next round, if an answer lies on a kink that is pushed up and stands as written. Its slopes tell of one side only.
    ///
    /// A survey allocates, so a re-solve makes one only where the check has seen such a kink.
    fn choose_sides(&mut self, stage: &mut Stage<'_>) -> Option<Restart> {
        if !stage.kinks().can_be_lifted() || (self.began_warm && !stage.supervisor.is_on_concave_kink) {
            return None;
        }
        let here = stage.visible();
        let survey = Survey::new(stage.terms, [&here.x; 2], &here.duals, true);
        let is_on_kink = survey.readings.iter().any(|kink| kink.is_met && kink.push < 0.0 && kink.side.is_some());
        let plan = self.plan.lifted(&survey).filter(|_| is_on_kink);
        if plan.is_none() {
            stage.describe_again(&self.plan);
        }
        Some(Restart { plan: plan?, point: Some(here), survey })
    }

    /// Turns the sides that an answer has left or lies on the edge of, until no combination of them gains.
    fn try_sides(&mut self, stage: &mut Stage<'_>, mut status: Status, run: &mut Run<'_>) -> Status {
        let room = FLOAT_TOLERANCES * run.options.tolerance;
        loop {
            let (turns, idle_turns, least) = match self.phase {
                Phase::Turning { turns, idle_turns, least_objective } => (turns, idle_turns, least_objective),
                _ => (0, 0, f64::INFINITY),
            };
            let (objective, size) = stage.objective_and_size();
            let has_gained = objective < least - room * size;
            let (idle_turns, least_objective) = if has_gained { (0, objective) } else { (idle_turns, least) };
            let kinks = &mut stage.problem.functions.structure.kinks;
            let may_turn = status.is_answer() && turns < MOST_TURNS;
            if !(may_turn && kinks.turn_sides(&mut self.plan, &stage.flat.x, room, idle_turns)) {
                return status;
            }
            self.phase = Phase::Turning { turns: turns + 1, idle_turns: idle_turns + 1, least_objective };
            status = stage.solve(Beginning::Warm, run);
        }
    }
}
