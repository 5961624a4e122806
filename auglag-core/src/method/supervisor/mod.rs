//! A whole solve. The supervisor runs the strategies in turn, until the check gives a verdict or none is left.
//!
//! All its state is in its fields, so a solve that is interrupted and resumed takes the path of one call.

mod ending;
mod rescaling;
mod review;
mod snapshot;
mod strategies;

use super::iterate::{Iterate, Original};
use super::real_time::{RealTime, Stride};
use super::restoration::Restoration;
use super::run::Run;
use super::schedule::{ActiveSetSteps, Fast, Paper, Roots, Schedule, Work, enter_barrier, first_penalty, outer_loop};
use super::start::{Origin, Scaling, Starter};
use super::step::{Barrier, Steps};
use super::termination::{Allowance, Halt, Monitor, Rows, Stall, Termination};
use crate::base::{Options, Outer, Status};
use crate::check::{Refusal, Verdict};
use crate::scaled::{Flat, Problem};
use rescaling::Rescaling;
use review::Review;
use snapshot::Snapshot;
use strategies::{COLD, Kind, STRATEGIES, Strategy, When};

/// A warm barrier may take as many steps as the last cold solve did, or this many, before a cold start replaces it.
const LEAST_WARM_STEPS: usize = 30;
/// The other penalty is stiff. A large model, whose first penalty was stiff already, tries a soft one instead.
const STIFF_PENALTY: f64 = 1e10;
const SOFT_PENALTY: f64 = 1e4;

/// Where a solve begins.
#[derive(Clone, Copy)]
pub(crate) enum Start<'a> {
    Cold,
    Warm(&'a Flat),
    /// Where the last one was interrupted.
    Resumed,
}

/// The schedule of the strategy that is under way.
#[derive(Debug)]
enum Running {
    Nothing,
    ActiveSet(ActiveSetSteps),
    Roots(Roots),
    Barrier(Fast),
    Classic,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Finding {
    /// An approximate answer, which another strategy may improve.
    Answer(Verdict),
    /// A least violation that is not zero.
    Conflict,
}

#[derive(Debug)]
pub(crate) struct Supervisor {
    pub iterate: Iterate,
    pub steps: Steps,
    /// Why the last strategy ended, if that was with no verdict.
    pub stall: Option<Stall>,
    /// The iterations of the last cold solve that found an answer. The caller counts them, since a solve may pause.
    pub cold_iterations: Option<usize>,
    /// Whether the check saw a concave kink at the last answer.
    pub is_on_concave_kink: bool,
    termination: Termination,
    starter: Starter,
    real_time: RealTime,
    restoration: Restoration,
    review: Review,
    rescaling: Rescaling,
    strategy: Strategy,
    running: Running,
    /// The place in the table of the next strategy to consider.
    next: usize,
    is_warm: bool,
    /// What an earlier strategy found, and where. That stands if the later ones only stall.
    finding: Option<Finding>,
    fallback: Snapshot,
    /// Whether the check has asked for a feasible point of a moderate size.
    wants_feasible_point: bool,
    /// The paper's schedule, if the user asked for it. It is then the only strategy.
    classic: Option<Box<Paper>>,
}

impl Supervisor {
    /// Lays out a presolved problem, and allocates for it.
    pub fn new(problem: &mut Problem, options: &Options) -> Self {
        problem.define_outputs(options.classic.is_none());
        let derivatives = problem.lay_out();
        let iterate = Iterate::new(problem, derivatives);
        Self {
            real_time: RealTime::new(problem, &iterate),
            steps: Steps::new(problem, &iterate, options),
            starter: Starter::new(problem, &iterate, options),
            iterate,
            stall: None,
            cold_iterations: None,
            is_on_concave_kink: false,
            termination: Termination::new(problem, options.tolerance),
            restoration: Restoration::new(problem),
            review: Review::new(problem),
            rescaling: Rescaling::default(),
            strategy: COLD,
            running: Running::Nothing,
            next: 0,
            is_warm: false,
            finding: None,
            fallback: Snapshot::new(problem),
            wants_feasible_point: false,
            classic: options.classic.map(|rules| Box::new(Paper::new(rules, problem, options.max_iterations))),
        }
    }

