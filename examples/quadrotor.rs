//! Flies a quadrotor to the origin through a gust, by model predictive control. The physics is an ordinary Rust
//! function, which serves both the plan and the simulated world.

use std::array::from_fn;
use std::time::Instant;

use auglag::{DualNum, Options, Solver, problem};

/// The stages of a plan.
pub const N: usize = 30;
/// Each rotor's thrust in a hover, for each unit of mass.
pub const IDLE: f64 = 9.81 / 4.0;
/// At rest at the origin. A state is position, velocity, attitude as a quaternion, and body rates.
pub const HOVER: [f64; 13] = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
/// How much an error in each part of the state costs.
pub const WEIGHTS: [f64; 13] = [10.0, 10.0, 10.0, 1.0, 1.0, 1.0, 5.0, 5.0, 5.0, 5.0, 0.1, 0.1, 0.1];

/// How fast the state `x` changes under the thrusts `u`.
pub fn rate<D: DualNum<Primitive = f64> + Copy>(x: [D; 13], u: [D; 4]) -> [D; 13] {
    let [_, _, _, vx, vy, vz, a, b, c, d, p, q, r] = x;
    let thrust = u[0] + u[1] + u[2] + u[3];
    [
        vx,
        vy,
        vz,
        (b * d + a * c) * 2.0 * thrust,
        (c * d - a * b) * 2.0 * thrust,
        (a * a - b * b - c * c + d * d) * thrust - 9.81,
        -(b * p + c * q + d * r) * 0.5,
        (a * p + c * r - d * q) * 0.5,
        (a * q - b * r + d * p) * 0.5,
        (a * r + b * q - c * p) * 0.5,
        (u[1] - u[3]) * 15.0 - q * r * 0.8,
        (u[2] - u[0]) * 15.0 + p * r * 0.8,
        (u[0] - u[1] + u[2] - u[3]) * 1.1,
    ]
}

/// One step of the classical Runge–Kutta method.
pub fn step<D: DualNum<Primitive = f64> + Copy>(x: [D; 13], u: [D; 4], period: f64) -> [D; 13] {
    let rate_after = |slope: [D; 13], time: f64| rate(from_fn(|i| x[i] + slope[i] * time), u);
    let k1 = rate(x, u);
    let k2 = rate_after(k1, period / 2.0);
    let k3 = rate_after(k2, period / 2.0);
    let k4 = rate_after(k3, period);
    from_fn(|i| x[i] + (k1[i] + (k2[i] + k3[i]) * 2.0 + k4[i]) * (period / 6.0))
}

problem! {
    /// One plan, from the state `now`.
    pub struct Flight { pub(crate) now: [f64; 13], pub(crate) period: f64 }

    var x[k in 0..=N, i in 0..13], start = now[i];
    var u[k in 0..N, j in 0..4] >= 0, <= 5, start = IDLE;

    minimize sum(WEIGHTS[i] * (x[k, i] - HOVER[i])^2 for k in 1..=N, i in 0..13)
        + 0.1 * sum((u[k, j] - IDLE)^2 for k in 0..N, j in 0..4);

    linear first: x[0, ..] == now;
    equality fly[k in 0..N]: x[k + 1, ..] == step(x[k, ..], u[k, ..], period);
}

fn main() -> Result<(), auglag::Error> {
    let (mut now, period) = (HOVER, 0.05);
    now[..3].copy_from_slice(&[2.0, -1.5, 1.0]);
    let mut solver = Solver::new(Flight { now, period }, Options::default())?;
    println!("the first plan costs {:.5}", solver.solve()?.objective);

    println!("time (s)  distance (m)  violation  step time");
    for tick in 1..=100 {
        now = step(now, from_fn(|j| solver.solution().vars.u[[0, j]]), period);
        if tick == 50 {
            now[3] += 1.5; // the gust
        }

        let clock = Instant::now();
        solver.update(|flight| flight.now = now)?;
        // The last plan, one stage on, is a good start.
        solver.warm_start(|plan| {
            plan.vars.x.shift();
            plan.vars.u.shift();
            plan.duals.fly.shift();
        });
        // One step towards the best plan is enough, since the next sample takes another.
        let violation = solver.step()?.violation;
        if tick % 10 == 0 {
            let (time, distance) = (f64::from(tick) * period, now[0].hypot(now[1]).hypot(now[2]));
            println!("{time:8.1}  {distance:12.4}  {violation:9.1e}  {:9.1?}", clock.elapsed());
        }
    }
    Ok(())
}
