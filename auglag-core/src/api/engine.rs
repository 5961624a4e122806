//! All of a solver that does not depend on the model's type, so that it is compiled once.

use crate::analysis::{self, Analysis, Answer, Base};
use crate::base::{Certificate, Error, Options, Outer, Status, Timings};
use crate::diagnosis;
use crate::method::{Driver, Observer, Original, Run, Start, polish};
use crate::model::{Functions, Terms};
use crate::problem::{Flat, Problem};
use crate::stopwatch::Stopwatch;

/// A part of a unit direction below this is not worth naming.
const NO_MOVE: f64 = 1e-6;
const NOT_SOLVED: &str = "the model has not been solved for its current data";

/// What `resolve` can make of the last point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Memory {
    Nothing,
    /// A point to start from.
    Point,
    /// A solve that was cut short, and can go on.
    Interrupted,
    /// The answer for the current data.
    Answer,
}

/// Evaluates a changed copy of the model, through the function that it is given.
pub(super) type Variation<'a> =
    &'a mut dyn FnMut(f64, &mut dyn FnMut(&mut dyn Terms) -> Option<Vec<f64>>) -> Option<Vec<f64>>;

#[derive(Debug)]
pub(super) struct Engine {
    options: Options,
    problem: Problem,
    driver: Driver,
    /// The last point, or the start that the user has edited.
    pub flat: Flat,
    pub memory: Memory,
    pub objective: f64,
    pub iterations: usize,
    pub timings: Timings,
    /// False from a failed update to the next good one.
    pub is_current: bool,
    /// Whether the driver holds the answer for the current data. An edit of the next start leaves it alone.
    has_answer: bool,
    analysis: Option<Analysis>,
    setup_time: Stopwatch,
}

impl Engine {
    pub fn new(terms: &mut dyn Terms, options: Options) -> Result<Self, Error> {
        options.check().map_err(Error::invalid)?;
        let mut setup_time = Stopwatch::new(options.timed);
        let mut problem = Problem::default();
        problem.evaluation_time = Stopwatch::new(options.timed);
        let driver = setup_time.time(|| {
            problem.functions.describe(terms).map_err(Error::invalid)?;
            problem.presolve();
            Ok(Driver::new(&mut problem, &options))
        })?;
        let mut engine = Self {
            options,
            problem,
            driver,
            flat: Flat::default(),
            memory: Memory::Nothing,
            objective: f64::NAN,
            iterations: 0,
            timings: Timings::default(),
            is_current: true,
            has_answer: false,
            analysis: None,
            setup_time,
        };
        engine.forget_point();
        Ok(engine)
    }

    pub fn functions(&self) -> &Functions {
        &self.problem.functions
    }

    pub fn history(&self) -> &[Outer] {
        self.driver.history()
    }

    /// Sets the last point to the model's start.
    pub fn forget_point(&mut self) {
        let Functions { structure, x, rows, .. } = &self.problem.functions;
        self.flat = Flat { x: (0..x.len()).map(|j| structure.bounded_start(j)).collect(), ..Flat::default() };
        self.flat.resize(x.len(), rows.len());
    }

    /// Reads the model again. Says whether its numbering or its names may have changed.
    pub fn update(&mut self, terms: &mut dyn Terms) -> Result<bool, Error> {
        self.forget_answer();
        if self.memory != Memory::Nothing {
            self.memory = Memory::Point;
        }
        self.is_current = false;
        let is_reshaped = self.setup_time.time(|| {
            let problem = &mut self.problem;
            let changes = problem.functions.describe(terms).map_err(Error::invalid)?;
            if !problem.presolve() || changes.patterns {
                self.driver = Driver::new(problem, &self.options);
            }
            Ok(changes.patterns || changes.names)
        })?;
        self.is_current = true;
        Ok(is_reshaped)
    }

