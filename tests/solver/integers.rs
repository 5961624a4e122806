//! Branch and bound: its answers against enumeration, its limits, and what it says when it has none.

use std::ops::ControlFlow;
use std::time::Duration;

use auglag::{Model, Options, Solver, Status, Structure, Target, problem};
use fastrand::Rng;

use crate::{assert_close, model, solved};

const N: usize = 4;

problem! {
    /// Convex, with a curved row, a linear one and a kink. Equal `bounds` fix an integer.
    #[derive(Clone)]
    struct Mixed { bounds: [[f64; 2]; N], aim: [f64; N], weight: [f64; N], radius: f64, least: f64 }
    convex;
    var n[i in 0..N] >= bounds[i][0], <= bounds[i][1], integer;
    var x;
    minimize sum((n[i] - aim[i])^2 for i in 0..N) + (x - n[0] + n[1])^2 + abs(x - 0.3);
    inequality ball: sum(n[i]^2 for i in 0..N) + x^2 <= radius^2;
    linear plane: sum(weight[i] * n[i] for i in 0..N) + x >= least;
}

fn mixed(seed: u64) -> Mixed {
    let mut random = Rng::with_seed(seed);
    let mut between = |low: f64, high: f64| low + (high - low) * random.f64();
    Mixed {
        bounds: [[-1.5, 1.0], [0.0, 2.0], [-1.0, 1.9], [0.0, 1.0]],
        aim: [(); N].map(|()| between(-2.0, 3.0)),
        weight: [(); N].map(|()| between(-2.0, 2.0)),
        radius: between(0.5, 3.0),
        least: between(-1.0, 4.0),
    }
}

/// The best objective over all whole points. For each, the rows leave x an interval, and its own optimum is known.
fn enumerated(model: &Mixed) -> Option<f64> {
    let objective = |code: i32| {
        let n = [code % 3 - 1, code / 3 % 3, code / 9 % 3 - 1, code / 27].map(f64::from);
        let sum = |term: &dyn Fn(usize) -> f64| (0..N).map(term).sum::<f64>();
        let most = (model.radius.powi(2) - sum(&|i| n[i] * n[i])).sqrt();
        let least = (model.least - sum(&|i| model.weight[i] * n[i])).max(-most);
        let pull = n[0] - n[1];
        (least <= most).then(|| {
            let x = 0.3_f64.clamp(pull - 0.5, pull + 0.5).clamp(least, most);
            sum(&|i| (n[i] - model.aim[i]).powi(2)) + (x - pull).powi(2) + (x - 0.3).abs()
        })
    };
    (0..54).filter_map(objective).min_by(f64::total_cmp)
}

#[test]
fn answers_match_enumeration_from_cold_and_from_the_last_data() {
    let (mut kept, mut infeasible) = (Solver::new(mixed(0), Options::default()).unwrap(), 0);
    for seed in 0..60 {
        kept.update(|model| *model = mixed(seed)).unwrap();
        for outcome in [mixed(seed).solve(), kept.resolve().cloned()] {
            match (outcome, enumerated(&mixed(seed))) {
                (Ok(found), Some(best)) => {
                    assert_close(found.objective, best, 2e-6);
                    assert!(found.is_global && found.vars.n.iter().all(|n| n.fract() == 0.0), "{found}");
                }
                (Err(error), None) if error.status() == Status::Infeasible => infeasible += 1,
                (outcome, best) => panic!("seed {seed}: {outcome:?}, but the best is {best:?}"),
            }
        }
    }
    assert!((4..60).contains(&infeasible), "{infeasible}");
}

