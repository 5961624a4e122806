//! All of a solver that does not depend on the model's type, so that it is compiled once.
//!
//! `Engine` makes one local solve. `search`, `multistart` and `real_time` drive it, and `study` analyses its answer.

mod multistart;
mod real_time;
mod search;
mod study;

pub(crate) use multistart::multistart;
pub(crate) use real_time::{Controller, step};
pub(crate) use search::Audience;
use study::Study;

use crate::analysis::Scratch;
use crate::base::{Error, Options, Outer, Status, Timings};
use crate::check::Place;
use crate::diagnosis;
use crate::global::Tree;
use crate::method::{Observer, Original, Pace, Run, Supervisor};
use crate::model::kinks::Planned;
use crate::model::{Functions, Overrides, Terms};
use crate::reformulate::{Beginning, Rounds, Stage};
use crate::scaled::{Flat, Party, Problem};
use crate::stopwatch::{Stopwatch, is_time_up};

/// The Newton steps that a real-time step may take when it is their turn. A verdict can need two.
const NEWTON_STEPS: usize = 2;

/// What `resolve` can make of the last point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Memory {
    Nothing,
    /// A point to start from.
    Point,
    /// A solve that was cut short, and can go on.
    Interrupted,
    /// The point that real-time steps on the current data have reached.
    Stepped(Pace),
    /// A solve that has taken over from those, and can go on.
    Newton,
    /// The answer for the current data.
    Answer,
}

#[derive(Debug)]
pub(crate) struct Engine {
    pub options: Options,
    /// Neither is boxed: a block of over 1 kB makes glibc merge its small ones, which costs a tiny model a tenth of its time.
    pub problem: Problem,
    pub supervisor: Supervisor,
    pub rounds: Rounds,
    /// The last search for whole numbers.
    pub tree: Option<Box<Tree>>,
    /// The last point, or the start that the user has edited.
    pub flat: Flat,
    pub memory: Memory,
    pub objective: f64,
    pub iterations: usize,
    pub timings: Timings,
    /// False from a failed update to the next good one.
    pub is_current: bool,
    /// Whether the supervisor holds the answer for the current data. An edit of the next start leaves it alone.
    has_answer: bool,
    /// Whether the solve under way is a part of a real-time step.
    is_stepping: bool,
    /// The steps of a cold solve so far, over all the calls that it has taken.
    cold_steps: Option<usize>,
    study: Option<Box<Study>>,
    /// The memory of the sensitivities of any answer.
    scratch: Option<Box<Scratch>>,
    setup_time: Stopwatch,
    /// The time of the call so far, for the solves and layouts that it is done with.
    spent: Timings,
}

impl Engine {
    pub fn new(terms: &mut dyn Terms, options: Options) -> Result<Self, Error> {
        options.check().map_err(Error::invalid)?;
        let mut setup_time = Stopwatch::new(options.timed);
        let mut problem = Problem::default();
        problem.evaluation_time = Stopwatch::new(options.timed);
        let rounds = Rounds::default();
        let supervisor = setup_time.time(|| {
            problem.functions.describe(&mut Planned(terms, &rounds.plan)).map_err(Error::invalid)?;
            problem.presolve();
            Ok(Supervisor::new(&mut problem, &options))
        })?;
        let mut engine = Self {
            options,
            problem,
            supervisor,
            rounds,
            tree: None,
            flat: Flat::default(),
            memory: Memory::Nothing,
            objective: f64::NAN,
            iterations: 0,
            timings: Timings::default(),
            is_current: true,
            has_answer: false,
            is_stepping: false,
            cold_steps: None,
            study: None,
            scratch: None,
            setup_time,
            spent: Timings::default(),
        };
        engine.forget_point();
        Ok(engine)
    }

    pub fn functions(&self) -> &Functions {
        &self.problem.functions
    }

    pub fn history(&self) -> &[Outer] {
        self.supervisor.history()
    }

    /// Sets the last point to the model's start.
    pub fn forget_point(&mut self) {
        let Functions { structure, x, rows, .. } = &self.problem.functions;
        self.flat = Flat { x: (0..x.len()).map(|j| structure.bounded_start(j)).collect(), ..Flat::default() };
        self.flat.resize(x.len(), rows.len());
    }

    /// Makes the next update set up afresh, as other options need.
    pub fn forget_layout(&mut self) {
        self.setup_time = Stopwatch::new(self.options.timed);
        self.problem.evaluation_time = self.setup_time;
        (self.timings, self.spent) = Default::default();
        self.problem.functions.is_laid_out = false;
        self.is_current = false;
    }

    /// Reads the model again. Says whether its numbering or its names may have changed.
    pub fn update(&mut self, terms: &mut dyn Terms) -> Result<bool, Error> {
        self.forget_answer();
        if self.memory != Memory::Nothing {
            self.memory = Memory::Point;
        }
        self.is_current = false;
        (self.tree, self.problem.functions.overrides) = (None, Overrides::default());
        let is_reshaped = self.setup_time.time(|| {
            let problem = &mut self.problem;
            let changes = self.rounds.plan.describe_update(&mut problem.functions, terms).map_err(Error::invalid)?;
            if !problem.presolve() || changes.patterns {
                self.supervisor = Supervisor::new(problem, &self.options);
            }
            Ok(changes.patterns || changes.names)
        })?;
        self.is_current = true;
        Ok(is_reshaped)
    }

