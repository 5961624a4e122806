//! `step`, and what else a controller calls.

use std::array::from_fn;

use auglag::{Model, Options, Solver, Status, problem};
use fastrand::Rng;

use crate::quadrotor::{self, Flight, HOVER, IDLE, WEIGHTS};
use crate::{assert_close, model, solved};

/// The cost of a flight through a gust, and the allocations of its controller.
fn fly(converges: bool) -> (f64, u64) {
    let mut now = HOVER;
    now[..3].copy_from_slice(&[2.0, -1.5, 1.0]);
    let (mut solver, mut cost) = (solved(Flight { now, period: 0.05 }), 0.0);
    let counts = allocation_counter::measure(|| {
        for tick in 1..=40 {
            let thrusts: [f64; 4] = from_fn(|j| solver.solution().vars.u[[0, j]]);
            assert!(solver.solution().vars.u.iter().all(|thrust| (0.0..=5.0).contains(thrust)));
            now = quadrotor::step(now, thrusts, 0.05);
            now[3] += if tick == 20 { 1.5 } else { 0.0 };
            cost += (0..13).map(|i| WEIGHTS[i] * (now[i] - HOVER[i]).powi(2)).sum::<f64>();
            cost += thrusts.iter().map(|thrust| 0.1 * (thrust - IDLE).powi(2)).sum::<f64>();
            solver.update(|flight| flight.now = now).unwrap();
            solver.warm_start(|plan| {
                plan.vars.x.shift();
                plan.vars.u.shift();
                plan.duals.fly.shift();
            });
            let status = if converges { solver.resolve() } else { solver.step() }.unwrap().status;
            assert_eq!(status, if converges { Status::Solved } else { Status::Unfinished });
        }
        if !converges {
            assert!((0..30).any(|_| solver.step().unwrap().status == Status::Solved));
        }
    });
    (cost, counts.count_total)
}

#[test]
fn one_step_for_each_sample_flies_as_well_as_whole_solves_and_allocates_nothing() {
    let [(stepped, allocations), (converged, _)] = [false, true].map(fly);
    assert_close(stepped, converged, 2e-3);
    assert_eq!(allocations, 0);
}

problem! {
    /// A quadratic programme. With `is_elastic`, it is the search for the least squared violation instead.
    #[derive(Clone)]
    struct Quadratic { costs: Vec<[f64; 2]>, rows: Vec<(Vec<f64>, [f64; 2])>, is_elastic: bool }
    var x[j in 0..costs.len()] >= -1, <= 1;
    var miss[i in 0..rows.len()] >= if is_elastic { -1e3 } else { 0 }, <= if is_elastic { 1e3 } else { 0 };
    minimize sum(miss[i]^2 for i in 0..rows.len())
        + sum(if is_elastic { 0 } else { costs[j][0] * x[j]^2 + costs[j][1] * x[j] } for j in 0..costs.len());
    linear holds[i in 0..rows.len()]: rows[i].1[0] <= sum(rows[i].0[j] * x[j] for j in 0..costs.len()) + miss[i] <= rows[i].1[1];
}

fn random_quadratic(random: &mut Rng) -> Quadratic {
    let (n, m, spread) = (random.usize(2..25), random.usize(1..20), [0.0, 0.0, 0.3, 4.0][random.usize(..4)]);
    let is_linear = random.usize(..4) == 0;
    let mut number = || 2.0 * random.f64() - 1.0;
    let costs = (0..n).map(|_| [if is_linear { 0.0 } else { 3.0 * number().max(0.0) }, 10.0 * number()]).collect();
    let inside: Vec<f64> = (0..n).map(|_| number()).collect();
    let row = |i: usize| {
        // A slope of 1 or more keeps each row in its own units.
        let slopes: Vec<f64> = (0..n).map(|j| if j == i % n { 1.5 } else { number() }).collect();
        let value = slopes.iter().zip(&inside).map(|(a, x)| a * x).sum::<f64>() + spread * number();
        (slopes, [[value; 2], [value - 0.1, f64::INFINITY], [value - 0.3, value + 0.2]][i % 3])
    };
    Quadratic { costs, rows: (0..m).map(row).collect(), is_elastic: false }
}

#[test]
fn one_step_solves_a_quadratic_programme_or_finds_its_least_violation() {
    let mut counts = [0; 2];
    for seed in 0..300 {
        let model = random_quadratic(&mut Rng::with_seed(seed));
        let least = Quadratic { is_elastic: true, ..model.clone() }.solve().unwrap().objective;
        let mut solver = Solver::new(model.clone(), Options::default()).unwrap();
        let plan = solver.step().unwrap();
        assert!(plan.vars.x.iter().all(|x| x.abs() <= 1.0), "seed {seed}");
        if let Ok(answer) = model.solve() {
            let gap = (plan.objective - answer.objective).abs() / answer.objective.abs().max(1.0);
            assert!(gap < 1e-6 && plan.violation < 1e-6, "seed {seed}: {gap:e}, {:e}", plan.violation);
            assert!((0..20).any(|_| solver.step().unwrap().status == Status::Solved), "seed {seed}");
            counts[0] += 1;
        } else {
            for _ in 0..10 {
                let found: f64 = solver.solution().slacks.holds.iter().map(|slack| slack.min(0.0).powi(2)).sum();
                assert!((found - least).abs() <= 1e-6 * least.max(1.0), "seed {seed}: {found}, not {least}");
                assert_eq!(solver.step().unwrap().status, Status::Unfinished);
            }
            counts[1] += 1;
        }
    }
    assert!(counts.iter().all(|&count| count > 50), "{counts:?}");
}

