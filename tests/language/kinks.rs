//! Solutions that lie on a kink.

use auglag::{DualNum, Error, FindingKind, Model, Options, SecondOrder, Solver, Status, problem};

use crate::support::{assert_all_close, assert_close, check_derivatives_near_start, evaluator};

const EXACT: f64 = 1e-7;

fn solver<M: Model>(model: M) -> Solver<M> {
    let mut solver = Solver::new(model, Options::default()).unwrap();
    assert_eq!(solver.solve().unwrap().status, Status::Solved);
    solver
}

fn shrunk(value: f64, by: f64) -> f64 {
    value.signum() * (value.abs() - by).max(0.0)
}

fn names(error: &Error) -> Vec<&str> {
    error.findings().iter().map(|finding| finding.name.as_str()).collect()
}

problem! {
    #[derive(Clone)]
    struct Shrink { targets: Vec<f64>, weight: f64 }
    var x[i in 0..targets.len()];
    minimize sum((x[i] - target)^2 / 2 + weight * abs(x[i]) for (i, target) in targets.iter().enumerate());
}

#[test]
fn a_weight_may_change_its_sign() {
    let mut solver = solver(Shrink { targets: vec![3.0, 0.5, -0.2, -2.0], weight: 1.0 });
    for weight in [1.0, 0.3, 0.0, -1.0, 2.5] {
        solver.update(|model| model.weight = weight).unwrap();
        let expected: Vec<f64> = solver.model().targets.iter().map(|&target| shrunk(target, weight)).collect();
        assert_all_close(solver.resolve().unwrap().vars.x.as_slice(), &expected, EXACT);
    }
}

#[test]
fn a_lasso_takes_as_many_iterations_as_by_hand() {
    problem! {
        struct Lasso<'a> { samples: &'a [([f64; 20], f64)], is_by_hand: bool }
        var slope[j in 0..20];
        var size[j in 0..if is_by_hand { 20 } else { 0 }];
        minimize sum((sum(row[j] * slope[j] for j in 0..20) - seen)^2 for (row, seen) in samples) / samples.len()
            + 0.05 * sum(if is_by_hand { size[j] } else { abs(slope[j]) } for j in 0..20);
        linear above[j in 0..20, sign in [-1, 1] if is_by_hand]: size[j] >= sign * slope[j];
    }
    let mut random = fastrand::Rng::with_seed(1);
    let mut sample = |_| {
        let row = [0; 20].map(|_| 2.0 * random.f64() - 1.0);
        (row, 2.0 * row[0] - row[7] + random.f64() - 0.5)
    };
    let samples: Vec<_> = (0..2000).map(&mut sample).collect();
    let [written, by_hand] = [false, true].map(|is_by_hand| Lasso { samples: &samples, is_by_hand }.solve().unwrap());
    assert_all_close(written.vars.slope.as_slice(), by_hand.vars.slope.as_slice(), 1e-6);
    assert_eq!(written.vars.slope.iter().filter(|slope| slope.abs() > EXACT).count(), 2);
    assert!(written.iterations <= by_hand.iterations + 3, "{} and {}", written.iterations, by_hand.iterations);
}

#[test]
fn a_minimax_fit_takes_as_many_iterations_as_by_hand() {
    problem! {
        struct Fit<'a> { samples: &'a [([f64; 30], f64)], is_by_hand: bool }
        var slope[j in 0..30];
        var worst[_k in 0..usize::from(is_by_hand)];
        let error[i] = sum(samples[i].0[j] * slope[j] for j in 0..30) - samples[i].1;
        let miss[i] = abs(error[i]);
        minimize if is_by_hand { worst[0] } else { max(miss[i] for i in 0..samples.len()) };
        linear above[i in 0..samples.len(), sign in [-1, 1] if is_by_hand]: worst[0] >= sign * error[i];
    }
    let mut random = fastrand::Rng::with_seed(2);
    let mut sample = |_| {
        let row = [0; 30].map(|_| 2.0 * random.f64() - 1.0);
        (row, 2.0 * row[0] - row[7] + random.f64() - 0.5)
    };
    let samples: Vec<_> = (0..200).map(&mut sample).collect();
    let [written, by_hand] = [false, true].map(|is_by_hand| Fit { samples: &samples, is_by_hand }.solve().unwrap());
    assert_all_close(written.vars.slope.as_slice(), by_hand.vars.slope.as_slice(), 1e-6);
    assert!(written.iterations <= by_hand.iterations + 3, "{} and {}", written.iterations, by_hand.iterations);
}

