//! `sensitivity`, against closed forms.

use auglag::{Options, Solver, Status, problem};

use crate::{assert_close, solved};

problem! {
    /// The answer is x = r a / |a|, with the objective r |a| and the dual |a| / (2r).
    #[derive(Clone)]
    struct Ball { a: Vec<f64>, radius: f64 }
    var x[i in 0..a.len()];
    maximize sum(a[i] * x[i] for i in 0..a.len());
    inequality ball: sum(x[i]^2 for i in 0..a.len()) <= radius^2;
}

#[test]
fn follows_a_limit_and_a_coefficient() {
    let mut solver = solved(Ball { a: vec![3.0, 4.0], radius: 2.0 });
    let slope = solver.sensitivity(|model, t| model.radius += t).unwrap();
    for (found, expected) in
        [(slope.objective, 5.0), (slope.vars.x[0], 0.6), (slope.vars.x[1], 0.8), (slope.duals.ball, -0.625)]
    {
        assert_close(found, expected, 1e-7);
    }
    let slope = solver.sensitivity(|model, t| model.a[0] += t).unwrap();
    for (found, expected) in
        [(slope.objective, 1.2), (slope.vars.x[0], 0.256), (slope.vars.x[1], -0.192), (slope.duals.ball, 0.15)]
    {
        assert_close(found, expected, 1e-7);
    }
    assert_eq!((solver.model().radius, solver.model().a[0]), (2.0, 3.0));
    assert_eq!(solver.sensitivity(|_, _| {}).unwrap().objective, 0.0);
}

#[test]
fn an_edit_of_the_next_start_leaves_the_answer_to_analyse() {
    let mut solver = solved(Ball { a: vec![3.0, 4.0], radius: 2.0 });
    solver.warm_start(|point| point.vars.x[0] = -7.0);
    assert_close(solver.sensitivity(|model, t| model.radius += t).unwrap().vars.x[0], 0.6, 1e-7);
    assert_eq!(solver.certify().second_order, auglag::SecondOrder::Holds);
    assert_close(solver.resolve().unwrap().objective, 10.0, 1e-7);
}

#[test]
fn copes_with_data_of_any_scale() {
    problem! {
        #[derive(Clone)]
        struct Scaled { p: f64, unit: f64 }
        var x;
        minimize (x - sqrt(p / unit))^2;
    }
    for unit in [1e-9, 1e-4, 1.0, 1e6] {
        let slope = solved(Scaled { p: 4.0 * unit, unit }).sensitivity(|model, t| model.p += t).unwrap();
        assert_close(slope.vars.x * unit, 0.25, 1e-6);
    }
}

#[test]
fn follows_bounds_fixed_variables_and_rows_of_one_variable() {
    problem! {
        /// x = cap, p = pin / gain, y = x + p.
        #[derive(Clone)]
        struct Held { cap: f64, pin: f64, gain: f64 }
        var x <= cap;
        var y;
        var p;
        minimize (x - 9)^2 + (y - x - p)^2 + p * x;
        linear fix: gain * p == pin;
    }
    let mut solver = solved(Held { cap: 2.0, pin: 6.0, gain: 2.0 });
    let slope = solver.sensitivity(|model, t| model.cap += t).unwrap();
    for (found, expected) in
        [(slope.objective, -11.0), (slope.vars.y, 1.0), (slope.bound_duals.x, 2.0), (slope.duals.fix, 0.5)]
    {
        assert_close(found, expected, 1e-7);
    }
    let slope = solver.sensitivity(|model, t| model.gain += t).unwrap();
    for (found, expected) in
        [(slope.objective, -3.0), (slope.vars.y, -1.5), (slope.bound_duals.x, -1.5), (slope.duals.fix, -0.5)]
    {
        assert_close(found, expected, 1e-7);
    }
}

#[test]
fn sees_through_functions_of_long_sums() {
    problem! {
        #[derive(Clone)]
        struct Norm { a: Vec<f64>, radius: f64 }
        var x[i in 0..a.len()], start = 0.1;
        maximize sum(a[i] * x[i] for i in 0..a.len());
        inequality ball: sqrt(sum(x[i]^2 for i in 0..a.len())) <= radius;
    }
    let slope = solved(Norm { a: vec![3.0, 4.0], radius: 2.0 }).sensitivity(|model, t| model.a[0] += t).unwrap();
    for (found, expected) in
        [(slope.objective, 1.2), (slope.vars.x[0], 0.256), (slope.vars.x[1], -0.192), (slope.duals.ball, 0.6)]
    {
        assert_close(found, expected, 1e-7);
    }
}

