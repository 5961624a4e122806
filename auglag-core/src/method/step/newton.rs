//! The primal-dual Newton direction for the subproblem (4.8), with a barrier on the bounds of w.
//!
//! ```text
//! [ W + Σₓ + δI    Jᵀ ] [dx]   [ −(∇f + Jᵀy + bₓ)    ]      Σ = z / distance,  b = the barrier's gradient
//! [ J              −D ] [dy] = [ −e − (bₛ − y) / Σₛ  ]      ds = (dy − (bₛ − y)) / Σₛ
//! ```
//!
//! D is 1/ρ on rows in the penalty, plus 1/Σₛ on inequality rows.

use std::ops::Range;

use super::kkt::{DUAL_SHIFT, Kkt, REFINED_FOR_SEARCH};
use crate::linalg::{larger, smaller};
use crate::method::iterate::{Iterate, Point};
use crate::scaled::{Problem, Side};

/// A side with no opposite is pulled back by this times τ, or the barrier alone could push it away for ever.
pub(super) const DAMPING: f64 = 1e-5;
/// A step goes at least this fraction of the way to a bound that blocks it.
const TO_BOUNDARY: f64 = 0.99;
/// The most of itself that the t in a norm's Σe²/t loses in a step. Its fall magnifies the step's error in e/t.
const DIVISOR_FALL: f64 = 0.8;
/// Recentring aims for steps this much longer, and for each z · distance between these multiples of τ.
const ASPIRATION: f64 = 0.3;
const CENTRED: [f64; 2] = [0.3, 3.0];
/// It must keep this share of the step in z.
const KEPT_DUAL_STEP: f64 = 0.9;

/// What each z · distance aims for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Aim {
    /// Zero: the predictor.
    Boundary,
    /// τ.
    Centre,
    /// τ, less the predictor's second-order error: Mehrotra's corrector.
    Corrected,
}

impl Aim {
    /// One for each side.
    #[inline]
    fn targets(self, tau: f64, second_order: &[f64]) -> impl Iterator<Item = f64> {
        let plain = if self == Self::Boundary { 0.0 } else { tau };
        second_order.iter().map(move |error| if self == Self::Corrected { tau - error } else { plain })
    }
}

#[inline]
fn write_twice(values: impl Iterator<Item = f64>, first: &mut [f64], second: &mut [f64]) {
    values.zip(first).zip(second).for_each(|((value, first), second)| (*first, *second) = (value, value));
}

#[derive(Debug)]
pub(crate) struct Direction {
    aim: Aim,
    rhs: Vec<f64>,
    /// (dx, dy).
    solution: Vec<f64>,
    /// The barrier's gradient in w.
    barrier: Vec<f64>,
    pub w: Vec<f64>,
    pub z: Vec<f64>,
    /// The longest steps, at most 1 for z, that keep the distances and z positive.
    pub primal_room: f64,
    pub dual_step: f64,
}

impl Direction {
    fn new(size: usize) -> Self {
        Self {
            aim: Aim::Centre,
            rhs: vec![0.0; size],
            solution: vec![0.0; size],
            barrier: vec![0.0; size],
            w: vec![0.0; size],
            z: Vec::with_capacity(2 * size),
            primal_room: 0.0,
            dual_step: 0.0,
        }
    }

    pub fn y(&self, n: usize) -> &[f64] {
        &self.solution[n..]
    }

    pub fn primal_step(&self) -> f64 {
        self.primal_room.min(1.0)
    }

    /// The mean of z · distance after the longest steps from `point`.
    pub fn mean_product_after(&self, point: &Point, sides: &[Side]) -> f64 {
        self.after(point, sides).map(|(_, product)| product).sum::<f64>() / sides.len() as f64
    }

    /// For each side, the change of its distance in a full step, and z · distance after the longest steps.
    #[inline]
    fn after(&self, point: &Point, sides: &[Side]) -> impl Iterator<Item = (f64, f64)> {
        let (primal, dual, w) = (self.primal_step(), self.dual_step, &self.w[..]);
        sides.iter().zip(&point.distances).zip(point.z.iter().zip(&self.z)).map(move |((side, distance), (z, dz))| {
            let change = side.sign() * w[side.index as usize];
            (change, (distance + primal * change) * (z + dual * dz))
        })
    }
}

#[derive(Debug)]
pub(crate) struct Newton {
    /// The direction that the search follows.
    pub step: Direction,
    /// Another one, kept while `step` is tried.
    pub spare: Direction,
    /// 1/Σₛ, and 0 on equalities.
    slack_compliance: Vec<f64>,
    /// 1 / distance, for each side.
    nearness: Vec<f64>,
    /// The predictor's change of distance times its change of z, and what recentring adds to that.
    second_order: Vec<f64>,
    spare_second_order: Vec<f64>,
}

