//! Variables, rows and their results, and the faults that only data can show.

use auglag::{Model, Status, Target, problem};

use crate::support::{assert_all_close, assert_close, evaluator, refusal};

const INFINITY: f64 = f64::INFINITY;

#[test]
fn the_parts_of_a_variable_come_in_any_order() {
    problem! {
        struct Parts { n: usize }
        var a;
        var b start = 3, <= 2;
        var c[i in 1..=n, j in 2..4], <= INFINITY, start = 10 * i + j, >= -i;
        minimize a + b + c[1, 2];
    }
    let evaluator = evaluator(&Parts { n: 2 });
    assert_eq!(evaluator.start(), [0.0, 2.0, 12.0, 13.0, 22.0, 23.0]);
    assert_eq!(evaluator.bounds()[..3], [(-INFINITY, INFINITY), (-INFINITY, 2.0), (-1.0, INFINITY)]);
}

#[test]
fn a_dual_is_the_effect_of_raising_the_right_side() {
    problem! {
        struct Sides;
        var x[i in 0..6];
        maximize -sum((x[i] - 3)^2 for i in 0..6);
        linear at_most: x[0] <= 1;
        linear reversed: 1 >= x[1];
        equality equal: x[2]^2 == 1 + 2 * x[2]^2 - x[2]^2 - x[2];
        inequality at_least: x[3] >= 4;
        inequality between: 0 <= x[4] <= 2;
        linear downward: 9 >= x[5] + 1 >= 6;
    }
    let duals = Sides.solve().unwrap().duals;
    let found = [duals.at_most, duals.reversed, duals.equal, duals.at_least, duals.between, duals.downward];
    assert_all_close(&found, &[4.0, -4.0, 4.0, -2.0, 2.0, -4.0], 1e-6);
}

#[test]
fn families_are_indexed_as_declared_or_listed_in_loop_order() {
    problem! {
        struct Families { steps: u32 }
        var x[i in 1..=2, j in 3..5];
        var y[i in 0..6];
        minimize sum(x[i, j]^2 for i in 1..=2, j in 3..5) / 2 + sum(y[i]^2 for i in 0..6) / 2;
        linear grid[i in 1..=2, j in 3..5]: x[i, j] == 10 * i + j;
        linear narrow[t in 4..steps]: y[t as usize] == t;
        linear triangle[i in 1..3, j in 0..i if i + j < 3]: y[i] == 7 * i;
        linear signed[k in -(steps as i32 - 5)..0]: y[0] == k;
    }
    let solution = Families { steps: 6 }.solve().unwrap();
    assert_all_close(
        &[solution.vars.x[[2, 3]], solution.duals.grid[[1, 4]], solution.duals.narrow[5]],
        &[23.0, 14.0, 5.0],
        1e-7,
    );
    let lists: [&auglag::List; 2] = [&solution.duals.triangle, &solution.duals.signed];
    assert_all_close(&lists.map(auglag::List::as_slice).concat(), &[7.0, 14.0, -1.0], 1e-7);
}

#[test]
fn empty_sums_products_and_families() {
    problem! {
        struct Empty { n: usize }
        var x;
        var y[i in 0..n];
        minimize (x - sum(y[i] for i in 0..n) - product(y[i] for i in 0..n) - product(y[k] for k in 0..0))^2;
        equality none[i in 0..n]: y[i]^2 == 1;
        linear vacuous: sum(y[i] for i in 0..n) <= 1;
    }
    let solution = Empty { n: 0 }.solve().unwrap();
    assert_close(solution.vars.x, 2.0, 1e-8);
    assert!(solution.vars.y.is_empty() && solution.duals.none.is_empty());
}

#[test]
fn without_an_objective_a_feasible_point_is_found() {
    problem! {
        struct Root;
        var x >= 0, start = 1;
        equality square: x^2 == 2;
    }
    assert_close(Root.solve().unwrap().vars.x, 2f64.sqrt(), 1e-8);
}

#[test]
fn an_infinite_side_is_no_limit() {
    problem! {
        struct Loose { cap: f64 }
        var x;
        var y;
        minimize (x - 3)^2 + y^2;
        inequality right: x^2 <= cap^2;
        linear left: cap >= x;
        linear added: x <= y + cap;
        inequality both: -cap <= x * y <= cap;
    }
    assert_close(Loose { cap: INFINITY }.solve().unwrap().vars.x, 3.0, 1e-8);
}

