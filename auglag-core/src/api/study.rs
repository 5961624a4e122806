//! What the engine does with an answer after the solve: its certificate, its sensitivities and its covariance.

use super::engine::Engine;
use crate::analysis::{self, Analysis, Answer, Base, HeldAt, Scratch};
use crate::base::{Certificate, Error, Status};
use crate::method::{Original, Run, Supervisor, polish};
use crate::model::Terms;
use crate::model::kinks::Planned;
use crate::reformulate::Stage;
use crate::scaled::{Flat, Party};
use crate::sorting::sort_by;

/// A part of a unit direction below this is not worth naming.
const NO_MOVE: f64 = 1e-6;
pub(super) const NOT_SOLVED: &str = "the model has not been solved for its current data";

/// Evaluates a changed copy of the model, through the function that it is given.
type Variation<'a> = &'a mut dyn FnMut(f64, &mut dyn FnMut(&mut dyn Terms) -> Option<Vec<f64>>) -> Option<Vec<f64>>;

/// What has been found of the current answer.
#[derive(Debug, Default)]
pub(super) struct Study {
    is_polished: bool,
    analysis: Option<Analysis>,
    /// What all its sensitivities share.
    base: Option<Base>,
}

impl Engine {
    /// Makes the answer ready for study, if there is one. It is polished if its active set is unclear, or on demand.
    #[inline]
    fn prepare(&mut self, terms: &mut dyn Terms, must_polish: bool) -> Option<(&mut Study, Answer<'_>)> {
        if self.has_answer && self.study.is_none() {
            let stage = &mut Stage {
                problem: &mut self.problem,
                supervisor: &mut self.supervisor,
                flat: &mut self.flat,
                terms,
            };
            self.has_answer = self.rounds.ground(stage, &mut Run::new(self.options.verbose(false), None));
            // The check of the answer may have left the model at another point.
            self.problem.move_to(self.supervisor.iterate.point.x());
            self.problem.functions.evaluate(terms);
            self.problem.functions.differentiate(terms);
        }
        let study = self.has_answer.then(|| self.study.get_or_insert_default())?;
        let (Supervisor { iterate, steps, .. }, problem) = (&mut self.supervisor, &mut self.problem);
        if !study.is_polished && (must_polish || !(Answer { problem, iterate, steps }).is_clear()) {
            polish(iterate, steps, &mut Original { problem, terms });
            **study = Study { is_polished: true, ..Study::default() };
        }
        Some((study, Answer { problem, iterate, steps }))
    }

    /// The answer with its analysis. Unless that must be `thorough`, a regular answer gets a quick one.
    #[inline]
    fn analysed(
        &mut self,
        terms: &mut dyn Terms,
        is_thorough: bool,
    ) -> Option<(&mut Analysis, &mut Option<Base>, Answer<'_>)> {
        if self.prepare(terms, is_thorough)?.0.analysis.is_none() {
            let Supervisor { iterate, steps, .. } = &mut self.supervisor;
            steps.curve(iterate, &mut Original { problem: &mut self.problem, terms });
            let (study, mut answer) = self.prepare(terms, false)?;
            study.analysis = (!study.is_polished).then(|| Analysis::if_regular(&mut answer)).flatten();
            if study.analysis.is_none() {
                let (study, mut answer) = self.prepare(terms, true)?;
                study.analysis = Some(Analysis::new(&mut answer));
            }
        }
        let (study, answer) = self.prepare(terms, false)?;
        Some((study.analysis.as_mut()?, &mut study.base, answer))
    }

    #[inline]
    pub fn certify(&mut self, terms: &mut dyn Terms) -> Certificate {
        let Some((analysis, _, answer)) = &mut self.analysed(terms, true) else {
            return Certificate::undecided(NOT_SOLVED);
        };
        let (second_order, reason, found) = analysis.second_order(answer);
        let (problem, structure) = (&answer.problem, &answer.problem.functions.structure);
        let moves = found.iter().flat_map(|found| found.direction.iter().enumerate());
        let mut direction: Vec<(String, f64)> = moves
            .filter(|&(j, rate)| structure.is_visible_variable(problem.variables[j] as usize) && rate.abs() > NO_MOVE)
            .map(|(j, &rate)| (structure.variable_name(problem.variables[j] as usize), rate))
            .collect();
        sort_by(&mut direction, |a, b| b.1.abs().total_cmp(&a.1.abs()));
        let names = |parties: &[Party]| -> Vec<String> {
            let is_visible = |party: &&Party| match **party {
                Party::Row(row) => structure.is_visible_row(row),
                Party::Bound { variable, .. } => structure.is_visible_variable(variable),
            };
            parties.iter().filter(is_visible).map(|party| party.name(structure)).collect()
        };
        let dependent = names(&analysis.dependent);
        // The multipliers of a kink's own rows are no duals of the model.
        let is_only_in_kinks = dependent.is_empty() && !analysis.dependent.is_empty();
        Certificate {
            second_order,
            reason: reason.to_owned(),
            direction,
            curvature: found.map(|found| found.value / problem.scales.objective.abs()),
            dependent,
            weakly_active: names(&analysis.weakly_active),
            unique_duals: if is_only_in_kinks { Some(true) } else { analysis.has_unique_duals },
        }
    }

    /// The derivatives of the objective, and of the variables and duals.
    #[inline]
    pub fn sensitivity(&mut self, terms: &mut dyn Terms, vary: Variation<'_>) -> Result<(f64, Flat), Error> {
        let refusal = |reason: String| Error::new(Status::NoDerivative, reason, Vec::new());
        let mut scratch = self.scratch.take().unwrap_or_default();
        let outcome = self.analysed(terms, false).ok_or_else(|| NOT_SOLVED.to_owned()).and_then(
            |(analysis, kept, mut answer)| {
                let base = match kept {
                    Some(base) => base,
                    None => {
                        analysis::obstacle(analysis, &mut answer, terms).map_or(Ok(()), Err)?;
                        scratch.is_alike = false;
                        kept.insert(Base::new(analysis, &mut answer))
                    }
                };
                let rates = rates(&answer, base, &mut scratch, vary)?;
                analysis::slopes(analysis, (&mut answer, base), &rates)
            },
        );
        self.scratch = Some(scratch);
        outcome.map_err(refusal)
    }
}

/// ∂F/∂t, from two samples if F is linear in t, and else by Richardson's rule.
#[inline]
fn rates(answer: &Answer<'_>, base: &mut Base, scratch: &mut Scratch, vary: Variation<'_>) -> Result<Vec<f64>, String> {
    let plan = &answer.problem.functions.structure.kinks.plan;
    let mut sample = |base: &Base, held_at, t| {
        vary(t, &mut |changed| analysis::sample(answer, base, &mut Planned(changed, plan), scratch, held_at))
    };
    if base.centre.is_none() {
        base.centre = sample(base, HeldAt::Answer, 0.0);
    }
    let straight =
        base.centre.as_ref().and_then(|centre| analysis::along_line(&mut |t| sample(base, HeldAt::Answer, t), centre));
    let straight = straight.and_then(|rates| analysis::add_moves(answer, base, rates));
    straight.map_or_else(|| analysis::differentiate(&mut |t| sample(base, HeldAt::Bounds, t)), Ok)
}