#[test]
fn says_where_there_is_no_derivative() {
    problem! {
        #[derive(Clone)]
        struct Edge { a: f64, b: f64, copies: usize }
        var x >= 0, start = 1;
        var y;
        var z;
        minimize (x - a)^2 + y^2 + z^2;
        equality tie[_copy in 0..copies]: y + z == b;
    }
    let refusal = |solver: &mut Solver<Edge>, change: fn(&mut Edge, f64)| {
        let error = solver.sensitivity(change).unwrap_err();
        assert_eq!(error.status(), Status::NoDerivative);
        error.to_string()
    };
    let edge = Edge { a: 0.0, b: 1.0, copies: 1 };
    let mut solver = Solver::new(edge.clone(), Options::default()).unwrap();
    assert!(refusal(&mut solver, |model, t| model.b += t).contains("not been solved"));
    solver.solve().unwrap();
    assert!(refusal(&mut solver, |model, t| model.a += t).contains("the lower bound of x"));
    assert!(refusal(&mut solver, |model, t| model.b += t.abs()).contains("not smooth"));
    assert!(refusal(&mut solver, |model, t| model.copies += usize::from(t > 0.0)).contains("structure"));
    // The weak bound has no part in this change.
    assert_close(solver.sensitivity(|model, t| model.b += t).unwrap().vars.y, 0.5, 1e-7);
    assert!(refusal(&mut solved(Edge { copies: 2, ..edge }), |model, t| model.b += t).contains("tie[0], tie[1]"));
}

#[test]
fn a_small_curvature_is_not_flat_unless_the_solution_is_singular() {
    problem! {
        #[derive(Clone)]
        struct Drift { seen: Vec<f64> }
        var level;
        var drift;
        minimize sum((level + drift * (1.7e9 + 3600 * i) - seen[i])^2 for i in 0..25);
    }
    let mut solver = solved(Drift { seen: (0..25).map(|i| f64::from(i).sin()).collect() });
    let slope = solver.sensitivity(|model, t| model.seen[24] += t).unwrap().vars.drift;
    assert_close(slope * 3600.0 * 1300.0 / 12.0, 1.0, 1e-3);
    let mut solver = solved(crate::model! { var x, start = 1; minimize x^4; });
    assert!(solver.sensitivity(|_, _| ()).unwrap_err().to_string().contains("flat"));
}

#[test]
fn a_small_value_is_not_an_active_bound() {
    problem! {
        #[derive(Clone)]
        struct Trace { share: f64 }
        var main >= 0, start = 1;
        var trace >= 0, start = 1;
        minimize (main - 1)^2;
        linear tied: trace == main - 1 + share;
    }
    let slope = solved(Trace { share: 1e-10 }).sensitivity(|model, t| model.share += t).unwrap();
    assert_close(slope.vars.trace, 1.0, 1e-6);
}

#[test]
fn a_measured_state_moves_the_plan_through_its_functions() {
    problem! {
        #[derive(Clone)]
        struct Plan { now: f64 }
        var x[k in 0..=20];
        var u[k in 0..20];
        minimize sum(u[..]^2) + sum(x[..]^2)^2;
        linear first: x[0] == now;
        equality moves: x[1..] == x[..20] + 0.1 * sin(x[..20]) * (1 + u[..]) + u[..];
    }
    let slope = solved(Plan { now: 0.7 }).sensitivity(|model, t| model.now += t).unwrap();
    let [ahead, behind] = [0.7001, 0.6999].map(|now| Plan { now }.solve().unwrap());
    assert_close(slope.objective, (ahead.objective - behind.objective) / 2e-4, 1e-5);
    assert_close(slope.vars.u[0], (ahead.vars.u[0] - behind.vars.u[0]) / 2e-4, 1e-4);
    assert_close(slope.duals.first, (ahead.duals.first - behind.duals.first) / 2e-4, 1e-4);
}
