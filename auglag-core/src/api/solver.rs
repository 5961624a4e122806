//! The solver that a program keeps.

use std::cell::Cell;
use std::fmt;
use std::ops::ControlFlow;

use super::proof::Proof;
use super::reported::Reported;
use super::solution::fill;
use crate::engine::{Audience, Engine, Memory, multistart};
use crate::linalg::Threads;
use crate::method::{Observer, Progress};
use crate::model::{Linked, Model};
use crate::stopwatch::with_time_limit;
use crate::{Certificate, Error, Options, Outer, Search, Sensitivity, Solution, Status, Step, Timings};

type SolutionOf<M> = Solution<<M as Model>::Vars, <M as Model>::Duals>;

/// Solves a model once, with the default options. A model from `problem!` has this as its method `solve`.
///
/// # Errors
///
/// Anything but an answer: see [`Status`](crate::Status). To keep the last point as well, use a [`Solver`].
pub fn solve<M: Model>(model: &M) -> Result<Solution<M::Vars, M::Duals>, Error> {
    let mut solver = Solver::new(model, Options::default())?;
    solver.solve()?;
    Ok(solver.solution)
}

/// A model with all the memory to solve it, again and again.
///
/// After the first solve, [`update`](Self::update) and [`resolve`](Self::resolve) allocate nothing while the model's
/// structure stays and the solves succeed. It has no global state, and the same calls give the same bits.
///
/// If your own code panics inside a call and you catch that, the next call works as on a new solver.
pub struct Solver<M: Model> {
    pub(super) model: M,
    pub(super) work: M::Workspace,
    pub(super) engine: Engine,
    pub(super) solution: SolutionOf<M>,
    reported: Reported<M>,
    proof: Proof<M>,
    /// That of the changed copies in a sensitivity.
    spare_work: Option<Box<M::Workspace>>,
    /// The callback's view of the variables.
    point: Vec<f64>,
    pub(super) threads: Threads,
    /// It is set during each call that runs the user's code. So a later call that finds it set follows a panic.
    is_torn: bool,
}

impl<M: Model> Solver<M> {
    /// Finds the model's patterns, and allocates. The model may also be a reference to one.
    ///
    /// # Errors
    ///
    /// [`InvalidModel`](crate::Status::InvalidModel), if the data make no model or the options make no sense.
    pub fn new(model: M, options: Options) -> Result<Self, Error> {
        let mut work = M::Workspace::default();
        let engine = Engine::new(&mut Linked(&model, &mut work), options)?;
        let solution = Solution::new(&engine.flat, engine.functions());
        Ok(Self {
            reported: Reported::new(&model, engine.functions())?,
            proof: Proof::new(&model, engine.functions())?,
            spare_work: None,
            model,
            work,
            point: Vec::with_capacity(engine.flat.x.len()),
            engine,
            solution,
            threads: Threads::new(options.threads),
            is_torn: false,
        })
    }

    /// Solves from the model's own start.
    ///
    /// # Errors
    ///
    /// Anything but an answer. [`solution`](Self::solution) still has the last point.
    pub fn solve(&mut self) -> Result<&Solution<M::Vars, M::Duals>, Error> {
        self.run(false, None)
    }

    /// Solves from the last point and its duals, or goes on with a solve that a limit or the callback ended.
    ///
    /// If that start leads nowhere, or there is none, it takes the model's own.
    ///
    /// # Errors
    ///
    /// As for [`solve`](Self::solve).
    pub fn resolve(&mut self) -> Result<&Solution<M::Vars, M::Duals>, Error> {
        self.run(true, None)
    }

