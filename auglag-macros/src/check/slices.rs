//! `x[k, a..b]`: a vector along one axis of a family.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use super::lengths::Extent;
use super::scope::{Declared, Role};
use super::vectors::is_range;
use super::walk::{Place, peeled, whole_literal};
use super::{Checker, parts, plain};
use crate::errors::mistake;
use crate::model::{Expr, Index};
use crate::rust::{Rust, converted, family, hygienic, key_part};
use crate::syntax;
use crate::tokens::text;

pub struct Slice {
    pub extent: Extent,
    /// The declared index of its first element, as an `i128`.
    pub start: Rust,
}

impl Slice {
    /// The declared index of the element at `position`, as an `i128`.
    pub fn index(&self, position: &Rust) -> Rust {
        let start = &self.start;
        Rust::of(quote!((#start + #position as i128)), [start, position])
    }
}

pub fn slice(
    checker: &mut Checker<'_>,
    expr: &syntax::Expr,
    declared: &Declared,
    indices: &[TokenStream],
    axis: usize,
) -> Option<Slice> {
    checker.mention(declared, &expr.tokens, indices.len()).then_some(())?;
    let ends = checker.errors.accept(ends_of_axis(declared, expr, indices, axis))?;
    let range = plain::plain(checker, &indices[axis], Place::Range)?;
    let literal = checker.errors.accept(literal_range(declared, &range.syntax, ends))?;
    let (visit, slot, before) = (hygienic("visit"), declared.slot?, parts::key(checker, &indices[..axis])?);
    let span = Rust::of(quote!(#visit.within().axis(#slot, #before)), [&before]);
    let mut slice = along(checker, &span, &indices[axis])?;
    slice.extent.literal = literal;
    if let (Some(length), [Some(_), Some(_)]) = (literal, ends) {
        slice.extent = Extent::certain(length);
    }
    if matches!(declared.role, Role::Variable(_)) && range_start(checker, &indices[axis]).is_none() {
        let family = family(declared.id);
        slice.start = Rust::of(quote!(#family.indices(#axis).start as i128), []);
    }
    Some(slice)
}

/// The part `range` of the declared indices that the `Span` `span` has.
pub fn along(checker: &mut Checker<'_>, span: &Rust, range: &TokenStream) -> Option<Slice> {
    let start = match range_start(checker, range) {
        Some(start) => Rust::of(quote!(#start as i128), [&start]),
        None => Rust::of(quote!(#span.start()), [span]),
    };
    let range = plain::plain(checker, range, Place::Range)?.rust;
    let length = quote_spanned!(Span::mixed_site().located_at(range.span())=> #span.length(#range));
    Some(Slice { extent: Extent::optional(Rust::of(length, [span, &range])), start })
}

/// The start of `range` as a `usize`, if it is written.
pub fn range_start(checker: &mut Checker<'_>, range: &TokenStream) -> Option<Rust> {
    let range = plain::plain(checker, range, Place::Range)?;
    let syn::Expr::Range(syn::ExprRange { start: Some(start), .. }) = peeled(&range.syntax) else { return None };
    Some(Rust { tokens: converted("index", start), uses: range.rust.uses })
}

pub fn slice_element(
    checker: &mut Checker<'_>,
    expr: &syntax::Expr,
    declared: &Declared,
    indices: &[TokenStream],
    axis: usize,
    position: &Rust,
) -> Option<Expr> {
    let written = slice(checker, expr, declared, indices, axis)?.index(position);
    let element = match declared.role {
        Role::Variable(_) => Index { converted: written.tokens.clone(), written },
        Role::Keyed(_) => Index { converted: key_part(&written), written },
        _ => Rust::of(quote!(#written as usize), [&written]).into(),
    };
    let index = |(own, index)| if own == axis { Some(element.clone()) } else { checker.index(declared, own, index) };
    let indices = indices.iter().enumerate().map(index).collect::<Option<_>>()?;
    Some(checker.applied(declared, &expr.tokens, indices))
}

/// The literal ends of the declared range, if a vector can run along this axis.
fn ends_of_axis(
    declared: &Declared,
    expr: &syntax::Expr,
    indices: &[TokenStream],
    axis: usize,
) -> syn::Result<[Option<i64>; 2]> {
    let name = &declared.name;
    let by_clauses = format!("write `[{} for …]`", declared.example());
    match &declared.role {
        _ if indices[axis + 1..].iter().any(is_range) => {
            Err(mistake(expr, format!("a vector of `{name}` has one range, but this has more"), by_clauses))
        }
        Role::Variable(ranges) => Ok(ranges.get(axis).copied().unwrap_or_default()),
        Role::Keyed(ranges) if !ranges[axis] => {
            Err(mistake(expr, format!("`{name}` has keys, so it takes no range"), by_clauses))
        }
        _ if declared.slot.is_some() && declared.vector.is_none() && !declared.is_outcome => Ok([None; 2]),
        _ => Err(mistake(expr, format!("`{name}` is a `let`, which declares no range of indices"), by_clauses)),
    }
}

/// The length of `range`, if it and the declared `ends` that it leaves open are literals.
fn literal_range(declared: &Declared, range: &syn::Expr, ends: [Option<i64>; 2]) -> syn::Result<Option<usize>> {
    let syn::Expr::Range(written) = peeled(range) else { return Ok(None) };
    let is_closed = matches!(written.limits, syn::RangeLimits::Closed(_));
    let start = written.start.as_deref().map_or(ends[0], whole_literal);
    let end = written.end.as_deref().map_or(ends[1], |end| whole_literal(end)?.checked_add(is_closed.into()));
    let (Some(start), Some(end)) = (start, end) else { return Ok(None) };
    let lowest = ends[0].unwrap_or(0);
    if start > end || start < lowest || ends[1].is_some_and(|highest| end > highest) {
        let fault = format!("`{}` is not a part of the range of `{}`", text(range), declared.name);
        let within = ends[1].map_or(format!("{lowest}.."), |highest| format!("{lowest}..{highest}"));
        return Err(mistake(range, fault, format!("use a rising range within `{within}`")));
    }
    Ok(usize::try_from(end - start).ok())
}