    /// Solves, and leaves the last point in `flat`. An answer's status is `Ok`.
    pub fn solve(
        &mut self,
        terms: &mut dyn Terms,
        is_warm: bool,
        observer: Option<Observer<'_>>,
    ) -> Result<Status, Error> {
        self.forget_answer();
        let mut run = Run::new(self.options, observer);
        let start = match std::mem::replace(&mut self.memory, Memory::Nothing) {
            Memory::Interrupted if is_warm => Start::Resumed(&self.flat),
            Memory::Point | Memory::Answer if is_warm => Start::Warm(&self.flat),
            _ => Start::Cold,
        };
        let problem = &mut self.problem;
        if !problem.presolve.contradiction.is_empty() {
            for ((x, last), bounds) in problem.functions.x.iter_mut().zip(&self.flat.x).zip(&problem.presolve.bounds) {
                *x = last.max(bounds[0]).min(bounds[1]);
            }
            (self.objective, self.iterations) = (problem.functions.evaluate(terms), 0);
            self.flat.x.copy_from_slice(&problem.functions.x);
            return Err(diagnosis::contradiction(problem));
        }
        let status = self.driver.solve(start, &mut Original { problem, terms }, &mut run);

        let point = &self.driver.iterate.point;
        self.objective = point.objective / problem.scales.objective;
        if !status.is_answer() {
            problem.move_to(point.x());
            self.objective = problem.functions.evaluate(terms);
        }
        self.driver.unscale(problem, &mut self.flat);
        self.iterations = run.iterations;
        if self.options.timed {
            let (before, linear) = (self.setup_time.take(), self.driver.steps.kkt.take_timings());
            let evaluation = problem.evaluation_time.take();
            self.timings =
                Timings { setup: linear.setup + before, evaluation, total: run.elapsed() + before, ..linear };
        }
        if status.is_answer() {
            self.memory = Memory::Answer;
            self.has_answer = true;
            return Ok(status);
        }
        if status.is_interruption() {
            self.memory = Memory::Interrupted;
        }
        Err(diagnosis::explain(status, &self.driver, &mut Original { problem, terms }, &run))
    }

    fn forget_answer(&mut self) {
        self.has_answer = false;
        if self.analysis.take().is_some() {
            // The analysis is no part of the next solve's time.
            self.driver.steps.kkt.take_timings();
            self.problem.evaluation_time.take();
        }
    }

    /// The answer, which the first call polishes and analyses.
    fn analysed(&mut self, terms: &mut dyn Terms) -> (&mut Analysis, Answer<'_>) {
        let Driver { iterate, steps, .. } = &mut self.driver;
        if self.analysis.is_none() {
            polish(iterate, steps, &mut Original { problem: &mut self.problem, terms });
        }
        let mut answer = Answer { problem: &mut self.problem, iterate, steps };
        (self.analysis.get_or_insert_with(|| Analysis::new(&mut answer)), answer)
    }

    pub fn certify(&mut self, terms: &mut dyn Terms) -> Certificate {
        if !self.has_answer {
            return Certificate::undecided(NOT_SOLVED);
        }
        let (analysis, answer) = &mut self.analysed(terms);
        let (second_order, reason, found) = analysis.second_order(answer);
        let (problem, structure) = (&answer.problem, &answer.problem.functions.structure);
        let moves = found.iter().flat_map(|found| found.direction.iter().enumerate());
        let mut direction: Vec<(String, f64)> = moves
            .filter(|&(j, rate)| !problem.is_hidden[j] && rate.abs() > NO_MOVE)
            .map(|(j, &rate)| (structure.variable_name(problem.variables[j] as usize), rate))
            .collect();
        direction.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        Certificate {
            second_order,
            reason: reason.to_owned(),
            direction,
            curvature: found.map(|found| found.value / problem.scales.objective.abs()),
            dependent: analysis.dependent.iter().map(|party| party.name(structure)).collect(),
            weakly_active: analysis.weakly_active.iter().map(|party| party.name(structure)).collect(),
            unique_duals: analysis.has_unique_duals,
        }
    }

    /// The derivatives of the objective, and of the variables and duals.
    pub fn sensitivity(&mut self, terms: &mut dyn Terms, vary: Variation<'_>) -> Result<(f64, Flat), Error> {
        let refusal = |reason: String| Error::new(Status::NoDerivative, reason, Vec::new());
        if !self.has_answer {
            return Err(refusal(NOT_SOLVED.to_owned()));
        }
        let (analysis, answer) = &mut self.analysed(terms);
        if let Some(reason) = analysis::obstacle(analysis, answer) {
            return Err(refusal(reason));
        }
        let base = Base::new(analysis, answer);
        let rates = analysis::differentiate(&mut |t| vary(t, &mut |changed| analysis::sample(answer, &base, changed)));
        analysis::slopes(analysis, (answer, &base), &rates.map_err(refusal)?).map_err(refusal)
    }
}