    /// [`solve`](Self::solve), with a callback that sees the start and each iterate, and may stop the solve.
    ///
    /// # Errors
    ///
    /// As for [`solve`](Self::solve), and [`Stopped`](crate::Status::Stopped) after a `Break`.
    pub fn solve_with(
        &mut self,
        mut callback: impl FnMut(&Step<'_, M::Vars>) -> ControlFlow<()>,
    ) -> Result<&Solution<M::Vars, M::Duals>, Error> {
        self.run(false, Some(&mut callback))
    }

    /// [`resolve`](Self::resolve), with a callback as in [`solve_with`](Self::solve_with).
    ///
    /// # Errors
    ///
    /// As for [`solve_with`](Self::solve_with).
    pub fn resolve_with(
        &mut self,
        mut callback: impl FnMut(&Step<'_, M::Vars>) -> ControlFlow<()>,
    ) -> Result<&Solution<M::Vars, M::Duals>, Error> {
        self.run(true, Some(&mut callback))
    }

    /// The best answer from this many starts: the model's own, and others that are spread over the bounds, or round
    /// that start where a variable has none. The same `seed` gives the same answer.
    ///
    /// It is never worse than the answer of [`solve`](Self::solve), and it stops at one that is
    /// [global](Solution::is_global). [`Options::max_iterations`] holds for each start. [`Options::time_limit`] holds
    /// for all together: once it is up, the result is the best answer so far.
    ///
    /// # Errors
    ///
    /// No start leads to an answer. The error and the last point are then those of the model's own start.
    pub fn multistart(&mut self, starts: usize, seed: u64) -> Result<&Solution<M::Vars, M::Duals>, Error> {
        if starts == 0 {
            return Err(Error::invalid("`multistart` needs at least one start".to_owned()));
        }
        self.guarded(|solver| {
            solver.read_model()?;
            let limit = solver.engine.options.time_limit;
            let solve = || multistart(&mut solver.engine, &mut Linked(&solver.model, &mut solver.work), starts, seed);
            let outcome = with_time_limit(limit, || solver.threads.lend(solve));
            solver.publish(outcome)
        })
        .map(|()| &self.solution)
    }

    /// Changes the model's data in any way. It sets up again only if the structure changed.
    ///
    /// The last point stays as the start for `resolve`. Each value and dual keeps its name, index and key, and a new
    /// variable takes the model's start. In a model without keys, another number of variables or rows drops the point.
    ///
    /// # Errors
    ///
    /// [`InvalidModel`](crate::Status::InvalidModel). The change stays, and so does the error, until another mends it.
    pub fn update(&mut self, change: impl FnOnce(&mut M)) -> Result<(), Error> {
        let was_torn = std::mem::replace(&mut self.is_torn, true);
        self.engine.is_current = false;
        self.solution.is_global = false;
        change(&mut self.model);
        self.is_torn = was_torn;
        self.guarded(Self::read_model)
    }

    /// Edits the variables and duals that [`resolve`](Self::resolve) starts from.
    ///
    /// Before any solve they are the model's start, and zeros. A variable outside its bounds moves onto them, and one
    /// that is not finite goes back to the model's start.
    pub fn warm_start(&mut self, edit: impl FnOnce(&mut Solution<M::Vars, M::Duals>)) {
        // With data that make no model, the edit waits in the solution for the update that mends them.
        let was_torn = self.mend().is_err();
        self.is_torn = true;
        edit(&mut self.solution);
        self.is_torn = was_torn;
        self.take_solution(Memory::Point);
    }

    /// Makes the solution the engine's last point.
    pub(super) fn take_solution(&mut self, memory: Memory) {
        self.engine.memory = memory;
        if self.engine.is_current {
            let mut flat = std::mem::take(&mut self.engine.flat);
            if !self.solution.write(&mut flat, self.engine.functions()) {
                self.solution.reshape(&flat, self.engine.functions());
            }
            self.engine.flat = flat;
        }
    }

    /// The model, with its current data.
    pub fn model(&self) -> &M {
        &self.model
    }

    /// The last point, whatever its status.
    pub fn solution(&self) -> &Solution<M::Vars, M::Duals> {
        &self.solution
    }

    /// The outer iterations of the last solve with [`Options::classic`]. The default schedule records none.
    pub fn history(&self) -> &[Outer] {
        self.engine.history()
    }

    /// How far branch and bound came in the last solve, if the model has integers.
    ///
    /// After a limit, [`solution`](Self::solution) is the best whole answer if [`Search::best`] is `Some`.
    pub fn search(&self) -> Option<Search> {
        self.engine.tree.as_ref().map(|tree| tree.report())
    }

    /// Where the time of the last solve went. All zero without [`Options::timed`].
    pub fn timings(&self) -> Timings {
        self.engine.timings
    }

    /// Checks the answer to second order, and names the rows that are dependent or only weakly active.
    pub fn certify(&mut self) -> Certificate {
        self.guarded(|solver| Ok(solver.engine.certify(&mut Linked(&solver.model, &mut solver.work))))
            .unwrap_or_else(|error| Certificate::undecided(&error.to_string()))
    }

    /// The derivative of the answer, at t = 0, along `change(model, t)`. It needs no new solve.
    ///
    /// `change` runs on copies of the model, for a few small t of both signs, and must change nothing at 0.
    ///
    /// # Errors
    ///
    /// [`NoDerivative`](crate::Status::NoDerivative), with the reason: there is no answer for the current data, the
    /// answer or its duals are not unique, or it has a kink along this change.
    pub fn sensitivity(&mut self, mut change: impl FnMut(&mut M, f64)) -> Result<Sensitivity<M::Vars, M::Duals>, Error>
    where
        M: Clone,
    {
        let mut work = self.spare_work.take().unwrap_or_default();
        let mut changed = |model: &M, t: f64| {
            let mut model = model.clone();
            change(&mut model, t);
            model
        };
        let outcome = self.guarded(|solver| {
            solver.engine.sensitivity(&mut Linked(&solver.model, &mut solver.work), &mut |t, sample| {
                sample(&mut Linked(&changed(&solver.model, t), &mut *work))
            })
        });
        self.spare_work = Some(work);
        let (objective, flat) = outcome?;
        let Solution { mut vars, duals, bound_duals, .. }: SolutionOf<M> =
            Solution::new(&flat, self.engine.functions());
        self.reported.differentiate(
            |t| changed(&self.model, t),
            &self.engine.functions().visible_point(),
            &mut vars,
        )?;
        Ok(Sensitivity { objective, vars, duals, bound_duals })
    }

    /// Runs a call that may panic in the user's code, on a solver that no earlier panic has left half changed.
    pub(super) fn guarded<T>(&mut self, call: impl FnOnce(&mut Self) -> Result<T, Error>) -> Result<T, Error> {
        self.mend()?;
        self.is_torn = true;
        let outcome = call(self);
        self.is_torn = false;
        outcome
    }

    /// Sets up afresh after a panic. If the data make no model, that remains to be done.
    fn mend(&mut self) -> Result<(), Error> {
        if self.is_torn {
            self.engine.is_current = false;
            self.work = M::Workspace::default();
            self.engine = Engine::new(&mut Linked(&self.model, &mut self.work), self.engine.options)
                .inspect_err(|error| self.solution.status = error.status())?;
            self.solution = Solution::new(&self.engine.flat, self.engine.functions());
            (self.reported, self.proof) = (Reported::NONE, Proof::NONE);
            self.read_others()?;
            self.is_torn = false;
        }
        Ok(())
    }

    /// Reads the model, if it has changed.
    pub(super) fn read_model(&mut self) -> Result<(), Error> {
        if self.engine.is_current {
            return Ok(());
        }
        let updated = self.engine.update(&mut Linked(&self.model, &mut self.work));
        if updated.inspect_err(|error| self.solution.status = error.status())? {
            self.engine.forget_point();
            let mut flat = std::mem::take(&mut self.engine.flat);
            if !self.solution.carry_over(&mut flat, self.engine.functions()) {
                self.engine.memory = Memory::Nothing;
            }
            self.engine.flat = flat;
        }
        self.read_others()
    }

    /// Reads the descriptions that the method does not see.
    fn read_others(&mut self) -> Result<(), Error> {
        let (model, solved) = (&self.model, self.engine.functions());
        self.proof.update(model, solved).and_then(|()| self.reported.update(model, solved)).inspect_err(|error| {
            (self.engine.is_current, self.solution.status) = (false, error.status());
        })
    }

    fn run(&mut self, is_warm: bool, callback: Option<Callback<'_, M::Vars>>) -> Result<&SolutionOf<M>, Error> {
        self.guarded(|solver| solver.solve_current(is_warm, callback)).map(|()| &self.solution)
    }

    fn solve_current(&mut self, is_warm: bool, callback: Option<Callback<'_, M::Vars>>) -> Result<(), Error> {
        self.read_model()?;
        if is_warm && self.engine.memory == Memory::Answer {
            self.solution.iterations = 0;
            return Ok(());
        }
        let (vars, point, search) = (&mut self.solution.vars, &mut self.point, &Cell::new(None));
        let (reported, model) = (&mut self.reported, &self.model);
        let mut observer = callback.map(|callback| {
            move |&Progress { iteration, objective, violation, residual, x, visible }: &Progress<'_>| {
                fill(vars, x, visible);
                reported.fill(model, vars);
                point.clear();
                point.extend(visible.iter().map(|&j| x[j as usize]));
                callback(&Step { iteration, objective, violation, residual, vars, point, search: search.get() })
            }
        });
        let observer = observer.as_mut().map(|observer| observer as Observer<'_>);
        let limit = self.engine.options.time_limit;
        let audience = Audience { observer, search };
        let solve = || self.engine.solve_whole(&mut Linked(&self.model, &mut self.work), is_warm, audience);
        let outcome = with_time_limit(limit, || self.threads.lend(solve));
        self.publish(outcome)
    }

    /// Copies the engine's last point into the solution.
    pub(super) fn publish(&mut self, outcome: Result<Status, Error>) -> Result<(), Error> {
        self.solution.read(&self.engine.flat, self.engine.functions());
        self.reported.fill(&self.model, &mut self.solution.vars);
        self.solution.status = outcome.as_ref().map_or_else(Error::status, |&status| status);
        self.solution.is_global = self.solution.status.is_answer() && self.engine.is_global();
        self.solution.objective = self.engine.objective;
        self.solution.iterations = self.engine.iterations;
        self.solution.read_slacks(self.engine.functions(), &self.engine.flat.duals);
        outcome.map(drop)
    }
}

type Callback<'a, V> = &'a mut dyn FnMut(&Step<'_, V>) -> ControlFlow<()>;

impl<M: Model> fmt::Debug for Solver<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver").field("status", &self.solution.status).finish_non_exhaustive()
    }
}
