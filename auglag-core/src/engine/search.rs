//! The solve of a model with integers: each node that the tree hands out goes to the solver of real models.

use std::cell::Cell;
use std::ops::ControlFlow;

use super::{Engine, Memory};
use crate::base::{Error, Options, Search, Status};
use crate::diagnosis;
use crate::global::{self, Outcome, Point, Tree};
use crate::method::{Observer, Original, Progress, Run, Supervisor};
use crate::model::Terms;
use crate::model::kinks::Planned;
use crate::reformulate::{Beginning, Stage};
use crate::stopwatch::{Stopwatch, is_time_up};

/// A node's solve pauses after this many steps, to see whether the node is hopeless already.
const STEPS_BETWEEN_LOOKS: usize = 2;
/// A node has failed after this many times the steps of the root, or after `LEAST_NODE_STEPS`. Splitting it is cheaper.
const ROOTS_PER_NODE: usize = 5;
const LEAST_NODE_STEPS: usize = 300;
/// The steps in which the method gets back to an answer that it found earlier.
const RETURN_STEPS: usize = 30;

/// Who follows a search. The callback reads the state from the cell.
pub(crate) struct Audience<'a> {
    pub observer: Option<Observer<'a>>,
    pub search: &'a Cell<Option<Search>>,
}

impl Engine {
    /// Solves a model with or without integers, and leaves the best point in `flat`.
    pub fn solve_whole(
        &mut self,
        terms: &mut dyn Terms,
        is_warm: bool,
        mut audience: Audience<'_>,
    ) -> Result<Status, Error> {
        if self.functions().structure.integers.is_empty() {
            return self.solve(terms, is_warm, audience.observer);
        }
        self.forget_answer();
        let mut tree = match (std::mem::replace(&mut self.memory, Memory::Nothing), self.tree.take()) {
            (Memory::Interrupted, Some(tree)) if is_warm => tree,
            (Memory::Point | Memory::Answer, _) if is_warm => Box::new(Tree::new(self.functions(), Some(self.point()))),
            _ => Box::new(Tree::new(self.functions(), None)),
        };
        let mut run = Run::new(self.options, None);
        let ending = self.search(terms, &mut tree, &mut run, &mut audience);
        if self.options.verbose {
            tree.log(self.options.log_prefix, true);
        }
        let mut outcome = ending.and_then(|()| tree.verdict(self.functions()));
        if let Some((status, point)) = &tree.answer {
            if outcome.is_ok() {
                self.narrow(tree.bounds_at(point));
                outcome = self.return_to(terms, point).map(|()| *status);
            } else if outcome.as_ref().is_err_and(|error| error.status().is_interruption()) {
                self.show_point(terms, point);
            }
        }
        if outcome.as_ref().is_err_and(|error| error.status().is_interruption()) {
            self.memory = Memory::Interrupted;
        }
        self.iterations = run.iterations;
        self.record_timings(&run);
        self.tree = Some(tree);
        outcome
    }

    /// Whether no answer anywhere beats the last one.
    pub fn is_global(&self) -> bool {
        self.functions().structure.is_known_convex() && self.tree.as_ref().is_none_or(|tree| tree.lost() == 0)
    }

