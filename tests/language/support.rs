//! Checks that the tests share.

use auglag::{DualNum, Evaluator, Model, Status};

const STEP: f64 = 1e-6;

/// The bound of a user's own function, for short.
pub trait Number: DualNum<Primitive = f64> + Copy {}
impl<D: DualNum<Primitive = f64> + Copy> Number for D {}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance * expected.abs().max(1.0), "{actual} is not {expected}");
}

#[track_caller]
pub fn assert_all_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    let close = |(a, e): (&f64, &f64)| a == e || (e.is_finite() && (a - e).abs() <= tolerance * e.abs().max(1.0));
    assert!(actual.len() == expected.len() && actual.iter().zip(expected).all(close), "{actual:?} is not {expected:?}");
}

pub fn evaluator<M: Model>(model: &M) -> Evaluator<'_, M> {
    Evaluator::new(model).unwrap()
}

/// Each row's left side less its right side, wherever the constants went.
pub fn residuals(model: &impl Model, x: &[f64]) -> Vec<f64> {
    let mut evaluator = evaluator(model);
    let limits = evaluator.limits().into_iter().map(|(lower, upper)| if lower.is_finite() { lower } else { upper });
    evaluator.rows(x).iter().zip(limits).map(|(value, limit)| value - limit).collect()
}

/// The text of the error with which `model` is refused.
#[track_caller]
pub fn refusal(model: &impl Model) -> String {
    let error = auglag::solve(model).unwrap_err();
    assert_eq!(error.status(), Status::InvalidModel, "{error}");
    error.to_string()
}

/// The gradient of a weighted sum of the objective and the rows.
fn weighted_gradient<M: Model>(evaluator: &mut Evaluator<'_, M>, x: &[f64], weight: f64, weights: &[f64]) -> Vec<f64> {
    let mut sum: Vec<f64> = evaluator.gradient(x).iter().map(|entry| weight * entry).collect();
    evaluator.jacobian(x).iter().for_each(|(entry, (row, column))| sum[column] += weights[row] * entry);
    sum
}

/// Compares the gradient, the Jacobian and a Hessian at `x` with central differences.
#[track_caller]
pub fn check_derivatives(model: &impl Model, x: &[f64]) {
    let mut evaluator = evaluator(model);
    let weights: Vec<f64> = (0..evaluator.rows(x).len()).map(|row| 1.5 * (row as f64 + 1.0).sin()).collect();
    let gradient = evaluator.gradient(x).to_vec();
    let (jacobian, hessian) = (evaluator.jacobian(x).to_dense(), evaluator.hessian(x, 0.7, &weights).to_dense());
    for column in 0..x.len() {
        let [ahead, behind] = [STEP, -STEP].map(|step| {
            let mut x = x.to_vec();
            x[column] += step;
            let objective = vec![evaluator.objective(&x)];
            [objective, evaluator.rows(&x).to_vec(), weighted_gradient(&mut evaluator, &x, 0.7, &weights)]
        });
        let exact = [vec![gradient[column]], jacobian.column(column).to_vec(), hessian.column(column).to_vec()];
        for ((exact, ahead), behind) in exact.iter().zip(ahead).zip(behind) {
            let differences: Vec<f64> = ahead.iter().zip(behind).map(|(a, b)| (a - b) / (2.0 * STEP)).collect();
            assert_all_close(exact, &differences, 1e-6);
        }
    }
}

/// The same, a little away from the model's start, so that no two variables are equal.
#[track_caller]
pub fn check_derivatives_near_start(model: &impl Model) {
    let shifted = |(i, start): (usize, f64)| start + 0.002 * (1.5 + (i as f64).sin());
    check_derivatives(model, &evaluator(model).start().into_iter().enumerate().map(shifted).collect::<Vec<_>>());
}

/// Asserts that two models have the same bounds, values and derivatives.
#[track_caller]
pub fn assert_same_model(one: &impl Model, other: &impl Model) {
    let (mut a, mut b) = (evaluator(one), evaluator(other));
    assert_eq!((a.bounds(), a.start()), (b.bounds(), b.start()));
    let x: Vec<f64> = (0..a.start().len()).map(|i| 0.6 + 0.4 * (3.0 * i as f64).sin()).collect();
    let weights: Vec<f64> = (0..a.rows(&x).len()).map(|row| (row as f64 + 1.0).cos()).collect();
    let dense = |matrix: &auglag::sprs::CsMat<f64>| matrix.to_dense().into_iter().collect::<Vec<_>>();
    assert_close(a.objective(&x), b.objective(&x), 1e-12);
    assert_all_close(&residuals(one, &x), &residuals(other, &x), 1e-12);
    assert_all_close(a.gradient(&x), b.gradient(&x), 1e-12);
    assert_all_close(&dense(a.jacobian(&x)), &dense(b.jacobian(&x)), 1e-12);
    assert_all_close(&dense(a.hessian(&x, 0.7, &weights)), &dense(b.hessian(&x, 0.7, &weights)), 1e-12);
}
