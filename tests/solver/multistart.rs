//! The best answer from several starts.

use std::time::Duration;

use auglag::{Options, SecondOrder, Solver, Status, problem};

use crate::{assert_close, model};

problem! {
    /// Points in the unit square, as far apart as they can be.
    struct Packing { points: usize }
    var x[i in 0..points] >= 0, <= 1, start = (i + 1) / (points + 1);
    var y[i in 0..points] >= 0, <= 1, start = ((7 * i) % points + 1) / (points + 1);
    var square >= 0, <= 2;
    maximize square;
    inequality apart[i in 0..points, j in 0..i]: (x[i] - x[j])^2 + (y[i] - y[j])^2 >= square;
}

problem! {
    /// It is undefined below `edge`, and has a local minimum near each multiple of π from `centre`.
    #[derive(Clone)]
    struct Ripples { centre: f64, edge: f64 }
    var x, start = 3;
    var y;
    minimize (x - centre)^2 / 20 - cos(2 * (x - centre)) + abs(y - x) + 1e-12 * ln(x - edge);
}

fn solver<M: auglag::Model>(model: M) -> Solver<M> {
    Solver::new(model, Options::default()).unwrap()
}

#[test]
fn fifty_starts_find_the_best_known_packing_of_twenty_points() {
    let mut solver = solver(Packing { points: 20 });
    let best = solver.multistart(50, 1).unwrap();
    assert_close(best.objective.sqrt(), 0.286_611_65, 1e-6);
    assert!(!best.is_global);
}

#[test]
fn it_is_never_worse_than_solve_and_a_seed_repeats() {
    let mut solver = solver(Packing { points: 7 });
    let own = solver.solve().unwrap().clone();
    let mut earlier = own.objective;
    for starts in [1, 2, 5] {
        let best = solver.multistart(starts, 3).unwrap().clone();
        assert!(best.objective >= earlier);
        assert_eq!(solver.multistart(starts, 3).unwrap().vars.x, best.vars.x);
        earlier = best.objective;
    }
    assert_eq!(solver.solve().unwrap().vars.x, own.vars.x, "the model has its own start back");
}

#[test]
fn the_solver_goes_on_from_the_best_answer() {
    let mut solver = solver(Ripples { centre: -4.0, edge: -100.0 });
    assert!(solver.solve().unwrap().objective > -0.9);
    assert_close(solver.multistart(40, 0).unwrap().vars.x, -4.0, 1e-6);
    assert_eq!(solver.certify().second_order, SecondOrder::Holds);
    assert_close(solver.sensitivity(|model, t| model.centre += t).unwrap().vars.y, 1.0, 1e-5);
    solver.update(|model| model.centre = -4.1).unwrap();
    assert_close(solver.resolve().unwrap().vars.y, -4.1, 1e-6);
}

#[test]
fn starts_that_fail_are_passed_over() {
    let mut solver = solver(Ripples { centre: 9.0, edge: 7.0 });
    assert_close(solver.multistart(40, 0).unwrap().vars.x, 9.0, 1e-6);
    solver.update(|model| model.edge = 1e9).unwrap();
    let error = solver.multistart(4, 0).unwrap_err();
    assert_eq!(error.status(), Status::EvaluationError);
    assert!(error.to_string().contains("none of 4 starts"), "{error}");
    assert_eq!(solver.multistart(0, 0).unwrap_err().status(), Status::InvalidModel);
}

#[test]
fn the_time_limit_ends_any_number_of_starts() {
    let options = Options::default().time_limit(Duration::from_millis(300));
    let mut solver = Solver::new(Packing { points: 2 }, options).unwrap();
    match solver.multistart(usize::MAX, 0) {
        Ok(best) => assert_close(best.objective, 2.0, 1e-6),
        // The machine was so busy that not even one solve had its turn.
        Err(error) => assert_eq!(error.status(), Status::TimeLimit),
    }
}

#[test]
fn a_global_answer_needs_no_second_start() {
    let mut linear = solver(model! { var x >= 0; var y >= 0; maximize x + 2 * y; inequality room: x + y <= 3; });
    assert!(linear.multistart(usize::MAX, 0).unwrap().is_global);
    // It has no curvature either, and its start is only a local answer.
    let mut broken = solver(model! { var x >= -1, <= 3, start = -0.5; maximize if x > 0 { x } else { -x }; });
    assert!(!broken.solve().unwrap().is_global);
    assert_close(broken.multistart(10, 0).unwrap().objective, 3.0, 1e-6);
}