problem! {
    /// Linear dynamics, state by state, so that the stages must be found from the pattern.
    #[derive(Clone)]
    struct Regulator { now: [f64; 3], slopes: [[f64; 4]; 3], weights: [f64; 3], limit: f64 }
    var x[i in 0..3, k in 0..=30];
    var u[k in 0..30] >= -1, <= 1;
    var excess[k in 1..=30] >= 0;
    minimize sum(weights[i] * x[i, k]^2 for i in 0..3, k in 1..=30) + sum(0.1 * u[k]^2 + 30 * excess[k + 1] for k in 0..30);
    linear first[i in 0..3]: x[i, 0] == now[i];
    linear moves[i in 0..3, k in 0..30]:
        x[i, k + 1] == x[i, k] + sum(slopes[i][j] * x[j, k] for j in 0..3) + slopes[i][3] * u[k];
    linear soft[k in 1..=30]: x[1, k] - excess[k] <= limit;
}

#[test]
fn one_step_solves_a_linear_regulator_at_each_sample() {
    for seed in 0..20 {
        let mut random = Rng::with_seed(seed);
        let mut number = || 2.0 * random.f64() - 1.0;
        let (slopes, weights) = (from_fn(|_| from_fn(|_| 0.1 * number())), from_fn(|_| 10.0 * number().max(0.0)));
        let mut solver = solved(Regulator { now: [0.0; 3], slopes, weights, limit: number().abs() });
        for size in [0.1, 0.1, 1.0, 1.0, 3.0, 0.1] {
            let now = from_fn(|_| size * number());
            let allocations = allocation_counter::measure(|| {
                solver.update(|model| model.now = now).unwrap();
                solver.step().unwrap();
            });
            let (plan, answer) = (solver.solution(), solver.model().solve().unwrap());
            let gap = (plan.objective - answer.objective).abs() / answer.objective.max(1.0);
            assert!(gap < 1e-5 && plan.violation < 1e-6, "seed {seed}: {gap:e}, {:e}", plan.violation);
            assert_eq!(allocations.count_total, 0);
        }
    }
}

#[test]
fn an_objective_without_curvature_gets_that_of_the_rows() {
    problem! {
        struct Harvest { now: f64 }
        var stock[k in 0..=30] >= 0.01, start = now;
        var eaten[k in 0..30], start = 0.2;
        maximize sum(eaten[k] for k in 0..30) + stock[30];
        linear first: stock[0] == now;
        equality grows[k in 0..30]: stock[k + 1] == 1.5 * sqrt(stock[k]) - eaten[k]^2;
    }
    let mut solver = solved(Harvest { now: 1.0 });
    for sample in 0..20 {
        solver.update(|model| model.now = 1.0 + 0.1 * f64::from(sample).sin()).unwrap();
        let first = solver.step().unwrap().vars.eaten[0];
        assert_close(first, solver.model().solve().unwrap().vars.eaten[0], 1e-2);
    }
}

#[test]
fn a_fit_that_is_not_convex_takes_the_gauss_newton_step() {
    let fit = model! { var angle; minimize (cos(angle) + 0.6)^2 + (sin(angle) - 0.8)^2; };
    assert_close(Solver::new(fit, Options::default()).unwrap().step().unwrap().vars.angle, 0.8, 1e-8);
}

#[track_caller]
fn converges(model: impl Model) {
    let expected = auglag::solve(&model).unwrap().objective;
    let mut solver = Solver::new(model, Options::default()).unwrap();
    assert!((0..100).any(|_| solver.step().unwrap().status == Status::Solved), "{}", solver.solution());
    assert_close(solver.solution().objective, expected, 1e-6);
    assert_eq!(solver.resolve().unwrap().iterations, 0);
}

#[test]
fn repeated_steps_converge() {
    converges(model! { var x, start = -1.2; var y, start = 1; minimize 100 * (y - x^2)^2 + (1 - x)^2; });
    // The objective has no curvature, and the first programme is unbounded.
    converges(model! { var x; var y; maximize 3 * x + 4 * y; inequality disc: x^2 + y^2 <= 1; });
    converges(model! { var x >= 2, <= 2; minimize x^2; });
    // The start is a saddle.
    converges(model! { var x; var y; minimize x^2 + (y^2 - 1)^2; });
    // Whole Newton steps diverge, and one leaves the domain.
    converges(model! { var x, start = 3; var y, start = 9; minimize sqrt(1 + x^2) + y - ln(y); });
    converges(model! {
        var x[i in 0..40] >= 0, <= 2;
        minimize sum(abs(x[i] - i / 10) for i in 0..40) + (sum(x[i] for i in 0..40) - 50)^2;
    });
    converges(model! {
        var x[i in 0..4] >= 1, <= 5, start = [1, 5, 5, 1][i];
        minimize x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
        inequality volume: x[0] * x[1] * x[2] * x[3] >= 25;
        equality sphere: sum(x[i]^2 for i in 0..4) == 40;
    });
}

