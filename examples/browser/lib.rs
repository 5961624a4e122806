//! Brakes a pendulum, as a WebAssembly module that imports nothing. `run.mjs` calls it.
//!
//! ```sh
//! cargo build --release --package browser --target wasm32-unknown-unknown
//! node examples/browser/run.mjs target/wasm32-unknown-unknown/release/browser.wasm
//! ```

#![expect(unsafe_code, reason = "a function is exported under its own name only by `no_mangle`")]

use std::time::Duration;

use auglag::{DualNum, Options, Solver, problem};

fn step<D: DualNum<Primitive = f64> + Copy>([angle, rate]: [D; 2], torque: D, seconds: f64) -> [D; 2] {
    let rate = rate + (torque - angle.sin()) * seconds;
    [angle + rate * seconds, rate]
}

problem! {
    /// Brings it to rest in three seconds, cut into `n` steps, on the least fuel.
    struct Brake { angle: f64, n: usize }

    var x[k in 0..=n, i in 0..2];
    var torque[k in 0..n] >= -1, <= 1;

    minimize sum(abs(torque[k]) for k in 0..n) * 3 / n;

    linear first: x[0, ..] == [angle, 0.0];
    equality moves[k in 0..n]: x[k + 1, ..] == step(x[k, ..], torque[k], 3.0 / n as f64);
    linear rest: x[n, ..] == 0;
}

/// The least fuel from this angle, or NaN if there is no answer.
#[unsafe(no_mangle)]
pub extern "C" fn least_fuel(angle: f64, n: usize) -> f64 {
    // Natively this takes every core. Here it is one thread.
    let solver = Solver::new(Brake { angle, n }, Options::default().threads(0));
    solver.and_then(|mut solver| Ok(solver.solve()?.objective)).unwrap_or(f64::NAN)
}

/// Whether the solver takes a time limit, which needs a clock.
#[unsafe(no_mangle)]
pub extern "C" fn takes_time_limit() -> bool {
    Solver::new(Brake { angle: 1.0, n: 30 }, Options::default().time_limit(Duration::from_secs(1))).is_ok()
}
