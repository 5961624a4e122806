//! The feature `nalgebra`.

use auglag::nalgebra::{RealField, Rotation2, Vector2};
use auglag::problem;

fn hand<T: RealField + Copy>([shoulder, elbow]: [T; 2]) -> Vector2<T> {
    Rotation2::new(shoulder) * (Vector2::x() + Rotation2::new(elbow) * Vector2::x())
}

#[test]
fn its_vectors_may_be_the_side_of_a_row() {
    problem! {
        struct Arm { target: Vector2<f64> }
        var angle[j in 0..2] >= -1, <= 3, start = 1;
        var tip[i in 0..2];
        equality reach: tip[..] == hand(angle[..]);
        linear aim: tip[..] == target;
    }
    let angle = Arm { target: Vector2::new(1.0, 1.0) }.solve().unwrap().vars.angle;
    assert!(angle[0].abs() < 1e-6 && (angle[1] - std::f64::consts::FRAC_PI_2).abs() < 1e-6, "{angle:?}");
}

#[test]
fn matrices_and_vectors_are_data() {
    use auglag::nalgebra::{DMatrix, DVector};
    auglag::problem! {
        struct Fit { design: DMatrix<f64>, seen: DVector<f64> }
        var beta[j in 0..2];
        linear normal: design.transpose() @ (design @ beta[..] - seen) == 0;
    }
    let design = DMatrix::from_row_slice(3, 2, &[1.0, 0.0, 1.0, 1.0, 1.0, 2.0]);
    let beta = Fit { design, seen: DVector::from_vec(vec![1.0, 2.0, 6.0]) }.solve().unwrap().vars.beta;
    assert!((beta[0] - 0.5).abs() < 1e-7 && (beta[1] - 2.5).abs() < 1e-7);
}
