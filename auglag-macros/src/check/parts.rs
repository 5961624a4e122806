//! Parts, and the names inside them. Only rustc sees those, as the fields of a constant that each model has.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};

use super::scope::{Declared, Role};
use super::slices::Slice;
use super::vectors::is_range;
use super::walk::Place;
use super::{Checker, DataOnly, build, keys, plain, shapes, slices};
use crate::model::{Expr, Field, Kind, Nonlinearity, Shape, Submodel};
use crate::rust::{Rust, hygienic, key_part, part_names};
use crate::syntax::{self, ExprKind};
use crate::tokens::text;

const DATA: DataOnly =
    DataOnly { name: "the data of a part", fix: "give the part a variable of its own, and tie the two with a row" };

/// `bank[b].power[k]`, as each name with its indices.
pub struct Path<'e> {
    part: Declared,
    steps: Vec<(Ident, Vec<&'e TokenStream>)>,
}

impl Path<'_> {
    fn last_indices(&self) -> &[&TokenStream] {
        self.steps.last().map_or(&[], |(_, indices)| indices)
    }

    /// The position of a range among its last indices.
    pub fn range(&self) -> Option<usize> {
        self.last_indices().iter().position(|index| is_range(index))
    }
}

pub fn part(checker: &mut Checker<'_>, part: &syntax::Part, docs: &[TokenStream]) -> Submodel {
    let shape = match shapes::family_shape(checker, part.head.clauses.as_deref(), part.head.dimensions) {
        // The results of parts have one type for ranges and for keys.
        Shape::Either(parts) => Shape::Keyed(parts),
        shape => shape,
    };
    let body = checker.sound(|checker| {
        let indexing = shapes::indexing(checker, &part.name, part.head.clauses.as_ref()?, shape);
        let value = checker.only_data(DATA, |checker| plain::plain(checker, part.value.as_ref()?, Place::Data))?;
        Some((indexing?, value.rust))
    });
    checker.define(&part.name, None, false);
    checker.used.insert(part.name.to_string());
    let field = Field { name: part.name.clone(), docs: docs.to_vec(), shape };
    Submodel { field, slot: checker.slot(&part.name), ty: part.ty.clone(), body }
}

/// `expr` as a path that begins at a part, if it is one.
pub fn path<'e>(checker: &Checker<'_>, expr: &'e syntax::Expr) -> Option<Path<'e>> {
    match &expr.kind {
        ExprKind::Name(name) => {
            let part = checker.scope.declared(name).filter(|declared| matches!(declared.role, Role::Part))?;
            Some(Path { part: part.clone(), steps: vec![(name.clone(), Vec::new())] })
        }
        ExprKind::Field(base, name) => {
            let mut path = path(checker, base)?;
            path.steps.push((name.ident()?.clone(), Vec::new()));
            Some(path)
        }
        ExprKind::Index(base, indices) => {
            let mut path = path(checker, base)?;
            path.steps.last_mut()?.1.extend(indices);
            Some(path)
        }
        _ => None,
    }
}

/// Rust for an array of the parts of a key.
pub fn key(checker: &mut Checker<'_>, indices: &[impl std::borrow::Borrow<TokenStream>]) -> Option<Rust> {
    let parts = indices.iter().map(|index| key_value(checker, index.borrow())).collect::<Option<Vec<Rust>>>()?;
    Some(Rust::of(quote!([#(#parts),*]), &parts))
}

fn key_value(checker: &mut Checker<'_>, index: &TokenStream) -> Option<Rust> {
    let plain = plain::plain(checker, index, Place::Index)?;
    let part = key_part(keys::widened(&plain.syntax));
    Some(Rust::of(quote!(#part.0), [&plain.rust]))
}

/// Rust for the `Within` of the innermost part, and the constant for the last name.
fn within(checker: &mut Checker<'_>, expr: &syntax::Expr, path: &Path<'_>) -> Option<(Rust, TokenStream)> {
    let Path { part, steps } = path;
    checker.mention(part, &expr.tokens, steps[0].1.len()).then_some(())?;
    let (parts, example) = (&steps[..steps.len() - 1], part.example());
    if parts.is_empty() {
        let fix = format!("name a variable or a `pub let` of it, or write `{example}.objective`");
        checker.errors.report(expr, format!("`{}` is a part, not a number", text(expr)), fix);
        return None;
    }
    let ranges = |indices: &[&TokenStream]| indices.iter().filter(|index| is_range(index)).count();
    if parts.iter().any(|(_, indices)| ranges(indices) > 0) || ranges(path.last_indices()) > 1 {
        let fault = "a vector inside a part has one range, among its last indices";
        checker.errors.report(expr, fault, format!("write `[{example}.… for …]`"));
        return None;
    }
    let (visit, root) = (hygienic("visit"), part_names(part.id));
    let (mut within, mut constant) = (Rust::of(quote!(#visit.within()), []), quote!(#root));
    for ((name, indices), (next, _)) in parts.iter().zip(&steps[1..]) {
        let key = key(checker, indices)?;
        let tokens = quote_spanned!(Span::mixed_site().located_at(name.span())=> #within.part(&#constant, #key));
        within = Rust::of(tokens, [&within, &key]);
        constant = quote!(#constant.members.#next);
    }
    Some((within, constant))
}

pub fn member_slice(checker: &mut Checker<'_>, expr: &syntax::Expr, path: &Path<'_>) -> Option<Slice> {
    let ((within, constant), indices, axis) = (within(checker, expr, path)?, path.last_indices(), path.range()?);
    let before = key(checker, &indices[..axis])?;
    slices::along(checker, &Rust::of(quote!(#within.axis(#constant.slot, #before)), [&within, &before]), indices[axis])
}

/// The number that `path` names. If it has a range, `position` is that of an element.
pub fn member(checker: &mut Checker<'_>, expr: &syntax::Expr, path: &Path<'_>, position: Option<&Rust>) -> Expr {
    let Some((within, constant)) = within(checker, expr, path) else { return build::broken() };
    let part = |index: &&TokenStream| match position.filter(|_| is_range(index)) {
        Some(position) => {
            let index = member_slice(checker, expr, path)?.index(position);
            let part = key_part(&index);
            Some(Rust::of(quote!(#part.0), [&index]))
        }
        None => key_value(checker, index),
    };
    let Some(key) = path.last_indices().iter().map(part).collect::<Option<Vec<Rust>>>() else {
        return build::broken();
    };
    let span = Span::mixed_site().located_at(path.steps[path.steps.len() - 1].0.span());
    let found = Rust::of(quote_spanned!(span=> #within.member(&#constant, [#(#key),*])), key.iter().chain([&within]));
    let unless = Some(quote!(#constant.is_affine));
    let cause = Nonlinearity { at: expr.tokens.clone(), inside: None, how: "is not affine in its part", unless };
    Expr { kind: Kind::Member(found.tokens), uses: found.uses, nonlinear: vec![cause] }
}

/// Reports `error`, or leaves that to rustc if a constant of a part decides.
pub fn require(checker: &mut Checker<'_>, unless: Option<&TokenStream>, error: syn::Error) {
    let Some(holds) = unless else { return checker.errors.push(error) };
    let message = error.to_string();
    checker.assertions.extend(quote_spanned!(error.span()=> const _: () = ::core::assert!(#holds, "{}", #message);));
}
