//! What a controller calls between its solves: one step, and a change of options.

use super::engine::{Engine, Memory};
use super::solver::Solver;
use crate::Solution;
use crate::base::{Error, Options, Status};
use crate::diagnosis;
use crate::linalg::Threads;
use crate::method::{Original, Pace, Run, Stall};
use crate::model::kinks::Planned;
use crate::model::{Linked, Model, Terms};
use crate::reformulate::Stage;

impl<M: Model> Solver<M> {
    /// Takes one real-time iteration from the last point: one linearisation, and its quadratic programme with the bounds
    /// and rows. A controller calls it once for each sample, after [`update`](Self::update).
    ///
    /// The new point lies within the bounds. If the linearised rows cannot all hold, it has their least violation: see
    /// [`Solution::violation`]. Its status is [`Unfinished`](Status::Unfinished), unless it is found to be solved. Repeated on
    /// the same data, it converges, and [`resolve`](Self::resolve) can go on from it.
    ///
    /// It allocates nothing, and its work is bounded: the programme takes at most 63 factorisations, and mostly one. So it
    /// ignores the options' limits.
    ///
    /// # Errors
    ///
    /// If the data make no model, if the model has integers, or if it is not finite at or near the last point. The
    /// variables and duals are then as they were.
    pub fn step(&mut self) -> Result<&Solution<M::Vars, M::Duals>, Error> {
        let threads = self.threads.clone();
        let outcome = self.guarded(|solver| threads.lend(|| solver.step_current()));
        outcome.inspect_err(|error| self.solution.status = error.status()).map(|()| &self.solution)
    }

    /// Changes the options, and keeps the last point.
    ///
    /// A solve that was cut short can still go on, if only the limits, the log or the threads have changed.
    ///
    /// # Errors
    ///
    /// [`InvalidModel`](Status::InvalidModel), if the options make no sense. The old ones then stay.
    pub fn set_options(&mut self, options: Options) -> Result<(), Error> {
        options.check().map_err(Error::invalid)?;
        let old = std::mem::replace(&mut self.engine.options, options);
        if options.threads != old.threads {
            self.threads = Threads::new(options.threads);
        }
        // The layout of a factorisation keeps its threads, and the classic schedule has room for its history.
        let built_in = |own: Options| {
            (own.tolerance, own.timed, own.threads, own.classic.map(|rules| (rules, own.max_iterations)))
        };
        if built_in(options) != built_in(old) {
            self.engine.forget_layout();
            // Data that make no model were refused by their update, and will be again by the next call.
            let _ = self.guarded(Self::read_model);
        }
        Ok(())
    }

    fn step_current(&mut self) -> Result<(), Error> {
        self.read_model()?;
        let structure = &self.engine.functions().structure;
        if let Some(&variable) = structure.integers.first() {
            let name = structure.variable_name(variable as usize);
            return Err(Error::invalid(format!("{name} is an integer, and `step` takes only reals; use `resolve`")));
        }
        let pace = match self.engine.memory {
            Memory::Answer => {
                self.solution.iterations = 0;
                return Ok(());
            }
            Memory::Newton => return self.take_newton_steps(),
            Memory::Stepped(pace) if pace.is_lost() => return self.take_newton_steps(),
            Memory::Stepped(pace) => pace,
            _ => Pace::default(),
        };
        let was_solved = self.solution.status.is_answer();
        let pace = take_step(&mut self.engine, &mut Linked(&self.model, &mut self.work), pace)?;
        self.publish(Ok(Status::Unfinished))?;
        if !pace.may_be_solved(self.engine.options.tolerance, was_solved) || !self.engine.problem.presolve.is_near_miss
        {
            return Ok(());
        }
        if pace.is_repeat() {
            return self.take_newton_steps();
        }
        // New data may come at any time, so Newton's steps may not spoil this plan. They can only confirm it.
        match self.newton_steps() {
            Ok(status) if status.is_answer() => return self.publish(Ok(status)),
            _ => self.take_solution(Memory::Stepped(pace)),
        }
        Ok(())
    }

    /// Where Newton's steps fail for want of an answer, the real-time ones go on.
    fn take_newton_steps(&mut self) -> Result<(), Error> {
        let outcome = self.newton_steps();
        let Err(error) = outcome else { return self.publish(outcome) };
        self.take_solution(Memory::Point);
        match error.status() {
            Status::Infeasible | Status::Stalled | Status::Unbounded => self.step_current(),
            _ => Err(error),
        }
    }

    /// Begins a warm solve, or goes on with it, for a few steps.
    fn newton_steps(&mut self) -> Result<Status, Error> {
        self.engine.is_stepping = true;
        let outcome = self.engine.solve(&mut Linked(&self.model, &mut self.work), true, None);
        self.engine.is_stepping = false;
        outcome
    }
}

/// Takes a real-time step, and leaves the functions with their values as written there.
fn take_step(engine: &mut Engine, terms: &mut dyn Terms, pace: Pace) -> Result<Pace, Error> {
    engine.forget_answer();
    engine.memory = Memory::Point;
    let run = Run::new(engine.options, None);
    let Engine { problem, supervisor, flat, rounds, .. } = engine;
    let stride = match (Stage { problem, supervisor, flat, terms }).step(&mut rounds.plan, &run) {
        Ok(stride) => stride,
        Err(Stall::Undefined) => {
            let original = &mut Original { problem, terms: &mut Planned(terms, &rounds.plan) };
            return Err(diagnosis::explain(Status::EvaluationError, supervisor, original, &run));
        }
        Err(_) => {
            engine.check_memory(Status::Stalled)?;
            return Err(Error::new(Status::Stalled, "the linear system of this step cannot be solved", Vec::new()));
        }
    };
    (engine.objective, engine.iterations) = (stride.objective, 1);
    if engine.functions().structure.kinks.has_variables() {
        engine.evaluate_last_point(terms);
    }
    engine.record_timings(&run);
    engine.memory = Memory::Stepped(pace.after(stride));
    Ok(pace.after(stride))
}