impl Newton {
    pub fn new(size: usize) -> Self {
        Self {
            step: Direction::new(size),
            spare: Direction::new(size),
            slack_compliance: Vec::with_capacity(size),
            nearness: Vec::with_capacity(2 * size),
            second_order: Vec::with_capacity(2 * size),
            spare_second_order: Vec::with_capacity(2 * size),
        }
    }

    pub fn swap(&mut self) {
        std::mem::swap(&mut self.step, &mut self.spare);
    }

    /// Writes Σₓ and −D for the current point into the KKT matrix, and returns 1/Σₛ.
    pub fn write_diagonal(&mut self, kkt: &mut Kkt, iterate: &Iterate, problem: &Problem) -> &[f64] {
        let (diagonal, compliance, point) = (&mut kkt.diagonal[..], &mut self.slack_compliance, &iterate.point);
        diagonal.fill(0.0);
        self.nearness.clear();
        self.nearness.extend(problem.sides.iter().zip(&point.z).zip(&point.distances).map(|((side, z), distance)| {
            let nearness = 1.0 / distance;
            diagonal[side.index as usize] += z * nearness;
            nearness
        }));
        self.second_order.resize(self.nearness.len(), 0.0);
        let (rows, softness) = (&mut diagonal[problem.n()..], 1.0 / iterate.subproblem.rho);
        compliance.clear();
        compliance.extend(rows.iter().map(|&sigma| if sigma > 0.0 { 1.0 / sigma } else { 0.0 }));
        for ((entry, compliance), penalised) in rows.iter_mut().zip(&*compliance).zip(&iterate.subproblem.penalised) {
            // Kept equalities may be dependent, so they take the system's own shift where that is more.
            let is_shifted = *compliance == 0.0 && *penalised < 1.0 && penalised * softness < DUAL_SHIFT;
            *entry = if is_shifted { 0.0 } else { -compliance - penalised * softness };
        }
        compliance
    }

    /// Finds `step`, with one pass through the factors.
    pub fn estimate(&mut self, aim: Aim, kkt: &mut Kkt, iterate: &Iterate, problem: &Problem) {
        self.estimate_for(&iterate.mismatch, aim, kkt, iterate, problem);
    }

    /// The same, with `mismatch` in place of e.
    pub fn estimate_for(&mut self, mismatch: &[f64], aim: Aim, kkt: &mut Kkt, iterate: &Iterate, problem: &Problem) {
        let Self { step, slack_compliance, nearness, second_order, .. } = self;
        let tau = iterate.subproblem.tau;
        step.aim = aim;
        let (n, barrier) = (problem.n(), &mut step.barrier[..]);
        barrier.fill(0.0);
        if aim != Aim::Boundary {
            for ((side, nearness), target) in problem.sides.iter().zip(&*nearness).zip(aim.targets(tau, second_order)) {
                let damping = if side.is_alone { DAMPING * tau } else { 0.0 };
                barrier[side.index as usize] += side.sign() * (damping - target * nearness);
            }
        }
        let descents = |part: Range<usize>| {
            iterate.lagrangian[part.clone()].iter().zip(&barrier[part]).map(|(slope, barrier)| -slope - barrier)
        };
        let rows = descents(n..barrier.len()).zip(&*slack_compliance).zip(mismatch);
        let (rhs, solution) = (step.rhs.split_at_mut(n), step.solution.split_at_mut(n));
        write_twice(descents(0..n), rhs.0, solution.0);
        write_twice(rows.map(|((descent, compliance), e)| descent * compliance - e), rhs.1, solution.1);
        kkt.solve_roughly(&mut step.solution);
        self.complete(iterate, problem);
    }

    /// Refines `step`, and returns the relative residual of its linear system.
    pub fn refine(&mut self, kkt: &mut Kkt, iterate: &Iterate, problem: &Problem) -> f64 {
        let (step, matrix) = (&mut self.step, iterate.derivatives.matrix());
        let (residual, has_changed) = kkt.refine(matrix, &step.rhs, &mut step.solution, REFINED_FOR_SEARCH);
        if has_changed {
            self.complete(iterate, problem);
        }
        residual
    }

