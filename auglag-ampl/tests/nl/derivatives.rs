//! Values and derivatives, against plain Rust and against dual numbers.

use auglag_ampl::NlModel;
use auglag_core::num_dual::HyperDual64;
use auglag_core::{DualNum, Evaluator, Model, Options, Solver, Status, Structure, Target};
use proptest::prelude::*;

use crate::writer::{HS71, Nl};
use crate::{assert_close, seeded};

/// The value, the gradient and the dense Hessian of a model's objective, in one list.
pub fn objective_at(model: &NlModel, x: &[f64]) -> Vec<f64> {
    let mut evaluator = Evaluator::new(model).unwrap();
    let mut all = vec![evaluator.objective(x)];
    all.extend(evaluator.gradient(x));
    let weights = vec![0.0; evaluator.limits().len()];
    all.extend(evaluator.hessian(x, 1.0, &weights).to_dense());
    all
}

/// The same list, for a function of dual numbers.
pub fn reference_at(function: impl Fn(&[HyperDual64]) -> HyperDual64, x: &[f64]) -> Vec<f64> {
    let along = |i: usize, j: usize| {
        let seeds = x.iter().enumerate().map(|(k, &x)| HyperDual64::new(x, f64::from(k == i), f64::from(k == j), 0.0));
        function(&seeds.collect::<Vec<_>>())
    };
    let gradient = (0..x.len()).map(|i| along(i, i).eps1);
    let hessian = (0..x.len() * x.len()).map(|at| along(at / x.len(), at % x.len()).eps1eps2);
    [along(0, 0).re].into_iter().chain(gradient).chain(hessian).collect()
}

fn number(value: f64) -> HyperDual64 {
    HyperDual64::from_re(value)
}

#[test]
fn each_operator_has_its_value_and_derivatives() {
    type Reference = fn(HyperDual64, HyperDual64) -> HyperDual64;
    // With a = 0.7 and b = 0.3, and v2 = a b.
    let cases: [(&str, Reference); 43] = [
        ("o0 v0 v1", |a, b| a + b),
        ("o1 v1 v2", |a, b| b - a * b),
        ("o3 v0 v1", |a, b| a / b),
        ("o3 v2 v2", |_, _| number(1.0)),
        ("o4 v0 v1", |a, b| a - b * 2.0),
        ("o5 v0 v1", |a, b| a.powd(b)),
        ("o5 v0 v0", |a, _| a.powd(a)),
        ("o5 v2 n2.5", |a, b| (a * b).powf(2.5)),
        ("o5 o16 v2 n-3", |a, b| (-a * b).powi(-3)),
        ("o5 n2 v2", |a, b| (a * b).exp2()),
        ("o6 v0 v1", |a, b| a - b),
        ("o6 v1 v0", |_, _| number(0.0)),
        ("o11 3 v0 v2 v1", |a, b| a * b),
        ("o12 3 v1 v0 v2", |a, _| a),
        ("o13 o3 v0 v1", |_, _| number(2.0)),
        ("o14 o3 v0 v1", |_, _| number(3.0)),
        ("o15 o1 v2 v0", |a, b| a - a * b),
        ("o37 v2", |a, b| (a * b).tanh()),
        ("o38 v2", |a, b| (a * b).tan()),
        ("o39 v2", |a, b| (a * b).sqrt()),
        ("o40 v2", |a, b| (a * b).sinh()),
        ("o41 v2", |a, b| (a * b).sin()),
        ("o42 v2", |a, b| (a * b).log10()),
        ("o43 v2", |a, b| (a * b).ln()),
        ("o44 v2", |a, b| (a * b).exp()),
        ("o45 v2", |a, b| (a * b).cosh()),
        ("o46 v2", |a, b| (a * b).cos()),
        ("o47 v2", |a, b| (a * b).atanh()),
        ("o48 v0 v2", |a, b| (a / (a * b)).atan()),
        ("o49 v2", |a, b| (a * b).atan()),
        ("o50 v2", |a, b| (a * b).asinh()),
        ("o51 v2", |a, b| (a * b).asin()),
        ("o52 o3 v0 v1", |a, b| (a / b).acosh()),
        ("o53 v2", |a, b| (a * b).acos()),
        ("o54 4 v0 s2 o54 0 l3", |a, _| a + 5.0),
        ("o55 o16 v0 v1", |_, _| number(-2.0)),
        ("o79 v2", |a, b| ((-a * b).exp() + 1.0).recip()),
        ("o43 o79 o2 n-100 v0", |a, _| a * -100.0),
        ("o80 v0 v1", |a, b| a.powd(b)),
        ("o80 o1 v1 v0 n1.852", |a, b| -(a - b).powf(1.852)),
        ("o76 v0 n1.5", |a, _| a.powf(1.5)),
        ("o77 v2", |a, b| a * a * b * b),
        ("o78 n2 v1", |_, b| b.exp2()),
    ];
    for (expression, reference) in cases {
        // Under a product, so that a linear operator is part of a term too.
        let model = Nl::free(&[0.0; 2]).define("o2 v0 v1").minimize(&format!("o2 v1 {expression}")).model();
        let expected = reference_at(|x| x[1] * reference(x[0], x[1]), &[0.7, 0.3]);
        println!("{expression}");
        assert_close(&objective_at(&model, &[0.7, 0.3]), &expected, 1e-12);
    }
}

