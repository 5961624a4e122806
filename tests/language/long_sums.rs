//! Nonlinear functions of sums and products whose length comes from data.

use std::cell::Cell;

use auglag::{Model, Options, Solver, Structure, problem};

use crate::support::{assert_all_close, assert_close, check_derivatives, evaluator, residuals};

/// The number of variables that a model declares, hidden ones included.
fn declared_variables(model: &impl Model) -> usize {
    let mut structure = Structure::default();
    model.describe(&mut Default::default(), &mut structure);
    structure.variable(0.0, 0.0, 0.0)
}

#[test]
fn nested_sums_and_products_have_exact_derivatives() {
    problem! {
        struct Nested { n: usize }
        var x[i in 0..n];
        minimize ln(sum(exp(x[i]) for i in 0..n)) + sum(x[i] for i in 0..n) * sum(i * x[i]^2 + 1 for i in 0..n);
        equality nested: sqrt(sum(sum(x[j] for j in 0..=i)^2 for i in 0..n)) == 0;
        equality products[m in 0..=n]: product(x[i] for i in 0..m) + product(1 + x[i]^2 for i in 0..m) == 0;
        equality both: product(product(x[j] for j in 0..i) + i for i in 0..n if i != 1) == 0;
        equality guarded[i in 0..2]: x[i] * if i > 0 { sum(x[j] for j in i - 1..n) } else { 1 } == 0;
    }
    let (model, x) = (Nested { n: 4 }, [2.0, -1.0, 0.5, 3.0]);
    let expected = [27.5f64.sqrt(), 2.0, 7.0, 8.0, 11.5, 122.0, 0.0, 2.0, -4.5];
    assert_all_close(&residuals(&model, &x), &expected, 1e-15);
    check_derivatives(&model, &x);
    check_derivatives(&model, &[0.7, 0.0, -0.4, 1.1]);
}

#[test]
fn a_sum_is_shared_wherever_its_indices_are_the_same() {
    problem! {
        struct Shared { n: usize, groups: Vec<Vec<usize>> }
        var x[i in 0..n];
        let total = sum(x[i] for i in 0..n);
        let part[r] = sum(x[i] for i in 0..n if i % 2 == r);
        minimize sum((x[i] - sum(x[i] for i in 0..n) / n)^2 for i in 0..n) + total^2;
        equality share[i in 0..n]: x[i] / total + x[i] / part[i % 2] == 0;
        equality inner[i in 0..n, m in 1..3]: x[i] / sum(x[j] for j in 0..m) == 0;
        equality grouped[group in &groups, &i in group]: x[i] / sum(x[j] for j in group) == 0;
    }
    let (model, x) = (Shared { n: 4, groups: vec![vec![0, 2], vec![1]] }, [1.0, 2.0, 3.0, 2.0]);
    assert_eq!(declared_variables(&model), 4 + 1 + 1 + 2 + 2 + 2);
    let expected =
        [0.375, 0.75, 1.125, 0.75, 1.0, 1.0 / 3.0, 2.0, 2.0 / 3.0, 3.0, 1.0, 2.0, 2.0 / 3.0, 0.25, 0.75, 1.0];
    assert_all_close(&residuals(&model, &x), &expected, 1e-15);
    check_derivatives(&model, &x);
}

#[test]
fn literal_ranges_are_written_out_only_while_short() {
    problem! {
        struct Short;
        var x[i in 0..4];
        minimize sqrt(sum(x[i]^2 for i in 0..4)) * product(x[i + j] for i in 0..2, j in 1..=2 if i != j);
    }
    problem! {
        struct Long;
        var x[i in 0..100];
        minimize sum(x[i] for i in 0..100)^2 + sum(x[i] * x[i + 16] for i in 0..16)^2;
    }
    assert_eq!((declared_variables(&Short), declared_variables(&Long)), (4, 102));
    assert_eq!(evaluator(&Short).objective(&[1.0, 2.0, 2.0, 4.0]), 80.0);
    assert_eq!(evaluator(&Long).objective(&[1.0; 100]), 10_256.0);
}

#[test]
fn a_sum_under_a_condition_on_variables_may_be_undefined_in_the_other_branch() {
    problem! {
        struct Gated { n: usize }
        var t;
        var x[i in 0..n];
        minimize if t > 0 { sum(ln(t * x[i]) for i in 0..n)^2 } else { (t + 1)^2 + sum((x[i] + 2)^2 for i in 0..n) };
        inequality compared: sum(if sum(x[j] for j in 0..n) > 0 { x[i] } else { x[i]^2 } for i in 0..n)^2 <= 100;
    }
    let model = Gated { n: 2 };
    assert_close(evaluator(&model).objective(&[1.0, 2.0, 3.0]), 6f64.ln().powi(2), 1e-15);
    assert_eq!(residuals(&model, &[-1.0, 1.0, -2.0]), [-75.0]);
    check_derivatives(&model, &[1.0, 2.0, 3.0]);
    check_derivatives(&model, &[-2.0, 2.0, -3.0]);
    let solution = model.solve().unwrap();
    assert_all_close(&[solution.vars.t, solution.vars.x[0]], &[-1.0, -2.0], 1e-6);
}

