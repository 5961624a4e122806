//! The supervisor, and the steps on a fit.

use auglag::{DualNum, Model, Options, Solver, Status, problem};

use crate::{assert_close, model};

fn iterations(model: impl Model) -> usize {
    auglag::solve(&model).unwrap().iterations
}

#[test]
fn a_solve_in_slices_takes_the_path_of_one_call() {
    problem! {
        #[derive(Clone, Copy)]
        struct Depot { from: f64 }
        var x >= -9, <= 9, start = from;
        var y >= -9, <= 9, start = 2;
        minimize y - 2 * x + 3 * hypot(x - 1, y + 2) + 2 * abs(x - y - 3) - abs(y);
    }
    for (from, slice) in (0..24).map(|k| (0.3 * f64::from(k) - 4.0, 1 + k as usize % 7)) {
        let whole = Depot { from }.solve().unwrap();
        let mut solver = Solver::new(Depot { from }, Options::default().max_iterations(slice)).unwrap();
        let mut steps = 0;
        while solver.resolve().is_err_and(|error| error.status() == Status::IterationLimit) {
            steps += solver.solution().iterations;
        }
        let sliced = solver.solution();
        assert_eq!(
            (steps + sliced.iterations, sliced.vars.x, sliced.vars.y),
            (whole.iterations, whole.vars.x, whole.vars.y)
        );
    }
}

#[test]
fn more_blocks_of_a_group_lasso_take_no_more_steps() {
    problem! {
        struct Groups { n: usize }
        var x[i in 0..n, k in 0..2];
        minimize sum((x[i, k] - sin(3 * (i % 50) as f64 + k))^2 for i in 0..n, k in 0..2) + sum(hypot(x[i, 0], x[i, 1]) for i in 0..n);
    }
    assert!(iterations(Groups { n: 3000 }) <= 2 * iterations(Groups { n: 50 }));
}

#[test]
fn a_fall_of_the_objective_does_not_lead_far_from_the_rows() {
    // The median of three points, with the corners of |x − a| rounded.
    let model = model! {
        var x; var gap[k in 0..3];
        minimize sum(gap[k] for k in 0..3);
        inequality above[k in 0..3]: sqrt((x - [0.2, 0.8, 0.5][k])^2 + 1e-8) <= gap[k];
    };
    assert_close(auglag::solve(&model).unwrap().vars.x, 0.5, 1e-4);
}

#[test]
fn a_peak_is_found_among_unix_seconds() {
    let model = model! {
        var height >= 0, start = 1;
        var centre >= 1.7e9, start = 1.7e9 + 17;
        var width >= 0, start = 5;
        minimize sum((height * exp(-((1.7e9 + t - centre) / width)^2) - 2 * exp(-((t - 20.25) / 4)^2))^2 for t in 0..40);
    };
    assert_close(auglag::solve(&model).unwrap().vars.centre - 1.7e9, 20.25, 1e-6);
}

#[test]
fn a_line_is_found_among_unix_seconds() {
    // Each reading is taken twice, once 0.1 too high and once 0.1 too low.
    let model = model! {
        var level; var slope;
        minimize sum((level + slope * (1.7e9 + 60 * t) - 0.5 * t - error)^2 for t in 0..20, error in [0.1, -0.1]);
    };
    assert_close(auglag::solve(&model).unwrap().objective, 0.4, 1e-5);
}

#[test]
fn three_decays_are_told_apart_in_any_unit() {
    problem! {
        struct Decays { unit: f64 }
        var size[j in 0..3], start = [1.0, 4.0, 6.0][j];
        var rate[j in 0..3], start = [0.4, 5.0, 8.0][j];
        let curve[t] = sum(size[j] * exp(-rate[j] * t / 20) for j in 0..3);
        minimize sum((unit * (curve[t] - sum([0.2, 1.0, 1.5][j] * exp(-[1.0, 3.0, 5.0][j] * t / 20) for j in 0..3)))^2 for t in 0..24);
    }
    for unit in [1e-5, 1.0, 1e5] {
        let mut rates = Decays { unit }.solve().unwrap().vars.rate.as_slice().to_vec();
        rates.sort_by(f64::total_cmp);
        rates.into_iter().zip([1.0, 3.0, 5.0]).for_each(|(found, expected)| assert_close(found, expected, 1e-6));
    }
}

#[test]
fn a_rate_does_not_run_off_to_where_the_fit_is_flat() {
    // From this start, undamped steps take the rate to where the curve is a constant.
    let model = model! {
        var top, start = 1; var rate, start = 1;
        minimize sum((top * (1 - exp(-rate * t)) - 200 * (1 - exp(-0.5 * t)))^2 for t in [1, 2, 3, 5, 7, 10]);
    };
    assert_close(auglag::solve(&model).unwrap().vars.rate, 0.5, 1e-8);
}

