//! Leaves a stationary point that is no minimum, along its direction of most negative curvature.

use super::curvature::LeastCurvature;
use super::kkt::{Inertia, Kkt};
use crate::linalg::max_norm;
use crate::method::iterate::{Iterate, Point, Task};
use crate::scaled::Problem;

/// Curvature nearer to zero than this, relative to the Hessian, may be the error of the point.
const FLAT: f64 = 1e-8;
/// A step must lower the Lagrangian by this much of its size. Less is not worth another solve.
pub(crate) const WORTHWHILE: f64 = 1e-8;
/// A step must gain this share of what its curvature promises.
const SUFFICIENT: f64 = 0.1;
const MOST_HALVINGS: i32 = 20;
/// Along a flat direction, only f can show a way down, and only while the rows hold to this.
const FLAT_INFEASIBILITY: f64 = 1e-6;

/// The Lagrangian with its barrier at `point`, with the iterate's y.
fn barrier_lagrangian(point: &Point, iterate: &Iterate) -> f64 {
    let rows: f64 = point.infeasibilities().zip(&iterate.point.y).map(|(h, y)| h * y).sum();
    point.objective + rows - iterate.subproblem.tau * point.distances.iter().map(|distance| distance.ln()).sum::<f64>()
}

#[derive(Debug)]
pub(super) struct Saddle {
    least: LeastCurvature,
}

impl Saddle {
    pub fn new(problem: &Problem) -> Self {
        Self { least: LeastCurvature::new(problem) }
    }

    /// Says whether there was a way down. `kkt` must have the barrier's diagonal, whose 1/Σₛ is `compliance`.
    pub fn leave(
        &mut self,
        trial: &mut Point,
        kkt: &mut Kkt,
        compliance: &[f64],
        iterate: &mut Iterate,
        task: &mut dyn Task,
    ) -> bool {
        if kkt.factor_shifted(&iterate.derivatives.values, 0.0) == Inertia::Right {
            return false;
        }
        let flat = FLAT * max_norm(iterate.derivatives.hessian()).max(1.0);
        let Some(curvature) = self.least.find(kkt, iterate.derivatives.matrix(), flat) else { return false };
        let moves = self.least.direction.iter().zip(iterate.point.x());
        let reach = moves.map(|(d, x)| d.abs() / x.abs().max(1.0)).fold(0.0, f64::max);

        let start = barrier_lagrangian(&iterate.point, iterate);
        let least_gain = WORTHWHILE * start.abs().max(task.problem().scales.objective.abs().min(1.0));
        for length in (0..MOST_HALVINGS).flat_map(|k| [1.0, -1.0].map(|sign| sign * 0.5f64.powi(k) / reach)) {
            if !self.try_step(trial, length, compliance, &iterate.point, task) {
                continue;
            }
            let gain = start - barrier_lagrangian(trial, iterate);
            let is_downhill = if curvature < -flat {
                gain >= -SUFFICIENT * curvature * length * length / 2.0
            } else {
                trial.infeasibilities().all(|h| h.abs() <= FLAT_INFEASIBILITY)
            };
            if is_downhill && gain > least_gain && iterate.advance(trial, task) {
                iterate.measure(task.problem());
                return true;
            }
        }
        false
    }

    /// Puts `trial` at `length` along the direction, and says whether that is inside the bounds and defined.
    fn try_step(&self, trial: &mut Point, length: f64, compliance: &[f64], point: &Point, task: &mut dyn Task) -> bool {
        let sides = &task.problem().sides;
        let (dx, dy) = self.least.direction.split_at(point.x().len());
        let dw = dx.iter().copied().chain(dy.iter().zip(compliance).map(|(dy, compliance)| dy * compliance));
        trial.copy_from(point);
        trial.w.iter_mut().zip(dw).for_each(|(w, dw)| *w += length * dw);
        let is_inside = sides.iter().all(|side| side.sign() * (trial.w[side.index as usize] - side.limit) > 0.0);
        trial.keep_inside(sides);
        is_inside && max_norm(&trial.w).is_finite() && trial.evaluate(task)
    }
}