#[test]
fn a_group_lasso_is_followed_onto_its_apexes_and_off_them() {
    problem! {
        struct Groups { weight: f64 }
        var x[g in 0..4, i in 0..2];
        minimize sum(sum((x[g, i] - (g + 1) * [0.6, 0.8][i])^2 for i in 0..2) / 2 + weight * norm(x[g, i] for i in 0..2)
            for g in 0..4);
    }
    let mut solver = solver(Groups { weight: 2.5 });
    let counted = allocation_counter::measure(|| {
        for weight in [1.5, 3.5, 0.5] {
            solver.update(|model| model.weight = weight).unwrap();
            let x = &solver.resolve().unwrap().vars.x;
            (0..4).for_each(|g| assert_close(x[[g, 1]], 0.8 * shrunk(g as f64 + 1.0, weight), 1e-6));
        }
    });
    assert_eq!(counted.count_total, 0);
}

#[test]
fn a_norm_that_only_starts_at_its_apex_is_as_quick_as_a_smooth_term() {
    problem! {
        struct Pulled;
        var x[i in 0..2];
        minimize (x[0] - 3)^2 + (x[1] - 4)^2 + hypot(x[0], x[1]);
    }
    let solution = Pulled.solve().unwrap();
    assert_all_close(solution.vars.x.as_slice(), &[2.7, 3.6], EXACT);
    assert!(solution.iterations <= 5, "{}", solution.iterations);
}

#[test]
fn many_norms_end_at_their_apexes_in_few_iterations() {
    problem! {
        /// The least fuel for a move is one burn at each end, with coasting between them.
        struct Transfer { from: [f64; 2] }
        var place[k in 0..=20, i in 0..2];
        var speed[k in 0..=20, i in 0..2];
        var burn[k in 0..20, i in 0..2];
        minimize sum(hypot(burn[k, 0], burn[k, 1]) for k in 0..20);
        linear leaves: place[0, ..] == from;
        linear arrives: place[20, ..] == 0;
        linear rests[k in [0, 20]]: speed[k, ..] == 0;
        linear moves[k in 0..20, i in 0..2]: place[k + 1, i] == place[k, i] + 0.3 * speed[k, i];
        linear speeds[k in 0..20, i in 0..2]: speed[k + 1, i] == speed[k, i] + 0.3 * burn[k, i];
        inequality thrust[k in 0..20]: burn[k, 0]^2 + burn[k, 1]^2 <= 4;
    }
    for from in [[1.5, 2.0], [-0.6, 0.8], [0.5, 1.2]] {
        let solution = Transfer { from }.solve().unwrap();
        assert_close(solution.objective, 2.0 * from[0].hypot(from[1]) / (19.0 * 0.3 * 0.3), 1e-6);
        assert!(solution.iterations <= 45, "{}", solution.iterations);
    }
}

#[test]
fn a_long_warm_solve_of_a_model_with_kinks_gives_way_to_a_cold_one() {
    problem! {
        /// From −1.2, its variables come round the valley one at a time.
        struct Valley { n: usize }
        var x[i in 0..n], start = 0.99;
        minimize sum(100 * (x[i] - x[i - 1]^2)^2 + (1 - x[i - 1])^2 for i in 1..n) + (hypot(x[0] + 2, x[1] + 3) - 5)^2;
    }
    let mut solver = solver(Valley { n: 100 });
    solver.warm_start(|start| start.vars.x.as_mut_slice().fill(-1.2));
    let solution = solver.resolve().unwrap();
    assert_close(solution.vars.x[99], 1.0, 1e-6);
    assert!(solution.iterations <= 50, "{}", solution.iterations);
}

