//! Wrong points and false certificates, handed to the check with no solver.

use super::{Check, Evidence, Farkas, Subject, Test};
use crate::base::Status;
use crate::model::{Functions, Linked, Model, RowKind, Structure, Target};

const INF: f64 = f64::INFINITY;
const FREE: [f64; 2] = [-INF, INF];

/// Minimise costs · x + Σ (a · x − b)², over two variables that start at 0, with linear rows.
#[derive(Default)]
struct Programme {
    bounds: [[f64; 2]; 2],
    costs: [f64; 2],
    constant: f64,
    squares: Vec<([f64; 2], f64)>,
    rows: Vec<([f64; 2], [f64; 2])>,
}

impl Model for Programme {
    type Vars = Vec<f64>;
    type Duals = Vec<f64>;
    type Workspace = ();

    fn describe(&self, (): &mut (), structure: &mut Structure) {
        for ([lower, upper], cost) in self.bounds.into_iter().zip(self.costs) {
            let x = structure.variable(lower, upper, 0.0);
            structure.linear(Target::Objective, x, cost);
        }
        structure.constant(Target::Objective, self.constant);
        for &(slopes, [lower, upper]) in &self.rows {
            let row = Target::Row(structure.row(RowKind::Linear, lower, upper));
            (0..2).for_each(|j| structure.linear(row, j, slopes[j]));
        }
        [[0, 0], [1, 0], [1, 1]].into_iter().for_each(|[i, j]| structure.hessian_entry(i, j));
    }

    fn values(&self, (): &mut (), x: &[f64], _: &mut [f64]) -> f64 {
        self.squares.iter().map(|(a, b)| (a[0] * x[0] + a[1] * x[1] - b).powi(2)).sum()
    }

    fn derivatives(&self, (): &mut (), x: &[f64], gradient: &mut [f64], _: &mut [f64]) {
        for (a, b) in &self.squares {
            (0..2).for_each(|j| gradient[j] += 2.0 * a[j] * (a[0] * x[0] + a[1] * x[1] - b));
        }
    }

    fn hessian(&self, (): &mut (), _: &[f64], weight: f64, _: &[f64], hessian: &mut [f64]) {
        for (entry, [i, j]) in hessian.iter_mut().zip([[0, 0], [1, 0], [1, 1]]) {
            *entry = self.squares.iter().map(|(a, _)| 2.0 * weight * a[i] * a[j]).sum();
        }
    }
}