#[test]
fn duals_and_sensitivities_are_those_with_the_integers_fixed() {
    let model = Mixed { aim: [0.4, 1.4, 0.3, 3.0], weight: [0.1; N], radius: 3.0, least: 1.0, ..mixed(0) };
    let mut solver = solved(model.clone());
    let found = solver.solution().clone();
    assert_eq!(found.vars.n.as_slice(), [1.0, 1.0, 0.0, 1.0]);
    // The plane holds x at 0.7, where the objective's slope is 2 · 0.7 + 1.
    assert_close(found.duals.plane, 2.4, 1e-6);
    assert!(found.bound_duals.n[1] == 0.0 && found.bound_duals.n[3] < 0.0);
    let rate = solver.sensitivity(|model, t| model.least += t).unwrap();
    assert_close(rate.vars.x, 1.0, 1e-6);
    assert_close(rate.objective, 2.4, 1e-6);
    assert_eq!(rate.vars.n.as_slice(), [0.0; N]);
    assert_eq!(solver.multistart(3, 0).unwrap().vars.n, found.vars.n);
}

problem! {
    struct Knapsack;
    var take[i in 0..16], binary;
    maximize sum((20 + (i * 7) % 13) * take[i] for i in 0..16);
    linear fits: sum((19 + (i * 5) % 11) * take[i] for i in 0..16) <= 150;
}

fn best_load() -> f64 {
    let total = |set: u32, of: fn(u32) -> u32| (0..16).filter(|i| set >> i & 1 == 1).map(of).sum::<u32>();
    let loads = (0..1 << 16).filter(|&set| total(set, |i| 19 + i * 5 % 11) <= 150);
    f64::from(loads.map(|set| total(set, |i| 20 + i * 7 % 13)).max().unwrap())
}

#[test]
fn a_limit_keeps_the_best_answer_and_gives_the_gap_and_resolve_goes_on() {
    let (best, mut gaps) = (best_load(), 0);
    let mut solver = Solver::new(Knapsack, Options::default().max_iterations(7)).unwrap();
    while let Err(error) = solver.resolve() {
        let (search, last) = (solver.search().unwrap(), solver.solution());
        assert_eq!((error.status(), last.is_global), (Status::IterationLimit, false));
        assert!(last.iterations <= 7 && search.bound >= best - 1e-6 && error.to_string().contains("the gap is"));
        if let Some(objective) = search.best {
            assert!(last.objective == objective && objective <= best && last.slacks.fits >= 0.0);
            assert!(last.vars.take.iter().all(|take| [0.0, 1.0].contains(take)));
            gaps += 1;
        }
    }
    assert!(gaps > 0 && solver.solution().is_global, "{:?}", solver.search());
    assert_eq!((solver.solution().objective, solver.search().unwrap().gap()), (best, 0.0));
    assert_eq!(solver.search(), solved(Knapsack).search(), "the pauses change nothing");

    let mut solver = Solver::new(Knapsack, Options::default().time_limit(Duration::ZERO)).unwrap();
    assert_eq!(solver.solve().unwrap_err().status(), Status::TimeLimit);
}

#[test]
fn the_callback_follows_the_search_and_can_stop_it() {
    let (mut solver, mut seen) = (Solver::new(Knapsack, Options::default()).unwrap(), Vec::new());
    let follow = |step: &auglag::Step<'_, _>| {
        seen.push((step.iteration, step.search.unwrap()));
        ControlFlow::Continue(())
    };
    solver.solve_with(follow).unwrap();
    assert!(
        seen.is_sorted_by(|(i, a), (j, b)| i <= j
            && a.nodes <= b.nodes
            && a.best <= b.best
            && a.bound >= b.bound - 1e-6)
    );
    assert_eq!((seen[0].1.best, seen.last().unwrap().1.best), (None, Some(best_load())));

    let first = seen.iter().find_map(|(_, search)| search.best).unwrap();
    let outcome = solver
        .solve_with(|step| step.search.unwrap().best.map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(())));
    assert_eq!((outcome.unwrap_err().status(), solver.solution().objective), (Status::Stopped, first));
}

