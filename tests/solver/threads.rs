//! Any number of threads gives the same bits.

use std::cell::Cell;
use std::fmt::Debug;
use std::sync::{Mutex, PoisonError};

use auglag::{DualNum, Model, Options, Solver, problem};

/// Whether the last helper of a solver with this many threads exists. Helpers start only when a solve hands them work.
#[cfg(all(target_os = "linux", feature = "large"))]
fn has_helpers(threads: usize) -> bool {
    let is_last_helper = |task: std::io::Result<std::fs::DirEntry>| {
        let name = std::fs::read_to_string(task.unwrap().path().join("comm"));
        name.is_ok_and(|name| name.trim() == format!("auglag-{}", threads - 2))
    };
    // A new thread takes its name only once it runs.
    (0..3000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        std::fs::read_dir("/proc/self/task").unwrap().any(is_last_helper)
    })
}

/// Returns the objective after at most `steps`.
#[track_caller]
fn assert_same_bits<M: Model<Vars: Debug, Duals: Debug>>(model: &M, steps: usize) -> f64 {
    // One test at a time, each with more threads than any before it, so that its last helper's name is its own.
    static THREADS: Mutex<usize> = Mutex::new(4);
    let mut most = THREADS.lock().unwrap_or_else(PoisonError::into_inner);
    *most += 1;
    let [alone, shared] = [1, *most].map(|threads| {
        let mut solver = Solver::new(model, Options::default().threads(threads).max_iterations(steps)).unwrap();
        let _ = solver.solve();
        #[cfg(all(target_os = "linux", feature = "large"))]
        assert!(threads == 1 || has_helpers(threads), "the solve used no other thread");
        solver.solution().clone()
    });
    assert!(alone.iterations > 0 && format!("{alone:?}") == format!("{shared:?}"));
    alone.objective
}

problem! {
    /// Its `Cell` keeps it from being `Sync`.
    struct Membrane { n: usize, load: Cell<f64> }

    var y[i in 0..n, j in 0..n] <= 0.5;

    minimize sum((y[i, j] - 1)^2 for i in 0..n, j in 0..n) + ln(sum(exp(y[i, i]) for i in 0..n));

    inequality bend[i in 1..n - 1, j in 1..n - 1]:
        4 * y[i, j] - y[i - 1, j] - y[i + 1, j] - y[i, j - 1] - y[i, j + 1] + y[i, j]^3 <= load.get();
}

#[test]
fn on_a_grid_whose_model_is_not_sync() {
    assert_same_bits(&Membrane { n: 70, load: Cell::new(0.1) }, 4);
}

fn swing<D: DualNum<Primitive = f64> + Copy>(mut angle: D, mut speed: D) -> D {
    for _ in 0..40 {
        speed -= angle.sin() * 0.01;
        angle += speed * 0.01;
    }
    angle
}

problem! {
    struct Pendulums { n: usize }

    var angle[i in 0..n], start = i / n;
    var speed[i in 0..n];

    minimize sum(angle[i]^2 + speed[i]^2 for i in 0..n);

    equality lands[i in 0..n]: swing(angle[i], speed[i]) == i / n;
}

#[test]
fn on_a_recorded_function() {
    assert_same_bits(&Pendulums { n: 403 }, 3);
}

problem! {
    /// The cosines are orthogonal over the samples, so each coefficient is the true one, cut off at its bound.
    struct Cosines { samples: usize, terms: usize }

    var x[j in 0..terms] <= 0.5;

    let wave[i, j] = cos(std::f64::consts::PI * (i + 0.5) * (j + 1) / samples);

    minimize sum((sum(wave[i, j] * x[j] for j in 0..terms) - wave[i, 3])^2 for i in 0..samples);
}

#[test]
fn on_a_dense_fit() {
    // Half of a wave is left, whose squares have the mean 1/8.
    let objective = assert_same_bits(&Cosines { samples: 800, terms: 30 }, 50);
    assert!((objective - 100.0).abs() < 1e-5, "{objective}");
}