    /// Solves, and leaves the last point in `flat`. An answer's status is `Ok`.
    fn solve(&mut self, terms: &mut dyn Terms, is_warm: bool, observer: Option<Observer<'_>>) -> Result<Status, Error> {
        self.forget_answer();
        let mut run = Run::new(self.options, observer);
        if self.is_stepping {
            (run.options.max_iterations, run.options.time_limit) = (NEWTON_STEPS, None);
        }
        let beginning = match std::mem::replace(&mut self.memory, Memory::Nothing) {
            Memory::Interrupted | Memory::Newton if is_warm => Beginning::Resumed,
            Memory::Point | Memory::Stepped(_) | Memory::Answer if is_warm => Beginning::Warm,
            _ => Beginning::Cold,
        };
        if let Some(error) = self.contradiction(terms) {
            self.iterations = 0;
            return Err(error);
        }
        let problem = &mut self.problem;
        if beginning != Beginning::Resumed {
            self.cold_steps = (beginning == Beginning::Cold).then_some(0);
        }
        // An earlier solve sets no budget for the rounds of a cold one, which so always takes the same path.
        if beginning == Beginning::Cold {
            self.supervisor.cold_iterations = None;
        }
        let stage = &mut Stage { problem, supervisor: &mut self.supervisor, flat: &mut self.flat, terms };
        let mut status = self.rounds.solve(stage, beginning, &mut run);
        let mut complaint = stage.wrong_derivative(status);
        if complaint.is_some() {
            stage.step_aside(status);
            status = self.rounds.solve(stage, Beginning::Warm, &mut run);
            complaint = stage.wrong_derivative(status);
        }

        // A function's derivatives, or their check, may have been cut short.
        if (complaint.is_some() || matches!(status, Status::EvaluationError | Status::Stalled)) && is_time_up() {
            (status, complaint) = (Status::TimeLimit, None);
        }

        self.evaluate_last_point(terms);
        self.check_memory(status)?;
        self.iterations = run.iterations;
        self.cold_steps = self.cold_steps.map(|steps| steps + run.iterations);
        self.record_timings(&run);
        let problem = &mut self.problem;
        if let Some(complaint) = complaint {
            return Err(Error::new(Status::EvaluationError, complaint, Vec::new()));
        }
        if status.is_answer() {
            self.memory = Memory::Answer;
            self.has_answer = true;
            self.supervisor.cold_iterations = self.cold_steps.or(self.supervisor.cold_iterations);
            return Ok(status);
        }
        if status.is_interruption() && self.is_stepping {
            self.memory = Memory::Newton;
            return Ok(Status::Unfinished);
        } else if status.is_interruption() {
            self.memory = Memory::Interrupted;
        } else if let Some(error) = diagnosis::contradiction(problem)
            && (status == Status::Infeasible || self.fails_at_near_miss(terms))
        {
            return Err(error);
        }
        let original = &mut Original { problem: &mut self.problem, terms: &mut Planned(terms, &self.rounds.plan) };
        let error = diagnosis::explain(status, &mut self.supervisor, original, &run);
        self.evaluate_last_point(terms);
        Err(error)
    }

    /// The error of linear rows and bounds that plainly cannot all hold.
    fn contradiction(&mut self, terms: &mut dyn Terms) -> Option<Error> {
        let problem = &mut self.problem;
        if problem.presolve.is_near_miss {
            return None;
        }
        for ((x, last), bounds) in problem.functions.x.iter_mut().zip(&self.flat.x).zip(&problem.presolve.bounds) {
            *x = last.max(bounds[0]).min(bounds[1]);
        }
        self.objective = problem.functions.evaluate_as_written(terms);
        diagnosis::contradiction(problem).inspect(|_| self.flat.x.copy_from_slice(&problem.functions.x))
    }

    /// Whether the check refuses the last point for a row that presolve found to miss narrowly. If not, the miss is too
    /// small to matter, and the solve failed for another reason.
    fn fails_at_near_miss(&mut self, terms: &mut dyn Terms) -> bool {
        let original = &mut Original { problem: &mut self.problem, terms: &mut Planned(terms, &self.rounds.plan) };
        let place = self.supervisor.refusal(original).map(|refusal| refusal.place);
        self.evaluate_last_point(terms);
        matches!(place, Some(Place::Row(row)) if self.problem.presolve.contradiction.contains(&Party::Row(row)))
    }

    /// Fails if it was a lack of memory that ended a solve.
    fn check_memory(&mut self, status: Status) -> Result<(), Error> {
        match self.supervisor.steps.kkt.take_shortage().filter(|_| !status.is_answer()) {
            Some(shortage) => Err(Error::invalid(format!("the factors of the model's linear system need {shortage}"))),
            None => Ok(()),
        }
    }

    /// Takes over the times of a supervisor that is about to be replaced.
    fn collect_linear_timings(&mut self) {
        let linear = self.supervisor.steps.kkt.take_timings();
        self.spent.setup += linear.setup;
        self.spent.factorisation += linear.factorisation;
        self.spent.solves += linear.solves;
    }

    fn record_timings(&mut self, run: &Run<'_>) {
        if self.options.timed {
            self.collect_linear_timings();
            let (before, spent) = (self.setup_time.take(), std::mem::take(&mut self.spent));
            let evaluation = spent.evaluation + self.problem.evaluation_time.take();
            self.timings = Timings { setup: spent.setup + before, evaluation, total: run.elapsed() + before, ..spent };
        }
    }

    /// Leaves the functions with their values as written, for the objective and the slacks.
    fn evaluate_last_point(&mut self, terms: &mut dyn Terms) {
        self.problem.functions.x.copy_from_slice(&self.flat.x);
        self.objective = self.problem.functions.evaluate_as_written(terms);
    }

    fn forget_answer(&mut self) {
        self.has_answer = false;
        if self.study.take().is_some() {
            // The analysis is no part of the next solve's time.
            self.supervisor.steps.kkt.take_timings();
            self.problem.evaluation_time.take();
        }
    }
}
