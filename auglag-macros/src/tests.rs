//! What only the macro's own output can show. The language is tested through `auglag`, in `tests/`.

use proc_macro2::{Group, TokenStream, TokenTree};
use quote::quote;

use crate::compile;
use crate::errors::Errors;

const MUTANTS: usize = 1000;

fn statements() -> [TokenStream; 17] {
    [
        quote!(var z[i in 1..=n, j in 0..2] >= -h, <= data[i].cap, start = if i > 0 { 1 / i } else { 0 };),
        quote!(let at[i, j] = if let Some(c) = f::<u8, 2>(i) { c * x[i - j] }
            else if x[0] < h || n > 1 { -y^-2 } else { 0 };),
        quote!(maximize ln(sum(exp(x[i]) * a.b for (i, &a) in data.iter().map(|v, w| v).enumerate() if h < 1));),
        quote!(linear a[i in 0..n, j in 0..i if i % 2 == 0]: 0 <= 2 * x[i] - e[j] / n as f64 <= 1;),
        quote!(equality b: own(&[x[0], y], h, 2).0 * product(x[k].powi(2) for k in 0..3 if k != 1) == max(y, 1);),
        quote!(inequality c: if y > 0 { product(own(x[i]) for i in 0..n) } else { <f64>::from(m![n]) } >= 1;),
        quote!(var k[(a, _) in &arcs, t in 0..a if t > 0] <= a; linear on if let Some(c) = cap: k[c, n - 1] <= y;),
        quote!(minimize match kind { Kind::A(w) | Kind::B(w) if w > 0 => w * y^2, None => { y } _ => 1 / 2 };),
        quote!(let s[k] = step(x[k..k + 2], &[y * j for j in 0..k], h).0; equality v[k in 0..n]: x[..] == s[k];),
        quote!(let p = #[numeric] f(&x[1..=2]); minimize if y > 0 { g(p[0], [y; 2]).a } else { #[gradient] g(y) };),
        quote!(linear w[k in [1]]: [0, h] <= [x[k], y] <= most;),
        quote!(minimize norm(e[i] for i in 0..n) * abs(y) + max(abs(own(y)) for i in 0..n) + sqrt(h * y^2 + h);),
        quote!(let v[k] = h * m @ x[k..] - [y, 1]; convex; minimize sum(x[..] * (m @ x[..])) + max(abs(v[0][1..])) + v[1][0];),
        quote!(pub let r[i in 0..n, a in &keys if let Some(c) = a] = c * x[..i]; pub let s = r[0, 1][2];),
        quote!(part p[b in 0..n]: Other<'_> = &all[b]; linear l: p[0].q.x[1, ..] <= p[1].objective;),
        quote!(#[doc = "A comment."] var w;),
        quote!(linear d: y == match n { 0 => h, _ => { let t = S { h }; t.0 } };),
    ]
}

fn model(statement: &TokenStream) -> TokenStream {
    quote!(struct Model { n: usize } var x[i in 0..n]; var y; let h = 1 / n; let e[i] = x[i] + y; #statement)
}

fn flattened(tokens: TokenStream) -> Vec<TokenTree> {
    let with_insides = |tree: TokenTree| match &tree {
        TokenTree::Group(group) => [flattened(group.stream()), vec![tree]].concat(),
        _ => vec![tree],
    };
    tokens.into_iter().flat_map(with_insides).collect()
}

/// Deletes, inserts or cuts off at one random place, at any depth.
fn mutated(tokens: TokenStream, spare: &[TokenTree], random: &mut fastrand::Rng) -> TokenStream {
    let mut trees: Vec<TokenTree> = tokens.into_iter().collect();
    let at = random.usize(..=trees.len());
    match (trees.get(at), random.usize(..5)) {
        (Some(TokenTree::Group(group)), 1..) => {
            trees[at] = Group::new(group.delimiter(), mutated(group.stream(), spare, random)).into();
        }
        (Some(_), 0 | 1) => drop(trees.remove(at)),
        (Some(_), 2) => trees.truncate(at),
        _ => trees.insert(at, spare[random.usize(..spare.len())].clone()),
    }
    trees.into_iter().collect()
}

#[test]
fn a_damaged_model_gives_errors_and_well_formed_rust_but_no_panic() {
    let (statements, mut random) = (statements(), fastrand::Rng::with_seed(4));
    let spare = flattened(statements.iter().cloned().collect());
    let errors_in = |statement: &TokenStream| {
        let mut errors = Errors::default();
        let output = compile(model(statement), &mut errors);
        assert!(syn::parse2::<syn::File>(output).is_ok(), "{statement}");
        errors.count()
    };
    assert!(statements.iter().all(|statement| errors_in(statement) == 0));
    let mut refused = 0;
    for statement in statements.iter().cycle().take(MUTANTS) {
        let mutant = (0..random.usize(1..3)).fold(statement.clone(), |tokens, _| mutated(tokens, &spare, &mut random));
        refused += usize::from(errors_in(&mutant) > 0);
    }
    assert!(refused > MUTANTS / 2);
}

#[test]
fn a_doc_comment_goes_to_the_generated_field() {
    let statements = quote!(#[doc = "Of a variable."] var w; #[doc = "Of a row."] linear r: w == y;);
    let output = compile(model(&statements), &mut Errors::default()).to_string();
    for field in [quote!(#[doc = "Of a variable."] pub w: f64), quote!(#[doc = "Of a row."] pub r: f64)] {
        assert!(output.contains(&field.to_string()), "{field}");
    }
}

/// A function of x, which is free; of y, which is not negative; and of z, which lies in −1..0.
type Function = std::rc::Rc<dyn Fn([f64; 3]) -> f64>;

fn random_expression(depth: usize, random: &mut fastrand::Rng) -> (String, Function) {
    let (at, literal) = (random.usize(..3), [-2.0, -1.0, 0.5, 1.5, 2.0, 2.0, 3.0][random.usize(..7)]);
    if depth == 0 {
        return (["x", "y", "z"][at].to_owned(), std::rc::Rc::new(move |point| point[at]));
    }
    let [(a, first), (b, second)] = [depth - 1, random.usize(..depth)].map(|depth| random_expression(depth, random));
    let (name, function) = auglag_expr::Unary::NAMED[random.usize(..auglag_expr::Unary::NAMED.len())];
    let (text, operation): (String, Box<dyn Fn(f64, f64) -> f64>) = match random.usize(..14) {
        0 | 1 => (format!("{name}({a})"), Box::new(move |a, _| function.value(a))),
        2 | 3 => (format!("({a})^({literal})"), Box::new(move |a, _| a.powf(literal))),
        4 => (format!("({literal} * {a} + 1)"), Box::new(move |a, _| literal * a + 1.0)),
        5 | 6 => (format!("({a} + {b})"), Box::new(|a, b| a + b)),
        7 => (format!("({a} - {b})"), Box::new(|a, b| a - b)),
        8 => (format!("({a} * {b})"), Box::new(|a, b| a * b)),
        9 => (format!("({a} / ({b}))"), Box::new(|a, b| a / b)),
        10 => (format!("max({a}, {b})"), Box::new(|a, b| if a > b || a.is_nan() { a } else { b })),
        11 => (format!("exp({a})"), Box::new(|a, _| a.exp())),
        12 => (format!("ln({a})"), Box::new(|a, _| a.ln())),
        _ => (format!("sqrt({a})"), Box::new(|a, _| a.sqrt())),
    };
    (text, std::rc::Rc::new(move |point| operation(first(point), second(point))))
}

#[test]
fn with_no_data_whatever_compiles_as_convex_is_so() {
    let (mut random, mut accepted) = (fastrand::Rng::with_seed(31), 0);
    for _ in 0..3000 {
        let (text, function) = random_expression(random.usize(1..4), &mut random);
        let model = format!("struct Model; var x; var y >= 0; var z >= -1, <= 0; convex; minimize {text};");
        let mut errors = Errors::default();
        let syntax = crate::parse::problem(model.parse().unwrap(), &mut errors).unwrap();
        crate::check::problem(&syntax, &mut errors);
        assert!(errors.count() <= 1, "{text}");
        accepted += 1 - errors.count();
        for _ in 0..20 * (1 - errors.count()) {
            let [a, b] = [(); 2].map(|()| [6.0 * random.f64() - 3.0, 3.0 * random.f64(), -random.f64()]);
            let [first, second, middle] = [a, b, std::array::from_fn(|j| f64::midpoint(a[j], b[j]))].map(&*function);
            let slack = 1e-9 * (1.0 + first.abs() + second.abs());
            assert!(!slack.is_finite() || middle <= f64::midpoint(first, second) + slack, "{text}");
        }
    }
    assert!(accepted > 800, "{accepted}");
}