    /// Derives ds, dz and the longest steps from (dx, dy).
    fn complete(&mut self, iterate: &Iterate, problem: &Problem) {
        let Self { step, slack_compliance, nearness, second_order, .. } = self;
        let (n, tau) = (problem.n(), iterate.subproblem.tau);
        step.w[..n].copy_from_slice(&step.solution[..n]);
        let slopes = iterate.lagrangian[n..].iter().zip(&step.barrier[n..]).map(|(slope, barrier)| slope + barrier);
        for (((ds, dy), slope), compliance) in
            step.w[n..].iter_mut().zip(&step.solution[n..]).zip(slopes).zip(&*slack_compliance)
        {
            *ds = (dy - slope) * compliance;
        }
        // The fastest relative approach of any distance, and of any z, to zero.
        let (mut primal, mut dual) = (0.0, 0.0);
        step.z.resize(nearness.len(), 0.0);
        let (w, targets) = (&step.w[..], step.aim.targets(tau, second_order));
        let sides = problem.sides.iter().zip(&iterate.point.z).zip(&*nearness);
        for ((((side, z), nearness), dz), target) in sides.zip(&mut step.z).zip(targets) {
            let change = side.sign() * w[side.index as usize];
            *dz = (target - z * change) * nearness - z;
            primal = larger(primal, -change * nearness);
            // Few sides come near the record, and the others need no division.
            if -*dz >= 0.999 * dual * z {
                dual = larger(dual, -*dz / z);
            }
        }
        let fraction = if step.aim == Aim::Boundary { 1.0 } else { TO_BOUNDARY.max(1.0 - tau) };
        step.primal_room = fraction / primal;
        if step.aim != Aim::Boundary {
            let falls = problem.divisors.iter().map(|&j| -step.w[j as usize] / iterate.point.w[j as usize]);
            step.primal_room =
                step.primal_room.min(DIVISOR_FALL / falls.filter(|&fall| fall > 0.0).fold(0.0, f64::max));
        }
        step.dual_step = (fraction / dual).min(1.0);
    }

    /// Gondzio's corrector: each z · distance that a longer step would leave far from τ is aimed back towards it.
    ///
    /// Says whether `step` has become that direction, which must be no shorter.
    pub fn recentre(&mut self, kkt: &mut Kkt, iterate: &Iterate, problem: &Problem) -> bool {
        let Self { step, second_order, spare_second_order, .. } = self;
        let (point, before) = (&iterate.point, [step.primal_step(), step.dual_step]);
        let [primal, dual] = before.map(|length| (length + ASPIRATION).min(1.0));
        let [least, most] = CENTRED.map(|multiple| multiple * iterate.subproblem.tau);
        let (is_plain, mut is_centred) = (step.aim == Aim::Centre, true);
        let sides = problem.sides.iter().zip(&point.distances).zip(point.z.iter().zip(&step.z));
        spare_second_order.clear();
        spare_second_order.extend(sides.zip(&*second_order).map(|(((side, distance), (z, dz)), &known)| {
            let product = (distance + primal * side.sign() * step.w[side.index as usize]) * (z + dual * dz);
            let excess = product - smaller(larger(product, least), most);
            is_centred &= excess == 0.0;
            if is_plain { excess } else { known + excess }
        }));
        if is_centred {
            return false;
        }
        self.swap_with_aims();
        self.estimate(Aim::Corrected, kkt, iterate, problem);
        let is_better = self.step.primal_step() >= before[0] && self.step.dual_step >= KEPT_DUAL_STEP * before[1];
        if !is_better {
            self.swap_with_aims();
        }
        is_better
    }

    fn swap_with_aims(&mut self) {
        self.swap();
        std::mem::swap(&mut self.second_order, &mut self.spare_second_order);
    }

    /// Keeps the second-order error of `step`, the predictor, for `Aim::Corrected`. Returns its `mean_product_after`.
    pub fn remember_predictor(&mut self, point: &Point, sides: &[Side]) -> f64 {
        let Self { step, second_order, .. } = self;
        // A predictor that the bounds cut short overstates the error of any step that can be taken.
        let damp = (step.primal_step() * step.dual_step).sqrt().sqrt();
        let (mut sum, changes) = (0.0, step.after(point, sides));
        for ((error, (change, product)), dz) in second_order.iter_mut().zip(changes).zip(&step.z) {
            *error = damp * change * dz;
            sum += product;
        }
        sum / sides.len() as f64
    }

    /// The slope along `step` of the barrier, without its factor τ.
    pub fn barrier_slope(&self, sides: &[Side]) -> f64 {
        let slope = |(side, nearness): (&Side, &f64)| {
            side.sign() * self.step.w[side.index as usize] * (if side.is_alone { DAMPING } else { 0.0 } - nearness)
        };
        sides.iter().zip(&self.nearness).map(slope).sum()
    }
}
