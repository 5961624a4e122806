//! What the engine does with an answer after the solve: its certificate, its sensitivities and its covariance.

use auglag_expr::Residuals;

use super::Engine;
use crate::analysis::{self, Analysis, Answer, Base, HeldAt, Inverse, Scratch};
use crate::base::{Certificate, Error, Noise, Status};
use crate::method::{Original, Run, Supervisor, polish};
use crate::model::kinks::Planned;
use crate::model::{Structure, SumOfSquares, Terms};
use crate::reformulate::Stage;
use crate::scaled::{Flat, Party};
use crate::sorting::sort_by;

/// A part of a unit direction below this is not worth naming.
const NO_MOVE: f64 = 1e-6;
const NO_SQUARES: &str = "the objective is no sum of squares. A robust loss is none, and nor is a sum inside a function of \
                          your own. If it is a log-likelihood, or minus one, use `Noise::LogLikelihood`";
const NOT_SOLVED: &str = "the model has not been solved for its current data";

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

    /// The inverse of the Hessian that `noise` calls for, and the factor that makes it the covariance.
    #[inline]
    pub fn inverse(
        &mut self,
        terms: &mut dyn Terms,
        noise: Noise,
        squares: Option<SumOfSquares>,
    ) -> Result<(Inverse<'_>, f64), String> {
        let (study, _) = self.prepare(terms, false).ok_or(NOT_SOLVED)?;
        // Its factors and its Hessian are about to be replaced.
        (study.analysis, study.base) = (None, None);
        let (Supervisor { iterate, steps, .. }, problem) = (&mut self.supervisor, &mut self.problem);
        let structure = &problem.functions.structure;
        let sense = if structure.maximize { -1.0 } else { 1.0 };
        let sum = sense * (self.objective - structure.objective_constant);
        let squares = match noise {
            Noise::LogLikelihood => None,
            _ => Some(squares.filter(|squares| is_whole_objective(squares, structure, sense)).ok_or(NO_SQUARES)?),
        };
        let is_finite = match squares {
            Some(_) => problem.gauss_newton(terms, iterate.point.x(), &mut iterate.derivatives),
            None => iterate.curve(&mut Original { problem, terms }),
        };
        if !is_finite {
            return Err("a derivative of the objective is not finite at the solution".to_owned());
        }
        let count = squares.map_or(problem.functions.hessian.len() / problem.n().max(1), |squares| squares.count);
        let inverse = Inverse::new(Answer { problem, iterate, steps }, count)?;
        // The Hessian of Σ r² is 2 JᵀJ.
        let factor = match (noise, squares, inverse.free_parameters) {
            (Noise::Estimated, _, free) if count <= free => {
                return Err(format!(
                    "{count} residuals for {free} free parameters leave none to estimate the noise from"
                ));
            }
            (Noise::Estimated, _, free) => 2.0 * sum.max(0.0) / (count - free) as f64,
            (_, Some(squares), _) if squares.weights != [sense / 2.0; 2] => 2.0,
            _ => 1.0,
        };
        Ok((inverse, factor))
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

/// Whether the objective has nothing beside these squares but a constant, and gains from making each smaller.
fn is_whole_objective(squares: &SumOfSquares, structure: &Structure, sense: f64) -> bool {
    squares.count > 0
        && squares.weights.iter().all(|weight| sense * weight > 0.0)
        && structure.objective_coefficients.iter().all(|&coefficient| coefficient == 0.0)
        && structure.residuals().is_some_and(|residuals| residuals != Residuals::Bare)
}
