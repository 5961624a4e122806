//! Vectors in brackets, and the attributes of a call.

use proc_macro2::{Delimiter, Group, TokenStream};
use quote::quote;

use super::{clauses, expr};
use crate::errors::mistake;
use crate::syntax::{ExprKind, Way};
use crate::tokens::{Token, lex, stream, text};

/// `[e for CLAUSES]` or `[e; n]`, if `group` is one of them. `tokens` are its inside.
pub fn vector(group: &Group, tokens: &[Token]) -> Option<syn::Result<ExprKind>> {
    let at = tokens.iter().position(|token| token.is("for") || token.is(";"));
    let (element, rest) = tokens.split_at(at.filter(|_| group.delimiter() == Delimiter::Bracket)?);
    let (keyword, rest) = rest.split_first()?;
    if element.is_empty() {
        let fault = format!("expected an expression before `{}`", text(keyword));
        return Some(Err(mistake(keyword, fault, "write `[x[i] for i in 0..n]`")));
    }
    let count = stream(rest);
    let clauses = if keyword.is("for") { rest.to_vec() } else { lex(quote!(_ in 0..(#count))) };
    Some(clauses::clauses(&clauses, keyword).map(|clauses| ExprKind::Vector(Box::new(expr::lenient(element)), clauses)))
}

/// The attribute that begins with `hash`.
pub fn mark(hash: &Token, brackets: Option<&Group>) -> syn::Result<(TokenStream, Way)> {
    let mark = quote!(#hash #brackets);
    match brackets.map(|brackets| text(brackets.stream())).as_deref() {
        Some("numeric") => Ok((mark, Way::Numeric)),
        Some("gradient") => Ok((mark, Way::Gradient)),
        _ => {
            let fault = format!("`{}` is not an attribute of a call", text(&mark));
            Err(mistake(
                mark,
                fault,
                "write `#[numeric]` for a function of `f64`s, or `#[gradient]` if it returns its gradient too",
            ))
        }
    }
}
