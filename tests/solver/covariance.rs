//! `std_errors` and `covariance`, against the closed forms of a straight line.

use auglag::{DualNum, Model, Noise, Options, Solver, Status, problem};

use crate::{assert_close, model, solved};

const SEEN: [f64; 5] = [1.0, 2.5, 2.0, 4.5, 5.0];
/// For the line through those at t = 0, …, 4: (JᵀJ)⁻¹ of its level and slope, and s².
const INVERSE: [[f64; 2]; 2] = [[0.6, -0.2], [-0.2, 0.1]];
const NOISE: f64 = 1.5 / 3.0;

#[track_caller]
fn assert_covariance(found: &[Vec<f64>], factor: f64) {
    for (found, expected) in found.iter().flatten().zip(INVERSE.as_flattened()) {
        assert_close(found / factor, *expected, 1e-6);
    }
}

#[track_caller]
fn refusal<M: Model>(model: M, noise: Noise) -> String {
    let error = solved(model).std_errors(noise).unwrap_err();
    assert_eq!(error.status(), Status::NoCovariance);
    error.to_string()
}

fn line<D: DualNum<Primitive = f64> + Copy>(level: D, slope: D, t: usize) -> D {
    level + slope * t as f64
}

#[test]
fn each_way_to_write_a_line_has_its_covariance() {
    macro_rules! check {
        ($known:expr, $likely:expr; $a:ident $b:ident; $($statements:tt)*) => {
            let mut solver = solved(model! { var $a; var $b; $($statements)* });
            for (noise, factor) in [(Noise::Estimated, NOISE), (Noise::Known, $known), (Noise::LogLikelihood, $likely)] {
                assert_covariance(&solver.covariance(noise, |v| vec![&v.$a, &v.$b]).unwrap(), factor);
            }
        };
    }
    check!(1.0, 0.5; a b; minimize sum((a + b * t - SEEN[t])^2 for t in 0..5););
    check!(0.01, 0.01; a b; maximize 7 - sum(((line(a, b, t) - SEEN[t]) / 0.1)^2 for t in 0..5) / 2;);
    check!(1e8, 5e7; a b; let r[t] = a + b * t - SEEN[t % 5]; minimize sum(if t < 5 { 1e-8 } else { 0 } * r[t] * r[t] for t in 0..7););
    check!(1.0, 0.5; a b; var y[t in 0..5]; minimize sum((y[..] - SEEN)^2);
        linear first: y[0] == a; linear steps: y[1..] == y[..4] + b; linear twice: y[4] == a + 4 * b;);
}

#[test]
fn reported_values_and_parts_have_errors_too() {
    problem! {
        #[derive(Clone)]
        struct Sensor { design: Vec<[f64; 2]> }
        var p[j in 0..2];
        pub let fitted = design @ p[..];
        pub let misfit = sum((fitted - SEEN)^2);
        pub let undefined = sqrt(-p[0]);
    }
    problem! {
        #[derive(Clone)]
        struct Whole { sensor: Sensor, gain: f64 }
        part first: Sensor = sensor;
        pub let ratio = gain * first.p[0] / first.p[1];
        minimize first.misfit;
    }
    let mut solver =
        solved(Whole { sensor: Sensor { design: (0..5).map(|t| [1.0, f64::from(t)]).collect() }, gain: 1.0 });
    let before = solver.sensitivity(|model, t| model.gain += t).unwrap().vars.ratio;
    let errors = solver.std_errors(Noise::Estimated).unwrap();
    for (error, variance) in [(errors.first.p[1], 0.1), (errors.first.fitted[2], 0.2), (errors.ratio, 1.1)] {
        assert_close(error.powi(2), NOISE * variance, 1e-6);
    }
    assert!(errors.first.undefined.is_nan());
    assert_covariance(&solver.covariance(Noise::Known, |v| vec![&v.first.fitted[0], &v.first.p[1]]).unwrap(), 1.0);
    assert_close(solver.sensitivity(|model, t| model.gain += t).unwrap().vars.ratio, before, 1e-9);
}

#[test]
fn an_active_bound_takes_its_parameter_out() {
    let mut solver = solved(model! { var a; var b <= 0.5; minimize sum((a + b * t - SEEN[t])^2 for t in 0..5); });
    let errors = solver.std_errors(Noise::Estimated).unwrap();
    assert_eq!(errors.b, 0.0);
    assert_close(errors.a.powi(2), (4.0 / 4.0) / 5.0, 1e-6);
}

#[test]
fn raw_dates_lose_no_error() {
    let mut solver =
        solved(model! { var a; var b; minimize sum((a + b * (1.7e9 + 3600 * t) - SEEN[t])^2 for t in 0..5); });
    assert_close((3600.0 * solver.std_errors(Noise::Estimated).unwrap().b).powi(2) / NOISE, 0.1, 1e-4);
}

