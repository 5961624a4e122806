//! What one round of a solve works on, and how it is set up again when the forms of kinks change.

use crate::base::Status;
use crate::check::{allowed_violation, relative_breach};
use crate::method::{Original, Run, Stall, Start, Stride, Supervisor};
use crate::model::kinks::{Plan, Planned, Reach, Reading};
use crate::model::{Functions, Kinks, Terms};
use crate::scaled::{Flat, Problem};

/// A variable may lie this many tolerances above its kink, which is what a barrier leaves.
pub(crate) const FLOAT_TOLERANCES: f64 = 10.0;

/// Where a round begins. All but the first are at the last point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Beginning {
    Cold,
    Warm,
    Resumed,
}

/// What a round works on.
pub(crate) struct Stage<'a> {
    pub problem: &'a mut Problem,
    pub supervisor: &'a mut Supervisor,
    /// The last point.
    pub flat: &'a mut Flat,
    pub terms: &'a mut dyn Terms,
}

/// The variables and duals that users see. They keep their meaning when the forms change.
#[derive(Clone, Debug, Default)]
pub(crate) struct Visible {
    pub x: Vec<f64>,
    pub duals: Vec<f64>,
}

impl Visible {
    pub fn new(functions: &Functions, flat: &Flat) -> Self {
        let mut visible = Self::default();
        visible.read(functions, flat);
        visible
    }

    pub fn read(&mut self, functions: &Functions, flat: &Flat) {
        self.x.clear();
        self.x.extend(functions.visible_variables.iter().map(|&j| flat.x[j as usize]));
        self.duals.clear();
        self.duals.extend(functions.visible_rows.iter().map(|&i| flat.duals[i as usize]));
    }
}

