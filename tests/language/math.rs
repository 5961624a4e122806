//! The special functions and the tables of `auglag::math`.

use auglag::math::{Table, erf, erfc, ln_gamma, ln_normal_cdf, logistic, normal_cdf, softplus};
use auglag::num_dual::Dual3_64;
use auglag::{Options, Solver, Status, problem};

use crate::support::{Number, assert_all_close, assert_close, check_derivatives};

type Function = fn(Dual3_64) -> Dual3_64;

fn jet(function: impl Fn(Dual3_64) -> Dual3_64, x: f64) -> [f64; 4] {
    let result = function(Dual3_64::from_re(x).derivative());
    [result.re, result.v1, result.v2, result.v3]
}

/// The values and derivatives are those of mpmath 1.3.0, at 400 digits.
#[test]
fn special_functions_hold_far_into_their_tails() {
    let cases: &[(Function, f64, [f64; 3])] = &[
        (erf, 0.5, [0.5204998778130465, 0.8787825789354448, -0.8787825789354448]),
        (erfc, 20.0, [5.395865611607901e-176, -2.1610374743867984e-174, 8.644149897547193e-173]),
        (normal_cdf, 1.96, [0.9750021048517795, 0.05844094433345146, -0.11454425089356486]),
        (normal_cdf, -30.0, [4.906713927148187e-198, 1.4736461348785476e-196, 4.420938404635642e-195]),
        (ln_normal_cdf, -1000.0, [-500007.82669481216, 1000.000999998, -0.999999000006]),
        (ln_normal_cdf, -40.0, [-804.6084420137538, 40.02496884720726, -0.9993773316214086]),
        (ln_normal_cdf, -4.1, [-10.787431773744634, 4.321027583581156, -0.9550662853864653]),
        (ln_normal_cdf, -3.9, [-9.942304391691357, 4.130365320908112, -0.9514929326187352]),
        (ln_normal_cdf, 9.0, [-1.1285884059538405e-19, 1.0279773571668915e-18, -9.251796214502023e-18]),
        (ln_gamma, 0.3, [1.0957979948180756, -3.502524222200133, 12.245364546107732]),
        (ln_gamma, -2.4, [0.10258361596827728, 2.0903331670591916, 10.570024863646124]),
        (ln_gamma, 100000.0, [1051287.7089736569, 11.512920464961896, 1.0000050000166667e-05]),
        (logistic, -700.0, [9.85967654375977e-305, 9.85967654375977e-305, 9.85967654375977e-305]),
        (logistic, 0.4, [0.598687660112452, 0.24026074574152914, -0.04742154162820856]),
        (logistic, 50.0, [1.0, 1.9287498479639178e-22, -1.9287498479639178e-22]),
        (softplus, -50.0, [1.9287498479639178e-22, 1.9287498479639178e-22, 1.9287498479639178e-22]),
        (softplus, 300.0, [300.0, 1.0, 5.148200222412013e-131]),
    ];
    for (function, x, expected) in cases {
        let found = jet(function, *x);
        assert!(
            (0..3).all(|order| (found[order] - expected[order]).abs() <= 1e-12 * expected[order].abs()),
            "{x}: {found:?}"
        );
        let third = (jet(function, x + 1e-6)[2] - jet(function, x - 1e-6)[2]) / 2e-6;
        assert_close(found[3], third, 1e-6);
    }
    assert_eq!(softplus(800.0), 800.0);
}

#[test]
fn splines_pass_through_their_points_and_are_smooth() {
    let xs = [0.0, 0.5, 2.0, 2.25, 4.0];
    let cubic = |x: f64| x.powi(3) - 2.0 * x + 1.0;
    let table = Table::cubic(&xs, &xs.map(cubic)).unwrap();
    for x in [0.0, 0.3, 2.0, 3.9] {
        assert_all_close(&jet(|x| table.at(x), x), &[cubic(x), 3.0 * x * x - 2.0, 6.0 * x, 6.0], 1e-12);
    }
    assert_all_close(&[table.at(-1.0), table.at(5.0)], &[3.0, 57.0 + 46.0], 1e-12);
    assert_close(Table::cubic(&[0.0, 1.0, 3.0], &[0.0, 1.0, 9.0]).unwrap().at(2.0), 4.0, 1e-14);
    assert_close(Table::cubic(&[0.0, 1.0], &[1.0, 3.0]).unwrap().at(0.25), 1.5, 1e-14);

    let ys = [1.0, -2.0, 0.5, 3.0, 1.0];
    let table = Table::periodic(&xs, &ys).unwrap();
    for (x, y) in xs.into_iter().zip(ys) {
        assert_close(table.at(x - 8.0), y, 1e-12);
        assert_all_close(&jet(|x| table.at(x), x - 1e-10)[..3], &jet(|x| table.at(x), x + 1e-10)[..3], 1e-6);
    }
    assert!(table.at(f64::NAN).is_nan());
}

