//! What makes up the key of a variable.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote_spanned};
use syn::spanned::Spanned;

use super::Checker;
use super::walk::peeled;
use crate::model::Clause;
use crate::rust::hygienic;

/// Makes each clause's labels its part of the key: all the names that it binds, or with none its whole item.
pub fn name_keys(checker: &mut Checker<'_>, variable: &Ident, clauses: &mut [Clause]) {
    let mut seen = Vec::new();
    for clause in clauses {
        clause.labels = clause.binds.iter().map(|local| local.name.clone()).collect();
        if clause.labels.is_empty() {
            let mut item = hygienic(format_args!("item{}", clause.id));
            item.set_span(item.span().located_at(clause.pattern.span()));
            clause.pattern = item.to_token_stream();
            clause.labels.push(item);
        }
        for name in &clause.labels {
            if seen.contains(name) {
                let fault = format!("the key of `{variable}` has two parts called `{name}`");
                checker.errors.report(name, fault, "rename one of the two");
            }
            seen.push(name.clone());
        }
    }
}

/// The index with its outermost sums and differences left to `Operands`, so that `j - 1` cannot overflow.
pub fn widened(index: &syn::Expr) -> TokenStream {
    let span = Span::mixed_site().located_at(index.span());
    let syn::Expr::Binary(binary) = peeled(index) else { return index.to_token_stream() };
    let method = match binary.op {
        syn::BinOp::Add(_) => Ident::new("plus", span),
        syn::BinOp::Sub(_) => Ident::new("minus", span),
        _ => return index.to_token_stream(),
    };
    let (left, right) = (widened(&binary.left), widened(&binary.right));
    quote_spanned!(span=> __auglag::Operands(#left, #right).#method())
}
