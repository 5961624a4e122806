//! `pub let`.

use auglag::{Options, Solver, problem};

use crate::support::{Number, assert_all_close, assert_close};

fn cube<D: Number>(x: D) -> D {
    if x.re() > 0.0 { x * x * x } else { D::from(0.0) }
}

const ENDS: std::ops::Range<usize> = 1..3;

problem! {
    #[derive(Clone)]
    struct Line { t: Vec<f64>, seen: Vec<f64>, towns: Vec<(&'static str, Option<u8>)> }
    var level;
    var slope;
    pub let fitted[i in 0..t.len()] = level + slope * t[i];
    pub let miss = fitted[..] - seen;
    pub let worst = max(abs(miss));
    pub let volume = cube(slope) * seen[0];
    pub let count = t.len();
    pub let grid[k in ENDS] = [level, slope] * k;
    pub let toll[&(town, size) in &towns if let Some(known) = size] = known * slope + town.len();
    pub let undefined = ln(-slope);
    minimize sum(miss^2) + 0 * fitted[0]^4;
}

fn line() -> Line {
    Line { t: vec![0.0, 1.0, 2.0], seen: vec![1.0, 2.0, 6.0], towns: vec![("Kiel", None), ("Rome", Some(2))] }
}

#[test]
fn values_show_in_the_results_and_change_no_step() {
    problem! {
        struct Quiet { t: Vec<f64>, seen: Vec<f64> }
        var level;
        var slope;
        let fitted[i] = level + slope * t[i];
        minimize sum((fitted[i] - seen[i])^2 for i in 0..t.len()) + 0 * fitted[0]^4;
    }
    let (solution, quiet) = (line().solve().unwrap(), Quiet { t: line().t, seen: line().seen }.solve().unwrap());
    assert_eq!((solution.iterations, solution.vars.slope), (quiet.iterations, quiet.vars.slope));
    let vars = &solution.vars;
    assert_all_close(vars.fitted.as_slice(), &[0.5, 3.0, 5.5], 1e-8);
    assert_all_close(&[vars.miss[1], vars.worst, vars.volume, vars.count], &[1.0, 1.0, 15.625, 3.0], 1e-8);
    assert_all_close(&[vars.grid[[2, 1]], vars.toll[("Rome", Some(2u8))]], &[5.0, 9.0], 1e-8);
    assert!(vars.undefined.is_nan() && vars.toll.len() == 1 && solution.bound_duals.worst == 0.0);
    assert!(solution.to_string().contains("reported values\n  fitted[0]"), "{solution}");
}

#[test]
fn they_follow_an_update_and_have_sensitivities() {
    let mut solver = Solver::new(line(), Options::default()).unwrap();
    solver.solve().unwrap();
    let rates = solver.sensitivity(|model, t| model.seen[0] += t).unwrap().vars;
    assert_all_close(&[rates.fitted[0], rates.miss[0], rates.worst], &[5.0 / 6.0, -1.0 / 6.0, 1.0 / 3.0], 1e-6);
    assert_close(rates.volume, 15.625 - 1.5 * 6.25, 1e-6);
    let allocations = allocation_counter::measure(|| {
        solver.update(|model| model.seen[2] = 3.0).unwrap();
        assert_close(solver.resolve().unwrap().vars.fitted[2], 3.0, 1e-8);
    });
    assert_eq!(allocations.count_total, 0);
    solver.update(|model| (model.t.push(3.0), model.seen.push(4.0)).1).unwrap();
    assert_close(solver.resolve().unwrap().vars.fitted[3], 4.0, 1e-8);
}
