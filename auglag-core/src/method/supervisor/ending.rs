//! What the supervisor does when the outer loop halts.

use super::strategies::{COLD, Kind, RESCALED, Strategy};
use super::{Finding, Running, Supervisor};
use crate::base::Status;
use crate::check::{PLUNGE, Test, Verdict};
use crate::linalg::max_norm;
use crate::method::iterate::{NEARLY_FEASIBLE, Original, Point};
use crate::method::run::Run;
use crate::method::schedule::Fast;
use crate::method::start::Origin;
use crate::method::step::Barrier;
use crate::method::termination::{Halt, Rows, Stall, is_feasible};

/// The Newton steps that may bring a point that has fallen away back to the rows.
const MOST_RETURN_STEPS: usize = 12;

impl Supervisor {
    /// The status of the solve, or `None` if it goes on.
    pub(super) fn respond(&mut self, halt: Halt, original: &mut Original<'_>, run: &mut Run<'_>) -> Option<Status> {
        let Self { iterate, steps, termination, restoration, .. } = self;
        match halt {
            Halt::Interrupted(status) => Some(status),
            Halt::NeedsRestoration(rows) => {
                run.announce(format_args!(
                    "restoration of {}",
                    if rows == Rows::All { "all rows" } else { "the linear rows" }
                ));
                restoration.begin(rows, iterate, steps, termination, original);
                None
            }
            Halt::Verdict(verdict) if verdict.status().is_answer() => self.conclude(verdict, original, run),
            Halt::Verdict(verdict) => {
                restoration.abandon(iterate, termination);
                iterate.evaluate(original);
                Some(verdict.status())
            }
            Halt::Stalled(stall) if termination.restoring != Some(Rows::Affine) => self.recover(stall, original, run),
            Halt::Restored | Halt::Stalled(_) => {
                restoration.end(iterate, steps, termination, original);
                None
            }
        }
    }

    /// Ends with an answer, unless there is a way on from it.
    fn conclude(&mut self, verdict: Verdict, original: &mut Original<'_>, run: &mut Run<'_>) -> Option<Status> {
        let Self { iterate, steps, review, .. } = self;
        if let Some(earlier) = review.uphold(Some(verdict), iterate, original) {
            return Some(earlier.status());
        }
        self.is_on_concave_kink = verdict.is_on_concave_kink();
        let may_be_saddle = matches!(self.running, Running::Barrier(_)) && steps.has_changed_hessian(original);
        let answer = (verdict, &self.termination.submitter.check);
        if self.classic.is_none() && review.leave_answer(answer, may_be_saddle, iterate, steps, original) {
            return self.go_on_beside(original, run);
        }
        Some(verdict.status())
    }

    fn go_on_beside(&mut self, original: &Original<'_>, run: &mut Run<'_>) -> Option<Status> {
        run.announce(format_args!("leaving a saddle point"));
        self.termination.forget();
        self.termination.monitor = super::Monitor::new(super::Allowance::GUARDED);
        self.running = Running::Barrier(Fast::new(Barrier::Adaptive, &self.iterate, original.problem));
        None
    }

