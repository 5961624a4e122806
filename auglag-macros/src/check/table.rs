//! Arrays written in model arithmetic, where whole and fractional literals may mix: `[1, 0.5, 3][i]`.

use proc_macro2::{Delimiter, TokenStream};
use quote::quote;
use syn::{Expr, ExprLit, Lit, LitFloat};

use super::vectors::is_range;
use super::walk::Place;
use super::{Checker, data_types, plain};
use crate::model;
use crate::rust::Rust;
use crate::syntax::{self, ExprKind};

/// Whether `expr` is like `[goal * k / n, 0.5][i]`, with an entry that is plainly real. In an array of whole
/// numbers, `n / 2` stays Rust's.
pub fn is_computed_table(checker: &Checker<'_>, expr: &syntax::Expr) -> bool {
    table(expr).is_some_and(|(entries, _)| entries.iter().any(|entry| data_types::is_plainly_real(checker, entry)))
        && !checker.varies(expr)
}

/// The entry of such an array. Each is model arithmetic.
pub fn computed_table(checker: &mut Checker<'_>, expr: &syntax::Expr) -> Option<model::Expr> {
    let (entries, index) = table(expr).filter(|_| is_computed_table(checker, expr))?;
    let mut entry = |entry: &syntax::Expr| {
        // In `(n / 2) as f64`, the division is meant as Rust's.
        let has_cast = entry.tokens.to_string().contains(" as ") && syn::parse2::<Expr>(entry.tokens.clone()).is_ok();
        if has_cast { plain::real(checker, &entry.tokens) } else { checker.expr(entry) }.data().unwrap_or_default()
    };
    let entries: Vec<Rust> = entries.iter().map(&mut entry).collect();
    let index = plain::plain(checker, index, Place::Index).map(|plain| plain.rust).unwrap_or_default();
    Some(Rust::of(quote!([#(#entries),*][#index]), entries.iter().chain([&index])).into())
}

/// The entries and the index of `[a, b][i]`.
fn table(expr: &syntax::Expr) -> Option<(&[syntax::Expr], &TokenStream)> {
    let ExprKind::Index(base, indices) = &expr.kind else { return None };
    match (&base.kind, indices.as_slice()) {
        (ExprKind::List(Delimiter::Bracket, entries), [index]) if !is_range(index) => Some((entries, index)),
        _ => None,
    }
}

/// Gives the literals of an indexed array one type. An array with no fractional literal keeps the type that it has.
pub fn unify(expr: &mut Expr) {
    let mut entries = Vec::new();
    collect(expr, &mut entries);
    if !entries.iter().any(|entry| matches!(entry, Lit::Float(_))) {
        return;
    }
    for entry in entries {
        if let Lit::Int(whole) = entry
            && whole.suffix().is_empty()
        {
            *entry = Lit::Float(LitFloat::new(&format!("{}.0", whole.base10_digits()), whole.span()));
        }
    }
}

/// The literals that `expr` may select. Those in an index or an argument are plain Rust, and are left out.
fn collect<'e>(expr: &'e mut Expr, entries: &mut Vec<&'e mut Lit>) {
    match expr {
        Expr::Lit(ExprLit { lit, .. }) => entries.push(lit),
        Expr::Array(array) => array.elems.iter_mut().for_each(|element| collect(element, entries)),
        Expr::Index(index) => collect(&mut index.expr, entries),
        Expr::Unary(unary) => collect(&mut unary.expr, entries),
        Expr::Paren(paren) => collect(&mut paren.expr, entries),
        Expr::Group(group) => collect(&mut group.expr, entries),
        _ => {}
    }
}
