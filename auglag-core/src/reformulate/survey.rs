//! What a point and its duals say of each kink of the model as written.

use crate::linalg::max_norm;
use crate::model::kinks::{Declared, Kink, Kinks, Plan, Planned, Reach, Reading, largest};
use crate::model::{Functions, Target, Terms};
use crate::pattern::Pattern;

/// A point this near to a kink, relative to the kink's size, counts as on it.
pub(super) const NEAR: f64 = 1e-3;
/// A smaller push is the barrier's residue, unless the objective's slopes are small too.
const NO_PUSH: f64 = 1e-7;

#[derive(Debug, Default)]
pub(crate) struct Survey {
    /// One for each choice.
    pub readings: Vec<Reading>,
    /// Whether the step met the apex of a norm that is known to be pushed down.
    pub(super) meets_apex: bool,
    /// Whether it met no kink but apexes, which a wild step can pass by chance.
    pub is_doubtful: bool,
    /// The numbers of the kinks that it did not meet, and that are no choices.
    pub idle: Vec<usize>,
}

impl Survey {
    /// Reads a step between two points of the visible variables, with the visible rows' `duals` at its end.
    ///
    /// A kink that the step ends near counts as met only if `is_on_kink`. The model needs describing again afterwards.
    pub fn new(terms: &mut dyn Terms, step: [&[f64]; 2], duals: &[f64], is_on_kink: bool) -> Self {
        let (mut functions, mut survey) = (Functions::default(), Self::default());
        if functions.describe(&mut Planned(terms, &Plan::new(Reach::Survey))).is_err() {
            return survey;
        }
        let [(from, earlier_weights), (to, weights)] = step.map(|x| {
            functions.visible_variables.iter().zip(x).for_each(|(&j, &value)| functions.x[j as usize] = value);
            functions.evaluate(terms);
            functions.differentiate(terms);
            (functions.x.clone(), row_weights(&functions, duals))
        });
        let kinks = &functions.structure.kinks;
        let least_push = NO_PUSH * max_norm(&functions.gradient).min(1.0);
        survey.readings.resize(kinks.choices, Reading::default());
        survey.is_doubtful = true;
        for kink in &kinks.declared {
            let Target::Row(owner) = kink.owner else { continue };
            let [earlier_push, push] = [&earlier_weights, &weights].map(|weights| {
                Some(kink.weight * weights[owner]).filter(|push| push.abs() > least_push).unwrap_or(0.0)
            });
            // In x·|x| and max(0, x)² the push passes through zero on the kink, and the slope does not jump. An argument
            // of a `max` has a push only while it wins.
            let is_pushed = earlier_push * push > 0.0 || (kink.choice.is_none() && push != 0.0);
            let is_met =
                is_pushed && (is_crossed(kinks, kink, [&from, &to]) || (is_on_kink && is_near(kinks, kink, &to)));
            let side = kinks.sides(kink, &to).map(|sides| usize::from(sides[1] > sides[0]));
            if let Some(reading) = kink.leader.map(|leader| &mut survey.readings[leader]) {
                reading.is_met |= is_met;
                survey.is_doubtful &= !is_met || kink.kink == Kink::Norm;
                if kink.choice.is_some() {
                    *reading = Reading { push, side, ..*reading };
                }
            }
            survey.meets_apex |= is_met && kink.leader.is_none() && kink.kink == Kink::Norm;
            if !is_met && kink.choice.is_none() {
                survey.idle.push(kink.number);
            }
        }
        survey.idle.sort_unstable();
        survey
    }
}

fn is_crossed(kinks: &Kinks, kink: &Declared, [from, to]: [&[f64]; 2]) -> bool {
    let variables = || kinks.arguments_of(kink).iter().map(|argument| argument.variable);
    if kink.kink == Kink::Max {
        let [before, after] = [from, to].map(|x| largest(variables().map(|j| x[j])).0);
        before != after
    } else {
        variables().map(|j| from[j] * to[j]).sum::<f64>() < 0.0
    }
}

fn is_near(kinks: &Kinks, kink: &Declared, x: &[f64]) -> bool {
    let values = || kinks.arguments_of(kink).iter().map(|argument| x[argument.variable]);
    if kink.kink == Kink::Max {
        let (_, top) = largest(values());
        values().filter(|value| top - value <= NEAR * top.abs().max(1.0)).count() > 1
    } else {
        values().all(|value| value.abs() <= NEAR)
    }
}

/// The weight of each row in the Lagrangian of a minimum. That of a definition is the slope in its variable.
fn row_weights(functions: &Functions, duals: &[f64]) -> Vec<f64> {
    let sense = if functions.structure.maximize { -1.0 } else { 1.0 };
    let (pattern, slots) = Pattern::from_entries(functions.rows.len(), functions.jacobian_entries());
    let mut jacobian = vec![0.0; pattern.len()];
    crate::model::JacobianSlots::new(functions, &slots).add(functions, &mut jacobian);
    let mut slopes: Vec<f64> = functions.gradient.iter().map(|slope| sense * slope).collect();
    let mut weights = vec![0.0; functions.rows.len()];
    functions.visible_rows.iter().zip(duals).for_each(|(&row, dual)| weights[row as usize] = -sense * dual);
    let visible = functions.visible_rows.iter().map(|&row| (row as usize, None));
    for (row, variable) in visible.chain(functions.definitions().rev().map(|d| (d.row, Some(d.variable)))) {
        weights[row] = variable.map_or(weights[row], |variable| slopes[variable]);
        for (&j, slope) in pattern.line(row).iter().zip(&jacobian[pattern.slots(row)]).filter(|_| weights[row] != 0.0) {
            slopes[j as usize] += weights[row] * slope;
        }
    }
    weights
}
