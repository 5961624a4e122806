//! Functions that look at values, functions of plain `f64`s, and wrong derivatives.

use auglag::{Options, Solver, Status, problem};
use nalgebra::{RealField, UnitQuaternion, Vector3};

use crate::support::{Number, assert_all_close, assert_close, check_derivatives, evaluator, refusal};

fn branching<D: Number>([a, b]: [D; 2]) -> [D; 2] {
    if a > b { [a * a, D::from(1.0)] } else { [a * b, (b - a).powi(3) + 1.0] }
}

fn interpolated<D: Number>(table: &[f64], x: D) -> D {
    let cell = (x.re() as usize).min(table.len() - 2);
    (x - cell as f64) * (table[cell + 1] - table[cell]) + table[cell]
}

/// The eccentric anomaly, by Newton's method.
fn kepler<D: Number>(mean: D, eccentricity: D) -> D {
    let mut anomaly = mean;
    loop {
        let change = (anomaly - eccentricity * anomaly.sin() - mean) / (-eccentricity * anomaly.cos() + 1.0);
        anomaly -= change;
        if change.abs() < 1e-14 {
            return anomaly;
        }
    }
}

#[test]
fn functions_that_look_at_values_are_right_at_every_point() {
    problem! {
        struct Model { table: Vec<f64> }
        var x[i in 0..2];
        minimize interpolated(&table, x[0])^2 * kepler(x[0], x[1] / 4) + kepler(x[1] / 5, x[1] / 5);
        equality branches: x[..] == branching(x[..]);
        equality same: branching([x[0], x[0] * x[0]])[1] + kepler(x[1], x[1] / 9) == 0;
    }
    let model = Model { table: vec![0.0, 1.0, 4.0, 9.0] };
    let mut moving = evaluator(&model);
    for x in [[0.5f64, 1.0], [2.5, 0.3], [1.2, 1.3], [0.5, 1.0]] {
        let objective =
            interpolated(&model.table, x[0]).powi(2) * kepler(x[0], x[1] / 4.0) + kepler(x[1] / 5.0, x[1] / 5.0);
        assert_close(moving.objective(&x), objective, 1e-14);
        assert_close(moving.rows(&x)[1], x[1] - branching(x)[1], 1e-15);
        assert_eq!(moving.hessian(&x, 1.0, &[1.0; 3]), evaluator(&model).hessian(&x, 1.0, &[1.0; 3]));
        check_derivatives(&model, &x);
    }
}

#[test]
fn every_function_of_a_number_matches_its_differences_compiled_and_swept() {
    fn all<D: Number>(a: D, b: D, looks: bool) -> Vec<D> {
        let a = if looks && a < 0.0 { -a } else { a };
        let first =
            [a.sqrt(), a.cbrt(), a.exp(), a.exp2(), a.exp_m1(), a.ln(), a.log(3.0), a.log2(), a.log10(), a.ln_1p()];
        let second = [a.sin(), a.cos(), a.tan(), a.asin(), a.acos(), a.atan(), a.sinh(), a.cosh(), a.tanh(), a.asinh()];
        let third =
            [b.acosh(), a.atanh(), a.recip(), a.powi(-3), a.powf(2.5), b.powd(a), a.atan2(b), (a - b).abs(), a / b];
        [&first[..], &second, &third].concat().into_iter().map(|result| result * b).collect()
    }
    problem! {
        struct Model { looks: bool }
        var a;
        var b;
        equality each: [0; 29] == all(a, b, looks);
    }
    for looks in [false, true] {
        let expected: Vec<f64> = all(0.6, 1.7, false).iter().map(|value| -value).collect();
        assert_all_close(evaluator(&Model { looks }).rows(&[0.6, 1.7]), &expected, 1e-14);
        check_derivatives(&Model { looks }, &[0.6, 1.7]);
    }
}

#[test]
fn many_calls_of_one_number_each_have_their_own_derivatives() {
    fn bent<D: Number>(x: D, power: f64) -> D {
        // Only the test reads the logarithm, which is undefined below 0.
        if x.ln() > 0.0 {
            x.powf(power) / (x + 1.0)
        } else if x < -1.0 {
            D::from(power)
        } else {
            (-x).exp() * x
        }
    }
    problem! {
        struct Model;
        var x[i in 0..150];
        equality rows[i in 0..150]: bent(x[i], 1.0 + i as f64 / 100.0) + branching([x[i], x[0]])[i % 2] == 0;
    }
    for shift in [-2.005, 0.505] {
        check_derivatives(&Model, &(0..150).map(|i| shift + f64::from(i) / 40.0 + 0.003).collect::<Vec<_>>());
    }
}

