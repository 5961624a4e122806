//! Zeros and overflow among the data, noisy functions, and inexact derivatives.

use auglag::{Options, Solver, problem};

use crate::support::{Number, assert_all_close, assert_close, evaluator};

fn root<D: Number>(x: D) -> D {
    x.sqrt()
}

fn hill<D: Number>(ratio: D, slope: D) -> D {
    ratio.powd(slope) / (ratio.powd(slope) + 1.0)
}

fn share<D: Number>(top: D, odds: D) -> D {
    top / (odds + 1.0)
}

#[test]
fn what_data_makes_constant_has_no_derivative_however_steep() {
    problem! {
        struct Model { zero: f64, far: f64 }
        var x[i in 0..2];
        minimize x[0] * x[1];
        equality power: (zero / x[0])^x[1] + 1 / (1 + (x[0] / zero)^x[1]) + exp(x[1] * ln(zero * x[0])) == 0;
        equality cancels: sqrt(x[0] * far - far * x[0]) + x[1] / (1 + exp(far * x[0])) == 0;
        equality arguments: root(zero * x[0]) + hill(zero / x[0], x[1]) + share(x[1], exp(far * x[0])) == 0;
    }
    let model = Model { zero: 0.0, far: 800.0 };
    let (mut evaluator, x) = (evaluator(&model), [1.5, 0.7]);
    assert_eq!(evaluator.rows(&x), [0.0; 3]);
    assert!(evaluator.jacobian(&x).data().iter().all(|&slope| slope == 0.0));
    assert_eq!(evaluator.hessian(&x, 1.0, &[1.0; 3]).to_dense().as_slice().unwrap(), [0.0, 1.0, 1.0, 0.0]);
}

#[test]
fn a_slope_that_is_zero_by_chance_hides_no_singularity() {
    problem! {
        struct Model;
        var x;
        equality cube: cbrt(x^3) == 0;
        equality pole: 1 / (1 / x) == 0;
        equality square: sqrt(x)^2 == 0;
        equality argument: root(x^2) == 0;
    }
    assert!(evaluator(&Model).jacobian(&[0.0]).data().iter().all(|slope| !slope.is_finite()));
}

#[test]
fn a_product_with_zero_keeps_its_nan_and_its_sign() {
    fn odd<D: Number>(x: D) -> [D; 2] {
        [D::zero() * x.ln(), (D::zero() * x).atan2(-D::one())]
    }
    problem! {
        struct Model;
        var x, start = 1;
        equality rows: odd(x) == [0; 2];
    }
    let mut evaluator = evaluator(&Model);
    assert!(evaluator.rows(&[-1.0])[0].is_nan());
    assert_eq!(evaluator.rows(&[-1.0])[1], -std::f64::consts::PI);
}

#[test]
fn an_undefined_sample_is_named() {
    fn scaled<D: Number>(x: D, factor: f64) -> D {
        x * factor
    }
    problem! {
        struct Model { seen: Vec<f64>, way: u8 }
        var a, start = 1;
        minimize if way == 0 { sum((exp(a) - seen[i])^2 for i in 5..seen.len()) }
            else if way == 1 { sum(scaled(a, *y)^2 for y in &seen if *y != 2.0) }
            else { sum(abs(a - y) for y in &seen) };
    }
    let seen: Vec<f64> = (0..50).map(|i| if i == 31 { f64::NAN } else { f64::from(i) }).collect();
    for way in [0, 1] {
        let text = Model { seen: seen.clone(), way }.solve().unwrap_err().to_string();
        assert!(text.contains("in item 31 of a sum"), "{text}");
    }
    assert!(Model { seen, way: 2 }.solve().unwrap_err().to_string().contains("in item 31 of a sum"));
}

#[test]
fn differences_find_a_narrow_peak_far_from_zero() {
    fn peak(x: f64, centre: f64, width: f64) -> f64 {
        1.0 + (-((x - centre) / width).powi(2)).exp()
    }
    problem! {
        struct Model { centre: f64, width: f64 }
        var x;
        minimize #[numeric] peak(x, centre, width);
    }
    for (centre, width) in [(60_031.0, 5.0), (2_460_031.0, 0.01), (1.0, 1e-6), (0.0, 1e4)] {
        let slope = evaluator(&Model { centre, width }).gradient(&[centre + width])[0];
        assert_close(slope * width, -2.0 / 1f64.exp(), 1e-6);
    }
}

#[test]
fn a_fit_through_a_noisy_function_converges() {
    fn decay(t: f64, size: f64, rate: f64, way: u8) -> f64 {
        let single = f64::from(size as f32 * (-rate as f32 * t as f32).exp());
        match way {
            0 => single,
            1 => 1.1 * single / 1.1f64.powf(1.0 + 1e-12),
            _ => size * (-rate * t).exp() * (1.0 + 1e-8 * (1e12 * (size + 3.0 * rate + t)).sin()),
        }
    }
    problem! {
        struct Model { way: u8 }
        var size, start = 1;
        var rate, start = 1;
        minimize sum((#[numeric] decay(i as f64 / 5.0, size, rate, way) - 3 * exp(-0.14 * i))^2 for i in 0..20)
            + (size - 4)^2 / 1e6;
    }
    for way in 0..3 {
        let solution = Model { way }.solve().unwrap();
        assert_all_close(&[solution.vars.size, solution.vars.rate], &[3.0, 0.7], 1e-4);
    }
}

#[test]
fn an_inexact_derivative_does_not_move_the_answer() {
    fn square<D: Number>(x: D) -> D {
        x * x * 0.999 + 0.001 * x.re().powi(2)
    }
    problem! {
        struct Model;
        var x;
        minimize square(x) - 2 * x;
    }
    assert_close(Model.solve().unwrap().vars.x, 1.0, 1e-7);
}

#[test]
fn a_loop_that_takes_no_step_gets_its_hint() {
    fn newton<D: Number>(square: D) -> D {
        let mut root = D::from(square.re().sqrt());
        while (root * root - square).abs() > 1e-9 {
            root = (root + square / root) / 2.0;
        }
        root
    }
    problem! {
        struct Model;
        var x >= 1, start = 2;
        minimize (newton(x) - 3)^2;
    }
    assert!(Model.solve().unwrap_err().to_string().contains("ends before its first step"));
}

#[test]
fn a_look_from_another_thread_reaches_its_own_recording() {
    fn folded<D: Number + Send>(x: D) -> D {
        if std::thread::scope(|scope| scope.spawn(move || x * 2.0 > 0.0).join().unwrap()) { x } else { x * x }
    }
    problem! {
        struct Model;
        var x, start = 1;
        minimize folded(x);
    }
    assert_eq!(evaluator(&Model).gradient(&[-3.0]), [-6.0]);
}

#[test]
fn differences_end_when_the_time_is_up() {
    fn slow(x: &[f64]) -> f64 {
        CALLS.set(CALLS.get() + 1);
        std::thread::sleep(std::time::Duration::from_millis(1));
        x.iter().map(|x| (x - 1.0).powi(2)).sum()
    }
    thread_local!(static CALLS: std::cell::Cell<u32> = const { std::cell::Cell::new(0) });
    problem! {
        struct Model;
        var x[i in 0..200];
        minimize #[numeric] slow(&x[..]);
    }
    let mut solver = Solver::new(Model, Options::default().time_limit(std::time::Duration::from_millis(20))).unwrap();
    assert_eq!(solver.solve().unwrap_err().status(), auglag::Status::TimeLimit);
    assert!(CALLS.get() < 100, "{}", CALLS.get());
}
