//! Products with a matrix of data.

use proc_macro2::Span;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use super::elements::Position;
use super::lengths::Extent;
use super::{Checker, build, elements, lengths, vectors};
use crate::model::{Clause, Expr, Guard, Part, Reduction};
use crate::rust::{Origin, Rust, hygienic};
use crate::syntax::{self, ExprKind, Operator};
use crate::tokens::text;

/// A row of up to this many columns may be written out, as a short sum is.
const MOST_LITERAL_COLUMNS: usize = 16;

/// Which entries of a matrix a product reads.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Entries {
    All,
    /// Each pair of mirror images once, as their sum.
    Folded,
}

/// Rust that gives a `Matrix`.
fn check_matrix(checker: &mut Checker<'_>, matrix: &syntax::Expr) -> Option<Rust> {
    if checker.varies(matrix)
        || (vectors::is_vector(checker, matrix) && !matches!(matrix.kind, ExprKind::List(..) | ExprKind::Vector(..)))
    {
        let fault = format!("the left side of `@` must be a matrix of data, but `{}` is none", text(matrix));
        checker.errors.report(matrix, fault, "for the product of two vectors, write `sum(a * b)`");
        return None;
    }
    let (data, span) = (elements::borrowed_data(checker, matrix), Span::mixed_site().located_at(matrix.tokens.span()));
    let (visit, statement, text) = (hygienic("visit"), &checker.scope.statement, text(matrix));
    Some(Rust::of(quote_spanned!(span=> __auglag::matrix(#visit, #data, #statement, #text)), [&data]))
}

pub fn product_extent(checker: &mut Checker<'_>, matrix: &syntax::Expr, vector: &syntax::Expr) -> Option<Extent> {
    let (matrix, extent, text) = (check_matrix(checker, matrix)?, lengths::extent(checker, vector), text(vector));
    if !extent.may_be_vector() {
        checker.errors.report(
            vector,
            format!("`@` needs a vector, but `{text}` is one number"),
            "write one, such as `x[..]`",
        );
        return None;
    }
    let (length, has_call) = (extent.rust(), extent.has_call);
    Some(Extent::of(Rust::of(quote!(#matrix.times(#length, #has_call, #text)), [&matrix, &length])))
}

pub fn product_element(
    checker: &mut Checker<'_>,
    expr: &syntax::Expr,
    matrix: &syntax::Expr,
    vector: &syntax::Expr,
    row: &Rust,
) -> Option<Expr> {
    let literal = lengths::extent(checker, vector).literal;
    let (entry, column, clause) = along_row(checker, matrix, row, literal, Entries::All)?;
    let term = build::binary(Operator::Multiply, [entry, checker.value(vector, Some(&column))], expr);
    Some(build::reduce(Reduction::Sum, term, vec![clause], expr))
}

/// The terms of `u * (m @ u)`, with any numbers as further factors: one for each pair of elements.
pub fn quadratic_form(
    checker: &mut Checker<'_>,
    expr: &syntax::Expr,
    length: &Rust,
    literal: Option<usize>,
) -> Option<Part> {
    let mut others = Vec::new();
    factors(expr, &mut others);
    let at = others.iter().position(|factor| matches!(factor.kind, ExprKind::Product(_)))?;
    let ExprKind::Product(operands) = &others.remove(at).kind else { return None };
    let [matrix, vector] = &**operands;
    others.remove(others.iter().position(|factor| text(factor) == text(peeled(vector)))?);
    if others.iter().any(|factor| lengths::extent(checker, factor).may_be_vector()) {
        return None;
    }
    let (row, rows) = elements::positions(checker, length.clone(), literal);
    let (entry, column, columns) = along_row(checker, matrix, &row.index, literal, Entries::Folded)?;
    let pair = build::binary(Operator::Multiply, [&row, &column].map(|at| checker.value(vector, Some(at))), expr);
    let weights: Vec<Expr> = others.into_iter().map(|factor| checker.expr(factor)).collect();
    let term = [entry]
        .into_iter()
        .chain(weights)
        .fold(pair, |term, weight| build::binary(Operator::Multiply, [weight, term], expr));
    Some((term, vec![rows, columns]))
}

/// A clause over the stored entries of one row, with the entry and its column.
fn along_row(
    checker: &mut Checker<'_>,
    written: &syntax::Expr,
    row: &Rust,
    columns: Option<usize>,
    entries: Entries,
) -> Option<(Expr, Position, Clause)> {
    let (matrix, is_folded) = (check_matrix(checker, written)?, entries == Entries::Folded);
    let columns = columns.filter(|&columns| columns <= MOST_LITERAL_COLUMNS);
    let (column, mut clause) = elements::positions(checker, Rust::of(quote!(#matrix.columns()), [&matrix]), columns);
    let (entry, index) = (elements::new_index(checker, Origin::Match), &column.index);
    let name = &entry.name;
    if columns.is_some() {
        let test = quote!(let ::core::option::Option::Some(#name) = #matrix.entry::<#is_folded>(#row, #index));
        clause.filter = Some(Guard { test: Rust::of(test, [&matrix, row, index]), binds: vec![entry.clone()] });
    } else {
        let (place, option) = (checker.places, quote!(::core::option::Option));
        let place = if matrix.uses.locals.is_empty() { quote!(#option::Some(#place)) } else { quote!(#option::None) };
        checker.places += 1;
        clause.pattern = quote!((#index, #name));
        clause.iterable = Rust::of(quote!(#matrix.row::<#is_folded>(#row, #place)), [&matrix, row]);
        clause.binds.push(entry.clone());
    }
    Some((Rust::from(entry).into(), column, clause))
}

fn peeled(expr: &syntax::Expr) -> &syntax::Expr {
    if let ExprKind::Wrapped(inner) = &expr.kind { peeled(inner) } else { expr }
}

fn factors<'e>(expr: &'e syntax::Expr, found: &mut Vec<&'e syntax::Expr>) {
    match &peeled(expr).kind {
        ExprKind::Binary(Operator::Multiply, _, operands) => {
            operands.iter().for_each(|operand| factors(operand, found))
        }
        _ => found.push(peeled(expr)),
    }
}