#[test]
fn each_way_to_write_a_fit_takes_the_same_first_step() {
    fn miss<D: DualNum<Primitive = f64> + Copy>(top: D, rate: D, t: f64) -> D {
        top * (-rate * t).exp() - 3.0 * (-0.7 * t).exp()
    }
    macro_rules! first_step {
        ($($objective:tt)*) => {{
            let model = model! { var top, start = 2; var rate, start = 1; minimize $($objective)*; };
            let mut solver = Solver::new(model, Options::default().max_iterations(1)).unwrap();
            assert!(solver.solve().is_err());
            [solver.solution().vars.top - 2.0, solver.solution().vars.rate - 1.0]
        }};
    }
    // The step solves (2 JᵀJ + λ f / n · diag(1 / x²)) d = −2 Jᵀr, with λ = 4.
    let samples = || (0..5).map(f64::from).map(|t| ([(-t).exp(), -2.0 * t * (-t).exp()], miss(2.0, 1.0, t)));
    let f: f64 = samples().map(|(_, r)| r * r).sum();
    let entry = |i: usize, j: usize| samples().map(|(slope, _)| 2.0 * slope[i] * slope[j]).sum::<f64>();
    let [g, h] = [0, 1].map(|j| samples().map(|(slope, r)| -2.0 * slope[j] * r).sum::<f64>());
    let (a, b, c) = (entry(0, 0) + f / 2.0, entry(0, 1), entry(1, 1) + 2.0 * f);
    let expected = [c * g - b * h, a * h - b * g].map(|part| part / (a * c - b * b));
    for found in [
        first_step!(sum((top * exp(-rate * t) - 3 * exp(-0.7 * t)) ^ 2 for t in 0..5)),
        first_step!(sum(miss(top, rate, t as f64) ^ 2 for t in 0..5) / 2),
        first_step!(sum((sum(top * exp(-rate * t) / 40 for _ in 0..40) - 3 * exp(-0.7 * t)) ^ 2 for t in 0..5)),
    ] {
        found.into_iter().zip(expected).for_each(|(found, expected)| assert_close(found, expected, 1e-9));
    }
}

#[test]
fn a_free_direction_does_no_harm() {
    let model = model! {
        var gain, start = 3; var size, start = 2; var rate, start = 1;
        minimize sum(ln_1p((gain * size * exp(-rate * t / 4) - 2 * exp(-0.3 * t / 4))^2) for t in 0..30);
    };
    let answer = auglag::solve(&model).unwrap();
    assert!(answer.iterations <= 15, "{answer}");
    assert_close(answer.vars.gain * answer.vars.size, 2.0, 1e-8);
}

#[test]
fn a_small_noisy_fit_with_bounds_gets_six_digits() {
    // A barrier that outweighed the misfit would lose the faster rate. The errors cancel, so the rates are known.
    let model = model! {
        var size[j in 0..2] >= 0, start = 5;
        var rate[j in 0..2] >= 0, start = 0.02 * (1 + 3 * j);
        minimize sum(
            (1e-3 * (sum(size[j] * exp(-rate[j] * t) for j in 0..2) - 2 * exp(-0.3 * t) - exp(-1.2 * t) - error))^2
            for t in 0..20, error in [-0.1, 0.1]
        );
    };
    let rate = auglag::solve(&model).unwrap().vars.rate;
    assert_close(rate[0].max(rate[1]), 1.2, 1e-6);
}

#[test]
fn a_square_system_is_solved_in_a_few_newton_steps() {
    // The rises between the levels are 0.024 and 0.043, and their ratio is exp(rate).
    let model = model! {
        var floor, start = 0.1; var size, start = 0.1; var rate, start = 0.1;
        equality level[t in 0..3]: floor + size * exp((t + 1) * rate) == [0.032, 0.056, 0.099][t];
    };
    let solution = auglag::solve(&model).unwrap();
    assert_close(solution.vars.rate.exp(), 43.0 / 24.0, 1e-6);
    assert!(solution.iterations < 20);
}

#[test]
fn newton_steps_leave_a_valley_that_holds_every_line_search() {
    problem! {
        struct Levels { from: f64 }
        var floor, start = from; var size, start = -from; var ratio, start = 0.98;
        equality level[t in 0..3]: floor + size * ratio^(t + 1) == [0.032, 0.056, 0.099][t];
    }
    // The valley leads to ratio = 1, where the floor and the size run off until their rounding hides the breach.
    let answers: Vec<_> = (0..10).filter_map(|k| Levels { from: 0.5 + 0.2 * f64::from(k) }.solve().ok()).collect();
    answers.iter().for_each(|answer| assert_close(answer.vars.ratio, 43.0 / 24.0, 1e-5));
    assert!(answers.len() >= 7, "only {} starts led to the root", answers.len());
}
