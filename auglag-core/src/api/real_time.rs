//! What a controller calls between its solves: one step, and a change of options.

use super::solver::Solver;
use crate::Solution;
use crate::base::{Error, Options, Status};
use crate::engine::{self, Controller, Engine, Memory};
use crate::linalg::Threads;
use crate::model::{Linked, Model, Terms};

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
        if self.engine.memory == Memory::Answer {
            self.solution.iterations = 0;
            return Ok(());
        }
        engine::step(self)
    }
}

impl<M: Model> Controller for Solver<M> {
    fn parts(&mut self) -> (&mut Engine, impl Terms) {
        (&mut self.engine, Linked(&self.model, &mut self.work))
    }

    fn published_status(&self) -> Status {
        self.solution.status
    }

    fn publish_point(&mut self, outcome: Result<Status, Error>) -> Result<(), Error> {
        self.publish(outcome)
    }

    fn return_to_published(&mut self, memory: Memory) {
        self.take_solution(memory);
    }
}