#[test]
fn the_largest_or_least_of_many() {
    problem! {
        /// The best line for t² on [0, 1] is t − 1/8, and misses by 1/8.
        struct Minimax { n: usize }
        var a;
        var b;
        minimize max(abs(a + b * i / n - (i / n)^2) for i in 0..=n);
    }
    let solution = Minimax { n: 100 }.solve().unwrap();
    assert_all_close(&[solution.vars.a, solution.vars.b, solution.objective], &[-0.125, 1.0, 0.125], EXACT);

    problem! {
        struct Fair { rates: [f64; 3], cap: f64 }
        var share[i in 0..3] >= 0;
        maximize min(min(rates[i] * share[i] for i in 0..3), cap) - max(rate for rate in rates);
        linear whole: sum(share[i] for i in 0..3) <= 7;
    }
    let solution = Fair { rates: [1.0, 2.0, 4.0], cap: f64::INFINITY }.solve().unwrap();
    assert_all_close(solution.vars.share.as_slice(), &[4.0, 2.0, 1.0], EXACT);
    assert_all_close(&[solution.objective, solution.duals.whole], &[0.0, 4.0 / 7.0], EXACT);
}

#[test]
fn a_norm_in_any_spelling_may_end_at_its_apex() {
    problem! {
        struct Apex { spelling: u8, four: f64, nothing: f64 }
        var x[i in 0..2], start = 3;
        let offset[i] = x[i] - i - 1;
        minimize (x[0]^2 + x[1]^2) / 8 + match spelling {
            0 => norm(offset[i] for i in 0..2),
            1 => hypot(x[0] - 1, x[1] - 2),
            2 => sqrt(four * offset[0] * offset[0] + (2 * offset[1])^2 + nothing) / 2,
            3 => sum(offset[i]^2 / four for i in [0, 1])^0.5 * 2,
            _ => exp(norm(offset[i] for i in 0..2)) - 1,
        };
    }
    for spelling in 0..5 {
        let solver = solver(Apex { spelling, four: 4.0, nothing: 0.0 });
        let solution = solver.solution();
        assert_all_close(&[solution.vars.x[0], solution.vars.x[1], solution.objective], &[1.0, 2.0, 0.625], EXACT);
    }
}

#[test]
fn a_root_with_a_negative_weight_is_no_norm() {
    problem! {
        struct Root { weight: f64 }
        var x >= 2, start = 3;
        var y >= -1, <= 1, start = 0.5;
        var z, start = 2;
        minimize sqrt(x^2 + weight * y^2) + (z - 0.1)^2 + exp(abs(z));
    }
    assert_close(Root { weight: -1.0 }.solve().unwrap().objective, 3f64.sqrt() + 1.01, EXACT);
}

#[test]
fn rows_have_the_duals_and_slacks_of_the_model_as_written() {
    problem! {
        #[derive(Clone)]
        struct Balls { radius: f64 }
        var x[i in 0..3];
        minimize sum((x[i] - [3, 2, 0.2][i])^2 for i in 0..3) / 2;
        inequality ball: sum(abs(x[i]) for i in 0..3) <= radius;
        inequality loose: 10 >= max(x[i] for i in 0..3) + abs(x[1]);
    }
    let mut solver = solver(Balls { radius: 3.0 });
    let solution = solver.solution();
    assert_all_close(solution.vars.x.as_slice(), &[2.0, 1.0, 0.0], EXACT);
    let found = [solution.duals.ball, solution.duals.loose, solution.slacks.ball, solution.slacks.loose];
    assert_all_close(&found, &[-1.0, 0.0, 0.0, 7.0], EXACT);

    let certificate = solver.certify();
    assert_eq!((certificate.second_order, certificate.unique_duals), (SecondOrder::Holds, Some(true)), "{certificate}");
    assert!(certificate.dependent.is_empty() && certificate.weakly_active.is_empty(), "{certificate}");
    let rates = solver.sensitivity(|model, t| model.radius += t).unwrap();
    assert_all_close(&[rates.vars.x[0], rates.vars.x[2], rates.duals.ball], &[0.5, 0.0, 0.5], 1e-6);
    solver.update(|model| model.radius = 0.5).unwrap();
    assert_all_close(solver.resolve().unwrap().vars.x.as_slice(), &[0.5, 0.0, 0.0], EXACT);
}

