//! Vectors in calls and in rows, and `let`s that hold a function's result.

use std::sync::atomic::{AtomicUsize, Ordering};

use auglag::{Options, Solver, problem};

use crate::support::{Number, assert_all_close, assert_close, check_derivatives, evaluator, refusal, residuals};

fn step<D: Number>([angle, rate]: [D; 2], [torque]: [D; 1], period: f64) -> [D; 2] {
    [angle + rate * period, rate + (torque - angle.sin()) * period]
}

fn squares<D: Number>(x: &[D]) -> D {
    x.iter().map(|&x| x * x).sum()
}

fn running_products<D: Number>(x: &[D]) -> Vec<D> {
    (1..=x.len()).map(|end| x[..end].iter().copied().product()).collect()
}

struct Pose<D> {
    at: [D; 2],
    turn: (D, Vec<[D; 2]>),
}

fn pose<D: Number>([a, b]: [D; 2]) -> Pose<D> {
    Pose { at: [a.cos() * b, a.sin() * b], turn: (a * b, vec![[a, b], [a.exp(), b.ln()]]) }
}

/// It counts the runs of a function.
#[derive(Default)]
struct Counter(AtomicUsize);

impl Counter {
    fn pass<T>(&self, value: T) -> T {
        self.0.fetch_add(1, Ordering::Relaxed);
        value
    }

    fn take(&self) -> usize {
        self.0.swap(0, Ordering::Relaxed)
    }
}

fn point(length: usize) -> Vec<f64> {
    (0..length).map(|i| 1.2 + (i as f64).sin()).collect()
}

#[test]
fn each_form_of_a_vector_reaches_a_function() {
    problem! {
        struct Model { n: usize }
        var x[k in 1..=2, i in 0..n];
        var y[i in 3..5];
        equality all: squares(&y[..]) == 0;
        equality row[k in 1..=2]: squares(&x[k, ..]) == 0;
        equality column: step(x[.., 1], x[2, 2..], 0.5)[1] == 0;
        equality part: squares(&x[1, 1..=2]) * squares(&x[2, ..n - 1]) == 0;
        equality clauses: squares(&[x[k, i] * y[3] - i for k in 1..=2, i in 0..n if i != k]) == 0;
        equality repeated: step([y[4]; 2], [1.5 for _ in 0..1], 1.0)[1] + step([y[3], 2], [y[3]], 1.0)[0] == 0;
        equality method: y[..].iter().copied().reduce(|a, b| a * b).unwrap() == 0;
    }
    let (model, x) = (Model { n: 3 }, [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 0.5, 2.0]);
    let expected = [4.25, 14.0, 77.0, 8.0 - 2f64.sin() / 2.0, 13.0 * 41.0, 6.75, 6.0 - 2f64.sin(), 1.0];
    assert_all_close(&residuals(&model, &x), &expected, 1e-15);
    check_derivatives(&model, &x);
}

#[test]
fn a_let_holds_any_result() {
    fn reach<D: Number>(pose: &Pose<D>, scale: D) -> D {
        pose.at[0] * pose.turn.0 * scale
    }
    problem! {
        struct Model;
        var q[k in 0..2, i in 0..2];
        let arm[k] = pose(q[k, ..]);
        let first = arm[0];
        let entry[k, i] = arm[k].turn.1[i];
        let next = step(first.at, [q[1, 0]], 0.5);
        let after = step(next, [next[0] * 2], 0.5);
        minimize sum(arm[k].at[i]^2 for k in 0..2, i in 0..2);
        equality nested: first.turn.1[1][0] + entry[1, 1][1] == 0;
        equality handed: reach(&arm[1], q[0, 1]) + squares(&entry[0, 0]) == 0;
        equality chained: after[0] == 0;
    }
    let x = [0.0, 2.0, 0.5, 3.0];
    let expected = [1.0 + 3f64.ln(), 9.0 * 0.5f64.cos() + 4.0, 2.0 + (0.5 - 2f64.sin()) / 4.0];
    assert_all_close(&residuals(&Model, &x), &expected, 1e-15);
    assert_close(evaluator(&Model).objective(&x), 13.0, 1e-15);
    check_derivatives(&Model, &x);
}

