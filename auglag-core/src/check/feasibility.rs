//! The tests of the rows.

use super::sizes::{ORIGIN_SHARE, unit};
use super::{
    Check, Evidence, Limits, Place, ROUNDING, Refusal, Subject, TOLERANCES, Tally, Test, VIOLATION, breach,
    for_each_slope,
};
use crate::linalg::larger;
use crate::model::{Functions, Structure};

/// A point may be this many times as large as the start and the limits, whatever its rounding.
const GROWTH: f64 = 1e3;

/// The breach of a row that has this value, over max(1, |limit|).
pub(crate) fn relative_breach(structure: &Structure, row: usize, value: f64) -> f64 {
    let (lower, upper) = structure.limits(row);
    let (excess, limit, declared) = if value < lower {
        (lower - value, lower, structure.row_lower[row])
    } else if value <= upper {
        return 0.0;
    } else {
        (value - upper, upper, structure.row_upper[row])
    };
    excess / (if declared == 0.0 { limit } else { declared }).abs().max(1.0)
}

impl Check {
    /// Each row holds in the user's units, and relative to its own size. Only its terms at this point excuse it.
    pub(super) fn test_rows(&mut self, subject: &mut Subject<'_>, tally: &mut Tally) -> Result<(), Refusal> {
        let limits = self.limits(VIOLATION);
        for row in 0..self.sizes.rows.len() {
            let (value, place) = (self.sizes.rows[row], Place::Row(row));
            let excess = breach(value, self.sizes.limits[row]);
            if excess <= 0.0 || !self.sizes.is_limited(row) {
                continue;
            }
            if !value.is_finite() {
                return Err(Refusal::of(Test::Domain, place));
            }
            let violation = relative_breach(&subject.functions.structure, row, value);
            let beyond_rounding = (excess - ROUNDING * self.sizes.row_terms[row]).max(0.0);
            tally.excuse(violation, limits.promised());
            tally.test(Test::Violation, place, violation * beyond_rounding / excess, limits.promised())?;
            // A large limit may come from the origins of the variables, and is then no measure of the row.
            let unit = (ORIGIN_SHARE * excess / violation).max(1.0);
            let wider = Limits { approximate: TOLERANCES * limits.approximate, ..limits };
            tally.excuse(excess / unit / TOLERANCES, limits.promised());
            tally.test(Test::Violation, place, beyond_rounding / unit, wider)?;
            if beyond_rounding > limits.solved * self.sizes.row_sizes[row] {
                self.sizes.probe(subject);
                tally.test(Test::RelativeViolation, place, beyond_rounding / self.sizes.row_sizes[row], limits)?;
            }
        }
        Ok(())
    }

    /// Far enough out, rounding hides any conflict. A point may be there only if the objective feels variables of that
    /// size, and a nearer point shows that the rows can hold.
    pub(super) fn test_distance(&mut self, subject: &mut Subject<'_>, evidence: Evidence<'_>) -> Result<(), Refusal> {
        if self.test_rounding_of_rows(subject, 0.0).is_ok() {
            return Ok(());
        }
        let slopes = subject.functions.gradient.iter().zip(&self.diagonal);
        let felt = slopes.zip(evidence.x).filter(|((slope, curvature), _)| **slope != 0.0 || **curvature != 0.0);
        let farthest = felt.map(|(_, x)| x.abs()).fold(0.0, larger);
        self.test_rounding_of_rows(subject, farthest)?;
        let outcome = self.test_feasible_point(subject, evidence.feasible);
        differentiate_at(subject, evidence.x);
        outcome
    }

    /// Tests the point that is said to be `feasible`, and leaves `sizes` and the model there.
    pub(super) fn test_feasible_point(
        &mut self,
        subject: &mut Subject<'_>,
        feasible: Option<&[f64]>,
    ) -> Result<(), Refusal> {
        let is_feasible = feasible.is_some_and(|feasible| {
            differentiate_at(subject, feasible);
            self.sizes.measure(subject, feasible).is_ok()
                && self.test_rows(subject, &mut Tally::default()).is_ok()
                && self.test_rounding_of_rows(subject, 0.0).is_ok()
        });
        if is_feasible { Ok(()) } else { Err(Refusal::of(Test::FeasiblePoint, Place::Objective)) }
    }

    /// Each row that is within rounding of a limit has no more rounding than the start, its limit, or variables as
    /// large as `granted` explain.
    fn test_rounding_of_rows(&mut self, subject: &mut Subject<'_>, granted: f64) -> Result<(), Refusal> {
        let sizes = &self.sizes;
        let rounding = |row: usize| ROUNDING * sizes.row_terms[row];
        let excess = |row: usize| breach(sizes.rows[row], sizes.limits[row]);
        let is_in_doubt = |&row: &usize| rounding(row) > VIOLATION && excess(row) > -rounding(row);
        if !(0..sizes.rows.len()).any(|row| is_in_doubt(&row)) {
            return Ok(());
        }
        let allowed_move = |functions: &Functions, j: usize| {
            let given = functions.structure.bounded_start(j).abs().max(granted);
            (VIOLATION * unit(functions, j)).max(GROWTH * ROUNDING * given)
        };
        // A far variable steepens the slopes of those that it multiplies, which would then excuse any breach.
        // So the slopes are taken with the far variables back at their start.
        let needs_excuse = (0..sizes.rows.len()).filter(is_in_doubt).any(|row| excess(row) > VIOLATION);
        if needs_excuse {
            let functions = &mut *subject.functions;
            for (j, &x) in sizes.x.iter().enumerate() {
                let (is_far, [lower, upper]) = (ROUNDING * x.abs() > allowed_move(functions, j), subject.domain[j]);
                functions.x[j] = if is_far { functions.structure.start[j].max(lower).min(upper) } else { x };
            }
            functions.evaluate(subject.terms);
            functions.differentiate(subject.terms);
        }
        let (allowed, functions) = (&mut self.weights, &*subject.functions);
        allowed.fill(0.0);
        for_each_slope(functions, |i, j, slope| allowed[i] += slope.abs() * allowed_move(functions, j));
        if needs_excuse {
            differentiate_at(subject, &sizes.x);
        }
        (0..sizes.rows.len()).filter(is_in_doubt).try_for_each(|row| {
            let limit = sizes.limits[row][0].abs().min(sizes.limits[row][1].abs());
            let allowed = allowed[row].max(GROWTH * ROUNDING * limit);
            Refusal::unless_within(Test::Distance, Place::Row(row), rounding(row), allowed)
        })
    }
}

pub(super) fn differentiate_at(Subject { functions, terms, .. }: &mut Subject<'_>, x: &[f64]) {
    functions.x.copy_from_slice(x);
    functions.evaluate(*terms);
    functions.differentiate(*terms);
}