#[test]
fn a_bad_table_says_what_is_wrong() {
    let cases = [
        (Table::linear(&[0.0, 1.0], &[0.0]), "2 knots, but 1 values"),
        (Table::cubic(&[], &[]), "at least 2 knots"),
        (Table::cubic(&[0.0, 1.0, 1.0], &[0.0; 3]), "knot 2 is 1 after 1"),
        (Table::linear(&[0.0, 1.0], &[0.0, f64::NAN]), "point 1 is (1, NaN)"),
        (Table::periodic(&[0.0, 1.0], &[0.0, 2.0]), "must end with its first value"),
    ];
    for (outcome, text) in cases {
        let error = outcome.unwrap_err();
        assert!(error.status() == Status::InvalidModel && error.to_string().contains(text), "{error}");
    }
}

#[test]
fn each_is_one_compiled_operation() {
    thread_local!(static RUNS: std::cell::Cell<u32> = const { std::cell::Cell::new(0) });
    fn both<D: Number>(table: &Table, a: D, b: D) -> D {
        RUNS.set(RUNS.get() + 1);
        table.at(a * b) * ln_gamma(b) + softplus(a)
    }
    problem! {
        struct Model { tables: Vec<Table> }
        var x[i in 0..2], start = 1;
        minimize ln_normal_cdf(x[0]) * erf(x[1]) + tables[0].at(x[0]) * logistic(0.5);
        equality rows[k in 0..2]: both(&tables[k], x[0], x[1]) == 0;
    }
    let xs = [0.0, 0.5, 2.0, 4.0];
    let tables = [[1.0, 0.0, 3.0, 2.0], [0.0, 2.0, 1.0, 5.0]].map(|ys| Table::cubic(&xs, &ys).unwrap()).to_vec();
    let model = Model { tables };
    let mut evaluator = crate::support::evaluator(&model);
    let rows = evaluator.rows(&[0.7, 1.6]).to_vec();
    assert_eq!(RUNS.get(), 2);
    assert_all_close(&rows, &[0, 1].map(|k| both(&model.tables[k], 0.7, 1.6)), 1e-14);
    check_derivatives(&model, &[0.7, 1.6]);
}

/// An engine and a grid share a load. The engine runs up to the knot at which its slope passes the price.
#[test]
fn a_dispatch_ends_on_the_knots_of_its_engine_map() {
    fn burnt<D: Number>(map: &Table, power: D) -> D {
        map.at(power * 10.0) * 2.0
    }
    problem! {
        struct Dispatch { map: Table, prices: Vec<f64>, is_inside: bool }
        var power[k in 0..60] >= 0, <= 4, start = 1.5;
        var fuel[k in 0..=60];
        minimize fuel[60] - sum(20 * prices[k] * power[k] for k in 0..60);
        linear empty: fuel[0] == 0;
        equality burns[k in 0..60]:
            fuel[k + 1] == fuel[k] + if is_inside { burnt(&map, power[k]) } else { 2 * map.at(10 * power[k]) };
    }
    let knots = [0.0, 10.0, 20.0, 30.0, 40.0];
    let prices: Vec<f64> = (0..60).map(|k| 2.6 + 1.9 * f64::from(k).sin()).collect();
    for is_inside in [false, true] {
        let map = Table::linear(&knots, &[0.0, 10.0, 30.0, 60.0, 100.0]).unwrap();
        let mut solver = Solver::new(Dispatch { map, prices: prices.clone(), is_inside }, Options::default()).unwrap();
        let expected: Vec<f64> = prices.iter().map(|price| price.floor()).collect();
        assert_all_close(solver.solve().unwrap().vars.power.as_slice(), &expected, 1e-5);

        // This map is not convex: its third piece is the cheapest but one.
        solver.update(|model| model.map = Table::linear(&knots, &[0.0, 10.0, 40.0, 60.0, 100.0]).unwrap()).unwrap();
        for is_warm in [true, false] {
            let solution = if is_warm { solver.resolve() } else { solver.solve() }.unwrap().clone();
            for (&power, price) in solution.vars.power.as_slice().iter().zip(&prices) {
                let cost = |power: f64| solver.model().map.at(10.0 * power) - 10.0 * price * power;
                assert_close(power, power.round(), 1e-5);
                assert!([-0.1, 0.1].iter().all(|step| cost((power + step).clamp(0.0, 4.0)) >= cost(power) - 1e-4));
            }
        }
    }
}
