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
use super::{Checker, build, clauses, lengths, matrices, parts, plain, slices, vectors};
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

/// A local that the user's Rust cannot name.
pub fn new_index(checker: &mut Checker<'_>, origin: Origin) -> Local {
    let id = checker.scope.new_id();
    Local { id, name: hygienic(format_args!("element{id}")), origin }
}

/// A clause over the positions of a vector. With a `literal` length, a short sum over it is written out.
pub fn positions(checker: &mut Checker<'_>, length: Rust, literal: Option<usize>) -> (Position, Clause) {
    let index = new_index(checker, Origin::Index);
    let clause = Clause {
        id: checker.scope.new_id(),
        pattern: index.name.to_token_stream(),
        binds: vec![index.clone()],
        labels: Vec::new(),
        iterable: Rust::of(quote!(0..#length), [&length]),
        literal: literal.and_then(|length| Some(0..length.try_into().ok()?)),
        filter: None,
    };
    (Position { index: index.into(), length }, clause)
}

pub fn each_element(checker: &mut Checker<'_>, expr: &syntax::Expr, length: Rust, literal: Option<usize>) -> Part {
    let (position, clause) = positions(checker, length, literal);
    (checker.value(expr, Some(&position)), vec![clause])
}

/// `sum(v)` or its like, with the vector. A `sum` of plain data is the user's own function.
pub fn reduction<'e>(checker: &Checker<'_>, expr: &'e syntax::Expr) -> Option<(Reduction, &'e syntax::Expr)> {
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
        (_, ExprKind::Method { .. }) => vectors::is_passed_vector(checker, vector),
        (Reduction::Max | Reduction::Min, _) => vectors::is_vector(checker, vector) || may_hold_arrays(checker, vector),
        _ => {
            let is_arithmetic = vectors::operands(checker, vector).is_some() && vectors::is_vector(checker, vector);
            let is_varying =
                checker.varies(vector) && (vectors::is_vector(checker, vector) || may_hold_arrays(checker, vector));
            declared_name_is_free(checker, name)
                && (is_arithmetic || is_varying || vectors::is_passed_vector(checker, vector))
        }
    };
    // A `let` with a mistake may have been meant as a vector.
    let may_be_ours = !matches!(reduction, Reduction::Norm | Reduction::LogSumExp)
        && plain::holds(checker, &vector.tokens, |declared| declared.broken);
    (is_ours || may_be_ours).then_some((reduction, vector))
}

fn declared_name_is_free(checker: &Checker<'_>, name: &syn::Ident) -> bool {
    checker.scope.declared(name).is_none_or(|declared| !declared.above)
}

/// Whether an operand of `expr` is data that only rustc knows the type of.
fn may_hold_arrays(checker: &Checker<'_>, expr: &syntax::Expr) -> bool {
    match vectors::operands(checker, expr) {
        Some(operands) => operands.into_iter().any(|operand| may_hold_arrays(checker, operand)),
        None => lengths::is_data_of_unknown_length(checker, expr),
    }
}

pub fn reduced(checker: &mut Checker<'_>, expr: &syntax::Expr, reduction: Reduction, vector: &syntax::Expr) -> Expr {
    let extent = lengths::extent(checker, vector);
    let (literal, length) = (extent.literal, lengths::known_length(checker, vector, extent));
    let quadratic =
        (reduction == Reduction::Sum).then(|| matrices::quadratic_form(checker, vector, &length, literal)).flatten();
    let (element, clauses) = quadratic.unwrap_or_else(|| each_element(checker, vector, length, literal));
    checker.cached(build::reduce(reduction, element, clauses, expr))
}