    pub fn history(&self) -> &[Outer] {
        self.classic.as_ref().map_or(&[], |paper| &paper.history)
    }

    /// Writes the last point in the user's units.
    pub fn unscale(&self, problem: &mut Problem, flat: &mut Flat) {
        let point = &self.iterate.point;
        problem.unscale((point.x(), &point.rows, &self.restoration.anchor().unwrap_or(point).y), flat);
    }

    /// Whether the last `Infeasible` is the check's verdict, and not a local finding.
    pub fn has_proof(&self) -> bool {
        self.stall.is_none()
    }

    /// The test of the check that the last point fails, if any.
    pub fn refusal(&mut self, original: &mut Original<'_>) -> Option<Refusal> {
        let is_restoring = self.restoration.anchor().is_some();
        original.differentiate_model(self.iterate.point.x());
        let submitter = &mut self.termination.submitter;
        match self.stall {
            Some(Stall::Diverged) => submitter.ray(&self.iterate, original).err(),
            _ => submitter
                .answer(&self.iterate, &mut self.steps, original)
                .err()
                .filter(|refusal| !is_restoring || refusal.is_of_rows()),
        }
    }

    pub fn solve(&mut self, start: Start<'_>, original: &mut Original<'_>, run: &mut Run<'_>) -> Status {
        match start {
            // The check reads the model's own derivatives, which the caller may have taken elsewhere in the meantime.
            Start::Resumed => original.differentiate_model(self.iterate.point.x()),
            _ => self.reset(start, original.problem),
        }
        let status = loop {
            let halt = self.run_strategy(original, run);
            if let Some(status) = self.respond(halt, original, run) {
                break status;
            }
        };
        if status != Status::EvaluationError && self.restoration.anchor().is_none() {
            let _ = run.show(&self.iterate, &self.steps, original);
        }
        if status.is_answer() && self.iterate.needs_no_multipliers(original.problem) && self.classic.is_none() {
            self.iterate.point.y.fill(0.0);
            self.iterate.measure_without_barrier(original.problem);
        }
        status
    }

    /// Moves `plan` by one real-time iteration. After that, no solve can be resumed.
    pub fn step(&mut self, plan: &mut Flat, original: &mut Original<'_>) -> Result<Stride, Stall> {
        self.real_time.step(plan, (&mut self.starter, &mut self.iterate, &mut self.steps), original)
    }

    fn reset(&mut self, start: Start<'_>, problem: &Problem) {
        self.real_time.needs_curved_rows = None;
        self.is_warm = matches!(start, Start::Warm(_));
        if let Start::Warm(point) = start {
            self.starter.keep_warm_start(point, problem);
        }
        self.termination.reset(problem);
        (self.wants_feasible_point, self.is_on_concave_kink) = (false, false);
        (self.rescaling, self.finding, self.next) = (Rescaling::default(), None, 0);
        self.choose_next_strategy(problem);
        if self.classic.is_some() {
            let allowance = Allowance { failed_searches: usize::MAX, ..Allowance::GUARDED };
            self.strategy = Strategy {
                name: "classic",
                origin: if self.is_warm { Origin::Warm } else { Origin::Cold },
                scaling: Scaling::Users,
                allowance,
                ..COLD
            };
            self.next = STRATEGIES.len();
        }
    }

    /// Moves down the table, and says whether it has another strategy that applies.
    fn choose_next_strategy(&mut self, problem: &Problem) -> bool {
        let applies = |&place: &usize| match STRATEGIES[place].when {
            When::Warm => self.is_warm,
            When::ColdAndSquare => !self.is_warm && Roots::suits(problem),
            When::Square => Roots::suits(problem),
            When::Fit => problem.is_fit(),
            When::Always => true,
        };
        let Some(place) = (self.next..STRATEGIES.len()).find(applies) else { return false };
        (self.strategy, self.next, self.running) = (STRATEGIES[place], place + 1, Running::Nothing);
        true
    }

