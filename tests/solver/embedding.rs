//! A solver that a program keeps: updates, warm starts, limits, threads and memory.

use std::ops::ControlFlow;
use std::time::Duration;

use auglag::{Accuracy, Classic, Error, Options, Penalty, Solution, Solver, Status, problem};

use crate::mpc::{LAP, MOST_STEERING, Tracking, shift_plan};
use crate::{assert_close, model, solved};

problem! {
    /// The point of the ball that is nearest to `target`, with one coordinate capped.
    #[derive(Clone)]
    struct Nearest { target: Vec<f64>, radius: f64, capped: usize, cap: f64, floor: f64 }
    var x[i in 0..target.len()] >= floor, <= 100;
    minimize sum((x[i] - target[i])^2 for i in 0..target.len());
    inequality ball: sum(x[i]^2 for i in 0..target.len()) <= radius^2;
    linear limit: x[capped] <= cap;
}

fn nearest() -> Nearest {
    Nearest { target: vec![3.0, 4.0], radius: 1.0, capped: 0, cap: 50.0, floor: -100.0 }
}

#[test]
fn an_update_takes_any_change() {
    let mut solver = solved(nearest());
    let changes: [fn(&mut Nearest); 8] = [
        |model| model.radius = 2.0,
        |model| model.cap = 0.5,
        |model| model.capped = 1,
        |model| model.target.push(12.0),
        |model| model.floor = 0.5,
        |model| model.cap = f64::INFINITY,
        |model| (model.floor, model.radius) = (f64::NEG_INFINITY, 20.0),
        |model| model.target.truncate(2),
    ];
    for change in changes {
        solver.update(change).unwrap();
        let cold = solver.model().solve().unwrap();
        let warm = solver.resolve().unwrap();
        assert_close(warm.objective, cold.objective, 1e-6);
        assert_eq!(warm.vars.x.len(), cold.vars.x.len());
        assert_close(warm.duals.ball, cold.duals.ball, 1e-5);
    }
}

#[test]
fn a_solver_outlives_its_failures() {
    let mut solver = solved(nearest());
    for (breaks, status) in [
        ((|model| model.capped = 9) as fn(&mut Nearest), Status::InvalidModel),
        (|model| model.floor = f64::NAN, Status::InvalidModel),
        (|model| model.floor = 5.0, Status::Infeasible),
        (|model| model.cap = -200.0, Status::Infeasible),
        (|model| model.target[0] = f64::NAN, Status::EvaluationError),
    ] {
        let updated = solver.update(breaks);
        assert_eq!(updated.is_err(), status == Status::InvalidModel);
        assert_eq!(solver.resolve().unwrap_err().status(), status);
        assert_eq!((solver.solution().status, solver.solution().vars.x.len()), (status, 2));
        solver.update(|model| *model = nearest()).unwrap();
        assert_close(solver.resolve().unwrap().objective, 16.0, 1e-7);
    }
}

#[test]
fn a_warm_start_chooses_the_minimum() {
    let mut solver = solved(model! { var x, start = 2; minimize (x^2 - 1)^2; });
    assert_close(solver.solution().vars.x, 1.0, 1e-7);
    for (start, minimum) in [(-3.0, -1.0), (0.2, 1.0), (-0.2, -1.0), (f64::NAN, 1.0)] {
        solver.warm_start(|point| point.vars.x = start);
        assert_close(solver.resolve().unwrap().vars.x, minimum, 1e-7);
    }
    solver.warm_start(|point| point.vars.x = 0.0);
    assert_close(solver.resolve().unwrap().objective, 0.0, 1e-12);
    assert_eq!(solver.resolve().unwrap().iterations, 0);
}

#[test]
fn a_controller_re_solves_in_a_third_of_the_iterations_and_allocates_nothing() {
    let mut world = Tracking::at_start();
    let mut solver = solved(world.clone());
    let (mut warm, mut cold, mut saturated) = (0, 0, 0);
    for _ in 0..LAP {
        let plan = &solver.solution().vars;
        saturated += usize::from(plan.steering[0].abs() > 0.999 * MOST_STEERING);
        world.drive(plan.steering[0], plan.acceleration[0]);
        let allocations = allocation_counter::measure(|| {
            solver.update(|model| model.clone_from(&world)).unwrap();
            solver.warm_start(shift_plan);
            warm += solver.resolve().unwrap().iterations;
        });
        assert_eq!(allocations.count_total, 0);
        let afresh = world.solve().unwrap();
        assert_close(solver.solution().objective, afresh.objective, 1e-6);
        cold += afresh.iterations;
    }
    assert!(saturated > 10 && 3 * warm <= cold, "{saturated} saturated, {warm} warm, {cold} cold");
}

#[test]
fn many_re_solves_allocate_nothing() {
    let mut solver = solved(nearest());
    let allocations = allocation_counter::measure(|| {
        for step in 0..100_000 {
            // Mostly small moves, with jumps that change the active set.
            let (radius, cap) = (1.0 + f64::from(step % 700) / 100.0, f64::from(step % 37) / 10.0);
            solver.update(|model| (model.radius, model.cap) = (radius, cap)).unwrap();
            assert!(solver.resolve().unwrap().vars.x[0] <= cap);
        }
        solver.solve_with(|_| ControlFlow::Continue(())).unwrap();
    });
    assert_eq!(allocations.count_total, 0);
}