impl Programme {
    fn at<T>(&self, x: [f64; 2], judge: impl FnOnce(&mut Check, &mut Subject<'_>) -> T) -> T {
        let (terms, functions) = (&mut Linked(self, &mut ()), &mut Functions::default());
        functions.describe(terms).unwrap();
        functions.x.copy_from_slice(&x);
        functions.differentiate(terms);
        judge(&mut Check::new(functions, 1e-8), &mut Subject { functions, terms, domain: &self.bounds })
    }

    /// The verdict on a point with these duals, and with no Newton step to help.
    fn answer(&self, x: [f64; 2], duals: &[f64]) -> Result<Status, Test> {
        let evidence = Evidence { x: &x, duals, step: &[0.0; 2], duals_after: duals, feasible: None };
        self.at(x, |check, subject| check.answer(subject, evidence).map(|it| it.status()).map_err(|it| it.test))
    }

    fn ray(&self, from: [f64; 2], far: [f64; 2]) -> Result<Status, Test> {
        self.at(far, |check, subject| check.ray(subject, Some(&from), &far).map(|it| it.status()).map_err(|it| it.test))
    }

    fn is_refuted_by(&self, weights: &[f64]) -> bool {
        self.at([0.0; 2], |_, subject| {
            Farkas::default().prove(&subject.functions.structure, weights, &[0.0; 2]).is_some()
        })
    }
}

#[test]
fn the_other_bound_is_refused_however_large_the_box() {
    let rows = vec![([1.0, 0.0], [-INF, 1.0])];
    let model = Programme { bounds: [[-1.0, 1e20], [0.0; 2]], costs: [-3.0, 0.0], rows, ..Programme::default() };
    assert_eq!(model.answer([1.0, 0.0], &[-3.0]), Ok(Status::Solved));
    assert_eq!(model.answer([-1.0, 0.0], &[0.0]), Err(Test::Stationarity));
    assert_eq!(model.answer([-1.0, 0.0], &[-3.0]), Err(Test::Stationarity));
    assert_eq!(model.answer([1.1, 0.0], &[-3.0]), Err(Test::Violation));
    assert_eq!(model.answer([-1.1, 0.0], &[0.0]), Err(Test::Domain));
    assert!(model.answer([1.0, 0.0], &[f64::NAN]).is_err());
}

#[test]
fn a_point_on_a_slope_is_refused_in_any_unit_and_beside_any_constant() {
    for (unit, constant) in [(1.0, 0.0), (1e-4, 0.0), (1e-9, 0.0), (1e-2, 1e5)] {
        let squares = vec![([unit, 0.0], unit), ([0.0, unit], 2.0 * unit)];
        let model = Programme { bounds: [FREE; 2], constant, squares, ..Programme::default() };
        assert_eq!(model.answer([1.0, 2.0], &[]), Ok(Status::Solved));
        assert!(model.answer([1.0, 1.98], &[]).is_err(), "{unit}, {constant}");
    }
}

#[test]
fn a_tiny_row_must_hold_relative_to_its_size() {
    let model = Programme { bounds: [FREE; 2], rows: vec![([1e-9, 1e-9], [1e-9; 2])], ..Programme::default() };
    assert_eq!(model.answer([0.5, 0.5], &[0.0]), Ok(Status::Solved));
    assert_eq!(model.answer([0.5, 0.4], &[0.0]), Err(Test::RelativeViolation));
}

fn parallel_rows(gap: f64) -> Programme {
    let rows = vec![([-3.0, 1.0], [-9.0, INF]), ([-9.0, 3.0], [-INF, -27.0 + gap])];
    Programme { bounds: [FREE; 2], rows, ..Programme::default() }
}

#[test]
fn a_point_earns_no_excuse_by_lying_far_out() {
    assert_eq!(parallel_rows(-1.0).answer([2e19, 6e19], &[0.0; 2]), Err(Test::Distance));
}

#[test]
fn only_a_true_certificate_proves_a_conflict() {
    assert!(parallel_rows(-1.0).is_refuted_by(&[-3.0, 1.0]));
    assert!(!parallel_rows(0.0).is_refuted_by(&[-3.0, 1.0]));
    assert!(!parallel_rows(-1.0).is_refuted_by(&[3.0, -1.0]));
    assert!(!parallel_rows(-1.0).is_refuted_by(&[0.0; 2]));
    // These meet at y = 1e8. What is left of y counts at its bound.
    let rows = vec![([1.0, -1.0], [1.0; 2]), ([1.0, -1.0 - 1e-8], [0.0; 2])];
    let nearly_parallel = |most| Programme { bounds: [[0.0, most]; 2], rows: rows.clone(), ..Programme::default() };
    assert!(!nearly_parallel(INF).is_refuted_by(&[-1.0, 1.0]));
    assert!(nearly_parallel(1e6).is_refuted_by(&[-1.0, 1.0]));
}

#[test]
fn only_a_falling_ray_from_a_feasible_point_is_unbounded() {
    let model =
        |costs| Programme { bounds: [FREE; 2], costs, rows: vec![([0.0, 1.0], [0.0, 5.0])], ..Programme::default() };
    assert_eq!(model([-1.0, 0.0]).ray([0.0, 1.0], [1e20, 1.0]), Ok(Status::Unbounded));
    assert_eq!(model([-1.0, 0.0]).ray([0.0, 1.0], [1e10, 1.0]), Err(Test::Ray));
    assert_eq!(model([-1.0, 0.0]).ray([0.0, 6.0], [1e20, 1.0]), Err(Test::FeasiblePoint));
    assert_eq!(model([0.0, -1.0]).ray([0.0, 1.0], [0.0, 1e20]), Err(Test::Violation));
    // The way is level, and f falls only by a move that the row will end.
    assert_eq!(model([0.0, -1.0]).ray([0.0, 1.0], [1e20, 2.0]), Err(Test::Ray));
}