#[test]
fn a_let_holds_a_result_of_data_too() {
    fn goal(k: usize) -> [f64; 2] {
        [k as f64, 2.0]
    }
    problem! {
        struct Model { n: usize }
        var x[k in 0..2, i in 0..2];
        let aim[k] = goal(k);
        let table = Vec::from([goal(1), goal(n)]);
        let half = usize::midpoint(n, 0);
        linear there[k in 0..2]: x[k, ..] == aim[k];
        linear single: x[0, 0] == table[1][0] + aim[3][0] + half / 4;
    }
    assert_eq!(residuals(&Model { n: 4 }, &[0.0; 4]), [0.0, -2.0, -1.0, -2.0, -7.5]);
}

#[test]
fn a_vector_of_rows_takes_each_kind_of_other_side() {
    problem! {
        struct Model { now: [f64; 2], caps: Vec<i32>, is_on: bool }
        var x[k in 0..2, i in 0..2];
        var y;
        let next[k] = step(x[k, ..], [y], 1.0);
        linear array: x[0, ..] == now;
        linear slice: &caps[1..] >= x[.., 1];
        linear number: x[1, ..] <= 2 * y + 1;
        linear literal: x[1, ..] == [1, 0.5];
        linear both: [x[0, i] + i for i in 0..2] == x[1, ..];
        linear between: [-1, -2] <= x[0, ..] <= [cap + 2 for cap in &caps if *cap > 0];
        linear off if is_on: x[0, ..] == 0;
        equality call: step(x[0, ..], [y], 1.0) == x[1, ..];
        inequality held[k in 1..2]: x[k, ..] >= next[k - 1];
        inequality list[k in [1]]: [y, x[k, 0]] <= running_products(&x[k, ..]);
        inequality bent: x[0, ..] <= y^2;
        inequality scalar: x[0, ..] <= squares(&x[1, ..]);
    }
    let (model, x) = (Model { now: [0.5, 1.0], caps: vec![0, 5, 6], is_on: false }, [0.0, 2.0, 3.0, 4.0, 5.0]);
    let mut evaluator = evaluator(&model);
    let expected = [
        [-0.5, 1.0],
        [3.0, 2.0],
        [-8.0, -7.0],
        [2.0, 3.5],
        [-3.0, -1.0],
        [0.0, 2.0],
        [0.0, 0.0],
        [-1.0, 3.0],
        [1.0, -3.0],
        [2.0, -9.0],
        [-25.0, -23.0],
        [-25.0, -23.0],
    ];
    assert_eq!(evaluator.rows(&x), expected.as_flattened());
    assert_eq!(evaluator.limits()[10..13], [(-1.0, 7.0), (-2.0, 8.0), (f64::NEG_INFINITY, f64::INFINITY)]);
    check_derivatives(&model, &x);
}

#[test]
fn the_results_of_a_vector_of_rows_have_one_more_index() {
    problem! {
        struct Model;
        var x[k in 1..3, i in 5..8];
        minimize sum(k * i * x[k, i] for k in 1..3, i in 5..8);
        linear floor[k in 1..2]: x[k, ..] >= 1;
        linear listed[k in [2]]: x[k, 6..] >= 1;
        linear single: x[2, ..6] >= 1;
    }
    let duals = Model.solve().unwrap().duals;
    assert_all_close(
        &[duals.floor[[1, 2]], duals.listed.get((2, 1)).unwrap(), duals.single[0]],
        &[7.0, 14.0, 10.0],
        1e-6,
    );
}

#[test]
fn a_wrong_length_is_refused_with_both_lengths() {
    problem! {
        struct Model { lengths: [usize; 5], data: Vec<f64> }
        var x[i in 0..9];
        equality called[k in 4..5]: step(x[..lengths[0]], [x[k]], 1.0)[0] == 0;
        equality result: x[..2] == running_products(&x[..lengths[1]]);
        linear given: x[..lengths[2]] == data;
        linear ragged[k in 0..2]: x[..2 + k * lengths[3]] == 0;
        linear outside: x[1..lengths[4]] <= 1;
    }
    let refused = |lengths| refusal(&Model { lengths, data: vec![0.0; 3] });
    for (lengths, text) in [
        ([3, 2, 3, 0, 9], "in called[4], `step` takes an array of length 2, but `x[..lengths[0]]` has length 3"),
        ([2, 4, 3, 0, 9], "`running_products(&x[..lengths[1]])` has length 4, but the vector beside it has length 2"),
        ([2, 2, 5, 0, 9], "in given, `data` has length 3, but the vector beside it has length 5"),
        ([2, 2, 3, 1, 9], "the vectors of ragged have the lengths 2 and 3"),
        ([2, 2, 3, 0, 10], "a vector of x over 1..10 is out of range: there is only x[0..9]"),
        ([2, 2, 3, 0, 0], "a vector of x over 1..0 runs backwards"),
    ] {
        assert!(refused(lengths).contains(text), "{}", refused(lengths));
    }
}

