//! The elementary functions, each with its first and second derivatives.
//!
//! A function of one argument returns `[f, f′, f″]`, and one of two returns `[f, f_a, f_b, f_aa, f_ab, f_bb]`. An entry
//! is finite wherever that derivative exists.

use std::f64::consts::{LOG2_E, LOG10_E};

/// Up to this whole exponent, repeated multiplication is faster than `f64::powf` and about as accurate.
const LARGEST_MULTIPLIED_EXPONENT: f64 = 16.0;

/// Up to this angle, seven terms of each series leave a tenth of a rounding at most.
const SMALL_ANGLE: f64 = 0.5;

/// Each line gives a function's slope and curvature, in terms of its argument, its value and that slope.
macro_rules! rules {
    ($x:ident, $value:ident, $slope:ident; $($name:ident: $first:expr, $second:expr;)*) => {$(
        #[inline]
        pub fn $name($x: f64) -> [f64; 3] {
            let $value = $x.$name();
            let $slope = $first;
            [$value, $slope, $second]
        }
    )*};
}

rules! {
    x, value, slope;
    sqrt: 0.5 / value, -0.5 * slope / x;
    cbrt: (3.0 * value * value).recip(), -2.0 / 3.0 * slope / x;
    recip: -value * value, -2.0 * slope * value;
    exp: value, value;
    exp_m1: x.exp(), slope;
    ln: x.recip(), -slope * slope;
    ln_1p: (1.0 + x).recip(), -slope * slope;
    log2: LOG2_E / x, -slope / x;
    log10: LOG10_E / x, -slope / x;
    tan: 1.0 + value * value, 2.0 * value * slope;
    asin: ((1.0 - x) * (1.0 + x)).sqrt().recip(), x * slope.powi(3);
    acos: -((1.0 - x) * (1.0 + x)).sqrt().recip(), x * slope.powi(3);
    atan: (1.0 + x * x).recip(), -2.0 * x * slope * slope;
    sinh: x.cosh(), value;
    cosh: x.sinh(), value;
    // 1 − tanh² would cancel to zero from about |x| = 19.
    tanh: x.cosh().recip().powi(2), -2.0 * value * slope;
    asinh: x.hypot(1.0).recip(), -x * slope * slope * slope;
    acosh: ((x - 1.0).sqrt() * (x + 1.0).sqrt()).recip(), -x * slope * slope * slope;
    atanh: ((1.0 - x) * (1.0 + x)).recip(), 2.0 * x * slope * slope;
}

#[inline]
pub fn sin(x: f64) -> [f64; 3] {
    let (sin, cos) = sin_cos(x);
    [sin, cos, -sin]
}

#[inline]
pub fn cos(x: f64) -> [f64; 3] {
    let (sin, cos) = sin_cos(x);
    [cos, -sin, -cos]
}

/// The angles in grids and in control are mostly small, and there the series are much faster than the system's library.
#[inline]
fn sin_cos(x: f64) -> (f64, f64) {
    if x.abs() > SMALL_ANGLE {
        return x.sin_cos();
    }
    let (square, fourth) = (x * x, x * x * (x * x));
    let series = |[a, b, c, d, e, f, g]: [f64; 7]| {
        square * (a + square * ((b + square * c) + fourth * ((d + square * e) + fourth * (f + square * g))))
    };
    ((x + x * series(const { taylor(1) })).copysign(x), 1.0 + series(const { taylor(0) }))
}

/// The coefficients after the first, in the series of the cosine (0) or the sine (1).
const fn taylor(mut power: u32) -> [f64; 7] {
    let (mut coefficients, mut factorial, mut term) = ([0.0; 7], 1.0, 0);
    while term < coefficients.len() {
        power += 2;
        factorial *= -((power * (power - 1)) as f64);
        coefficients[term] = 1.0 / factorial;
        term += 1;
    }
    coefficients
}

/// At the kink, the derivatives are those from the right.
#[inline]
pub fn abs(x: f64) -> [f64; 3] {
    [x.abs(), if x < 0.0 { -1.0 } else { 1.0 }, 0.0]
}

#[inline]
pub fn powi(x: f64, n: i32) -> [f64; 3] {
    let p = f64::from(n);
    match n {
        0 => [1.0, 0.0, 0.0],
        1 => [x, 1.0, 0.0],
        2.. => {
            let lowest = x.powi(n - 2);
            [lowest * x * x, p * lowest * x, p * (p - 1.0) * lowest]
        }
        ..0 => power_from_value(x, p, x.powi(n)),
    }
}

