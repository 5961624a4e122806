//! The detour's problem: the nearest point that meets the linear rows and the bounds.

use crate::base::Status;
use crate::method::iterate::{Iterate, LINEAR_MET, Original, Point, Task};
use crate::method::verdict::{Judge, PATIENCE, Patience, hopeless};
use crate::scaled::{Derivatives, Problem, Role};

/// Nearer than this, a detour that stands still is given up. Further off, it may be on its way to a proof.
const NEAR: f64 = 10.0 * LINEAR_MET;

/// Minimise ½‖x − anchor‖². Each other row is a constant that holds, so the user's pattern and factors serve.
pub(super) struct Nearest<'a, 'o> {
    pub original: &'a mut Original<'o>,
    pub anchor: &'a Point,
    /// The variables and rows of the user's problem, when the user looks.
    pub view: &'a mut [f64],
}

fn other_rows(problem: &Problem) -> impl Iterator<Item = usize> + '_ {
    (0..problem.m()).filter(|&row| problem.roles[row] != Role::Linear)
}

impl Task for Nearest<'_, '_> {
    fn problem(&self) -> &Problem {
        self.original.problem
    }

    fn evaluate(&mut self, x: &mut [f64], rows: &mut [f64]) -> f64 {
        self.original.evaluate(x, rows);
        self.problem().definitions.iter().for_each(|&(variable, _)| x[variable] = self.anchor.w[variable]);
        other_rows(self.problem()).for_each(|row| rows[row] = self.anchor.slacks()[row]);
        x.iter().zip(self.anchor.x()).map(|(x, from)| 0.5 * (x - from).powi(2)).sum()
    }

    fn differentiate(&mut self, x: &[f64], derivatives: &mut Derivatives) -> bool {
        self.original.differentiate(x, derivatives);
        derivatives.gradient.iter_mut().zip(x).zip(self.anchor.x()).for_each(|((slope, x), from)| *slope = x - from);
        for row in other_rows(self.problem()) {
            let slots = derivatives.row_slots(row);
            derivatives.values[slots].fill(0.0);
        }
        true
    }

    fn curve(&mut self, x: &[f64], _: &[f64], derivatives: &mut Derivatives) -> bool {
        derivatives.hessian_mut().fill(0.0);
        (0..x.len()).for_each(|j| derivatives.values[derivatives.pattern.slots(j).end - 1] = 1.0);
        true
    }

    fn as_the_user_sees(&mut self, x: &[f64], _: f64, _: &[f64]) -> (f64, f64) {
        let (own_x, rows) = self.view.split_at_mut(x.len());
        own_x.copy_from_slice(x);
        let objective = self.original.evaluate(own_x, rows);
        self.original.as_the_user_sees(x, objective, rows)
    }
}

/// Any point that meets the linear rows will do.
pub(super) struct Arrival {
    pub least_barrier: f64,
    pub patience: Patience,
}

impl Judge for Arrival {
    fn test(&mut self, iterate: &Iterate, problem: &Problem) -> Result<(), Status> {
        if iterate.measures.linear_infeasibility <= LINEAR_MET / 10.0 {
            return Err(Status::Solved);
        }
        hopeless(iterate, problem)?;
        self.patience.watch(iterate, iterate.error(problem), 1.0, false);
        let is_near = iterate.measures.linear_infeasibility <= NEAR;
        if is_near && self.patience.idle_steps > PATIENCE { Err(Status::Stalled) } else { Ok(()) }
    }

    fn floor(&self, _: &Iterate, _: &Problem) -> f64 {
        self.least_barrier
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::method::fixture::Quadratic;
    use crate::model::RowKind;

    #[test]
    fn a_detour_that_stands_still_off_its_rows_ends() {
        let model = Quadratic { sum: Some((RowKind::Linear, [2.0; 2])), ..Quadratic::default() };
        model.at([1.0, 1.0 + 1e-6], 0.0, |it, _, task| {
            let mut judge = Arrival { least_barrier: 1e-9, patience: Patience::default() };
            (0..PATIENCE).for_each(|_| assert_eq!(judge.test(it, task.problem), Ok(())));
            assert_eq!(judge.test(it, task.problem), Err(Status::Stalled));
        });
    }
}