#[test]
fn one_call_serves_all_its_outputs_in_every_spelling() {
    problem! {
        struct Model { runs: Counter }
        var x[k in 0..=3, i in 0..2];
        var y[k in 0..3];
        let next[k] = runs.pass(step(x[k, ..], y[k..=k], 0.1));
        let element[k, i] = runs.pass(step([x[k, 0], x[k, 1]], [y[k]], 0.3))[i];
        minimize sum(next[k][0]^2 + squares(&next[k]) + element[k, 0] * element[k, 1] for k in 0..3) + sum(y[k]^2 for k in 0..3);
        equality held[k in 0..3]: x[k + 1, ..] == next[k];
        inequality released[k in 0..3, i in 0..2]: runs.pass(step([x[k, 0], x[k, 1]], [y[k]], 0.2))[i] <= 1;
        inequality again[k in 0..3]: runs.pass(step([x[k, 0], x[k, 1]], [y[k]], 0.2))[0] >= -1;
    }
    let model = Model { runs: Counter::default() };
    model.solve().unwrap();
    assert_eq!(model.runs.take(), 9);
    check_derivatives(&model, &point(11));
}

#[test]
fn a_record_has_only_the_entries_that_can_be_nonzero() {
    problem! {
        struct Model { n: usize }
        var x[i in 0..n], start = 1;
        minimize squares(&x[..]) + (squares(&[x[i] - i / n for i in 0..n]) - 1)^2;
    }
    problem! {
        struct Separable { n: usize }
        var x[i in 0..n];
        minimize squares(&x[..]);
    }
    assert_eq!(evaluator(&Separable { n: 500 }).hessian(&point(500), 1.0, &[]).nnz(), 500);
    check_derivatives(&Model { n: 30 }, &point(30).iter().map(|x| x / 9.0).collect::<Vec<_>>());
    // A dense Hessian would have 200 million entries. The answer is c i / n, where 2 (1 − c) ((1 − c)² s − 1) = c.
    let (n, mut share) = (20_000, 0.99f64);
    let size: f64 = (0..n).map(|i| (i as f64 / n as f64).powi(2)).sum();
    for _ in 0..100 {
        share = 1.0 - ((share + 2.0 * (1.0 - share)) / (2.0 * size)).cbrt();
    }
    assert_close(Model { n }.solve().unwrap().vars.x[n / 2], share / 2.0, 1e-6);
}

#[test]
fn many_calls_that_take_one_result_stay_sparse() {
    fn larger<D: Number>(a: D, b: D) -> D {
        if a > b { a * a } else { b * b }
    }
    problem! {
        struct Model { n: usize }
        var x;
        var y[i in 0..n];
        let level = squares(&[x]);
        minimize sum(larger(level, y[i]) for i in 0..n);
    }
    assert!(evaluator(&Model { n: 1000 }).hessian(&point(1001), 1.0, &[]).nnz() < 30_000);
    check_derivatives(&Model { n: 60 }, &point(61));
}

