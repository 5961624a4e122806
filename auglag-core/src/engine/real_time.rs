//! A controller's step, and its hand-over to Newton's steps when the real-time ones are lost or nearly done.

use super::{Engine, Memory};
use crate::base::{Error, Status};
use crate::diagnosis;
use crate::method::{Original, Pace, Run, Stall};
use crate::model::Terms;
use crate::model::kinks::Planned;
use crate::reformulate::Stage;

/// The owner of an engine. It keeps the point that the user sees, to which a step that fails goes back.
pub(crate) trait Controller {
    fn parts(&mut self) -> (&mut Engine, impl Terms);
    fn published_status(&self) -> Status;
    /// Shows the engine's last point to the user.
    fn publish_point(&mut self, outcome: Result<Status, Error>) -> Result<(), Error>;
    /// Makes the point that the user sees the engine's last one.
    fn return_to_published(&mut self, memory: Memory);
}

/// Takes one step on a model of reals that has no answer yet for its current data.
pub(crate) fn step(controller: &mut impl Controller) -> Result<(), Error> {
    let memory = controller.parts().0.memory;
    let pace = match memory {
        Memory::Newton => return hand_over(controller),
        Memory::Stepped(pace) if pace.is_lost() => return hand_over(controller),
        Memory::Stepped(pace) => pace,
        _ => Pace::default(),
    };
    let was_solved = controller.published_status().is_answer();
    let (pace, may_be_solved) = {
        let (engine, mut terms) = controller.parts();
        let pace = take_step(engine, &mut terms, pace)?;
        (pace, pace.may_be_solved(engine.options.tolerance, was_solved) && engine.problem.presolve.is_near_miss)
    };
    controller.publish_point(Ok(Status::Unfinished))?;
    if !may_be_solved {
        return Ok(());
    }
    if pace.is_repeat() {
        return hand_over(controller);
    }
    // New data may come at any time, so Newton's steps may not spoil this plan. They can only confirm it.
    match newton_steps(controller) {
        Ok(status) if status.is_answer() => return controller.publish_point(Ok(status)),
        _ => controller.return_to_published(Memory::Stepped(pace)),
    }
    Ok(())
}

/// Takes Newton's steps. Where they fail for want of an answer, the real-time ones go on.
fn hand_over(controller: &mut impl Controller) -> Result<(), Error> {
    let outcome = newton_steps(controller);
    let Err(error) = outcome else { return controller.publish_point(outcome) };
    controller.return_to_published(Memory::Point);
    match error.status() {
        Status::Infeasible | Status::Stalled | Status::Unbounded => step(controller),
        _ => Err(error),
    }
}

/// Begins a warm solve, or goes on with it, for a few steps.
fn newton_steps(controller: &mut impl Controller) -> Result<Status, Error> {
    let (engine, mut terms) = controller.parts();
    engine.is_stepping = true;
    let outcome = engine.solve(&mut terms, true, None);
    engine.is_stepping = false;
    outcome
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
