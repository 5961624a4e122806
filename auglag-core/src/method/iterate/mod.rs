//! The iterate: a point, its derivatives, the subproblem that it is solving, and what is measured there.

mod measures;
mod point;
mod rescale;
mod saved;
mod subproblem;
mod task;

pub(crate) use measures::{FEASIBLE, Measures, NEARLY_FEASIBLE};
pub(crate) use point::Point;
pub(crate) use saved::{Packed, SavedPoint};
pub(crate) use subproblem::{FIRST_TAU, Subproblem};
pub(crate) use task::{Original, Task};

use crate::scaled::{Derivatives, Problem};

#[derive(Debug)]
pub(crate) struct Iterate {
    pub point: Point,
    /// The derivatives at `point`. The Hessian is there only after `curve`.
    pub derivatives: Derivatives,
    pub subproblem: Subproblem,
    /// The gradient of the Lagrangian in w, without the bounds' multipliers.
    pub lagrangian: Vec<f64>,
    /// The same with them.
    pub stationarity: Vec<f64>,
    /// e, for each row.
    pub mismatch: Vec<f64>,
    pub measures: Measures,
    /// f at the start.
    pub first_objective: f64,
}

impl Iterate {
    pub fn new(problem: &Problem, derivatives: Derivatives) -> Self {
        let size = problem.n() + problem.m();
        Self {
            point: Point::new(problem),
            derivatives,
            subproblem: Subproblem::new(problem.m()),
            lagrangian: vec![0.0; size],
            stationarity: vec![0.0; size],
            mismatch: vec![0.0; problem.m()],
            measures: Measures::default(),
            first_objective: 0.0,
        }
    }

    /// Evaluates the first derivatives at `point`, and says whether they are finite.
    pub fn differentiate(&mut self, task: &mut dyn Task) -> bool {
        task.differentiate(self.point.x(), &mut self.derivatives)
    }

    /// Evaluates the functions and their first derivatives, and says whether they are finite.
    pub fn evaluate(&mut self, task: &mut dyn Task) -> bool {
        self.point.evaluate(task) && self.differentiate(task)
    }

    /// Evaluates the Hessian at `point`, and says whether it is finite. An entry that is not becomes 0.
    pub fn curve(&mut self, task: &mut dyn Task) -> bool {
        let is_finite = task.curve(self.point.x(), &self.point.y, &mut self.derivatives);
        if !is_finite {
            let entries = self.derivatives.hessian_mut().iter_mut();
            entries.filter(|entry| !entry.is_finite()).for_each(|entry| *entry = 0.0);
        }
        is_finite
    }

    /// Swaps `point` with an evaluated `trial`, unless the derivatives there are not finite. Says whether it did.
    pub fn advance(&mut self, trial: &mut Point, task: &mut dyn Task) -> bool {
        std::mem::swap(&mut self.point, trial);
        let is_finite = self.differentiate(task);
        if !is_finite {
            self.retreat(trial, task);
        }
        is_finite
    }

    /// Undoes `advance`.
    pub fn retreat(&mut self, previous: &mut Point, task: &mut dyn Task) {
        std::mem::swap(&mut self.point, previous);
        self.differentiate(task);
    }

    /// Goes back to a point that was the iterate before.
    pub fn return_to(&mut self, saved: &SavedPoint, task: &mut dyn Task) {
        saved.load(&mut self.point);
        self.differentiate(task);
        self.measure(task.problem());
    }

    /// The multiplier update (2.9), μ ← Π_Q(μ + ρ g).
    ///
    /// That is y, which the Newton system already gives. Forming it afresh would multiply rounding by ρ.
    pub fn update_multipliers(&mut self) {
        self.subproblem.mu.copy_from_slice(&self.point.y);
        self.subproblem_changed();
    }

    pub fn set_penalty(&mut self, rho: f64) {
        if rho != self.subproblem.rho {
            self.subproblem.rho = rho;
            self.subproblem_changed();
        }
    }

    pub fn subproblem_changed(&mut self) {
        self.subproblem.revision += 1;
        self.measure_mismatch();
    }

    /// Sets y = μ + ρ h on the rows in the penalty, so that their e is zero.
    pub fn clear_mismatch(&mut self) {
        let (Subproblem { mu, rho, penalised, .. }, point) = (&self.subproblem, &mut self.point);
        let n = point.x().len();
        for row in (0..mu.len()).filter(|&row| penalised[row] == 1.0) {
            point.y[row] = mu[row] + rho * (point.rows[row] - point.w[n + row]);
        }
    }

    /// Whether f has no slope at all here, as when the model has no objective.
    pub fn is_flat(&self) -> bool {
        self.derivatives.gradient.iter().all(|&slope| slope == 0.0)
    }
}