#[test]
fn a_friction_cone_may_be_at_its_apex() {
    problem! {
        struct Contact { wanted: [f64; 3] }
        var force[i in 0..3], start = 1;
        minimize sum((force[i] - wanted[i])^2 for i in 0..3);
        inequality cone: hypot(force[0], force[1]) <= 0.5 * force[2];
    }
    let mut solver = solver(Contact { wanted: [0.3, 0.4, -2.0] });
    assert_all_close(solver.solution().vars.force.as_slice(), &[0.0; 3], EXACT);
    for (wanted, force) in [([3.0, 4.0, 0.0], [0.6, 0.8, 2.0]), ([0.3, 0.4, 5.0], [0.3, 0.4, 5.0])] {
        solver.update(|model| model.wanted = wanted).unwrap();
        assert_all_close(solver.resolve().unwrap().vars.force.as_slice(), &force, EXACT);
    }
}

problem! {
    struct Saturation { wanted: f64, idle: f64 }
    var command;
    var flow;
    minimize (flow - wanted)^2 + 0.1 * (command - idle)^2;
    equality valve: flow == min(command, 2);
}

#[test]
fn a_saturation_is_followed_onto_its_kink_and_off_it() {
    let mut solver = solver(Saturation { wanted: 3.0, idle: 0.0 });
    // In the last two, a flow below the command would be better, and is not allowed.
    for (wanted, idle, command) in [(3.0, 0.0, 2.0), (3.0, 5.0, 5.0), (1.1, 0.0, 1.0), (0.8, 3.0, 1.0), (0.0, 1.1, 0.1)]
    {
        solver.update(|model| *model = Saturation { wanted, idle }).unwrap();
        let solution = solver.resolve().unwrap();
        let flow = f64::min(command, 2.0);
        let found = [solution.vars.command, solution.vars.flow, solution.duals.valve];
        assert_all_close(&found, &[command, flow, 2.0 * (flow - wanted)], 1e-6);
    }
}

#[test]
fn a_kink_may_define_a_variable() {
    problem! {
        struct Worst { n: usize }
        var a;
        var b;
        var miss;
        minimize miss;
        equality worst: miss == max(abs(a + b * i / n - (i / n)^2) for i in 0..=n);
    }
    let solution = Worst { n: 100 }.solve().unwrap();
    assert_all_close(&[solution.vars.a, solution.vars.b, solution.vars.miss], &[-0.125, 1.0, 0.125], EXACT);
}

#[test]
fn two_prices_meet_at_one_kink() {
    problem! {
        struct Meter { wishes: Vec<f64> }
        var draw[t in 0..wishes.len()], start = 1;
        minimize sum((draw[t] - wishes[t])^2 / 2 + 2 * max(draw[t], 0) + min(draw[t], 0) for t in 0..wishes.len());
    }
    let wishes: Vec<f64> = (0..30).map(|t| 0.05 + f64::from(t) / 10.0).collect();
    let expected: Vec<f64> = wishes.iter().map(|wish| shrunk(wish - 1.5, 0.5)).collect();
    assert_all_close(Meter { wishes }.solve().unwrap().vars.draw.as_slice(), &expected, 1e-6);
}

fn doubled<D: DualNum<Primitive = f64> + Copy>(x: [D; 2]) -> [D; 2] {
    x.map(|x| x * 2.0)
}

#[test]
fn kinks_may_hold_calls_and_stand_in_vectors_of_rows() {
    problem! {
        struct Calls;
        var x[i in 0..2], start = 2;
        var y[i in 0..2], start = 2;
        var z, start = 3;
        let twice = doubled(x[..]);
        minimize sum((x[i] - [0.5, 3][i])^2 + (y[i] - 3)^2 for i in 0..2) + abs(twice[0]) + ln(1 + abs(twice[1] - 6.2))
            + z^2 / 10;
        inequality cap: y[..] <= min(doubled([z, z])[0], 2);
    }
    let vars = Calls.solve().unwrap().vars;
    assert_all_close(&[vars.x[0], vars.x[1], vars.y[0], vars.z], &[0.0, 3.1, 2.0, 1.0], EXACT);
}

