//! The user's own functions, generic over `DualNum`.

use std::cell::Cell;

use auglag::{Options, Solver, problem};

use crate::support::{Number, assert_all_close, check_derivatives, refusal, residuals};

fn drag<D: Number>(v: D, c: f64) -> D {
    v * v * c
}

fn polynomial<D: Number>(coefficients: &[f64], x: D) -> D {
    coefficients.iter().rfold(D::from(0.0), |sum, &coefficient| sum * x + coefficient)
}

fn polar<D: Number>([radius, angle]: &[D; 2]) -> (D, D) {
    (*radius * angle.cos(), *radius * angle.sin())
}

fn checked_ln<D: Number>(x: D) -> D {
    assert!(x > 0.0);
    x.ln()
}

struct Curve {
    name: String,
    coefficients: Vec<f64>,
}

impl Curve {
    fn at<D: Number>(&self, x: D, exponent: i32) -> D {
        polynomial(&self.coefficients, x).powi(exponent)
    }
}

fn curves() -> Vec<Curve> {
    let curve = |name: &str, coefficients: &[f64]| Curve { name: name.into(), coefficients: coefficients.into() };
    vec![curve("line", &[1.0, 2.0]), curve("unused", &[]), curve("square", &[0.0, 0.0, 1.0])]
}

#[test]
fn other_arguments_arrive_as_written() {
    problem! {
        struct Model { curves: Vec<Curve> }
        var x[i in 0..3];
        let c = 1 / 2;
        let drag[i] = drag(x[i] / 2, c);
        equality nested: sin(drag[0]) * self::drag(polynomial(&[1.0, 1.0], x[1]), 2.0) == 0;
        equality methods[(i, curve) in curves.iter().enumerate() if curve.name != "unused"]:
            curve.at(x[i] * x[1], 2) == drag[i];
        equality compound: polar(&[x[0], x[1] + x[2]]).1 + x[0].exp2() == 0;
        equality short: sum(curves[k].at(x[k], k as i32) for k in 0..3 if k != 1)^2 == 0;
    }
    let (model, x) = (Model { curves: curves() }, [2.0, 0.5, 1.5]);
    let expected = [0.5f64.sin() * 4.5, 8.5, 0.75f64.powi(4) - 0.28125, 2.0 * 2f64.sin() + 4.0, 6.0625f64.powi(2)];
    assert_all_close(&residuals(&model, &x), &expected, 1e-15);
    check_derivatives(&model, &x);
}

#[test]
fn a_call_in_a_branch_that_is_not_taken_is_not_made() {
    problem! {
        struct Model { curves: Vec<Curve> }
        var x[i in 0..2];
        equality by_data[i in 0..2]: x[i] * if i > 0 { curves[i - 1].at(x[i - 1], 1) } else { 1 } == 0;
        equality by_variable[i in 0..2]: if x[i] > 0 { checked_ln(x[i]) } else { x[i] } == 0;
        equality in_a_sum[i in 0..2]: if x[i] > 0 { sum(checked_ln(x[i]) for _ in curves) } else { 0 } == 0;
    }
    let (model, x) = (Model { curves: curves() }, [2.0, -3.0]);
    assert_all_close(&residuals(&model, &x), &[2.0, -15.0, 2f64.ln(), -3.0, 8f64.ln(), 0.0], 1e-15);
    check_derivatives(&model, &x);
}

#[test]
fn calls_inside_and_round_shared_sums() {
    problem! {
        struct Model { curves: Vec<Curve> }
        var x[i in 0..3];
        let total[m] = sum(curve.at(x[i], 1) for (i, curve) in curves.iter().enumerate().take(m));
        let braked[i] = drag(x[i], 2.0);
        equality repeated[m in [1, 3, 1, 3]]: x[0] * total[m] == 0;
        equality outer: drag(total[3], 0.5) + product(curve.at(x[1], 1) + 1 for curve in curves) == 0;
        equality shadowed[drag in 0..1]: braked[drag] == 0;
    }
    let (model, x) = (Model { curves: curves() }, [2.0, 1.0, 3.0]);
    assert_eq!(residuals(&model, &x), [10.0, 28.0, 10.0, 28.0, 106.0, 8.0]);
    check_derivatives(&model, &x);
}