/// `x` to a constant power. A whole exponent allows a negative base.
#[inline]
pub fn powf(x: f64, p: f64) -> [f64; 3] {
    if p.abs() <= LARGEST_MULTIPLIED_EXPONENT && f64::from(p as i32) == p {
        return powi(x, p as i32);
    }
    let value = x.powf(p);
    if value.is_normal() {
        power_from_value(x, p, value)
    } else {
        [value, p * x.powf(p - 1.0), p * (p - 1.0) * x.powf(p - 2.0)]
    }
}

/// Saves two calls of `powf`, where `x` is not 0.
#[inline]
fn power_from_value(x: f64, p: f64, value: f64) -> [f64; 3] {
    let slope = p * value / x;
    [value, slope, (p - 1.0) * slope / x]
}

/// `a` to the power `b`, where both vary.
#[inline]
pub fn pow(a: f64, b: f64) -> [f64; 6] {
    let [value, da, daa] = powf(a, b);
    if a == 0.0 && b > 0.0 {
        // Any positive power of a falls faster than ln a grows.
        return [value, da, 0.0, daa, if b > 1.0 { 0.0 } else { f64::NEG_INFINITY }, 0.0];
    }
    let ln = a.ln();
    [value, da, value * ln, daa, value / a + da * ln, value * ln * ln]
}

/// The angle of the point (`b`, `a`), as `a.atan2(b)`.
#[inline]
pub fn atan2(a: f64, b: f64) -> [f64; 6] {
    let radius = a.hypot(b);
    let (da, db) = (b / radius / radius, -a / radius / radius);
    [a.atan2(b), da, db, 2.0 * da * db, db * db - da * da, -2.0 * da * db]
}

#[inline]
pub fn hypot(a: f64, b: f64) -> [f64; 6] {
    let radius = a.hypot(b);
    let (da, db) = (a / radius, b / radius);
    [radius, da, db, db * db / radius, -da * db / radius, da * da / radius]
}

