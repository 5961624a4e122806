//! What a status promises.

use auglag::{FindingKind, Options, Solver, Status, problem};

use crate::{assert_close, ends, model, reaches};

#[test]
fn a_model_with_a_feasible_start_is_never_infeasible() {
    // The only feasible point is the start, and no multipliers exist there.
    let model = model! {
        var x, start = 1; var y;
        minimize 1e6 * y;
        inequality left: x^2 + y^2 <= 1;
        inequality right: (x - 2)^2 + y^2 <= 1;
        equality both: (x - 1)^4 + y^4 == 0;
    };
    let mut solver = Solver::new(model, Options::default().max_iterations(500)).unwrap();
    // The least breach is worth much, so no point short of the exact one is an answer.
    let error = solver.solve().map(|_| ()).unwrap_err();
    assert!(error.status() == Status::IterationLimit && error.to_string().contains("could still gain"), "{error}");
    let last = &solver.solution().vars;
    assert!((last.x - 1.0).abs() < 1e-5 && last.y.abs() < 1e-3, "{last:?}");
}

#[test]
fn linear_rows_that_clash_are_proved_to_whatever_the_objective() {
    macro_rules! clashes {
        ($($objective:tt)*) => {{
            let model = model! {
                var x; var y; var z;
                minimize $($objective)*;
                linear first: x + y >= 3;
                linear second: y + z <= 1;
                linear third: x - z <= 1;
            };
            let error = auglag::solve(&model).map(|solution| solution.objective).unwrap_err();
            assert_eq!(error.status(), Status::Infeasible);
            assert!(error.to_string().contains("proved"), "{error}");
        }};
    }
    clashes!(x);
    clashes!(1e12 * (x ^ 2 + y ^ 2 + z ^ 2));
    clashes!(-exp(x) - y ^ 4);
    clashes!(1e-12 * sin(x * y * z));
}

#[test]
fn a_solve_that_cannot_move_ends_soon() {
    // The slope jumps at 1, where no rewriting can see it.
    let model = model! { var x, start = 1; minimize if x > 1 { 3 * (x - 1) } else { 2 * (1 - x) }; };
    let mut solver = Solver::new(model, Options::default().max_iterations(1000)).unwrap();
    assert_eq!(solver.solve().map(|solution| solution.objective).unwrap_err().status(), Status::Stalled);
}

#[test]
fn a_gentle_slope_is_no_answer() {
    ends(Status::Unbounded, model! { var x, start = 1; var y; minimize (y - 1)^2 - 1e-9 * x; });
}

#[test]
fn the_room_of_many_rows_does_not_move_the_answer() {
    // The convex curve nearest to a concave one is a line. The multipliers add up to about 1e9.
    let model = model! {
        var x[k in 0..2001];
        minimize sum((x[k] + (k / 1000.0 - 1)^2)^2 for k in 0..2001);
        linear convex[k in 1..2000]: x[k - 1] - 2 * x[k] + x[k + 1] >= 0;
    };
    let squares = || (0..2001).map(|k| (f64::from(k) / 1000.0 - 1.0).powi(2));
    let mean = squares().sum::<f64>() / 2001.0;
    assert_close(auglag::solve(&model).unwrap().objective, squares().map(|y| (y - mean).powi(2)).sum(), 1e-6);
}

#[test]
fn a_huge_bound_changes_no_answer() {
    reaches(8.0, model! { var x >= -5, <= 1e20; maximize 4 * x; inequality cap: x <= 2; });
    reaches(
        -1.0,
        model! { var x >= -1e15, <= 1e15; var y >= -1e12, <= 3; minimize x^2 - y; inequality r: -1e20 <= y - x <= 0.5 * 1e20; linear s: y <= 1; },
    );
    reaches(1e15, model! { var x >= 0, <= 1e15; maximize x; });
}

#[test]
fn rounding_far_out_hides_no_conflict() {
    let model = model! { var x >= 1; var y; var z <= 0; maximize z; inequality a: y - 2 * x >= -4; inequality b: 2 * y - 4 * x <= -9; };
    assert!(auglag::solve(&model).unwrap_err().is_proved());
}

#[test]
fn rows_that_meet_far_away_are_not_proved_to_clash() {
    let model =
        model! { var x >= 0; var y >= 0; minimize x + y; linear a: x - y == 2; linear b: x - (1 + 1e-7) * y == 0; };
    assert_close(auglag::solve(&model).unwrap().vars.y, 2e7, 1e-6);
}

#[test]
fn a_target_out_of_reach_is_proved_to_be() {
    problem! {
        struct Brake { n: usize }
        var place[k in 0..=n];
        var speed[k in 0..=n];
        var push[k in 0..n] >= -1, <= 1;
        minimize sum(push[k]^2 for k in 0..n);
        linear from: place[0] == 30;
        linear to: place[n] == 0;
        linear rests[k in [0, n]]: speed[k] == 0;
        linear moves[k in 0..n]: place[k + 1] == place[k] + 0.2 * speed[k];
        linear gains[k in 0..n]: speed[k + 1] == speed[k] + 0.2 * push[k];
    }
    assert!((3..40).all(|n| Brake { n }.solve().unwrap_err().is_proved()));
}