problem! {
    /// With the wrong data it has no whole point, or no best one.
    struct Line { bounds: [f64; 2], difference: f64 }
    var a >= bounds[0], <= bounds[1], integer;
    var b[_name in ["only"]], integer;
    maximize a;
    linear even: 2 * a - 2 * b["only"] == difference;
}

#[test]
fn a_search_without_an_answer_says_why() {
    let failure = |bounds, difference| {
        Solver::new(Line { bounds, difference }, Options::default().max_iterations(2000)).unwrap().solve().unwrap_err()
    };
    let odd = failure([0.0, 5.0], 1.0);
    assert!(odd.status() == Status::Infeasible && odd.is_proved(), "{odd}");
    let narrow = failure([0.2, 0.8], 2.0);
    assert!(narrow.to_string().starts_with("infeasible: no whole number lies between the bounds of a"), "{narrow}");
    assert_eq!(failure([0.0, f64::INFINITY], 2.0).status(), Status::Unbounded);
    // No finite search settles these two.
    assert_eq!(failure([0.0, f64::INFINITY], 1.0).status(), Status::Stalled);
    assert_eq!(failure([f64::NEG_INFINITY, 0.0], 1.0).status(), Status::IterationLimit);
    assert_eq!(Line { bounds: [0.0, 0.1 * 3.0 * 10.0 - 1e-15], difference: 2.0 }.solve().unwrap().vars.b["only"], 2.0);
}

#[test]
fn a_part_brings_its_integers_and_a_bound_narrows_a_binary() {
    problem! {
        struct Switch { most: f64 }
        var on, binary, <= most;
        maximize on;
    }
    problem! {
        struct Board;
        part switch[i in 0..3]: Switch = Switch { most: [0.7, 1.0, 5.0][i] };
        maximize sum(switch[i].objective for i in 0..3);
    }
    let best = Board.solve().unwrap();
    assert_eq!([0, 1, 2].map(|i| best.vars.switch[i].on), [0.0, 1.0, 1.0]);
}

#[test]
fn a_fall_between_whole_numbers_is_no_verdict() {
    let model = model! { var on, binary, start = 0.5; var x >= 0; minimize (0.1 - on * (1 - on)) * x + on; };
    assert_close(model.solve().unwrap().objective, 0.0, 1e-6);
}

/// It minimises (n − 3.1)² over 0 ≤ n ≤ 6, and is undefined between these two values.
struct Holed(f64, f64);

impl Model for Holed {
    type Vars = Vec<f64>;
    type Duals = Vec<f64>;
    type Workspace = ();

    fn describe(&self, (): &mut (), structure: &mut Structure) {
        let n = structure.variable(0.0, 6.0, 0.0);
        structure.integer(n);
        structure.convex();
        structure.constant(Target::Objective, 1.0);
        structure.hessian_entry(n, n);
    }

    fn values(&self, (): &mut (), x: &[f64], _: &mut [f64]) -> f64 {
        if (self.0..self.1).contains(&x[0]) { f64::NAN } else { (x[0] - 3.1).powi(2) }
    }

    fn derivatives(&self, (): &mut (), x: &[f64], gradient: &mut [f64], _: &mut [f64]) {
        gradient[0] = 2.0 * (x[0] - 3.1);
    }

    fn hessian(&self, (): &mut (), _: &[f64], weight: f64, _: &[f64], hessian: &mut [f64]) {
        hessian[0] = 2.0 * weight;
    }
}

#[test]
fn a_node_that_fails_is_not_taken_for_infeasible() {
    assert!(auglag::solve(&Holed(7.0, 8.0)).unwrap().is_global);
    let solver = solved(Holed(2.95, 3.05));
    assert_eq!((solver.solution().vars[0], solver.solution().is_global), (4.0, false));
    assert!(solver.search().unwrap().failed > 0);
    assert_eq!(auglag::solve(&Holed(-1.0, 7.0)).unwrap_err().status(), Status::EvaluationError);
}
