//! The same random expressions in the macro, in a user's function and in an `.nl` file, at ordinary and special points.
//!
//! The macro needs them as text, which is kept in `agreement.in`. `REWRITE=1` in the environment writes that again.

use auglag::{DualNum, Evaluator, Model, problem};

use crate::writer::Nl;

include!("agreement.in");

const EXPRESSIONS: usize = 40;
const DATA: [f64; 8] = [0.0, 0.0, -0.0, 800.0, -800.0, 1.0, 0.7, 2.5];
const COORDINATES: [f64; 5] = [0.0, 1.0, 0.6, 1.9, -1.3];

/// Each with its text for the macro, and for a file.
const FORMS: [(&str, &str); 15] = [
    ("(A + B)", "o0 A B"),
    ("(A - B)", "o1 A B"),
    ("(A * B)", "o2 A B"),
    ("(A * B)", "o2 A B"),
    ("(A / B)", "o3 A B"),
    ("(A^B)", "o5 A B"),
    ("(if A < x[0] { B } else { x[1] })", "o35 o22 A v0 B v1"),
    ("(-A)", "o16 A"),
    ("sqrt(A)", "o39 A"),
    ("exp(A)", "o44 A"),
    ("ln(A)", "o43 A"),
    ("atan(A)", "o49 A"),
    ("tanh(A)", "o37 A"),
    ("acos(A)", "o53 A"),
    ("(A^2)", "o77 A"),
];

enum Tree {
    Variable(usize),
    Datum(usize),
    Form(usize, Box<[Tree; 2]>),
}

impl Tree {
    fn random(random: &mut fastrand::Rng, depth: u32) -> Self {
        let leaves = [Self::Variable(random.usize(..2)), Self::Datum(random.usize(..3))];
        if depth == 0 {
            return Self::Form(random.usize(..6), Box::new(leaves));
        }
        let other = if random.bool() { Self::random(random, depth - 1) } else { Self::Datum(random.usize(..3)) };
        let (form, mut operands) = (random.usize(..FORMS.len()), [Self::random(random, depth - 1), other]);
        if FORMS[form].0.contains('B') {
            random.shuffle(&mut operands);
        }
        Self::Form(form, Box::new(operands))
    }

    /// For a file if it has the `data`, and else for the macro.
    fn text(&self, data: Option<&[f64; 3]>) -> String {
        match (self, data) {
            (Self::Variable(i), None) => format!("x[{i}]"),
            (Self::Variable(i), Some(_)) => format!("v{i}"),
            (Self::Datum(i), None) => format!("data[{i}]"),
            (Self::Datum(i), Some(data)) => format!("n{}", data[*i]),
            (Self::Form(form, operands), _) => {
                let form = if data.is_some() { FORMS[*form].1 } else { FORMS[*form].0 };
                form.replace('A', &operands[0].text(data)).replace('B', &operands[1].text(data))
            }
        }
    }

    fn value<D: DualNum<Primitive = f64> + Copy>(&self, x: [D; 2], data: &[f64; 3]) -> D {
        let (form, [a, b]) = match self {
            Self::Variable(i) => return x[*i],
            Self::Datum(i) => return D::from(data[*i]),
            Self::Form(form, operands) => (*form, operands.each_ref().map(|operand| move || operand.value(x, data))),
        };
        match form {
            0 => a() + b(),
            1 => a() - b(),
            2 | 3 => a() * b(),
            4 => a() / b(),
            5 => a().powd(b()),
            6 if a() < x[0] => b(),
            6 => x[1],
            7 => -a(),
            8 => a().sqrt(),
            9 => a().exp(),
            10 => a().ln(),
            11 => a().atan(),
            12 => a().tanh(),
            13 => a().acos(),
            _ => a().powi(2),
        }
    }
}

/// The angle shows the sign of a zero, and is finite after an overflow.
fn angle<D: DualNum<Primitive = f64> + Copy>(tree: &Tree, x: [D; 2], data: &[f64; 3], looks: bool) -> D {
    std::hint::black_box(looks && x[0] > 0.0);
    tree.value(x, data).atan2(-D::one())
}

