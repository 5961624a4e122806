//! Kernels that are too long for code, and so run from a listing.

use auglag::problem;

use crate::support::{assert_all_close, check_derivatives, evaluator};

#[test]
fn layers_of_lets_have_their_values_and_derivatives() {
    problem! {
        struct Model { h: f64 }
        var x[k in 0..5, i in 0..8] >= -9;
        let a0[k] = x[k, 0] * x[k, 4];
        let a1[k] = x[k, 1] * x[k, 5];
        let a2[k] = x[k, 2] * x[k, 6];
        let a3[k] = x[k, 3] * x[k, 7];
        let b0[k] = a0[k] + h * sin(a1[k]) * a2[k]; let b1[k] = a1[k] + h * sin(a2[k]) * a3[k];
        let b2[k] = a2[k] + h * sin(a3[k]) * a0[k]; let b3[k] = a3[k] + h * sin(a0[k]) * a1[k];
        let c0[k] = b0[k] + h * sin(b1[k]) * b2[k]; let c1[k] = b1[k] + h * sin(b2[k]) * b3[k];
        let c2[k] = b2[k] + h * sin(b3[k]) * b0[k]; let c3[k] = b3[k] + h * sin(b0[k]) * b1[k];
        let d0[k] = c0[k] + h * sin(c1[k]) * c2[k]; let d1[k] = c1[k] + h * sin(c2[k]) * c3[k];
        let d2[k] = c2[k] + h * sin(c3[k]) * c0[k]; let d3[k] = c3[k] + h * sin(c0[k]) * c1[k];
        let e0[k] = d0[k] + h * sin(d1[k]) * d2[k]; let e1[k] = d1[k] + h * sin(d2[k]) * d3[k];
        let e2[k] = d2[k] + h * sin(d3[k]) * d0[k]; let e3[k] = d3[k] + h * sin(d0[k]) * d1[k];
        equality plain[k in 0..5]: e0[k] / e1[k] == 0;
        equality bent[k in 0..5]: max(e2[k], 1) + hypot(e3[k], h) - if e0[k] > 1 { sqrt(e0[k] - 1) } else { e1[k]^h } == 0;
    }
    let (h, x): (f64, Vec<f64>) = (0.1, (0..40).map(|i| 1.0 + 0.4 * f64::from(i).sin()).collect());
    let ends = x.chunks(8).map(|x| {
        let first: [f64; 4] = std::array::from_fn(|i| x[i] * x[i + 4]);
        (0..4).fold(first, |s, _| std::array::from_fn(|i| s[i] + h * s[(i + 1) % 4].sin() * s[(i + 2) % 4]))
    });
    let bent =
        |e: [f64; 4]| e[2].max(1.0) + e[3].hypot(h) - if e[0] > 1.0 { (e[0] - 1.0).sqrt() } else { e[1].powf(h) };
    let expected: Vec<f64> = ends.clone().map(|e| e[0] / e[1]).chain(ends.map(bent)).collect();
    assert_all_close(evaluator(&Model { h }).rows(&x), &expected, 1e-14);
    check_derivatives(&Model { h }, &x);
}
