//! One tracking problem, and three systems for it. `fatrop.py` has the same dynamics.

use std::array::from_fn;

use auglag::{DualNum, problem};
use serde::Serialize;

#[allow(dead_code)]
#[path = "../../../examples/quadrotor.rs"]
mod quadrotor;

pub trait Number: DualNum<Primitive = f64> + Copy {}
impl<D: DualNum<Primitive = f64> + Copy> Number for D {}

/// A system of `X` states and `U` inputs.
pub trait System<const X: usize, const U: usize>: Copy {
    fn task() -> Task;

    fn rate<D: Number>(x: [D; X], u: [D; U]) -> [D; X];

    /// One step of the classical Runge–Kutta method.
    fn step<D: Number>(self, x: [D; X], u: [D; U], period: f64) -> [D; X] {
        let rate_after = |slope: [D; X], time: f64| Self::rate(from_fn(|i| x[i] + slope[i] * time), u);
        let k1 = Self::rate(x, u);
        let k2 = rate_after(k1, period / 2.0);
        let k3 = rate_after(k2, period / 2.0);
        let k4 = rate_after(k3, period);
        from_fn(|i| x[i] + (k1[i] + (k2[i] + k3[i]) * 2.0 + k4[i]) * (period / 6.0))
    }
}

/// All of a problem but its dynamics.
#[derive(Clone, Debug, Serialize)]
pub struct Task {
    pub name: &'static str,
    pub stages: usize,
    pub period: f64,
    pub now: Vec<f64>,
    pub goal: Vec<f64>,
    pub weights: Vec<f64>,
    pub inputs: usize,
    /// The input that costs nothing, and the limits of each.
    pub idle: f64,
    pub limits: [f64; 2],
}

problem! {
    pub struct Tracking<S: System<X, U>, const X: usize, const U: usize> { pub system: S, pub task: Task }

    var x[k in 0..=task.stages, i in 0..X], start = task.now[i];
    var u[k in 0..task.stages, j in 0..U] >= task.limits[0], <= task.limits[1], start = task.idle;

    minimize sum(task.weights[i] * (x[k, i] - task.goal[i])^2 for k in 1..=task.stages, i in 0..X)
        + 0.1 * sum((u[k, j] - task.idle)^2 for k in 0..task.stages, j in 0..U);

    linear first: x[0, ..] == task.now;
    equality moves[k in 0..task.stages]: x[k + 1, ..] == system.step(x[k, ..], u[k, ..], task.period);
}

/// A craft with two rotors in a plane: position, tilt, and their rates.
#[derive(Clone, Copy)]
pub struct Birotor;

impl System<6, 2> for Birotor {
    fn task() -> Task {
        Task {
            name: "birotor",
            stages: 40,
            period: 0.05,
            now: vec![3.0, -1.0, 0.3, 0.0, 0.0, 0.0],
            goal: vec![0.0; 6],
            weights: vec![10.0, 10.0, 5.0, 1.0, 1.0, 0.1],
            inputs: 2,
            idle: 9.81 / 2.0,
            limits: [0.0, 9.0],
        }
    }

    fn rate<D: Number>([_, _, tilt, across, up, spin]: [D; 6], [left, right]: [D; 2]) -> [D; 6] {
        let thrust = left + right;
        [across, up, spin, -thrust * tilt.sin(), thrust * tilt.cos() - 9.81, (right - left) * 6.0]
    }
}

#[derive(Clone, Copy)]
pub struct Quadrotor;

impl System<13, 4> for Quadrotor {
    fn task() -> Task {
        Task {
            name: "quadrotor",
            stages: quadrotor::N,
            period: 0.05,
            now: [&[2.0, -1.5, 1.0], &quadrotor::HOVER[3..]].concat(),
            goal: quadrotor::HOVER.into(),
            weights: quadrotor::WEIGHTS.into(),
            inputs: 4,
            idle: quadrotor::IDLE,
            limits: [0.0, 5.0],
        }
    }

    fn rate<D: Number>(x: [D; 13], u: [D; 4]) -> [D; 13] {
        quadrotor::rate(x, u)
    }
}

/// Three balls on four springs, from the origin to a hand whose velocity is the input. The state is the positions of the
/// balls and the hand, and then the balls' velocities.
#[derive(Clone, Copy)]
pub struct Chain;

impl System<21, 3> for Chain {
    fn task() -> Task {
        let line =
            |end: [f64; 3]| (0..21).map(|i| if i < 12 { end[i % 3] * (i / 3 + 1) as f64 / 4.0 } else { 0.0 }).collect();
        Task {
            name: "chain",
            stages: 30,
            period: 0.05,
            now: line([1.0, 1.0, 0.5]),
            goal: line([2.0, 0.0, 0.0]),
            weights: [&[0.0; 9][..], &[25.0; 3], &[1.0; 9]].concat(),
            inputs: 3,
            idle: 0.0,
            limits: [-1.0, 1.0],
        }
    }

    fn rate<D: Number>(x: [D; 21], u: [D; 3]) -> [D; 21] {
        let pulls: [[D; 3]; 4] = from_fn(|spring| {
            let span: [D; 3] =
                from_fn(|i| x[3 * spring + i] - if spring == 0 { D::zero() } else { x[3 * spring + i - 3] });
            let length = span.iter().map(|&part| part * part).sum::<D>().sqrt();
            let tension = -length.recip() * 4.0 + 40.0;
            span.map(|part| part * tension)
        });
        from_fn(|i| match i {
            0..9 => x[12 + i],
            9..12 => u[i - 9],
            _ => pulls[i / 3 - 3][i % 3] - pulls[i / 3 - 4][i % 3] - if i % 3 == 2 { 9.81 } else { 0.0 },
        })
    }
}
