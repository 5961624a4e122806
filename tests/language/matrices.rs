//! Arithmetic on vectors, and products with matrices, each beside the same model written with sums.

use auglag::sprs::{CsMat, TriMat};
use auglag::{Options, Solver, problem};

use crate::support::{Number, assert_all_close, assert_close, assert_same_model, evaluator, refusal};

fn matrix(rows: usize, columns: usize) -> Vec<Vec<f64>> {
    (0..rows).map(|i| (0..columns).map(|j| ((7 * i + 3 * j * j + 1) as f64).sin()).collect()).collect()
}

const GAINS: [f64; 3] = [0.5, 1.5, -1.0];

#[test]
fn arithmetic_goes_element_by_element() {
    problem! {
        struct Vectors { n: usize, m: Vec<Vec<f64>>, seen: Vec<f64>, fee: f64 }
        var w[i in 1..=n];
        var p[k in 0..2, i in 0..3];
        let miss = m @ w[..] - seen;
        let scaled = 2 * seen - 1;
        let gap[k] = p[k, ..] * GAINS + k;
        minimize sum(w[..] * (m @ w[..])) + fee * sum(abs(w[..] - seen)) + sum(miss^2) * miss[3] + max(abs(miss))
            + sqrt(sum((gap[0] - gap[1])^2)) + min(w[2..4] / scaled[..2]) + gap[1][2] * f64::from(scaled[1])
            + sum(exp(w[..] - sum(w[..]) / n) * [i^2 for i in 0..n]) + product(p[0, ..] + [w[1], 2, w[2]^2]);
        linear columns: sum(p[k, ..] * k for k in 0..2) + sum(w[k..k + 3] for k in 1..n - 1) <= 1;
        linear none: sum(w[..k] for k in 0..0) == p[0, ..];
        inequality pairs: w[2..]^2 - w[..n] <= 2 * fee;
        linear odd: [w[i] for i in 1..=n if i % 2 == 1] * fee + 1 >= p[1, 0];
        equality either[k in 0..2]: p[k, ..] == if k == 0 { GAINS } else { sin(p[k - 1, ..]) };
    }
    problem! {
        struct Sums { n: usize, m: Vec<Vec<f64>>, seen: Vec<f64>, fee: f64 }
        var w[i in 1..=n];
        var p[k in 0..2, i in 0..3];
        let miss[i] = sum(m[i][j] * w[j + 1] for j in 0..n) - seen[i];
        let gap[k, i] = p[k, i] * GAINS[i] + k;
        minimize sum(w[i + 1] * m[i][j] * w[j + 1] for i in 0..n, j in 0..n) + fee * sum(abs(w[i + 1] - seen[i]) for i in 0..n)
            + sum(miss[i]^2 for i in 0..n) * miss[3] + max(abs(miss[i]) for i in 0..n)
            + norm(gap[0, i] - gap[1, i] for i in 0..3) + min(w[i + 2] / (2 * seen[i] - 1) for i in 0..2)
            + gap[1, 2] * (2 * seen[1] - 1) + sum(exp(w[i + 1] - sum(w[j] for j in 1..=n) / n) * i^2 for i in 0..n)
            + (p[0, 0] + w[1]) * (p[0, 1] + 2) * (p[0, 2] + w[2]^2);
        linear columns[i in 0..3]: p[1, i] + sum(w[k + i] for k in 1..n - 1) <= 1;
        linear none[i in 0..3]: 0 == p[0, i];
        inequality pairs[i in 1..n]: w[i + 1]^2 - w[i] <= 2 * fee;
        linear odd[i in 1..=n if i % 2 == 1]: w[i] * fee + 1 >= p[1, 0];
        equality either[k in 0..2, i in 0..3]: p[k, i] == if k == 0 { GAINS[i] } else { sin(p[k - 1, i]) };
    }
    let (n, m, seen) = (5, matrix(5, 5), vec![0.1, 0.9, -0.3, 2.0, 0.7]);
    assert_same_model(&Vectors { n, m: m.clone(), seen: seen.clone(), fee: 0.3 }, &Sums { n, m, seen, fee: 0.3 });
}

