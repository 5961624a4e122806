//! An expression as a weighted sum of terms, through its `let`s, its sums and its branches on data.

use std::rc::Rc;

use super::Prover;
use crate::model::{Expr, Kind, Reduction};

#[derive(Clone, Copy)]
pub struct Summand<'m> {
    /// A variable, data, or an operation that is not linear. A literal is the weight of a 1.
    pub term: &'m Expr,
    /// `None` if it is data.
    pub weight: Option<f64>,
    /// Whether it stands for itself alone, whatever the data: it is in no loop, no branch and no `let` with indices.
    pub is_single: bool,
}

pub fn summands<'m>(prover: &mut Prover<'m>, expr: &'m Expr) -> Vec<Summand<'m>> {
    let mut found = Vec::new();
    split(prover, Summand { term: expr, weight: Some(1.0), is_single: true }, &mut found);
    found
}

/// A name inside a part may be affine.
pub fn is_affine(expr: &Expr) -> bool {
    expr.nonlinear.iter().all(|cause| cause.unless.is_some())
}

fn split<'m>(prover: &mut Prover<'m>, whole: Summand<'m>, found: &mut Vec<Summand<'m>>) {
    let scaled =
        |term, factor: Option<f64>| Summand { term, weight: whole.weight.zip(factor).map(|(a, b)| a * b), ..whole };
    let repeated = |term| Summand { term, is_single: false, ..whole };
    match &whole.term.kind {
        Kind::Number(value) => found.push(scaled(whole.term, Some(*value))),
        Kind::Data(_) => found.push(scaled(whole.term, None)),
        Kind::Sum(summands) => {
            summands
                .iter()
                .for_each(|(minus, term)| split(prover, scaled(term, Some(if *minus { -1.0 } else { 1.0 })), found));
        }
        Kind::Multiply(operands) if !operands[0].varies() => {
            split(prover, scaled(&operands[1], operands[0].number()), found)
        }
        Kind::Multiply(operands) if !operands[1].varies() => {
            split(prover, scaled(&operands[0], operands[1].number()), found)
        }
        Kind::Divide(operands) if !operands[1].varies() => {
            split(prover, scaled(&operands[0], operands[1].number().map(f64::recip)), found);
        }
        Kind::Branch(_, branches) => branches.iter().for_each(|branch| split(prover, repeated(branch), found)),
        Kind::Reduce(Reduction::Sum, body, _) => split(prover, repeated(body), found),
        Kind::Let(id, indices) => {
            for inner in of_let(prover, *id).iter() {
                let is_single = whole.is_single && inner.is_single && indices.is_empty();
                merge(Summand { is_single, ..scaled(inner.term, inner.weight) }, found);
            }
        }
        _ => found.push(whole),
    }
}

fn of_let<'m>(prover: &mut Prover<'m>, id: usize) -> Rc<[Summand<'m>]> {
    if !prover.summands.contains_key(&id) {
        let summands = prover.model.lets[id].body.as_ref().map(|body| summands(prover, body)).unwrap_or_default();
        prover.summands.insert(id, summands.into());
    }
    Rc::clone(&prover.summands[&id])
}

/// `let`s can reach one term by very many paths. Those with one sign make one summand.
fn merge<'m>(new: Summand<'m>, found: &mut Vec<Summand<'m>>) {
    let sign = |summand: &Summand<'_>| summand.weight.map(f64::is_sign_negative);
    match found.iter_mut().find(|old| std::ptr::eq(old.term, new.term) && sign(old) == sign(&new)) {
        Some(old) => {
            (old.weight, old.is_single) =
                (old.weight.zip(new.weight).map(|(a, b)| a + b), old.is_single && new.is_single)
        }
        None => found.push(new),
    }
}