pub fn element(checker: &mut Checker<'_>, expr: &syntax::Expr, source: &Source<'_>, at: &Position) -> Expr {
    let index = &at.index;
    let element = match source {
        Source::Slice(declared, indices, axis) => slices::slice_element(checker, expr, declared, indices, *axis, index),
        Source::Member(path) => Some(parts::member(checker, expr, path, Some(index))),
        Source::Let(declared, indices, range) => {
            let start = range.and_then(|range| slices::range_start(checker, range));
            let index = start.map_or(index.clone(), |start| Rust::of(quote!(#start + #index), [&start, index]));
            let_at(checker, expr, declared, indices, |_, _| index)
        }
        Source::List(items) => Some(listed(checker, items, index)),
        Source::Clauses(element, clauses) => checker.scoped(|checker| {
            let guard = item_at(checker, clauses, index)?;
            Some(build::branch(guard, [checker.expr(element), 0.0.into()]))
        }),
        Source::Product([matrix, vector]) => matrices::product_element(checker, expr, matrix, vector, index),
    };
    element.unwrap_or_else(build::broken)
}

/// `v[i]` or `v[k][i]`, where `v` holds a vector.
pub fn let_element(checker: &mut Checker<'_>, expr: &syntax::Expr) -> Option<Expr> {
    let ExprKind::Index(base, position) = &expr.kind else { return None };
    let (declared, indices) = vectors::vector_let(checker, base)?;
    let [position] = position.as_slice() else {
        let fix = format!("write `{}[j]`", declared.example());
        return Some(checker.refuse(mistake(expr, "an element of a vector has one index", fix)));
    };
    let Some(plain) = plain::plain(checker, position, Place::Index) else { return Some(build::broken()) };
    if let Some((index, length)) = whole_literal(&plain.syntax).zip(declared.vector.flatten())
        && usize::try_from(index).map_or(true, |index| index >= length)
    {
        let fault = format!("`{}` has length {length}, so it has no element {index}", text(base));
        return Some(checker.refuse(mistake(position, fault, "its elements count from 0")));
    }
    let element = let_at(checker, expr, &declared, indices, |checker, own| {
        let tokens = checker.scope.position(&declared, own, signed(&plain.syntax), &text(base));
        Rust::of(tokens, own.iter().chain([&plain.rust]))
    });
    Some(element.unwrap_or_else(build::broken))
}

/// The element of a `let` at the `position` that its own indices lead to.
fn let_at(
    checker: &mut Checker<'_>,
    expr: &syntax::Expr,
    declared: &Declared,
    indices: &[TokenStream],
    position: impl FnOnce(&Checker<'_>, &[Rust]) -> Rust,
) -> Option<Expr> {
    checker.mention(declared, &expr.tokens, indices.len()).then_some(())?;
    let mut indices = checker.indices(declared, indices)?;
    let own: Vec<Rust> = indices.iter().map(|index| index.written.clone()).collect();
    indices.push(position(checker, &own).into());
    Some(checker.applied(declared, &expr.tokens, indices))
}

fn listed(checker: &mut Checker<'_>, items: &[syntax::Expr], index: &Rust) -> Expr {
    let items: Vec<Expr> = items.iter().map(|item| checker.expr(item)).collect();
    if let Some(data) = items.iter().map(Expr::data).collect::<Option<Vec<Rust>>>() {
        let tokens = quote!(__auglag::data::<[f64]>(&[#(#data),*]).element(#index));
        return Rust::of(tokens, data.iter().chain([index])).into();
    }
    items.into_iter().enumerate().rfold(0.0.into(), |otherwise, (position, item)| {
        build::branch(Rust::of(quote!(#index == #position), [index]).into(), [item, otherwise])
    })
}

/// The test that binds the names of `clauses` as their item at `index` does. They stay in scope.
fn item_at(checker: &mut Checker<'_>, clauses: &[syntax::Clause], index: &Rust) -> Option<Guard> {
    let clauses = clauses::clauses(checker, clauses)?;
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
        checker
            .scope
            .bind([local.name.clone()], if local.origin == Origin::Index { Origin::Index } else { Origin::Match })
    };
    let binds = locals.into_iter().flat_map(bind).collect();
    Some(Guard { test: Rust { tokens, uses: Uses::union([&uses_of(&clauses), &index.uses]) }, binds })
}

/// Data that is one number or a sequence, as a `Data`.
pub fn elements_of(checker: &mut Checker<'_>, expr: &syntax::Expr) -> Rust {
    let (data, span) = (borrowed_data(checker, expr), Span::mixed_site().located_at(expr.tokens.span()));
    Rust::of(quote_spanned!(span=> __auglag::data(#data)), [&data])
}

/// A reference to data that each element reads. A call that uses no local name is made once in a walk.
pub fn borrowed_data(checker: &mut Checker<'_>, expr: &syntax::Expr) -> Rust {
    let (data, span) = (vectors::plain_data(checker, expr), Span::mixed_site().located_at(expr.tokens.span()));
    let is_call = is_call(expr) && !matches!(expr.kind, ExprKind::Field(..) | ExprKind::Index(..));
    if !is_call || !data.uses.locals.is_empty() || data.tokens.is_empty() {
        return Rust::of(quote_spanned!(span=> &(#data)), [&data]);
    }
    let text = data.tokens.to_string();
    let number = checker.kept_calls.iter().position(|kept| *kept == text).unwrap_or(checker.kept.len());
    let [cell, mut kept] = ["kept_cell", "kept"].map(|name| hygienic(format_args!("{name}{number}")));
    if number == checker.kept.len() {
        let above = checker.scope.declared.values().filter(|other| other.above && other.role.is_let()).count();
        checker.kept.push((
            above,
            quote!(let #cell = ::core::cell::OnceCell::new(); let #kept = || #cell.get_or_init(|| #data);),
        ));
        checker.kept_calls.push(text);
    }
    kept.set_span(span);
    Rust::of(quote_spanned!(span=> #kept()), [])
}