#[test]
fn a_large_sparse_model_re_solves_without_allocating_as_its_rows_come_and_go() {
    problem! {
        struct Clipped { radius: f64 }
        var x[i in 0..=2000];
        minimize sum((x[i] - (i / 1000 - 1))^2 for i in 0..=2000);
        inequality within[i in 0..=2000]: x[i]^2 <= radius^2;
        linear centred: sum(x[i] for i in 0..=2000) == 0;
    }
    let mut solver = solved(Clipped { radius: 2.0 });
    for radius in [0.9005, 0.0105, 0.5005, 1.5] {
        let allocations = allocation_counter::measure(|| {
            solver.update(|model| model.radius = radius).unwrap();
            solver.resolve().unwrap();
        });
        assert_eq!(allocations.count_total, 0);
        let clipped = (0..=2000).map(|i| (f64::from(i) / 1000.0 - 1.0).clamp(-radius, radius));
        solver.solution().vars.x.iter().zip(clipped).for_each(|(&x, wanted)| assert_close(x, wanted, 1e-4));
    }
}

fn bits(solver: &Solver<Tracking>) -> Vec<u64> {
    let Solution { vars, duals, objective, .. } = solver.solution();
    vars.steering.iter().chain(&duals.turn).chain([objective]).map(|value| value.to_bits()).collect()
}

#[test]
fn eight_threads_give_the_bits_that_one_does() {
    let mut alone = solved(Tracking::at_start());
    let expected = bits(&alone);
    alone.solve().unwrap();
    assert_eq!(bits(&alone), expected);
    let threads = [(); 8].map(|()| {
        let mut solver = Solver::new(Tracking::at_start(), Options::default()).unwrap();
        std::thread::spawn(move || solver.solve().is_ok().then(|| bits(&solver)))
    });
    for thread in threads {
        assert_eq!(thread.join().unwrap().as_ref(), Some(&expected));
    }
}

#[test]
fn the_callback_sees_each_iterate_and_can_stop() {
    let whole = solved(Tracking::at_start());
    let mut solver = Solver::new(Tracking::at_start(), Options::default()).unwrap();
    let mut seen = Vec::new();
    let outcome = solver.solve_with(|step| {
        assert_eq!((step.point.len(), step.point[0]), (240, step.vars.east[0]));
        seen.push((step.iteration, step.objective, step.violation, step.residual));
        if step.iteration < 4 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    assert_eq!(outcome.unwrap_err().status(), Status::Stopped);
    assert_eq!(seen.iter().map(|step| step.0).collect::<Vec<_>>(), [0, 1, 2, 3, 4]);
    assert!(seen[0].2 > 0.1 && seen[0].3 > 0.1);
    assert_close(solver.solution().objective, seen[4].1, 1e-14);

    assert_eq!(solver.resolve().unwrap().iterations + 4, whole.solution().iterations);
    assert_eq!(bits(&solver), bits(&whole));
}

#[test]
fn one_step_at_a_time_reaches_the_same_end() {
    fn end(model: impl auglag::Model, options: Options) -> Status {
        let mut solver = Solver::new(model, options.max_iterations(1)).unwrap();
        let mut statuses =
            (0..500).map(|_| solver.resolve().map_or_else(|error| error.status(), |solution| solution.status));
        statuses.find(|&status| status != Status::IterationLimit).unwrap()
    }
    let classic = Options::default().classic(Classic::new(Penalty::Fixed(100.0), Accuracy::Exact));
    let crossed = model! { var x >= 0; var y >= 0; minimize x^2; linear sum: x + y == -1; };
    for options in [Options::default(), classic] {
        assert_eq!(end(nearest(), options), Status::Solved);
        assert_eq!(end(&crossed, options), Status::Infeasible);
    }
}

#[test]
fn a_time_limit_keeps_the_point() {
    let mut solver = Solver::new(nearest(), Options::default().time_limit(Duration::ZERO)).unwrap();
    assert_eq!(solver.solve().unwrap_err().status(), Status::TimeLimit);
    assert_eq!((solver.solution().iterations, solver.solution().objective), (0, 25.0));
}

#[test]
fn nonsense_options_are_refused() {
    let options = Options::default();
    let classic = |penalty, accuracy| options.classic(Classic::new(penalty, accuracy));
    for (options, word) in [
        (options.tolerance(0.0), "tolerance"),
        (options.tolerance(f64::NAN), "tolerance"),
        (options.tolerance(3.0), "tolerance"),
        (classic(Penalty::Fixed(-1.0), Accuracy::Exact), "penalty"),
        (classic(Penalty::Growing { start: 1.0, factor: 0.5 }, Accuracy::Exact), "factor"),
        (classic(Penalty::Order { order: 1.0, factor: 1.0 }, Accuracy::Exact), "order"),
        (classic(Penalty::Adaptive { start: 1.0, decrease: 1.0, factor: 2.0 }, Accuracy::Exact), "decrease"),
        (classic(Penalty::Fixed(1.0), Accuracy::Power { factor: 1.0, exponent: 0.5 }), "exponent"),
    ] {
        let error = Solver::new(nearest(), options).unwrap_err();
        assert!(error.status() == Status::InvalidModel && error.to_string().contains(word), "{error}");
    }
}

#[test]
fn an_error_can_cross_threads() {
    let error: Error = Nearest { capped: 9, ..nearest() }.solve().unwrap_err();
    let boxed: Box<dyn std::error::Error + Send + Sync> = Box::new(error);
    assert!(boxed.to_string().contains("x[9]"));
}