problem! {
    struct Called<'a> { trees: &'a [Tree], data: [f64; 3], looks: bool }
    var x[i in 0..2];
    equality rows[row in 0..trees.len()]: angle(&trees[row], x[..], &data, looks) == 0;
}

/// For each row at each point: its value, two slopes and three curvatures.
fn jets(model: &impl Model, points: &[[f64; 2]]) -> Vec<[f64; 6]> {
    let mut evaluator = Evaluator::new(model).unwrap();
    let mut all = Vec::new();
    for (x, row) in points.iter().flat_map(|x| (0..EXPRESSIONS).map(move |row| (x, row))) {
        let (value, slopes) = (evaluator.rows(x)[row], evaluator.jacobian(x).to_dense());
        all.push([value, slopes[[row, 0]], slopes[[row, 1]], f64::NAN, f64::NAN, f64::NAN]);
        let weights: Vec<f64> = (0..EXPRESSIONS).map(|other| f64::from(other == row)).collect();
        let hessian = evaluator.hessian(x, 0.0, &weights).to_dense();
        all.last_mut().unwrap()[3..].copy_from_slice(&[hessian[[0, 0]], hessian[[1, 0]], hessian[[1, 1]]]);
    }
    all
}

/// How many parts of a jet exist. An order counts only as a whole, and only if the lower ones do.
fn defined(jet: &[f64; 6]) -> usize {
    [6, 3, 1].into_iter().find(|&end| jet[..end].iter().all(|part| part.is_finite())).unwrap_or(0)
}

fn is_same(a: f64, b: f64) -> bool {
    (!a.is_finite() && !b.is_finite()) || (a - b).abs() <= 1e-7 * a.abs().max(1.0)
}

#[test]
fn the_macro_a_function_and_a_file_agree() {
    let mut random = fastrand::Rng::with_seed(26);
    let trees: Vec<Tree> = (0..EXPRESSIONS as u32).map(|row| Tree::random(&mut random, 1 + row % 3)).collect();
    let row = |(row, tree): (usize, &Tree)| format!("    equality r{row}: atan2({}, -1) == 0;\n", tree.text(None));
    let rows: String = trees.iter().enumerate().map(row).collect();
    let text = format!("problem! {{\n    struct Written {{ data: [f64; 3] }}\n    var x[i in 0..2];\n{rows}}}\n");
    if std::env::var_os("REWRITE").is_some() {
        std::fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/nl/agreement.in"), &text).unwrap();
    }
    assert_eq!(text, include_str!("agreement.in"));

    let (mut special, mut undefined) = (0, 0);
    for _ in 0..30 {
        let data = [(); 3].map(|()| DATA[random.usize(..DATA.len())]);
        let points = [(); 3].map(|()| [(); 2].map(|()| COORDINATES[random.usize(..COORDINATES.len())]));
        let add_row = |file: Nl, tree: &Tree| file.row(&format!("o48 {} n-1", tree.text(Some(&data))), "4 0");
        let written = jets(&Written { data }, &points);
        let others = [
            ("a file", jets(&trees.iter().fold(Nl::free(&[0.0; 2]), add_row).model(), &points)),
            ("a compiled function", jets(&Called { trees: &trees, data, looks: false }, &points)),
            ("a swept function", jets(&Called { trees: &trees, data, looks: true }, &points)),
        ];
        for (case, jet) in written.iter().enumerate() {
            let (tree, x) = (&trees[case % EXPRESSIONS], points[case / EXPRESSIONS]);
            let place = || format!("{} at {x:?} with {data:?}: {jet:?}", tree.text(None));
            assert!(is_same(jet[0], angle(tree, x, &data, false)), "{}", place());
            let compared = defined(jet);
            for (way, other) in &others {
                let is_near = jet[..compared].iter().zip(other[case]).all(|(&a, b)| is_same(a, b));
                let agrees = is_near && defined(&other[case]) == compared;
                assert!(agrees, "{}, but {way} gives {:?}", place(), other[case]);
            }
            let plain = angle(tree, x.map(|x| auglag::num_dual::Dual64::new(x, 1.0)), &data, false);
            special += usize::from(compared == 6 && !plain.eps.is_finite());
            undefined += usize::from(compared < 6);
        }
    }
    assert!(special > 100 && undefined > 100, "{special} and {undefined}");
}
