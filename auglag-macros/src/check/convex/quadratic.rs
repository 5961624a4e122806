//! Products of affine expressions. One that bends the wrong way may be outweighed by the squares beside it.

use std::collections::BTreeMap;

use super::summands::Summand;
use super::{Prover, summands};
use crate::functions::Function;
use crate::model::{Expr, Index, Kind, are_same};

/// A pivot below minus this, relative to the largest entry, is negative.
const ROUNDING: f64 = 1e-12;

type Product<'s, 'm> = (&'s Summand<'m>, [&'m Expr; 2]);

pub fn affine_factors(term: &Expr) -> Option<[&Expr; 2]> {
    let factors = match &term.kind {
        Kind::Multiply(operands) => operands.each_ref(),
        Kind::Function(Function::POWF, arguments) if arguments[1].number() == Some(2.0) => [&arguments[0]; 2],
        _ => return None,
    };
    factors.iter().all(|factor| summands::is_affine(factor)).then_some(factors)
}

/// Whether `sign` times the sum of the `products` could be convex, as far as `summand` among them is concerned.
pub fn may_be_outweighed<'m>(
    prover: &mut Prover<'m>,
    summand: &Summand<'m>,
    products: &[Product<'_, 'm>],
    sign: f64,
) -> bool {
    if let Some(matrix) = literal_matrix(prover, products, sign) {
        return is_semidefinite(matrix);
    }
    // Each of its variables needs a positive entry on the diagonal.
    let mut on_diagonal = Vec::new();
    for &(product, [left, right]) in products {
        if product.weight.is_none_or(|weight| sign * weight > 0.0) || !are_same(left, right) {
            let (left, right) = (variables(prover, left), variables(prover, right));
            on_diagonal.extend(
                left.into_iter().filter(|a| right.iter().any(|b| may_coincide(a, b))).map(|own| family(own.term)),
            );
        }
    }
    let own = affine_factors(summand.term).into_iter().flatten();
    own.flat_map(|factor| variables(prover, factor)).all(|variable| on_diagonal.contains(&family(variable.term)))
}

fn variables<'m>(prover: &mut Prover<'m>, affine: &'m Expr) -> Vec<Summand<'m>> {
    summands::summands(prover, affine).into_iter().filter(|summand| summand.term.varies()).collect()
}

/// The matrix of the form, if no data and no loop has a say in it.
fn literal_matrix<'m>(prover: &mut Prover<'m>, products: &[Product<'_, 'm>], sign: f64) -> Option<Vec<Vec<f64>>> {
    let (mut lines, mut entries) = (BTreeMap::new(), Vec::new());
    for (product, factors) in products {
        let weight = sign * product.weight.filter(|_| product.is_single)?;
        let mut coefficient = |own: Summand<'_>| {
            let Kind::Variable(id, indices) = &own.term.kind else { return None };
            let index: Option<Vec<u64>> =
                indices.iter().map(|index| index.written.tokens.to_string().parse().ok()).collect();
            let next = lines.len();
            Some((*lines.entry((*id, index?)).or_insert(next), own.weight.filter(|_| own.is_single)?))
        };
        let [left, right] = factors
            .map(|factor| variables(prover, factor).into_iter().map(&mut coefficient).collect::<Option<Vec<_>>>());
        let (left, right) = (left?, right?);
        entries.extend(left.iter().flat_map(|&(i, a)| right.iter().map(move |&(j, b)| (i, j, weight * a * b))));
    }
    let mut matrix = vec![vec![0.0; lines.len()]; lines.len()];
    for (i, j, value) in entries {
        matrix[i][j] += value;
        matrix[j][i] += value;
    }
    Some(matrix)
}

/// All names inside parts count as one.
fn family(variable: &Expr) -> Option<usize> {
    if let Kind::Variable(id, _) = variable.kind { Some(id) } else { None }
}

/// Indices that differ in their text but use the same names, as `i` and `i + 1` do, are taken to differ.
fn may_coincide(a: &Summand<'_>, b: &Summand<'_>) -> bool {
    let (Kind::Variable(first, left), Kind::Variable(second, right)) = (&a.term.kind, &b.term.kind) else {
        return family(a.term) == family(b.term);
    };
    let differ = |(i, j): (&Index, &Index)| {
        let (i, j) = (&i.written, &j.written);
        i.uses.locals == j.uses.locals
            && i.uses.outer.len() + j.uses.outer.len() == 0
            && i.tokens.to_string() != j.tokens.to_string()
    };
    first == second && !(a.is_single && b.is_single && left.iter().zip(right).any(differ))
}

/// By Cholesky's elimination, of the matrix with a little added to its diagonal.
fn is_semidefinite(mut matrix: Vec<Vec<f64>>) -> bool {
    let shift = ROUNDING * matrix.iter().flatten().fold(f64::MIN_POSITIVE, |most, entry| entry.abs().max(most));
    while let Some(last) = matrix.pop() {
        let pivot = last[matrix.len()] + shift;
        if pivot <= 0.0 {
            return false;
        }
        for (line, factor) in matrix.iter_mut().zip(&last) {
            line.iter_mut().zip(&last).for_each(|(entry, other)| *entry -= factor * other / pivot);
        }
    }
    true
}