fn rate<D: Number>([angle, speed]: [D; 2], push: D) -> [D; 2] {
    [speed, push - angle.sin()]
}

#[test]
fn matrices_and_calls_make_dynamics() {
    problem! {
        struct Vectors { a: [[f64; 2]; 2], b: [[f64; 1]; 2], h: f64 }
        var x[k in 0..=3, i in 0..2];
        var u[k in 0..3, i in 0..1];
        let first[k] = rate(x[k, ..], u[k, 0]);
        let second[k] = rate(x[k, ..] + h * first[k], u[k, 0]);
        minimize sum(sum((x[k, ..] - 1) * (a @ (x[k, ..] - 1))) + sum((a @ a @ x[k, ..])^2) for k in 0..=3);
        linear moves[k in 0..3]: x[k + 1, ..] == a @ x[k, ..] + b @ u[k, ..];
        linear mixed: 0 <= (a - h * a / 2) @ x[0, ..] <= 2 * [h, 1];
        equality heun[k in 0..3]: x[k + 1, ..] == x[k, ..] + h / 2 * (first[k] + second[k]);
        equality alone: x[0, ..] == -a @ first[0];
        equality scaled: x[1, ..] == h * first[0];
    }
    problem! {
        struct Sums { a: [[f64; 2]; 2], b: [[f64; 1]; 2], h: f64 }
        var x[k in 0..=3, i in 0..2];
        var u[k in 0..3, i in 0..1];
        let ax[k, i] = sum(a[i][j] * x[k, j] for j in 0..2);
        let first[k] = rate(x[k, ..], u[k, 0]);
        let second[k] = rate([x[k, i] + h * first[k][i] for i in 0..2], u[k, 0]);
        minimize sum(
            sum((x[k, i] - 1) * a[i][j] * (x[k, j] - 1) for j in 0..2) + sum(a[i][j] * ax[k, j] for j in 0..2)^2
            for k in 0..=3, i in 0..2
        );
        linear moves[k in 0..3, i in 0..2]: x[k + 1, i] == ax[k, i] + b[i][0] * u[k, 0];
        linear mixed[i in 0..2]: 0 <= (1 - h / 2) * ax[0, i] <= 2 * [h, 1][i];
        equality heun[k in 0..3, i in 0..2]: x[k + 1, i] == x[k, i] + h / 2 * (first[k][i] + second[k][i]);
        equality alone[i in 0..2]: x[0, i] == -sum(a[i][j] * first[0][j] for j in 0..2);
        equality scaled[i in 0..2]: x[1, i] == h * first[0][i];
    }
    let (a, b, h) = ([[1.0, 0.1], [-0.3, 0.9]], [[0.0], [0.2]], 0.1);
    assert_same_model(&Vectors { a, b, h }, &Sums { a, b, h });
    assert_eq!(evaluator(&Vectors { a, b, h }).limits(), evaluator(&Sums { a, b, h }).limits());
}

problem! {
    struct Sparse { m: CsMat<f64>, n: usize, seen: Vec<f64> }
    var x[i in 0..n];
    minimize sum(x[..] * (m @ x[..])) + sum((m.transpose_view() @ x[..])^2) + sum(x[..]^2) * 40;
    linear met: m @ x[..] <= seen;
}

fn banded(n: usize) -> TriMat<f64> {
    let mut m = TriMat::new((n, n));
    for i in 0..n {
        [(i, 2.0), ((i + 1) % n, -1.0 - i as f64 / 9.0), ((i + n - 1) % n, 0.5), ((i + 3) % n, 0.25)]
            .into_iter()
            .for_each(|(j, value)| m.add_triplet(i, j, value));
    }
    m
}