#[test]
fn new_data_is_seen_and_a_warm_step_allocates_nothing() {
    problem! {
        #[derive(Clone)]
        struct Swing { now: [f64; 2], period: f64 }
        var x[k in 0..=10, i in 0..2];
        var u[k in 0..10] >= -1, <= 1;
        let next[k] = step(x[k, ..], u[k..=k], period);
        minimize sum(squares(&next[k]) + u[k]^2 for k in 0..10);
        linear first: x[0, ..] == now;
        linear near[k in 1..=10]: [-9; 2] <= x[k, ..] <= [now[i] + k for i in 0..2];
        equality moves[k in 0..10]: x[k + 1, ..] == next[k];
    }
    let mut solver = Solver::new(Swing { now: [0.5, 0.0], period: 1.0 }, Options::default()).unwrap();
    solver.solve().unwrap();
    let changed = Swing { now: [0.4, 0.1], period: 0.25 };
    let allocations = allocation_counter::measure(|| {
        solver.update(|model| *model = changed.clone()).unwrap();
        solver.resolve().unwrap();
    });
    assert_eq!(allocations.count_total, 0);
    let objective = |period| Swing { period, ..changed }.solve().unwrap().objective;
    assert_close(solver.solution().objective, objective(0.25), 1e-7);
    let slope = solver.sensitivity(|model, t| model.period += t).unwrap().objective;
    assert_close(slope, (objective(0.251) - objective(0.249)) / 0.002, 1e-4);
}

#[test]
fn a_number_that_only_an_untaken_branch_reads_may_be_undefined() {
    problem! {
        struct Model;
        var x[i in 0..2];
        let inner[i] = squares(&[ln(x[i]), x[0]]);
        minimize sum(if x[i] > 0 { inner[i] * step([x[i], inner[i]], [x[0]], 1.0)[1] } else { x[i]^2 } for i in 0..2);
    }
    assert_eq!(evaluator(&Model).objective(&[1.0, -2.0]), 6.0 - 1f64.sin());
    check_derivatives(&Model, &[1.5, -2.0]);
}

#[test]
fn an_undefined_function_is_reported_with_its_row_and_variables() {
    problem! {
        struct Model;
        var x[i in 0..4] <= 1, start = -1;
        equality fine: squares(&x[..2]) == 1;
        equality broken: pose([x[2], 2 * x[3] - 9]).turn.1[1][1]^2 == 1;
    }
    let error = Model.solve().unwrap_err();
    let names: Vec<&str> = error.findings().iter().map(|finding| finding.name.as_str()).collect();
    assert_eq!(names, ["broken", "x[2]", "x[3]"], "{error}");
}

#[test]
fn calls_mix_with_keys_data_conditions_and_kinks() {
    problem! {
        struct Model { towns: Vec<String>, scale: Option<f64> }
        var size[town in &towns] >= 0.5, start = 2;
        var x[i in 0..2], start = 1;
        let site[town] = pose([x[0], size[town]]);
        let next = step(x[..], [x[1]], 1.0);
        minimize sum(squares(&site[town].at) for town in &towns)
            + max(abs(next[i] - 1) for i in 0..2)
            + if let Some(scale) = scale { step(x[..], [x[0]], scale)[0]^2 } else { site["Rome"].turn.0 };
    }
    fn is_shared<T: Send + Sync>(_: &T) {}
    let model = Model { towns: vec!["Rome".into(), "Pisa".into()], scale: Some(0.0) };
    check_derivatives(&model, &point(4));
    let mut solver = Solver::new(model, Options::default()).unwrap();
    is_shared(&solver);
    let solution = solver.solve().unwrap();
    // Both errors are equal at the answer, where x₁ = (2 − x₀ + sin x₀) / 3.
    let cost = |a: f64| 0.5 + (1.0 - a - (2.0 - a + a.sin()) / 3.0).abs() + a * a;
    assert_close(solution.objective, (0..10_000).map(|i| cost(f64::from(i) / 1e4)).fold(9.0, f64::min), 1e-4);
}

#[test]
fn the_calls_of_one_record_may_cease_to_share_their_data() {
    fn wave<D: Number>(x: D, rate: f64) -> D {
        (x * rate).cos().exp()
    }
    problem! {
        struct Waves { rates: [f64; 11] }
        var x[i in 0..11], start = 1;
        minimize sum(wave(x[i], rates[i]) for i in 0..11);
    }
    let mut solver = Solver::new(Waves { rates: [3.0; 11] }, Options::default()).unwrap();
    for last in [3.0, 3.3, 3.0] {
        solver.update(|model| model.rates[10] = last).unwrap();
        let troughs = solver.model().rates.map(|rate| std::f64::consts::PI / rate);
        assert_all_close(solver.solve().unwrap().vars.x.as_slice(), &troughs, 1e-7);
    }
}
