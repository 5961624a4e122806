//! Vectors as they are written, and the sides of a vector of rows.

use proc_macro2::{Delimiter, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;

use super::scope::{Declared, Role};
use super::walk::{self, Place, peeled, whole_literal};
use super::{Checker, build, table};
use crate::errors::mistake;
use crate::model::{Clause, Expr, Kind, Part, Side, SideKind, Vector};
use crate::rust::{Origin, Rust, Uses, family, hygienic};
use crate::syntax::{self, ExprKind};
use crate::tokens::{lex, text, unwrapped};

impl Checker<'_> {
    /// Whether `expr` is written as a vector: `x[k, ..]`, `[e for …]`, `[e; n]` or `[a, b]`.
    pub fn is_vector(&self, expr: &syntax::Expr) -> bool {
        match &expr.kind {
            ExprKind::Wrapped(inner) => self.is_vector(inner),
            ExprKind::Vector(..) | ExprKind::List(Delimiter::Bracket, _) => true,
            ExprKind::Index(base, indices) => {
                // Where a `let` has no indices of its own, these are Rust's.
                let takes_indices = |declared: Declared| declared.dimensions > 0 || !declared.is_whole();
                self.declared_name(base).is_some_and(takes_indices) && indices.iter().any(is_range)
            }
            _ => false,
        }
    }

    /// Whether the argument `expr` is a vector that Rust could not pass as it is written.
    pub fn is_passed_vector(&self, expr: &syntax::Expr) -> bool {
        match &expr.kind {
            ExprKind::Wrapped(inner) => self.is_passed_vector(inner),
            ExprKind::List(..) => false,
            ExprKind::Vector(..) => self.varies(expr) || walk::read(&self.scope, &expr.tokens, Place::Data).is_err(),
            _ => self.is_vector(expr),
        }
    }

    /// `expr` must be one.
    pub fn vector(&mut self, expr: &syntax::Expr) -> Vector {
        let (parts, length) = match &expr.kind {
            ExprKind::Wrapped(inner) => return self.vector(inner),
            ExprKind::List(_, items) => {
                (items.iter().map(|item| (self.expr(item), Vec::new())).collect(), Some(items.len()))
            }
            ExprKind::Vector(element, clauses) => self.scoped(|checker| {
                let (clauses, element) = (checker.clauses(clauses).unwrap_or_default(), checker.expr(element));
                let length =
                    |clause: &Clause| clause.literal.clone().filter(|_| clause.filter.is_none()).map(Iterator::count);
                let length = clauses.iter().try_fold(1usize, |total, clause| total.checked_mul(length(clause)?));
                (vec![(element, checker.typed(clauses))], length)
            }),
            _ => self
                .scoped(|checker| checker.slice(expr))
                .map_or((Vec::new(), None), |(part, length)| (vec![part], length)),
        };
        let uses = |(element, clauses): &Part| build::uses_over(element, clauses);
        Vector { uses: Uses::union(&parts.iter().map(uses).collect::<Vec<_>>()), parts, length, text: text(expr) }
    }

    /// `x[k, a..b]` as `[x[k, i] for i in a..b]`, with its length if the macro can tell it.
    fn slice(&mut self, expr: &syntax::Expr) -> Option<(Part, Option<usize>)> {
        let ExprKind::Index(base, indices) = &expr.kind else { return None };
        let declared = self.declared_name(base)?;
        let axis = indices.iter().position(is_range)?;
        if !self.mention(&declared, &expr.tokens, indices.len()) {
            return None;
        }
        let ends = self.errors.accept(ends_of_axis(&declared, expr, indices, axis))?;
        let range = self.plain(&indices[axis], Place::Range)?;
        let literal = self.errors.accept(literal_range(&declared, &range.syntax, ends))?;

        let id = self.scope.new_id();
        let name = hygienic(format_args!("element{id}"));
        let binds = self.scope.bind([name.clone()], Origin::Index);
        let (walk, family, span) =
            (hygienic("walk"), family(declared.id), Span::mixed_site().located_at(range.rust.span()));
        let written = &range.rust;
        let iterable = Rust::of(quote_spanned!(span=> #walk.span(&#family, #axis, #written)), [written]);
        let pattern = name.to_token_stream();
        let mut indices = indices.clone();
        indices[axis] = pattern.clone();
        let mut element = self.declared(&declared, &expr.tokens, &indices);
        if let (Role::Keyed { .. }, Kind::Variable(_, indices)) = (&declared.role, &mut element.kind) {
            // If it has keys after all, the range is the one mistake.
            indices[axis].converted = quote!(__auglag::any_sort(&#name));
        }
        let clause = Clause { id, pattern, binds, labels: Vec::new(), iterable, literal: None, filter: None };
        Some(((element, vec![clause]), literal))
    }

    /// The mistake of a vector where one number belongs.
    pub fn misplaced_vector(&mut self, expr: &syntax::Expr) -> Expr {
        let fix = "pass it to a function, or let it stand alone on one side of a row; for arithmetic on each element, \
                   write `[2 * x[i] + 1 for i in 0..n]`, or `sum(… for …)`";
        self.refuse(mistake(expr, format!("`{}` is a vector, but arithmetic takes one number", text(expr)), fix))
    }

    /// One side of a vector of rows.
    pub fn side(&mut self, expr: &syntax::Expr) -> Side {
        let kind = if self.is_vector(expr) {
            SideKind::Vector(self.vector(expr))
        } else if let ExprKind::Reference(inner) = &expr.kind
            && self.varies(inner)
        {
            return self.side(inner);
        } else if self.is_plain_data(expr) {
            SideKind::Data(self.plain(&expr.tokens, Place::Data).map_or_else(Rust::default, |mut plain| {
                table::unify(&mut plain.syntax);
                Rust { tokens: plain.syntax.into_token_stream(), ..plain.rust }
            }))
        } else {
            let number = self.expr(expr);
            number.data().map_or(SideKind::Number(number), SideKind::Data)
        };
        Side { kind, written: expr.tokens.clone() }
    }

    /// Whether `expr` is Rust of any type, and not model arithmetic.
    fn is_plain_data(&self, expr: &syntax::Expr) -> bool {
        let is_operand = match &expr.kind {
            ExprKind::Wrapped(inner) => return self.is_plain_data(inner),
            ExprKind::Call(..) | ExprKind::Method { .. } => self.built_in(expr).is_none(),
            ExprKind::Name(_) | ExprKind::Rust | ExprKind::Reference(_) | ExprKind::Field(..) | ExprKind::Index(..) => {
                true
            }
            _ => false,
        };
        is_operand && !self.varies(expr)
    }
}

impl Side {
    /// Its expressions.
    pub fn numbers(&self) -> Vec<&Expr> {
        match &self.kind {
            SideKind::Vector(vector) => vector.parts.iter().map(|part| &part.0).collect(),
            SideKind::Number(number) => vec![number],
            SideKind::Data(_) => Vec::new(),
        }
    }
}

fn is_range(index: &TokenStream) -> bool {
    unwrapped(&lex(index.clone())).iter().any(|token| token.is("..") || token.is("..="))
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
        Role::Keyed { is_sure: false } => Ok([None; 2]),
        Role::Keyed { .. } => Err(mistake(expr, format!("`{name}` has keys, so it takes no range"), by_clauses)),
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