#[test]
fn kinks_may_nest_through_lets() {
    problem! {
        struct Chain;
        var x, start = 1;
        let a = abs(x) + max(x, 0);
        let b = a + max(0, a - 1) + min(a, 9);
        let c = b + max(0, b - 1) + min(b, 9);
        minimize c + (x - 1)^2;
    }
    assert_close(Chain.solve().unwrap().vars.x, 0.0, EXACT);
}

#[test]
fn re_solves_on_kinks_allocate_nothing() {
    let mut shrink = solver(Shrink { targets: vec![3.0, 0.5, -0.2, -2.0], weight: 1.0 });
    let mut saturation = solver(Saturation { wanted: 3.0, idle: 0.0 });
    let counted = allocation_counter::measure(|| {
        for step in 1..=8 {
            shrink.update(|model| model.weight = 1.0 - f64::from(step) / 9.0).unwrap();
            assert!(shrink.resolve().unwrap().iterations <= 4);
            saturation.update(|model| model.wanted += 0.1).unwrap();
            saturation.warm_start(|start| start.vars.command = 1.9);
            assert!(saturation.resolve().unwrap().iterations <= 4);
        }
    });
    assert_eq!(counted.count_total, 0);
}

#[test]
fn logsumexp_does_not_overflow() {
    problem! {
        struct Soft { level: f64 }
        var x[i in 0..3], start = level + i;
        minimize logsumexp(x[i] for i in 0..3) + sum((x[i] - level)^2 for i in 0..3) / 2
            - logsumexp(level for _ in 0..3);
    }
    for level in [-1e5, 0.0, 1e5] {
        let solution = Soft { level }.solve().unwrap();
        assert_all_close(&[solution.vars.x[2] - level, solution.objective], &[-1.0 / 3.0, -1.0 / 6.0], EXACT);
    }
}

#[test]
fn an_evaluator_sees_the_model_as_written() {
    problem! {
        struct Written { n: usize }
        var x[i in 0..n], start = i - 1;
        minimize abs(x[0]) + max(x[i]^2 * i for i in 0..n) + norm(x[i] for i in 0..n);
        inequality soft: sin(logsumexp(x[i] * x[0] for i in 0..n)) + min(x[i] for i in 0..n)^3 <= 1;
        equality gated: if x[0] > 0 { max(ln(x[0] * i) for i in 1..n) } else { 2 * x[1] } == 0;
    }
    let model = Written { n: 4 };
    let mut evaluator = evaluator(&model);
    let x = evaluator.start();
    assert_close(evaluator.objective(&x), 13.0 + 6f64.sqrt(), 1e-14);
    let soft = x.iter().map(|x| (-x).exp()).sum::<f64>().ln().sin() - 2.0;
    assert_all_close(evaluator.rows(&x), &[soft, 0.0], 1e-14);
    check_derivatives_near_start(&model);
}

#[test]
fn a_conflict_is_told_in_the_models_names() {
    problem! {
        struct Apart;
        var x;
        var y;
        minimize abs(x - y);
        inequality ball: abs(x) + abs(y) <= 1;
        linear far: x + y >= 3;
    }
    let error = Apart.solve().unwrap_err();
    let mut names = names(&error);
    names.sort_unstable();
    assert_eq!((error.status(), names), (Status::Infeasible, vec!["ball", "far"]));
}

fn own_abs<D: DualNum<Primitive = f64> + Copy>(x: D) -> D {
    if x.re() < 0.0 { -x } else { x }
}

#[test]
fn a_kink_that_cannot_be_rewritten_is_named() {
    problem! {
        struct Stuck { is_in_row: bool }
        var x, start = 2;
        var y;
        minimize if is_in_row { (y - 3)^2 + x^2 / 10 } else { (x - 1)^2 + 4 * own_abs(x) + y^2 };
        equality valve if is_in_row: y == if x < 2 { x } else { 2 };
    }
    for (is_in_row, place) in [(false, "the objective"), (true, "valve")] {
        let error = Stuck { is_in_row }.solve().unwrap_err();
        assert!(error.to_string().contains(&format!("a kink in {place}, in the term with x.")), "{error}");
        assert_eq!((error.findings()[0].kind, &names(&error)[..2]), (FindingKind::Kink, &[place, "x"][..]));
    }
}
