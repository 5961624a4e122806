//! `convex;`: what it accepts, and what it leaves to the data.

use auglag::{Options, Solver, Status, problem};

use crate::support::{Number, assert_close, refusal};

#[test]
fn the_rules_take_each_known_form() {
    problem! {
        struct All { n: usize, q: [[f64; 2]; 2], p: f64, least: f64, labels: Vec<f64> }
        convex;
        var x[i in 0..n], start = 0.3;
        var share[i in 0..n] >= 0, start = 0.2;
        var t >= least, start = 1;
        var v[i in 0..2], start = 0.5;
        let mean = sum(x[..]) / n;
        minimize sum(share[..] * ln(share[..])) + sum(2 * share[i] * ln(share[i] / t) for i in 0..n)
            + sum(ln_1p(exp(-labels * x[..]))) + ln(1 + sum(exp(x[..]))) + logsumexp(x[i] - t for i in 0..n)
            + (x[0] - 1)^2 / t + sum(x[..]^2) / (t + 1) + 1 / t + t^3 + 2^x[1] + sum((x[..] - mean)^2)
            + sum(v[..] * (q @ v[..])) + x[0] * x[0] + x[0] * x[1] + x[1]^2 + sqrt(1 + x[2]^2) + hypot(x[0], 3)
            + max(abs(x[..] - 1)) + max(0, 1 - x[3])^2 - min(sqrt(t), 5) - ln(t) + sum(abs(v[..] + 3)^p)^(1 / p);
        inequality ball: 0 <= sqrt(v[0]^2 - v[0] * v[1] + v[1]^2) <= 9 + p;
        inequality above: v[..] + 9 >= x[0]^2;
        inequality roots: sum(sqrt(share[..])) >= 0.1;
        equality affine: sum(share[..]) == 1;
    }
    let all = |q, p, least| All { n: 30, q, p, least, labels: vec![1.0; 30] };
    let q = [[1.0, -0.5], [-0.5, 1.0]];
    assert!(all(q, 3.0, 0.1).solve().unwrap().is_global);
    for (model, fault) in [
        (all([[1.0, -3.0], [-3.0, 1.0]], 3.0, 0.1), "a quadratic form whose matrix is not semidefinite"),
        (all(q, 0.5, 0.1), "the objective to be convex"),
        (all(q, 3.0, -1.0), "the objective to be convex"),
    ] {
        assert!(refusal(&model).contains(fault), "{}", refusal(&model));
    }
}

problem! {
    struct Risk { covariance: Vec<Vec<f64>>, fees: Vec<f64> }
    convex;
    var w[i in 0..fees.len()] >= 0;
    let exposure = covariance @ w[..];
    maximize sum(i * w[i] - fees[i] * abs(w[i] - 0.1) for i in 0..fees.len()) - sum(w[..] * exposure);
    linear budget: sum(w[..]) == 1;
    inequality risk: sqrt(sum(covariance[i][j] * w[i] * w[j] for i in 0..fees.len(), j in 0..fees.len())) <= 1;
}

#[test]
fn data_are_checked_at_set_up_and_at_each_update() {
    // Its rank is 2, so rounding gives it eigenvalues of both signs.
    let covariance = (0..20).map(|i| (0..20).map(|j| f64::from(i - j).cos()).collect()).collect();
    let mut solver = Solver::new(Risk { covariance, fees: vec![0.1; 20] }, Options::default()).unwrap();
    assert!(solver.solve().unwrap().is_global);
    let allocations = allocation_counter::measure(|| solver.update(|model| model.fees[3] = 0.2).unwrap());
    assert_eq!(allocations.count_total, 0);

    let error = solver.update(|model| model.fees[3] = -0.1).unwrap_err();
    let fault =
        "needs the objective to be concave, but with these data its term in w[3] (in item 3 of a sum) is convex";
    assert!(error.to_string().contains(fault), "{error}");
    assert_eq!(solver.resolve().unwrap_err().status(), Status::InvalidModel);
    let error = solver.update(|model| (model.fees[3], model.covariance[4][4]) = (0.1, 0.999)).unwrap_err();
    assert!(error.to_string().contains("not semidefinite"), "{error}");
    solver.update(|model| model.covariance[4][4] = 1.5).unwrap();
    assert!(solver.resolve().unwrap().is_global);
}

#[test]
fn the_proof_reaches_into_parts() {
    fn own<D: Number>(x: D) -> D {
        x * x
    }
    problem! {
        struct Unit { bend: f64, calls: bool }
        var x >= -1, <= 2;
        pub let cost = bend * (x - 1)^2;
        minimize if calls { own(x) } else { cost };
    }
    problem! {
        struct Plant { unit: Unit }
        convex;
        part first: Unit = unit;
        minimize exp(first.objective) + first.x^2;
    }
    let plant = |bend, calls| Plant { unit: Unit { bend, calls } };
    let solution = plant(0.0, false).solve().unwrap();
    assert!(solution.is_global && plant(1.0, false).solve().unwrap().is_global);
    assert_close(solution.objective, 1.0, 1e-8);
    assert!(refusal(&plant(-1.0, false)).contains("bends the wrong way"));
    assert!(refusal(&plant(1.0, true)).contains("cannot see inside the function `own`"));
    assert!(!Unit { bend: 1.0, calls: false }.solve().unwrap().is_global);
}