#[test]
fn each_condition_picks_its_branch() {
    type Reference = fn(f64) -> bool;
    let cases: [(&str, Reference); 13] = [
        ("o22 v0 n1", |x| x < 1.0),
        ("o23 v0 n1", |x| x <= 1.0),
        ("o24 v0 n1", |x| x == 1.0),
        ("o28 v0 n1", |x| x >= 1.0),
        ("o29 v0 n1", |x| x > 1.0),
        ("o30 v0 n1", |x| x != 1.0),
        ("o34 o22 v0 n1", |x| x >= 1.0),
        ("o20 o22 v0 n0 o29 o43 v0 n0", |x| !(0.0..=1.0).contains(&x)),
        ("o21 o29 v0 n0 o29 o43 v0 n0", |x| x > 1.0),
        ("o70 3 o29 v0 n0 o22 v0 n2 n1", |x| x == 1.0),
        ("o71 3 n0 o22 v0 n0 o24 v0 n2", |x| x != 1.0),
        ("o72 o29 v0 n0 o29 v0 n1 n1", |x| x != 1.0),
        ("o73 o29 v0 n0 o29 v0 n1", |x| x != 1.0),
    ];
    for (condition, holds) in cases {
        for x in [-1.0, 1.0, 2.0] {
            let expected = if holds(x) { [x * x, 2.0 * x, 2.0] } else { [5.0 * x, 5.0, 0.0] };
            let branches = "o5 v0 n2 o2 n5 v0";
            let model = Nl::free(&[0.0]).minimize(&format!("o35 {condition} {branches}")).model();
            assert_eq!(objective_at(&model, &[x]), expected, "{condition} at {x}");
            let folded =
                Nl::free(&[0.0]).minimize(&format!("o35 {} {branches}", condition.replace("v0", &format!("n{x}"))));
            assert_eq!(objective_at(&folded.model(), &[x]), expected, "{condition} on the constant {x}");
        }
    }
}

#[test]
fn an_undefined_branch_does_no_harm_unless_it_is_taken() {
    // (if x > 0 then y √x ln x else x y)², where the undefined part is a defined variable.
    let nl = Nl::free(&[0.0; 2]).define("o2 o39 v0 o43 v0").minimize("o5 o35 o29 v0 n0 o2 v1 v2 o2 v0 v1 n2");
    for x in [[-2.0, 3.0], [0.0, 3.0]] {
        assert_eq!(objective_at(&nl.model(), &x), reference_at(|x| x[0] * x[0] * x[1] * x[1], &x));
    }
    let expected = reference_at(|x| x[0] * (x[1] * x[0].ln()).powi(2), &[2.0, 3.0]);
    assert_close(&objective_at(&nl.model(), &[2.0, 3.0]), &expected, 1e-13);

    // The slope of √x is infinite at 0, where the maximum takes the other side.
    assert_eq!(objective_at(&Nl::free(&[0.0]).minimize("o12 2 o39 v0 n1").model(), &[0.0]), [1.0, 0.0, 0.0]);
    // A comparison with NaN fails, as in `f64`.
    assert_eq!(objective_at(&Nl::free(&[0.0]).minimize("o35 o22 o43 v0 n0 n1 n2").model(), &[-1.0])[0], 2.0);
    for undefined in ["o35 o22 v0 n0 o43 v0 n1", "o11 2 n1 o43 v0", "o12 2 o43 v0 n1"] {
        assert!(objective_at(&Nl::free(&[0.0]).minimize(undefined).model(), &[-1.0])[0].is_nan(), "{undefined}");
    }
}

#[test]
fn the_hessian_has_only_the_entries_of_its_terms() {
    // −3 (x₀ x₁ + (sin x₂ − |x₃|) / 2)
    let model = Nl::free(&[0.0; 4]).minimize("o16 o2 n3 o0 o2 v0 v1 o3 o1 o41 v2 o15 v3 n2").model();
    let mut evaluator = Evaluator::new(&model).unwrap();
    let places: Vec<_> = evaluator.hessian(&[1.0; 4], 1.0, &[]).iter().map(|entry| entry.1).collect();
    assert_eq!(places, [(0, 1), (1, 0), (2, 2)]);
}