    /// Solves nodes until none is left.
    fn search(
        &mut self,
        terms: &mut dyn Terms,
        tree: &mut Tree,
        run: &mut Run<'_>,
        audience: &mut Audience<'_>,
    ) -> Result<(), Error> {
        loop {
            let beginning = if tree.has_current() {
                // The pause left the functions at the best answer.
                self.problem.place_fixed_variables();
                Beginning::Resumed
            } else if let Some((bounds, start)) = tree.advance() {
                self.narrow(bounds);
                start.iter().for_each(|start| self.put(start));
                tree.node_steps = 0;
                if start.is_some() { Beginning::Warm } else { Beginning::Cold }
            } else {
                return Ok(());
            };
            audience.search.set(Some(tree.report()));
            let outcome = self.solve_node(terms, tree, beginning, run, audience)?;
            let is_best = tree.record(outcome);
            audience.search.set(Some(tree.report()));
            if self.options.verbose {
                tree.log(self.options.log_prefix, is_best);
            }
            // A node that needs no step must still count, or the limit could never end a search.
            run.iterations += usize::from(tree.node_steps == 0 && run.iterations < run.options.max_search_iterations);
            let is_stopped = is_best && self.show_answer(run, audience).is_break();
            let limits = [
                (is_stopped, Status::Stopped),
                (run.iterations >= run.options.max_search_iterations, Status::IterationLimit),
                (is_time_up(), Status::TimeLimit),
            ];
            if let Some((_, status)) = limits.into_iter().find(|limit| limit.0 && !tree.is_finished()) {
                return Err(tree.interruption(status));
            }
        }
    }

