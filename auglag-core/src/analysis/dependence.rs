//! Finds the active rows and bounds whose gradients are linearly dependent.

use super::{Analysis, Answer, ZERO, party};
use crate::linalg::{dot, max_norm, scatter};
use crate::method::{Held, Inertia};
use crate::scaled::{Party, Role};

/// ε in the filter ε (JJᵀ + ε)⁻¹, which keeps what lies in the null space of Jᵀ and damps the rest.
const FILTER: f64 = 1e-13;
const PASSES: usize = 4;
/// What is left of a random vector after the filter is at least this on a dependent row.
const SURVIVES: f64 = 1e-5;

impl Analysis {
    #[inline]
    pub(super) fn find_dependent(&mut self, answer: &mut Answer<'_>) {
        let twins = twins(answer);
        // A rough point may count rows as weakly active that are not, and those would look dependent.
        let is_sharp = answer.natural_residual() <= ZERO;
        let [first, second] = self.null_vectors(answer, if is_sharp { u32::MAX } else { 0 });
        self.dependent = self.members(answer, &first);
        self.has_unique_duals = if !twins.is_empty() {
            // Twins with no multiplier between them must all have none.
            Some(false).filter(|_| !twins.iter().any(|twin| self.weakly_active.contains(twin)))
        } else if self.dependent.is_empty() {
            (is_sharp || self.weak.is_empty()).then_some(true)
        } else if self.weak.is_empty()
            || max_norm(&self.null_vectors(answer, 0)[0]) > SURVIVES
            || self.keeps_signs(answer, &first)
        {
            Some(false)
        } else {
            // With one null vector, which the signs of the weak multipliers rule out both ways, nothing can move.
            (dot(&first, &second).powi(2) > (1.0 - SURVIVES) * dot(&first, &first) * dot(&second, &second))
                .then_some(true)
        };
        self.dependent.extend(twins);
        self.dependent.sort_unstable();
        self.dependent.dedup();
    }

    /// Two random combinations of the held rows that vanish on the free variables. Zero, if there is no such thing.
    #[inline]
    fn null_vectors(&mut self, answer: &mut Answer<'_>, chosen: u32) -> [Vec<f64>; 2] {
        let (n, m) = (answer.problem.n(), answer.problem.m());
        self.hold(answer, chosen);
        answer.steps.active.values[..answer.iterate.derivatives.hessian().len()].fill(0.0);
        answer.steps.kkt.diagonal[..n].fill(1.0);
        // Long rows are shortened, so that none drowns the filter in its rounding.
        let lengths: Vec<f64> = (0..m)
            .map(|i| max_norm(&answer.steps.active.values[answer.iterate.derivatives.row_slots(i)]).max(1.0))
            .collect();
        for (i, length) in lengths.iter().enumerate().filter(|&(i, _)| answer.steps.active.held[n + i] != Held::Free) {
            answer.steps.kkt.diagonal[n + i] = -FILTER * length * length;
        }
        answer.steps.kkt.take_safest_pivots();
        let is_factored = answer.steps.kkt.factor_shifted(&answer.steps.active.values, 0.0) == Inertia::Right;
        [0, m].map(|seed| {
            let mut vector: Vec<f64> =
                (0..m).map(|i| if is_factored { scatter(seed + i) / lengths[i] } else { 0.0 }).collect();
            for _ in 0..PASSES {
                answer.steps.active.rhs[..n].fill(0.0);
                for (i, rhs) in answer.steps.active.rhs[n..].iter_mut().enumerate() {
                    *rhs = if answer.steps.active.held[n + i] == Held::Free {
                        0.0
                    } else {
                        answer.steps.kkt.diagonal[n + i] * vector[i]
                    };
                }
                answer.solve_blanked();
                vector.copy_from_slice(&answer.steps.active.step[n..]);
            }
            vector
        })
    }

