//! Turns the iterate into evidence for the check, in the user's units and numbering.

use crate::check::{Check, Evidence, Farkas, RAY_LENGTH, Refusal, Subject, Test, Verdict};
use crate::linalg::{dot, max_norm};
use crate::method::iterate::{Iterate, Original};
use crate::method::step::Steps;
use crate::scaled::{Flat, Problem};

/// The parts of a certificate below one of these shares of the largest may come from the barrier, and spoil it.
const NOISE_SHARES: [f64; 3] = [1e-3, 1e-7, 1e-11];

#[derive(Debug)]
pub(crate) struct Submitter {
    pub check: Check,
    farkas: Farkas,
    flat: Flat,
    /// The Newton step (dx, dy) in scaled units, its dx in the user's, and the duals after it.
    scaled_step: Vec<f64>,
    step: Vec<f64>,
    duals_after: Vec<f64>,
    /// The first feasible point of the solve, or nothing.
    feasible: Vec<f64>,
    pub has_feasible_point: bool,
}

impl Submitter {
    pub fn new(problem: &Problem, tolerance: f64) -> Self {
        let (variables, rows) = (problem.functions.x.len(), problem.functions.rows.len());
        let mut flat = Flat::default();
        flat.resize(variables, rows);
        Self {
            check: Check::new(&problem.functions, tolerance),
            farkas: Farkas::default(),
            flat,
            scaled_step: vec![0.0; problem.n() + problem.m()],
            step: vec![0.0; variables],
            duals_after: vec![0.0; rows],
            feasible: vec![0.0; variables],
            has_feasible_point: false,
        }
    }

    pub fn keep_feasible_point(&mut self, x: &[f64], problem: &mut Problem) {
        problem.move_to(x);
        self.feasible.copy_from_slice(&problem.functions.x);
        self.has_feasible_point = true;
    }

    /// Puts the iterate forward as an answer.
    pub fn answer(
        &mut self,
        iterate: &Iterate,
        steps: &mut Steps,
        original: &mut Original<'_>,
    ) -> Result<Verdict, Refusal> {
        let Original { problem, terms } = original;
        let needs_multipliers = !iterate.needs_no_multipliers(problem);
        if !needs_multipliers {
            self.scaled_step.fill(0.0);
            problem.unscale((iterate.point.x(), &iterate.point.rows, &self.scaled_step[problem.n()..]), &mut self.flat);
        } else {
            problem.unscale(iterate.point.parts(), &mut self.flat);
            steps.cancel_gradient(iterate, &mut self.scaled_step);
        }
        let (dx, dy) = self.scaled_step.split_at(problem.n());
        for ((&j, dx), unit) in problem.variables.iter().zip(dx).zip(&problem.scales.variables) {
            self.step[j as usize] = dx * unit;
        }
        self.duals_after.copy_from_slice(&self.flat.duals);
        for (i, (&row, dy)) in problem.rows.iter().zip(dy).enumerate().filter(|_| needs_multipliers) {
            self.duals_after[row as usize] = problem.dual(i, iterate.point.y[i] + dy);
        }
        let evidence = Evidence {
            x: &self.flat.x,
            duals: &self.flat.duals,
            step: &self.step,
            duals_after: &self.duals_after,
            feasible: self.has_feasible_point.then_some(&self.feasible),
        };
        let subject =
            &mut Subject { functions: &mut problem.functions, terms: *terms, domain: &problem.presolve.bounds };
        problem.evaluation_time.time(|| self.check.answer(subject, evidence))
    }

    /// The scaled fall of f that the Newton step promised at the last point that was put forward as an answer.
    pub fn newton_gain(&self, iterate: &Iterate) -> f64 {
        dot(&self.scaled_step[..iterate.point.x().len()], &iterate.stationarity).abs() / 2.0
    }

