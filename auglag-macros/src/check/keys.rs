//! Families of variables with keys: which families those are, and what makes up a key.

use std::collections::HashSet;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote_spanned};
use syn::spanned::Spanned;

use super::Checker;
use super::clauses::is_over_range;
use super::walk::{self, peeled};
use crate::model::{Clause, Shape};
use crate::rust::hygienic;
use crate::syntax;

impl Checker<'_> {
    pub fn variable_shape(&self, var: &syntax::Var) -> Shape {
        let Some(clauses) = &var.clauses else { return Shape::Ranges(var.dimensions) };
        let is_range = |clause: &syntax::Clause| {
            is_over_range(clause) || syn::parse2(clause.iterable.clone()).is_ok_and(|expr| self.is_range_field(&expr))
        };
        if self.stand_alone(clauses) && clauses.iter().all(is_range) {
            return Shape::Ranges(clauses.len());
        }
        Shape::Keyed(clauses.iter().map(|clause| walk::bindings(&self.scope, &clause.pattern).len().max(1)).sum())
    }

    fn is_range_field(&self, expr: &syn::Expr) -> bool {
        let is_listed = |name: &dyn ToTokens| self.scope.range_fields.contains(&name.to_token_stream().to_string());
        match peeled(expr) {
            syn::Expr::Path(path) => is_listed(path),
            syn::Expr::Field(field) => field.base.to_token_stream().to_string() == "self" && is_listed(&field.member),
            syn::Expr::Reference(reference) => self.is_range_field(&reference.expr),
            syn::Expr::MethodCall(call) => call.method == "clone" && self.is_range_field(&call.receiver),
            _ => false,
        }
    }

    /// Makes each clause's labels its part of the key: all the names that it binds, or with none its whole item.
    pub fn name_keys(&mut self, variable: &Ident, clauses: &mut [Clause]) {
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
                    self.errors.report(name, fault, "rename one of the two");
                }
                seen.push(name.clone());
            }
        }
    }
}

pub fn range_fields(item: &syn::ItemStruct) -> HashSet<String> {
    let ranges = item.fields.iter().filter(|field| is_range_type(&field.ty));
    ranges.flat_map(|field| &field.ident).map(Ident::to_string).collect()
}

fn is_range_type(ty: &syn::Type) -> bool {
    match ty {
        syn::Type::Reference(syn::TypeReference { elem, .. }) | syn::Type::Group(syn::TypeGroup { elem, .. }) => {
            is_range_type(elem)
        }
        syn::Type::Path(ty) => {
            ty.path.segments.last().is_some_and(|last| last.ident == "Range" || last.ident == "RangeInclusive")
        }
        _ => false,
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