#[test]
fn an_undefined_value_is_reported_before_an_undefined_derivative() {
    let model = Nl::free(&[0.0; 4]).minimize("o39 v0").row("o0 o41 v1 o43 o1 v3 v2", "3").model();
    let mut work = Default::default();
    model.describe(&mut work, &mut Structure::default());
    assert_eq!(model.undefined_term(&mut work, &[0.0, 0.0, 2.0, 1.0]), Some((Target::Row(0), vec![2, 3])));
    assert_eq!(model.undefined_term(&mut work, &[0.0, 0.0, 1.0, 2.0]), Some((Target::Objective, vec![0])));
    assert_eq!(model.undefined_term(&mut work, &[1.0, 0.0, 1.0, 2.0]), None);

    let model = Nl::default().variable(1.0, "0 0 5").minimize("o43 o1 v0 n7").model();
    assert_eq!(Solver::new(model, Options::default()).unwrap().solve().unwrap_err().status(), Status::EvaluationError);
}

#[test]
fn evaluation_allocates_nothing() {
    let model = NlModel::parse(HS71).unwrap();
    let mut evaluator = Evaluator::new(&model).unwrap();
    let allocations = allocation_counter::measure(|| {
        let x = [1.0, 2.0, 3.0, 4.0];
        assert_eq!(evaluator.objective(&x), 27.0);
        evaluator.hessian(&x, 1.0, &[1.0; 3]);
    });
    assert_eq!(allocations.count_total, 0);
}

const VARIABLES: usize = 4;
/// More rows of one shape than make a block, and not a whole number of blocks.
const COPIES: usize = 11;

/// An expression that is defined everywhere. Its leaves differ from one copy to the next.
#[derive(Clone, Debug)]
enum Tree {
    Variable(usize),
    /// A value, and what each copy adds to it.
    Constant(f64, f64),
    Node(usize, Box<[Tree; 2]>),
}

type Combine = fn(HyperDual64, HyperDual64) -> HyperDual64;

const NODES: [(&str, Combine); 8] = [
    ("o0 A B", |a, b| a + b),
    ("o1 A B", |a, b| a - b),
    ("o2 A B", |a, b| a * b),
    ("o2 A o16 A", |a, _| -a * a),
    ("o3 A o0 n2 o46 B", |a, b| a / (b.cos() + 2.0)),
    ("o5 o41 A n3", |a, _| a.sin().powi(3)),
    ("o5 o0 n2 o41 A o49 B", |a, b| (a.sin() + 2.0).powd(b.atan())),
    ("o35 o29 A n0.123 o39 A B", |a, b| if a.re > 0.123 { a.sqrt() } else { b }),
];

impl Tree {
    fn any() -> impl Strategy<Value = Self> {
        let constant = (prop::sample::select(&[-1.0, 0.0, 1.0, 0.5][..]), prop::sample::select(&[0.0, 0.25][..]));
        let leaf = prop_oneof![
            3 => (0..VARIABLES).prop_map(Self::Variable),
            1 => constant.prop_map(|(value, step)| Self::Constant(value, step)),
        ];
        leaf.prop_recursive(5, 40, 2, |tree| {
            (0..NODES.len(), [tree.clone(), tree]).prop_map(|(kind, operands)| Self::Node(kind, Box::new(operands)))
        })
    }

    fn text(&self, copy: usize) -> String {
        match self {
            Self::Variable(j) => format!("v{}", (j + copy) % VARIABLES),
            Self::Constant(value, step) => format!("n{}", value + step * copy as f64),
            Self::Node(kind, operands) => {
                NODES[*kind].0.replace('A', &operands[0].text(copy)).replace('B', &operands[1].text(copy))
            }
        }
    }

    fn value(&self, copy: usize, x: &[HyperDual64]) -> HyperDual64 {
        match self {
            Self::Variable(j) => x[(j + copy) % VARIABLES],
            Self::Constant(value, step) => number(value + step * copy as f64),
            Self::Node(kind, operands) => NODES[*kind].1(operands[0].value(copy, x), operands[1].value(copy, x)),
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn random_expressions_match_dual_numbers(tree in Tree::any(), x in prop::collection::vec(-1.5..1.5, VARIABLES)) {
        let nl = (0..COPIES).fold(Nl::free(&x), |nl, copy| nl.row(&tree.text(copy), "3"));
        let model = nl.minimize(&tree.text(COPIES)).model();
        assert_close(&objective_at(&model, &x), &reference_at(|x| tree.value(COPIES, x), &x), 1e-9);

        let mut evaluator = Evaluator::new(&model).unwrap();
        for copy in 0..COPIES {
            let mut row = vec![evaluator.rows(&x)[copy]];
            row.extend(evaluator.jacobian(&x).to_dense().row(copy));
            let weights: [f64; COPIES] = std::array::from_fn(|i| if i == copy { -2.0 } else { 0.0 });
            row.extend(evaluator.hessian(&x, 0.0, &weights).to_dense() / -2.0);
            assert_close(&row, &reference_at(|x| tree.value(copy, x), &x), 1e-9);
        }
    }
}