    /// After a stall: an answer from earlier on, a proof, a way on from here, or the next strategy.
    fn recover(&mut self, stall: Stall, original: &mut Original<'_>, run: &mut Run<'_>) -> Option<Status> {
        run.announce(format_args!("stall: {stall}"));
        if stall == Stall::Undefined {
            self.stall = Some(stall);
            return (self.strategy == COLD || !self.choose_next_strategy(original.problem))
                .then(|| self.last_word(original));
        }
        if self.restoration.anchor().is_some() {
            self.restoration.stop(&mut self.iterate, &mut self.termination, original);
        }
        if let Some(verdict) = self.prove_unbounded(stall, original) {
            return Some(verdict.status());
        }
        let Self { iterate, termination, review, .. } = self;
        let has_barrier = matches!(self.running, Running::Barrier(_));
        // The barrier may yet do better than plain Newton steps did, unless it was rounding that stopped them.
        let is_final = |verdict: Verdict| {
            has_barrier || verdict.status() == Status::Solved || (verdict.excused() > 1.0 && self.is_warm)
        };
        if let Some((verdict, point)) = termination.incumbent() {
            iterate.return_to(point, original);
            let is_doubtful = verdict.excused() > 1.0 && self.strategy.origin != Origin::Warm && { self.rescaling }
                .is_due(stall, iterate, original.problem);
            if is_final(verdict) && !is_doubtful {
                return self.conclude(verdict, original, run);
            }
            self.fallback.take(iterate, original.problem);
            self.finding = Some(Finding::Answer(verdict));
        }
        if let Some(earlier) = review.uphold(None, iterate, original) {
            return Some(earlier.status());
        }
        // Rows that nearly hold may only lack an interior.
        let is_conflict = stall == Stall::LeastViolation && iterate.measures.infeasibility > 10.0 * NEARLY_FEASIBLE;
        if is_conflict && !termination.submitter.has_feasible_point && !matches!(self.finding, Some(Finding::Answer(_)))
        {
            self.fallback.take(iterate, original.problem);
            self.finding = Some(Finding::Conflict);
        }
        self.stall = Some(stall);
        let (iterate, problem) = (&self.iterate, &*original.problem);
        let goes_on = match self.strategy.kind {
            _ if self.classic.is_some() => false,
            // The rows may be in conflict, which would not show out there.
            _ if stall == Stall::FarLimit
                && !self.termination.submitter.has_feasible_point
                && !std::mem::replace(&mut self.wants_feasible_point, true) =>
            {
                false
            }
            _ if self.strategy.origin == Origin::Warm => false,
            // A root lacks only its multipliers.
            Kind::Roots => is_feasible(&iterate.point, problem),
            _ => self.rescaling.is_due(stall, iterate, problem),
        };
        if goes_on {
            (self.strategy, self.running) =
                (Strategy { is_damped: self.strategy.is_damped, ..RESCALED }, Running::Nothing);
        }
        // Any other strategy would come to the same kink.
        (stall == Stall::Kink || (!goes_on && !self.choose_next_strategy(problem))).then(|| self.last_word(original))
    }

    /// A fall outruns the penalty, and leaves curved rows behind. So the point goes back to them while the check looks on.
    fn prove_unbounded(&mut self, stall: Stall, original: &mut Original<'_>) -> Option<Verdict> {
        let Self { iterate, steps, termination, .. } = self;
        let has_plunged = iterate.point.objective < -PLUNGE * iterate.first_objective.abs().max(1.0);
        if !(stall == Stall::Diverged || has_plunged) {
            return None;
        }
        for _ in 0..MOST_RETURN_STEPS {
            let outcome = termination.submitter.ray(iterate, original);
            match outcome {
                Ok(verdict) => return Some(verdict),
                Err(refusal) if refusal.test == Test::FeasiblePoint => {
                    (termination.submitter.has_feasible_point, termination.has_met_affine_rows) = (false, false);
                    self.wants_feasible_point = true;
                    break;
                }
                Err(refusal) if refusal.is_of_rows() && steps.root_step(iterate, original) => {}
                Err(_) => break,
            }
        }
        None
    }

    /// The status when no strategy is left.
    fn last_word(&mut self, original: &mut Original<'_>) -> Status {
        let problem = &*original.problem;
        // Affine rows alone are infeasible by proof or not at all.
        let may_conflict = self.termination.has_met_affine_rows && problem.is_affine.contains(&false);
        if let Some(Finding::Answer(verdict)) = self.finding
            && !(self.fallback.lead(&self.iterate, problem) > 1.0 && is_feasible(&self.iterate.point, problem))
        {
            self.fallback.restore(&mut self.iterate, original);
            verdict.status()
        } else if self.finding == Some(Finding::Conflict)
            && may_conflict
            && !(self.termination.submitter.has_feasible_point || self.termination.has_met_scaled_rows)
            && !is_start_feasible(original)
        {
            self.fallback.restore(&mut self.iterate, original);
            self.stall = Some(Stall::LeastViolation);
            Status::Infeasible
        } else if self.stall == Some(Stall::Undefined) || self.steps.undefined_trial().is_some() {
            Status::EvaluationError
        } else {
            Status::Stalled
        }
    }
}

/// No strategy sees the model's own start, if that lies on a bound.
fn is_start_feasible(original: &mut Original<'_>) -> bool {
    let problem = &*original.problem;
    let mut start = Point::new(problem);
    for (j, (&variable, unit)) in problem.variables.iter().zip(&problem.scales.variables).enumerate() {
        let [lower, upper] = problem.declared_bounds(j);
        start.w[j] = problem.functions.structure.start[variable as usize].clamp(lower, upper) / unit;
    }
    start.evaluate(original);
    max_norm(&start.rows).is_finite() && is_feasible(&start, original.problem)
}
