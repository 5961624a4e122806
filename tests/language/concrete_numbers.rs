//! The user's own functions, written for `HyperDual64` alone.

use std::iter::{Product, Sum};
use std::ops::Mul;
use std::panic::RefUnwindSafe;

use auglag::num_dual::{BesselDual, DualNumCopy, DualStruct, HyperDual, HyperDual64};
use auglag::{DualNum, Status, problem};

use crate::support::{assert_all_close, check_derivatives, residuals};

fn mixed(a: HyperDual64, b: HyperDual64, power: i32) -> HyperDual64 {
    a.powi(power) * b.sin()
}

fn both([a, b]: [HyperDual64; 2]) -> [HyperDual64; 2] {
    [a * b, a / b]
}

fn square<T: DualNum + Copy>(x: &HyperDual<T>) -> HyperDual<T> {
    x * x
}

fn pair<D: DualNum<Primitive = f64> + Copy>(x: D, y: D) -> [D; 2] {
    [x * y, x + y]
}

fn apply<D: DualNum<Primitive = f64> + Copy>(function: impl Fn(D) -> D, x: D) -> D {
    function(x)
}

/// The exponential, with its derivatives written out and `error` added to the first.
fn by_hand(x: HyperDual64, error: f64) -> HyperDual64 {
    let (value, slope) = (x.re.exp(), x.re.exp() + error);
    HyperDual64::new(value, slope * x.eps1, slope * x.eps2, slope * x.eps1eps2 + value * x.eps1 * x.eps2)
}

trait Curve {
    fn at(&self, x: HyperDual64) -> HyperDual64;
}

impl Curve for f64 {
    fn at(&self, x: HyperDual64) -> HyperDual64 {
        x.powf(*self)
    }
}

#[test]
fn a_function_gets_the_number_that_it_asks_for() {
    problem! {
        struct Model { curve: Box<dyn Curve>, pointer: fn(HyperDual64) -> HyperDual64 }
        var x[i in 0..2];
        equality plain: mixed(x[0], 2 * x[1], 3)^2 + mixed(x[0], x[0], 1) == 0;
        equality array[i in 0..2]: both([x[0], x[1]])[i] == 0;
        equality wrapped: square(&x[0]) * by_hand(x[1], 0.0) == 0;
        equality dynamic: curve.at(x[0]) * pointer(x[1]) == 0;
        equality switched[i in 0..2]: if x[i] > 1 { curve.at(x[i]) } else { x[i] } == 0;
    }
    let (model, x) = (Model { curve: Box::new(3.0), pointer: |x| x.recip() }, [2.0, 0.5]);
    let plain = (8.0 * 1f64.sin()).powi(2) + 2.0 * 2f64.sin();
    assert_all_close(&residuals(&model, &x), &[plain, 1.0, 4.0, 4.0 * 0.5f64.exp(), 16.0, 8.0, 0.5], 1e-14);
    check_derivatives(&model, &x);
}

#[test]
fn generic_functions_trade_results_with_them() {
    problem! {
        struct Model;
        var x[i in 0..2];
        let held = pair(x[0], x[1]);
        equality read: held[1] + pair(held[0], x[0])[0] == 0;
        equality taken: mixed(held[1], x[1], 2) == 0;
        equality given: pair(both([x[0], x[1]])[1], x[0])[0] == 0;
        equality method: square(&x[1]).exp2() == 0;
        equality closure: apply(|x| x.sin(), x[0]) + pair(x[1], x[1])[0].exp2() == 0;
    }
    let (x, root) = ([2.0, 0.5], 0.25f64.exp2());
    assert_all_close(&residuals(&Model, &x), &[4.5, 6.25 * 0.5f64.sin(), 8.0, root, 2f64.sin() + root], 1e-14);
    check_derivatives(&Model, &x);
}

#[test]
fn closures_and_own_traits_go_with_them() {
    trait Own: DualNum<Primitive = f64> + Copy {}
    impl Own for HyperDual64 {}
    fn cube<D: Own>(x: D) -> D {
        x.powi(3)
    }
    fn twice(x: HyperDual64, function: impl Fn(HyperDual64) -> HyperDual64) -> HyperDual64 {
        function(function(x))
    }
    fn then<D: DualNum<Primitive = f64> + Copy>(x: D, function: impl Fn(&D) -> D, weight: fn(f64) -> f64) -> D {
        function(&x) * weight(1.0)
    }
    fn last<D: DualNum<Primitive = f64> + Copy>(x: D, function: impl Fn(&D) -> D) -> D {
        function(&x)
    }
    problem! {
        struct Model { powers: Vec<i32> }
        var x;
        equality named: cube::<HyperDual64>(x) == 0;
        equality closure: twice(x, |x| x.powi(2)) == 0;
        equality data: mixed(x, x, powers.iter().map(|power| 2 * power).sum()) == 0;
        equality method: square(&x.exp2()) == 0;
        equality generic: then(x, |x| x.powi(2), |weight| 3.0 * weight) + last(x, |x| x.recip()) == 0;
    }
    let model = Model { powers: vec![1, 2] };
    assert_all_close(&residuals(&model, &[2.0]), &[8.0, 16.0, 64.0 * 2f64.sin(), 16.0, 12.5], 1e-14);
    check_derivatives(&model, &[2.0]);
}

#[test]
fn a_generic_function_may_ask_for_the_other_traits_of_a_dual_number() {
    fn demanding<D>(x: D) -> D
    where
        D: DualNumCopy<Primitive = f64, InnerDual = f64> + DualStruct<Inner = f64> + BesselDual + Unpin,
        D: for<'a> Sum<&'a D> + for<'a> Product<&'a D> + RefUnwindSafe,
        for<'a> &'a D: Mul<&'a D, Output = D>,
    {
        Mul::mul(&[x, x].iter().sum::<D>(), &-x) + x.bessel_j0()
    }
    problem! {
        struct Model;
        var x;
        equality row: demanding(x) == 0;
    }
    assert_all_close(&residuals(&Model, &[1.0]), &[0.765_197_686_557_966_6 - 2.0], 1e-12);
    check_derivatives(&Model, &[1.0]);
}

#[test]
fn derivatives_by_hand_are_checked() {
    problem! {
        struct Model { error: f64 }
        var x;
        minimize by_hand(x, error) - 2 * x;
    }
    assert!((Model { error: 0.0 }.solve().unwrap().vars.x - 2f64.ln()).abs() < 1e-8);

    // The wrong derivative is 0 at the start.
    let error = Model { error: 1.0 }.solve().unwrap_err();
    assert_eq!(error.status(), Status::EvaluationError);
    assert!(error.to_string().contains("`by_hand` has a wrong derivative"), "{error}");
}
