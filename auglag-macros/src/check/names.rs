//! Uses of variables and `let`s, and their indices.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;

use super::scope::{Declared, Role};
use super::walk::{Place, peeled, whole_literal};
use super::{Checker, build, keys, plain};
use crate::errors::counted;
use crate::model::{Expr, Index, Kind, Nonlinearity};
use crate::rust::{Rust, Uses, converted, key_part};
use crate::tokens::text;

impl Checker<'_> {
    /// Notes a use, which the user wrote as `at`, and says whether it is sound.
    pub fn mention(&mut self, declared: &Declared, at: &TokenStream, indices: usize) -> bool {
        let name = &declared.name;
        self.used.insert(name.to_string());
        if declared.broken {
            self.broken_uses += 1;
        } else if !declared.above && declared.role.is_let() && name.unraw() == self.scope.statement {
            let fix =
                "for a recurrence, declare a variable and tie it with a row: `equality step[k in 0..n]: s[k + 1] == …`";
            self.errors.report(at, format!("`{name}` is defined by itself"), fix);
        } else if !declared.above && declared.role.is_let() {
            let fix = format!("a `let` is for the statements below it: move `let {name}` above this one");
            self.errors.report(at, format!("`{name}` is used before it is defined"), fix);
        } else if let Some(place) = self.data_only.filter(|_| declared.varies()) {
            self.errors.report(at, format!("{} cannot stand in {}", declared.subject(), place.name), place.fix);
        } else if indices != declared.dimensions {
            let takes = match declared.dimensions {
                0 => "no index".to_owned(),
                count => counted(count, "index", "indices"),
            };
            let given = if indices == 0 { "none".to_owned() } else { indices.to_string() };
            let rest = if declared.is_whole() && indices > declared.dimensions {
                ", and then read its result as in Rust: `[j]`, `.field`"
            } else {
                ""
            };
            let fix = format!("write `{}`{rest}", declared.example());
            self.errors.report(at, format!("`{name}` takes {takes}, but has {given} here"), fix);
        } else {
            return true;
        }
        false
    }

    /// `name` or `name[indices]`, in model arithmetic.
    pub fn declared(&mut self, declared: &Declared, at: &TokenStream, indices: &[TokenStream]) -> Expr {
        let sound = self.mention(declared, at, indices.len());
        self.indices(declared, indices)
            .filter(|_| sound)
            .map_or_else(build::broken, |indices| self.applied(declared, at, indices))
    }

    pub fn indices(&mut self, declared: &Declared, indices: &[TokenStream]) -> Option<Vec<Index>> {
        let checked: Vec<_> =
            indices.iter().enumerate().map(|(axis, index)| self.index(declared, axis, index)).collect();
        checked.into_iter().collect()
    }

    /// A variable or a `let` at indices that have been checked.
    pub fn applied(&self, declared: &Declared, at: &TokenStream, indices: Vec<Index>) -> Expr {
        let uses = Uses { depth: declared.depth, ..Uses::union(indices.iter().map(|index| &index.written.uses)) };
        match &declared.role {
            Role::Variable(_) | Role::Keyed(_) => {
                Expr { kind: Kind::Variable(declared.id, indices), uses, nonlinear: Vec::new() }
            }
            Role::Part => build::broken(),
            Role::DataLet => {
                let indices: Vec<_> = indices.iter().map(|index| &index.written).collect();
                Rust { tokens: self.scope.data_let(declared.id, &indices, Span::call_site()), uses }.into()
            }
            Role::VaryingLet(nonlinear) => {
                let through = |cause: &Nonlinearity| Nonlinearity {
                    at: at.clone(),
                    inside: cause.inside.clone().or_else(|| Some(cause.at.clone())),
                    how: cause.how,
                    unless: cause.unless.clone(),
                };
                Expr { kind: Kind::Let(declared.id, indices), uses, nonlinear: nonlinear.iter().map(through).collect() }
            }
        }
    }

    pub fn index(&mut self, declared: &Declared, axis: usize, tokens: &TokenStream) -> Option<Index> {
        if tokens.is_empty() {
            self.errors.report(
                &declared.name,
                "an index is missing between two commas",
                format!("write `{}`", declared.example()),
            );
            return None;
        }
        let plain = plain::plain(self, tokens, Place::Index)?;
        let (ends, written) =
            (if let Role::Variable(ranges) = &declared.role { ranges.get(axis) } else { None }, plain.rust);
        let [start, end] = ends.copied().unwrap_or_default();
        let start = start.unwrap_or(0);
        let is_keyed_report = declared.role.is_let() && declared.slot.is_some() && self.scope.has_keys;
        if let Some(value) = whole_literal(&plain.syntax)
            .filter(|_| !matches!(declared.role, Role::Keyed(_) | Role::Part) && !is_keyed_report)
            && (value < start || end.is_some_and(|end| value >= end))
        {
            let fix = match end {
                Some(end) if end <= start => "its range is empty: widen it".to_owned(),
                Some(end) => format!("use an index from {start} to {}", end - 1),
                None => format!("use an index from {start} on"),
            };
            self.errors.report(
                tokens,
                format!("the index {} is outside the range of `{}`", text(tokens), declared.name),
                fix,
            );
            return None;
        }
        let converted = match declared.role {
            Role::Variable(_) => signed(&plain.syntax),
            Role::Keyed(_) | Role::Part => key_part(keys::widened(&plain.syntax)),
            Role::DataLet => converted("index", &written),
            Role::VaryingLet(_) => quote_spanned!(written.span()=> &(#written)),
        };
        Some(Index { written, converted })
    }
}

/// The index with its outermost sums and differences taken in `i128`, so that `i - 1` cannot overflow.
pub fn signed(index: &syn::Expr) -> TokenStream {
    match peeled(index) {
        syn::Expr::Binary(syn::ExprBinary {
            left, op: op @ (syn::BinOp::Add(_) | syn::BinOp::Sub(_)), right, ..
        }) => {
            let (left, right) = (signed(left), signed(right));
            quote!((#left #op #right))
        }
        _ => converted("signed_index", index),
    }
}

/// A `usize` as the index of a `let`.
impl From<Rust> for Index {
    fn from(written: Rust) -> Self {
        Self { converted: quote!(&(#written)), written }
    }
}
