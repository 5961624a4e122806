//! What surrounds one solve: the user's limits, the log and the callback.

use std::io::Write;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::iterate::{Iterate, Task};
use super::step::Steps;
use crate::base::{Options, Status};

/// One iterate, in the user's units. `x` is in the model's numbering.
pub(crate) struct Progress<'a> {
    pub iteration: usize,
    pub objective: f64,
    pub violation: f64,
    pub residual: f64,
    pub x: &'a [f64],
    pub visible: &'a [u32],
}

pub(crate) type Observer<'a> = &'a mut dyn FnMut(&Progress<'_>) -> ControlFlow<()>;

pub(crate) struct Run<'a> {
    pub options: Options,
    /// Newton steps so far.
    pub iterations: usize,
    observer: Option<Observer<'a>>,
    /// The clock is read only if the options need it, because a browser's WebAssembly has none.
    started: Option<Instant>,
    /// How many iterates have been shown.
    shown: usize,
}

impl<'a> Run<'a> {
    pub fn new(options: Options, observer: Option<Observer<'a>>) -> Self {
        let started = (options.timed || options.time_limit.is_some()).then(Instant::now);
        Self { options, iterations: 0, observer, started, shown: 0 }
    }

    /// Zero, unless the solve is timed or has a time limit.
    pub fn elapsed(&self) -> Duration {
        self.started.map_or(Duration::ZERO, |started| started.elapsed())
    }

    /// Shows the current iterate, then says whether another step may follow.
    pub fn permit_step(&mut self, iterate: &Iterate, steps: &Steps, task: &mut dyn Task) -> Result<(), Status> {
        if self.show(iterate, steps, task).is_break() {
            Err(Status::Stopped)
        } else if self.iterations >= self.options.max_iterations {
            Err(Status::IterationLimit)
        } else if self.options.time_limit.is_some_and(|limit| self.elapsed() >= limit) {
            Err(Status::TimeLimit)
        } else {
            Ok(())
        }
    }

    /// Gives the log a line about what happens next.
    pub fn announce(&self, news: std::fmt::Arguments<'_>) {
        if self.options.verbose {
            // A closed pipe must not end a solve.
            let _ = writeln!(std::io::stdout().lock(), "{}# {news}", self.options.log_prefix);
        }
    }

    /// Gives the current iterate to the log and the callback, once.
    pub fn show(&mut self, iterate: &Iterate, steps: &Steps, task: &mut dyn Task) -> ControlFlow<()> {
        if self.shown > self.iterations || !(self.options.verbose || self.observer.is_some()) {
            return ControlFlow::Continue(());
        }
        self.shown = self.iterations + 1;
        let point = &iterate.point;
        let (objective, violation) = task.as_the_user_sees(point.x(), point.objective, &point.rows);
        let functions = &task.problem().functions;
        let progress = Progress {
            iteration: self.iterations,
            objective,
            violation,
            residual: iterate.natural_residual(task.problem()),
            x: &functions.x,
            visible: &functions.visible_variables,
        };
        if self.options.verbose {
            log(self.options.log_prefix, &progress, iterate, steps);
        }
        self.observer.as_mut().map_or(ControlFlow::Continue(()), |observer| observer(&progress))
    }
}

fn log(
    prefix: &str,
    &Progress { iteration, objective, violation, residual, .. }: &Progress<'_>,
    iterate: &Iterate,
    steps: &Steps,
) {
    let mut out = std::io::stdout().lock();
    // A closed pipe must not end a solve, so errors are dropped.
    if iteration == 0 {
        let _ =
            writeln!(out, "{prefix} iter            value  violation   residual  barrier  penalty    shift     step");
    }
    let (tau, rho, shift, step) =
        (iterate.subproblem.tau, iterate.subproblem.rho, steps.kkt.shift, steps.last_length());
    let _ = writeln!(
        out,
        "{prefix}{iteration:5} {objective:16.8e} {violation:10.2e} {residual:10.2e} {tau:8.1e} {rho:8.1e} {shift:8.1e} {step:8.1e}"
    );
}