#[test]
fn a_state_that_rounding_left_past_its_bound_is_no_conflict() {
    let model = model! {
        var level[k in 0..2] >= 0, <= 2; var flow;
        minimize flow^2;
        linear now: level[0] == 2 + 1e-9;
        linear next: level[1] == level[0] + flow - 0.5;
    };
    assert_close(auglag::solve(&model).unwrap().vars.level[1], 1.5, 1e-6);
}

#[test]
fn a_limit_that_rounding_left_of_zero_is_no_conflict() {
    let model = model! {
        var shut[k in 0..2] >= 0, <= 0; var x;
        minimize (x - 1)^2 + 1;
        linear balance: shut[0] - shut[1] == 2e-16;
    };
    reaches(1.0, model);
}

#[test]
fn a_narrow_miss_is_blamed_only_if_it_breaks_its_row() {
    let steep = model! { var x >= 1e-7; minimize x^2; linear shut: 1e6 * x <= 0; };
    assert!(auglag::solve(&steep).unwrap_err().is_proved());
    let held_at_a_corner = model! {
        var level <= 2; var x, start = 2;
        minimize (x - 1)^2 + 4 * if x < 0 { -x } else { x };
        linear now: level == 2 + 1e-12;
    };
    assert_eq!(auglag::solve(&held_at_a_corner).unwrap_err().status(), Status::Stalled);
}

#[test]
fn a_concave_corner_is_no_answer() {
    reaches(-1.0, model! { var x >= -4, <= 4; minimize x^2 - 2 * max(0, x); });
    reaches(-8.0, model! { var x >= -4, <= 4; minimize x - abs(x); });
}

#[test]
fn a_max_of_no_terms_is_no_number() {
    problem! { struct Best { offers: Vec<f64> } var x; maximize max(offer - x^2 for offer in &offers); }
    ends(Status::EvaluationError, Best { offers: Vec::new() });
}

#[test]
fn a_small_objective_is_solved_to_its_own_size() {
    problem! {
        struct Small { unit: f64 }
        var x >= 0; var y <= 0;
        minimize unit * ((x + y - 1)^2 + (x - 3)^2 + 20 * x);
    }
    for unit in (0..14).map(|k| 0.1f64.powi(k)) {
        assert_close(Small { unit }.solve().unwrap().objective / unit, 10.0, 1e-5);
    }
}

#[test]
fn an_unbounded_set_of_optima_gives_a_point_of_moderate_size() {
    let model = model! { var x; var y; var z >= 0; minimize x - y + z; inequality a: x - y >= 2; inequality b: 3 * x - 3 * y + z <= 9; };
    let answer = auglag::solve(&model).unwrap();
    assert!((answer.objective - 2.0).abs() < 1e-6 && answer.vars.x.abs() < 1e6, "{answer}");
}

#[test]
fn a_kink_that_cannot_be_rewritten_is_named_soon() {
    let model = model! {
        var power[k in 0..4] >= -1, <= 1;
        var charge[k in 0..=4] >= 0, <= 3;
        minimize sum([30.0, 31.0, 45.0, 32.0][k] * power[k] for k in 0..4);
        linear ends[k in [0, 4]]: charge[k] == 1;
        equality stores[k in 0..4]: charge[k + 1] == charge[k] + if power[k] > 0 { 0.9 * power[k] } else { power[k] / 0.9 };
    };
    let error = Solver::new(model, Options::default().max_iterations(500)).unwrap().solve().map(|_| ()).unwrap_err();
    assert_eq!((error.status(), error.findings()[0].kind), (Status::Stalled, FindingKind::Kink), "{error}");
}

#[test]
fn a_feasible_start_on_a_bound_refutes_a_conflict() {
    // The row holds only at x = 0, and from just inside that bound the violation falls towards x = 3.
    let model = model! {
        var x >= 0, <= 10; var y;
        minimize y^2;
        inequality edge: tanh(1e4 * x) * (1 + (x - 3)^2 + y^2) <= 0;
    };
    ends(Status::Stalled, model);
}

#[test]
fn a_row_that_held_in_the_scales_of_a_steep_start_is_not_called_a_conflict() {
    // It holds in a narrow well at x = −90, which no step finds.
    let model = model! {
        var x, start = 1e5; var y;
        minimize y^2;
        inequality well: x^4 + y^2 + 1 - 2e8 * exp(-(x + 90)^2) <= 0;
    };
    ends(Status::Stalled, model);
}

#[test]
fn a_plateau_is_no_answer_although_the_start_is_worse() {
    problem! {
        struct Decay { period: f64 }
        var size >= 0, start = 1; var rate >= 0; var floor >= 0;
        minimize sum((size * exp(-rate * period * t) + floor - 2 * exp(-0.3 * t) - 0.1 - 0.01 * sin(7 * t))^2 for t in 0..20);
    }
    // The margin from the bound puts the rate where all but the first sample are lost, and f is 3.2.
    for period in [1e3, 1e4, 1e5] {
        match (Decay { period }).solve() {
            Ok(solution) => assert_close(solution.vars.rate * period, 0.3, 1e-2),
            Err(error) => assert!(error.to_string().contains("has gone flat"), "{error}"),
        }
    }
}
