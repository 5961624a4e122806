//! The length of a vector. Its operands must agree on it, which only their data can show.

use proc_macro2::TokenStream;
use quote::quote;

use super::condition::Test;
use super::data_types::DataType;
use super::plain::DIVERGING;
use super::vectors::{Source, literal_count};
use super::walk::Place;
use super::{Checker, arms, call, clauses, condition, data_types, elements, matrices, parts, plain, slices, vectors};
use crate::model::{Clause, Guard};
use crate::rust::{Rust, Uses, hygienic};
use crate::syntax::{self, ExprKind};
use crate::tokens::text;

#[derive(Clone, Default)]
pub struct Extent {
    /// An `Option<usize>`, which is `None` if the data turn out to be one number. A plain number has none at all.
    pub length: Option<Rust>,
    /// The length that a sound model has, if the macro can tell it.
    pub literal: Option<usize>,
    /// Whether that needs no check at set-up.
    pub is_certain: bool,
    /// Whether an operand is the result of a call, which takes its length from the others.
    pub has_call: bool,
}

impl Extent {
    pub fn certain(length: usize) -> Self {
        Self { literal: Some(length), is_certain: true, ..Self::of(Rust::of(quote!(#length), [])) }
    }

    /// `length` is a `usize`.
    pub fn of(length: Rust) -> Self {
        Self::optional(Rust::of(quote!(::core::option::Option::Some(#length)), [&length]))
    }

    pub fn optional(length: Rust) -> Self {
        Self { length: Some(length), ..Self::default() }
    }

    pub fn may_be_vector(&self) -> bool {
        self.length.is_some() || self.has_call
    }

    pub fn rust(&self) -> Rust {
        self.length.clone().unwrap_or_else(|| Rust::of(quote!(::core::option::Option::<usize>::None), []))
    }

    /// The first where `guard` holds, and else the second.
    fn chosen(guard: &Guard, then: &Self, otherwise: &Self) -> Self {
        let (test, [a, b]) = (&guard.test, [then.rust(), otherwise.rust()]);
        let uses = Uses::union([&test.uses, &a.uses, &b.uses]).without(&guard.binds);
        let length = Rust { tokens: quote!((if #test { #a } else { #b })), uses };
        Self {
            length: (then.length.is_some() || otherwise.length.is_some()).then_some(length),
            literal: then.literal.filter(|_| then.literal == otherwise.literal),
            is_certain: false,
            has_call: then.has_call || otherwise.has_call,
        }
    }
}

pub fn extent(checker: &mut Checker<'_>, expr: &syntax::Expr) -> Extent {
    match &expr.kind {
        ExprKind::Reference(inner) => return extent(checker, inner),
        ExprKind::If(condition, branches) => {
            let (test, then) = checker
                .scoped(|checker| (condition::check_condition(checker, condition), extent(checker, &branches[0])));
            if let Test::Data(guard) = test {
                return Extent::chosen(&guard, &then, &extent(checker, &branches[1]));
            }
        }
        ExprKind::Reduce(_, body, clauses) if vectors::is_vector(checker, body) => {
            return checker.scoped(|checker| extent_of_each(checker, body, clauses)).unwrap_or_default();
        }
        ExprKind::Match(matched, arms) => {
            let mut arm = |position: usize| {
                checker.scoped(|checker| {
                    Some((arms::arm_guard(checker, matched, arms, position)?, extent(checker, &arms[position].body)))
                })
            };
            let arms: Vec<_> = (0..arms.len()).map_while(&mut arm).collect();
            return arms
                .iter()
                .rfold(Extent::default(), |otherwise, (guard, then)| Extent::chosen(guard, then, &otherwise));
        }
        _ => {}
    }
    if let Some(operands) = vectors::operands(checker, expr) {
        shared_extent(checker, &operands)
    } else if let Some(source) = vectors::source(checker, expr) {
        checker
            .scoped(|checker| source_extent(checker, expr, &source))
            .unwrap_or_else(|| Extent::of(Rust::of(quote!(0usize), [])))
    } else if is_data_of_unknown_length(checker, expr) {
        let data = elements::elements_of(checker, expr);
        Extent::optional(Rust::of(quote!(#data.length()), [&data]))
    } else {
        Extent { has_call: call::chain(checker, expr).is_some(), ..Extent::default() }
    }
}

/// The length that `body` has for each item of `clauses`. With no item, it has none.
fn extent_of_each(checker: &mut Checker<'_>, body: &syntax::Expr, clauses: &[syntax::Clause]) -> Option<Extent> {
    let (clauses, each) = (clauses::clauses(checker, clauses)?, extent(checker, body));
    if each.is_certain {
        return Some(each);
    }
    let ([visit, shared], statement, text, own) =
        (["visit", "shared"].map(hygienic), &checker.scope.statement, text(body), each.rust());
    let step = quote!(#shared = #visit.length(#statement, &[(#shared, #text), (#own, #text)]););
    let loops = clauses::typed(checker, clauses.clone())
        .iter()
        .rfold(step, |inner, clause| clause.looped(&TokenStream::new(), inner));
    let tokens = quote!(({ let mut #shared = ::core::option::Option::None; #loops #shared }));
    let uses = super::build::uses_over(&own.into(), &clauses);
    Some(Extent { length: Some(Rust { tokens, uses }), literal: None, ..each })
}

/// Whether `expr` is data that may be an array.
pub fn is_data_of_unknown_length(checker: &Checker<'_>, expr: &syntax::Expr) -> bool {
    let base = if let ExprKind::Index(base, _) = &expr.kind { base } else { expr };
    let is_number = checker.declared_name(base).is_some_and(|declared| !declared.is_outcome)
        || vectors::vector_let(checker, base).is_some()
        || data_types::data_type(checker, expr) == DataType::Number
        || matches!(&expr.kind, ExprKind::Method { name, .. } if name == "into")
        || DIVERGING.iter().any(|name| text(expr).starts_with(&format!("{name}!")));
    vectors::is_plain_data(checker, expr) && !is_number
}

fn shared_extent(checker: &mut Checker<'_>, operands: &[&syntax::Expr]) -> Extent {
    let mut extents: Vec<_> = operands.iter().map(|&operand| (extent(checker, operand), operand)).collect();
    let has_call = extents.iter().any(|(extent, _)| extent.has_call);
    let mut literals = extents.iter().filter_map(|(extent, operand)| Some((extent.literal?, operand)));
    let first = literals.next();
    if let Some(((length, one), (other_length, other))) =
        first.zip(literals.find(|other| Some(other.0) != first.map(|first| first.0)))
    {
        let fault = format!("`{}` has length {length}, but `{}` has length {other_length}", text(one), text(other));
        checker.errors.report(other, fault, "arithmetic goes element by element: give both one length");
    }
    let (literal, mut seen) = (first.map(|first| first.0), Vec::new());
    extents.retain(|(extent, _)| {
        let length = extent.length.as_ref().map(|length| length.tokens.to_string());
        let is_new = length.is_some() && !seen.contains(&length);
        seen.push(length);
        is_new
    });
    if extents.len() < 2 {
        return Extent { has_call, ..extents.pop().map(|(extent, _)| extent).unwrap_or_default() };
    }
    let (visit, statement) = (hygienic("visit"), &checker.scope.statement);
    let (lengths, texts): (Vec<Rust>, Vec<String>) =
        extents.iter().map(|(extent, operand)| (extent.rust(), text(operand))).unzip();
    let length = Rust::of(quote!(#visit.length(#statement, &[#((#lengths, #texts)),*])), &lengths);
    Extent { length: Some(length), literal, is_certain: false, has_call }
}

fn source_extent(checker: &mut Checker<'_>, expr: &syntax::Expr, source: &Source<'_>) -> Option<Extent> {
    Some(match source {
        Source::Slice(declared, indices, axis) => slices::slice(checker, expr, declared, indices, *axis)?.extent,
        Source::Member(path) => parts::member_slice(checker, expr, path)?.extent,
        Source::Let(declared, indices, range) => {
            checker.mention(declared, &expr.tokens, indices.len()).then_some(())?;
            let indices: Vec<Rust> =
                checker.indices(declared, indices)?.into_iter().map(|index| index.written).collect();
            let length = Rust::of(checker.scope.let_length(declared, &indices), &indices);
            let Some(range) = range else {
                return Some(Extent { literal: declared.vector.flatten(), ..Extent::of(length) });
            };
            let (visit, statement, range) =
                (hygienic("visit"), &checker.scope.statement.clone(), plain::plain(checker, range, Place::Range)?.rust);
            let name = declared.name.to_string();
            Extent::of(Rust::of(quote!(#visit.range_length(#statement, #name, #range, #length)), [&range, &length]))
        }
        Source::List(items) => Extent::certain(items.len()),
        Source::Clauses(_, clauses) => {
            let clauses = clauses::clauses(checker, clauses)?;
            literal_count(&clauses).map_or_else(|| Extent::of(count(&clauses)), Extent::certain)
        }
        Source::Product([matrix, vector]) => matrices::product_extent(checker, matrix, vector)?,
    })
}

/// The length of `expr` as a `usize`. If no operand has one, the model is refused.
pub fn known_length(checker: &mut Checker<'_>, expr: &syntax::Expr, extent: Extent) -> Rust {
    if let Some(length) = extent.literal.filter(|_| extent.is_certain) {
        return Rust::of(quote!(#length), []);
    }
    let (visit, statement, text, length) = (hygienic("visit"), &checker.scope.statement, text(expr), extent.rust());
    Rust::of(quote!(#visit.known_length(#statement, #text, #length)), [&length])
}

/// What `clauses` use, and do not bind.
pub fn uses_of(clauses: &[Clause]) -> Uses {
    super::build::uses_over(&0.0.into(), clauses)
}

/// Rust that counts the items of `clauses`.
fn count(clauses: &[Clause]) -> Rust {
    let count = hygienic("count");
    let tokens = match clauses {
        [Clause { iterable, filter: None, .. }] => quote!(__auglag::items(#iterable).count()),
        _ => {
            let loops =
                clauses.iter().rfold(quote!(#count += 1;), |inner, clause| clause.looped(&TokenStream::new(), inner));
            quote!(({ let mut #count = 0usize; #loops #count }))
        }
    };
    Rust { tokens, uses: uses_of(clauses) }
}
