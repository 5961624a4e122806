//! `let`s, and what a `pub let` adds to the results.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};

use super::clauses::FILTER;
use super::elements::Position;
use super::scope::{Declared, Role};
use super::walk::{self, Place};
use super::{Checker, build, condition, elements, lengths, plain, shapes, vectors};
use crate::model::{Clause, Expr, Field, Indexing, Let, Nonlinearity, Report, Shape, Source, Way};
use crate::rust::{Origin, Rust, Uses, converted, hygienic};
use crate::syntax;

pub fn definition(checker: &mut Checker<'_>, definition: &syntax::Let) -> Let {
    let (mut checked, mut vector) = (Let { indices: Vec::new(), body: None, is_outcome: false, length: None }, None);
    let clauses = definition.report.iter().flat_map(|head| head.clauses.iter().flatten());
    let body = checker.sound(|checker| {
        let body = definition.body.as_ref()?;
        let names = index_names(checker, definition);
        checked.indices = checker.scope.bind(names.clone(), Origin::Parameter);
        let mut guards = Vec::new();
        for filter in clauses.flat_map(|clause| &clause.filter) {
            guards.extend(condition::data_condition(checker, FILTER, filter).filter(|guard| !guard.binds.is_empty()));
        }
        let value = if vectors::is_vector(checker, body) {
            let (extent, own) =
                (lengths::extent(checker, body), checker.scope.declared.get(&definition.name.to_string())?.clone());
            (vector, checked.length) = (Some(extent.literal), Some(lengths::known_length(checker, body, extent)));
            let uses = Uses { locals: checked.indices.iter().cloned().collect(), ..Uses::default() };
            let length = Rust { tokens: checker.scope.let_length(&own, &names), uses };
            let position = elements::new_index(checker, Origin::Parameter);
            checked.indices.push(position.clone());
            checker.value(body, Some(&Position { index: position.into(), length }))
        } else if guards.is_empty() && checker.is_outcome(body) {
            checked.is_outcome = true;
            return Some(plain::plain(checker, &body.tokens, Place::Data)?.rust.into());
        } else {
            checker.expr(body)
        };
        let value = guards.into_iter().rfold(value, |value, guard| build::branch(guard, [value, f64::NAN.into()]));
        Some(checker.cached(value))
    });
    let role = body.as_ref().filter(|body| body.varies()).map(|body| Role::VaryingLet(causes(&body.nonlinear)));
    checker.define(&definition.name, role, body.is_none());
    let held = body.as_ref().and_then(Expr::as_read).filter(|_| vector.is_none()).and_then(|read| match &read.source {
        Source::Call(call) => Some(call.way),
        Source::Let(id, _) => {
            checker.scope.declared.values().find(|other| other.role.is_let() && other.id == *id)?.held
        }
    });
    if let Some(declared) = checker.scope.declared.get_mut(&definition.name.to_string()) {
        // What a `let` with a mistake holds is unknown, so any read of it passes.
        declared.held = held.or(body.is_none().then_some(Way::Generic));
        declared.is_outcome = checked.is_outcome;
        declared.vector = vector.filter(|_| body.is_some());
        declared.depth = body.as_ref().map_or(0, |body| body.uses.depth);
    }
    Let { body, ..checked }
}

/// The indices of a `pub let` are the parts of its key.
fn index_names(checker: &mut Checker<'_>, definition: &syntax::Let) -> Vec<Ident> {
    let mut names = definition.indices.clone();
    for clause in definition.report.iter().flat_map(|head| head.clauses.iter().flatten()) {
        let bound = walk::bindings(&checker.scope, &clause.pattern);
        names.extend(if bound.is_empty() { vec![hygienic(format_args!("unnamed{}", names.len()))] } else { bound });
    }
    for (position, index) in names.iter().enumerate() {
        if names[..position].contains(index) {
            checker.errors.report(index, format!("the index `{index}` is declared twice"), "rename one of the two");
        }
    }
    names
}

/// It reads the `let` at each item of the clauses. A vector gets one more clause, over its elements.
pub fn report(checker: &mut Checker<'_>, definition: &syntax::Let, docs: &[TokenStream]) -> Option<Report> {
    let (head, name) = (definition.report.as_ref()?, &definition.name);
    let declared = checker.scope.declared(name)?.clone();
    let shape = shapes::family_shape(checker, head.clauses.as_deref(), head.dimensions);
    checker.used.insert(name.to_string());
    let body = checker.sound(|checker| {
        let mut indexing = shapes::indexing(checker, name, head.clauses.as_ref().filter(|_| !declared.broken)?, shape)?;
        let labels = indexing.clauses.iter().flat_map(|clause| &clause.labels);
        let key: Vec<TokenStream> = labels.map(ToTokens::to_token_stream).collect();
        let mut indices = checker.indices(&declared, &key)?;
        if declared.is_outcome {
            let uses = Uses::union(indices.iter().map(|index| &index.written.uses));
            let value = checker.scope.data_let(declared.id, &key, Span::call_site().located_at(name.span()));
            return Some((indexing, Rust { tokens: converted("real", value), uses }.into()));
        }
        if declared.vector.is_some() {
            let length = reported_length(checker, &declared, &indexing, shape, &key);
            let (position, mut clause) = elements::positions(checker, length, None);
            clause.labels = vec![clause.binds[0].name.clone()];
            indices.push(position.index.into());
            indexing.clauses.push(clause);
        }
        Some((indexing, checker.applied(&declared, &name.to_token_stream(), indices)))
    });
    let shape = match (shape, usize::from(declared.vector.is_some())) {
        (Shape::Keyed(parts), more) => Shape::Keyed(parts + more),
        (Shape::Either(parts), more) => Shape::Either(parts + more),
        (shape, more) => Shape::Ranges(shape.indices() + more),
    };
    Some(Report { field: Field { name: name.clone(), docs: docs.to_vec(), shape }, slot: checker.slot(name), body })
}

/// The length of the vectors of a `pub let`. Over ranges, all must have the same.
fn reported_length(
    checker: &Checker<'_>,
    declared: &Declared,
    indexing: &Indexing,
    shape: Shape,
    key: &[TokenStream],
) -> Rust {
    let length = checker.scope.let_length(declared, key);
    if matches!(shape, Shape::Keyed(_) | Shape::Ranges(0)) {
        return Rust::of(length, []);
    }
    let ([visit, first], statement) = (["visit", "first"].map(hygienic), &checker.scope.statement);
    let each = |inner, Clause { pattern, iterable, .. }: &Clause| quote!(for #pattern in __auglag::Iterable(#iterable).indices() { #inner });
    let loops = indexing.clauses.iter().rfold(quote!(#visit.share_length(#statement, &mut #first, #length);), each);
    Rust::of(quote!(({ let mut #first = ::core::option::Option::None; #loops #first.unwrap_or(0) })), [])
}

/// The first sure cause, or else each name inside a part that may be one.
fn causes(all: &[Nonlinearity]) -> Vec<Nonlinearity> {
    if let Some(sure) = all.iter().find(|cause| cause.unless.is_none()) {
        return vec![sure.clone()];
    }
    let mut causes = all.to_vec();
    let constant = |cause: &Nonlinearity| cause.unless.to_token_stream().to_string();
    causes.sort_by_cached_key(constant);
    causes.dedup_by_key(|cause| constant(cause));
    causes
}
