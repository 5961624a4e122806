//! The best answer from several starts.

use std::cell::Cell;

use super::search::Audience;
use super::{Engine, Memory};
use crate::base::{Error, Number, Options, Status};
use crate::global::{Point, Starts, Tree, announce};
use crate::method::Run;
use crate::model::Terms;
use crate::stopwatch::is_time_up;

/// What one start led to.
struct Attempt {
    outcome: Result<Status, Error>,
    /// The objective, as one to minimise.
    cost: f64,
    point: Point,
    tree: Option<Box<Tree>>,
}

impl Attempt {
    /// Two starts that reach one optimum differ by rounding. The earlier then stands, unless it is only approximate.
    fn beats(&self, earlier: &Self, tolerance: f64) -> bool {
        match (&self.outcome, &earlier.outcome) {
            (Err(_), _) => false,
            (Ok(_), Err(_)) => true,
            (Ok(Status::Solved), Ok(Status::Approximate)) => self.cost <= earlier.cost,
            _ => self.cost < earlier.cost - tolerance * earlier.cost.abs(),
        }
    }
}

/// Leaves the best answer in `flat`, or with none, the point that the model's own start led to.
pub(crate) fn multistart(
    engine: &mut Engine,
    terms: &mut dyn Terms,
    starts: usize,
    seed: u64,
) -> Result<Status, Error> {
    let mut run = Run::new(engine.options, None);
    let mut best = try_start(engine, terms, 1, &mut run);
    let is_settled = match &best.outcome {
        Ok(_) => {
            engine.functions().structure.is_known_convex() && best.tree.as_ref().is_none_or(|tree| tree.lost() == 0)
        }
        Err(error) => error.is_proved() || matches!(error.status(), Status::InvalidModel | Status::TimeLimit),
    };
    if is_settled || starts == 1 {
        engine.tree = best.tree;
        engine.record_timings(&run);
        return best.outcome;
    }

    let (mut spread, mut tried) = (Starts::new(seed, engine.functions().declared()), 1);
    while tried < starts && !is_time_up() {
        tried += 1;
        engine.problem.functions.override_start(terms, spread.draw());
        let attempt = try_start(engine, terms, tried, &mut run);
        if attempt.beats(&best, engine.options.tolerance) {
            best = attempt;
        }
    }
    engine.problem.functions.override_start(terms, Vec::new());
    let outcome = match best.outcome {
        Ok(status) => {
            best.tree.iter().for_each(|tree| engine.narrow(tree.bounds_at(&best.point)));
            engine.return_to(terms, &best.point).map(|()| status)
        }
        Err(error) => {
            engine.show_point(terms, &best.point);
            engine.memory = Memory::Nothing;
            let cause = format!("none of {tried} starts led to an answer, and this is what came of the model's own");
            Err(error.caused_by(&cause, std::iter::empty()))
        }
    };
    (engine.tree, engine.iterations) = (best.tree, run.iterations);
    engine.record_timings(&run);
    outcome
}

/// Solves from the current start, in the time that is left.
fn try_start(engine: &mut Engine, terms: &mut dyn Terms, number: usize, whole: &mut Run<'_>) -> Attempt {
    let options = engine.options;
    let time_limit = options.time_limit.map(|limit| limit.saturating_sub(whole.elapsed()));
    engine.options = Options { time_limit, verbose: false, ..options };
    let outcome = engine.solve_whole(terms, false, Audience { observer: None, search: &Cell::new(None) });
    engine.options = options;
    engine.spent = engine.timings;
    whole.iterations += engine.iterations;
    if options.verbose {
        let (status, objective) =
            (outcome.as_ref().map_or_else(Error::status, |&status| status), Number(engine.objective));
        let news =
            format_args!("start {number}: {status} after {} iterations, objective {objective}", engine.iterations);
        announce(options.log_prefix, news);
    }
    let cost = engine.functions().structure.sense() * engine.objective;
    Attempt { outcome, cost, point: engine.point(), tree: engine.tree.take() }
}
