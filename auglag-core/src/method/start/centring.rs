//! The slacks and multipliers of a cold start, and room for it where the bounds would block its first steps.
//!
//! The room follows Mehrotra (SIAM J. Optim. 2(4), 1992, section 7).

use crate::linalg::max_norm;
use crate::method::iterate::{Iterate, Original, Point};
use crate::method::step::{Inertia, Kkt};
use crate::scaled::{COLD_MARGIN, Problem, Role, inside};

/// A least-squares multiplier above this says more about the start than about the solution.
const LARGEST_ESTIMATE: f64 = 1e3;
/// Keeps the least-squares multipliers of dependent rows finite.
const ESTIMATE_SHIFT: f64 = 1e-8;
/// The room is these multiples of the worst overshoot of a bound, and of the mean distance after the move.
const OVERSHOOT_ROOM: f64 = 1.5;
const MEAN_ROOM: f64 = 0.5;

/// How freely a start may be moved.
struct Licence {
    /// The start is blocked if the bounds allow less than this share of the move.
    least_share: f64,
    /// The most room, as a share of the width of a box.
    box_share: f64,
}

/// Linear rows are met by the move. Where rows curve, it only tells how much room is needed.
const LINEAR: Licence = Licence { least_share: 0.5, box_share: 0.5 };
const CURVED: Licence = Licence { least_share: 0.01, box_share: 0.25 };

/// Sets the slacks from the rows' values, inside their limits, and each z to 1.
pub(crate) fn centre(point: &mut Point, problem: &Problem) {
    let n = problem.n();
    for ((slack, &value), &limits) in point.w[n..].iter_mut().zip(&point.rows).zip(&problem.bounds[n..]) {
        *slack = inside(value, limits, COLD_MARGIN);
    }
    point.keep_inside(&problem.sides);
    point.z.clear();
    point.z.resize(problem.sides.len(), 1.0);
}

#[derive(Debug)]
pub(super) struct Centring {
    /// The shortest change of w that meets the rows, to first order.
    shortest: Vec<f64>,
    /// The Lagrangian's least gradient, and the multipliers that give it.
    estimate: Vec<f64>,
    /// w before it was given room.
    cramped: Vec<f64>,
}

impl Centring {
    pub fn new(problem: &Problem) -> Self {
        let room = || Vec::with_capacity(problem.n() + problem.m());
        Self { shortest: room(), estimate: room(), cramped: room() }
    }

    /// Improves a point that `centre` has set up, with y = 0, from the `given` start.
    pub fn improve(&mut self, given: &[f64], iterate: &mut Iterate, kkt: &mut Kkt, original: &mut Original<'_>) {
        let problem = &*original.problem;
        let (n, is_linear) = (problem.n(), !problem.roles.contains(&Role::General));
        if problem.m() == 0 || (is_linear && problem.sides.is_empty()) || !factor_projection(iterate, kkt, problem) {
            return;
        }
        let licence = if is_linear { LINEAR } else { CURVED };
        let room = self.needed_room(&licence, &iterate.point, kkt, problem);
        // Only the Hessian of a general row feels the multipliers of a start that stays.
        if is_linear && room.is_none() {
            return;
        }
        self.estimate.clear();
        self.estimate.resize(n + problem.m(), 0.0);
        if !is_linear {
            problem.sides.iter().for_each(|side| self.estimate[side.index as usize] += side.sign());
        }
        self.estimate.iter_mut().zip(&iterate.derivatives.gradient).for_each(|(rhs, slope)| *rhs -= slope);
        kkt.solve_roughly(&mut self.estimate);
        if max_norm(&self.estimate[n..]) <= LARGEST_ESTIMATE {
            iterate.point.y.copy_from_slice(&self.estimate[n..]);
        }

        let Some(room) = room else { return };
        self.cramped.clone_from(&iterate.point.w);
        for (index, (w, &[lower, upper])) in iterate.point.w.iter_mut().zip(&problem.bounds).enumerate() {
            // A start inside its bounds is the user's choice.
            let is_chosen = index < n && !problem.declared_bounds(index).contains(&given[index]);
            if lower < upper && (is_linear || !is_chosen) {
                let margin = room.min(licence.box_share * (upper - lower));
                let moved = if is_linear { *w + self.shortest[index] } else { *w };
                *w = moved.max(lower + margin).min(upper - margin);
            }
        }
        if !iterate.evaluate(original) {
            iterate.point.w.copy_from_slice(&self.cramped);
            iterate.evaluate(original);
        } else if is_linear {
            iterate.point.z.fill(max_norm(&self.estimate[..n]).max(1.0));
        }
        let point = &mut iterate.point;
        point.keep_inside(&original.problem.sides);
        point.z.iter_mut().zip(&point.distances).for_each(|(z, distance)| *z *= (room / distance).min(1.0));
    }

    /// Finds `shortest`, and, if the bounds block it, how far from them the start should be.
    fn needed_room(&mut self, licence: &Licence, point: &Point, kkt: &mut Kkt, problem: &Problem) -> Option<f64> {
        let (n, shortest) = (problem.n(), &mut self.shortest);
        if problem.sides.is_empty() {
            return None;
        }
        shortest.clear();
        shortest.resize(n, 0.0);
        shortest.extend(point.infeasibilities().map(|h| -h));
        kkt.solve_roughly(shortest);
        let (mut overshoot, mut total, mut is_blocked) = (0.0f64, 0.0, false);
        for (side, distance) in problem.sides.iter().zip(&point.distances) {
            let change = side.sign() * shortest[side.index as usize];
            overshoot = overshoot.max(-change - distance);
            // A far bound says nothing of the size of the move.
            total +=
                (distance + change).abs().min(if side.is_alone { 2.0 * change.abs().max(1.0) } else { change.abs() });
            is_blocked |= *distance < -change * licence.least_share;
        }
        let room = OVERSHOOT_ROOM * overshoot + MEAN_ROOM * total / problem.sides.len() as f64;
        (is_blocked && room.is_finite()).then_some(room)
    }
}

/// Factors the matrix that projects on the rows, and says whether it could.
fn factor_projection(iterate: &mut Iterate, kkt: &mut Kkt, problem: &Problem) -> bool {
    iterate.derivatives.hessian_mut().fill(0.0);
    let (variables, rows) = kkt.diagonal.split_at_mut(problem.n());
    variables.fill(0.0);
    for (row, entry) in rows.iter_mut().enumerate() {
        *entry = if problem.is_equality(row) { -ESTIMATE_SHIFT } else { -1.0 };
    }
    let inertia = kkt.factor_shifted(&iterate.derivatives.values, 1.0);
    kkt.shift = 0.0;
    inertia == Inertia::Right
}