    /// Runs the current strategy, or its restoration, until something halts it.
    fn run_strategy(&mut self, original: &mut Original<'_>, run: &mut Run<'_>) -> Halt {
        if matches!(self.running, Running::Nothing)
            && let Err(halt) = self.begin_strategy(original, run)
        {
            return halt;
        }
        let Self { iterate, steps, termination, restoration, .. } = self;
        let work = &mut Work { task: original, iterate, steps, termination, run };
        let schedule: &mut dyn Schedule = match (&mut self.running, &mut self.classic) {
            _ if restoration.anchor().is_some() => return restoration.run(work),
            (Running::ActiveSet(schedule), _) => schedule,
            (Running::Roots(schedule), _) => schedule,
            (Running::Barrier(schedule), _) => schedule,
            (Running::Classic, Some(paper)) => &mut **paper,
            _ => return Stall::NoStep.into(),
        };
        outer_loop(schedule, work)
    }

    fn begin_strategy(&mut self, original: &mut Original<'_>, run: &mut Run<'_>) -> Result<(), Halt> {
        let Strategy { name, origin, scaling, kind, restores, is_damped, mut allowance, .. } = self.strategy;
        let Self { iterate, steps, termination, .. } = self;
        run.announce(format_args!("strategy: {name}"));
        if origin == Origin::Warm && allowance.is_guarded {
            allowance.steps = self.cold_iterations.map_or(usize::MAX, |cold| cold.max(LEAST_WARM_STEPS));
        }
        self.stall = None;
        self.restoration.abandon(iterate, termination);
        self.review.forget();
        steps.begin(is_damped && original.problem.is_fit());
        termination.forget();
        termination.monitor = Monitor::new(allowance);
        self.starter.start(origin, scaling, iterate, &mut steps.kkt, original)?;
        termination.note_feasibility(&iterate.point, original.problem);

        let problem = &*original.problem;
        self.running = match (kind, &mut self.classic) {
            (_, Some(paper)) => {
                paper.begin(iterate, problem);
                Running::Classic
            }
            (Kind::ActiveSet, _) => Running::ActiveSet(ActiveSetSteps::new(iterate, &mut steps.active, problem)),
            (Kind::Roots, _) => Running::Roots(Roots::new(iterate, &mut steps.active, problem)),
            (Kind::Barrier | Kind::FeasibilityFirst, _) => {
                let barrier = if kind == Kind::Barrier { Barrier::Adaptive } else { Barrier::Monotone };
                iterate.subproblem.rho = first_penalty(problem);
                steps.open(iterate, problem);
                if origin == Origin::Warm && !enter_barrier(iterate, steps, original) {
                    return Err(Stall::NoStep.into());
                }
                Running::Barrier(Fast::new(barrier, iterate, original.problem))
            }
            (Kind::OtherPenalty, _) => {
                let is_stiff = first_penalty(problem) > STIFF_PENALTY / 10.0;
                iterate.subproblem.rho = if is_stiff { SOFT_PENALTY } else { STIFF_PENALTY };
                steps.open(iterate, problem);
                Running::Barrier(Fast::new(Barrier::Monotone, iterate, problem))
            }
        };
        if let (Kind::FeasibilityFirst, Running::Barrier(fast)) = (kind, &mut self.running) {
            fast.begin_with_reset();
        }
        match restores {
            true if self.wants_feasible_point && !termination.submitter.has_feasible_point => {
                Err(Halt::NeedsRestoration(Rows::All))
            }
            true if !termination.has_met_affine_rows => Err(Halt::NeedsRestoration(Rows::Affine)),
            _ => Ok(()),
        }
    }
}