#[test]
fn the_zeros_of_a_sparse_matrix_cost_nothing() {
    problem! {
        struct Sums { m: Vec<Vec<f64>>, seen: Vec<f64> }
        var x[i in 0..20];
        minimize sum(x[i] * m[i][j] * x[j] for i in 0..20, j in 0..20)
            + sum(sum(m[j][i] * x[j] for j in 0..20)^2 + 40 * x[i]^2 for i in 0..20);
        linear met[i in 0..20]: sum(m[i][j] * x[j] for j in 0..20) <= seen[i];
    }
    let (n, seen) = (20, vec![-1.0; 20]);
    let dense = banded(n).to_csr::<usize>().to_dense().outer_iter().map(|row| row.to_vec()).collect();
    let sums = Sums { m: dense, seen: seen.clone() };
    for m in [banded(n).to_csr(), banded(n).to_csc()] {
        let model = Sparse { m, n, seen: seen.clone() };
        assert_same_model(&model, &sums);
        assert_eq!(evaluator(&model).linear_matrix().nnz(), 4 * n);
        let mut solver = Solver::new(model, Options::default()).unwrap();
        assert_close(solver.solve().unwrap().objective, sums.solve().unwrap().objective, 1e-7);
        let allocations = allocation_counter::measure(|| {
            solver.update(|model| model.seen[0] = -1.5).unwrap();
            solver.resolve().unwrap();
        });
        assert_eq!(allocations.count_total, 0);
    }
}

#[test]
fn a_family_with_keys_has_vectors_along_its_ranges() {
    problem! {
        struct Phases { meshes: Vec<usize>, last: usize }
        var x[p in 0..meshes.len(), k in 0..=meshes[p], i in 1..3];
        minimize sum(sum((x[p, .., 1] - p)^2) for p in 0..meshes.len());
        linear steps[p in 0..meshes.len(), k in 0..meshes[p]]: x[p, k + 1, ..] == x[p, k, ..] + [0, 1];
        linear joined: x[1, 0, ..] == x[0, last, ..];
        linear first: x[0, 0, 2..] == 0;
    }
    let solution = Phases { meshes: vec![2, 4], last: 2 }.solve().unwrap();
    assert_all_close(&[solution.vars.x[(1, 4, 1)], solution.vars.x[(1, 4, 2)]], &[5.0 / 8.0, 6.0], 1e-7);
    let fault = refusal(&Phases { meshes: vec![2, 4], last: 3 });
    assert!(fault.contains("x[0, 3, ..] is no vector"), "{fault}");
}

#[test]
fn lengths_that_differ_are_refused_with_both() {
    problem! {
        struct Fit { design: Vec<Vec<f64>>, seen: Vec<f64>, at: usize }
        var beta[j in 0..2];
        let miss = design @ beta[..] - seen;
        minimize sum(miss^2) + miss[at];
    }
    let mut ragged = matrix(3, 2);
    ragged[1].pop();
    for (design, count, at, fault) in [
        (matrix(3, 2), 4, 0, "in miss, `design @ beta[..]` has length 3, but `seen` has length 4"),
        (matrix(3, 5), 3, 0, "in miss, `design` has 5 columns, but `beta[..]` has length 2"),
        (ragged, 3, 0, "in miss, the rows of `design` have the lengths 2 and 1"),
        (matrix(3, 2), 3, 3, "in the objective, `miss` has length 3, so it has no element 3"),
    ] {
        let found = refusal(&Fit { design, seen: vec![1.0; count], at });
        assert!(found.contains(fault), "{found}");
    }
    problem! {
        struct Call;
        var x[i in 0..3];
        minimize sum((x[..] - rate(x[..2], 1 * x[2]))^2);
    }
    assert!(refusal(&Call).contains("has length 2, but the vector beside it has length 3"));
}

#[test]
fn a_programs_own_names_keep_their_meaning() {
    fn norm<D: Number>(v: &[D]) -> D {
        v.iter().map(|v| *v * *v).sum()
    }
    fn sum(v: &[f64]) -> f64 {
        v[0]
    }
    problem! {
        struct Own { data: Vec<f64>, n: usize, goal: f64 }
        var part[i in 0..2], start = [goal * i / n, 0.5][1 - i];
        var convex, start = [n / 2, 1][0];
        minimize norm(&part[..]) + sum(data) * convex;
    }
    let model = Own { data: vec![3.0, 4.0], n: 5, goal: 2.0 };
    assert_eq!(evaluator(&model).start(), [0.5, 0.4, 2.0]);
    assert_eq!(evaluator(&model).objective(&[1.0, 2.0, 1.0]), 8.0);
}
