//! What a status promises.

use auglag::{Options, Solver, Status};

use crate::{assert_close, ends, model};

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
    assert_ne!(auglag::solve(&model).map_or_else(|error| error.status(), |answer| answer.status), Status::Infeasible);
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
