//! Chooses the units of the variables: the user's own, or ones fitted to the model at its start.

use super::placement::{Leeway, Placement};
use crate::linalg::max_norm;
use crate::method::iterate::{Iterate, Original};
use crate::method::termination::Stall;
use crate::scaled::{COLD_MARGIN, Magnitudes, Problem};

/// No unit is further from 1 than this many bits, so that squares of them stay finite.
const MOST_BITS: f64 = 300.0;
/// Nor is a unit more than this many times the start, or 1.
const MOST_GROWTH: f64 = 1e6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scaling {
    /// The user's, unless fitted ones are clearly better.
    Best,
    Users,
    Fitted,
    /// Whichever of those two was not the best.
    Other,
    /// Those of the last solve.
    Kept,
}

#[derive(Debug)]
pub(super) struct Scaler {
    pub magnitudes: Magnitudes,
    is_fitted_best: bool,
}

impl Scaler {
    pub fn new(problem: &Problem, iterate: &Iterate) -> Self {
        Self { magnitudes: Magnitudes::new(problem, &iterate.derivatives), is_fitted_best: false }
    }

    /// Sets the units, and places the start in them.
    pub fn choose(
        &mut self,
        choice: Scaling,
        placement: &Placement,
        leeway: Leeway,
        iterate: &mut Iterate,
        original: &mut Original<'_>,
    ) -> Result<(), Stall> {
        let choice = match choice {
            Scaling::Other if self.is_fitted_best => Scaling::Users,
            Scaling::Other => Scaling::Fitted,
            _ => choice,
        };
        self.is_fitted_best &= choice != Scaling::Best;
        if matches!(choice, Scaling::Best | Scaling::Users) {
            original.problem.scales.keep_users_variables();
        }
        if choice == Scaling::Best
            && let Ok(is_at_start) = placement.place(leeway, iterate, original)
            // Beside a singular point, the derivatives tell only how near that is.
            && !(is_at_start && self.magnitudes.may_beat_users_units(original.problem, placement.sample(iterate)))
        {
            return Ok(());
        }
        if matches!(choice, Scaling::Best | Scaling::Fitted) {
            let is_fitted = self.fit(placement, iterate, original).is_ok()
                && (choice == Scaling::Fitted || self.magnitudes.beats_users_units());
            if is_fitted && placement.place(leeway, iterate, original).is_ok() {
                self.is_fitted_best |= choice == Scaling::Best;
                return Ok(());
            }
            original.problem.scales.keep_users_variables();
        }
        placement.place(leeway, iterate, original).map(drop)
    }

    fn fit(&mut self, placement: &Placement, iterate: &mut Iterate, original: &mut Original<'_>) -> Result<(), Stall> {
        let unit_of = |bits: f64| bits.clamp(-MOST_BITS, MOST_BITS).round().exp2();
        self.magnitudes.guess(original.problem, &placement.given);
        let scales = &mut original.problem.scales;
        scales.variables.iter_mut().zip(self.magnitudes.variables()).for_each(|(unit, &size)| *unit = unit_of(size));
        scales.are_fitted = true;
        placement.place(Leeway { margin: COLD_MARGIN, is_perturbed: false }, iterate, original)?;
        self.magnitudes.fit(original.problem, placement.sample(iterate));
        let problem = &mut *original.problem;
        for (j, &size) in self.magnitudes.variables().iter().enumerate() {
            // Tiny slopes can ask for a unit that is larger than any value that the variable may take.
            let largest = max_norm(&problem.declared_bounds(j)).min(MOST_GROWTH * placement.given[j].abs().max(1.0));
            problem.scales.variables[j] = unit_of(size.min(largest.log2()));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use crate::method::fixture::{FREE, Quadratic};
    use crate::scaled::Magnitudes;

    #[test]
    fn a_start_on_a_tiny_bound_tells_no_size() {
        let tiny = 0.5f64.powi(30);
        Quadratic { bounds: [[tiny, f64::INFINITY], FREE], ..Quadratic::default() }.at([1.0; 2], 0.0, |it, _, task| {
            let mut magnitudes = Magnitudes::new(task.problem, &it.derivatives);
            magnitudes.guess(task.problem, &[tiny; 2]);
            assert_eq!(magnitudes.variables(), [0.0, -30.0]);
        });
    }
}