#[test]
fn a_long_simulation_and_a_function_with_threads_have_their_derivatives() {
    fn decay<D: Number>(rates: &[D]) -> Vec<D> {
        let states = std::iter::successors(Some(D::from(1.0)), |&y| Some(y + (rates[0] - rates[1] * y * y) * 1e-3));
        states.step_by(500).take(8).collect()
    }
    fn threaded<D: Number + Send>(a: D, b: D) -> D {
        std::thread::scope(|scope| scope.spawn(move || a.sin() * b).join().unwrap()) * a
    }
    problem! {
        struct Model;
        var rate[j in 0..2];
        let path = decay(&rate[..]);
        minimize sum((path[t] - 1 / 2)^2 for t in 0..8);
    }
    problem! {
        struct Threads;
        var x[j in 0..2];
        minimize threaded(x[0], x[1]);
    }
    check_derivatives(&Model, &[0.3, 0.8]);
    let gradient = [2.0 * (1f64.sin() + 1f64.cos()), 1f64.sin()];
    assert_all_close(evaluator(&Threads).gradient(&[1.0, 2.0]), &gradient, 1e-10);
}

#[test]
fn update_and_sensitivity_pass_through_a_function_that_looks() {
    problem! {
        #[derive(Clone)]
        struct Model { table: [f64; 4], aim: f64 }
        var x >= 0, <= 3, start = 0.5;
        minimize (interpolated(&table, x) - aim)^2;
    }
    let mut solver = Solver::new(Model { table: [0.0, 1.0, 4.0, 9.0], aim: 6.5 }, Options::default()).unwrap();
    assert_close(solver.solve().unwrap().vars.x, 2.5, 1e-7);
    let allocations = allocation_counter::measure(|| {
        solver.update(|model| model.table[2] = 8.0).unwrap();
        solver.resolve().unwrap();
    });
    assert_eq!(allocations.count_total, 0);
    assert_close(solver.solution().vars.x, 1.0 + 5.5 / 7.0, 1e-7);
    assert_close(solver.sensitivity(|model, t| model.table[2] += t).unwrap().vars.x, -5.5 / 49.0, 1e-6);
}

fn rosenbrock(x: &[f64]) -> (f64, Vec<f64>) {
    let (gap, mut gradient) = (|i: usize| x[i + 1] - x[i] * x[i], vec![0.0; x.len()]);
    for i in 0..x.len() - 1 {
        gradient[i] += 2.0 * (x[i] - 1.0) - 400.0 * gap(i) * x[i];
        gradient[i + 1] += 200.0 * gap(i);
    }
    ((0..x.len() - 1).map(|i| 100.0 * gap(i).powi(2) + (x[i] - 1.0).powi(2)).sum(), gradient)
}

#[test]
fn marked_calls_have_the_derivatives_of_their_generic_twins() {
    fn twin<D: Number>([a, b]: [D; 2], c: D) -> (D, [D; 2]) {
        ((b - a * a).powi(2) * 100.0 + (a - 1.0).powi(2), [a.exp() * c, (b * c).sin()])
    }
    problem! {
        struct Exact;
        var x[i in 0..2] >= 0.5;
        let both = twin(x[..], x[0] * x[1]);
        minimize both.0 * both.1[0];
        equality rows: x[..] == both.1;
    }
    problem! {
        struct Marked;
        var x[i in 0..2] >= 0.5;
        let both = #[numeric] twin::<f64>(x[..], x[0] * x[1]);
        minimize #[gradient] rosenbrock(&x[..]) * both.1[0];
        equality rows: x[..] == both.1;
    }
    let (mut exact, mut marked) = (evaluator(&Exact), evaluator(&Marked));
    for x in [[0.5, 0.5], [1.3, 0.8]] {
        assert_close(marked.objective(&x), exact.objective(&x), 1e-15);
        assert_all_close(marked.gradient(&x), exact.gradient(&x), 1e-9);
        assert_all_close(marked.jacobian(&x).data(), exact.jacobian(&x).data(), 1e-9);
        assert_all_close(marked.hessian(&x, 0.7, &[1.0, 2.0]).data(), exact.hessian(&x, 0.7, &[1.0, 2.0]).data(), 1e-3);
    }
}