/// `slope` times `change`, where no change means no effect even if the slope is infinite.
#[inline]
pub fn steep_product(slope: f64, change: f64) -> f64 {
    if change == 0.0 { 0.0 } else { slope * change }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_PI_2, LN_2, PI};

    use super::*;

    const STEP: f64 = 1e-6;

    #[track_caller]
    fn assert_close<const N: usize>(actual: [f64; N], expected: [f64; N], tolerance: f64) {
        let close = actual.iter().zip(expected).all(|(a, e)| (a - e).abs() <= tolerance * e.abs().max(1.0));
        assert!(close, "{actual:?} is not {expected:?}");
    }

    fn slope(f: impl Fn(f64) -> f64, x: f64) -> f64 {
        (f(x + STEP) - f(x - STEP)) / (2.0 * STEP)
    }

    #[track_caller]
    fn check_unary(f: impl Fn(f64) -> [f64; 3], plain: impl Fn(f64) -> f64, points: &[f64]) {
        for &x in points {
            assert_close(f(x), [plain(x), slope(&plain, x), slope(|x| f(x)[1], x)], 1e-7);
        }
    }

    #[test]
    fn unary_functions_match_finite_differences() {
        macro_rules! check {
            ($points:expr => $($name:ident)*) => { $(check_unary($name, f64::$name, &$points);)* };
        }
        check!([-2.5, 0.0, 0.7] => exp exp_m1 sin cos tan atan sinh cosh tanh asinh);
        check!([-0.6, 0.0, 0.7] => asin acos atanh ln_1p);
        check!([-2.5, 0.7] => cbrt recip abs);
        check!([1.2, 30.0] => sqrt ln log10 log2 acosh);
        for p in [-17.0, -3.0, -1.0, 0.0, 1.0, 2.0, 3.0, 17.0] {
            check_unary(|x| powf(x, p), |x| x.powf(p), &[-1.1, 0.9]);
        }
        for p in [-1.5, 0.5, 2.5] {
            check_unary(|x| powf(x, p), |x| x.powf(p), &[0.3, 4.0]);
        }
    }

    #[test]
    fn the_series_for_small_angles_are_within_one_rounding() {
        for x in (-6000..=6000).map(|k| f64::from(k) / 1e4).chain([1e-300, 1e-9]) {
            for (found, wanted) in [(sin(x)[0], x.sin()), (cos(x)[0], x.cos())] {
                assert!(found.to_bits().abs_diff(wanted.to_bits()) <= 1, "{found} is not {wanted} at {x}");
            }
        }
        assert!(sin(f64::NAN)[0].is_nan() && cos(f64::INFINITY)[0].is_nan());
    }

    #[test]
    fn binary_functions_match_finite_differences() {
        let check = |f: fn(f64, f64) -> [f64; 6], plain: fn(f64, f64) -> f64| {
            for (a, b) in [(0.7, 1.3), (2.0, -3.0), (1.5, 0.0), (1.0, 1.0)] {
                let along_a = |entry: usize| slope(|a| f(a, b)[entry], a);
                let along_b = |entry: usize| slope(|b| f(a, b)[entry], b);
                assert_close(f(a, b), [plain(a, b), along_a(0), along_b(0), along_a(1), along_b(1), along_b(2)], 1e-7);
            }
        };
        check(pow, f64::powf);
        check(atan2, f64::atan2);
        check(hypot, f64::hypot);
    }

    #[test]
    fn powers_at_zero() {
        assert_eq!(powf(0.0, 0.0), [1.0, 0.0, 0.0]);
        assert_eq!(powf(0.0, 1.0), [0.0, 1.0, 0.0]);
        assert_eq!(powf(0.0, 2.0), [0.0, 0.0, 2.0]);
        assert_eq!(powf(0.0, 2.5), [0.0; 3]);
        assert_eq!(powf(0.0, 3.0), [0.0; 3]);
        assert_eq!(powf(0.0, 40.0), [0.0; 3]);
        assert_eq!(powf(0.0, 1.5), [0.0, 0.0, f64::INFINITY]);
        assert_eq!(pow(0.0, 2.0), [0.0, 0.0, 0.0, 2.0, 0.0, 0.0]);
        assert_eq!(pow(0.0, 2.5), [0.0; 6]);
    }

    #[test]
    fn powers_of_negative_and_tiny_bases() {
        assert_eq!(powf(-2.0, 3.0), [-8.0, 12.0, -12.0]);
        assert_eq!(powi(-2.0, -1), [-0.5, -0.25, -0.25]);
        assert!(powf(-2.0, 2.5)[0].is_nan());
        assert!(powf(2.0, f64::NAN)[0].is_nan());
        assert_close([powf(1e-200, 2.5)[2] * 1e100], [3.75], 1e-12);
        assert_close([pow(2.0, 0.0)[2]], [LN_2], 1e-15);
    }

    #[test]
    fn large_arguments() {
        assert_eq!(tanh(900.0), [1.0, 0.0, 0.0]);
        assert_eq!(tanh(-900.0), [-1.0, 0.0, 0.0]);
        assert_close([tanh(30.0)[1] * 60f64.exp()], [4.0], 1e-12);
        assert_eq!(exp(-900.0), [0.0; 3]);
        assert_close(atan(1e200), [FRAC_PI_2, 0.0, 0.0], 1e-15);
        assert_close(asinh(1e200), [2e200f64.ln(), 0.0, 0.0], 1e-15);
        assert_close(hypot(3e200, 4e200), [5e200, 0.6, 0.8, 0.0, 0.0, 0.0], 1e-15);
    }

    #[test]
    fn atan2_and_hypot_on_the_axes() {
        assert_eq!(atan2(1.0, 0.0), [FRAC_PI_2, 0.0, -1.0, 0.0, 1.0, 0.0]);
        assert_eq!(atan2(0.0, -1.0), [PI, -1.0, 0.0, 0.0, -1.0, 0.0]);
        assert_eq!(hypot(0.0, -2.0), [2.0, 0.0, -1.0, 0.5, 0.0, 0.0]);
    }

    #[test]
    fn a_missing_derivative_leaves_the_value() {
        for [value, slope, _] in [sqrt(0.0), cbrt(0.0), acos(1.0), acosh(1.0), powf(0.0, 0.5)] {
            assert!(value == 0.0 && !slope.is_finite());
        }
        assert_eq!(abs(0.0), [0.0, 1.0, 0.0]);
    }
}
