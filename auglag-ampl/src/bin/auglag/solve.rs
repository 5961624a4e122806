//! One model's way from the solver to its answer.

use std::ops::ControlFlow;
use std::time::Instant;

use auglag_ampl::{NlModel, SolFile};
use auglag_core::{Error, Solver, Status};

use crate::settings::Settings;

pub struct Outcome {
    pub answer: SolFile,
    pub iterations: usize,
    /// The solution by name, if there is one.
    pub table: Option<String>,
}

pub fn solve(model: NlModel, settings: &Settings) -> Outcome {
    let clock = Instant::now();
    let mut outcome = Outcome { answer: model.sol_file(), iterations: 0, table: None };
    outcome.answer.is_for_ipopt = settings.is_taken_for_ipopt;
    let is_warm = settings.is_warm.unwrap_or(model.is_warm());
    let is_crossed = model.has_crossed_limits();
    let mut solver = match Solver::new(model, settings.options()) {
        Ok(solver) => solver,
        Err(error) => {
            outcome.answer.status = if is_crossed { Status::Infeasible } else { error.status() };
            outcome.answer.message = error.to_string();
            return outcome;
        }
    };
    let failure = if is_warm {
        let SolFile { vars, duals, .. } = &outcome.answer;
        solver.warm_start(|point| {
            point.vars[..vars.len()].copy_from_slice(vars);
            point.duals[..duals.len()].copy_from_slice(duals);
        });
        solver.resolve().err()
    } else {
        solver.solve().err()
    };
    outcome.record(&solver, failure.as_ref());
    let gap = solver.model().complementarity_gap(&solver.solution().vars);
    if failure.is_none() && gap > settings.tolerance {
        outcome.close_gap(solver, gap, |steps| settings.allows(steps, clock.elapsed()));
    }
    outcome
}

impl Outcome {
    fn record(&mut self, solver: &Solver<NlModel>, failure: Option<&Error>) {
        let solution = solver.solution();
        self.answer.set_solution(solution);
        self.answer.message = match failure {
            Some(error) => error.to_string(),
            None if solution.status == Status::Solved => format!("solved; objective {:?}", solution.objective),
            None => format!("solved as far as rounding allows; objective {:?}", solution.objective),
        };
        if let Some(search) = solver.search().filter(|_| failure.is_none()) {
            self.answer.message += &format!("; {} nodes of branch and bound", search.nodes);
            if search.failed > 0 {
                self.answer.message += &format!(", of which {} failed and may hold a better answer", search.failed);
            }
        }
        self.iterations += solution.iterations;
        let mut shown = solution.clone();
        shown.iterations = self.iterations;
        self.table = failure.is_none().then(|| shown.to_string());
    }

    /// Solves again with one member of each complementary pair at zero. If that fails, the first answer stands.
    fn close_gap(&mut self, mut solver: Solver<NlModel>, gap: f64, may_go_on: impl Fn(usize) -> bool) {
        let mut first = solver.solution().clone();
        let is_closed = solver.update(|model| model.close_complementarity_gap(&first.vars)).is_ok()
            && solver
                .resolve_with(|step| {
                    if may_go_on(first.iterations + step.iteration) {
                        ControlFlow::Continue(())
                    } else {
                        ControlFlow::Break(())
                    }
                })
                .is_ok();
        if is_closed {
            return self.record(&solver, None);
        }
        self.iterations += solver.solution().iterations;
        first.status = Status::Approximate;
        self.answer.status = first.status;
        self.answer.has_complementarity_gap = true;
        self.answer.message =
            format!("solved, but complementarity holds only to {gap:.1e}; objective {:?}", first.objective);
        self.table = Some(format!("{first}\ncomplementarity holds only to {gap:.1e}"));
    }
}