    /// Solves the relaxation of the tree's current node. An error ends the search.
    fn solve_node(
        &mut self,
        terms: &mut dyn Terms,
        tree: &mut Tree,
        mut beginning: Beginning,
        whole: &mut Run<'_>,
        audience: &mut Audience<'_>,
    ) -> Result<Outcome, Error> {
        if let Some(error) = self.contradiction(terms) {
            return if tree.is_at_root() && tree.answer.is_none() { Err(error) } else { Ok(Outcome::Hopeless) };
        }
        let (steps_before, is_first) = (whole.iterations, whole.iterations == 0);
        let mut observer = audience.observer.as_mut().map(|observer| {
            move |progress: &Progress<'_>| match progress.iteration {
                0 if !is_first => ControlFlow::Continue(()),
                own => observer(&Progress { iteration: steps_before + own, ..*progress }),
            }
        });
        let time_limit = self.options.time_limit.map(|limit| limit.saturating_sub(whole.elapsed()));
        let options = Options { time_limit, verbose: false, ..self.options };
        let run = &mut Run::new(options, observer.as_mut().map(|observer| observer as Observer<'_>));
        let steps_left = options.max_search_iterations - steps_before;
        let own_limit = match self.supervisor.cold_iterations {
            Some(root) if !tree.is_at_root() => LEAST_NODE_STEPS.max(ROOTS_PER_NODE * root),
            _ => Options::default().max_iterations.max(options.max_iterations),
        };
        let most_steps = steps_left.min(own_limit.saturating_sub(tree.node_steps));

        let (status, is_cut_off) = loop {
            let pause = if tree.cutoff().is_finite() { run.iterations + STEPS_BETWEEN_LOOKS } else { usize::MAX };
            run.options.max_iterations = most_steps.min(pause);
            let stage = &mut Stage {
                problem: &mut self.problem,
                supervisor: &mut self.supervisor,
                flat: &mut self.flat,
                terms,
            };
            let status = self.rounds.solve(stage, std::mem::replace(&mut beginning, Beginning::Resumed), run);
            let is_cut_off = !status.is_answer() && status != Status::Infeasible && self.is_cut_off(terms, tree);
            if is_cut_off || status != Status::IterationLimit || run.iterations >= most_steps {
                break (status, is_cut_off);
            }
        };
        whole.iterations += run.iterations;
        tree.node_steps += run.iterations;
        self.evaluate_last_point(terms);
        self.check_memory(status)?;
        if tree.is_at_root() {
            self.supervisor.cold_iterations = Some(tree.node_steps);
            tree.set_resolution(options.tolerance, self.problem.scales.objective);
        }
        let is_fatal = match status {
            Status::Infeasible => tree.is_at_root() && tree.answer.is_none(),
            Status::Unbounded => tree.is_at_leaf(),
            _ => false,
        };
        let is_interrupted =
            status.is_interruption() && (status != Status::IterationLimit || run.iterations >= steps_left);
        if is_interrupted {
            return Err(tree.interruption(status));
        }
        if is_fatal || (tree.is_at_root() && !status.is_answer() && !is_cut_off) {
            let original = &mut Original { problem: &mut self.problem, terms: &mut Planned(terms, &self.rounds.plan) };
            let error = diagnosis::explain(status, &mut self.supervisor, original, run);
            self.evaluate_last_point(terms);
            if is_fatal {
                return Err(error);
            }
            tree.root_failure = Some(error);
        }
        Ok(match status {
            _ if is_cut_off => Outcome::Hopeless,
            Status::Solved | Status::Approximate => Outcome::Solved(status, self.objective, self.point()),
            Status::Infeasible => Outcome::Hopeless,
            Status::Unbounded => Outcome::Unbounded,
            _ => Outcome::Failed(self.point().x),
        })
    }

    /// Whether the last point's multipliers show that the node holds nothing better than the best answer.
    fn is_cut_off(&mut self, terms: &mut dyn Terms, tree: &Tree) -> bool {
        tree.cutoff().is_finite() && {
            let (functions, terms) = (&mut self.problem.functions, &mut Planned(terms, &self.rounds.plan));
            functions.x.copy_from_slice(&self.flat.x);
            let objective = functions.evaluate(terms);
            global::exceeds(tree.cutoff(), &tree.implied, (objective, &self.flat.duals), functions, terms)
        }
    }

    /// Gives the callback the answer that was just found.
    fn show_answer(&self, run: &Run<'_>, audience: &mut Audience<'_>) -> ControlFlow<()> {
        let Some(observer) = &mut audience.observer else { return ControlFlow::Continue(()) };
        observer(&Progress {
            iteration: run.iterations,
            objective: self.objective,
            violation: self.problem.violation(&self.supervisor.iterate.point.rows),
            residual: self.supervisor.iterate.natural_residual(&self.problem),
            x: &self.flat.x,
            visible: &self.functions().visible_variables,
        })
    }

    /// Changes bounds. The linear system is laid out again only if that fixes or frees a variable.
    pub(super) fn narrow(&mut self, bounds: Vec<(usize, [f64; 2])>) {
        self.problem.functions.override_bounds(bounds);
        if !self.problem.presolve() {
            self.collect_linear_timings();
            let cold_iterations = self.supervisor.cold_iterations;
            let mut stopwatch = Stopwatch::new(self.options.timed);
            self.supervisor = stopwatch.time(|| Supervisor::new(&mut self.problem, &self.options));
            self.spent.setup += stopwatch.take();
            self.supervisor.cold_iterations = cold_iterations;
        }
    }

    /// The last point.
    pub(super) fn point(&self) -> Point {
        Point::new(self.functions(), &self.flat)
    }

    fn put(&mut self, point: &Point) {
        point.write(&self.problem.functions, &mut self.flat);
    }

    /// Makes an earlier point the last one, and leaves the method where it is.
    pub(super) fn show_point(&mut self, terms: &mut dyn Terms, point: &Point) {
        self.put(point);
        self.evaluate_last_point(terms);
        self.flat.x.copy_from_slice(&self.problem.functions.x);
    }

    /// Makes an earlier answer the last point, and takes the method back there for `certify` and `sensitivity`.
    ///
    /// It fails only if a function's derivative is wrong there.
    pub(super) fn return_to(&mut self, terms: &mut dyn Terms, answer: &Point) -> Result<(), Error> {
        self.put(answer);
        self.memory = Memory::Point;
        let options = self.options;
        self.options =
            Options { max_iterations: RETURN_STEPS, time_limit: None, verbose: false, timed: false, ..options };
        let outcome = self.solve(terms, true, None);
        self.options = options;
        let reached = self.objective;
        self.show_point(terms, answer);
        self.has_answer &= (reached - self.objective).abs() <= options.tolerance.sqrt() * self.objective.abs().max(1.0);
        match outcome {
            Err(error)
                if error.status() == Status::EvaluationError && terms.wrong_derivative(&self.flat.x).is_some() =>
            {
                self.memory = Memory::Nothing;
                Err(error)
            }
            _ => {
                self.memory = Memory::Answer;
                Ok(())
            }
        }
    }
}
