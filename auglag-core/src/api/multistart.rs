//! The best answer from several starts.

use std::cell::Cell;

use super::engine::{Engine, Memory};
use super::search::Audience;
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

impl Engine {
    /// Leaves the best answer in `flat`, or with none, the point that the model's own start led to.
    pub fn multistart(&mut self, terms: &mut dyn Terms, starts: usize, seed: u64) -> Result<Status, Error> {
        let mut run = Run::new(self.options, None);
        let mut best = self.try_start(terms, 1, &mut run);
        let is_settled = match &best.outcome {
            Ok(_) => {
                self.functions().structure.is_known_convex() && best.tree.as_ref().is_none_or(|tree| tree.lost() == 0)
            }
            Err(error) => error.is_proved() || matches!(error.status(), Status::InvalidModel | Status::TimeLimit),
        };
        if is_settled || starts == 1 {
            self.tree = best.tree;
            self.record_timings(&run);
            return best.outcome;
        }

        let (mut spread, mut tried) = (Starts::new(seed, self.functions().declared()), 1);
        while tried < starts && !is_time_up() {
            tried += 1;
            self.problem.functions.override_start(terms, spread.draw());
            let attempt = self.try_start(terms, tried, &mut run);
            if attempt.beats(&best, self.options.tolerance) {
                best = attempt;
            }
        }
        self.problem.functions.override_start(terms, Vec::new());
        let outcome = match best.outcome {
            Ok(status) => {
                best.tree.iter().for_each(|tree| self.narrow(tree.bounds_at(&best.point)));
                self.return_to(terms, &best.point).map(|()| status)
            }
            Err(error) => {
                self.show_point(terms, &best.point);
                self.memory = Memory::Nothing;
                let cause =
                    format!("none of {tried} starts led to an answer, and this is what came of the model's own");
                Err(error.caused_by(&cause, std::iter::empty()))
            }
        };
        (self.tree, self.iterations) = (best.tree, run.iterations);
        self.record_timings(&run);
        outcome
    }

    /// Solves from the current start, in the time that is left.
    fn try_start(&mut self, terms: &mut dyn Terms, number: usize, whole: &mut Run<'_>) -> Attempt {
        let options = self.options;
        let time_limit = options.time_limit.map(|limit| limit.saturating_sub(whole.elapsed()));
        self.options = Options { time_limit, verbose: false, ..options };
        let outcome = self.solve_whole(terms, false, Audience { observer: None, search: &Cell::new(None) });
        self.options = options;
        self.spent = self.timings;
        whole.iterations += self.iterations;
        if options.verbose {
            let (status, objective) =
                (outcome.as_ref().map_or_else(Error::status, |&status| status), Number(self.objective));
            let news =
                format_args!("start {number}: {status} after {} iterations, objective {objective}", self.iterations);
            announce(options.log_prefix, news);
        }
        let cost = self.functions().structure.sense() * self.objective;
        Attempt { outcome, cost, point: self.point(), tree: self.tree.take() }
    }
}
