//! The length of a vector. Its operands must agree on it, which only their data can show.

use proc_macro2::TokenStream;
use quote::quote;

use super::Checker;
use super::condition::Test;
use super::data_types::DataType;
use super::plain::DIVERGING;
use super::vectors::{Source, literal_count};
use super::walk::Place;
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

impl Checker<'_> {
    pub fn extent(&mut self, expr: &syntax::Expr) -> Extent {
        match &expr.kind {
            ExprKind::Reference(inner) => return self.extent(inner),
            ExprKind::If(condition, branches) => {
                let (test, then) = self.scoped(|checker| (checker.condition(condition), checker.extent(&branches[0])));
                if let Test::Data(guard) = test {
                    return Extent::chosen(&guard, &then, &self.extent(&branches[1]));
                }
            }
            ExprKind::Reduce(_, body, clauses) if self.is_vector(body) => {
                return self.scoped(|checker| checker.extent_of_each(body, clauses)).unwrap_or_default();
            }
            ExprKind::Match(matched, arms) => {
                let mut arm = |position: usize| {
                    self.scoped(|checker| {
                        Some((checker.arm_guard(matched, arms, position)?, checker.extent(&arms[position].body)))
                    })
                };
                let arms: Vec<_> = (0..arms.len()).map_while(&mut arm).collect();
                return arms
                    .iter()
                    .rfold(Extent::default(), |otherwise, (guard, then)| Extent::chosen(guard, then, &otherwise));
            }
            _ => {}
        }
        if let Some(operands) = self.operands(expr) {
            self.shared_extent(&operands)
        } else if let Some(source) = self.source(expr) {
            self.scoped(|checker| checker.source_extent(expr, &source))
                .unwrap_or_else(|| Extent::of(Rust::of(quote!(0usize), [])))
        } else if self.is_data_of_unknown_length(expr) {
            let data = self.elements_of(expr);
            Extent::optional(Rust::of(quote!(#data.length()), [&data]))
        } else {
            Extent { has_call: self.chain(expr).is_some(), ..Extent::default() }
        }
    }

    /// The length that `body` has for each item of `clauses`. With no item, it has none.
    fn extent_of_each(&mut self, body: &syntax::Expr, clauses: &[syntax::Clause]) -> Option<Extent> {
        let (clauses, each) = (self.clauses(clauses)?, self.extent(body));
        if each.is_certain {
            return Some(each);
        }
        let ([visit, shared], statement, text, own) =
            (["visit", "shared"].map(hygienic), &self.scope.statement, text(body), each.rust());
        let step = quote!(#shared = #visit.length(#statement, &[(#shared, #text), (#own, #text)]););
        let loops =
            self.typed(clauses.clone()).iter().rfold(step, |inner, clause| clause.looped(&TokenStream::new(), inner));
        let tokens = quote!(({ let mut #shared = ::core::option::Option::None; #loops #shared }));
        let uses = super::build::uses_over(&own.into(), &clauses);
        Some(Extent { length: Some(Rust { tokens, uses }), literal: None, ..each })
    }

    /// Whether `expr` is data that may be an array.
    pub fn is_data_of_unknown_length(&self, expr: &syntax::Expr) -> bool {
        let base = if let ExprKind::Index(base, _) = &expr.kind { base } else { expr };
        let is_number = self.declared_name(base).is_some_and(|declared| !declared.is_outcome)
            || self.vector_let(base).is_some()
            || self.data_type(expr) == DataType::Number
            || matches!(&expr.kind, ExprKind::Method { name, .. } if name == "into")
            || DIVERGING.iter().any(|name| text(expr).starts_with(&format!("{name}!")));
        self.is_plain_data(expr) && !is_number
    }

    fn shared_extent(&mut self, operands: &[&syntax::Expr]) -> Extent {
        let mut extents: Vec<_> = operands.iter().map(|&operand| (self.extent(operand), operand)).collect();
        let has_call = extents.iter().any(|(extent, _)| extent.has_call);
        let mut literals = extents.iter().filter_map(|(extent, operand)| Some((extent.literal?, operand)));
        let first = literals.next();
        if let Some(((length, one), (other_length, other))) =
            first.zip(literals.find(|other| Some(other.0) != first.map(|first| first.0)))
        {
            let fault = format!("`{}` has length {length}, but `{}` has length {other_length}", text(one), text(other));
            self.errors.report(other, fault, "arithmetic goes element by element: give both one length");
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
        let (visit, statement) = (hygienic("visit"), &self.scope.statement);
        let (lengths, texts): (Vec<Rust>, Vec<String>) =
            extents.iter().map(|(extent, operand)| (extent.rust(), text(operand))).unzip();
        let length = Rust::of(quote!(#visit.length(#statement, &[#((#lengths, #texts)),*])), &lengths);
        Extent { length: Some(length), literal, is_certain: false, has_call }
    }

    fn source_extent(&mut self, expr: &syntax::Expr, source: &Source<'_>) -> Option<Extent> {
        Some(match source {
            Source::Slice(declared, indices, axis) => self.slice(expr, declared, indices, *axis)?.extent,
            Source::Member(path) => self.member_slice(expr, path)?.extent,
            Source::Let(declared, indices, range) => {
                self.mention(declared, &expr.tokens, indices.len()).then_some(())?;
                let indices: Vec<Rust> =
                    self.indices(declared, indices)?.into_iter().map(|index| index.written).collect();
                let length = Rust::of(self.scope.let_length(declared, &indices), &indices);
                let Some(range) = range else {
                    return Some(Extent { literal: declared.vector.flatten(), ..Extent::of(length) });
                };
                let (visit, statement, range) =
                    (hygienic("visit"), &self.scope.statement.clone(), self.plain(range, Place::Range)?.rust);
                let name = declared.name.to_string();
                Extent::of(Rust::of(quote!(#visit.range_length(#statement, #name, #range, #length)), [&range, &length]))
            }
            Source::List(items) => Extent::certain(items.len()),
            Source::Clauses(_, clauses) => {
                let clauses = self.clauses(clauses)?;
                literal_count(&clauses).map_or_else(|| Extent::of(count(&clauses)), Extent::certain)
            }
            Source::Product([matrix, vector]) => self.product_extent(matrix, vector)?,
        })
    }

    /// The length of `expr` as a `usize`. If no operand has one, the model is refused.
    pub fn known_length(&mut self, expr: &syntax::Expr, extent: Extent) -> Rust {
        if let Some(length) = extent.literal.filter(|_| extent.is_certain) {
            return Rust::of(quote!(#length), []);
        }
        let (visit, statement, text, length) = (hygienic("visit"), &self.scope.statement, text(expr), extent.rust());
        Rust::of(quote!(#visit.known_length(#statement, #text, #length)), [&length])
    }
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
