//! Whatever a program has done to a solver, its next answer is that of a new one.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use auglag::{DualNum, Options, Solver, Status, problem};
use fastrand::Rng;

use crate::{assert_close, solved};

thread_local! {
    /// The calls that are left before one panics.
    static FUSE: Cell<Option<u32>> = const { Cell::new(None) };
}

fn burn() {
    if FUSE.replace(FUSE.get().and_then(|left| left.checked_sub(1))) == Some(0) {
        // This panics without a message.
        resume_unwind(Box::new(()));
    }
}

/// It looks at its argument, so it runs at each point.
fn loss<D: DualNum<Primitive = f64> + Copy>(miss: D) -> D {
    burn();
    if miss.re() > 100.0 { miss * 200.0 - 1e4 } else { miss * miss }
}

/// It is recorded once, at set-up.
fn wear<D: DualNum<Primitive = f64> + Copy>(load: D) -> D {
    burn();
    (load * 0.3).exp()
}

problem! {
    /// It is strictly convex, so it has one answer.
    #[derive(Clone)]
    struct Loads { wanted: Vec<(&'static str, f64)>, least: f64, total: f64 }
    var load[(name, _) in &wanted] >= least, <= 10;
    minimize sum(loss(load[name] - want) + wear(load[name]) + abs(load[name] - 1) for (name, want) in &wanted);
    inequality near[(name, want) in &wanted]: loss(load[name] - want) + max(load[name], 2) <= 30;
    linear all: sum(load[name] for (name, _) in &wanted) <= total;
}

fn random_loads(random: &mut Rng) -> Loads {
    let mut wanted = Vec::from(["a", "b", "c", "d", "e"].map(|name| (name, 4.0 * random.f64())));
    random.shuffle(&mut wanted);
    wanted.truncate(random.usize(1..=5));
    Loads { wanted, least: -random.f64(), total: 8.0 * random.f64() }
}

fn random_call(solver: &mut Solver<Loads>, random: &mut Rng) {
    match random.u32(0..14) {
        0 => drop(solver.update(|model| *model = random_loads(random))),
        1 => drop(solver.update(|model| model.wanted.reverse())),
        2 => drop(solver.update(|model| model.total = 8.0 * random.f64())),
        3 => assert!(solver.update(|model| *model = Loads { least: 11.0, ..random_loads(random) }).is_err()),
        4 => solver.warm_start(|point| {
            for value in point.vars.load.as_mut_slice().iter_mut().chain(point.duals.near.as_mut_slice()) {
                *value = [f64::NAN, -50.0, 0.0, 3.0][random.usize(0..4)];
                burn();
            }
        }),
        5 => drop(solver.resolve_with(|_| {
            burn();
            if random.u32(0..3) == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })),
        6 => drop(solver.certify()),
        7 => drop(solver.sensitivity(|model, t| model.total += t)),
        8 => drop(solver.solve()),
        9 => drop(solver.multistart(3, 0)),
        10 | 11 => (0..random.u32(1..9)).for_each(|_| drop(solver.step())),
        12 => solver.set_options(Options::default().timed(random.bool())).unwrap(),
        _ => drop(solver.resolve()),
    }
}

#[test]
fn random_calls_and_caught_panics_leave_no_trace() {
    let (mut panics, mut answers) = (0, 0);
    for seed in 0..150 {
        let random = &mut Rng::with_seed(seed);
        let mut solver = Solver::new(random_loads(random), Options::default()).unwrap();
        for _ in 0..12 {
            let most = 1 << random.u32(1..8);
            FUSE.set((random.u32(0..3) == 0).then(|| random.u32(0..most)));
            let panic = catch_unwind(AssertUnwindSafe(|| random_call(&mut solver, random))).err();
            FUSE.set(None);
            assert!(panic.as_ref().is_none_or(|payload| payload.is::<()>()), "seed {seed}: the library panicked");
            panics += usize::from(panic.is_some());
            if random.bool() {
                continue;
            }
            let model = solver.model().clone();
            let Ok(fresh) = model.solve().inspect_err(|error| assert_eq!(error.status(), Status::InvalidModel)) else {
                assert_eq!(solver.resolve().unwrap_err().status(), Status::InvalidModel);
                continue;
            };
            let found = solver.resolve().unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            assert_close(found.objective, fresh.objective, 1e-6);
            model.wanted.iter().for_each(|(name, _)| assert_close(found.vars.load[name], fresh.vars.load[name], 1e-3));
            assert!(panic.is_none() || found.vars == fresh.vars, "seed {seed}: other bits after a panic");
            answers += 1;
        }
    }
    assert!(panics > 100 && answers > 500, "{panics} panics, {answers} answers");
}

#[test]
fn values_and_duals_follow_their_keys() {
    problem! {
        struct Wells { at: Vec<(&'static str, f64)> }
        var x[(name, _) in &at], start = 0.25;
        minimize sum((x[name]^2 - 4)^2 + tilt * x[name] for (name, tilt) in &at);
        inequality near[(name, _) in &at]: x[name]^2 <= 1;
    }
    let mut solver = solved(Wells { at: vec![("a", 30.0), ("b", -1.0), ("c", -2.0)] });
    let before = solver.solution().clone();
    assert!(before.vars.x["a"] < 0.0 && before.vars.x["b"] > 0.0);
    for at in [vec![("c", -2.0), ("b", -1.0), ("a", 30.0)], vec![("new", 0.0), ("a", 1.0), ("d", 0.0), ("b", 1.0)]] {
        solver.update(|model| model.at = at).unwrap();
        let after = solver.solution();
        for name in ["a", "b"] {
            assert_eq!(
                (after.vars.x[name], after.duals.near.get(name)),
                (before.vars.x[name], before.duals.near.get(name))
            );
        }
    }
    assert_eq!((solver.solution().vars.x["new"], solver.solution().duals.near.get("new")), (0.25, Some(0.0)));
    let x = &solver.resolve().unwrap().vars.x;
    assert!(x["a"] < -0.99 && x["b"] > 0.99, "each stays in its own well: {x:?}");
}

#[test]
fn an_edit_after_a_refused_update_waits_for_good_data() {
    problem! {
        struct Wells { count: usize, least: f64 }
        var x[i in 0..count] >= least, <= 10, start = 2;
        minimize sum((x[i]^2 - 1)^2 + abs(x[i] - 5) / 1e9 for i in 0..count);
    }
    let mut solver = solved(Wells { count: 1, least: -10.0 });
    solver.update(|model| *model = Wells { count: 9, least: 11.0 }).unwrap_err();
    solver.warm_start(|point| point.vars.x[0] = -1.1);
    solver.update(|model| *model = Wells { count: 1, least: -10.0 }).unwrap();
    assert_close(solver.resolve().unwrap().vars.x[0], -1.0, 1e-6);
}
