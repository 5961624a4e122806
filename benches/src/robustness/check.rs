//! The violation and the optimality error of a point, from the model's functions alone.
//!
//! The definitions are those of `docs/method.md`, in the model's own units.

use anyhow::Result;
use auglag::{Evaluator, Model};

/// Huge multipliers must not excuse a wrong point, so the scale stays within this multiple of the objective's slope.
const LARGEST_SCALE: f64 = 1e3;

/// Both are infinite if a value or a derivative is not finite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Errors {
    pub violation: f64,
    pub optimality: f64,
}

/// A row or a variable.
struct Limited {
    value: f64,
    limits: (f64, f64),
    /// Its dual or its reduced gradient, in a minimisation. A positive one pushes on the lower limit.
    push: f64,
}

impl Limited {
    fn breach(&self) -> f64 {
        let nearest = self.value.max(self.limits.0).min(self.limits.1);
        (self.value - nearest).abs() / nearest.abs().max(1.0)
    }

    fn imbalance(&self, scale: f64) -> f64 {
        let distance = if self.push > 0.0 { self.value - self.limits.0 } else { self.limits.1 - self.value };
        let (push, distance) = (self.push.abs() / scale, distance.max(0.0));
        if push == 0.0 { 0.0 } else { push.min(distance).min(push * distance) }
    }
}

/// Each of the `duals` is d objective / d right-hand side.
pub fn errors(model: &impl Model, x: &[f64], duals: &[f64]) -> Result<Errors> {
    let mut evaluator = Evaluator::new(model)?;
    let mut reduced = evaluator.gradient(x).to_vec();
    let slope = reduced.iter().map(|entry| entry.abs()).fold(1.0, f64::max);
    let mut largest_term = slope;
    for (entry, (row, column)) in evaluator.jacobian(x) {
        let term = duals[row] * entry;
        reduced[column] -= term;
        largest_term = largest_term.max(term.abs());
    }
    let scale = largest_term.min(LARGEST_SCALE * slope);

    let sign = if evaluator.maximizes() { -1.0 } else { 1.0 };
    let values = [evaluator.rows(x), x].concat();
    let (limits, pushes) = ([evaluator.limits(), evaluator.bounds()].concat(), [duals, &reduced].concat());
    if !values.iter().chain(&pushes).chain([&evaluator.objective(x)]).all(|number| number.is_finite()) {
        return Ok(Errors { violation: f64::INFINITY, optimality: f64::INFINITY });
    }
    let all = (0..values.len()).map(|i| Limited { value: values[i], limits: limits[i], push: sign * pushes[i] });
    Ok(Errors {
        violation: all.clone().map(|one| one.breach()).fold(0.0, f64::max),
        optimality: all.map(|one| one.imbalance(scale)).fold(0.0, f64::max),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    auglag::problem! {
        struct Capped { cap: f64 }
        var x >= 0;
        maximize sqrt(x);
        linear most: x <= cap;
    }

    fn errors_at(x: f64, dual: f64) -> (f64, f64) {
        let found = errors(&Capped { cap: 4.0 }, &[x], &[dual]).unwrap();
        (found.violation, found.optimality)
    }

    #[test]
    fn only_the_answer_with_its_dual_has_no_error() {
        assert_eq!(errors_at(4.0, 0.25), (0.0, 0.0));
        assert_eq!(errors_at(4.0, 0.0), (0.0, 0.25));
        assert_eq!(errors_at(4.0, -0.25), (0.0, 0.5));
        assert_eq!(errors_at(1.0, 0.5), (0.0, 0.5));
        assert!(errors_at(16.0, 0.125).0 >= 3.0);
        assert_eq!(errors_at(-1.0, 0.0), (f64::INFINITY, f64::INFINITY));
    }
}