    /// The rows in a null vector, and the bounds that take up what it leaves.
    #[inline]
    fn members(&self, answer: &Answer<'_>, vector: &[f64]) -> Vec<Party> {
        let (problem, functions) = (&answer.problem, &answer.problem.functions);
        let (mut weights, mut left) = (vec![0.0; functions.rows.len()], vec![0.0; functions.x.len()]);
        let mut members = Vec::new();
        for i in (0..problem.m()).filter(|&i| {
            vector[i].abs()
                * max_norm(&answer.iterate.derivatives.values[answer.iterate.derivatives.row_slots(i)]).max(1.0)
                > SURVIVES
        }) {
            weights[problem.rows[i] as usize] = vector[i] * problem.scales.rows[i];
            members.extend((problem.roles[i] != Role::Definition).then_some(Party::Row(problem.rows[i] as usize)));
        }
        functions.subtract_rows(&weights, &mut left);
        problem.variables.iter().zip(&problem.scales.variables).for_each(|(&j, unit)| left[j as usize] *= unit);
        let held = (0..problem.n()).map(|j| (j, answer.steps.active.held[j])).filter(|(_, held)| *held != Held::Free);
        members.extend(
            held.filter(|&(j, _)| left[problem.variables[j] as usize].abs() > SURVIVES)
                .map(|(j, held)| party(answer, j, held)),
        );
        let fixed = (0..left.len()).filter(|&j| problem.presolve.is_fixed(j) && left[j].abs() > SURVIVES);
        members.extend(fixed.map(|j| problem.presolve.party(j, false)));
        members
    }

    /// Whether the multipliers can move along a null vector, one way or the other, with no weak one changing its sign.
    #[inline]
    fn keeps_signs(&self, answer: &Answer<'_>, vector: &[f64]) -> bool {
        let mut changes = vec![0.0; answer.problem.n()];
        answer.iterate.derivatives.add_rows(vector, &mut changes);
        changes.extend(vector.iter().map(|dy| -dy));
        let growth =
            |&(index, held): &(usize, Held)| if held == Held::Lower { changes[index] } else { -changes[index] };
        [1.0, -1.0].iter().any(|sign| self.weak.iter().all(|weak| sign * growth(weak) >= -SURVIVES))
    }
}

/// The active rows that presolve took out although something else already holds their variables.
#[inline]
pub(super) fn twins(answer: &Answer<'_>) -> Vec<Party> {
    let (presolve, functions) = (&answer.problem.presolve, &answer.problem.functions);
    let structure = &functions.structure;
    let is_at = |value: f64, limit: f64| (value - limit).abs() <= ZERO * value.abs().max(1.0);
    let mut x = functions.x.clone();
    for ((&j, value), unit) in
        answer.problem.variables.iter().zip(answer.iterate.point.x()).zip(&answer.problem.scales.variables)
    {
        x[j as usize] = value * unit;
    }
    let mut values = vec![0.0; functions.rows.len()];
    for ([row, j], coefficient) in structure.linear_entries.iter().zip(&structure.coefficients) {
        values[row as usize] += coefficient * x[j as usize];
    }
    let mut holders: Vec<Option<Party>> = (0..x.len())
        .map(|variable| {
            let at = |is_upper: &bool| {
                is_at(x[variable], if *is_upper { structure.upper[variable] } else { structure.lower[variable] })
            };
            [false, true].into_iter().find(at).map(|is_upper| Party::Bound { variable, is_upper })
        })
        .collect();
    let mut twins = Vec::new();
    for row in (0..values.len()).filter(|&row| !presolve.keeps_row[row]) {
        let (lower, upper) = structure.limits(row);
        if is_at(values[row], lower) || is_at(values[row], upper) {
            match presolve.bounded_by(row).map(|variable| holders[variable].replace(Party::Row(row))) {
                Some(None) => {}
                other => twins.extend(other.flatten().into_iter().chain([Party::Row(row)])),
            }
        }
    }
    twins
}
