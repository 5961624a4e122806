//! A vector is lowered to one expression for its element at any position, and a clause over the positions. The rest of
//! the macro so meets only the sums and families that a user could have written.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;

use super::expr::is_call;
use super::lengths::uses_of;
use super::names::signed;
use super::scope::Declared;
use super::vectors::Source;
use super::walk::{Place, whole_literal};
use super::{Checker, build};
use crate::errors::mistake;
use crate::model::{Clause, Expr, Guard, Part, Reduction};
use crate::rust::{Local, Origin, Rust, Uses, hygienic};
use crate::syntax::{self, ExprKind};
use crate::tokens::text;

/// One element of a vector. Both are `usize`s.
pub struct Position {
    pub index: Rust,
    pub length: Rust,
}

impl Checker<'_> {
    /// A local that the user's Rust cannot name.
    pub fn new_index(&mut self, origin: Origin) -> Local {
        let id = self.scope.new_id();
        Local { id, name: hygienic(format_args!("element{id}")), origin }
    }

    /// A clause over the positions of a vector. With a `literal` length, a short sum over it is written out.
    pub fn positions(&mut self, length: Rust, literal: Option<usize>) -> (Position, Clause) {
        let index = self.new_index(Origin::Index);
        let clause = Clause {
            id: self.scope.new_id(),
            pattern: index.name.to_token_stream(),
            binds: vec![index.clone()],
            labels: Vec::new(),
            iterable: Rust::of(quote!(0..#length), [&length]),
            literal: literal.and_then(|length| Some(0..length.try_into().ok()?)),
            filter: None,
        };
        (Position { index: index.into(), length }, clause)
    }

    pub fn each_element(&mut self, expr: &syntax::Expr, length: Rust, literal: Option<usize>) -> Part {
        let (position, clause) = self.positions(length, literal);
        (self.value(expr, Some(&position)), vec![clause])
    }

    /// `sum(v)` or its like, with the vector. A `sum` of plain data is the user's own function.
    pub fn reduction<'e>(&self, expr: &'e syntax::Expr) -> Option<(Reduction, &'e syntax::Expr)> {
        let (name, vector) = match &expr.kind {
            ExprKind::Call(callee, arguments) if arguments.len() == 1 => match &callee.kind {
                ExprKind::Name(name) => (name, &arguments[0]),
                _ => return None,
            },
            ExprKind::Method { receiver, name, arguments, .. }
                if arguments.is_empty() && (name == "max" || name == "min") =>
            {
                (name, &**receiver)
            }
            _ => return None,
        };
        let reduction = Reduction::named(&name.to_string())?;
        let is_ours = match (reduction, &expr.kind) {
            (Reduction::Norm | Reduction::LogSumExp, _) => false,
            (_, ExprKind::Method { .. }) => self.is_passed_vector(vector),
            (Reduction::Max | Reduction::Min, _) => self.is_vector(vector) || self.may_hold_arrays(vector),
            _ => {
                let is_arithmetic = self.operands(vector).is_some() && self.is_vector(vector);
                let is_varying = self.varies(vector) && (self.is_vector(vector) || self.may_hold_arrays(vector));
                self.declared_name_is_free(name) && (is_arithmetic || is_varying || self.is_passed_vector(vector))
            }
        };
        // A `let` with a mistake may have been meant as a vector.
        let may_be_ours = !matches!(reduction, Reduction::Norm | Reduction::LogSumExp)
            && self.holds(&vector.tokens, |declared| declared.broken);
        (is_ours || may_be_ours).then_some((reduction, vector))
    }

    fn declared_name_is_free(&self, name: &syn::Ident) -> bool {
        self.scope.declared(name).is_none_or(|declared| !declared.above)
    }

    /// Whether an operand of `expr` is data that only rustc knows the type of.
    fn may_hold_arrays(&self, expr: &syntax::Expr) -> bool {
        match self.operands(expr) {
            Some(operands) => operands.into_iter().any(|operand| self.may_hold_arrays(operand)),
            None => self.is_data_of_unknown_length(expr),
        }
    }

    pub fn reduced(&mut self, expr: &syntax::Expr, reduction: Reduction, vector: &syntax::Expr) -> Expr {
        let extent = self.extent(vector);
        let (literal, length) = (extent.literal, self.known_length(vector, extent));
        let quadratic = (reduction == Reduction::Sum).then(|| self.quadratic_form(vector, &length, literal)).flatten();
        let (element, clauses) = quadratic.unwrap_or_else(|| self.each_element(vector, length, literal));
        self.cached(build::reduce(reduction, element, clauses, expr))
    }

    pub fn element(&mut self, expr: &syntax::Expr, source: &Source<'_>, at: &Position) -> Expr {
        let index = &at.index;
        let element = match source {
            Source::Slice(declared, indices, axis) => self.slice_element(expr, declared, indices, *axis, index),
            Source::Member(path) => Some(self.member(expr, path, Some(index))),
            Source::Let(declared, indices, range) => {
                let start = range.and_then(|range| self.range_start(range));
                let index = start.map_or(index.clone(), |start| Rust::of(quote!(#start + #index), [&start, index]));
                self.let_at(expr, declared, indices, |_, _| index)
            }
            Source::List(items) => Some(self.listed(items, index)),
            Source::Clauses(element, clauses) => self.scoped(|checker| {
                let guard = checker.item_at(clauses, index)?;
                Some(build::branch(guard, [checker.expr(element), 0.0.into()]))
            }),
            Source::Product([matrix, vector]) => self.product_element(expr, matrix, vector, index),
        };
        element.unwrap_or_else(build::broken)
    }

    /// `v[i]` or `v[k][i]`, where `v` holds a vector.
    pub fn let_element(&mut self, expr: &syntax::Expr) -> Option<Expr> {
        let ExprKind::Index(base, position) = &expr.kind else { return None };
        let (declared, indices) = self.vector_let(base)?;
        let [position] = position.as_slice() else {
            let fix = format!("write `{}[j]`", declared.example());
            return Some(self.refuse(mistake(expr, "an element of a vector has one index", fix)));
        };
        let Some(plain) = self.plain(position, Place::Index) else { return Some(build::broken()) };
        if let Some((index, length)) = whole_literal(&plain.syntax).zip(declared.vector.flatten())
            && usize::try_from(index).map_or(true, |index| index >= length)
        {
            let fault = format!("`{}` has length {length}, so it has no element {index}", text(base));
            return Some(self.refuse(mistake(position, fault, "its elements count from 0")));
        }
        let element = self.let_at(expr, &declared, indices, |checker, own| {
            let tokens = checker.scope.position(&declared, own, signed(&plain.syntax), &text(base));
            Rust::of(tokens, own.iter().chain([&plain.rust]))
        });
        Some(element.unwrap_or_else(build::broken))
    }

    /// The element of a `let` at the `position` that its own indices lead to.
    fn let_at(
        &mut self,
        expr: &syntax::Expr,
        declared: &Declared,
        indices: &[TokenStream],
        position: impl FnOnce(&Self, &[Rust]) -> Rust,
    ) -> Option<Expr> {
        self.mention(declared, &expr.tokens, indices.len()).then_some(())?;
        let mut indices = self.indices(declared, indices)?;
        let own: Vec<Rust> = indices.iter().map(|index| index.written.clone()).collect();
        indices.push(position(self, &own).into());
        Some(self.applied(declared, &expr.tokens, indices))
    }

    fn listed(&mut self, items: &[syntax::Expr], index: &Rust) -> Expr {
        let items: Vec<Expr> = items.iter().map(|item| self.expr(item)).collect();
        if let Some(data) = items.iter().map(Expr::data).collect::<Option<Vec<Rust>>>() {
            let tokens = quote!(__auglag::data::<[f64]>(&[#(#data),*]).element(#index));
            return Rust::of(tokens, data.iter().chain([index])).into();
        }
        items.into_iter().enumerate().rfold(0.0.into(), |otherwise, (position, item)| {
            build::branch(Rust::of(quote!(#index == #position), [index]).into(), [item, otherwise])
        })
    }

    /// The test that binds the names of `clauses` as their item at `index` does. They stay in scope.
    fn item_at(&mut self, clauses: &[syntax::Clause], index: &Rust) -> Option<Guard> {
        let clauses = self.clauses(clauses)?;
        let mut locals: Vec<&Local> = Vec::new();
        for local in clauses.iter().flat_map(Clause::locals) {
            locals.retain(|earlier| earlier.name != local.name);
            locals.push(local);
        }
        let (some, [left, found]) = (quote!(::core::option::Option::Some), ["left", "found"].map(hygienic));
        let tokens = if let [Clause { pattern, iterable, filter: None, literal, .. }] = clauses.as_slice() {
            // The element may call a method on the name, which needs its type.
            let range = literal
                .as_ref()
                .and_then(|range| Some(usize::try_from(range.start).ok()?..usize::try_from(range.end).ok()?));
            let iterable = range.map_or(quote!(#iterable), |std::ops::Range { start, end }| quote!(#start..#end));
            quote!(let #some(#pattern) = __auglag::items(#iterable).nth(#index))
        } else {
            let names: Vec<_> = locals.iter().map(|local| &local.name).collect();
            let label = syn::Lifetime { apostrophe: Span::mixed_site(), ident: found };
            let step = quote!(if #left == 0 { break #label #some((#(#names,)*)); } #left -= 1;);
            let loops = clauses.iter().rfold(step, |inner, clause| clause.looped(&TokenStream::new(), inner));
            quote!(let #some((#(#names,)*)) = (#label: { let mut #left: usize = #index; #loops ::core::option::Option::None }))
        };
        let bind = |local: &Local| {
            self.scope
                .bind([local.name.clone()], if local.origin == Origin::Index { Origin::Index } else { Origin::Match })
        };
        let binds = locals.into_iter().flat_map(bind).collect();
        Some(Guard { test: Rust { tokens, uses: Uses::union([&uses_of(&clauses), &index.uses]) }, binds })
    }

    /// Data that is one number or a sequence, as a `Data`.
    pub fn elements_of(&mut self, expr: &syntax::Expr) -> Rust {
        let (data, span) = (self.borrowed_data(expr), Span::mixed_site().located_at(expr.tokens.span()));
        Rust::of(quote_spanned!(span=> __auglag::data(#data)), [&data])
    }

    /// A reference to data that each element reads. A call that uses no local name is made once in a walk.
    pub fn borrowed_data(&mut self, expr: &syntax::Expr) -> Rust {
        let (data, span) = (self.plain_data(expr), Span::mixed_site().located_at(expr.tokens.span()));
        let is_call = is_call(expr) && !matches!(expr.kind, ExprKind::Field(..) | ExprKind::Index(..));
        if !is_call || !data.uses.locals.is_empty() || data.tokens.is_empty() {
            return Rust::of(quote_spanned!(span=> &(#data)), [&data]);
        }
        let text = data.tokens.to_string();
        let number = self.kept_calls.iter().position(|kept| *kept == text).unwrap_or(self.kept.len());
        let [cell, mut kept] = ["kept_cell", "kept"].map(|name| hygienic(format_args!("{name}{number}")));
        if number == self.kept.len() {
            let above = self.scope.declared.values().filter(|other| other.above && other.role.is_let()).count();
            self.kept.push((
                above,
                quote!(let #cell = ::core::cell::OnceCell::new(); let #kept = || #cell.get_or_init(|| #data);),
            ));
            self.kept_calls.push(text);
        }
        kept.set_span(span);
        Rust::of(quote_spanned!(span=> #kept()), [])
    }
}
