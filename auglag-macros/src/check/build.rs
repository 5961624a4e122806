//! Puts checked expressions together. Literals are folded, and what holds no variable becomes Rust on the spot.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};

use crate::functions::Function;
use crate::model::{Clause, Expr, Guard, Kind, Nonlinearity, Reduction};
use crate::rust::{self, Rust, Uses, hygienic};
use crate::syntax::Operator;

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        Self { kind: Kind::Number(value), uses: Uses::default(), nonlinear: Vec::new() }
    }
}

impl From<Rust> for Expr {
    fn from(data: Rust) -> Self {
        Self { kind: Kind::Data(data.tokens), uses: data.uses, nonlinear: Vec::new() }
    }
}

/// Stands for an expression with a mistake. NaN fails every comparison, so it raises no more.
pub fn broken() -> Expr {
    f64::NAN.into()
}

/// An expression that uses what its operands use, and is affine if they are.
pub fn over<T: AsRef<[Expr]>>(operands: T, kind: impl FnOnce(T) -> Kind) -> Expr {
    let uses = Uses::union(operands.as_ref().iter().map(|operand| &operand.uses));
    let nonlinear = operands.as_ref().iter().flat_map(|operand| operand.nonlinear.clone()).collect();
    Expr { kind: kind(operands), uses, nonlinear }
}

/// Marks `expr`, which the user wrote as `at`, as not affine, if it holds a variable.
pub fn nonlinear(mut expr: Expr, at: impl ToTokens, how: &'static str) -> Expr {
    if expr.varies() {
        expr.nonlinear = vec![Nonlinearity { at: at.into_token_stream(), inside: None, how, unless: None }];
    }
    expr
}

fn all_data(operands: &[Expr]) -> Option<Vec<Rust>> {
    operands.iter().map(Expr::data).collect()
}

pub fn sum(summands: Vec<(bool, Expr)>) -> Expr {
    let (signs, operands): (Vec<bool>, Vec<Expr>) = summands.into_iter().unzip();
    let signed = |(minus, operand): (&bool, &Expr)| operand.number().map(|value| if *minus { -value } else { value });
    if let Some(total) = signs.iter().zip(&operands).map(signed).sum::<Option<f64>>() {
        return total.into();
    }
    if let Some(data) = all_data(&operands) {
        let first = signs[0].then(|| quote!(-));
        let signs = signs[1..].iter().map(|&minus| if minus { quote!(-) } else { quote!(+) });
        let (head, tail) = (&data[0], &data[1..]);
        return Rust::of(quote!((#first #head #(#signs #tail)*)), &data).into();
    }
    over(operands, |operands| Kind::Sum(signs.into_iter().zip(operands).collect()))
}

/// A remainder must be of data.
pub fn binary(operator: Operator, operands: [Expr; 2], at: impl ToTokens) -> Expr {
    let (symbol, fold): (TokenStream, fn(f64, f64) -> f64) = match operator {
        Operator::Multiply => (quote!(*), |a, b| a * b),
        Operator::Divide => (quote!(/), |a, b| a / b),
        Operator::Remainder => (quote!(%), |a, b| a % b),
        Operator::Power => return power(operands, at),
    };
    if let [Some(a), Some(b)] = operands.each_ref().map(Expr::number) {
        return fold(a, b).into();
    }
    if let [Some(a), Some(b)] = operands.each_ref().map(Expr::data) {
        return Rust::of(quote!((#a #symbol #b)), [&a, &b]).into();
    }
    let varies = operands.each_ref().map(Expr::varies);
    if operator == Operator::Multiply {
        let product = over(operands, |operands| Kind::Multiply(Box::new(operands)));
        if varies == [true, true] { nonlinear(product, at, "multiplies variables") } else { product }
    } else {
        let quotient = over(operands, |operands| Kind::Divide(Box::new(operands)));
        if varies[1] { nonlinear(quotient, at, "divides by a variable") } else { quotient }
    }
}

fn power([base, exponent]: [Expr; 2], at: impl ToTokens) -> Expr {
    match (base.number(), exponent.number()) {
        (Some(base), Some(exponent)) => base.powf(exponent).into(),
        (_, Some(1.0)) => base,
        _ => {
            let function = if exponent.varies() { Function::POW } else { Function::POWF };
            nonlinear(apply(function, vec![base, exponent]), at, "is a power with a variable in it")
        }
    }
}

/// There must be as many `arguments` as the function takes.
pub fn function(function: Function, mut arguments: Vec<Expr>, at: impl ToTokens) -> Expr {
    if function.is_power() {
        return power([arguments.remove(0), arguments.remove(0)], at);
    }
    nonlinear(apply(function, arguments), at, "is a function of a variable")
}

fn apply(function: Function, arguments: Vec<Expr>) -> Expr {
    let name = format_ident!("{}", function.name());
    match all_data(&arguments) {
        Some(data) => Rust::of(quote!(f64::#name(#(#data),*)), &data).into(),
        None => over(arguments, |arguments| Kind::Function(function, arguments)),
    }
}

pub fn branch(guard: Guard, branches: [Expr; 2]) -> Expr {
    let uses = Uses::union([&guard.test.uses, &branches[0].uses, &branches[1].uses]).without(&guard.binds);
    if let [Some(then), Some(otherwise)] = branches.each_ref().map(Expr::data) {
        let test = guard.test;
        return Rust { tokens: quote!((if #test { #then } else { #otherwise })), uses }.into();
    }
    Expr { uses, ..over(branches, |branches| Kind::Branch(guard, Box::new(branches))) }
}

/// What `body` and the `clauses` round it use, and do not bind.
pub fn uses_over(body: &Expr, clauses: &[Clause]) -> Uses {
    let uses = clauses.iter().fold(body.uses.clone(), |uses, clause| Uses::union([&uses, &clause.uses()]));
    uses.without(clauses.iter().flat_map(Clause::locals))
}

pub fn reduce(reduction: Reduction, body: Expr, clauses: Vec<Clause>, at: impl ToTokens) -> Expr {
    if reduction == Reduction::Norm {
        let squares = reduce(Reduction::Sum, power([body, 2.0.into()], &at), clauses, at.to_token_stream());
        return function(Function::SQRT, vec![squares], at);
    }
    let uses = uses_over(&body, &clauses);
    if let Some(body) = body.data() {
        let (total, neutral) = (hygienic("total"), rust::number(reduction.neutral()));
        let step = match reduction {
            Reduction::Sum | Reduction::Norm => quote!(#total += #body;),
            Reduction::Product => quote!(#total *= #body;),
            Reduction::Max => quote!(#total = f64::max(#total, #body);),
            Reduction::Min => quote!(#total = f64::min(#total, #body);),
            Reduction::LogSumExp => quote!(#total = __auglag::log_add_exp(#total, #body);),
        };
        let loops = clauses.iter().rfold(step, |inner, clause| clause.looped(&TokenStream::new(), inner));
        return Rust { tokens: quote!(({ let mut #total = #neutral; #loops #total })), uses }.into();
    }
    let expr = Expr { uses, ..over([body], |[body]| Kind::Reduce(reduction, Box::new(body), clauses)) };
    match reduction {
        Reduction::Sum => expr,
        Reduction::Product => nonlinear(expr, at, "multiplies variables"),
        _ => nonlinear(expr, at, "is a function of a variable"),
    }
}