#[test]
fn differences_stay_within_the_bounds() {
    fn cost(share: f64, rest: f64, tiny: f64) -> f64 {
        assert!((0.0..=1.0).contains(&share) && rest >= 0.0 && tiny >= 1e-6);
        (share - 2.0).powi(2) + rest.exp() + 1e4 * tiny - tiny.ln()
    }
    problem! {
        struct Model;
        var share >= 0, <= 1;
        var tiny, start = 1;
        minimize #[numeric] cost(share, 1 - share, tiny);
        linear least: tiny >= 1e-6;
    }
    let solution = Model.solve().unwrap();
    assert_all_close(
        &[solution.vars.share, 1e4 * solution.vars.tiny, solution.bound_duals.share],
        &[1.0, 1.0, -3.0],
        1e-6,
    );
}

#[test]
fn a_given_gradient_is_used_and_checked() {
    fn damaged(x: &[f64], error: f64, length: usize) -> (f64, Vec<f64>) {
        let (value, mut gradient) = rosenbrock(x);
        gradient[1] += error;
        gradient.resize(length, 0.0);
        (value, gradient)
    }
    problem! {
        struct Model { error: f64, length: usize }
        var x[i in 0..3];
        minimize #[gradient] damaged(&x[..], error, length);
    }
    assert_all_close(Model { error: 0.0, length: 3 }.solve().unwrap().vars.x.as_slice(), &[1.0; 3], 1e-7);
    let text = Model { error: 0.5, length: 3 }.solve().unwrap_err().to_string();
    assert!(text.contains("`damaged` has a wrong derivative"), "{text}");
    let text = refusal(&Model { error: 0.0, length: 2 });
    assert!(text.contains("`damaged` returns a gradient of length 2, but takes 3 variables"), "{text}");
}

fn turned<D: RealField + Copy>(angle: D) -> [D; 3] {
    (UnitQuaternion::from_scaled_axis(Vector3::z() * angle) * Vector3::x()).into()
}

#[test]
fn a_solve_goes_on_from_a_point_where_a_derivative_is_wrong() {
    fn miss<D: RealField + Copy>(angle: D) -> D {
        (Vector3::from(turned(angle)) - Vector3::y()).norm_squared()
    }
    problem! {
        struct Start;
        var a;
        minimize miss(a) + a^2;
    }
    problem! {
        struct Row { height: f64 }
        var a;
        minimize (a - 1)^2;
        equality raised: turned(a)[1] == height;
    }
    fn reach<D: RealField + Copy>(angle: D) -> D {
        turned(angle)[0]
    }
    problem! {
        struct Top;
        var a;
        minimize reach(a) + a^2 / 4;
    }
    // At 0 only the second derivative is wrong. The minima have sin a = a / 2.
    assert_close(Top.solve().unwrap().vars.a.abs(), 1.895_494_267, 1e-7);
    // The objective is 2 − 2 sin a + a², so a = cos a.
    assert_close(Start.solve().unwrap().vars.a, 0.739_085_133_2, 1e-7);
    assert_close(Row { height: 0.5 }.solve().unwrap().vars.a, 0.5f64.asin(), 1e-7);
    let level = Row { height: 0.0 }.solve().unwrap();
    assert_all_close(&[level.vars.a, level.duals.raised], &[0.0, -2.0], 1e-6);
}

#[test]
fn a_dropped_derivative_is_an_error_that_names_the_function() {
    fn lossy<D: Number>(x: D) -> D {
        D::from(x.re().sin()) + x * x
    }
    problem! {
        struct Model;
        var x, start = 1;
        minimize lossy(x);
    }
    let mut solver = Solver::new(Model, Options::default()).unwrap();
    let error = solver.solve().unwrap_err();
    assert_eq!(error.status(), Status::EvaluationError);
    assert!(error.to_string().contains("`lossy` has a wrong derivative"), "{error}");
    assert_eq!(solver.solution().status, Status::EvaluationError);
}

#[test]
fn a_flat_speck_round_the_start_is_no_answer() {
    fn sine<D: Number>(angle: D) -> D {
        if angle.abs() < 1e-6 { D::zero() } else { angle.sin() }
    }
    problem! {
        struct Model;
        var a;
        minimize (sine(a) - 1 / 2)^2;
    }
    assert_close(Model.solve().unwrap().vars.a.sin(), 0.5, 1e-7);
}

#[test]
fn a_kink_at_the_answer_is_no_wrong_derivative() {
    fn ramp<D: Number>(x: D) -> D {
        if x > 0.0 { x } else { D::zero() }
    }
    problem! {
        struct Model { table: [f64; 4] }
        var x >= 0, start = 1;
        var y;
        minimize ramp(x) + interpolated(&table, y);
        linear knot: y == 2;
    }
    assert_close(Model { table: [0.0, 1.0, 4.0, 9.0] }.solve().unwrap().objective, 4.0, 1e-7);
}