problem! {
    /// A cart that must stay short of a wall at 1.
    struct Cart { now: [f64; 2], drag: f64 }
    var x[k in 0..=10, i in 0..2] <= [1.0, f64::INFINITY][i];
    var push[k in 0..10] >= -1, <= 1;
    minimize sum((x[k, 0] - 0.9)^2 + 0.1 * x[k, 1]^2 + 0.01 * push[k - 1]^2 for k in 1..=10);
    linear first: x[0, ..] == now;
    linear moves[k in 0..10]: x[k + 1, 0] == x[k, 0] + 0.1 * x[k, 1];
    equality speeds[k in 0..10]: x[k + 1, 1] == x[k, 1] + 0.1 * push[k] - 0.01 * sin(drag * x[k, 1]);
}

#[test]
fn a_controller_brakes_when_its_rows_cannot_hold_and_then_recovers() {
    let mut solver = solved(Cart { now: [0.0; 2], drag: 1.0 });
    for now in [[0.9, 2.0], [1.2, 1.0]] {
        solver.update(|cart| cart.now = now).unwrap();
        let plan = solver.step().unwrap();
        assert!(plan.violation > 0.01 && plan.vars.push[0] < -0.999, "{plan}");
        assert!((0..=10).all(|k| plan.vars.x[[k, 0]] <= 1.0));

        solver.update(|cart| cart.now = [0.5, 0.0]).unwrap();
        let plan = solver.step().unwrap();
        assert!(plan.violation < 0.05 && plan.vars.push[0] > 0.999, "{plan}");
        assert_close(solver.resolve().unwrap().objective, solver.model().solve().unwrap().objective, 1e-7);
    }
}

#[test]
fn a_nan_in_the_data_leaves_the_plan_as_it_was() {
    let mut solver = solved(Cart { now: [0.0; 2], drag: 1.0 });
    let plan = solver.solution().clone();
    assert_eq!(solver.update(|cart| cart.now[1] = f64::NAN).unwrap_err().status(), Status::InvalidModel);
    assert_eq!(solver.step().unwrap_err().status(), Status::InvalidModel);
    solver.update(|cart| *cart = Cart { now: [0.0; 2], drag: f64::NAN }).unwrap();
    assert!(solver.step().unwrap_err().to_string().contains("speeds[0] is not finite"));
    assert!(solver.solution().vars.x == plan.vars.x && solver.solution().duals.speeds == plan.duals.speeds);

    solver.update(|cart| cart.drag = 1.0).unwrap();
    let next = solver.step().unwrap();
    assert_close(next.objective, plan.objective, 1e-7);
    assert_close(next.duals.first[0], plan.duals.first[0], 1e-5);
    assert_close(next.bound_duals.push[0], plan.bound_duals.push[0], 1e-5);
}

#[test]
fn new_options_keep_the_point_and_the_violation_judges_it() {
    let ring = model! { var x, start = 3; var y, start = 1; minimize x; equality ring: x^2 + y^2 == 1; };
    let mut solver = Solver::new(ring, Options::default().max_iterations(1)).unwrap();
    assert_eq!(solver.solve().unwrap_err().status(), Status::IterationLimit);
    let point = solver.solution().clone();
    assert_close(point.violation, (point.vars.x.powi(2) + point.vars.y.powi(2) - 1.0).abs(), 1e-12);

    assert_eq!(solver.set_options(Options::default().tolerance(-1.0)).unwrap_err().status(), Status::InvalidModel);
    solver.set_options(Options::default().tolerance(1e-2)).unwrap();
    assert_eq!(solver.solution().vars.x, point.vars.x);
    solver.resolve().unwrap();
    solver.set_options(Options::default().tolerance(1e-12).timed(true)).unwrap();
    let answer = solver.resolve().unwrap();
    assert!(answer.violation < 1e-11 && answer.iterations <= 3, "{answer}");
    assert!(!solver.timings().total.is_zero());
}

#[test]
fn shifting_follows_the_first_index() {
    let model = model! {
        var grid[k in 1..4, i in 0..2], start = 10 * k + i;
        var none[k in 0..0];
        var whole, integer;
        minimize whole^2 + sum(grid[k, i]^2 for k in 1..4, i in 0..2) + sum(none[k] for k in 0..0);
    };
    let mut solver = Solver::new(model, Options::default()).unwrap();
    solver.warm_start(|plan| {
        plan.vars.grid.shift();
        plan.vars.none.shift();
    });
    assert_eq!(solver.solution().vars.grid.as_slice(), [20.0, 21.0, 30.0, 31.0, 30.0, 31.0]);
    assert!(solver.step().unwrap_err().to_string().contains("whole is an integer"));
}