#[test]
fn parameters_that_trade_off_are_named_and_spoil_no_other() {
    let mut solver = solved(model! {
        var level; var gain, start = 2; var rate, start = 1;
        pub let slope = gain * rate;
        minimize sum((level + slope * t - SEEN[t])^2 for t in 0..5);
    });
    assert_covariance(&solver.covariance(Noise::Estimated, |v| vec![&v.level, &v.slope]).unwrap(), NOISE);
    let error = solver.covariance(Noise::Known, |v| vec![&v.level, &v.rate]).unwrap_err().to_string();
    assert!(error.contains("do not fix rate") && error.contains("gain") && !error.contains("level"), "{error}");
    let error = refusal(model! { var a; var _idle; minimize (a - 1)^2 + (a - 2)^2; }, Noise::LogLikelihood);
    assert!(error.contains("does not curve along _idle"), "{error}");
}

#[test]
fn what_is_no_fit_is_refused() {
    for error in [
        refusal(model! { var a; minimize sum(ln_1p((a - y)^2) for y in SEEN); }, Noise::Estimated),
        refusal(model! { var a; minimize sum((a - y)^2 for y in SEEN) + abs(a); }, Noise::Known),
        refusal(model! { var a; minimize sum((a - y)^2 for y in SEEN) - a^2; }, Noise::Known),
    ] {
        assert!(error.contains("no sum of squares"), "{error}");
    }
    assert!(refusal(model! { var a; minimize (a - 1)^2; }, Noise::Estimated).contains("leave none"));
    let mut solver = Solver::new(model! { var a; minimize (a - 1)^2; }, Options::default()).unwrap();
    assert!(solver.std_errors(Noise::Known).unwrap_err().to_string().contains("not been solved"));
    solver.solve().unwrap();
    assert!(solver.covariance(Noise::Known, |_| vec![&7.5]).is_err());
}

#[test]
fn a_likelihood_gives_the_inverse_of_its_information() {
    // The rate of an exponential law from n waits has the variance rate² / n.
    let mut solver =
        solved(model! { var rate >= 0, start = 1; maximize sum(ln(rate) - rate * wait for wait in SEEN); });
    assert_close(solver.std_errors(Noise::LogLikelihood).unwrap().rate.powi(2), 1.0 / 45.0, 1e-6);
}

#[test]
fn the_curvature_of_the_residuals_counts_only_for_a_likelihood() {
    fn growth<D: DualNum<Primitive = f64> + Copy>(rate: D, t: usize) -> D {
        (rate * t as f64).exp()
    }
    let mut direct = solved(model! { var k; minimize sum((exp(k * t) - SEEN[t])^2 for t in 0..5); });
    let mut called = solved(model! { var k; minimize sum((growth(k, t) - SEEN[t])^2 for t in 0..5); });
    let mut stepped = solved(model! {
        var k; var y[t in 0..5], start = 1; minimize sum((y[..] - SEEN)^2);
        linear first: y[0] == 1; equality steps: y[1..] == y[..4] * exp(k);
    });
    let k = direct.solution().vars.k;
    let sum = |term: fn(f64, f64, f64) -> f64| (0..5).map(|t| term(t as f64, growth(k, t), SEEN[t])).sum::<f64>();
    let (squares, bends) = (sum(|t, y, _| (t * y).powi(2)), sum(|t, y, seen| (y - seen) * t * t * y));
    let estimated = direct.solution().objective / 4.0 / squares;
    for (noise, variance) in
        [(Noise::Known, 1.0 / squares), (Noise::Estimated, estimated), (Noise::LogLikelihood, 0.5 / (squares + bends))]
    {
        for error in [
            direct.std_errors(noise).unwrap().k,
            called.std_errors(noise).unwrap().k,
            stepped.std_errors(noise).unwrap().k,
        ] {
            assert_close(error.powi(2) / variance, 1.0, 1e-6);
        }
    }
}

#[test]
fn a_dependent_column_of_a_regression_is_found() {
    problem! {
        struct Regression { design: Vec<Vec<f64>>, seen: Vec<f64> }
        var b[j in 0..design[0].len()];
        minimize sum((design @ b[..] - seen)^2);
    }
    let mut random = fastrand::Rng::with_seed(28);
    let design: Vec<Vec<f64>> = (0..400).map(|_| (0..6).map(|_| random.f64()).collect()).collect();
    let seen: Vec<f64> = design.iter().map(|_| random.f64()).collect();
    let wider = design.iter().map(|row| [&row[..], &[row[3] + 1e3 * row[4]]].concat()).collect();
    let (mut full, mut short) =
        (solved(Regression { design, seen: seen.clone() }), solved(Regression { design: wider, seen }));
    let variance = short.covariance(Noise::Estimated, |v| vec![&v.b[2]]).unwrap()[0][0];
    assert_close(variance / full.std_errors(Noise::Estimated).unwrap().b[2].powi(2), 1.0, 1e-6);
    let error = short.std_errors(Noise::Estimated).unwrap_err().to_string();
    assert!(error.contains("b[4]") && error.contains("b[6]") && !error.contains("b[2]"), "{error}");
}