#[test]
fn affine_rows_in_any_form_are_linear() {
    problem! {
        struct Affine { a: f64 }
        var x[i in 0..3];
        let mean = sum(x[i] for i in 0..3) / 3;
        linear forms: -(x[0] * a - 1) / 2 + sqrt(a) * (3 * mean + if a > 1.0 { x[1]^1 } else { 0 }) == 0 * x[2];
    }
    assert_eq!(evaluator(&Affine { a: 4.0 }).linear_matrix().to_dense().as_slice().unwrap(), [0.0, 4.0, 2.0]);
}

#[test]
fn an_index_out_of_range_is_named_with_its_row() {
    problem! {
        struct Tied { pairs: Vec<(usize, usize)>, first: usize, last: usize, names: Vec<&'static str> }
        var x[i in 0..4];
        var y[i in 1..3, j in 0..2];
        minimize ln(sum(exp(y[i, 0]) for i in 1..=last));
        linear tied[(k, &(a, b)) in pairs.iter().enumerate() if a > 0]: x[a] == x[b];
        equality chain[i in first..4]: x[i - 1]^2 == 1;
        linear named[name in names, &t in &[7]]: x[name.len()] >= t;
    }
    let sound = || Tied { pairs: Vec::new(), first: 1, last: 2, names: Vec::new() };
    for (model, expected) in [
        (Tied { pairs: vec![(0, 0), (1, 9)], ..sound() }, "x[9] in tied[1] is out of range: there is only x[0..4]"),
        (Tied { first: 0, ..sound() }, "x[-1] in chain[0]"),
        (Tied { last: 3, ..sound() }, "y[3, 0] in the objective is out of range: there is only y[1..3, 0..2]"),
        (Tied { last: usize::MAX, ..sound() }, "y[3, 0] in the objective"),
        (Tied { names: vec!["a", "north"], ..sound() }, "x[5] in named[\"north\", 7]"),
    ] {
        let text = refusal(&model);
        assert!(text.contains(expected), "{text}");
    }
}

#[test]
fn bad_numbers_and_ranges_are_named() {
    problem! {
        struct Numbers { upper: f64, coefficient: f64, first: i32, n: usize }
        var x[i in 1..n] >= i, <= upper;
        linear scaled[i in first..1]: coefficient * x[1] <= 5;
    }
    let sound = Numbers { upper: 5.0, coefficient: 1.0, first: 0, n: 3 };
    for (model, expected) in [
        (Numbers { upper: 1.5, ..sound }, "x[2]"),
        (Numbers { upper: f64::NAN, ..sound }, "x[1]"),
        (Numbers { coefficient: INFINITY, ..sound }, "scaled[0]"),
        (Numbers { first: -1, ..sound }, "scaled has the range -1..1"),
        (Numbers { n: usize::MAX, ..sound }, "x has the ranges"),
    ] {
        let text = refusal(&model);
        assert!(text.contains(expected), "{text}");
    }
}

problem! {
    struct Undefined { n: usize }
    var x[i in 0..n] >= -1, <= -1;
    minimize x[0]^2 + sqrt(x[1] * x[2]);
    equality row: x[0] * x[1] + ln(x[3]) + sum(ln(x[i]) for i in 4..n)^2 == 0;
}

#[test]
fn the_undefined_term_is_found_among_those_of_a_row() {
    let (model, mut work) = (Undefined { n: 4 }, Default::default());
    model.describe(&mut work, &mut auglag::Structure::default());
    let mut find = |x: [f64; 5]| model.undefined_term(&mut work, &x);
    assert_eq!(find([1.0; 5]), None);
    assert_eq!(find([1.0, 0.0, 1.0, 1.0, 0.0]), Some((Target::Objective, vec![1, 2])));
    assert_eq!(find([1.0, 0.0, 1.0, -1.0, 0.0]), Some((Target::Row(0), vec![3])));
    assert_eq!(model.solve().unwrap_err().status(), Status::EvaluationError);
}