    /// Puts the iterate forward as the far end of a ray.
    pub fn far_point(&mut self, iterate: &Iterate, original: &mut Original<'_>) -> Result<Verdict, Refusal> {
        original.problem.move_to(iterate.point.x());
        self.flat.x.copy_from_slice(&original.problem.functions.x);
        self.submit_ray(iterate, original)
    }

    /// Puts the way from the feasible point to the iterate forward as a ray. The steps need not go all the way, which
    /// rounding would stop. The variables that have hardly moved are no part of it.
    pub fn ray(&mut self, iterate: &Iterate, original: &mut Original<'_>) -> Result<Verdict, Refusal> {
        let mut outcome = self.far_point(iterate, original);
        for share in NOISE_SHARES {
            if outcome.is_ok() || outcome.is_err_and(|refusal| refusal.test == Test::FeasiblePoint) {
                break;
            }
            let problem = &*original.problem;
            let moves = || {
                let scaled = problem.variables.iter().zip(iterate.point.x()).zip(&problem.scales.variables);
                let own = scaled.zip(&problem.is_hidden).filter(|(_, is_hidden)| !**is_hidden);
                own.map(|(((&j, x), unit), _)| (j as usize, x - self.feasible[j as usize] / unit, unit))
            };
            let least = share * moves().map(|(_, scaled, _)| scaled.abs()).fold(0.0, f64::max);
            let large =
                || moves().filter(|(_, scaled, _)| scaled.abs() > least).map(|(j, scaled, unit)| (j, scaled * unit));
            let stretch = (2.0 * RAY_LENGTH / large().map(|(_, way)| way.abs()).fold(0.0, f64::max)).max(1.0);
            self.flat.x.copy_from_slice(&self.feasible);
            for (j, way) in large() {
                let [lower, upper] = problem.presolve.bounds[j];
                self.flat.x[j] = (self.feasible[j] + stretch * way).max(lower).min(upper);
            }
            outcome = self.submit_ray(iterate, original);
        }
        outcome
    }

    fn submit_ray(
        &mut self,
        iterate: &Iterate,
        Original { problem, terms }: &mut Original<'_>,
    ) -> Result<Verdict, Refusal> {
        let subject =
            &mut Subject { functions: &mut problem.functions, terms: *terms, domain: &problem.presolve.bounds };
        let outcome = self.check.ray(subject, self.has_feasible_point.then_some(&self.feasible), &self.flat.x);
        problem.move_to(iterate.point.x());
        problem.functions.differentiate(*terms);
        outcome
    }

    /// Puts the multipliers of the affine rows forward as a proof that those cannot hold. If they are one, the iterate
    /// keeps no others.
    pub fn conflict(&mut self, iterate: &mut Iterate, problem: &mut Problem) -> Option<Verdict> {
        problem.move_to(iterate.point.x());
        let y = &mut self.scaled_step[problem.n()..];
        // In the change y − μ, what the objective adds to both cancels.
        [1.0, 0.0].into_iter().flat_map(|of_mu| NOISE_SHARES.map(|share| (of_mu, share))).find_map(|(of_mu, share)| {
            let own = iterate.point.y.iter().zip(&iterate.subproblem.mu).zip(&problem.is_affine);
            y.iter_mut()
                .zip(own)
                .for_each(|(y, ((own, mu), &is_affine))| *y = if is_affine { own - of_mu * mu } else { 0.0 });
            let (least, weights) = (share * max_norm(y), &mut self.duals_after);
            weights.fill(0.0);
            for (i, y) in y.iter_mut().enumerate() {
                let has_limit = problem.bounds[problem.n() + i][usize::from(*y > 0.0)].is_finite();
                *y = if has_limit && y.abs() > least { *y } else { 0.0 };
                weights[problem.rows[i] as usize] = *y * problem.scales.rows[i];
            }
            problem.presolve.add_bounding_rows(&problem.functions.structure, weights, &mut self.flat.bound_duals);
            let verdict = self.farkas.prove(&problem.functions.structure, weights, &problem.functions.x)?;
            iterate.point.y.copy_from_slice(y);
            Some(verdict)
        })
    }
}