impl Stage<'_> {
    pub fn kinks(&self) -> &Kinks {
        &self.problem.functions.structure.kinks
    }

    pub fn solve(&mut self, beginning: Beginning, run: &mut Run<'_>) -> Status {
        let status = self.drive(beginning, run);
        self.supervisor.unscale(self.problem, self.flat);
        status
    }

    /// Solves until the run has taken `pause` steps. Then it returns nothing, and the functions are at the iterate.
    pub fn solve_to(&mut self, pause: usize, beginning: Beginning, run: &mut Run<'_>) -> Option<Status> {
        let limit = run.options.max_iterations;
        run.options.max_iterations = limit.min(pause);
        let status = self.drive(beginning, run);
        run.options.max_iterations = limit;
        if status == Status::IterationLimit && run.iterations < limit {
            self.problem.move_to(self.supervisor.iterate.point.x());
            return None;
        }
        self.supervisor.unscale(self.problem, self.flat);
        Some(status)
    }

    /// Takes one real-time step. It has no rounds to mend a kink's form, so it needs the forms that are always exact.
    pub fn step(&mut self, plan: &mut Plan, run: &Run<'_>) -> Result<Stride, Stall> {
        if plan.reach != Reach::Pushed {
            *plan = Plan::new(Reach::Pushed);
            let point = Visible::new(&self.problem.functions, self.flat);
            self.restate(plan, Some(&point), &[], run);
        }
        self.complete_kinks();
        self.supervisor.step(self.flat, &mut Original { problem: self.problem, terms: self.terms })
    }

    /// Finds the variables of kinks that an edit of the last point has left out.
    fn complete_kinks(&mut self) {
        if self.kinks().variables().any(|j| self.flat.x[j].is_nan()) {
            self.problem.functions.complete(self.terms, &mut self.flat.x, &mut self.flat.duals, &[]);
        }
    }

    pub fn residual(&self) -> f64 {
        self.supervisor.iterate.natural_residual(self.problem)
    }

    /// f at the iterate, as a cost in the user's units, and a size to compare its changes with. No constant swells that.
    pub fn objective_and_size(&self) -> (f64, f64) {
        let unit = 1.0 / self.problem.scales.objective.abs();
        let objective = self.supervisor.iterate.point.objective * unit;
        let varying = objective.abs() - self.problem.functions.structure.objective_constant.abs();
        (objective, objective.abs().min(varying.abs()).max(unit.min(1.0)))
    }

    fn drive(&mut self, beginning: Beginning, run: &mut Run<'_>) -> Status {
        if beginning == Beginning::Warm {
            self.complete_kinks();
        }
        let start = match beginning {
            Beginning::Cold => Start::Cold,
            Beginning::Warm => Start::Warm(self.flat),
            Beginning::Resumed => Start::Resumed,
        };
        self.supervisor.solve(start, &mut Original { problem: self.problem, terms: self.terms }, run)
    }

    /// The iterate. It leaves `flat` alone, which a paused solve may still need as its start.
    pub fn visible(&mut self) -> Visible {
        let mut flat = Flat::default();
        flat.resize(self.flat.x.len(), self.flat.duals.len());
        self.supervisor.unscale(self.problem, &mut flat);
        Visible::new(&self.problem.functions, &flat)
    }

    /// Whether the variables of some kink lie well above it at the last point.
    pub fn floats(&mut self) -> bool {
        self.kinks().has_variables() && {
            self.problem.functions.x.copy_from_slice(&self.flat.x);
            self.problem.functions.evaluate_as_written(self.terms);
            self.kinks().floats(&self.flat.x, &self.problem.functions.x)
        }
    }

    /// The choices whose forms keep the last point from being one of the model as written.
    pub fn unsound(&mut self, tolerance: f64) -> Vec<usize> {
        if !self.kinks().has_declared_choices() {
            return Vec::new();
        }
        self.problem.functions.x.copy_from_slice(&self.flat.x);
        let objective = self.problem.functions.evaluate(self.terms);
        let violation = self.violation();
        let change = self.problem.functions.evaluate_as_written(self.terms) - objective;
        let allowed = allowed_violation(tolerance);
        let is_same = change.abs() <= allowed * objective.abs().max(1.0) && self.violation() <= allowed.max(violation);
        let unsound = |room: f64| self.kinks().unsound(&self.flat.x, &self.problem.functions.x, room).collect();
        let plainly: Vec<usize> = unsound(FLOAT_TOLERANCES * tolerance);
        if is_same || !plainly.is_empty() { plainly } else { unsound(0.0) }
    }

    /// The worst breach of a visible row, at the last evaluation.
    fn violation(&self) -> f64 {
        let functions = &self.problem.functions;
        let breach = |&row: &u32| relative_breach(&functions.structure, row as usize, functions.rows[row as usize]);
        functions.visible_rows.iter().map(breach).fold(0.0, f64::max)
    }

    /// Gives the model its tables back after a survey.
    pub fn describe_again(&mut self, plan: &Plan) {
        // The data made a model before, and forms add no fault.
        let _ = self.problem.functions.describe(&mut Planned(self.terms, plan));
        self.problem.place_fixed_variables();
        self.problem.move_to(self.supervisor.iterate.point.x());
        self.problem.functions.evaluate(self.terms);
        self.problem.functions.differentiate(self.terms);
    }

    /// Sets up for another plan, and makes `point` the last point.
    pub fn restate(&mut self, plan: &Plan, point: Option<&Visible>, readings: &[Reading], run: &Run<'_>) {
        let _ = self.problem.functions.describe(&mut Planned(self.terms, plan));
        self.problem.presolve();
        let cold_iterations = self.supervisor.cold_iterations;
        *self.supervisor = Supervisor::new(self.problem, &run.options);
        self.supervisor.cold_iterations = cold_iterations;
        let functions = &mut self.problem.functions;
        *self.flat = Flat::default();
        self.flat.resize(functions.x.len(), functions.rows.len());
        if let Some(Visible { x, duals }) = point {
            functions.visible_variables.iter().zip(x).for_each(|(&j, &value)| self.flat.x[j as usize] = value);
            functions.visible_rows.iter().zip(duals).for_each(|(&i, &dual)| self.flat.duals[i as usize] = dual);
            functions.complete(self.terms, &mut self.flat.x, &mut self.flat.duals, readings);
        }
    }
}
