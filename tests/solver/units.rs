//! The same answer in any units: each variable, each row and the objective gets a random factor of its own.

use auglag::{Model, problem};

const DECADES: f64 = 6.0;
const TRIALS: u64 = 40;

/// What the variables are measured in, and what the rows and the objective are multiplied by.
#[derive(Clone, Copy, Debug)]
struct Units {
    x: [f64; 4],
    rows: [f64; 3],
    cost: f64,
}

impl Units {
    fn random(seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut factor = || 10f64.powf(DECADES * (2.0 * random.f64() - 1.0));
        Self { x: std::array::from_fn(|_| factor()), rows: std::array::from_fn(|_| factor()), cost: factor() }
    }
}

problem! {
    /// Hock and Schittkowski's problem 71.
    struct Product { unit: Units }
    var v[j in 0..4] >= 1 / unit.x[j], <= 5 / unit.x[j], start = [1, 5, 5, 1][j] / unit.x[j];
    let x[j] = unit.x[j] * v[j];
    minimize unit.cost * (x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]);
    inequality product: unit.rows[0] * x[0] * x[1] * x[2] * x[3] >= 25 * unit.rows[0];
    equality sphere: unit.rows[1] * sum(x[j]^2 for j in 0..4) == 40 * unit.rows[1];
}

problem! {
    /// A linear programme with no start.
    struct Blend { unit: Units }
    var v[j in 0..4] >= 0;
    let x[j] = unit.x[j] * v[j];
    maximize unit.cost * (5 * x[0] + 4 * x[1] + 3 * x[2] - x[3]);
    linear first: unit.rows[0] * (2 * x[0] + 3 * x[1] + x[2] + x[3]) <= 5 * unit.rows[0];
    linear second: unit.rows[1] * (4 * x[0] + x[1] + 2 * x[2]) <= 11 * unit.rows[1];
    linear third: unit.rows[2] * (3 * x[0] + 4 * x[1] + 2 * x[2]) <= 8 * unit.rows[2];
}

problem! {
    /// Two curved valleys, with no rows.
    struct Valleys { unit: Units }
    var v[j in 0..4], start = [-1.2, 1, 0.5, -2][j] / unit.x[j];
    let x[j] = unit.x[j] * v[j];
    minimize unit.cost * (1 + sum(100 * (x[j + 1] - x[j]^2)^2 + (1 - x[j])^2 for j in [0, 2]));
}

problem! {
    /// The nearest point of a ball, in a plane.
    struct Projection { unit: Units }
    var v[j in 0..4];
    let x[j] = unit.x[j] * v[j];
    minimize unit.cost * sum((x[j] - [3, 4, 1, 1][j])^2 for j in 0..4);
    inequality ball: unit.rows[0] * sum(x[j]^2 for j in 0..4) <= unit.rows[0];
    linear plane: unit.rows[1] * (x[2] + x[3]) == 0;
}

#[track_caller]
fn agrees<M: Model>(model: fn(Units) -> M, variables: fn(&M::Vars) -> &[f64], objective: f64, x: [f64; 4]) {
    for seed in 0..TRIALS {
        let unit = Units::random(seed);
        let solution = auglag::solve(&model(unit)).unwrap_or_else(|error| panic!("{unit:?}: {error}"));
        let found = solution.objective / unit.cost;
        assert!((found / objective - 1.0).abs() <= 1e-6, "{unit:?}: the objective is {found}");
        for ((value, factor), expected) in variables(&solution.vars).iter().zip(unit.x).zip(x) {
            assert!((value * factor - expected).abs() <= 1e-4, "{unit:?}: {} for {expected}", value * factor);
        }
    }
}

#[test]
fn general_rows() {
    let x = [1.0, 4.742_999_6, 3.821_150_0, 1.379_408_3];
    agrees(|unit| Product { unit }, |vars| vars.v.as_slice(), 17.014_017_3, x);
}

#[test]
fn a_linear_programme() {
    agrees(|unit| Blend { unit }, |vars| vars.v.as_slice(), 13.0, [2.0, 0.0, 1.0, 0.0]);
}

#[test]
fn no_rows() {
    agrees(|unit| Valleys { unit }, |vars| vars.v.as_slice(), 1.0, [1.0; 4]);
}

#[test]
fn no_start_and_no_bounds() {
    let x = [0.6, 0.8, 0.0, 0.0];
    agrees(|unit| Projection { unit }, |vars| vars.v.as_slice(), 18.0, x);
}