#[test]
fn describing_again_and_evaluating_allocate_nothing() {
    problem! {
        struct Model { curves: Vec<Curve>, gain: f64 }
        var x[i in 0..3] >= 0.5, <= 2, start = 1;
        let total[m] = sum(curve.at(x[i], 1) for (i, curve) in curves.iter().enumerate().take(m));
        minimize gain * (total[3] - 4)^2 + sum((x[i] - 1)^2 for i in 0..3);
        inequality volume[m in [2, 3]]: product(x[i] + gain for i in 0..m) + total[m]^2 <= 100;
    }
    let mut solver = Solver::new(Model { curves: curves(), gain: 1.0 }, Options::default()).unwrap();
    solver.solve().unwrap();
    let allocations = allocation_counter::measure(|| {
        solver.update(|model| model.gain = 1.1).unwrap();
        solver.solve().unwrap();
    });
    assert_eq!(allocations.count_total, 0);
}

#[test]
fn at_an_update_calls_with_the_same_data_share_one_record() {
    fn pair<D: Number>(x: &[D], gain: f64, runs: &Cell<usize>) -> [D; 2] {
        runs.set(runs.get() + 1);
        [x[0] * x[x.len() - 1] * gain, (x[0] * gain).sin()]
    }
    problem! {
        struct Model { gain: f64, runs: Cell<usize>, lengths: [usize; 6] }
        var x[i in 0..9], start = 0.1 * i;
        minimize sum((x[i] - 1)^2 for i in 0..9);
        inequality shared[k in 0..6]: pair(&x[k..k + lengths[k]], gain, &runs)[k % 2] <= 0.8;
        inequality own[k in 6..8]: pair(&x[k..k + 2], gain + k as f64, &runs)[0] <= 5;
    }
    let model = |gain| Model { gain, runs: Cell::new(0), lengths: [2, 2, 2, 2, 3, 2] };
    let mut solver = Solver::new(model(1.0), Options::default()).unwrap();
    solver.update(|own| *own = model(2.0)).unwrap();
    assert_eq!(solver.model().runs.get(), 4, "one for each length, and one for each other gain");
    assert_eq!(solver.solve().unwrap().vars.x, model(2.0).solve().unwrap().vars.x);
}

#[test]
fn a_dense_hessian_beyond_any_memory_is_an_error_that_names_its_term() {
    fn soft_maximum<D: Number>(x: &[D]) -> D {
        x.iter().map(|x| x.exp()).sum::<D>().ln()
    }
    problem! {
        struct Model;
        var x[i in 0..50_000];
        minimize soft_maximum(&x[..]);
    }
    assert!(refusal(&Model).contains("`soft_maximum` in the objective has a dense Hessian in 50000 inputs"));
}

#[test]
fn calls_with_the_same_or_overlapping_variables_add_up_in_the_hessian() {
    fn link<D: Number>(a: D, b: D, shift: f64) -> [D; 2] {
        [(a * b + shift).sin(), a * a * b]
    }
    problem! {
        struct Model { links: Vec<(usize, usize, f64)> }
        var x[i in 0..4];
        let r[o] = link(x[links[o].0], x[links[o].1], links[o].2);
        let t[o] = link(x[links[o].0] + 2 * x[3], x[links[o].1], links[o].2);
        minimize sum(r[o][0]^2 + r[o][1]^2 + r[o][0] * t[o][1] + r[o][1] * t[o][0] for o in 0..links.len());
    }
    let links = vec![(0, 1, 0.1), (0, 1, 0.2), (1, 0, 0.3), (2, 2, 0.4), (3, 1, 0.5), (0, 1, 0.6), (0, 2, 0.7)];
    check_derivatives(&Model { links }, &[0.3, -0.7, 0.9, 0.4]);
}