#[test]
fn log_sum_exp_of_a_hundred_thousand_variables() {
    problem! {
        struct SoftMax { n: usize }
        var x[i in 0..n], start = sin(i);
        minimize ln(sum(exp(x[i]) for i in 0..n));
        linear centred: sum(x[i] for i in 0..n) == 0;
    }
    assert_close(SoftMax { n: 100_000 }.solve().unwrap().objective, 100_000f64.ln(), 1e-7);
}

#[test]
fn a_norm_of_forty_thousand_variables_as_a_row() {
    problem! {
        struct Ball { n: usize }
        var x[i in 0..n], start = 0.001;
        maximize sum(x[i] for i in 0..n);
        inequality norm: sqrt(sum(x[i]^2 for i in 0..n)) <= 1;
    }
    let solution = Ball { n: 40_000 }.solve().unwrap();
    assert_all_close(&[solution.objective, solution.duals.norm], &[200.0, 200.0], 1e-6);
    assert_eq!(solution.vars.x.len(), 40_000);
}

#[test]
fn linear_least_squares_takes_a_handful_of_iterations() {
    problem! {
        struct LeastSquares { rows: usize, columns: usize }
        var x[j in 0..columns];
        let a[i, j] = cos((i + 1) * (j + 1));
        let b[i] = sum(a[i, j] * j for j in 0..columns);
        minimize sum((sum(a[i, j] * x[j] for j in 0..columns) - b[i])^2 for i in 0..rows);
    }
    let solution = LeastSquares { rows: 200, columns: 20 }.solve().unwrap();
    assert_all_close(solution.vars.x.as_slice(), &(0..20).map(f64::from).collect::<Vec<_>>(), 1e-7);
    assert!(solution.iterations <= 5, "{}", solution.iterations);
}

#[test]
fn a_softmax_fit_to_exact_chances_finds_the_weights_that_gave_them() {
    problem! {
        struct Classes;
        var weight[c in 0..3, j in 0..30];
        let feature[i, j] = cos((i + 1) * (j + 1) * 0.7);
        let odds[i, c] = exp(sum(feature[i, j] * sin(c + j) / 4 for j in 0..30));
        let chance[i, c] = odds[i, c] / (1 + sum(odds[i, k] for k in 0..3));
        let score[i, c] = sum(feature[i, j] * weight[c, j] for j in 0..30);
        minimize sum(
            ln(1 + sum(exp(score[i, c]) for c in 0..3)) - sum(chance[i, c] * score[i, c] for c in 0..3) for i in 0..300
        );
    }
    let weights = Vec::from_iter((0..90).map(|at| f64::from(at / 30 + at % 30).sin() / 4.0));
    assert_all_close(Classes.solve().unwrap().vars.weight.as_slice(), &weights, 1e-7);
}

#[test]
fn a_long_product_follows_a_change_of_its_length() {
    problem! {
        struct Volume { n: usize }
        var x[i in 0..n] >= 0, start = 1 + sin(i) / 10;
        minimize sum(x[i] for i in 0..n);
        inequality volume: product(x[i] for i in 0..n) >= 2;
    }
    let mut solver = Solver::new(Volume { n: 50 }, Options::default()).unwrap();
    assert_close(solver.solve().unwrap().objective, 50.0 * 2f64.powf(1.0 / 50.0), 1e-7);
    solver.update(|model| model.n = 7).unwrap();
    assert_close(solver.solve().unwrap().objective, 7.0 * 2f64.powf(1.0 / 7.0), 1e-7);
}

#[test]
fn a_steep_function_of_an_empty_sum_is_a_constant() {
    problem! {
        struct Groups { groups: Vec<Vec<usize>> }
        var x[i in 0..2], start = 1;
        let norm[g] = sqrt(sum(x[i]^2 for i in &groups[g]));
        minimize sum(norm[g] for g in 0..groups.len()) + (x[0] - 3)^2 + (x[1] - 4)^2;
        inequality short[g in 0..groups.len()]: norm[g] <= 10;
    }
    let solution = Groups { groups: vec![vec![], vec![0, 1]] }.solve().unwrap();
    assert_all_close(solution.vars.x.as_slice(), &[2.7, 3.6], 1e-7);
}

#[test]
fn a_failure_inside_a_long_sum_is_told_in_the_models_names() {
    problem! {
        struct Negative { n: usize }
        var x[i in 0..n] >= -2, <= -1;
        inequality logs: sum(ln(x[i]) for i in 2..n)^2 <= 1;
    }
    let text = Negative { n: 3 }.solve().unwrap_err().to_string();
    assert!(text.contains("logs") && text.contains("x[2]") && !text.contains("x[3]"), "{text}");
}

#[test]
fn a_sum_of_data_that_does_not_change_in_a_loop_is_computed_once() {
    fn counted(calls: &Cell<usize>) -> f64 {
        calls.replace(calls.get() + 1) as f64
    }
    problem! {
        struct Shares { n: usize, calls: Cell<usize> }
        var x[i in 0..n];
        linear share[i in 0..n]: x[i] == i / sum(counted(calls) for _ in 0..n);
    }
    let model = Shares { n: 4, calls: Cell::new(0) };
    assert_all_close(&residuals(&model, &[1.0; 4]), &[1.0, 5.0 / 6.0, 4.0 / 6.0, 0.5], 1e-15);
    assert_eq!(model.calls.get(), 4);
}
